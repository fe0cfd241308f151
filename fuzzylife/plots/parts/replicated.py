"""The share that was seen to fail by each time, beside the shares that the fit would have given.

While a unit is watched, it fails at the rate 1 in its own cumulative hazard, its exposure. So a replicate
draws each short span's failures as a Poisson count, whose mean is the exposure of the units then at risk. It
needs no account of why units enter, leave or are vague, and no survivor is given a lifetime. Both curves are
Nelson and Aalen's sum of failures over units at risk.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.checks.exposure import RowExposure
from fuzzylife.inference.bayes.checks.seen import Seen
from fuzzylife.models.model import Model
from fuzzylife.typedefs import Flags, Floats, Indices

_SPANS, _REPLICATES = 80, 4000
_MOST_DRAWS, _MOST_FAILURES, _MOST_SURVIVING_ROWS = 300, 2000, 3000
_SKEWED = 5  # times the median failure: data that run on for longer get a log axis
# The least share of its width that the band keeps. A difference of two variances is too rough below that.
_NARROWEST = 0.3
_FEW_FAILURES = 2  # over their number, the least share of the variance: a small sample is far from normal


class Replicated(NamedTuple):
    """Shares failed, at each of the times."""

    times: Floats
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    is_logged: bool
    is_inspected: bool  # whether the times are those of inspections, with nothing known between
    failures: int  # in a random part of the data, if they are very many

    @property
    def is_outside(self) -> Flags:
        return (self.observed < self.lower * (1 - 1e-9)) | (self.observed > self.upper * (1 + 1e-9))


class _Watched(NamedTuple):
    """Stretches for which a unit was watched. Those that ended in a failure come first."""

    rows: Indices
    counts: Floats
    failures: int
    draws: Floats
    exposures: Floats  # at the end of each: (draws, rows)


def replicated(model: Model, draws: Floats, level: float, rng: np.random.Generator) -> Replicated:
    (times, is_logged), inspections = _times(model.data), _inspections(model.data)
    times = np.union1d(times, inspections)
    with np.errstate(all="ignore"):
        units = _watched(model, draws, rng)
        failed, exposed, at_risk = _by_span(model, units, times)
    weights = 1 / np.maximum(at_risk, 1)
    seen, due, rates = (failed * weights).cumsum(axis=1), (exposed * weights).cumsum(axis=1), exposed.mean(0)
    replicates = np.sort((rng.poisson(rates, (_REPLICATES, len(times))) * weights).cumsum(axis=1), axis=0)

    # The fit has followed these data, so they lie closer to it than a replicate does. Of a replicate's
    # variance, they lack the part that lies between the draws.
    variance = np.cumsum(rates * weights**2).clip(1e-300)
    least = np.clip(_FEW_FAILURES / max(units.failures, 1), _NARROWEST**2, 1)
    kept = np.sqrt(np.maximum(1 - (seen - due).var(axis=0) / variance, least))
    tail = (_REPLICATES * special.ndtr(kept * special.ndtri((1 - level) / 2))).astype(int)
    lower, upper = np.take_along_axis(replicates, np.array([tail, -1 - tail]), axis=0)

    shown = np.isin(times, inspections) if len(inspections) else np.ones(len(times), bool)
    hazards = np.array([np.median(seen, axis=0), due.mean(axis=0), lower, upper])[:, shown]
    observed, expected, lower, upper = -np.expm1(-hazards)
    return Replicated(
        times[shown], observed, expected, lower, upper, is_logged, bool(len(inspections)), units.failures
    )


def _times(data: LifeData) -> tuple[Floats, bool]:
    """The ends of the spans, and whether they are evenly spaced in log time."""
    times, failed = typical_times(data), ~data.censored
    first, last = times[failed].min(initial=times.max()), times.max()
    if (lived := failed & (times > 0)).any():
        median = np.quantile(times[lived], 0.5, weights=data.count[lived], method="inverted_cdf")
        if last > _SKEWED * median:
            return np.geomspace(times[lived].min() / 1.5, last, _SPANS), True
    start = first - 0.15 * (last - first) if first < last else 0
    return np.linspace(max(start, watched(data).entry.min()), last, _SPANS), False


def _inspections(data: LifeData) -> Floats:
    """If every failure lies between two inspections that all units shared, the times of those."""
    failures = data.times._knots[np.flatnonzero(~data.censored)]
    if not (failures.is_crisp & ~failures.is_exact).all():
        return np.empty(0)
    lower, upper = np.unique([failures.core_lower, failures.core_upper], axis=1)
    if not 0 < len(lower) <= _SPANS or (upper[:-1] > lower[1:]).any():
        return np.empty(0)
    last = typical_times(data)[data.censored].max(initial=upper[-1])
    ends = np.unique([*lower, *upper, last])
    return ends[np.isfinite(ends) & (ends != 0)]


def _watched(model: Model, draws: Floats, rng: np.random.Generator) -> _Watched:
    """Each episode counts on its own. Under each draw, a vague failure has one time within its range."""
    data, likelihood = model.data, model._likelihood
    draws = draws[np.linspace(0, len(draws) - 1, min(len(draws), _MOST_DRAWS)).astype(int)]
    if likelihood.stopped:  # then the survivors left at a time that must be drawn with the failures'
        seen = Seen(model, draws, rng)
        return _Watched(seen._rows, seen._counts, len(seen._failed), seen._draws, seen._exposures)

    failures = data.count * ~data.censored
    share = _MOST_FAILURES / max(int(failures.sum()), _MOST_FAILURES)
    failed = np.repeat(np.arange(len(data)), rng.binomial(failures, share))
    survived = np.flatnonzero(data.censored)
    counts = share * data.count[survived].astype(float)
    if len(survived) > _MOST_SURVIVING_ROWS:
        borne = -likelihood.unit_values(draws[:1], likelihood.distinct_row[survived])[0]
        counts = _thinned(counts, typical_times(data)[survived], borne.clip(1e-300, 1e100), rng)
        survived, counts = survived[counts > 0], counts[counts > 0]
    exposures = [Completion(likelihood, data, rng, failed).last_residuals(draws)] if len(failed) else []
    exposures.append(-likelihood.unit_values(draws, likelihood.distinct_row[survived]))
    rows, counts = np.append(failed, survived), np.append(np.ones(len(failed)), counts)
    return _Watched(rows, counts, len(failed), draws, np.hstack(exposures).clip(0, 1e100))


def _thinned(counts: Floats, ends: Floats, exposures: Floats, rng: np.random.Generator) -> Floats:
    """New counts, most of them 0, that keep the units and the exposure in each period.

    Rows are taken at even steps through each period's exposures, and a heavy row is likelier to be taken.
    """
    borne = counts * exposures
    chances = np.minimum(_MOST_SURVIVING_ROWS / 2 * (borne / borne.sum() + counts / counts.sum()), 1)
    order = np.lexsort([exposures, np.digitize(ends, np.quantile(ends, np.linspace(0, 1, 21)))])
    taken = np.diff(np.floor(np.cumsum(chances[order]) + rng.random()), prepend=0)[np.argsort(order)]
    return counts * taken / chances


def _by_span(model: Model, units: _Watched, times: Floats) -> tuple[Floats, Floats, Floats]:
    """In the span up to each time: the failures and the exposure under each draw, and the units at risk."""
    data, rows, counts = model.data, units.rows, units.counts
    entry, left = watched(data).entry[rows], typical_times(data)[rows]
    entry, is_failure = np.where(entry > 0, entry, -np.inf), np.arange(len(rows)) < units.failures
    earliest, latest = data.times._knots[rows].cut(0)
    latest = np.where(is_failure, latest, np.inf)
    failed, exposed = np.zeros((2, len(units.draws), len(times)))
    for k, time in enumerate(times):
        so_far = np.where(time > entry, units.exposures, 0)
        has_failed = np.tile(time >= latest, (len(so_far), 1))
        is_open = (entry < time) & np.where(
            is_failure, time < latest, model._likelihood.stopped | (time < left)
        )
        if is_open.any():
            own = RowExposure(model._likelihood, data, rows[is_open])(time, units.draws)
            has_failed[:, is_open] = (own >= so_far[:, is_open]) & (is_failure & (time > earliest))[is_open]
            so_far[:, is_open] = np.fmin(own, so_far[:, is_open])
        failed[:, k], exposed[:, k] = has_failed @ counts, so_far @ counts

    def at_risk(is_by: np.ufunc) -> Floats:
        moves = is_by(entry, times[:, None]) * 1.0 - (is_by(left, times[:, None]) & ~is_failure)
        return moves @ counts - failed.mean(axis=0)

    # Units that enter or leave at the very end of a span do so after it.
    at_ends, at_starts = at_risk(np.less), at_risk(np.less_equal)
    at_starts = np.append(at_ends[0] + failed[:, 0].mean(), at_starts[:-1])
    return np.diff(failed, prepend=0), np.diff(exposed, prepend=0).clip(0), (at_starts + at_ends) / 2
