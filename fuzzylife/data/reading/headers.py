"""What a header says of its column."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from fuzzylife.data.reading import known
from fuzzylife.data.reading.cells import units
from fuzzylife.data.reading.known import COVARIATE, KEPT, ROLES, SPAN_ROLES, TIME_ROLES
from fuzzylife.errors import DataError

_SYNONYMS, _LESSER = (
    {name: role for role, names in table.items() for name in names.split()}
    for table in (known.SYNONYMS, known.LESSER_SYNONYMS)
)
# Names beside which a word such as "hours" is the column's unit.
_TIMED = {*TIME_ROLES, "entry", "right_truncation", "start", "end", "truncation", "last_inspected"}
_TIMED |= {name for name, role in (_SYNONYMS | _LESSER).items() if role in _TIMED}
# The headers by which a layout's row is found among a file's titles.
_MARKS = [
    tuple(layout.needs.values())
    for layout in known.LAYOUTS
    if layout.needs.keys() & {*TIME_ROLES, *SPAN_ROLES} and all(layout.needs.values())
]

_GIVEN, _OWN_NAME, _SYNONYM, _LESSER_SYNONYM, _UNIT_ALONE = range(5)  # how firm a role is


class Header(NamedTuple):
    name: str  # in lower case, with underscores between its words
    unit: str


def split(header: Any) -> Header:
    return _split(" ".join(str(header)[:200].split()))


@lru_cache(4096)  # each header is asked about for every layout
def _split(text: str) -> Header:
    bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^(\[]*)[)\]]\W*", text)
    name, unit = bracketed.groups() if bracketed else (text, "")
    name, unit = re.sub(r"[\W_]+", "_", name.lower().replace("#", "number")).strip("_"), unit.strip()
    if re.search(known.PERCENT, text) and re.fullmatch(known.TALLY, name):
        return Header(f"percent_{name}", "")  # so that it is never taken for a number of units
    (stem, _, last), (first, _, rest) = name.rpartition("_"), name.partition("_")
    if not unit and last in units.WORDS and stem.removesuffix("_in") in _TIMED:
        return Header(stem.removesuffix("_in"), last)
    if not unit and units.names_a_life(first) and rest.replace("to_failure", "ttf") in _TIMED:
        return Header(rest.replace("to_failure", "ttf"), first)
    return Header(name, unit or (name.replace("_", " ") if units.names_a_life(name) else ""))


def has_times(roles: Any) -> bool:
    return tuple(role for role in TIME_ROLES if role in roles) in known.TIME_SETS


def has_lives(roles: Any) -> bool:
    """Whether the roles hold one set of times, or a start and an end, and no more."""
    if spans := {role for role in SPAN_ROLES if role in roles}:
        return spans in known.SPAN_SETS and not any(role in roles for role in TIME_ROLES)
    return has_times(roles)


def is_named(header: Any, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, split(header).name))


def mapping(header: Any, role: str) -> str:
    """The option that gives a column a role, as a message names it."""
    return f"columns={ {str(header): role} }"


def heads_a_chart(cells: list[Any]) -> bool:
    """Whether the row is a Nevada chart's header, in which periods may be numbers."""
    is_parted = len(cells) > 3 and not any(re.search(r"[,;\t|]", str(cell)) for cell in cells[:2000])
    return is_parted and any(is_named(cell, known.SHIPPED) for cell in cells[1:3])


def _marks_a_layout(cells: list[Any]) -> bool:
    """Words such as "sold" and "failed" are in titles too, and in rows of data beside numbers."""
    names = {split(cell).name for cell in cells} - {"in", "on", "from", "out", "off", "to"}
    if len(names) < 2 or any(re.search(r"(^|_)\d", name) for name in names):
        return False
    fitting = ([{name for name in names if re.fullmatch(mark, name)} for mark in marks] for marks in _MARKS)
    return any(all(each) and len(set().union(*each)) >= len(each) for each in fitting)


class _Meaning(NamedTuple):
    firmness: int
    role: str | None


class Headers:
    """`columns` maps a header to its role, or a role to its header."""

    def __init__(self, columns: Mapping[Any, Any] | None) -> None:
        if columns is not None and not isinstance(columns, Mapping):
            raise TypeError(f"columns must be a dict such as {{'Hours': 'time'}}, not {columns!r}")
        self._given = {}
        for header, role in (columns or {}).items():
            # These roles are also usual headers.
            is_header = (role in known.DATE_ROLES and header in ("lower", "upper", COVARIATE)) or (
                role in (known.SUBJECT, known.LABEL) and header in ROLES
            )
            if role not in ROLES or is_header:
                header, role = role, header
            if role not in ROLES:
                raise ValueError(
                    f"columns maps {role!r} to {header!r}, but a role is one of {', '.join(ROLES)}"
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
        firmness, role = (_OWN_NAME, name) if name in known.OWN_NAMES else (_SYNONYM, _SYNONYMS.get(name))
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
        foreign = _marks_a_layout(filled) or heads_a_chart(cells)
        return len(roles) + foreign if foreign or roles & {*TIME_ROLES, *SPAN_ROLES} else 0

    def require_in(self, frame: pd.DataFrame) -> None:
        if frame.columns.has_duplicates:
            raise DataError(f"column {frame.columns[frame.columns.duplicated()][0]!r} appears twice")
        present = {text for header in frame for text in (str(header).strip().lower(), split(header).name)}
        if missing := self._given.keys() - present:
            raise DataError(f"columns= names {min(missing)!r}, but the columns are {listed(frame)}")

    def roles(self, frame: pd.DataFrame, leaving: Any = ()) -> dict[str, Any]:
        """The table's own header for each role that its headers give, but for those of `leaving`."""
        headers = [header for header in frame if header not in leaving]
        roles = self._assign(headers, any_unit=False)
        # Strengths, say, are fitted as lives are: with nothing else for times, their unit is no bar.
        if not roles.keys() & {*TIME_ROLES, *SPAN_ROLES} and has_times(others := self._assign(headers, True)):
            return others
        return roles

    def _assign(self, headers: list[Any], any_unit: bool) -> dict[str, Any]:
        roles: dict[str, Any] = {}
        for firmness in range(_UNIT_ALONE + 1):
            taken = set(roles)
            # Beside times that are settled, `min` or `duration` is a covariate.
            timed = has_times(taken) or bool(taken & {*SPAN_ROLES})
            for header in headers:
                rank, role = self._meaning(header, any_unit)
                if rank != firmness or role in (None, *KEPT, *taken):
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


def listed(headers: Iterable[Any]) -> str:
    return ", ".join(repr(str(name)[:40]) for name in islice(headers, 20))
