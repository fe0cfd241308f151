"""The terms of a block of rows, each by the cheapest method that is right at the parameters in hand."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from fuzzylife.fuzzy.shapes import LINEAR
from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.likelihoods.integration import program as code
from fuzzylife.likelihoods.integration.adaptive import add_pieces
from fuzzylife.likelihoods.integration.layout import (
    AT_TIME,
    ENTRY,
    FLAT,
    FUZZY,
    KIND,
    LIMIT,
    LOG_AREA,
    LOG_ENDS,
    PLACE,
    RUNNING,
    START,
    STOP,
    SURVIVED,
    Header,
)
from fuzzylife.likelihoods.integration.own_rules import fill_by_rules
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, Piece, find_pieces, most_pieces, put
from fuzzylife.likelihoods.integration.shared import IS_CURRENT, fill_by_panels, panel_space, takes_part
from fuzzylife.likelihoods.integration.sums import MOMENTS, clear, finish
from fuzzylife.likelihoods.numerics.jit import cell, compiled, inlined
from fuzzylife.typedefs import Floats, Indices


class Work(NamedTuple):
    """A law on a table, with space to work in. The matrices have a column for each row of a block."""

    program: Indices
    table: Floats
    header: Header
    params: Floats
    constants: Floats
    terms: Floats  # each row's term, then its gradient. A routine's further results spill into `values`
    values: Floats  # what a routine gave
    own: Floats  # one row's constants, in every column
    windows: Floats  # each row's truncation, as the INTERVAL routine takes it
    pieces: Floats
    total: Floats
    panels: Floats  # the space in which the law is kept on the shared panels


@register_jitable
def work_for(program: Indices, table: Floats, header: Header) -> Work:
    width, constants = program[code.WIDTH], program[code.CONSTANTS]
    rows = program[code.PARAMETERS], constants, 1 + width, 2 * width + 6, constants
    space = np.zeros((rows[0] + rows[1] + rows[2] + rows[3] + rows[4], BLOCK))
    a, b, c, d = rows[0], rows[0] + rows[1], rows[0] + rows[1] + rows[2], len(space) - rows[4]
    pieces, total = np.empty((most_pieces(header), PIECE_SIZE)), np.empty(MOMENTS + width)
    windows = np.zeros((4, BLOCK))
    return Work(
        program,
        table,
        header,
        space[:a],
        space[a:b],
        space[b:c],
        space[c:d],
        space[d:],
        windows,
        pieces,
        total,
        np.empty(panel_space(program, table, header)),
    )


@inlined
def copy_column(source: Floats, column: int, target: Floats) -> None:
    """Into every column."""
    for k in range(len(source)):
        value = source[k, column]
        for i in range(BLOCK):
            target[k, i] = value


@compiled
def prepare(work: Work, params: Floats) -> bool:
    """Fill the constants from one set of parameters, for every row. Returns whether they are valid."""
    for p in range(len(params)):
        work.params[p, 0] = params[p]
    code.run(work.program[code.PREPARE], 1, work.constants, cell(work.params, 0), BLOCK, work.constants)
    copy_column(work.constants, 0, work.constants)
    work.panels[IS_CURRENT] = 0.0
    return work.constants[code.VALID, 0] == 1.0


@inlined
def _run_on(
    work: Work, routine: int, constants: Floats, field: int, column: int, count: int, out: Floats
) -> None:
    rows = work.table.shape[1]
    code.run(work.program[routine], count, constants, cell(work.table, field * rows + column), rows, out)


@compiled
def _add_up(work: Work, constants: Floats, column: int, marks: int, count: int) -> None:
    """Integrate the first `count` pieces into the total. With no `marks`, a failure may be of any cause."""
    table, program = work.table, work.program
    clear(work.total)
    # Each cause knows where its own support starts, and the whole law does not.
    causes = program[code.CAUSES]
    by_cause = causes > 0 and takes_part(table, column, marks, code.WHOLE)
    for part in range(code.FIRST_CAUSE + causes):
        if part >= code.FIRST_CAUSE if by_cause else takes_part(table, column, marks, part):
            add_pieces(
                (cell(program, 0), part, cell(constants, 0), cell(work.pieces, 0), count, cell(work.total, 0))
            )


@compiled
def by_adapting(work: Work, constants: Floats, column: int, until: float, lane: int) -> None:
    """Put a row's integral up to a time in one lane of the terms. Every lane has the same constants."""
    table = work.table
    if table[START, column] == table[STOP, column]:
        _run_on(work, code.POINT, constants, START, column, 1, work.values)
        for k in range(len(work.terms)):
            work.terms[k, lane] = work.values[k, 0] if k == 0 or math.isfinite(work.values[0, 0]) else 0.0
        return
    _add_up(
        work,
        constants,
        column,
        work.header.marks,
        find_pieces(table, work.header, column, until, work.pieces),
    )
    finish(work.total, work.terms, lane)
    if table[KIND, column] == RUNNING:
        work.terms[0, lane] -= table[LOG_AREA, column]


