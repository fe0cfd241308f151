"""The life-stress plot."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors, transforms
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.models.model import Model
from fuzzylife.plots.fitted import band, kind_of, name_of, require_fit
from fuzzylife.plots.parts.stress_levels import Level, StressLevels
from fuzzylife.plots.parts.ticks import plain_log
from fuzzylife.plots.style import (
    COLOURS,
    DASHES,
    GREY,
    MARKERS,
    Colour,
    axes,
    finish,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_MOST_COUNTS, _MOST_BANDS = 30, 4
_APART = 7  # points, between the units of two levels at one stress
_LAST = "last line of a life-stress plot"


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
    """B-lives against a stress or a covariate, with all the units, on the axis that makes the law straight.

    Each tested level of any other stresses or covariates has its own colour. If there are more than five,
    the fit moves every unit to one: the use stress, or else a typical unit's.

    Parameters
    ----------
    p
        The shares failed whose lives to draw: 0.1 gives the B10 life.
    along
        The stress, or a regression's numeric covariate, to put on the axis: by default the first.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    test, shares, ax = StressLevels(fit, along), np.array(p, float, ndmin=1), axes(ax)
    levels, is_moved = test.levels()
    grid = None if test.is_separate else test.rule(ax)
    is_uncrowded, kind = len(levels) == 1 or len(levels) * len(shares) <= _MOST_BANDS or grid is None, ""
    is_one_colour = bool(label or levels[1:])  # so that colours tell designs or levels apart, and not lives
    earlier = sum(line.get_gid() == _LAST for line in ax.lines)  # plots, whose points these must not hide
    for k, own in enumerate(levels):
        colour = _colour(ax, color, levels, k)
        places = own.tested if grid is None else grid
        for j, share in enumerate(shares):
            line = colour if is_one_colour or not j else own_colour(ax, color)
            table = fit.quantile(share, level, **test.at(own.values, places))
            name = named(label, f"B{100 * share:g} life", own.name * (len(levels) > 1))
            has_band, name = own.is_main or is_uncrowded, name if own.is_main else f"_{name}"
            _lives(ax, places, table, j, name, line, grid is None, has_band)
            kind = kind_of(table) if has_band else kind
        if levels[1:] and (len(own.rows) or not own.is_main):
            ax.plot([], [], "o-", color=colour, markersize=4.5, linewidth=1, label=named(label, own.name))
        units = test.units(own, is_moved)
        for shift, some in units.groupby(_shifts(levels, k, units["x"]) - _APART * earlier):
            _units(ax, some, colour if is_one_colour else "black", shift, is_named=not levels[1:])
    if levels[1:] and not any(each.is_main for each in levels):
        for j, share in enumerate(shares):
            style = MARKERS[(j + 1) % len(MARKERS)] if grid is None else DASHES[j % len(DASHES)]
            ax.plot([], [], style, color=GREY, markersize=8, label=f"B{100 * share:g} life")
    if test.use:
        at_use = f"{test.describe(test.use)} (use stress)"
        ax.axvline(test.use[test.along], color=GREY, linestyle=":", label=at_use)
    ax.lines[-1].set_gid(_LAST)
    ax.set_yscale("log")
    plain_log(ax.yaxis, *ax.get_ylim())
    held = f"at {levels[0].name}" if levels[0].name and not levels[1:] else ""
    notes = [f"{label or 'Lives'}: {named(name_of(fit), kind, held)}"]
    if is_moved:
        notes.append(f"Points: all units, moved by the fit to {levels[0].name}")
    elif levels[1:] and len(levels[0].rows):
        notes.append(f"Points: all units, as tested, coloured by {' and '.join(test.others)}")
    return finish(ax, test.axis_label(), with_unit("life", fit.model.data), notes)


def _colour(ax: Axes, color: Colour, levels: list[Level], k: int) -> Colour:
    """Several levels get shades of the user's colour. An untested use stress is black."""
    if color is not None:
        return tuple(part * (1 - k / len(levels)) for part in colors.to_rgb(color)) if k else color
    if levels[1:] and levels[k].is_main and not len(levels[k].rows):
        return "black"
    return colormaps["viridis"](0.9 * k / len(levels)) if len(levels) > len(COLOURS) else own_colour(ax, None)


