"""The figures of a fit that every report shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.results.result import Result
from fuzzylife.models.accelerated import Accelerated, stress_of
from fuzzylife.models.base import Model, subject_of

_MOST_FACTORS = 12


class Cut(NamedTuple):
    alpha: float
    lower: float
    upper: float
    proven: bool


@dataclass(frozen=True, eq=False)
class Shown:
    result: Result[Model] | FuzzyEstimate[Model]
    summary: pd.DataFrame
    predictions: dict[str, pd.Series]  # by label: estimate, lower and upper
    at: Mapping[str, Any] | None  # the predictions' conditions; None if there are no predictions
    warnings: list[str]
    alphas: Sequence[float] = ()  # a fuzzy estimate's

    @property
    def where(self) -> str:
        covariates = (self.at or {}).get("covariates", {})
        values = [f"{name} = {value}".removesuffix(".0") for name, value in covariates.items()]
        return ", ".join(values + ["a new group"] * ("new_group" in (self.at or {})))

    @property
    def interval(self) -> str:
        """The kind of interval, in words."""
        return self.summary.columns.name.partition(";")[0]

    def parameter(self, name: str) -> pd.Series:
        """In the form of `predictions`."""
        return _row(self.summary, self.summary.index.get_loc(name))

    def predicted(self, quantity: str, point: float) -> pd.Series:
        """One more, in the form of `predictions`."""
        predict, at = getattr(self.result, quantity), self.at or {}
        if self.alphas:
            return _cuts(predict(point, **at), self.alphas)
        return _row(predict(point, self.summary.attrs["level"], **at), 0)


def show(
    result: Result[Model],
    level: float,
    at: Mapping[str, Any] | None,
    times: Sequence[float],
    warnings: list[str],
) -> Shown:
    """Predictions are made under the conditions `at`, and left out if that is None."""
    predictions = {
        label: _row(table, 0) for label, table in _predicted(result, at, times, level=level).items()
    }
    if labels := _factor_labels(result.model):
        factors = result.acceleration_factor(None, level)
        predictions.update({label: _row(factors, k) for k, label in enumerate(labels)})
    return Shown(result, result.summary(level), predictions, at, warnings)


def _row(table: pd.DataFrame, place: int) -> pd.Series:
    """With `median` if its estimate is one."""
    row = table.iloc[place]
    return pd.Series({**row, "median": True}) if row.name in table.attrs.get("medians", ()) else row


def show_cuts(
    result: FuzzyEstimate[Model],
    alphas: Sequence[float],
    at: Mapping[str, Any] | None,
    times: Sequence[float],
    warnings: list[str],
) -> Shown:
    """For a fuzzy estimate: `estimate` is the core's middle, and the interval the widest of `cuts`."""
    numbers = _predicted(result, at, times)
    if labels := _factor_labels(result.model):
        numbers.update(zip(labels, result.acceleration_factor(), strict=True))
    summary = pd.DataFrame({name: _cuts(number, alphas) for name, number in result.params.items()}).T
    summary.columns.name, summary.attrs["interval"] = "cuts, not a probability", f"cut at {alphas[0]:g}"
    predictions = {label: _cuts(number, alphas) for label, number in numbers.items()}
    return Shown(result, summary, predictions, at, warnings, alphas)


def _cuts(number: Extended, alphas: Sequence[float]) -> pd.Series:
    cuts = [Cut(a, float(number.cut(a)[0]), float(number.cut(a)[1]), all(number.proven(a))) for a in alphas]
    middle = sum(map(float, number.cut(1))) / 2
    return pd.Series({"estimate": middle, "lower": cuts[0].lower, "upper": cuts[0].upper, "cuts": cuts})


def _predicted(
    result: Result[Model] | FuzzyEstimate[Model],
    at: Mapping[str, Any] | None,
    times: Sequence[float],
    **level: Any,
) -> dict[str, Any]:
    if at is None:
        return {}
    causes, options = subject_of(result.model).target.scheme.causes, {**level, **at}
    whose = "system " * bool(causes)
    found = {
        f"{whose}B10 life": result.quantile(0.1, **options),
        f"{whose}mean life": result.mean_life(**options),
    }
    for t in times:
        found[f"{whose}reliability at {t:g}"] = result.survival(t, **options)
        for cause in causes:
            found[f"failed of {cause} by {t:g}"] = result.cumulative_incidence(t, cause=cause, **options)
    return found


def _factor_labels(model: Model) -> list[str]:
    if not isinstance(model, Accelerated) or not model.use or len(stress_of(model).levels) > _MOST_FACTORS:
        return []
    levels = stress_of(model).levels.to_dict("list").values()
    return [f"acceleration at {', '.join(map(str, stress))}" for stress in zip(*levels, strict=True)]
