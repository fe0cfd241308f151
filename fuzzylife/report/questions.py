"""What is asked of each fit, and the rows that answer it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.derived.derive import derive
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.models.parts.conditions import describe_conditions, describe_forecast, each_condition
from fuzzylife.predictions.conditions import views_of
from fuzzylife.predictions.forecasts.cohorts import Units, keywords_for_units
from fuzzylife.predictions.forecasts.fleet import Fleet, describe_counted, horizons_from
from fuzzylife.running.warning import collected_warnings

_MOST_FACTORS = _MOST_CONDITIONS = 12
_B_LIVES_OF_PAGE = (1, 5, 10, 50)
OUTLIVES = "outlives the other"

# From a fit, and `level=` and the like: a table with one row, or a fuzzy number.
Question = Callable[..., Any]
Row = tuple[str, Question]  # with its label


@dataclass(frozen=True)
class OfUnit:
    """A Question that one of a fit's predictions answers."""

    method: str
    arguments: tuple[Any, ...]
    unit: dict[str, Any]

    def __call__(self, fit: Any, **options: Any) -> Any:
        return getattr(fit, self.method)(*self.arguments, **self.unit, **options)


@dataclass(frozen=True)
class Derived:
    """A Question that `derive` answers."""

    function: Callable[[Any], Any]
    method: str = ""  # shared by questions that ask one quantity at several points

    def __call__(self, fit: Any, **options: Any) -> Any:
        return derive(self.function, fit, **options)


def has_cure(model: Model) -> bool:
    return any(family.has_cure for family in model._likelihood.laws.families)


def components_of(model: Model) -> range:
    return range(1, 1 + (parts.count if (parts := model._likelihood.components) else 0))


