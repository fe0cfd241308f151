"""What every fit can tell: its parameters, and predictions with intervals."""

import os
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from fuzzylife.data.lifedata import row_labels
from fuzzylife.data.stored import Arrays
from fuzzylife.errors import one_of
from fuzzylife.inference.results import archive, quantities
from fuzzylife.inference.results.fit import Fit
from fuzzylife.inference.results.quantities import Prediction, Quantity
from fuzzylife.inference.results.subject import M, Subject
from fuzzylife.inference.results.tables import check_level, labelled_table, length_and_shape, mark_medians
from fuzzylife.inference.search.mode import Mode
from fuzzylife.inference.search.target import Target
from fuzzylife.typedefs import Floats

_CHUNK = 256  # predictions made together, each for thousands of draws
_MOST_CELLS = 500_000  # draws × rows held at once


class Estimates(NamedTuple):
    figures: Floats  # the estimates, lower ends and upper ends: (3, values)
    medians: Any = False  # where a posterior's estimate is its median, not its mean


class Workings(NamedTuple):
    """The package's face of a Result."""

    target: Target
    params: Floats
    mode: Mode | None
    path: Floats | None
    draws: Callable[[], Floats | None]  # quadrature makes its own only when they are wanted
    point: Callable[[Quantity], Floats]
    estimate: Callable[[Quantity], Floats]  # with the ends of the usual 95% interval: (3, values)
    kind: Callable[[float, str | None], str]  # of interval, from a user's `level` and `interval`
    bounds: Callable[[float, str], Floats]  # of the parameters, from a level and a kind


