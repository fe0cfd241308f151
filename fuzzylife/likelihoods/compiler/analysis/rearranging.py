"""A formula as it is printed, rearranged so that it keeps its digits in both tails.

Papers write 1 - exp(-x), and the log of one less a power of that. Taken as written, those round to 0 or 1.
`plus` and `over` undo such differences as a formula is built. `rearranged` then works out each log from the
logs of its argument's parts, which neither underflow nor overflow.
"""

import math
from collections.abc import Callable

from fuzzylife.likelihoods.compiler.formula import (
    ONE,
    ZERO,
    Formula,
    apply,
    as_formula,
    equal,
    exp,
    expm1,
    in_order,
    log,
    log1mexp,
    log1p,
    logaddexp,
    polynomial,
    where,
)
from fuzzylife.likelihoods.compiler.functions import normal_tail

_LOG_TINY = -36.0  # below it, e^x - 1 and log(1 + x) are x
_LOG_RESIDUE = -32.0  # a difference that is negative by less is taken for a rounded 0


def _log_normal_tail(z: Formula) -> Formula:
    nearer = where(abs(z) > 1e150, -math.inf, normal_tail(abs(z)))
    return where(z < 0, log(-expm1(nearer)), nearer)


def softplus(x: Formula) -> Formula:
    return log(1 + exp(x))


def _erf(x: Formula) -> Formula:
    series = polynomial(x * x, [(-1) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(9)])
    far = where(abs(x) > 7, 1.0, 1 - 2 * exp(normal_tail(math.sqrt(2) * abs(x))))
    return where(abs(x) < 0.25, 2 / math.sqrt(math.pi) * x * series, where(x < 0, -far, far))


def _tanh(x: Formula) -> Formula:
    fall = expm1(-2 * abs(x))
    return where(x < 0, fall, -fall) / (2 + fall)


# Odd functions that rise from -1 to 1: the value, and the log of (1 + f) / 2. Each of f and 1 + f is an
# operation of its own until `rearranged` puts a value in its place, so that `plus` can exchange them.
_SIGMOIDS: dict[str, tuple[Callable[[Formula], Formula], Callable[[Formula], Formula]]] = {
    "erf": (_erf, lambda x: _log_normal_tail(-math.sqrt(2) * x)),
    "tanh": (_tanh, lambda x: -softplus(-2 * x)),
}


def raised(sigmoid: str, x: Formula) -> Formula:
    """1 + f(x)"""
    return apply("raised", x, detail=sigmoid)


def _factored(x: Formula) -> tuple[float, Formula]:
    """A number, and what it multiplies."""
    if x.op == "number":
        return x.detail, ONE
    if x.op == "subtract" and x.args[0] is ZERO:
        return _factored(-x.args[1])
    if x.op in ("multiply", "divide") and any(arg.op == "number" for arg in x.args):
        (first, a), (second, b) = map(_factored, x.args)
        if 0 < abs(first) < math.inf and 0 < abs(second) < math.inf:
            return first * second if x.op == "multiply" else first / second, apply(x.op, a, b)
    return 1.0, x


def times(a: Formula, b: Formula) -> Formula:
    """The product, with its numbers gathered: 0.5 × 2 Φ must be Φ for its distance from 1 to be known."""
    number, rest = _factored(a * b)
    if rest.op == "raised" and abs(number) != 1:
        return 2 * number * exp(_SIGMOIDS[rest.detail][1](*rest.args))
    return number * rest


def over(a: Formula, b: Formula) -> Formula:
    if b.op == "add" and a in b.args and b.positive:
        return 1 / (1 + b.args[b.args[0] is a] / a)
    number, rest = _factored(a / b)
    return times(as_formula(number), rest) if number == 1 or rest.op == "raised" else a / b


def plus(a: Formula, b: Formula) -> Formula:
    for number, other in (a, b), (b, a):
        if number.op == "number":
            factor, rest = _factored(other)
            if abs(factor) == abs(number.detail) != 0 and (exact := _shifted(rest, number.detail / factor)):
                return times(as_formula(factor), exact[0])
    return a + b


def minus(a: Formula, b: Formula) -> Formula:
    total = plus(a, -b)
    return a - b if total is a + -b else total


def _shifted(x: Formula, by: float, in_logs: bool = True) -> list[Formula]:
    """x + 1 or x - 1, if that can be written with no difference; or else nothing."""
    factor, rest = _factored(x)
    if abs(factor) != 1 or rest is ONE:
        return [x + by] if x.op == "number" else []
    if factor < 0:
        return [-each for each in _shifted(rest, -by, in_logs)]
    if (rest.op, by) in (("exp", -1), ("expm1", 1)):
        return [apply("expm1" if by < 0 else "exp", *rest.args)]
    if rest.op in _SIGMOIDS:
        return [by * raised(rest.op, by * rest.args[0])]
    if rest.op == "raised" and by < 0:
        return [apply(rest.detail, *rest.args)]
    if rest.op in ("add", "subtract"):
        a, b = rest.args[0], rest.args[1] if rest.op == "add" else -rest.args[1]
        return [other for number, other in ((a, b), (b, a)) if number is as_formula(-by)]
    if rest.op == "where":
        condition, *branches = rest.args
        exact = [_shifted(branch, by, in_logs) for branch in branches]
        if any(found and branch.op != "number" for found, branch in zip(exact, branches, strict=True)):
            chosen, otherwise = ([*found, x + by][0] for found, x in zip(exact, branches, strict=True))
            return [where(condition, chosen, otherwise)]
    # Factors that are each a known distance from 1 have logs that keep their digits.
    is_product = rest.op in ("multiply", "divide", "sqrt")
    if in_logs and by < 0 and is_product and all(_shifted(arg, by) for arg in rest.args):
        return [where(rest > 0.5, expm1(log(rest)), rest - 1)]
    return []


