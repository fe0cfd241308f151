"""Plots in matplotlib. Each takes `ax=`, `label=` and `color=`, and returns the axes that it drew on."""

from fuzzylife.plots.checks import predictive_check, residuals
from fuzzylife.plots.contours import contour
from fuzzylife.plots.curves import cumulative_incidence, forecast, hazard, survival
from fuzzylife.plots.estimates import fuzzy_number, posterior, uncertainty
from fuzzylife.plots.event_plot import events
from fuzzylife.plots.fuzzy_curves import level_curves
from fuzzylife.plots.life_stress import stress
from fuzzylife.plots.probability_plot import probability
from fuzzylife.plots.samples import memberships
from fuzzylife.plots.studies import study

__all__ = [
    "contour",
    "cumulative_incidence",
    "events",
    "forecast",
    "fuzzy_number",
    "hazard",
    "level_curves",
    "memberships",
    "posterior",
    "predictive_check",
    "probability",
    "residuals",
    "stress",
    "study",
    "survival",
    "uncertainty",
]
