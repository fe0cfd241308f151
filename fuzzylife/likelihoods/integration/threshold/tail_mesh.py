"""A law's tail beside a threshold, which is an end of its support, on panels that move with it.

A time's age is its distance from the threshold, and the tail is the mass at lesser ages. On panels in log
age it is smooth, even where the density has a pole or a jump. The mesh holds the tail's integral over age,
and is extended only as far as some row needs. The tail is first multiplied by (threshold / time) to a power.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import carray
from numpy.polynomial import legendre

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined, viewing
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.products import matrix_product
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TO_COEFFICIENTS, mean_of, unresolved
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.typedefs import Floats, Indices

POWERS = (0.0, 2.0, 3.0)  # of 1 / time in the slope of a straight side; and the two in a reported side's
_MOST_PANELS = 64
_YOUNGEST = 2.0**-48  # the first age, relative to the threshold
_FIRST_WIDTH, _NARROWEST, _MOST_TRIES = 16.0, 0.02, 6
_ALLOWED, _ROUNDING = 2e-14, 2e-15  # relative errors of an integral
_NEGLIGIBLE = 1e-17  # a probability
# From values at the nodes, the Legendre coefficients of their integral from 0, but for the last.
_TO_INTEGRAL = legendre.legint(TO_COEFFICIENTS, lbnd=-1, scl=0.5)[:ORDER].T.copy()
_add_integral = matrix_product(ORDER, ORDER)

# A mesh's state: whether it is for the parameters in hand; the threshold; 1 if the support starts there, -1
# if it ends, or else 0; the number of panels; the width to try next, or 0 if no more can be made; 1 if the
# law's own routines count from the threshold; and the power.
IS_STARTED, THRESHOLD, SIDE, PANELS, _WIDTH, _IS_AGED, POWER, _STATE = range(8)
# For the integral and each entry of its gradient, up to the last edge: its value, that of the integrand's
# size, and a bound on its error. Then the last two for the panel that is being tried.
_VALUE, _SIZE, _ERROR, _NEW_SIZE, _NEW_ERROR, _TOTALS = range(6)


class Mesh(NamedTuple):
    state: Floats
    edges: Floats  # ages
    error_bounds: Floats  # for each panel: a bound on the integral's error, over the age
    coefficients: Floats  # (panels, outputs, ORDER): of the integral and of its gradient
    totals: Floats  # (_TOTALS, outputs)


@inlined
def mesh_space(program: Indices) -> int:
    """How many floats a mesh takes."""
    return _STATE + 2 * _MOST_PANELS + 1 + (_MOST_PANELS * ORDER + _TOTALS) * (1 + program[code.WIDTH])


@viewing
def mesh_in(space: Floats, outputs: int) -> Mesh:
    error_bounds = _STATE + _MOST_PANELS + 1
    totals = error_bounds + _MOST_PANELS
    return Mesh(
        space[:_STATE],
        space[_STATE:error_bounds],
        space[error_bounds:totals],
        carray(cell(space, totals + _TOTALS * outputs), (_MOST_PANELS, outputs, ORDER), np.float64),
        carray(cell(space, totals), (_TOTALS, outputs), np.float64),
    )


@compiled
def _find_tails(program: Indices, constants: Floats, state: Floats, ages: Floats, values: Floats) -> None:
    """Put the tail and its gradient, at ORDER ages, in the first rows of `values`."""
    width, side, is_aged = program[code.WIDTH], state[SIDE], state[_IS_AGED] > 0.0
    for j in range(ORDER):
        values[0, j] = side * ages[j] + (0.0 if is_aged else state[THRESHOLD])
    routine = program[code.entry_of(code.WHOLE, code.TAIL + code.AGED * is_aged)]
    code.run(routine, ORDER, constants, cell(values, 0), BLOCK, values[1:])
    hazards = values[1]
    code.run(program[code.EXP], ORDER, constants, cell(values, (width + 3) * BLOCK), BLOCK, hazards)
    for j in range(ORDER):
        hazard = hazards[j]
        surviving = math.exp(-hazard)
        values[0, j] = -math.expm1(-hazard) if side > 0.0 else surviving
        rate = side * hazard * surviving if hazard < math.inf else 0.0
        for p in range(width):
            values[1 + p, j] = rate * values[width + 4 + p, j] if rate != 0.0 else 0.0


@compiled
def start_mesh(
    program: Indices, constants: Floats, row: int, power: float, mesh: Mesh, ages: Floats, values: Floats
) -> None:
    """Begin a mesh at the break in that `row` of the constants, which may be no threshold."""
    state, width, at = mesh.state, program[code.WIDTH], constants[row, 0]
    origin = program[code.entry_of(code.WHOLE, code.ORIGIN)]
    code.run(
        program[code.entry_of(code.WHOLE, code.TAIL)], 1, constants, cell(constants, row * BLOCK), 0, values
    )
    log_hazard, mesh.edges[0] = values[width + 2, 0], _YOUNGEST * abs(at)
    is_end = math.isinf(log_hazard) and 1e-290 < mesh.edges[0] < math.inf
    state[IS_STARTED], state[THRESHOLD], state[PANELS], state[_WIDTH] = 1.0, at, 0.0, _FIRST_WIDTH
    state[SIDE], state[POWER] = -math.copysign(1.0, log_hazard) if is_end else 0.0, power
    state[_IS_AGED] = origin >= 0 and constants[code.FIRST_PARAMETER + origin, 0] == at
    if not is_end:
        return
    for j in range(ORDER):
        ages[j] = mesh.edges[0]
    _find_tails(program, constants, state, ages, values)
    # Up to the first age the integral is next to nothing, but moving the threshold moves that age.
    for k in range(1 + width):
        motion = -state[SIDE] * constants[row + k, 0] * values[0, 0] if k else 0.0
        error_bound = ages[0] * abs(values[k, 0]) if not motion else _rounding(state, ages[0]) * abs(motion)
        mesh.totals[_VALUE, k], mesh.totals[_ERROR, k] = motion, error_bound
        mesh.totals[_SIZE, k] = max(abs(motion), error_bound)


@inlined
def _rounding(state: Floats, age: float) -> float:
    """The relative error of a tail at an age, as a time must be made of it."""
    return _ROUNDING + (0.0 if state[_IS_AGED] else 4e-16 * abs(state[THRESHOLD]) / age)


@compiled
def extend_mesh(
    program: Indices, constants: Floats, mesh: Mesh, age: float, ages: Floats, values: Floats
) -> None:
    """Add panels until they pass an age, or the tail is too rough. They do not depend on that age."""
    state, totals, outputs, tries = mesh.state, mesh.totals, 1 + program[code.WIDTH], 0
    while mesh.edges[int(state[PANELS])] < age and state[_WIDTH]:
        panel, width = int(state[PANELS]), state[_WIDTH]
        for j in range(ORDER):
            ages[j] = width * NODES[j]
        code.run(program[code.EXP], ORDER, constants, cell(ages, 0), BLOCK, ages)
        for j in range(ORDER):
            ages[j] *= mesh.edges[panel]
        _find_tails(program, constants, state, ages, values)
        right, tail, roughness = ages[ORDER - 1], values[0, ORDER - 1], 0.0
        sizes, errors, sized = totals[_NEW_SIZE], totals[_NEW_ERROR], values[outputs]
        for j in range(ORDER if state[POWER] else 0):
            ratio = state[THRESHOLD] / (state[THRESHOLD] + state[SIDE] * ages[j])
            ages[j] *= ratio * ratio * (ratio if state[POWER] == 3.0 else 1.0)
        for k in range(outputs):
            for j in range(ORDER):
                values[k, j] *= width * ages[j]
                sized[j] = abs(values[k, j])
            # Integrating divides a coefficient by about twice its degree.
            sizes[k], errors[k] = mean_of(sized), unresolved(values[k]) / (2 * ORDER - 2)
            own = errors[k] / (totals[_SIZE, k] + sizes[k]) if errors[k] != 0.0 else 0.0
            roughness = max(roughness, own if math.isfinite(own) else math.inf)

        allowed = min(_ALLOWED + _rounding(state, right) + _NEGLIGIBLE / tail, 1e300)
        state[_WIDTH] = width * max(min(0.9 * (allowed / roughness) ** 0.1, 1.3), 0.3)
        if roughness <= allowed:
            _add_panel(mesh, right, tail * abs(ages[ORDER - 1] / right), values)
            tries = 0
        else:
            state[_WIDTH], tries = min(state[_WIDTH], 0.8 * width), tries + 1
        if not state[_WIDTH] > _NARROWEST or tries == _MOST_TRIES or state[PANELS] == _MOST_PANELS:
            state[_WIDTH] = 0.0


@compiled
def _add_panel(mesh: Mesh, right: float, tail: float, values: Floats) -> None:
    """Add a panel to the mesh, from the integrands at its nodes."""
    panel, totals, outputs, worst = int(mesh.state[PANELS]), mesh.totals, mesh.totals.shape[1], 0.0
    for k in range(outputs):
        out = mesh.coefficients[panel, k]
        for degree in range(ORDER):
            out[degree] = 0.0 if degree else totals[_VALUE, k]
        _add_integral(cell(out, 0), cell(_TO_INTEGRAL, 0), cell(values, k * BLOCK))
        totals[_VALUE, k] += mean_of(values[k])
        totals[_SIZE, k] += totals[_NEW_SIZE, k]
        totals[_ERROR, k] += totals[_NEW_ERROR, k]
        worst = max(worst, totals[_ERROR, k] / totals[_SIZE, k] if totals[_ERROR, k] else 0.0)
    height = max(
        tail, totals[_SIZE, 0] / right
    )  # the integrand's mean is the greater, if a power makes it fall
    mesh.edges[panel + 1], mesh.error_bounds[panel] = right, (worst + _rounding(mesh.state, right)) * height
    mesh.state[PANELS] += 1.0
