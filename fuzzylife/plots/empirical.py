"""The empirical side of a plot: what the data say with no family, by Turnbull's estimate."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from fuzzylife.data.cause_labels import one_label
from fuzzylife.data.lifedata import LifeData, changed, is_survivor, typical_times, watched
from fuzzylife.data.subjects import cut_at_changes, joined, unit_count
from fuzzylife.errors import NoEstimateError
from fuzzylife.models.known import Stated
from fuzzylife.models.model import Model
from fuzzylife.nonparametric.steps import Steps, estimate_steps
from fuzzylife.plots.fitted import central
from fuzzylife.plots.parts.exposure import LONGEST, exposures
from fuzzylife.plots.parts.ticks import readable
from fuzzylife.plots.style import Colour, darker, dense_in_tails, last_time
from fuzzylife.predictions.conditions import AVERAGE, views_of
from fuzzylife.predictions.lives import Life
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats

_MOST_CRISP, _MOST_FUZZY = 20_000, 2000  # rows, beyond which the estimate would take many seconds
_MOST_SPANS, _FEWEST_UNITS = 12, 3


class Empirical(NamedTuple):
    name: str
    steps: Steps
    shares: Floats  # of each fall that are due to each cause: (causes, falls)
    failures: int


def end_of(model: Model) -> float:
    """The data's last time. A known law has no data, and gives a time by which most units have failed."""
    return model._long_life() if isinstance(model, Stated) else last_time(model.data)


def rows_under(model: Model, conditions: Mapping[str, Any]) -> Flags | None:
    """The rows that were under a prediction's conditions all their life, if they are enough to show."""
    conditions = dict(conditions)
    if conditions.pop(AVERAGE, None) is not None and model._condition_columns():
        return None  # the pooled rows would mislead, wherever censoring depends on the conditions
    if (found := model._conditions(**conditions)) is None:
        return np.ones(len(model.data), bool) if model._has_data else None
    rows = model._likelihood.rows_under(found.design) & (not found.design.new_group)
    return rows if rows.all() or (rows.any() and unit_count(model.data[rows]) >= _FEWEST_UNITS) else None


def units_under(model: Model, conditions: Mapping[str, Any]) -> LifeData | None:
    rows = rows_under(model, conditions)
    return None if rows is None else model.data if rows.all() else model.data[rows]


def tested(fit: Result[Model], conditions: Mapping[str, Any], cause: Any = None) -> Empirical | None:
    """Of the units under these conditions, perhaps as if only one cause could act.

    There is none under right truncation, or for a mixture's component.
    """
    causes = fit.model._likelihood.causes
    found = _of_any_cause(fit, conditions) if cause is None or causes else None
    if found is None or cause is None:
        return found
    return _of_cause(found, fit, conditions, one_label(cause, causes))


