"""Tables that add units up: rows of totals, inspections and Nevada charts."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.reading import dates, flags, known
from fuzzylife.data.reading.headers import Headers, is_named, listed, mapping
from fuzzylife.data.reading.numerals import Numerals, numbers_of, rough_numbers
from fuzzylife.data.reading.words import numbers_in
from fuzzylife.errors import Checks, DataError
from fuzzylife.typedefs import Floats

_TOTAL = r"(?:.{0,30} )?(?:sub ?)?totals?(?: .{0,30})?|sum|summe|gesamt|σ"
_MEAN = "mean|average|avg"
_SUMMARY = re.compile(
    rf"{_TOTAL}|{_MEAN}|median|min(imum)?|max(imum)?|count|n|sd|st(d|andard)?[ .]*(dev\w*)?"
)
_EMPTY = ("-", "–", "—", "NA", "N/A", "*", "")


def without_totals(frame: pd.DataFrame, headers: Headers) -> tuple[pd.DataFrame, list[str]]:
    """Without the last rows, if they sum up the others, or any subtotals among those; and a note of it."""
    for header, cells in frame.items() if len(frame) > 2 and len(frame.columns) > 1 else ():
        if not (isinstance(cells.iloc[-1], str) and _SUMMARY.fullmatch(_word(cells.iloc[-1]))):
            continue
        words = flags.words_in(cells).map(_word).astype(str)
        is_total = words.str.fullmatch(_TOTAL).to_numpy(bool)
        last = np.logical_and.accumulate(words.str.fullmatch(_SUMMARY).to_numpy(bool)[::-1])[::-1]
        units, means = frame[~(last | is_total)], last & words.str.fullmatch(_MEAN).to_numpy(bool)
        # A last subtotal is of its own group, so it is the subtotals together that make the sum.
        sums = [frame[is_total & last].iloc[-1:], frame[is_total]] if (is_total & last).any() else []
        if len(units) > 1 and (
            any(any(_agreement(units, rows, np.sum)) for rows in sums)
            or (means.any() and set(_agreement(units, frame[means], np.mean)) == {True})
        ):
            rows = ", ".join(map(str, frame.index[last | is_total][:10]))
            return units, [f"rows that sum up the others were left out: {rows}"]
        if sums and words[is_total].iloc[-1] not in {*words[~last]} and not headers.given(header):
            raise DataError(
                f"row {frame.index[is_total][-1]} says {cells[is_total].iloc[-1]!r}, but is not the sum of "
                f"the others. Delete it; or only if it is a unit, give {mapping(header, known.COVARIATE)}"
            )
    return frame, []


def _word(cell: str) -> str:
    return flags.word(cell).strip(" :.*")


def _agreement(units: pd.DataFrame, summary: pd.DataFrame, statistic: Any) -> list[bool]:
    """For each column in which the summary has a number, whether that is the units' own, to rounding."""
    found = []
    for j in range(units.shape[1]):
        pair = [table.iloc[:, j] for table in (units, summary)]
        # The decimal mark is not known yet, so the digits alone may show it.
        digits = [
            cells.astype(str).str.replace(r"(?<=\d)\D(?=\d)|[^\d.]+$", "", regex=True) for cells in pair
        ]
        readings = [[x[np.isfinite(x)] for x in map(rough_numbers, each)] for each in (pair, digits)]
        if filled := [(own, said) for own, said in readings if own.any() and said.any()]:
            found.append(any(np.isclose(statistic(own), statistic(said), rtol=2e-3) for own, said in filled))
    return found


def _counts(table: pd.DataFrame, decimal: str | None, checks: Checks) -> Floats:
    """NaN where a cell is empty."""
    numerals, columns = Numerals(numbers_in(table.to_numpy(object).ravel()), decimal, wary=True), []
    for header, cells in table.items():
        numbers = numbers_of(cells.mask(cells.astype(object).isin(_EMPTY)), str(header), numerals, checks)
        odd = (numbers < 0) | (np.floor(numbers) < numbers) | np.isinf(numbers)
        checks.refuse(odd, str(header), "must be a whole number of units")
        columns.append(numbers)
    return np.column_stack(columns)


def current_status(
    frame: pd.DataFrame, roles: dict[str, Any], decimal: str | None
) -> tuple[pd.DataFrame, dict[str, Any], str]:
    """A row for the units that had failed by each time, and one for the rest; their roles; and a note."""
    if not roles.keys() >= {"units_inspected", "found_failed", "time"} or roles.keys() & {
        *flags.FLAG_ROLES,
        "count",
    }:
        raise DataError(
            "the roles units_inspected and found_failed go together with time, and with no flag or count"
        )
    rest, checks = dict(roles), Checks()
    total, found = rest.pop("units_inspected"), rest.pop("found_failed")
    inspected, failed = _counts(frame[[total, found]], decimal, checks).T
    checks.raise_any(frame.index)
    for header, numbers in (total, inspected), (found, failed):
        checks.refuse(np.isnan(numbers), str(header), "the value is missing")
    checks.refuse(failed > inspected, str(found), "more units failed than were inspected")
    checks.raise_any(frame.index)
    counts = np.column_stack([failed, inspected - failed]).ravel()
    rows = frame.iloc[np.repeat(np.arange(len(frame)), 2)].copy()
    rows[total], rows[found] = counts, np.tile([flags.LEFT, flags.RIGHT], len(frame))
    note = (
        f"each row was taken as units of its own, inspected once: those in {found!r} had failed at some time "
        f"before, and the rest of {total!r} had not"
    )
    return rows[counts > 0], rest | {"count": total, "event": found}, note


