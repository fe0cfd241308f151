"""Rows with straight or reported sides that reach a threshold, or nearly, where no shared panel can serve.

By parts, a row's probability is a sum over its knots: the change of the membership's slope at each, times the
tail's integral up to it. That sum may cancel, so its error is bounded and tested. A reported side's slope is
not constant, but has terms in 1 / t² and 1 / t³, so each of those has its own integral.
"""

import math

from numba import types

from fuzzylife.fuzzy.shapes import LINEAR, REPORTED
from fuzzylife.likelihoods.compiler.jit import cell, exported, imported, inlined, pasted, select
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.layout import (
    ENTRY,
    LIMIT,
    SIDES,
    START,
    STOP,
    first_knot,
)
from fuzzylife.likelihoods.integration.panels.shared import keep_accurate
from fuzzylife.likelihoods.integration.products import legendre_sums, matrix_product
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.threshold.tail_mesh import (
    IS_STARTED,
    PANELS,
    POWER,
    POWERS,
    SIDE,
    THRESHOLD,
    Mesh,
    extend_mesh,
    mesh_in,
    start_mesh,
)
from fuzzylife.likelihoods.integration.work import SCRATCH_ROWS, WORK, Work
from fuzzylife.typedefs import Floats

# Rows of the scratch space. For each row of data: its greatest age, or 0 if it is not wanted; a knot's age
# and factor; its place on a panel and its factor there; and its Legendre polynomials. The sums follow.
_OLDEST, _AGE, _FACTOR, _PLACE, _MASS, _POLYNOMIALS = range(6)
_add_polynomials, _add_product = legendre_sums(ORDER, BLOCK), matrix_product(ORDER, BLOCK)


@inlined
def _shape_for(power: float) -> int:
    """The kind of side whose slope has a term in this power."""
    return REPORTED if power else LINEAR


@inlined
def _has_side(table: Floats, column: int, count: int, shape: int) -> bool:
    found = False
    for i in range(column, column + count):
        found |= (table[SIDES, i] == shape) | (table[SIDES + 1, i] == shape)
    return found


@pasted
def _find_oldest(work: Work, mesh: Mesh, column: int, count: int) -> float:
    """Fill the greatest age of each row that still needs a term and this mesh for it. Returns the largest."""
    table, oldest, side, most = work.table, work.scratch[_OLDEST], mesh.state[SIDE], 0.0
    for i in range(count):
        start, stop, entry = table[START, column + i], table[STOP, column + i], table[ENTRY, column + i]
        wanted = math.isnan(work.terms[0, i]) and stop - start < math.inf and stop <= table[LIMIT, column + i]
        left, right, shape = (
            table[SIDES, column + i],
            table[SIDES + 1, column + i],
            _shape_for(mesh.state[POWER]),
        )
        wanted &= max(left, right) <= LINEAR and shape in (left, right)
        wanted &= entry == 0.0 or entry <= start
        oldest[i] = side * ((stop if side > 0.0 else start) - mesh.state[THRESHOLD]) if wanted else 0.0
        most = max(most, oldest[i])
    return most


@pasted
def _describe_knot(work: Work, mesh: Mesh, column: int, count: int, is_upper: int, k: int) -> None:
    """Fill each row's age and factor at one knot.

    A factor is not finite where a side is vertical, and so the row is left to another method.
    """
    header, ages, factors = work.header, work.scratch[_AGE], work.scratch[_FACTOR]
    levels, side, threshold = first_knot(header), mesh.state[SIDE], mesh.state[THRESHOLD]
    knots, oldest = levels + (1 + is_upper) * header.levels, work.scratch[_OLDEST]
    times, shapes, power = (
        work.table[knots + k, column:],
        work.table[SIDES + is_upper, column:],
        mesh.state[POWER],
    )
    for i in range(count):
        wanted = (oldest[i] > 0.0) & (shapes[i] == _shape_for(power))
        ages[i], factors[i] = select(wanted, side * (times[i] - threshold), 0.0), 0.0
    for other in range(k - 1 if k else 1, min(k + 2, header.levels), 2):
        own, memberships = work.table[levels + k, column:], work.table[levels + other, column:]
        ends, sign = work.table[knots + other, column:], (2.0 * is_upper - 1.0) * (k - other)
        for i in range(0 if power else count):
            rise = memberships[i] - own[i]
            factors[i] += select(rise != 0.0, sign * rise / (ends[i] - times[i]), 0.0)
        for i in range(count if power else 0):
            # With x = t / threshold, x² times the membership is straight, with this slope in t.
            x, beside = times[i] / threshold, ends[i] / threshold
            slope = (memberships[i] * beside * beside - own[i] * x * x) / (ends[i] - times[i])
            term = select(power == 2.0, -slope, 2.0 * x * (slope - own[i] * x / threshold))
            factors[i] += select(memberships[i] != own[i], sign * term, 0.0)


