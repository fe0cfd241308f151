"""From a sample to its table, and back. `integration/layout.py` says what is where."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylife.data.lifedata import LifeData, Window, is_truncated, typical_times, watched
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import GAUSSIAN, REPORTED
from fuzzylife.likelihoods.compiler.helper import compiled_ahead
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.adaptive import splitting
from fuzzylife.likelihoods.integration.gauss import rules as gauss
from fuzzylife.likelihoods.integration.layout import (
    AT_TIME,
    CANDIDATE_CAUSES,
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
    first_knot,
    header_of,
    is_fuzzy,
    starts_of,
)
from fuzzylife.likelihoods.integration.panels import shared as panels
from fuzzylife.likelihoods.integration.panels.grid import ends_of, grids_for
from fuzzylife.likelihoods.integration.panels.moments import LINE, Blocks, Moments
from fuzzylife.likelihoods.integration.table.methods import FEW_ROWS, Methods
from fuzzylife.likelihoods.integration.table.ties import ties
from fuzzylife.typedefs import Flags, Floats, Indices

_NARROW = 1.02  # the ratio of an interval's ends, below which a difference of tails may cancel
_MOST_IN_THIRDS = 30_000  # rows: those rules take 1 kB a row
_CHUNK = 2048  # rows whose rules are found together; their work arrays fit in the cache


def pack(data: LifeData, candidate_causes: Floats | None = None, methods: Methods | None = None) -> Floats:
    """The integrator's table for a sample. `candidate_causes` has their weights: (causes, rows)."""
    return with_repeats(data, *merge(data, candidate_causes, methods=methods))


