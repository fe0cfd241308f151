"""A sample as one matrix of floats, prepared once for the kernel.

The matrix has a column for each row of data. Most fields are in evaluation order: first the distinct
rows, grouped by kind so that loops over them vectorise, then their repeats. It does not depend on the
family, and being one array it can sit in a `pm.Data` and be replaced. It is never saved.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylife.data.lifedata import LifeData
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.gauss import NODES, WIDEST, gauss_rules

# Fields in the data's order.
TYPICAL = 0  # a plain number that stands for the row
COUNT = 1
COLUMN = 2  # the column that describes the row, shared by its ties
SEAL = 3  # made of the table's length and the position, so that a slice or a shuffle shows
# Fields in evaluation order.
KIND = 4
RUN_END = 5  # the column at which the next kind starts
RUNNING = 6  # 1 if the unit was still running at a fuzzy time
LOG_AREA = 7
HALF_WIDTH = 8  # of the support, in log time; inf if there is no Gauss rule
ENTRY = 9  # 0 if the unit was watched from the start
SIDES = 10  # two fields
LOG_TIMES = SIDES + 2  # the rule's nodes; an exact time is the first
TIMES = LOG_TIMES + NODES
WEIGHTS = TIMES + NODES
KNOTS = WEIGHTS + NODES  # the levels, then the lower ends, then the upper ends

EXACT, RULED, GENERAL, REPEAT = range(4)

_CHUNK = 2048  # rows whose rules are built together; their work arrays fit in the cache


def pack(
    data: LifeData, marks: NDArray[np.bool_] | None = None, kinds: NDArray[np.intp] | None = None
) -> Floats:
    """The kernel's table for a sample. It ends with `marks`, (fields, rows).

    Rows are ties only if they have the same marks and are of the same kind.
    """
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    times, running = _events(data)
    marks = np.empty((0, len(data)), bool) if marks is None else marks
    first, twin = _ties(times, running, entry, *marks, *([] if kinds is None else [kinds]))
    times, running, entry = times[first], running[first], entry[first]

    lower, upper = times._lower[:, 0], times._upper[:, 0]
    with np.errstate(all="ignore"):
        half_width = np.log1p((upper - lower) / lower) / 2
    has_rule = (lower > 0) & (upper > lower) & (half_width <= WIDEST) & (times._sides < GAUSSIAN).all(axis=1)
    has_rule &= entry <= lower
    kind = np.select([(lower == upper) & (lower > 0), has_rule & ~running], [EXACT, RULED], GENERAL)
    order = np.argsort(kind, kind="stable")
    times, kind, has_rule = times[order], kind[order], has_rule[order]

    levels = times._levels.shape[1]
    table = np.zeros((KNOTS + 3 * levels + len(marks), len(data)))
    table[KNOTS + 3 * levels :, : len(first)] = marks[:, first[order]]
    table[TYPICAL], table[COUNT], table[COLUMN] = data._typical(), data.count, np.argsort(order)[twin]
    table[SEAL], table[KIND] = _seal(len(data)), REPEAT
    distinct = table[: KNOTS + 3 * levels, : len(first)]
    distinct[KIND], distinct[RUN_END] = kind, np.searchsorted(kind, kind, side="right")
    distinct[RUNNING], distinct[ENTRY] = running[order], entry[order]
    distinct[HALF_WIDTH] = np.where(has_rule, half_width[order], np.inf)
    distinct[SIDES : SIDES + 2] = times._sides.T
    for field, values in zip(knots(distinct), (times._levels, times._lower, times._upper), strict=True):
        field[:] = values.T
    with np.errstate(divide="ignore"):
        distinct[LOG_AREA] = np.log(times._area())
        if len(late := np.flatnonzero(distinct[RUNNING] * distinct[ENTRY])):
            distinct[LOG_AREA, late] = np.log(times[late]._area(distinct[ENTRY, late]))
    points = np.flatnonzero(kind == EXACT)
    distinct[TIMES, points] = times._lower[points, 0]
    distinct[LOG_TIMES, points] = np.log(times._lower[points, 0])
    ruled = np.flatnonzero(has_rule)
    for start in range(0, len(ruled), _CHUNK):
        chunk = ruled[start : start + _CHUNK]
        distinct[LOG_TIMES:KNOTS, chunk] = np.concatenate(gauss_rules(times[chunk]))
    return table


def knots(table: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels, lower ends and upper ends, each with a row for every level. Also takes a tensor."""
    levels = (table.shape[0] - KNOTS) // 3
    return (
        table[KNOTS : KNOTS + levels],
        table[KNOTS + levels : KNOTS + 2 * levels],
        table[KNOTS + 2 * levels :],
    )


def merge_ties(table: Floats) -> Floats:
    """The table of the distinct rows alone, in evaluation order, with the counts of ties added up."""
    column = table[COLUMN].astype(np.intp)
    counts = np.bincount(column, table[COUNT])
    merged = table[:, : len(counts)].copy()
    merged[TYPICAL, column] = table[TYPICAL]
    merged[COUNT], merged[COLUMN], merged[SEAL] = counts, np.arange(len(counts)), _seal(len(counts))
    return merged


def unmarked(merged: Floats, marks: int) -> tuple[Floats, NDArray[np.intp]]:
    """A table without ties, less its marks and the ties that this makes; and where each tied run began."""
    table = merged[:-marks]
    firsts = np.flatnonzero(np.append(True, (table[RUNNING:, 1:] != table[RUNNING:, :-1]).any(axis=0)))
    table = np.ascontiguousarray(table[:, firsts])
    table[COUNT], table[COLUMN], table[SEAL] = 1, np.arange(len(firsts)), _seal(len(firsts))
    table[RUN_END] = np.searchsorted(table[KIND], table[KIND], side="right")
    return table, firsts


def memberships(table: Floats) -> FuzzyArray:
    """The fuzzy numbers of a table without ties."""
    levels, lower, upper = knots(table)
    return FuzzyArray(levels.T, lower.T, upper.T, table[SIDES : SIDES + 2].T)


def is_whole(table: Floats) -> bool:
    """Whether a matrix is as `pack` left it. The kernel indexes by its fields, so it must be. Compilable."""
    fields, rows = table.shape
    if fields < KNOTS + 6 or (fields - KNOTS) % 3 or not rows:
        return False
    whole = True
    for i in range(rows):
        whole &= table[SEAL, i] == rows + i + 0.5
    return whole


def _seal(rows: int) -> Floats:
    return np.arange(rows + 0.5, 2 * rows, dtype=np.float64)


def _events(data: LifeData) -> tuple[FuzzyArray, NDArray[np.bool_]]:
    """Each row's membership, and whether it is a time of last sighting rather than of failure."""
    times = data.times
    # Still running at an exact t is the same as failing somewhere in [t, inf).
    beyond = data.censored & (times._lower[:, 0] == times._upper[:, 0])
    upper = np.where(beyond[:, None], np.inf, times._upper)
    running = data.censored & np.isfinite(upper[:, -1])
    return FuzzyArray(times._levels, times._lower, upper, times._sides), running


def _ties(times: FuzzyArray, *flags: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One row from each group of equal rows, and each row's group."""
    fields = [*times._lower.T, *times._upper.T, *times._levels.T, *times._sides.T, *flags]
    keys = [field for field in fields if (field != field[0]).any()] or fields[:1]
    order = np.lexsort(keys[::-1])
    starts_group = np.append(True, np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0))
    group = np.empty(len(order), np.intp)
    group[order] = np.cumsum(starts_group) - 1
    return order[starts_group], group
