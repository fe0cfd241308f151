"""From a table's columns to LifeData."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from fuzzylife.data.files.grid import read_cells
from fuzzylife.data.flags import censored_in
from fuzzylife.data.headers import LAYOUTS, TIME_ROLES, Headers
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.numerals import Numerals
from fuzzylife.data.words import corners_of, numbers_in
from fuzzylife.errors import MOST_SHOWN, Checks, DataError, Fault, without_clocks
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.constructors import exact, interval, trapezoidal, triangular
from fuzzylife.limits import within_limit

_CONSTRUCTORS: dict[tuple[str, ...], Callable[..., FuzzyArray]] = dict(
    zip(LAYOUTS, (exact, interval, triangular, trapezoidal), strict=True)
)
_NUMERIC = (*TIME_ROLES, "count", "entry")


def read(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    columns: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    spread: float | str | None = None,
) -> LifeData:
    """Read a sample from a text table or an xlsx workbook (a path or an open file), or from a DataFrame.

    The times are in `time`, in `lower, upper`, in `lower, peak, upper` or in `lower, core_lower,
    core_upper, upper`. `count`, `event` or `censored`, `cause` and `entry` are optional, and any other
    column is a covariate. A DataError names the file's row, or the DataFrame's index label.

    Parameters
    ----------
    columns
        Roles for other headers, such as `{"Hours": "time", "status": "event", "mode": "covariate"}`.
    sheet
        A workbook's sheet, by name or by position from 0.
    encoding, decimal
        Such as "cp1250" and ",", where the file does not show them.
    spread
        For times such as "about 1000": see `fl.parse`.
    """
    names, from_file = Headers(columns), not isinstance(source, pd.DataFrame)
    if from_file and not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise TypeError(f"read takes a path, an open file or a DataFrame, not {type(source).__name__}")
    frame: pd.DataFrame
    frame, delimiter = read_cells(source, names.rate, encoding, sheet) if from_file else (source, "")
    within_limit(len(frame), "rows")
    headers = names.of(frame)
    cells = {role: frame[header] for role, header in headers.items()}
    others = frame.drop(columns=list(headers.values()))
    numerals = _numerals(cells, others, decimal, delimiter)
    covariates = _covariates(others, numerals if from_file else None)

    def build(rows: Any) -> LifeData:
        return _assemble(
            {role: each.iloc[rows] for role, each in cells.items()}, covariates.iloc[rows], numerals, spread
        )

    try:
        data = _with_every_fault(build, len(frame))
    except DataError as error:
        shown = {role: str(header) for role, header in headers.items()}
        shown["t"] = shown["times"] = next(
            shown[role] for role in ("time", "peak", "core_lower", "lower") if role in shown
        )
        raise error._relabelled(frame.index, shown) from None
    data._labels = frame.index
    return data


def as_lifedata(data: Any) -> LifeData:
    """Whatever a model accepts, as LifeData."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise TypeError(f"give the data, not their name: fl.read({data!r}) or fl.datasets.load({data!r})")
    return read(data) if isinstance(data, pd.DataFrame) else LifeData(data)


def _numerals(
    cells: dict[str, pd.Series], others: pd.DataFrame, decimal: str | None, delimiter: str
) -> Numerals:
    def texts(columns: Iterable[pd.Series]) -> Iterator[str]:
        return chain.from_iterable(numbers_in(column) for column in columns if column.dtype.kind not in "iuf")

    numerals = Numerals(texts(cells[role] for role in _NUMERIC if role in cells), decimal)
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
    raise DataError._listing(sorted(faults, key=lambda fault: int(fault.row))[:MOST_SHOWN], total)  # type: ignore[call-overload]


def _assemble(
    cells: dict[str, pd.Series], covariates: pd.DataFrame, numerals: Numerals, spread: Any
) -> LifeData:
    checks, layout = Checks(), tuple(role for role in TIME_ROLES if role in cells)
    worded = "time" in cells and _plain(cells["time"], numerals) is None
    numbers = {
        role: _numbers(cells[role], role, numerals, checks) for role in _NUMERIC[worded:] if role in cells
    }
    corners: Any = corners_of(cells["time"].to_numpy(object), numerals, spread, checks) if worded else []
    flag = next((role for role in ("event", "censored") if role in cells), "")
    censored = censored_in(cells[flag], flag, checks) if flag else None
    checks.raise_any()
    if "upper" in layout and "peak" not in layout:
        # Only an empty cell opens the upper end: "nan" may as well be a failed measurement.
        open_end = cells["upper"].isna().to_numpy()
        if "core_upper" in layout:
            numbers["core_upper"][open_end & cells["core_upper"].isna().to_numpy()] = np.inf
            open_end = open_end & np.isinf(numbers["core_upper"])
        numbers["upper"][open_end] = np.inf
    times = trapezoidal(*corners) if worded else _CONSTRUCTORS[layout](*(numbers[role] for role in layout))
    if censored is not None:
        checks.refuse(
            ~censored & np.isinf(times._upper[:, -1]), flag, "says failed, but the time has no upper end"
        )
    checks.raise_any()
    return LifeData(
        times, numbers.get("count"), censored, cells.get("cause"), numbers.get("entry"), covariates
    )


def _plain(cells: pd.Series, numerals: Numerals) -> Floats | None:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True)
    if cells.dtype.kind in "mMc":
        without_clocks(cells, f"column {cells.name!r}")
    values = cells.to_numpy(object, na_value=np.nan)
    return None if {bool, np.timedelta64, np.datetime64} & set(map(type, values)) else numerals.plain(values)


def _numbers(cells: pd.Series, role: str, numerals: Numerals, checks: Checks) -> Floats:
    """NaN where a cell is empty. One that is no number is noted."""
    if (plain := _plain(cells, numerals)) is not None:
        return plain
    codes, distinct = pd.factorize(cells)
    values, reasons = np.full(len(distinct) + 1, np.nan), {}
    for k, cell in enumerate(distinct):
        try:
            values[k] = cell if type(cell) in (int, float) else numerals.value(str(cell).strip())
        except (ValueError, OverflowError) as error:
            reasons[k] = str(error)
    checks.refuse(np.isin(codes, list(reasons)), role, lambda i: reasons[codes[i]])
    return values[codes]


def _covariates(table: pd.DataFrame, numerals: Numerals | None) -> pd.DataFrame:
    """Without a saved index or blank columns. A file's column is numbers if every cell surely is one."""
    unnamed = [name for name in table if str(name).startswith("Unnamed: ")]
    blank = [name for name in unnamed if table[name].isna().all()]
    index = [name for name in unnamed if name not in blank and name == table.columns.drop(blank)[0]]
    table = table.drop(columns=blank + index)
    if numerals is None:
        return table
    typed = {}
    for name, cells in table.items():
        checks, own = Checks(), Numerals(numbers_in(cells), numerals.mark, numerals.wary)
        values = _numbers(cells, "", own, checks)
        whole = (
            np.isfinite(values).all()
            and (values == np.floor(values)).all()
            and (np.abs(values) < 2**53).all()
        )
        typed[name] = cells if checks.any() else values.astype(np.int64) if whole else values
    return pd.DataFrame(typed, index=table.index)
