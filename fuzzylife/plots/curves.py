"""Curves over time."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.data.cause_labels import one_label
from fuzzylife.errors import plain_numbers
from fuzzylife.models.model import Model
from fuzzylife.models.parts.conditions import describe_conditions, describe_forecast
from fuzzylife.plots.empirical import Empirical, draw_steps, end_of, mean_rates, tested, units_under
from fuzzylife.plots.fitted import (
    band,
    entry,
    kind_of,
    name_of,
    one_condition,
    require_fit,
)
from fuzzylife.plots.style import (
    DASHES,
    Colour,
    axes,
    darker,
    finish,
    last_time,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.predictions.conditions import views_of
from fuzzylife.predictions.forecasts.cohorts import Sales, sales_from, units_from
from fuzzylife.predictions.forecasts.fleet import describe_counted
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_HORIZONS = 16


@public
def survival(
    fit: Result[Model],
    t: ArrayLike | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """The reliability with its band, over Turnbull's estimate for the units under the same conditions.

    Parameters
    ----------
    t
        The times to draw: by default, from 0 to the end of the data.
    at
        One value of each condition; and `cause=`, `given=`, `interval=`, `side=` or `point=`.
    fit
        A fitted model, such as `model.sample()` or `model.mle()`.
    level
        The probability that an interval or a bound is to hold, such as 0.95.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    """
    times, found = _prepare(fit, t, at)
    table, ax = fit.survival(times, level, **at), axes(ax)
    colour = own_colour(ax, color)
    name = entry(label, name_of(fit), describe_conditions(fit.model, at), kind_of(table))
    band(ax, times, table, name.label, colour)
    if found and len(found.steps.stop):
        heights = np.append(found.steps.before[0], found.steps.after)
        draw_steps(ax, found.steps, heights, times, colour, found.name)
    # When few have failed, only the top of the range is of use.
    fall = 1 - ax.dataLim.y0
    ax.set_ylim((1 - 1.05 * fall, 1 + 0.02 * fall) if 0 < fall < 0.5 else (0, 1.02))
    ax.margins(x=0)
    return finish(ax, with_unit("time", fit.model.data), "reliability", [name.note])


@public
def hazard(
    fit: Result[Model],
    t: ArrayLike | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """The hazard with its band, over the mean rate of Turnbull's estimate in a few spans of time.

    Parameters
    ----------
    t, at
        As for `survival`.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    times, found = _prepare(fit, t, at)
    times, data = times[times > 0], fit.model.data
    table, ax = fit.hazard(times, level, **at), axes(ax)
    colour, earlier = own_colour(ax, color), ax.get_ylim()[1] * ax.has_data()
    name = entry(label, name_of(fit), describe_conditions(fit.model, at), kind_of(table))
    band(ax, times, table, name.label, colour)
    # A hazard may have no bound at an end of the range.
    heights = table[["estimate", "upper"]].to_numpy()[len(times) // 20 : len(times) * 9 // 10 + 1]
    top = 1.3 * heights[np.isfinite(heights)].max(initial=0)
    edges, rates = mean_rates(found) if found else (np.empty(0), np.empty(0))
    if found and len(rates):
        edges = edges.clip(0 if t is None else times[0], times[-1])
        ax.stairs(rates, edges, baseline=None, color=darker(colour), label=f"{found.name}: mean rates")
        top = max(top, 1.1 * rates[np.diff(edges) > 0].max(initial=0))
    ax.set_ylim(0, max(top, earlier) or None)
    ax.margins(x=0)
    per = re.sub(r"^([a-z]{3,})s( of|$)", r"\1", data.unit or "unit of time")  # per hour; per hundred hours
    return finish(ax, with_unit("time", data), f"hazard, per {per}", [name.note])


@public
def cumulative_incidence(
    fit: Result[Model],
    t: ArrayLike | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """The share that has failed of each cause, and of any, over what the data say with no family.

    Parameters
    ----------
    t, at
        As for `survival`. With `cause=`, only that cause is drawn.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    if not fit.model._likelihood.causes:
        raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")
    causes, chosen = list(fit.model._likelihood.causes), at.pop("cause", None)
    (times, found), ax = _prepare(fit, t, at, points=60), axes(ax)
    # After late entry, how the earlier failures divide among the causes is not known.
    found = found if found and found.steps.first <= 0 and len(found.steps.stop) else None
    for k, cause in enumerate(causes if chosen is None else [one_label(chosen, causes)]):
        table = fit.cumulative_incidence(times, level, cause=cause, **at)
        colour = own_colour(ax, color)
        band(ax, times, table, named(label, f"cause {cause}"), colour, DASHES[k % len(DASHES)])
        if found:
            falls = (found.steps.before - found.steps.after) * found.shares[causes.index(cause)]
            draw_steps(ax, found.steps, np.append(0, np.cumsum(falls)), times, colour, f"_cause {cause}")
    if chosen is None:
        colour = "black" if color is None else color
        failed = 1 - fit.survival(times, level, **at)["estimate"]
        ax.plot(times, failed, color=colour, linewidth=2, label=named(label, "any cause"))
        if found:
            draw_steps(ax, found.steps, np.append(0, 1 - found.steps.after), times, colour, "_any cause")
    ax.set_ylim(0, min(1.02, 1.05 * ax.dataLim.y1) or 1)
    ax.margins(x=0)
    curves = named(name_of(fit), describe_conditions(fit.model, at), kind_of(table))
    notes = [
        f"{label or 'Curves'}: {curves}",
        f"Steps: {found.name}, divided among the causes" if found else "",
    ]
    return finish(ax, with_unit("time", fit.model.data), "share failed", notes)


@public
def forecast(
    fit: Result[Model],
    horizon: ArrayLike | None = None,
    units: Any = None,
    *,
    warranty: float | None = None,
    sales: Sales | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """The failures to come among units in service, with their prediction band.

    Parameters
    ----------
    horizon
        How far ahead to draw, or a list of times from now. By default, half of the data's last time, after
        any sales.
    units, warranty, sales, at
        As for the fit's own `forecast`.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    units, sales = units_from(units), sales_from(sales)
    if horizon is None:
        horizon = max(sales, default=0) + end_of(fit.model) / 2
    horizons = np.sort(_times(horizon))
    if not np.isfinite(horizons).all():
        raise ValueError("a plot needs finite horizons")
    horizons = np.linspace(0, horizons[0], _HORIZONS) if len(horizons) == 1 else horizons
    table, ax = fit.forecast(horizons, units, level, warranty=warranty, sales=sales, **at), axes(ax)
    where = describe_forecast(fit.model, units, bool(sales), at)
    name = entry(label, name_of(fit), where, kind_of(table))
    band(ax, horizons, table, name.label, own_colour(ax, color))
    ax.update_datalim([(horizons[0], 1)])  # so that the axis has whole numbers even if none can fail
    ax.margins(x=0)
    ax.set_ylim(bottom=0, auto=None)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    counted, notes = f"failures {describe_counted(table.attrs, horizons[-1])}", [name.note]
    if "warranty" in table.attrs or sales:  # which is too much for an axis
        counted, notes = "failures", [*notes, f"{label or 'Counted'}: {counted}"]
    return finish(ax, with_unit("time from now", fit.model.data), counted, notes)


def _prepare(
    fit: Result[Model], t: ArrayLike | None, at: Mapping[str, Any], points: int = 160
) -> tuple[Floats, Empirical | None]:
    """The times to draw, and the estimate to draw the fit over."""
    require_fit(fit)
    conditions, given, cause = one_condition(fit.model, at), at.get("given"), at.get("cause")
    views_of(fit.model, conditions).each[0].life(cause)  # refuses an unknown cause
    if t is None:
        data = units_under(fit.model, conditions) if given is None else None
        end = last_time(data) if data else fit.quantile(0.95, given=given, **conditions)["estimate"].item()
        end = end if np.isfinite(end) else end_of(fit.model)  # too few ever fail
        t = np.linspace(0, 1.05 * end, points)
    # The estimate is of new units.
    return np.sort(_times(t)), tested(fit, conditions, cause) if given is None else None


def _times(t: ArrayLike) -> Floats:
    return np.atleast_1d(plain_numbers(t, "t"))
