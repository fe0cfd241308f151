"""What the reader knows of headers, and of the layouts of this field's programs and books.

A pattern is for a header's whole name: in lower case, with underscores between its words, and with no unit.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.cells import flags
from fuzzylife.data.reading.cells.flags import Evidence
from fuzzylife.data.reading.cells.numerals import holds_counts, holds_numbers, rough_numbers

# The roles. A life is in one set of TIME_SETS, or runs from a start to an end.
TIME_ROLES = ("time", "lower", "core_lower", "peak", "core_upper", "upper")
TIME_SETS = (
    ("time",),
    ("lower", "upper"),
    ("lower", "peak", "upper"),
    ("lower", "core_lower", "core_upper", "upper"),
)
DATE_ROLES = ("start_date", "end_date")
WINDOW_ROLES = ("start_lower", "start_upper", "end_lower", "end_upper")
SPAN_ROLES = (*DATE_ROLES, *WINDOW_ROLES)
SPAN_SETS = [
    {*start, *end}
    for start in (["start_date"], ["start_lower", "start_upper"])
    for end in (["end_date"], ["end_lower", "end_date"], ["end_lower", "end_upper"])
]
OWN_NAMES = (*TIME_ROLES, "count", "event", "censored", "cause", "entry", "right_truncation")
COVARIATE, SUBJECT, LABEL = KEPT = "covariate", "subject", "label"  # these columns stay covariates
ROLES = (*OWN_NAMES, *SPAN_ROLES, "units_inspected", "found_failed", *KEPT)

# Headers that have a role wherever they stand. The lesser give way to the others.
SYNONYMS = {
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
}
LESSER_SYNONYMS = {
    "time": "event_time time_to_event survival_time futime exit exit_time exit_age state_end_time "
    "time_to_f_or_s",
    "count": "unit_count number_in_state",
}

# Headers that only point to a role. The cells decide, or the user does.
_FLAG = r"status|state|cens\w*|delta|events?|fail(?:ed|ure)?|dead|deaths?|died|alive|running|suspen\w*"
_FLAG += r"|survived|outcome|result|fustat|broken?|f_(?:or_)?s"
_FILLER = r"is|has|indicator|ind|flag|code|vital|final|unit|test|condition"
FLAG_NAME = rf"(?:(?:{_FILLER})_)*(?:{_FLAG})(?:_(?:{_FLAG}|{_FILLER}))*"
FLAG_HINT = r".*(status|cens|event|fail|dead|death|alive|running|suspen|surviv|f_(or_)?s$).*"
ANY_FLAG = "status|state|cens|censor|censoring|delta"

_COUNT_OF = r"((number|num|no|nr|n|count|qty|quantity|total)_(of_)?)?(units_)?({})(_(count|qty|quantity))?"
_FAILED = r"(found_)?(fail(ures?|ed|ing|s)?|dead|cracked|defective)"
ANY_COUNT = r"n|number|units|weights"
ANY_COUNT += r"|(number|num|no|n|count|qty)_(of_|in_)?(units|items|parts|specimens|failures|state)"
FAILED = _COUNT_OF.format(_FAILED)
FAILURES_ONLY = _COUNT_OF.format(rf"{_FAILED}|deaths?|died|events?|cases|returns|returned")
FAILURES = FAILURES_ONLY + "|" + _COUNT_OF.format("obs(ervations)?|units?|items?")
UNFAILED = _COUNT_OF.format(rf"(not|non|un)_?({_FAILED})|pass(ed)?|ok|good|intact|surviv(ed|ors|ing)")
_SHARE, _SO_FAR = "percent(age)?|pct|fraction|proportion|share", "cum(ul(ative)?)?|to_date|so_far"
CUMULATIVE = rf"({_SO_FAR})_({FAILURES_ONLY})|({FAILURES_ONLY})_({_SO_FAR})"
SURVIVORS = _COUNT_OF.format(
    "censored|suspended|suspensions|survivors|surviving|survived|removed|withdrawn|at_risk"
)
PERCENT = r"(?i)%|[(\[]\s*(percent|pct|fraction)"  # anywhere in the header as it is written
TALLY = f"{FAILURES_ONLY}|{UNFAILED}|{CUMULATIVE}"
SHARE = rf"(.*_)?({_SHARE})_(of_)?({TALLY})|({TALLY})_(in_)?({_SHARE})"
INSPECTED = _COUNT_OF.format("((parts|items)_)?(inspected|checked|examined|tested)(_units)?")
SHIPPED = _COUNT_OF.format("ship(ped|ments?|s)?|sold|sales|produced|delivered")
LABELS = r"(.*_)?(id|serial|rownames|index|lot|batch|group)(_.*)?"
MORE_LABELS = r"u?subj(ect)?_?(id)?|patient|(.*_)?(version|rev(ision)?|code|site|model|part|no|number)"
CONDITIONS = r"(.*_)?(year|age|temp\w*|celsius|kelvin|volt\w*|stress|load|pressure|humidity)(_.*)?"
TIME_HINT = r".*(time|life|durat|surviv|hours|hrs|days|weeks|months|years|cycles|mile|follow_?up).*|tte"
DURATION = r".*(durat|follow_?up|elapsed).*|fu_?(time|days|months|years)?"
PERIOD = r".*(month|week|quarter|year|period|date|day).*"
ENDPOINT = r"param(cd|n)?|parqual"

_BOUND = r"((t|time|age|hours|days|bound|limit|at|of|left)_)*({})(_(time|age|hours|days|bound|limit|at))*"
_SIGHTING = r"((previous|prev|last|next|first)_)?(inspection|inspected)"
LOWER_NAME = _BOUND.format(rf"{_SIGHTING}|last_(seen|ok|good)|lower|start|begin|from|xl|tl|entry|enter")
UPPER_NAME = _BOUND.format(rf"{_SIGHTING}|upper|end|stop|to|until|xr|time_?2")
ONE_INSPECTION = r"(.*_)?(inspect(ion|ed)|exam(ination|ined)?|monitoring|checked)(_.*)?"
_JOINING = "enrol+(ment|ed)?|entry|entered|recruit(ment|ed)|inclusion"
ENTRY_HINT = rf"t(ime)?_?0|(age|time|t)_?in|lt|(age|time)_(at_|of_)?({_JOINING})|({_JOINING})_(age|time)"
PEAK_NAME = "mid|middle|centre|center|mode"
LEFT_TRUNCATION = r"l(eft)?_?trun\w*|trun\w*_(left|lower)|delayed_entry"
RIGHT_TRUNCATION = r"tr|r(ight)?_?trunc\w*|trunc\w*_(right|upper)"
TRUNCATION = r"((t|time|age)_)?trun(c|cation|cated)?(_?(time|age|point|at))?"

# Whole numbers such as 2019 are dates only under these.
YEARS = r".*(year(?!s)|date|install|remov|commission|sold|retire|replac).*|failed"
METER = r"(?i)(?<![a-z])(h|hrs?|hours?|days|km|mi(les)?|cycles?|(odo)?meter)(?![a-z])"  # as PERCENT is
MULTIPLE = (
    r"(?i)hundred|thousand|million|000|10\^|kilo(?!met)|(?<![a-z])k ?(h|hrs|hours|mi|miles|cycles)?(?![a-z])"
)
_STARTED = r".*(install|start|begin|commission|in_service|entry|sold|shipped).*|(date_)?(in|on|from)"
_ENDED = r".*(remov|fail|stop|exit|return|retire|replac).*|(.*_)?end.*|(date_)?(out|off|to)"
LAST_GOOD = r"(.*_)?(last|prev|previous)_(known_)?(inspect|check|ok|good)\w*"
_START = r"((t|time|age)_)?(start|begin)(_(time|age))?|from|age_in|t_?0"
_STOP = r"((t|time|age)_?)?(stop|end|exit)(_(time|age))?|to|age_out|age_at_exit|t_?1"

# By role. "rival" is the column that would otherwise hold the times, if there is one.
Cells = Mapping[str, pd.Series]
HELD = ""  # in place of a pattern: whichever column has the role already


class Known(NamedTuple):
    """A layout: headers that together have roles which none has alone."""

    needs: Mapping[str, str]  # a pattern for each role
    when: Callable[[Cells], Any] = lambda cells: True
    takes: Mapping[str, str] = {}  # roles that it may have too. A covariate here is beyond doubt
    over: str = ""  # the headers whose usual roles give way to it
    dates: bool | None = False  # whether its columns hold dates; None if they may
    codes: Mapping[Any, str] = {}
    blank_entry_is_none: bool = False
    note: str = ""  # names a column by its role, in braces
    # If the layout may mean several things, it is refused with its note and these. Each has the roles to give
    # in place of those in `needs`, and the case in which they are right.
    readings: tuple[tuple[Mapping[str, str], str], ...] = ()


def _coded(cells: Cells) -> bool:
    return Evidence(cells["censored"]).are_flags


def _pair(cells: Cells) -> list[Any]:
    """The numbers of a layout's first two columns."""
    return [rough_numbers(column) for column in list(cells.values())[:2]]


