"""A sample as one matrix of floats, prepared once for the kernel.

The matrix has a column for each row of data. Most fields are in evaluation order: first the distinct
rows, grouped by kind so that loops over them vectorise, then their repeats. It does not depend on the
family, and being one array it can sit in a `pm.Data` and be replaced. It is never saved.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.fuzzy.array import knots_of
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.gauss import NODES, WIDEST, gauss_rules
from fuzzylife.typedefs import Flags, Floats, Indices

# Fields in the data's order.
TYPICAL = 0  # a plain number that stands for the row
COUNT = 1
COLUMN = 2  # the column that describes the row, shared by its ties
SEAL = 3  # made of the table's length and the position, so that a slice or a shuffle shows
# Fields in evaluation order.
KIND = 4
RUN_END = 5  # the column at which the next kind starts
RUNNING = 6  # 1 if the unit was still running at a fuzzy time
LOG_AREA = 7  # of a running unit, or a row with a rule
HALF_WIDTH = 8  # of the support, in log time; inf if there is no Gauss rule
ENTRY = 9  # 0 if the unit was watched from the start
SIDES = 10  # two fields
LOG_ENDS = SIDES + 2  # two fields: of the support, where they are above 0
LOG_TIMES = LOG_ENDS + 2  # the rule's nodes; an exact time is the first
TIMES = LOG_TIMES + NODES
WEIGHTS = TIMES + NODES
KNOTS = WEIGHTS + NODES  # the levels, then the lower ends, then the upper ends

# An interval is FLAT, or RULED_FLAT if it has a Gauss rule too. A narrow one is only RULED.
EXACT, RULED, RULED_FLAT, FLAT, GENERAL, REPEAT = range(6)

_NARROW = 0.01  # a half-width, below which a difference of tails may cancel
_CHUNK = 2048  # rows described together; their work arrays fit in the cache


def pack(data: LifeData, marks: Flags | None = None) -> Floats:
    """The kernel's table for a sample. It ends with `marks`, (fields, rows)."""
    return with_repeats(data, *merge(data, marks))


def merge(
    data: LifeData,
    marks: Flags | None = None,
    kinds: Indices | None = None,
    flat_rules: bool = True,
) -> tuple[Floats, Indices]:
    """The table of the distinct rows alone, with the counts of ties added up; and each row's column there.

    Rows are ties only if they have the same marks and are of the same kind. A law with an `exposure` needs
    no `flat_rules`.
    """
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    times, running = _events(data)
    marks = np.empty((0, len(data)), bool) if marks is None else marks
    first, twin = _ties(times, running, entry, *marks, *([] if kinds is None else [kinds]))

    lower, upper = times.outer_lower, times.outer_upper
    with np.errstate(all="ignore"):
        half_width = np.log1p((upper - lower) / lower) / 2
    bounded = np.maximum(*times.sides.T) < GAUSSIAN
    has_rule = (lower > 0) & (upper > lower) & (half_width <= WIDEST) & bounded & (entry <= lower)
    flat = (lower == times.core_lower) & (upper == times.core_upper) & bounded & ~running
    flat &= (upper > 0) & ((lower <= 0) | (half_width > _NARROW)) & ((entry == 0) | (entry <= lower))
    has_rule &= flat_rules | ~flat
    kind = np.select(
        [(lower == upper) & (lower > 0), flat & has_rule, has_rule & ~running, flat],
        [EXACT, RULED_FLAT, RULED, FLAT],
        GENERAL,
    ).astype(np.int8)
    order, column = np.argsort(kind[first], kind="stable"), np.empty(len(first), np.intp)
    column[order] = np.arange(len(first))
    chosen, column = first[order], column[twin]

    fields = KNOTS + 3 * times.levels.shape[1]
    table = np.zeros((fields + len(marks), len(first)))
    table[COUNT], table[COLUMN], table[SEAL] = (
        np.bincount(column, data.count),
        np.arange(len(first)),
        _seal(len(first)),
    )
    table[TYPICAL], table[KIND], table[fields:] = typical_times(data)[chosen], kind[chosen], marks[:, chosen]
    table[RUN_END] = np.cumsum(np.bincount(kind[chosen]))[kind[chosen]]
    table[RUNNING], table[ENTRY] = running[chosen], entry[chosen]
    table[HALF_WIDTH] = np.where(has_rule, half_width, np.inf)[chosen]
    times = times[chosen]
    table[SIDES : SIDES + 2] = times.sides.T
    for field, values in zip(knots(table[:fields]), (times.levels, times.lower, times.upper), strict=True):
        field[:] = values.T
    _derive(table[:fields])
    return table, column