def merge(
    data: LifeData,
    candidate_causes: Floats | None = None,
    kinds: Indices | None = None,
    methods: Methods | None = None,
) -> tuple[Floats, Indices]:
    """The table of the distinct rows alone, with the counts of ties added up; and each row's column there.

    Rows are ties only if they have the same candidate causes and are of the same kind.
    """
    methods, typical = methods or Methods(), typical_times(data)
    entry, limit = watched(data)
    times, running = _events(data, limit)
    cut = np.flatnonzero(np.isfinite(limit) & (times.core_upper == limit))  # which may have made rows alike
    typical[cut] = (np.maximum(times.core_lower[cut], 0) + limit[cut]) / 2
    candidate_causes = np.empty((0, len(data))) if candidate_causes is None else candidate_causes
    kind, ratio, has_rule = _classify(times, running, entry, limit, candidate_causes.any(axis=0), methods)
    first, twin = ties(times, running, entry, limit, *candidate_causes, *([] if kinds is None else [kinds]))
    order, column = (
        _order_of(first, kind, candidate_causes > 0, ratio, typical),
        np.empty(len(first), np.intp),
    )
    column[order] = np.arange(len(first))
    chosen, column = first[order], column[twin]

    times, distinct, levels = times[chosen], len(chosen), times.levels.shape[1]
    kind, candidate_causes, typical = kind[chosen], candidate_causes[:, chosen], typical[chosen]
    truncated = int(is_truncated(data))
    window = Window(entry[chosen], limit[chosen])
    causes = len(candidate_causes)
    ruled = np.flatnonzero(has_rule[chosen] if distinct <= methods.rules and not causes else [])
    end = CANDIDATE_CAUSES + causes + 3 * levels
    in_thirds = methods.slices and distinct <= _MOST_IN_THIRDS
    rules, fields = (end, end + (1 + in_thirds * gauss.THIRDS) * gauss.FIELDS) if len(ruled) else (0, end)
    sliced = int(methods.slices and is_fuzzy(kind).any())
    header = Header(causes, levels, rules, fields, distinct, truncated, sliced)
    run_ends = _run_ends(kind, candidate_causes > 0)
    edges = grids_for(times, kind, typical, methods.breaks, methods.narrow) if methods.panels else []
    moments = _moments(times, kind, run_ends, window, edges) if edges else None

    table = _blank(header, distinct, moments.size if moments else 1)
    table[TYPICAL], table[KIND], table[RUN_END] = typical, kind, run_ends
    table[CANDIDATE_CAUSES : CANDIDATE_CAUSES + causes] = candidate_causes
    table[COUNT] = np.bincount(column, data.count)
    table[ENTRY], table[LIMIT] = window
    _describe(table, header, times)
    for chunk in (
        np.array_split(ruled, 1 + len(ruled) * (fields - end) // (gauss.FIELDS * _CHUNK)) if rules else ()
    ):
        table[rules : rules + gauss.FIELDS, chunk] = gauss.rule_fields(times[chunk])
        if in_thirds:
            table[rules + gauss.FIELDS : fields, chunk] = gauss.fields_of_thirds(times[chunk])
    if moments:
        with compiled_ahead(splitting.link, panels.link):  # which any use of the weights will need
            moments.write(table)
    return table, column


def _classify(
    times: Knots, running: Flags, entry: Floats, limit: Floats, has_candidates: Flags, methods: Methods
) -> tuple[NDArray[np.int8], Floats, Flags]:
    """Each row's kind, the ratio of its ends, and whether a Gauss rule may serve for it."""
    lower, upper = times.outer_lower, times.outer_upper
    with np.errstate(all="ignore"):
        ratio = np.where(lower > 0, upper / lower, np.inf)
    plain = (np.maximum(*times.sides.T) < GAUSSIAN) & ~running & ((entry == 0) | (entry <= lower))
    plain &= upper <= limit
    flat = plain & (lower == times.core_lower) & (upper == times.core_upper) & ~has_candidates
    closed = flat & (ratio > _NARROW) & (methods.tails | np.isinf(ratio))
    cases = [lower == upper, flat & np.isfinite(lower) & (upper == np.inf), closed, running]
    kind = np.select(cases, [AT_TIME, SURVIVED, FLAT, RUNNING], FUZZY).astype(np.int8)
    suits_rule = ratio <= math.exp(2 * gauss.WIDEST)
    if methods.from_zero:
        # Such a rule moves the row, which would change a reported side's shape.
        suits_rule |= (lower == 0) & np.isfinite(upper) & (times.sides[:, 1] != REPORTED)
    return kind, ratio, (kind == FUZZY) & plain & suits_rule


def _order_of(
    rows: Indices, kind: NDArray[Any], candidate_causes: Flags, ratio: Floats, typical: Floats
) -> Indices:
    """The order that sorts rows into runs.

    Rows of like width and time are neighbours, so that a block of them reaches few panels.
    """
    keys = [*candidate_causes[:, rows], kind[rows]]
    if len(rows) > FEW_ROWS and (fuzzy := is_fuzzy(kind)).any():
        wide = np.log(np.where(fuzzy, ratio, 1)[rows]) / 2
        keys.insert(0, np.round(np.log2(np.clip(wide, 0.1, 8))).astype(np.int8))
        # `ties` has put them in order of their starts, which says nothing of those that start at 0.
        keys[:0] = [typical[rows]] if np.isinf(wide).any() else []
    return np.lexsort(keys)


def _run_ends(kind: NDArray[Any], candidate_causes: Flags) -> Indices:
    changes = np.any([field[1:] != field[:-1] for field in (kind, *candidate_causes)], axis=0)
    ends = np.append(1 + np.flatnonzero(changes), len(kind))
    return np.repeat(ends, np.diff(ends, prepend=0))


def _describe(table: Floats, header: Header, times: Knots) -> None:
    """Fill the fields that follow from the rows' kinds and knots."""
    table[COLUMN], table[SEAL] = np.arange(len(times)), _seal(len(times))
    table[SIDES : SIDES + 2] = times.sides.T
    table[START], table[STOP] = times.outer_lower, times.outer_upper
    for field, values in zip(
        _knot_fields(table, header), (times.levels, times.lower, times.upper), strict=True
    ):
        field[:] = values.T
    for log_field, end in enumerate(table[START : STOP + 1], LOG_ENDS):
        np.log(end, out=table[log_field], where=(table[KIND] == FLAT) & (end > 0))
    if len(own := np.flatnonzero(table[KIND] == RUNNING)):
        areas = np.where(table[ENTRY, own] > 0, times[own].area(table[ENTRY, own]), times[own].area())
        with np.errstate(divide="ignore"):
            table[LOG_AREA, own] = np.log(areas)


def _knot_fields(table: Floats, header: Header) -> list[Floats]:
    return np.split(table[first_knot(header) :][: 3 * header.levels], 3)


def _moments(
    times: Knots, kind: NDArray[Any], run_ends: NDArray[Any], window: Window, edges: list[Floats]
) -> Moments:
    starts = starts_of(run_ends, BLOCK)
    first, last = window.clip(*ends_of(times))
    blocks = Blocks(
        starts,
        np.diff(starts, append=len(times)),
        np.minimum.reduceat(first, starts),
        np.maximum.reduceat(last, starts),
        np.logical_or.reduceat(np.maximum(*times.sides.T) >= GAUSSIAN, starts),
    )
    wanted = is_fuzzy(kind[starts])
    return Moments(Blocks._make(field[wanted] for field in blocks), edges)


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
    times = data.times._knots
    # Still running at an exact t is the same as failing somewhere in [t, inf).
    upper = times.upper.copy(order="K")
    upper[data.censored & times.is_exact] = np.inf
    running = data.censored & np.isfinite(upper[:, -1])
    # So that an interval that reaches past its limit keeps its closed form.
    cut_short = (upper[:, -1] > limit) & (times.core_lower < limit) & (times.sides[:, 1] == 0)
    upper[cut_short] = limit[cut_short, None]
    return times.with_ends(upper=upper), running
