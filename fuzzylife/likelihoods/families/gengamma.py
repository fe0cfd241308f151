"""The generalised gamma law, in Prentice's (1974) form.

With w = (log T - mu) / sigma, exp(q w) is a gamma variable with the mean 1 and the shape 1 / q². It is the
lognormal at q = 0, the Weibull at 1, the gamma at sigma, and the inverse Weibull at -1. Its mean is infinite
unless sigma q > -1.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import Formula, expm1, log, polynomial, sqrt, where
from fuzzylife.likelihoods.compiler.functions import (
    exp_excess_ratio,
    gamma_log_cumulative_hazard,
    log_cumulative_hazard,
    mills_ratio,
    reflected,
    stirling,
)
from fuzzylife.likelihoods.compiler.special import LOG_ROOT_2PI
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)  # of 1 / a, 1 / a³ and so on, in log Γ(a)


def _log_cumulative_hazard(t: Formula, mu: Formula, sigma: Formula, q: Formula) -> Formula:
    w = (log(t) - mu) * (1 / sigma)
    d = q * w
    of_gamma = gamma_log_cumulative_hazard(1 / (q * q), d)
    general = where(q > 0, where(d > 700, math.inf, of_gamma), where(d > 700, -math.inf, reflected(of_gamma)))
    # Near the lognormal, Temme's expansion (DLMF 8.12) is smooth through q = 0.
    z = w * sqrt(2 * exp_excess_ratio(d))
    eta = q * z
    bend = q * (
        polynomial(eta, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835]) - q * q * (1 / 540 + eta / 288)
    )
    log_tail = log(mills_ratio(abs(z)) + where(z < 0, -bend, bend)) - 0.5 * z * z - LOG_ROOT_2PI
    return where((q * q < 1e-5) & (d * d < 0.01), log_cumulative_hazard(z >= 0, log_tail), general)


def _log_density(t: Formula, mu: Formula, sigma: Formula, q: Formula) -> Formula:
    w = (log(t) - mu) * (1 / sigma)
    d, square = q * w, q * q
    near_lognormal = -LOG_ROOT_2PI - square * polynomial(square * square, _STIRLING)
    constant = where(square < 1 / 15, near_lognormal, 0.5 * log(square) + stirling(1 / square))
    fall = where(d * d < 0.01, w * w * exp_excess_ratio(d), (expm1(d) - d) * (1 / square))
    return where(d > 700, -math.inf, constant - log(sigma) - log(t) - fall)


def _cliff(t: Formula, mu: Formula, sigma: Formula, q: Formula) -> Formula:
    """The log density has the term exp(q w) / q². For a large q, the density is nearly a power until then."""
    return where(q * q > 2, q * (log(where(t > 0, t, 0.0)) - mu) * (1 / sigma) - log(q * q), -math.inf)


def _quantile(p: Any, mu: Any, sigma: Any, q: Any) -> Any:
    z = special.ndtri(p)
    near_lognormal = z - q * (z * z + 2) / 6 + q * q * z * (z * z + 5) / 36  # Cornish and Fisher's expansion
    with np.errstate(all="ignore"):
        a = 1 / np.square(np.where(np.abs(q) < 1e-3, 1, q))
        x = np.where(q > 0, special.gammaincinv(a, p), special.gammainccinv(a, p))
        # Where x would underflow, the lower tail is x^a / Γ(a + 1).
        log_lower = np.where(q > 0, np.log(p), np.log1p(-p))
        log_x = np.where(x > 1e-100, np.log(x), (log_lower + special.gammaln(a + 1)) / a)
        return np.exp(mu + sigma * np.where(np.abs(q) < 1e-3, near_lognormal, (log_x - np.log(a)) / q))[()]


def _beyond_stirling(b: Any) -> Any:
    """What log Γ(a) has beyond Stirling's formula, from b = 1 / a."""
    a = 1 / np.maximum(b, 1 / 15)
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_ROOT_2PI
    return np.where(b < 1 / 15, b * np.polyval(_STIRLING[::-1], b * b), direct)


def _mean(mu: Any, sigma: Any, q: Any) -> Any:
    """exp(mu) Γ(a + k) / (Γ(a) a^k), with k = sigma / q; written so that nothing cancels as a grows."""
    with np.errstate(all="ignore"):
        x = np.multiply(sigma, q)
        series = 1 / 2 - x / 6 + x * x / 12 - x**3 / 20
        spread = sigma**2 * np.where(np.abs(x) < 1e-3, series, ((1 + x) * np.log1p(x) - x) / (x * x))
        rest = _beyond_stirling(q * q / (1 + x)) - _beyond_stirling(q * q) - np.log1p(x) / 2
        return np.where(x > -1, np.exp(mu + spread + rest), np.inf)[()]


def _why_no_mle(params: Mapping[str, float]) -> str | None:
    if abs(params["q"]) > 8:
        end = "last" if params["q"] > 0 else "first"
        return (
            f"the likelihood keeps rising as q runs off and the law ends sharply at the {end} time. "
            "Fix q with fixed=: 0 is the lognormal, and 1 the Weibull"
        )
    return None


_PARAMETERS = (
    Parameter("mu", positive=False),
    Parameter("sigma", sets_spread=True),
    Parameter("q", positive=False, is_pure=True, is_multimodal=True),
)
FAMILY = Family(
    name="gengamma",
    label="Generalised gamma",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density, cliff=_cliff),
    scale=Scale("mu"),
    quantile=_quantile,
    mean=_mean,
    guess=lambda centre, spread: (centre + 0.25 * spread, 0.94 * spread, 0.5),
    default_priors=lambda life: ((math.log(life), 2.5), (-0.5, 1.5), (0.5, 1.0)),
    tail=Tail(1),
    why_no_mle=_why_no_mle,
)
