"""Closed-form probabilities of any law, taken from whichever tail keeps the digits.

Times count from the law's location, except in `survival`.
"""

import math

from fuzzylife.likelihoods.families.base import Density, Law, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, filled, inlined, scaled
from fuzzylife.likelihoods.numerics.special import log1mexp

_CANCELS = -1e-3  # the log ratio of two tails, above which their difference has lost too many digits
_RAMP_CANCELS = 4e-3  # the same for a ramp: its integral over the size of its terms
_LOG_SAFE = 100.0  # a larger log has too few digits after its point for that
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
    return _between(nearer_tail(law, start), nearer_tail(law, stop))


@compiled
def ramp_by_moments(law: Law, start: float, stop: float, first: float, last: float) -> tuple[float, Gradient]:
    """`law.ramp` from ∫ f and ∫ t f; NaN if the law lacks the second, or if too many digits cancel."""
    log_mean, in_mean = law.log_mean_life()
    if not abs(log_mean) < _LOG_SAFE:
        return math.nan, in_mean
    log_mass, in_mass = probability(law, start, stop)
    below = law.biased_tail(start, math.log(start)) if start > 0.0 else (False, -math.inf, in_mean, 0.0)
    log_share, in_share = _between(below, law.biased_tail(stop, math.log(stop)))
    # μ is straight, so its mean under f is its value at the mean time: the two terms of `grade`.
    slope = (last - first) / (stop - start)
    fixed, moving = first - slope * start, slope * math.exp(log_mean + log_share - log_mass)
    grade = fixed + moving
    if not (grade > _RAMP_CANCELS * (abs(fixed) + abs(moving)) and min(log_mass, log_share) > -_LOG_SAFE):
        return math.nan, in_mean
    in_moment = scaled(moving / grade, add_scaled(1.0, in_mean, in_share))
    return log_mass + math.log(grade), add_scaled(fixed / grade, in_mass, in_moment)


@compiled
def _between(first: Tail, last: Tail) -> tuple[float, Gradient]:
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
