"""The Weibull law: S(t) = exp(-(t / scale)^shape)."""

import math

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import log
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from

_PARAMETERS = (Parameter("scale"), Parameter("shape", sets_spread=True))
FAMILY = Family(
    name="weibull",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, lambda t, scale, shape: shape * (log(t) - log(scale))),
    scale=Scale("scale"),
    is_location_scale=True,
    quantile=lambda p, scale, shape: scale * (-np.log1p(-p)) ** (1 / shape),
    mean=lambda scale, shape: scale * special.gamma(1 + 1 / shape),
    guess=lambda centre, spread: (math.exp(centre + 0.45 * spread), 1.28 / spread),
    default_priors=lambda life: ((math.log(life), 2.5), (0.5, 1.5)),
    tail=Tail(-1),
    pymc="Weibull",
    to_pymc=lambda scale, shape: {"alpha": shape, "beta": scale},
    from_pymc=lambda alpha, beta: (beta, alpha),
)
