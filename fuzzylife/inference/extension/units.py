"""Which times of a sample can move, and which move together."""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import Checks
from fuzzylife.fuzzy.array import Floats
from fuzzylife.limits import within_limit


def unit_rows(counts: Any) -> Any:
    """The row of each unit."""
    within_limit(counts.sum(), "units in an extension")
    return np.repeat(np.arange(len(counts)), counts)


def row_cuts(data: LifeData, levels: Floats) -> tuple[Floats, Floats]:
    """(levels, rows). A failure "roughly later than" a time is a unit last seen on that ramp."""
    lower, upper = data.times.cut(levels[:, None])
    return lower, np.where(np.isinf(data.times._upper[:, -1]), data.times._lower[:, -1], upper)


class Units:
    """A sample as variables, and as the terms of its likelihood.

    Each failure is a variable, though exact ones that share a row may stay one. Survivors with the same
    time share one. If `groups` labels the rows, survivors have none: they stop at their group's last failure.
    """

    def __init__(self, data: LifeData, levels: Floats, groups: Any, singly: bool) -> None:
        lower, upper = row_cuts(data, levels)
        split = ~data.censored & (singly | (lower[0] < upper[0]))
        self.rows = unit_rows(np.where(split, data.count, 1))
        self.weights = np.where(split, 1.0, data.count)[self.rows]
        self.failed = ~data.censored[self.rows]

        failures, survivors = np.flatnonzero(self.failed), np.flatnonzero(~self.failed)
        self.variable = np.zeros(len(self.rows), int)
        self.variable[failures] = np.arange(len(failures))
        self.stops: list[tuple[Any, Any]] = []  # a group's variables, and its survivors' terms
        if groups is None:
            keys = np.vstack([lower, upper]).T[self.rows[survivors]]
            _, firsts, shared = np.unique(keys, True, True, axis=0)
            self.variable[survivors], own = len(failures) + shared, np.append(failures, survivors[firsts])
        else:
            checks, group, own = Checks(), groups[self.rows], failures
            alone = data.censored & ~np.isin(groups, group[failures])
            checks.refuse(alone, "censored", "no unit like this one has failed, so none can have stopped it")
            checks.raise_any(data._labels)
            self.stops = [
                (np.flatnonzero(group[failures] == g), survivors[group[survivors] == g])
                for g in np.unique(group[survivors])
            ]
        self.own_rows = self.rows[own]
        self.lower, self.upper = lower[:, self.own_rows], upper[:, self.own_rows]
        if data.entry is not None:
            since = np.full(len(own), -np.inf)
            entry = np.where(data.entry > 0, data.entry, -np.inf)[self.rows]
            np.maximum.at(since, self.variable, np.where(self.failed | (groups is None), entry, -np.inf))
            self.lower, self.upper = np.maximum(self.lower, since), np.maximum(self.upper, since)

    def times(self, samples: Floats) -> Floats:
        """From (samples, variables) to (samples, terms)."""
        times = samples[:, self.variable]
        for members, survivors in self.stops:
            times[:, survivors] = samples[:, members].max(axis=1, keepdims=True)
        return times

    def each_unit(self, sample: Floats) -> Floats:
        """One time for each unit, in the data's order."""
        return self.times(sample[None])[0][unit_rows(self.weights.astype(int))]
