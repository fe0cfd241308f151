"""The levels of a group, such as a lot, from one column or from several."""

from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.columns import levels_in, places_among
from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.errors import Checks, DataError
from fuzzylife.typedefs import Indices

_MOST_NAMED = 20


class Grouping:
    """With several columns, a level is each combination of their values that some row has."""

    def __init__(self, data: LifeData, columns: tuple[str, ...]) -> None:
        self._levels = [levels_of(data, name) for name in columns]
        self.columns, self.name = columns, ":".join(columns)
        self._cells = pd.MultiIndex.from_arrays(self._codes(data.covariates, "")).unique().sort_values()
        each = [own[self._cells.get_level_values(k)] for k, own in enumerate(self._levels)]
        self.labels: list[Any] = list(map(_joined, *each)) if columns[1:] else each[0].tolist()

    def _codes(self, table: pd.DataFrame, remedy: str) -> list[Indices]:
        return [
            places_of(own, table[name], remedy) for name, own in zip(self.columns, self._levels, strict=True)
        ]

    def places(self, table: pd.DataFrame, remedy: str) -> Indices:
        """Each row's level. The `remedy` is for one that the fit has not seen."""
        places = self._cells.get_indexer(pd.MultiIndex.from_arrays(self._codes(table, remedy)))
        if (places < 0).any():
            row = table.iloc[int(places.argmin())]
            raise ValueError(f"the fit has no {self.name} {_joined(*row[list(self.columns)])}. {remedy}")
        return np.asarray(places)


def _joined(*values: Any) -> str:
    return ":".join(map(str, values))


def column(data: LifeData, name: str) -> pd.Series:
    table, checks = data.covariates, Checks()
    if not isinstance(name, str) or name not in table:
        raise DataError(
            f"the data have no covariate {name!r}: they have {', '.join(map(repr, table)) or 'none'}"
        )
    if table[name].ndim > 1:
        raise DataError(f"column {name!r} appears twice")
    checks.refuse(table[name].isna(), name, "the value is missing")
    checks.raise_any(row_labels(data))
    return table[name]


def levels_of(data: LifeData, name: str) -> pd.Index:
    """A column's distinct values, in order, with whole numbers as such."""
    values = levels_in(column(data, name)).tolist()
    return pd.Index([int(x) if isinstance(x, float) and x.is_integer() else x for x in values], dtype=object)


def places_of(levels: pd.Index, values: Any, remedy: str) -> Indices:
    places = places_among(levels, values)
    if (places < 0).any():
        known = ", ".join(map(str, levels[:_MOST_NAMED])) + ", …" * (len(levels) > _MOST_NAMED)
        raise ValueError(
            f"the fit has no level {list(values)[int(places.argmin())]!r}: it has {known}. {remedy}"
        )
    return places
