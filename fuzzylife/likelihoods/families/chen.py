"""Chen's (2000) law: S(t) = exp(-lam (exp(t^beta) - 1)). Its hazard is a bathtub if beta < 1.

It has no scale, so its fit depends on the time unit. A linear predictor moves -log lam: hazards stay in
proportion.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.families.weibull import unit_exponential_tail
from fuzzylife.likelihoods.numerics.elementary import exp
from fuzzylife.likelihoods.numerics.jit import Gradient, inlined

_LOG_EXPOSURES = np.arange(-40, 4.01, 0.125)  # the trapezoidal rule there is good to about 1e-14


@inlined
def _share(w: float) -> float:
    """(1 - exp(-w)) / w, by its series near 0."""
    tail = 1 / 120 - w * (1 / 720 - w * (1 / 5040 - w * (1 / 40320)))
    return 1.0 - w * (1 / 2 - w * (1 / 6 - w * (1 / 24 - w * tail))) if w < 0.05 else (1.0 - exp(-w)) / w


class Chen(NamedTuple):
    beta: float
    log_beta: float
    log_lam: float

    def at(self, params: Any) -> "Chen":
        return Chen(params[1], math.log(params[1]), math.log(params[0]))

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        z = self.beta * u
        w = min(exp(z), 1e300)
        rise = exp(self.log_lam + w + z)  # the cumulative hazard's derivative in z
        h = rise * _share(w)
        value = self.log_lam + self.log_beta + (self.beta - 1.0) * u + w - h
        return value, (1.0 - h, 1.0 + z * (1.0 + w - rise)), self.beta * (3.0 + 3.0 * w + rise)

    def exposure(self, t: float, u: float) -> tuple[float, Gradient]:
        z = self.beta * u
        w = min(exp(z), 1e300)
        rise = exp(self.log_lam + w + z)
        return rise * _share(w), (rise * _share(w), z * rise)

    def tail(self, t: float, u: float) -> Tail:
        z = self.beta * u
        w = min(math.exp(z), 1e300)
        share = _share(w)
        log_h = self.log_lam + w + z + math.log(share)
        upper, log_tail, slope, log_ratio = unit_exponential_tail(math.exp(log_h), log_h)
        return upper, log_tail, (slope, slope * z / share), log_ratio + self.log_beta - math.log(share) - u


def _time(exposure: Any, lam: Any, beta: Any) -> Any:
    return np.log1p(exposure / lam) ** (1 / beta)


def _mean(lam: Any, beta: Any) -> Any:
    exposures = np.exp(_LOG_EXPOSURES)
    times = _time(exposures, np.asarray(lam)[..., None], np.asarray(beta)[..., None])
    return times @ (0.125 * exposures * np.exp(-exposures))


def _guess(centre: float, spread: float) -> tuple[float, float]:
    """The law that is like the Weibull of these moments where its cumulative hazard is 1."""
    u = centre + 0.45 * spread

    def excess(beta: float) -> float:
        w = math.exp(min(max(beta * u, -30), 20))
        return beta * w / -math.expm1(-w) - 1.28 / spread

    beta = scipy.optimize.brentq(excess, 0, 1.28 / spread * (1 + 1e-9), xtol=1e-300)
    # lam must stay within the floats' range.
    beta = min(beta, math.log(600) / u if u > 0 else -600 / u if u < 0 else beta)
    return 1 / math.expm1(math.exp(beta * u)), beta


def _plausible(life: float) -> tuple[tuple[float, float], ...]:
    lam, beta = _guess(math.log(life) - 0.45, 1.0)
    return (math.log(lam), 5.0 + abs(math.log(life))), (math.log(beta), 1.5)


FAMILY = Family(
    name="chen",
    parameters=(Parameter("lam"), Parameter("beta", sets_spread=True)),
    blank=Chen(0.0, 0.0, 0.0),
    scale=Scale("lam", sign=-1, stretches=False),
    quantile=lambda p, lam, beta: _time(-np.log1p(-p), lam, beta),
    mean=_mean,
    guess=_guess,
    plausible=_plausible,
)
