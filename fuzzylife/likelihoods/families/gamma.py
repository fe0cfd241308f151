"""The gamma law: f(t) = rate^shape t^(shape - 1) exp(-rate t) / Γ(shape)."""

import math
from typing import Any

from scipy import special

from fuzzylife.likelihoods.compiler.formula import Formula, log, where
from fuzzylife.likelihoods.compiler.functions import (
    exp_excess_ratio,
    gamma_log_cumulative_hazard,
    log_gamma,
    stirling,
)
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from


def _log_density(t: Formula, shape: Formula, rate: Formula) -> Formula:
    plain = shape * (log(t) + log(rate)) - rate * t - log_gamma(shape)
    # Near the mean those terms cancel if the shape is large. There, e^d - 1 - d comes from its series.
    d = log(t) - log(shape / rate)
    excess = d * d * exp_excess_ratio(d)
    return where(d * d < 0.01, stirling(shape) - shape * excess, plain) - log(t)


def _guess(centre: float, spread: float) -> tuple[float, float]:
    shape = 1 / spread**2 + 1 / (2 + spread)  # roughly inverts var(log T) = ψ'(shape)
    return shape, math.exp(special.digamma(shape) - centre)


def _moments(t: Any) -> tuple[Any, Any]:
    mean = t.mean(axis=1)
    shape = 1 / (t / mean[:, None]).var(axis=1)
    return shape, shape / mean


def _corrected_moments(t: Any) -> tuple[Any, Any]:
    """Corrected for bias, as in Shafiq (2016), 3.9. For a very wide sample they reach 0, and stay there."""
    n = t.shape[1]
    shape = _moments(t)[0] / (1 + 2 / n) - 3 / n
    return shape.clip(0), (shape - 1 / n).clip(0) / t.mean(axis=1)


_PARAMETERS = (Parameter("shape", sets_spread=True), Parameter("rate"))
FAMILY = Family(
    name="gamma",
    parameters=_PARAMETERS,
    law=law_from(
        _PARAMETERS,
        lambda t, shape, rate: gamma_log_cumulative_hazard(shape, log(t) - log(shape / rate)),
        _log_density,
    ),
    scale=Scale("rate", sign=-1),
    quantile=lambda p, shape, rate: special.gammaincinv(shape, p) / rate,
    mean=lambda shape, rate: shape / rate,
    guess=_guess,
    default_priors=lambda life: ((1.0, 2.5), (1.0 - math.log(life), 3.5)),
    tail=Tail(-1, widening=-0.5, per_log=-1),
    pymc="Gamma",
    to_pymc=lambda shape, rate: {"alpha": shape, "beta": rate},
    from_pymc=lambda alpha, scale: (alpha, 1 / scale),
    estimators={"moments": _moments, "corrected-moments": _corrected_moments},
)