def nevada(frame: pd.DataFrame, headers: Headers, decimal: str | None) -> tuple[pd.DataFrame, list[str]]:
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
    checks = Checks()
    numbers = _counts(frame[[shipped, *periods]], decimal, checks)
    checks.raise_any(frame.index)
    label, ages = _ages(frame[[x for x in before if x not in kept]], periods)
    sent, returns = numbers[:, 0], np.nan_to_num(numbers[:, 1:])
    checks.refuse(np.isnan(sent), str(shipped), "the value is missing")
    checks.refuse(returns.sum(axis=1) > sent, str(shipped), "more units were returned than were shipped")
    checks.refuse(
        (ages[:, 0] > 1) & (sent > 0), str(periods[0]), "the shipment's earlier returns are missing"
    )
    for header, age, count in zip(periods, ages.T, returns.T, strict=True):
        checks.refuse((age < 0) & (count > 0), str(header), "these returns come before their shipment")
        reason = "in whole periods, these returns have an age of 0: count them in the next period"
        checks.refuse((age == 0) & (count > 0), str(header), reason)
    checks.raise_any(frame.index)
    counts, ages = (
        np.column_stack([returns, sent - returns.sum(axis=1)]),
        np.column_stack([ages, ages[:, -1]]),
    )
    row, column = np.nonzero((counts > 0) & (ages > 0))
    lives = {"time": ages[row, column], "event": (column < len(periods)) * 1, "count": counts[row, column]}
    table = frame[[x for x in frame if x in (*before, *kept) and x != label and x not in lives]].iloc[row]
    notes = [
        f"the chart was read in whole periods: the first row's returns in {str(periods[0])!r} have an age of "
        f"{ages[0, 0]:g}, and its survivors one of {ages[0, -1]:g}"
    ]
    if unseen := sent[ages[:, -1] <= 0].sum():
        notes.append(f"{unseen:.0f} units were shipped too late for any return, and were left out")
    return table.assign(**lives), notes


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
    filled = cells.dropna().astype(str).loc[lambda texts: ~texts.isin(_EMPTY)]
    has_number = filled.str.fullmatch(r"\d[\d\WeE]*").any()
    return len(filled) > 0 and not has_number and period_numbers([cells.name]) is None


def _ages(labels: pd.DataFrame, periods: list[Any]) -> tuple[Any, Floats]:
    """The column that names each shipment's period, if any; and each cell's age, in periods."""
    own = period_numbers(periods)
    steps = np.unique(np.diff(own)) if own is not None else np.empty(0)
    if len(steps) > 1 or (len(steps) and steps[0] <= 0):
        raise DataError(
            f"the periods {listed(periods)} must follow one another at even steps, with none left out"
        )
    for header, cells in labels.items():
        if (numbers := period_numbers(cells.tolist(), periods)) is not None:
            ages = numbers[len(cells) :] - numbers[: len(cells), None]
            return header, ages / (steps[0] if len(steps) else ages[ages > 0].min(initial=np.inf))
    # With no names to go by, the rows follow one another, and returns start in the period after the first.
    return next(iter(labels), None), 1.0 + np.arange(len(periods)) - np.arange(len(labels))[:, None]


def period_numbers(*runs: Sequence[Any]) -> Floats | None:
    """These names of periods, run after run, on one scale; None unless all are of one kind."""
    names = [name for run in runs for name in run]
    if all(months := [dates.month_named(name) for name in names]):
        if len(runs[-1]) < 11:  # each name is then the nearest such month, in whatever order
            return (np.array(months, float) - months[-1] + (len(runs[-1]) + 11) // 2) % 12
        # Each run starts at or after the first month, and goes on into the next year.
        split = np.split(np.array(months), np.cumsum([len(run) for run in runs])[:-1])
        return np.concatenate([np.cumsum(np.diff(run, prepend=months[0]) % 12) for run in split]) * 1.0
    whole = [re.fullmatch(r"(\D*?)\W*(\d{1,6})(?:\.0)?", str(name).lower()) for name in names]
    if all(whole) and len({match[1] for match in whole if match}) == 1:  # such as "week 3"
        return np.array([match[2] for match in whole if match], float)
    days = pd.DatetimeIndex(dates.first_days(names))
    if days.hasnans:
        return None
    by_month = days.day.nunique() == 1 or days.is_month_end.all()
    return np.array(days.year * 12 + days.month if by_month else (days - days[0]).days, float)
