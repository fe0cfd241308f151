"""Plots that show the data themselves."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fuzzylife.data.cause_labels import labels_in
from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.plots.style import (
    GREY,
    Colour,
    axes,
    drawn_cuts,
    finish,
    last_time,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.public import public
from fuzzylife.typedefs import Flags

_MOST_CURVES, _MOST_BARS, _MOST_EVENTS, _MOST_COUNTS = 15, 400, 70, 40

_States = dict[bool, tuple[Colour, str]]  # by whether a unit is still running: its colour and its name


@public
def memberships(data: Any, *, ax: Axes | None = None, label: str | None = None, color: Colour = None) -> Axes:
    """A few rows as membership curves; more as a bar for each unit, darker where membership is higher."""
    data, ax = as_lifedata(data), axes(ax)
    end = max(1.05 * last_time(data), ax.get_xlim()[1] * ax.has_data())
    span = min(0, typical_times(data).min()), end
    states = {False: (own_colour(ax, color), label or "failure"), True: (GREY, named(label, "still running"))}
    ax.set_xlim(span)
    return (_curves if len(data) <= _MOST_CURVES else _bars)(data, span, states, ax)


def _curves(data: LifeData, span: tuple[float, float], states: _States, ax: Axes) -> Axes:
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
    return finish(ax, with_unit("time", data), "membership")


def _bars(data: LifeData, span: tuple[float, float], states: _States, ax: Axes) -> Axes:
    order, total = np.argsort(typical_times(data), kind="stable"), int(data.count.sum())
    ranks = np.linspace(1, total, min(total, _MOST_BARS))
    units = data[order[np.searchsorted(np.cumsum(data.count[order]), ranks.round())]]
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
                typical_times(units)[rows],
                ranks[rows],
                ">" if running else "o",
                color=colour,
                markersize=size,
                label=label,
            )
    ax.set_ylim(0, total * 1.03 + 0.5)
    thinned = f" ({len(ranks)} drawn)" * (len(ranks) < total)
    return finish(ax, with_unit("time", data), f"units, in order of time{thinned}")


@public
def events(data: Any, *, ax: Axes | None = None, label: str | None = None, color: Colour = None) -> Axes:
    """A line for each row of the data, from its entry to its last sighting, with a mark for how it ended.

    A vague time is a bar, darker over its core. Each cause has a colour, unless `color` gives one for all.
    """
    whole, ax = as_lifedata(data), axes(ax)
    # Failures and survivors are thinned apart, or a few failures among many survivors would be lost.
    order = np.lexsort(
        [whole.censored, np.where(whole.censored, typical_times(whole), drawn_cuts(whole.times, 1)[1])]
    )
    kinds = [np.flatnonzero(whole.censored[order] == running) for running in (False, True)]
    rooms = [max(_MOST_EVENTS // 2, _MOST_EVENTS - len(other)) for other in kinds[::-1]]
    kept = [
        own[np.linspace(0, len(own) - 1, min(len(own), room)).round().astype(int)]
        for own, room in zip(kinds, rooms, strict=True)
    ]
    data = whole[order[np.sort(np.concatenate(kept))]]
    places, (entry, limit) = np.arange(1, len(data) + 1), watched(data)
    span = min(0, typical_times(data).min()), 1.08 * last_time(data)
    support, core = (np.clip(drawn_cuts(data.times, alpha), entry, span[1]) for alpha in (0, 1))
    is_open, size = np.isinf(data.times.cut(1)[1]), float(np.clip(200 / len(data), 3, 6))
    support[1], core[1] = (np.where(is_open, core[0], ends[1]) for ends in (support, core))
    ax.hlines(places, entry, support[0], color=GREY, alpha=0.6, linewidth=size / 6)
    for k, (name, rows) in enumerate(_endings(data).items()):
        is_running = data.censored[rows].all()
        colour = color if color is not None else GREY if is_running else own_colour(ax, None)
        for ends in support, core:
            ax.hlines(places[rows], *ends[:, rows], color=colour, alpha=0.35, linewidth=size)
        # An interval has no likeliest time to mark.
        is_marked = rows & (data.censored | (core[0] == core[1]) | (support[0] < core[0]))
        marker = ">" if is_running else "Xosd"[k % 4]
        style = {"color": colour, "markersize": size, "markeredgewidth": 0, "label": named(label, name)}
        if is_marked.any():
            ax.plot(core.mean(axis=0)[is_marked], places[is_marked], marker, **style)
        else:
            ax.plot([], [], linewidth=6, alpha=0.6, solid_capstyle="butt", **style)
    for ages, rows, marker, name in (
        (entry, entry > 0, "|", "entry"),
        (limit, limit < span[1], "3", "right truncation"),
    ):
        if rows.any():
            ax.plot(ages[rows], places[rows], marker, color="black", markersize=size, label=name)
    for i in np.flatnonzero(data.count > 1) if len(data) <= _MOST_COUNTS else ():
        ax.annotate(
            f"×{data.count[i]}",
            (support[1, i], places[i]),
            (5, 0),
            textcoords="offset points",
            va="center",
            fontsize="x-small",
        )
    ax.set(xlim=span, ylim=(0, len(data) + 1))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    tally = [
        f"{len(some)} of {len(own):,} rows {name}"
        for some, own, name in zip(kept, kinds, ("of failures", "of survivors"), strict=True)
        if len(own)
    ]
    notes = [f"Drawn: {' and '.join(tally)}" * (len(data) < len(whole))]
    notes.append(
        "A row may stand for several units" * bool(len(data) > _MOST_COUNTS and data.count.max() > 1)
    )
    return finish(ax, with_unit("time", data), "rows, in order of time", notes)


def _endings(data: LifeData) -> dict[str, Flags]:
    """By its name, the rows with each ending that occurs."""
    failed, causes = ~data.censored, [] if data.cause is None else labels_in(data.cause)
    endings = {f"cause {cause}": failed & np.array(data.cause == cause) for cause in causes}
    endings["cause not known" if causes else "failure"] = failed & ~np.any([*endings.values()], axis=0)
    return {name: rows for name, rows in {**endings, "still running": data.censored}.items() if rows.any()}
