"""A fitted model: its parameters, and how any quantity becomes a table with intervals."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import one_of
from fuzzylife.likelihoods.design import Design
from fuzzylife.predictions.conditions import AVERAGE, Views, crossed, views_of
from fuzzylife.predictions.quantities import Prediction, Quantity
from fuzzylife.predictions.ratios import as_quantity, ratios_of
from fuzzylife.predictions.tables import (
    NO_INTERVAL,
    PREDICTION,
    Confidence,
    Estimates,
    confidence_from,
    estimates_table,
    labelled_table,
    length_and_shape,
    mark_medians,
)
from fuzzylife.public import public
from fuzzylife.results import archive, forecasts, questions, rows
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.fit import AnyModel, Fit, M
from fuzzylife.running.progress import waiting
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.inference.search.log_posterior import LogPosterior


class Result(Fit[M]):
    """A fitted model. Each question that it answers gives a table of `estimate`, `lower` and `upper`.

    `interval=` names one of its `interval_kinds`; the first is the default.
    """

    interval_kinds: ClassVar[tuple[str, ...]]
    _chain_count = 1  # among which any draws are divided

    survival = questions.survival
    hazard = questions.hazard
    density = questions.density
    quantile = questions.quantile
    mean_life = questions.mean_life
    cumulative_incidence = questions.cumulative_incidence
    acceleration_factor = questions.acceleration_factor
    prediction_interval = questions.prediction_interval
    forecast = forecasts.forecast
    component_probabilities = rows.component_probabilities
    true_times = rows.true_times
    score = rows.score

    def __init__(
        self, subject: M, target: LogPosterior, params: Floats, se: Floats, medians: Any = False
    ) -> None:
        """Of an estimate alone. The `subject` of a fit is its model."""
        self._hold(subject, Estimator(target, params, se, medians))

    def _hold(self: Result[AnyModel], model: AnyModel, estimator: Estimator) -> None:
        """A method that has draws or a curvature brings its own estimator."""
        super().__init__(model, estimator.target)
        self._estimator = estimator

    @property
    def params(self) -> dict[str, float]:
        """Each parameter's estimate, or its fixed value."""
        return dict(zip(self._target.names, self._estimator.params.tolist(), strict=True))

    @property
    def se(self) -> dict[str, float]:
        """Each parameter's standard error or posterior standard deviation; 0 if it is fixed."""
        return dict(zip(self._target.names, self._estimator.se.tolist(), strict=True))

    @public
    def summary(
        self,
        level: float = 0.95,
        interval: str | None = None,
        *,
        side: str | None = None,
        point: str | None = None,
    ) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `se`, `lower` and `upper`.

        Parameters
        ----------
        level, interval, side, point
            As for `survival`.
        """
        asked, (estimate, medians) = (
            self._confidence(level, interval, side),
            self._estimator.parameter_points(self._is_median(point)),
        )
        with waiting(_finding(asked)):
            lower, upper = self._estimator.bounds(asked)
        columns = {"estimate": estimate, "se": self._estimator.se, "lower": lower, "upper": upper}
        return labelled_table(columns, pd.Index(self._target.names, name="parameter"), asked, medians)

    @public
    def intervals(
        self,
        level: float = 0.95,
        interval: str | None = None,
        *,
        side: str | None = None,
        point: str | None = None,
    ) -> pd.DataFrame:
        """A row for each parameter and kind of interval, with the interval's `length` and `shape`.

        The shape is (upper - estimate) / (estimate - lower), and 1 if the interval is symmetric.

        Parameters
        ----------
        level, interval, side, point
            As for `survival`.
        """
        each = [self._confidence(level, kind, side) for kind in ([interval] if interval else self._listed())]
        with waiting("Finding the intervals"):
            bounds = [self._estimator.bounds(asked) for asked in each]
        lower, upper = np.stack(bounds, axis=-1).reshape(2, -1)
        estimate, medians = self._estimator.parameter_points(self._is_median(point))
        estimate = np.repeat(estimate, len(each))
        length, shape = length_and_shape(estimate, lower, upper)
        columns = {"estimate": estimate, "lower": lower, "upper": upper, "length": length, "shape": shape}
        kinds = [asked.kind for asked in each]
        index = pd.MultiIndex.from_product([self._target.names, kinds], names=["parameter", "interval"])
        table = labelled_table(columns, index, each[0]._replace(kind="intervals") if each[1:] else each[0])
        return mark_medians(table, pd.Index(self._target.names), medians)

    @public
    def ratios(
        self,
        level: float = 0.95,
        interval: str | None = None,
        *,
        side: str | None = None,
        point: str | None = None,
    ) -> pd.DataFrame:
        """A row for each of a regression's coefficients: the factor that a rise of 1 in its column brings.

        The column `of` says what that multiplies: "hazards" or "lives", or a parameter with a formula of its
        own. Intercepts are left out, and so are coefficients that add to a parameter, as to a normal's `mu`.

        Parameters
        ----------
        level, interval, side, point
            As for `survival`.
        """
        asked, ratios = self._confidence(level, interval, side), ratios_of(self._model)
        size, index = self._estimator.chunk(asked), pd.Index([each.name for each in ratios], name="ratio")
        parts = [as_quantity(ratios[i : i + size]) for i in range(0, len(ratios), size)]
        table = self._tabulate(index, parts, asked, point)
        table["of"] = [each.of for each in ratios]
        table.attrs.pop("unit", None)
        return table

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to `path`: one netCDF file, with the data and the model, that `fl.load` opens.

        ArviZ opens it too.
        """
        facts, own = self._state()
        own.update(estimate=(("parameter",), self._estimator.params), se=(("parameter",), self._estimator.se))
        with waiting("Saving the fit"):
            archive.save(
                path,
                self._model,
                self._estimator.params,
                {"method": self.method, **facts},
                own,
                self._groups(),
            )

    def _predict(
        self, prediction: Prediction, asked: Confidence, point: str | None, given: Any, at: Mapping[str, Any]
    ) -> pd.DataFrame:
        (points, quantity), (conditions, views, design) = prediction, self._views(at, given)
        size = self._estimator.chunk(asked)
        chunks = [points[i : i + size].to_numpy() for i in range(0, len(points), size)]
        is_new, is_mixed = bool(design and design.new_group), at.get(AVERAGE) is not None
        parts = [quantity(view, chunk) for view in views for chunk in chunks]
        parts = [each._replace(of_new_groups=is_new, may_turn=is_mixed) for each in parts]
        return self._tabulate(crossed(conditions, points), parts, asked, point)

    def _tabulate(
        self, index: pd.Index, parts: list[Quantity], asked: Confidence, point: str | None
    ) -> pd.DataFrame:
        is_median = self._is_median(point)
        with waiting(_finding(asked)), np.errstate(all="ignore"):
            found = [self._estimator.estimate(part, asked, is_median) for part in parts]
            # One quantity has one kind of estimate: a mean could lie above the next row's median.
            if is_median := any(each.medians for each in found):
                found = [
                    each if each.medians else self._estimator.estimate(part, asked, True)
                    for part, each in zip(parts, found, strict=True)
                ]
        figures = np.hstack([each.figures for each in found])
        shown = asked._replace(kind=self._estimator.prediction_kind(asked.kind, parts[0]))
        limits = np.hstack(
            [
                np.broadcast_to(part.limits, each.figures[1:].shape)
                for part, each in zip(parts, found, strict=True)
            ]
        )
        return estimates_table(index, Estimates(figures, is_median), shown, limits, self._model.data.unit)

    def _predicted(
        self, index: pd.Index, found: Estimates, asked: Confidence, limits: tuple[float, Any]
    ) -> pd.DataFrame:
        shown = asked if asked.kind == NO_INTERVAL else asked._replace(kind=PREDICTION)
        return estimates_table(index, found, shown, limits, self._model.data.unit)

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        """What rebuilds this result from its model."""
        return {}, {}

    def _groups(self) -> dict[str, Any]:
        """ArviZ's groups."""
        return {}

    def _confidence(self, level: float, interval: str | None, side: str | None = None) -> Confidence:
        return confidence_from(level, interval, side, self.method, self.interval_kinds)

    def _listed(self) -> tuple[str, ...]:
        """The kinds that `intervals()` lists unasked."""
        return self.interval_kinds

    def _is_median(self, point: str | None) -> bool:
        if point is None:
            return self._estimator.points[:1] == ("median",)
        if not self._estimator.points:
            raise ValueError(f"point= is for a posterior: the {self.method} has one estimate")
        return one_of(point, "point", self._estimator.points) == "median"

    def _views(self, at: Mapping[str, Any], given: Any) -> Views:
        with waiting("Setting up the conditions"):
            self._require_laws((views := views_of(self._model, at, given)).design)
        return views

    def _require_laws(self, *designs: Design | None) -> None:
        """A built-in model has a law under any conditions. One that a user declared may not."""
        for design in designs if self._target.landscape.written_prior else ():
            if design and design.new_group and not self._estimator.points:
                raise ValueError(
                    f"a new group is drawn from the priors, which the {self.method} lacks: use sample()"
                )
            sets = self._estimator.params[None] if self._estimator.draws is None else self._estimator.draws
            self._target.likelihood.laws_at(design).require_valid(sets, "the fit's")

    def _brief(self) -> pd.DataFrame:
        return self.summary()

    def _predictive(self, level: float, interval: str | None, side: str | None) -> Confidence:
        asked = self._confidence(level, interval, side)
        return self._estimator.predictive(asked, self.interval_kinds[0], interval is not None)


def _finding(asked: Confidence) -> str:
    return "Predicting" if asked.kind == NO_INTERVAL else f"Finding the {asked.kind} intervals"
