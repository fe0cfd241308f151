"""Nevada charts: a row for each shipment, and a column for each period's returns."""

import datetime
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import Doubt
from fuzzylife.data.reading import known
from fuzzylife.data.reading.cells import dates
from fuzzylife.data.reading.headers import Headers, is_named, listed, mapping
from fuzzylife.data.reading.tallies import EMPTY, counts_in
from fuzzylife.errors import Checks, DataError
from fuzzylife.typedefs import Floats

_NAME_THEM = "name the shipments' and the returns' periods alike, as in 2021-07"


def lives_in(
    frame: pd.DataFrame, headers: Headers, decimal: str | None
) -> tuple[pd.DataFrame, list[str], list[Doubt]]:
    """A return fails at the whole number of periods since its shipment. The rest run to the chart's end."""
    headers.require_in(frame)
    shipped = _shipments(frame, headers)
    before, after = list(frame.columns[: (at := frame.columns.get_loc(shipped))]), frame.columns[at + 1 :]
    kept = [x for x in frame if headers.given(x) in known.KEPT or (x in after and _holds_words(frame[x]))]
    periods = [x for x in after if x not in kept and not is_named(x, "(.*_)?(totals?|sum)(_.*)?")]
    while periods and frame[periods[-1]].isna().all():  # those still to come
        periods.pop()
    if not periods:
        raise DataError(f"a Nevada chart needs a column of returns for each period, after {shipped!r}")
    # A plant's number may look like a week's.
    labels = sorted((x for x in before if x not in kept), key=lambda x: not is_named(x, known.PERIOD))
    label, dated = _ages(frame[labels], periods)
    ages = 1.0 + np.arange(len(periods)) - np.arange(len(frame))[:, None] if dated is None else dated
    checks = Checks()
    numbers = counts_in(frame[[shipped, *periods]], decimal, checks)
    checks.raise_any(frame.index)
    sent, returns = numbers[:, 0], np.nan_to_num(numbers[:, 1:])
    checks.refuse(np.isnan(sent), str(shipped), "the value is missing")
    checks.refuse(returns.sum(axis=1) > sent, str(shipped), "more units were returned than were shipped")
    checks.refuse(
        (ages[:, 0] > 1) & (sent > 0), str(periods[0]), "the shipment's earlier returns are missing"
    )
    too_early = f"if each row was shipped one period after the last, these come too early: {_NAME_THEM}"
    for header, age, count in zip(periods, ages.T, returns.T, strict=True):
        if dated is None:
            checks.refuse((age <= 0) & (count > 0), str(header), too_early)
            continue
        checks.refuse((age < 0) & (count > 0), str(header), "these returns come before their shipment")
        reason = "in whole periods, these returns have an age of 0: count them in the next period"
        checks.refuse((age == 0) & (count > 0), str(header), reason)
    checks.raise_any(frame.index)
    oldest = ages[ages[:, 0].argmax()]
    notes = [
        f"the chart was read in whole periods: the first shipment's returns in {str(periods[0])!r} have an "
        f"age of {oldest[0]:g}, and its survivors one of {oldest[-1]:g}"
    ]
    if dated is None:
        notes.append(
            f"with no calendar to go by, the rows were taken as consecutive, and so were {listed(periods)}"
        )
    if unseen := sent[ages[:, -1] <= 0].sum():
        notes.append(f"{unseen:.0f} units were shipped too late for any return, and were left out")
    doubts = _if_not_consecutive(frame, label, periods, numbers) if dated is None else []
    counts, ages = (
        np.column_stack([returns, sent - returns.sum(axis=1)]),
        np.column_stack([ages, ages[:, -1]]),
    )
    row, column = np.nonzero((counts > 0) & (ages > 0))
    lives = {"time": ages[row, column], "event": (column < len(periods)) * 1, "count": counts[row, column]}
    table = frame[[x for x in frame if x in (*before, *kept) and x != label and x not in lives]].iloc[row]
    return table.assign(**lives), notes, [Doubt(None, doubt) for doubt in doubts]


def _shipments(frame: pd.DataFrame, headers: Headers) -> Any:
    if odd := [x for x in frame if headers.given(x) not in (None, "count", *known.KEPT)]:
        raise DataError(
            f"in a Nevada chart, {odd[0]!r} can only be a covariate, or the count that was shipped"
        )
    names = known.SHIPPED, f"{known.ANY_COUNT}|qty|quantity|count|volume"
    found = [x for x in frame if headers.given(x) == "count"]
    found += [x for name in names for x in frame if is_named(x, name) and not _holds_words(frame[x])]
    if not found:
        raise DataError(
            f"say which of {listed(frame)} has the units shipped, with columns= and the role count"
        )
    return found[0]


def _holds_words(cells: pd.Series) -> bool:
    """With no number among them, and under no period's name."""
    filled = cells.dropna().astype(str).loc[lambda texts: ~texts.isin(EMPTY)]
    has_number = filled.str.fullmatch(r"\d[\d\WeE]*").any()
    return len(filled) > 0 and not has_number and period_numbers([cells.name]) is None


