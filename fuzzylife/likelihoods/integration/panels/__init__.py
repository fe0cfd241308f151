"""Panels that all rows share, on which the law is evaluated once."""
