"""The exact likelihood of a test that stopped at its last failure."""
