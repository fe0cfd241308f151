"""Turnbull's estimate as a plot needs it: where each fall may lie, and which causes it is due to."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fuzzylife.data.cause_labels import candidates
from fuzzylife.data.lifedata import LifeData, watched
from fuzzylife.nonparametric.maximum.search import maximise
from fuzzylife.nonparametric.maximum.weights import Weights, just_after
from fuzzylife.nonparametric.turnbull_estimate import discrete_law
from fuzzylife.typedefs import Flags, Floats

_MOST_EM_STEPS, _SETTLED = 1000, 1e-7  # a change in any cause's share of the units


class Steps(NamedTuple):
    """A survival curve that falls somewhere within each (`start`, `stop`], and is flat in between."""

    start: Floats
    stop: Floats
    before: Floats  # the survival at each start
    after: Floats  # and at each stop
    first: float  # the age from which the data tell anything
    last: float  # and the age until which they do

    @property
    def is_wide(self) -> Flags:
        """Whether each fall's span is longer than the flat stretch on either side, as between inspections."""
        gaps = np.append(self.start, np.inf) - np.append(self.first, self.stop)
        return self.stop - self.start > np.minimum(gaps[:-1], gaps[1:]).clip(0)

    def of_share(self, shares: Floats) -> "Steps":
        """The curve of one cause, as if no other could act, from its share of each fall."""
        lasting = self.after / self.before
        # Within a span, the causes compete all along. At a tie they do not, as in the Kaplan-Meier estimate.
        own = np.where(self.start < self.stop, lasting**shares, 1 - shares * (1 - lasting))
        survival = np.append(1, np.cumprod(own))
        kept = survival[:-1] - survival[1:] > 1e-3 * (self.before - self.after) * survival[:-1]
        return self._replace(
            start=self.start[kept], stop=self.stop[kept], before=survival[:-1][kept], after=survival[1:][kept]
        )


class Estimate(NamedTuple):
    steps: Steps
    shares: Floats  # of each fall that are due to each cause: (causes, falls)


def estimate_steps(data: LifeData, causes: Sequence[Hashable] = ()) -> Estimate:
    """If every unit entered late, the curve is that of a unit that has lasted until the first entry."""
    weights = Weights(data)
    times, survivals = discrete_law(maximise(weights), data)
    ends, pieces = np.isfinite(times), weights.pieces
    stops, masses = times[ends], -np.diff(survivals)[ends]

    # A mass may lie anywhere back to the last corner of any row's weight, unless some weight slopes there.
    first = max(float(watched(data).entry.min()), 0.0) or weights.earliest
    corners = np.unique(np.concatenate([pieces.start, pieces.stop, weights.entry, [first]]))
    starts = corners[np.searchsorted(corners, stops) - 1].clip(first)
    opening, closing = weights.ranges(np.flatnonzero(pieces.low != pieces.high), stops)
    slopes = np.cumsum(
        np.bincount(opening, None, len(stops) + 1) - np.bincount(closing, None, len(stops) + 1)
    )
    starts = np.where((slopes[:-1] > 0) | (just_after(starts) >= stops), stops, starts)

    last = stops[-1] if ends.all() else max(weights.latest, stops.max(initial=first))
    steps = Steps(starts, stops, survivals[:-1][ends], survivals[1:][ends], first, float(last))
    return Estimate(steps, _shares(data, weights, stops, masses, causes))


def _shares(
    data: LifeData, weights: Weights, times: Floats, masses: Floats, causes: Sequence[Hashable]
) -> Floats:
    """Those that maximise the likelihood of the causes, given the masses. They are found by EM.

    With exact times and known causes, this is the estimate of Aalen and Johansen.
    """
    shares = np.full((len(causes), len(times)), 1 / max(len(causes), 1))
    if not shares.size or data.cause is None:
        return shares
    of_failures = np.flatnonzero(~data.censored[weights.pieces.row])
    piece, place, weight = map(np.concatenate, zip(*weights.pairs(of_failures, times), strict=True))
    chances = sparse.csr_array(
        (weight * masses[place], (weights.pieces.row[piece], place)), (len(data), len(times))
    )
    allowed = candidates(data.cause, list(causes)).T
    for _ in range(_MOST_EM_STEPS):
        likelihoods = (allowed * (chances @ shares.T)).sum(axis=1)
        sizes = np.divide(weights.counts, likelihoods, np.zeros(len(data)), where=likelihoods > 0)
        expected = shares * (chances.T @ (allowed * sizes[:, None])).T
        totals, before = expected.sum(axis=0), shares
        shares = np.divide(expected, totals, before.copy(), where=totals > 0)
        if (np.abs(shares - before) @ masses).max() < _SETTLED:
            break
    return shares
