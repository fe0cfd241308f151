"""A sample as one matrix of floats, prepared once for the integrator. `layout.py` says what is where.

It does not depend on the law, and being one array it can sit in a `pm.Data`. It is never saved.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.fuzzy.array import knots_of
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN
from fuzzylife.likelihoods.algebra.formula import in_order
from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.likelihoods.integration import adaptive, gauss
from fuzzylife.likelihoods.integration import shared as panels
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
    LIMIT,
    LOG_AREA,
    LOG_ENDS,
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
from fuzzylife.likelihoods.integration.moments import LINE, Moments
from fuzzylife.likelihoods.integration.pieces import LOG_FAINT
from fuzzylife.likelihoods.integration.ties import ties
from fuzzylife.likelihoods.numerics.helper import compiled_ahead
from fuzzylife.typedefs import Flags, Floats, Indices

_NARROW = 1.02  # the ratio of an interval's ends, below which a difference of tails may cancel
_FEWEST = 4  # rows, below which evaluating the panels costs more than adapting to each
_FEW = 200  # rows, up to which their own rules cost less than the panels
_FEW_FAILURES = 10  # below which their times alone cannot place the panels
_ENOUGH = 10_000  # of their times, to place them well
_MOST_SLICED = (30_000, 3000)  # rows, for each of `gauss.SLICES`: a slice takes 344 bytes a row
_CHUNK = 2048  # rows whose rules are found together; their work arrays fit in the cache


class Methods(NamedTuple):
    """Which fast methods a table is prepared for. They change its speed, and not its answers."""

    panels: bool = True  # for rows that share their parameters
    rules: float = math.inf  # for a gentle law: each row has its own, if there are no more rows than this
    tails: bool = True  # whether intervals take a difference of tails, which some laws are slow to give
    breaks: Sequence[float] = ()  # times at which the density may jump
    narrow: bool = False  # whether parts of the law may be far narrower than the data, as a mixture's may
    slices: bool = False  # whether a row that its own rule cannot resolve has one for each slice of it


def methods_for(law: Law, shared: bool, breaks: Sequence[float] = ()) -> Methods:
    """What suits a law, with parameters that are `shared` by all rows or not."""
    hazard = law.whole.log_cumulative_hazard
    is_plain = all(part.op != "call" for part in in_order([hazard]))
    # No row may use a panel in which a break lies, so a law that has some needs the rules too, for the rows
    # that are too narrow or too curved to be integrated by parts.
    rules = _FEW if shared and not law.breaks else math.inf
    return Methods(
        shared,
        rules if law.gentle else 0,
        is_plain,
        breaks,
        bool(law.causes) and not (law.marked or law.gentle),
        not shared,
    )


def pack(data: LifeData, marks: Flags | None = None, methods: Methods | None = None) -> Floats:
    """The integrator's table for a sample. `marks` is (causes, rows)."""
    return with_repeats(data, *merge(data, marks, methods=methods))


