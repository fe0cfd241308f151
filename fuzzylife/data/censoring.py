"""Samples from life tests that stop early. Each function adds the units that were still running, and the
sample remembers why they left.

A fuzzy failure is placed in time by the middle of its core: its peak, if it has one.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fuzzylife.data.formulas.grouping import column
from fuzzylife.data.lifedata import (
    Doubt,
    LifeData,
    changed,
    is_survivor,
    refuse_right_truncation,
    row_labels,
    typical_times,
)
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, TYPE2, Scheme
from fuzzylife.errors import Checks, DataError, whole_number
from fuzzylife.fuzzy.array import FuzzyArray, concatenate
from fuzzylife.fuzzy.constructors import exact, from_cuts
from fuzzylife.fuzzy.shapes import LINEAR
from fuzzylife.public import public
from fuzzylife.typedefs import Floats, Indices

__all__ = ["progressive", "type1", "type2"]

_FAINT = 1e-9  # a membership that counts as 0, on a side that has no end
_FEW_MISPLACED = 2
_SPLIT_BY_PEAKS = (
    "a vague sample was censored by its peaks, so many of its survivors may truly have failed before the "
    "stop, and its failures after it. That may bias either likelihood: fit the complete sample; or if the "
    "test did stop, give only the failures that were seen, with n="
)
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
    scheme = Scheme(TYPE1, np.zeros(len(data), np.intp))
    if n is None:
        data = _split_by_peaks(data, np.arange(len(data)), seen, typical_times(end)[0])
    return _with_survivors(data, scheme, seen, [_unlisted(data.count, n)], end.times)


@public
def type2(
    failures: Any,
    *,
    n: int | Mapping[Hashable, int] | None = None,
    r: int | Mapping[Hashable, int] | None = None,
    by: str | None = None,
) -> LifeData:
    """A test of `n` units that ends at its last failure, or at the `r`-th.

    Parameters
    ----------
    failures
        The failure times, in any form that a model takes.
    by
        A covariate, such as the stress, each of whose levels is a test of its own. `n` and `r` are then for
        each test: one number for all, or a dict by level.
    """
    data = _failures(failures)
    test, levels = (np.zeros(len(data), np.intp), [None]) if by is None else pd.factorize(column(data, by))
    typical, seen, unlisted = typical_times(data), np.empty_like(data.count), []
    sizes, ends = _by_level(n, "n", by, list(levels)), _by_level(r, "r", by, list(levels))
    for k, (level, size, end) in enumerate(zip(levels, sizes, ends, strict=True)):
        rows, where = np.flatnonzero(test == k), f" with {by} = {level}" * (by is not None)
        rows = rows[np.argsort(typical[rows], kind="stable")]
        given = int(data.count[rows].sum())
        end = given if end is None else whole_number(end, "r", 1)
        if end > given:
            raise DataError(f"r is {end}, but the data have only {given} failures{where}")
        seen[rows] = np.diff(np.minimum(np.cumsum(data.count[rows]), end), prepend=0)
        data = _split_by_peaks(data, rows, seen[rows], typical[rows][seen[rows] > 0].max())
        unlisted.append(_unlisted(data.count[rows], size, where))
    return _with_survivors(data, Scheme(TYPE2, test), seen, unlisted)


@public
def progressive(failures: Any, removed: ArrayLike) -> LifeData:
    """A test from which some survivors are taken at each failure.

    Parameters
    ----------
    failures
        The failure times in the order in which they came, in any form that a model takes. Rows that cannot
        have come in their order are taken in that of their peaks.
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
    return _with_survivors(data, Scheme(PROGRESSIVE, np.arange(len(data))), data.count, counts)


def _split_by_peaks(data: LifeData, rows: Indices, seen: Indices, stop: float) -> LifeData:
    """With a warning for its fits, if enough of these units may truly lie on the other side of the stop."""
    knots, survivors = data.times._knots[rows], data.count[rows] - seen
    if not survivors.any() or knots.is_exact.all():
        return data
    with np.errstate(invalid="ignore"):
        later = knots.area(np.full(len(rows), stop)) / knots.area()
    misplaced = np.nansum(seen * later + survivors * (1 - later))
    doubts, doubt = data._origin.doubts, Doubt(None, _SPLIT_BY_PEAKS)
    # The count of failures has about its root for a standard error.
    if misplaced <= max(np.sqrt(seen.sum()) / 2, _FEW_MISPLACED) or doubt in doubts:
        return data
    return changed(data, doubts=(*doubts, doubt))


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
    """Scaled to a height of 1, which changes no estimate. An LR number's curved side becomes a polyline."""
    at_stop = float(number.membership(stop))
    height = at_stop if stop < number.cut(1)[0] else 1.0
    knots = number._knots
    levels = height * _CURVE if (knots.sides > LINEAR).any() else knots.levels
    levels = np.unique(np.minimum([*levels, at_stop, height], height))
    lower, upper = number.cut(levels)
    part = from_cuts(levels / height, np.minimum(lower, stop), np.minimum(upper, stop))._knots
    return FuzzyArray(part.levels, part.lower, part.upper, np.minimum(knots.sides, LINEAR))


