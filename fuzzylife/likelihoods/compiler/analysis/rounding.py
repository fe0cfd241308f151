"""How far rounding may move a formula's value, as a formula. It is a running error bound, to first order."""

import math
from functools import reduce

from fuzzylife.likelihoods.compiler.derivatives import partial
from fuzzylife.likelihoods.compiler.formula import COMPARISONS, ZERO, Formula, in_order, where

_ROUNDING = 2.0**-53  # relative, in one operation
_ROUNDINGS = {"result": 16, "exp": 2, "expm1": 2, "log": 2, "log1p": 2}
_UNDERFLOW, UNDERFLOWED = 3e-308, 1e290
_NO_DIGITS = 1e-3  # a relative error at which a log's argument may as well be 0


def error_bound(formula: Formula) -> Formula:
    """A formula that bounds the rounding error in this one's value.

    If the value is infinite the bound is 0, unless that may come of the log of a number with no digits
    left. It is then `UNDERFLOWED` if that number was past the floats, and infinite if it was rounded away."""
    errors: dict[Formula, Formula] = {}
    lost: dict[Formula, Formula] = {}  # that bound
    for y in in_order([formula]):
        if y.op == "where":
            condition, chosen, otherwise = y.args
            errors[y] = where(condition, errors[chosen], errors[otherwise])
            lost[y] = _larger(lost[condition], where(condition, lost[chosen], lost[otherwise]))
            continue
        lost[y] = reduce(_larger, (lost[arg] for arg in y.args), ZERO)
        if not y.args or y.op in (*COMPARISONS, "call", "floor"):
            errors[y] = ZERO
            continue
        args = y.args[0].args if y.op == "result" else y.args
        errors[y] = _own_error(y) + sum((_carried(y, k, errors[arg]) for k, arg in enumerate(args)), ZERO)
        if y.op in ("log", "log1p") and errors[args[0]] is not ZERO:
            argument = args[0] + (y.op == "log1p")
            bound = where(errors[args[0]] < 1 / UNDERFLOWED, UNDERFLOWED, math.inf)
            lost[y] = _larger(lost[y], where(errors[args[0]] > _NO_DIGITS * _size(argument), bound, 0.0))
    return where(_size(formula) < math.inf, errors[formula], lost[formula])


def _size(x: Formula) -> Formula:
    return x if x.positive else abs(x)


def _larger(a: Formula, b: Formula) -> Formula:
    if a is ZERO or b is ZERO or a is b:
        return b if a is ZERO else a
    return where(a < b, b, a)


def _own_error(y: Formula) -> Formula:
    if y.op == "multiply" and any(
        arg.op == "number" and abs(math.frexp(arg.detail)[0]) == 0.5 for arg in y.args
    ):
        return ZERO  # by a power of 2
    return _ROUNDINGS.get(y.op, 1) * _ROUNDING * _size(y) + (_UNDERFLOW if y.op == "exp" else 0.0)


def _carried(y: Formula, k: int, error: Formula) -> Formula:
    if error is ZERO or y.op in ("add", "subtract"):
        return error
    carried = _size(partial(y, k)) * error
    return where(carried > 0, carried, 0.0)  # 0 × inf: an exact number, or one that no longer matters
