"""Formulas, their derivatives, their machine code and its cache."""
