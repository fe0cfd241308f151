"""Sums of terms of any size, with their gradients; and differences of a law's tails."""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.likelihoods.compiler.jit import compiled
from fuzzylife.likelihoods.compiler.special import log1mexp
from fuzzylife.typedefs import Floats

# A sum is an array: the log of a bound on its error; the log of a unit; and in that, itself and its gradient.
ERROR_BOUND, UNIT, MASS, MOMENTS = range(4)
_PROMISED = 1e-8
_LOG_UNDERFLOW = -690.0


@compiled
def clear(total: Floats) -> None:
    for k in range(len(total)):
        total[k] = 0.0
    total[ERROR_BOUND] = total[UNIT] = -math.inf


@compiled
def add_error_bound(total: Floats, log_error: float) -> None:
    total[ERROR_BOUND] = np.logaddexp(total[ERROR_BOUND], log_error)


@compiled
def multiply(total: Floats, factor: float) -> None:
    total[ERROR_BOUND] += math.log(factor)
    total[UNIT] += math.log(factor)


@compiled
def in_units(total: Floats, log_size: float) -> float:
    """A size in the sum's unit, which grows first if it is the smaller."""
    if log_size == -math.inf:
        return 0.0
    if log_size > total[UNIT]:
        shrink, total[UNIT] = math.exp(total[UNIT] - log_size), log_size
        for k in range(MASS, len(total)):
            total[k] = total[k] * shrink if shrink > 0.0 else 0.0
    return math.exp(log_size - total[UNIT])


@compiled
def log_of(total: Floats) -> float:
    return total[UNIT] + math.log(total[MASS])


@compiled
def finish(total: Floats, terms: Floats, column: int) -> None:
    """Put the sum's log and the gradient of that in a column of `terms`.

    If its error bound is too large the log is NaN; or -inf if the sum lies at the end of the floats' range,
    or past it.
    """
    value = log_of(total)
    for p in range(len(total) - MOMENTS):
        terms[1 + p, column] = total[MOMENTS + p] / total[MASS] if total[MASS] > 0.0 else 0.0
    most = np.logaddexp(value, total[ERROR_BOUND])
    if not (most == value or most - value <= _PROMISED * max(1.0, abs(most))):
        value = -math.inf if most < _LOG_UNDERFLOW else math.nan
    terms[0, column] = value


class Mass(NamedTuple):
    """The probability between two times. Its log changes by `late` times any change in the later log
    cumulative hazard, less `early` times that in the earlier. So `late` also says how errors grow."""

    log: float
    early: float
    late: float


@compiled
def mass_between(before: float, after: float) -> Mass:
    """The probability between two times, from the log cumulative hazard at each."""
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
