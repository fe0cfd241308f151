"""Ending searches that run off, where each further step would be slow and gain next to nothing."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fuzzylife.inference.search.newton import MOST_STEPS, Maxima, Objective, maximise
from fuzzylife.typedefs import Flags, Floats

_MOST_GAIN, _MANY_ROWS = 0.01, 1000  # in log-likelihood, for a sample of so many rows or more
_FAR = 0.5  # in units: a distance over which a search that nears a peak would gain more
_ONWARD = 20.0  # in units: far enough along a run to show which limit it leads to


def negligible(rows: int) -> float:
    """A gain. A small sample's search is cheap, so it may go on to find even a slight peak."""
    return _MOST_GAIN * min(rows / _MANY_ROWS, 1) ** 3


class _Step(NamedTuple):
    x: Floats
    value: Floats
    basis: Floats


class _Passed(NamedTuple):
    """A point on the path of a search that found no peak."""

    x: Floats
    stride: float  # to the next, in units
    to_errors: Floats  # turns a move into standard errors
    height: float  # at which the search ended


class Searches:
    """Of one function, so that a search can stop where an earlier one has been in vain."""

    def __init__(self, objective: Objective, units: Floats, negligible: float) -> None:
        self._objective, self._units, self._negligible = objective, units, negligible
        self._lost: list[_Passed] = []

    def run(self, starts: Floats, basis: Floats, rough: bool, most: int) -> Maxima:
        """As `maximise`. A search that runs off is given its last height, at a point far onward."""
        path: list[_Step] = []
        headings = np.zeros(starts.shape)

        def is_over(x: Floats, value: Floats, basis: Floats) -> Flags:
            path.append(_Step(x.copy(), value.copy(), basis.copy()))
            if len(path) > 3:
                first, before, last = path[-4], path[-3], path[-1]
                moves = (last.x - before.x) / self._units
                distance, gain = np.abs(moves).max(axis=1), last.value - before.value
                # Gains that grow are those of a search that is leaving a plateau.
                is_fading = gain < np.minimum(path[-2].value - first.value, self._negligible)
                is_arriving = np.abs((last.x - path[-2].x) / self._units).max(axis=1) < distance / 10
                off = is_fading & ~is_arriving & (distance > _FAR)
                headings[off] = moves[off] / distance[off, None] * self._units
            return headings.any(axis=1) | self._is_retracing(x, value)

        with np.errstate(invalid="ignore"):
            found = maximise(self._objective, starts, basis, self._units, rough, most, is_over)
        for i in np.flatnonzero(~found.converged & (found.level | (most == MOST_STEPS))):
            for step, following in pairwise(path):
                stride = np.abs((following.x[i] - step.x[i]) / self._units).max()
                if np.isfinite(step.basis[i]).all():
                    self._lost.append(
                        _Passed(step.x[i], max(stride, _FAR), np.linalg.pinv(step.basis[i]), found.value[i])
                    )
        return found._replace(x=found.x + _ONWARD * headings)

    def _is_retracing(self, x: Floats, value: Floats) -> Flags:
        """Whether each point is within a standard error of such a path, and no higher than its end."""
        near = np.zeros(len(x), bool)
        for place, stride, to_errors, height in self._lost:
            is_close = np.abs((x - place) / self._units).max(axis=1) < stride
            near |= is_close & (value <= height) & (np.linalg.norm((x - place) @ to_errors.T, axis=1) < 1)
        return near
