"""The likelihood of a law that has hazards at some times, and its first two derivatives."""

import functools
from typing import Self

import numpy as np
from scipy import sparse

from fuzzylife.nonparametric.maximum.weights import Weights
from fuzzylife.typedefs import Floats


class Support:
    """Rising times at which a law may have a hazard.

    Summed by parts, a row's likelihood is Σ jump × S, over the jumps of its weight from one time to the next,
    with S the survival up to the later. So an interval has two terms, however many times it holds.
    """

    def __init__(self, weights: Weights, times: Floats) -> None:
        self.weights, self.times, pieces = weights, times, weights.pieces
        is_flat = pieces.low == pieces.high
        flat, sloped = np.flatnonzero(is_flat), np.flatnonzero(~is_flat)
        first, after = weights.ranges(flat, times)
        held = first < after
        flat, first, after = flat[held], first[held], after[held]
        entries = [(flat, first, pieces.high[flat]), (flat, after, -pieces.high[flat])]
        for piece, place, weight in weights.pairs(sloped, times):
            entries += [(piece, place, weight), (piece, place + 1, -weight)]
        piece, place, jump = map(np.concatenate, zip(*entries, strict=True))
        shape = len(weights.counts), len(times) + 1
        self.jumps = sparse.csr_array((jump, (pieces.row[piece], place)), shape)[
            :, :-1
        ]  # none outlasts the last
        self.rows = np.repeat(np.arange(shape[0]), np.diff(self.jumps.indptr))
        self.entries = np.searchsorted(times, weights.entry, "right")
        self.entering = np.bincount(self.entries, weights.counts, len(times))


class Discrete:
    """`hazards` add up to the cumulative hazard. The last time has none: all that are left fail then."""

    def __init__(self, support: Support, hazards: Floats) -> None:
        self.support, self.times, self.hazards = support, support.times, hazards
        self._cumulative = np.append(0, np.cumsum(hazards))
        self.at_entry, jumps = self._cumulative[support.entries], support.jumps
        self._terms = jumps.data * np.exp(self.at_entry[support.rows] - self._cumulative[jumps.indices])
        self.likelihoods = np.bincount(support.rows, self._terms, jumps.shape[0])
        is_possible = (self.likelihoods > 0).all()
        self.loglik = float(support.weights.counts @ np.log(self.likelihoods)) if is_possible else -np.inf

    def with_hazards(self, hazards: Floats) -> Self:
        return type(self)(self.support, hazards)

    def cumulative_before(self, t: Floats) -> Floats:
        return self._cumulative[np.searchsorted(self.times, t)]

    @functools.cached_property
    def shares(self) -> sparse.csr_array:
        """Each term over its row's likelihood: (rows, times)."""
        jumps = self.support.jumps
        values = self._terms / self.likelihoods[self.support.rows]
        return sparse.csr_array((values, jumps.indices, jumps.indptr), jumps.shape)

    @functools.cached_property
    def share_totals(self) -> Floats:
        return self.support.weights.counts @ self.shares

    @functools.cached_property
    def gradient(self) -> Floats:
        """In the hazards."""
        return after_each(self.support.entering - self.share_totals)


def after_each(values: Floats) -> Floats:
    """The sum of the values that follow each but the last."""
    return np.cumsum(values[:0:-1])[::-1]
