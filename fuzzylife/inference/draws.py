"""Estimates and intervals from equally weighted draws of a posterior."""

from typing import Any

import numpy as np

from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.result import PROBABILITIES, Quantity, equal_tails, percentiles
from fuzzylife.inference.running import warn

KINDS = ("equal-tailed", "HPD")
LEAST_ESS = 400  # as Vehtari et al. (2021) recommend


def draws_estimate(quantity: Quantity, draws: Floats, level: float, kind: str) -> Floats:
    values = quantity(draws)
    if quantity.scale not in PROBABILITIES and unsteady(values).any():
        warn("a few extreme draws dominate a posterior mean: report its interval, not the estimate")
    return np.vstack([values.mean(axis=0), draws_bounds(values, level, kind)])


def unsteady(values: Floats) -> Any:
    """Which columns' means rest on a few huge draws, as when the posterior has no mean.

    Their Monte Carlo error is large beside the interval.
    """
    with np.errstate(all="ignore"):
        lower, upper = percentiles(values, equal_tails(0.95))
        error = values.std(axis=0) / np.sqrt(max(len(values), LEAST_ESS))
        return ~(error <= 0.05 * (upper - lower) + 1e-9 * np.abs(lower))


def draws_bounds(values: Floats, level: float, kind: str) -> Floats:
    if kind != "HPD":
        return percentiles(values, equal_tails(level))
    from fuzzylife.inference.stack import az

    return np.transpose([az.hdi(column, level) for column in values.T])
