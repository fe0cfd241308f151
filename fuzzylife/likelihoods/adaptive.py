"""The slower path that is always right: ∫ μ g over one piece of a membership, with g = f or S.

The piece is bisected, most promising panel first, until each panel is either narrow against the
integrand's steepness, and takes a Gauss-Legendre rule, or provably negligible. As μ is monotone on a
piece and g has one mode, a panel's ends bound it, unless it holds the mode; and that one always has the
highest g seen so far at one of its ends. So no peak is missed, however sharp.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN, LINEAR, QUADRATIC
from fuzzylife.likelihoods.families.base import Law
from fuzzylife.likelihoods.gauss import legendre
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, inlined, scaled
from fuzzylife.likelihoods.tails import integrand, nearer_tail, no_gradient, probability, side
from fuzzylife.typedefs import Floats

_NODES, _WEIGHTS = legendre(16)
_LOG_WEIGHTS = np.log(_WEIGHTS)
_RESOLVED = 10.0  # width × steepness, up to which that rule is good to about 1e-13
_LOG_NEGLIGIBLE = -32.0
_FINEST = 2.0**-48  # a panel's relative width, below which its nodes would round together
_MOST_BISECTIONS = 1500
LOG_SMALLEST = -700.0
_NEEDLE = 1e6  # size × steepness, past which rounding moves f by 1e-10
_LOG_LOST = -1e6  # a rule that finds so much less than the true mass has missed the needle

# Work space: each open panel is two points of _POINT fields, then the log of the bound on its integral.
_X, _T, _LOG_G, _LOG_MU, _STEEP_G, _STEEP_MU, _POINT = range(7)
_BOUND = 2 * _POINT
WORK_SHAPE = (512, _BOUND + 1)

# A sum of terms of any size, as (log of a unit, the sum in that unit, the sum of term × gradient).
Sum = tuple[float, float, Gradient]


class Piece(NamedTuple):
    """A stretch where membership runs from `low` at `outer` to `high` at `inner`."""

    outer: float
    inner: float
    low: float
    high: float
    shape: int


class _Axis(NamedTuple):
    """The variable of integration: log(t / origin) or t - origin. A near origin keeps a hairline's digits."""

    logarithmic: bool
    origin: float
    log_origin: float
    # A piece that starts at a law's location may have no finite ∫ μ ∂g there, so it takes ∫ μ' g instead.
    by_parts: bool


@inlined
def add(total: Sum, log_term: float, gradient: Gradient) -> Sum:
    unit, mass, moment = total
    if log_term > unit:
        shrink = math.exp(unit - log_term)
        return (
            log_term,
            mass * shrink + 1.0,
            add_scaled(shrink, moment, gradient) if shrink > 0.0 else gradient,
        )
    term = math.exp(log_term - unit)
    if term == 0.0 or log_term == -math.inf:  # its gradient may be infinite
        return total
    return unit, mass + term, add_scaled(term, gradient, moment)


@inlined
def _add_slope(law: Law, total: Sum, log_size: float, sign: float) -> Sum:
    """Add a term to the derivative in the support's edge alone."""
    unit, mass, moment = total
    if mass == 0.0:
        return total
    return (
        unit,
        mass,
        add_scaled(1.0, law.with_edge(no_gradient(law), sign * math.exp(log_size - unit)), moment),
    )


@inlined
def finish(total: Sum) -> tuple[float, Gradient]:
    """The log of a sum, and the gradient of that."""
    unit, mass, moment = total
    return unit + math.log(mass), scaled(1.0 / mass, moment)