@pasted
def _add_knot(work: Work, mesh: Mesh, count: int, sums: Floats) -> None:
    scratch, bounds, panels = work.scratch, sums[-1], int(mesh.state[PANELS])
    oldest, ages, factors = scratch[_OLDEST], scratch[_AGE], scratch[_FACTOR]
    places, masses, least, most = scratch[_PLACE], scratch[_MASS], math.inf, 0.0
    for i in range(count):
        if ages[i] > 0.0:
            least, most = min(least, ages[i]), max(most, ages[i])
            if not (mesh.edges[0] < ages[i] <= mesh.edges[panels] and math.isfinite(factors[i])):
                bounds[i] = math.nan
    for panel in range(panels):
        left, right = mesh.edges[panel], mesh.edges[panel + 1]
        if right < least or left >= most:
            continue
        error_bound, stretch, inverse = mesh.error_bounds[panel], 2.0 / math.log(right / left), 1.0 / left
        for i in range(count):
            inside = (ages[i] > left) & (ages[i] <= right)
            places[i], masses[i] = select(inside, ages[i] * inverse, 1.0), select(inside, factors[i], 0.0)
            bounds[i] += abs(masses[i]) * (error_bound * select(oldest[i] > right, oldest[i], right) + 1e-300)
        code.run(work.program[code.LOG], count, work.constants, cell(places, 0), BLOCK, places)
        for i in range(count):
            places[i] = places[i] * stretch - 1.0
        for degree in range(ORDER):
            for i in range(BLOCK):
                scratch[_POLYNOMIALS + degree, i] = 0.0
        _add_polynomials(cell(scratch, _POLYNOMIALS * BLOCK), cell(places, 0), 1)
        for k in range(len(sums) - 1):
            coefficients = cell(mesh.coefficients[panel], k * ORDER)
            _add_product(cell(sums, k * BLOCK), cell(scratch, _POLYNOMIALS * BLOCK), coefficients)


def _entry(work: Work, column: int, count: int) -> None:
    """Fill those of a block's terms that are NaN, where this gets them right."""
    program, constants, scratch = work.program, work.constants, work.scratch
    sums = scratch[SCRATCH_ROWS:]
    for k in range(program[code.BREAKS]):
        is_begun = False
        for j in range(len(POWERS)):
            if not _has_side(work.table, column, count, _shape_for(POWERS[j])):
                continue
            mesh, ages = mesh_in(work.meshes[k * len(POWERS) + j], len(work.terms)), scratch[_AGE]
            if not mesh.state[IS_STARTED]:
                start_mesh(program, constants, code.break_row(program, k), POWERS[j], mesh, ages, work.values)
            oldest = _find_oldest(work, mesh, column, count)
            if not oldest > 0.0:
                continue
            extend_mesh(program, constants, mesh, oldest, ages, work.values)
            for output in range(0 if is_begun else len(sums)):
                for i in range(BLOCK):
                    sums[output, i] = 0.0
            is_begun = True
            for knot in range(2 * work.header.levels):
                _describe_knot(work, mesh, column, count, knot % 2, knot // 2)
                _add_knot(work, mesh, count, sums)
        if is_begun:
            keep_accurate(program, constants, sums, count, scratch, work.terms)


_SIGNATURE = types.void(WORK, types.intp, types.intp)
fill_near_threshold = imported("threshold_rule", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `fill_near_threshold`."""
    exported("threshold_rule", _SIGNATURE, _entry)
