"""Birnbaum and Saunders's (1969) law of fatigue life: (√(T / scale) - √(scale / T)) / shape is normal."""

import math

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import ONE, ZERO, Formula, expm1, log, logaddexp, where
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from
from fuzzylife.likelihoods.families.normal import normal_log_cumulative_hazard, normal_log_density


def _score(t: Formula, scale: Formula, shape: Formula) -> Formula:
    half = 0.5 * (log(t) - log(scale))
    return (expm1(half) - expm1(-half)) * (1 / shape)


def _log_cumulative_hazard(t: Formula, scale: Formula, shape: Formula) -> Formula:
    z = _score(t, scale, shape)  # whose square may overflow
    return where(
        z > 1e140, math.inf, where(z < -1e140, -math.inf, normal_log_cumulative_hazard(z, ZERO, ONE))
    )


def _log_density(t: Formula, scale: Formula, shape: Formula) -> Formula:
    half = 0.5 * (log(t) - log(scale))
    log_slope = logaddexp(half, -half) - log(2 * shape) - log(t)
    return normal_log_density(_score(t, scale, shape), ZERO, ONE) + log_slope


_PARAMETERS = (Parameter("scale"), Parameter("shape", sets_spread=True))
FAMILY = Family(
    name="birnbaum_saunders",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density),
    scale=Scale("scale"),
    quantile=lambda p, scale, shape: scale * np.exp(2 * np.arcsinh(shape / 2 * special.ndtri(p))),
    mean=lambda scale, shape: scale * (1 + shape**2 / 2),
    guess=lambda centre, spread: (math.exp(centre), 2 * math.sinh(min(spread, 100) / 2)),
    default_priors=lambda life: ((math.log(life), 2.5), (-0.5, 1.5)),
    tail=Tail(0.5),
    splits=False,
)
