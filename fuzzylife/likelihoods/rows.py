"""The log-likelihood and gradient of one row of the table, by the cheapest method that is right."""

import math

from numba import uintp

from fuzzylife.fuzzy.shapes import GAUSSIAN, LINEAR
from fuzzylife.likelihoods.adaptive import Piece, Sum, add, finish, integrate
from fuzzylife.likelihoods.families.base import Density, Law
from fuzzylife.likelihoods.gauss import NODES
from fuzzylife.likelihoods.numerics.elementary import exp, log
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, inlined, scaled, spliced
from fuzzylife.likelihoods.table import (
    ENTRY,
    HALF_WIDTH,
    KIND,
    KNOTS,
    LOG_AREA,
    LOG_ENDS,
    LOG_TIMES,
    RULED,
    RULED_FLAT,
    RUNNING,
    SIDES,
    TIMES,
    WEIGHTS,
)
from fuzzylife.likelihoods.tails import integrand, no_gradient, point_density, probability, ramp_by_moments
from fuzzylife.typedefs import Floats

# Half-width × steepness, up to which a row's own rule is trusted. Its error is about 1e-18 times the 16th
# power of that product.
SMOOTH = 4.5
_REACH = 2.0**30  # in spreads, for shapes with no end: what lies beyond weighs under exp(-1e9)


@inlined
def density_at(law: Law, t: float, u: float) -> Density:
    """`law.density` at a positive time on the data's own clock, with its steepness in log time.

    NaN outside the support, or at its start.
    """
    if law.shifted():
        age = t - law.location()
        value, gradient, steepness = law.density(age, log(age))
        # The location is a branch point; and seen from below 0, the law is smooth in t, not in log t.
        moved = (steepness + 5.0) * t / age + (3.0 if age > t else 0.0)
        inside = (age > 1e-300) & (age < 1e300)
        return (
            value if inside else math.nan,
            gradient,
            (steepness if age == t else moved) if inside else math.inf,
        )
    value, gradient, steepness = law.density(t, u)
    return (
        math.nan if t > law.longest() else value,
        gradient,
        steepness if law.positive() else steepness * t + 4.0,
    )


@inlined
def support(table: Floats, i: int) -> tuple[float, float]:
    """The outermost knots. They are the support's ends unless a side is endless: see `reach`."""
    lower, upper, _ = knot_fields(table)
    return table[uintp(lower), i], table[uintp(upper), i]


@compiled
def reach(table: Floats, i: int) -> tuple[float, float]:
    """The support of any row. A Gaussian or exponential side has no end, unless its spread is 0."""
    lower, upper, _ = knot_fields(table)
    first, last = support(table, i)
    endless_left = table[SIDES, i] >= GAUSSIAN and first < table[lower + 1, i]
    endless_right = table[SIDES + 1, i] >= GAUSSIAN and last > table[upper + 1, i]
    return -math.inf if endless_left else first, math.inf if endless_right else last


@inlined
def knot_fields(table: Floats) -> tuple[int, int, int]:
    """The fields of the lowest cut's lower and upper end, and how far beyond each the core's is."""
    levels = (table.shape[0] - KNOTS) // 3
    return KNOTS + levels, KNOTS + 2 * levels, levels - 1


@inlined
def _overruns(law: Law, table: Floats, i: int) -> bool:
    return law.longest() < math.inf and support(table, i)[1] > law.longest()


@inlined
def _add_node(law: Law, table: Floats, i: int, node: int, total: Sum) -> tuple[Sum, float]:
    unit, mass, moment = total
    value, gradient, steepness = density_at(
        law, table[uintp(TIMES + node), i], table[uintp(LOG_TIMES + node), i]
    )
    term = table[uintp(WEIGHTS + node), i] * exp(value - unit)
    return (unit, mass + term, add_scaled(term, gradient, moment)), steepness


@inlined
def by_rule(law: Law, table: Floats, i: int) -> tuple[float, Gradient]:
    """A failure's term by its Gauss rule, or NaN if the density is too steep for it.

    The nodes are written out, because only the innermost loop is vectorised, and that must be over rows.
    """
    unit, gradient, _ = density_at(law, table[TIMES + 3, i], table[LOG_TIMES + 3, i])
    weight = table[WEIGHTS + 3, i]
    total = (unit, weight, scaled(weight, gradient))
    total, first = _add_node(law, table, i, 0, total)
    total, _ = _add_node(law, table, i, 1, total)
    total, _ = _add_node(law, table, i, 2, total)
    total, _ = _add_node(law, table, i, 4, total)
    total, _ = _add_node(law, table, i, 5, total)
    total, _ = _add_node(law, table, i, 6, total)
    (_, mass, moment), last = _add_node(law, table, i, 7, total)
    half_width = table[HALF_WIDTH, i]
    smooth = (half_width * first <= SMOOTH) & (half_width * last <= SMOOTH) & (mass < 1e6)
    value = table[LOG_AREA, i] + unit + log(mass)
    return value if smooth and not _overruns(law, table, i) else math.nan, scaled(1.0 / mass, moment)


@inlined
def by_exposure(law: Law, table: Floats, i: int) -> tuple[float, Gradient]:
    """An interval's term from `law.exposure`, or NaN where that would lose digits."""
    start, stop = support(table, i)
    zero, endless = no_gradient(law), stop == math.inf
    before, in_before = law.exposure(start, table[LOG_ENDS, i])
    before, in_before = (before, in_before) if start > 0.0 else (0.0, zero)
    after, in_after = law.exposure(stop, table[LOG_ENDS + 1, i])
    between = 1e3 if endless else min(after - before, 1e3)
    beyond = exp(-between)
    share = between * (1.0 - between * (1 / 2 - between * (1 / 6 - between * (1 / 24))))
    share = share if between < 2e-3 else 1.0 - beyond
    in_share = scaled(beyond / share, add_scaled(-1.0, in_before, in_after)) if beyond > 0.0 else zero
    sound = (endless | ((after > 1e-280) & (after - before > 1e-3 * after))) & (before < 1e300)
    return log(share) - before if sound else math.nan, add_scaled(-1.0, in_before, in_share)


