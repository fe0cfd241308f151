"""Lives from the dates on which units went into service and came out of it."""

import datetime
import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.cells.numerals import without_placeholders
from fuzzylife.data.reading.cells.units import in_unit
from fuzzylife.errors import Checks, DataError, is_real

_CLOCK = r"(?:[ T]\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)({_CLOCK})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?!margin|market|decom)(?:{'|'.join(_MONTHS)})[a-z]*"
_MONTH_NAMED = re.compile(rf"(?i)(?:\d\d?[-. ]+{_MONTH}|{_MONTH}[. ]+\d\d?)[-., ]+\d{{4}}{_CLOCK}")
_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_PART = rf"(?P<part>{_MONTH}|q[1-4]|0?[1-9]|1[0-2])"
# Not 2020.10 or 10-2020, which may be a number and a range.
_PERIODS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}(?:[-/]| ?(?=\D)){_PART}",
        rf"{_PART}(?:/|(?<=\D)[-., ]*|(?<=q\d)[- ]|(?<=0\d)[-.]){_YEAR}",
    )
]
_SHORT = re.compile(rf"(?i)({_MONTH})[-' ]+(\d\d)")  # Jan-20 may be a month, or a day with no year


class Precision(IntEnum):
    DAY = 1
    MONTH = 2  # or a quarter
    YEAR = 3


def _is_day(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(form.fullmatch(cell) for form in (_YEAR_FIRST, _YEAR_LAST, _MONTH_NAMED))
    return isinstance(cell, datetime.date | np.datetime64) or (
        isinstance(cell, pd.Period) and cell.freqstr == "D"
    )


def month_named(cell: Any) -> int:
    """From 1, if the cell is a month's name and no more; or else 0."""
    return _MONTHS.index(cell[:3].lower()) + 1 if re.fullmatch(rf"(?i){_MONTH}\.?", str(cell)) else 0


def _period(cell: Any) -> pd.Period | None:
    """A month, a quarter or a year."""
    if isinstance(cell, pd.Period):
        return cell
    if not (isinstance(cell, str) or is_real(cell)):
        return None
    if year := re.fullmatch(rf"{_YEAR}(?:\.0)?", str(cell)):
        return pd.Period(year[1], "Y")
    if not (match := _PERIODS[0].fullmatch(str(cell)) or _PERIODS[1].fullmatch(str(cell))):
        return None
    if (part := match["part"].upper())[0] == "Q":
        return pd.Period(match["year"] + part, "Q")
    return pd.Period(year=int(match["year"]), month=month_named(part) or int(part), freq="M")


def precision_of(cells: pd.Series, years_too: bool = False) -> Precision | None:
    """That of the finest among a column's first cells, if most are dates. Years alone may be mere numbers."""
    if cells.dtype.kind == "M" or (cells.dtype.kind != "O" and not years_too):
        return Precision.DAY if cells.dtype.kind == "M" else None
    first = list(map(_spaced, without_placeholders(cells.dropna().iloc[:200]).dropna()))
    days = sum(map(_is_day, first))
    others = [_period(_in_full(cell)) for cell in first if not _is_day(cell)]
    periods = [period for period in others if period is not None]
    if 2 * (days + len(periods)) <= len(first):
        return None
    if days or any(period.freqstr[0] != "Y" for period in periods):
        return Precision.DAY if days else Precision.MONTH
    return Precision.YEAR if years_too or isinstance(first[0], pd.Period) else None


def _spaced(cell: Any) -> Any:
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def _in_full(cell: Any) -> Any:
    return f"{match[1]} 20{match[2]}" if isinstance(cell, str) and (match := _SHORT.fullmatch(cell)) else cell


def first_days(names: Sequence[Any]) -> list[Any]:
    """Of the periods in a chart, where Jan-20 is a month. NaT for any other name."""
    cells = list(map(_in_full, names))
    # Periods that all start on the 1st show the order, as 01/02 and 01/03 do.
    dayfirst = len({match[1] for x in cells if (match := _YEAR_LAST.fullmatch(str(x)))}) == 1
    dayfirst = dayfirst if (shown := _shown_order(cells)) is None else shown
    return [_window(cell, dayfirst)[0] for cell in cells]


class Spans(NamedTuple):
    """Each unit's start and end, as times since the earliest that its start could be."""

    windows: dict[
        str, pd.Series
    ]  # by role; and in "last_seen", where the end's window starts if it had not failed
    starts: pd.Series  # those dates


def spans_between(cells: Mapping[str, pd.Series], until: Any, dayfirst: bool | None, unit: str) -> Spans:
    """A day is exact. A month or a year is a window, which lasts until the next one starts."""
    if until is not None and not _is_day(until):
        raise ValueError(f"until must be a date, such as '2024-12-31', not {until!r}")
    cells, checks = {role: without_placeholders(column) for role, column in cells.items()}, Checks()
    if dayfirst is None:
        dayfirst = _is_day_first([*cells.values(), pd.Series([until], dtype=object)])
    limit = _window(until, dayfirst)[0]
    if until is not None and pd.isna(limit):
        raise ValueError(f"until is {until!r}, which is no date in the order that the table's dates have")
    found = {role: _parsed(column, role, dayfirst, checks) for role, column in cells.items()}
    first, last = ([role for role in cells if role.startswith(event)] for event in ("start", "end"))
    first, last = sorted(first), sorted(last, key=lambda role: role != "end_lower")
    for role in first:
        checks.refuse(cells[role].isna(), role, "the value is missing")
    a, b, (c, checked), (seen, d) = found[first[0]][0], found[first[-1]][1], found[last[0]], found[last[-1]]
    running = cells[last[-1]].isna().to_numpy()
    if "end_upper" in cells:
        seen = c
    elif "end_lower" in cells:
        declined = {str(cells["end_lower"].name): "covariate"}
        checks.refuse(
            c > d, "end_lower", f"it is later than the unit's end. To leave it out, give columns={declined}"
        )
        # A unit that was inspected had started by then.
        b = b.mask((checked < b) & ((checked > a) | (c == a)), checked)
    if until is None:
        advice = "it is empty: if the unit was still in service, give the end of the observation with until="
        checks.refuse(running & cells[last[0]].isna().to_numpy(), last[-1], advice)
        seen, d = seen.mask(running, c), d.mask(running, checked)
    else:
        checks.refuse(
            (seen > limit) | (c > limit), last[-1], "it is later than until=, the end of the observation"
        )
        c, seen, d = (x.mask(running, limit) for x in (c, seen, d.mask(d > limit, limit)))
    c = c.where(c.notna(), a)
    checks.refuse(
        (d < a) | ((d == a) & (seen < d)), first[0], "it is later than the unit's end, or the observation's"
    )
    checks.refuse(b < a, first[-1], "it is earlier than the start of its window")
    checks.refuse((d < c) & ("end_upper" in cells), last[-1], "it is earlier than the start of its window")
    checks.raise_any()
    ends = {
        "start_lower": a,
        "start_upper": b,
        "end_lower": c,
        "end_upper": d,
        "last_seen": seen.where(seen.notna(), c),
    }
    return Spans(
        {role: in_unit(dates - a, unit).rename(cells[last[-1]].name) for role, dates in ends.items()}, a
    )


def _shown_order(cells: Any) -> bool | None:
    """Whether the day comes first, as any date with a number above 12 shows."""
    matches = (match for cell in cells if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)))
    return next((int(m[1]) > 12 for m in matches if m[1] != m[3] and max(int(m[1]), int(m[3])) > 12), None)


