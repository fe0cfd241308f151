"""The fast path: the law is evaluated once, on panels that all rows share.

On a panel, the density in log time is replaced by the polynomial through its values at the nodes. A row's
integral is then that polynomial's coefficients times the row's weights, whatever its membership. The last two
coefficients bound the error, and the law's tails show any mass that the nodes missed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.likelihoods.integration import program as code
from fuzzylife.likelihoods.integration.layout import KIND, MARKS, PLACE, RUNNING, Header
from fuzzylife.likelihoods.integration.moments import (
    BEYOND_SIZE,
    FAINT,
    HALF,
    LARGEST,
    STRETCHES,
    TILE,
    UPPER_HALF,
    edges_of,
    tiles_after,
)
from fuzzylife.likelihoods.integration.panel import TAIL_ERROR
from fuzzylife.likelihoods.integration.products import matrix_product
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TO_COEFFICIENTS, WEIGHTS, mean_of
from fuzzylife.likelihoods.integration.sums import mass_between
from fuzzylife.likelihoods.numerics.jit import (
    cell,
    compiled,
    exported,
    imported,
    inlined,
    pasted,
    select,
    viewing,
)
from fuzzylife.typedefs import Floats, Indices

_TOLERANCE = 5e-11  # on the bound, which is at least ten times the error
_SLIGHT = 3e-13  # the share of a row, or of its gradient, below which a panel's higher degrees are left out
_UNLIKE = 1e3  # the bounds beyond the grid are tight, so they count for more
_FAINT = 1e-17  # a density in log time
_SMALLEST = 1e-200  # a probability; below it, the terms that underflowed might matter
_UNUSABLE = 1e200  # the error of a panel on which no row may rely
_HOPELESS = 1e-8  # a panel's error, above which a finer grid is tried at once
# Log cumulative hazards outside which lies a mass below 1e-26; and a bound on that mass and its gradient.
_UNBORN, _SPENT, _OUTSIDE = -60.0, 4.1, 1e-22
# The first places in the panels' space: 0 until they are cleared for new parameters; and two times, as close
# as the panels so far have shown, between which all but that mass lies.
IS_CURRENT, _EARLIEST, _LATEST = range(3)
_FROM_NODES = TO_COEFFICIENTS.T.copy()


class Panels(NamedTuple):
    """A law on a table's shared panels. Each part is evaluated on a panel when a row first needs that."""

    state: Floats
    weights: Floats
    # (parts, edges, outputs, ORDER): the coefficients of the integrand and of its gradient. The last panel of
    # the first grid is followed by the mass of each stretch beyond the grid, and its gradient.
    coefficients: Floats
    errors: Floats  # (parts, edges): a bound on each polynomial's error; NaN until it is evaluated
    upper_halves: Floats  # the same shape: the size of the higher coefficients, the gradient's among them
    sums: Floats  # (outputs + 1, BLOCK): each row's integral and gradient, then a bound on its error
    scratch: Floats  # (2, BLOCK)
    values: Floats  # what a routine gave


_add_coefficients, _add_multiple = matrix_product(ORDER, ORDER), matrix_product(1, BLOCK)
_add_once = matrix_product(HALF, BLOCK)
_add_thrice = matrix_product(HALF, BLOCK, vectors=3, apart=ORDER, ahead=2 * TILE)


