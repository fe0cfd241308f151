"""Columns with no role that might have one. Left out of a fit, they would change it without a word.

Where the header or the cells point to a role, the table is refused. Where they merely allow it, a fit that
does not use the column warns.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import Doubt, LifeData, typical_times
from fuzzylife.data.reading import units
from fuzzylife.data.reading.dates import holds_dates
from fuzzylife.data.reading.flags import FLAG_ROLES, Evidence, coding, has_few_values
from fuzzylife.data.reading.headers import COVARIATE, Headers, mapping, split
from fuzzylife.data.reading.layouts import FLAG_HINT, FLAG_NAME, Layout
from fuzzylife.data.reading.numerals import rough_numbers, without_placeholders
from fuzzylife.errors import DataError

_ANY_FLAG = ("status", "state", "cens", "censor", "censoring", "delta")
_ANY_COUNT = re.compile(
    r"n|number|units|weights|(number|num|no|n|count|qty)_(of_|in_)?(units|items|parts|specimens|failures|state)"
)
_FAILURES = (
    r"fail(ures?|ed|ing|s)?|deaths?|dead|died|events?|cases|returns|returned|obs(ervations)?|units?|items?"
)
_SURVIVORS = r"censored|suspended|suspensions|survivors|surviving|survived|removed|withdrawn|at_risk"
_COUNT_OF = r"((number|num|no|nr|n|count|qty|quantity|total)_(of_)?)?(units_)?({})(_(count|qty|quantity))?"
_BOUND = r"((time|age|hours|days|bound|limit|at|of|left)_)*({})(_(time|age|hours|days|bound|limit|at))*"
_SIGHTING = r"((previous|prev|last|next|first)_)?(inspection|inspected)"
_LOWER_NAME = re.compile(
    _BOUND.format(rf"{_SIGHTING}|last_(seen|ok|good)|lower|start|begin|from|xl|tl|trunc[a-z]*|entry")
)
_UPPER_NAME = re.compile(_BOUND.format(rf"{_SIGHTING}|upper|end|stop|to|until|xr|time_?2"))
_RIGHT_TRUNCATION = re.compile(r"tr|right_trunc\w*|trunc\w*_(right|upper)")
# Whole numbers under these headers are labels or conditions.
_NO_COUNT = re.compile(
    r"(^|_)(id|serial|rownames|index|lot|batch|group|year|age|temp\w*|celsius|kelvin|volt\w*|stress|load|pressure|humidity)($|_)"
)


def doubts_about(
    frame: pd.DataFrame, headers: Headers, layout: Layout, data: LifeData, subject: Any
) -> list[Doubt]:
    """`data` is the table as it was read, with the columns that have no role for its covariates.

    `subject` is the header of the one that labels the subjects, if any does.
    """
    for role in layout.roles.keys() & FLAG_ROLES.keys():
        header = layout.roles[role]
        if not headers.given(header) and re.search(
            r"[\d=]", split(header).unit
        ):  # its note may say the opposite
            raise _ambiguous(header, _as_flag(header, Evidence(frame[header])))
    doubts = []
    for header, cells in data.covariates.items():
        if not headers.given(header) and header != subject:
            column = _Column(header, cells, layout, data)
            if options := next(column.pointed_to(), None):
                raise _ambiguous(header, options)
            if allowed := list(column.allowed()):
                roles, options = " or ".join(dict(allowed)), ", ".join(dict(allowed).values())
                reason = f"column {header!r} is not used, but could be {roles}. {_advice(header, options)}"
                doubts.append(Doubt(header, reason))
    return doubts


def _advice(header: Any, options: str) -> str:
    return f"Give {options}, or else {mapping(header, COVARIATE)}"


def _ambiguous(header: Any, options: str) -> DataError:
    return DataError(f"column {header!r} is ambiguous. {_advice(header, options)}")


def _as_flag(header: Any, cells: Evidence) -> str:
    if cells.explain_themselves:
        return f"{mapping(header, 'event')} if it says which units failed"
    if offers := coding(cells):
        causes = f", or {mapping(header, 'cause')} if 0 is a survivor and the rest are causes"
        return offers + causes * ("0" in cells.distinct and "-1" not in cells.distinct)
    return ", ".join(f"{mapping(header, role)} if {meaning}" for role, meaning in FLAG_ROLES.items())


class _Column:
    def __init__(self, header: Any, cells: pd.Series, layout: Layout, data: LifeData) -> None:
        self._header, (self._name, self._unit) = header, split(header)
        self._cells, self._layout, self._data = cells, layout, data
        self._numbers = rough_numbers(cells)
        self._filled = self._numbers[~np.isnan(self._numbers)]
        self._is_numeric = 2 * len(self._filled) > without_placeholders(cells).notna().sum()
        self._is_measured = units.is_physical(self._unit) or units.is_of_life(self._unit)
        few = not self._is_measured and has_few_values(cells)
        self._evidence = Evidence(cells) if few else None

    def pointed_to(self) -> Iterator[str]:
        """For each role that the header or the cells point to, the options that would give it."""
        header, roles, name = self._header, self._layout.roles, self._name
        if _RIGHT_TRUNCATION.fullmatch(name) and np.isfinite(self._numbers).any():
            raise DataError(
                f"column {header!r} may hold right truncation, which would bias a fit that left it out. Give "
                f"{mapping(header, 'right_truncation')}, or if it is something else, "
                f"{mapping(header, COVARIATE)}"
            )
        takes_peak = "lower" in roles and not roles.keys() & {"peak", "core_lower"}
        if name in ("mid", "middle", "centre", "center", "mode") and not units.is_physical(self._unit):
            free = ["peak"] * takes_peak + ["cause"] * (name == "mode" and "cause" not in roles)
            if free:
                options = " or ".join(mapping(header, role) for role in free)
                yield f"{options}, as it may be {' or '.join(map(repr, free))}"
        yield from self._as_count()
        if self._is_flag():
            yield _as_flag(header, self._evidence or Evidence(self._cells))
        if self._evidence and self._evidence.name_survivors and self._contradicts() and "cause" not in roles:
            yield f"{mapping(header, 'cause')} if it holds the causes of failure"
        lower, upper = self._sides()
        if lower and _LOWER_NAME.fullmatch(name) and (options := self._as_lower()):
            yield options
        if upper and _UPPER_NAME.fullmatch(name):
            yield self._as_upper()

    def allowed(self) -> Iterator[tuple[str, str]]:
        """Each role that the cells would fit, with the options that would give it."""
        header, cells, roles = self._header, self._evidence, self._layout.roles
        if cells and not self._layout.flag and not self._data.censored.any():
            few = len(cells.distinct) + cells.has_blanks == 2 or (
                len(cells.distinct) == 2 and cells.has_blanks
            )
            plain_codes = not self._is_numeric or set(self._filled) <= {-1, 0, 1, 2, 3, 9, 99}
            if (few and plain_codes) or (cells.are_flags and len(cells.distinct) > 1):
                yield "an event flag", _as_flag(header, cells)
        in_turn = len(self._filled) > 2 and (np.diff(np.sort(self._filled)) == 1).all()
        labels = _NO_COUNT.search(self._name) or in_turn
        if "count" not in roles and self._could_count() and self._filled.max() > 1 and not labels:
            yield "a count", f"{mapping(header, 'count')} if it counts units"
        lower, upper = self._sides() if self._follows_the_times() else (False, False)
        if options := ", ".join(filter(None, [self._as_lower() * lower, self._as_upper() * upper])):
            yield "a bound", options
        elif "lower" in roles and not roles.keys() & {"peak", "core_lower"} and self._lies_within():
            yield "a peak", f"{mapping(header, 'peak')} if it is the most likely time"
        if "end_date" in roles and holds_dates(self._cells):
            yield "the start or the end", f"{mapping(header, 'start_date')} or {mapping(header, 'end_date')}"

    def _could_count(self) -> bool:
        whole = (self._filled >= 0) & np.isfinite(self._filled) & (self._filled == np.floor(self._filled))
        return self._is_numeric and not self._is_measured and bool(whole.all())

    def _as_count(self) -> Iterator[str]:
        header, name, roles = self._header, self._name, self._layout.roles
        many = self._could_count() and not (
            self._evidence and self._evidence.are_flags and FLAG_NAME.fullmatch(name)
        )
        if many and self._filled.max() > 1 and re.fullmatch(_COUNT_OF.format(_SURVIVORS), name):
            raise DataError(
                f"column {header!r} seems to count survivors, who need rows of their own, with a count "
                f"and an event flag. If it is something else, give {mapping(header, COVARIATE)}"
            )
        if "count" in roles or self._is_measured:
            return
        of_failures = (
            many and name not in ("unit", "item", "obs") and re.fullmatch(_COUNT_OF.format(_FAILURES), name)
        )
        if (
            of_failures
            and not re.search("unit|item|obs", name)
            and "time" in roles
            and not self._layout.flag
            and (np.diff(typical_times(self._data)) > 0).all()
        ):
            raise DataError(
                f"column {header!r} seems to count failures. If they were found failed at inspections, the "
                "file is not enough: it needs each interval's lower and upper end, and a row for the "
                f"survivors. Give {mapping(header, 'count')} only if they came at exactly these times, and "
                f"no unit survived; or else {mapping(header, COVARIATE)}"
            )
        if of_failures or _ANY_COUNT.fullmatch(name):
            yield f"{mapping(header, 'count')} if it counts units"

    def _is_flag(self) -> bool:
        cells, name, nothing_censored = self._evidence, self._name, not self._data.censored.any()
        if self._layout.flag or self._is_measured:
            return False
        if name in _ANY_FLAG or cells is None:
            return name in _ANY_FLAG
        if cells.are_flags and (FLAG_HINT.search(name) or (nothing_censored and name in ("e", "c"))):
            return nothing_censored or cells.distinct <= {"0", "1", "true", "false", "yes", "no"}
        if cells.are_outcomes:
            return self._contradicts() or (nothing_censored and len(cells.distinct) + cells.has_blanks > 1)
        unfamiliar = not self._is_numeric and 0 < len(cells.distinct) <= 3
        return nothing_censored and bool(FLAG_NAME.fullmatch(name)) and (cells.are_flags or unfamiliar)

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
        header, roles = self._header, self._layout.roles
        options = [f"{mapping(header, 'lower')} if each unit failed after it"] * ("time" in roles)
        options += [f"{mapping(header, 'entry')} if it was watched only from that age"] * (
            "entry" not in roles
        )
        return ", ".join(options)

    def _as_upper(self) -> str:
        return f"{mapping(self._header, 'upper')} if each unit failed before it"
