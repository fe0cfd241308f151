"""Fuzzy curves over time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.errors import one_of
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.models.mean_life import FuzzyLaw
from fuzzylife.models.model import Model
from fuzzylife.models.parts.conditions import describe_conditions
from fuzzylife.nonparametric.acceleration import AccelerationFunction
from fuzzylife.nonparametric.curves import Staircase, StepValues
from fuzzylife.plots.empirical import end_of
from fuzzylife.plots.fitted import one_condition
from fuzzylife.plots.style import DASHES, Colour, axes, finish, named, own_colour, with_unit
from fuzzylife.predictions.quantities import points
from fuzzylife.public import UnknownKeywordError, public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_AXIS = {"survival": "reliability", "cdf": "share failed", "density": "density", "hazard": "hazard"}
_MOST_STEPS = 2000  # far more than a plot has pixels for


class _Band(NamedTuple):
    times: Floats
    lower: Floats
    upper: Floats


@public
def level_curves(
    estimate: FuzzyResult[Model] | FuzzyLaw | FuzzyArray | AccelerationFunction,
    quantity: str = "survival",
    t: ArrayLike | None = None,
    *,
    alphas: ArrayLike = (0, 0.5, 1),
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """A fuzzy estimate's curve over time, with a band for each level of membership.

    Parameters
    ----------
    estimate
        From `model.fuzzy_estimate()` or `fl.known`, or a law of `fl.models.MeanLife`. Or a step function from
        `fl.nonparametric`: the result of `ecdf`, `kaplan_meier` or `acceleration_function`. Every step is
        drawn, whatever times it was asked for.
    quantity
        "survival", "cdf", "density" or "hazard". An empirical CDF is always drawn as a CDF.
    t
        The times to draw: by default, from 0 to the end of the data. Steps run from the first to the last.
    alphas
        The levels to draw.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    at
        The conditions, if the model has any: `covariates=`, `new_group=`, `stress=` or `step=`.
    """
    levels = np.unique(points(alphas, "alphas"))
    if levels[0] < 0 or levels[-1] > 1:
        raise ValueError(f"alphas must be a list of levels from 0 to 1, not {alphas!r}")
    times = None if t is None else np.unique(points(t, "t"))
    if isinstance(estimate, AccelerationFunction):
        estimate = estimate.cdf(0)
    if at and isinstance(estimate, StepValues | FuzzyLaw):
        raise UnknownKeywordError(next(iter(at)), [])
    data, where = None, ""
    if isinstance(estimate, StepValues):
        quantity = _chosen(quantity, "a step function", "survival", "cdf")
        quantity = "cdf" if estimate._staircase.quantity == "cdf" else quantity
        data, bands = estimate._staircase.data, _steps(estimate._staircase, quantity, times, levels)
    elif isinstance(estimate, FuzzyLaw):
        quantity = _chosen(quantity, "a law of MeanLife", "survival", "cdf", "density")
        if times is None:
            raise ValueError("a law has no data to set the times by: give t")
        bands = _smooth(estimate, quantity, times, levels, at)
    elif isinstance(estimate, FuzzyResult):
        quantity, model = one_of(quantity, "quantity", tuple(_AXIS)), estimate.model
        one_condition(model, at)
        data, where = model.data, describe_conditions(model, at)
        times = np.linspace(0, end_of(model), 31) if times is None else times
        bands = _smooth(estimate, quantity, times, levels, at)
    else:
        raise TypeError(
            f"level_curves takes a fuzzy estimate or law, or a fuzzy step function; {_why_not(estimate)}"
        )

    ax, is_stepped = axes(ax), isinstance(estimate, StepValues)
    colour = own_colour(ax, color)
    for k, (alpha, band) in enumerate(zip(levels, bands, strict=True)):
        ax.fill_between(*band, step="post" if is_stepped else None, color=colour, alpha=0.15, linewidth=0)
        style = {
            "color": colour,
            "linestyle": DASHES[(len(levels) - 1 - k) % len(DASHES)],
            "linewidth": 0.8 + alpha,
            "drawstyle": "steps-post" if is_stepped else "default",
        }
        ax.plot(band.times, band.lower, label=named(label, f"α = {alpha:g}"), **style)
        ax.plot(band.times, band.upper, **style)
    ax.set_ylim(bottom=0, auto=None)
    ax.margins(x=0)
    notes = [f"{label or 'Conditions'}: {where}" * bool(where)]
    return finish(ax, with_unit("time", data), _AXIS[quantity], notes)


def _chosen(quantity: str, owner: str, *offered: str) -> str:
    if (quantity := one_of(quantity, "quantity", tuple(_AXIS))) not in offered:
        raise ValueError(f"{owner} has no {quantity} to draw: choose from {', '.join(offered)}")
    return quantity


def _why_not(estimate: object) -> str:
    if isinstance(estimate, Result):
        return "a fit has survival and hazard"
    if isinstance(estimate, Model):
        return "for a model, give its fuzzy_estimate()"
    if isinstance(estimate, FuzzyArray):
        return (
            "these fuzzy numbers have no curve. Give the estimate that they came from; or draw one with "
            "fuzzy_number, or a sample with memberships"
        )
    return (
        f"it cannot draw a {type(estimate).__name__}. For data, give fl.nonparametric.kaplan_meier(data, 0)"
    )


def _smooth(
    estimate: FuzzyResult[Model] | FuzzyLaw,
    quantity: str,
    times: Floats,
    levels: Floats,
    at: Mapping[str, Any],
) -> list[_Band]:
    times = times if quantity in ("survival", "cdf") else times[times > 0]
    numbers = getattr(estimate, quantity)(times, **at)
    return [_Band(times, *np.reshape(numbers.cut(alpha), (2, -1))) for alpha in levels]


def _steps(staircase: Staircase, quantity: str, times: Floats | None, levels: Floats) -> list[_Band]:
    """Each value holds from its own time to the next."""
    jumps = [np.unique(staircase.jumps(alpha)) for alpha in levels]
    if times is None:
        last = max(each[np.isfinite(each)].max(initial=0) for each in jumps)
        times = np.array([0, 1.05 * last or 1])
    if len(times) < 2 or not np.isfinite(times).all():
        raise ValueError("steps are drawn from the first of t to the last: give two finite times, or none")
    bands = []
    for alpha, each in zip(levels, jumps, strict=True):
        inner = _thinned(each[(times[0] < each) & (each < times[-1])])
        breaks = np.concatenate([times[:1], inner, times[-1:]])
        # At a survivor's own time, the Kaplan-Meier estimate's lower end has yet to fall. So look between.
        ends = np.array(staircase.at(np.append((breaks[:-1] + breaks[1:]) / 2, breaks[-1]), alpha).cut(alpha))
        bands.append(_Band(breaks, *(ends if quantity == staircase.quantity else 1 - ends[::-1])))
    return bands


def _thinned(jumps: Floats) -> Floats:
    """Of very many, those that are evenly spread by rank, and those that are evenly spread in time."""
    if len(jumps) <= _MOST_STEPS:
        return jumps
    by_time = np.searchsorted(jumps, np.linspace(jumps[0], jumps[-1], _MOST_STEPS // 2))
    return jumps[np.union1d(by_time, np.linspace(0, len(jumps) - 1, _MOST_STEPS // 2).astype(int))]
