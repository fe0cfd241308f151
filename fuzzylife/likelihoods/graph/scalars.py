"""PyTensor's operations on single numbers, as formulas."""

import functools
import math
import operator
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
from pytensor.graph.utils import MethodNotDefined

from fuzzylife.likelihoods.compiler import formula as f
from fuzzylife.likelihoods.compiler.analysis.rearranging import (
    minus,
    over,
    plus,
    raised,
    rearranged,
    softplus,
    times,
)
from fuzzylife.likelihoods.compiler.callback import link_to_python
from fuzzylife.likelihoods.compiler.formula import ONE, STATED, ZERO, Formula, Linked, Term, where
from fuzzylife.likelihoods.compiler.functions import (
    arctan,
    cos,
    gamma_log_cumulative_hazard,
    log_gamma,
    mills_ratio,
    sin,
)


def _less(a: Term, b: Term) -> Formula:
    return f.apply("less", a, b, detail=STATED)


def _at_most(a: Term, b: Term) -> Formula:
    return f.apply("at_most", a, b, detail=STATED)


def _abs(x: Formula) -> Formula:
    return x if x.positive else where(_less(x, 0), -x, x)


def _odd(function: Callable[[Formula], Formula]) -> Callable[[Formula], Formula]:
    """From a function of numbers that are not negative."""
    return lambda x: where(x < 0, -function(-x), function(x))


def _log1p(x: Formula) -> Formula:
    return f.log(plus(ONE, x))


def _power(x: Formula, y: Formula) -> Formula:
    if y.op == "number" and y.detail in range(-8, 9):
        product = math.prod([x] * abs(int(y.detail)), start=ONE)
        return product if y.detail >= 0 else 1 / product
    power = f.exp(y * f.log(x))
    if x.positive:
        return power
    if y.op == "number" and y.detail % 1 == 0:
        return where(
            x < 0, (-1) ** y.detail * f.exp(y * f.log(-x)), where(f.equal(x, 0), 0.0 ** abs(y.detail), power)
        )
    of_zero = where(y > 0, 0.0, where(y < 0, math.inf, 1.0))
    return where(f.equal(f.log(x), -math.inf), of_zero, power)


def _erfc(x: Formula) -> Formula:
    return raised("erf", -x)


def _erfcx(x: Formula) -> Formula:
    far = math.sqrt(2 / math.pi) * mills_ratio(math.sqrt(2) * x)
    return where(x > 0, where(x < math.inf, far, 0.0), f.exp(x * x) * _erfc(x))


def _gamma_hazard(shape: Formula, x: Formula) -> Formula:
    return f.exp(where(f.log(x) > -math.inf, gamma_log_cumulative_hazard(shape, f.log(x / shape)), -math.inf))


def _arcsinh(x: Formula) -> Formula:
    return where(x > 1e100, f.log(2 * x), _log1p(x + x * x / (1 + f.sqrt(1 + x * x))))


def _arctan2(y: Formula, x: Formula) -> Formula:
    turn = where(_less(y, 0), -math.pi, math.pi)
    return where(abs(x) < abs(y), turn / 2 - arctan(x / y), arctan(y / x) + where(x < 0, turn, 0.0))


def _truncated(x: Formula) -> Formula:
    return _odd(f.floor)(x)


def _rounded_to_even(x: Formula) -> Formula:
    nearest = f.floor(x + 0.5)
    return where(f.equal(nearest, x + 0.5), 2 * f.floor(nearest / 2), nearest)


def _maximum(a: Formula, b: Formula) -> Formula:
    return where(_less(a, b), b, a)


def _minimum(a: Formula, b: Formula) -> Formula:
    return where(_less(a, b), a, b)


def _each(function: Callable[[Formula, Formula], Formula]) -> Callable[..., Formula]:
    return lambda *args: functools.reduce(function, args)


