"""Chen's (2000) law: S(t) = exp(-lam (exp(t^beta) - 1)). Its hazard is a bathtub if beta < 1.

It has no scale, so its fit depends on the time unit. A linear predictor moves -log lam: hazards stay in
proportion.
"""

import math
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.likelihoods.compiler.formula import Formula, exp, expm1, log, where
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from

_LOG_EXPOSURES = np.arange(-40, 4.01, 0.125)  # the trapezoidal rule there is good to about 1e-14


def _log_cumulative_hazard(t: Formula, lam: Formula, beta: Formula) -> Formula:
    z = beta * log(t)
    power = exp(z)
    return log(lam) + where(z < -36, z, where(power > 36, power, log(expm1(power))))


def _log_density(t: Formula, lam: Formula, beta: Formula) -> Formula:
    hazard = exp(_log_cumulative_hazard(t, lam, beta))
    log_rate = log(lam) + log(beta) + (beta - 1) * log(t) + exp(beta * log(t))
    return where(hazard < math.inf, log_rate - hazard, -math.inf)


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


def _default_priors(life: float) -> tuple[tuple[float, float], ...]:
    lam, beta = _guess(math.log(life) - 0.45, 1.0)
    return (math.log(lam), 5.0 + abs(math.log(life))), (math.log(beta), 1.5)


_PARAMETERS = (Parameter("lam"), Parameter("beta", sets_spread=True))
FAMILY = Family(
    name="chen",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density),
    scale=Scale("lam", sign=-1, stretches=False),
    quantile=lambda p, lam, beta: _time(-np.log1p(-p), lam, beta),
    mean=_mean,
    guess=_guess,
    default_priors=_default_priors,
    tail=Tail(0),
)
