"""The term of a unit that outlived every failure of a test, whose times are known only roughly.

The survivors share the log of the chance that they all did.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.compiler.jit import compiled, exported, imported
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.adaptive import splitting
from fuzzylife.likelihoods.integration.layout import (
    COLUMN,
    COUNT,
    KIND,
    SIDES,
    START,
    STOP,
    SURVIVED,
    Header,
    first_knot,
    header_of,
)
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.stopping.last_failure import (
    MOST_SPLITS,
    PANEL_SIZE,
    SCRATCH_ROWS,
    Units,
    failed_by,
    find_outlived,
)
from fuzzylife.likelihoods.integration.sums import MOMENTS, finish
from fuzzylife.likelihoods.integration.work import prepare, work_for
from fuzzylife.typedefs import Floats

# (program, table, fields, rows, params, each row's term and gradient)
_POINTER, _SIZE = types.voidptr, types.intp
SIGNATURE = types.void(_POINTER, _POINTER, _SIZE, _SIZE, _POINTER, _POINTER)


@compiled
def _support(table: Floats, header: Header, i: int) -> tuple[float, float]:
    """A row's first and last times. A Gaussian or exponential side has no end, unless its spread is 0."""
    first, last = table[START, i], table[STOP, i]
    lower_core = first_knot(header) + header.levels + 1
    endless_left = table[SIDES, i] >= GAUSSIAN and first < table[lower_core, i]
    endless_right = table[SIDES + 1, i] >= GAUSSIAN and last > table[lower_core + header.levels, i]
    return -math.inf if endless_left else first, math.inf if endless_right else last


def _entry(program_at: Any, table_at: Any, fields: int, rows: int, params_at: Any, out_at: Any) -> None:
    """Replace the survivors' terms. The test ended after every failure's start, and by the last end."""
    program, table = code.program_at(program_at), carray(table_at, (fields, rows), np.float64)
    header, outputs = header_of(table), 1 + program[code.WIDTH]
    work, out = work_for(program, table, header), carray(out_at, (outputs, rows), np.float64)
    late, start, stop, survivors = np.zeros(header.distinct), -math.inf, -math.inf, 0.0
    for row in range(rows):
        i = int(table[COLUMN, row])
        if table[KIND, i] == SURVIVED:
            survivors += table[COUNT, row]
        elif table[COUNT, row] > 0.0:
            late[i] += table[COUNT, row]
            start, stop = max(start, _support(table, header, i)[0]), max(stop, _support(table, header, i)[1])
    if not prepare(work, carray(params_at, program[code.PARAMETERS], np.float64)) or survivors == 0.0:
        return
    knots = 2 * program[code.BREAKS] + 1
    for i in range(len(late)):
        late[i] *= _support(table, header, i)[1] > start
        knots += 2 * header.levels * (late[i] > 0.0)

    index = program[code.entry_of(code.WHOLE, code.ORIGIN)]
    origin = work.constants[code.FIRST_PARAMETER + index, 0] if index >= 0 else 0.0
    space, scratch = np.zeros((4, outputs + 2, BLOCK)), np.zeros((SCRATCH_ROWS, BLOCK))
    total, chance = np.empty(MOMENTS + outputs - 1), space[3]
    units = Units(work, late, survivors, origin, space[0, :outputs], space[1], space[2], scratch, total)
    if stop > -math.inf:
        find_outlived(units, start, stop, np.empty((knots + MOST_SPLITS + 1, PANEL_SIZE)))
        finish(total, chance, 0)
        possible = failed_by(units, math.inf) > -math.inf
        for k in range(outputs):
            chance[k, 0] = chance[k, 0] - units.weight[k, 0] if possible else 0.0 if k else -math.inf
    for row in range(rows):
        for k in range(outputs if table[KIND, int(table[COLUMN, row])] == SURVIVED else 0):
            out[k, row] = table[COUNT, row] * chance[k, 0] / survivors


replace_survivors = imported("last_failure", SIGNATURE)


def link() -> Any:
    splitting.link()
    return exported("last_failure", SIGNATURE, _entry)
