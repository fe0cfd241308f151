"""Refusals of a whole table. Each offers a column for a role only on evidence, as the user will follow it."""

from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.reading import known
from fuzzylife.data.reading.cells import units
from fuzzylife.data.reading.cells.dates import first_days
from fuzzylife.data.reading.cells.flags import LEFT, Evidence, coding, has_few_values
from fuzzylife.data.reading.cells.numerals import holds_counts, holds_numbers, in_turn, rough_numbers
from fuzzylife.data.reading.cells.words import holds_times
from fuzzylife.data.reading.headers import Headers, has_lives, is_named, listed, mapping, split
from fuzzylife.data.reading.known import COVARIATE, DATE_ROLES, SPAN_ROLES, TIME_ROLES, TIME_SETS
from fuzzylife.data.reading.nevada import period_numbers
from fuzzylife.errors import DataError

_COUNTS = known.SHIPPED, known.ANY_COUNT, known.FAILURES, known.SURVIVORS, known.INSPECTED
_NO_TIME = "|".join([known.LABELS, known.MORE_LABELS, *_COUNTS, "unnamed.*"])


def no_lives(frame: pd.DataFrame, roles: dict[str, Any], free: list[Any], dates: list[Any]) -> DataError:
    """For a table whose roles make up no set of times. `free` are the headers that have none."""
    timed = {role: x for role, x in roles.items() if role in (*TIME_ROLES, *SPAN_ROLES)}
    dates = [x for x in dates if x in free]
    if len(dates) + len(timed) > 1 and dates:
        return _unnamed_dates(frame, dates, timed)
    if "time" in timed and has_lives(rest := timed.keys() - {"time"}):
        others = {str(timed[role]): COVARIATE for role in timed if role in rest}
        advice = (
            f"Give {mapping(timed['time'], COVARIATE)} if they are in {listed(others)}, "
            f"{mapping(timed['time'], 'entry')} if also each unit was watched only from that age, or "
            f"columns={others} if they are in {timed['time']!r}"
        )
    elif timed:
        advice = (
            f"Of those there is only {', '.join(timed)}: give the other columns their roles with columns="
        )
    else:
        advice = _for_the_time(frame, free, roles)
    sets = "; ".join(map(", ".join, (*TIME_SETS, DATE_ROLES, known.WINDOW_ROLES)))
    return DataError(
        f"the times must be in exactly one of these sets of columns: {sets}. Found {listed(frame)}. {advice}"
    )


def _for_the_time(frame: pd.DataFrame, free: list[Any], roles: dict[str, Any]) -> str:
    possible = [x for x in free if _could_be_times(x, frame[x].iloc[:1000])]
    likely = [x for x in possible if is_named(x, known.TIME_HINT) or units.is_of_life(split(x).unit)]
    dates = [
        x
        for x in frame
        if is_named(x, known.YEARS) and frame[x].iloc[:200].astype(str).str.contains(r"\d{4}").any()
    ]
    if len(dates) > 1 and not {*likely} - {*dates}:
        return (
            f"{listed(dates)} seem to hold dates, perhaps as a spreadsheet's numbers of days: write "
            "them as 2019-01-31 or 2019-01. If they are a meter's, add its unit to each header"
        )
    if len(possible) == 1 and not is_named(possible[0], known.CONDITIONS):
        likely = possible
    others = [x for x in possible if x not in likely]
    if len(likely) == 1 and is_named(likely[0], known.ONE_INSPECTION) and "event" in roles:
        return (
            f"Give {mapping(likely[0], 'time')} with codes={ {1: LEFT} } if each unit was inspected once, "
            "and 1 means that it had failed by then"
        )
    if len(likely) == 1 and not is_named(likely[0], f"{known.LOWER_NAME}|{known.TRUNCATION}"):
        lives = f"ages at exit, and not the times since {roles['entry']!r}" if "entry" in roles else "lives"
        return f"Say which, as in {mapping(likely[0], 'time')} if that holds the {lives}" + (
            f"; they could also be in {listed(others)}" * bool(others)
        )
    where = f"They could be in {listed(likely + others)}" if possible else "No column seems to hold them"
    return f"{where}: give each column of times its role with columns="


def _could_be_times(header: Any, cells: pd.Series) -> bool:
    if not holds_times(cells) or (has_few_values(cells) and Evidence(cells).distinct <= {"0", "1", "2"}):
        return False
    if is_named(header, known.TIME_HINT) and not is_named(header, known.LABELS):
        return True
    return not (
        is_named(header, _NO_TIME) or units.is_physical(split(header).unit) or in_turn(rough_numbers(cells))
    )


def _unnamed_dates(frame: pd.DataFrame, dates: list[Any], timed: dict[str, Any]) -> DataError:
    start = f"the columns {listed(dates)} hold dates: say which starts a life and which ends it"
    missing = [role for role in DATE_ROLES if role not in timed]
    is_sighting = any(is_named(x, known.LAST_GOOD) for x in dates)  # which ends no life
    if len(dates) == len(missing) and timed.keys() <= {*DATE_ROLES} and not is_sighting:
        first, second = (pd.Series(first_days(frame[x].iloc[:200].tolist())) for x in (dates[0], dates[-1]))
        is_reversed = (
            first.isna().sum() + (first > second).sum() > second.isna().sum() + (first < second).sum()
        )
        ordered = dates[::-1] if is_reversed else dates
        return DataError(f"{start}, as in columns={dict(zip(map(str, ordered), missing, strict=True))}")
    return DataError(
        f"{start}, with columns= and the roles {' and '.join(DATE_ROLES)}. For a start or an end that lies "
        f"between two dates, the roles are {', '.join(known.WINDOW_ROLES)}"
    )