def rescaled(fit: Result[Model], life: Life, rows: Flags | None = None) -> Empirical | None:
    """Of these rows, or all, each moved to the time at which `life` has the exposure that the row had."""
    params = central(fit)
    if np.isnan(params).any() or not fit.model._has_data:
        return None
    # A subject counts only for the episodes that it spent among these rows.
    chosen = np.ones(len(fit.model.data), bool) if rows is None else rows
    data = cut_at_changes(fit.model.data, chosen)
    found = _estimated(exposures(fit, data, np.flatnonzero(chosen & data._episodes.is_last)), ())
    steps = found.steps

    def time(exposure: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return life.quantile(np.clip(-np.expm1(np.negative(exposure)), 1e-300, 1 - 1e-16), params)[0]

    if not len(steps.stop):
        return None
    start, stop, (first, last) = time(steps.start), time(steps.stop), time([0, steps.last])
    kept = (steps.stop < LONGEST) & np.isfinite(stop)
    steps = Steps(start[kept], stop[kept], steps.before[kept], steps.after[kept], first, last)
    whose = " of all units" * (rows is None)
    return found._replace(name=f"{found.name}{whose}, rescaled by the fit", steps=steps)


def _of_any_cause(fit: Result[Model], conditions: Mapping[str, Any]) -> Empirical | None:
    model, data = fit.model, units_under(fit.model, conditions)
    if data is None or np.isfinite(watched(data).limit).any():
        return None
    try:
        found = _estimated(data := _as_separate(data), causes := tuple(model._likelihood.causes))
        # If every unit that had entered by some time may have failed by then, only later ones can tell more.
        while (found.steps.after == 0).any() and (later := watched(data).entry >= found.steps.last).any():
            found = _estimated(data := data[later], causes)
    except NoEstimateError as error:
        warn(f"the plot has no empirical estimate: {error}")
        return None
    if found.steps.first <= 0:
        return found
    steps = _started(found.steps, views_of(model, conditions).each[0].life(), fit)
    return found._replace(name=f"{found.name}, starting from the fit at {readable(steps.first)}", steps=steps)


@functools.lru_cache(maxsize=1)  # so that the estimate's own cache knows the sample again
def _as_separate(data: LifeData) -> LifeData:
    """With a row for each stretch for which a unit was watched: the estimate need not know whose it is."""
    return data if data.subject is None else changed(joined(data), subject=None)


def _of_cause(
    found: Empirical, fit: Result[Model], conditions: Mapping[str, Any], cause: Hashable
) -> Empirical:
    """As if no other cause could act."""
    model, falls = fit.model, found.steps.before - found.steps.after
    shares = found.shares[list(model._likelihood.causes).index(cause)]
    own = found.steps.of_share(shares)
    if own.first > 0:
        own = _started(own, views_of(model, conditions).each[0].life(cause), fit)
    return found._replace(steps=own, failures=round(found.failures * (falls @ shares) / (falls.sum() or 1)))


def _started(steps: Steps, life: Life, fit: Result[Model]) -> Steps:
    """Times the fitted chance of lasting until the first entry, of which the data say nothing."""
    curves = life.curves(np.array([steps.first]), central(fit))
    reached = np.exp(-np.exp(curves.log_cumulative_hazard.item()))
    return steps._replace(before=reached * steps.before, after=reached * steps.after)


@functools.lru_cache(maxsize=1)  # a report draws one sample several times
def _estimated(data: LifeData, causes: Sequence[Hashable]) -> Empirical:
    knots = data.times._knots
    is_exact = (knots.is_exact | (is_survivor(data) & np.isinf(knots.core_upper))).all()
    name = "Kaplan-Meier" if is_exact else "Turnbull"
    most = _MOST_CRISP if knots.is_crisp.all() else _MOST_FUZZY
    failures = int(data.count[~data.censored].sum())
    if len(data) > most:
        data, name = _thinned(data, most), f"{name} (rows thinned)"
    with waiting(f"Finding the {name} estimate"):
        found = estimate_steps(data, causes)
    return Empirical(name, found.steps, found.shares, failures)


def _thinned(data: LifeData, size: int) -> LifeData:
    """Each run of like rows, in order of time, as its middle row with the count of all.

    Runs are shortest in the tails, where one unit matters most.
    """
    causes = 0 if data.cause is None else pd.factorize(data.cause)[0]
    kinds, rows, counts = pd.factorize(2 * causes + data.censored)[0], [], []
    order = np.argsort(typical_times(data), kind="stable")
    for kind in range(kinds.max() + 1):
        own = order[kinds[order] == kind]
        totals = np.append(0, np.cumsum(data.count[own]))
        spaced = dense_in_tails(max(size // (kinds.max() + 1), 2))
        edges = totals[np.unique(np.round(spaced * len(own)).astype(int))]
        rows.append(own[np.searchsorted(totals, (edges[:-1] + edges[1:]) / 2, "right") - 1])
        counts.append(np.diff(edges))
    return changed(data[np.concatenate(rows)], count=np.concatenate(counts))


def plotting_positions(steps: Steps) -> tuple[Floats, Floats]:
    """Times, and the share failed by each.

    A wide span gives its end, where that share is known. Any other gives the middle of its fall.
    """
    times = np.where(steps.is_wide, steps.stop, (steps.start + steps.stop) / 2)
    failed = 1 - np.where(steps.is_wide, steps.after, (steps.before + steps.after) / 2)
    return times[failed < 1], failed[failed < 1]


def mean_rates(found: Empirical) -> tuple[Floats, Floats]:
    """The edges of a few spans, and the mean hazard in each. No edge lies where the curve is not known."""
    steps, is_wide = found.steps, found.steps.is_wide
    ends = np.where(is_wide, steps.stop, (steps.stop + np.append(steps.start[1:], steps.last)) / 2)
    ends[-1:] = np.where(is_wide[-1:], ends[-1:], steps.last)
    usable = (steps.after > 0) & (ends > steps.first)
    ends, survivals = ends[usable], steps.after[usable]
    if not len(ends):
        return np.empty(0), np.empty(0)
    spans = int(np.clip(min(np.sqrt(found.failures), np.where(is_wide, 1, 0.4).sum()), 1, _MOST_SPANS))
    if spans < len(ends):
        # Each span has about as much of the fall. The last few units would give too rough a rate.
        top = steps.before[0]
        goals = np.linspace(top, max(survivals[-1], top / (2 * spans + 1)), spans + 1)[1:]
        chosen = np.unique(np.searchsorted(-survivals, -goals).clip(None, len(ends) - 1))
        ends, survivals = ends[chosen], survivals[chosen]
    edges = np.append(steps.first, ends)
    return edges, -np.diff(np.log(np.append(steps.before[0], survivals))) / np.diff(edges)


def draw_steps(ax: Axes, steps: Steps, heights: Floats, times: Floats, colour: Colour, label: str) -> None:
    """Within `times`. `heights` has the curve's first value, then its value after each step.

    A step that may lie anywhere in a span is a shaded box, with the line across it.
    """
    x = np.concatenate([[steps.first], np.column_stack([steps.start, steps.stop]).ravel(), [steps.last]])
    y, inside = heights.repeat(2), (times[0] <= x) & (x <= times[-1])
    before, after = (ends[(x[0] < ends) & (ends < x[-1])] for ends in (times[:1], times[-1:]))
    ax.plot(
        np.concatenate([before, x[inside], after]),
        np.concatenate([np.interp(before, x, y), y[inside], np.interp(after, x, y)]),
        color=darker(colour),
        linewidth=0.9,
        label=label,
    )
    start, stop = np.clip([steps.start, steps.stop], times[0], times[-1])
    corners = np.transpose(
        [[start, stop, stop, start], [heights[:-1], heights[:-1], heights[1:], heights[1:]]]
    )
    ax.add_collection(PolyCollection(corners[start < stop], color=darker(colour), alpha=0.13, linewidth=0))