class Result(Fit[M]):
    """A fitted model. `interval=` names one of `interval_kinds`; the first is the default."""

    interval_kinds: ClassVar[tuple[str, ...]]
    # What only some methods have.
    _draws: Floats | None = None  # equally weighted sets of all the parameters
    _mode: Mode | None = None
    _path: Floats | None = None  # of a source's own iteration

    def __init__(
        self, subject: Subject[M], target: Target, params: Floats, se: Floats, medians: Any = False
    ) -> None:
        super().__init__(subject, target)
        self._params, self._se, self._medians = params, se, np.broadcast_to(medians, len(params))

    @property
    def params(self) -> dict[str, float]:
        """Each parameter's estimate, or its fixed value."""
        return dict(zip(self._target.names, self._params.tolist(), strict=True))

    @property
    def se(self) -> dict[str, float]:
        """Each parameter's standard error or posterior standard deviation; 0 if it is fixed."""
        return dict(zip(self._target.names, self._se.tolist(), strict=True))

    def summary(self, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `se`, `lower` and `upper`."""
        kind = self._kind(level, interval)
        lower, upper = self._bounds(level, kind)
        columns = {"estimate": self._params, "se": self._se, "lower": lower, "upper": upper}
        return labelled_table(
            columns, pd.Index(self._target.names, name="parameter"), level, kind, self._medians
        )

    def intervals(self, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """A row for each parameter and kind of interval, with the interval's `length` and `shape`.

        The shape is (upper - estimate) / (estimate - lower), and 1 if the interval is symmetric.
        """
        kinds = [self._kind(level, kind) for kind in ([interval] if interval else self.interval_kinds)]
        lower, upper = np.stack([self._bounds(level, kind) for kind in kinds], axis=-1).reshape(2, -1)
        estimate = np.repeat(self._params, len(kinds))
        length, shape = length_and_shape(estimate, lower, upper)
        columns = {"estimate": estimate, "lower": lower, "upper": upper, "length": length, "shape": shape}
        index = pd.MultiIndex.from_product([self._target.names, kinds], names=["parameter", "interval"])
        table = labelled_table(columns, index, level, kinds[0] if len(kinds) == 1 else "intervals", False)
        return mark_medians(table, pd.Index(self._target.names), self._medians)

    def survival(
        self, t: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The probability of outliving each time: the reliability.

        Here and below, `cause` asks about that component alone, as if no other cause could act; or about
        that component of a mixture. `at` holds the conditions that the model has:
        `covariates=`, `stress=` or `step=`.
        """
        return self._predict(quantities.survival(t, cause), level, interval, at)

    def hazard(
        self, t: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The rate of failure at each time, among units that have lasted until then."""
        return self._predict(quantities.hazard(t, cause), level, interval, at)

    def density(
        self, t: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The probability density of the lifetime at each time."""
        return self._predict(quantities.density(t, cause), level, interval, at)

    def quantile(
        self, p: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The time by which a share `p` has failed: 0.1 gives the B10 life."""
        return self._predict(quantities.quantile(p, cause), level, interval, at)

    def mean_life(
        self, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The mean time to failure."""
        return self._predict(quantities.mean_life(cause), level, interval, at)

    def cumulative_incidence(
        self, t: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any, **at: Any
    ) -> pd.DataFrame:
        """The probability of failing of `cause` by each time, with the other causes at work too."""
        return self._predict(quantities.incidence(t, cause), level, interval, at)

    def acceleration_factor(
        self, stress: Any = None, level: float = 0.95, interval: str | None = None, *, use: Any = None
    ) -> pd.DataFrame:
        """How many times longer life is at the use stress than at `stress`, or at each tested one."""
        index, factor = self._subject.acceleration(stress, use)
        return self._tabulate(index, [factor], level, interval)

    def component_probabilities(self) -> pd.DataFrame:
        """For a mixture: the probability that a unit in each row of the data is of each component.

        A posterior averages it over the draws. Other fits take it at their estimate.
        """
        scheme = self._target.scheme
        if (components := scheme.components) is None:
            raise ValueError("this model has no components: fit fl.models.Mixture")
        sets = self._weighed_sets()
        chunks = np.array_split(sets, -(-len(sets) * len(scheme.counts) // _MOST_CELLS))
        shares = sum(components.probabilities(chunk).sum(axis=0) for chunk in chunks if len(chunk)) / len(
            sets
        )
        labels = pd.RangeIndex(1, components.count + 1, name="component")
        return pd.DataFrame(
            np.transpose(shares)[scheme.distinct_row()], row_labels(self._subject.data), labels
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, with the data and the model, that `fl.load` and ArviZ open."""
        facts, own = self._state()
        own.update(estimate=(("parameter",), self._params), se=(("parameter",), self._se))
        archive.save(path, self._subject, {"method": self.method, **facts}, own, self._groups())

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        """What rebuilds this result from its model."""
        return {}, {}

    def _groups(self) -> dict[str, Any]:
        """ArviZ's groups."""
        return {}

    def _bounds(self, level: float, kind: str) -> Floats:
        """(2, parameters)"""
        bounds = np.array([self._params, self._params])
        bounds[:, self._target.free] = self._parameter_bounds(level, kind)
        if (last := self._target.scheme.remainder) is not None:
            if sum(i < last for i in self._target.free) > 1:
                bounds[:, last] = self._remainder_bounds(last, level, kind)
            else:
                bounds[:, last] = 1 - bounds[::-1, :last].sum(axis=1)
        return bounds

    def _remainder_bounds(self, last: int, level: float, kind: str) -> Floats:
        """Of a mixture's last weight, where it follows from several others."""
        weight = Quantity(lambda params: special.logit(params[:, [last]]), special.expit, "logit")
        return self._estimate(weight, level, kind).figures[1:, 0]

    def _with_medians(self) -> Self:
        return self

    def _weighed_sets(self) -> Floats:
        """The sets of parameters over which an estimate is an average."""
        return self._params[None]

    def _point(self, quantity: Quantity) -> Floats:
        """The estimates alone."""
        return quantity(self._params[None])[0]

    def _predict(
        self, prediction: Prediction, level: float, interval: str | None, at: dict[str, Any]
    ) -> pd.DataFrame:
        (points, quantity), (conditions, views) = prediction, self._subject.views(at)
        chunks = [points[i : i + _CHUNK].to_numpy() for i in range(0, len(points), _CHUNK)]
        if conditions is not None:
            rows, columns = np.divmod(np.arange(len(conditions) * len(points)), len(points))
            levels = [conditions.get_level_values(k)[rows] for k in range(conditions.nlevels)]
            points = pd.MultiIndex.from_arrays([*levels, points[columns]]) if points.name else conditions
        return self._tabulate(
            points, [quantity(view, chunk) for view in views for chunk in chunks], level, interval
        )

    def _tabulate(
        self, points: pd.Index, parts: list[Quantity], level: float, interval: str | None
    ) -> pd.DataFrame:
        kind = self._kind(level, interval)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            found = [self._estimate(part, level, kind) for part in parts]
        columns = np.hstack([each.figures for each in found])
        medians = np.hstack([np.broadcast_to(each.medians, each.figures.shape[1]) for each in found])
        named = dict(zip(("estimate", "lower", "upper"), columns, strict=True))
        table = labelled_table(named, points, level, self._prediction_kind(kind, parts[0]), medians)
        table.attrs.update({"unit": unit} if (unit := self._subject.data.unit) else {})
        return table

    def _kind(self, level: float, interval: str | None) -> str:
        check_level(level)
        kinds = self.interval_kinds
        return kinds[0] if interval is None else one_of(interval, f"{self.method} interval", kinds)

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind

    @abstractmethod
    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        """(2, free parameters)"""

    @abstractmethod
    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Estimates:
        """Of each of the quantity's values."""

    def _brief(self) -> pd.DataFrame:
        return self.summary()

    def _workings(self) -> Workings:
        return Workings(
            self._target,
            self._params,
            self._mode,
            self._path,
            lambda: self._draws,
            self._point,
            lambda quantity: self._estimate(quantity, 0.95, self.interval_kinds[0]).figures,
            self._kind,
            self._bounds,
        )


def workings_of(fit: Result[object]) -> Workings:
    return fit._workings()  # noqa: SLF001


def with_medians(fit: Result[M]) -> Result[M]:
    """The same fit with medians for posterior means, for where one kind must serve throughout."""
    return fit._with_medians()  # noqa: SLF001
