"""The log posterior as the C function that nutpie calls. It is compiled once, for every model and prior.

A model is data to it: a `PLAN`, whose fields are sizes and addresses. `density.py` fills one.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.inference.bayes.nuts.interpolant import evaluate_series
from fuzzylife.likelihoods.compiler.jit import LANES, cell, exported, pointer, viewing
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.kernel import TOTALS, integrate
from fuzzylife.likelihoods.integration.layout import COUNT
from fuzzylife.likelihoods.integration.routines.program import run
from fuzzylife.likelihoods.integration.stopping.survivors import replace_survivors
from fuzzylife.typedefs import Floats

DISPERSION = 2.0  # nutpie's unit, in standard deviations; so chains start up to that far from the mode
_DIVERGED = 3  # as any code above 0 means to nutpie
NUMBERS = 6


def _record(integers: str, *floats: Any) -> Any:
    return np.dtype([*((name, np.intp) for name in integers.split()), *floats], align=True)


# A free parameter: its place, its prior's routine, and what that takes.
COORDINATE = _record("place prior other", ("lower", float), ("upper", float), ("numbers", float, NUMBERS))
# A law's parameter: a copy of the one at `first` if `link` is 0, or else predicted by `count` from there.
SOURCE = _record("first count columns link")
PLAN = _record(
    "shapes nodes centre basis knots splines "  # a Ridge
    "coordinates parameters held positive "  # the target
    "program table fields rows task scheme sets inputs outputs sources "  # its Likelihood
    "series"  # which stands for the likelihood near the mode; or 0
)


@viewing
def _floats(address: int, shape: Any) -> Floats:
    return carray(pointer(address), shape, np.float64)


@viewing
def _place(plan: Any, z: Floats, curves: Floats, moved: Floats, x: Floats) -> float:
    """`Ridge.place`. It leaves in `curves` their sums, and then their slopes along each shape."""
    size, shapes = len(z), plan.shapes
    centre, basis, others = _floats(plan.centre, size), _floats(plan.basis, (size, size)), size - shapes
    knots = _floats(plan.knots, (shapes, plan.nodes))
    splines = _floats(plan.splines, (shapes, 2 * others, 2 + plan.nodes))
    for s in range(shapes):
        moved[s] = along = DISPERSION * z[s]
        for c in range(2 * others):
            value, slope = splines[s, c, 0] + splines[s, c, 1] * along, splines[s, c, 1]
            for k in range(plan.nodes):
                gap = along - knots[s, k]
                square = splines[s, c, 2 + k] * gap * abs(gap)
                value, slope = value + square * gap, slope + 3.0 * square
            curves[0, c] += value
            curves[1 + s, c] = slope
    log_jacobian = 0.0
    for j in range(others):
        moved[shapes + j] = curves[0, j] + math.exp(curves[0, others + j]) * DISPERSION * z[shapes + j]
        log_jacobian += curves[0, others + j]
    for i in range(size):
        x[i] = centre[i]
        for j in range(size):
            x[i] += basis[i, j] * moved[j]
    return log_jacobian


@viewing
def _pull_back(plan: Any, z: Floats, curves: Floats, in_x: Floats, in_z: Floats) -> None:
    """The gradient in z, with the log Jacobian's, from that in the target's coordinates."""
    size, shapes = len(z), plan.shapes
    basis, others = _floats(plan.basis, (size, size)), size - shapes
    for j in range(size):
        in_z[j] = 0.0
        for i in range(size):
            in_z[j] += DISPERSION * basis[i, j] * in_x[i]
    for j in range(others):
        in_offset = in_z[shapes + j]
        in_z[shapes + j] *= math.exp(curves[0, others + j])
        in_log_spread = DISPERSION * (in_z[shapes + j] * z[shapes + j] + 1.0)
        for s in range(shapes):
            in_z[s] += in_offset * curves[1 + s, j] + in_log_spread * curves[1 + s, others + j]


@viewing
def _unpack(coordinate: Any, x: float) -> tuple[float, float, float, float]:
    """As in `LogPosterior`: the parameter, its slope, its log less a constant, and the log's slope."""
    lower, upper = coordinate.lower, coordinate.upper
    if math.isfinite(upper - lower):
        share, rest = 1.0 / (1.0 + math.exp(-x)), 1.0 / (1.0 + math.exp(x))
        return (
            lower * rest + upper * share,
            (upper - lower) * share * rest,
            math.log(share * rest),
            rest - share,
        )
    if math.isfinite(lower):
        return lower + math.exp(x), math.exp(x), x, 1.0
    if math.isfinite(upper):
        return upper - math.exp(x), -math.exp(x), x, 1.0
    return x, 1.0, 0.0, 0.0


