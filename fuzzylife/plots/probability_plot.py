"""The probability plot."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from scipy import special

from fuzzylife.models.accelerated import AcceleratedLife
from fuzzylife.models.model import Model
from fuzzylife.models.parts.conditions import describe_conditions, each_condition
from fuzzylife.plots.empirical import Empirical, end_of, plotting_positions, rescaled, rows_under, tested
from fuzzylife.plots.fitted import central, conditions_in, kind_of, name_of, require_fit
from fuzzylife.plots.parts.paper import paper_for
from fuzzylife.plots.parts.ticks import plain_log, readable
from fuzzylife.plots.style import (
    COLOURS,
    DASHES,
    MARKERS,
    Colour,
    axes,
    dense_in_tails,
    finish,
    named,
    own_colour,
    unused,
    with_unit,
)
from fuzzylife.predictions.conditions import views_of
from fuzzylife.predictions.lives import Life
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_MOST_LINES, _MOST_BANDS, _MOST_POINTS, _MOST_PARAMETERS = 8, 2, 150, 8
_POINTS = "_points: "  # starts the label of a line's points, and keeps them out of the legend
_OPTIONS = ("cause", "interval", "side")


class _Line(NamedTuple):
    name: str  # empty for a model's only line
    at: Mapping[str, Any]  # its conditions, and perhaps its cause
    life: Life
    points: Empirical | None
    is_main: bool = False  # the use stress, or all causes together


@public
def probability(
    fit: Result[Model],
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
    **at: Any,
) -> Axes:
    """A probability plot: the percent failed against time, on paper that makes the family straight.

    Points are from Turnbull's estimate, and lines from the fit. If the family suits, they agree. Unless
    conditions are given, there is a line for each stress, group or cause, and for the use stress.

    Parameters
    ----------
    at
        The conditions, such as `stress=170` or `stress=[150, 170]`; and `cause=`, `interval=` or `side=`.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    lines = _lines(fit, conditions_in(fit.model, at, _OPTIONS), at.get("cause"))
    paper, ax = paper_for(fit, lines[0].life), axes(ax)
    points = [_points(line.points, paper.is_logged) for line in lines]
    times, percents = _window(fit, lines, points, paper.is_logged)
    scale = "log" if paper.is_logged else "linear"
    if ax.get_yscale() == "function":  # an earlier plot's points stay in view
        first, last = ax.get_xlim()
        times = [
            min(times[0], first if first > 0 or not paper.is_logged else last / 100),
            max(times[1], last),
        ]
        percents = [min(percents[0], ax.get_ylim()[0]), max(percents[1], ax.get_ylim()[1])]
    grid = (np.geomspace if paper.is_logged else np.linspace)(times[0], times[1], 121)
    options = {key: at[key] for key in ("interval", "side") if key in at}
    kind, earlier = "", sum(str(each.get_label()).startswith(_POINTS) for each in ax.lines)
    for k, line in enumerate(lines):
        name = unused(ax, named(label, line.name) if lines[1:] else label or line.name or name_of(fit))
        style = {
            "color": _colour(ax, color, lines, k),
            "linestyle": "--" if line.is_main else "-" if color is None else DASHES[k % len(DASHES)],
            "marker": MARKERS[(earlier + k) % len(MARKERS)] if len(points[k][0]) else "",
            "markersize": 4,
        }
        has_line = _draw(ax, line.life, central(fit), grid, points[k], name, style)
        if len(lines) <= _MOST_BANDS or line.is_main:
            table = fit.survival(grid[::3], level, **line.at, **options)
            ends = 100 * (1 - table[["upper", "lower"]].to_numpy().T)
            of_band = None if has_line else name
            ax.fill_between(grid[::3], *ends, color=style["color"], alpha=0.15, linewidth=0, label=of_band)
            kind = kind_of(table).partition(";")[0]
    ax.set(xscale=scale, xlim=times)
    if paper.is_logged:
        plain_log(ax.xaxis, *times)
    paper.rule(ax, *percents)

    estimates = dict.fromkeys(line.points.name for line in lines if line.points and line.points.failures)
    facts = [f"Points: {' or '.join(estimates)}" if estimates else "", f"Band: {kind}" if kind else ""]
    method = name_of(fit) + " (medians)" * bool(fit._estimator.points)
    where = [f"{label}: {lines[0].name}"] if label and lines[0].name and not lines[1:] else []
    whose = method if where else named(label, method)
    notes = [*where, f"{whose}: {_parameters(fit)}", ". ".join(filter(None, facts))]
    return finish(ax, with_unit("time", fit.model.data), f"percent failed, on {paper.name}", notes)


def _draw(
    ax: Axes,
    life: Life,
    params: Floats,
    grid: Floats,
    points: tuple[Floats, Floats],
    name: str,
    style: dict[str, Any],
) -> bool:
    """One line and its points. False if there is no line, as when a fit has only a bound."""
    if np.isnan(params).any():
        return False
    with np.errstate(all="ignore"):
        fitted = -100 * np.expm1(-np.exp(life.curves(grid, params).log_cumulative_hazard[0]))
    ax.plot(grid, fitted, linewidth=1.3, markevery=[], label=name, **style)  # its marker is for the legend
    outlined = {"linestyle": "", "markeredgecolor": "white", "markeredgewidth": 0.3}
    ax.plot(*points, label=f"{_POINTS}{name}", **style | outlined)
    return True


