"""Arithmetic on fuzzy numbers, cut by cut. Each operand varies over its cut independently of the other.

A result whose sides are straight is exact. Any other is exact at the operands' own levels and at every
multiple of 0.01, and straight between them.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.constructors import exact

GRID = np.arange(101) / 100


def as_fuzzy(value: Any) -> FuzzyArray:
    return value if isinstance(value, FuzzyArray) else exact(value)


def levels_of(*numbers: FuzzyArray, straight: bool) -> Floats:
    """The levels at which to take cuts, for an operation that keeps straight sides `straight` or not."""
    own = [np.unique(x._levels) for x in numbers]
    return np.unique(
        np.concatenate(own if straight and not any(x._sides.any() for x in numbers) else [*own, GRID])
    )


def cuts_of(x: FuzzyArray, levels: Floats) -> tuple[Floats, Floats]:
    """The ends, with the levels along a last axis."""
    return x[..., None].cut(levels)


def from_ends(levels: Floats, lower: Floats, upper: Floats) -> FuzzyArray:
    """Rounding may leave a cut a hair wider than the one below it, which is then widened to hold it."""
    lower = np.minimum.accumulate(lower[..., ::-1], axis=-1)[..., ::-1]
    return FuzzyArray(levels, lower, np.maximum.accumulate(upper[..., ::-1], axis=-1)[..., ::-1])


def _over_corners(
    function: Callable[[Any, Any], Any], x: FuzzyArray, y: FuzzyArray, straight: bool
) -> FuzzyArray:
    """For a function that is monotone in each argument while the other is held."""
    levels = levels_of(x, y, straight=straight)
    with np.errstate(all="ignore"):
        corners = np.array([function(a, b) for a in cuts_of(x, levels) for b in cuts_of(y, levels)])
    # 0 × inf, inf - inf and inf / inf stand for values that the other corners enclose.
    return from_ends(levels, np.fmin.reduce(corners), np.fmax.reduce(corners))


def _affine(x: FuzzyArray, factor: Any, shift: Any) -> FuzzyArray:
    """factor × x + shift, which keeps any shape."""
    factor, shift = (exact(value)._lower[..., :1] for value in (factor, shift))
    with np.errstate(invalid="ignore"):
        first, second = (np.where(factor == 0, 0, factor * ends) + shift for ends in (x._lower, x._upper))
    lower, upper = np.where(factor < 0, second, first), np.where(factor < 0, first, second)
    return FuzzyArray(
        x._levels, lower, upper, np.where(factor < 0, x._sides[..., ::-1], x._sides * (factor != 0))
    )


def add(x: FuzzyArray, other: Any) -> FuzzyArray:
    return (
        _over_corners(np.add, x, other, straight=True)
        if isinstance(other, FuzzyArray)
        else _affine(x, 1, other)
    )


def multiply(x: FuzzyArray, other: Any) -> FuzzyArray:
    if not isinstance(other, FuzzyArray):
        return _affine(x, other, 0)
    return _over_corners(lambda a, b: np.where((a == 0) | (b == 0), 0, a * b), x, other, straight=False)


def divide(x: Any, other: Any) -> FuzzyArray:
    lower, upper = as_fuzzy(other).cut(0)
    if np.any((lower <= 0) & (upper >= 0)):
        raise ZeroDivisionError(
            "the divisor's support holds 0, so the quotient's cuts are not bounded intervals"
        )
    if not isinstance(other, FuzzyArray):
        return _affine(x, 1 / lower, 0)
    return _over_corners(np.divide, as_fuzzy(x), other, straight=False)


def power(base: Any, exponent: Any) -> FuzzyArray:
    x, y = as_fuzzy(base), as_fuzzy(exponent)
    (least, most), (lowest, _) = x.cut(0), y.cut(0)
    whole = isinstance(exponent, Real) and float(exponent).is_integer()
    if np.any((lowest < 0) & (least <= 0) & (most >= 0)):
        raise ZeroDivisionError("a negative power needs a base whose support does not hold 0")
    if not whole and np.any(least < 0):
        raise ValueError("a base that may be negative takes only one whole power")
    result = _over_corners(np.power, x, y, straight=False)
    if not whole or exponent % 2 or exponent == 0:
        return result
    # An even power is lowest inside a cut that holds 0.
    levels = levels_of(x, y, straight=False)
    lower, upper = cuts_of(x, levels)
    return from_ends(levels, np.where((lower < 0) & (upper > 0), 0, result._lower), result._upper)


def monotone(function: Callable[[Floats], Floats], x: FuzzyArray, straight: bool) -> FuzzyArray:
    """A function that rises with every number of a sample. It takes them along a first axis."""
    if not np.prod(x.shape):
        raise ValueError("there are no fuzzy numbers")
    levels = levels_of(x, straight=straight)
    return from_ends(levels, *(function(ends.reshape(-1, len(levels))) for ends in cuts_of(x, levels)))


def equal(x: FuzzyArray, other: Any) -> Any:
    """Whether the memberships are the same, to rounding."""
    y = as_fuzzy(other)
    levels = levels_of(x, y, straight=True)
    (a, b), (c, d) = cuts_of(x, levels), cuts_of(y, levels)
    size = np.maximum(
        *(np.abs(np.where(np.isinf(ends), 0, ends)).max(axis=-1, keepdims=True) for ends in (a, b))
    )
    return (np.isclose(a, c, 0, 1e-14 * size) & np.isclose(b, d, 0, 1e-14 * size)).all(axis=-1)[()]
