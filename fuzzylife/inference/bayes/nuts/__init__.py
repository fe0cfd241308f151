"""NUTS by nutpie, on one compiled log posterior that serves every model."""
