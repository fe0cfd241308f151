"""What every method of fitting must supply, and the tables of its parameters."""

import os
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import one_of
from fuzzylife.inference.results import archive
from fuzzylife.inference.results.fit import Fit, M
from fuzzylife.inference.results.quantities import Quantity, of_parameter
from fuzzylife.inference.results.spread import Spread, Spreads
from fuzzylife.inference.results.tables import (
    Confidence,
    Estimates,
    confidence_from,
    labelled_table,
    length_and_shape,
    mark_medians,
)
from fuzzylife.inference.search.mode import Mode
from fuzzylife.inference.search.target import Target
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

_CHUNK = 256  # predictions made together, each for thousands of draws


class Estimator(Fit[M]):
    """A fitted model. `interval=` names one of `interval_kinds`; the first is the default."""

    interval_kinds: ClassVar[tuple[str, ...]]
    _points: ClassVar[tuple[str, ...]] = ()  # a distribution's estimates; the first is the default
    # What only some methods have.
    _draws: Floats | None = None  # equally weighted sets of all the parameters
    _mode: Mode | None = None
    _path: Floats | None = None  # of a source's own iteration

    def __init__(self, model: M, target: Target, params: Floats, se: Floats, medians: Any = False) -> None:
        super().__init__(model, target)
        self._params, self._se, self._medians = params, se, np.broadcast_to(medians, len(params))

    @property
    def params(self) -> dict[str, float]:
        """Each parameter's estimate, or its fixed value."""
        return dict(zip(self._target.names, self._params.tolist(), strict=True))

    @property
    def se(self) -> dict[str, float]:
        """Each parameter's standard error or posterior standard deviation; 0 if it is fixed."""
        return dict(zip(self._target.names, self._se.tolist(), strict=True))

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
        asked, (estimate, medians) = self._confidence(level, interval, side), self._parameter_points(point)
        lower, upper = self._bounds(asked)
        columns = {"estimate": estimate, "se": self._se, "lower": lower, "upper": upper}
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
        lower, upper = np.stack([self._bounds(asked) for asked in each], axis=-1).reshape(2, -1)
        estimate, medians = self._parameter_points(point)
        estimate = np.repeat(estimate, len(each))
        length, shape = length_and_shape(estimate, lower, upper)
        columns = {"estimate": estimate, "lower": lower, "upper": upper, "length": length, "shape": shape}
        kinds = [asked.kind for asked in each]
        index = pd.MultiIndex.from_product([self._target.names, kinds], names=["parameter", "interval"])
        table = labelled_table(columns, index, each[0]._replace(kind="intervals") if each[1:] else each[0])
        return mark_medians(table, pd.Index(self._target.names), medians)

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to `path`: one netCDF file, with the data and the model, that `fl.load` opens.

        ArviZ opens it too.
        """
        facts, own = self._state()
        own.update(estimate=(("parameter",), self._params), se=(("parameter",), self._se))
        archive.save(path, self._model, self._params, {"method": self.method, **facts}, own, self._groups())

    @property
    def _is_distribution(self) -> bool:
        """Whether it is a posterior or a prior, and so takes `point=`."""
        return bool(self._points)

    def _require_draws(self, at: Mapping[str, Any]) -> None:
        if at.get("new_group") and not self._points and self._target.landscape.written_prior:
            raise ValueError(
                f"a new group is drawn from the priors, which the {self.method} lacks: use sample()"
            )

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        """What rebuilds this result from its model."""
        return {}, {}

    def _groups(self) -> dict[str, Any]:
        """ArviZ's groups."""
        return {}

    def _confidence(self, level: float, interval: str | None, side: str | None = None) -> Confidence:
        return confidence_from(level, interval, side, self.method, self.interval_kinds)

    def _predictive(self, level: float, interval: str | None, side: str | None) -> Confidence:
        """The same for a prediction interval, whose kind says how it takes in the parameters' uncertainty."""
        asked = self._confidence(level, interval, side)
        if asked.kind != self.interval_kinds[0]:
            raise ValueError(f"a prediction interval has equal tails: leave out interval={interval!r}")
        return asked

    def _listed(self) -> tuple[str, ...]:
        """The kinds that `intervals()` lists unasked."""
        return self.interval_kinds

    def _is_median(self, point: str | None) -> bool:
        if point is None:
            return self._points[:1] == ("median",)
        if not self._points:
            raise ValueError(f"point= is for a posterior: the {self.method} has one estimate")
        return one_of(point, "point", self._points) == "median"

    def _parameter_points(self, point: str | None) -> tuple[Floats, Any]:
        """The estimates, and which are medians in place of means."""
        self._is_median(point)
        return self._params, self._medians

    def _bounds(self, asked: Confidence) -> Floats:
        """(2, parameters)"""
        target, bounds = self._target, np.array([self._params, self._params])
        limits = np.array([(each.lowest, each.highest) for each in target.likelihood.parameters])
        bounds[:, target.free] = self._parameter_bounds(asked)
        for i in target.derived:
            with np.errstate(all="ignore"):
                bounds[:, i] = self._derived_bounds(i, asked)
        bounds[:, target.estimated] = asked.opened(bounds[:, target.estimated], limits[target.estimated].T)
        return bounds

    def _derived_bounds(self, place: int, asked: Confidence) -> Floats:
        """Of a parameter that follows from the free ones, as a prediction does."""
        quantity = of_parameter(self._target.likelihood.parameters[place], place)
        return self._estimate(quantity, asked).figures[1:, 0]

    def _weighed_sets(self) -> Floats:
        """The sets of parameters over which an estimate is an average."""
        return self._params[None]

    def _cloud(self) -> tuple[Floats, Floats]:
        """Sets of parameters, and their weights, that have the fit's means and covariances."""
        sets = self._weighed_sets()
        return sets, np.ones(len(sets))

    def _typical(self) -> Floats:
        """Parameters from which to start a search, even if there is no estimate."""
        return self._params

    def _point(self, quantity: Quantity) -> Floats:
        """The estimates alone."""
        return quantity(self._params[None])[0]

    def _spreads(self, quantity: Quantity, asked: Confidence) -> Spreads:
        assert self._draws is not None
        spread = Spread.of_draws(self._draws)
        return spread, spread

    def _chunk(self, asked: Confidence) -> int:
        """How many values of a prediction to estimate together."""
        return _CHUNK

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind

    @abstractmethod
    def _parameter_bounds(self, asked: Confidence) -> Floats:
        """(2, free parameters)"""

    @abstractmethod
    def _estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        """Of each of the quantity's values."""

    def _brief(self) -> pd.DataFrame:
        return self.summary()