def _rising(cells: Cells) -> bool:
    first, second = _pair(cells)
    return bool((first < second).any() and not (first > second).any())


def _has_duration(cells: Cells) -> bool:
    """Perhaps in another unit."""
    first, second = _pair(cells)
    if "rival" not in cells or not first.any():
        return False
    length, other = second - first, rough_numbers(cells["rival"])
    scaled = len(set(length)) > 2 and np.allclose(length * other.sum(), other * length.sum(), rtol=0.01)
    return np.allclose(length, other) or bool(scaled and other.any() and not np.allclose(second, other))


def _has_other_time(cells: Cells) -> bool:
    return "rival" in cells and _rising(cells) and (rough_numbers(cells["rival"]) != _pair(cells)[1]).any()


def _counted(cells: Cells) -> bool:
    inspected = cells["units_inspected"]
    return holds_counts(inspected) and holds_numbers(cells["found_failed"]) and _most(inspected) > 1


def _most(column: pd.Series) -> float:
    return float(np.nanmax(rough_numbers(column)))


def _dwindling(cells: Cells) -> bool:
    """Whether each later row has the units that were left, less a few withdrawn, in each of any lots."""
    if not _counted(cells):
        return False
    inspected, failed, times = map(rough_numbers, cells.values())
    rows = np.arange(len(times))
    times = rows if np.isnan(times).any() else times
    for order in rows, rows[::-1], np.lexsort((times, pd.Series(rows).groupby(times).cumcount())):
        later = np.diff(times[order]) > 0
        lost = (
            ((inspected - failed)[order][:-1] - inspected[order][1:]) / np.fmax(inspected[order][:-1], 1)
        )[later]
        are_few = (lost <= 0.1).all() or 2 * (lost == 0).sum() >= len(lost)
        if len(lost) > 1 and 2 * len(lost) >= len(rows) and (lost >= 0).all() and are_few:
            return True
    return False


