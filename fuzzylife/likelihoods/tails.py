"""Closed-form probabilities of any law, taken from whichever tail keeps the digits.

Times count from the law's location, except in `survival`.
"""

import math

from fuzzylife.likelihoods.families.base import Density, Law, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, filled, inlined, scaled
from fuzzylife.likelihoods.numerics.special import log1mexp

_CANCELS = -1e-3  # the log ratio of two tails, above which their difference has lost too many digits
_LOG_NEGLIGIBLE = -40.0
_NEARLY_MINUS_INF = -1e300


@inlined
def no_gradient(law: Law) -> Gradient:
    return filled(0.0, law.density(1.0, 0.0)[1])


@compiled
def nearer_tail(law: Law, t: float) -> Tail:
    """`law.tail` at any t, in the support or not."""
    if math.isinf(t) or t >= law.longest() or (law.positive() and t <= 0.0):
        return t > 0.0, -math.inf, no_gradient(law), 0.0
    return law.tail(t, math.log(t) if law.positive() else math.nan)


@compiled
def side(tail: Tail, upper: bool) -> tuple[float, Gradient]:
    """log S if `upper`, or else log F, with its gradient."""
    is_upper, log_tail, gradient, _ = tail
    if log_tail == -math.inf:
        gradient = filled(0.0, gradient)
    if is_upper == upper:
        return log_tail, gradient
    log_rest = log1mexp(log_tail)
    odds = math.exp(log_tail - log_rest)
    return log_rest, scaled(-odds, gradient) if odds > 0.0 else filled(0.0, gradient)


@compiled
def survival(law: Law, t: float) -> tuple[float, Gradient]:
    return side(nearer_tail(law, t - law.location()), True)


@compiled
def probability(law: Law, start: float, stop: float) -> tuple[float, Gradient]:
    """log P(start < T < stop) and its gradient; NaN if the interval is too narrow for a difference."""
    first, last = nearer_tail(law, start), nearer_tail(law, stop)
    upper = side(first, True)[0] < side(last, False)[0]
    large, large_gradient = side(first if upper else last, upper)
    small, small_gradient = side(last if upper else first, upper)
    ratio = math.exp(small - large)
    if small == -math.inf or ratio == 0.0:
        return large, large_gradient
    if small - large > _CANCELS:
        return math.nan, large_gradient
    return large + math.log1p(-ratio), scaled(
        1.0 / (1.0 - ratio), add_scaled(-ratio, small_gradient, large_gradient)
    )


@compiled
def point_density(law: Law, t: float) -> tuple[float, Gradient]:
    """log f at any t. At the edge of a positive support it is the limit, which may be either infinity."""
    if t > law.longest() or (law.positive() and t < 0.0):
        return -math.inf, no_gradient(law)
    value, gradient, _ = law.density(t, math.log(t) if t > 0.0 else _NEARLY_MINUS_INF)
    if t == 0.0 and law.positive() and abs(value) > 1e200:
        return math.copysign(math.inf, value), no_gradient(law)
    return value, gradient


@compiled
def integrand(law: Law, running: bool, t: float, u: float) -> Density:
    """The density, or for a running unit the survival function, in the form of `law.density`."""
    if law.positive() and t <= 0.0:
        return 0.0 if running else -math.inf, no_gradient(law), 0.0
    value, gradient, steepness = law.density(t, u)
    if running:
        tail = law.tail(t, u)
        value, gradient = side(tail, True)
        if not tail[0] and tail[1] < _LOG_NEGLIGIBLE:
            steepness = 0.0  # S is 1 here, however steep the density
    return value, gradient, steepness
