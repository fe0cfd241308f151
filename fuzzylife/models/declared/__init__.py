"""A model that a user declares in PyMC, as a likelihood and a prior. These modules import PyMC."""
