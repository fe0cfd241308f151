"""The layouts of this field's programs and books, which only headers and cells together show."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.reading import flags
from fuzzylife.data.reading.dates import holds_dates
from fuzzylife.data.reading.flags import FLAG_ROLES, Codes, Evidence, has_few_values
from fuzzylife.data.reading.headers import (
    DATE_ROLES,
    LAYOUTS,
    TIME_ROLES,
    Headers,
    has_times,
    listed,
    mapping,
    split,
)
from fuzzylife.data.reading.numerals import rough_numbers
from fuzzylife.errors import DataError

_FLAG_WORD = r"status|state|cens\w*|delta|events?|fail(?:ed|ure)?|dead|deaths?|died|alive|running|suspen\w*"
_FLAG_WORD += r"|survived|outcome|result|fustat|broken?|f_(?:or_)?s"
_FILLER = r"is|has|indicator|ind|flag|code|vital|final|unit|test|condition"
# A header that names a flag and nothing else, and one that only has such a word in it.
FLAG_NAME = re.compile(rf"(?:(?:{_FILLER})_)*(?:{_FLAG_WORD})(?:_(?:{_FLAG_WORD}|{_FILLER}))*")
FLAG_HINT = re.compile(r"status|cens|event|fail|dead|death|alive|running|suspen|surviv|f_(or_)?s$")
_START_NAME = re.compile(
    r"install|start|begin|commission|in_service|entry|^(date_)?(in|on|from)$|sold|shipped"
)
_END_NAME = re.compile(r"remov|fail|(^|_)end|stop|exit|return|retire|^(date_)?(out|off|to)$|replac")


@dataclass
class Layout:
    roles: dict[str, Any]  # the table's own header for each
    codes: Codes = field(default_factory=dict)  # the layout's own, for its flag
    upper_only_for_intervals: bool = False  # as in R's Surv
    survivors_at_upper: bool = False  # as in Weibull++, whose lower end is the inspection before
    blank_entry_is_none: bool = False

    @property
    def flag(self) -> str | None:
        return next((role for role in FLAG_ROLES if role in self.roles), None)


def layout_of(frame: pd.DataFrame, headers: Headers, codes: Codes) -> Layout:
    return _Recogniser(frame, headers, codes).layout()


class _Recogniser:
    """Each step may give roles to columns that have none, or raise if it cannot tell which."""

    def __init__(self, frame: pd.DataFrame, headers: Headers, codes: Codes) -> None:
        self._frame, self._headers, self._codes = frame, headers, codes
        headers.require_in(frame)
        self._dates = [header for header in frame if not headers.given(header) and holds_dates(frame[header])]
        # One date is no life, but a message about its cells says most.
        self._layout = Layout(headers.roles(frame, self._dates if len(self._dates) > 1 else ()))
        self._roles = self._layout.roles

    def layout(self) -> Layout:
        self._xcn()
        self._start_and_end_dates()
        self._flag()
        self._surv()
        self._last_inspected()
        self._start_and_end()
        self._truncation()
        if (mode := self._free("mode")) is not None and self._evidence(mode).name_survivors:
            self._roles.setdefault("cause", mode)
        self._require_times()
        return self._layout

    def _free_headers(self) -> list[Any]:
        return [x for x in self._frame if x not in self._roles.values() and not self._headers.given(x)]

    def _free(self, pattern: str) -> Any:
        """The first column with no role whose name fits; None if there is none."""
        return next((x for x in self._free_headers() if re.fullmatch(pattern, split(x).name)), None)

    def _name(self, role: str) -> str:
        return split(self._roles[role]).name if role in self._roles else ""

    def _evidence(self, header: Any) -> Evidence:
        return Evidence(self._frame[header])

    def _take(self, **patterns: str) -> None:
        for role, pattern in patterns.items():
            if role not in self._roles and (header := self._free(pattern)) is not None:
                self._roles[role] = header

    def _xcn(self) -> None:
        """surpyval's x, c, n, and the `reliability` package's. In both, 0 is a failure."""
        code = self._free("c|censor_code")
        if code is None or self._layout.flag or not self._evidence(code).are_flags:
            return
        if (
            self._name("time") == "t"
            and self._free("x") is not None
            and not self._headers.given(self._roles["time"])
        ):
            t, x = self._roles["time"], self._free("x")
            raise DataError(
                f"columns {t!r} and {x!r} may both be the time. Give {mapping(t, 'entry')} if {t!r} is "
                f"surpyval's truncation, or {mapping(t, 'time')}"
            )
        if not self._roles.keys() & {*TIME_ROLES}:
            self._take(**{"time": "x"} if self._free("xl") is None else {"lower": "xl", "upper": "xr"})
        if {self._name("time"), self._name("lower")} & {"x", "xl"} or (
            self._name("time") == "event_time" and self._free("number_of_events") is not None
        ):
            self._roles["censored"] = code
            self._take(count="n|number_of_events", entry="tl", right_truncation="tr")
            self._layout.codes, self._layout.blank_entry_is_none = flags.read_codes(flags.SURPYVAL), True

    def _start_and_end_dates(self) -> None:
        if has_times(self._roles):
            return
        dates = [header for header in self._dates if header not in self._roles.values()]
        for role, pattern in zip(DATE_ROLES, (_START_NAME, _END_NAME), strict=True):
            named = [header for header in dates if pattern.search(split(header).name)]
            if role not in self._roles and len(named) == 1:
                self._roles[role] = named[0]
                dates.remove(named[0])
        pair = [
            self._roles[role] if role in self._roles else dates.pop(0) if dates else None
            for role in DATE_ROLES
        ]
        if None not in pair and not self._roles.keys() >= {*DATE_ROLES}:
            example = dict(zip(map(str, pair), DATE_ROLES, strict=True))
            raise DataError(
                f"the columns {', '.join(map(repr, self._dates))} hold dates: say which starts a life "
                f"and which ends it, as in columns={example}"
            )

    def _flag(self) -> None:
        if "event" in self._roles and "censored" in self._roles:
            first, second = (mapping(self._roles[role], "covariate") for role in FLAG_ROLES)
            raise DataError(f"give an event column or a censored column, not both: give {first} or {second}")
        if self._layout.flag:
            return
        few = {x: self._evidence(x) for x in self._free_headers() if has_few_values(self._frame[x])}
        # A result of pass or fail may be that of some other test.
        named = [x for x in few if FLAG_NAME.fullmatch(split(x).name) and "result" not in split(x).name]
        hinted = [x for x in few if FLAG_HINT.search(split(x).name)]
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
        """R's `Surv(time, time2, event)`."""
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
        self._layout.upper_only_for_intervals = bool(flag) or self._free(FLAG_NAME.pattern) is not None
        if found and "3" in found.distinct and np.array_equal(found.words == "3", start < stop):
            self._layout.codes = flags.read_codes(flags.R_SURV)

    def _last_inspected(self) -> None:
        """Weibull++'s; and any time beside one bound that the user has named, which is then the other."""
        if "time" in self._roles:
            self._take(lower="last_inspect(ed|ion)(_time)?")
        present = {role for role in TIME_ROLES if role in self._roles}
        for bound, other in ("lower", "upper"), ("upper", "lower"):
            if present == {"time", bound} and (
                self._headers.given(self._roles[bound]) or "inspect" in self._name(bound)
            ):
                self._roles[other] = self._roles.pop("time")
                self._layout.survivors_at_upper = bound == "lower"
                self._layout.upper_only_for_intervals = bound == "upper"

    def _start_and_end(self) -> None:
        """Minitab's, if an end is open. Otherwise they may be the ages between which a unit was watched."""
        start, end = self._free("start(_time)?"), self._free("(end|stop)(_time)?")
        if self._roles.keys() & {*TIME_ROLES, *DATE_ROLES} or start is None or end is None:
            return
        if (self._frame[[start, end]].astype(object) == "*").any(axis=None):
            self._roles.update(lower=start, upper=end)
            return
        bounds, ages = ({str(start): a, str(end): b} for a, b in (("lower", "upper"), ("entry", "time")))
        raise DataError(
            f"columns {start!r} and {end!r} are ambiguous. Give columns={bounds} if each unit failed between "
            f"them, or columns={ages} if it was watched from the one age to the other"
        )

    def _truncation(self) -> None:
        """Meeker and Escobar's: a time, and a column that says on which side it cuts."""
        side = self._free("truncation_(indicator|type)")
        if side is not None and "entry" not in self._roles and self._free("truncation(_time)?") is not None:
            self._take(entry="truncation(_time)?", truncation="truncation_(indicator|type)")

    def _require_times(self) -> None:
        dated = self._roles.keys() & {*DATE_ROLES}
        if (len(dated) == 2 and not self._roles.keys() & {*TIME_ROLES}) or (
            has_times(self._roles) and not dated
        ):
            return
        numeric = [
            x for x in self._free_headers() if np.isfinite(rough_numbers(self._frame[x].iloc[:50])).any()
        ]
        numeric = [x for x in numeric if not re.match("unnamed|rownames|id$", split(x).name)]
        raise DataError(
            "the times must be in exactly one of these sets of columns: "
            f"{'; '.join(map(', '.join, (*LAYOUTS, DATE_ROLES)))}. Found {listed(self._frame)}. "
            f"Say which is which, as in {mapping(numeric[0] if numeric else 'Hours', 'time')}"
        )