def _failures(failures: Any) -> LifeData:
    data, checks = as_lifedata(failures), Checks()
    checks.refuse(is_survivor(data), "censored", "give the failures alone: the survivors are added")
    if data.entry is not None:
        checks.refuse(data.entry > 0, "entry", "every unit must be on test from the start")
    checks.raise_any(row_labels(data))
    refuse_right_truncation(data, "a test whose survivors are counted")
    return changed(data, scheme=None)


def _by_level(given: Any, name: str, by: str | None, levels: list[Any]) -> list[Any]:
    if not isinstance(given, Mapping):
        return [given] * len(levels)
    if by is None:
        raise DataError(f"{name} is a dict, so by= must name the covariate whose levels it has")
    if missing := [level for level in levels if level not in given]:
        raise DataError(f"{name} has no number for {by} = {missing[0]}")
    if unknown := [level for level in given if level not in levels]:
        raise DataError(f"no unit with {by} = {unknown[0]} has failed, so that test did not end at a failure")
    return [given[level] for level in levels]


def _unlisted(counts: Indices, n: int | None, where: str = "") -> int:
    """How many units were on test besides those in the rows."""
    given = int(counts.sum())
    if n is not None and whole_number(n, "n", 1) < given:
        raise DataError(
            f"n is {n}, but the data have {given} units{where}: n counts all that were put on test"
        )
    return 0 if n is None else int(n) - given


def _with_survivors(
    data: LifeData, scheme: Scheme, seen: Any, unlisted: ArrayLike, stop: FuzzyArray | None = None
) -> LifeData:
    """`seen` units of each row, then the survivors: the rows' other units, and each stage's `unlisted` ones.

    A survivor from a row keeps its covariates. The others have those that all the rows of their test share.
    """
    table, stages = data.covariates, np.arange(scheme.stage.max() + 1)
    survivors = np.asarray(unlisted, float) + np.bincount(scheme.stage, data.count - seen)
    if not table.columns.empty:
        by_test, tests = table.groupby(scheme.test), scheme._replace(stage=stages).test
        is_shared = (by_test.nunique(dropna=False) == 1).to_numpy()[tests]
        shared = table.iloc[np.unique(scheme.test, return_index=True)[1][tests]].reset_index(drop=True)
        own = np.flatnonzero((data.count > seen) & ~is_shared.all(axis=1)[scheme.stage])
        survivors -= np.bincount(scheme.stage[own], (data.count - seen)[own], len(stages))
        for name, known in zip(table, (is_shared | (survivors == 0)[:, None]).T, strict=True):
            shared[name] = shared[name][known].reindex(shared.index)
        table = pd.concat([table, table.iloc[own], shared], ignore_index=True)
        stages, survivors = (
            np.append(scheme.stage[own], stages),
            np.append((data.count - seen)[own], survivors),
        )
    counts, added = np.append(seen, survivors), len(stages)
    stops = exact(np.zeros(added)) if stop is None else stop[np.zeros(added, np.intp)]
    sample = changed(
        data,
        times=concatenate([data.times, stops]),
        count=np.maximum(counts, 1),
        censored=np.append(data.censored, [True] * added),
        cause=None if data.cause is None else np.append(data.cause, np.full(added, None)),
        entry=None,
        right_truncation=None,
        subject=None,
        covariates=None if table.columns.empty else table,
        labels=pd.Index([*row_labels(data), *["of survivors"] * added], dtype=object),
    )[counts > 0]
    if not survivors.any() and scheme.kind != PROGRESSIVE:  # whose order still tells something
        return sample
    scheme = scheme._replace(stage=np.append(scheme.stage, stages)[counts > 0])
    return changed(sample, times=sample.times, scheme=scheme)
