"""What every fit can tell: its parameters, and predictions with intervals."""

import os
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import one_of
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference import archive, quantities
from fuzzylife.inference.display import as_html, heading
from fuzzylife.inference.quantities import Prediction, Quantity
from fuzzylife.inference.target import Target

NO_INTERVAL = "none"
_CHUNK = 256  # predictions made together, each for thousands of draws
_MOST_NAMED = 3  # rows whose estimate is a median, in a table's corner


class Estimates(NamedTuple):
    figures: Floats  # the estimates, lower ends and upper ends: (3, values)
    medians: Any = False  # where a posterior's estimate is its median, not its mean


class Result(ABC):
    """A fitted model. `interval=` names one of `interval_kinds`; the first is the default."""

    method: str
    interval_kinds: ClassVar[tuple[str, ...]]

    def __init__(self, model: Any, target: Target, params: Floats, se: Floats, medians: Any = False) -> None:
        self._model, self._target, self._params, self._se = model, target, params, se
        self._medians = np.broadcast_to(medians, len(params))

    @property
    def model(self) -> Any:
        return self._model

    @property
    def notes(self) -> list[str]:
        """What of the data the fit leaves out, and any doubt about how they were read."""
        return list(self._model.notes)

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
        return _table(columns, pd.Index(self._target.names, name="parameter"), level, kind, self._medians)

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
        table = _table(columns, index, level, kinds[0] if len(kinds) == 1 else "intervals", False)
        return mark_medians(table, pd.Index(self._target.names), self._medians)

    def survival(
        self, t: ArrayLike, level: float = 0.95, interval: str | None = None, *, cause: Any = None, **at: Any
    ) -> pd.DataFrame:
        """The probability of outliving each time: the reliability.

        Here and below, `cause` asks about that component alone, as if no other cause could act. `at` holds
        the conditions that the model has: `covariates=`, `stress=` or `step=`.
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
        index, factor = self._model._acceleration(stress, use)
        return self._tabulate(index, [factor], level, interval)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, with the data and the model, that `fl.load` and ArviZ open."""
        facts, own = self._state()
        own.update(estimate=(("parameter",), self._params), se=(("parameter",), self._se))
        archive.save(path, self._model, {"method": self.method, **facts}, own, self._groups())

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
        return bounds

    def _with_medians(self) -> Self:
        """The same fit with medians for posterior means, for where one kind must serve throughout."""
        return self

    def _point(self, quantity: Quantity) -> Floats:
        """The estimates alone."""
        return quantity(self._params[None])[0]

    def _predict(
        self, prediction: Prediction, level: float, interval: str | None, at: dict[str, Any]
    ) -> pd.DataFrame:
        (points, quantity), (conditions, views) = prediction, self._model._views(at)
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
        table = _table(named, points, level, self._prediction_kind(kind, parts[0]), medians)
        table.attrs.update({"unit": unit} if (unit := self._model.data.unit) else {})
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

    @abstractmethod
    def _describe(self) -> str:
        """One line on how the fit went."""

    def _repr_html_(self) -> str:
        return as_html(heading(self), self.summary())

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.5g}".format, na_rep="")
        return f"{heading(self)}\n{table}"


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(f"level must be above 0 and below 1, such as 0.95, not {level!r}")


def length_and_shape(estimate: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Efron and Tibshirani's two measures of an interval."""
    with np.errstate(all="ignore"):
        return upper - lower, np.divide(upper - estimate, estimate - lower)


def equal_tails(level: float) -> Floats:
    return np.array([[(1 - level) / 2], [(1 + level) / 2]])


def percentiles(values: Floats, shares: Floats) -> Floats:
    """As `np.quantile` down each column, but each may have its own shares, and infinite values."""
    ordered = np.sort(values, axis=0)
    position = np.broadcast_to(shares * (len(values) - 1), (len(shares), values.shape[1]))
    low, high = (np.take_along_axis(ordered, f(position).astype(int), axis=0) for f in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where((low == high) | np.isinf(low), low, low + (high - low) * (position % 1))


def interval_label(level: float, kind: str) -> str:
    return "no interval" if kind == NO_INTERVAL else f"{100 * level:.10g}% {kind}"


def _table(
    columns: dict[str, Floats], index: pd.Index, level: float, kind: str, medians: Any
) -> pd.DataFrame:
    # As the columns' name, the kind is printed in the corner and the cells stay numeric.
    table = pd.DataFrame(columns, index=index).rename_axis(columns=interval_label(level, kind))
    table.attrs.update(level=level, interval=kind)
    return mark_medians(table, index, medians)


def mark_medians(table: pd.DataFrame, labels: pd.Index, medians: Any) -> pd.DataFrame:
    """Say in the table's corner, and in `attrs`, which of these labels have a median for their estimate."""
    if not np.any(medians):
        return table
    marked = labels[medians].tolist()
    names = [f"{label:g}" if isinstance(label, float) else str(label) for label in marked[:_MOST_NAMED]]
    more = f" and {len(marked) - _MOST_NAMED} more" * (len(marked) > _MOST_NAMED)
    note = "median" if np.all(medians) else f"median for {', '.join(names)}{more}"
    table.columns = table.columns.rename("; ".join(filter(None, [table.columns.name, note])))
    table.attrs["medians"] = marked
    return table
