"""What a command asks of each fit, and the rows that answer it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.derived.outlives import outlives
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.conditions import describe_conditions, describe_forecast
from fuzzylife.models.model import Model
from fuzzylife.predictions.forecasts.cohorts import Units, keywords_for_units
from fuzzylife.predictions.forecasts.fleet import describe_counted
from fuzzylife.results.result import Result

_MOST_FACTORS = 12
_FAILURES_EACH, _ENOUGH_FAILURES = 10, 60  # for each free parameter; and however many those are

# From a fit, and `level=` and the like: a table with one row, or a fuzzy number.
Question = Callable[..., Any]


@dataclass(frozen=True)
class OfUnit:
    """A Question that one of a fit's predictions answers."""

    method: str
    arguments: tuple[Any, ...]
    unit: dict[str, Any]

    def __call__(self, fit: Any, **options: Any) -> Any:
        return getattr(fit, self.method)(*self.arguments, **self.unit, **options)


@dataclass(frozen=True, eq=False)
class Questions:
    level: float
    at: Mapping[str, Any] | None  # the predictions' conditions; None if there are no predictions
    times: Sequence[float] = ()
    given: FuzzyArray | None = None
    horizons: Sequence[float] = ()
    units: Units = None  # in service, if they are not the data's survivors
    warranty: float | None = None
    sales: Mapping[float, int] = field(default_factory=dict)
    counted: Mapping[str, Any] = field(default_factory=dict)  # the facts of a forecast's fleet
    new_unit: bool = False
    side: str | None = None
    point: str | None = None  # for the posterior
    interval: str | None = None  # for the MLE

    def where(self, model: Model) -> str:
        """The predictions' conditions, in words."""
        return "" if self.at is None else describe_conditions(model, self.at)

    def fleet_where(self, model: Model) -> str:
        """The same for a forecast, if the model has conditions."""
        return describe_forecast(model, self.units, bool(self.sales), self.fleet_conditions(model))

    def fleet_conditions(self, model: Model) -> dict[str, Any]:
        """Those of a forecast."""
        at = self.at or {}
        return dict(at if self.sales else keywords_for_units(model, self.units, at))

    def fleet_options(self, model: Model) -> dict[str, Any]:
        """A forecast's keywords."""
        return {"warranty": self.warranty, "sales": self.sales, **self.fleet_conditions(model)}

    @property
    def fleet_counted(self) -> str:
        """Which failures the forecasts count, in words that follow "failures"."""
        return describe_counted(self.counted, max(self.horizons)) if self.horizons else ""

    def label(self, model: Model, what: str) -> str:
        whose = "system " * bool(model._likelihood.causes)
        return whose + what + self._age

    @property
    def _age(self) -> str:
        return "" if self.given is None else f", given {self.given._knots.describe()}"

    def of_unit(self, method: str, *arguments: Any, **own: Any) -> Question:
        """About one unit, under the conditions and at the age that were asked for."""
        unit = {**(self.at or {}), "given": self.given, **own}
        return OfUnit(method, arguments, unit)

    def predictions(self, model: Model) -> Iterator[tuple[str, Question]]:
        """Each with its label."""
        if self.at is not None:
            yield self.label(model, "B10 life"), self.of_unit("quantile", 0.1)
            yield self.label(model, "mean life"), self.of_unit("mean_life")
            for t in self.times:
                yield self.label(model, f"reliability at {t:g}"), self.of_unit("survival", t)
                for cause in model._likelihood.causes:
                    label = f"failed of {cause} by {t:g}{self._age}"
                    yield label, self.of_unit("cumulative_incidence", t, cause=cause)
        yield from self.factors(model)

    def factors(self, model: Model) -> Iterator[tuple[str, Question]]:
        """Of acceleration, from each tested stress to the use stress."""
        if isinstance(model, Accelerated) and model.use and len(model._stress.levels) <= _MOST_FACTORS:
            for stress in model._stress.levels.to_dict("records"):
                yield f"acceleration at {', '.join(map(str, stress.values()))}", _factor(stress)

    def forecasts(self, model: Model) -> Iterator[tuple[str, Question]]:
        for horizon in self.horizons:
            for cause in None, *model._likelihood.causes:
                label = "failures" + f" of {cause}" * (cause is not None) + f" within {horizon:g}"
                yield label, _forecast(horizon, self.units, cause=cause, **self.fleet_options(model))

    def against(self, rival: Result[Model]) -> Question:
        return lambda fit, **options: outlives(fit, rival, **(self.at or {}), **options)


def _factor(stress: dict[str, Any]) -> Question:
    return lambda fit, **options: fit.acceleration_factor(stress, **options)


def _forecast(horizon: float, units: Units, **own: Any) -> Question:
    return lambda fit, **options: fit.forecast(horizon, units, **own, **options)


def few_failures(model: Model) -> str:
    """In words, if the failures are too few for intervals that assume a large sample; or else nothing."""
    data, target = model.data, model._target
    free = [target.likelihood.parameters[i] for i in target.free]
    failures = data.count * ~data.censored
    tallies = {"": (failures.sum(), len(free))}
    for cause in target.likelihood.causes:
        own = sum(parameter.label == cause for parameter in free)
        tallies[f" of cause {cause}"] = failures[np.array(data.cause == cause)].sum(), own
    for whose, (count, parameters) in tallies.items():
        if count < min(_FAILURES_EACH * parameters, _ENOUGH_FAILURES):
            return f"{count} failure{'s' * int(count != 1)}{whose}"
    return ""
