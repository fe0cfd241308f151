"""The Weibull law: S(t) = exp(-(t / scale)^shape)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.numerics.elementary import exp
from fuzzylife.likelihoods.numerics.jit import Gradient, compiled
from fuzzylife.likelihoods.numerics.special import gamma_tail, stirling


@compiled
def unit_exponential_tail(h: float, log_h: float) -> tuple[bool, float, float, float]:
    """For a cumulative hazard h: whether the nearer tail is the upper, its log, the derivative of that in
    log h, and the log of the derivative's size."""
    if h > 0.7:
        return True, -h, -h, log_h
    log_share = math.log(-math.expm1(-h) / h) if h > 1e-8 else -0.5 * h
    return False, log_h + log_share, math.exp(-h - log_share), -h - log_share


class Weibull(NamedTuple):
    shape: float
    log_shape: float
    log_scale: float

    def at(self, params: Any) -> "Weibull":
        return Weibull(params[1], math.log(params[1]), math.log(params[0]))

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        d = u - self.log_scale
        z = self.shape * d
        h = exp(z)
        value = (self.log_shape - self.log_scale) + (self.shape - 1.0) * d - h
        return value, (self.shape * (h - 1.0), 1.0 + z * (1.0 - h)), self.shape * (3.0 + h)

    def exposure(self, t: float, u: float) -> tuple[float, Gradient]:
        z = self.shape * (u - self.log_scale)
        return exp(z), (-self.shape * exp(z), z * exp(z))

    def tail(self, t: float, u: float) -> Tail:
        z = self.shape * (u - self.log_scale)
        upper, log_tail, slope, log_ratio = unit_exponential_tail(math.exp(z), z)
        return upper, log_tail, (-self.shape * slope, z * slope), log_ratio + self.log_shape - u

    def log_mean_life(self) -> tuple[float, Gradient]:
        a = 1.0 + 1.0 / self.shape
        digamma = math.log(a) - stirling(a)[1]
        return self.log_scale + math.lgamma(a), (1.0, -digamma / self.shape)

    def biased_tail(self, t: float, u: float) -> Tail:
        # Weighted by t, the cumulative hazard is gamma, with the shape a.
        a, z = 1.0 + 1.0 / self.shape, self.shape * (u - self.log_scale)
        d, (constant, slope) = z - math.log(a), stirling(a)
        upper, log_tail, in_a, log_ratio = gamma_tail(a, d, math.exp(d), constant, slope)
        in_z = -math.exp(log_ratio) if upper else math.exp(log_ratio)
        return upper, log_tail, (-self.shape * in_z, z * in_z - in_a / self.shape), math.nan


FAMILY = Family(
    name="weibull",
    parameters=(Parameter("scale"), Parameter("shape", sets_spread=True)),
    blank=Weibull(0.0, 0.0, 0.0),
    scale=Scale("scale"),
    quantile=lambda p, scale, shape: scale * (-np.log1p(-p)) ** (1 / shape),
    mean=lambda scale, shape: scale * special.gamma(1 + 1 / shape),
    guess=lambda centre, spread: (math.exp(centre + 0.45 * spread), 1.28 / spread),
    plausible=lambda life: ((math.log(life), 2.5), (0.5, 1.5)),
    pymc="Weibull",
    to_pymc=lambda scale, shape: {"alpha": shape, "beta": scale},
    from_pymc=lambda alpha, beta: (beta, alpha),
)
