"""The terms of units that left a test at a time which is itself known only roughly.

Failures keep their usual terms. A test's survivors share the rest of its exact likelihood.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.compiler.jit import compiled, exported, imported, inlined, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.adaptive import splitting
from fuzzylife.likelihoods.integration.layout import (
    COLUMN,
    COUNT,
    KIND,
    LOG_AREA,
    RUNNING,
    SIDES,
    START,
    STOP,
    Header,
    first_knot,
    header_of,
)
from fuzzylife.likelihoods.integration.pieces import find_pieces, piece_at
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.stopping import in_order
from fuzzylife.likelihoods.integration.stopping.failed import (
    COLUMN_OF,
    LATE_FIELDS,
    SCRATCH_ROWS,
    UNITS,
    Units,
    failed_by,
    sum_pieces,
)
from fuzzylife.likelihoods.integration.stopping.in_order import replace_withdrawn
from fuzzylife.likelihoods.integration.stopping.mesh import origin_of
from fuzzylife.likelihoods.integration.stopping.one_stop import (
    MOST_SPLITS,
    PANEL_SIZE,
    add_stop_at,
    integrate_stop,
)
from fuzzylife.likelihoods.integration.stopping.plan import (
    ENTRIES,
    IN_ORDER,
    SCHEME,
    SET_STOP,
    has_left,
    plan_at,
)
from fuzzylife.likelihoods.integration.sums import MOMENTS, clear, finish
from fuzzylife.likelihoods.integration.work import prepare, work_for
from fuzzylife.typedefs import Floats

# (program, table, fields, rows, params, their sets: 1 or one a row, plan, each row's term and gradient)
_POINTER, _SIZE = types.voidptr, types.intp
SIGNATURE = types.void(_POINTER, _POINTER, _SIZE, _SIZE, _POINTER, _SIZE, _POINTER, _POINTER)


@compiled
def _support(table: Floats, header: Header, i: int) -> tuple[float, float]:
    """A row's first and last times. A Gaussian or exponential side has no end, unless its spread is 0."""
    first, last = table[START, i], table[STOP, i]
    lower_core = first_knot(header) + header.levels + 1
    endless_left = table[SIDES, i] >= GAUSSIAN and first < table[lower_core, i]
    endless_right = table[SIDES + 1, i] >= GAUSSIAN and last > table[lower_core + header.levels, i]
    return -math.inf if endless_left else first, math.inf if endless_right else last


@inlined
def _is_in(test: int, tests: Floats, column: int) -> bool:
    return len(tests) == 0 or tests[column] == test


@pasted
def _span(table: Floats, header: Header, failures: Floats, stop: int, pieces: Floats) -> tuple[float, float]:
    """The times between which a test may have stopped. `stop` is the column of a Type I stop, or -1."""
    start, end = -math.inf, -math.inf
    for i in range(len(failures)):
        if failures[i] > 0.0:
            start, end = max(start, _support(table, header, i)[0]), max(end, _support(table, header, i)[1])
    if stop < 0:
        return start, end
    first = end = table[START, stop]
    for k in range(len(pieces)):
        first, end = min(first, piece_at(pieces, k).start), max(end, piece_at(pieces, k).stop)
    return max(start, first), end


@pasted
def _find_chance(
    units: Units, is_set: bool, start: float, end: float, panels: Floats, chance: Floats
) -> None:
    """What a test's likelihood has besides its failures' own terms."""
    sum_pieces(units)
    if is_set and not len(units.stop):
        clear(units.total)
        add_stop_at(units, end, 0.0 if start <= end else -math.inf)
    elif end > -math.inf:
        integrate_stop(units, start, end, panels)
    else:  # no unit has failed
        chance[:, 0] = 0.0
        return
    finish(units.total, chance, 0)
    possible = failed_by(units, math.inf) > -math.inf
    for k in range(len(chance)):
        chance[k, 0] = chance[k, 0] - units.weight[k, 0] if possible else 0.0 if k else -math.inf


def _entry(
    program_at: Any, table_at: Any, fields: int, rows: int, params_at: Any, sets: int, at: Any, out_at: Any
) -> None:
    program, table, plan = (
        code.program_at(program_at),
        carray(table_at, (fields, rows), np.float64),
        plan_at(at),
    )
    if plan[SCHEME] == IN_ORDER:
        replace_withdrawn((program_at, table_at, fields, rows, params_at, at, out_at))
        return
    header, outputs, tests = header_of(table), 1 + program[code.WIDTH], plan[ENTRIES:]
    work, out = work_for(program, table, header), carray(out_at, (outputs, rows), np.float64)
    if len(tests) and len(tests) != header.distinct:  # the plan is of another table
        out[0] = math.nan
        return
    params = carray(params_at, (sets, program[code.PARAMETERS]), np.float64)
    failures, pieces, is_set = (
        np.empty(header.distinct),
        np.empty(work.pieces.shape),
        plan[SCHEME] == SET_STOP,
    )
    space, scratch = np.zeros((4, outputs + 2, BLOCK)), np.zeros((SCRATCH_ROWS, BLOCK))
    total, chance = np.empty(MOMENTS + outputs - 1), space[3, :outputs]
    last_test = 0
    for test in tests:
        last_test = max(last_test, int(test))
    for test in range(last_test + 1):
        failures[:], survivors, leaver = 0.0, 0.0, 0
        for row in range(rows):
            i = int(table[COLUMN, row])
            if _is_in(test, tests, i) and has_left(table, i):
                survivors, leaver = survivors + table[COUNT, row], row
            elif _is_in(test, tests, i):
                failures[i] += table[COUNT, row]
        if survivors == 0.0 or not prepare(work, params[leaver if sets > 1 else 0]):
            continue
        stop = int(table[COLUMN, leaver])
        is_fuzzy = is_set and table[KIND, stop] == RUNNING
        own = pieces[: find_pieces(table, header, stop, math.inf, pieces) if is_fuzzy else 0]
        start, end = _span(table, header, failures, stop if is_set else -1, own)
        late, count = np.empty((header.distinct, LATE_FIELDS)), 0
        for i in range(header.distinct):
            if failures[i] > 0.0 and _support(table, header, i)[1] > start:
                late[count, COLUMN_OF], late[count, UNITS], count = i, failures[i], count + 1
        each, sums = np.empty((count, *pieces.shape)), np.empty((count, len(pieces) + 1, len(total)))
        weight, density, survival = space[0, :outputs], space[1], space[2]
        units = Units(
            work,
            late[:count],
            each,
            sums,
            survivors,
            origin_of(work),
            own,
            weight,
            density,
            survival,
            scratch,
            total,
        )
        knots = 2 * (program[code.BREAKS] + header.levels * count + len(own)) + 1
        _find_chance(units, is_set, start, end, np.empty((knots + MOST_SPLITS + 1, PANEL_SIZE)), chance)
        chance[0, 0] -= table[LOG_AREA, stop] if is_fuzzy else 0.0
        for row in range(rows):
            i = int(table[COLUMN, row])
            for k in range(outputs if _is_in(test, tests, i) and has_left(table, i) else 0):
                out[k, row] = table[COUNT, row] * chance[k, 0] / survivors


replace_survivors = imported("exact_likelihood", SIGNATURE)


def link(plan: Floats) -> Any:
    splitting.link()
    if plan[SCHEME] == IN_ORDER:
        in_order.link()
    return exported("exact_likelihood", SIGNATURE, _entry)
