"""From a table's columns to LifeData."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, changed, checked_unit
from fuzzylife.data.reading import known, nevada, tallies
from fuzzylife.data.reading.advice import could_be_inspected, counted_failures
from fuzzylife.data.reading.cells import flags
from fuzzylife.data.reading.cells.dates import precision_of, spans_between
from fuzzylife.data.reading.cells.numerals import Numerals, holds_counts, rough_numbers, without_placeholders
from fuzzylife.data.reading.cells.units import in_one_unit
from fuzzylife.data.reading.cells.words import numbers_in, vagueness_of
from fuzzylife.data.reading.covariates import typed_covariates
from fuzzylife.data.reading.doubts import doubts_about
from fuzzylife.data.reading.files.formats import is_frame, table_of
from fuzzylife.data.reading.headers import Headers, is_named, split
from fuzzylife.data.reading.identifiers import Starts, find_subjects
from fuzzylife.data.reading.known import SPAN_ROLES, TIME_ROLES, WINDOW_ROLES
from fuzzylife.data.reading.layouts import Layout, layout_of
from fuzzylife.data.reading.outcomes import Outcomes
from fuzzylife.data.reading.rows import NUMERIC, assemble
from fuzzylife.errors import MOST_SHOWN, Checks, DataError, Fault, error_listing, one_of, relabelled
from fuzzylife.public import public


@public
def read(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    columns: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    spread: float | str | None = None,
    error: float | str | None = None,
    codes: Mapping[Any, str] | None = None,
    unit: str | None = None,
    until: Any = None,
    dayfirst: bool | None = None,
    layout: str | None = None,
) -> LifeData:
    """Read a sample from a text table, a workbook, a parquet, Stata, SAS or SPSS file, or a frame.

    The times are in `time`, in `lower, upper`, in `lower, peak, upper`, in `lower, core_lower, core_upper,
    upper`, in `start_date, end_date`, or in `start_lower, start_upper, end_lower, end_upper`. `count`,
    `event` or `censored`, `cause`, `entry` and `right_truncation` are optional, and any other column is a
    covariate. One of those may also be the `subject`, as an id is if its rows follow one another.
    A DataError names the file's row, or the DataFrame's index label.

    Parameters
    ----------
    source
        A path, an open file, or a pandas or polars frame. A file may be compressed by gzip.
    columns
        Roles for other headers, such as `{"Run": "time", "status": "event", "mode": "covariate"}`.
    sheet
        A workbook's sheet, by name or by position from 0.
    encoding, decimal
        Such as "cp1250" and ",", where the file does not show them.
    spread, error
        For times such as "about 1000": a ramp's width, or a guess's largest error as a share of the true
        time. Give one of them: see `fl.parse`.
    codes
        What a flag's values mean: "failed", "censored", "left" or "interval", as in
        `{1: "censored", 2: "failed"}`. A cause's value may also mean "unknown".
    unit
        The unit of the times. Those that state another, and dates and durations, are converted to it.
    until
        The date on which the observation ended, for units with no end date.
    dayfirst
        Whether 01/02/2024 is in February, where no date shows it.
    layout
        "nevada", for a chart with a row for each shipment and a column for each period's returns.
    """
    headers, meanings, unit = Headers(columns), flags.read_codes(codes), checked_unit(unit)
    vagueness = vagueness_of(spread, error)
    is_chart = layout is not None and one_of(layout, "layout", ["nevada"])
    frame, delimiter = table_of(source, headers.rate, encoding, sheet)
    frame, found = _laid_out(frame, headers, meanings, decimal, bool(is_chart))
    if meanings and not found.flag and "cause" not in found.roles:
        raise DataError(
            "no column has the values in codes=: say which is the flag with columns=. If its values have "
            "labels, as in Stata or SPSS, give codes= those labels in place of the numbers"
        )
    cells = {role: frame[header] for role, header in found.roles.items()}
    others = frame.drop(columns=list(found.roles.values()))
    try:
        still_running, starts = _take_out_spans(cells, until, dayfirst, unit or "days")
        unit = unit or ("days" if starts else None)
        factors, unit = _take_out_units(cells, others, unit, dated=bool(starts))
        numerals = _numerals(cells, others, decimal, delimiter or "")
        outcomes = Outcomes(cells, found, meanings, still_running)

        def build(rows: Any) -> LifeData:
            own = {role: each.iloc[rows] for role, each in cells.items()}
            return assemble({**own, **outcomes.of(rows)}, factors.iloc[rows], found, numerals, vagueness)

        data = _with_every_fault(build, len(frame))
        doubts = found.doubts + outcomes.doubts()
    except DataError as faults:
        raise relabelled(faults, frame.index, _shown(found)) from None
    typed = typed_covariates(others, headers, None if delimiter is None else numerals)
    data = changed(
        data, covariates=typed.table if len(others.columns) else None, labels=frame.index, unit=unit
    )
    subjects = find_subjects(data, headers, starts)
    doubts += [*typed.doubts, *subjects.doubts, *doubts_about(frame, headers, found, data, subjects)]
    return changed(subjects.data, notes=(*found.notes, *typed.notes, *subjects.notes), doubts=tuple(doubts))


def as_lifedata(data: Any) -> LifeData:
    """Whatever a model accepts, as LifeData."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise TypeError(f"give the data, not their name: fl.read({data!r}) or fl.datasets.load({data!r})")
    return read(data) if is_frame(data) else LifeData(data)


