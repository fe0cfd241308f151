"""What a family must supply. docs/development.md walks through adding one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.likelihoods.compiler.formula import Formula, substitute
from fuzzylife.likelihoods.integration.law import (
    AGE,
    TIME,
    Law,
    Part,
    after_zero,
    all_above,
    breaks_in,
    density_from,
    parameters_for,
)


class Parameter(NamedTuple):
    """One of several, such as `mean[1]`, has the dimension along which they lie, and its label there."""

    name: str
    positive: bool = True
    floor: float = -math.inf  # what a parameter that is not positive must exceed
    dim: str | tuple[str, ...] = ""  # or several, with a label along each
    label: Any = None
    sets_spread: bool = False  # whether it says how far lifetimes scatter, as a shape does
    is_share: bool = False  # of the units: 0 or more, and below 1
    is_pure: bool = False  # whether, though real, it is of size 1 whatever the times are
    is_multimodal: bool = False  # whether the profile likelihood of such a one may have several peaks
    ceiling: float = math.inf
    terms: tuple[str, ...] = ()  # names that stand for it with the other coefficients of a formula's term

    def along(self, dim: str | tuple[str, ...], label: Any) -> "Parameter":
        labelled = self._replace(dim=dim, label=label)
        return labelled._replace(name=self.name + labelled.subscript)

    @property
    def subscript(self) -> str:
        return f"[{', '.join(map(str, self.label)) if isinstance(self.dim, tuple) else self.label}]"

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.subscript) if self.dim else self.name

    @property
    def lowest(self) -> float:
        return 0.0 if self.positive else self.floor

    @property
    def highest(self) -> float:
        return 1.0 if self.is_share else self.ceiling


class Link(NamedTuple):
    """How a linear predictor η sets a parameter: as its logit if it is a share, as the log of its distance
    from its bound if it has one, and otherwise as it is."""

    parameter: Parameter
    sign: int = 1  # of η

    def to_predictor(self, value: Any) -> Any:
        if self.parameter.is_share:
            return np.log(value / (1 - value))
        return self.sign * (value if math.isinf(lowest := self.parameter.lowest) else np.log(value - lowest))

    def from_predictor(self, eta: Any, exp: Callable[[Any], Any] = np.exp) -> Any:
        if self.parameter.is_share:
            return 1 / (1 + exp(-eta))
        lowest = self.parameter.lowest
        return self.sign * eta if math.isinf(lowest) else lowest + exp(self.sign * eta)

    def slope(self, value: Any) -> Any:
        """In η, of what a likelihood's gradient is in: the parameter, or its log if it is positive."""
        if self.parameter.is_share:
            return 1 - value
        return (
            self.sign
            if self.parameter.positive or math.isinf(self.parameter.floor)
            else value - self.parameter.floor
        )


class Scale(NamedTuple):
    """The parameter that a linear predictor η moves: exp(sign × η) if it is positive, or else sign × η."""

    name: str
    sign: int = 1
    stretches: bool = True  # whether that multiplies every lifetime by exp(η)


class Tail(NamedTuple):
    """How far the scale's predictor lies beyond a time by which few have failed, for default priors.

    The distance goes as the `power` of the parameter that sets the spread. If that is 0, it is the log of
    the cumulative hazard there, whatever the spread.
    """

    power: float
    widening: float = 0  # the power with which its uncertainty grows, if that is another
    per_log: float = 0  # what it gains for each unit in that parameter's log
    scale: Scale | None = None  # if the family's own is one that was added to it


class Threshold(NamedTuple):
    """The parameter at which the support starts or ends. The callables take the parameters by name."""

    name: str
    is_end: bool
    # Starts for the search, from typical times, their shares, and the data's bound on the threshold.
    starts: Callable[[Any, Any, float], list[tuple[float, ...]]]
    # Why the threshold's MLE is not normal although the likelihood is smooth there; None if it is.
    irregular: Callable[[Mapping[str, float]], str | None] = lambda params: None


