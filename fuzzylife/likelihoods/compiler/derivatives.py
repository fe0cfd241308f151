"""Derivatives of formulas, as formulas. They run forwards, so that each follows the branch of its value."""

import math
from collections.abc import Iterable, Mapping

from fuzzylife.likelihoods.compiler.formula import (
    COMPARISONS,
    ONE,
    ZERO,
    Formula,
    Term,
    apply,
    as_formula,
    exp,
    in_order,
    where,
)

_STEP, _LEAST_STEP = 2.0**-13, 2.0**-16  # of a difference: relative, and absolute
_CURVED = 1e-4  # the relative error of a plain central difference. The one that is used has about its square


def derivatives(results: Iterable[Formula], slopes: Mapping[Formula, Term]) -> list[Formula]:
    """How fast each result changes, when the inputs in `slopes` change at those rates."""
    results, found = list(results), {formula: as_formula(slope) for formula, slope in slopes.items()}
    for part in in_order(results, slopes):
        if part not in found:
            found[part] = _derivative(part, found)
    return [found[result] for result in results]


def _derivative(y: Formula, found: Mapping[Formula, Formula]) -> Formula:
    if y.op == "result":
        moving = [(k, found[arg]) for k, arg in enumerate(y.args[0].args) if found[arg] is not ZERO]
        return sum((partial(y, k) * slope for k, slope in moving), ZERO)
    if y.op in ("call", "floor", *COMPARISONS) or all(found[arg] is ZERO for arg in y.args):
        return ZERO
    if y.op == "where":
        return where(y.args[0], found[y.args[1]], found[y.args[2]])
    return _chained(y, found[y.args[0]], found[y.args[-1]])


def _chained(y: Formula, da: Formula, db: Formula) -> Formula:
    """An operation's derivative, from those of its first and last arguments."""
    a, b = y.args[0], y.args[-1]
    match y.op:
        case "add" | "subtract":
            return apply(y.op, da, db)
        case "multiply":
            return da * b + a * db
        case "divide":
            return da / b - y * (db / b)
        case "exp":
            return y * da
        case "expm1":
            return exp(a) * da
        case "log":
            return da / a
        case "log1p":
            return da / (1 + a)
        case "sqrt":
            return 0.5 * da / y
    raise NotImplementedError(f"{y.op} has no derivative")


def partial(y: Formula, k: int) -> Formula:
    """The derivative of an operation, or of a call's result, in its k-th argument."""
    if y.op != "result":
        return _chained(y, *((ZERO, ONE) if k else (ONE, ZERO)))
    (called,) = y.args
    if y.detail == 0 and called.detail.has_partials:
        return apply("result", called, detail=1 + k)
    exact: Formula | None = called.detail.exact_partial(y, k)
    return _difference(y, k) if exact is None else exact


def _difference(result: Formula, k: int) -> Formula:
    """The derivative by finite differences, for a special function's order or shape. It is NaN where the
    function bends too sharply for that."""
    (called,) = result.args
    x = called.args[k]
    step = _STEP * x if x.positive else _STEP * abs(x) + _LEAST_STEP

    def moved(steps: int) -> Formula:
        args = (*called.args[:k], x + steps * step, *called.args[k + 1 :])
        return apply("result", apply("call", *args, detail=called.detail), detail=result.detail)

    near, far = ((moved(n) - moved(-n)) / (2 * n * step) for n in (1, 2))
    error = (far - near) / 3
    return where(abs(error) <= _CURVED * (abs(near) + abs(result) / (abs(x) + 1)), near - error, math.nan)
