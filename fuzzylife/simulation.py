"""Simulated life tests, and ways to blur their exact times. `seed` is a number or a NumPy Generator."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data import censoring
from fuzzylife.data.cause_labels import one_label
from fuzzylife.data.lifedata import LifeData, changed, raw_sample, row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import Checks, plain_numbers, whole_number
from fuzzylife.fuzzy.array import FuzzyArray, concatenate
from fuzzylife.fuzzy.constructors import floored, trapezoidal
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.naming import THE_CALL, all_sets, numbers_by_name
from fuzzylife.limits import within_limit
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.typedefs import Floats

__all__ = ["floor", "lifetimes", "partition", "series", "type2"]

_ROUNDING = 1e-12  # 0.3 / 0.1 is just under 3


@public
def lifetimes(size: int, family: str | Family, *, seed: Seed = None, **params: float) -> LifeData:
    """Exact lifetimes from one law.

    Parameters
    ----------
    size
        How many.
    family
        Its name, or a law from `fl.family`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    params
        The parameters' values, by name.
    """
    return raw_sample(_draw(size, family, params, np.random.default_rng(settle_seed(seed))))


@public
def series(
    size: int,
    causes: Mapping[Hashable, Mapping[str, float]],
    family: str | Family | Mapping[Hashable, str | Family] = "exponential",
    *,
    seed: Seed = None,
) -> LifeData:
    """Exact lifetimes and causes of series systems: `series(20, {1: {"mean": 2}, 2: {"mean": 3}})`.

    Parameters
    ----------
    size
        How many systems.
    causes
        By each cause's label, the values of its parameters.
    family
        One for all causes, or a dict that gives each its own.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    if not isinstance(causes, Mapping) or not causes:
        raise TypeError(
            f"causes must give each label its parameters, as in {{1: {{'mean': 2}}}}, not {causes!r}"
        )
    families = family if isinstance(family, Mapping) else dict.fromkeys(causes, family)
    if families.keys() != causes.keys():
        raise ValueError(f"family names the causes {list(families)}, but they are {list(causes)}")
    rng, labels = np.random.default_rng(settle_seed(seed)), np.fromiter(map(one_label, causes), object)
    lives = np.array([_draw(size, families[label], params, rng) for label, params in causes.items()])
    return raw_sample(lives.min(axis=0), cause=labels[lives.argmin(axis=0)])


@public
def type2(
    n: int, r: int, family: str | Family = "exponential", *, seed: Seed = None, **params: float
) -> LifeData:
    """The first `r` of `n` lifetimes in order, then one row for the units that were still running.

    Parameters
    ----------
    family
        Its name, or a law from `fl.family`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    params
        The parameters' values, by name.
    """
    times = np.sort(_draw(n, family, params, np.random.default_rng(settle_seed(seed))))
    return censoring.type2(raw_sample(times), r=r)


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
        times = concatenate([data.times, times])[np.arange(len(data)) + len(data) * data._episodes.is_last]
    return changed(data, times=times)


@public
def partition(data: Any, peaks: float | ArrayLike, *, seed: Seed = None) -> LifeData:
    """Each failure as one member of a fuzzy partition, drawn with its membership as the probability.

    Memberships then sum to 1 at every time, and Zadeh's likelihood is exact. The members are triangles from
    one peak to the next but one. `peaks` is a rising list, or one number for all its multiples from 0. The
    first member is 1 back to time 0. A list's last is 1 for ever, so its units count as censored and lose
    their cause. Censored times stay as they are, and each unit of a counted row gets a row.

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
    data = data if data.subject is None else data.expand()
    data = data[np.repeat(np.arange(len(data)), np.where(data.censored, 1, data.count))]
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
    cause = None if data.cause is None else np.where(np.isinf(upper), np.array(None), data.cause)
    return changed(data, times=times, count=np.where(data.censored, data.count, 1), cause=cause)


def shares(size: int, rng: np.random.Generator) -> Floats:
    """Probabilities at which to take quantiles: never 0 or 1."""
    within_limit(size := whole_number(size, "size", 1), "simulated units")
    return rng.uniform(np.finfo(float).tiny, 1, size)


def _draw(size: int, name: str | Family, params: Mapping[str, float], rng: np.random.Generator) -> Floats:
    family = family_named(name)
    values = all_sets(family.parameters, numbers_by_name(family.parameters, params, THE_CALL), {})
    return family.quantile(shares(size, rng), *values)


def _exact(data: LifeData) -> Floats:
    """Each row's time of failure or of censoring."""
    knots, checks = data.times._knots, Checks()
    crisp = knots.is_exact | ((knots.outer_lower == knots.core_lower) & np.isinf(knots.core_upper))
    checks.refuse(~crisp, "time", "only an exact time can be made fuzzy")
    checks.raise_any(row_labels(data))
    return knots.outer_lower
