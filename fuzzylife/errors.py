"""What the library raises and warns."""

import datetime
import re
from collections.abc import Callable, Hashable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_SHOWN = 10


class Fault(NamedTuple):
    """One bad cell."""

    row: Hashable
    column: str
    reason: str


class DataError(ValueError):
    """The data cannot be used. `faults` has the row, column and reason of the first bad cells."""

    def __init__(self, message: str, faults: Sequence[Fault] = (), total: int = 0) -> None:
        super().__init__(message)
        self.faults = tuple(faults)
        self._total = total


class NoEstimateError(RuntimeError):
    """The estimate does not exist, or was not found. The message says why, and what to do."""


class FitWarning(UserWarning):
    """A fit finished, but its numbers need care."""


class Checks:
    """Collects bad cells, so that one error reports several."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._total = 0

    def refuse(self, bad: ArrayLike, column: str, reason: str | Callable[[Any], str]) -> None:
        """Note the cells where `bad` holds. A callable `reason` is given the cell's index."""
        where = np.argwhere(bad)
        self._total += len(where)
        for cell in where[:MOST_SHOWN].tolist():
            row = tuple(cell) if len(cell) > 1 else cell[0] if cell else 0
            index = row if cell else ()
            self._faults.append(Fault(row, column, reason if isinstance(reason, str) else reason(index)))

    def numbers(self, values: Any, column: str) -> NDArray[np.float64]:
        """A float copy of `values`. Cells that are not numbers are noted; missing ones become NaN."""
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        cells = without_clocks(values, f"column {column!r}")
        try:
            return cells.astype(np.float64)
        except (TypeError, ValueError):
            import pandas as pd

            cells = cells.astype(object)
            numbers = np.asarray(pd.to_numeric(cells.ravel(), errors="coerce"), float).reshape(cells.shape)
            words = np.isnan(numbers) & ~pd.isna(cells)
            self.refuse(words, column, lambda i: _not_a_number(str(cells[i])))
            return numbers

    def any(self) -> bool:
        return bool(self._faults)

    def raise_any(self, labels: Any = None) -> None:
        """Raise the faults noted so far, naming rows by `labels` if given, or else by position."""
        if self._faults:
            faults = sorted(self._faults, key=lambda fault: np.ravel(np.array(fault.row)).tolist())
            error = error_listing(faults[:MOST_SHOWN], self._total)
            raise error if labels is None else relabelled(error, labels, {})


def error_listing(faults: Sequence[Fault], total: int) -> DataError:
    """With a line for each of these, which are the first of `total`."""
    lines = [f"row {row}, column {column!r}: {reason}" for row, column, reason in faults]
    if total > len(faults):
        lines.append(f"and {total - len(faults)} more")
    return DataError("\n".join(lines), faults, total)


def relabelled(error: DataError, rows: Any, columns: dict[str, str]) -> DataError:
    """The same faults, under the row and column names of the user's own table."""
    if not error.faults:
        return error
    faults = [Fault(_plain(rows[row]), columns.get(column, column), why) for row, column, why in error.faults]
    return error_listing(faults, error._total)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def is_clock_value(value: Any) -> bool:
    """Whether it is a date or a duration. pandas' own derive from Python's."""
    return isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64)


def is_real(value: Any) -> bool:
    """Whether it is a real number. NumPy's durations claim to be."""
    return isinstance(value, Real) and not is_clock_value(value)


def without_clocks(values: Any, name: str) -> NDArray[Any]:
    """As an array, unless they are dates or durations, which NumPy would turn into counts of some tick."""
    cells = np.asarray(values)
    if cells.dtype.kind == "c":
        raise DataError(f"{name} holds {cells.dtype} values: give plain numbers, in one unit")
    if cells.dtype.kind in "mM" or (cells.dtype.kind == "O" and any(map(is_clock_value, cells.flat))):
        raise DataError(
            f"{name} holds dates or durations: give plain numbers, in one unit, "
            "as in durations / pd.Timedelta(hours=1)"
        )
    return cells


def plain_numbers(values: Any, name: str) -> NDArray[np.float64]:
    """A float copy of a user's times."""
    return without_clocks(values, name).astype(np.float64)


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and is_real(value)) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    """The choice that `value` spells, in any case and with _ for -."""
    for choice in choices:
        if str(value).lower().replace("_", "-") == choice.lower():
            return choice
    raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices).lower()}")


def _not_a_number(text: str) -> str:
    punctuated = re.fullmatch(r"\d[\d\s,.']*", text)
    hint = ": use a decimal point, and nothing between thousands" if punctuated else ""
    return f"{text[:40]!r} is not a number{hint}"
