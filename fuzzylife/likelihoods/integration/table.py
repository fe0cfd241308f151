"""A sample as one matrix of floats, prepared once for the integrator. `layout.py` says what is where.

It does not depend on the law, and being one array it can sit in a `pm.Data` and be replaced. It is never saved.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.fuzzy.array import knots_of
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN
from fuzzylife.likelihoods.algebra.formula import in_order
from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.likelihoods.integration import gauss
from fuzzylife.likelihoods.integration.grid import grids
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import (
    AT_TIME,
    COLUMN,
    COUNT,
    ENTRY,
    FLAT,
    FUZZY,
    HEADER,
    KIND,
    LOG_AREA,
    MARKS,
    REPEAT,
    RUN_END,
    RUNNING,
    SEAL,
    SIDES,
    START,
    STOP,
    SURVIVED,
    TYPICAL,
    Header,
    header_of,
)
from fuzzylife.likelihoods.integration.moments import Moments
from fuzzylife.likelihoods.integration.pieces import LOG_FAINT
from fuzzylife.typedefs import Flags, Floats, Indices

_NARROW = 0.01  # a half-width in log time, below which a difference of tails may cancel
_FEWEST = 4  # rows, below which evaluating the panels costs more than adapting to each
_CHUNK = 2048  # rows whose rules are found together; their work arrays fit in the cache


class Methods(NamedTuple):
    """Which fast methods a table is prepared for. They change its speed, and not its answers."""

    panels: bool = True  # for rows that share their parameters
    rules: bool = True  # for a gentle law whose rows do not
    tails: bool = True  # whether intervals take a difference of tails, which some laws are slow to give
    breaks: Sequence[float] = ()  # times at which the density may jump


def methods_for(law: Law, shared: bool, breaks: Sequence[float] = ()) -> Methods:
    """What suits a law, with parameters that are `shared` by all rows or not."""
    hazard = law.whole.log_cumulative_hazard
    is_plain = all(part.op != "call" for part in in_order([hazard]))
    # No row may use a panel in which a break lies, so a law that has some needs the rules too.
    return Methods(shared, law.gentle and (not shared or bool(law.breaks)), is_plain, breaks)


def pack(data: LifeData, marks: Flags | None = None, methods: Methods | None = None) -> Floats:
    """The integrator's table for a sample. `marks` is (causes, rows)."""
    return with_repeats(data, *merge(data, marks, methods=methods))


def merge(
    data: LifeData, marks: Flags | None = None, kinds: Indices | None = None, methods: Methods | None = None
) -> tuple[Floats, Indices]:
    """The table of the distinct rows alone, with the counts of ties added up; and each row's column there.

    Rows are ties only if they have the same marks and are of the same kind.
    """
    methods = methods or Methods()
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    times, running = _events(data)
    marks = np.empty((0, len(data)), bool) if marks is None else marks
    first, twin = _ties(times, running, entry, *marks, *([] if kinds is None else [kinds]))

    lower, upper = times.outer_lower, times.outer_upper
    with np.errstate(all="ignore"):
        half_width = np.where(lower > 0, np.log1p((upper - lower) / lower) / 2, np.inf)
    bounded = np.maximum(*times.sides.T) < GAUSSIAN
    flat = (lower == times.core_lower) & (upper == times.core_upper) & bounded & ~running
    flat &= ((entry == 0) | (entry <= lower)) & ~marks.any(axis=0)
    closed = flat & (half_width > _NARROW) & (methods.tails | np.isinf(half_width))
    kind = np.select(
        [lower == upper, flat & np.isfinite(lower) & (upper == np.inf), closed, running],
        [AT_TIME, SURVIVED, FLAT, RUNNING],
        FUZZY,
    ).astype(np.int8)
    # Rows of like width and time are neighbours, so that a block of them reaches few panels.
    size = np.where(kind >= FUZZY, np.round(np.log2(np.clip(half_width, 0.1, 8))), 0).astype(np.int8)
    in_time = [typical_times(data)[first]] if np.isinf(half_width[kind >= FUZZY]).any() else []
    order, column = (
        np.lexsort([*in_time, size[first], *marks[:, first], kind[first]]),
        np.empty(len(first), np.intp),
    )
    column[order] = np.arange(len(first))
    chosen, column = first[order], column[twin]

    times, distinct = times[chosen], len(chosen)
    has_rule = (kind == FUZZY) & (half_width <= gauss.WIDEST) & bounded & (entry <= lower) & (len(marks) == 0)
    ruled = np.flatnonzero(has_rule[chosen] & methods.rules)
    end = MARKS + len(marks) + 3 * times.levels.shape[1]
    header = Header(
        len(marks),
        times.levels.shape[1],
        end * bool(len(ruled)),
        end + gauss.FIELDS * bool(len(ruled)),
        distinct,
    )
    fields = np.zeros((end, distinct))
    fields[TYPICAL], fields[COUNT] = typical_times(data)[chosen], np.bincount(column, data.count)
    fields[COLUMN], fields[SEAL] = np.arange(distinct), _seal(distinct)
    fields[KIND], fields[ENTRY], fields[SIDES : SIDES + 2] = kind[chosen], entry[chosen], times.sides.T
    fields[START], fields[STOP] = times.outer_lower, times.outer_upper
    fields[MARKS:] = np.vstack([marks[:, chosen], times.levels.T, times.lower.T, times.upper.T])
    alike = np.vstack([kind[chosen], marks[:, chosen]])
    ends = np.append(1 + np.flatnonzero(np.diff(alike).any(axis=0)), distinct)
    fields[RUN_END] = np.repeat(ends, np.diff(ends, prepend=0))
    if len(own := np.flatnonzero(fields[KIND] == RUNNING)):
        with np.errstate(divide="ignore"):
            areas = np.where(fields[ENTRY, own] > 0, times[own].area(fields[ENTRY, own]), times[own].area())
            fields[LOG_AREA, own] = np.log(areas)
    moments = _moments(fields, header, times, methods)

    table = _blank(header, distinct, moments.size if moments else 1)
    table[:end] = fields
    for start in range(0, len(ruled), _CHUNK):
        chunk = ruled[start : start + _CHUNK]
        table[end : header.fields, chunk] = gauss.rule_fields(times[chunk])
    if moments:
        moments.write(table, table[header.fields :].reshape(-1))
    return table, column


