"""What a header says of its column."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from fuzzylife.data.reading import units
from fuzzylife.errors import DataError

TIME_ROLES = ("time", "lower", "core_lower", "peak", "core_upper", "upper")
DATE_ROLES = ("start_date", "end_date")
ROLES = (*TIME_ROLES, "count", "event", "censored", "cause", "entry", "right_truncation")
LAYOUTS = (
    ("time",),
    ("lower", "upper"),
    ("lower", "peak", "upper"),
    ("lower", "core_lower", "core_upper", "upper"),
)
COVARIATE, SUBJECT = "covariate", "subject"  # a column with either role is kept as a covariate
_SYNONYMS = {
    synonym: role
    for role, synonyms in {
        "time": "t times life lifetime lifetimes failure_time time_to_failure ttf duration",
        "lower": "left min minimum low lo lower_bound lower_limit",
        "peak": "most_likely",
        "upper": "right max maximum high hi upper_bound upper_limit",
        "count": "counts qty quantity freq frequency",
        "event": "events failed failure is_failure observed",
        "censored": "is_censored right_censored suspended suspension",
        "cause": "causes failure_cause failure_mode cause_of_failure",
        "entry": "entry_time entry_age left_truncation",
        "right_truncation": "right_truncation_time right_truncation_age",
    }.items()
    for synonym in synonyms.split()
}
# These give way to any of the above.
_LESSER_TIMES = (
    "event_time time_to_event survival_time futime exit exit_time exit_age state_end_time time_to_f_or_s"
)
_LESSER = dict.fromkeys(_LESSER_TIMES.split(), "time") | {"unit_count": "count", "number_in_state": "count"}
# Names beside which a word such as "hours" is the column's unit.
_TIMED = {*TIME_ROLES, "entry", "right_truncation", "start", "end", "truncation", "last_inspected"}
_TIMED |= {name for name, role in (_SYNONYMS | _LESSER).items() if role in _TIMED}
# Other programs' headers, which `layouts.py` reads with the cells. They only help to find the header's row.
_FOREIGN_TIMES = ({"x", "c"}, {"xl", "xr"}, {"start", "end"}, {"installed", "removed"}, {*DATE_ROLES})

_GIVEN, _OWN_NAME, _SYNONYM, _LESSER_SYNONYM, _UNIT_ALONE = range(5)  # how firm a role is


class Header(NamedTuple):
    name: str  # in lower case, with underscores between its words
    unit: str


def split(header: Any) -> Header:
    text = " ".join(str(header)[:200].split())
    bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^(\[]*)[)\]]\W*", text)
    name, unit = bracketed.groups() if bracketed else (text, "")
    name, unit = re.sub(r"[\W_]+", "_", name.lower().replace("#", "number")).strip("_"), unit.strip()
    (stem, _, last), (first, _, rest) = name.rpartition("_"), name.partition("_")
    if not unit and last in units.WORDS and stem.removesuffix("_in") in _TIMED:
        return Header(stem.removesuffix("_in"), last)
    if not unit and units.names_a_life(first) and rest.replace("to_failure", "ttf") in _TIMED:
        return Header(rest.replace("to_failure", "ttf"), first)
    return Header(name, unit or (name.replace("_", " ") if units.names_a_life(name) else ""))


def has_times(roles: Any) -> bool:
    return tuple(role for role in TIME_ROLES if role in roles) in LAYOUTS


def mapping(header: Any, role: str) -> str:
    """The option that gives a column a role, as a message names it."""
    return f"columns={ {str(header): role} }"


class _Meaning(NamedTuple):
    firmness: int
    role: str | None


class Headers:
    """`columns` maps a header to its role, or a role to its header."""

    def __init__(self, columns: Mapping[Any, Any] | None) -> None:
        if columns is not None and not isinstance(columns, Mapping):
            raise TypeError(f"columns must be a dict such as {{'Hours': 'time'}}, not {columns!r}")
        self._given, known = {}, (*ROLES, *DATE_ROLES, SUBJECT, COVARIATE)
        for header, role in (columns or {}).items():
            # These roles are also usual headers.
            is_header = (role in DATE_ROLES and header in ("lower", "upper", COVARIATE)) or (
                role == SUBJECT and header in known
            )
            if role not in known or is_header:
                header, role = role, header
            if role not in known:
                raise ValueError(
                    f"columns maps {role!r} to {header!r}, but a role is one of {', '.join(known)}"
                )
            self._given[str(header).strip().lower()] = role

    def given(self, header: Any) -> str | None:
        return self._given.get(str(header).strip().lower()) or self._given.get(split(header).name)

    def _meaning(self, header: Any, any_unit: bool = False) -> _Meaning:
        name, unit = split(header)
        if role := self.given(header):
            return _Meaning(_GIVEN, role)
        if units.names_a_life(name):
            return _Meaning(_UNIT_ALONE, "time")
        firmness, role = (_OWN_NAME, name) if name in ROLES else (_SYNONYM, _SYNONYMS.get(name))
        firmness, role = (_LESSER_SYNONYM, _LESSER[name]) if name in _LESSER else (firmness, role)
        if role in _TIMED:
            fits = not units.is_physical(unit) or (any_unit and name != "t")
        else:
            fits = not (units.is_physical(unit) or units.is_of_life(unit)) or unit.lower() == "n"
        return _Meaning(firmness, role if fits else None)

    def rate(self, cells: list[Any]) -> int:
        """How many of a row's cells are known headers; 0 unless some hold times."""
        filled = [cell for cell in cells[:2000] if cell is not None]
        roles = {self._meaning(cell, any_unit=True).role for cell in filled} - {None}
        names = {split(cell).name for cell in filled}
        foreign = 2 * any(pair <= names for pair in _FOREIGN_TIMES)
        return len(roles) + foreign if foreign or roles & {*TIME_ROLES, *DATE_ROLES} else 0

    def require_in(self, frame: pd.DataFrame) -> None:
        if frame.columns.has_duplicates:
            raise DataError(f"column {frame.columns[frame.columns.duplicated()][0]!r} appears twice")
        known = {text for header in frame for text in (str(header).strip().lower(), split(header).name)}
        if missing := self._given.keys() - known:
            raise DataError(f"columns= names {min(missing)!r}, but the columns are {listed(frame)}")

    def roles(self, frame: pd.DataFrame, leaving: Any = ()) -> dict[str, Any]:
        """The table's own header for each role that its headers give, but for those of `leaving`."""
        headers = [header for header in frame if header not in leaving]
        roles = self._assign(headers, any_unit=False)
        # Strengths, say, are fitted as lives are: with nothing else for times, their unit is no bar.
        if not roles.keys() & {*TIME_ROLES, *DATE_ROLES} and has_times(others := self._assign(headers, True)):
            return others
        return roles

    def _assign(self, headers: list[Any], any_unit: bool) -> dict[str, Any]:
        roles: dict[str, Any] = {}
        for firmness in range(_UNIT_ALONE + 1):
            taken = set(roles)
            # Beside times that are settled, `min` or `duration` is a covariate.
            timed = has_times(taken) or bool(taken & {*DATE_ROLES})
            for header in headers:
                rank, role = self._meaning(header, any_unit)
                if rank != firmness or role in (None, COVARIATE, SUBJECT, *taken):
                    continue
                if timed and role in TIME_ROLES and (role != "peak" or taken & {"time", "core_lower"}):
                    continue
                if role in roles:
                    raise DataError(
                        f"columns {roles[role]!r} and {header!r} both mean {role}: choose one with "
                        f"{mapping(roles[role], str(role))} or {mapping(header, str(role))}"
                    )
                roles[str(role)] = header
        return roles


def listed(frame: pd.DataFrame) -> str:
    return ", ".join(repr(str(name)[:40]) for name in frame.columns[:20])
