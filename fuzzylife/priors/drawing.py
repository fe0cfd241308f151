"""Random values from priors, and their normalised densities."""

import math
from collections.abc import Callable
from typing import Any

from scipy import stats

from fuzzylife.priors.base import Prior, is_own
from fuzzylife.typedefs import Floats

# SciPy's law for each, before any bounds.
_LAWS: dict[str, Callable[..., Any]] = {
    "Beta": lambda alpha, beta: stats.beta(alpha, beta),
    "Cauchy": lambda alpha, beta: stats.cauchy(alpha, beta),
    "Exponential": lambda lam: stats.expon(scale=1 / lam),
    "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
    "HalfCauchy": lambda beta: stats.cauchy(0, beta),
    "HalfNormal": lambda sigma: stats.norm(0, sigma),
    "HalfStudentT": lambda nu, sigma: stats.t(nu, 0, sigma),
    "InverseGamma": lambda alpha, beta: stats.invgamma(alpha, scale=beta),
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "Normal": lambda mu, sigma: stats.norm(mu, sigma),
    "StudentT": lambda nu, mu, sigma: stats.t(nu, mu, sigma),
    "TruncatedNormal": lambda mu, sigma, **_: stats.norm(mu, sigma),
    "Uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "Weibull": lambda alpha, beta: stats.weibull_min(alpha, scale=beta),
}


def quantiles(prior: Prior, shares: Floats, least: float, most: float) -> Floats:
    """Of the prior's part between these bounds."""
    if not is_own(prior):
        foreign: Any = prior
        return foreign.quantiles(shares, least, most)
    if type(prior).__name__ not in _LAWS:
        raise ValueError(f"nothing can be drawn from the improper prior {prior}: give a proper one")
    law, (lower, upper) = _LAWS[type(prior).__name__](**prior.arguments), prior._bounds
    lower, upper = max(lower, least), min(upper, most)
    if law.cdf(lower) > 0.5:  # from the nearer tail
        return law.isf(law.sf(lower) + shares * (law.sf(upper) - law.sf(lower)))
    return law.ppf(law.cdf(lower) + shares * (law.cdf(upper) - law.cdf(lower)))


def log_densities(prior: Prior, x: Floats) -> Any:
    """Of a proper prior, within its bounds."""
    if not is_own(prior):
        return prior._log_density(x)
    law, (lower, upper) = _LAWS[type(prior).__name__](**prior.arguments), prior._bounds
    mass = law.sf(lower) - law.sf(upper) if law.cdf(lower) > 0.5 else law.cdf(upper) - law.cdf(lower)
    return law.logpdf(x) - math.log(mass)
