"""What every fit can tell: its parameters, and predictions with intervals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.target import Target

PROBABILITY = "log-log"  # the scale on which a probability has no bounds
_CHUNK = 256  # predictions made together, each for thousands of draws


class Quantity(NamedTuple):
    """Functions of the parameters, on a scale with no bounds, where a symmetric interval stays in range."""

    linked: Callable[[Floats], Floats]  # from (sets, parameters) to (sets, values)
    unlink: Callable[[Floats], Floats]  # monotone
    scale: str

    def __call__(self, params: Floats) -> Floats:
        return self.unlink(self.linked(params))


class Result(ABC):
    """A fitted model. `interval=` names one of `interval_kinds`; the first is the default."""

    method: ClassVar[str]
    interval_kinds: ClassVar[tuple[str, ...]]

    def __init__(self, model: Any, target: Target, params: Floats, se: Floats) -> None:
        self._model, self._target, self._params, self._se = model, target, params, se

    @property
    def model(self) -> Any:
        return self._model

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
        lower, upper = self._params.copy(), self._params.copy()
        free = self._target.free
        lower[free], upper[free] = self._parameter_bounds(level, kind)
        columns = {"estimate": self._params, "se": self._se, "lower": lower, "upper": upper}
        return _table(columns, pd.Index(self._target.names, name="parameter"), level, kind)

    def survival(self, t: ArrayLike, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """The probability of outliving each time: the reliability."""
        curves = self._target.scheme.curves
        return self._predict(
            _times(t),
            lambda at: Quantity(
                lambda params: curves(at, params)[0], lambda x: np.exp(-np.exp(x)), PROBABILITY
            ),
            level,
            interval,
        )

    def hazard(self, t: ArrayLike, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """The rate of failure at each time, among units that have lasted until then."""
        curves, times = self._target.scheme.curves, _times(t)
        if np.isinf(times).any():
            raise ValueError("the hazard needs finite times")
        return self._predict(
            times, lambda at: Quantity(lambda params: curves(at, params)[1], np.exp, "log"), level, interval
        )

    def quantile(self, p: ArrayLike, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """The time by which a share `p` has failed: 0.1 gives the B10 life."""
        shares, quantile = _points(p, "p"), self._target.scheme.quantile
        if not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"p must be above 0 and below 1, such as 0.1 for the B10 life, not {p}")
        return self._predict(
            shares, lambda at: self._life(lambda params: quantile(at, params)), level, interval
        )

    def mean_life(self, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """The mean time to failure."""
        life = self._life(lambda params: self._target.scheme.mean(params)[:, None])
        return self._predict(pd.Index(["mean life"]), lambda _: life, level, interval)

    def _life(self, function: Callable[[Floats], Floats]) -> Quantity:
        if self._target.scheme.positive:
            return Quantity(lambda params: np.log(function(params)), np.exp, "log")
        return Quantity(function, lambda x: x, "")

    def _predict(
        self, points: pd.Index, quantity_at: Callable[[Any], Quantity], level: float, interval: str | None
    ) -> pd.DataFrame:
        kind = self._kind(level, interval)
        parts = [quantity_at(points[i : i + _CHUNK].to_numpy()) for i in range(0, len(points), _CHUNK)]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            columns = np.concatenate([self._estimate(part, level, kind) for part in parts], axis=1)
        named = dict(zip(("estimate", "lower", "upper"), columns, strict=True))
        return _table(named, points, level, self._prediction_kind(kind, parts[0]))

    def _kind(self, level: float, interval: str | None) -> str:
        if not isinstance(level, Real) or not 0 < level < 1:
            raise ValueError(f"level must be above 0 and below 1, such as 0.95, not {level!r}")
        kinds = {kind.lower(): kind for kind in self.interval_kinds}
        wanted = (
            self.interval_kinds[0].lower() if interval is None else str(interval).lower().replace("_", "-")
        )
        if wanted not in kinds:
            raise ValueError(
                f"unknown interval {interval!r} for {self.method}: choose from {', '.join(kinds)}"
            )
        return kinds[wanted]

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind

    @abstractmethod
    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        """(2, free parameters)"""

    @abstractmethod
    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Floats:
        """The estimates, lower ends and upper ends: (3, values)."""

    @abstractmethod
    def _describe(self) -> str:
        """One line on how the fit went."""

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.5g}".format, na_rep="")
        return f"{self._model._title()}\n{self._describe()}\n{table}"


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
    return f"{100 * level:.10g}% {kind}"


def _table(columns: dict[str, Floats], index: pd.Index, level: float, kind: str) -> pd.DataFrame:
    # As the columns' name, the kind is printed in the corner and the cells stay numeric.
    table = pd.DataFrame(columns, index=index).rename_axis(columns=interval_label(level, kind))
    table.attrs.update(level=level, interval=kind)
    return table


def _points(values: ArrayLike, name: str) -> pd.Index:
    points = np.atleast_1d(np.asarray(values, float))
    if points.ndim != 1 or not len(points) or np.isnan(points).any():
        raise ValueError(f"{name} must be a number or a list of numbers, with none missing")
    return pd.Index(points, name=name)


def _times(t: ArrayLike) -> pd.Index:
    return _points(t, "time")
