"""A formula as a graph of operations on floats, built by running ordinary arithmetic on `Formula` objects.

PyTensor does this too, but takes seconds to load and to compile, and an MLE needs neither.
"""

import math
import operator
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, Union

import numpy as np

Term: TypeAlias = Union["Formula", float]
_made: "weakref.WeakValueDictionary[Any, Formula]" = weakref.WeakValueDictionary()
_making = threading.RLock()
STATED = "stated"  # the detail of a comparison that a user wrote, at which the value may not be smooth


class Linked(NamedTuple):
    address: int
    context: int = 0
    owner: Any = None  # what must live for as long as those two are used


class External(Protocol):
    """A C function, `void(context, lanes, cells)`. It fills a row of `cells` with its value, and one with
    each partial derivative if it `has_partials`, after the rows that hold its arguments."""

    @property
    def name(self) -> str: ...

    @property
    def has_partials(self) -> bool: ...

    def exact_partial(self, result: "Formula", k: int) -> "Formula | None":
        """The derivative in the k-th argument, of a result whose partials it does not give; or None."""

    def link(self) -> Linked:
        """Where it is in this process."""


class Input(NamedTuple):
    name: str
    positive: bool = False


class Formula:
    """Equal formulas are one object, so shared parts are computed once. A comparison is 1 or 0, and the
    base of a power must be positive.

    `detail` is a number's value, an `Input`, the `External` of a call, which result of a call this is, or
    whether a comparison is `STATED`.
    """

    __slots__ = ("__weakref__", "args", "detail", "op", "positive")

    op: str
    args: tuple["Formula", ...]
    detail: Any
    positive: bool  # whether it is known never to be negative

    def __new__(cls, op: str, args: tuple["Formula", ...] = (), detail: Any = None) -> "Formula":
        key = op, args, detail.hex() if op == "number" else detail
        with _making:
            if (made := _made.get(key)) is None:
                made = super().__new__(cls)
                made.op, made.args, made.detail = op, args, detail
                made.positive = _is_positive(op, args, detail)
                _made[key] = made
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.op, self.args, self.detail)

    def __bool__(self) -> bool:
        raise TypeError("a formula has no value yet: branch with where()")

    def __add__(self, other: Term) -> "Formula":
        return apply("add", self, other)

    def __sub__(self, other: Term) -> "Formula":
        return apply("subtract", self, other)

    def __mul__(self, other: Term) -> "Formula":
        return apply("multiply", self, other)

    def __truediv__(self, other: Term) -> "Formula":
        return apply("divide", self, other)

    def __rsub__(self, other: Term) -> "Formula":
        return apply("subtract", other, self)

    def __rtruediv__(self, other: Term) -> "Formula":
        return apply("divide", other, self)

    def __pow__(self, other: Term) -> "Formula":
        return exp(other * log(self))

    def __rpow__(self, other: Term) -> "Formula":
        return exp(self * log(other))

    def __neg__(self) -> "Formula":
        return apply("multiply", -1.0, self)

    def __abs__(self) -> "Formula":
        return where(self < 0, -self, self)

    def __lt__(self, other: Term) -> "Formula":
        return apply("less", self, other)

    def __gt__(self, other: Term) -> "Formula":
        return apply("less", other, self)

    def __le__(self, other: Term) -> "Formula":
        return apply("at_most", self, other)

    def __ge__(self, other: Term) -> "Formula":
        return apply("at_most", other, self)

    def __and__(self, other: Term) -> "Formula":
        return where(self, other, 0.0)

    def __or__(self, other: Term) -> "Formula":
        return where(self, 1.0, other)

    __radd__, __rmul__ = __add__, __mul__

    # NumPy's functions of these names call them, so code that was written for arrays can make a formula.
    def exp(self) -> "Formula":
        return exp(self)

    def log(self) -> "Formula":
        return log(self)

    def log1p(self) -> "Formula":
        return log1p(self)


def _is_positive(op: str, args: tuple[Formula, ...], detail: Any) -> bool:
    if op in ("add", "multiply", "divide", "log1p", "expm1"):
        return all(arg.positive for arg in args)
    return op in ("exp", "sqrt") or (op == "number" and detail > 0) or (op == "input" and detail.positive)


def as_formula(term: Term) -> Formula:
    return term if isinstance(term, Formula) else Formula("number", (), float(term) + 0.0)


def variable(name: str, positive: bool = False) -> Formula:
    return Formula("input", (), Input(name, positive))


