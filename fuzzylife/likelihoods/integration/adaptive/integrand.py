"""What one panel adds to ∫ μ w f, where f is a density and the weight w never rises."""

import math
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.jit import cell, compiled
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.pieces import Piece, membership_at
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TAIL_ERROR, mean_of, unresolved
from fuzzylife.likelihoods.integration.routines.program import FALLING_WEIGHT, run
from fuzzylife.likelihoods.integration.sums import MASS, MOMENTS, Mass, add_error_bound, in_units
from fuzzylife.typedefs import Floats

# The last coefficients, relative to the whole integral. The rule is exact to twice their degree, so its own
# error is no larger at a kink, and far smaller elsewhere.
_TOLERANCE = 1e-9
_TOLERANCE_WITHOUT_TAILS = 1e-12  # such an integral may itself serve as a tail
_GRADIENT_TOLERANCE = 1e-7
_RESOLVED = 1e-3  # the same relative to the panel's own part; a jump never gets there
# Where the membership ends in 0, it hides the end node from the coefficients. So those of the integrand
# without it count too, by this share: about twice the way to the next node.
_BESIDE_END = 0.03
_LOG_NEGLIGIBLE = -34.0
_ROUNDING = 4e-16

# Rows of the scratch space, at each node: its time; the integrand without and with μ's polynomial factor;
# that factor and its slope; and the part's own density.
_TIME, _HEIGHT, _TERM, _FACTOR, _SLOPE, _OWN, SCRATCH_ROWS = range(7)


class Integrand(NamedTuple):
    """One part of a law, against one piece of a membership. Times count from the law's origin, if any."""

    nodes: int  # the addresses of the part's routines
    tail: int
    kink: int
    exp: int
    width: int
    piece: Piece
    # Where a stretch starts at an origin, ∫ μ ∂f may not be finite. So its nodes follow that parameter, which
    # moves μ instead. This is its index, or -1.
    followed: int
    weight: int  # its kind
    has_tails: bool
    constants: Floats
    scratch: Floats
    values: Floats  # what a routine gave


@compiled
def evaluate(integrand: Integrand, routine: int, first: float, second: float) -> None:
    """Run one of the part's routines at two times."""
    integrand.scratch[_TIME, 0], integrand.scratch[_TIME, 1] = first, second
    run(routine, 2, integrand.constants, cell(integrand.scratch, 0), BLOCK, integrand.values)


@compiled
def _exponentiate(integrand: Integrand, row: int, log_unit: float) -> None:
    logs = integrand.scratch[row]
    for j in range(ORDER):
        logs[j] = logs[j] - log_unit if log_unit > -math.inf else -math.inf
    run(integrand.exp, ORDER, integrand.constants, cell(logs, 0), BLOCK, logs)


