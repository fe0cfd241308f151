"""Samples of lifetimes: the container, the reader and the bundled data sets."""
