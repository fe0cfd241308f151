"""Intervals, and the tables that hold them."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.errors import one_of
from fuzzylife.typedefs import Floats

NO_INTERVAL, PREDICTION = "none", "prediction"
SIDES = ("lower", "upper")
_MOST_NAMED = 3  # rows whose estimate is a median, in a table's corner


class Confidence(NamedTuple):
    """The interval that is asked for."""

    level: float
    kind: str
    side: str | None = None  # of a one-sided bound

    @property
    def tails(self) -> Floats:
        """The probability below each end: (2, 1). A one-sided bound stands for both, until it is `opened`."""
        if self.side is None:
            return equal_tails(self.level)
        return np.full((2, 1), 1 - self.level if self.side == "lower" else self.level)

    @property
    def ends(self) -> list[int]:
        """Those that are wanted: 0 is the lower, and 1 the upper."""
        return [0, 1] if self.side is None else [SIDES.index(self.side)]

    @property
    def mirrored(self) -> "Confidence":
        """For a quantity that falls as this one rises."""
        return self._replace(side=self.side and SIDES[self.side == "lower"])

    @property
    def label(self) -> str:
        if self.kind == NO_INTERVAL or self.side is None:
            return interval_label(self.level, self.kind)
        # These say only how two tails are shared.
        kind = "" if self.kind in ("equal-tailed", "HPD", "intervals") else f"{self.kind} "
        return interval_label(self.level, f"{kind}{self.side} bound")

    def opened(self, bounds: Floats, limits: Any) -> Floats:
        """With the end that was not asked for at the limit of the quantity's range."""
        if self.side is None:
            return bounds
        (own,), bounds = self.ends, bounds.copy()
        bounds[1 - own] = np.where(np.isnan(bounds[own]), np.nan, limits[1 - own])
        return bounds


class Estimates(NamedTuple):
    figures: Floats  # the estimates, lower ends and upper ends: (3, values)
    medians: bool = False  # whether a posterior's estimates are its medians, and not its means


def confidence_from(
    level: float, interval: str | None, side: str | None, method: str, kinds: tuple[str, ...]
) -> Confidence:
    """From a user's arguments."""
    check_level(level)
    kind = kinds[0] if interval is None else one_of(interval, f"{method} interval", kinds)
    return Confidence(level, kind, None if side is None else one_of(side, "side", SIDES))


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
    ordered[:, np.isnan(ordered[-1])] = np.nan  # the others' ranks are not known
    position = np.broadcast_to(shares * (len(values) - 1), (len(shares), values.shape[1]))
    low, high = (np.take_along_axis(ordered, f(position).astype(int), axis=0) for f in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where((low == high) | np.isinf(low), low, low + (high - low) * (position % 1))


def interval_label(level: float, kind: str) -> str:
    return "no interval" if kind == NO_INTERVAL else f"{100 * level:.10g}% {kind}"


def labelled_table(
    columns: dict[str, Floats], index: pd.Index, shown: Confidence, medians: Any = False
) -> pd.DataFrame:
    # As the columns' name, the kind is printed in the corner and the cells stay numeric.
    table = pd.DataFrame(columns, index=index).rename_axis(columns=shown.label)
    table.attrs.update(level=shown.level, interval=shown.kind, **({"side": shown.side} if shown.side else {}))
    return mark_medians(table, index, np.broadcast_to(medians, len(index)))


def estimates_table(
    index: pd.Index, found: Estimates, shown: Confidence, limits: Any, unit: str | None
) -> pd.DataFrame:
    """A prediction's table. `limits` are those of its range, and `unit` is the times'."""
    lower, upper = shown.opened(found.figures[1:], limits)
    columns = {"estimate": found.figures[0], "lower": lower, "upper": upper}
    table = labelled_table(columns, index, shown, found.medians)
    table.attrs.update({"unit": unit} if unit else {})
    return table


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
