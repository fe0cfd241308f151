"""Estimates and intervals from equally weighted draws of a posterior."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzylife.errors import one_of
from fuzzylife.fuzzy.arithmetic import GRID
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.constructors import from_cuts
from fuzzylife.inference.quantities import PROBABILITIES, Quantity
from fuzzylife.inference.result import equal_tails, percentiles
from fuzzylife.inference.running import warn

KINDS = ("equal-tailed", "HPD")
LEAST_ESS = 400  # as Vehtari et al. (2021) recommend


def draws_estimate(quantity: Quantity, draws: Floats, level: float, kind: str) -> Floats:
    values = quantity(draws)
    if quantity.scale not in PROBABILITIES and unsteady(values).any():
        warn("a few extreme draws dominate a posterior mean: report its interval, not the estimate")
    return np.vstack([values.mean(axis=0), draws_bounds(values, level, kind)])


def stacked(
    names: list[str], draws: Floats, quantity: str | Callable[[dict[str, Floats]], Any]
) -> FuzzyArray:
    """The cut at α is the shortest interval with 1 - α of the draws, within the cut below."""
    params = dict(zip(names, draws.T, strict=True))
    values = np.asarray(
        params[quantity if quantity in params else one_of(quantity, "parameter", names)]
        if isinstance(quantity, str)
        else quantity(params),
        float,
    )
    if values.shape != (len(draws),) or not np.isfinite(values).all():
        raise ValueError("the quantity must give one finite number for each draw")
    ordered, start, stop, ends = np.sort(values), 0, len(values), []
    for alpha in GRID[1:]:
        span = min(int((1 - alpha) * len(values)), stop - start - 1)
        widths = ordered[start + span : stop] - ordered[start : stop - span]
        start += int(widths.argmin()) if span else len(widths) // 2
        stop = start + span + 1
        ends.append(ordered[[start, stop - 1]])
    return from_cuts(GRID[1:], *np.transpose(ends))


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
