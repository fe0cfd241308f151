"""The likelihood in PyTensor and PyMC. Importing any module here imports them."""
