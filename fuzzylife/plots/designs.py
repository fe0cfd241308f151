"""Plots across the settings of a test or a study."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.covariates import assignment
from fuzzylife.models.model import Model
from fuzzylife.models.step_stress import StepStress
from fuzzylife.models.stress import Stress
from fuzzylife.plots.fitted import band, kind_of, name_of, require_fit
from fuzzylife.plots.style import (
    DASHES,
    GREY,
    MARKERS,
    VERMILION,
    Colour,
    axes,
    drawn_cuts,
    finish,
    has_mark,
    named,
    own_colour,
    plain_log,
    with_unit,
)
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Flags, Floats

_MOST_TICKS, _MOST_COUNTS = 8, 30
_SCALES = {
    "power": ", on a log scale",
    "arrhenius": ", on the Arrhenius scale",
    "eyring": ", on the Arrhenius scale",
}


@public
def stress(
    fit: Result[Model],
    p: ArrayLike = (0.1, 0.5),
    *,
    along: str | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """B-lives against stress, with the data, on the axis that makes the model's law straight.

    Parameters
    ----------
    p
        The shares failed whose lives to draw: 0.1 gives the B10 life.
    along
        The stress to put on the axis, if there are several: by default the first. The rest are held at use.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    model = fit.model
    if not isinstance(model, Accelerated):
        raise ValueError("this model has no stress: fit fl.models.AcceleratedLife or StepStress")
    law, use = model._stress, model.use or {}
    along = along or law.names[0]
    if along not in law.names or (len(law.names) > 1 and not use):
        raise ValueError(
            f"along must be one of {', '.join(law.names)}; and with several, the model needs use="
        )
    others, ax = {name: use[name] for name in law.names if name != along}, axes(ax)
    levels = law.levels[_is_at(law.levels, others)] if law.separate else law.levels
    tested = levels[along].drop_duplicates().to_numpy()
    grid = tested if law.separate else _stress_axis(ax, law, along, np.append(tested, use.get(along, [])))
    for k, share in enumerate(np.array(p, float, ndmin=1)):
        stress = {along: list(grid), **{name: [x] * len(grid) for name, x in others.items()}}
        table = fit.quantile(share, level, stress=stress)
        name, colour = named(label, f"B{100 * share:g} life"), own_colour(ax, color)
        if law.separate:
            ax.vlines(grid, table["lower"], table["upper"], color=colour, linewidth=14, alpha=0.3)
            ax.plot(
                grid,
                table["estimate"],
                MARKERS[(k + 1) % len(MARKERS)],
                color=colour,
                markersize=8,
                markeredgecolor="white",
                zorder=3,
                label=name,
            )
            ax.margins(x=0.2)
        else:
            band(ax, grid, table, name, colour, DASHES[k % len(DASHES)])
    # A unit on a stepped test has no one stress.
    if not isinstance(model, StepStress):
        ended = model.data[model.data._episodes.is_last]
        if (rows := _is_at(ended.covariates, others)).any():
            _units(ax, ended[rows], along)
    if use:
        ax.axvline(use[along], color=GREY, linestyle=":", label=f"{law.describe(use)} (use stress)")
    ax.set_yscale("log")
    plain_log(ax.yaxis, *ax.get_ylim())
    unit = f" ({law.unit_of(along)})" * bool(law.unit_of(along))
    held = [f"held at {assignment(name, x)}" for name, x in others.items()]
    notes = [f"{label or 'Lives'}: {named(name_of(fit), kind_of(table), *held)}"]
    axis = along + unit + _SCALES.get(law.laws[law.names.index(along)], "")
    return finish(ax, axis, with_unit("life", model.data), notes)


def _is_at(table: pd.DataFrame, values: dict[str, float]) -> Flags:
    return (table[list(values)] == pd.Series(values)).all(axis=1).to_numpy()


