"""Each unit's chance of failing within a horizon, at its own age and under its own conditions."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import watched
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.ages import Ages, require_digits
from fuzzylife.predictions.forecasts.cohorts import Cohort
from fuzzylife.predictions.lives import log_gap
from fuzzylife.predictions.views import LawView, view_of
from fuzzylife.typedefs import Flags, Floats, Indices

_NODES = 17  # in a piece of a fuzzy age
# Begun at once: rows × nodes, which are few so that many sets share a membership's values; and those × sets ×
# horizons.
_MOST_NODES, _MOST_CELLS = 8192, 100_000


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows whose ages are of one kind, and the failures of theirs that count."""

    likelihood: Likelihood
    cause: Any
    warranty: float
    at: Design | None  # with one row, or one for each age
    ages: Ages
    counts: Floats
    delays: Floats
    population: LawView | None  # from which each is picked at random, in place of conditions

    def __len__(self) -> int:
        return len(self.counts)

    def part(self, rows: Any, factors: Any = 1.0) -> "Batch":
        """Some of its rows, with their counts multiplied."""
        at = self.at[rows] if self.at and self._is_varied else self.at
        counts, delays = self.counts[rows] * factors, self.delays[rows]
        return replace(self, at=at, ages=self.ages[rows], counts=counts, delays=delays)

    def have_started(self, horizons: Floats) -> Flags:
        """Whether each row is in service before each horizon: (horizons, rows)."""
        return (self.delays < horizons[:, None]) | (self.delays == 0)

    def terms(self, horizons: Floats, params: Floats) -> Floats:
        """With p a unit's chance of failing and q = 1 - p, each row's count times p, q, p²q and pq².

        They are (4, horizons, sets, rows), and 0 for a row that has not started.
        """
        terms = np.empty((4, len(horizons), len(params), len(self)))
        for sets, rows, own in self._terms(horizons, params):
            terms[:, :, sets, rows] = own
        return terms

    def sums(self, horizons: Floats, params: Floats) -> Floats:
        """Of those terms, over the rows."""
        sums = np.zeros((4, len(horizons), len(params)))
        for sets, _, own in self._terms(horizons, params):
            sums[:, :, sets] += own.sum(axis=-1)
        return sums

    def require_digits(self, params: Floats) -> None:
        for _, block in self._blocks:
            require_digits(block._view.life(), block.ages, params, block._is_varied)

    @property
    def _is_varied(self) -> bool:
        return self.at is not None and len(self.at.offset) > 1

    @property
    def _nodes(self) -> int:
        """For each age, to begin with."""
        return max(_NODES * (self.ages.edges.shape[1] - 1), 1)

    @functools.cached_property
    def _view(self) -> LawView:
        return self.population or view_of(self.likelihood, self.at)

    @functools.cached_property
    def _blocks(self) -> list[tuple[slice, "Batch"]]:
        size = max(_MOST_NODES // self._nodes, 1)
        slices = [slice(first, first + size) for first in range(0, len(self), size)]
        return [(rows, self.part(rows) if slices[1:] else self) for rows in slices]

    def _terms(self, horizons: Floats, params: Floats) -> Iterator[tuple[slice, slice, Floats]]:
        for rows, block in self._blocks:
            spans, ages = np.maximum(horizons[:, None] - block.delays, 0), block.ages
            counts = (block.have_started(horizons) * block.counts)[:, None]
            if self.warranty < np.inf:  # a chance has a kink at the ages from which a horizon reaches its end
                ages = ages.broken_at(self.warranty - np.vstack([spans, np.zeros(len(ages))]).T)
            size = max(_MOST_CELLS // (len(block) * block._nodes * len(horizons)), 1)
            for first in range(0, len(params), size):
                sets = slice(first, first + size)
                p, q = np.split(
                    ages.average(functools.partial(block._chances, spans, params[sets])).chances, 2
                )
                failing, lasting = counts * p, counts * q
                yield sets, rows, np.array([failing, lasting, failing * p * q, lasting * p * q])

    def _chances(self, spans: Floats, params: Floats, rows: Indices, ages: Floats) -> list[Floats]:
        """At the ages of some rows: log H, then p for each horizon's spans of time, and then q."""
        is_whole = not self._is_varied or np.array_equal(rows, np.arange(len(self)))
        view = self._view if is_whole or not self.at else view_of(self.likelihood, self.at[rows])
        spans, shape = spans[:, rows, None], (len(params), *ages.shape)
        stops = np.maximum(np.minimum(ages + spans, self.warranty), ages)

        def cumulative(times: Floats) -> Floats:
            times = np.tile(times, (len(params), 1)) if self._is_varied else times.ravel()
            return view.life().curves(times, params).log_cumulative_hazard.reshape(shape)

        start = cumulative(ages)
        if self.cause is not None:
            own = (len(ages) if self._is_varied else 1, -1)
            each = [view.failing(ages.reshape(own), stop.reshape(own), params, self.cause) for stop in stops]
            logs = np.minimum(each, 0).reshape(-1, *shape)
            return [start, *np.exp(logs), *-np.expm1(logs)]
        gained = np.exp([log_gap(start, cumulative(stop)) for stop in stops])
        if (is_spent := start == np.inf).any():  # a unit that cannot have lasted so long fails at once
            gained[is_spent & ((spans > 0) & (ages < self.warranty))[:, None]] = np.inf
        return [start, *-np.expm1(-gained), *np.exp(-gained)]


def batches_of(likelihood: Likelihood, cause: Any, warranty: float, cohort: Cohort) -> Iterator[Batch]:
    """Like rows are merged, and those that are past the warranty's end are left out."""
    data, design, counts, delays, _ = cohort
    knots, since = data.times._knots, watched(data).entry
    conditions = np.zeros(len(data)) if design is None else design.kinds
    keys = np.column_stack([conditions, knots.lower, knots.upper, knots.levels, knots.sides, since, delays])
    _, rows, twin = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    counts, ages = np.bincount(twin.ravel(), counts), Ages(knots[rows], since[rows])
    kinds, is_kept = (
        np.where(ages.is_exact, 0, 1 + ages.is_open),
        (ages.edges[:, 0] < warranty) & (counts > 0),
    )
    for kind in np.unique(kinds[is_kept]):
        own = np.flatnonzero(is_kept & (kinds == kind))
        at = design and design[rows[own] if np.ptp(conditions[rows[own]]) else rows[own[:1]]]
        yield Batch(likelihood, cause, warranty, at, ages[own], counts[own], delays[rows[own]], cohort.picked)
