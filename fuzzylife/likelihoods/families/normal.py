"""The normal law, on the whole real line: it is not truncated at zero."""

import math
from typing import Any, NamedTuple

from scipy import special

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.numerics.special import LOG_ROOT_2PI, normal_tail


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


FAMILY = Family(
    name="normal",
    parameters=(Parameter("mu", positive=False), Parameter("sigma")),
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