def _is_day_first(columns: Sequence[pd.Series]) -> bool:
    texts = {cell: column.name for column in columns for cell in column.unique() if isinstance(cell, str)}
    if (shown := _shown_order(texts)) is not None:
        return shown
    for text, header in texts.items():
        if (match := _YEAR_LAST.fullmatch(text)) and match[1] != match[3]:
            where = "until" if header is None else f"column {header!r}"
            raise DataError(
                f"{where} has {text!r}, and no date shows whether the day or the month comes first: "
                "give dayfirst=True or dayfirst=False"
            )
    return True


def _parsed(cells: pd.Series, role: str, dayfirst: bool, checks: Checks) -> tuple[pd.Series, pd.Series]:
    """Where each cell's window starts, and where it ends."""
    codes, distinct = pd.factorize(cells)
    windows = [*(_window(_spaced(cell), dayfirst) for cell in distinct), (pd.NaT, pd.NaT)]
    first, last = (
        pd.Series(x, dtype="M8[us]").iloc[codes].set_axis(cells.index) for x in zip(*windows, strict=True)
    )
    forms = f"with the year or the {'day' if dayfirst else 'month'} first, or a month such as Jan 2020"
    unread = first.isna().to_numpy() & (codes >= 0)
    checks.refuse(unread, role, lambda i: f"{str(cells.iloc[i])[:40]!r} is not a date, {forms}")
    stand_in = "stands for no date, it seems: leave the cell empty if the unit was still in service"
    unreal = (first >= pd.Timestamp(2200, 1, 1)) | (first.dt.normalize() == pd.Timestamp(2099, 12, 31))
    checks.refuse(unreal.to_numpy(), role, lambda i: f"{str(cells.iloc[i])[:40]!r} {stand_in}")
    return first, last


def _window(cell: Any, dayfirst: bool) -> tuple[Any, Any]:
    """In UTC, if it has a zone."""
    try:
        if not _is_day(cell):
            period = _period(cell)
            return (pd.NaT, pd.NaT) if period is None else (period.start_time, (period + 1).start_time)
        if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)):
            day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
            year = match[4] if len(match[4]) == 4 else datetime.datetime.strptime(match[4], "%y").year
            cell = datetime.date(int(year), int(month), int(day)).isoformat() + match[5]
        date = cell.start_time if isinstance(cell, pd.Period) else pd.Timestamp(cell)
        date = (date.tz_convert(None) if date.tz else date).as_unit("us")
    except (ValueError, OverflowError):
        return pd.NaT, pd.NaT
    return date, date
