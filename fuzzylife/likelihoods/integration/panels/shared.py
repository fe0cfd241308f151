"""The fast path: the law is evaluated once, on panels that all rows share.

Whatever its membership, a row's integral is its weights times the coefficients of the law's polynomials. Its
error is bounded in the same way, and a row that fails that test is tried on narrower panels.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.jit import cell, exported, imported, inlined, pasted, select, viewing
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.causes import takes_part, weigh
from fuzzylife.likelihoods.integration.layout import PLACE, Header
from fuzzylife.likelihoods.integration.panels.beyond import BEYOND_SIZE, add_beyond, find_masses
from fuzzylife.likelihoods.integration.panels.moments import HALF, LARGEST, TILE, UPPER_HALF, edges_of
from fuzzylife.likelihoods.integration.panels.polynomials import IS_CURRENT, OUTSIDE, Panels, choose, clear
from fuzzylife.likelihoods.integration.products import matrix_product
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.typedefs import Floats, Indices

_TOLERANCE = 5e-11  # on the bound, which is at least ten times the error
_SLIGHT = 3e-13  # the share of a row, or of its gradient, below which a panel's higher degrees are left out
_SMALLEST = 1e-200  # a probability; below it, the terms that underflowed might matter
_HOPELESS = 1e-8  # a bound so great that the narrowest panels must have given it
_MANY_PANELS = 16  # that may each add all the error that they are allowed

_add_multiple = matrix_product(1, BLOCK)
_add_once = matrix_product(HALF, BLOCK)
_add_thrice = matrix_product(HALF, BLOCK, vectors=3, apart=ORDER, ahead=2 * TILE)


@viewing
def _masses_beyond(program: Indices, constants: Floats, panels: Panels) -> Floats:
    edges = edges_of(panels.weights, 0)
    masses = panels.coefficients[code.WHOLE, len(edges) - 1]
    if math.isnan(panels.errors[code.WHOLE, len(edges) - 1]):
        find_masses(program, constants, edges, panels.scratch[0], panels.values, masses)
        panels.errors[code.WHOLE, len(edges) - 1] = 0.0
    return masses


@inlined
def _add_half(sums: Floats, half: Any, coefficients: Floats, first_degree: int) -> None:
    thrice = len(coefficients) - len(coefficients) % 3
    for k in range(0, thrice, 3):
        _add_thrice(cell(sums, k * BLOCK), half, cell(coefficients, k * ORDER + first_degree))
    for k in range(thrice, len(coefficients)):
        _add_once(cell(sums, k * BLOCK), half, cell(coefficients, k * ORDER + first_degree))


@pasted
def _add_part(panels: Panels, part: int, chosen: int, count: int) -> None:
    weights, sums, bounds = panels.weights, panels.sums, cell(panels.sums, panels.sums.size - BLOCK)
    errors, upper_halves = panels.errors[part], panels.upper_halves[part]
    for step in range(chosen):
        number, at = panels.chosen[step, 0], panels.chosen[step, 1]
        coefficients = panels.coefficients[part, number]
        if coefficients[0, 0]:
            _add_half(sums, cell(weights, at), coefficients, 0)
        _add_multiple(bounds, cell(weights, at), cell(errors, number))  # a tile starts with the rows' areas

    # Where the memberships are smooth or the law is faint, a bound on the higher degrees will do.
    for step in range(chosen):
        number, at = panels.chosen[step, 0], panels.chosen[step, 1]
        coefficients, largest, matters = panels.coefficients[part, number], weights[at + LARGEST :], False
        if not coefficients[0, 0]:
            continue
        size, so_far = upper_halves[number], sums[0]
        for i in range(count):
            matters |= size * largest[i] > _SLIGHT * so_far[i]
        if matters:
            _add_half(sums, cell(weights, at + UPPER_HALF), coefficients, HALF)
        else:
            _add_multiple(bounds, cell(largest, 0), cell(upper_halves, number))


@inlined
def keep_accurate(
    program: Indices, constants: Floats, sums: Floats, count: int, scratch: Floats, terms: Floats
) -> int:
    """Fill the terms that are NaN from sums as in `Panels`, if their bounds allow. Counts those left."""
    inverses, logs, outputs, missing = scratch[0], scratch[1], len(sums) - 1, 0
    code.run(program[code.LOG], count, constants, cell(sums, 0), BLOCK, logs)
    # To be vectorised, a loop must have no branch; and a length that is not a small constant.
    for i in range(count):
        inverses[i] = 1.0 / sums[0, i]
    for k in range(1, outputs):
        for i in range(count):
            terms[k, i] = select(math.isnan(terms[0, i]), sums[k, i] * inverses[i], terms[k, i])
    for i in range(count):
        good = (sums[0, i] > _SMALLEST) & (sums[outputs, i] <= _TOLERANCE * sums[0, i])
        terms[0, i] = select(good & math.isnan(terms[0, i]), logs[i], terms[0, i])
        missing += math.isnan(terms[0, i])
    return missing


@inlined
def _allow(sums: Floats, terms: Floats, allowed: Floats) -> bool:
    """Say what error one panel may add to each row that failed. Returns whether any might then pass."""
    is_hopeful = False
    for i in range(len(allowed)):
        allowed[i] = math.inf
        if math.isnan(terms[0, i]) and sums[-1, i] < _HOPELESS:
            allowed[i], is_hopeful = _TOLERANCE / _MANY_PANELS * sums[0, i], True
    return is_hopeful


@pasted
def _fill(
    program: Indices, constants: Floats, panels: Panels, table: Floats, column: int, count: int, terms: Floats
) -> None:
    """Fill those of a block's terms that are NaN, where the panels get them right."""
    weights, sums, candidate_causes = panels.weights, panels.sums, program[code.CANDIDATE_CAUSES]
    start, outputs = int(table[PLACE, column]), len(panels.sums) - 1
    place = start + 1 + BEYOND_SIZE * int(weights[start])
    for rows_heeded in 0, count:  # as only the first try shows how likely each row is
        allowed = panels.scratch[2, :rows_heeded]
        if rows_heeded and not (weights[0] > 1 and _allow(sums, terms, allowed)):
            return
        for k in range(outputs + 1):
            for i in range(BLOCK):
                sums[k, i] = 0.0
        for part in range(code.FIRST_CAUSE + candidate_causes):
            if takes_part(table, column, candidate_causes, part):
                chosen, has_gaps = choose(program, constants, panels, part, place, allowed)
                weigh(sums, table, column, count, part, True)
                _add_part(panels, part, chosen, count)
                for i in range(count if has_gaps else 0):
                    sums[-1, i] += OUTSIDE
                if weights[start]:
                    masses = _masses_beyond(program, constants, panels)
                    add_beyond(weights[start + 1 :], masses, part >= code.FIRST_CAUSE, sums)
                weigh(sums, table, column, count, part, False)
        if not keep_accurate(program, constants, sums, count, panels.scratch, terms):
            return


