"""Fuzzy numbers. Nothing here knows of lifetimes."""
