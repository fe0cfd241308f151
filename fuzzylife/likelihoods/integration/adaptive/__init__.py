"""Adaptive quadrature: slow, and right for any row."""
