"""One less a distribution function, with the constants that cancel taken out by algebra.

A paper's (1 + λ) G - λ G² nears 1 through terms that do not. Each part of such a formula is split into a
constant and a remainder, which shrinks in the upper tail. If the constants come to 1, the survival is minus
the remainder. The split is an identity, so a poor one costs digits and nothing else.
"""

import math
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.analysis.rearranging import minus
from fuzzylife.likelihoods.compiler.analysis.scaling import generic_values
from fuzzylife.likelihoods.compiler.formula import (
    ONE,
    ZERO,
    Formula,
    apply,
    as_formula,
    depending_on,
    exp,
    expm1,
    in_order,
    log,
    where,
)
from fuzzylife.likelihoods.compiler.functions import arctan


class _Split(NamedTuple):
    constant: Formula
    remainder: Formula
    is_log: bool = False  # whether it is a multiple of the log of something that nears 1


def complement(cdf: Formula, time: Formula) -> Formula:
    """A formula for 1 - `cdf`. It must be `rearranged` before it is used."""
    plain = minus(ONE, cdf)
    if plain is not ONE - cdf:  # the difference is already undone
        return plain
    moving, splits = depending_on([cdf], [time]), dict[Formula, _Split]()
    for y in in_order([cdf]):
        splits[y] = _split(y, [splits[arg] for arg in y.args]) if y in moving else _Split(y, ZERO)
    constant, remainder, _ = splits[cdf]
    return where(cdf < 0.5, plain, -remainder) if _is_one(constant) else plain


def _is_one(constant: Formula) -> bool:
    return math.isclose(generic_values(constant)[constant], 1, rel_tol=1e-14)


def _split(y: Formula, parts: list[_Split]) -> _Split:
    match y.op, parts:
        case "add" | "subtract", (a, b):
            return _Split(apply(y.op, a.constant, b.constant), apply(y.op, a.remainder, b.remainder))
        case "multiply", (a, b):
            is_log = (a.is_log and b.remainder is ZERO) or (b.is_log and a.remainder is ZERO)
            return _Split(a.constant * b.constant, a.remainder * y.args[1] + a.constant * b.remainder, is_log)
        case "divide", (a, b) if b.constant is not ZERO:
            ratio = a.constant / b.constant
            return _Split(
                ratio, (a.remainder - ratio * b.remainder) / y.args[1], a.is_log and b.remainder is ZERO
            )
        case "log", (a,) if _is_one(a.constant):
            return _Split(ZERO, where(abs(a.remainder) < 0.5, log(1 + a.remainder), y), is_log=True)
        case "exp", (a,) if a.is_log:
            return _Split(ONE, expm1(a.remainder))
        case "expm1", _:
            return _Split(as_formula(-1), exp(*y.args))
        case "erf" | "tanh", _:
            return _Split(ONE, minus(y, ONE))
        case "result", _ if (x := y.args[0].args[0]).positive and y is arctan(x):
            return _Split(as_formula(math.pi / 2), -arctan(1 / x))
        case "where", (_, _, b):
            return _Split(b.constant, where(y.args[0], y.args[1] - b.constant, b.remainder))
    return _Split(ZERO, y)
