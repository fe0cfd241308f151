"""The gamma law: f(t) = rate^shape t^(shape - 1) exp(-rate t) / Γ(shape)."""

import math
from typing import Any, NamedTuple

from scipy import special

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient
from fuzzylife.likelihoods.numerics.special import exp_excess, gamma_tail, stirling


class Gamma(NamedTuple):
    """Written in y = t / mean, which keeps its digits when the shape is large."""

    shape: float
    inverse_mean: float
    log_mean: float
    constant: float
    slope: float
    least_steepness: float

    def at(self, params: Any) -> "Gamma":
        shape, rate = params[0], params[1]
        constant, slope = stirling(shape)
        return Gamma(
            shape, rate / shape, math.log(shape / rate), constant, slope, 3.0 + 2.2 * math.sqrt(shape)
        )

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        a, y, d = self.shape, t * self.inverse_mean, u - self.log_mean
        # The second form is the first rearranged, so that the limit at t = 0 survives.
        kernel = -a * exp_excess(d, y) - d if d > -1.0 else (a - 1.0) * d + a * (1.0 - y)
        pull = a * (1.0 - y)
        value = self.constant - self.log_mean + kernel
        return value, (a * (d + self.slope), pull), self.least_steepness + abs(pull)

    def tail(self, t: float, u: float) -> Tail:
        a, y, d = self.shape, t * self.inverse_mean, u - self.log_mean
        upper, log_tail, in_shape, log_ratio = gamma_tail(a, d, y, self.constant, self.slope)
        ratio = math.exp(log_ratio)
        return upper, log_tail, (a * in_shape, -ratio if upper else ratio), log_ratio - u

    def log_mean_life(self) -> tuple[float, Gradient]:
        return self.log_mean, (1.0, -1.0)

    def biased_tail(self, t: float, u: float) -> Tail:
        a, step = self.shape + 1.0, math.log1p(1.0 / self.shape)
        y, (constant, slope) = t * self.inverse_mean * self.shape / a, stirling(a)
        upper, log_tail, in_shape, log_ratio = gamma_tail(a, u - self.log_mean - step, y, constant, slope)
        ratio = math.exp(log_ratio)
        return upper, log_tail, (self.shape * in_shape, -ratio if upper else ratio), math.nan


def _guess(centre: float, spread: float) -> tuple[float, float]:
    shape = 1 / spread**2 + 1 / (2 + spread)  # roughly inverts var(log T) = ψ'(shape)
    return shape, math.exp(special.digamma(shape) - centre)


def _moments(t: Any) -> tuple[Any, Any]:
    mean = t.mean(axis=1)
    shape = 1 / (t / mean[:, None]).var(axis=1)
    return shape, shape / mean


def _corrected_moments(t: Any) -> tuple[Any, Any]:
    """Corrected for bias, as in Shafiq (2016), 3.9. For a very wide sample they reach 0, and stay there."""
    n = t.shape[1]
    shape = _moments(t)[0] / (1 + 2 / n) - 3 / n
    return shape.clip(0), (shape - 1 / n).clip(0) / t.mean(axis=1)


FAMILY = Family(
    name="gamma",
    parameters=(Parameter("shape", sets_spread=True), Parameter("rate")),
    blank=Gamma(0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    scale=Scale("rate", sign=-1),
    quantile=lambda p, shape, rate: special.gammaincinv(shape, p) / rate,
    mean=lambda shape, rate: shape / rate,
    guess=_guess,
    plausible=lambda life: ((1.0, 2.5), (1.0 - math.log(life), 3.5)),
    pymc="Gamma",
    to_pymc=lambda shape, rate: {"alpha": shape, "beta": rate},
    from_pymc=lambda alpha, scale: (alpha, 1 / scale),
    estimators={"moments": _moments, "corrected-moments": _corrected_moments},
)
