"""Estimates that assume no family: Turnbull's, and fuzzy-valued ones after Shafiq (2016)."""

from fuzzylife.nonparametric.acceleration import acceleration_exponent, acceleration_function
from fuzzylife.nonparametric.curves import ecdf, kaplan_meier
from fuzzylife.nonparametric.life_tables import life_table
from fuzzylife.nonparametric.turnbull_estimate import turnbull

__all__ = ["acceleration_exponent", "acceleration_function", "ecdf", "kaplan_meier", "life_table", "turnbull"]
