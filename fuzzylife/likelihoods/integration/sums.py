"""Sums of terms of any size, with their gradients; and differences of a law's tails."""

import math
from typing import NamedTuple

from fuzzylife.likelihoods.numerics.jit import compiled
from fuzzylife.likelihoods.numerics.special import log1mexp
from fuzzylife.typedefs import Floats

# A sum is an array: the log of a unit; then, in that unit, its uncertainty, itself, and its gradient.
UNIT, DOUBT, MASS, MOMENTS = range(4)
_PROMISED = 1e-8


@compiled
def clear(total: Floats) -> None:
    for k in range(len(total)):
        total[k] = 0.0
    total[UNIT] = -math.inf


@compiled
def in_units(total: Floats, log_size: float) -> float:
    """A size in the sum's unit, which grows first if it is the smaller."""
    if log_size == -math.inf:
        return 0.0
    if log_size > total[UNIT]:
        shrink, total[UNIT] = math.exp(total[UNIT] - log_size), log_size
        for k in range(DOUBT, len(total)):
            total[k] = total[k] * shrink if shrink > 0.0 else 0.0
    return math.exp(log_size - total[UNIT])


@compiled
def log_of(total: Floats) -> float:
    return total[UNIT] + math.log(total[MASS])


@compiled
def finish(total: Floats, terms: Floats, column: int) -> None:
    """Put the sum's log and the gradient of that in a column of `terms`. The log is NaN if it is in doubt."""
    value = log_of(total)
    for p in range(len(total) - MOMENTS):
        terms[1 + p, column] = total[MOMENTS + p] / total[MASS] if total[MASS] > 0.0 else 0.0
    in_doubt = total[DOUBT] > _PROMISED * max(1.0, abs(value)) * total[MASS]
    terms[0, column] = math.nan if in_doubt else value


class Mass(NamedTuple):
    """The probability between two times. Its log changes by `late` times any change in the later log
    cumulative hazard, less `early` times that in the earlier. So `late` also says how errors grow."""

    log: float
    early: float
    late: float


@compiled
def mass_between(before: float, after: float) -> Mass:
    """From the log cumulative hazards at the two times."""
    if math.isnan(before) or math.isnan(after):
        return Mass(math.nan, math.nan, math.nan)
    if after == -math.inf or before > 709.0:
        return Mass(-math.inf, 0.0, 0.0)
    if not after > before:
        return Mass(-math.inf, math.inf, math.inf)
    log_rise = after + log1mexp(before - after)
    rise, hazard = math.exp(log_rise), math.exp(before)
    if rise > 745.0:
        return Mass(-hazard, hazard, 0.0)
    log_share = log_rise if log_rise < -36.0 else log1mexp(-rise)
    early, late = math.exp(before - rise - log_share), math.exp(after - rise - log_share)
    return Mass(log_share - hazard, hazard + early, late)
