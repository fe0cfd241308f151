"""Quantities that follow from one fit or from several."""
