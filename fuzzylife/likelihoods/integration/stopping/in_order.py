"""The exact likelihood of a progressive test, whose failures came in a known order.

Where two neighbours cannot overlap, it is a product. Each run of failures that can shares one mesh, which is
swept forwards for the value, and back for the gradient and each panel's error. Panels are split until
those are small.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.jit import compiled, exported, imported, inlined, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.layout import COLUMN, COUNT, START, STOP, header_of
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, find_pieces, piece_at
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.stopping.chain import (
    ACTIVE_FIELDS,
    BY_TAILS,
    EMPTY,
    FAILURE_FIELDS,
    FIRST,
    LAST,
    LOG_AFTER,
    LOG_BEFORE,
    NODE_FIELDS,
    PIECES,
    VAST,
    WITHDRAWN,
    Chain,
    add_gradient,
    describe,
    run_law,
    step_back,
    step_forward,
)
from fuzzylife.likelihoods.integration.stopping.mesh import CLEAR, origin_of, split_point
from fuzzylife.likelihoods.integration.stopping.plan import (
    ENTRIES,
    FAILURE_SIZE,
    OWN_COLUMN,
    OWN_START,
    REMOVED,
    has_left,
    plan_at,
)
from fuzzylife.likelihoods.integration.sums import MASS, MOMENTS, clear
from fuzzylife.likelihoods.integration.work import Work, by_adapting, prepare, work_for
from fuzzylife.typedefs import Floats

_TOLERANCE = 1e-9  # of the rule's last coefficients, relative to the whole; its own error is far less
_ROUNDING = 1e-12  # of the log-likelihood, relative to its size
_LOOSEST = 0.01  # of tolerances: a panel that is not resolved at all may be wrong by any factor
_GROSS = 1e-4  # an error at which a panel is split in four
_AT_ORIGIN = 6  # splits with which a mesh starts there
_SPARE_PANELS, _SPARE_FOR_EACH = 2000, 16  # that splitting may add: for a run, and for each of its failures
_EDGES, _ERRORS, _SPLIT = range(3)  # the rows of a mesh


@compiled
def _insert(edges: Floats, size: int, t: float) -> int:
    """Add an edge in its place, if it is new and lies between the first and the last. Counts the edges."""
    if not edges[0] < t < edges[size - 1]:
        return size
    place = size - 1
    while edges[place - 1] > t:
        place -= 1
    if edges[place - 1] == t:
        return size
    for k in range(size, place, -1):
        edges[k] = edges[k - 1]
    edges[place] = t
    return size + 1


@inlined
def _first_mesh(chain: Chain, begin: int, end: int, edges: Floats) -> int:
    """Edges between which the memberships and the law are smooth."""
    program, failures, size = chain.work.program, chain.failures, 2
    edges[0], edges[1] = failures[FIRST, begin], failures[LAST, end - 1]
    for i in range(begin, end):
        for k in range(int(failures[PIECES, i])):
            piece = piece_at(chain.pieces[i], k)
            for t in (piece.start, piece.stop):
                size = _insert(edges, size, t) if failures[FIRST, i] <= t <= failures[LAST, i] else size
    for k in range(program[code.BREAKS]):
        time = chain.work.constants[code.break_row(program, k), 0]
        for side in (-CLEAR, CLEAR):
            size = _insert(edges, size, time + side * abs(time)) if time != chain.origin else size
    size = _insert(edges, size, chain.origin)
    for place in range(size - 1):
        for _ in range(_AT_ORIGIN if edges[place] == chain.origin else 0):
            size = _insert(edges, size, split_point(chain.origin, chain.origin, edges[place + 1])[0])
    return size


@compiled
def _can_split(left: float, right: float) -> bool:
    return (
        right - left > 3 * CLEAR * min(abs(left), abs(right)) + 1e-300 and min(abs(left), abs(right)) < 1e290
    )


@inlined
def _sweep_forward(chain: Chain, begin: int, end: int, edges: Floats, starts: Floats) -> float:
    """The run's log-likelihood. `starts` keeps log K at each panel's start, for the failures in it."""
    failures, low, high = chain.failures, begin, begin
    logs = failures[LOG_BEFORE]
    for i in range(begin, end):
        logs[i] = -math.inf
    for p in range(len(edges) - 1):
        left, right = edges[p], edges[p + 1]
        while high < end and failures[FIRST, high] <= left:
            high += 1
        while failures[LAST, low] < right:
            low += 1
        for i in range(low, high):
            starts[p, i - low] = logs[i]
        if describe(chain, left, right) != EMPTY:
            step_forward(chain, low, high, left, right, logs[low - 1] if low > begin else 0.0)
    return logs[end - 1]


@inlined
def _sweep_back(
    chain: Chain, begin: int, end: int, edges: Floats, starts: Floats, errors: Floats, gradient: Floats
) -> None:
    failures, low, high = chain.failures, end, end
    before, after = failures[LOG_BEFORE], failures[LOG_AFTER]
    whole = before[end - 1]
    for i in range(begin, end):
        after[i] = -math.inf
        clear(chain.sums[i])
    for k in range(len(gradient)):
        gradient[k] = 0.0
    for p in range(len(edges) - 2, -1, -1):
        left, right, errors[p] = edges[p], edges[p + 1], 0.0
        while low > begin and failures[LAST, low - 1] >= right:
            low -= 1
        while failures[FIRST, high - 1] > left:
            high -= 1
        how = describe(chain, left, right)
        if how == EMPTY:
            continue
        for i in range(low, high):
            before[i] = starts[p, i - low]
        step_forward(chain, low, high, left, right, before[low - 1] if low > begin else 0.0)
        is_rough = how == BY_TAILS and _can_split(left, right)
        errors[p] = step_back(chain, low, high, after[high] if high < end else 0.0, whole, is_rough)
        add_gradient(chain, how, left, right, gradient)
    for k in range(len(gradient) if abs(whole) > VAST else 0):
        gradient[k] = 0.0
        for i in range(begin, end):
            gradient[k] += chain.sums[i, MOMENTS + k] / chain.sums[i, MASS]


@inlined
def _refine(mesh: Floats, size: int, origin: float, tolerance: float) -> int:
    """Split the panels whose error is too large, if there is room. Counts the edges."""
    edges, errors, split, count = mesh[_EDGES], mesh[_ERRORS], mesh[_SPLIT], 1
    split[0] = edges[0]
    for p in range(size - 1):
        left, right = edges[p], edges[p + 1]
        split[count], count = right, count + 1
        if not errors[p] <= tolerance and _can_split(left, right) and count + size - p + 3 < len(edges):
            middle = split_point(origin, left, right)[0]
            count = _insert(split, count, middle)
            if not errors[p] <= _GROSS:
                count = _insert(split, count, split_point(origin, left, middle)[0])
                count = _insert(split, count, split_point(origin, middle, right)[0])
    for p in range(count):
        edges[p] = split[p]
    return count


@pasted
def _of_run(chain: Chain, begin: int, end: int, mesh: Floats, starts: Floats, gradient: Floats) -> float:
    """The log-likelihood of some failures that overlap, or NaN if it cannot be had accurately."""
    size, swept, value = _first_mesh(chain, begin, end, mesh[_EDGES]), 0, 0.0
    while size > swept:
        value, swept = _sweep_forward(chain, begin, end, mesh[_EDGES, :size], starts), size
        if not math.isfinite(value):
            return value
        _sweep_back(chain, begin, end, mesh[_EDGES, :size], starts, mesh[_ERRORS], gradient)
        size = _refine(mesh, size, chain.origin, min(_TOLERANCE + _ROUNDING * abs(value), _LOOSEST))
    for p in range(size - 1):
        if not mesh[_ERRORS, p] <= math.expm1(10 * _TOLERANCE * max(1.0, abs(value))):
            return math.nan
    return value


@pasted
def _of_exact(chain: Chain, i: int, column: int, gradient: Floats) -> float:
    work, removed = chain.work, chain.failures[WITHDRAWN, i]
    by_adapting(work, work.constants, column, math.inf, 0)
    chain.nodes[0, 0] = work.table[START, column] - chain.origin
    run_law(chain, code.SURVIVING, 1, chain.survival)
    counts = removed > 0.0 and chain.survival[0, 0] < 0.0
    for k in range(len(gradient)):
        gradient[k] = work.terms[1 + k, 0] + (removed * chain.survival[1 + k, 0] if counts else 0.0)
    return work.terms[0, 0] + (removed * chain.survival[0, 0] if counts else 0.0)


@pasted
def _lay_out(work: Work, entries: Floats, failures: Floats, pieces: Floats) -> int:
    """Fill in the failures. Returns the most that overlap; or 0 if the plan is of another table."""
    table, count, most, later = work.table, len(entries), 1, 0
    for i in range(count):
        column = int(entries[i, OWN_COLUMN])
        if column >= work.header.distinct or table[START, column] != entries[i, OWN_START]:
            return 0
        first, last = table[START, column], table[STOP, column]
        failures[WITHDRAWN, i] = entries[i, REMOVED]
        failures[PIECES, i] = found = find_pieces(table, work.header, column, math.inf, pieces[i])
        if first < last:
            first, last = math.inf, -math.inf
        for k in range(found):
            first, last = min(first, piece_at(pieces[i], k).start), max(last, piece_at(pieces[i], k).stop)
        failures[FIRST, i], failures[LAST, i] = max(first, failures[FIRST, i - 1]) if i else first, last
    for i in range(count - 2, -1, -1):
        failures[LAST, i] = min(failures[LAST, i], failures[LAST, i + 1])
    for i in range(count):
        while later < count and failures[FIRST, later] < failures[LAST, i]:
            later += 1
        most = max(most, later - i)
    return most


@pasted
def _share_out(table: Floats, whole: Floats, out: Floats) -> None:
    """Survivors share what the failures' own terms leave of the whole. If there are none, all units do."""
    survivors, units = 0.0, 0.0
    for row in range(table.shape[1]):
        is_survivor, units = has_left(table, int(table[COLUMN, row])), units + table[COUNT, row]
        survivors += table[COUNT, row] * is_survivor
        for k in range(len(whole)):
            out[k, row] = 0.0 if is_survivor else out[k, row]
            whole[k] -= out[k, row] if math.isfinite(whole[0]) and math.isfinite(out[0, row]) else 0.0
    for row in range(table.shape[1]):
        if has_left(table, int(table[COLUMN, row])) or not survivors:
            for k in range(len(whole) if math.isfinite(whole[0]) else 1):
                out[k, row] += table[COUNT, row] * whole[k] / (survivors or units)


