"""The inverse Weibull, or Fréchet, law: F(t) = exp(-(t / scale)^-shape).

Its mean is infinite unless the shape is above 1.
"""

import math

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import Formula, exp, log, where
from fuzzylife.likelihoods.compiler.functions import reflected
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from


def _log_density(t: Formula, scale: Formula, shape: Formula) -> Formula:
    z = shape * (log(scale) - log(t))
    return where(z > 700, -math.inf, log(shape) - log(t) + z - exp(z))


_PARAMETERS = (Parameter("scale"), Parameter("shape", sets_spread=True))
FAMILY = Family(
    name="inverse_weibull",
    label="Inverse Weibull",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, lambda t, scale, shape: reflected(shape * (log(scale) - log(t))), _log_density),
    scale=Scale("scale"),
    is_location_scale=True,
    quantile=lambda p, scale, shape: scale * (-np.log(p)) ** (-1 / shape),
    mean=lambda scale, shape: np.where(shape > 1, scale * special.gamma(1 - 1 / shape), np.inf)[()],
    guess=lambda centre, spread: (math.exp(centre - 0.45 * spread), 1.28 / spread),
    default_priors=lambda life: ((math.log(life), 2.5), (0.5, 1.5)),
    tail=Tail(-1),
)
