"""Samples from life tests that stop early. Each function adds the units that were still running.

A fuzzy failure is placed in time by the middle of its core: its peak, if it has one.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fuzzylife.data.lifedata import (
    LifeData,
    changed,
    is_survivor,
    refuse_right_truncation,
    row_labels,
    typical_times,
)
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import Checks, DataError, whole_number
from fuzzylife.fuzzy.array import FuzzyArray, concatenate
from fuzzylife.fuzzy.constructors import exact, from_cuts
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

__all__ = ["progressive", "type1", "type2"]

_FAINT = 1e-9  # a membership that counts as 0, on a side that has no end
_CURVE = np.sin(np.linspace(0, np.pi / 2, 129)[1:]) ** 4  # levels, closest where a side bends most


@public
def type1(failures: Any, stop: float | FuzzyArray, *, n: int | None = None) -> LifeData:
    """A test of `n` units that ends at the time `stop`, which may be fuzzy.

    With `n`, the rows are failures that were seen, and so came before the stop. Each loses the part of its
    membership that lies after it, and becomes a survivor only if that is all of it.

    Without `n`, the rows are a complete sample, and those that peak after `stop` become survivors.

    Parameters
    ----------
    failures
        The failure times, in any form that a model takes.
    """
    data, end = _failures(failures), LifeData(stop, censored=True)
    if len(end) != 1:
        raise DataError(f"stop must be one time, not {len(end)}")
    if n is None:
        failed = typical_times(data) <= typical_times(end)[0]
    else:
        (first, last), latest = _extent(data.times), float(_extent(end.times)[1][0])
        failed = (first < latest) | (last <= latest)
        data = _cut_short(data, np.flatnonzero(failed & (last > latest)), latest)
    seen = np.where(failed, data.count, 0)
    return _with_survivors(data, seen, end.times, [_on_test(data, n) - seen.sum()])


@public
def type2(failures: Any, *, n: int | None = None, r: int | None = None) -> LifeData:
    """A test of `n` units that ends at its last failure, or at the `r`-th.

    Parameters
    ----------
    failures
        The failure times, in any form that a model takes.
    """
    data = _failures(failures)
    typical, given = typical_times(data), int(data.count.sum())
    r = given if r is None else whole_number(r, "r", 1)
    if r > given:
        raise DataError(f"r is {r}, but the data have only {given} failures")
    order, seen = np.argsort(typical, kind="stable"), np.empty_like(data.count)
    seen[order] = np.diff(np.minimum(np.cumsum(data.count[order]), r), prepend=0)
    return _with_survivors(data, seen, exact([typical[seen > 0].max()]), [_on_test(data, n) - r])


@public
def progressive(failures: Any, removed: ArrayLike) -> LifeData:
    """A test from which some survivors are taken at each failure.

    Parameters
    ----------
    failures
        The failure times, in any form that a model takes.
    removed
        For each row, how many survivors were taken off the test at that failure.
    """
    data, checks = _failures(failures), Checks()
    counts = checks.numbers(removed, "removed")
    if counts.shape != (len(data),):
        raise DataError(f"removed needs a number for each of the {len(data)} rows, not shape {counts.shape}")
    checks.refuse(
        ~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))),
        "removed",
        "must be a whole number, 0 or more",
    )
    checks.raise_any(row_labels(data))
    return _with_survivors(data, data.count, exact(typical_times(data)), counts)


def _extent(times: FuzzyArray) -> tuple[Floats, Floats]:
    """The support, with an end to each Gaussian or exponential side."""
    lower, upper = np.where(np.isinf(support := times.cut(0)), times.cut(_FAINT), support)
    return lower, upper


def _cut_short(data: LifeData, rows: NDArray[np.intp], stop: float) -> LifeData:
    place, censored = np.arange(len(data)), data.censored.copy()
    place[rows], censored[rows] = len(data) + np.arange(len(rows)), False
    times = concatenate([data.times, *(_part_before(data.times[row], stop) for row in rows)])
    return changed(data, times=times[place], censored=censored)


def _part_before(number: FuzzyArray, stop: float) -> FuzzyArray:
    """Scaled to a height of 1, which changes no estimate. A curved side becomes a polyline."""
    at_stop = float(number.membership(stop))
    height = at_stop if stop < number.cut(1)[0] else 1.0
    knots = number._knots
    levels = height * _CURVE if knots.sides.any() else knots.levels
    levels = np.unique(np.minimum([*levels, at_stop, height], height))
    lower, upper = number.cut(levels)
    return from_cuts(levels / height, np.minimum(lower, stop), np.minimum(upper, stop))


def _failures(failures: Any) -> LifeData:
    data, checks = as_lifedata(failures), Checks()
    checks.refuse(is_survivor(data), "censored", "give the failures alone: the survivors are added")
    if data.entry is not None:
        checks.refuse(data.entry > 0, "entry", "every unit must be on test from the start")
    checks.raise_any(row_labels(data))
    refuse_right_truncation(data, "a test whose survivors are counted")
    return data


def _on_test(data: LifeData, n: int | None) -> int:
    given = int(data.count.sum())
    if n is not None and whole_number(n, "n", 1) < given:
        raise DataError(f"n is {n}, but the data have {given} units: n counts all that were put on test")
    return given if n is None else int(n)


def _with_survivors(data: LifeData, seen: Any, stops: FuzzyArray, survivors: ArrayLike) -> LifeData:
    """`seen` units of each row, then the survivors at each stop."""
    counts, added = np.append(seen, survivors), len(stops)
    covariates = data.covariates
    return changed(
        data,
        times=concatenate([data.times, stops]),
        count=np.maximum(counts, 1),
        censored=np.append(data.censored, [True] * added),
        cause=None if data.cause is None else np.append(data.cause, np.full(added, None)),
        entry=None,
        right_truncation=None,
        subject=None,
        covariates=None if covariates.columns.empty else covariates.reindex(range(len(counts))),
        labels=pd.Index([*row_labels(data), *["of survivors"] * added], dtype=object),
    )[counts > 0]
