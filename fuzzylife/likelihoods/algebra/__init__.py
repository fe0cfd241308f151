"""Formulas as values: their derivatives, and their machine code. Nothing here knows of lifetimes."""
