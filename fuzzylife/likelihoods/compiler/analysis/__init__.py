"""What is derived from a user's formula: a form that keeps its tails, its rounding error, its scale."""
