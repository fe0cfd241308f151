"""The parts of rows that lie beyond the shared panels, where only the law's mass is known.

They are the negative times, those up to the first edge, those after the last, and the faint ends of a
membership that has none. For each stretch a row has two weights. One times the law's mass there is its share
of the row's integral, and the other times that mass bounds the error.
"""

import math

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.pieces import LOG_FAINT, area_of, log_membership, piece_at
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.typedefs import Floats, Indices

_NEGATIVE, _BELOW, _ABOVE, _FAINT, _STRETCHES = range(5)  # the faint ends' mass is taken to be 1
BEYOND_SIZE = 2 * _STRETCHES * BLOCK
_UNLIKE = 1e3  # these bounds are tight, so they count for more than the panels' do


@inlined
def _ends(edges: Floats, stretch: int) -> tuple[float, float]:
    if stretch == _NEGATIVE:
        return -math.inf, 0.0
    return (0.0, edges[0]) if stretch == _BELOW else (edges[-1], math.inf)


@inlined
def _put(out: Floats, stretch: int, weight: float, error_bound: float) -> None:
    out[2 * stretch * BLOCK], out[(2 * stretch + 1) * BLOCK] = weight, error_bound


@pasted
def write_failure(pieces: Floats, edges: Floats, out: Floats) -> None:
    """Write a failure's weights: its least membership on each stretch, and how much greater that may be."""
    for stretch in range(_FAINT):
        start, stop = _ends(edges, stretch)
        least, most, first, last = 1.0, 0.0, math.inf, -math.inf
        for k in range(len(pieces)):
            piece = piece_at(pieces, k)
            left, right = max(piece.start, start), min(piece.stop, stop)
            if piece.is_faint:
                _put(out, _FAINT, 0.0, math.exp(LOG_FAINT))
            elif left < right:
                memberships = math.exp(log_membership(piece, left)), math.exp(log_membership(piece, right))
                least, most = min(least, *memberships), max(most, *memberships)
                first, last = min(first, left), max(last, right)
        least = least if first == start and last == stop else 0.0
        _put(out, stretch, least, most - least)


@pasted
def write_running(pieces: Floats, edges: Floats, scale: float, out: Floats) -> None:
    """Write the weights of a unit that is still running.

    Its integrand is S over its area, whose inverse is `scale`. On a stretch, S is at least 1 less the
    masses up to the stretch's end, and at most the stretch's own mass above that."""
    negative = below = above = faint = 0.0  # shares of its area
    for k in range(len(pieces)):
        piece = piece_at(pieces, k)
        if piece.is_faint:
            faint += scale * area_of(piece, -math.inf, math.inf)
        else:
            negative += scale * area_of(piece, -math.inf, 0.0)
            below += scale * area_of(piece, 0.0, edges[0])
            above += scale * area_of(piece, edges[-1], math.inf)
    _put(out, _NEGATIVE, -(negative + below), negative)
    _put(out, _BELOW, -below, below)
    _put(out, _ABOVE, 0.0, above)
    _put(out, _FAINT, negative + below, faint)


@compiled
def find_masses(
    program: Indices, constants: Floats, edges: Floats, times: Floats, values: Floats, out: Floats
) -> None:
    """The whole law's mass on each stretch, and its gradient: (outputs, stretches).

    `times` and `values` are space to work in.
    """
    width = program[code.WIDTH]
    times[_NEGATIVE], times[_BELOW], times[_ABOVE] = 0.0, edges[0], edges[-1]
    code.run(program[code.entry_of(code.WHOLE, code.TAIL)], 3, constants, cell(times, 0), BLOCK, values)
    for j in range(_FAINT):
        log_hazard = values[width + 2, j]
        hazard, sign = math.exp(log_hazard), -1.0 if j == _ABOVE else 1.0
        out[0, j] = math.exp(-hazard) if j == _ABOVE else -math.expm1(-hazard)
        rate = math.exp(log_hazard - hazard)
        for p in range(width):
            out[1 + p, j] = sign * rate * values[width + 3 + p, j] if rate > 0.0 else 0.0
            out[0, j] += 0.0 * out[1 + p, j]  # NaN if that is, so that no row relies on it
    for k in range(1 + width):
        out[k, _BELOW] -= out[k, _NEGATIVE]
        out[k, _FAINT] = 0.0 if k else 1.0


@inlined
def add_beyond(weights: Floats, masses: Floats, is_cause: bool, sums: Floats) -> None:
    """Add the stretches to a block's integrals, gradients and bounds.

    A cause's share of the whole law's mass is not known, so all of that goes to the bound.
    """
    for stretch in range(_STRETCHES):
        own, mass = weights[2 * stretch * BLOCK :], masses[0, stretch]
        for i in range(BLOCK):
            sums[-1, i] += _UNLIKE * mass * (own[BLOCK + i] + (own[i] if is_cause else 0.0))
        for k in range(0 if is_cause else len(masses)):
            for i in range(BLOCK):
                sums[k, i] += masses[k, stretch] * own[i]
