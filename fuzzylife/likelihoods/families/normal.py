"""The normal law, on the whole real line: it is not truncated at zero."""

import math
from typing import Any, NamedTuple

from scipy import special

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient
from fuzzylife.likelihoods.numerics.special import LOG_ROOT_2PI, normal_tail

_ROOT_HALF = math.sqrt(0.5)
_CANCELS = 1e-4  # a ramp's integral over the size of its terms' errors, below which it has too few digits


class Normal(NamedTuple):
    mu: float
    inverse_sigma: float
    log_sigma: float

    def at(self, params: Any) -> "Normal":
        return Normal(params[0], 1.0 / params[1], math.log(params[1]))

    def positive(self) -> bool:
        return False

    def density(self, t: float, u: float) -> Density:
        z = (t - self.mu) * self.inverse_sigma
        value = -0.5 * z * z - (self.log_sigma + LOG_ROOT_2PI)
        return value, (z * self.inverse_sigma, z * z - 1.0), (2.5 + abs(z)) * self.inverse_sigma

    def tail(self, t: float, u: float) -> Tail:
        z = (t - self.mu) * self.inverse_sigma
        log_tail, hazard = normal_tail(abs(z))
        gradient = (math.copysign(hazard, z) * self.inverse_sigma, hazard * abs(z))
        return math.copysign(1.0, z) > 0.0, log_tail, gradient, math.log(hazard) - self.log_sigma

    def ramp(self, start: float, stop: float, first: float, last: float) -> tuple[float, Gradient]:
        a, b, sign = (start - self.mu) * self.inverse_sigma, (stop - self.mu) * self.inverse_sigma, 1.0
        if a + b < 0.0:  # mirrored, so that the upper tails are the small ones
            a, b, first, last, sign = -b, -a, last, first, -1.0
        slope = (last - first) / ((stop - start) * self.inverse_sigma)
        at_a, at_b = math.exp(-a * a / 2 - LOG_ROOT_2PI), math.exp(-b * b / 2 - LOG_ROOT_2PI)
        beyond = math.erfc(a * _ROOT_HALF) / 2
        mass = beyond - math.erfc(b * _ROOT_HALF) / 2
        total = (first - slope * a) * mass + slope * (at_a - at_b)
        size = (1.0 + a * a) * ((first + abs(slope * a)) * beyond + abs(slope) * at_a)
        if not (total > _CANCELS * size and total > 1e-100):
            return math.nan, (0.0, 0.0)
        in_mu = sign * (first * at_a - last * at_b + slope * mass) * self.inverse_sigma
        in_sigma = first * a * at_a - last * b * at_b + slope * (at_a - at_b)
        return math.log(total), (in_mu / total, in_sigma / total)


FAMILY = Family(
    name="normal",
    parameters=(Parameter("mu", positive=False), Parameter("sigma", sets_spread=True)),
    blank=Normal(0.0, 0.0, 0.0),
    scale=Scale("mu", stretches=False),
    quantile=lambda p, mu, sigma: mu + sigma * special.ndtri(p),
    mean=lambda mu, sigma: mu,
    guess=lambda centre, spread: (centre, spread),
    plausible=lambda life: ((life, 2.5 * life), (math.log(life / 2), 2.5)),
    pymc="Normal",
    to_pymc=lambda mu, sigma: {"mu": mu, "sigma": sigma},
    from_pymc=lambda mu, sigma: (mu, sigma),
    estimators={"unbiased": lambda t: (t.mean(axis=1), t.std(axis=1, ddof=1))},
    rising=("mu",),
)
