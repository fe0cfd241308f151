"""What a family must supply. docs/development.md walks through adding one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numba import types
from numba.extending import overload_method

from fuzzylife.likelihoods.numerics.jit import OPTIONS, Gradient

Density = tuple[float, Gradient, float]
Tail = tuple[bool, float, Gradient, float]


class Law(Protocol):
    """A family at given parameters: a NamedTuple of floats whose methods numba compiles.

    Methods take a time `t` with its log `u`. Gradients are in each real parameter, and in the log of each
    positive one. A law may also have the methods of `_Defaults`.
    """

    def at(self, params: Any) -> "Law":
        """The law with these parameters, and whatever is worth computing once."""

    def positive(self) -> bool:
        """Whether the support is t > 0, where integrals run over log t, or the real line."""

    def density(self, t: float, u: float) -> Density:
        """log f, its gradient, and the steepness.

        The density of the variable of integration must have one mode. The steepness bounds the 16th root
        of its 16th derivative, relative to itself: it says how narrow a quadrature panel must be.
        """

    def tail(self, t: float, u: float) -> Tail:
        """Whether the nearer tail is the upper, its log, the gradient of that, and log(f / tail)."""


class _Defaults:
    """The methods that a Law need not have."""

    def ramp(self: Any, start: float, stop: float, first: float, last: float) -> tuple[float, Gradient]:
        """log ∫ μ f in closed form, with μ running straight from `first` to `last`; NaN if there is none."""
        return math.nan, self.density(1.0, 0.0)[1]

    def reach(self: Any, start: float, stop: float) -> tuple[float, float]:
        """Finite ends that hold all the mass of an endless stretch, if `tail` cannot give that mass."""
        return start, stop


class Parameter(NamedTuple):
    """One of several, such as `mean[1]`, has the dimension along which they lie, and its label there."""

    name: str
    positive: bool = True
    dim: str = ""
    label: Any = None

    def along(self, dim: str, label: Any) -> "Parameter":
        return Parameter(f"{self.name}[{label}]", self.positive, dim, label)

    @property
    def stem(self) -> str:
        return self.name.partition("[")[0]


@dataclass(frozen=True)
class Family:
    """A lifetime law. The callables take the parameters in order, as NumPy arrays."""

    name: str
    parameters: tuple[Parameter, ...]
    law: Any  # the Law's class
    quantile: Callable[..., Any]  # takes the probability first
    mean: Callable[..., Any]
    # A start for the search, from the mean and standard deviation of the variable of integration.
    guess: Callable[[float, float], tuple[float, ...]]
    # For each parameter (its log, if positive), a centre and spread for the default prior, given a life.
    plausible: Callable[[float], tuple[tuple[float, float], ...]]
    pymc: str  # the name of PyMC's distribution
    to_pymc: Callable[..., dict[str, Any]]  # that distribution's arguments
    from_pymc: Callable[..., tuple[Any, ...]]  # the parameters, from its random variable's inputs
    any_spread: bool = True  # whether the law can shrink to any point, and spread without end

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled by name, as its lambdas cannot be, so that models and fits can go to other processes."""
        from fuzzylife.likelihoods.families import family_named

        return family_named, (self.name,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def positive(self) -> bool:
        return self.blank.positive()

    @property
    def blank(self) -> Law:
        """A Law whose type alone matters: it selects the family in compiled code."""
        return self.law(*[0.0] * len(self.law._fields))


def _compile_method(name: str, signature: Callable[..., Any]) -> None:
    options = {**OPTIONS, "forceinline": name != "tail"}
    overload_method(types.BaseNamedTuple, name, jit_options=options, strict=False)(signature)


_compile_method("at", lambda self, params: self.instance_class.at)
_compile_method("positive", lambda self: self.instance_class.positive)
_compile_method("density", lambda self, t, u: self.instance_class.density)
_compile_method("tail", lambda self, t, u: self.instance_class.tail)
_compile_method(
    "ramp", lambda self, start, stop, first, last: getattr(self.instance_class, "ramp", _Defaults.ramp)
)
_compile_method("reach", lambda self, start, stop: getattr(self.instance_class, "reach", _Defaults.reach))
