"""A whole sample's likelihood under a model: all that the methods of inference need to know of it."""
