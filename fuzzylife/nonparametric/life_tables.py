"""The life table: sections 3.2 to 3.4 of Shafiq (2016), with withdrawals, and for vague times."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import (
    LifeData,
    describe_sample,
    doubts_for,
    refuse_right_truncation,
    row_labels,
    watched,
)
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import joined
from fuzzylife.errors import Checks, DataError, plain_numbers
from fuzzylife.inference.extension.extended import Extended, levels_from
from fuzzylife.inference.extension.variables import at_stop, row_cuts, unit_rows
from fuzzylife.nonparametric.actuarial import COLUMNS, Grid, Groups, Sample, places_of
from fuzzylife.nonparametric.curves import left_at_failures
from fuzzylife.public import public
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats


@public
def life_table(data: Any, edges: ArrayLike, alphas: ArrayLike | None = None) -> "LifeTable":
    """The actuarial life table: the failures, reliability, density and hazard between each edge and the next.

    A time on an edge belongs to the interval that ends there, and the first interval has its start too. A
    unit that is withdrawn or enters inside an interval is at risk for half of it. A unit that outlasts the
    last edge is at risk throughout. For vague times, each cell is its range over the samples within the cuts.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    edges
        Rising times, of which the first is no later than any failure.
    alphas
        The membership levels at which to compute cuts: by default 0, 0.1, …, 1.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> table = fl.nonparametric.life_table([3, 8, 10, 14, 35], [0, 10, 20])
    >>> table.summary()["reliability"].tolist()
    [0.4, 0.2]
    """
    data, times = as_lifedata(data), np.array(plain_numbers(edges, "edges"), float)
    if times.ndim != 1 or len(times) < 2:
        raise ValueError("edges must be a list of two or more times, such as [0, 100, 200]")
    if not np.isfinite(times).all():
        raise ValueError("edges must be finite. Units that outlast the last edge are counted without one")
    if times[0] < 0 or (places_of(times, np.sort(times)) != 2 * np.arange(len(times))).any():
        raise ValueError("edges must be 0 or more, and each above the one before")
    refuse_right_truncation(data, "a life table")
    for doubt in doubts_for(data):
        warn(doubt)
    return LifeTable(data, times, levels_from(alphas))


class LifeTable:
    """`summary()` is the table, and `table["hazard"]` is a column as fuzzy numbers, one for each interval."""

    def __init__(self, data: LifeData, edges: Floats, levels: Floats) -> None:
        self._data, self._edges, self._levels = joined(data), edges, levels
        # An episode that is left to abut the next is no withdrawal: that one takes over its entry.
        episodes, entry = self._data._episodes, watched(self._data).entry
        self._rows = np.setdiff1d(np.arange(len(entry)), episodes.previous[episodes.abuts])
        entries = places_of(np.where(episodes.abuts, entry[episodes.previous], entry), edges).clip(0)
        self._grid = Grid(edges, entries[self._rows], self._data.count[self._rows])
        widest = self._groups(0)
        self._is_settled = not _can_move(widest, edges).any()
        self._refuse_early_failures(widest)
        self._refuse_vague_stops(widest)
        if ((entries > 0) & (entries < 2 * len(edges) - 2))[self._rows].any():
            self._check_late_entry(widest)
        ends = np.stack([self._ends(level) for level in levels], axis=2)
        # Rounding differs from one sample to another.
        ends[..., 0] = np.minimum.accumulate(ends.min(axis=-1)[..., ::-1], axis=-1)[..., ::-1]
        ends[..., 1] = np.maximum.accumulate(ends[..., ::-1, 1], axis=-1)[..., ::-1]
        self._columns = dict(zip(COLUMNS, ends, strict=True))

    def __getitem__(self, column: str) -> Extended:
        if column not in COLUMNS:
            raise KeyError(f"no column {column!r}: choose from {', '.join(COLUMNS)}")
        ends, witness = self._columns[column], functools.partial(self._witness, column)
        return Extended(self._levels, ends, np.ones(ends.shape, bool), witness, np.arange(len(ends)))

    @public
    def summary(self, alpha: float | None = None) -> pd.DataFrame:
        """A row for each interval, with the reliability at its end and Greenwood's standard error, `se`.

        A cell is NaN if it is unknown, because no unit is left at risk.

        Parameters
        ----------
        alpha
            A level of membership. Each column then has the `lower` and `upper` end of its cut, and there is
            no `se`. It is needed if a vague time may lie in more than one interval.
        """
        index = pd.IntervalIndex.from_breaks(self._edges, name="time")
        if alpha is not None:
            ends = self._ends(levels_from([alpha])[1 if alpha else 0])
            columns = pd.MultiIndex.from_product([COLUMNS, ("lower", "upper")])
            return pd.DataFrame(np.hstack(list(ends)), index, columns)
        if not self._is_settled:
            raise ValueError(
                "some vague times reach across an edge, so the cells are ranges: give a level, as in "
                "summary(0). For one estimate, use fl.nonparametric.turnbull"
            )
        cuts = {name: each[:, 0].T for name, each in self._columns.items()}
        table = pd.DataFrame({name: np.where(a == b, a, np.nan) for name, (a, b) in cuts.items()}, index)
        lasting = table["at_risk"] - table["failures"]
        terms = (table["failures"] / (table["at_risk"] * lasting)).where(lasting > 0, 0)
        table.insert(COLUMNS.index("reliability") + 1, "se", table["reliability"] * np.sqrt(terms.cumsum()))
        return table

    def __repr__(self) -> str:
        heading = f"Life table: {describe_sample(self._data)}\n"
        if self._is_settled:
            return heading + self.summary().to_string(float_format="{:.6g}".format)
        cuts = self.summary(0).map("{:.4g}".format)
        lower, upper = (cuts.xs(end, axis=1, level=1) for end in ("lower", "upper"))
        return f"{heading}Ranges at α = 0\n{lower.where(lower == upper, lower + ' to ' + upper).to_string()}"

    def _cuts(self, levels: Floats) -> Floats:
        """(2, levels, rows). What lies before a unit's entry, or before 0, is cut off."""
        return np.maximum(row_cuts(self._data, levels), watched(self._data).entry)[..., self._rows]

    def _groups(self, level: float) -> Groups:
        """A group for each row."""
        (start, lower, core_start), (stop, upper, core_stop) = self._cuts(np.array([0, level, 1]))
        first, last = places_of(lower, self._edges), places_of(upper, self._edges)
        # A time between two inspections is at neither, so a support's ends count only if the peak is there.
        first += (
            (first % 2 == 0)
            & (first == places_of(start, self._edges))
            & (places_of(core_stop, self._edges) > first)
        )
        last -= (
            (last % 2 == 0)
            & (last == places_of(stop, self._edges))
            & (places_of(core_start, self._edges) < last)
        )
        failed = ~self._data.censored[self._rows]
        # A failure at the first edge, or at its own entry, is in the interval that starts there.
        entry = places_of(watched(self._data).entry[self._rows], self._edges).clip(0)
        earliest = entry + (failed & (entry % 2 == 0))
        return Groups(first.clip(earliest), last.clip(earliest), failed, self._data.count[self._rows])

    def _refuse(self, rows: ArrayLike, reason: str) -> None:
        checks = Checks()
        checks.refuse(rows, "time", reason)
        checks.raise_any(row_labels(self._data)[self._rows])

    def _refuse_early_failures(self, groups: Groups) -> None:
        early = groups.failed & (places_of(self._cuts(np.zeros(1))[0, 0], self._edges) < 0)
        self._refuse(early, f"it may have failed before the first edge, {self._edges[0]:g}: start at 0")

    def _refuse_vague_stops(self, groups: Groups) -> None:
        """Survivors that left at a failure move with it, and the ranges take every time as independent."""
        following, stage = (each[self._rows] for each in left_at_failures(self._data))
        soonest = np.zeros(stage.max() + 1, int)  # the place of each stage's stop
        np.maximum.at(soonest, stage[~following], groups.first[~following])
        self._refuse(
            np.isin(stage, stage[following]) & ~following & (groups.last > soonest[stage]),
            "survivors may have left at this failure, whose time reaches across an edge: move that edge, or "
            "use turnbull",
        )
        if (stopped := at_stop(self._data)[self._rows]).any():
            self._refuse(
                groups.failed & ((groups.last + 1) // 2 > (groups.first[stopped][0] + 1) // 2),
                "this failure came before the stop, and both times reach across an edge: move that edge, or "
                "use turnbull",
            )

    def _check_late_entry(self, groups: Groups) -> None:
        edges = self._edges
        self._refuse(
            _can_move(groups, edges),
            "with late entry, a vague time must lie within one interval: use turnbull",
        )
        table = self._grid.tabulate(groups, Sample(groups.first, np.zeros_like(groups.units)), 0)
        at_risk = table["at_risk"]
        is_thin = (at_risk < table["failures"]) | (at_risk == 0) & (at_risk[::-1].cumsum()[::-1] > 0)
        if is_thin.any():
            j = is_thin.argmax()
            raise DataError(
                f"with late entry, too few units are at risk from {edges[j]:g} to {edges[j + 1]:g}: "
                f"{at_risk[j]:g}, for {table['failures'][j]:g} failures. Start the edges later, or widen them"
            )

    def _ends(self, level: float) -> Floats:
        """(columns, intervals, 2)"""
        rows = self._groups(level)
        size = 2 * len(self._edges)
        _, like, kind = np.unique((rows.first * size + rows.last) * 2 + rows.failed, True, True)
        counts = np.bincount(kind, rows.units).astype(int)
        groups, grid = Groups(rows.first[like], rows.last[like], rows.failed[like], counts), self._grid
        if not _can_move(groups, self._edges).any():
            tables = [grid.tabulate(groups, Sample(groups.first, 0 * counts), side) for side in (0, 1)]
            return np.array([[table[name] for table in tables] for name in COLUMNS]).transpose(0, 2, 1)
        ends = np.empty((len(COLUMNS), len(self._edges) - 1, 2))
        for k, j, side in np.ndindex(ends.shape):
            sample = grid.extreme(groups, COLUMNS[k], j, side)
            ends[k, j, side] = grid.tabulate(groups, sample, side)[COLUMNS[k]][j]
        return ends

    def _witness(self, column: str, j: int, level: int, side: int) -> Floats:
        rows = self._groups(self._levels[level])
        units = unit_rows(rows.units)
        groups = Groups(rows.first[units], rows.last[units], rows.failed[units], np.ones_like(units))
        sample = self._grid.extreme(groups, column, j, side)
        places = np.where(sample.early, groups.first, sample.places)
        lower, upper = self._cuts(self._levels[[level]])[:, 0, units]
        # The middle of what the place and the cut have in common.
        edges = np.append(self._edges, 2 * self._edges[-1])
        return (edges[places // 2].clip(lower, upper) + edges[(places + 1) // 2].clip(lower, upper)) / 2


def _can_move(groups: Groups, edges: Floats) -> Flags:
    """Whether each group's place is open enough to matter. A failure's interval is all that counts of it."""
    first, last = (
        np.minimum(places + groups.failed * (places % 2), 2 * len(edges) - 1)
        for places in (groups.first, groups.last)
    )
    return first < last
