"""Special functions, as formulas that call compiled code. Each is compiled when it is first used."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler import special
from fuzzylife.likelihoods.compiler.formula import (
    Formula,
    Linked,
    Term,
    apply,
    call,
    exp,
    log,
    log1mexp,
    polynomial,
    where,
)
from fuzzylife.likelihoods.compiler.jit import LANES, exported

SIGNATURE = types.void(types.intp, types.intp, types.voidptr)  # of an External


class Compiled(NamedTuple):
    """An External that numba compiles."""

    name: str
    entry: Callable[[int, int, Any], None]
    has_partials: bool = True
    slope: Callable[[Formula, Formula], Formula] | None = (
        None  # of its last result, from that and its argument
    )

    def exact_partial(self, result: Formula, k: int) -> Formula | None:
        return self.slope(result, *result.args[0].args) if self.slope else None

    def link(self) -> Linked:
        return Linked(exported(self.name, SIGNATURE, self.entry).address)


def _sine(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (3, LANES), np.float64)
    for k in range(lanes):
        cells[1, k], cells[2, k] = math.sin(cells[0, k]), math.cos(cells[0, k])


def _arctangent(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (2, LANES), np.float64)
    for k in range(lanes):
        cells[1, k] = math.atan(cells[0, k])


def _normal_tail(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (3, LANES), np.float64)
    for k in range(lanes):
        log_tail, hazard = special.normal_tail(cells[0, k])
        cells[1, k], cells[2, k] = log_tail, -hazard


def _normal_excess(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (3, LANES), np.float64)
    for k in range(lanes):
        cells[1, k], cells[2, k] = special.normal_excess(cells[0, k])


def _stirling(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (3, LANES), np.float64)
    for k in range(lanes):
        cells[1, k], cells[2, k] = (
            special.stirling(cells[0, k]) if cells[0, k] > 0.0 else (math.nan, math.nan)
        )


def _gamma_hazard(_context: int, lanes: int, at: Any) -> None:
    cells = carray(at, (5, LANES), np.float64)
    for k in range(lanes):
        cells[2, k], cells[3, k], cells[4, k] = special.gamma_log_cumulative_hazard(cells[0, k], cells[1, k])


def _cosine_slope(_: Formula, x: Formula) -> Formula:
    return -sin(x)


def _arctangent_slope(_: Formula, x: Formula) -> Formula:
    return 1 / (1 + x * x)


def _normal_hazard_slope(hazard: Formula, z: Formula) -> Formula:
    return hazard * normal_excess(z)


def sin(x: Term) -> Formula:
    return call(Compiled("sine", _sine, slope=_cosine_slope), x)


def cos(x: Term) -> Formula:
    return apply("result", *sin(x).args, detail=1)


def arctan(x: Term) -> Formula:
    return call(Compiled("arctangent", _arctangent, False, _arctangent_slope), x)


def normal_tail(z: Term) -> Formula:
    """log P(Z > z), for z >= 0"""
    return call(Compiled("normal_tail", _normal_tail, slope=_normal_hazard_slope), z)


def normal_excess(z: Term) -> Formula:
    """E(Z - z | Z > z)"""
    return call(Compiled("normal_excess", _normal_excess), z)


def mills_ratio(z: Formula) -> Formula:
    """P(Z > z) over the density at z, for z above about -1."""
    return 1 / (z + normal_excess(z))


def exp_excess_ratio(d: Formula) -> Formula:
    """(e^d - 1 - d) / d², by its series, for |d| < 0.1"""
    return polynomial(d, [1 / math.factorial(k) for k in range(2, 11)])


def stirling(a: Term) -> Formula:
    """a log a - a - log Γ(a), without its cancellation at large a"""
    return call(Compiled("gamma_function", _stirling), a)


def log_gamma(a: Formula) -> Formula:
    return a * log(a) - a - stirling(a)


def gamma_log_cumulative_hazard(shape: Term, log_ratio: Term) -> Formula:
    """A gamma law's log H, from the log of the time over the mean, which keeps a large shape's digits."""
    return call(Compiled("gamma_tail", _gamma_hazard), shape, log_ratio)


def log_cumulative_hazard(is_upper: Formula, log_tail: Formula) -> Formula:
    """log H, from log S if `is_upper`, or else from log F. The nearer tail keeps the digits."""
    # Far down the lower tail the cumulative hazard is F, whose log survives where 1 - S does not.
    return where(is_upper, log(-log_tail), where(log_tail < -36, log_tail, log(-log1mexp(log_tail))))


def log_failed(log_cumulative: Formula) -> Formula:
    """log F, from the log of the cumulative hazard."""
    failed = where(log_cumulative < 6.5, log1mexp(-exp(log_cumulative)), 0.0)
    return where(log_cumulative < -36, log_cumulative, failed)


def reflected(log_cumulative: Formula) -> Formula:
    """The log cumulative hazard of a law whose tails are another's, exchanged."""
    is_upper = log_cumulative < math.log(math.log(2))
    value = log_cumulative_hazard(is_upper, where(is_upper, log_failed(log_cumulative), -exp(log_cumulative)))
    return where(log_cumulative > 650, -math.inf, value)  # before a derivative overflows