@viewing
def _add_likelihood(plan: Any, params: Floats, gradient: Floats, out: Floats) -> float:
    """The log-likelihood. Its gradient is added to `gradient`. `out` is space for a routine's results."""
    sets, rows, positive = plan.sets, plan.rows, _floats(plan.positive, plan.parameters)
    sources = carray(pointer(plan.sources), plan.inputs, SOURCE)
    # A row of `links` holds a predictor, and then the link's slope there.
    inputs, links = np.zeros((sets, plan.inputs)), np.zeros((plan.inputs, sets + LANES))
    for k in range(plan.inputs):
        source = sources[k]
        if not source.link:
            for i in range(sets):
                inputs[i, k] = params[source.first]
            continue
        columns, own = _floats(source.columns, (source.count + 1, sets)), links[k]
        for c in range(source.count + 1):
            p, coefficient = source.first + c, 1.0
            if c < source.count:
                coefficient = math.log(params[p]) if positive[p] else params[p]
            for i in range(sets):
                own[i] += coefficient * columns[c, i]
        for start in range(0, sets, BLOCK):
            count = BLOCK if start + BLOCK < sets else sets - start
            run(source.link, count, out, cell(own, start), 0, out)
            for i in range(count):
                inputs[start + i, k], own[start + i] = out[0, i], out[1, i]

    size = 1 if plan.task == TOTALS else rows
    terms, program, table = np.zeros((plan.outputs, size)), pointer(plan.program), pointer(plan.table)
    given, counts, found = cell(inputs, 0), pointer(plan.table + 8 * COUNT * rows), cell(terms, 0)
    integrate((plan.task, program, table, plan.fields, rows, 0, rows, given, sets, counts, found))
    if plan.scheme:
        replace_survivors((program, table, plan.fields, rows, given, sets, pointer(plan.scheme), found))
    for k in range(plan.outputs):  # so that there is one term for each set
        for i in range(sets, size):
            terms[k, 0] += terms[k, i]

    for k in range(plan.outputs - 1):
        source = sources[k]
        for p in range(source.first, source.first + source.count):
            total = 0.0
            if source.link:
                column = _floats(source.columns + 8 * (p - source.first) * sets, sets)
                for i in range(sets):
                    total += terms[1 + k, i] * links[k, i] * column[i]
            else:
                for i in range(sets):
                    total += terms[1 + k, i]
            gradient[p] += total / params[p] if positive[p] else total
    value = 0.0
    for i in range(sets):
        value += terms[0, i]
    return value


def _log_density(size: int, z_at: Any, gradient_at: Any, value_at: Any, plan_at: Any) -> int:
    plan, z = carray(plan_at, 1, PLAN)[0], carray(z_at, size, np.float64)
    coordinates = carray(pointer(plan.coordinates), size, COORDINATE)
    held, space = _floats(plan.held, plan.parameters), np.zeros((6, plan.parameters))
    moved, x, slopes, in_x, params, in_params = space[0], space[1], space[2], space[3], space[4], space[5]
    curves, out = np.zeros((1 + plan.shapes, 2 * size)), np.zeros((4, BLOCK))

    value = _place(plan, z, curves, moved, x)
    for p in range(plan.parameters):
        params[p] = held[p]
    for j in range(size):
        params[coordinates[j].place], slopes[j], log_slope, in_x[j] = _unpack(coordinates[j], x[j])
        value += log_slope
    for j in range(size):
        own, fields = coordinates[j], out[3]
        fields[0], fields[1] = params[own.place], params[own.other]
        for k in range(NUMBERS):
            fields[2 + k] = own.numbers[k]
        run(own.prior, 1, out, cell(fields, 0), 1, out)
        value += out[0, 0]
        in_params[own.place] += out[1, 0]
        in_params[own.other] += out[2, 0]
    out[0, 0] = math.nan
    if plan.series:
        evaluate_series((pointer(plan.series), size, cell(x, 0), cell(out, 0)))
    if math.isnan(out[0, 0]):
        value += _add_likelihood(plan, params, in_params, out)
    else:
        value += out[0, 0]
        for j in range(size):
            in_x[j] += out[0, 1 + j]

    for j in range(size):
        in_x[j] += in_params[coordinates[j].place] * slopes[j]
    in_z, is_finite = carray(gradient_at, size, np.float64), math.isfinite(value)
    _pull_back(plan, z, curves, in_x, in_z)
    for j in range(size):
        is_finite &= math.isfinite(in_z[j])
    carray(value_at, 1, np.float64)[0] = value
    return 0 if is_finite else _DIVERGED


def _keep(size: int, _width: int, z_at: Any, kept_at: Any, _plan_at: Any) -> int:
    for j in range(size):
        carray(kept_at, size, np.float64)[j] = carray(z_at, size, np.float64)[j]
    return 0


_POINTER, _SIZE = types.voidptr, types.intp


def link() -> tuple[Any, Any]:
    """The log density with its gradient, and the function that stores a draw."""
    return (
        exported("sampler", _SIZE(_SIZE, _POINTER, _POINTER, _POINTER, _POINTER), _log_density),
        exported("store_of_draws", _SIZE(_SIZE, _SIZE, _POINTER, _POINTER, _POINTER), _keep),
    )