@dataclass(frozen=True, eq=False)
class Questions:
    level: float
    at: Mapping[str, Any] | None  # the predictions' conditions, each one value or several; or None for none
    times: Sequence[float] = ()
    b_lives: Sequence[float] = ()  # as percents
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
    is_for_page: bool = False  # which has room for more rows than the terminal
    suffix: str = ""  # of each label, to tell one of several conditions from the others

    def checked(self, model: Model) -> "Questions":
        """With its forecast's facts. Bad questions are refused now, and not after a fit."""
        if wrong := [percent for percent in self.b_lives if not 0 < percent < 100]:
            raise ValueError(f"a B-life is a percent above 0 and below 100, such as 10, not {wrong[0]:g}")
        if self.at is not None:
            views_of(model, self.at, self.given)
        if (count := len(self.each(model))) > _MOST_CONDITIONS:
            raise ValueError(f"there is room for {_MOST_CONDITIONS} sets of conditions, not {count}")
        if not self.horizons:
            return self
        horizons_from(self.horizons)
        if count > 1 and self.fleet_conditions(model).keys() - {"new_group"}:
            raise ValueError("this forecast's units are under one set of conditions: give one value for each")
        with collected_warnings():  # the forecast itself gives them
            fleet = Fleet(model, self.units, None, self.fleet_conditions(model), self.warranty, self.sales)
        return replace(self, counted=fleet.facts)

    def each(self, model: Model) -> list["Questions"]:
        """The same questions under each one of the conditions."""
        if self.at is None:
            return []
        own = [replace(self, at=at) for at in each_condition(model, self.at)]
        return [replace(one, suffix=f" at {one.where(model)}") for one in own] if own[1:] else own

    def where(self, model: Model) -> str:
        """The predictions' conditions in words, if there is one set of them."""
        is_one = self.at is not None and len(each_condition(model, self.at)) == 1
        return describe_conditions(model, self.at or {}) if is_one else ""

    # One unit's life, under one set of conditions.

    @property
    def main_percent(self) -> float:
        """Of the B-life that an answer quotes."""
        return self.b_lives[0] if self.b_lives else 10

    @property
    def age(self) -> str:
        return "" if self.given is None else f", given {self.given._knots.describe()}"

    def about_unit(self, label: str, method: str, *arguments: Any, **own: Any) -> Row:
        unit = {**(self.at or {}), "given": self.given, **own}
        return label + self.age + self.suffix, OfUnit(method, arguments, unit)

    def b_life(self, model: Model, percent: float, cause: Any = None) -> Row:
        """Of the whole unit; or of one cause alone, or one component of a mixture."""
        label = f"B{percent:g} life"
        if cause is None:
            return self.about_unit(_whose(model) + label, "quantile", percent / 100)
        whose = f"cause {cause} alone" if model._likelihood.causes else f"component {cause}"
        return self.about_unit(f"{label} of {whose}", "quantile", percent / 100, cause=cause)

    def mean_life(self, model: Model) -> Row:
        return self.about_unit(f"{_whose(model)}mean life", "mean_life")

    def reliability(self, model: Model, t: float) -> Row:
        return self.about_unit(f"{_whose(model)}reliability at {t:g}", "survival", t)

    def life_of_one(self, model: Model) -> Row:
        return self.about_unit(f"{_whose(model)}life of one unit", "prediction_interval")

    def ever_fails(self) -> tuple[str, Derived]:
        unit = {**(self.at or {}), "given": self.given}
        label = f"share that ever fails{self.age}{self.suffix}"
        return label, Derived(lambda f: 1 - f.survival(math.inf, **unit))

    def b_life_of_uncured(self, percent: float) -> tuple[str, Derived]:
        unit, share = {**(self.at or {}), "given": self.given}, self.ever_fails()[1].function
        label = f"B{percent:g} life of those that fail{self.age}{self.suffix}"
        return label, Derived(lambda f: f.quantile(percent / 100 * share(f), **unit), "uncured quantile")

    def lives(self, model: Model) -> Iterator[Row]:
        """The rows whose answers are times."""
        is_cured = self.is_for_page and has_cure(model)
        # Where some never fail, a B-life past the share that was seen to fail may never be reached.
        most = 100 * np.average(~model.data.censored, weights=model.data.count) if is_cured else 100
        usual = [percent for percent in _B_LIVES_OF_PAGE if percent < most] if self.is_for_page else [10]
        for percent in self.b_lives or usual:
            yield self.b_life(model, percent)
        if not is_cured:
            yield self.mean_life(model)
        for percent in (10, 50, 90) if is_cured else ():
            yield self.b_life_of_uncured(percent)
        for cause in model._likelihood.causes if self.is_for_page or self.b_lives else ():
            yield from (self.b_life(model, percent, cause) for percent in self.b_lives or (10, 50))
        for component in components_of(model) if self.is_for_page else ():
            yield self.b_life(model, 50, component)

    def shares(self, model: Model) -> Iterator[Row]:
        """Those whose answers are shares of the units."""
        if self.is_for_page and has_cure(model):
            yield self.ever_fails()
        for t in self.times:
            yield self.reliability(model, t)
            for cause in model._likelihood.causes:
                yield self.about_unit(f"failed of {cause} by {t:g}", "cumulative_incidence", t, cause=cause)

    def predictions(self, model: Model) -> Iterator[Row]:
        """Under every set of conditions."""
        for one in self.each(model):
            yield from one.lives(model)
            yield from one.shares(model)
        yield from self.factors(model)
        yield from self.forecasts(model)

    def factors(self, model: Model) -> Iterator[Row]:
        """Of acceleration, from each tested stress to the use stress."""
        if isinstance(model, Accelerated) and model.use and len(model._stress.levels) <= _MOST_FACTORS:
            for stress in model._stress.levels.to_dict("records"):
                yield f"acceleration at {', '.join(map(str, stress.values()))}", _factor(stress)

    # The failures to come.

    def forecast(self, model: Model, horizon: float, cause: Any = None) -> Row:
        own = {"cause": cause, **self.fleet_options(model)}
        label = "failures" + f" of {cause}" * (cause is not None) + f" within {horizon:g}"
        return label, lambda fit, **options: fit.forecast(horizon, self.units, **own, **options)

    def forecasts(self, model: Model) -> Iterator[Row]:
        for horizon in self.horizons:
            yield from (self.forecast(model, horizon, cause) for cause in (None, *model._likelihood.causes))

    def fleet_conditions(self, model: Model) -> dict[str, Any]:
        at = self.at or {}
        return dict(at if self.sales else keywords_for_units(model, self.units, at))

    def fleet_options(self, model: Model) -> dict[str, Any]:
        """A forecast's keywords."""
        return {"warranty": self.warranty, "sales": self.sales, **self.fleet_conditions(model)}

    def fleet_where(self, model: Model) -> str:
        """A forecast's conditions in words, if the model has any."""
        if not self.horizons:
            return ""
        return describe_forecast(model, self.units, bool(self.sales), self.fleet_conditions(model))

    @property
    def fleet_counted(self) -> str:
        """Which failures the forecasts count, in words that follow "failures"."""
        words = describe_counted(self.counted, max(self.horizons)) if self.horizons else ""
        return re.sub(r"(?<=\d),(?=\d)", "", words)  # only the page groups digits, and it does so last


def _whose(model: Model) -> str:
    return "system " * bool(model._likelihood.causes)


def _factor(stress: dict[str, Any]) -> Question:
    return lambda fit, **options: fit.acceleration_factor(stress, **options)
