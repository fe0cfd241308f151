"""Which times of a sample can move, and which move together."""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor, row_labels, watched
from fuzzylife.data.schemes import TYPE1
from fuzzylife.errors import Checks
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.limits import within_limit
from fuzzylife.typedefs import Flags, Floats, Indices


def unit_rows(counts: Any) -> Any:
    """The row of each unit."""
    within_limit(counts.sum(), "units in an extension")
    return np.repeat(np.arange(len(counts)), counts)


def row_cuts(data: LifeData, levels: Floats) -> tuple[Floats, Floats]:
    """(levels, rows). A failure "roughly later than" a time is a unit last seen on that ramp.

    A Type I test's failures came before its stop, so each of those narrows the other's cuts.
    """
    lower, upper = data.times.cut(levels[:, None])
    knots = data.times._knots
    upper = np.where(np.isinf(knots.core_upper), knots.core_lower, upper)
    if not (stopped := at_stop(data)).any() or data.censored.all():
        return lower, upper
    failed, meeting = ~data.censored, _meeting(data.times[~data.censored], data.times[stopped][0])
    lower = np.where(failed, np.minimum(lower, meeting), lower)
    earliest = lower[:, failed].max(axis=1, keepdims=True)
    latest = np.maximum(upper[:, stopped][:, :1], meeting)
    upper = np.where(stopped, latest, np.where(failed, np.minimum(upper, latest), upper))
    return np.where(stopped, np.maximum(lower, earliest), lower), upper


def at_stop(data: LifeData) -> Flags:
    """The survivors of a Type I test."""
    return is_survivor(data) & bool(data._scheme and data._scheme.kind == TYPE1)


def _meeting(failures: FuzzyArray, stop: FuzzyArray) -> float:
    """The last failure's earliest time, at the highest level at which it can come before the stop.

    Higher cuts would be empty. There, both are held at this time.
    """

    def is_possible(level: float) -> bool:
        return bool(failures.cut(level)[0].max() <= stop.cut(level)[1])

    if is_possible(1.0):
        return float(failures.cut(1)[0].max())
    low, high = 0.0, 1.0
    while high - low > 1e-15:
        level = (low + high) / 2
        low, high = (level, high) if is_possible(level) else (low, level)
    return max(float(failures.cut(low)[0].max()), float(stop.cut(1)[1]))


class Units:
    """A sample as variables, and as the terms of its likelihood.

    Each failure is a variable, though exact ones that share a row may stay one. Censored rows with the same
    time share one. But the rows that are `following` stop at the last of the others in their `group`.
    A Type I test stops no sooner than its last failure.
    """

    def __init__(
        self, data: LifeData, levels: Floats, following: Flags, group: Indices, singly: bool
    ) -> None:
        lower, upper = row_cuts(data, levels)
        split = ~data.censored & (singly | (lower[0] < upper[0]))
        self.rows = unit_rows(np.where(split, data.count, 1))
        self.weights = np.where(split, 1.0, data.count)[self.rows]
        self.failed = ~data.censored[self.rows]

        checks = Checks()
        checks.refuse(
            following & ~data._episodes.is_last,
            "subject",
            "an episode ends where the next begins, not at a failure",
        )
        alone = following & ~np.isin(group, group[~following])
        checks.refuse(alone, "censored", "no unit like this one has failed, so none can have stopped it")
        checks.raise_any(row_labels(data))

        follows, stopped = following[self.rows], at_stop(data)
        if stopped.any() and (upper[0, ~data.censored] > lower[0, stopped][0]).any():
            # The stop is then a term with no units, and survivors leave at the last of it and the failures.
            follows = np.append(stopped[self.rows], False)
            self.rows, self.weights = np.append(self.rows, stopped.argmax()), np.append(self.weights, 0.0)
            self.failed, group = np.append(self.failed, False), 1 * (data.censored & ~stopped)
        group = group[self.rows]
        failures, survivors = np.flatnonzero(self.failed), np.flatnonzero(~self.failed & ~follows)
        self.variable = np.zeros(len(self.rows), int)
        self.variable[failures] = np.arange(len(failures))
        keys = np.vstack([lower, upper]).T[self.rows[survivors]]
        _, firsts, shared = np.unique(keys, True, True, axis=0)
        self.variable[survivors], own = len(failures) + shared, np.append(failures, survivors[firsts])
        self.has_variable = ~follows  # for each term
        self.stops: list[tuple[Any, Any]] = []  # a group's variables, and its survivors' terms
        for g in np.unique(group[follows]):
            members, terms = np.unique(self.variable[(group == g) & ~follows]), (group == g) & follows
            if len(members) > 1 or data.entry is not None:
                self.stops.append((members, np.flatnonzero(terms)))
            else:
                self.variable[terms], self.has_variable[terms] = members[0], True
        entry = watched(data).entry
        self._entry, since = np.where(entry > 0, entry, -np.inf)[self.rows], np.full(len(own), -np.inf)
        np.maximum.at(since, self.variable[self.has_variable], self._entry[self.has_variable])
        self.lower, self.upper = (np.maximum(ends[:, self.rows[own]], since) for ends in (lower, upper))

    def directions(self, by_row: Any) -> Floats:
        """Which way each variable moves a statistic, from which way each row's time does: 1, -1 or 0.

        All are NaN if one variable can move times that pull opposite ways, as a shared stop may.
        """
        signs = np.broadcast_to(by_row, self.rows.max() + 1)[self.rows]
        raises, lowers = pulls = np.zeros((2, self.lower.shape[1]), bool)
        for pull, terms in zip(pulls, (signs > 0, signs < 0), strict=True):
            pull[self.variable[terms & self.has_variable]] = True
            for members, survivors in self.stops:
                pull[members] |= terms[survivors].any()
        torn = (raises & lowers & (self.lower[0] < self.upper[0])).any()
        return np.where(lowers, -1.0, 1.0) * (np.nan if torn else 1)

    def times(self, samples: Floats) -> Floats:
        """From (samples, variables) to (samples, terms)."""
        times = samples[:, self.variable]
        for members, survivors in self.stops:
            stop = samples[:, members].max(axis=1, keepdims=True)
            times[:, survivors] = np.maximum(
                stop, self._entry[survivors]
            )  # no unit has negative time on test
        return times

    def each_unit(self, sample: Floats) -> Floats:
        """One time for each unit, in the data's order."""
        return self.times(sample[None])[0][unit_rows(self.weights.astype(int))]
