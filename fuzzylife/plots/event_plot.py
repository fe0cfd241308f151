"""The event plot."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fuzzylife.data.cause_labels import labels_in
from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import earlier_episodes, joined
from fuzzylife.plots.style import (
    GREY,
    Colour,
    axes,
    drawn_cuts,
    finish,
    has_mark,
    last_time,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.public import public
from fuzzylife.typedefs import Flags, Floats, Indices

_MOST_ROWS, _MOST_COUNTS = 70, 40


@public
def events(data: Any, *, ax: Axes | None = None, label: str | None = None, color: Colour = None) -> Axes:
    """A line for each row or subject, from its entry to its last sighting, with a mark for how it ended.

    A vague time is a bar, darker over its core. Each cause has a colour, unless `color` gives one for all.
    A subject's line is broken where it was not watched.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    ax, label
        The matplotlib axes to draw on and return, by default a new figure's; the name in the legend.
    """
    episodes, ax = joined(as_lifedata(data)), axes(ax)
    whole = episodes[last := np.flatnonzero(episodes._episodes.is_last)]
    data = whole[drawn := _in_order_and_few(whole)]
    owners, earlier = earlier_episodes(episodes, last[drawn])
    places, (entry, limit) = np.arange(1, len(data) + 1), watched(data)
    end, size = 1.08 * last_time(data), float(np.clip(200 / len(data), 3, 6))
    support, core = _bars(data, 0), _bars(data, 1)
    lines, starts = np.append(places, places[owners]), np.append(entry, watched(episodes).entry[earlier])
    stops = np.append(support[0], typical_times(episodes)[earlier])
    ax.hlines(lines, starts, stops, color=GREY, alpha=0.6, linewidth=size / 6)
    for k, (name, rows) in enumerate(_endings(data).items()):
        is_running = data.censored[rows].all()
        colour = GREY if is_running and color is None else own_colour(ax, color)
        for ends in support, core:
            ax.hlines(places[rows], *ends[:, rows], color=colour, alpha=0.35, linewidth=size)
        style = {"color": colour, "label": named(label, name)}
        if (marked := rows & has_mark(data)).any():
            marker = ">" if is_running else "Xosd"[k % 4]
            ax.plot(
                core.mean(axis=0)[marked], places[marked], marker, markersize=size, markeredgewidth=0, **style
            )
        else:  # only for the legend
            ax.plot([], [], linewidth=6, alpha=0.6, solid_capstyle="butt", **style)
    if (late := (starts > 0) & ~episodes._episodes.abuts[np.append(last[drawn], earlier)]).any():
        ax.plot(starts[late], lines[late], "|", color="black", markersize=size, label="entry")
    if (limited := limit < end).any():
        ax.plot(
            limit[limited], places[limited], "3", color="black", markersize=size, label="right truncation"
        )

    notes = [_tally(data, whole)] if len(data) < len(whole) else []
    if len(data) <= _MOST_COUNTS:
        beside = {"xytext": (5, 0), "textcoords": "offset points", "va": "center", "fontsize": "x-small"}
        for i in np.flatnonzero(data.count > 1):
            ax.annotate(f"×{data.count[i]}", (support[1, i], places[i]), **beside)
    elif data.count.max() > 1:
        notes.append("A row may stand for several units")
    ax.set(xlim=(0, end), ylim=(0, len(data) + 1))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return finish(
        ax,
        with_unit("time", data),
        f"{'rows' if data.subject is None else 'subjects'}, in order of time",
        notes,
    )


def _in_order_and_few(data: LifeData) -> Indices:
    """Failures and survivors are thinned apart, or a few failures among many survivors would be lost."""
    last_sightings = np.where(data.censored, typical_times(data), drawn_cuts(data.times, 1)[1])
    order, kept = np.lexsort([data.censored, last_sightings]), []
    for is_running in False, True:
        own = np.flatnonzero(data.censored[order] == is_running)
        room = max(_MOST_ROWS // 2, _MOST_ROWS - (len(data) - len(own)))
        kept.append(own[np.linspace(0, len(own) - 1, min(len(own), room)).round().astype(int)])
    return order[np.sort(np.concatenate(kept))]


def _bars(data: LifeData, alpha: float) -> Floats:
    """Both ends of each cut, after the entry. A time with no upper end stops where its core starts."""
    (lower, upper), (start, stop) = drawn_cuts(data.times, alpha), data.times.cut(1)
    return np.maximum([lower, np.where(np.isinf(stop), start, upper)], watched(data).entry)


def _endings(data: LifeData) -> dict[str, Flags]:
    """By its name, the rows with each ending that occurs."""
    failed, causes = ~data.censored, [] if data.cause is None else labels_in(data.cause)
    endings = {f"cause {cause}": failed & np.array(data.cause == cause) for cause in causes}
    endings["cause not known" if causes else "failure"] = failed & ~np.any([*endings.values()], axis=0)
    return {name: rows for name, rows in {**endings, "still running": data.censored}.items() if rows.any()}


def _tally(drawn: LifeData, whole: LifeData) -> str:
    parts = [
        f"{np.sum(drawn.censored == is_running)} of {np.sum(whole.censored == is_running):,} rows of {name}"
        for is_running, name in ((False, "failures"), (True, "survivors"))
        if (whole.censored == is_running).any()
    ]
    return f"Drawn: {' and '.join(parts)}"
