"""Panels of time, as the exact likelihoods lay them out and integrate along them."""

import math

from numpy.polynomial import legendre

from fuzzylife.likelihoods.compiler.jit import compiled, inlined
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TO_COEFFICIENTS
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.work import Work
from fuzzylife.typedefs import Floats

CLEAR = 1e-12  # how far from a break, relative to it, a panel ends
_STRIDE = 32.0  # the factor by which splits close in on an end at the origin or at infinity
# From values at the nodes, the integral up to each.
UP_TO = legendre.legval(2 * NODES - 1, legendre.legint(TO_COEFFICIENTS, lbnd=-1)).T.copy() / 2


@inlined
def origin_of(work: Work) -> float:
    """Where the law's support starts, if that is a parameter; else 0."""
    index = work.program[code.entry_of(code.WHOLE, code.ORIGIN)]
    return work.constants[code.FIRST_PARAMETER + index, 0] if index >= 0 else 0.0


@compiled
def place_nodes(age: float, width: float, steps: Floats, log_paces: Floats) -> float:
    """Each node's step from a panel's start, in the log of the age where it can be; and the log of its
    Jacobian, but for the panel's length, which is returned."""
    length = math.log1p(width / age) if age > 0.0 else width
    for j in range(ORDER):
        x = length * NODES[j]
        steps[j], log_paces[j] = (age * math.expm1(x), math.log(age) + x) if age > 0.0 else (x, 0.0)
    return length


@compiled
def split_point(origin: float, left: float, right: float) -> tuple[float, bool]:
    """Where to split a panel, and whether its ends are such that a rule could do instead."""
    if math.isinf(left) or math.isinf(right):
        end, sign = (right, -1.0) if math.isinf(left) else (left, 1.0)
        return end + sign * _STRIDE * (abs(end) if end != 0.0 else 1.0), False
    if left <= origin:
        return (
            (origin + (right - origin) / _STRIDE, False) if left == origin else (left / 2 + right / 2, True)
        )
    return left + (left - origin) * math.expm1(math.log1p((right - left) / (left - origin)) / 2), True
