"""The log-logistic law: S(t) = 1 / (1 + (t / scale)^shape).

Its mean is infinite unless the shape is above 1.
"""

import math

import numpy as np

from fuzzylife.likelihoods.compiler.formula import ZERO, Formula, exp, log, log1p, logaddexp, where
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from


def _log_cumulative_hazard(t: Formula, scale: Formula, shape: Formula) -> Formula:
    z = shape * (log(t) - log(scale))
    return where(z < -36, z, log(logaddexp(ZERO, z)))


def _log_density(t: Formula, scale: Formula, shape: Formula) -> Formula:
    distance = abs(shape * (log(t) - log(scale)))
    return log(shape) - log(t) - distance - 2 * log1p(exp(-distance))


_PARAMETERS = (Parameter("scale"), Parameter("shape", sets_spread=True))
FAMILY = Family(
    name="loglogistic",
    label="Log-logistic",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density),
    scale=Scale("scale"),
    is_location_scale=True,
    quantile=lambda p, scale, shape: scale * (p / (1 - p)) ** (1 / shape),
    mean=lambda scale, shape: np.where(shape > 1, scale / np.sinc(1 / shape), np.inf)[()],
    guess=lambda centre, spread: (math.exp(centre), 1.81 / spread),
    default_priors=lambda life: ((math.log(life), 2.5), (1.0, 1.5)),
    tail=Tail(-1),
)
