"""The exact likelihoods to two or three digits, on a grid of times.

That is enough to judge the published one and to check a fit. It needs no compiled code of its own, and the
units of a test may differ in law. A failure's cause is left out, as it says little of its time.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from fuzzylife.data.lifedata import is_survivor, typical_times
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, failure_order
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.typedefs import Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.likelihoods.likelihood import Likelihood

_FAINT = 1e-4  # a membership at which a side with no end is cut off
_MOST_ROWS = 300  # of failures, and of survivors. More are thinned
_CELLS = 2_000_000  # held at once
_STEPS = np.union1d(np.geomspace(1e-4, 1, 50), np.linspace(0, 1, 100))  # after the last failure's start
_GOLDEN = (5**0.5 - 1) / 2
_FAR = 1e100  # a cumulative hazard that stands for any greater


def rough_tests(likelihood: Likelihood, thinned: bool) -> list[OneStop | InOrder]:
    """One for each of the data's tests whose survivors count."""
    data = likelihood.data
    assert data._scheme is not None
    if data._scheme.kind == PROGRESSIVE:
        return [InOrder(likelihood, thinned)]
    tests = data._scheme.test
    return [OneStop(likelihood, np.flatnonzero(tests == k)) for k in np.unique(tests[is_survivor(data)])]


class _OnGrid:
    """Each has `gains`, the exact log-likelihood less the published; and `draw`, for a test with one law."""

    rows: Indices  # of the data
    _edges: Floats
    _cells: int  # that one set of parameters needs

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, data = likelihood, likelihood.data
        self._times, self._typical, self._survived = data.times._knots, typical_times(data), is_survivor(data)
        ends = np.array(data.times.cut(0))
        ends = np.where(np.isinf(ends), data.times.cut(_FAINT), ends)
        reach = 10 * np.abs(ends[np.isfinite(ends)]).max(initial=1)
        self._first, self._last = ends.clip(-reach, reach)

    def _take_laws(self, rows: Indices) -> Indices:
        """Keep one row for each law among these. Returns each one's place there."""
        kinds = self._likelihood.kinds
        _, first, places = np.unique(0 * rows if kinds is None else kinds[rows], True, True)
        self._columns = self._likelihood.distinct_row[rows[first]]
        return places

    def _hazards(self, params: Floats) -> Iterator[Floats]:
        """H at the edges, for some of the sets at a time: (sets, laws, edges)."""
        size = max(_CELLS // (self._cells + len(self._columns) * len(self._edges)), 1)
        rows, times = np.repeat(self._columns, len(self._edges)), np.tile(self._edges, len(self._columns))
        for own in (params[first : first + size] for first in range(0, len(params), size)):
            found = -self._likelihood.log_survival(rows, np.tile(times, (len(own), 1)), own)
            yield np.minimum(found, _FAR).reshape(len(own), len(self._columns), -1)


class OneStop(_OnGrid):
    """A test of Type I or II."""

    def __init__(self, likelihood: Likelihood, rows: Indices) -> None:
        super().__init__(likelihood)
        data, self.rows = likelihood.data, rows
        failures, survivors = rows[~self._survived[rows]], rows[self._survived[rows]]
        stop = survivors[0]
        self.is_set = bool(data._scheme and data._scheme.kind == TYPE1)
        self._start = start = self._first[np.append(failures, [stop] * self.is_set).astype(int)].max()
        late, self._failing = _thinned(failures[self._last[failures] > start], data.count, self._typical)
        survivors, self._surviving = _thinned(survivors, data.count, self._typical)
        self._of_late, self._of_survivors = np.split(self._take_laws(np.append(late, survivors)), [len(late)])

        first, last, own = self._first[stop], self._last[stop], self._typical[stop]
        end = max(self._last[np.append(late, [stop] * self.is_set).astype(int)].max(initial=start), start)
        before = np.linspace(self._first[late].min(initial=start), start, 25)
        self._edges = edges = np.unique(
            [*before, *(start + _STEPS * (end - start)), *np.linspace(first, last, 65), own]
        )
        self._memberships, self._cells = _mean_memberships(self._times[late], edges), len(late) * len(edges)
        # The weight of each edge as the stop, in the published likelihood.
        areas = _mean_memberships(self._times[[stop]], edges)[0] * np.diff(edges)
        weights = np.convolve(areas, [1, 1]) if first < last else 1.0 * (edges == own)
        with np.errstate(divide="ignore"):
            self._log_weights = np.log(weights / weights.sum())

    def gains(self, params: Floats) -> Floats:
        found = []
        for hazards in self._hazards(params):
            published = special.logsumexp(self._log_weights - hazards[:, self._of_survivors], axis=-1)
            found.append(special.logsumexp(self._log_masses(hazards), axis=-1) - published @ self._surviving)
        return np.concatenate(found)

    def draw(self, params: Floats, rng: np.random.Generator) -> Floats:
        """H at the stop; or under Type II, at the first survivor's failure: (sets, 1)."""
        found, m = [], self._surviving.sum()
        for hazards in self._hazards(params):
            place, sets = _chosen(self._log_masses(hazards), rng), np.arange(len(hazards))
            own = np.pad(hazards[:, 0], [(0, 0), (0, 1)], constant_values=np.inf)
            share = -np.expm1(-m * (own[sets, place + 1] - own[sets, place])) * (not self.is_set)
            found.append(own[sets, place] - np.log1p(-rng.random(len(sets)) * share) / m)
        return np.concatenate(found)[:, None]

    def _log_masses(self, hazards: Floats) -> Floats:
        """That the stop is at each edge; or that the first survivor fails between it and the next."""
        own = hazards[:, self._of_late]
        failed = np.cumsum(
            self._memberships * np.exp(own[..., :1] - own[..., :-1]) * -np.expm1(-np.diff(own)), -1
        )
        shares = np.pad(failed / failed[..., -1:], [(0, 0), (0, 0), (1, 0)])
        all_failed = np.where(self._edges < self._start, -np.inf, self._failing @ np.log(shares.clip(1e-300)))
        total = self._surviving @ hazards[:, self._of_survivors]
        if self.is_set:
            return self._log_weights + all_failed - total
        between = np.logaddexp(all_failed, np.pad(all_failed[:, 1:], [(0, 0), (0, 1)])) - np.log(2)
        masses = between - total + np.log(-np.expm1(-np.diff(total, append=np.inf).clip(0)))
        return np.where(self._edges < self._start, -np.inf, masses)


class InOrder(_OnGrid):
    """A progressive test. A long one that is `thinned` stands for so many copies of a shorter."""

    def __init__(self, likelihood: Likelihood, thinned: bool) -> None:
        super().__init__(likelihood)
        data, scheme = likelihood.data, likelihood.data._scheme
        assert scheme is not None
        order, self.rows = failure_order(scheme, data._columns), np.arange(len(data))
        so_far = np.cumsum(data.count[order])
        size = min(so_far[-1], _MOST_ROWS) if thinned else so_far[-1]
        self._copies, ranks = so_far[-1] / size, -(-np.arange(1, size + 1) * so_far[-1] // size)
        self.failures = rows = order[np.searchsorted(so_far, ranks)]

        survivors = np.flatnonzero(self._survived)
        ends = so_far[np.searchsorted(scheme.stage[order], scheme.stage[survivors], "right") - 1]
        self._of_failures, laws = np.split(self._take_laws(np.append(rows, survivors)), [size])
        self._leaving = np.zeros((size, len(self._columns)))  # at each failure, under each law
        np.add.at(self._leaving, (np.searchsorted(ranks, ends), laws), data.count[survivors] / self._copies)

        first, last, points = self._first[rows], self._last[rows], max(800 // size, 5)
        shares = (np.arange(points)[:, None] + np.arange(size) * _GOLDEN % 1) / points
        shares = np.sin(np.pi / 2 * shares) ** 2  # the order crowds failures at their numbers' ends
        edges = np.unique([first, last, self._typical[rows], *(first + shares * (last - first))])
        self._edges = edges = np.sort(np.append(edges, np.unique(first[first == last])))  # a cell of its own
        begins, stops = np.searchsorted(edges, first), np.searchsorted(edges, last, "right")
        self._spans = [slice(*pair) for pair in zip(begins, stops, strict=True)]
        self._memberships = [
            _mean_memberships(self._times[[row]], edges[span])[0] if first[k] < last[k] else None
            for k, (row, span) in enumerate(zip(rows, self._spans, strict=True))
        ]
        self._peaks, self._cells = np.searchsorted(edges, self._typical[rows]), int((stops - begins).sum())

    def gains(self, params: Floats) -> Floats:
        return self._copies * np.concatenate([self._sweep(each)[-1][:, -1] for each in self._hazards(params)])

    def draw(self, params: Floats, rng: np.random.Generator) -> Floats:
        """H at each of the `failures`: (sets, failures)."""
        found = []
        for hazards in self._hazards(params):
            sets, drawn = np.arange(len(hazards)), []
            latest = np.full(len(sets), len(self._edges) - 0.5)  # in cells
            for span, weights in zip(self._spans[::-1], self._sweep(hazards)[::-1], strict=True):
                masses = weights[:, 1:] + np.log(-np.expm1(np.fmin(weights[:, :-1] - weights[:, 1:], 0)))
                room = (latest[:, None] - np.arange(span.start, span.stop - 1)).clip(0, 1)
                place = _chosen(masses + np.log(room), rng)
                cell, along = span.start + place, rng.random(len(sets)) * room[sets, place]
                drawn.append(hazards[sets, 0, cell] * (1 - along) + hazards[sets, 0, cell + 1] * along)
                latest = cell + along
            found.append(np.array(drawn[::-1]).T)
        return np.vstack(found)

    def _sweep(self, hazards: Floats) -> list[Floats]:
        """For each failure, log K at the edges of its span, less the published terms so far."""
        found, before, start = [], np.zeros((len(hazards), 1)), 0
        for k, (span, memberships) in enumerate(zip(self._spans, self._memberships, strict=True)):
            own, laws = hazards[:, self._of_failures[k], span], np.flatnonzero(self._leaving[k])
            leaving, at_peak = self._leaving[k, laws], hazards[:, laws, self._peaks[k], None]
            lost = leaving @ (hazards[:, laws, span] - at_peak)
            earlier = before[:, (np.arange(span.start, span.stop) - start).clip(0, before.shape[1] - 1)]
            terms = (
                np.logaddexp(earlier[:, 1:], earlier[:, :-1]) - np.log(2) - (lost[:, 1:] + lost[:, :-1]) / 2
            )
            if memberships is not None:
                masses = memberships * np.exp(own[:, :1] - own[:, :-1]) * -np.expm1(-np.diff(own).clip(0))
                terms += np.log(masses / masses.sum(axis=1, keepdims=True))
            before = np.pad(np.logaddexp.accumulate(terms, axis=1), [(0, 0), (1, 0)], constant_values=-np.inf)
            found.append(before)
            start = span.start
        return found


def _thinned(rows: Indices, counts: Indices, times: Floats) -> tuple[Indices, Floats]:
    """Some of the rows, evenly by time, with the units that each stands for."""
    if len(rows) <= _MOST_ROWS:
        return rows, counts[rows].astype(float)
    rows = rows[np.argsort(times[rows], kind="stable")]
    so_far = np.cumsum(counts[rows])
    places = np.searchsorted(so_far, (np.arange(_MOST_ROWS) + 0.5) * so_far[-1] / _MOST_ROWS)
    kept, repeats = np.unique(places, return_counts=True)
    return rows[kept], repeats * so_far[-1] / _MOST_ROWS


def _mean_memberships(times: Knots, edges: Floats) -> Floats:
    """(numbers, cells), so that a number narrower than a cell is not missed."""
    widths, shape = np.diff(edges), (len(edges), len(times))
    with np.errstate(all="ignore"):
        means = -np.diff(times.area(np.broadcast_to(edges[:, None], shape)).T) / widths
    in_middle = times.membership((edges[:-1] + widths / 2)[:, None]).T
    return np.where(np.isfinite(means) & (widths > 1e-9 * times.area()[:, None]), means.clip(0, 1), in_middle)


def _chosen(log_masses: Floats, rng: np.random.Generator) -> Indices:
    return np.argmax(np.fmax(log_masses, -np.inf) + rng.gumbel(size=log_masses.shape), axis=-1)
