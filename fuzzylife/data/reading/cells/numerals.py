"""Numbers as locales write them. One decimal mark serves a whole table."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.errors import Checks, one_of, without_clocks
from fuzzylife.typedefs import Floats

_GAP = "[ '’\u00a0\u2009\u202f]"
# A number, by its decimal mark: the other mark, or a gap, may stand between thousands.
_FORMS = {
    mark: re.compile(
        rf"[-+−]?(?:[1-9]\d{{0,2}}(?:(?:[{other}]|{_GAP})\d{{3}})+|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_INFINITE = ("inf", "+inf", "infinity", "∞", "-inf")
# What R, Minitab and spreadsheets write for a value that is absent.
# Not "nan", which may as well be a measurement that failed.
PLACEHOLDERS = ("NA", "N/A", "na", "n/a", "#N/A", "*")


class Numerals:
    """Reads texts, once it has learned the decimal mark from them or been told it.

    If nothing shows the mark, 1.234 is taken as decimal unless `wary`; 1,234 never is.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None, wary: bool = False) -> None:
        self._marks = [".", ","] if decimal is None else [one_of(decimal, "decimal", (".", ","))]
        self.wary, self._witness, self.is_sure = wary, "", decimal is not None
        found = self._marks
        for text in texts if decimal is None else ():
            if ("," in text or "." in text) and len(marks := self._allowing(text.removesuffix("k"))) == 1:
                found, self._witness, self.is_sure = marks, f", as in {text!r}", not text.endswith("k")
                if self.is_sure:
                    break
        self._marks = found

    @property
    def mark(self) -> str | None:
        return self._marks[0] if len(self._marks) == 1 else None

    def _allowing(self, text: str) -> list[str]:
        return [mark for mark in self._marks if len(text) < 400 and _FORMS[mark].fullmatch(text)]

    def value(self, text: str, has_k: bool = False) -> float:
        """Raises a ValueError that says why a text is no number."""
        marks = self._allowing(text)
        # A number with a k neither settles the mark of the others, nor has to share it.
        is_open = marks and not (self.is_sure or has_k) and str(self.mark) in text
        if is_open or (has_k and not marks):
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text[:400])]
        if not marks:
            if text.lower() in _INFINITE:
                return float(text.replace("∞", "inf"))
            if is_numeral(text):
                raise ValueError(
                    f"{text!r} does not have this table's decimal mark, {self.mark!r}{self._witness}"
                )
            raise ValueError(f"{text[:40]!r} is not a number")
        values = [
            float(re.sub(rf"[^-+\deE{mark}]", "", text.replace("−", "-")).replace(mark, "."))
            for mark in marks
        ]
        if values[0] != values[-1] and ("," in text or self.wary):
            raise ValueError(
                f"{text!r} may be {values[0]:.15g} or {values[-1]:.15g}: give the decimal mark with decimal="
            )
        if np.isinf(values[0]):
            raise ValueError(f"{text[:40]!r} is too large")
        return values[0]

    def plain(self, cells: Any) -> Any:
        """The cells as floats at NumPy's speed, if that surely reads them as `value` would; else None."""
        if self.mark == "," or (self.wary and not self.is_sure):
            return None
        try:
            values = cells.astype(float)
        except (TypeError, ValueError, OverflowError):
            return None
        odd = {cell for cell in cells[~np.isfinite(values)] if isinstance(cell, str)}
        return values if all(cell.lower() in _INFINITE for cell in odd) else None


def is_numeral(text: str) -> bool:
    return len(text) < 400 and any(form.fullmatch(text) for form in _FORMS.values())


def without_placeholders(cells: pd.Series) -> pd.Series:
    return cells.mask(cells.isin(PLACEHOLDERS)) if cells.dtype.kind == "O" else cells


def as_floats(cells: pd.Series) -> Any:
    """At NumPy's speed, if every cell is a plain number or empty; else None."""
    if cells.dtype.kind in "mMc":
        return None
    try:
        return cells.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError, OverflowError):
        return None


def rough_numbers(cells: pd.Series) -> Any:
    """For judging a column, not for reading it: NaN where a cell is no plain number."""
    if (numbers := as_floats(cells)) is not None:
        return numbers
    codes, distinct = pd.factorize(cells.astype(str))
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object).str.replace(",", "."), errors="coerce")
    return np.append(numbers.to_numpy(float, na_value=np.nan), np.nan)[codes]


def holds_numbers(cells: pd.Series) -> bool:
    """Judged by most of the cells that are filled."""
    return bool(2 * (~np.isnan(rough_numbers(cells))).sum() > without_placeholders(cells).notna().sum())


def holds_counts(cells: pd.Series) -> bool:
    numbers = rough_numbers(cells)
    filled = numbers[~np.isnan(numbers)]
    return holds_numbers(cells) and bool(
        (np.isfinite(filled) & (filled >= 0) & (filled == np.floor(filled))).all()
    )


def in_turn(numbers: Floats) -> bool:
    """Whether they merely number the rows."""
    filled = np.sort(numbers[np.isfinite(numbers)])
    return len(filled) > 2 and bool((np.diff(filled) == 1).all())


def plain_floats(cells: pd.Series, numerals: Numerals) -> Floats | None:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True)
    if cells.dtype.kind in "mMc":
        without_clocks(cells, f"column {cells.name!r}")
    values = cells.to_numpy(object, na_value=np.nan)
    return None if {bool, np.timedelta64, np.datetime64} & set(map(type, values)) else numerals.plain(values)


def numbers_of(cells: pd.Series, role: str, numerals: Numerals, checks: Checks) -> Floats:
    """NaN where a cell is empty. One that is no number is noted."""
    if (plain := plain_floats(cells, numerals)) is not None:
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
