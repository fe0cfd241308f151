"""The empirical distribution and the Kaplan-Meier estimator, whose extremes are known exactly."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, is_survivor, refuse_right_truncation, row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.schemes import TYPE1
from fuzzylife.data.subjects import joined
from fuzzylife.errors import Checks
from fuzzylife.inference.extension.extended import Extended, Witness, levels_from
from fuzzylife.inference.extension.variables import at_stop, row_cuts, unit_rows
from fuzzylife.predictions.quantities import points
from fuzzylife.public import public
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats, Indices


class Staircase(NamedTuple):
    """A fuzzy step function over all time."""

    quantity: str  # "cdf" or "survival"
    data: LifeData
    jumps: Callable[[float], ArrayLike]  # from a level, the only times at which its cut's ends can change
    at: Callable[[Floats, float], Extended]  # its values at some times, good for a level


class StepValues(Extended):
    """A fuzzy step function's values at the times `t`. It keeps the function, for a plot to draw."""

    __slots__ = ("_staircase",)

    def __init__(
        self,
        staircase: Staircase,
        t: ArrayLike,
        alphas: Floats,
        ends: Floats,
        proven: Flags,
        witness: Witness,
    ) -> None:
        super().__init__(alphas, ends, proven, witness, np.arange(len(ends)).reshape(np.shape(t)))
        self._staircase = staircase


@public
def ecdf(data: Any, t: ArrayLike, alphas: ArrayLike | None = None) -> Extended:
    """The share of a complete sample that has failed by each time.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    t
        A time, or a list of times.
    alphas
        The membership levels at which to compute cuts: by default 0, 0.1, …, 1.
    """
    data, checks = _from_new(data), Checks()
    checks.refuse(is_survivor(data), "censored", "the empirical CDF needs every failure: use kaplan_meier")
    checks.raise_any(row_labels(data))
    times, levels = points(t, "time").to_numpy(), levels_from(alphas)
    cuts = np.array(data.times.cut(levels[:, None]))[::-1]
    ends = np.empty((len(times), len(levels), 2))
    for side, level in np.ndindex(2, len(levels)):
        order = np.argsort(cuts[side, level])
        failed = np.append(0, np.cumsum(data.count[order])) / data.count.sum()
        ends[:, level, side] = failed[np.searchsorted(cuts[side, level, order], times, side="right")]

    def witness(_: int, level: int, side: int) -> Floats:
        return cuts[side, level, unit_rows(data.count)]

    staircase = Staircase("cdf", data, data.times.cut, functools.partial(ecdf, data))
    return StepValues(staircase, t, levels, ends, np.ones(ends.shape, bool), witness)


@public
def kaplan_meier(data: Any, t: ArrayLike, alphas: ArrayLike | None = None) -> Extended:
    """The range of the product-limit estimate of survival at each time (5.1).

    A failure weighs more once a survivor has left. So S(t) is highest if failures that can pass t do, the
    others come early and survivors leave late; and lowest if survivors leave early, and failures come as
    late as they can without passing t. At a tie, the failure comes first. The survivors of a Type II test
    from `fl.censoring` stay until its last failure, wherever that lies.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    t
        A time, or a list of times.
    alphas
        The membership levels at which to compute cuts: by default 0, 0.1, …, 1.
    """
    data, times, levels = _from_new(data), points(t, "time").to_numpy(), levels_from(alphas)
    (lower, upper), failed, counts = row_cuts(data, levels), ~data.censored, data.count
    following, stage = left_at_failures(data)
    if is_held := bool((following & np.isin(stage, stage[lower[0] < upper[0]])).any() and np.ptp(stage)):
        warn(
            "these survivors left at failures whose times are vague, but the ranges hold them at "
            "those failures' peaks. So no end is proven, and a range may be too narrow or too wide"
        )
    lower = np.where(at_stop(data), upper, lower)  # a Type I stop came after every failure
    staying = following & (not np.ptp(stage))  # until the last failure, and so at risk at every one
    lower, upper = np.where(staying, np.inf, lower), np.where(staying, np.inf, upper)

    def witness(k: int, level: int, side: int) -> Floats:
        first, last, time = lower[level], upper[level], times[k]
        if side:
            sample = np.where(failed & (last <= time), first, last)
        else:
            sample = np.where(failed & (first <= time), np.minimum(last, time), first)
        return np.where(staying, sample[~staying].max(), sample)[unit_rows(counts)]

    ends, total = np.empty((len(times), len(levels), 2)), counts.sum()
    for level in range(len(levels)):
        # Each side has one order for every t, in which only who takes part changes.
        first, last = lower[level], upper[level]
        for side, places in enumerate((np.where(failed, last, first), np.where(failed, first, last))):
            order = np.lexsort([~failed, places])
            start, stop, place, fails, count = (
                first[order],
                last[order],
                places[order],
                failed[order],
                counts[order],
            )
            for k, time in enumerate(times):
                gone = count * np.where(fails, stop <= time, place < time)
                at_risk = total - np.cumsum(gone) + gone
                deaths = fails & (gone > 0)
                if not side:  # those that failed last, at t itself, are one tie
                    deaths &= place < time
                    late = count[fails & (start <= time) & (stop >= time)].sum()
                    left = total - gone[place < time].sum()
                survival = np.prod(1 - count[deaths] / at_risk[deaths])
                ends[k, level, side] = survival if side or not late else survival * (1 - late / left)
    # Rounding differs from one order to another.
    ends[..., 0] = np.minimum.accumulate(np.minimum(ends[..., 0], ends[..., 1])[:, ::-1], axis=1)[:, ::-1]
    ends[..., 1] = np.maximum.accumulate(ends[:, ::-1, 1], axis=1)[:, ::-1]
    staircase = Staircase(
        "survival",
        data,
        lambda alpha: row_cuts(data, np.array([alpha])),
        functools.partial(kaplan_meier, data),
    )
    return StepValues(staircase, t, levels, ends, np.full(ends.shape, not is_held), witness)


def left_at_failures(data: LifeData) -> tuple[Flags, Indices]:
    """The survivors that left at the last failure of their stage of a test, and each row's stage."""
    if data._scheme is None or data._scheme.kind == TYPE1:
        return np.zeros(len(data), bool), np.zeros(len(data), np.intp)
    return is_survivor(data), data._scheme.stage


def _from_new(data: Any) -> LifeData:
    data, checks = joined(as_lifedata(data)), Checks()
    checks.refuse(
        data.entry is not None and data.entry > 0, "entry", "this needs every unit watched from new"
    )
    checks.raise_any(row_labels(data))
    refuse_right_truncation(data, "this estimate")
    return data
