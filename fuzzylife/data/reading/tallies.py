"""Tables that add units up: rows of totals, and inspections."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, row_labels, typical_times
from fuzzylife.data.reading import known
from fuzzylife.data.reading.cells import flags
from fuzzylife.data.reading.cells.numerals import Numerals, numbers_of, rough_numbers
from fuzzylife.data.reading.cells.words import numbers_in
from fuzzylife.data.reading.headers import Headers, is_named, mapping
from fuzzylife.errors import Checks, DataError
from fuzzylife.typedefs import Flags, Floats

_TOTAL = r"(?:.{0,30} )?(?:sub ?)?totals?(?: .{0,30})?|sum|summe|gesamt|σ"
_WHOLE = "overall|all(?: units)?"  # as often a unit's label as a total's
_MEAN = r"(?:(?!above|below).{1,30} )?(?:mean|average|avg)|mt[bt]f"
_LEAST, _MOST = "min(?:imum)?", "max(?:imum)?"
_STATISTICS = {f"{_MEAN}|{_WHOLE}": np.mean, "median": np.median, _LEAST: np.min, _MOST: np.max}
_SUMMARY = re.compile("|".join([_TOTAL, *_STATISTICS, r"count|n|failures|sd|st(d|andard)?[ .]*(dev\w*)?"]))
_FOOT = 30  # the last rows, among which a summary is looked for
EMPTY = ("-", "–", "—", "NA", "N/A", "*", "")


def without_totals(frame: pd.DataFrame, headers: Headers) -> tuple[pd.DataFrame, list[str]]:
    """Without the first or last rows, if they sum up the others, or any subtotals; and a note of it."""
    for header, cells in frame.items() if len(frame) > 2 and len(frame.columns) > 1 else ():
        ends = [cells.iloc[0], *cells.iloc[-_FOOT:]]
        if not any(isinstance(cell, str) and _SUMMARY.fullmatch(_word(cell)) for cell in ends):
            continue
        labels = _Labels(frame, cells)
        if (summary := labels.summary()).any():
            rows = ", ".join(map(str, frame.index[summary][:10]))
            return frame[~summary], [f"rows that sum up the others were left out: {rows}"]
        if not headers.given(header) and (odd := next(labels.unsettled(), None)):
            raise DataError(
                f"row {frame.index[odd[0]]} says {cells.iloc[odd[0]]!r}, {odd[1]}. Delete it, and any other "
                f"row that is no unit; or only if it is a unit, give {mapping(header, known.COVARIATE)}"
            )
    return frame, []


class _Labels:
    """A column in which some rows are called totals or the like. Their numbers must bear that out."""

    def __init__(self, frame: pd.DataFrame, cells: pd.Series) -> None:
        self._frame, self._words = frame, flags.words_in(cells).map(_word).astype(str)
        self._totals = self._say(_TOTAL)
        self._last = np.logical_and.accumulate(self._say(_SUMMARY)[::-1])[::-1]
        self._others = self._last | self._totals  # the rows that are no units, if there is a summary

    def _say(self, pattern: Any) -> Flags:
        return self._words.str.fullmatch(pattern).to_numpy(bool)

    def _agree(self, units: Any, rows: Any, statistic: Any) -> bool:
        """One right sum is enough, as a row of totals may have a mean in another column."""
        found = _agreement(self._frame.iloc[units], self._frame.iloc[rows], statistic)
        return any(found) and (statistic is np.sum or all(found))

    def _borne_out(self) -> dict[str, int]:
        """For each statistic, one of the last rows that rightly gives it."""
        return {
            pattern: int(row)
            for pattern, statistic in _STATISTICS.items()
            for row in np.flatnonzero(self._say(pattern) & self._last)[-3:]
            if (~self._others).sum() > 1 and self._agree(~self._others, [row], statistic)
        }

    def _has_group_means(self) -> bool:
        """As a pivot table has, each below its own rows."""
        means = self._say(_MEAN)
        units = ~(self._others | means)
        group = np.cumsum(np.diff(units.astype(int), prepend=0) > 0)
        return bool((means & ~self._last).any() and self._last.any()) and all(
            any(self._agree(own, [row], np.mean) for own in (units & (group == group[row]), units))
            for row in np.flatnonzero(means)[:_FOOT]
        )

    def summary(self) -> Flags:
        if self._has_group_means():
            return self._others | self._say(_MEAN)
        totals = self._totals | (self._say(_WHOLE) & self._last)
        rows = np.flatnonzero(totals)
        # A last subtotal is of its own group, so it is the subtotals together that make the sum.
        sums = [rows[-1:], rows] if (totals & self._last).any() else []
        sums += [rows[:1]] if totals[0] else []
        is_summed = (~self._others).sum() > 1 and any(self._agree(~self._others, x, np.sum) for x in sums)
        # A unit that was run at the "max" may tie with the longest life.
        return self._others & (is_summed or self._borne_out().keys() not in (set(), {_LEAST}, {_MOST}))

    def unsettled(self) -> Iterator[tuple[int, str]]:
        """The rows that may or may not be units, with the reason."""
        for row in np.flatnonzero(self._totals)[::-1][:_FOOT]:
            above = np.flatnonzero(~self._totals[:row])
            if self._last[row] and self._words[row] not in {*self._words[~self._last]}:
                yield row, "but is not the sum of the others"
            elif not self._last[row] and len(above) > 1 and self._agree(above, [row], np.sum):
                yield row, "and is the sum of those above it, but more rows follow"
        for row in self._borne_out().values():
            if (self._words == self._words[row]).sum() == 1:
                yield row, "and repeats another row's numbers"


def unlabelled_total(data: LifeData) -> Iterator[str]:
    """Among a few times, one may be the sum of the others by chance; but hardly with its count, or a mean."""
    times, counts, size = typical_times(data), data.count, len(data)
    for row in {0, *range(max(size - 3, 0), size)}:
        others = slice(row) if row else slice(1, None)
        if len(own := times[others]) < 2 or not np.isclose(times[row], own.sum(), rtol=1e-9, atol=0):
            continue
        has_mean = np.isclose(times[row + 1 :], own.mean(), rtol=2e-3, atol=0).any() and row > 2
        if times[row] and (len(own) > 4 or counts[row] == counts[others].sum() or has_mean):
            yield (
                f"the time in row {row_labels(data)[row]} is the sum of all the others "
                f"{'above' if row else 'below'} it. If it is a total, delete it and any other row that is no "
                "unit; if it is a unit's, move it to the second row"
            )


def _word(cell: str) -> str:
    return flags.word(cell).strip(" :.*")


def _agreement(units: pd.DataFrame, summary: pd.DataFrame, statistic: Any) -> list[bool]:
    """For each column in which the summary has a number, whether that is the units' own, to rounding."""
    found = []
    for j in range(units.shape[1]):
        pair = [table.iloc[:, j] for table in (units, summary)]
        # The decimal mark is not known yet, so the digits alone may show it.
        digits = [
            cells.astype(str).str.replace(r"(?<=\d)\D(?=\d)|[^\d.]+$", "", regex=True) for cells in pair
        ]
        readings = [[x[np.isfinite(x)] for x in map(rough_numbers, each)] for each in (pair, digits)]
        if filled := [(own, said) for own, said in readings if own.any() and said.any()]:
            found.append(any(np.isclose(statistic(own), statistic(said), rtol=2e-3) for own, said in filled))
    return found


