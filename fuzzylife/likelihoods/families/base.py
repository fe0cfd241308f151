"""What a family must supply. docs/development.md walks through adding one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba import types
from numba.extending import overload_method

from fuzzylife.likelihoods.numerics.jit import OPTIONS, Gradient

Density = tuple[float, Gradient, float]
Tail = tuple[bool, float, Gradient, float]


class Law(Protocol):
    """A family at given parameters: a NamedTuple whose methods numba compiles.

    Methods take a time `t`, counted from `location()`, with its log `u`. Gradients are in each real
    parameter, and in the log of each positive one. A Law may leave out the methods that have a body here.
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

    def exposure(self, t: float, u: float) -> tuple[float, Gradient]:
        """The cumulative hazard, if the law starts at 0 and has a form that vectorises; else NaN."""
        return math.nan, self.density(1.0, 0.0)[1]

    def ramp(self, start: float, stop: float, first: float, last: float) -> tuple[float, Gradient]:
        """log ∫ μ f in closed form, with μ running straight from `first` to `last`; NaN if there is none."""
        return math.nan, self.density(1.0, 0.0)[1]

    def log_mean_life(self) -> tuple[float, Gradient]:
        """The log of the mean, if the law has a `biased_tail`; the two give any straight ramp."""
        return math.nan, self.density(1.0, 0.0)[1]

    def biased_tail(self, t: float, u: float) -> Tail:
        """`tail` for the density t f(t) / mean. Its last member is not used."""
        return True, math.nan, self.density(1.0, 0.0)[1], math.nan

    def reach(self, start: float, stop: float) -> tuple[float, float]:
        """Finite ends that hold all the mass of an endless stretch, if `tail` cannot give that mass."""
        return start, stop

    def shifted(self) -> bool:
        """Whether the support starts at a parameter."""
        return False

    def location(self) -> float:
        return 0.0

    def longest(self) -> float:
        """Where the support ends. `density` should go on smoothly past it."""
        return math.inf

    def with_edge(self, gradient: Gradient, slope: float) -> Gradient:
        """The gradient, with `slope` as the derivative in the position of the support's moving edge."""
        return gradient


class Parameter(NamedTuple):
    """One of several, such as `mean[1]`, has the dimension along which they lie, and its label there."""

    name: str
    positive: bool = True
    floor: float = -math.inf  # what a parameter that is not positive must exceed
    dim: str = ""
    label: Any = None
    sets_spread: bool = False  # whether it says how far lifetimes scatter, as a shape does

    def along(self, dim: str, label: Any) -> "Parameter":
        return self._replace(name=f"{self.name}[{label}]", dim=dim, label=label)

    @property
    def stem(self) -> str:
        return self.name.removesuffix(f"[{self.label}]") if self.dim else self.name

    @property
    def lowest(self) -> float:
        return 0.0 if self.positive else self.floor


class Scale(NamedTuple):
    """The parameter that a linear predictor η moves: it is exp(sign × η) if positive, and η if real."""

    name: str
    sign: int = 1
    stretches: bool = True  # whether that multiplies every lifetime by exp(η)


class Threshold(NamedTuple):
    """The parameter at which the support starts or ends. The callables take the parameters by name."""

    name: str
    is_end: bool
    # Starts for the search, from typical times, their shares, and the data's bound on the threshold.
    starts: Callable[[Any, Any, float], list[tuple[float, ...]]]
    # Why a search that stopped there found no maximum; None if that is not known.
    runaway: Callable[[Mapping[str, float]], str | None]
    # Why the threshold's MLE is not normal although the likelihood is smooth there; None if it is.
    irregular: Callable[[Mapping[str, float]], str | None] = lambda params: None


@dataclass(frozen=True)
class Family:
    """A lifetime law. The callables take the parameters in order, as NumPy arrays."""

    name: str
    parameters: tuple[Parameter, ...]
    blank: Any  # a Law whose type alone matters: it selects the family in compiled code
    scale: Scale
    quantile: Callable[..., Any]  # takes the probability first; and tensors too, if PyMC lacks the family
    mean: Callable[..., Any]
    # A start for the search, from the mean and standard deviation of the variable of integration.
    guess: Callable[[float, float], tuple[float, ...]]
    # For each parameter (its log, if positive), given a life: the default normal prior's centre and spread,
    # and perhaps a lower bound.
    plausible: Callable[[float], tuple[tuple[float, ...], ...]]
    pymc: str = ""  # the name of PyMC's distribution, if it has one
    to_pymc: Callable[..., dict[str, Any]] = dict  # that distribution's arguments
    from_pymc: Callable[..., tuple[Any, ...]] = tuple  # the parameters, from its random variable's inputs
    any_spread: bool = True  # whether the law can shrink to any point, and spread without end
    threshold: Threshold | None = None
    # Classical estimators other than the MLE, by name: from complete samples, (samples, n), the parameters.
    estimators: Mapping[str, Callable[[Any], tuple[Any, ...]]] = field(default_factory=dict, compare=False)
    rising: tuple[str, ...] = ()  # parameters whose estimates from a complete sample rise with every time

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled by name, as its lambdas cannot be, so that models and fits can go to other processes."""
        from fuzzylife.likelihoods.families import family_named

        return family_named, (self.name,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def title(self) -> str:
        return self.name.title().replace("_", "-")

    @property
    def positive(self) -> bool:
        return self.blank.positive()

    @property
    def scale_index(self) -> int:
        return self.names.index(self.scale.name)

    def to_predictor(self, value: Any) -> Any:
        return self.scale.sign * np.log(value) if self.parameters[self.scale_index].positive else value

    def from_predictor(self, eta: Any, exp: Callable[[Any], Any] = np.exp) -> Any:
        return exp(self.scale.sign * eta) if self.parameters[self.scale_index].positive else eta


def _compile_method(name: str, signature: Callable[..., Any]) -> None:
    options = {**OPTIONS, "forceinline": not name.endswith("tail")}
    overload_method(types.BaseNamedTuple, name, jit_options=options, strict=False)(signature)


def _own(law: Any, name: str) -> Any:
    return getattr(law.instance_class, name, getattr(Law, name))


_compile_method("at", lambda self, params: _own(self, "at"))
_compile_method("positive", lambda self: _own(self, "positive"))
_compile_method("density", lambda self, t, u: _own(self, "density"))
_compile_method("tail", lambda self, t, u: _own(self, "tail"))
_compile_method("exposure", lambda self, t, u: _own(self, "exposure"))
_compile_method("ramp", lambda self, start, stop, first, last: _own(self, "ramp"))
_compile_method("log_mean_life", lambda self: _own(self, "log_mean_life"))
_compile_method("biased_tail", lambda self, t, u: _own(self, "biased_tail"))
_compile_method("reach", lambda self, start, stop: _own(self, "reach"))
_compile_method("shifted", lambda self: _own(self, "shifted"))
_compile_method("location", lambda self: _own(self, "location"))
_compile_method("longest", lambda self: _own(self, "longest"))
_compile_method("with_edge", lambda self, gradient, slope: _own(self, "with_edge"))