# By the name of the operation's class, which is steadier between releases than its module.
_FORMULAS: dict[str, Callable[..., Formula]] = {
    "Add": _each(plus),
    "Sub": minus,
    "Mul": _each(times),
    "TrueDiv": over,
    "Neg": operator.neg,
    "Abs": _abs,
    "Reciprocal": lambda x: 1 / x,
    "Sqr": lambda x: x * x,
    "Sqrt": f.sqrt,
    "Pow": _power,
    "Exp": f.exp,
    "Exp2": lambda x: f.exp(math.log(2) * x),
    "Expm1": f.expm1,
    "Log": f.log,
    "Log2": lambda x: f.log(x) / math.log(2),
    "Log10": lambda x: f.log(x) / math.log(10),
    "Log1p": _log1p,
    "Log1mexp": lambda x: f.log(-f.expm1(x)),
    "Softplus": softplus,
    "Sigmoid": lambda x: f.exp(-softplus(-x)),
    "Sinh": _odd(lambda x: -0.5 * f.expm1(-2 * x) * f.exp(x)),
    "Cosh": lambda x: 1 + 0.5 * f.expm1(-abs(x)) * f.expm1(-abs(x)) * f.exp(abs(x)),
    "Tanh": lambda x: f.apply("tanh", x),
    "ArcSinh": _odd(_arcsinh),
    "ArcCosh": lambda x: _arcsinh(f.sqrt(minus(x, ONE)) * f.sqrt(x + 1)),
    "ArcTanh": lambda x: (_log1p(x) - _log1p(-x)) / 2,
    "Sin": sin,
    "Cos": cos,
    "Tan": lambda x: sin(x) / cos(x),
    "ArcTan": arctan,
    "ArcTan2": _arctan2,
    "ArcSin": lambda x: 2 * arctan(x / (1 + f.sqrt(minus(ONE, x) * plus(ONE, x)))),
    "ArcCos": lambda x: 2 * arctan(f.sqrt(minus(ONE, x) / plus(ONE, x))),
    "Deg2Rad": lambda x: math.pi / 180 * x,
    "Rad2Deg": lambda x: 180 / math.pi * x,
    "Floor": f.floor,
    "Ceil": lambda x: -f.floor(-x),
    "Trunc": _truncated,
    "RoundHalfToEven": _rounded_to_even,
    "RoundHalfAwayFromZero": _odd(lambda x: f.floor(x + 0.5)),
    "IntDiv": lambda a, b: f.floor(a / b),
    "Mod": lambda a, b: a - b * f.floor(a / b),
    "Erf": lambda x: f.apply("erf", x),
    "Erfc": _erfc,
    "Erfcx": _erfcx,
    "GammaLn": log_gamma,
    "Gamma": lambda x: f.exp(log_gamma(x)),
    "GammaInc": lambda shape, x: -f.expm1(-_gamma_hazard(shape, x)),
    "GammaIncC": lambda shape, x: f.exp(-_gamma_hazard(shape, x)),
    "LT": _less,
    "GT": lambda a, b: _less(b, a),
    "LE": _at_most,
    "GE": lambda a, b: _at_most(b, a),
    "EQ": f.equal,
    "NEQ": lambda a, b: 1 - f.equal(a, b),
    "AND": operator.and_,
    "OR": operator.or_,
    "XOR": lambda a, b: 1 - f.equal(a, b),
    "Invert": lambda x: f.equal(x, 0),
    "IsNan": lambda x: 1 - f.equal(x, x),
    "IsInf": lambda x: f.equal(abs(x), math.inf),
    "Sign": lambda x: _less(0, x) - _less(x, 0),
    "Switch": where,
    "Clip": lambda x, low, high: where(_less(x, low), low, _minimum(x, high)),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
    **dict.fromkeys(("Maximum", "ScalarMaximum"), _maximum),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), _minimum),
}


def on_formulas(op: Any, *args: Formula) -> Formula:
    """The result must be `rearranged` before it is used."""
    name = type(op).__name__
    if name in _FORMULAS:
        return _FORMULAS[name](*args)
    if name == "Cast":
        kind, (x,) = np.dtype(op.o_type.dtype).kind, args
        return (
            x
            if kind == "f" or x.op in f.COMPARISONS
            else where(x, ONE, ZERO)
            if kind == "b"
            else _truncated(x)
        )
    if all(arg.op == "number" for arg in args):
        return f.as_formula(op.impl(*(arg.detail for arg in args)))
    return f.call(_in_python(op, len(args)), *args)


class InPython:
    """An External that runs any other operation by its Python code. That is slow, but leaves none out."""

    has_partials = False

    def __init__(self, op: Any, arguments: int, kinks: Sequence[float] = ()) -> None:
        self._op, self._arguments, self.kinks, self.name = op, arguments, kinks, uuid.uuid4().hex

    def _value(self, *args: float) -> float:
        try:
            with np.errstate(all="ignore"):
                if hasattr(self._op, "impl"):
                    return float(self._op.impl(*args))
                out: list[list[Any]] = [[None]]
                self._op.perform(None, [np.array(arg) for arg in args], out)
                return float(out[0][0])
        except (ArithmeticError, ValueError):  # outside its domain
            return math.nan

    def exact_partial(self, result: Formula, k: int) -> Formula | None:
        args = result.args[0].args
        if hasattr(self._op, "spline"):
            return f.call(_in_python(self._op.grad_op, 1), *args) if self.kinks else ZERO
        slope = (
            _slope_of(self._op, self._arguments, k)
            if isinstance(self._op, pytensor.scalar.ScalarOp)
            else None
        )
        given = {f.variable(f"argument {j}"): arg for j, arg in enumerate(args)}
        return None if slope is None else f.substitute([slope], given)[0]

    def link(self) -> Linked:
        return link_to_python(self._value, self._arguments)


_in_python = functools.lru_cache(InPython)


@functools.lru_cache
def _slope_of(op: Any, arguments: int, k: int) -> Formula | None:
    """PyTensor's own derivative, unless it has none or finds it by a loop."""
    inputs = [pytensor.scalar.float64() for _ in range(arguments)]

    def translated(x: Any) -> Formula:
        if x.owner is None:
            return f.variable(f"argument {inputs.index(x)}") if x in inputs else f.as_formula(x.data)
        if x.owner.op.nout > 1 or not isinstance(x.owner.op, pytensor.scalar.ScalarOp):
            raise NotImplementedError
        return on_formulas(x.owner.op, *map(translated, x.owner.inputs))

    try:
        return rearranged(translated(pytensor.grad(op(*inputs), inputs[k])))
    except (NotImplementedError, MethodNotDefined, TypeError, AttributeError):
        return None