@compiled
def add_by_rule(
    integrand: Integrand,
    left: float,
    right: float,
    mass: Mass,
    log_highest: float,
    log_known: float,
    forced: bool,
    in_full: bool,
    total: Floats,
) -> bool:
    """Add a finite panel if its rule is good enough beside the `log_known` rest, or is `forced`; and say so.

    The rule is in log time where it can be. `mass` is the part's own, from its tails, and shows any
    peak that the nodes miss. `log_highest` is of μ w. A stretch is `in_full` if it holds most of a tail.
    """
    scratch, values, width = integrand.scratch, integrand.values, integrand.width
    in_logs = left > 0.0
    length = right - left
    if in_logs:
        length = math.log1p(length / left) if right < 2.0 * left else math.log(right) - math.log(left)
    for j in range(ORDER):
        x = length * NODES[j]
        step = left * math.expm1(x) if in_logs else x
        membership = membership_at(integrand.piece, left, step)
        scratch[_TIME, j] = (
            min(left + step, right) if j or left else 1e-300 * min(right, 1.0)
        )  # the limit at 0
        scratch[_FACTOR, j], scratch[_SLOPE, j] = membership.factor, membership.slope
        scratch[_OWN, j] = x if in_logs else 0.0
        scratch[_HEIGHT, j] = scratch[_OWN, j] + membership.exponent
    run(integrand.nodes, ORDER, integrand.constants, cell(scratch, 0), BLOCK, values)

    top, own_top, peak = -math.inf, -math.inf, 0
    for j in range(ORDER):
        scratch[_HEIGHT, j] += values[0, j]
        scratch[_OWN, j] += values[width + 2, j]
        if scratch[_HEIGHT, j] > top:
            top, peak = scratch[_HEIGHT, j], j
        own_top = max(own_top, scratch[_OWN, j])
    # What rounding a node's time does to the integrand there.
    beside = peak - 1 if peak > 1 else peak + 1  # not the first node, whose value may be a limit at 0
    steepness = abs((values[0, peak] - values[0, beside]) / (length * (NODES[peak] - NODES[beside])))
    noise = _ROUNDING * steepness * (abs(math.log(left)) + 2.0 if in_logs else max(-left, right))
    noise = min(noise, 1e-4) if noise < math.inf else 0.0
    _exponentiate(integrand, _HEIGHT, top)
    undefined = 0
    for j in range(ORDER):
        scratch[_TERM, j] = scratch[_HEIGHT, j] * scratch[_FACTOR, j]
        if math.isnan(values[0, j]):
            scratch[_TERM, j] = math.nan
            undefined += 1
    if undefined == ORDER and math.isnan(mass.log) and integrand.has_tails:
        add_error_bound(total, math.nan)  # no splitting would find a number
        return True
    log_length = math.log(length) + (math.log(left) if in_logs else 0.0)
    mean, error, log_unit = mean_of(scratch[_TERM]), unresolved(scratch[_TERM]), top + log_length
    first, last = scratch[_FACTOR, 0], scratch[_FACTOR, ORDER - 1]
    if not (forced or left == first == 0.0 or right == last == 0.0):  # a ramp from 0 may tame a pole
        error = max(error, _BESIDE_END * max(first, last) * unresolved(scratch[_HEIGHT]))

    hidden, rescale = False, 1.0
    if mass.log > -math.inf:
        _exponentiate(integrand, _OWN, own_top)
        seen, expected = mean_of(scratch[_OWN]), math.exp(mass.log - own_top - log_length)
        slack = (TAIL_ERROR + 4.0 * noise) * (1.0 + mass.late + mass.early)
        own_error = unresolved(scratch[_OWN])
        miss = abs(expected - seen) - 2.0 * own_error
        hidden = mass.late < 1e9 and slack < 0.1 and not miss <= slack * seen
        if in_full and noise > 1e-12 and own_error < _RESOLVED * seen:
            # The tails' rounding errors cancel between neighbouring panels, and the nodes' do not.
            rescale = expected / seen if abs(expected / seen - 1.0) < 1e-2 else 1.0

    rest = math.exp(min(log_known - log_unit, 700.0)) if log_unit > -math.inf else math.inf
    tolerance = _TOLERANCE if integrand.has_tails else _TOLERANCE_WITHOUT_TAILS
    lenience = max(noise, min(1e-12 * abs(top), 0.1))  # a huge log need not be right to the last digit
    negligible = rest > math.exp(-_LOG_NEGLIGIBLE) and not math.isnan(mean)
    # A steep density that a falling weight cuts off may peak between two nodes. Only its bound can tell.
    negligible &= not (integrand.weight == FALLING_WEIGHT and integrand.has_tails and mass.late < 1e9)
    good = (
        mean > 0.0
        and error <= max(_RESOLVED, lenience) * mean
        and error <= (tolerance + lenience) * (mean + rest)
    )
    if hidden or not (good or negligible):
        if not forced:
            return False
        add_error_bound(total, mass.log + log_highest if hidden else log_unit + math.log(error))
    if mean == 0.0:
        return True

    for p in range(width):
        for j in range(ORDER):
            slope = values[1 + p, j] * scratch[_FACTOR, j]
            if p == integrand.followed:
                slope = values[1 + width, j] * scratch[_FACTOR, j] + scratch[_SLOPE, j]
            values[1 + p, j] = scratch[_HEIGHT, j] * slope if scratch[_HEIGHT, j] > 0.0 else 0.0
        size = mean + rest + abs(values[1 + p, peak]) + abs(values[1 + p, 0]) + abs(values[1 + p, ORDER - 1])
        if unresolved(values[1 + p]) > (_GRADIENT_TOLERANCE + 10.0 * lenience) * size and not forced:
            return False
    share = in_units(total, log_unit) * rescale
    total[MASS] += share * mean
    for p in range(width):
        total[MOMENTS + p] += share * mean_of(values[1 + p]) if share > 0.0 else 0.0
    return True


@compiled
def add_level(
    integrand: Integrand, left: float, right: float, mass: Mass, log_height: float, most: float, total: Floats
) -> bool:
    """Add a panel on which μ w is as good as constant, from the part's tails. It declines if the gradient of
    the panel's log is above `most`. This serves for a needle, a pole, a jump or an endless stretch."""
    values, width = integrand.values, integrand.width
    evaluate(
        integrand, integrand.tail, left if left > -math.inf else right, right if right < math.inf else left
    )
    for p in range(width):
        early = mass.early * values[width + 3 + p, 0] if mass.early > 0.0 else 0.0
        late = mass.late * values[width + 3 + p, 1] if mass.late > 0.0 else 0.0
        if p == integrand.followed:
            membership = membership_at(integrand.piece, right, 0.0)
            values[1 + p, 0] = values[1 + width, 0] + (
                membership.slope / membership.factor if membership.factor > 0.0 else 0.0
            )
        else:
            values[1 + p, 0] += late - early
        if abs(values[1 + p, 0]) > most:
            return False
    share = in_units(total, mass.log + log_height)
    total[MASS] += share
    for p in range(width):
        total[MOMENTS + p] += share * values[1 + p, 0] if share > 0.0 else 0.0
    return True
