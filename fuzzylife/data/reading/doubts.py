"""Columns with no role that might have one. Left out of a fit, they would change it without a word.

Where the header or the cells point to a role, the table is refused. Where they merely allow it, a fit that
does not use the column warns.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import UNUSED, Doubt, LifeData, typical_times
from fuzzylife.data.reading import known
from fuzzylife.data.reading.advice import (
    as_inspections,
    could_be_inspected,
    refuse_tallies,
    require_one_endpoint,
)
from fuzzylife.data.reading.cells import units
from fuzzylife.data.reading.cells.dates import Precision, precision_of
from fuzzylife.data.reading.cells.flags import FLAG_ROLES, Evidence, coding, has_few_values
from fuzzylife.data.reading.cells.numerals import holds_counts, holds_numbers, in_turn, rough_numbers
from fuzzylife.data.reading.headers import Headers, is_named, listed, mapping, split
from fuzzylife.data.reading.identifiers import Subjects
from fuzzylife.data.reading.known import COVARIATE, FLAG_HINT, FLAG_NAME
from fuzzylife.data.reading.layouts import Layout
from fuzzylife.data.reading.tallies import unlabelled_total
from fuzzylife.errors import DataError

# What an unused column could be, with the gravest first.
_GRAVITY = ("the time", "an event flag", "the start or the end", "an entry", "a bound", "a peak", "a count")


def doubts_about(
    frame: pd.DataFrame, headers: Headers, layout: Layout, data: LifeData, subjects: Subjects
) -> list[Doubt]:
    """`data` is the table as it was read, with the columns that have no role for its covariates."""
    for role in layout.roles.keys() & FLAG_ROLES.keys():
        header = layout.roles[role]
        if not headers.given(header) and re.search(
            r"[\d=]", split(header).unit
        ):  # its note may say the opposite
            raise _ambiguous(header, _as_flag(header, Evidence(frame[header])))
    require_one_endpoint(data.covariates, layout.roles.get("time"), headers)
    columns = [
        _Column(header, cells, layout, data)
        for header, cells in data.covariates.items()
        if not headers.given(header) and header not in (subjects.column, *layout.settled)
    ]
    if "time" in layout.roles and not layout.flag:
        counted = frame[[x for role, x in layout.roles.items() if role == "count"]].reset_index(drop=True)
        tallies = pd.concat([counted, data.covariates[[each.header for each in columns]]], axis=1)
        refuse_tallies(tallies, layout.roles.get("count"), bool((np.diff(typical_times(data)) > 0).all()))
    doubts = []
    for column in columns:
        header = column.header
        if options := next(column.pointed_to(), None):
            flags = [
                each.header for each in columns if each is not column and column.is_flag() and each.is_flag()
            ]
            raise _ambiguous(header, options, f". The flag could also be {listed(flags)}" * bool(flags))
        if allowed := dict(column.allowed(headers)):
            roles, options = " or ".join(allowed), ", ".join(allowed.values())
            reason = f"column {header!r} {UNUSED} {roles}. {_advice(header, options)}"
            gravity = min(map(_GRAVITY.index, allowed)), not column.is_hinted()
            doubts.append((gravity, Doubt(header, reason)))
    of_rows = [*unlabelled_total(data), *_about_the_entry(layout, headers, subjects.data)]
    return [Doubt(None, x) for x in of_rows] + [
        doubt for _, doubt in sorted(doubts, key=lambda each: each[0])
    ]


def _about_the_entry(layout: Layout, headers: Headers, data: LifeData) -> Iterator[str]:
    entry, time = layout.roles.get("entry"), layout.roles.get("time")
    if data.entry is None or not data.entry.any() or data.subject is not None:
        return
    if is_named(entry, "entry") and not headers.given(entry) and data.entry.min() > 0 and in_turn(data.entry):
        yield (
            f"column {entry!r} was taken as each unit's age at entry, but seems to number the rows. If it "
            f"does, give {mapping(entry, COVARIATE)}, or else {mapping(entry, 'entry')}"
        )
    # survSplit writes tstart beside the user's own name for the time.
    is_settled = is_named(entry, "tstart") or (headers.given(entry) and headers.given(time))
    if is_named(time, known.DURATION) and not is_settled:
        yield (
            f"column {time!r} was taken as the age at exit. If it is the time since {entry!r}, put their sum "
            f"in its place, under 'exit'. If it is the age, give columns={ {entry: 'entry', time: 'time'} }"
        )


def _advice(header: Any, options: str) -> str:
    return f"Give {options}, or else {mapping(header, COVARIATE)}"


def _ambiguous(header: Any, options: str, more: str = "") -> DataError:
    return DataError(f"column {header!r} is ambiguous. {_advice(header, options)}{more}")


def _as_flag(header: Any, cells: Evidence) -> str:
    if cells.explain_themselves:
        return f"{mapping(header, 'event')} if it says which units failed"
    if offers := coding(cells, header):
        causes = f", or {mapping(header, 'cause')} if 0 is a survivor and the rest are causes"
        return offers + causes * ("0" in cells.distinct and "-1" not in cells.distinct)
    return ", ".join(f"{mapping(header, role)} if {meaning}" for role, meaning in FLAG_ROLES.items())


class _Column:
    def __init__(self, header: Any, cells: pd.Series, layout: Layout, data: LifeData) -> None:
        self.header, (self._name, self._unit) = header, split(header)
        self._cells, self._layout, self._data = cells, layout, data
        self._numbers = rough_numbers(cells)
        self._filled = self._numbers[~np.isnan(self._numbers)]
        self._is_numeric = holds_numbers(cells)
        self._is_measured = units.is_physical(self._unit) or units.is_of_life(self._unit)
        few = not self._is_measured and has_few_values(cells)
        self._evidence = Evidence(cells) if few else None

    def _named(self, pattern: str) -> bool:
        return is_named(self.header, pattern)

    def is_hinted(self) -> bool:
        """Whether its header has anything of an outcome or a count in it."""
        return self._named(rf"{FLAG_HINT}|.*(die|relaps|recur|progress|outcome|broke|count|num).*|[cdeny]")

    def pointed_to(self) -> Iterator[str]:
        """For each role that the header or the cells point to, the options that would give it."""
        header, roles, name = self.header, self._layout.roles, self._name
        if self._named(known.RIGHT_TRUNCATION) and np.isfinite(self._numbers).any():
            raise DataError(
                f"column {header!r} may hold right truncation, which would bias a fit that left it out. Give "
                f"{mapping(header, 'right_truncation')}, or if it is something else, "
                f"{mapping(header, COVARIATE)}"
            )
        takes_peak = "lower" in roles and not roles.keys() & {"peak", "core_lower"}
        if self._named(known.PEAK_NAME) and not units.is_physical(self._unit):
            free = ["peak"] * takes_peak + ["cause"] * (name == "mode" and "cause" not in roles)
            if free:
                options = " or ".join(mapping(header, role) for role in free)
                yield f"{options}, as it may be {' or '.join(map(repr, free))}"
        yield from self._as_count()
        if self.is_flag():
            yield _as_flag(header, self._evidence or Evidence(self._cells))
        if self._evidence and self._evidence.name_survivors and self._contradicts() and "cause" not in roles:
            yield f"{mapping(header, 'cause')} if it holds the causes of failure"
        lower, upper = self._sides()
        if self._named(f"{known.TRUNCATION}|{known.LEFT_TRUNCATION}") and (options := self._as_truncation()):
            yield options
        if lower and self._named(known.LOWER_NAME) and (options := self._as_lower()):
            yield options
        if upper and self._named(known.UPPER_NAME):
            yield self._as_upper()

    def allowed(self, headers: Headers) -> Iterator[tuple[str, str]]:
        """Each role that the cells would fit, with the options that would give it."""
        header, cells, roles = self.header, self._evidence, self._layout.roles
        if cells and not self._layout.flag and not self._data.censored.any():
            few = len(cells.distinct) + cells.has_blanks == 2 or (
                len(cells.distinct) == 2 and cells.has_blanks
            )
            plain_codes = not self._is_numeric or set(self._filled) <= {-1, 0, 1, 2, 3, 9, 99}
            if (few and plain_codes) or (cells.are_flags and len(cells.distinct) > 1):
                yield "an event flag", _as_flag(header, cells)
        # A bare T is as often a temperature.
        is_weak = "time" in roles and is_named(roles["time"], "t") and not headers.given(roles["time"])
        if (
            is_weak
            and self._is_numeric
            and units.is_of_life(self._unit)
            and not is_named(roles.get("event"), "e|d")
        ):
            yield "the time", f"{mapping(header, 'time')} if {roles['time']!r} is not"
        if self._named(known.ENTRY_HINT) and "time" in roles and "entry" not in roles and self._sides()[0]:
            case = f"if each unit was watched only from that age, and {roles['time']!r} is its age at exit"
            yield "an entry", f"{mapping(header, 'entry')} {case}"
            return
        labels = self._named(f"{known.LABELS}|{known.CONDITIONS}|u?subjid") or in_turn(self._numbers)
        if self._could_count() and self._filled.max() > 1 and not labels:
            if "count" not in roles:
                yield "a count", self._as_units()
            elif (
                self._may_be_inspections()
                and not headers.given(roles["count"])
                and self._could_be_found(
                    header, self._cells, pd.Series(self._data.count, name=roles["count"])
                )
            ):
                yield "a count", as_inspections(roles["count"], header)
        lower, upper = self._sides() if self._follows_the_times() else (False, False)
        if self._named("t") and "lower" in roles and headers.given(roles["lower"]):
            lower = self._sides()[0]
        if options := ", ".join(
            filter(None, [self._as_lower() if lower else "", self._as_upper() if upper else ""])
        ):
            yield "a bound", options
        elif "lower" in roles and not roles.keys() & {"peak", "core_lower"} and self._lies_within():
            yield "a peak", f"{mapping(header, 'peak')} if it is the most likely time"
        if "end_date" in roles and precision_of(self._cells) == Precision.DAY:
            options = f"{mapping(header, 'start_date')} or {mapping(header, 'end_date')}"
            yield (
                "the start or the end",
                f"{options}, {mapping(header, 'end_lower')} if the unit was still running then",
            )

    def _could_count(self) -> bool:
        return not self._is_measured and holds_counts(self._cells)

    def _as_count(self) -> Iterator[str]:
        header, name, roles = self.header, self._name, self._layout.roles
        many = self._could_count() and not (
            self._evidence and self._evidence.are_flags and self._named(FLAG_NAME)
        )
        if many and self._filled.max() > 1 and self._named(known.SURVIVORS):
            raise DataError(
                f"column {header!r} seems to count survivors, who need rows of their own, with a count "
                f"and an event flag. If it is something else, give {mapping(header, COVARIATE)}"
            )
        counted = roles.get("count")
        if many and self._named(known.INSPECTED) and "time" in roles and is_named(counted, known.FAILURES):
            yield as_inspections(header, counted)
        if "count" in roles or self._is_measured:
            return
        of_units = many and name not in ("unit", "item", "obs") and self._named(known.FAILURES)
        are_inspected = many and self._named(known.INSPECTED) and self._found_among()
        if of_units or are_inspected or self._named(known.ANY_COUNT):
            yield self._as_units()

    def _partners(self) -> Iterable[tuple[Any, pd.Series]]:
        """The columns that might share a role with it. A wide table has too many pairs to try."""
        return self._data.covariates.items() if self._data.covariates.shape[1] <= 10 else ()

    def _found_among(self) -> list[Any]:
        """The columns that could count the failures among these units."""
        others = self._partners() if self._may_be_inspections() else ()
        return [x for x, cells in others if self._could_be_found(x, cells, self._cells)]

    def _may_be_inspections(self) -> bool:
        return "time" in self._layout.roles and not self._layout.flag and not self._data.censored.any()

    @staticmethod
    def _could_be_found(header: Any, cells: pd.Series, inspected: pd.Series) -> bool:
        return (
            not (is_named(header, f"{known.LABELS}|{known.CONDITIONS}|{FLAG_NAME}") or split(header).unit)
            and holds_counts(cells)
            and np.nanmax(rough_numbers(cells)) > 1
            and bool(could_be_inspected(inspected.to_frame(), cells))
        )

    def _as_units(self) -> str:
        pairs = [as_inspections(self.header, x) for x in self._found_among()[:3]]
        return ", ".join(
            [
                *pairs,
                f"{mapping(self.header, 'count')} if it counts units"
                + " that all failed at the row's time" * bool(pairs),
            ]
        )

    def is_flag(self) -> bool:
        cells, name, nothing_censored = self._evidence, self._name, not self._data.censored.any()
        if self._layout.flag or self._is_measured:
            return False
        if self._named(known.ANY_FLAG) or cells is None:
            return self._named(known.ANY_FLAG)
        if cells.are_flags and (self._named(FLAG_HINT) or (nothing_censored and name in ("e", "c"))):
            return nothing_censored or cells.distinct <= {"0", "1", "true", "false", "yes", "no"}
        if cells.are_outcomes:
            return self._contradicts() or (nothing_censored and len(cells.distinct) + cells.has_blanks > 1)
        unfamiliar = not self._is_numeric and 0 < len(cells.distinct) <= 3
        return nothing_censored and self._named(FLAG_NAME) and (cells.are_flags or unfamiliar)

    def _contradicts(self) -> bool:
        """Whether it has a word for a survivor in a row that was read as a failure."""
        assert self._evidence
        return not self._layout.flag and bool((self._evidence.survivors() & ~self._data.censored).any())

    def _sides(self) -> tuple[bool, bool]:
        """Whether the numbers lie below every time, and whether above."""
        if not self._is_numeric or units.is_physical(self._unit) or not (self._filled > 0).any():
            return False, False
        (first, last), numbers = self._data.times.cut(0), self._numbers
        below = not ((numbers > first) | (numbers < 0)).any()
        return below, not (numbers < last).any() and "time" in self._layout.roles

    def _follows_the_times(self) -> bool:
        """As a bound does, and a condition that happens to lie below them does not."""
        rows = np.isfinite(self._numbers) & (typical_times(self._data) > 0)
        numbers, times = self._numbers[rows], typical_times(self._data)[rows]
        if not rows.any() or not np.ptp(numbers) or not np.ptp(times) or (numbers == times).all():
            return False
        ranks = (pd.Series(each).rank() for each in (numbers, times))
        return bool(np.corrcoef(*ranks)[0, 1] > 0.5 and 0.2 < np.median(numbers / times) < 5)

    def _lies_within(self) -> bool:
        (first, last), numbers = self._data.times.cut(0), self._numbers
        inside = ((first < numbers) & (numbers < last)).any() and not (
            (numbers < first) | (numbers > last)
        ).any()
        return self._is_numeric and not units.is_physical(self._unit) and bool(inside)

    def _as_lower(self) -> str:
        header, roles = self.header, self._layout.roles
        options = self._as_bounds(0) + [
            f"{mapping(header, 'lower')} if each unit failed after it and by its time"
        ] * ("time" in roles)
        options += [f"{mapping(header, 'entry')} if it was watched only from that age"] * (
            "entry" not in roles
        )
        return ", ".join(options)

    def _as_upper(self) -> str:
        is_exit = f"{mapping(self.header, 'time')} if it is the age at exit, " * (
            "entry" in self._layout.roles
        )
        alone = f"{mapping(self.header, 'upper')} if each unit failed before it and after its time"
        return is_exit + ", ".join([*self._as_bounds(1), alone])

    def _as_bounds(self, side: int) -> list[str]:
        """With a column that follows the times on their other side, if there is one."""
        if (time := self._layout.roles.get("time")) is None:
            return []
        for header, cells in self._partners():
            other = _Column(header, cells, self._layout, self._data)
            if header != self.header and other._sides()[1 - side] and other._follows_the_times():
                lower, upper = (header, self.header) if side else (self.header, header)
                roles = {str(lower): "lower", str(upper): "upper", str(time): COVARIATE}
                return [f"columns={roles} if each unit failed between those two"]
        return []

    def _as_truncation(self) -> str:
        """The sides on which most of the numbers lie. A column of 0 and 1 only says that there is some."""
        if not self._is_numeric or set(self._filled) <= {0, 1}:
            return ""
        times, roles = typical_times(self._data), self._layout.roles
        sides = {
            "entry": ((self._numbers <= times).sum(), "if each unit was watched only from that age"),
            "right_truncation": (
                (self._numbers >= times).sum(),
                "if it had to fail by then to be in the data",
            ),
        }
        return ", ".join(
            f"{mapping(self.header, role)} {case}"
            for role, (rows, case) in sides.items()
            if role not in roles and 2 * rows >= len(self._filled)
        )