def _entry(
    program_at: Any, table_at: Any, fields: int, rows: int, params_at: Any, at: Any, out_at: Any
) -> None:
    program, table, plan = (
        code.program_at(program_at),
        carray(table_at, (fields, rows), np.float64),
        plan_at(at),
    )
    work, outputs = work_for(program, table, header_of(table)), 1 + program[code.WIDTH]
    out, count = carray(out_at, (outputs, rows), np.float64), (len(plan) - ENTRIES) // FAILURE_SIZE
    entries = plan[ENTRIES:].reshape(count, FAILURE_SIZE)
    if not prepare(work, carray(params_at, program[code.PARAMETERS], np.float64)):
        return
    failures, pieces = np.empty((FAILURE_FIELDS, count)), np.empty((count, len(work.pieces), PIECE_SIZE))
    most, listed = _lay_out(work, entries, failures, pieces), 0.0
    for row in range(rows):
        listed += 0.0 if has_left(table, int(table[COLUMN, row])) else table[COUNT, row]
    nodes, law = np.zeros((NODE_FIELDS, BLOCK)), np.zeros((2, outputs + 2, BLOCK))
    active, sums = np.empty((most + 1, ACTIVE_FIELDS, ORDER)), np.empty((count, len(work.total)))
    chain = Chain(work, origin_of(work), failures, pieces, nodes, law[0], law[1], active, sums)
    whole, gradient, begin = np.zeros(outputs), np.zeros(outputs - 1), 0
    whole[0] = 0.0 if most and listed == count else math.nan
    while begin < count and math.isfinite(whole[0]):
        column, end, knots = int(entries[begin, OWN_COLUMN]), begin + 1, 2 * int(failures[PIECES, begin])
        while end < count and failures[FIRST, end] < failures[LAST, end - 1]:
            end, knots = end + 1, knots + 2 * int(failures[PIECES, end])
        is_exact, is_possible = table[START, column] == table[STOP, column], True
        for i in range(begin, end):
            first, last = failures[FIRST, i], failures[LAST, i]
            is_possible &= first <= last if is_exact else first < last
        if not is_possible:
            whole[0] = -math.inf
        elif is_exact:
            whole[0] += _of_exact(chain, begin, column, gradient)
        else:
            room = knots + 2 * program[code.BREAKS] + _SPARE_PANELS + _SPARE_FOR_EACH * (end - begin)
            whole[0] += _of_run(
                chain, begin, end, np.empty((3, room)), np.empty((room, min(most, end - begin))), gradient
            )
        for k in range(1, outputs):
            whole[k] += gradient[k - 1]
        begin = end
    _share_out(table, whole, out)


# (program, table, fields, rows, params, plan, each row's term and gradient)
_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _POINTER, _SIZE, _SIZE, _POINTER, _POINTER, _POINTER)
replace_withdrawn = imported("progressive_likelihood", _SIGNATURE)


def link() -> None:
    exported("progressive_likelihood", _SIGNATURE, _entry)
