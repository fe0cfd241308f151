"""How a formula changes when some of its inputs are multiplied by one factor λ: dimensional analysis.

Every part must be multiplied by a power of λ, or have a multiple of log λ added. Those powers may depend on
other inputs, as a Weibull's does on its shape. They are compared at random values of those, where two
polynomials that differ are never equal.
"""

import math
import random
from collections.abc import Mapping
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.formula import COMPARISONS, Formula, in_order


class Change(NamedTuple):
    """x becomes x λ^power + shift log λ. One of the two is 0."""

    power: float = 0.0
    shift: float = 0.0

    def agrees(self, other: "Change") -> bool:
        return all(math.isclose(a, b, abs_tol=1e-11) for a, b in zip(self, other, strict=True))


_NONE, _UNKNOWN = Change(), Change(math.nan, math.nan)


def change_in(formula: Formula, given: Mapping[Formula, Change]) -> Change:
    """How a formula changes, given how its inputs do.

    The result agrees with no change if the formula has neither form, or if that cannot be shown.
    """
    changes, values = dict(given), generic_values(formula)
    for y in values:
        if y not in changes:
            change = _change(y, [changes[arg] for arg in y.args], [values[arg] for arg in y.args])
            changes[y] = _NONE if change.agrees(_NONE) else change
    return changes[formula]


def generic_values(formula: Formula) -> dict[Formula, float]:
    """The value of each part, in order. One that is not plain arithmetic has a random value."""
    values: dict[Formula, float] = {}
    draw = random.Random(0).uniform
    for y in in_order([formula]):
        values[y] = _generic_value(y, [values[arg] for arg in y.args]) or draw(1, 2)
    return values


def _generic_value(y: Formula, args: list[float]) -> float | None:
    match y.op:
        case "number":
            return float(y.detail) or 1e-300
        case "add" | "subtract":
            return args[0] + args[1] * (1 if y.op == "add" else -1) or 1e-300
        case "multiply":
            return args[0] * args[1]
        case "divide":
            return args[0] / args[1]
    return None


def _change(y: Formula, changes: list[Change], values: list[float]) -> Change:
    if all(change == _NONE for change in changes):
        return _NONE
    a, b, sign = changes[0], changes[-1], -1 if y.op in ("subtract", "divide") else 1
    powers, shifts = any(each.power for each in changes), any(each.shift for each in changes)
    match y.op:
        case "add" | "subtract" if not powers:
            return Change(shift=a.shift + sign * b.shift)
        case "add" | "subtract":
            return _common(y.args, changes)
        case "multiply" | "divide" if not shifts:
            return Change(power=a.power + sign * b.power)
        case "multiply" | "divide" if b == _NONE:
            return Change(shift=a.shift * values[1] ** sign)
        case "multiply" if a == _NONE:
            return Change(shift=values[0] * b.shift)
        case "exp" if not powers:
            return Change(power=a.shift)
        case "log" if not shifts:
            return Change(shift=a.power)
        case "sqrt" if not shifts:
            return Change(power=a.power / 2)
        case "where" if a == _NONE:
            return _common(y.args[1:], changes[1:])
    is_steady = y.op in COMPARISONS and not math.isnan(_common(y.args, changes).power)
    return _NONE if is_steady else _UNKNOWN


def _common(pair: tuple[Formula, ...], changes: list[Change]) -> Change:
    """The change that two formulas share. Infinity and NaN share any, and 0 shares any power."""
    for own, other in zip(pair, changes[::-1], strict=True):
        if own.op == "number" and (not math.isfinite(own.detail) or own.detail == other.shift == 0):
            return other
    return changes[0] if changes[0].agrees(changes[1]) else _UNKNOWN