@compiled
def _evaluate(
    program: Indices, constants: Floats, panels: Panels, part: int, left: float, right: float, out: Floats
) -> float:
    """Put a part's coefficients on one panel in `out`, and return the bound on their error."""
    times, heights, values, width = panels.scratch[0], panels.scratch[1], panels.values, program[code.WIDTH]
    for k in range(len(out)):
        for degree in range(ORDER):
            out[k, degree] = 0.0
    for k in range(program[code.BREAKS]):
        if left < constants[code.break_row(program, k), 0] < right:
            return _UNUSABLE
    length = math.log(right / left)
    for j in range(ORDER):
        heights[j] = length * NODES[j]
    code.run(program[code.EXP], ORDER, constants, cell(heights, 0), BLOCK, times)
    for j in range(ORDER):
        times[j] *= left
    times[ORDER - 1] = right * (1.0 - 2e-16)  # the density may jump at the edge
    code.run(program[code.entry_of(part, code.NODES)], ORDER, constants, cell(times, 0), BLOCK, values)
    code.run(program[code.EXP], ORDER, constants, cell(values, 0), BLOCK, heights)
    for j in range(ORDER):
        heights[j] *= times[j]
        values[0, j] = 1.0
    roughness = 1e-15
    for k in range(1 + width):
        size = 0.0
        for j in range(ORDER):
            values[k, j] = 0.0 if heights[j] == 0.0 else heights[j] * values[k, j]
            size += WEIGHTS[j] * abs(values[k, j])
        _add_coefficients(cell(out, k * ORDER), cell(_FROM_NODES, 0), cell(values, k * BLOCK))
        if not math.isfinite(out[k, 0]):
            for degree in range(ORDER):
                out[k, degree] = 0.0
            return _UNUSABLE
        if k and program[code.CAUSES]:
            # A part that has died out has a steep gradient, but one that adds nothing.
            size = max(size, out[0, 0])
        if size > 0.0:
            # The next two coefficients, if they go on falling so. At a kink they hardly fall.
            last, before = abs(out[k, -1]) + abs(out[k, -2]), abs(out[k, -3]) + abs(out[k, -4])
            roughness = max(roughness, last * (min(3.0 * last / before, 1.0) if before > 0.0 else 1.0) / size)
    own = out[0, 0]
    if part > code.WHOLE:
        code.run(program[code.EXP], ORDER, constants, cell(values, (width + 2) * BLOCK), BLOCK, heights)
        for j in range(ORDER):
            heights[j] *= times[j]
        own = mean_of(heights)
    error = roughness * out[0, 0]
    if part >= code.WHOLE:
        times[1] = right
        code.run(program[code.entry_of(part, code.TAIL)], 2, constants, cell(times, 0), BLOCK, values)
        if part == code.WHOLE and values[width + 2, 1] < _UNBORN:
            panels.state[_EARLIEST] = max(panels.state[_EARLIEST], right)
        if part == code.WHOLE and values[width + 2, 1] > _SPENT:
            panels.state[_LATEST] = min(panels.state[_LATEST], right)
        mass = mass_between(values[width + 2, 0], values[width + 2, 1])
        expected = math.exp(mass.log) / length
        missed = expected - own - TAIL_ERROR * expected * (1.0 + mass.early + mass.late)
        if mass.late != math.inf and not missed <= error:
            error = 1e3 * missed if missed > 0.0 else _UNUSABLE
    if out[0, 0] < _FAINT:  # so little that a bound will do, and costs the rows nothing
        error, out[0, 0] = max(error, out[0, 0] / WEIGHTS[0]), 0.0
    return error


@compiled
def _evaluate_beyond(program: Indices, constants: Floats, panels: Panels, edges: Floats, out: Floats) -> None:
    """The whole law's mass on each stretch beyond the grid, and its gradient."""
    times, values, width = panels.scratch[0], panels.values, program[code.WIDTH]
    times[0], times[1], times[2] = 0.0, edges[0], edges[-1]
    code.run(program[code.entry_of(code.WHOLE, code.TAIL)], 3, constants, cell(times, 0), BLOCK, values)
    for j in range(3):
        log_hazard = values[width + 2, j]
        hazard, sign = math.exp(log_hazard), 1.0 if j < 2 else -1.0
        out[0, j], rate = -math.expm1(-hazard) if j < 2 else math.exp(-hazard), math.exp(log_hazard - hazard)
        for p in range(width):
            out[1 + p, j] = sign * rate * values[width + 3 + p, j] if rate > 0.0 else 0.0
            out[0, j] += 0.0 * out[1 + p, j]  # NaN if that is, so that no row relies on it
    for k in range(1 + width):
        out[k, 1] -= out[k, 0]
    out[0, FAINT] = 1.0


@inlined
def _add_beyond(program: Indices, constants: Floats, panels: Panels, place: int, part: int) -> None:
    edges, sums = edges_of(panels.weights, 0), panels.sums
    masses = panels.coefficients[code.WHOLE, len(edges) - 1]
    if math.isnan(panels.errors[code.WHOLE, len(edges) - 1]):
        _evaluate_beyond(program, constants, panels, edges, masses)
        panels.errors[code.WHOLE, len(edges) - 1] = 0.0
    for stretch in range(STRETCHES):
        grades = panels.weights[place + 2 * stretch * BLOCK :]
        mass = 1.0 if part == code.SURVIVING else masses[0, stretch]
        for i in range(BLOCK):  # of the whole law's mass, a cause's share is not known
            sums[-1, i] += _UNLIKE * mass * (grades[BLOCK + i] + (0.0 if part == code.WHOLE else grades[i]))
        for k in range(len(masses) if part == code.WHOLE and stretch != FAINT else 0):
            for i in range(BLOCK):
                sums[k, i] += masses[k, stretch] * grades[i]


@inlined
def _add_half(sums: Floats, half: Any, coefficients: Floats, first_degree: int) -> None:
    thrice = len(coefficients) - len(coefficients) % 3
    for k in range(0, thrice, 3):
        _add_thrice(cell(sums, k * BLOCK), half, cell(coefficients, k * ORDER + first_degree))
    for k in range(thrice, len(coefficients)):
        _add_once(cell(sums, k * BLOCK), half, cell(coefficients, k * ORDER + first_degree))


