"""The time at which a rising curve reaches a height."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fuzzylife.typedefs import Floats

_LAST = np.array(1e300).view(np.int64).item()
_FAR = 1e40  # a curve that is still short of its height here, and then overflows, never reaches it
_EXACT = 64  # halvings that leave two neighbouring floats


def first_reaching(
    curve: Callable[[Floats], Floats], heights: Floats, positive: bool, halvings: int = _EXACT
) -> Floats:
    """`curve` takes times of the heights' shape. A height that it never reaches gives infinity.

    The floats themselves are halved in their order, so no bracket or time unit has to be guessed.
    """
    first = 0 if positive else -_LAST
    lower, upper = np.full(heights.shape, first), np.full(heights.shape, _LAST)
    lost_below, lost_above = np.zeros((2, *heights.shape), bool)
    for _ in range(halvings):
        middle = (lower >> 1) + (upper >> 1) + (lower & upper & 1)
        times = _as_times(middle)
        is_nan = np.isnan(values := curve(times))
        # A user's formula may overflow far from any lifetime.
        reached = np.where(is_nan, times > 1, values >= heights)
        lower, upper = np.where(reached, lower, middle), np.where(reached, middle, upper)
        lost_below, lost_above = np.where(reached, lost_below, is_nan), np.where(reached, is_nan, lost_above)
    found = np.where(upper == first + 1, 0 if positive else -np.inf, _as_times(upper))
    never = (upper == _LAST) | (lost_above & (found > _FAR))
    return np.where(never, np.inf, np.where(lost_below | lost_above, np.nan, found))


def _as_times(places: NDArray[np.int64]) -> Floats:
    return np.sign(places) * np.abs(places).view(np.float64)
