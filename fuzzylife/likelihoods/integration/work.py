"""A law on a table, with space to work in; and the steps that every kind of row takes."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.adaptive.splitting import add_pieces
from fuzzylife.likelihoods.integration.causes import takes_part, weight_of
from fuzzylife.likelihoods.integration.layout import (
    KIND,
    LOG_AREA,
    RUNNING,
    START,
    STOP,
    Header,
)
from fuzzylife.likelihoods.integration.panels.polynomials import IS_CURRENT
from fuzzylife.likelihoods.integration.panels.shared import panel_space
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, find_pieces, most_pieces
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import MOMENTS, clear, finish, multiply
from fuzzylife.likelihoods.integration.threshold.tail_mesh import IS_STARTED, POWERS, mesh_space
from fuzzylife.typedefs import Floats, Indices

SCRATCH_ROWS = 5 + ORDER  # before a sum for each term, and one for a bound on their error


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
    meshes: Floats  # the same beside each break, if it is a threshold: one for each of POWERS
    scratch: Floats  # for the rows near one


_FLOATS, _MATRIX = numba.float64[::1], numba.float64[:, ::1]
_HEADER = numba.types.NamedUniTuple(numba.intp, len(Header._fields), Header)
# As numba sees it, for functions that are compiled apart from their callers.
WORK = numba.types.NamedTuple(
    [numba.intp[::1], _MATRIX, _HEADER, *[_MATRIX] * 7, _FLOATS, _FLOATS, _MATRIX, _MATRIX], Work
)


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
        np.empty((len(POWERS) * program[code.BREAKS] * program[code.HAS_THRESHOLD], mesh_space(program))),
        np.zeros(((SCRATCH_ROWS + width + 2) * program[code.HAS_THRESHOLD], BLOCK)),
    )


@inlined
def copy_column(source: Floats, column: int, target: Floats) -> None:
    """Copy one column of `source` into every column of `target`."""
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
    for k in range(len(work.meshes)):
        work.meshes[k, IS_STARTED] = 0.0
    return work.constants[code.VALID, 0] == 1.0


@inlined
def run_on(
    work: Work, routine: int, constants: Floats, field: int, column: int, count: int, out: Floats
) -> None:
    rows = work.table.shape[1]
    code.run(work.program[routine], count, constants, cell(work.table, field * rows + column), rows, out)


@compiled
def add_up(work: Work, constants: Floats, column: int, candidate_causes: int, count: int) -> None:
    """Integrate the first `count` pieces into the total. With no candidates, any cause may have acted."""
    table, program = work.table, work.program
    clear(work.total)
    # Each cause knows where its own support starts, and the whole law does not.
    causes = program[code.CAUSES]
    by_cause = causes > 0 and takes_part(table, column, candidate_causes, code.WHOLE)
    for part in range(code.FIRST_CAUSE + causes):
        weight = (
            1.0 * (part >= code.FIRST_CAUSE) if by_cause else weight_of(table, column, candidate_causes, part)
        )
        if weight > 0.0:
            multiply(work.total, 1.0 / weight)
            add_pieces(
                (cell(program, 0), part, cell(constants, 0), cell(work.pieces, 0), count, cell(work.total, 0))
            )
            multiply(work.total, weight)


@compiled
def by_adapting(work: Work, constants: Floats, column: int, until: float, lane: int) -> None:
    """Put a row's integral up to a time in one lane of the terms. Every lane has the same constants."""
    table = work.table
    if table[START, column] == table[STOP, column]:
        run_on(work, code.POINT, constants, START, column, 1, work.values)
        for k in range(len(work.terms)):
            work.terms[k, lane] = work.values[k, 0] if k == 0 or math.isfinite(work.values[0, 0]) else 0.0
        return
    add_up(
        work,
        constants,
        column,
        work.header.candidate_causes,
        find_pieces(table, work.header, column, until, work.pieces),
    )
    finish(work.total, work.terms, lane)
    if table[KIND, column] == RUNNING:
        work.terms[0, lane] -= table[LOG_AREA, column]
