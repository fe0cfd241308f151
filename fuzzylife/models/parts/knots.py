"""Where a baseline's knots lie: as they were given, or at equal quantiles of the failures."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import DataError, is_real, whole_number
from fuzzylife.likelihoods.integration.layout import COUNT, KIND, RUNNING, TYPICAL
from fuzzylife.likelihoods.integration.table import Methods, memberships, merge
from fuzzylife.typedefs import Floats

_MOST_KNOTS = 50  # each is a branch in the law's formulas
_NEAREST = 1e-9  # two times whose ratio is nearer to 1 differ only by rounding


def piecewise_knots(data: LifeData, knots: Any) -> tuple[float, ...]:
    return _at_quantiles(data, knots)[1:-1] if _is_count(knots) else _times(knots)


def spline_knots(data: LifeData, knots: Any) -> tuple[float, ...]:
    """With the outer two, which are the first and last failures unless a dict gives them."""
    if _is_count(knots):
        return _at_quantiles(data, knots)
    if isinstance(knots, Mapping):
        if knots.keys() != {"inner", "outer"} or len(outer := _times(knots["outer"])) != 2:
            raise ValueError('a dict of knots is {"inner": [...], "outer": [first, last]}')
        inner, which = _times(knots["inner"]), "the outer ones"
    else:
        inner, outer, which = _times(knots), _at_quantiles(data, 0), "the first and last failures"
    if not _rise([outer[0], *inner, outer[1]]):
        raise ValueError(
            f"a spline's inner knots must lie between {which}, {outer[0]:.6g} and {outer[1]:.6g}, and these "
            f"are {in_words(inner)}. Give them as times, not as logs"
        )
    return outer[0], *inner, outer[1]


def in_words(knots: tuple[float, ...]) -> str:
    return ", ".join(f"{knot:.4g}" for knot in knots)


def _is_count(knots: Any) -> bool:
    return isinstance(knots, Integral)


def _rise(times: Any) -> bool:
    return bool((np.diff(np.log(times)) > _NEAREST).all())


def _require_few(count: int) -> None:
    if count > _MOST_KNOTS:
        raise ValueError(f"a baseline may have at most {_MOST_KNOTS} knots, not {count}")


def _times(knots: Any) -> tuple[float, ...]:
    if isinstance(knots, str | Mapping) or np.ndim(knots) != 1 or not all(map(is_real, knots)):
        raise TypeError(f"knots must be a whole number of knots, or a list of their times, not {knots!r}")
    times = tuple(sorted(map(float, knots)))
    _require_few(len(times))
    if not (all(0 < time < np.inf for time in times) and _rise(times)):
        raise ValueError(f"the knots must be finite times above 0 that all differ, not {in_words(times)}")
    return times


def _failures(data: LifeData) -> tuple[Floats, Floats]:
    """Their typical times in order, and how many have failed by each."""
    table, _ = merge(data, methods=Methods(panels=False, rules=0))
    failed = np.isfinite(memberships(table).core_upper) & (table[KIND] != RUNNING) & (table[TYPICAL] > 0)
    order = np.argsort(table[TYPICAL, failed])
    return table[TYPICAL, failed][order], np.cumsum(table[COUNT, failed][order])


def _at_quantiles(data: LifeData, inner: Any) -> tuple[float, ...]:
    """The first and last failures, and so many times between. These are R's default quantiles of the logs."""
    _require_few(inner := whole_number(inner, "knots", 0))
    times, so_far = _failures(data)
    distinct = len(times) and 1 + int((np.diff(np.log(times)) > _NEAREST).sum())
    if distinct < inner + 2:
        fewer = "fewer knots, or " * (distinct > 1)
        raise DataError(
            f"knots={inner} needs failures at {inner + 2} or more different times, and these data have "
            f'{distinct}. Take {fewer}a family as the baseline, such as "weibull"'
        )
    # In whole numbers, so that a knot which falls on a failure is that very time in any unit.
    places = [divmod(k * (int(so_far[-1]) - 1), inner + 1) for k in range(inner + 2)]
    ranks, rests = np.transpose(places)
    low, high = (times[np.searchsorted(so_far, each, "right")] for each in (ranks, ranks + (rests > 0)))
    knots = tuple((low * (high / low) ** (rests / (inner + 1))).tolist())
    if not _rise(knots):
        tie = knots[int(np.argmin(np.diff(np.log(knots))))]
        raise DataError(
            f"so many failures are at {tie:.6g} that two of the quantiles for knots={inner} fall there. "
            "Take fewer knots, or give their times as a list"
        )
    return knots
