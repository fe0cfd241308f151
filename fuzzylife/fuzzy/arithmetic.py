"""Arithmetic on fuzzy numbers, cut by cut. Each operand varies over its cut independently of the other.

A result whose sides are straight is exact. Any other is exact at the operands' own levels and at every
multiple of 0.01, and straight between them.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from fuzzylife.fuzzy.checks import finite_columns
from fuzzylife.fuzzy.knots import Knots, joined, trapezoid
from fuzzylife.fuzzy.shapes import REPORTED
from fuzzylife.typedefs import Flags, Floats

GRID = np.arange(101) / 100


def as_knots(value: Any) -> Knots:
    """Plain numbers become exact ones."""
    if isinstance(value, Knots):
        return value
    (t,) = finite_columns(t=value)
    return trapezoid(t, t, t, t)


def levels_of(*numbers: Knots, straight: bool) -> Floats:
    """The levels at which to take cuts, for an operation that keeps straight sides `straight` or not."""
    own = [np.unique(x.levels) for x in numbers]
    return np.unique(
        np.concatenate(own if straight and not any(x.sides.any() for x in numbers) else [*own, GRID])
    )


def cuts_of(x: Knots, levels: Floats) -> tuple[Floats, Floats]:
    """The ends, with the levels along a last axis."""
    return x[..., None].cut(levels)


def from_ends(levels: Floats, lower: Floats, upper: Floats) -> Knots:
    """Rounding may leave a cut a hair wider than the one below it, which is then widened to hold it."""
    lower = np.minimum.accumulate(lower[..., ::-1], axis=-1)[..., ::-1]
    return Knots(levels, lower, np.maximum.accumulate(upper[..., ::-1], axis=-1)[..., ::-1])


def _over_corners(function: Callable[[Any, Any], Any], x: Knots, y: Knots, straight: bool) -> Knots:
    """For a function that is monotone in each argument while the other is held."""
    levels = levels_of(x, y, straight=straight)
    with np.errstate(all="ignore"):
        corners = np.array([function(a, b) for a in cuts_of(x, levels) for b in cuts_of(y, levels)])
    # 0 × inf, inf - inf and inf / inf stand for values that the other corners enclose.
    return from_ends(levels, np.fmin.reduce(corners), np.fmax.reduce(corners))


def _straightened(x: Knots, chosen: Flags) -> Knots:
    """The chosen numbers as polylines, and the others as they are. `chosen` has the result's shape."""
    flat, levels = x[np.ones(x.shape, bool)], levels_of(x, straight=False)
    both = joined([flat, from_ends(levels, *cuts_of(flat, levels))])
    return both[np.arange(len(flat)).reshape(x.shape) + len(flat) * chosen]


def _affine(x: Knots, factor: Any, shift: Any) -> Knots:
    """factor × x + shift, which keeps any LR shape. A reported side keeps only through a change of unit."""
    factor, shift = (as_knots(value).lower[..., :1] for value in (factor, shift))
    if (is_lost := (x.sides == REPORTED).any(axis=-1) & ((factor < 0) | (shift != 0))[..., 0]).any():
        x = _straightened(x, is_lost)
    with np.errstate(invalid="ignore"):
        first, second = (np.where(factor == 0, 0, factor * ends) + shift for ends in (x.lower, x.upper))
    lower, upper = np.where(factor < 0, second, first), np.where(factor < 0, first, second)
    return Knots(x.levels, lower, upper, np.where(factor < 0, x.sides[..., ::-1], x.sides * (factor != 0)))


def add(x: Knots, other: Any) -> Knots:
    return (
        _over_corners(np.add, x, other, straight=True) if isinstance(other, Knots) else _affine(x, 1, other)
    )


def multiply(x: Knots, other: Any) -> Knots:
    if not isinstance(other, Knots):
        return _affine(x, other, 0)
    return _over_corners(lambda a, b: np.where((a == 0) | (b == 0), 0, a * b), x, other, straight=False)


def divide(x: Any, other: Any) -> Knots:
    lower, upper = as_knots(other).cut(0)
    if np.any((lower <= 0) & (upper >= 0)):
        raise ZeroDivisionError(
            "the divisor's support holds 0, so the quotient's cuts are not bounded intervals"
        )
    if not isinstance(other, Knots):
        return _affine(x, 1 / lower, 0)
    return _over_corners(np.divide, as_knots(x), other, straight=False)


def power(base: Any, exponent: Any) -> Knots:
    x, y = as_knots(base), as_knots(exponent)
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
    return from_ends(levels, np.where((lower < 0) & (upper > 0), 0, result.lower), result.upper)


def monotone(function: Callable[[Floats], Floats], x: Knots, straight: bool) -> Knots:
    """A function that rises with every number of a sample. It takes them along a first axis."""
    if not np.prod(x.shape):
        raise ValueError("there are no fuzzy numbers")
    levels = levels_of(x, straight=straight)
    return from_ends(levels, *(function(ends.reshape(-1, len(levels))) for ends in cuts_of(x, levels)))


def equal(x: Knots, other: Any) -> Any:
    """Whether the memberships are the same, to rounding."""
    y = as_knots(other)
    levels = levels_of(x, y, straight=True)
    (a, b), (c, d) = cuts_of(x, levels), cuts_of(y, levels)
    size = np.maximum(
        *(np.abs(np.where(np.isinf(ends), 0, ends)).max(axis=-1, keepdims=True) for ends in (a, b))
    )
    return (np.isclose(a, c, 0, 1e-14 * size) & np.isclose(b, d, 0, 1e-14 * size)).all(axis=-1)[()]