def _derive(table: Floats) -> None:
    """Fill the fields that follow from the knots, for the rows that need them."""
    times, has_rule = memberships(table), table[HALF_WIDTH] < np.inf
    for field, ends in enumerate((times.outer_lower, times.outer_upper), LOG_ENDS):
        np.log(ends, out=table[field], where=ends > 0)
    points = slice(np.count_nonzero(table[KIND] == EXACT))
    table[TIMES, points], table[LOG_TIMES, points] = times.lower[points, 0], table[LOG_ENDS, points]
    wanted = has_rule | (table[RUNNING] == 1)
    for start in range(0, len(times), _CHUNK):
        if wanted[chunk := slice(start, start + _CHUNK)].any():
            with np.errstate(divide="ignore"):
                table[LOG_AREA, chunk] = np.log(times[chunk].area())
        if has_rule[chunk].any():
            ruled = chunk if has_rule[chunk].all() else start + np.flatnonzero(has_rule[chunk])
            for field, values in zip((LOG_TIMES, TIMES, WEIGHTS), gauss_rules(times[ruled]), strict=True):
                table[field : field + NODES, ruled] = values
    if len(late := np.flatnonzero(table[RUNNING] * table[ENTRY])):
        with np.errstate(divide="ignore"):
            table[LOG_AREA, late] = np.log(times[late].area(table[ENTRY, late]))


def with_repeats(data: LifeData, merged: Floats, column: Indices) -> Floats:
    """The table of every row, from what `merge` gave."""
    table = np.zeros((len(merged), len(data)))
    table[TYPICAL], table[COUNT], table[COLUMN] = typical_times(data), data.count, column
    table[SEAL], table[KIND] = _seal(len(data)), REPEAT
    table[KIND:, : merged.shape[1]] = merged[KIND:]
    return table


def knots(table: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels, lower ends and upper ends, each with a row for every level. Also takes a tensor."""
    levels = (table.shape[0] - KNOTS) // 3
    return (
        table[KNOTS : KNOTS + levels],
        table[KNOTS + levels : KNOTS + 2 * levels],
        table[KNOTS + 2 * levels :],
    )


def unmarked(merged: Floats, marks: int) -> tuple[Floats, NDArray[np.intp]]:
    """A table without ties, less its marks and the ties that this makes; and where each tied run began."""
    table = merged[:-marks]
    firsts = np.flatnonzero(np.append(True, (table[RUNNING:, 1:] != table[RUNNING:, :-1]).any(axis=0)))
    table = np.ascontiguousarray(table[:, firsts])
    table[COUNT], table[COLUMN], table[SEAL] = 1, np.arange(len(firsts)), _seal(len(firsts))
    table[RUN_END] = np.searchsorted(table[KIND], table[KIND], side="right")
    return table, firsts


def memberships(table: Floats) -> Knots:
    """The fuzzy numbers of a table without ties."""
    levels, lower, upper = knots(table)
    return Knots(levels.T, lower.T, upper.T, table[SIDES : SIDES + 2].T)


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


def _events(data: LifeData) -> tuple[Knots, Flags]:
    """Each row's membership, and whether it is a time of last sighting rather than of failure."""
    times = knots_of(data.times)
    # Still running at an exact t is the same as failing somewhere in [t, inf).
    beyond = data.censored & times.is_exact
    upper = np.where(beyond[:, None], np.inf, times.upper)
    running = data.censored & np.isfinite(upper[:, -1])
    return times.with_ends(upper=upper), running


def _ties(times: Knots, *flags: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One row from each group of equal rows, and each row's group."""
    fields = [*times.lower.T, *times.upper.T, *times.levels.T, *times.sides.T, *flags]
    keys = [field for field in fields if (field != field[0]).any()] or fields[:1]
    for used in keys[:1], keys:  # the first often tells all rows apart, and sorts much faster alone
        order = np.lexsort(used[::-1]) if len(used) > 1 else np.argsort(used[0])
        starts_group = np.append(True, np.any([key[order[1:]] != key[order[:-1]] for key in used], axis=0))
        if starts_group.all():
            break
    group = np.empty(len(order), np.intp)
    group[order] = np.cumsum(starts_group) - 1
    return order[starts_group], group