ZERO, ONE, _MINUS_ONE = as_formula(0), as_formula(1), as_formula(-1)
COMPARISONS = {"less": operator.lt, "at_most": operator.le, "equal": operator.eq}
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", "sqrt")},
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "floor")},
    **COMPARISONS,
}


def apply(op: str, *terms: Term, detail: Any = None) -> Formula:
    """An operation's result, simplified where that is plain."""
    args = tuple(map(as_formula, terms))
    if op in _ON_NUMBERS and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return as_formula(_ON_NUMBERS[op](*(arg.detail for arg in args)))
    simpler = _simpler(op, *args) if op != "call" else None
    return Formula(op, args, detail) if simpler is None else simpler


def _simpler(op: str, a: Formula, b: Formula = ZERO, c: Formula = ZERO) -> Formula | None:
    if op == "where":
        return (b if a.detail else c) if a.op == "number" else b if b is c else None
    if (op in ("add", "subtract") and b is ZERO) or (op in ("multiply", "divide") and b is ONE):
        return a
    if (op == "add" and a is ZERO) or (op == "multiply" and a is ONE):
        return b
    if (op in ("multiply", "divide") and a is ZERO) or (op == "multiply" and b is ZERO):
        return ZERO
    if op in ("subtract", "divide") and a is b:
        return ZERO if op == "subtract" else ONE
    if op == "multiply" and a is _MINUS_ONE and b.op == "multiply" and b.args[0] is _MINUS_ONE:
        return b.args[1]
    if op == "log" and a.op == "exp":
        return a.args[0]
    if op == "log" and a.op in ("multiply", "divide") and any(arg.positive for arg in a.args):
        # In logs, a user's product or power stays finite far into a tail.
        return apply("add" if a.op == "multiply" else "subtract", *map(log, a.args))
    return None


def where(condition: Term, chosen: Term, otherwise: Term) -> Formula:
    """The branch that is not taken may be NaN: it spoils neither the value nor a derivative."""
    return apply("where", condition, chosen, otherwise)


def equal(a: Term, b: Term) -> Formula:
    return apply("equal", a, b)


def exp(x: Term) -> Formula:
    return apply("exp", x)


def expm1(x: Term) -> Formula:
    return apply("expm1", x)


def log(x: Term) -> Formula:
    return apply("log", x)


def log1p(x: Term) -> Formula:
    return apply("log1p", x)


def sqrt(x: Term) -> Formula:
    return apply("sqrt", x)


def floor(x: Term) -> Formula:
    return apply("floor", x)


def call(function: External, *terms: Term) -> Formula:
    return apply("result", apply("call", *terms, detail=function), detail=0)


def log1mexp(x: Formula) -> Formula:
    """log(1 - e^x), for x <= 0"""
    return where(x > -math.log(2), log(-expm1(x)), log1p(-exp(x)))


def logaddexp(a: Formula, b: Formula) -> Formula:
    high, low = where(a < b, b, a), where(a < b, a, b)
    return high + where(low - high > -700, log1p(exp(low - high)), 0.0)


def polynomial(x: Formula, coefficients: Sequence[float]) -> Formula:
    """The constant comes first. By Estrin's scheme, in which the products need not wait for each other."""
    terms = [as_formula(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [low + x * high for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def in_order(results: Iterable[Formula], known: Any = ()) -> list[Formula]:
    """Every part of these formulas, each after its arguments. It does not look inside those in `known`."""
    order: dict[Formula, None] = {}
    waiting = [(result, False) for result in results][::-1]
    while waiting:
        formula, opened = waiting.pop()
        if opened or formula in known:
            order[formula] = None
        elif formula not in order:
            waiting += [(formula, True), *((arg, False) for arg in formula.args[::-1])]
    return list(order)


def substitute(results: Iterable[Formula], given: Mapping[Formula, Term]) -> list[Formula]:
    results, new = list(results), {old: as_formula(term) for old, term in given.items()}
    for part in in_order(results, given):
        if part not in new:
            args = [new[arg] for arg in part.args]
            new[part] = apply(part.op, *args, detail=part.detail) if args else part
    return [new[result] for result in results]


def depending_on(results: Iterable[Formula], inputs: Iterable[Formula]) -> set[Formula]:
    """The parts of these formulas that change with any of the inputs."""
    found = set(inputs)
    for part in in_order(results):
        if not found.isdisjoint(part.args):
            found.add(part)
    return found
