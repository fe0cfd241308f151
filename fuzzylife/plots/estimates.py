"""Plots of one quantity. It is a parameter's name, "mean life", or a B-life such as "B10"."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fuzzylife.fuzzy.array import FuzzyArray, knots_of
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results import quantities
from fuzzylife.inference.results.estimator import workings_of
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.results.tables import interval_label
from fuzzylife.models.base import Model, subject_of
from fuzzylife.plots.style import BLUE, COLOURS, ORANGE, axes, drawn_cuts, finish, name_of, with_unit
from fuzzylife.typedefs import Floats

_MARKERS = "osD^v"


def posterior(
    fit: Result[Model],
    quantity: str,
    *others: Result[Model],
    level: float = 0.95,
    ax: Axes | None = None,
    **at: Any,
) -> Axes:
    """The posterior's histogram. Below it are its own interval, and those of other fits such as the MLE."""
    ax = axes(ax)
    top, first, last = _histogram(ax, _draws(fit, quantity, at), name_of(fit), scaled=False)
    for k, each in enumerate((fit, *others)):
        (estimate, lower, upper), kind = _interval(each, quantity, level, at)
        height, colour = -0.07 * top * (k + 1), COLOURS[k % len(COLOURS)]
        ax.plot([lower, upper], [height] * 2, color=colour, linewidth=2)
        ax.plot(estimate, height, _MARKERS[k % len(_MARKERS)], color=colour, label=f"{name_of(each)}, {kind}")
        first, last = (
            np.nanmin([first, estimate, max(lower, 2 * first - last)]),
            np.nanmax([last, estimate, min(upper, 2 * last - first)]),
        )
    ax.set(
        xlim=(first - 0.03 * (last - first), last + 0.03 * (last - first)),
        ylim=(-0.07 * top * (len(others) + 2), 1.35 * top),
    )
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.35 * top])
    return finish(ax, _label(fit, quantity), "density", "upper right")


def fuzzy_number(number: FuzzyArray, label: str = "value", *, ax: Axes | None = None) -> Axes:
    """The membership of one number, such as `estimate.params["shape"]`. An unbounded side leaves the plot."""
    if not isinstance(number, FuzzyArray) or number.ndim:
        raise TypeError("fuzzy_number takes one fuzzy number; for a sample, use memberships")
    ax = axes(ax)
    _outline(ax, number, None, BLUE)
    ax.set_ylim(0, 1.05)
    return finish(ax, label, "membership")


def uncertainty(
    fit: Result[Model], estimate: FuzzyEstimate[Model], quantity: str, *, ax: Axes | None = None, **at: Any
) -> Axes:
    """Sampling uncertainty, from a posterior or bootstrap, with the imprecision of a fuzzy estimate."""
    ax = axes(ax)
    _, first, last = _histogram(
        ax, _draws(fit, quantity, at), f"sampling uncertainty: {name_of(fit)}", scaled=True
    )
    number = estimate.params[quantity] if quantity in estimate.params else _predicted(estimate, quantity, at)
    ax.set_xlim(first, last)
    _outline(ax, number, "imprecision: fuzzy estimate", ORANGE, (first, last))
    ax.set(ylim=(0, 1.25), yticks=[0, 0.5, 1])
    return finish(ax, _label(fit, quantity), "membership; density over its peak", "upper right")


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
    draws = workings_of(fit).draws() if isinstance(fit, Result) else None
    if draws is None:
        raise TypeError("the first fit needs draws: give a posterior or a bootstrap")
    if quantity in fit.params:
        return draws[:, list(fit.params).index(quantity)]
    share, conditions = _share(fit, quantity), {key: value for key, value in at.items() if key != "cause"}
    prediction = (
        quantities.mean_life(at.get("cause"))
        if share is None
        else quantities.quantile(share, at.get("cause"))
    )
    (view,) = subject_of(fit.model).views(conditions).each
    return prediction.quantity(view, prediction.points.to_numpy())(draws)[:, 0]


def _histogram(ax: Axes, values: Floats, label: str, scaled: bool) -> tuple[float, float, float]:
    """Its height and its ends. A long tail is cut off."""
    first, low, high, last = np.quantile(values, [0.001, 0.025, 0.975, 0.999], method="nearest")
    counts, edges = np.histogram(values, 45, (max(first, 2 * low - high), min(last, 2 * high - low)))
    heights = counts / (counts.max() if scaled else len(values) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.3, label=label if scaled else None)
    return heights.max(), edges[0], edges[-1]


def _outline(
    ax: Axes, number: FuzzyArray, label: str | None, colour: str, shown: tuple[float, ...] = ()
) -> None:
    levels = np.union1d(knots_of(number).levels, np.linspace(0, 1, 51))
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
