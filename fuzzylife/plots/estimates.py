"""Plots of one quantity."""

import re
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.models.model import Model
from fuzzylife.models.parts.conditions import describe_conditions
from fuzzylife.plots.fitted import conditions_in, entry, name_of
from fuzzylife.plots.style import (
    MARKERS,
    ORANGE,
    Colour,
    axes,
    drawn_cuts,
    finish,
    named,
    own_colour,
    unit_note,
    with_unit,
)
from fuzzylife.predictions import quantities
from fuzzylife.predictions.conditions import views_of
from fuzzylife.predictions.tables import interval_label
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats


@public
def posterior(
    fit: Result[Model],
    quantity: str,
    *others: Result[Model],
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """The histogram of a quantity's draws. Below it are its own interval, and those of other fits.

    Parameters
    ----------
    fit
        A posterior or a bootstrap.
    quantity
        A parameter's name, "mean life", or a B-life such as "B10".
    others
        Fits whose intervals to compare, such as the MLE.
    at
        The conditions of a life; and `cause=` or `given=`.
    level, ax, label, color
        As for `fl.plots.survival`.
    """
    draws, ax = _draws(fit, quantity, at), axes(ax)
    earlier = np.array([ax.get_xlim(), ax.get_ylim()]) if ax.has_data() else None
    colour, notes = own_colour(ax, color), _notes(fit, quantity, at)
    top, first, last = _histogram(ax, draws, None, colour, scaled=False)
    gap = 0.07 * (top if earlier is None else earlier[1, 1])
    height = 0.0 if earlier is None else earlier[1, 0] + gap
    for k, each in enumerate((fit, *others)):
        (estimate, lower, upper), kind = _interval(each, quantity, level, at)
        height, colour = height - gap, own_colour(ax, None) if k else colour
        name = entry(None if k else label, name_of(each), kind)
        ax.plot([lower, upper], [height] * 2, color=colour, linewidth=2)
        ax.plot(estimate, height, MARKERS[k % len(MARKERS)], color=colour, label=name.label)
        notes.append(name.note)
        first, last = (
            np.nanmin([first, estimate, max(lower, 2 * first - last)]),
            np.nanmax([last, estimate, min(upper, 2 * last - first)]),
        )
    limits = np.array(
        [[first - 0.03 * (last - first), last + 0.03 * (last - first)], [height - gap, 1.05 * top]]
    )
    if earlier is not None:
        limits = np.column_stack([np.minimum(limits, earlier)[:, 0], np.maximum(limits, earlier)[:, 1]])
    ax.set_yticks(ticker.MaxNLocator(5).tick_values(0, limits[1, 1]))
    ax.set(xlim=limits[0], ylim=limits[1])
    return finish(ax, _label(fit, quantity), "density", notes)


@public
def fuzzy_number(
    number: FuzzyArray, label: str = "value", *, ax: Axes | None = None, color: Colour = None
) -> Axes:
    """The membership of one fuzzy number. An unbounded side leaves the plot.

    Parameters
    ----------
    number
        Such as `estimate.params["shape"]`.
    label
        What it is, with its unit: the name of the axis, and of the curve if the axes have several.
    ax, color
        The matplotlib axes to draw on and return, by default a new figure's; the colour.
    """
    if not isinstance(number, FuzzyArray) or number.ndim:
        raise TypeError("fuzzy_number takes one fuzzy number; for a sample, use memberships")
    ax = axes(ax)
    is_first = not ax.has_data()
    _outline(ax, number, label, own_colour(ax, color), () if is_first else ax.get_xlim())
    ax.set_ylim(0, 1.05)
    finish(ax, label if is_first or label == ax.get_xlabel() else "value", "membership")
    if is_first:  # the axis names it
        ax.get_legend().remove()
    return ax


@public
def uncertainty(
    fit: Result[Model],
    estimate: FuzzyEstimate[Model],
    quantity: str,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """A quantity's sampling uncertainty, beside the range that the memberships alone allow it.

    Parameters
    ----------
    estimate
        From `model.fuzzy_estimate()`.
    fit, quantity, at
        As for `posterior`.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    """
    draws, ax = _draws(fit, quantity, at), axes(ax)
    earlier, name = ax.get_xlim() * ax.has_data(), named(label, f"sampling uncertainty: {name_of(fit)}")
    _, first, last = _histogram(ax, draws, name, own_colour(ax, color), scaled=True)
    number = estimate.params[quantity] if quantity in estimate.params else _predicted(estimate, quantity, at)
    name = named(label, "imprecision: fuzzy estimate")
    _outline(ax, number, name, ORANGE if color is None else color, (first, last, *earlier))
    ax.set(ylim=(0, 1.05), yticks=[0, 0.5, 1])
    return finish(ax, _label(fit, quantity), "membership, or relative density", _notes(fit, quantity, at))


def _notes(fit: Result[Model], quantity: str, at: Any) -> list[str]:
    if quantity in fit.params:
        return [unit_note(fit.model.data)]
    return [f"Conditions: {where}"] if (where := describe_conditions(fit.model, at)) else []


def _share(fit: Result[Model] | FuzzyEstimate[Model], quantity: str) -> float | None:
    """A B-life's; None for the mean life."""
    if match := re.fullmatch(r"B(\d+(?:\.\d+)?)(?: life)?", quantity):
        return float(match[1]) / 100
    if quantity != "mean life":
        raise ValueError(
            f"unknown quantity {quantity!r}: choose from {', '.join(fit.params)}, mean life, B10 and the like"
        )
    return None


def _label(fit: Result[Model], quantity: str) -> str:
    return (
        quantity
        if quantity in fit.params
        else with_unit(quantity.removesuffix(" life") + " life", fit.model.data)
    )


def _predicted(fit: Result[Model] | FuzzyEstimate[Model], quantity: str, at: Any, **level: Any) -> Any:
    share = _share(fit, quantity)
    return fit.mean_life(**level, **at) if share is None else fit.quantile(share, **level, **at)


def _interval(fit: Result[Model], quantity: str, level: float, at: Any) -> tuple[Floats, str]:
    table = (
        fit.summary(level).loc[[quantity]]
        if quantity in fit.params
        else _predicted(fit, quantity, at, level=level)
    )
    kind = interval_label(level, table.attrs["interval"])
    kind += "; median" * (table.index[0] in table.attrs.get("medians", ()))
    return table[["estimate", "lower", "upper"]].to_numpy()[0], kind


def _draws(fit: Result[Model], quantity: str, at: Any) -> Floats:
    draws = fit._estimator.draws if isinstance(fit, Result) else None
    if draws is None:
        raise TypeError("the first fit needs draws: give a posterior or a bootstrap")
    conditions = conditions_in(fit.model, at, ("cause", "given"))
    if quantity in fit.params:
        return draws[:, list(fit.params).index(quantity)]
    share = _share(fit, quantity)
    prediction = (
        quantities.mean_life(at.get("cause"))
        if share is None
        else quantities.quantile(share, at.get("cause"))
    )
    (view,) = views_of(fit.model, conditions, at.get("given")).each
    return prediction.quantity(view, prediction.points.to_numpy())(draws)[:, 0]


def _histogram(
    ax: Axes, values: Floats, label: str | None, colour: Colour, scaled: bool
) -> tuple[float, float, float]:
    """Its height and its ends. A long tail is cut off."""
    first, low, high, last = np.quantile(values, [0.001, 0.025, 0.975, 0.999], method="nearest")
    counts, edges = np.histogram(values, 45, (max(first, 2 * low - high), min(last, 2 * high - low)))
    heights = counts / (counts.max() if scaled else len(values) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=colour, alpha=0.3, label=label)
    return heights.max(), edges[0], edges[-1]


def _outline(
    ax: Axes, number: FuzzyArray, label: str | None, colour: Colour, shown: tuple[float, ...] = ()
) -> None:
    levels = np.union1d(number._knots.levels, np.linspace(0, 1, 51))
    ends, heights = np.array(drawn_cuts(number, levels)), np.concatenate([[0], levels, levels[::-1], [0]])
    finite = np.append(ends[np.isfinite(ends)], shown)
    if not len(finite):
        raise ValueError("this fuzzy number has no bounded cut to draw")
    margin = 0.08 * (np.ptp(finite) or abs(finite[0]) or 1)
    lower, upper = np.clip(ends, finite.min() - 2 * margin, finite.max() + 2 * margin)
    x = np.concatenate([lower[:1], lower, upper[::-1], upper[:1]])
    ax.plot(x, heights, color=colour, linewidth=2, label=label)
    ax.fill(x, heights, color=colour, alpha=0.2, linewidth=0)
    ax.set_xlim(finite.min() - margin, finite.max() + margin)
