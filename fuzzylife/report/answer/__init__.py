"""The answer in plain sentences, and the doubts that stand beside it."""