def _stress_axis(ax: Axes, law: Stress, along: str, marked: Floats) -> Floats:
    """Give the axes the law's own scale, and return stresses that are evenly spaced on it."""
    scale, marked = law.scale_of(along), np.unique(marked.astype(float))
    places = scale.forward(marked)
    ax.set_xscale("function", functions=(scale.forward, scale.inverse))
    ax.set_xlim(scale.inverse(places[[0, -1]] + np.array([-0.05, 0.1]) * np.ptp(places)))
    has_room = len(marked) <= _MOST_TICKS and np.diff(places).min() > np.ptp(places) / 14
    ax.xaxis.set_major_locator(ticker.FixedLocator(marked) if has_room else ticker.MaxNLocator(6))
    return scale.inverse(np.linspace(places[0], places[-1], 40))


def _units(ax: Axes, data: LifeData, along: str) -> None:
    """Failures, with a bar for a vague time; and survivors, with their number."""
    x, times, failed = data.covariates[along].to_numpy(), typical_times(data), ~data.censored
    lower, upper = drawn_cuts(data.times, 0)
    lower = np.where(lower > 0, lower, upper / 10)  # a log axis has no 0
    if (vague := failed & (lower < upper) & (times > 0)).any():
        ranges = pd.DataFrame({"x": x, "lower": lower, "upper": upper, "count": data.count})[vague]
        _ranges(ax, ranges.groupby(["x", "lower", "upper"], as_index=False).sum())
    for rows, marker, fill, name in (
        (failed & has_mark(data), "o", "black", "failures"),
        (~failed, "^", "none", "still running"),
    ):
        if rows.any():
            ax.plot(
                x[rows], times[rows], marker, color="black", markerfacecolor=fill, markersize=4.5, label=name
            )
    survivors = pd.DataFrame({"x": x, "time": times, "count": data.count})[~failed].groupby("x")
    for place, own in survivors if len(survivors) <= _MOST_COUNTS else ():
        total = own["count"].sum()
        text = f"×{total}" if own["time"].nunique() == 1 else f"{total} in all"
        ax.annotate(text, (place, own["time"].max()), (5, 1), textcoords="offset points", fontsize="small")


def _ranges(ax: Axes, ranges: pd.DataFrame) -> None:
    """Each distinct one once; and if they are few, as with inspections, with its ends and its count."""
    bars = {"color": "black", "alpha": 0.25, "linewidth": 4, "capstyle": "round"}
    ax.vlines(ranges["x"], ranges["lower"], ranges["upper"], label="failed within this range", **bars)
    if len(ranges) <= _MOST_COUNTS and ranges["count"].max() > 1:
        left = {
            "xytext": (-5, 0),
            "textcoords": "offset points",
            "ha": "right",
            "va": "center",
            "fontsize": "x-small",
        }
        for x, lower, upper, count in ranges.itertuples(index=False):
            ax.plot([x, x], [lower, upper], "_", color="black")
            ax.annotate(str(count), (x, np.sqrt(lower * upper)), **left)


@public
def study(
    table: pd.DataFrame,
    quantity: str | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """Each method's estimates in a study, as a box with whiskers at 5% and 95%.

    Parameters
    ----------
    table
        From `fl.studies.run`.
    quantity
        The one to draw, if the study has several.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    """
    names = list(dict.fromkeys(table["quantity"]))
    quantity = names[0] if quantity is None and len(names) == 1 else quantity
    if quantity not in names:
        raise ValueError(f"choose a quantity from {', '.join(names)}")
    rows, ax = table[table["quantity"] == quantity].drop_duplicates("method"), axes(ax)
    keys = {"whislo": "q05", "q1": "q25", "med": "median", "q3": "q75", "whishi": "q95", "mean": "average"}
    colour = own_colour(ax, color)
    drawn = ax.bxp(
        [{key: row[column] for key, column in keys.items()} for _, row in rows.iterrows()],
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": colour, "alpha": 0.35},
        medianprops={"color": colour, "linewidth": 2},
    )
    drawn["boxes"][0].set_label(label or "quartiles; whiskers at 5% and 95%")
    places = np.arange(1, len(rows) + 1)
    ax.set_xticks(places, rows["method"], parse_math=False)
    ax.plot(places, rows["average"], "D", color="black", markersize=4, label="average")
    ax.axhline(rows["truth"].iloc[0], color=VERMILION, linestyle="--", label="truth")
    return finish(ax, "method", f"estimate of {quantity}")
