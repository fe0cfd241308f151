"""Lives from the dates on which units went into service and came out of it."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.reading.numerals import without_placeholders
from fuzzylife.errors import Checks, DataError

_CLOCK = r"(?:[ T]\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)({_CLOCK})")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTH_NAMED = re.compile(rf"(?i)(?:\d\d?[-. ]+{_MONTH}|{_MONTH}[. ]+\d\d?)[-., ]+\d{{4}}{_CLOCK}")


def _is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(form.fullmatch(cell) for form in (_YEAR_FIRST, _YEAR_LAST, _MONTH_NAMED))
    return isinstance(cell, datetime.date | np.datetime64)


def holds_dates(cells: pd.Series) -> bool:
    """Judged by most of its first cells."""
    if cells.dtype.kind != "O":
        return cells.dtype.kind == "M"
    first = without_placeholders(cells.dropna().iloc[:200]).dropna()
    return 2 * sum(map(_is_date, first)) > len(first)


def lives_between(
    start: pd.Series, end: pd.Series, until: Any, dayfirst: bool | None
) -> tuple[pd.Series, Any]:
    """Each unit's time in service, and whether it was still there when the observation ended."""
    if until is not None and not _is_date(until):
        raise ValueError(f"until must be a date, such as '2024-12-31', not {until!r}")
    start, end, last = (
        without_placeholders(start),
        without_placeholders(end),
        pd.Series([until], dtype=object),
    )
    dayfirst, checks = _is_day_first([start, end, last]) if dayfirst is None else dayfirst, Checks()
    began, ended = _parsed(start, "start_date", dayfirst, checks), _parsed(end, "end_date", dayfirst, checks)
    limit, still_running = _parsed(last, "", dayfirst, Checks()).iloc[0], end.isna().to_numpy()
    if until is not None and pd.isna(limit):
        raise ValueError(f"until is {until!r}, which is no date in the order that the table's dates have")
    checks.refuse(start.isna(), "start_date", "the value is missing")
    if until is None:
        advice = "it is empty: if the unit was still in service, give the end of the observation with until="
        checks.refuse(still_running, "end_date", advice)
    else:
        checks.refuse(ended > limit, "end_date", "it is later than until=, the end of the observation")
        ended = ended.mask(still_running, limit)
    checks.refuse(ended < began, "start_date", "it is later than the unit's end, or the observation's")
    checks.raise_any()
    return (ended - began).rename(end.name), still_running


def _is_day_first(columns: Sequence[pd.Series]) -> bool:
    """As any date with a number above 12 shows."""
    texts = {cell: column.name for column in columns for cell in column.unique() if isinstance(cell, str)}
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text)) and match[1] != match[3]]
    if shown := next((match for match in matches if max(int(match[1]), int(match[3])) > 12), None):
        return int(shown[1]) > 12
    if matches:
        where = "until" if texts[matches[0][0]] is None else f"column {texts[matches[0][0]]!r}"
        raise DataError(
            f"{where} has {matches[0][0]!r}, and no date shows whether the day or the month comes first: "
            "give dayfirst=True or dayfirst=False"
        )
    return True


def _parsed(cells: pd.Series, role: str, dayfirst: bool, checks: Checks) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    dates = pd.Series([*(_date(cell, dayfirst) for cell in distinct), pd.NaT], dtype="M8[us]").iloc[codes]
    order = "day" if dayfirst else "month"
    checks.refuse(
        dates.isna().to_numpy() & (codes >= 0),
        role,
        lambda i: f"{str(cells.iloc[i])[:40]!r} is not a date, with the year or the {order} first",
    )
    return dates.set_axis(cells.index)


def _date(cell: Any, dayfirst: bool) -> Any:
    """In UTC, if it has a zone."""
    if not _is_date(cell):
        return pd.NaT
    try:
        if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)):
            day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
            year = match[4] if len(match[4]) == 4 else datetime.datetime.strptime(match[4], "%y").year
            cell = datetime.date(int(year), int(month), int(day)).isoformat() + match[5]
        date = pd.Timestamp(cell)
        return (date.tz_convert(None) if date.tz else date).as_unit("us")
    except (ValueError, OverflowError):
        return pd.NaT
