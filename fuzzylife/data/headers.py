"""What each of a table's columns means."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fuzzylife.data.flags import are_flags, are_outcomes, explains_itself
from fuzzylife.errors import DataError

TIME_ROLES = ("time", "lower", "core_lower", "peak", "core_upper", "upper")
ROLES = (*TIME_ROLES, "count", "event", "censored", "cause", "entry")
LAYOUTS = (
    ("time",),
    ("lower", "upper"),
    ("lower", "peak", "upper"),
    ("lower", "core_lower", "core_upper", "upper"),
)
_COVARIATE = "covariate"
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
    }.items()
    for synonym in synonyms.split()
}
# Taken for covariates, these could leave the counts, the censoring or a peak out of a fit without a word.
_DOUBTFUL = {
    **dict.fromkeys(("status", "state", "cens", "censor", "censoring", "delta"), ("event", "censored")),
    **dict.fromkeys(("n", "number", "units", "weights"), ("count",)),
    **dict.fromkeys(("mid", "middle", "centre", "center"), ("peak",)),
    "mode": ("peak", "cause"),
}
_FLAG_NAME = re.compile(r"status|cens|event|fail|dead|death|alive|running|suspen|surviv|f_(or_)?s$")
_COUNT_NAME = re.compile(
    r"(number|num|no|n|count|qty)_(of_|in_)?(units|items|parts|specimens|failures|state)"
)
_HINTS = {"event": " (1 = failed)", "censored": " (1 = still running)"}
_TIME_UNITS = {
    word: words.split()[0]
    for words in (
        "s sec secs seconds",
        "min mins minutes",
        "h hr hrs hour hours",
        "d day days",
        "weeks",
        "months",
        "y yr years",
        "cycles",
        "km",
        "miles",
    )
    for word in words.split()
}


def _split(header: Any) -> tuple[str, str]:
    """A header's plain name, and its unit."""
    text = " ".join(str(header)[:200].lower().split())
    bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^(\[]*)[)\]]\W*", text)
    name, unit = bracketed.groups() if bracketed else (text, "")
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    stem, _, last = name.rpartition("_")
    if not unit and last in _TIME_UNITS and stem.removesuffix("_in") in (*ROLES, *_SYNONYMS):
        name, unit = stem.removesuffix("_in"), last
    return name, _TIME_UNITS.get(unit.strip(), unit.strip())


class Headers:
    """`columns` maps a header to its role, or a role to its header."""

    def __init__(self, columns: Mapping[Any, Any] | None) -> None:
        if columns is not None and not isinstance(columns, Mapping):
            raise TypeError(f"columns must be a dict such as {{'Hours': 'time'}}, not {columns!r}")
        self._given = {}
        for header, role in (columns or {}).items():
            if role not in (*ROLES, _COVARIATE):
                header, role = role, header
            if role not in (*ROLES, _COVARIATE):
                raise ValueError(
                    f"columns maps {role!r} to {header!r}, but a role is covariate or "
                    f"one of {', '.join(ROLES)}"
                )
            self._given[str(header).strip().lower()] = role

    def _role(self, header: Any) -> tuple[int, str | None]:
        """How firm a header's role is, and the role."""
        name = _split(header)[0]
        if role := self._given.get(str(header).strip().lower()) or self._given.get(name):
            return 0, role
        return (1, name) if name in ROLES else (2, _SYNONYMS.get(name))

    def rate(self, cells: list[Any]) -> int:
        roles = {self._role(cell)[1] for cell in cells[:2000] if cell is not None} - {None}
        return len(roles) if roles & {*TIME_ROLES} else 0

    def of(self, frame: pd.DataFrame) -> dict[str, Any]:
        """The table's own header for each role that it has."""
        if frame.columns.has_duplicates:
            raise DataError(f"column {frame.columns[frame.columns.duplicated()][0]!r} appears twice")
        found = ", ".join(repr(str(name)[:40]) for name in frame.columns[:20])
        known = {text for header in frame for text in (str(header).strip().lower(), _split(header)[0])}
        if missing := self._given.keys() - known:
            raise DataError(f"columns= names {min(missing)!r}, but the columns are {found}")
        headers = self._assign(frame)
        if tuple(role for role in TIME_ROLES if role in headers) not in LAYOUTS:
            raise DataError(
                "the times must be in exactly one of these sets of columns: "
                f"{'; '.join(map(', '.join, LAYOUTS))}. "
                f"Found {found}. Say which is which with columns=, as in 'Hours': 'time'"
            )
        self._settle_doubts(frame, headers)
        if "event" in headers and "censored" in headers:
            raise DataError(
                "give an event column or a censored column, not both: make one a covariate with columns="
            )
        timed = [headers[role] for role in (*TIME_ROLES, "entry") if role in headers]
        if len({_split(header)[1] for header in timed} - {""}) > 1:
            raise DataError(
                f"the columns {', '.join(map(repr, timed))} are in different units: convert them to one"
            )
        return headers

    def _assign(self, frame: pd.DataFrame) -> dict[str, Any]:
        headers: dict[str, Any] = {}
        for firmness in range(3):
            taken = set(headers)
            # Beside times that are settled, `min` or `duration` is a covariate.
            timed = tuple(role for role in TIME_ROLES if role in taken) in LAYOUTS
            for header in frame.columns:
                rank, role = self._role(header)
                if rank != firmness or role in (None, _COVARIATE, *taken):
                    continue
                if timed and role in TIME_ROLES and (role != "peak" or taken & {"time", "core_lower"}):
                    continue
                if role in headers:
                    raise DataError(
                        f"columns {headers[role]!r} and {header!r} both mean {role}: choose one with columns="
                    )
                headers[str(role)] = header
        return headers

    def _settle_doubts(self, frame: pd.DataFrame, headers: dict[str, Any]) -> None:
        for role in headers.keys() & _HINTS.keys():
            if self._role(headers[role])[0] and re.search(r"[\d=]", _split(headers[role])[1]):
                raise _ambiguous(headers[role], list(_HINTS))  # its own note may say the opposite
        for header in frame.columns.drop(list(headers.values())):
            name = _split(header)[0]
            roles = [role for role in _doubts(name, frame[header]) if role not in headers]
            if roles and roles[0] in _HINTS and len(roles) < 2:
                continue
            if headers.keys() & {"time", "core_lower"}:
                roles = [role for role in roles if role != "peak"]
            if not roles or self._role(header)[1] == _COVARIATE:
                continue
            if not (
                "event" in roles
                and (name in _DOUBTFUL or _FLAG_NAME.search(name))
                and explains_itself(frame[header])
            ):
                raise _ambiguous(header, roles)
            headers["event"] = header


def _doubts(name: str, cells: pd.Series) -> tuple[str, ...]:
    """The roles that a column with none may have."""
    if name in _DOUBTFUL:
        return _DOUBTFUL[name]
    if _COUNT_NAME.fullmatch(name):
        return ("count",)
    if (_FLAG_NAME.search(name) and are_flags(cells)) or (
        cells.dtype.kind not in "biuf" and are_outcomes(cells)
    ):
        return tuple(_HINTS)
    return ()


def _ambiguous(header: Any, roles: list[str]) -> DataError:
    choices = " or ".join(f"{role!r}{_HINTS.get(role, '')}" for role in (*roles, _COVARIATE))
    return DataError(f"column {header!r} is ambiguous: map it with columns= to {choices}")
