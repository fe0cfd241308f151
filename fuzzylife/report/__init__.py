"""Fits, rendered for a reader or for a program."""