@inlined
def _count_edges(weights: Floats) -> int:
    grids = int(weights[0])
    return int(weights[2 * grids - 1] + weights[2 * grids]) + 1 if grids else 0


@viewing
def panel_space(program: Indices, table: Floats, header: Header) -> int:
    """How many floats the `Panels` of a law on this table take."""
    outputs, parts = 1 + program[code.WIDTH], code.FIRST_CAUSE + program[code.CAUSES]
    edges = _count_edges(table.reshape(table.size)[header.fields * table.shape[1] :])
    return (3 * outputs + 6) * BLOCK + edges * (2 + parts * (2 + outputs * ORDER))


def _entry(
    program_at: Any,
    constants_at: Any,
    table_at: Any,
    fields: int,
    rows: int,
    before_weights: int,
    column: int,
    count: int,
    space_at: Any,
    terms_at: Any,
) -> None:
    program, table = code.program_at(program_at), carray(table_at, (fields, rows), np.float64)
    weights = carray(cell(table, before_weights * rows), (fields - before_weights) * rows, np.float64)
    outputs = 1 + program[code.WIDTH]
    parts, edges = code.FIRST_CAUSE + program[code.CAUSES], _count_edges(weights)
    blocks = carray(space_at, (3 * outputs + 6, BLOCK), np.float64)
    errors = carray(cell(blocks, blocks.size), (2, parts, edges), np.float64)
    coefficients = carray(cell(errors, errors.size), (parts, edges, outputs, ORDER), np.float64)
    panels = Panels(
        blocks[0],
        weights,
        coefficients,
        errors[0],
        errors[1],
        carray(cell(coefficients, coefficients.size), (edges, 2), np.intp),
        blocks[4 : outputs + 5],
        blocks[1:4],
        blocks[outputs + 5 :],
    )
    if not blocks[0, IS_CURRENT]:
        clear(panels)
    constants = carray(constants_at, (program[code.CONSTANTS], BLOCK), np.float64)
    _fill(program, constants, panels, table, column, count, carray(terms_at, (outputs, BLOCK), np.float64))


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, _SIZE, _SIZE, _SIZE, _SIZE, _SIZE, _POINTER, _POINTER)
fill_by_panels = imported("shared_panels", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `fill_by_panels`."""
    exported("shared_panels", _SIGNATURE, _entry)
