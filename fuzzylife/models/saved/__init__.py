"""A model in a saved fit, and opening one."""
