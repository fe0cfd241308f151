"""Where a user's formula changes branch.

A time that can be solved for is one of the law's `breaks`. Adaptive quadrature finds any other by bisection,
from the formulas here.
"""

import math
from collections.abc import Callable

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    STATED,
    ZERO,
    Formula,
    as_formula,
    depending_on,
    equal,
    floor,
    in_order,
    where,
)


def kinks_in(formula: Formula, time: Formula) -> list[Formula]:
    """The comparisons and roundings that a user wrote, and that change with the time."""
    moving = depending_on([formula], [time])
    return [y for y in in_order([formula]) if y in moving and (y.op == "floor" or y.detail == STATED)]


def branch_of(kinks: list[Formula]) -> Formula:
    """A number that changes whenever one of them does."""
    return sum((where(equal(y, y), y, 0.0) * math.log(k + math.pi) for k, y in enumerate(kinks)), ZERO)


def nearest_kink(
    kinks: list[Formula], time: Formula, with_gradient: Callable[[Formula], list[Formula]]
) -> list[Formula]:
    """The gradient of the time at which the nearest one changes."""
    least, rates = as_formula(math.inf), with_gradient(ZERO)[1:]
    for y in kinks:
        gap = y.args[0] - (floor(y.args[0] + 0.5) if y.op == "floor" else y.args[1])
        (slope,) = derivatives([gap], {time: 1})
        distance = abs(gap / slope)
        own = zip(with_gradient(gap)[1:], rates, strict=True)
        rates = [where(distance < least, -move / slope, rate) for move, rate in own]
        least = where(distance < least, distance, least)
    return rates
