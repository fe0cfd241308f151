"""NUTS by nutpie, on code that is compiled once for each form of model. These modules import PyMC."""