def _moments(fields: Floats, header: Header, times: Knots, methods: Methods) -> Moments | None:
    wanted = fields[KIND] >= FUZZY
    if not methods.panels or wanted.sum() < _FEWEST:
        return None
    ends = []
    for side, knots in enumerate((times.lower[wanted], times.upper[wanted])):
        shape = times.sides[wanted, side]
        outer, spreads = knots[:, 0], np.where(shape == EXPONENTIAL, -LOG_FAINT, math.sqrt(-LOG_FAINT))
        with np.errstate(invalid="ignore"):
            outer = np.where(shape >= GAUSSIAN, knots[:, 1] + spreads * (outer - knots[:, 1]), outer)
        ends.append(np.where(np.isfinite(outer), outer, fields[TYPICAL, wanted]))
    # A law that fits lies below the peaks of wide numbers, at about the middle of a low cut in log time.
    lower, upper = times.cut(0.25)
    with np.errstate(invalid="ignore"):
        centres = np.where((lower > 0) & (upper < np.inf), np.sqrt(lower) * np.sqrt(upper), fields[TYPICAL])
    if not (edges := grids(centres, fields[COUNT], ends[0], ends[1], np.array(methods.breaks))):
        return None
    blocks = blocks_of(fields, header.distinct)
    return Moments(fields, header, blocks[wanted[blocks[:, 0]]], edges)


def blocks_of(table: Floats, distinct: int | None = None) -> Indices:
    """The first column and the number of rows of each block that the kernel takes at once."""
    ends = table[RUN_END, : distinct or header_of(table).distinct]
    ends = ends[np.append(np.flatnonzero(np.diff(ends)), -1)].astype(np.intp)
    starts = np.concatenate(
        [np.arange(start, end, BLOCK) for start, end in zip([0, *ends], ends, strict=False)]
    )
    return np.column_stack([starts, np.diff(starts, append=ends[-1])])


def _blank(header: Header, rows: int, weights: int) -> Floats:
    """A table of zeros with its header, and with room for so many weights."""
    table = np.zeros((header.fields + math.ceil((weights + HEADER) / rows), rows))
    table.reshape(-1)[-HEADER:] = *header, weights, 0, -len(table)
    return table


def with_repeats(data: LifeData, merged: Floats, column: Indices) -> Floats:
    """The table of every row, from what `merge` gave."""
    header, size = header_of(merged), int(merged.reshape(-1)[-3])
    table = _blank(header, len(data), size)
    table[TYPICAL], table[COUNT], table[COLUMN] = typical_times(data), data.count, column
    table[SEAL], table[KIND] = _seal(len(data)), REPEAT
    table[KIND : header.fields, : header.distinct] = merged[KIND : header.fields]
    table[header.fields :].reshape(-1)[:size] = merged[header.fields :].reshape(-1)[:size]
    return table


def memberships(table: Floats) -> Knots:
    """The fuzzy numbers of a table without ties."""
    header = header_of(table)
    levels, lower, upper = np.split(table[MARKS + header.marks :][: 3 * header.levels], 3)
    return Knots(levels.T, lower.T, upper.T, table[SIDES : SIDES + 2].T)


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
