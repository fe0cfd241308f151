"""Integration by parts, for rows that reach a moving end of the support."""
