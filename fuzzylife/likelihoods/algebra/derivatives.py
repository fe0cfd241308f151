"""Derivatives of formulas, as formulas. They run forwards, so that each follows the branch of its value."""

from collections.abc import Iterable, Mapping

from fuzzylife.likelihoods.algebra.formula import (
    COMPARISONS,
    ZERO,
    Formula,
    Term,
    apply,
    as_formula,
    in_order,
    where,
)

_STEP = 2.0**-11  # relative, for a function that gives no derivative: the error is about 1e-12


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
        return sum((_partial(y, k) * slope for k, slope in moving), ZERO)
    if y.op == "call" or y.op in COMPARISONS or all(found[arg] is ZERO for arg in y.args):
        return ZERO
    a, b = y.args[0], y.args[-1]
    da, db = found[a], found[b]
    match y.op:
        case "add" | "subtract":
            return apply(y.op, da, db)
        case "multiply":
            return da * b + a * db
        case "divide":
            return da / b - y * (db / b)
        case "where":
            return where(a, found[y.args[1]], db)
        case "exp":
            return y * da
        case "expm1":
            return (y + 1) * da
        case "log":
            return da / a
        case "log1p":
            return da / (1 + a)
        case "sqrt":
            return 0.5 * da / y
    raise NotImplementedError(f"{y.op} has no derivative")


def _partial(result: Formula, k: int) -> Formula:
    """Of a call's result, in its k-th argument."""
    (called,) = result.args
    if result.detail == 0 and called.detail.has_partials:
        return apply("result", called, detail=1 + k)
    x = called.args[k]
    step = _STEP * (x if x.positive else abs(x) + _STEP)

    def moved(steps: int) -> Formula:
        args = (*called.args[:k], x + steps * step, *called.args[k + 1 :])
        return apply("result", apply("call", *args, detail=called.detail), detail=result.detail)

    return (8 * (moved(1) - moved(-1)) - (moved(2) - moved(-2))) / (12 * step)