@compiled
def _survival_by_rule(law: Law, table: Floats, i: int) -> tuple[float, Gradient]:
    total = (-math.inf, 0.0, no_gradient(law))
    for node in range(NODES):
        t, u = table[TIMES + node, i], table[LOG_TIMES + node, i]
        age = t - law.location()
        value, gradient, _ = integrand(law, True, age, math.log(age) if law.shifted() else u)
        # The density's own steepness, as S may fall between the last node and the end.
        steepness = density_at(law, t, u)[2] if node in (0, NODES - 1) else 0.0
        if not table[HALF_WIDTH, i] * (steepness + 1.0) <= SMOOTH:
            return math.nan, gradient
        total = add(total, value + math.log(table[WEIGHTS + node, i]), gradient)
    return finish(total)


@spliced
def _add_piece(
    law: Law, running: bool, piece: Piece, since: float, until: float, total: Sum, work: Floats
) -> Sum:
    outer = piece.outer
    if piece.shape >= GAUSSIAN:
        outer = piece.inner + _REACH * (outer - piece.inner)
    start, stop = max(min(outer, piece.inner), since), min(max(outer, piece.inner), until, law.longest())
    if not start < stop:
        return total
    if not running and (piece.low == piece.high or math.isinf(outer)):
        start, stop = law.reach(start, stop)
        value, gradient = probability(law, start, stop)
        if not math.isnan(value):
            return add(total, value + math.log(piece.low), gradient)
        piece = Piece(start, stop, piece.low, piece.low, int(LINEAR))
    if not running and piece.shape == LINEAR and (start >= 0.0 or not law.positive()):
        rise = (piece.high - piece.low) / (piece.inner - piece.outer)
        first, last = piece.low + rise * (start - piece.outer), piece.low + rise * (stop - piece.outer)
        value, gradient = law.ramp(start, stop, first, last)
        if math.isnan(value):
            value, gradient = ramp_by_moments(law, start, stop, first, last)
        if not math.isnan(value):
            return add(total, value, gradient)
    if law.positive() and start < 0.0:
        if running:  # below the support there is no density, but S is 1
            total = integrate(law, running, piece, start, min(stop, 0.0), total, work)
        start = 0.0
    return integrate(law, running, piece, start, stop, total, work) if start < stop else total


@inlined
def _area(piece: Piece) -> float:
    share = (1 / 2, 2 / 3, math.sqrt(math.pi) / 2, 1.0)[piece.shape]
    return abs(piece.inner - piece.outer) * (piece.low + (piece.high - piece.low) * share)


@compiled
def in_general(
    law: Law, table: Floats, i: int, work: Floats, may_rule: bool, since: float, until: float
) -> tuple[float, Gradient]:
    """Any row's integral between two times, and from its entry on: closed forms where there are some, and
    adaptive quadrature elsewhere."""
    lower, upper, top = knot_fields(table)
    shift = law.location()
    if table[lower, i] == table[upper, i]:
        return point_density(law, table[lower, i] - shift)
    since = max(since, table[ENTRY, i]) if table[ENTRY, i] > 0.0 else since
    running = table[RUNNING, i] == 1.0
    if running and law.shifted() and support(table, i)[1] < shift and table[SIDES + 1, i] < GAUSSIAN:
        return 0.0, no_gradient(law)  # where shifting might leave a hairline no width at all
    if running and may_rule and not _overruns(law, table, i):
        value, gradient = _survival_by_rule(law, table, i)
        if not math.isnan(value):
            return value, gradient
    total, area, moved_area = (-math.inf, 0.0, no_gradient(law)), 0.0, 0.0
    # The core, then outwards on alternate sides: an early, large total lets more be skipped as negligible.
    for count in range(2 * top + 1):
        if count == 0:
            piece = Piece(table[lower + top, i], table[upper + top, i], 1.0, 1.0, int(LINEAR))
        else:
            k, ends = top - (count + 1) // 2, upper if count % 2 else lower
            low, high = table[KNOTS + k, i], table[KNOTS + k + 1, i]
            piece = Piece(
                table[ends + k, i], table[ends + k + 1, i], low, high, int(table[SIDES + count % 2, i])
            )
        moved = Piece(piece.outer - shift, piece.inner - shift, piece.low, piece.high, piece.shape)
        area, moved_area = area + _area(piece), moved_area + _area(moved)
        total = _add_piece(law, running, moved, since - shift, until - shift, total, work)
    if total[1] == 0.0:
        return -math.inf, no_gradient(law)
    value, gradient = finish(total)
    if law.shifted() and area < math.inf:
        value += math.log(area / moved_area)  # shifting rounds a hairline's width
    return value - table[LOG_AREA, i] if running else value, gradient


@compiled
def by_any_method(
    law: Law, table: Floats, i: int, work: Floats, may_rule: bool, since: float, until: float
) -> tuple[float, Gradient]:
    if may_rule and RULED <= table[KIND, i] <= RULED_FLAT:
        value, gradient = by_rule(law, table, i)
        if not math.isnan(value):
            return value, gradient
    return in_general(law, table, i, work, may_rule, since, until)
