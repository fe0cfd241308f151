"""Rows that are alike, and so are evaluated once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.typedefs import Flags, Indices


def ties(times: Knots, *flags: NDArray[Any]) -> tuple[Indices, Indices]:
    """One row from each group of equal rows, and each row's group."""
    fields = [*times.lower.T, *times.upper.T, *times.levels.T, *times.sides.T, *flags]
    varying = (field for field in fields if (field != field[0]).any())
    keys = [next(varying, fields[0])]
    # The first often tells all rows apart, and sorts much faster alone.
    order = np.argsort(keys[0])
    starts_group = _changes(keys, order)
    if not starts_group.all():
        keys += varying
        order = np.lexsort(keys[::-1])
        starts_group = _changes(keys, order)
    group = np.empty(len(order), np.intp)
    group[order] = np.cumsum(starts_group) - 1
    return order[starts_group], group


def _changes(keys: Sequence[NDArray[Any]], order: Indices) -> Flags:
    """Whether each row, in that order, differs from the one before."""
    changes = np.arange(len(order)) == 0
    for key in keys:
        ordered = key[order]
        changes[1:] |= ordered[1:] != ordered[:-1]
    return changes