def _ages(labels: pd.DataFrame, periods: list[Any]) -> tuple[Any, Floats | None]:
    """The column that names each shipment's period, if any; and each cell's age, if the names give it."""
    if (own := period_numbers(periods)) is None:
        if (usual := next((x for x in periods if period_numbers([x]) is not None), None)) is None:
            return next(iter(labels), None), None
        odd = [x for x in periods if period_numbers([usual, x]) is None] or periods[-1:]
        raise DataError(
            f"{listed(odd)} cannot be read as a period beside {str(usual)!r}. For a period's returns, "
            f"name it in the same way; or else give columns={dict.fromkeys(map(str, odd), known.COVARIATE)}"
        )
    steps = np.unique(np.diff(own))
    if len(steps) > 1 or (len(steps) and steps[0] <= 0):
        raise DataError(
            f"the periods {listed(periods)} must follow one another at even steps, with none left out"
        )
    for header, cells in labels.items():
        if (numbers := period_numbers(cells.tolist(), periods)) is not None:
            ages = numbers[len(cells) :] - numbers[: len(cells), None]
            return header, np.ceil(ages / (steps[0] if len(steps) else ages[ages > 0].min(initial=np.inf)))
    checks = Checks()
    for header, cells in labels.items():
        if not all(unnamed := [period_numbers([cell], periods[:1]) is None for cell in cells]):
            checks.refuse(unnamed, str(header), f"it is not a period: {_NAME_THEM}, or delete a total")
    checks.raise_any(labels.index)
    return next(iter(labels), None), None


def _if_not_consecutive(frame: pd.DataFrame, label: Any, periods: list[Any], numbers: Floats) -> list[str]:
    """Signs that a chart with no calendar skips a shipment, or ends in a column that is no period."""
    doubts, (sent, *earlier, last) = [], np.nan_to_num(numbers).T
    late = np.isnan(np.diagonal(numbers[:, 1:])) & (sent[: len(periods)] > 0)
    own = None if label is None else period_numbers(frame[label].tolist())
    # Weeks may be counted in days, and quarters and years in months.
    skips = own is not None and not any((np.diff(own) == step).all() for step in (1, 3, 7, 12))
    if late.any() or skips:
        empty = f"row {frame.index[late.argmax()]} is empty in its first period, where no returns would be 0"
        sign = f"{label!r} does not go up by one period" if skips else empty
        doubts.append(f"the rows were taken as consecutive, but {sign}. If they are not, {_NAME_THEM}")
    if (
        len(earlier) > 1
        and last.any()
        and any((last == x).all() for x in (sum(earlier), sent - sum(earlier)))
    ):
        doubts.append(
            f"{str(periods[-1])!r} was taken as a period, but follows from the other columns. If it is none, "
            f"give {mapping(periods[-1], known.COVARIATE)}"
        )
    return doubts


def period_numbers(*runs: Sequence[Any]) -> Floats | None:
    """These names of periods, run after run, on one scale; None unless all are of one kind."""
    names, last = list(chain(*runs)), len(runs[-1])
    if all(map(dates.month_named, runs[-1])):
        days = pd.DatetimeIndex(dates.first_days(names))
        months = np.array(
            [dates.month_named(x) or day.month for x, day in zip(names, days, strict=True)], float
        )
        return None if np.isnan(months).any() else _unwound(months, runs, 12)
    texts = [str(name).lower().removesuffix(".0") for name in names]
    if all(found := [re.fullmatch(r"((?:19|20)\d\d)([- ]?w|(?=\d\d))(\d\d?)", text) for text in texts]):
        years, weekly, parts = zip(*((int(x[1]), x[2], int(x[3])) for x in found if x), strict=True)
        if not any(weekly) and max(parts) <= 12:  # such as 202107
            return 12.0 * np.array(years) + parts
        return (
            np.array([datetime.date.fromisocalendar(y, 1, 1).toordinal() // 7 for y in years], float) + parts
        )
    whole = [re.fullmatch(r"(\D*?)\W*(\d{1,6})", text) for text in texts]
    if all(whole) and len(words := {match[1] for match in whole if match}) == 1:  # such as "week 3"
        numbers = np.array([match[2] for match in whole if match], float)
        top, own = int(numbers.max()), numbers[-last:]
        starts_again = (np.diff(own) == 1 - top).any() or (own[0] == 1 and len(set(numbers)) < top)
        is_yearly = numbers.min() == 1 and top in ((4,) if words == {"q"} else (12, 52, 53))
        return _unwound(numbers, runs, top) if is_yearly and starts_again else numbers
    days = pd.DatetimeIndex(dates.first_days(names))
    if days.hasnans:
        return None
    heads = days[-last:]
    by_month = days.day.nunique() == 1 or heads.is_month_start.all() or heads.is_month_end.all()
    return np.array(days.year * 12 + days.month if by_month else (days - days[0]).days, float)


def _unwound(numbers: Floats, runs: Sequence[Sequence[Any]], year: int) -> Floats:
    """For periods whose numbers start again after `year` of them."""
    if len(runs[-1]) < year - 1:  # each is then the nearest such period, in whatever order
        return (numbers - numbers[-1] + (len(runs[-1]) + year - 1) // 2) % year
    # Each run starts at or after the first period, and goes on into the next year.
    split = np.split(numbers, np.cumsum([len(run) for run in runs])[:-1])
    return np.concatenate([np.cumsum(np.diff(run, prepend=numbers[0]) % year) for run in split])
