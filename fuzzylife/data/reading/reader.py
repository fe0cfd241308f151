"""From a table's columns to LifeData."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, changed, checked_unit
from fuzzylife.data.reading import flags
from fuzzylife.data.reading.dates import holds_dates, lives_between
from fuzzylife.data.reading.doubts import doubts_about
from fuzzylife.data.reading.files.formats import is_frame, table_of
from fuzzylife.data.reading.headers import SUBJECT, TIME_ROLES, Headers, split
from fuzzylife.data.reading.identifiers import find_subjects
from fuzzylife.data.reading.layouts import Layout, layout_of
from fuzzylife.data.reading.numerals import Numerals, rough_numbers, without_placeholders
from fuzzylife.data.reading.outcomes import Outcomes
from fuzzylife.data.reading.rows import NUMERIC, assemble, numbers_of
from fuzzylife.data.reading.units import in_one_unit
from fuzzylife.data.reading.words import numbers_in
from fuzzylife.errors import MOST_SHOWN, Checks, DataError, Fault, error_listing, relabelled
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
    codes: Mapping[Any, str] | None = None,
    unit: str | None = None,
    until: Any = None,
    dayfirst: bool | None = None,
) -> LifeData:
    """Read a sample from a text table, an xlsx workbook or a parquet file, or from a pandas or polars frame.

    The times are in `time`, in `lower, upper`, in `lower, peak, upper`, in `lower, core_lower, core_upper,
    upper`, or in `start_date, end_date`. `count`, `event` or `censored`, `cause`, `entry` and
    `right_truncation` are optional, and any other column is a covariate. One of those may also be the
    `subject`, as an id is if its rows follow one another.
    A DataError names the file's row, or the DataFrame's index label.

    Parameters
    ----------
    source
        A path, an open file, or a frame. A file may be compressed by gzip.
    columns
        Roles for other headers, such as `{"Run": "time", "status": "event", "mode": "covariate"}`.
    sheet
        A workbook's sheet, by name or by position from 0.
    encoding, decimal
        Such as "cp1250" and ",", where the file does not show them.
    spread
        For times such as "about 1000": see `fl.parse`.
    codes
        What a flag's values mean: "failed", "censored", "left" or "interval", as in
        `{1: "censored", 2: "failed"}`. A cause's value may also mean "unknown".
    unit
        The unit of the times. Those that state another, and dates and durations, are converted to it.
    until
        The date on which the observation ended, for units with no end date.
    dayfirst
        Whether 01/02/2024 is in February, where no date shows it.
    """
    headers, meanings, unit = Headers(columns), flags.read_codes(codes), checked_unit(unit)
    frame, delimiter = table_of(source, headers.rate, encoding, sheet)
    frame, notes = _without_index(frame)
    layout = layout_of(frame, headers, meanings)
    if meanings and not layout.flag and "cause" not in layout.roles:
        raise DataError("no column has the values in codes=: say which is the flag with columns=")
    if (until, dayfirst) != (None, None) and "end_date" not in layout.roles:
        raise DataError(
            "until= and dayfirst= are for start and end dates, and the times are not read from such"
        )
    frame, notes = _without_empty_rows(frame, layout, notes)
    others = frame.drop(columns=list(layout.roles.values()))
    try:
        cells = {role: frame[header] for role, header in layout.roles.items()}
        still_running = np.zeros(len(frame), bool)
        if "end_date" in cells:
            cells["time"], still_running = lives_between(
                cells["start_date"], cells["end_date"], until, dayfirst
            )
            unit = unit or "days"
        factors, unit = _take_out_units(cells, unit)
        numerals = _numerals(cells, others, decimal, delimiter or "")
        outcomes = Outcomes(cells, layout, meanings, still_running)

        def build(rows: Any) -> LifeData:
            own = {role: each.iloc[rows] for role, each in cells.items()}
            return assemble({**own, **outcomes.of(rows)}, factors.iloc[rows], layout, numerals, spread)

        data = _with_every_fault(build, len(frame))
        doubts = outcomes.doubts()
    except DataError as error:
        shown = {role: str(header) for role, header in layout.roles.items()}
        main = next(role for role in ("time", "peak", "core_lower", "lower", "end_date") if role in shown)
        raise relabelled(
            error, frame.index, dict.fromkeys(("t", "times", "time"), shown[main]) | shown
        ) from None
    typed = others if delimiter is None else _typed(others, numerals)
    for name, (one, other) in _merged_labels(others, typed).items() if delimiter else ():
        if headers.given(name) == SUBJECT:
            typed[name] = others[name]
        else:
            notes = [*notes, f"column {name!r} is read as numbers, so {one} and {other} are one value"]
    data = changed(data, covariates=typed, labels=frame.index)
    subjects = find_subjects(data, headers)
    doubts = [*doubts, *doubts_about(frame, headers, layout, data, subjects.column), *subjects.doubts]
    return changed(subjects.data, unit=unit, notes=(*notes, *subjects.notes), doubts=tuple(doubts))


def as_lifedata(data: Any) -> LifeData:
    """Whatever a model accepts, as LifeData."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise TypeError(f"give the data, not their name: fl.read({data!r}) or fl.datasets.load({data!r})")
    return read(data) if is_frame(data) else LifeData(data)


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
    """Those with a count of 0, as for an inspection that found no failure."""
    if "count" not in layout.roles or not (empty := rough_numbers(frame[layout.roles["count"]]) == 0).any():
        return frame, notes
    rows = ", ".join(map(str, frame.index[empty][:MOST_SHOWN])) + ", …" * bool(empty.sum() > MOST_SHOWN)
    return frame[~empty], [*notes, f"rows with a count of 0 hold no unit, and were left out: {rows}"]