@pasted
def _add_part(
    program: Indices, constants: Floats, panels: Panels, part: int, grid: int, place: int, count: int
) -> bool:
    """Returns False if it gave this grid up for a finer one."""
    weights, sums, edges = panels.weights, panels.sums, edges_of(panels.weights, grid)
    first, reached, bounds = int(weights[place]), int(weights[place + 1]), cell(sums, sums.size - BLOCK)
    errors, upper_halves = panels.errors[part], panels.upper_halves[part]
    first_number = int(weights[1 + 2 * grid]) + first  # among all grids' panels
    begin, end, has_finer = 0, reached, grid + 1 < weights[0]
    for step in range(reached):
        if part == code.WHOLE and edges[first + step + 1] <= panels.state[_EARLIEST]:
            begin = step + 1
            continue
        if part == code.WHOLE and edges[first + step] >= panels.state[_LATEST]:
            end = step
            break
        number, at = first_number + step, tiles_after(place) + step * TILE
        coefficients = panels.coefficients[part, number]
        if math.isnan(errors[number]):
            left, right = edges[first + step], edges[first + step + 1]
            errors[number] = _evaluate(program, constants, panels, part, left, right, coefficients)
            upper_halves[number] = 0.0
            for k in range(len(coefficients)):
                for degree in range(HALF, ORDER):
                    upper_halves[number] += abs(coefficients[k, degree])
        if has_finer and errors[number] > _HOPELESS:
            return False
        if coefficients[0, 0]:
            _add_half(sums, cell(weights, at), coefficients, 0)
        _add_multiple(bounds, cell(weights, at), cell(errors, number))  # a tile starts with the rows' areas
    for i in range(count if end - begin < reached else 0):
        sums[-1, i] += _OUTSIDE

    # Where the memberships are smooth or the law is faint, a bound on the higher degrees will do.
    for step in range(begin, end):
        number, at = first_number + step, tiles_after(place) + step * TILE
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
    return True


@inlined
def takes_part(table: Floats, column: int, marks: int, part: int) -> bool:
    """Whether a row's integral has this part of the law in it."""
    if table[KIND, column] == RUNNING or part == code.SURVIVING:
        return table[KIND, column] == RUNNING and part == code.SURVIVING
    marked = 0.0
    for j in range(marks):
        marked += table[MARKS + j, column]
    if marked == 0.0 or part == code.WHOLE:
        return marked == 0.0 and part == code.WHOLE
    return table[MARKS + part - code.FIRST_CAUSE, column] == 1.0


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


@pasted
def _fill(
    program: Indices, constants: Floats, panels: Panels, table: Floats, column: int, count: int, terms: Floats
) -> None:
    """Fill those of a block's terms that are NaN, where the panels get them right."""
    weights, sums, marks = panels.weights, panels.sums, program[code.MARKS]
    start, outputs = int(table[PLACE, column]), len(panels.sums) - 1
    place = start + 1 + BEYOND_SIZE * int(weights[start])
    for grid in range(int(weights[0])):
        for k in range(outputs + 1):
            for i in range(BLOCK):
                sums[k, i] = 0.0
        may_serve = True
        for part in range(code.FIRST_CAUSE + marks):
            if may_serve and takes_part(table, column, marks, part):
                may_serve = _add_part(program, constants, panels, part, grid, place, count)
                if weights[start]:
                    _add_beyond(program, constants, panels, start + 1, part)
        if may_serve and not keep_accurate(program, constants, sums, count, panels.scratch, terms):
            return
        place = tiles_after(place) + TILE * int(weights[place + 1])


@inlined
def _count_edges(weights: Floats) -> int:
    grids = int(weights[0])
    return int(weights[2 * grids - 1] + weights[2 * grids]) + 1 if grids else 0


@viewing
def panel_space(program: Indices, table: Floats, header: Header) -> int:
    """How many floats the `Panels` of a law on this table take."""
    outputs, parts = 1 + program[code.WIDTH], code.FIRST_CAUSE + program[code.CAUSES]
    edges = _count_edges(table.reshape(table.size)[header.fields * table.shape[1] :])
    return (3 * outputs + 5) * BLOCK + parts * edges * (2 + outputs * ORDER)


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
    blocks = carray(space_at, (3 * outputs + 5, BLOCK), np.float64)
    errors = carray(cell(blocks, blocks.size), (2, parts, edges), np.float64)
    panels = Panels(
        blocks[0],
        weights,
        carray(cell(errors, errors.size), (parts, edges, outputs, ORDER), np.float64),
        errors[0],
        errors[1],
        blocks[3 : outputs + 4],
        blocks[1:3],
        blocks[outputs + 4 :],
    )
    if not blocks[0, IS_CURRENT]:
        blocks[0, IS_CURRENT], blocks[0, _EARLIEST], blocks[0, _LATEST] = 1.0, 0.0, math.inf
        for part in range(parts):
            for edge in range(edges):
                errors[0, part, edge] = math.nan
    constants = carray(constants_at, (program[code.CONSTANTS], BLOCK), np.float64)
    _fill(program, constants, panels, table, column, count, carray(terms_at, (outputs, BLOCK), np.float64))


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, _SIZE, _SIZE, _SIZE, _SIZE, _SIZE, _POINTER, _POINTER)
fill_by_panels = imported("shared_panels", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `fill_by_panels`."""
    exported("shared_panels", _SIGNATURE, _entry)
