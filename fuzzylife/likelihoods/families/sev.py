"""The smallest extreme value law, on the whole real line: S(t) = exp(-exp((t - mu) / sigma))."""

import math

import numpy as np

from fuzzylife.likelihoods.compiler.formula import Formula, exp, log, where
from fuzzylife.likelihoods.families.base import Family, Scale, Tail, law_from
from fuzzylife.likelihoods.families.normal import FAMILY as NORMAL


def _log_density(t: Formula, mu: Formula, sigma: Formula) -> Formula:
    z = (t - mu) * (1 / sigma)
    return where(exp(z) > 1e300, -math.inf, z - exp(z) - log(sigma))


_PARAMETERS = NORMAL.parameters
FAMILY = Family(
    name="sev",
    label="Smallest extreme value",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, lambda t, mu, sigma: (t - mu) * (1 / sigma), _log_density, positive=False),
    positive=False,
    scale=Scale("mu", stretches=False),
    is_location_scale=True,
    quantile=lambda p, mu, sigma: mu + sigma * np.log(-np.log1p(-p)),
    mean=lambda mu, sigma: mu - np.euler_gamma * sigma,
    guess=lambda centre, spread: (centre + 0.45 * spread, 0.78 * spread),
    default_priors=NORMAL.default_priors,
    tail=Tail(1),
)