def counts_in(table: pd.DataFrame, decimal: str | None, checks: Checks) -> Floats:
    """NaN where a cell is empty."""
    numerals, columns = Numerals(numbers_in(table.to_numpy(object).ravel()), decimal, wary=True), []
    for header, cells in table.items():
        numbers = numbers_of(cells.mask(cells.astype(object).isin(EMPTY)), str(header), numerals, checks)
        odd = (numbers < 0) | (np.floor(numbers) < numbers) | np.isinf(numbers)
        checks.refuse(odd, str(header), "must be a whole number of units")
        columns.append(numbers)
    return np.column_stack(columns)


def current_status(
    frame: pd.DataFrame, roles: dict[str, Any], decimal: str | None
) -> tuple[pd.DataFrame, dict[str, Any], str]:
    """A row for the units that had failed by each time, and one for the rest; their roles; and a note."""
    if not roles.keys() >= {"units_inspected", "found_failed", "time"} or roles.keys() & {
        *flags.FLAG_ROLES,
        "count",
    }:
        raise DataError(
            "the roles units_inspected and found_failed go together with time, and with no flag or count"
        )
    rest, checks = dict(roles), Checks()
    total, found = rest.pop("units_inspected"), rest.pop("found_failed")
    if is_named(found, known.SHARE):
        raise DataError(f"column {found!r} holds shares of units: put the numbers that failed in its place")
    inspected, failed = counts_in(frame[[total, found]], decimal, checks).T
    checks.raise_any(frame.index)
    for header, numbers in (total, inspected), (found, failed):
        checks.refuse(np.isnan(numbers), str(header), "the value is missing")
    checks.refuse(failed > inspected, str(found), "more units failed than were inspected")
    checks.raise_any(frame.index)
    counts = np.column_stack([failed, inspected - failed]).ravel()
    rows = frame.iloc[np.repeat(np.arange(len(frame)), 2)].copy()
    rows[total], rows[found] = counts, np.tile([flags.LEFT, flags.RIGHT], len(frame))
    note = (
        f"each row was taken as units of its own, inspected once: those in {found!r} had failed at some time "
        f"before, and the rest of {total!r} had not"
    )
    return rows[counts > 0], rest | {"count": total, "event": found}, note