@compiled
def _membership(piece: Piece, axis: _Axis, x: float) -> tuple[float, float, float, float]:
    """The time at x, the log of its membership, the membership's steepness in x, and μ' / μ."""
    if axis.logarithmic and abs(x) > 0.5:
        t = math.exp(x + axis.log_origin) if abs(x) > 600.0 else axis.origin * math.exp(x)
        base, step = 0.0, t
    else:
        base, step = axis.origin, axis.origin * math.expm1(x) if axis.logarithmic else x
        t = base + step
    spread = piece.inner - piece.outer
    if piece.shape >= GAUSSIAN:
        distance = abs((base - piece.inner + step) / spread)
        steepness = (1.0 if piece.shape == EXPONENTIAL else 2.0 * distance + 3.5) / abs(spread)
        log_grade = -distance if piece.shape == EXPONENTIAL else -distance * distance
        slope = (1.0 if piece.shape == EXPONENTIAL else 2.0 * distance) / spread
        return t, log_grade, steepness * t + 4.0 if axis.logarithmic else steepness, slope
    if piece.low == piece.high:
        return t, math.log(piece.high), 0.0, 0.0
    along = max((base - piece.outer + step) / spread, 0.0)
    degree, rise = 1.0, (piece.high - piece.low) / spread
    if piece.shape == QUADRATIC:
        along, degree, rise = along * (2.0 - along), 2.0, 2.0 * (1.0 - along) * rise
    grade = piece.low + (piece.high - piece.low) * along
    return t, math.log(grade), degree if axis.logarithmic else 0.0, rise / grade


@compiled
def _probe(
    law: Law, running: bool, piece: Piece, axis: _Axis, x: float, work: Floats, i: int, end: int
) -> None:
    """Describe the point x at one `end` of open panel i."""
    t, log_grade, steepness, _ = _membership(piece, axis, x)
    u = axis.log_origin + x
    value, _, steepness_g = integrand(law, running, t, u)
    work[i, end + _X], work[i, end + _T] = x, t
    work[i, end + _LOG_G] = value + u if axis.logarithmic else value
    work[i, end + _LOG_MU] = log_grade
    work[i, end + _STEEP_G] = steepness_g + 1.0 if running and axis.logarithmic else steepness_g
    work[i, end + _STEEP_MU] = steepness


@inlined
def _larger(work: Floats, i: int, field: int) -> float:
    return max(work[i, field], work[i, _POINT + field])


@inlined
def _bound(work: Floats, i: int) -> None:
    width = work[i, _POINT + _X] - work[i, _X]
    work[i, _BOUND] = _larger(work, i, _LOG_G) + _larger(work, i, _LOG_MU) + math.log(width)