def merge(
    data: LifeData, marks: Flags | None = None, kinds: Indices | None = None, methods: Methods | None = None
) -> tuple[Floats, Indices]:
    """The table of the distinct rows alone, with the counts of ties added up; and each row's column there.

    Rows are ties only if they have the same marks and are of the same kind.
    """
    methods, typical = methods or Methods(), typical_times(data)
    entry, limit = watched(data)
    times, running = _events(data, limit)
    cut = np.flatnonzero(np.isfinite(limit) & (times.core_upper == limit))  # which may have made rows alike
    typical[cut] = (np.maximum(times.core_lower[cut], 0) + limit[cut]) / 2
    marks = np.empty((0, len(data)), bool) if marks is None else marks
    kind, ratio, has_rule = _classify(times, running, entry, limit, marks.any(axis=0), methods)
    first, twin = ties(times, running, entry, limit, *marks, *([] if kinds is None else [kinds]))

    # Rows of like width and time are neighbours, so that a block of them reaches few panels. `ties` has put
    # them in order of their starts, which says nothing of those that start at 0.
    keys = [*marks[:, first], kind[first]]
    if len(first) > _FEW and (fuzzy := is_fuzzy(kind)).any():
        wide = np.log(np.where(fuzzy, ratio, 1)[first]) / 2
        keys.insert(0, np.round(np.log2(np.clip(wide, 0.1, 8))).astype(np.int8))
        keys[:0] = [typical[first]] if np.isinf(wide).any() else []
    order, column = np.lexsort(keys), np.empty(len(first), np.intp)
    column[order] = np.arange(len(first))
    chosen, column = first[order], column[twin]

    times, distinct, levels = times[chosen], len(chosen), times.levels.shape[1]
    ruled = np.flatnonzero(has_rule[chosen] if distinct <= methods.rules and not len(marks) else [])
    end = MARKS + len(marks) + 3 * levels
    slices = [
        n for n, most in zip(gauss.SLICES, _MOST_SLICED, strict=True) if methods.slices and distinct <= most
    ]
    rules = 1 + sum(slices) if len(ruled) else 0
    truncated = int(entry.any() or np.isfinite(limit).any())
    header = Header(len(marks), levels, end if rules else 0, end + rules * gauss.FIELDS, distinct, truncated)
    table = _blank(header, distinct, weights=1)
    table[TYPICAL] = typical[chosen]
    table[COUNT] = np.bincount(column, data.count) if (data.count > 1).any() or distinct < len(data) else 1
    table[KIND], table[MARKS : MARKS + len(marks)] = kind[chosen], marks[:, chosen]
    table[ENTRY], table[LIMIT] = (entry[chosen], limit[chosen]) if truncated else (0, np.inf)
    _describe(table, header, times)
    for chunk in np.array_split(ruled, 1 + len(ruled) * rules // _CHUNK) if rules else ():
        own = times[chunk]
        table[end : header.fields, chunk] = np.vstack(
            [gauss.rule_fields(own), *(gauss.sliced_fields(own, n) for n in slices)]
        )
    if edges := _grids(table, times, methods):
        table, moments = _with_room(table, header, edges)
        moments.write(table)
    return table, column


def with_grids(table: Floats, edges: list[Floats]) -> Floats:
    """A table without ties, on other shared panels."""
    table, moments = _with_room(table, header_of(table), edges)
    moments.write(table)
    return table


def _classify(
    times: Knots, running: Flags, entry: Floats, limit: Floats, marked: Flags, methods: Methods
) -> tuple[NDArray[np.int8], Floats, Flags]:
    """Each row's kind, the ratio of its ends, and whether a Gauss rule may serve for it."""
    lower, upper = times.outer_lower, times.outer_upper
    with np.errstate(all="ignore"):
        ratio = np.where(lower > 0, upper / lower, np.inf)
    plain = (np.maximum(*times.sides.T) < GAUSSIAN) & ~running & ((entry == 0) | (entry <= lower))
    plain &= upper <= limit
    flat = plain & (lower == times.core_lower) & (upper == times.core_upper) & ~marked
    closed = flat & (ratio > _NARROW) & (methods.tails | np.isinf(ratio))
    cases = [lower == upper, flat & np.isfinite(lower) & (upper == np.inf), closed, running]
    kind = np.select(cases, list(map(np.int8, [AT_TIME, SURVIVED, FLAT, RUNNING])), np.int8(FUZZY))
    return kind, ratio, (kind == FUZZY) & plain & (ratio <= math.exp(2 * gauss.WIDEST))


def is_fuzzy(kind: NDArray[Any]) -> Flags:
    return (kind == FUZZY) | (kind == RUNNING)


def _describe(table: Floats, header: Header, times: Knots) -> None:
    """Fill the fields that follow from the rows' kinds, marks and knots."""
    table[COLUMN], table[SEAL], table[SIDES : SIDES + 2] = (
        np.arange(len(times)),
        _seal(len(times)),
        times.sides.T,
    )
    table[START], table[STOP] = times.outer_lower, times.outer_upper
    for field, values in zip(
        _knot_fields(table, header), (times.levels, times.lower, times.upper), strict=True
    ):
        field[:] = values.T
    for log_field, end in enumerate(table[START : STOP + 1], LOG_ENDS):
        np.log(end, out=table[log_field], where=(table[KIND] == FLAT) & (end > 0))
    changes = [field[1:] != field[:-1] for field in (table[KIND], *table[MARKS : MARKS + header.marks])]
    for start, end in pairwise([0, *(1 + np.flatnonzero(np.any(changes, axis=0))), len(times)]):
        table[RUN_END, start:end] = end
    if len(own := np.flatnonzero(table[KIND] == RUNNING)):
        areas = np.where(table[ENTRY, own] > 0, times[own].area(table[ENTRY, own]), times[own].area())
        with np.errstate(divide="ignore"):
            table[LOG_AREA, own] = np.log(areas)


def _knot_fields(table: Floats, header: Header) -> list[Floats]:
    return np.split(table[MARKS + header.marks :][: 3 * header.levels], 3)


def reach_of(fields: Floats, times: Knots) -> tuple[Floats, Floats]:
    """Each row's finite ends, but for what is too faint to count."""
    ends = []
    for side, knots in enumerate((times.lower, times.upper)):
        shape, outer = times.sides[:, side], knots[:, 0]
        if (shape >= GAUSSIAN).any():
            spreads = np.where(shape == EXPONENTIAL, -LOG_FAINT, math.sqrt(-LOG_FAINT))
            with np.errstate(invalid="ignore"):
                outer = np.where(shape >= GAUSSIAN, knots[:, 1] + spreads * (outer - knots[:, 1]), outer)
        ends.append(np.where(np.isfinite(outer), outer, fields[TYPICAL]))
    return ends[0], ends[1]


def _grids(fields: Floats, times: Knots, methods: Methods) -> list[Floats]:
    wanted = is_fuzzy(fields[KIND])
    if not methods.panels or wanted.sum() < _FEWEST:
        return []
    first, last = reach_of(fields, times)
    return grids(
        _centres(fields, times), first[wanted], last[wanted], np.array(methods.breaks), methods.narrow
    )


def _centres(fields: Floats, times: Knots) -> Floats:
    """Times that are spread as a law that fits would spread them."""
    # The ages of units that have not failed say little of how narrow it is.
    failed = (fields[KIND] != SURVIVED) & (fields[KIND] != RUNNING) & (times.outer_upper > 0)
    rows = np.flatnonzero(failed) if failed.sum() >= _FEW_FAILURES else np.arange(len(times))
    if len(rows) > 2 * _ENOUGH:
        typical = fields[TYPICAL, rows]
        rows = np.append(rows[:: len(rows) // _ENOUGH], rows[[typical.argmin(), typical.argmax()]])
    # It lies below the peaks of wide numbers, at about the middle of a low cut in log time.
    lower, upper = times[rows].cut(0.25)
    with np.errstate(invalid="ignore"):
        return np.where(
            (lower > 0) & (upper < np.inf), np.sqrt(lower) * np.sqrt(upper), fields[TYPICAL, rows]
        )


def _with_room(table: Floats, header: Header, edges: list[Floats]) -> tuple[Floats, Moments]:
    """A copy with zeros for the weights on these grids, which take no memory until they are written."""
    starts = starts_of(table, header.distinct, BLOCK)
    blocks = np.column_stack([starts, np.diff(starts, append=header.distinct)])
    with compiled_ahead(adaptive.link, panels.link):  # which any use of the weights will need
        moments = Moments(table, header, blocks[is_fuzzy(table[KIND, starts])], edges)
    longer = _blank(header, table.shape[1], moments.size)
    longer[: header.fields] = table[: header.fields]
    return longer, moments


def starts_of(table: Floats, distinct: int, size: int) -> Indices:
    """The first columns of stretches of up to `size` rows, each within one run."""
    ends = [0]
    while ends[-1] < distinct:
        ends.append(int(table[RUN_END, ends[-1]]))
    return np.concatenate([np.arange(start, end, size) for start, end in pairwise(ends)])


def _blank(header: Header, rows: int, weights: int) -> Floats:
    """A table of zeros with room for so many weights, and its header. They start on a cache line."""
    shape = header.fields + math.ceil((weights + HEADER) / rows), rows
    memory = np.zeros(math.prod(shape) + LINE)
    flat = memory[-(memory.ctypes.data // 8 + header.fields * rows) % LINE :][: math.prod(shape)]
    flat[-HEADER:] = *header, weights, -shape[0]
    return flat.reshape(shape)


def with_repeats(data: LifeData, merged: Floats, column: Indices) -> Floats:
    """The table of every row, from what `merge` gave."""
    header, size = header_of(merged), int(merged.reshape(-1)[-2])
    table = _blank(header, len(data), size)
    table[TYPICAL], table[COUNT], table[COLUMN] = typical_times(data), data.count, column
    table[SEAL], table[KIND] = _seal(len(data)), REPEAT
    table[KIND : header.fields, : header.distinct] = merged[KIND : header.fields]
    table[header.fields :].reshape(-1)[:size] = merged[header.fields :].reshape(-1)[:size]
    return table


def memberships(table: Floats) -> Knots:
    """The fuzzy numbers of a table without ties."""
    levels, lower, upper = _knot_fields(table, header_of(table))
    return Knots(levels.T, lower.T, upper.T, table[SIDES : SIDES + 2].T)


def _seal(rows: int) -> Floats:
    return np.arange(rows + 0.5, 2 * rows, dtype=np.float64)


def _events(data: LifeData, limit: Floats) -> tuple[Knots, Flags]:
    """Each row's membership, and whether it is a time of last sighting rather than of failure."""
    times = knots_of(data.times)
    # Still running at an exact t is the same as failing somewhere in [t, inf).
    upper = times.upper.copy(order="K")
    upper[np.flatnonzero(data.censored & times.is_exact)] = np.inf
    running = data.censored & np.isfinite(upper[:, -1])
    # So that an interval that reaches past its limit keeps its closed form.
    cut_short = np.flatnonzero(upper[:, -1] > limit)
    cut_short = cut_short[(times.core_lower[cut_short] < limit[cut_short]) & (times.sides[cut_short, 1] == 0)]
    upper[cut_short] = limit[cut_short, None]
    return times.with_ends(upper=upper), running
