"""The plot of a sample's memberships."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fuzzylife.data.lifedata import LifeData, changed, typical_times
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.plots.style import (
    GREY,
    Colour,
    axes,
    darker,
    drawn_cuts,
    finish,
    has_mark,
    last_time,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats, Indices

_MOST_CURVES, _MOST_BARS = 15, 400
_FARTHEST = 2.0  # times the data's last time

_States = dict[bool, tuple[Colour, str]]  # by whether a unit is still running: its colour and its name


class _Drawn(NamedTuple):
    rows: Indices
    heights: Floats  # at which to draw each one's true time
    axis: str  # the label of the heights


@public
def memberships(
    data: Any, *, ax: Axes | None = None, label: str | None = None, color: Colour = None, level: float = 0.95
) -> Axes:
    """A few rows as membership curves; more as a bar for each unit, darker where membership is higher.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times. Or a
        fit, to draw its `true_times()` over its data.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    level
        Of a fit's intervals.
    """
    table = data.true_times(level) if isinstance(data, Result) else None
    data, ax = as_lifedata(data if table is None else data.model.data), axes(ax)
    is_last = data._episodes.is_last
    data, table = changed(data, subject=None)[is_last], None if table is None else table[is_last]
    end = last = last_time(data)
    if table is not None:  # a survivor's interval may reach far beyond the data
        end = max(min(table["upper"].max(), _FARTHEST * last), last)
    span = min(0, typical_times(data).min()), max(1.05 * end, ax.get_xlim()[1] * ax.has_data())
    states = {False: (own_colour(ax, color), label or "failure"), True: (GREY, named(label, "still running"))}
    ax.set_xlim(span)
    drawn = (_curves if len(data) <= _MOST_CURVES else _bars)(data, span, states, ax)
    if table is not None:
        _true_times(table.iloc[drawn.rows], drawn.heights, darker(states[False][0]), label, ax)
    return finish(ax, with_unit("time", data), drawn.axis)


def _true_times(table: pd.DataFrame, heights: Floats, colour: Colour, label: str | None, ax: Axes) -> None:
    """An interval that runs past the axes is cut off there."""
    size, end = float(np.clip(120 / len(table), 1.5, 4.5)), ax.get_xlim()[1]
    lower, upper = table["lower"].clip(upper=end), table["upper"].clip(upper=end)
    ax.hlines(heights, lower, upper, color=colour, linewidth=size / 4, zorder=3)
    name = named(label, f"true time: {table.columns.name.partition(';')[0]}")
    ax.plot([], [], "d-", color=colour, markersize=4.5, linewidth=1.1, label=name)
    ax.plot(table["estimate"], heights, "d", color=colour, markersize=size, zorder=4)


def _curves(data: LifeData, span: tuple[float, float], states: _States, ax: Axes) -> _Drawn:
    levels, listed = np.linspace(0, 1, 21), set()
    heights = np.concatenate([[0], levels, levels[::-1], [0]])
    lower, upper = np.clip(drawn_cuts(data.times[:, None], levels), *span)
    for a, b, running, count in zip(lower, upper, data.censored.tolist(), data.count, strict=True):
        (colour, label), x = states[running], np.concatenate([a[:1], a, b[::-1], b[:1]])
        drawn = slice(-len(levels) if b[0] == span[1] else None)  # an open side does not come down
        label = "_" if running in listed else label
        ax.plot(x[drawn], heights[drawn], "--" if running else "-", color=colour, label=label)
        ax.fill(x, heights, color=colour, alpha=0.1, linewidth=0)
        listed.add(running)
        if count > 1:
            ax.text((a[-1] + b[-1]) / 2, 1.02, f"×{count}", ha="center", fontsize="small")
    ax.set(ylim=(0, 1.1), yticks=[0, 0.5, 1])
    # At several heights, so that neighbours' intervals stay apart.
    order = np.argsort(typical_times(data), kind="stable")
    return _Drawn(order, np.linspace(0.06, 0.5, len(order)), "membership")


def _bars(data: LifeData, span: tuple[float, float], states: _States, ax: Axes) -> _Drawn:
    order, total = np.argsort(typical_times(data), kind="stable"), int(data.count.sum())
    ranks = np.linspace(1, total, min(total, _MOST_BARS))
    units = data[chosen := order[np.searchsorted(np.cumsum(data.count[order]), ranks.round())]]
    thickness = 0.7 if total <= 80 else ranks[1] - ranks[0]
    for running, (colour, label) in states.items():
        if (rows := units.censored == running).any():
            for alpha in (0, 0.5, 1):
                lower, upper = np.clip(drawn_cuts(units.times[rows], alpha), *span)
                sides = ranks[rows] + np.array([[-1], [-1], [1], [1]]) * thickness / 2
                corners = np.transpose([[lower, upper, upper, lower], sides])
                ax.add_collection(
                    PolyCollection(corners, color=colour, alpha=0.22, linewidth=0, antialiased=False)
                )
            size = float(np.clip(150 / len(ranks), 1.5, 5))
            ax.plot(
                typical_times(units)[rows & has_mark(units)],
                ranks[rows & has_mark(units)],
                ">" if running else "o",
                color=colour,
                markersize=size,
                label=label,
            )
    ax.set_ylim(0, total * 1.03 + 0.5)
    thinned = f" ({len(ranks)} drawn)" * (len(ranks) < total)
    return _Drawn(chosen, ranks, f"units, in order of time{thinned}")
