"""Each column's role, from a table's headers and cells together."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import Doubt
from fuzzylife.data.reading import advice, known
from fuzzylife.data.reading.cells import flags, units
from fuzzylife.data.reading.cells.dates import Precision, precision_of
from fuzzylife.data.reading.cells.flags import FLAG_ROLES, Codes, Evidence, has_few_values
from fuzzylife.data.reading.cells.numerals import holds_numbers, rough_numbers
from fuzzylife.data.reading.headers import Headers, has_lives, is_named, mapping, split
from fuzzylife.data.reading.known import COVARIATE, FLAG_HINT, FLAG_NAME, SPAN_ROLES, TIME_ROLES, Known
from fuzzylife.errors import DataError

_LIVES = {*TIME_ROLES, *SPAN_ROLES}


@dataclass
class Layout:
    roles: dict[str, Any]  # the table's own header for each
    codes: Codes = field(default_factory=dict)  # the layout's own, for its flag
    upper_only_for_intervals: bool = False  # as in R's Surv
    survivors_at_upper: bool = False  # as in Weibull++, whose lower end is the inspection before
    blank_entry_is_none: bool = False
    settled: list[Any] = field(default_factory=list)  # the headers that are surely covariates
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def flag(self) -> str | None:
        return next((role for role in FLAG_ROLES if role in self.roles), None)


def layout_of(frame: pd.DataFrame, headers: Headers, codes: Codes) -> Layout:
    return _Recogniser(frame, headers, codes).layout()


def _holds_kelvins(cells: pd.Series) -> bool:
    return bool(cells.iloc[:200].astype(str).str.fullmatch(r"[\d.,]{3,} ?K").mean() > 0.5)


class _Recogniser:
    """Each step may give roles to columns, or raise if it cannot tell which."""

    def __init__(self, frame: pd.DataFrame, headers: Headers, codes: Codes) -> None:
        self._frame, self._headers, self._codes = frame, headers, codes
        headers.require_in(frame)
        free = [x for x in frame if not headers.given(x)]
        years = [x for x in free if is_named(x, known.YEARS) and not known.is_metered(x)]
        self._dates = {x: precision for x in free if (precision := precision_of(frame[x], x in years))}
        kelvins = [x for x in free if is_named(x, "t") and _holds_kelvins(frame[x])]
        # One date is no life, but a message about its cells says most.
        self._layout = Layout(
            headers.roles(frame, [*kelvins, *(self._dates if len(self._dates) > 1 else ())])
        )
        self._roles = self._layout.roles

    def layout(self) -> Layout:
        for each in known.LAYOUTS:
            self._try(each)
        advice.refuse_nevada_chart(self._frame, self._headers, has_lives(self._roles))
        if not self._roles.keys() & {*TIME_ROLES} and not has_lives(self._roles):
            raise advice.no_lives(self._frame, self._roles, self._free_headers(), list(self._dates))
        self._flag()
        self._surv()
        self._time_beside_a_bound()
        if (mode := self._free("mode")) is not None and self._evidence(mode).name_survivors:
            self._roles.setdefault("cause", mode)
        if not has_lives(self._roles):
            raise advice.no_lives(self._frame, self._roles, self._free_headers(), [])
        return self._layout

    def _free_headers(self) -> list[Any]:
        taken = [*self._roles.values(), *self._layout.settled]
        return [x for x in self._frame if x not in taken and not self._headers.given(x)]

    def _free(self, pattern: str) -> Any:
        """The first column with no role whose name fits; None if there is none."""
        return next((x for x in self._free_headers() if is_named(x, pattern)), None)

    def _name(self, role: str) -> str:
        return split(self._roles[role]).name if role in self._roles else ""

    def _evidence(self, header: Any) -> Evidence:
        return Evidence(self._frame[header])

    def _yields(self, header: Any, layout: Known) -> bool:
        return bool(layout.over) and is_named(header, layout.over) and not self._headers.given(header)

    def _column_for(self, role: str, layout: Known, taken: Any) -> Any:
        pattern, held = layout.needs[role], self._roles.get(role)
        if held is not None and (pattern == known.HELD or layout.dates or is_named(held, pattern)):
            return held
        others = [x for x in self._roles.values() if self._yields(x, layout)] + self._free_headers()
        fitting = [x for x in others if pattern and is_named(x, pattern) and x not in taken]
        if layout.dates:  # the month of a unit's making gives way to the day of its installing
            finest = min((self._dates[x] for x in fitting if x in self._dates), default=Precision.DAY)
            fitting = [x for x in fitting if self._dates.get(x) == finest]
            return fitting[0] if len(fitting) == 1 else None
        return next((x for x in fitting if layout.dates is None or x not in self._dates), None)

    def _try(self, layout: Known) -> None:
        found: dict[str, Any] = {}
        for role in layout.needs:
            found[role] = self._column_for(role, layout, found.values())
            if found[role] is None:
                return
        # A table has one flag, and one set of times.
        new = {role for role in found if self._roles.get(role) != found[role]}
        clashing = new.union(*(kind for kind in (FLAG_ROLES, _LIVES) if new & {*kind}))
        rivals = {role: x for role, x in self._roles.items() if role in clashing and x not in found.values()}
        if not all(self._yields(x, layout) for x in rivals.values()):
            return
        if (
            layout.over == ".*"
            and "time" in found
            and "time" not in rivals
            and not self._headers.given(found["time"])
        ):
            # A unit alone, such as Hours, has given way to `exit`, but may be the life.
            lives = (x for x in self._free_headers() if units.names_a_life(split(x).name))
            life = next((x for x in lives if x not in found.values() and holds_numbers(self._frame[x])), None)
            if life is not None:
                rivals["time"], new = life, {*new, "time"}
        columns = found | ({"rival": rivals["time"]} if "time" in rivals else {})
        if not layout.when({role: self._frame[x] for role, x in columns.items()}):
            return
        names = {role: repr(str(x)) for role, x in columns.items()}
        if layout.readings:
            if new and not any(self._headers.given(found[role]) for role in found if layout.needs[role]):
                raise DataError(
                    f"{layout.note.format(**names)}. Give {self._readings(layout, columns, names)}"
                )
            return
        if new and layout.note:
            self._layout.notes.append(layout.note.format(**names))
        self._adopt(layout, found, list(rivals.values()))

    def _readings(self, layout: Known, columns: dict[str, Any], names: dict[str, str]) -> str:
        """Those that the cells allow: no unit enters after its time."""
        options = []
        for roles, case in layout.readings:
            header = {role: columns[old] for old, role in roles.items()}
            if {"entry", "upper"} <= header.keys():
                entry, upper = (rough_numbers(self._frame[header[role]]) for role in ("entry", "upper"))
                if (entry >= upper).any():
                    continue
            given = {str(columns[old]): role for old, role in roles.items()}
            options.append(f"columns={given} {case.format(**names)}")
        return ", or ".join(options)

    def _adopt(self, layout: Known, found: dict[str, Any], rivals: list[Any]) -> None:
        for role in [role for role, x in self._roles.items() if x in (*rivals, *found.values())]:
            del self._roles[role]
        self._roles.update(found)
        for role, pattern in layout.takes.items():
            if role not in self._roles and (header := self._free(pattern)) is not None:
                self._roles[role] = header
        self._layout.settled += rivals + ([self._roles.pop(COVARIATE)] if COVARIATE in self._roles else [])
        self._layout.codes |= flags.read_codes(layout.codes)
        self._layout.blank_entry_is_none |= layout.blank_entry_is_none

    def _flag(self) -> None:
        if "event" in self._roles and "censored" in self._roles:
            first, second = (mapping(self._roles[role], "covariate") for role in FLAG_ROLES)
            raise DataError(f"give an event column or a censored column, not both: give {first} or {second}")
        if self._layout.flag or "found_failed" in self._roles:
            return
        few = {x: self._evidence(x) for x in self._free_headers() if has_few_values(self._frame[x])}
        # A result of pass or fail may be that of some other test.
        named = [x for x in few if is_named(x, FLAG_NAME) and "result" not in split(x).name]
        hinted = [x for x in few if is_named(x, FLAG_HINT)]
        said = [
            x
            for x in few
            if (x in named and few[x].explain_themselves) or (x in hinted and few[x].are_outcomes)
        ]
        # lifelines' T and E
        said += [x for x in few if split(x).name == "e" and self._name("time") == "t" and few[x].are_flags]
        coded = [
            x
            for x in few
            if few[x].distinct & self._codes.keys() or (few[x].has_blanks and "" in self._codes)
        ]
        coded = [x for x in coded if x in named or x in hinted] or [
            x for x in coded if "cause" not in self._roles
        ]
        if len(chosen := said[:1] or coded) > 1:
            options = " or ".join(mapping(x, "event") for x in chosen)
            raise DataError(f"codes= could be for {' or '.join(map(repr, chosen))}: give {options}")
        if chosen:
            self._roles["event"] = chosen[0]

    def _surv(self) -> None:
        """R's `Surv(time, time2, event)`, in which the flag decides what the two times are."""
        if "time" not in self._roles or (second := self._free("time2|time_2")) is None:
            return
        first, flag = self._roles["time"], self._layout.flag
        start, stop = rough_numbers(self._frame[first]), rough_numbers(self._frame[second])
        found = self._evidence(self._roles[flag]) if flag else None
        if found and found.distinct <= {"0", "1"} and not self._codes and (start < stop).all():
            ages = {str(first): "entry", str(second): "time"}
            raise DataError(
                f"column {second!r} is ambiguous. Give columns={ages} if each unit was watched "
                f"from {first!r} to {second!r}, or {mapping(second, 'covariate')}"
            )
        if (start > stop).any() and not (found and "3" in found.distinct):
            return
        self._roles.update(lower=self._roles.pop("time"), upper=second)
        self._layout.upper_only_for_intervals = bool(flag) or self._free(FLAG_NAME) is not None
        if found and "3" in found.distinct and np.array_equal(found.words == "3", start < stop):
            self._layout.codes = flags.read_codes(flags.R_SURV)

    def _time_beside_a_bound(self) -> None:
        """It is the other bound, if the user has named the one, or that is an inspection."""
        present = {role for role in TIME_ROLES if role in self._roles}
        for bound, other in ("lower", "upper"), ("upper", "lower"):
            if present == {"time", bound} and (
                self._headers.given(self._roles[bound]) or "inspect" in self._name(bound)
            ):
                self._roles[other] = self._roles.pop("time")
                self._layout.survivors_at_upper = bound == "lower"
                self._layout.upper_only_for_intervals = bound == "upper"
