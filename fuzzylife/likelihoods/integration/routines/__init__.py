"""A law's formulas, made into the compiled routines that every method calls."""
