"""The shapes of a number's sides. An LR number's give the membership at `x` spreads from the core."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special


class Shape(NamedTuple):
    name: str
    grade: Callable[[Any], Any]
    distance: Callable[[Any], Any]  # the inverse of `grade`
    beyond: Callable[[Any], Any]  # the integral of `grade` from x on


# The bounded shapes come first: `code >= GAUSSIAN` means that the support has no end.
REPORTED, LINEAR, QUADRATIC, GAUSSIAN, EXPONENTIAL = range(-1, 4)
SHAPES = (
    Shape("linear", lambda x: np.maximum(1 - x, 0), lambda a: 1 - a, lambda x: np.maximum(1 - x, 0) ** 2 / 2),
    Shape(
        "quadratic",
        lambda x: np.maximum(1 - x * x, 0),
        lambda a: np.sqrt(1 - a),
        lambda x: np.maximum(1 - x, 0) ** 2 * (2 + np.minimum(x, 1)) / 3,
    ),
    Shape(
        "gaussian",
        lambda x: np.exp(-x * x),
        lambda a: np.sqrt(-np.log(a)),
        lambda x: math.sqrt(math.pi) / 2 * special.erfc(x),
    ),
    Shape("exponential", lambda x: np.exp(-x), lambda a: -np.log(a), lambda x: np.exp(-x)),
)


def shape_code(name: str) -> int:
    names = [shape.name for shape in SHAPES]
    if name not in names:
        raise ValueError(
            f"unknown shape {name!r}: choose from {', '.join(names)}, or give any other by from_cuts"
        )
    return names.index(name)


def name_of(code: int) -> str:
    return "reported" if code == REPORTED else SHAPES[code].name


def apply(function: str, codes: NDArray[Any], values: Any) -> NDArray[np.float64]:
    """One of the functions, of `values`, each under its own LR shape. A reported side counts as linear."""
    result = np.empty(np.broadcast(codes, values).shape)
    codes = np.maximum(codes, LINEAR)
    if not codes.any():  # as is usual, and many times faster
        result[...] = getattr(SHAPES[LINEAR], function)(values)
        return result
    codes, values = np.broadcast_arrays(codes, values)
    for code, shape in enumerate(SHAPES):
        chosen = codes == code
        result[chosen] = getattr(shape, function)(values[chosen])
    return result


# On a reported side, t² times the membership is straight between knots, which are all positive. So its shape
# depends on where it lies. It runs from `low` at the time `outer` to `high` at `inner`.


def reported_grade(x: Any, outer: Any, inner: Any, low: Any, high: Any) -> Any:
    """The membership at the share `x` of the way from the inner knot to the outer."""
    x, ratio = np.clip(x, 0, 1), outer / inner
    return (high * (1 - x) + low * ratio**2 * x) / (1 + x * (ratio - 1)) ** 2


def reported_distance(alpha: Any, outer: Any, inner: Any, low: Any, high: Any) -> Any:
    """The inverse of `reported_grade`: the root of a quadratic, in the form that does not cancel."""
    stretch, fall = (outer - inner) / inner, high - alpha
    slope = 2 * alpha * stretch + high - low * (outer / inner) ** 2
    x = 2 * fall / (slope + np.sqrt(slope**2 + 4 * alpha * stretch**2 * fall))
    return np.where(alpha == low, 1, np.minimum(x, 1))


def reported_weight(end: Any, other: Any) -> Any:
    """A reported side's mean between two times is the sum of its memberships there, with these weights.

    It is (d - log(1 + d)) / d², where d = other / end - 1. It has no branch, so that arrays and compiled
    code can share it.
    """
    d = (other - end) / end
    is_small = 1.0 * (np.abs(d) < 0.02)
    small, large, series = d * is_small, d + is_small, 0.0 * d
    for power in range(10, 1, -1):
        series = 1 / power - small * series
    return is_small * series + (1 - is_small) * (large - np.log1p(large)) / large**2
