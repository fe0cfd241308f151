"""The weight Q(s) = Π G_i(s) with which a test's failures have all come by s. G_i(s) is ∫ μ_i f up to s."""

import math
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.jit import compiled, inlined
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, Piece, find_pieces, membership_at, piece_at
from fuzzylife.likelihoods.integration.quadrature import ORDER, mean_of, unresolved
from fuzzylife.likelihoods.integration.stopping.mesh import UP_TO
from fuzzylife.likelihoods.integration.sums import (
    ERROR_BOUND,
    MASS,
    UNIT,
    add_error_bound,
    clear,
    finish,
    in_units,
)
from fuzzylife.likelihoods.integration.work import Work, add_up
from fuzzylife.typedefs import Floats

COLUMN_OF, UNITS, PIECES, LATE_FIELDS = range(4)
_START, _STOP = Piece._fields.index("start"), Piece._fields.index("stop")
TIME, STEP, HEIGHT, TERM, SCRATCH_ROWS = range(5)


class Units(NamedTuple):
    """Those that the integral is about, and space to work in. Each matrix has a column for each node."""

    work: Work
    late: Floats  # a row for each column of failures that may come after the stop's earliest time
    pieces: Floats  # of each of those, in order of time
    sums: Floats  # and G before each piece, and after the last
    survivors: float
    origin: float
    stop: Floats  # the pieces of a Type I test's stop; none under Type II
    weight: Floats  # log Q, and its gradient
    density: Floats  # what the law's routines gave
    survival: Floats
    scratch: Floats
    total: Floats


@compiled
def _sum_to(units: Units, i: int, k: int, t: float) -> None:
    """Leave G(t) in the work's total, for a time in a row's k-th piece, or just before it."""
    work, before, count = units.work, units.sums[i, k], 0
    if k < units.late[i, PIECES] and units.pieces[i, k, _START] < t:
        for field in range(PIECE_SIZE):
            work.pieces[0, field] = units.pieces[i, k, field]
        work.pieces[0, _STOP], count = min(work.pieces[0, _STOP], t), 1
    add_up(work, work.constants, int(units.late[i, COLUMN_OF]), 0, count)
    add_error_bound(work.total, before[ERROR_BOUND])
    share = in_units(work.total, before[UNIT])
    for field in range(MASS, len(before) if share != 0.0 else 0):
        work.total[field] += share * before[field]


@inlined
def sum_pieces(units: Units) -> None:
    """Integrate each piece once, as a membership may have hundreds."""
    work = units.work
    for i in range(len(units.late)):
        count = find_pieces(work.table, work.header, int(units.late[i, COLUMN_OF]), math.inf, work.pieces)
        units.late[i, PIECES] = count
        for k in range(count):
            place, start = 0, work.pieces[k, _START]
            for other in range(count):
                place += work.pieces[other, _START] < start
            for field in range(PIECE_SIZE):
                units.pieces[i, place, field] = work.pieces[k, field]
        clear(units.sums[i, 0])
        for k in range(count):
            _sum_to(units, i, k, math.inf)
            for field in range(len(work.total)):
                units.sums[i, k + 1, field] = work.total[field]


@compiled
def _one_by(units: Units, i: int, t: float) -> int:
    """Put log G(t) and its gradient in the work's terms. Returns the first piece that ends after t."""
    k = 0
    while k < units.late[i, PIECES] and units.pieces[i, k, _STOP] <= t:
        k += 1
    _sum_to(units, i, k, t)
    finish(units.work.total, units.work.terms, 0)
    return k


@compiled
def failed_by(units: Units, t: float) -> float:
    """log Q(t). It is left in the first column of `units.weight`, with its gradient."""
    weight = units.weight
    for k in range(len(weight)):
        weight[k, 0] = 0.0
    for i in range(len(units.late)):
        if weight[0, 0] > -math.inf:
            _one_by(units, i, t)
            for k in range(len(weight)):
                weight[k, 0] += units.late[i, UNITS] * units.work.terms[k, 0]
    return weight[0, 0]


@compiled
def _add_by_polynomial(units: Units, i: int, left: float, right: float, log_unit: float) -> bool:
    """Add one row's log G at every node, from the polynomial through μ f; unless that does not resolve it.

    The density's heights are in the scratch space, in the unit exp(`log_unit`).
    """
    scratch, terms, count = units.scratch, units.work.terms, units.late[i, UNITS]
    place = _one_by(units, i, left)
    memberships, before = units.work.values[0], math.exp(terms[0, 0] - log_unit)
    for j in range(ORDER):
        memberships[j] = 0.0
    if place < units.late[i, PIECES] and units.pieces[i, place, _START] < right:
        piece = piece_at(units.pieces[i], place)
        if left < piece.start or piece.stop < right:
            return False
        for j in range(ORDER):
            membership = membership_at(piece, left, scratch[STEP, j])
            memberships[j] = membership.factor * math.exp(membership.exponent) * scratch[HEIGHT, j]
    if not unresolved(memberships) < 1e-10 * (before + mean_of(memberships)) < math.inf:
        return False
    for j in range(ORDER):
        mass = before
        for n in range(ORDER if j else 0):
            mass += UP_TO[j, n] * memberships[n]
        units.weight[0, j] += count * (log_unit + math.log(max(mass, 0.0)))
        for k in range(1, len(terms) if mass > 0.0 else 0):
            moment = before * terms[k, 0]
            for n in range(ORDER if j else 0):
                moment += UP_TO[j, n] * memberships[n] * units.density[k, n]
            units.weight[k, j] += count * moment / mass
    return True


@inlined
def find_weights(units: Units, left: float, right: float, length: float) -> None:
    """log Q and its gradient at every node. The log of each node's Jacobian is in the scratch's terms."""
    work, scratch, weight, top = units.work, units.scratch, units.weight, -math.inf
    for j in range(ORDER):
        top = max(top, units.density[0, j] + scratch[TERM, j])
        for k in range(len(weight)):
            weight[k, j] = 0.0
    for j in range(ORDER):
        scratch[HEIGHT, j] = math.exp(units.density[0, j] + scratch[TERM, j] - top)
    for i in range(len(units.late)):
        if not _add_by_polynomial(units, i, left, right, top + math.log(length)):
            for j in range(ORDER):
                _one_by(units, i, scratch[TIME, j])
                for k in range(len(weight)):
                    weight[k, j] += units.late[i, UNITS] * work.terms[k, 0]
