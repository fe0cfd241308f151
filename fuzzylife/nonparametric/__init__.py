"""Fuzzy-valued estimates that assume no family, after Shafiq (2016)."""

from fuzzylife.nonparametric.acceleration import acceleration_exponent, acceleration_function
from fuzzylife.nonparametric.curves import ecdf, kaplan_meier

__all__ = ["acceleration_exponent", "acceleration_function", "ecdf", "kaplan_meier"]