def _laid_out(
    frame: pd.DataFrame, headers: Headers, codes: flags.Codes, decimal: str | None, is_chart: bool
) -> tuple[pd.DataFrame, Layout]:
    """The table with a row for each group of like units, and its columns' roles."""
    frame, notes = tallies.without_totals(frame, headers)
    if is_chart:
        frame, said, doubts = nevada.lives_in(frame, headers, decimal)
        roles = {role: role for role in ("time", "event", "count")}
        return frame, Layout(roles, settled=list(frame), notes=notes + said, doubts=doubts)
    frame, said = _without_index(frame)
    layout = layout_of(frame, headers, codes)
    if layout.roles.keys() & {"units_inspected", "found_failed"}:
        frame, layout.roles, note = tallies.current_status(frame, layout.roles, decimal)
        layout.notes.append(note)
    elif not codes:
        _require_flags(frame, layout, headers)
    frame, layout.notes = _without_empty_rows(frame, layout, notes + said + layout.notes)
    return frame, layout


def _require_flags(frame: pd.DataFrame, layout: Layout, headers: Headers) -> None:
    """A column `failed` beside one time may hold numbers of units."""
    header = layout.roles.get("event")
    if "time" in layout.roles and is_named(header, known.FAILURES) and not headers.given(header):
        cells, others = frame[header], frame.drop(columns=[layout.roles["time"]])
        if holds_counts(cells) and (most := np.nanmax(rough_numbers(cells))) > 1:
            has_total = is_named(header, known.FAILED) and most > 2 and could_be_inspected(others, cells)
            if has_total or not flags.Evidence(cells).are_flags:
                raise counted_failures(header, others, cells)


def _shown(layout: Layout) -> dict[str, str]:
    """The user's own header, for each name that a fault may have."""
    shown = {role: str(header) for role, header in layout.roles.items()}
    for event in "start", "end":
        if header := shown.get(f"{event}_date", shown.get(f"{event}_upper")):
            shown = dict.fromkeys((event, f"{event}_lower", f"{event}_upper"), header) | shown
    main = next(role for role in ("time", "peak", "core_lower", "lower", "end") if role in shown)
    return dict.fromkeys(("t", "times", "time"), shown[main]) | shown


