"""How every plot looks: its colours, axes and legend."""

import textwrap
from collections.abc import Iterable
from itertools import chain, count
from typing import Any

import numpy as np
from matplotlib import colors, transforms
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.plots.parts.ticks import plain_numbers_on
from fuzzylife.typedefs import Flags, Floats

Colour = Any  # whatever matplotlib takes for one

# Okabe and Ito's colours, which stay apart under colour blindness.
ORANGE, VERMILION = "#E69F00", "#D55E00"
COLOURS = ("#0072B2", ORANGE, "#009E73", VERMILION, "#CC79A7", "#56B4E9")
GREY = "#555555"
DASHES, MARKERS = ("-", "--", "-.", ":"), "osD^v<>"
_BELOW_AXES = 3.6  # the legend's distance, in lines of text
_MOST_COLUMNS = 3


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, 4.6), layout="constrained")[1]


def own_colour(ax: Axes, color: Colour) -> Colour:
    """The user's, or else the first of ours that these axes do not have yet."""
    used = [colors.to_hex(line.get_color()).upper() for line in ax.lines]
    return min(COLOURS, key=used.count) if color is None else color


def darker(colour: Colour) -> Colour:
    """For the data beside a fitted curve."""
    return tuple(0.5 * part for part in colors.to_rgb(colour))


def finish(ax: Axes, x: str, y: str, notes: Iterable[str] = ()) -> Axes:
    """Label the axes, and put the legend below them, headed by these notes and any earlier ones.

    Labels may be a user's own, so none is read as mathematics.
    """
    if (
        (stem := x.partition(" (")[0]) != x
        and ax.get_xlabel().startswith(f"{stem} (")
        and ax.get_xlabel() != x
    ):
        x = f"{stem} (in each sample's own unit)"
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    plain_numbers_on(ax)
    ax.spines[["top", "right"]].set_visible(False)
    earlier = ax.get_legend().get_title().get_label().splitlines() if ax.get_legend() else []
    notes = _once_each(filter(None, [*earlier, *notes]))
    if ax.get_legend_handles_labels()[0]:
        _legend(ax, notes)
    return ax


def _once_each(texts: Iterable[str]) -> list[str]:
    """Each in its last place, so that what several plots share comes after what each has alone."""
    return list(dict.fromkeys(list(texts)[::-1]))[::-1]


def _key(alike: list[Any]) -> Any:
    """For the artists that have one label. It is grey if they are lines of several colours."""
    if len({colors.to_hex(each.get_color()) for each in alike if isinstance(each, Line2D)}) < 2:
        return alike[0]
    key = Line2D([], [])
    key.update_from(alike[0])
    key.set(color=GREY)
    return key


def unused(ax: Axes, label: str) -> str:
    """With a number after it, if a curve on these axes has that label already."""
    taken = ax.get_legend_handles_labels()[1]
    return next(x for x in chain([label], (f"{label} ({k})" for k in count(2))) if x not in taken)


def _legend(ax: Axes, notes: list[str]) -> None:
    figure, size = ax.figure, ax.xaxis.label.get_fontsize()
    width = 1.05 * ax.bbox.width
    letters = max(int(width * 72 / figure.dpi / (0.46 * size)), 24)
    drawn = list(zip(*ax.get_legend_handles_labels(), strict=True))
    labels = _once_each(label for _, label in drawn)
    keys = [_key([artist for artist, own in drawn if own == label]) for label in labels]
    shift = transforms.ScaledTranslation(0, -_BELOW_AXES * size / 72, figure.dpi_scale_trans)
    for columns in range(_MOST_COLUMNS, 0, -1):
        legend = ax.legend(
            keys,
            [textwrap.fill(label, letters - 4) for label in labels],
            title="\n".join(textwrap.fill(note, letters) for note in notes),
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=ax.transAxes + shift,
            ncols=columns,
            alignment="left",
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            borderaxespad=0,
            borderpad=0,
            columnspacing=1.2,
            labelspacing=0.35,
        )
        legend.get_title().set_label("\n".join(notes))  # as they were before wrapping, for the next plot
        for text in [*legend.get_texts(), legend.get_title()]:
            text.set_parse_math(False)
        if legend.get_window_extent().width <= width:
            break
    if figure.get_layout_engine() is None and (cell := ax.get_subplotspec()):
        # No layout will make room for the legend, so the axes give it some of their own.
        box = cell.get_position(figure)
        taken = min(legend.get_window_extent().height / figure.bbox.height + 0.02, box.height / 2)
        ax.set_position([box.x0, box.y0 + taken, box.width, box.height - taken])
        ax.set_in_layout(True)


def named(*parts: str | None) -> str:
    """A legend's entry, from those of its parts that there are."""
    return ", ".join(filter(None, parts))


def with_unit(label: str, data: LifeData | None) -> str:
    return f"{label} ({data.unit})" if data is not None and data.unit else label


def unit_note(data: LifeData) -> str:
    """For a plot with no axis of time."""
    return f"Unit of time: {data.unit}" if data.unit else ""


def drawn_cuts(times: FuzzyArray, alpha: Any) -> tuple[Floats, Floats]:
    """A side that only fades is drawn as far as its cut at 0.01."""
    ends = np.array(times.cut(alpha))
    lower, upper = np.where(np.isinf(ends), times.cut(np.maximum(alpha, 0.01)), ends)
    return lower, upper


def has_mark(data: LifeData) -> Flags:
    """Whether each row has a time to mark. A plain interval has none: its middle is no likelier."""
    knots = data.times._knots
    return data.censored | knots.is_exact | ~knots.is_crisp


def dense_in_tails(size: int) -> Floats:
    """So many shares from 0 to 1, closest together at the two ends."""
    return (1 - np.cos(np.linspace(0, np.pi, size))) / 2


def last_time(data: LifeData) -> float:
    ends = np.append(drawn_cuts(data.times, 0), typical_times(data))
    return float(ends[np.isfinite(ends)].max()) or 1.0
