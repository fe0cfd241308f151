"""Gompertz's law, whose hazard is rate × exp(shape × t).

A linear predictor moves -log rate: hazards stay in proportion.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import Formula, exp, expm1, log, where
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from

_MOST_GROWTH = 600  # of the log hazard within a life, so that the rate stays within the floats' range


def _log_cumulative_hazard(t: Formula, rate: Formula, shape: Formula) -> Formula:
    growth, log_growth = shape * t, log(shape) + log(t)
    log_mean_factor = where(log_growth > 3.6, growth, log(expm1(growth))) - log_growth
    return log(rate) + log(t) + where(log_growth < -18, growth / 2, log_mean_factor)


def _log_density(t: Formula, rate: Formula, shape: Formula) -> Formula:
    log_hazard = _log_cumulative_hazard(t, rate, shape)
    return where(log_hazard > 700, -math.inf, log(rate) + shape * t - exp(log_hazard))


def _mean(rate: Any, shape: Any) -> Any:
    """exp(b) E1(b) / shape, where b = rate / shape; by its asymptotic series where that would overflow."""
    b = rate / shape
    near, far = np.minimum(b, 500), np.maximum(b, 500)
    series = sum(math.factorial(k) * (-1 / far) ** k for k in range(7))
    return np.where(b < 500, np.exp(near) * special.exp1(near) / shape, series / rate)[()]


def _guess(centre: float, spread: float) -> tuple[float, float]:
    """The law that is like the Weibull of these moments where its cumulative hazard is 1, if one can be."""
    life, weibull_shape = math.exp(centre + 0.45 * spread), 1.28 / spread
    growth = min(max(weibull_shape - 1 / weibull_shape, 0.2), _MOST_GROWTH)
    return growth / math.expm1(growth) / life, growth / life


def _why_no_mle(params: Mapping[str, float]) -> str | None:
    if params["shape"] < 1e-5 * params["rate"]:
        return (
            "the likelihood keeps rising as the shape falls to 0, where the law is the exponential: "
            "the hazard in these data does not grow. Take another family"
            + "; or, if it falls because some units never fail, fit one lifetime with cure=True"
            * ("cured" not in params)
        )
    return None


_PARAMETERS = (Parameter("rate"), Parameter("shape", sets_spread=True))
FAMILY = Family(
    name="gompertz",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density),
    scale=Scale("rate", sign=-1, stretches=False),
    quantile=lambda p, rate, shape: np.log1p(-np.log1p(-p) * shape / rate) / shape,
    mean=_mean,
    guess=_guess,
    # Under steep wear-out, the rate at time 0 is far below any that the data show.
    default_priors=lambda life: ((-2.0 - math.log(life), 5.0), (0.5 - math.log(life), 2.0)),
    tail=Tail(0),
    splits=False,
    why_no_mle=_why_no_mle,
)
