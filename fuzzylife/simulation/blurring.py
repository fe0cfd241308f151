"""Exact times, as each way of keeping records would blur them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, changed, is_survivor, row_labels, typical_times
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import Checks, DataError, plain_numbers
from fuzzylife.fuzzy.array import FuzzyArray, where
from fuzzylife.fuzzy.checks import error_shares
from fuzzylife.fuzzy.constructors import floored, reported, trapezoidal
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.typedefs import Flags, Floats, Indices

_ROUNDING = 1e-12  # 0.3 / 0.1 is just under 3


@public
def floor(data: Any, a: float = 0.5, b: float = 0.5, unit: float = 1) -> LifeData:
    """Each time cut down to a whole `unit`, as the fuzzy number `fl.floored(t, a, b, unit)`.

    A censored time is floored too: the unit was still running at some moment of that unit. The age at which
    a subject goes on to its next episode stays as it is.

    Parameters
    ----------
    a, b
        Where each trapezoid's core starts and ends, as shares of the unit.
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    """
    data = as_lifedata(data)
    floored(0, a, b, unit)  # its checks, before the division
    times = floored(unit * np.floor(_exact(data) / unit * (1 + _ROUNDING)), a, b, unit)
    if data._episodes.is_split:
        times = where(data._episodes.is_last, times, data.times)
    return changed(data, times=where(_is_fuzzy_stop(data), data.times, times))


@public
def partition(data: Any, peaks: float | ArrayLike, *, seed: Seed = None) -> LifeData:
    """Each failure as one member of a fuzzy partition, drawn with its membership as the probability.

    Memberships then sum to 1 at every time, and Zadeh's likelihood is exact. The members are triangles from
    one peak to the next but one. `peaks` is a rising list, or one number for all its multiples from 0. The
    first member is 1 back to time 0. A list's last is 1 for ever, so its units count as censored and lose
    their cause. Each unit of a counted row gets a row. Censored times stay as they are, but survivors that
    left at a failure, as in a Type II test, follow it to its peak.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    data, knots = as_lifedata(data), plain_numbers(peaks, "peaks")
    if (
        knots.ndim > 1
        or not np.isfinite(knots).all()
        or not (len(knots) > 1 and knots[0] >= 0 and (np.diff(knots) > 0).all() if knots.ndim else knots > 0)
    ):
        raise ValueError(
            f"peaks must be a positive spacing, or two or more rising times from 0 up, not {peaks!r}"
        )
    data, _ = _failures_apart(data)
    t, checks = _exact(data), Checks()
    checks.refuse(t < 0, "time", "the partition starts at 0")
    checks.raise_any(row_labels(data))
    # Between peaks k and k + 1, the later member's grade is the fraction of the way.
    place = np.interp(t, knots, np.arange(len(knots))) if knots.ndim else t / knots
    member = np.floor(place + np.random.default_rng(settle_seed(seed)).random(len(t)))
    if knots.ndim:
        padded, k = np.array([0, *knots, np.inf]), member.astype(int)
        lower, peak, upper = padded[k], padded[k + 1], padded[k + 2]
    else:
        lower, peak, upper = (knots * np.maximum(member + step, 0) for step in (-1, 0, 1))
    corners = lower, np.where(member == 0, 0, peak), np.where(np.isinf(upper), upper, peak), upper
    times: FuzzyArray = trapezoidal(*np.where(data.censored, t, corners))
    times = where(_is_fuzzy_stop(data), data.times, times)
    cause = None if data.cause is None else np.where(np.isinf(upper), np.array(None), data.cause)
    return changed(data, times=times, cause=cause)


@public
def misreport(data: Any, error: ArrayLike, *, seed: Seed = None) -> LifeData:
    """Each failure as it would be reported with a relative error, as the fuzzy number `fl.reported`.

    The report is the true time × (1 + `error` × a triangular draw between -1 and 1). Counts and censored
    times are treated as by `partition`.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    error
        The largest error, as a share of the true time: 0.2 or "20%". Or one for each row.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    given, shares = as_lifedata(data), error_shares(error)
    if shares.shape not in ((), (len(given),)):
        raise DataError(f"error has shape {shares.shape}, but there are {len(given)} rows")
    data, rows = _failures_apart(given)
    t, shares, checks = _exact(data), np.broadcast_to(shares, len(given))[rows], Checks()
    checks.refuse((t < 0) & ~data.censored, "time", "a time with a relative error cannot be negative")
    checks.raise_any(row_labels(data))
    draws = np.random.default_rng(settle_seed(seed)).triangular(-1, 0, 1, len(t))
    reports = reported(np.abs(t) * (1 + shares * draws), shares)
    return changed(data, times=where(data.censored, data.times, reports))


def _failures_apart(data: LifeData) -> tuple[LifeData, Indices]:
    """With a row for each unit that failed; and the row that each came from."""
    rows = np.arange(len(data))
    if data.subject is not None:
        data, rows = data.expand(), rows.repeat(data.count)
    own = np.arange(len(data)).repeat(np.where(data.censored, 1, data.count))
    return changed(data[own], count=np.where(data.censored, data.count, 1)[own]), rows[own]


def _exact(data: LifeData) -> Floats:
    """Each row's time of failure or of censoring."""
    knots, checks = data.times._knots, Checks()
    crisp = knots.is_exact | ((knots.outer_lower == knots.core_lower) & np.isinf(knots.core_upper))
    checks.refuse(~crisp & ~_is_fuzzy_stop(data), "time", "only an exact time can be made fuzzy")
    checks.raise_any(row_labels(data))
    return np.where(_is_fuzzy_stop(data), typical_times(data), knots.outer_lower)


def _is_fuzzy_stop(data: LifeData) -> Flags:
    """The survivors of a Type I test whose stop is vague already, and stays as it is."""
    return is_survivor(data) & ~data.times._knots.is_exact & bool(data._scheme)
