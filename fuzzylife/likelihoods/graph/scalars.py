"""PyTensor's operations on single numbers, as formulas."""

import ctypes
import functools
import math
import operator
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fuzzylife.likelihoods.algebra import formula as f
from fuzzylife.likelihoods.algebra.formula import Formula, where
from fuzzylife.likelihoods.algebra.functions import (
    gamma_log_cumulative_hazard,
    log_failed,
    log_gamma,
    normal_tail,
)
from fuzzylife.likelihoods.numerics.jit import LANES


def stable_log(x: Formula) -> Formula:
    """PyMC's formulas count on rewrites such as these to stay finite in the tails."""
    if x.op == "add" and x.positive:
        return f.logaddexp(*map(stable_log, x.args))
    if x.op == "where":
        return where(x.args[0], *map(stable_log, x.args[1:]))
    if x.op == "expm1" and x.positive:
        return x.args[0] + f.log1mexp(-x.args[0])
    return f.log(x)


def _subtract(a: Formula, b: Formula) -> Formula:
    if a.op == "exp" and b is f.ONE:
        return f.expm1(*a.args)
    return -f.expm1(*b.args) if a is f.ONE and b.op == "exp" else a - b


def _power(x: Formula, y: Formula) -> Formula:
    if y.op == "number" and y.detail in range(-8, 9):
        product = math.prod([x] * abs(int(y.detail)), start=f.ONE)
        return product if y.detail >= 0 else 1 / product
    power = f.exp(y * stable_log(x))
    return power if x.positive else where(x > 0, power, where(f.equal(x, 0), f.exp(y * -1e300), math.nan))


def _log_normal_tail(z: Formula) -> Formula:
    nearer = normal_tail(abs(z))
    return where(z < 0, f.log1mexp(nearer), nearer)


def _log_erfc(x: Formula) -> Formula:
    return math.log(2) + _log_normal_tail(math.sqrt(2) * x)


def _gamma_hazard(shape: Formula, x: Formula) -> Formula:
    return where(x > 0, gamma_log_cumulative_hazard(shape, f.log(x / shape)), -math.inf)


def _maximum(a: Formula, b: Formula) -> Formula:
    return where(a < b, b, a)


def _minimum(a: Formula, b: Formula) -> Formula:
    return where(a < b, a, b)


def _softplus(x: Formula) -> Formula:
    return f.logaddexp(f.ZERO, x)


def _each(function: Callable[[Formula, Formula], Formula]) -> Callable[..., Formula]:
    return lambda *args: functools.reduce(function, args)


# By the name of the operation's class, which is steadier between releases than its module.
_FORMULAS: dict[str, Callable[..., Formula]] = {
    "Add": _each(operator.add),
    "Sub": _subtract,
    "Mul": _each(operator.mul),
    "TrueDiv": operator.truediv,
    "Neg": operator.neg,
    "Abs": abs,
    "Reciprocal": lambda x: 1 / x,
    "Sqr": lambda x: x * x,
    "Sqrt": f.sqrt,
    "Pow": _power,
    "Exp": f.exp,
    "Expm1": f.expm1,
    "Log": stable_log,
    "Log1p": f.log1p,
    "Log1mexp": f.log1mexp,
    "Softplus": _softplus,
    "Sigmoid": lambda x: f.exp(-_softplus(-x)),
    "Sinh": lambda x: (f.expm1(x) - f.expm1(-x)) / 2,
    "Cosh": lambda x: (f.exp(x) + f.exp(-x)) / 2,
    "Erf": lambda x: -f.expm1(_log_erfc(x)),
    "Erfc": lambda x: f.exp(_log_erfc(x)),
    "Erfcx": lambda x: f.exp(x * x + _log_erfc(x)),
    "GammaLn": log_gamma,
    "Gamma": lambda x: f.exp(log_gamma(x)),
    "GammaInc": lambda shape, x: f.exp(log_failed(_gamma_hazard(shape, x))),
    "GammaIncC": lambda shape, x: f.exp(-f.exp(_gamma_hazard(shape, x))),
    "LT": operator.lt,
    "GT": operator.gt,
    "LE": operator.le,
    "GE": operator.ge,
    "EQ": f.equal,
    "NEQ": lambda a, b: 1 - f.equal(a, b),
    "AND": operator.and_,
    "OR": operator.or_,
    "Invert": lambda x: f.equal(x, 0),
    "IsNan": lambda x: 1 - f.equal(x, x),
    "IsInf": lambda x: f.equal(abs(x), math.inf),
    "Sign": lambda x: (x > 0) - (x < 0),
    "Switch": where,
    "Clip": lambda x, low, high: _maximum(_minimum(x, high), low),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
    **dict.fromkeys(("Maximum", "ScalarMaximum"), _maximum),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), _minimum),
}


def on_formulas(op: Any, *args: Formula) -> Formula:
    name = type(op).__name__
    if name in _FORMULAS:
        return _FORMULAS[name](*args)
    if name == "Cast" and not str(op.o_type.dtype).startswith(("int", "uint", "bool")):
        return args[0]
    if all(arg.op == "number" for arg in args):
        return f.as_formula(op.impl(*(arg.detail for arg in args)))
    return f.call(InPython(op, len(args)), *args)


class InPython:
    """An External that runs any other operation by its Python code. That is slow, but leaves none out."""

    has_partials = False
    _callbacks: dict[str, Any] = {}  # noqa: RUF012  (they must outlive the code that calls them)

    def __init__(self, op: Any, arguments: int, kinks: Sequence[float] = ()) -> None:
        self._op, self._arguments, self.kinks, self.name = op, arguments, kinks, uuid.uuid4().hex

    def _value(self, *args: float) -> float:
        if hasattr(self._op, "impl"):
            return float(self._op.impl(*args))
        out: list[list[Any]] = [[None]]
        self._op.perform(None, [np.array(arg) for arg in args], out)
        return float(out[0][0])

    def _run(self, _context: int, lanes: int, cells: Any) -> None:
        with np.errstate(all="ignore"):
            for k in range(lanes):
                try:
                    value = self._value(*(cells[row * LANES + k] for row in range(self._arguments)))
                except (ArithmeticError, ValueError):  # compiled code cannot pass it on
                    value = math.nan
                cells[self._arguments * LANES + k] = value

    def link(self) -> tuple[int, int]:
        if self.name not in self._callbacks:
            kind = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.POINTER(ctypes.c_double))
            self._callbacks[self.name] = kind(self._run)
        return ctypes.cast(self._callbacks[self.name], ctypes.c_void_p).value or 0, 0