@compiled
def integrate(
    law: Law, running: bool, piece: Piece, start: float, stop: float, total: Sum, work: Floats
) -> Sum:
    """Add the integral from `start` to `stop` to `total`. For a positive law they are on one side of 0."""
    logarithmic = law.positive() and stop > 0.0
    origin = piece.outer if start <= piece.outer <= stop else piece.inner
    if not start <= origin <= stop or (logarithmic and origin <= 0.0):
        origin = stop
    axis = _Axis(
        logarithmic, origin, math.log(origin) if logarithmic else math.nan, law.shifted() and start == 0.0
    )
    at_zero = -math.inf
    if not logarithmic:
        left, right = start - origin, stop - origin
    else:
        left, right = _log_ratio(start, origin), _log_ratio(stop, origin)
        if start == 0.0:
            # Log time has no end there. Once μ is constant and F is known, what lies below is μ F.
            left = -32.0
            _, at_zero, _, slope = _membership(piece, axis, -math.inf)
            while left + axis.log_origin > LOG_SMALLEST and (
                running
                or not abs(_membership(piece, axis, left)[1] - at_zero) < 1e-13
                or math.isnan(nearer_tail(law, math.exp(left + axis.log_origin))[1])
            ):
                left = max(2.0 * left, LOG_SMALLEST - axis.log_origin - 1.0)
            if not running:
                start = math.exp(left + axis.log_origin)
                log_rest, gradient = side(nearer_tail(law, start), False)
                total = add(
                    total, log_rest + at_zero, law.with_edge(gradient, slope) if axis.by_parts else gradient
                )

    _probe(law, running, piece, axis, left, work, 0, 0)
    _probe(law, running, piece, axis, right, work, 0, _POINT)
    work[0, _T], work[0, _POINT + _T] = start, stop  # to the last bit, to meet the next piece
    _bound(work, 0)
    highest = _larger(work, 0, _LOG_G)
    at_stop = work[0, _POINT + _LOG_MU] + work[0, _POINT + _LOG_G] - (math.log(stop) if logarithmic else 0.0)
    floor = total[0] + _LOG_NEGLIGIBLE
    panels, bisections, full = 1, 0, False
    while panels:
        i = 0
        for other in range(1, panels):
            if work[other, _BOUND] > work[i, _BOUND]:
                i = other
        left, right = work[i, _X], work[i, _POINT + _X]
        width, height, steepness = right - left, _larger(work, i, _LOG_G), _larger(work, i, _STEEP_G)
        may_hide_mode = height >= highest and width * steepness > _RESOLVED
        if height > -math.inf and (may_hide_mode or work[i, _BOUND] >= floor):
            size = abs(left) + abs(right) + (abs(axis.log_origin) + 1.0 if logarithmic else abs(origin))
            # Either limit is met only where a steep μ cancels a steep g. Their product is resolved by then,
            # or its log is so large that the error does not show.
            full = full or panels == len(work) or bisections == _MOST_BISECTIONS
            if (
                width * (steepness + _larger(work, i, _STEEP_MU)) > _RESOLVED
                and width > _FINEST * size
                and not full
            ):
                _probe(law, running, piece, axis, left + width / 2, work, panels, 0)
                for field in range(_POINT):
                    work[panels, _POINT + field] = work[i, _POINT + field]
                    work[i, _POINT + field] = work[panels, field]
                _bound(work, i)
                _bound(work, panels)
                highest = max(highest, work[panels, _LOG_G])
                panels, bisections = panels + 1, bisections + 1
                continue
            if size * steepness > _NEEDLE and not running:
                total = _needle(law, piece, axis, work, i, total)
            else:
                total = _panel(law, running, piece, axis, left, width, total)
            floor = total[0] + _LOG_NEGLIGIBLE
        panels -= 1
        for field in range(_BOUND + 1):
            work[i, field] = work[panels, field]
    if axis.by_parts:
        total = _add_slope(law, total, at_stop, -1.0)
        total = _add_slope(law, total, at_zero, 1.0) if running else total
    if stop >= law.longest() and not running:
        total = _add_slope(law, total, at_stop, 1.0)
    return total


@compiled
def _panel(law: Law, running: bool, piece: Piece, axis: _Axis, left: float, width: float, total: Sum) -> Sum:
    log_width = math.log(width)
    for node in range(len(_NODES)):
        x = left + width * _NODES[node]
        t, log_grade, _, slope = _membership(piece, axis, x)
        u = axis.log_origin + x
        value, gradient, _ = integrand(law, running, t, u)
        gradient = law.with_edge(gradient, slope) if axis.by_parts else gradient
        log_weight = _LOG_WEIGHTS[node] + log_width + log_grade
        total = add(total, value + log_weight + (u if axis.logarithmic else 0.0), gradient)
    return total


@compiled
def _needle(law: Law, piece: Piece, axis: _Axis, work: Floats, i: int, total: Sum) -> Sum:
    """Add a panel on which f is so steep that rounding its argument changes it.

    The rule then gives only the mean of μ under f. The mass is a difference of tails, whose errors cancel
    between neighbouring panels.
    """
    left, right = work[i, _X], work[i, _POINT + _X]
    log_mass, mass_gradient = probability(law, work[i, _T], work[i, _POINT + _T])
    empty = (-math.inf, 0.0, no_gradient(law))
    value, gradient = finish(_panel(law, False, piece, axis, left, right - left, empty))
    flat = Piece(piece.outer, piece.inner, 1.0, 1.0, int(LINEAR))
    log_grade = value - finish(_panel(law, False, flat, axis, left, right - left, empty))[0]
    if math.isnan(log_mass):
        return add(total, value, gradient)
    if not value > 2.0 * log_mass + _LOG_LOST:
        return add(total, log_mass + _membership(piece, axis, (left + right) / 2)[1], mass_gradient)
    return add(total, log_mass + log_grade, gradient)


@compiled
def _log_ratio(t: float, origin: float) -> float:
    return math.log1p((t - origin) / origin) if 0.5 < t / origin < 2.0 else math.log(t) - math.log(origin)
