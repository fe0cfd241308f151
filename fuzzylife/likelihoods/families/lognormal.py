"""The lognormal law: log T is normal with mean `mu` and standard deviation `sigma`."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.families.normal import Normal
from fuzzylife.likelihoods.numerics.jit import Gradient


class LogNormal(NamedTuple):
    mu: float
    inverse_sigma: float
    log_sigma: float

    def at(self, params: Any) -> "LogNormal":
        return LogNormal(params[0], 1.0 / params[1], math.log(params[1]))

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        value, gradient, steepness = Normal(*self).density(u, math.nan)
        return value - u, gradient, steepness

    def tail(self, t: float, u: float) -> Tail:
        upper, log_tail, gradient, log_ratio = Normal(*self).tail(u, math.nan)
        return upper, log_tail, gradient, log_ratio - u

    def log_mean_life(self) -> tuple[float, Gradient]:
        variance = 1.0 / self.inverse_sigma**2
        return self.mu + variance / 2, (1.0, variance)

    def biased_tail(self, t: float, u: float) -> Tail:
        variance = 1.0 / self.inverse_sigma**2
        upper, log_tail, (in_mu, in_sigma), _ = Normal(*self).tail(u - variance, math.nan)
        return upper, log_tail, (in_mu, in_sigma + 2.0 * variance * in_mu), math.nan


FAMILY = Family(
    name="lognormal",
    parameters=(Parameter("mu", positive=False), Parameter("sigma", sets_spread=True)),
    blank=LogNormal(0.0, 0.0, 0.0),
    scale=Scale("mu"),
    quantile=lambda p, mu, sigma: np.exp(mu + sigma * special.ndtri(p)),
    mean=lambda mu, sigma: np.exp(mu + sigma**2 / 2),
    guess=lambda centre, spread: (centre, spread),
    plausible=lambda life: ((math.log(life), 2.5), (-0.5, 1.5)),
    pymc="LogNormal",
    to_pymc=lambda mu, sigma: {"mu": mu, "sigma": sigma},
    from_pymc=lambda mu, sigma: (mu, sigma),
    estimators={"unbiased": lambda t: (np.log(t).mean(axis=1), np.log(t).std(axis=1, ddof=1))},
    rising=("mu",),
)
