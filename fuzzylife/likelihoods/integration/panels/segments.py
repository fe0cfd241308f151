"""A block's memberships against Legendre polynomials on one panel, with a row in each SIMD lane.

Each piece of a membership is cut into segments that one Gauss rule in log time integrates.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN, QUADRATIC, REPORTED
from fuzzylife.likelihoods.compiler.formula import equal, exp, expm1, log1p, variable, where
from fuzzylife.likelihoods.compiler.jit import cell, inlined, once, pasted, viewing
from fuzzylife.likelihoods.compiler.machine import BLOCK, Machine, Routine
from fuzzylife.likelihoods.integration.pieces import Piece, piece_at, straight_low
from fuzzylife.likelihoods.integration.products import legendre_sums
from fuzzylife.likelihoods.integration.quadrature import ORDER, gauss_legendre
from fuzzylife.likelihoods.integration.routines.program import elementary, run
from fuzzylife.typedefs import Floats, Indices

_RULE = np.stack(gauss_legendre(16), axis=1)[:, :, None].repeat(BLOCK, axis=2)  # (nodes, 2, BLOCK)
_LONGEST = math.exp(2.0)  # the ratio of times that those nodes take at once
_MOST_EXPONENTIAL, _MOST_GAUSSIAN = 8.0, 3.4  # and the spreads of a side with no end

# A segment's length in log time, and its start's distance from the panel's; 2 over the panel's width; how far
# along its side it starts, in spreads, and its start over the spread; and the side's own numbers.
_LENGTH, _OFFSET, _STRETCH, _ALONG, _RATE, _LOW, _RISE, _SHAPE, _FIELDS = range(9)
_add_moments = legendre_sums(ORDER, BLOCK)


class Space(NamedTuple):
    segments: Floats  # (_FIELDS, BLOCK)
    reached: Floats  # how far each row's piece has been integrated
    points: Floats  # (nodes, 2, BLOCK): places on the panel, from -1 to 1, and their masses
    moments: Floats  # (ORDER, BLOCK)


@viewing
def new_space() -> Space:
    return Space(np.zeros((_FIELDS, BLOCK)), np.empty(BLOCK), np.empty(_RULE.shape), np.empty((ORDER, BLOCK)))


def routines_for(has_endless: bool) -> Indices:
    """The addresses that `find_moments` takes, for rows of which some have a side with no end, or none."""
    return np.array([elementary(log1p), *_at_a_node(has_endless).addresses], np.intp)


@once
def _at_a_node(has_endless: bool) -> Machine:
    node, weight = variable("node"), variable("weight")
    segment = [variable(f"segment {field}") for field in range(_FIELDS)]
    step = segment[_LENGTH] * node
    growth, shape = expm1(step), segment[_SHAPE]
    along = segment[_ALONG] + segment[_RATE] * growth
    membership = segment[_LOW] + segment[_RISE] * where(equal(shape, QUADRATIC), along * (2 - along), along)
    membership = where(equal(shape, REPORTED), membership / ((1 + growth) * (1 + growth)), membership)
    if has_endless:
        fall = where(equal(shape, EXPONENTIAL), abs(along), along * along)
        membership = where(shape < GAUSSIAN, membership, exp(-fall))
    point = (segment[_OFFSET] + step) * segment[_STRETCH] - 1, segment[_LENGTH] * weight * membership
    return Machine([Routine(point, (node, weight))], segment)


@inlined
def _put_segment(piece: Piece, start: float, stop: float, left: float, lane: int, segments: Floats) -> float:
    """The first one between two times, whose end it returns. Its length and offset are yet to be logged."""
    end, spread, is_level = min(stop, start * _LONGEST), piece.inner - piece.outer, piece.low == piece.high
    if piece.shape >= GAUSSIAN:
        most = _MOST_EXPONENTIAL if piece.shape == EXPONENTIAL else _MOST_GAUSSIAN
        end = min(end, start + most * abs(spread))
    end = end if end > start else stop
    base = piece.inner if piece.shape >= GAUSSIAN else piece.outer
    segments[_LENGTH, lane], segments[_OFFSET, lane] = (end - start) / start, (start - left) / left
    segments[_ALONG, lane] = 0.0 if is_level else (start - base) / spread
    segments[_RATE, lane] = 0.0 if is_level else start / spread
    low, bow = straight_low(piece), (piece.inner / start) ** 2 if piece.shape == REPORTED else 1.0
    segments[_LOW, lane], segments[_RISE, lane] = bow * low, bow * (piece.high - low)
    segments[_SHAPE, lane] = piece.shape
    return end


@pasted
def find_moments(
    pieces: Floats, counts: Indices, left: float, right: float, routines: Indices, space: Space
) -> None:
    """Fill `space.moments` for the panel between two times. `counts` are of each row's `pieces`."""
    segments, reached, stretch, most = space.segments, space.reached, 2.0 / math.log(right / left), 0
    for lane in range(BLOCK):
        segments[_STRETCH, lane], most = stretch, max(most, counts[lane])
    for degree in range(ORDER):
        for lane in range(BLOCK):
            space.moments[degree, lane] = 0.0
    for k in range(most):
        for lane in range(BLOCK):
            reached[lane] = left
        has_more = True
        while has_more:
            has_some = has_more = False
            for lane in range(BLOCK):
                piece = piece_at(pieces[lane], k)
                start, stop = max(piece.start, reached[lane]), min(piece.stop, right)
                if k < counts[lane] and start < stop and not piece.is_faint:
                    reached[lane] = _put_segment(piece, start, stop, left, lane, segments)
                    has_some, has_more = True, has_more or reached[lane] < stop
                else:
                    for field in (_LENGTH, _OFFSET, _ALONG, _RATE):
                        segments[field, lane] = 0.0
            if has_some:
                for field in (_LENGTH, _OFFSET):
                    run(routines[0], BLOCK, segments, cell(segments, field * BLOCK), BLOCK, segments[field])
                for j in range(len(_RULE)):
                    run(routines[1], BLOCK, segments, cell(_RULE, 2 * j * BLOCK), BLOCK, space.points[j])
                _add_moments(cell(space.moments, 0), cell(space.points, 0), len(_RULE))
