"""A row's membership, as pieces on each of which it is one smooth, monotone formula."""

import math
from typing import NamedTuple

from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN, LINEAR, QUADRATIC, REPORTED, reported_weight
from fuzzylife.likelihoods.compiler.jit import compiled, inlined
from fuzzylife.likelihoods.integration.layout import ENTRY, LIMIT, SIDES, Header, first_knot
from fuzzylife.typedefs import Floats

# A side with no end is cut in two where its membership has fallen to this.
LOG_FAINT = -44.0
_REACH = 2.0**30  # in spreads: what lies beyond weighs under exp(-1e9)
_reported_weight = compiled(reported_weight)


class Piece(NamedTuple):
    """From `start` to `stop`, a side on which membership runs from `low` at `outer` to `high` at `inner`."""

    start: float
    stop: float
    outer: float
    inner: float
    low: float
    high: float
    shape: float
    is_faint: float
    zero: float  # where the time 0 lies, as the others may count from a law's origin


PIECE_SIZE = len(Piece._fields)


class Membership(NamedTuple):
    """The membership is `factor` × exp(`exponent`), and its derivative is `slope` × the same."""

    factor: float
    exponent: float
    slope: float


@inlined
def most_pieces(header: Header) -> int:
    return 2 * header.levels + 1


@inlined
def piece_at(pieces: Floats, k: int) -> Piece:
    own = pieces[k]
    return Piece(own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8])


@inlined
def level_piece(start: float, stop: float) -> Piece:
    """A membership of 1 between two times."""
    return Piece(start, stop, start, stop, 1.0, 1.0, float(LINEAR), 0.0, 0.0)


@inlined
def counted_from(piece: Piece, origin: float) -> Piece:
    start, stop, outer, inner, low, high, shape, is_faint, zero = piece
    return Piece(
        start - origin,
        stop - origin,
        outer - origin,
        inner - origin,
        low,
        high,
        shape,
        is_faint,
        zero - origin,
    )


@inlined
def straight_low(piece: Piece) -> float:
    """The outer height of a side's polynomial. A reported side is that times (inner / t)²."""
    if piece.shape == REPORTED:
        return piece.low * ((piece.outer - piece.zero) / (piece.inner - piece.zero)) ** 2
    return piece.low


@inlined
def put(pieces: Floats, k: int, piece: Piece) -> int:
    """Returns how many pieces there are, which is still k if this one is empty."""
    for field in range(PIECE_SIZE):
        pieces[k, field] = piece[field]
    return k + (piece.start < piece.stop)


@compiled
def find_pieces(table: Floats, header: Header, i: int, until: float, pieces: Floats) -> int:
    """Fill `pieces` with those of column i within its truncation and before `until`, and count them.

    The core comes first, then the sides outwards: an early, large total lets more be skipped as negligible.
    """
    since = table[ENTRY, i] if table[ENTRY, i] > 0.0 else -math.inf
    until = min(until, table[LIMIT, i])
    levels, top = first_knot(header), header.levels - 1
    lower, upper = levels + header.levels, levels + 2 * header.levels
    first, last = table[lower + top, i], table[upper + top, i]
    count = put(pieces, 0, level_piece(max(first, since), min(last, until)))
    for step in range(2 * top + 2):
        side, k, is_faint = step % 2, max(top - 1 - step // 2, 0), step >= 2 * top
        ends, shape = upper if side else lower, table[SIDES + side, i]
        outer, inner = table[ends + k, i], table[ends + k + 1, i]
        low, high = table[levels + k, i], table[levels + k + 1, i]
        near, far = inner, outer
        if math.isinf(outer) or low == high:
            high, shape = low, float(LINEAR)
        if shape >= GAUSSIAN:
            far = inner + (outer - inner) * (-LOG_FAINT if shape == EXPONENTIAL else math.sqrt(-LOG_FAINT))
            near, far = (far, inner + (outer - inner) * _REACH) if is_faint else (near, far)
        if high > 0.0 and (shape >= GAUSSIAN or not is_faint):
            start, stop = max(min(near, far), since), min(max(near, far), until)
            count = put(
                pieces, count, Piece(start, stop, outer, inner, low, high, shape, 1.0 * is_faint, 0.0)
            )
    return count


@inlined
def membership_at(piece: Piece, base: float, step: float) -> Membership:
    """The membership at the time base + step. Keeping those apart keeps a hairline's digits."""
    spread = piece.inner - piece.outer
    if piece.shape >= GAUSSIAN:
        distance = abs((base - piece.inner + step) / spread)
        if piece.shape == EXPONENTIAL:
            return Membership(1.0, -distance, 1.0 / spread)
        return Membership(1.0, -distance * distance, 2.0 * distance / spread)
    if piece.low == piece.high:
        return Membership(piece.high, 0.0, 0.0)
    along, low = max((base - piece.outer + step) / spread, 0.0), straight_low(piece)
    rise = piece.high - low
    if piece.shape == REPORTED:
        t, straight = base - piece.zero + step, low + rise * along
        bow = ((piece.inner - piece.zero) / t) ** 2
        return Membership(straight * bow, 0.0, (rise / spread - 2.0 * straight / t) * bow)
    if piece.shape == QUADRATIC:
        return Membership(piece.low + rise * along * (2.0 - along), 0.0, 2.0 * rise * (1.0 - along) / spread)
    return Membership(piece.low + rise * along, 0.0, rise / spread)


@compiled
def log_membership(piece: Piece, t: float) -> float:
    membership = membership_at(piece, t, 0.0)
    return math.log(membership.factor) + membership.exponent


@compiled
def area_of(piece: Piece, start: float, stop: float) -> float:
    """The area under a piece, between two times."""
    left, right = max(piece.start, start), min(piece.stop, stop)
    if not left < right:
        return 0.0
    if piece.shape >= GAUSSIAN:
        spread = abs(piece.inner - piece.outer)
        first, second = abs(left - piece.inner) / spread, abs(right - piece.inner) / spread
        if piece.shape == EXPONENTIAL:
            return spread * abs(math.exp(-first) - math.exp(-second))
        return spread * abs(math.erfc(first) - math.erfc(second)) * math.sqrt(math.pi) / 2
    length, total = right - left, 0.0
    if piece.shape == REPORTED:
        for end, other in (left, right), (right, left):
            weight = _reported_weight(end - piece.zero, other - piece.zero)
            total += weight * membership_at(piece, end, 0.0).factor
        return length * total
    for along, weight in (0.0, 1.0), (0.5, 4.0), (1.0, 1.0):  # Simpson's rule, which is exact here
        total += weight * membership_at(piece, left, along * length).factor
    return length * total / 6