def rearranged(formula: Formula, as_log: bool = False) -> Formula:
    """A formula for the same value, or for its log, that keeps more of its digits in the tails."""
    rearranging = _Rearranging()
    return rearranging.log(formula) if as_log else rearranging.value(formula)


class _Rearranging:
    """Each method takes a formula as it was built, and gives a rearranged one."""

    def __init__(self) -> None:
        self._values: dict[Formula, Formula] = {}
        self._sizes: dict[Formula, Formula] = {}
        self._signs: dict[Formula, Formula] = {}

    def value(self, x: Formula) -> Formula:
        for part in in_order([x], self._values):
            if part not in self._values:
                self._values[part] = self._value(part)
        return self._values[x]

    def _value(self, x: Formula) -> Formula:
        if x.op in ("log", "log1p"):
            return self.log(_argument_of(x))
        if x.op == "raised":
            return exp(self.size(x))
        args = [self._values[arg] for arg in x.args]
        if x.op in ("exp", "expm1", "call", *_SIGMOIDS):
            args = list(map(_level_if_infinite, args))
        if x.op in _SIGMOIDS:
            return _SIGMOIDS[x.op][0](*args)
        return apply(x.op, *args, detail=x.detail) if args else x

    def log(self, x: Formula) -> Formula:
        size = self.size(x)
        return where(self.sign(x) < 0, where(size < _LOG_RESIDUE, -math.inf, math.nan), size)

    def sign(self, x: Formula) -> Formula:
        """1 or -1, even where the value underflows."""
        if x not in self._signs:
            self._signs[x] = self._sign(x)
        return self._signs[x]

    def _sign(self, x: Formula) -> Formula:
        if x.positive or x.op == "raised" or (x.op == "multiply" and x.args[0] is x.args[1]):
            return ONE
        if x.op in ("multiply", "divide"):
            return self.sign(x.args[0]) * self.sign(x.args[1])
        if x.op == "where":
            return where(self.value(x.args[0]), *map(self.sign, x.args[1:]))
        if x.op == "add" and self.sign(x.args[0]) is self.sign(x.args[1]):
            return self.sign(x.args[0])
        if x.op == "subtract" and x.args[0] is ZERO:
            return -self.sign(x.args[1])
        if x.op in ("expm1", *_SIGMOIDS):
            return self.sign(x.args[0])
        if x.op in ("log", "log1p") and (excess := _shifted(_argument_of(x), -1, in_logs=False)):
            return self.sign(excess[0])
        return where(self.value(x) < 0, -1.0, 1.0)

    def size(self, x: Formula) -> Formula:
        """log |x|"""
        if x not in self._sizes:
            self._sizes[x] = self._size(x)
        return self._sizes[x]

    def _size(self, x: Formula) -> Formula:
        match x.op, x.args:
            case "multiply" | "divide", (a, b):
                return apply("add" if x.op == "multiply" else "subtract", self.size(a), self.size(b))
            case "exp", (a,):
                return self.value(a)
            case "raised", (a,):
                far = math.log(2) + self.value(_SIGMOIDS[x.detail][1](a))
                return where(self.value(a) > -0.5, log1p(self.value(apply(x.detail, a))), far)
            case "sqrt", (a,):
                return 0.5 * self.log(a)
            case "where", (condition, a, b):
                return where(self.value(condition), self.size(a), self.size(b))
            case "expm1", (a,):
                far = self.sign(a) * self.value(a)
                size = where(self.sign(a) < 0, 0.0, far) + where(far > 700, 0.0, log1mexp(-far))
                return where(self.size(a) < _LOG_TINY, self.size(a), size)
            case "log" | "log1p", _ if excess := _shifted(_argument_of(x), -1, in_logs=False):
                tiny = self.size(excess[0])
                return where(tiny < _LOG_TINY, tiny, log(self.sign(x) * self.value(x)))
            case "subtract", (a, b) if a is ZERO:
                return self.size(b)
            case "add" | "subtract", _ if excess := _shifted(x, -1):
                small = self.value(excess[0])
                size = log1p(small if self.sign(excess[0]) is ONE else where(small < -1, -2 - small, small))
                return where(small > 1e30, self.size(excess[0]), size)
            case "add" | "subtract", _ if excess := _shifted(x, 1):
                return self.size(1 + -excess[0])
            case "add", (a, b) if self.sign(a) is self.sign(b):
                return logaddexp(self.size(a), self.size(b))
        return Formula("log", (self.sign(x) * self.value(x),)) if x.args else log(self.sign(x) * x)


def _level_if_infinite(x: Formula) -> Formula:
    """A bound that is not used may be infinite. What comes of it must have derivatives of 0, not NaN."""
    return where(equal(x, math.inf), math.inf, where(equal(x, -math.inf), -math.inf, x)) if x.args else x


def _argument_of(logarithm: Formula) -> Formula:
    return logarithm.args[0] if logarithm.op == "log" else plus(ONE, logarithm.args[0])
