"""What a covariate holds, judged by its values and not by how they are stored."""

from decimal import Decimal
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.errors import Checks, DataError, is_clock_value

# A flag is true or false, and a clock holds dates or durations.
Kind = Literal["integer", "number", "flag", "category", "clock"]


class Column(NamedTuple):
    """A column's kind at the fit, to which the covariates of every prediction are held."""

    name: str
    kind: Kind
    levels: pd.Index | None = None  # a category's, in order
    ordered: bool = False  # whether that order is the user's own, for comparisons

    @classmethod
    def of(cls, name: str, cells: pd.Series) -> "Column":
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return cls(name, "category", cells.cat.categories, bool(cells.cat.ordered))
        if cells.dtype.kind == "O" and all(map(_is_number, _distinct(cells, name))):
            return cls(name, "integer" if pd.api.types.infer_dtype(cells) == "integer" else "number")
        kinds: dict[str, Kind] = {"i": "integer", "u": "integer", "f": "number", "b": "flag"}
        if cells.dtype.kind in "mMc":
            return cls(name, "clock" if cells.dtype.kind != "c" else "number")
        if cells.dtype.kind in kinds:
            return cls(name, kinds[cells.dtype.kind])
        return cls(name, "category", levels_in(cells))

    def read(self, cells: pd.Series, labels: Any) -> pd.Series:
        """The cells in this kind's one form: int64, float64, bool, objects, or pandas' clocks."""
        cells, checks = cells.reset_index(drop=True).rename(self.name), Checks()
        if self.kind == "category":
            return self._as_levels(cells)
        if self.kind == "clock":
            if cells.dtype.kind in "biuf":
                raise DataError(f"{self.name!r} held dates or durations at the fit, not plain numbers")
            return cells.infer_objects()
        numbers = checks.numbers(cells, self.name)
        if self.kind == "flag":
            checks.refuse((numbers != 0) & (numbers != 1), self.name, "the value must be true or false")
        checks.raise_any(labels)
        if self.kind == "integer" and (numbers % 1 == 0).all() and (np.abs(numbers) < 2**63).all():
            # Not through floats, which would merge long serial numbers.
            whole = cells if pd.api.types.infer_dtype(cells) == "integer" else numbers
            return pd.Series(np.asarray(whole, np.int64), name=self.name)
        return pd.Series(numbers != 0 if self.kind == "flag" else numbers, name=self.name)

    def _as_levels(self, cells: pd.Series) -> pd.Series:
        """Each cell as the level that it means. One that means none is left for its use to judge."""
        assert self.levels is not None
        places = places_among(self.levels, cells)
        if (places >= 0).all():
            return pd.Series(pd.Categorical.from_codes(places, self.levels, self.ordered), name=self.name)
        if self.ordered:
            raise unseen_level(self.name, cells[places < 0].iloc[0], self.levels)
        return cells.astype(object).where(places < 0, self.levels.to_numpy(object)[places])


def levels_in(cells: pd.Series) -> pd.Index:
    """The values that some row has: in a categorical's own order, or else sorted."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.remove_unused_categories().cat.categories
    _distinct(cells, str(cells.name))
    return pd.Categorical(cells.astype(object) if cells.dtype.kind == "O" else cells).categories


def places_among(levels: pd.Index, values: Any) -> NDArray[np.intp]:
    """Each value's place among the levels, or -1.

    2, 2.0 and "2" are one level, as the command has only text, and a saved fit keeps other labels as text.
    """
    codes, distinct = pd.factorize(np.fromiter(values, object))
    by_value = {level: k for k, level in enumerate(levels)}
    by_text = {_text(level): k for k, level in enumerate(levels)}
    found = [by_value.get(value, by_text.get(_text(value), -1)) for value in distinct]
    return np.array([*found, -1])[codes]


def unseen_level(name: str, value: Any, levels: pd.Index) -> DataError:
    known = ", ".join(map(shown_level, levels[:20])) + ", …" * (len(levels) > 20)
    return DataError(f"{name} = {shown_level(value)} is a level that the fit has not seen: it has {known}")


def shown_level(level: Any) -> str:
    return repr(str(level)) if isinstance(level, str) else _text(level)


def refuse_spoilt_numbers(cells: pd.Series, name: str, labels: Any) -> None:
    """One stray word would turn a column of numbers into as many categories."""
    if cells.dtype.kind != "O" or isinstance(cells.dtype, pd.CategoricalDtype):
        return
    words, checks = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").isna(), Checks()
    if words.to_numpy().mean() <= 0.5:
        strays = pd.to_numeric(cells.astype(object), errors="coerce").isna().to_numpy()
        checks.refuse(
            strays if strays.any() else np.arange(len(cells)) == 0,
            name,
            lambda i: f"{cells.iloc[i]!r} is text, among numbers: mend it, or write C({name}) for categories",
        )
    checks.raise_any(labels)


def _distinct(cells: pd.Series, name: str) -> Any:
    try:
        return cells.unique()
    except TypeError:
        raise DataError(f"column {name!r} holds lists or the like: give one value in each row") from None


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not is_clock_value(cell)


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)