@compiled
def _divide_by_windows(work: Work, column: int, count: int) -> None:
    """Divide each right-truncated row's likelihood by the chance of failing within its truncation."""
    windows, terms, chances = work.windows, work.terms, work.values
    for i in range(count):
        entry, limit = work.table[ENTRY, column + i], work.table[LIMIT, column + i]
        windows[0, i], windows[1, i] = math.log(entry) if entry > 0.0 else 0.0, math.log(limit)
        windows[2, i], windows[3, i] = entry if entry > 0.0 else -math.inf, limit
    code.run(work.program[code.INTERVAL], count, work.constants, cell(windows, 0), BLOCK, chances)
    for i in range(count):
        start, stop = windows[2, i], windows[3, i]
        if stop == math.inf or not terms[0, i] > -math.inf:
            continue
        if not math.isfinite(chances[0, i]):
            copy_column(work.constants, i, work.own)
            pieces = put(work.pieces, 0, Piece(start, stop, start, stop, 1.0, 1.0, float(LINEAR), 0.0))
            _add_up(work, work.own, column + i, 0, pieces)
            finish(work.total, chances, i)
        for k in range(len(terms)):
            terms[k, i] -= chances[k, i] if chances[0, i] > -math.inf else math.nan


@inlined
def _missing(terms: Floats, count: int) -> int:
    missing = 0
    for i in range(count):
        missing += not math.isfinite(terms[0, i])
    return missing


@inlined
def fill_terms(work: Work, shared: bool, column: int, count: int) -> None:
    """Fill the terms of so many columns of one run. The panels need their parameters to be `shared`."""
    table, terms, constants, kind = work.table, work.terms, work.constants, work.table[KIND, column]
    if kind in (AT_TIME, FLAT, SURVIVED):
        routine = code.EXACT if kind == AT_TIME else code.INTERVAL
        routine = code.entry_of(code.SURVIVING, code.NODES) if kind == SURVIVED else routine
        _run_on(work, routine, constants, LOG_ENDS if kind == FLAT else START, column, count, terms)
    else:
        for i in range(BLOCK):
            terms[0, i] = math.nan
    if kind == FUZZY and work.header.rules and work.program[code.RULE]:
        fill_by_rules(work.program, constants, table, work.header, column, count, work.values, terms)
    if shared and table[PLACE, column] > 0.0 and _missing(terms, count):
        law, data = (
            (cell(work.program, 0), cell(constants, 0)),
            (cell(table, 0), *table.shape, work.header.fields),
        )
        fill_by_panels((*law, *data, column, count, cell(work.panels, 0), cell(terms, 0)))

    for i in range(count if _missing(terms, count) or not shared else 0):
        if constants[code.VALID, i] != 1.0:
            for k in range(len(terms)):
                terms[k, i] = 0.0 if k else -math.inf
        elif not math.isfinite(terms[0, i]):
            copy_column(constants, i, work.own)
            by_adapting(work, work.own, column + i, math.inf, i)

    if not work.header.truncated:
        return
    entries, limits = table[ENTRY, column : column + count], table[LIMIT, column : column + count]
    late, limited = False, False
    for i in range(count):
        late, limited = late | (entries[i] > 0.0), limited | (limits[i] < math.inf)
    if late:
        _run_on(work, code.entry_of(code.SURVIVING, code.NODES), constants, ENTRY, column, count, work.values)
        for i in range(count):
            only_late = entries[i] > 0.0 and limits[i] == math.inf
            for k in range(len(terms) if only_late and terms[0, i] > -math.inf else 0):
                terms[k, i] -= work.values[k, i]
    if limited:
        _divide_by_windows(work, column, count)
