"""Zadeh's likelihood: the families, the compiled kernel, and its PyTensor and PyMC faces."""
