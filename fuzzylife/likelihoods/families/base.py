"""What a family must supply. docs/development.md walks through adding one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.likelihoods.algebra.formula import Formula, substitute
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
    """A lifetime law. The callables take the parameters in order: as formulas after a time, where they give a
    formula, and otherwise as NumPy arrays."""

    name: str
    parameters: tuple[Parameter, ...]
    # Its log gives both tails with all their digits. The time counts from a threshold that starts the support.
    log_cumulative_hazard: Callable[..., Formula]
    scale: Scale
    quantile: Callable[..., Any]  # takes the probability first; and tensors too, if PyMC lacks the family
    mean: Callable[..., Any]
    # A start for the search, from the mean and standard deviation of the variable of integration.
    guess: Callable[[float, float], tuple[float, ...]]
    # For each parameter (its log, if positive), given a life: the default normal prior's centre and spread,
    # and perhaps a lower bound.
    plausible: Callable[[float], tuple[tuple[float, ...], ...]]
    log_density: Callable[..., Formula] | None = None  # if the cumulative hazard's derivative will not do
    positive: bool = True  # whether the formulas hold only after time 0, or on the whole real line
    at_zero: float | None = None  # the log density at 0, if that is not its limit
    gentle: bool = True  # whether the density is analytic, with one mode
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

    @cached_property
    def law(self) -> Law:
        params = parameters_for([parameter.positive for parameter in self.parameters])
        whole = self.part(*params)
        valid = all_above(params, [parameter.lowest for parameter in self.parameters])
        shift = {} if whole.origin is None else {TIME: TIME - params[whole.origin]}
        return Law(params, whole, valid, breaks_in(*substitute([whole.log_density], shift)), gentle=self.gentle)

    def part(self, *params: Formula) -> Part:
        time = AGE if self.positive else TIME
        hazard = self.log_cumulative_hazard(time, *params)
        density = self.log_density(time, *params) if self.log_density else density_from(hazard)
        part = after_zero(density, hazard, self.at_zero) if self.positive else Part(density, hazard)
        starts = self.threshold and not self.threshold.is_end
        return part._replace(origin=self.names.index(self.threshold.name)) if self.threshold and starts else part

    @property
    def scale_index(self) -> int:
        return self.names.index(self.scale.name)

    def to_predictor(self, value: Any) -> Any:
        return self.scale.sign * np.log(value) if self.parameters[self.scale_index].positive else value

    def from_predictor(self, eta: Any, exp: Callable[[Any], Any] = np.exp) -> Any:
        return exp(self.scale.sign * eta) if self.parameters[self.scale_index].positive else eta
