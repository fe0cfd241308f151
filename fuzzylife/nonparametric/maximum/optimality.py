"""The conditions for a maximum.

At any time, the units at risk are those that have entered and are not expected to have failed. The pull
there is a sum over the units: the likelihood if the unit failed then, times its chance of getting there, over
its likelihood now. The pull less the units at risk is the log-likelihood's derivative in a hazard at that
time. So at a maximum it is 0 wherever the hazard is not, and positive nowhere.
"""

from typing import NamedTuple

import numpy as np

from fuzzylife.nonparametric.maximum.discrete import Discrete
from fuzzylife.nonparametric.maximum.weights import Weights
from fuzzylife.typedefs import Floats

_FEW = 1e-3  # units at risk, below which their number has lost its digits
_MOST_KEPT = 20_000_000  # pairs of a curved piece and a time


class Pulls:
    """At some rising times, under any law."""

    def __init__(self, weights: Weights, times: Floats) -> None:
        self._weights, self.times = weights, times
        self._curved, self._straight = (np.flatnonzero(weights.is_straight == flag) for flag in (False, True))
        first, after = weights.ranges(self._curved, times)
        self._pairs = list(weights.pairs(self._curved, times)) if (after - first).sum() < _MOST_KEPT else None
        self._ranges = weights.ranges(self._straight, times)

    def __call__(self, law: Discrete) -> Floats:
        weights, times = self._weights, self.times
        pieces, before = weights.pieces, law.cumulative_before(times)
        sizes, entered = (weights.counts / law.likelihoods)[pieces.row], law.at_entry[pieces.row]
        pulls = np.zeros(len(times))
        for piece, place, weight in self._pairs or weights.pairs(self._curved, times):
            pulls += np.bincount(
                place, sizes[piece] * weight * np.exp(entered[piece] - before[place]), len(times)
            )

        # A straight piece is added as a line on each of a few blocks of 1, 2, 4, ... times. Running totals of
        # the slopes would be simpler, but would lose the digits where the times span many decades.
        piece, (first, after), size = self._straight, self._ranges, 1
        slopes = (pieces.high - pieces.low) / (pieces.inner - pieces.outer)
        while (left := first < after).any():
            piece, first, after = piece[left], first[left], after[left]
            at_first, at_last = first % 2 == 1, after % 2 == 1
            own, block = (
                np.append(piece[at_first], piece[at_last]),
                np.append(first[at_first], after[at_last] - 1),
            )
            scale = sizes[own] * np.exp(entered[own] - before[block * size])
            heights = pieces.high[own] + slopes[own] * (times[block * size] - pieces.inner[own])
            home = np.arange(len(times)) // size
            height, slope = (
                np.bincount(block, scale * x, home[-1] + 1)[home] for x in (heights, slopes[own])
            )
            pulls += (height + slope * (times - times[home * size])) * np.exp(before[home * size] - before)
            first, after, size = (first + 1) // 2, after // 2, 2 * size
        return pulls


class Failures(NamedTuple):
    """How many units are expected to have failed at each of a law's times, given the data."""

    times: Floats
    each: Floats

    def at_risk(self, weights: Weights, t: Floats) -> Floats:
        order = np.argsort(weights.entry)
        to_enter = _from_each(weights.counts[order])[np.searchsorted(weights.entry[order], t)]
        return _from_each(self.each)[np.searchsorted(self.times, t)] - to_enter


def _from_each(values: Floats) -> Floats:
    """The sums from each value on, and then 0. Counted from the end, the last few units keep their digits."""
    return np.append(np.cumsum(values[::-1])[::-1], 0)


def failures_of(law: Discrete, own: Pulls) -> Failures:
    """`own` are the pulls at the law's times."""
    return Failures(law.times, own(law) * np.append(-np.expm1(-law.hazards), 1))


def excess(weights: Weights, law: Discrete, failures: Failures, pulls: Pulls) -> Floats:
    """The derivative in a hazard at each of the pulls' times, for each unit at risk."""
    at_risk = failures.at_risk(weights, pulls.times)
    return (pulls(law) - at_risk) / np.maximum(at_risk, _FEW)