def _lines(fit: Result[Model], conditions: Mapping[str, Any], cause: Any) -> list[_Line]:
    model = fit.model
    causes, use = model._likelihood.causes, None
    if conditions or not model._columns():
        each = each_condition(model, conditions)
    elif len(each := _tested_conditions(model)) > _MOST_LINES:
        line = _bare_line(model, _typical_conditions(model), cause)
        return [line._replace(points=rescaled(fit, line.life)) if cause is None else line]
    elif isinstance(model, AcceleratedLife):
        use = model.use
    lines = [_line(fit, own, cause) for own in each if not use or own["stress"] != use]
    if use:
        return [*lines, _line(fit, {}, cause)._replace(is_main=True)]
    if len(lines) > 1 or cause is not None:
        return lines
    (line,) = lines
    if not causes:
        return [line if line.points else line._replace(points=rescaled(fit, line.life))]
    # The points of all causes together would hide those of each.
    apart = [_line(fit, each[0], one) for one in causes]
    points = None if apart[0].points else line.points or rescaled(fit, line.life)
    return [*apart, line._replace(name=named(line.name, "any cause"), points=points, is_main=True)]


def _bare_line(model: Model, conditions: Mapping[str, Any], cause: Any) -> _Line:
    at, life = {**conditions, "cause": cause}, views_of(model, conditions).each[0].life(cause)
    return _Line(describe_conditions(model, at), at, life, None)


def _line(fit: Result[Model], conditions: Mapping[str, Any], cause: Any) -> _Line:
    """With the points of the units that were under its conditions."""
    line, points = _bare_line(fit.model, conditions, cause), tested(fit, conditions, cause)
    if not points and cause is None and (rows := rows_under(fit.model, conditions)) is not None:
        points = rescaled(fit, line.life, rows)  # they are right-truncated
    return line._replace(points=points)


def _covariates(model: Model) -> tuple[str, pd.DataFrame]:
    """The keyword for the model's conditions, and the data's values of them."""
    table, keyword = model.data.covariates, "stress" if isinstance(model, AcceleratedLife) else "covariates"
    return keyword, table[[name for name in model._columns() if name in table]]


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    ranks = [pd.factorize(table[name], sort=True)[0] for name in table]
    return table.iloc[np.lexsort(ranks[::-1])]


def _tested_conditions(model: Model) -> list[dict[str, Any]]:
    """Each that the data have, as far as one more than a plot has room for."""
    keyword, table = _covariates(model)
    if not len(table.columns):
        return [{}]
    rows = _in_order(table.drop_duplicates().head(_MOST_LINES + 1)).to_dict("records")
    return [{keyword: row} for row in rows]


def _typical_conditions(model: Model) -> dict[str, Any]:
    """The use stress, or else those of a unit in the middle of the data."""
    if isinstance(model, AcceleratedLife) and model.use:
        return {}
    keyword, table = _covariates(model)
    table = table[model.data._episodes.is_last]
    return {keyword: _in_order(table).iloc[[len(table) // 2]].to_dict("records")[0]}


def _points(found: Empirical | None, is_logged: bool) -> tuple[Floats, Floats]:
    """Times and percents: all of those in the tails, where a misfit shows, and fewer between."""
    times, shares = plotting_positions(found.steps) if found else (np.empty(0), np.empty(0))
    kept = np.flatnonzero(np.isfinite(times + shares) & ((times > 0) | (not is_logged)))
    if len(kept) > _MOST_POINTS:
        spaced = dense_in_tails(_MOST_POINTS) * (len(kept) - 1)
        kept = kept[np.unique(spaced.round().astype(int))]
    return times[kept], 100 * shares[kept]


def _window(
    fit: Result[Model], lines: list[_Line], points: list[tuple[Floats, Floats]], is_logged: bool
) -> tuple[list[float], list[float]]:
    """The range of times, and of percents, that holds every point and part of every line."""
    times, percents = (np.concatenate(each) for each in zip(*points, strict=True))
    log_odds = special.logit((percents if len(percents) else np.array([1, 50])) / 100)
    shares = special.expit([log_odds.min() - 0.8, log_odds.max() + 0.8])
    params = central(fit)
    # Among the points of other lines, a line with none needs only to cross the plot.
    crossing = np.minimum(shares[1:] if len(percents) else shares, 0.5)
    with np.errstate(all="ignore"):
        bare = [line for line, (x, _) in zip(lines, points, strict=True) if not len(x)]
        reach = [line.life.quantile(crossing, params)[0] for line in bare]
    times = np.concatenate([times, *reach])
    times = times[np.isfinite(times) & ((times > 0) | (not is_logged))]
    if len(percents) < 2 or not np.ptp(times):
        times = np.append(times, end_of(fit.model) * np.array([0.1, 2]))
    ends = np.array([times.min(), times.max()])
    ends = np.log(ends) if is_logged else ends
    ends += np.array([-0.08, 0.08]) * np.ptp(ends)
    return (np.exp(ends) if is_logged else ends).tolist(), (100 * shares).tolist()


def _colour(ax: Axes, color: Colour, lines: list[_Line], k: int) -> Colour:
    if color is None and lines[k].is_main:
        return "black"
    if color is None and sum(not line.is_main for line in lines) > len(COLOURS):
        return colormaps["viridis"](0.9 * k / len(lines))
    return own_colour(ax, color)


def _parameters(fit: Result[Model]) -> str:
    """Each with its estimate. A no-break space keeps a name and its value on one line."""
    pooled = fit.model._likelihood.pooled
    values = zip(fit.params, central(fit)[0].tolist(), strict=True)
    known = {name: x for name, x in values if name not in pooled and not np.isnan(x)}
    shown = [f"{name}\u00a0=\u00a0{readable(x)}" for name, x in known.items()]
    return ", ".join(shown[:_MOST_PARAMETERS] + ["…"] * (len(shown) > _MOST_PARAMETERS))
