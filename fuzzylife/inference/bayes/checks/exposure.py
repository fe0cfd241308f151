"""A unit's exposure: the cumulative hazard that it has borne while it was watched."""

from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.data.subjects import earlier_episodes
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats, Indices

_CELLS = 1_000_000  # draws × episodes held at once


class RowExposure:
    """Within each of some rows of the data, by the law as that row's truncation leaves it."""

    def __init__(self, likelihood: Likelihood, data: LifeData, rows: Indices) -> None:
        self._likelihood, self._rows = likelihood, likelihood.distinct_row[rows]
        entry, limit = watched(data)
        self.entry, self._limit = np.where(entry > 0, entry, -np.inf)[rows], limit[rows]

    def __call__(self, times: Any, params: Floats) -> Floats:
        """By these times: (draws, rows)."""

        def total(t: Any) -> Floats:
            t = np.broadcast_to(t, (len(params), len(self._rows)))
            found = -self._likelihood.log_survival(self._rows, t, params)
            return np.where(t == np.inf, np.inf, found)

        before = 0.0 if np.isinf(self.entry).all() else total(self.entry)
        with np.errstate(all="ignore"):
            since = total(np.maximum(times, self.entry)) - before
            if np.isinf(self._limit).all():
                return since
            room = total(self._limit) - before
            within = since - np.log(np.expm1(np.minimum(since - room, 0)) / np.expm1(-room))
            return np.where(np.isinf(room), since, within)


class EarlierExposure:
    """In the episodes that came before each of some rows. Those are `rows`, and `owners` says whose."""

    def __init__(self, likelihood: Likelihood, data: LifeData, rows: Indices) -> None:
        self._size, (self.owners, self.rows) = len(rows), earlier_episodes(data, rows)
        self._each, self._ends = RowExposure(likelihood, data, self.rows), typical_times(data)[self.rows]

    def by_owner(self, params: Floats, times: Any = np.inf) -> Floats:
        """By one time, or one for each owner: (draws, owners)."""
        until = np.minimum(np.broadcast_to(times, self._size)[self.owners], self._ends)
        return self._summed(params, until, self.owners, self._size, np.ones(len(self.rows)))

    def by_group(self, params: Floats, groups: Indices, size: int, counts: Floats) -> Floats:
        """In each of `size` groups of episodes, given the units that each owner stands for: (draws, size)."""
        return self._summed(params, self._ends, groups, size, counts[self.owners])

    def _summed(self, params: Floats, until: Floats, groups: Indices, size: int, weights: Floats) -> Floats:
        if not (episodes := len(self.rows)):
            return np.zeros((len(params), size))
        members = scipy.sparse.csr_array((weights, (np.arange(episodes), groups)), (episodes, size))
        step = max(_CELLS // episodes, 1)
        return np.vstack(
            [
                self._each(until, params[first : first + step]) @ members
                for first in range(0, len(params), step)
            ]
        )