def _take_out_units(cells: dict[str, pd.Series], unit: str | None) -> tuple[pd.DataFrame, str | None]:
    """Leaves the times bare. Returns the factors that take them to one unit, and that unit."""
    timed = {role: cells[role] for role in (*TIME_ROLES, "entry", "right_truncation") if role in cells}
    stated, checks = {role: split(column.name).unit for role, column in timed.items()}, Checks()
    for role, column in timed.items():
        if holds_dates(column):
            reason = "lives may come as dates or durations, but dates need a start_date and an end_date"
            checks.refuse(np.arange(len(column)) == 0, role, reason)
        timed[role] = column if role == "time" else without_placeholders(column)
    checks.raise_any()
    bare, factors, unit = in_one_unit(timed, stated, unit)
    cells.update(bare)
    return factors, unit


def _numerals(
    cells: dict[str, pd.Series], others: pd.DataFrame, decimal: str | None, delimiter: str
) -> Numerals:
    def texts(columns: Iterable[pd.Series]) -> Iterator[str]:
        return chain.from_iterable(numbers_in(column) for column in columns if column.dtype.kind not in "iuf")

    numerals = Numerals(texts(cells[role] for role in NUMERIC if role in cells), decimal)
    if not numerals.mark:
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


def _merged_labels(texts: pd.DataFrame, typed: pd.DataFrame) -> dict[Any, list[str]]:
    """By column, two texts that became one number, as the lots 1.1 and 1.10 do; but not 2 and 2.0."""
    found = {}
    for name in (name for name in typed if typed[name].dtype.kind in "if"):
        first = ~texts[name].duplicated() & typed[name].notna()
        if not typed[name][first].is_unique:
            words = texts[name][first].astype(str).str.strip().drop_duplicates()
            alike = words.groupby([typed[name][words.index], words.str.count(r"\D")])
            if (merged := alike.transform("size") > 1).any():
                numbers = typed[name][words.index]
                found[name] = words[merged & (numbers == numbers[merged].iloc[0])].tolist()[:2]
    return found


def _typed(table: pd.DataFrame, numerals: Numerals) -> pd.DataFrame:
    """A file's column is numbers if every cell surely is one, or is absent."""
    typed = {}
    for name, cells in table.items():
        checks, own = Checks(), Numerals(numbers_in(cells), numerals.mark, numerals.wary)
        values = numbers_of(without_placeholders(cells), "", own, checks)
        whole = (
            np.isfinite(values).all()
            and (values == np.floor(values)).all()
            and (np.abs(values) < 2**53).all()
        )
        typed[name] = (
            cells if checks.any() or np.isnan(values).all() else values.astype(np.int64) if whole else values
        )
    return pd.DataFrame(typed, index=table.index)