def _are_episodes(cells: Cells) -> bool:
    """Any other time must be their length, or as in tmerge, the end of each unit's last."""
    if "rival" not in cells or not _rising(cells):
        return _rising(cells)
    stop, other = _pair(cells)[1], rough_numbers(cells["rival"])
    return _has_duration(cells) or bool((stop == other).any() and not (stop > other).any())


def is_metered(header: Any) -> bool:
    """Whether a start or an end is a reading of hours or the like, and so no year."""
    return bool(re.search(METER, str(header)[:200]))


_CODE = "c|censor_code"
_XCN: dict[str, Any] = {
    "when": _coded,
    "takes": {"count": "n|number_of_events", "entry": "tl", "right_truncation": "tr"},
    "codes": flags.SURPYVAL,
    "blank_entry_is_none": True,
}
_CNSR = {0: flags.FAILED, flags.POSITIVE: flags.RUNNING}
_BOUNDS = {"lower": "l|lb|l_?time", "upper": "[ur]|[ur]b|[ur]_?time"}
_STATUS = {"units_inspected": INSPECTED, "found_failed": FAILED, "time": HELD}
_ONCE = {"units_inspected": "units_inspected", "found_failed": "found_failed"}
_BETWEEN = {"lower": "lower", "upper": "upper"}, "if each unit failed between them"
_WATCHED = {"lower": "entry", "upper": "time"}, "if it was watched from the one age to the other"
_RIVAL = "if the life is in {rival}"
_NEITHER = {"rival": "time", "entry": COVARIATE, "time": COVARIATE}, f"{_RIVAL}, and those two are no ages"
_EPISODES = {"entry": "t_?start", "time": "t_?stop"}

