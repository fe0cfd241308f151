"""What the plots share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from fuzzylife.data.lifedata import LifeData, is_truncated, typical_times
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.results.result import Result
from fuzzylife.models.base import Model, subject_of
from fuzzylife.typedefs import Floats

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#555555"
NAMES = {"bayes": "posterior", "quadrature": "posterior", "mle": "MLE", "map": "MAP", "weibayes": "Weibayes"}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]


def finish(ax: Axes, x: str, y: str, legend: str = "best") -> Axes:
    """Labels may be a user's own, so none is read as mathematics."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2, "columnspacing": 1}
        place = above if legend == "above" else {"loc": legend}
        for text in ax.legend(frameon=False, fontsize="small", **place).get_texts():
            text.set_parse_math(False)
    return ax


def with_unit(label: str, data: LifeData | None) -> str:
    return f"{label} ({data.unit})" if data is not None and data.unit else label


def plain_log(axis: Any, lower: float, upper: float) -> None:
    """Ticks on a log axis as plain numbers."""
    ratio = upper / lower
    steps = (1, 2, 5) if ratio < 2000 else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=steps) if ratio > 8 else ticker.MaxNLocator(6))
    axis.set_major_formatter(ticker.FuncFormatter(lambda x, _: f"{x:.6g}"))
    axis.set_minor_locator(ticker.NullLocator())


def name_of(fit: Result[Model]) -> str:
    return NAMES.get(fit.method, fit.method)


def curve(fit: Result[Model], quantity: str, *points: Any, **options: Any) -> pd.DataFrame:
    """A prediction to draw. It is the median throughout if it is anywhere, or the line would jump."""
    table = getattr(fit, quantity)(*points, **options)
    if "medians" in table.attrs and len(table.attrs["medians"]) < len(table):
        return getattr(fit, quantity)(*points, **options | {"point": "median"})
    return table


def band(ax: Axes, x: Any, table: pd.DataFrame, label: str, colour: str = BLUE, style: Any = "-") -> None:
    """A prediction, with its interval."""
    has_interval = table["lower"].notna().any()
    label += f", {table.columns.name}" * bool(has_interval)
    of_line, of_band = (label, None) if table["estimate"].notna().any() else (None, label)
    ax.plot(x, table["estimate"], color=colour, linestyle=style, label=of_line)
    ax.fill_between(x, table["lower"], table["upper"], color=colour, alpha=0.18, linewidth=0, label=of_band)


def drawn_cuts(times: FuzzyArray, alpha: Any) -> tuple[Floats, Floats]:
    """A side that only fades is drawn as far as its cut at 0.01."""
    ends = np.array(times.cut(alpha))
    lower, upper = np.where(np.isinf(ends), times.cut(np.maximum(alpha, 0.01)), ends)
    return lower, upper


def last_time(data: LifeData) -> float:
    ends = np.append(drawn_cuts(data.times, 0), typical_times(data))
    return float(ends[np.isfinite(ends)].max()) or 1.0


def units_under(model: Model, at: Mapping[str, Any]) -> LifeData | None:
    """The units that were tested under a prediction's conditions, if a Kaplan-Meier curve can show them."""
    subject, data = subject_of(model), model.data
    if (conditions := subject.conditions(**at)) is not None:
        if conditions.labels is not None and len(conditions.labels) > 1:
            raise ValueError("a plot shows one condition: draw others on the same axes, with ax=")
        if not (rows := subject.target.scheme.rows_under(conditions.design)).any():
            return None
        data = data[rows]
    return None if is_truncated(data) else data
