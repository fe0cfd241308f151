"""The compiled likelihood: one C function for every law, cached on disk.

Sampling, the MLE and the bootstrap all call it. PyTensor graphs reach it by its symbol, so compiling a graph
does not compile it again.
"""

from contextlib import nullcontext
from itertools import compress
from typing import Any

import numba
import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.helper import compiled_meanwhile
from fuzzylife.likelihoods.compiler.jit import cell, exported, imported, inlined, once
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration import truncation
from fuzzylife.likelihoods.integration.adaptive import splitting
from fuzzylife.likelihoods.integration.gauss import by_rules, by_slices
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import COLUMN, COUNT, RUN_END, count_grids, header_of
from fuzzylife.likelihoods.integration.panels import shared
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.rows import fill_terms
from fuzzylife.likelihoods.integration.threshold import by_parts
from fuzzylife.likelihoods.integration.work import Work, prepare, work_for
from fuzzylife.typedefs import Floats, Indices

# What a call computes, for each set of parameters.
SHARED = 0  # every row's term, under one set
PER_ROW = 1  # one row's term: the sets run through the rows, as often as there are sets for
TOTALS = 2  # the sum over distinct rows, under one set of weights
REWEIGHTED = 3  # the same, under a set's own weights

# (task, program, table, fields, rows, a total's first column and its last + 1, params, sets, weights, out)
_POINTER, _SIZE = types.voidptr, types.intp
SIGNATURE = types.void(
    _SIZE, _POINTER, _POINTER, _SIZE, _SIZE, _SIZE, _SIZE, _POINTER, _SIZE, _POINTER, _POINTER
)


@numba.njit(fastmath={"reassoc", "contract"}, forceinline=True, _nrt=False)
def _weighted_sum(weights: Floats, terms: Floats) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * terms[j] if weights[j] > 0.0 else 0.0  # an absent row's term may be infinite
    return total


@inlined
def _any_present(weights: Floats) -> bool:
    present = False
    for j in range(len(weights)):
        present |= weights[j] > 0.0
    return present


@inlined
def _order_by_column(table: Floats, order: Indices) -> None:
    """The rows, with one for each column first, in the columns' order."""
    back = len(order)
    for row in range(len(order)):
        order[row] = -1
    for row in range(len(order)):
        place = int(table[COLUMN, row])
        if order[place] >= 0:
            place = back = back - 1
        order[place] = row


@inlined
def _prepare_each(work: Work, order: Indices, params: Floats) -> int:
    """Fill the constants for as many of these rows as have neighbouring columns in one run. Counts them."""
    table, count = work.table, 0
    column = int(table[COLUMN, order[0]])
    most = min(BLOCK, int(table[RUN_END, column]) - column, len(order))
    while count < most and table[COLUMN, order[count]] == column + count:
        for p in range(params.shape[1]):
            work.params[p, count] = params[order[count], p]
        count += 1
    code.run(work.program[code.PREPARE], count, work.constants, cell(work.params, 0), BLOCK, work.constants)
    return count


@inlined
def _spread_to_rows(table: Floats, by_column: Floats, out: Floats) -> None:
    """Each row's terms, times its count."""
    for k in range(len(out)):
        for i in range(table.shape[1]):
            out[k, i] = table[COUNT, i] * by_column[k, numba.uintp(table[COLUMN, i])]


@inlined
def _run(
    task: int,
    work: Work,
    begin: int,
    end: int,
    params: Floats,
    weights: Floats,
    by_column: Floats,
    order: Indices,
    out: Floats,
    totals: Floats,
) -> None:
    table, header, sets, (outputs, rows) = work.table, work.header, len(params), out.shape[1:]
    alike = task != PER_ROW
    for s in range(sets if alike else sets // rows):
        valid = prepare(work, params[s]) if alike else True
        done = begin
        while done < (min(end, header.distinct) if alike else rows):
            if alike:
                column, count = done, min(BLOCK, int(table[RUN_END, done]) - done)
            else:
                column = int(table[COLUMN, order[done]])
                count = _prepare_each(work, order[done:], params[s * rows :])
            own_weights = weights[s if task == REWEIGHTED else 0, column : column + count * (task >= TOTALS)]
            if task >= TOTALS and not _any_present(own_weights):
                done += count
                continue
            fill_terms(work, alike and valid, column, count, own_weights)
            for k in range(outputs):
                terms = work.terms[k]
                if task >= TOTALS:
                    totals[s, k] += _weighted_sum(own_weights, terms)
                elif task == SHARED:
                    own = by_column[k, column:]
                    for i in range(count):
                        own[i] = terms[i]
                else:
                    for i in range(count):
                        out[s, k, order[done + i]] = table[COUNT, order[done + i]] * terms[i]
            done += count
        if task == SHARED:
            _spread_to_rows(table, by_column, out[s])


def _entry(
    task: int,
    program_at: Any,
    table_at: Any,
    fields: int,
    rows: int,
    begin: int,
    end: int,
    params_at: Any,
    sets: int,
    weights_at: Any,
    out_at: Any,
) -> None:
    program, table = code.program_at(program_at), carray(table_at, (fields, rows), np.float64)
    header, outputs = header_of(table), 1 + program[code.WIDTH]
    params = carray(params_at, (sets, program[code.PARAMETERS]), np.float64)
    weights = carray(weights_at, (sets, rows), np.float64)
    out, totals = (
        carray(out_at, (sets, outputs, rows), np.float64),
        carray(out_at, (sets, outputs), np.float64),
    )

    work = work_for(program, table, header)
    by_column = np.empty((outputs, header.distinct if task == SHARED else 0))
    order = np.empty(rows if task == PER_ROW else 0, np.intp)
    if task == PER_ROW:
        _order_by_column(table, order)

    _run(task, work, begin, end, params, weights, by_column, order, out, totals)


integrate = imported("integrator", SIGNATURE)


@once
def link() -> Any:
    with compiled_meanwhile(splitting.link):
        return exported("integrator", SIGNATURE, _entry)


def link_for(law: Law, table: Floats | None) -> None:
    """Compile the integrator, with those of its methods that a law needs on a table; or on any table."""
    if table is None:
        _link_with(True, True, True, True, law.may_have_threshold)
    else:
        header, panels = header_of(table), count_grids(table) > 0
        rules, sliced, truncated = header.rules > 0, header.sliced > 0, header.truncated > 0
        _link_with(panels, rules, sliced, truncated, panels and law.may_have_threshold)


@once
def _link_with(panels: bool, rules: bool, sliced: bool, truncated: bool, threshold: bool) -> None:
    with compiled_meanwhile(shared.link) if panels else nullcontext():
        link()
    methods = shared, by_rules, by_slices, truncation, by_parts
    for method in compress(methods, (panels, rules, sliced, truncated, threshold)):
        method.link()