# They are tried in turn, and a table may fit several.
LAYOUTS = (
    # surpyval, and the `reliability` package
    Known(
        {"time": "x", "censored": _CODE},
        lambda cells: "rival" in cells and _coded(cells),
        over="t",
        note="columns {rival} and {time} may both be the time",
        readings=(({"rival": "entry"}, "if {rival} is surpyval's truncation"), ({"rival": "time"}, _RIVAL)),
    ),
    Known({"lower": "xl", "upper": "xr", "censored": _CODE}, **_XCN),
    Known({"time": "x", "censored": _CODE}, **_XCN),
    Known({"time": "event_time", "censored": _CODE, "count": "number_of_events"}, **_XCN),
    # CDISC's ADaM
    Known({"time": "aval", "censored": "cnsr"}, codes=_CNSR, over=".*"),
    Known({"censored": "cnsr"}, lambda cells: holds_counts(cells["censored"]), codes=_CNSR),
    # Stata's stset
    Known({"entry": "t0", "time": "t", "event": "d", COVARIATE: "st"}, over=".*"),
    # Two windows, as in R's coarseDataTools; or two dates
    Known(
        {role: f"{short}|{role}" for role, short in zip(WINDOW_ROLES, ("el", "er", "sl", "sr"), strict=True)},
        takes={COVARIATE: "type"},
        dates=None,
    ),
    Known({"start_date": _STARTED, "end_date": _ENDED}, dates=True),
    Known(
        {"start_date": HELD, "end_date": HELD, "end_lower": LAST_GOOD},
        dates=True,
        note="each failure was taken to lie between {end_lower}, or the start if that is empty, and "
        "{end_date}. If those dates of failure are exact, give columns={{{end_lower}: 'covariate'}}",
    ),
    # Bounds, as in R's icenReg. A bare T beside them may be an age at entry, or a temperature
    Known(_BOUNDS, _rising),
    Known(
        _BOUNDS,
        lambda cells: "rival" in cells and _rising(cells),
        over="t",
        note="the times may be in {lower} and {upper}, or in {rival}",
        readings=(
            (_BETWEEN[0] | {"rival": "entry"}, f"{_BETWEEN[1]} and was watched only from the age {{rival}}"),
            (_BETWEEN[0] | {"rival": COVARIATE}, "if {rival} is a condition, such as a temperature"),
            ({"rival": "time"}, _RIVAL),
        ),
    ),
    # Weibull++
    Known({"time": HELD, "lower": "last_inspect(ed|ion)(_time)?"}),
    # Start-stop rows, as R's tmerge and survSplit write them
    Known(_EPISODES, _are_episodes, over=".*"),
    Known(
        _EPISODES,
        lambda cells: "rival" in cells and _rising(cells),
        over=".*",
        note="the times may be in {entry} and {time}, or in {rival}",
        readings=(({"entry": "entry", "time": "time", "rival": COVARIATE}, _WATCHED[1]), _NEITHER),
    ),
    Known({"entry": "tstart", "time": HELD}, _rising, note="{entry} was taken as each row's age at entry"),
    Known(
        {"entry": HELD, "time": _STOP},
        _has_duration,
        over=".*",
        note="{entry} and {time} were taken as ages, and {rival} as the time between them. If each unit was "
        "new at its entry, give columns={{{rival}: 'time', {entry}: 'covariate', {time}: 'covariate'}}",
    ),
    Known(
        {"entry": HELD, "time": _STOP},
        _has_other_time,
        over=".*",
        note="the age at exit may be in {time} or in {rival}",
        readings=(
            ({"time": "time"}, "if it is in {time}"),
            ({"rival": "time"}, "if it is in {rival}"),
            _NEITHER,
        ),
    ),
    # Minitab, if an end is open
    Known(
        {"lower": "start(_time)?", "upper": "(end|stop)(_time)?"},
        lambda cells: any((column.astype(object) == "*").any() for column in cells.values()),
    ),
    Known(
        {"lower": _START, "upper": _STOP},
        note="columns {lower} and {upper} are ambiguous",
        readings=(_BETWEEN, _WATCHED),
    ),
    Known(
        {"lower": _START, "upper": _STOP},
        lambda cells: "rival" in cells and _rising(cells),
        over=".*",
        note="the times may be in {lower} and {upper}, or in {rival}",
        readings=(_WATCHED, ({"rival": "time", "lower": COVARIATE, "upper": COVARIATE}, _RIVAL), _BETWEEN),
    ),
    # A meter's readings
    Known(
        {"start_date": _STARTED, "end_date": _ENDED},
        lambda cells: all(is_metered(x.name) and holds_numbers(x) for x in cells.values()),
        note="columns {start_date} and {end_date} are ambiguous",
        readings=(
            (
                {x: x for x in DATE_ROLES},
                "if each unit was new at the first, and lived their difference",
            ),
            ({"start_date": "entry", "end_date": "time"}, _WATCHED[1]),
        ),
    ),
    # Meeker and Escobar: an age, and the side on which it cuts
    Known({"entry": TRUNCATION, "truncation": r"trun(c|cation)?_?(indicator|type|side)"}),
    # Current status: so many units of each age were inspected, and so many found failed
    Known(
        _STATUS,
        _dwindling,
        over="failed|failure",
        note="{units_inspected} falls by about each row's {found_failed}, as if the same units were "
        "inspected again. If so, the table needs each interval's lower and upper end, and a row for the "
        "survivors",
        readings=((_ONCE, "only if each row is of other units"),),
    ),
    Known(_STATUS, lambda cells: _counted(cells) and _most(cells["found_failed"]) > 1, over="failed|failure"),
    Known(
        _STATUS,
        _counted,
        over="failed|failure",
        note="column {found_failed} may count failures, or flag them",
        readings=(
            (_ONCE, "if so many of {units_inspected} were found failed"),
            ({"found_failed": "event", "units_inspected": COVARIATE}, "if each row is one unit"),
        ),
    ),
)
