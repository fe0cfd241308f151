"""The actuarial table of one sample, and the samples that take each of its cells to an extreme.

A table depends on a time only through its place: 2j on edge j, and 2j + 1 between that edge and the next. So
interval j, counted from 0, holds the places 2j + 1 and 2j + 2. The tests hold each extreme to brute force.
"""

from typing import NamedTuple

import numpy as np

from fuzzylife.inference.extension.variables import unit_rows
from fuzzylife.typedefs import Flags, Floats, Indices

COLUMNS = (
    "entering",
    "failures",
    "withdrawals",
    "at_risk",
    "reliability",
    "density",
    "hazard",
    "midpoint_hazard",
)
_ROUNDING = 1e-12  # so that the time 0.3 is on the edge 3 * 0.1


def places_of(times: Floats, edges: Floats) -> Indices:
    reached = np.searchsorted(edges * (1 - _ROUNDING), times, "right")
    return reached + np.searchsorted(edges * (1 + _ROUNDING), times, "left") - 1


class Groups(NamedTuple):
    """Groups of like units, each of which may lie at any place from `first` to `last`."""

    first: Indices
    last: Indices
    failed: Flags
    units: Indices  # how many each group has


class Sample(NamedTuple):
    """Each group's units lie at its place; but so many of them, `early`, lie at the group's first place."""

    places: Indices
    early: Indices


class Grid:
    """The intervals of a table, and how many units begin to be watched at each place."""

    def __init__(self, edges: Floats, entries: Indices, counts: Indices) -> None:
        self.edges, self._size = edges, 2 * len(edges)
        self._entered = np.cumsum(np.bincount(entries, counts, self._size))

    def tabulate(self, groups: Groups, sample: Sample, side: int) -> dict[str, Floats]:
        """Where no unit is at risk, any share might fail: the one that takes each cell to this side does."""
        places = np.append(sample.places, groups.first)
        counts, failed = np.append(groups.units - sample.early, sample.early), np.tile(groups.failed, 2)
        # A failure is at risk throughout its interval.
        failures = np.bincount((places + places % 2).clip(max=self._size - 1), counts * failed, self._size)
        withdrawals = np.bincount(places, counts * ~failed, self._size)
        watched = self._entered - np.cumsum(failures + withdrawals)  # just after each place
        entering, deaths, widths = watched[:-2:2], failures[2::2], np.diff(self.edges)
        at_risk = (entering + watched[1:-1:2]) / 2

        def shares(unknown: float) -> Floats:
            return np.divide(deaths, at_risk, np.full(len(deaths), unknown), where=at_risk > 0)

        share, reliability = shares(float(side)), np.cumprod(1 - shares(1.0 - side))
        with np.errstate(divide="ignore"):
            midpoint_hazard = share / (1 - share / 2) / widths
        return {
            "entering": entering,
            "failures": deaths,
            "withdrawals": withdrawals[1:-1:2] + withdrawals[2::2],
            "at_risk": at_risk,
            "reliability": reliability,
            "density": np.append(1, np.cumprod(1 - shares(0.0)))[:-1] * share / widths,
            "hazard": share / widths,
            "midpoint_hazard": midpoint_hazard,
        }

    def extreme(self, groups: Groups, column: str, j: int, side: int) -> Sample:
        """The sample in which a cell of interval j is least (side 0) or greatest (1), with no late entry."""
        first, last, failed, _ = groups
        start, inside, end = (np.clip(2 * j + step, first, last) for step in range(3))
        can_pass = last > 2 * j + 2
        outside = np.where(can_pass, last, start)
        if column in ("entering", "at_risk"):
            places = last if side else first
        elif column in ("failures", "withdrawals"):
            places = inside if side else outside
        elif column == "reliability":
            # A failure weighs more once survivors have left.
            highest = np.where(failed & ~can_pass, first, last)
            places = highest if side else np.where(failed, end, first)
        elif column != "density":
            places = np.where(failed, inside, first) if side else np.where(failed, outside, last)
        elif side:
            # A survivor adds most by leaving at the start: it has raised the reliability, and is not at risk.
            places = np.where(failed, np.where(last > 2 * j, inside, first), start)
        else:
            return self._least_density(
                groups, np.where(failed, outside, np.where(last > 2 * j, last, first)), j
            )
        return Sample(places, np.zeros_like(groups.units))

    def _least_density(self, groups: Groups, places: Indices, j: int) -> Sample:
        """A survivor that must leave before the interval ends may do best to stay into it, or to leave first.

        However many leave, they should be those that can do so soonest. Every such number is tried.
        """
        staying = Sample(places, np.zeros_like(groups.units))
        torn = np.flatnonzero(~groups.failed & (groups.first < 2 * j) & (groups.last == 2 * j + 1))
        if not len(torn) or not (table := self.tabulate(groups, staying, 0))["failures"][j]:
            return staying
        torn = torn[np.argsort(groups.first[torn])]
        leavers = torn[unit_rows(groups.units[torn])]
        density = 1 / (table["at_risk"][j] - np.arange(len(leavers) + 1) / 2)  # to a factor
        for i in np.flatnonzero(table["failures"][:j]):
            missed = np.clip(i + 1 - groups.first[leavers] / 2, 0, 1)  # each one's share of interval i
            density *= 1 - table["failures"][i] / (table["at_risk"][i] - np.append(0, np.cumsum(missed)))
        return Sample(places, np.bincount(leavers[: density.argmin()], minlength=len(places)))
