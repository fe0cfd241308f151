"""From a table's columns to LifeData."""

import os
import re
from collections.abc import Callable
from typing import IO, Any

import numpy as np
import pandas as pd

from fuzzylife.data.delimited import read_cells
from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import Checks, DataError
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import exact, interval, trapezoidal, triangular

_LAYOUTS: dict[tuple[str, ...], Callable[..., FuzzyArray]] = {
    ("time",): exact,
    ("lower", "upper"): interval,
    ("lower", "peak", "upper"): triangular,
    ("lower", "core_lower", "core_upper", "upper"): trapezoidal,
}
_TIME_COLUMNS = ("time", "lower", "core_lower", "peak", "core_upper", "upper")
_RESERVED = (*_TIME_COLUMNS, "count", "event", "censored", "cause", "entry")
# Taken for covariates, these would leave the counts or the censoring out of a fit without a word.
_LOOKALIKES = {
    **dict.fromkeys(("counts", "qty", "quantity", "freq", "frequency"), "count"),
    **dict.fromkeys(
        ("status", "events", "failed", "failure", "observed", "cens", "censor", "censoring", "suspended"),
        "event (1 = failed) or censored (1 = still running)",
    ),
}
_FLAG_WORDS = {"true": 1, "false": 0, "yes": 1, "no": 0}


def read(source: str | os.PathLike[str] | IO[Any] | pd.DataFrame) -> LifeData:
    """Read a sample from a CSV file (a path or an open file) or a DataFrame.

    The times are in `time`, in `lower, upper`, in `lower, peak, upper` or in `lower, core_lower,
    core_upper, upper`. `count`, `event` or `censored`, `cause` and `entry` are optional, and any other
    column is a covariate. A DataError names the file's line, or the DataFrame's index label.
    """
    from_file = not isinstance(source, pd.DataFrame)
    if from_file and not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise TypeError(f"read takes a path, an open file or a DataFrame, not {type(source).__name__}")
    frame = read_cells(source) if from_file else source
    return _from_frame(frame, from_file)


def as_lifedata(data: Any) -> LifeData:
    """Whatever a model accepts, as LifeData."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise TypeError(f"give the data, not their name: fl.read({data!r}) or fl.datasets.load({data!r})")
    return read(data) if isinstance(data, pd.DataFrame) else LifeData(data)


def _from_frame(frame: pd.DataFrame, from_file: bool) -> LifeData:
    headers = _headers(frame)
    layout = tuple(name for name in _TIME_COLUMNS if name in headers)
    if layout not in _LAYOUTS:
        expected = "; ".join(", ".join(names) for names in _LAYOUTS)
        found = ", ".join(repr(str(name)[:40]) for name in frame.columns[:20])
        raise DataError(
            f"the times must be in exactly one of these sets of columns: {expected}. Found {found}"
        )
    covariates = frame.drop(columns=list(headers.values()))
    if from_file:
        covariates = pd.DataFrame({name: _typed(covariates[name]) for name in covariates}, index=frame.index)
    columns = {name: frame[header] for name, header in headers.items()}
    try:
        data = _assemble(columns, layout, covariates)
    except DataError as error:
        shown = {name: str(header) for name, header in headers.items()}
        shown["t"] = shown["times"] = shown[layout[1 if len(layout) > 2 else 0]]
        raise error._relabelled(frame.index, shown) from None
    data._labels = frame.index
    return data


def _headers(frame: pd.DataFrame) -> dict[str, Any]:
    """The table's own header for each reserved name that it has."""
    if frame.columns.has_duplicates:
        raise DataError(f"column {frame.columns[frame.columns.duplicated()][0]!r} appears twice")
    headers: dict[str, Any] = {}
    for header in frame.columns:
        name = re.sub(r"[\s-]+", "_", str(header).strip().lower())
        if name in headers:
            raise DataError(f"columns {headers[name]!r} and {header!r} both mean {name}")
        if name in _RESERVED:
            headers[name] = header
    if "event" in headers and "censored" in headers:
        raise DataError("give an event column or a censored column, not both")
    for header in frame.columns.drop(list(headers.values())):
        stem = re.sub(r"\s*[(\[].*|\W+$", "", str(header).strip().lower())
        meaning = stem if stem in _RESERVED else _LOOKALIKES.get(stem)
        if meaning and not headers.keys() & meaning.split():
            raise DataError(
                f"column {header!r} is ambiguous: if it is the {meaning} column, name it so; "
                "if it is a covariate, give it another name"
            )
    return headers


def _assemble(columns: dict[str, pd.Series], layout: tuple[str, ...], covariates: pd.DataFrame) -> LifeData:
    checks = Checks()
    numbers = {
        name: checks.numbers(_flags(cells) if name in ("event", "censored") else cells, name)
        for name, cells in columns.items()
        if name != "cause"
    }
    checks.raise_any()
    if "upper" in layout and "peak" not in layout:
        # Only an empty cell opens the upper end: "nan" may as well be a failed measurement.
        open_end = columns["upper"].isna().to_numpy()
        if "core_upper" in layout:
            open_core = open_end & columns["core_upper"].isna().to_numpy()
            numbers["core_upper"][open_core] = np.inf
            open_end = open_end & np.isinf(numbers["core_upper"])
        numbers["upper"][open_end] = np.inf
    times = _LAYOUTS[layout](*(numbers[name] for name in layout))

    censored = None
    flag = next((name for name in ("event", "censored") if name in numbers), None)
    if flag:
        checks.refuse(~np.isin(numbers[flag], (0, 1)), flag, "must be 0 or 1")
        censored = numbers[flag] == (flag == "censored")
        checks.refuse(
            ~censored & np.isinf(times.cut(1)[1]), flag, "says failed, but the time has no upper end"
        )
    checks.raise_any()
    return LifeData(
        times, numbers.get("count"), censored, columns.get("cause"), numbers.get("entry"), covariates
    )


def _flags(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    return cells.astype(object).map(lambda cell: _FLAG_WORDS.get(str(cell).lower(), cell))


def _typed(cells: pd.Series) -> pd.Series:
    """A file's column as numbers if every cell is one, or else as its text."""
    try:
        numbers = pd.to_numeric(cells)
    except ValueError:
        return cells
    # Whole labels stay whole beside an empty cell.
    return numbers.convert_dtypes() if numbers.isna().any() else numbers