def law_from(
    parameters: tuple[Parameter, ...],
    log_cumulative_hazard: Callable[..., Formula],
    log_density: Callable[..., Formula] | None = None,
    *,
    positive: bool = True,
    origin: int | None = None,
    at_zero: float | None = None,
    cliff: Callable[..., Formula] | None = None,
) -> Law:
    """A built-in family's law, which must be analytic and have one mode. Each function takes a time, then
    the parameters.

    The log of the cumulative hazard gives both tails with all their digits. The log density is its derivative
    unless it is given, which a law on the real line needs. Time counts from the parameter whose index is
    `origin`, if any. `at_zero` is the log density there, if that is not its limit. `cliff` is the `Law`'s.
    """
    inputs, time = parameters_for([parameter.positive for parameter in parameters]), AGE if positive else TIME
    hazard = log_cumulative_hazard(time, *inputs)
    density = log_density(time, *inputs) if log_density else density_from(hazard)
    whole = (after_zero(density, hazard, at_zero) if positive else Part(density, hazard))._replace(
        origin=origin
    )
    valid = all_above(inputs, [parameter.lowest for parameter in parameters])
    (on_clock,) = substitute([whole.log_density], {} if origin is None else {TIME: TIME - inputs[origin]})
    return Law(
        inputs,
        whole,
        valid,
        breaks_in(on_clock),
        is_smooth=True,
        cliff=cliff(TIME, *inputs) if cliff else None,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """A lifetime law. The callables take the parameters in order, as NumPy arrays."""

    name: str
    parameters: tuple[Parameter, ...]
    law: Law
    scale: Scale
    quantile: Callable[..., Any]  # takes the probability first
    mean: Callable[..., Any]
    # A start for the search, from the mean and standard deviation of the variable of integration.
    guess: Callable[[float, float], tuple[float, ...]]
    # For each parameter (its log, if positive), given the mean of a sample with no censoring: the default
    # normal prior's centre and spread, and perhaps a lower bound.
    default_priors: Callable[[float], tuple[tuple[float, ...], ...]]
    tail: Tail | None = None  # how censoring moves the scale's prior; with none, it widens the priors
    positive: bool = True  # whether its formulas hold only after a time 0, or on the whole real line
    pymc: str = ""  # the name of PyMC's distribution, if it has one
    to_pymc: Callable[..., dict[str, Any]] = dict  # that distribution's arguments
    from_pymc: Callable[..., tuple[Any, ...]] = tuple  # the parameters, from its random variable's inputs
    any_spread: bool = True  # whether the law can shrink to any point
    splits: bool = True  # and whether it can then also spread until its mass lies at the two ends of time
    # Why a search that stopped at these parameters, by name, found no maximum; None if that is not known.
    why_no_mle: Callable[[Mapping[str, float]], str | None] = lambda params: None
    label: str = ""  # for titles, if the name will not do
    threshold: Threshold | None = None
    # Classical estimators other than the MLE, by name: from complete samples, (samples, n), the parameters.
    estimators: Mapping[str, Callable[[Any], tuple[Any, ...]]] = field(default_factory=dict)
    rising: tuple[str, ...] = ()  # parameters whose estimates from a complete sample rise with every time
    is_location_scale: bool = False  # in the time or its log; a second parameter is the spread or its inverse
    has_cure: bool = False  # whether its last parameter is the share of the units that never fail
    is_users: bool = False
    remake: tuple[Callable[..., "Family"], tuple[Any, ...]] | None = None  # a call, if it is not built in

    def __reduce__(self) -> tuple[Any, ...]:
        """Its lambdas cannot be pickled, yet models and fits must go to other processes."""
        from fuzzylife.likelihoods.families import family_named

        return self.remake or (family_named, (self.name,))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.names)})"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def title(self) -> str:
        return self.label or self.name.title().replace("_", "-")

    @property
    def is_after_zero(self) -> bool:
        """Whether no lifetime can be negative, as one may be if the support's start moves."""
        return self.positive and not (self.threshold and not self.threshold.is_end)

    @property
    def scale_index(self) -> int:
        return self.names.index(self.scale.name)

    @property
    def spread_index(self) -> int:
        return [parameter.sets_spread for parameter in self.parameters].index(True)

    @property
    def link(self) -> Link:
        """The scale's."""
        return Link(self.parameters[self.scale_index], self.scale.sign)

    def to_predictor(self, value: Any) -> Any:
        return self.link.to_predictor(value)

    def from_predictor(self, eta: Any, exp: Callable[[Any], Any] = np.exp) -> Any:
        return self.link.from_predictor(eta, exp)
