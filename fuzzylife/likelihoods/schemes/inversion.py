"""The time at which a rising curve reaches a height."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fuzzylife.typedefs import Floats

_LAST = np.array(1e300).view(np.int64).item()
_EXACT = 64  # halvings that leave two neighbouring floats


def first_reaching(
    curve: Callable[[Floats], Floats], heights: Floats, positive: bool, halvings: int = _EXACT
) -> Floats:
    """`curve` takes times of the heights' shape. A height that it never reaches gives infinity.

    The floats themselves are halved in their order, so no bracket or time unit has to be guessed.
    """
    lower, upper = np.full(heights.shape, 0 if positive else -_LAST), np.full(heights.shape, _LAST)
    is_lost = np.zeros(heights.shape, bool)
    for _ in range(halvings):
        middle = (lower >> 1) + (upper >> 1) + (lower & upper & 1)
        times = _as_times(middle)
        values = curve(times)
        # A user's formula may overflow far from any lifetime.
        reached = np.where(np.isnan(values), times > 1, values >= heights)
        lower, upper = np.where(reached, lower, middle), np.where(reached, middle, upper)
        is_lost = np.where(reached, np.isnan(values), is_lost)
    return np.where(is_lost, np.nan, np.where(upper == _LAST, np.inf, _as_times(upper)))


def _as_times(places: NDArray[np.int64]) -> Floats:
    return np.sign(places) * np.abs(places).view(np.float64)
