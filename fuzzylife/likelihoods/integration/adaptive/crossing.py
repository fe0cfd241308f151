"""A kink inside a panel of adaptive quadrature: where it is, and what its moving adds to a gradient."""

import math

from fuzzylife.likelihoods.compiler.jit import compiled
from fuzzylife.likelihoods.integration.adaptive.integrand import Integrand, evaluate
from fuzzylife.likelihoods.integration.pieces import log_membership
from fuzzylife.likelihoods.integration.sums import MOMENTS, add_error_bound, in_units
from fuzzylife.typedefs import Floats

_LARGEST = 1e305
_NEAR = 2.0**-40  # a relative distance over which only a pole's density changes


@compiled
def branch_at(integrand: Integrand, t: float) -> float:
    if not integrand.kink:
        return 0.0
    t = min(max(t, -_LARGEST), _LARGEST)
    evaluate(integrand, integrand.kink, t, t)
    return float(integrand.values[0, 0])


@compiled
def find_kink(integrand: Integrand, left: float, right: float) -> tuple[float, float]:
    """The neighbouring floats between which the branch at `left` ends. The times have one sign."""
    branch, left, right = branch_at(integrand, left), max(left, -_LARGEST), min(right, _LARGEST)
    while True:
        middle = left + (right - left) / 2
        if not 0.5 < right / left < 2.0:
            middle = math.copysign(math.sqrt(abs(left)) * math.sqrt(abs(right)), right)
        if not left < middle < right:
            return left, right
        left, right = (middle, right) if branch_at(integrand, middle) == branch else (left, middle)


@compiled
def add_kink(integrand: Integrand, left: float, right: float, total: Floats) -> None:
    """Leibniz's term: the integrand's fall between two neighbouring floats, times the kink's gradient."""
    values, membership = integrand.values, log_membership(integrand.piece, left)
    evaluate(integrand, integrand.nodes, left - _NEAR * abs(left), right + _NEAR * abs(right))
    beside = max(values[0, 0], values[0, 1]) + membership
    evaluate(integrand, integrand.nodes, left, right)
    before, after = values[0, 0] + membership, values[0, 1] + membership
    highest = max(before, after)
    if not abs(before - after) > 1e-12 * max(1.0, abs(highest)):
        return
    if highest > beside + 1e-3:  # a pole, whose mass no node can tell
        add_error_bound(total, highest + math.log(abs(left)))
    fall = in_units(total, highest) * (math.exp(before - highest) - math.exp(after - highest))
    evaluate(integrand, integrand.kink, left, left)
    for p in range(integrand.width if fall else 0):
        total[MOMENTS + p] += fall * values[1 + p, 0]
