"""Plain numbers that describe fuzzy ones, as integrals over their cuts."""

import math
from numbers import Real

import numpy as np

from fuzzylife.fuzzy.arithmetic import cuts_of
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import REPORTED
from fuzzylife.typedefs import Floats

# The tanh-sinh rule on [0, 1], which does not mind that a curved side's cuts are singular at both ends.
_STEPS = np.arange(-24, 25) / 8
_SHARES = 1 / (1 + np.exp(-math.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _SHARES * _SHARES[::-1] * math.pi / 8


def _require_bounded(x: Knots) -> None:
    if np.isinf(x.area()).any():
        raise ValueError("a fuzzy number whose cuts have no bound has no centre, distance or variance")


def _sampled(x: Knots) -> tuple[Floats, Floats, Floats]:
    """The ends of the cuts at a rule's levels, along a last axis; and that rule's weights."""
    _require_bounded(x)
    levels = np.unique(x.levels)
    if ((x.sides[..., 1] == REPORTED) & (x.outer_upper > 10 * x.core_upper)).any():
        levels = np.union1d(levels, [1e-6, 1e-4, 1e-2])  # an error near 100% makes a long, faint tail
    heights = np.diff(levels)[:, None]
    return *cuts_of(x, (levels[:-1, None] + heights * _SHARES).ravel()), (heights * _WEIGHTS).ravel()


def _centre(lower: Floats, upper: Floats, weights: Floats) -> Floats:
    areas = weights * (upper - lower)
    return np.average(
        (lower + upper) / 2, axis=-1, weights=np.where(areas.any(axis=-1, keepdims=True), areas, 1)
    )


def centre_of_gravity(x: Knots) -> Floats:
    return _centre(*_sampled(x))


def centre_of_mean(numbers: Knots, counts: Floats) -> float:
    """The centre of gravity of the numbers' weighted mean, which is taken cut by cut."""
    lower, upper, weights = _sampled(numbers)
    return float(_centre(counts @ lower / counts.sum(), counts @ upper / counts.sum(), weights))


def variance(numbers: Knots, counts: Floats) -> float:
    """The sum of the squared D(2, 1/2) distances from the fuzzy mean, over n - 1."""
    if counts.sum() < 2:
        raise ValueError("a variance needs two or more numbers")
    *ends, weights = _sampled(numbers)
    squares = sum(counts @ (end - counts @ end / counts.sum()) ** 2 @ weights for end in ends)
    return float(squares / 2 / (counts.sum() - 1))


def distance(x: Knots, y: Knots, p: float, q: float) -> Floats:
    from scipy import integrate

    if not (isinstance(p, Real) and isinstance(q, Real) and 1 <= p < math.inf and 0 <= q <= 1):
        raise ValueError(f"the distance needs p >= 1 and 0 <= q <= 1, not p={p} and q={q}")
    _require_bounded(x)
    _require_bounded(y)
    # Each pair in the unit of its widest gap, so that one tolerance serves all.
    levels = np.union1d(np.union1d(x.levels, y.levels)[1:], [1e-3, 0.5])
    unit = np.maximum(
        *(np.abs(a - b).max(axis=-1) for a, b in zip(cuts_of(x, levels), cuts_of(y, levels), strict=True))
    )
    unit = np.where(unit > 0, unit, 1)

    def gaps(alpha: float) -> Floats:
        (a, b), (c, d) = x.cut(alpha), y.cut(alpha)
        return (1 - q) * np.abs((a - c) / unit) ** p + q * np.abs((b - d) / unit) ** p

    # Adaptive, as the gap has a kink wherever two sides cross.
    return unit * integrate.quad_vec(gaps, 0, 1, epsabs=1e-13, epsrel=1e-10, norm="max", points=levels)[
        0
    ] ** (1 / p)
