"""The extension of a statistic that is given as a function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import is_truncated
from fuzzylife.data.subjects import joined
from fuzzylife.errors import DataError
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import as_fuzzy
from fuzzylife.inference.extension.engine import Extremes, extremes, likely_extremes
from fuzzylife.inference.extension.extended import Extended, levels_from
from fuzzylife.inference.extension.statistic import Function, Ground, Statistic
from fuzzylife.inference.extension.variables import unit_rows
from fuzzylife.public import public
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_RISING = (np.mean, np.sum, np.median, np.min, np.max, np.sort, sum, min, max, sorted)


@public
def extend(
    statistic: Callable[[Floats], Any], times: Any, alphas: ArrayLike | None = None, *, monotone: Any = None
) -> Extended:
    """The range of a statistic over all crisp samples within the cuts of `times`, at each level.

    Parameters
    ----------
    statistic
        From a one-dimensional array to a number, or to an array of them.
    times
        A one-dimensional FuzzyArray, or complete LifeData.
    alphas
        The levels: by default 0, 0.1, …, 1. 0 and 1 are always included.
    monotone
        True if the statistic only rises, or only falls, with every observation; or 1 and -1 for each, as it
        rises or falls with that one. The ends are then exact. NumPy's mean, median and the like are known.

    Examples
    --------
    >>> import numpy as np, fuzzylife as fl
    >>> spread = fl.extend(np.std, fl.triangular([1, 2, 6], [2, 4, 7], [3, 6, 8]))
    >>> spread.witness(0)[0].round(6)  # the least spread has a time inside its cut
    array([3. , 4.5, 6. ])
    """
    if not callable(statistic):
        raise TypeError(f"the statistic comes first, and must be a function, not {statistic!r}")
    sample, levels = complete_sample(times), levels_from(alphas)
    lower, upper = sample.cut(levels[:, None])
    middle = Ground().inside(np.array([lower[-1], upper[-1]]), 1).mean(axis=0)
    with np.errstate(all="ignore"):
        shape = np.shape(statistic(middle.copy()))
    undefined: list[Floats] = []

    def values(samples: Floats) -> Floats:
        found = np.array([statistic(each) for each in samples.copy()], float).reshape(len(samples), -1)
        undefined.extend(samples[np.isnan(found).any(axis=1)][: not undefined])
        return found

    with np.errstate(all="ignore"):
        # Nudged, so that equal peaks do not hide the order.
        symmetric = _is_symmetric(values, middle + 1e-3 * (upper[0] - middle).clip(0, np.ptp(middle)))
    undefined.clear()  # a shuffled sample need not lie within the cuts
    function = Function(values, symmetric, Ground())
    known = any(statistic is each for each in _RISING)
    direction = _direction(known if monotone is None else monotone, len(sample))
    found = extremes(function, lower, upper, np.tile(direction, (int(np.prod(shape)), 1)))
    if not known and not np.isnan(direction[0]):
        _check_monotone(function, Ground().inside(np.array([lower[0], upper[0]]), 1), found)
    if undefined:
        where = np.array2string(undefined[0], threshold=8)
        if not (found.ends[..., 0] <= found.ends[..., 1]).all():
            raise ValueError(f"the statistic is NaN for samples within the cuts, such as {where}")
        warn(f"the statistic is NaN for some samples, such as {where}: its range near them may be wider")
    return as_extended(levels, found, shape)


def as_extended(levels: Floats, found: Extremes, shape: tuple[int, ...]) -> Extended:
    numbers = np.arange(len(found.ends)).reshape(shape)
    return Extended(levels, found.ends, found.proven, _Lookup(found.samples), numbers)


class _Lookup:
    def __init__(self, samples: Floats) -> None:
        self._samples = samples

    def __call__(self, *cell: int) -> Floats:
        return self._samples[cell]


def complete_sample(times: Any) -> FuzzyArray:
    """A fuzzy number for each unit."""
    if hasattr(times, "censored"):
        if (times := joined(times)).censored.any() or is_truncated(times):
            raise DataError("this needs a complete sample, but some units are censored or truncated")
        return times.times[unit_rows(times.count)]
    sample = as_fuzzy(times)
    if sample.ndim != 1 or not len(sample):
        raise DataError(f"the times must be one-dimensional, with at least one, not of shape {sample.shape}")
    return sample


def _direction(monotone: Any, n: int) -> Floats:
    if monotone is False:
        return np.full(n, np.nan)
    if np.shape(monotone) not in ((), (n,)) or not np.isin(monotone, (1, -1)).all():
        raise ValueError(f"monotone must be True, False, or 1 or -1 for each of the {n} observations")
    return np.broadcast_to(np.asarray(monotone, float), n)


def _is_symmetric(values: Callable[[Floats], Floats], sample: Floats) -> bool:
    rng = np.random.default_rng(0)
    found = values(np.array([sample, *(rng.permutation(sample) for _ in range(4))]))
    return bool(np.ptp(sample) > 0 and np.allclose(found, found[0], rtol=1e-7, atol=0))


def _check_monotone(statistic: Statistic, box: Floats, found: Extremes) -> None:
    with np.errstate(all="ignore"):
        values = statistic.values(likely_extremes(statistic, *box))
    lower, upper = found.ends[:, 0].T
    slack = 1e-9 * np.abs(np.where(np.isfinite(values), values, 0)).max(axis=0)
    if ((values < lower - slack) | (values > upper + slack)).any():
        raise ValueError("the statistic is not monotone as stated: leave monotone= out, for a search")
