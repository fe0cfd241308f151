"""The normal law, on the whole real line: it is not truncated at zero."""

import math

from scipy import special

from fuzzylife.likelihoods.compiler.formula import Formula, log
from fuzzylife.likelihoods.compiler.functions import log_cumulative_hazard, normal_tail
from fuzzylife.likelihoods.compiler.special import LOG_ROOT_2PI
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from


def normal_log_cumulative_hazard(t: Formula, mu: Formula, sigma: Formula) -> Formula:
    z = (t - mu) * (1 / sigma)
    return log_cumulative_hazard(z >= 0, normal_tail(abs(z)))


def normal_log_density(t: Formula, mu: Formula, sigma: Formula) -> Formula:
    z = (t - mu) * (1 / sigma)
    return -0.5 * z * z - (log(sigma) + LOG_ROOT_2PI)


_PARAMETERS = (Parameter("mu", positive=False), Parameter("sigma", sets_spread=True))
FAMILY = Family(
    name="normal",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, normal_log_cumulative_hazard, normal_log_density, positive=False),
    positive=False,
    scale=Scale("mu", stretches=False),
    is_location_scale=True,
    quantile=lambda p, mu, sigma: mu + sigma * special.ndtri(p),
    mean=lambda mu, sigma: mu,
    guess=lambda centre, spread: (centre, spread),
    default_priors=lambda life: ((life, 2.5 * life), (math.log(life / 2), 2.5)),
    tail=Tail(1),
    pymc="Normal",
    to_pymc=lambda mu, sigma: {"mu": mu, "sigma": sigma},
    from_pymc=lambda mu, sigma: (mu, sigma),
    estimators={"unbiased": lambda t: (t.mean(axis=1), t.std(axis=1, ddof=1))},
    rising=("mu",),
)