def refuse_nevada_chart(frame: pd.DataFrame, headers: Headers, has_times: bool) -> None:
    """One has shipments, and then a column for each period, in which later shipments have no returns yet."""
    names = [known.SHIPPED, f"{known.SHIPPED}|{known.ANY_COUNT}|qty|quantity|count|volume"][not has_times]
    shipped = next((j for j, x in enumerate(frame) if is_named(x, names)), len(frame.columns))
    returns = frame.iloc[:, shipped + 1 :].drop(
        columns=[x for x in frame if is_named(x, "totals?")], errors="ignore"
    )
    if returns.shape[1] < 2 or any(headers.given(x) in TIME_ROLES for x in frame):
        return
    numbers = np.column_stack([rough_numbers(column.iloc[:1000]) for _, column in returns.items()])
    stepped = len(numbers) > 1 and (numbers > 0).any() and not np.tril(numbers > 0, -1).any()
    periods = period_numbers(list(returns)) is not None
    if (stepped and periods) or (not has_times and (stepped or periods)):
        raise DataError(
            f"this seems to be a Nevada chart, with the units in {frame.columns[shipped]!r} and then their "
            'returns in each period: give layout="nevada"'
        )


def require_one_endpoint(table: pd.DataFrame, time: Any, headers: Headers) -> None:
    """An ADaM table has a row for each subject and endpoint."""
    is_adam = is_named(time, "aval")
    named = [x for x in table if is_named(x, known.ENDPOINT if is_adam else "paramcd")]
    told_apart = [x for x in named if headers.given(x)]
    for header in sorted(named, key=lambda x: not is_named(x, "paramcd")):
        groups = table.groupby(told_apart or np.zeros(len(table)), dropna=False, observed=True)
        if header not in told_apart and groups[header].nunique().max() > 1:
            raise DataError(
                f"column {header!r} names several endpoints, {listed(table[header].dropna().unique())}: keep "
                f"the rows of one. Give {mapping(header, COVARIATE)} only if the model is to tell them apart"
            )


def as_inspections(inspected: Any, failed: Any) -> str:
    roles = {str(inspected): "units_inspected", str(failed): "found_failed"}
    return f"columns={roles} if so many were inspected, once each, and so many of them found failed"


def refuse_tallies(table: pd.DataFrame, count: Any, times_rise: bool) -> None:
    """For the columns beside one time and no flag, if one says how many of a row's units had failed."""
    has_totals = any(x == count or is_named(x, f"{known.INSPECTED}|{known.ANY_COUNT}") for x in table)
    for header, cells in table.items():
        if (
            header == count
            or not is_named(header, f"{known.TALLY}|{known.SHARE}")
            or not holds_numbers(cells)
        ):
            continue
        if is_named(header, known.SHARE) and (has_totals or times_rise):
            raise _not_the_failures(header, "hold shares of units")
        if split(header).unit not in ("", "n") or not holds_counts(cells):
            continue
        many, inspected = np.nanmax(rough_numbers(cells)) > 1, could_be_inspected(table, cells)
        if is_named(header, known.UNFAILED) and many and inspected:
            raise _not_the_failures(header, "count survivors")
        if is_named(header, known.CUMULATIVE) and many and (inspected or times_rise):
            raise _not_the_failures(header, "add the failures up from row to row")
        is_flag = is_named(header, known.FLAG_NAME) and Evidence(cells).are_flags
        could_count = inspected or times_rise if count is None else many and count in inspected
        if is_named(header, known.FAILURES_ONLY) and could_count and not is_flag:
            raise counted_failures(header, table, cells)


def _not_the_failures(header: Any, what: str) -> DataError:
    return DataError(
        f"column {header!r} seems to {what}. If each row is of other units, inspected once, the table needs "
        "the row's own numbers, under 'inspected' and 'failed'. If the same units were inspected again, it "
        "needs each interval's lower and upper end, and a row for the survivors. If the column is something "
        f"else, give {mapping(header, COVARIATE)}"
    )


def counted_failures(header: Any, others: pd.DataFrame, cells: pd.Series) -> DataError:
    """For a column of the numbers that failed, beside one time for each row."""
    totals = " or ".join(
        f"columns={ {str(x): 'units_inspected', str(header): 'found_failed'} }"
        for x in could_be_inspected(others, cells)[:3]
    )
    status = f"Give {totals} if they were found among so many units, each inspected once. " * bool(totals)
    codes = Evidence(cells)
    coded = f"; or {offers}" if codes.are_flags and (offers := coding(codes, header)) else ""
    return DataError(
        f"column {header!r} seems to count failures. {status}If they were found failed at "
        f"{'repeated ' * bool(totals)}inspections, the file is not enough: it needs each interval's lower "
        f"and upper end, and a row for the survivors. Give {mapping(header, 'count')} only if they came at "
        f"exactly these times, and no unit survived{coded}; or else {mapping(header, COVARIATE)}"
    )


def could_be_inspected(others: pd.DataFrame, failed: pd.Series) -> list[Any]:
    """The columns that could count the units among which these failed."""
    return [
        x
        for x, cells in others.items()
        if x != failed.name
        and not (is_named(x, f"{known.LABELS}|{known.CONDITIONS}|{known.SURVIVORS}") or split(x).unit)
        and holds_counts(cells)
        and not in_turn(rough_numbers(cells))
        and (rough_numbers(cells) >= rough_numbers(failed)).all()
    ]
