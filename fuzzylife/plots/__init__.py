"""Plots in matplotlib. Each takes `ax=`, and returns the axes that it drew on."""

from fuzzylife.plots.curves import cumulative_incidence, forecast, hazard, level_curves, survival
from fuzzylife.plots.designs import stress, study
from fuzzylife.plots.estimates import fuzzy_number, posterior, uncertainty
from fuzzylife.plots.samples import memberships, predictive_check, probability

__all__ = [
    "cumulative_incidence",
    "forecast",
    "fuzzy_number",
    "hazard",
    "level_curves",
    "memberships",
    "posterior",
    "predictive_check",
    "probability",
    "stress",
    "study",
    "survival",
    "uncertainty",
]