def _lives(
    ax: Axes,
    x: Floats,
    table: pd.DataFrame,
    k: int,
    name: str,
    colour: Colour,
    is_apart: bool,
    has_band: bool,
) -> None:
    """The k-th B-life: as a line; or, with no law between the stresses, as a mark at each."""
    if is_apart:
        ax.vlines(x, table["lower"], table["upper"], color=colour, linewidth=14, alpha=0.3)
        marks = {"markersize": 8, "markeredgecolor": "white", "zorder": 3}
        ax.plot(x, table["estimate"], MARKERS[(k + 1) % len(MARKERS)], color=colour, label=name, **marks)
        ax.margins(x=0.2)
    elif has_band:
        band(ax, x, table, name, colour, DASHES[k % len(DASHES)])
    else:
        ax.plot(x, table["estimate"], DASHES[k % len(DASHES)], color=colour, linewidth=1, label=name)


def _shifts(levels: list[Level], k: int, x: pd.Series) -> Floats:
    """In points, to the right: the k-th level's units stand beside those of others at the same stress."""
    are_there = np.array([np.isin(x, each.tested) & bool(len(each.rows)) for each in levels])
    return _APART * (are_there[:k].sum(axis=0) - (are_there.sum(axis=0) - 1) / 2)


def _units(ax: Axes, units: pd.DataFrame, colour: Colour, shift: float, is_named: bool) -> None:
    """Failures, with a bar for a vague time; and survivors, with their number."""
    units = units[np.isfinite(units["time"])]
    # A log axis has no 0.
    units = units.assign(lower=units["lower"].where(units["lower"] > 0, units["upper"] / 10))
    shifted = ax.transData + transforms.ScaledTranslation(shift / 72, 0, ax.figure.dpi_scale_trans)
    style = {"color": colour, "transform": shifted}
    failures, survivors = units[units["failed"]], units[~units["failed"]]
    if len(vague := failures[(failures["lower"] < failures["upper"]) & (failures["time"] > 0)]):
        _ranges(ax, vague.groupby(["x", "lower", "upper"], as_index=False)["count"].sum(), style)
    for own, marks in (
        (
            failures[failures["has_mark"]],
            {"marker": "o", "markersize": 4.5, "label": "_" * (not is_named) + "failures"},
        ),
        (survivors, {"marker": "^", "markersize": 7, "fillstyle": "none", "label": "still running"}),
    ):
        if len(own):
            ax.plot(own["x"], own["time"], linestyle="", **marks, **style)
    # Shifted points do not widen the limits by themselves.
    heights = np.concatenate([units["time"], vague["lower"], vague["upper"]])
    heights = heights[np.isfinite(heights) & (heights > 0)]
    ax.update_datalim(np.column_stack([np.zeros(len(heights)), heights]), updatex=False)
    side, end = (-6, "right") if shift < 0 else (6, "left")
    beside = {"xycoords": shifted, "textcoords": "offset points", "color": colour, "ha": end}
    for place, own in survivors.groupby("x") if survivors["x"].nunique() <= _MOST_COUNTS else ():
        total = own["count"].sum()
        text = f"×{total:,}" if own["time"].nunique() == 1 else f"{total:,} in all"
        ax.annotate(text, (place, own["time"].max()), (side, 1), fontsize="small", **beside)


def _ranges(ax: Axes, ranges: pd.DataFrame, style: dict[str, Any]) -> None:
    """Each distinct one once; and if they are few, as with inspections, with its ends and its count."""
    bars = {"alpha": 0.25, "linewidth": 4, "capstyle": "round", **style}
    ax.vlines(ranges["x"], ranges["lower"], ranges["upper"], label="failed within this range", **bars)
    if len(ranges) <= _MOST_COUNTS and ranges["count"].max() > 1:
        left = {"xytext": (-5, 0), "textcoords": "offset points", "ha": "right", "va": "center"}
        for x, lower, upper, count in ranges.itertuples(index=False):
            ax.plot([x, x], [lower, upper], "_", **style)
            middle = x, np.sqrt(lower * upper)
            ax.annotate(str(count), middle, xycoords=style["transform"], fontsize="x-small", **left)
