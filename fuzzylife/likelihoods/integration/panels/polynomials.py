"""A law as polynomials on the shared panels, and the choice of panels that are narrow enough for it.

On a panel, the density in log time is replaced by the polynomial through its values at the nodes. The last
coefficients bound the error, and the law's tails show any mass that the nodes missed. Where that error is too
great, the panel gives way to its parts on the next grid.
"""

import math
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.panels.moments import HALF, TILE, edges_of, tiles_after
from fuzzylife.likelihoods.integration.products import matrix_product
from fuzzylife.likelihoods.integration.quadrature import (
    NODES,
    ORDER,
    TAIL_ERROR,
    TO_COEFFICIENTS,
    WEIGHTS,
    mean_of,
)
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import mass_between
from fuzzylife.typedefs import Floats, Indices

_FAINT = 1e-17  # a density in log time
_BEARABLE = 1e-10  # an error in that, which most rows can bear
_ROUNDING = 1e-14  # a relative error that narrower panels would have too
_UNUSABLE = 1e200  # the error of a panel on which no row may rely
# Log cumulative hazards outside which lies a mass below 1e-26; and a bound on that mass and its gradient.
_UNBORN, _SPENT, OUTSIDE = -60.0, 4.1, 1e-22
# The first places in the panels' space: 0 until they are cleared for new parameters; and two times, as close
# as the panels so far have shown, between which all but that mass lies.
IS_CURRENT, _EARLIEST, _LATEST = range(3)
_FROM_NODES = TO_COEFFICIENTS.T.copy()
_add_coefficients = matrix_product(ORDER, ORDER)


class Panels(NamedTuple):
    """A law on a table's shared panels. Each part is evaluated on a panel when a row first needs that."""

    state: Floats
    weights: Floats
    # (parts, edges, outputs, ORDER): the coefficients of the integrand and of its gradient. The last panel of
    # the first grid is followed by the mass of each stretch beyond the grid, and its gradient.
    coefficients: Floats
    errors: Floats  # (parts, edges): a bound on each polynomial's error; NaN until it is evaluated
    upper_halves: Floats  # the same shape: the size of the higher coefficients, the gradient's among them
    chosen: Indices  # (edges, 2): the panels that a block is to use, as their numbers and their tiles' places
    sums: Floats  # (outputs + 1, BLOCK): each row's integral and gradient, then a bound on its error
    scratch: Floats  # (3, BLOCK)
    values: Floats  # what a routine gave


@inlined
def clear(panels: Panels) -> None:
    """Forget every panel's polynomials, as the parameters have changed."""
    panels.state[IS_CURRENT], panels.state[_EARLIEST], panels.state[_LATEST] = 1.0, 0.0, math.inf
    for part in range(len(panels.errors)):
        for edge in range(panels.errors.shape[1]):
            panels.errors[part, edge] = math.nan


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
        if k and (program[code.CAUSES] or part == code.SURVIVING):
            # Where a part has died out, or S is still 1, the gradient is steep but adds nothing.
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


@inlined
def _record_on(weights: Floats, place: int, grid: int) -> int:
    """Where a block's record for a grid is, from where that for the first grid is."""
    for _ in range(grid):
        place = tiles_after(place) + TILE * int(weights[place + 1])
    return place


@inlined
def _parts_of_each(weights: Floats, grid: int) -> int:
    """How many of this grid's panels make one of the grid before."""
    return int(weights[2 + 2 * grid] / weights[2 * grid])


@inlined
def _upper_half(coefficients: Floats) -> float:
    size = 0.0
    for k in range(len(coefficients)):
        for degree in range(HALF, ORDER):
            size += abs(coefficients[k, degree])
    return size


@inlined
def _is_too_rough(error: float, mean: float, unit: float, areas: Floats, allowed: Floats) -> bool:
    """Whether narrower panels are needed, and would help."""
    if error <= (_ROUNDING * mean if mean else _FAINT / WEIGHTS[0]):
        return False
    is_rough = error > _BEARABLE * unit
    for i in range(len(allowed)):
        is_rough |= error * areas[i] > allowed[i]
    return is_rough


@pasted
def choose(
    program: Indices, constants: Floats, panels: Panels, part: int, place: int, allowed: Floats
) -> tuple[int, bool]:
    """Cover the reach of the block at this place with the widest panels that will do. Each may add no more to
    a row's error than is `allowed`, if that is not empty.

    Returns how many were chosen, and whether any were left out for lying outside the law's mass.
    """
    weights, errors, is_whole = panels.weights, panels.errors[part], part == code.WHOLE
    grid, record, panel, count, has_gaps = 0, place, int(weights[place]), 0, False
    while panel < weights[record] + weights[record + 1]:
        edges, number = edges_of(weights, grid), int(weights[1 + 2 * grid]) + panel
        left, right, coefficients = edges[panel], edges[panel + 1], panels.coefficients[part, number]
        if is_whole and (right <= panels.state[_EARLIEST] or left >= panels.state[_LATEST]):
            has_gaps = True
        else:
            if math.isnan(errors[number]):
                errors[number] = _evaluate(program, constants, panels, part, left, right, coefficients)
                panels.upper_halves[part, number] = _upper_half(coefficients)
            tile = tiles_after(record) + (panel - int(weights[record])) * TILE
            unit = right if part == code.SURVIVING else 1.0  # of the integrand
            has_finer, mean = grid + 1 < weights[0], coefficients[0, 0]
            if has_finer and _is_too_rough(errors[number], mean, unit, weights[tile:], allowed):
                grid, record = grid + 1, _record_on(weights, record, 1)
                panel = max(panel * _parts_of_each(weights, grid), int(weights[record]))
                continue
            panels.chosen[count, 0], panels.chosen[count, 1], count = number, tile, count + 1
        panel += 1
        while grid and panel % _parts_of_each(weights, grid) == 0:
            panel, grid = panel // _parts_of_each(weights, grid), grid - 1
            record = _record_on(weights, place, grid)
    return count, has_gaps
