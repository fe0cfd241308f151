"""The shape functions of LR numbers: membership at `x` spreads from the core."""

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
LINEAR, QUADRATIC, GAUSSIAN, EXPONENTIAL = range(4)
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


def apply(function: str, codes: NDArray[Any], values: Any) -> NDArray[np.float64]:
    """One of the functions, of `values`, each under its own shape."""
    result = np.empty(np.broadcast(codes, values).shape)
    if not codes.any():  # as is usual, and many times faster
        result[...] = getattr(SHAPES[LINEAR], function)(values)
        return result
    codes, values = np.broadcast_arrays(codes, values)
    for code, shape in enumerate(SHAPES):
        chosen = codes == code
        result[chosen] = getattr(shape, function)(values[chosen])
    return result