def _without_index(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Without blank columns, or the row labels that pandas and R save; and a note of the latter."""
    unnamed = [name for name in frame if str(name).startswith("Unnamed: ")]
    frame = frame.drop(columns=[name for name in unnamed if frame[name].isna().all(axis=None)])
    if len(frame.columns) > 1 and frame.columns[0] in unnamed and frame.iloc[:, 0].is_unique:
        return frame.iloc[:, 1:], ["the first column has no header, and was taken for the rows' labels"]
    return frame, []


def _without_empty_rows(
    frame: pd.DataFrame, layout: Layout, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Those with a count of 0, as for an inspection that found no failure; or that Stata's stset excludes."""
    kinds = {
        layout.roles.get("count"): "a count of 0 hold no unit",
        "_st": "_st = 0 are not in Stata's sample",
    }
    for header, kind in kinds.items():
        if (
            header in (*layout.roles.values(), *layout.settled)
            and (empty := rough_numbers(frame[header]) == 0).any()
        ):
            rows = ", ".join(map(str, frame.index[empty][:MOST_SHOWN])) + ", …" * bool(
                empty.sum() > MOST_SHOWN
            )
            frame, notes = frame[~empty], [*notes, f"rows with {kind}, and were left out: {rows}"]
    return frame, notes


def _take_out_spans(
    cells: dict[str, pd.Series], until: Any, dayfirst: bool | None, unit: str
) -> tuple[Any, Starts | None]:
    """Leaves any start and end as two windows of numbers. Returns the rows with no end, and any dates."""
    size = len(next(iter(cells.values())))
    spans = {role: without_placeholders(cells.pop(role)) for role in SPAN_ROLES if role in cells}
    may_be_numbers = spans.keys() & {"start_lower", "end_upper"} or all(
        known.is_metered(column.name) for column in spans.values()
    )
    dated = spans and (not may_be_numbers or any(map(precision_of, spans.values())))
    if (until, dayfirst) != (None, None) and not dated:
        raise DataError(
            "until= and dayfirst= are for start and end dates, and the times are not read from such"
        )
    if not spans:
        return np.zeros(size, bool), None
    end = spans.get("end_upper", spans.get("end_date"))
    assert end is not None
    if dated:
        windows, starts = spans_between(spans, until, dayfirst, unit)
        cells.update(windows)
        return end.isna().to_numpy(), Starts(starts, windows["start_upper"].to_numpy() > 0)
    cells.update(
        {role: spans.get(role, spans.get(role.split("_")[0] + "_date", end)) for role in WINDOW_ROLES}
    )
    running = end.isna().to_numpy() | (rough_numbers(end) == np.inf)
    cells["end_upper"] = end.astype(object).mask(running, cells["end_lower"].astype(object).to_numpy())
    return running, None


def _take_out_units(
    cells: dict[str, pd.Series], others: pd.DataFrame, unit: str | None, dated: bool
) -> tuple[pd.DataFrame, str | None]:
    """Leaves the times bare. Returns the factors that take them to one unit, and that unit."""
    roles = *TIME_ROLES, *WINDOW_ROLES, "entry", "right_truncation"
    timed, checks = {role: cells[role] for role in roles if role in cells}, Checks()
    stated = {
        role: str(unit) if dated and role in WINDOW_ROLES else split(column.name).unit
        for role, column in timed.items()
    }
    for role, column in timed.items():
        if precision_of(column):
            reason = "lives may come as dates or durations, but dates need a start_date and an end_date"
            checks.refuse(np.arange(len(column)) == 0, role, reason)
        if role == "time" and re.search(known.MULTIPLE, str(column.name)[:200]):
            reason = "it has a k, though its header gives a multiple already: write it as the header says"
            checks.refuse(
                column.astype(str).str.contains(r"(?i)\d ?k\b", na=False).to_numpy(bool), role, reason
            )
        timed[role] = column if role == "time" else without_placeholders(column)
    checks.raise_any()
    # ADaM gives each row's unit a column.
    is_adam = "time" in cells and is_named(cells["time"].name, "aval")
    avalu = next((x for x in others if is_adam and is_named(x, "avalu")), None)
    beside = {} if avalu is None else {"time": flags.words_in(others[avalu])}
    bare, factors, unit = in_one_unit(timed, stated, beside, unit)
    cells.update(bare)
    return factors, unit


def _numerals(
    cells: dict[str, pd.Series], others: pd.DataFrame, decimal: str | None, delimiter: str
) -> Numerals:
    def texts(columns: Iterable[pd.Series]) -> Iterator[str]:
        return chain.from_iterable(numbers_in(column) for column in columns if column.dtype.kind not in "iuf")

    numerals = Numerals(texts(cells[role] for role in NUMERIC if role in cells), decimal)
    if not numerals.is_sure:
        # Signs that 1.234 may be a thousand or more: semicolons, a decimal comma elsewhere, or such a count.
        elsewhere = Numerals(texts(column for _, column in others.items()), None).mark
        numerals.wary = (
            delimiter == ";" or elsewhere == "," or ("count" in cells and any(texts([cells["count"]])))
        )
    alone = len(cells) == 1 and not len(others.columns) and decimal is None and numerals.mark == ","
    if alone and all(re.fullmatch(r"\d+,[01]", str(cell)) for cell in cells["time"]):
        raise DataError(
            "every time ends in ,0 or ,1: if those are flags, name their column; if not, give decimal="
        )
    return numerals


def _with_every_fault(build: Callable[[Any], LifeData], size: int) -> LifeData:
    """Checks come in stages. So that a later one's faults are told too, it is run on the rows left."""
    rows, total = np.arange(size), 0
    faults: list[Fault] = []
    while len(faults) < MOST_SHOWN and (len(rows) or not faults):
        try:
            data = build(rows if faults else slice(None))
        except DataError as error:
            if not error.faults and not faults:
                raise
            if not error.faults:
                break
            faults += [fault._replace(row=int(rows[fault.row])) for fault in error.faults]  # type: ignore[call-overload]
            rows, total = np.delete(rows, [fault.row for fault in error.faults]), total + error._total  # type: ignore[arg-type]
            continue
        if not faults:
            return data
        break
    raise error_listing(sorted(faults, key=lambda fault: int(fault.row))[:MOST_SHOWN], total)  # type: ignore[call-overload]
