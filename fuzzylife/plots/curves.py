"""Curves over time. `t` gives the times, and `at` the conditions, as for a prediction."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.errors import one_of, plain_numbers
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results.fit import Fit
from fuzzylife.inference.results.result import Result
from fuzzylife.models.base import Model, subject_of
from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.models.mean_life import FuzzyLaw
from fuzzylife.nonparametric.curves import kaplan_meier
from fuzzylife.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    axes,
    band,
    curve,
    finish,
    last_time,
    name_of,
    units_under,
    with_unit,
)
from fuzzylife.typedefs import Floats

_DASHES = ("-", "--", "-.", ":")
_HORIZONS = 16
_NOT_CONDITIONS = ("cause", "given", "interval", "point")  # among a prediction's keywords


def survival(
    fit: Result[Model], t: ArrayLike | None = None, *, level: float = 0.95, ax: Axes | None = None, **at: Any
) -> Axes:
    """The reliability with its band, over the fuzzy Kaplan-Meier estimate of units tested alike."""
    ax, data, times = _prepare(fit, t, ax, at)
    colour, label = _next_colour(ax), name_of(fit) + _where(at)
    if data is not None:
        _kaplan_meier(ax, data, times, lambda share: share)
    band(ax, times, curve(fit, "survival", times, level, **at), label, colour)
    ax.set_ylim(0, 1.02)
    return finish(ax, with_unit("time", fit.model.data), "reliability")


def hazard(
    fit: Result[Model], t: ArrayLike | None = None, *, level: float = 0.95, ax: Axes | None = None, **at: Any
) -> Axes:
    """The hazard with its band, over the fuzzy Kaplan-Meier estimate's mean rate in a few spans."""
    ax, data, times = _prepare(fit, t, ax, at)
    times = times[times > 0]
    table = curve(fit, "hazard", times, level, **at)
    band(ax, times, table, name_of(fit) + _where(at), _next_colour(ax))
    # A hazard may have no bound at an end of the range.
    heights = table[["estimate", "upper"]].to_numpy()[len(times) // 20 : len(times) * 9 // 10 + 1]
    top = 1.3 * heights[np.isfinite(heights)].max(initial=0)
    if data is not None and not data.censored.all():
        failed = typical_times(data)[~data.censored]
        spans = int(np.clip(np.sqrt(data.count[~data.censored].sum()), 2, 12))
        edges = np.unique(np.append(0, np.quantile(failed, np.arange(1, spans + 1) / (spans + 0.5))))
        with np.errstate(all="ignore"):
            (most, least), middle = (-np.log(kaplan_meier(data, edges, []).cut(alpha)) for alpha in (0, 1))
            lower, upper = (
                (least[1:] - most[:-1]).clip(0) / np.diff(edges),
                (most[1:] - least[:-1]) / np.diff(edges),
            )
            rates = np.diff(middle.mean(axis=0)) / np.diff(edges)
        top = max(top, 1.2 * rates[np.isfinite(rates)].max(initial=0))
        if len(rates):
            label = "Kaplan-Meier rate, with bounds from the supports"
            ax.stairs(
                np.fmin(upper, top),
                edges,
                baseline=np.fmin(lower, top),
                fill=True,
                color=GREY,
                alpha=0.1,
                linewidth=0,
            )
            ax.stairs(
                np.where(np.isfinite(rates), rates, np.nan), edges, baseline=None, color=GREY, label=label
            )
    ax.set_ylim(0, top or None)
    return finish(ax, with_unit("time", fit.model.data), "hazard, per unit of time")


def cumulative_incidence(
    fit: Result[Model], t: ArrayLike | None = None, *, level: float = 0.95, ax: Axes | None = None, **at: Any
) -> Axes:
    """The share failed of each cause, with bands; and of any cause, over the fuzzy Kaplan-Meier estimate."""
    if not isinstance(fit.model, CompetingRisks):
        raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")
    ax, data, times = _prepare(fit, t, ax, at, points=60)
    if data is not None:
        _kaplan_meier(ax, data, times, lambda share: 1 - share)
    ax.plot(times, 1 - fit.survival(times, level, **at)["estimate"], color="black", label="any cause")
    for k, cause in enumerate(fit.model.causes):
        table = curve(fit, "cumulative_incidence", times, level, cause=cause, **at)
        band(ax, times, table, f"cause {cause}", COLOURS[k % len(COLOURS)], _DASHES[k % len(_DASHES)])
    ax.set_ylim(0, 1.02)
    return finish(ax, with_unit("time", fit.model.data), "share failed", "above")


def forecast(
    fit: Result[Model],
    horizon: ArrayLike | None = None,
    units: Any = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    **at: Any,
) -> Axes:
    """The failures to come, with their prediction band: up to one horizon, or at each of several."""
    _require_fit(fit)
    horizons = np.sort(_times(last_time(fit.model.data) / 2 if horizon is None else horizon))
    if not np.isfinite(horizons).all():
        raise ValueError("a plot needs finite horizons")
    horizons = np.linspace(0, horizons[0], _HORIZONS) if len(horizons) == 1 else horizons
    table, ax = fit.forecast(horizons, units, level, **at), axes(ax)
    band(ax, horizons, table, name_of(fit) + _where(at), _next_colour(ax))
    ax.margins(x=0)
    ax.set_ylim(bottom=0, auto=None)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    among = f"failures among {table.attrs['in_service']:,} in service"
    return finish(ax, with_unit("time from now", fit.model.data), among, "upper left")


def level_curves(
    estimate: FuzzyEstimate[Model] | FuzzyLaw,
    quantity: str = "survival",
    t: ArrayLike | None = None,
    *,
    alphas: ArrayLike = (0, 0.5, 1),
    ax: Axes | None = None,
    **at: Any,
) -> Axes:
    """A fuzzy estimate's "survival", "density" or "hazard" over time, with a band for each level."""
    quantity, ax = one_of(quantity, "quantity", ("survival", "density", "hazard")), axes(ax)
    data = estimate.model.data if isinstance(estimate, Fit) else None
    if t is None:
        if data is None:
            raise ValueError("a law has no data to set the times by: give t")
        t = np.linspace(0, last_time(data), 31)
    times = _times(t)
    times = times if quantity == "survival" else times[times > 0]
    numbers, levels = getattr(estimate, quantity)(times, **at), np.sort(np.array(alphas, float, ndmin=1))
    for k, alpha in enumerate(levels):
        lower, upper = numbers.cut(alpha)
        ax.fill_between(times, lower, upper, color=BLUE, alpha=0.15, linewidth=0)
        style = {
            "color": BLUE,
            "linestyle": _DASHES[(len(levels) - 1 - k) % len(_DASHES)],
            "linewidth": 0.8 + alpha,
        }
        ax.plot(times, lower, label=f"α = {alpha:g}", **style)
        ax.plot(times, upper, **style)
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    return finish(ax, with_unit("time", data), "reliability" if quantity == "survival" else quantity)


def _prepare(
    fit: Result[Model], t: Any, ax: Axes | None, at: Any, points: int = 160
) -> tuple[Axes, LifeData | None, Floats]:
    _require_fit(fit)
    conditions = {key: value for key, value in at.items() if key not in _NOT_CONDITIONS}
    subject_of(fit.model).views(conditions)  # refuses unknown ones
    data = units_under(fit.model, conditions)
    data = data if at.get("given") is None else None
    if t is None:
        conditions["given"] = at.get("given")
        end = last_time(data) if data is not None else fit.quantile(0.95, **conditions)["estimate"].item()
        end = end if np.isfinite(end) else last_time(fit.model.data)  # too few ever fail
        t = np.linspace(0, 1.05 * end, points)
    ax = axes(ax)
    ax.margins(x=0)
    return ax, None if at.get("cause") is not None else data, np.sort(_times(t))


def _require_fit(fit: Result[Model]) -> None:
    if not isinstance(fit, Result):
        raise TypeError("this plot takes a fit, such as model.sample(); a fuzzy estimate has level_curves")


def _times(t: ArrayLike) -> Floats:
    return np.atleast_1d(plain_numbers(t, "t"))


def _kaplan_meier(ax: Axes, data: LifeData, times: Floats, shown: Any) -> None:
    # Once the last survivors have left, the data say nothing.
    typical = typical_times(data)
    end = typical.max() if data.censored[typical == typical.max()].any() else last_time(data) * 1.001
    grid = np.linspace(times[0], min(times[-1], end * (1 - 1e-9)), 400)
    steps, named = kaplan_meier(data, grid, []), "Kaplan-Meier" in " ".join(ax.get_legend_handles_labels()[1])
    support, core = shown(np.array(steps.cut(0))), shown(np.array(steps.cut(1)))
    if (support != core).any():
        label = None if named else "Kaplan-Meier over the supports"
        ax.fill_between(grid, *support, step="post", color=GREY, alpha=0.25, linewidth=0, label=label)
    ax.fill_between(grid, *core, step="post", color=GREY, alpha=0.35, linewidth=0)
    ax.step(
        grid,
        core[0],
        where="post",
        color=GREY,
        linewidth=1,
        label=None if named else "Kaplan-Meier over the cores",
    )
    ax.step(grid, core[1], where="post", color=GREY, linewidth=1)


def _next_colour(ax: Axes) -> str:
    return COLOURS[sum(line.get_color() in COLOURS for line in ax.lines) % len(COLOURS)]


def _where(at: Any) -> str:
    named = {
        k: v
        for key, value in at.items()
        if key not in ("interval", "point")  # the table's own label has those
        for k, v in (value.items() if isinstance(value, dict) else [(key, value)])
    }
    return "".join(f", {name} = {value}".removesuffix(".0") for name, value in named.items())
