"""Local searches over boxes, many at once.

All observations move together, each to where its influence is highest. A move is kept only if the statistic
itself rises, so a poor influence function costs time, and never gives a value that no sample has.
"""

from itertools import combinations
from typing import Any

import numpy as np

from fuzzylife.inference.extension.statistic import Boxes, Proposal, Statistic
from fuzzylife.typedefs import Floats

_MOST_ROUNDS = 60
_CELLS = 200_000  # searches × observations, in one batch
_STRIDES = np.array([0.5, 0.2, 0.03, 2, 5, 20])  # the long ones are for observations that drift together
_SHIFTS = np.array([0, *(sign * 5.0**-k for k in (0, 0.5, 1, 2, 3, 4, 5, 6) for sign in (-1, 1))])
_LARGE = 200  # observations, beyond which one of them hardly changes the others' influence


def ascend(
    statistic: Statistic, samples: Floats, boxes: Boxes, tolerance: Floats, closely: bool
) -> tuple[Floats, Floats]:
    """The samples at which the searches end, and their signed values. `tolerance` is by output."""
    size = max(_CELLS // samples.shape[1], 1)
    parts = [
        _Ascent(statistic, samples[k : k + size], boxes.take(slice(k, k + size)), tolerance).run(closely)
        for k in range(0, len(samples), size)
    ]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def heights(statistic: Statistic, samples: Floats, boxes: Boxes) -> Floats:
    """The signed value that each search seeks; -inf where there is none."""
    found = boxes.sign * statistic.values(samples)[np.arange(len(samples)), boxes.output]
    return np.where(np.isnan(found), -np.inf, found)


class _Ascent:
    def __init__(self, statistic: Statistic, samples: Floats, boxes: Boxes, tolerance: Floats) -> None:
        self._statistic, self._boxes, self._tolerance = statistic, boxes, tolerance[boxes.output]
        self._samples, self._heights = samples.copy(), heights(statistic, samples, boxes)

    def run(self, closely: bool) -> tuple[Floats, Floats]:
        active = np.flatnonzero(np.isfinite(self._heights))
        for done in range(_MOST_ROUNDS):
            if not len(active):
                break
            start, before, least = self._samples[active], self._heights[active], self._tolerance[active]
            proposal = self._statistic.propose(start, self._boxes.take(active), closely)
            step, hoped = proposal.target - start, proposal.gain.sum(axis=1)
            moving = hoped > least
            self._try(active[moving], proposal.target[None, moving])

            slow = moving & ((self._heights[active] - before < 0.7 * hoped) | (done > 2))
            gain = proposal.gain[slow]
            best = gain.max(axis=1, keepdims=True)
            some = [gain >= 0.3 * best, np.arange(gain.shape[1]) == gain.argmax(axis=1)[:, None]]
            strides = start[slow] + _STRIDES[:, None, None] * step[slow]
            self._try(
                active[slow], np.concatenate([strides, np.where(some, proposal.target[slow], start[slow])])
            )

            stuck = self._heights[active] - before <= least
            if stuck.any():
                self._try(active[stuck], _jumps(self._samples[active[stuck]], proposal, stuck))
            if closely and (stuck := active[self._heights[active] - before <= 1e4 * least]).size:
                self._try(stuck, _together(self._samples[stuck], self._boxes.take(stuck)))
            active = active[(self._heights[active] - before > least) & np.isfinite(self._heights[active])]
        return self._samples, self._heights

    def _try(self, searches: Any, trials: Floats) -> None:
        """Keep the best of each search's trials, (trials, searches, n), if it gains."""
        boxes = self._boxes.take(searches)
        trials = np.clip(trials, boxes.lower, boxes.upper)
        which, where = np.nonzero((trials != self._samples[searches]).any(axis=2))
        if not len(which):
            return
        found = np.full(trials.shape[:2], -np.inf)
        found[which, where] = heights(self._statistic, trials[which, where], boxes.take(where))
        better = np.flatnonzero(found.max(axis=0) > self._heights[searches])
        best = found.argmax(axis=0)[better]
        self._samples[searches[better]] = trials[best, better]
        self._heights[searches[better]] = found[best, better]


def _jumps(samples: Floats, proposal: Proposal, chosen: Any) -> Floats:
    """The samples with one or two observations at another end: those that seem to lose least by it."""
    count, n = samples.shape
    places, gains = (
        each[:, chosen].transpose(1, 0, 2).reshape(count, -1)
        for each in (proposal.others, proposal.other_gains)
    )
    singles, paired = (2, 2) if n > _LARGE else (16, 5)
    order = np.argsort(-gains, axis=1, kind="stable")[:, :singles]
    moves = [*combinations(range(order.shape[1]), 1), *combinations(range(min(paired, order.shape[1])), 2)]
    trials, each = np.tile(samples, (len(moves), 1, 1)), np.arange(count)
    for trial, ranks in zip(trials, moves, strict=True):
        for rank in ranks:
            trial[each, order[:, rank] % n] = places[each, order[:, rank]]
    return trials


def _together(samples: Floats, boxes: Boxes) -> Floats:
    """The samples with their closest neighbours tied and shifted as one.

    A function of the order statistics has a ridge at a tie, along which no observation can gain alone.
    """
    trials, width = np.tile(samples, (3, len(_SHIFTS), 1, 1)), boxes.upper - boxes.lower
    for k, sample in enumerate(samples):
        times = np.sort(sample[width[k] > 0])
        gaps = np.diff(times)
        nearest = np.argsort(gaps)
        nearest = nearest[np.sort(np.unique(times[nearest], return_index=True)[1])]
        for trial, j in zip(trials[:, :, k], nearest, strict=False):
            centre = times[j] + gaps[j] / 2
            tied = (np.abs(sample - centre) <= gaps[j]) & (width[k] > 0)
            trial[:, tied] = centre + _SHIFTS[:, None] * width[k, tied].min()
    return trials.reshape(-1, *samples.shape)
