"""Zadeh's likelihood: laws as formulas, their one integrator, and its PyTensor and PyMC faces."""
