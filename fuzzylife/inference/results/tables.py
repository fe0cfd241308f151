"""Intervals, and the tables that hold them."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.typedefs import Floats

NO_INTERVAL = "none"
_MOST_NAMED = 3  # rows whose estimate is a median, in a table's corner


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


def labelled_table(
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
