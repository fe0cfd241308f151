"""The inverse Gaussian, or Wald, law: the time at which a drifting Brownian motion first reaches a level.

With z = √(shape / t) (t / mean - 1) and y = z + 2 √(shape / t), its tails are F = φ(z) (M(-z) + M(y)) and
S = φ(z) (M(z) - M(y)), where M is Mills's ratio.
"""

import math
from collections.abc import Mapping

from fuzzylife.likelihoods.compiler.formula import ZERO, Formula, log, sqrt, where
from fuzzylife.likelihoods.compiler.functions import log_cumulative_hazard, mills_ratio, normal_excess
from fuzzylife.likelihoods.compiler.special import LOG_ROOT_2PI
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from
from fuzzylife.likelihoods.families.numerical import Numerical

_GAUSS_RULE = ((-math.sqrt(0.6), 5 / 9), (0.0, 8 / 9), (math.sqrt(0.6), 5 / 9))


def _score(t: Formula, mean: Formula, shape: Formula) -> Formula:
    return sqrt(shape) / sqrt(t) * ((t - mean) / mean)


def _log_cumulative_hazard(t: Formula, mean: Formula, shape: Formula) -> Formula:
    z, reach = _score(t, mean, shape), sqrt(shape) / sqrt(t)
    middle, is_upper = reach * (t / mean), (z > 0) | (reach < 0.5)
    near, far = mills_ratio(where(is_upper, z, -z)), mills_ratio(middle + reach)
    # Where M(z) and M(y) would cancel, their difference is the integral of -M', which is M times the excess.
    nodes = [(middle + place * reach, weight) for place, weight in _GAUSS_RULE]
    slope = sum((weight * mills_ratio(x) * normal_excess(x) for x, weight in nodes), ZERO)
    log_gap = where(reach < 0.01 * (1 + middle), log(reach) + log(slope), log(near - far))
    log_tail = where(is_upper, log_gap, log(near + far)) - 0.5 * z * z - LOG_ROOT_2PI
    return where(z > 1e150, math.inf, where(z < -1e150, -math.inf, log_cumulative_hazard(is_upper, log_tail)))


def _log_density(t: Formula, mean: Formula, shape: Formula) -> Formula:
    z = _score(t, mean, shape)
    return 0.5 * log(shape) - LOG_ROOT_2PI - 1.5 * log(t) - 0.5 * z * z


def _guess(centre: float, spread: float) -> tuple[float, float]:
    """With the mean and variance of a lognormal."""
    variance = min(spread, 4) ** 2
    mean = math.exp(centre + variance / 2)
    return mean, mean / math.expm1(variance)


def _why_no_mle(params: Mapping[str, float]) -> str | None:
    if params["mean"] > 1e5 * params["shape"]:
        return (
            "the likelihood keeps rising as the mean grows: failures thin out faster than this law allows at "
            "any finite mean. Take another family"
        )
    return None


_PARAMETERS = (Parameter("mean"), Parameter("shape", sets_spread=True))
_LAW = law_from(_PARAMETERS, _log_cumulative_hazard, _log_density)
FAMILY = Family(
    name="inverse_gaussian",
    label="Inverse Gaussian",
    parameters=_PARAMETERS,
    law=_LAW,
    scale=Scale("mean", stretches=False),
    quantile=Numerical(_LAW, positive=True).quantile,
    mean=lambda mean, shape: mean + 0 * shape,
    guess=_guess,
    default_priors=lambda life: ((math.log(life), 2.5), (1.0 + math.log(life), 3.5)),
    tail=Tail(0),
    splits=False,
    why_no_mle=_why_no_mle,
)
