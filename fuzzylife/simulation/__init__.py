"""Simulated life tests, and ways to blur their exact times. `seed` is a number or a NumPy Generator."""

from fuzzylife.simulation.blurring import floor, misreport, partition
from fuzzylife.simulation.lives import lifetimes, progressive, series, type2

__all__ = ["floor", "lifetimes", "misreport", "partition", "progressive", "series", "type2"]
