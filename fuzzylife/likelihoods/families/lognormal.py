"""The lognormal law: log T is normal with mean `mu` and standard deviation `sigma`."""

import math

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import log
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from
from fuzzylife.likelihoods.families.normal import normal_log_cumulative_hazard, normal_log_density

_PARAMETERS = (Parameter("mu", positive=False), Parameter("sigma", sets_spread=True))
FAMILY = Family(
    name="lognormal",
    parameters=_PARAMETERS,
    law=law_from(
        _PARAMETERS,
        lambda t, mu, sigma: normal_log_cumulative_hazard(log(t), mu, sigma),
        lambda t, mu, sigma: normal_log_density(log(t), mu, sigma) - log(t),
    ),
    scale=Scale("mu"),
    is_location_scale=True,
    quantile=lambda p, mu, sigma: np.exp(mu + sigma * special.ndtri(p)),
    mean=lambda mu, sigma: np.exp(mu + sigma**2 / 2),
    guess=lambda centre, spread: (centre, spread),
    default_priors=lambda life: ((math.log(life), 2.5), (-0.5, 1.5)),
    tail=Tail(1),
    pymc="LogNormal",
    to_pymc=lambda mu, sigma: {"mu": mu, "sigma": sigma},
    from_pymc=lambda mu, sigma: (mu, sigma),
    estimators={"unbiased": lambda t: (np.log(t).mean(axis=1), np.log(t).std(axis=1, ddof=1))},
    rising=("mu",),
)
