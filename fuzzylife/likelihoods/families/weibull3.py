"""The three-parameter Weibull law: S(t) = exp(-((t - location) / scale)^shape), from `location` on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.likelihoods.compiler.formula import log
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, Threshold, law_from
from fuzzylife.likelihoods.families.weibull import FAMILY as WEIBULL


def _starts(times: Any, shares: Any, bound: float) -> list[tuple[float, ...]]:
    """Locations at several distances below the data, each with the moments of the rest."""
    first = min(bound, times.min())
    width = math.sqrt(shares @ (times - shares @ times) ** 2) or abs(first) or 1.0
    starts = []
    for location in first - width * np.array([0.1, 0.7, 3]):
        logs = np.log(times - location)
        spread = math.sqrt(shares @ (logs - shares @ logs) ** 2)
        starts.append((location, *WEIBULL.guess(shares @ logs, spread if spread > 1e-9 else 1.0)))
    return starts


def _why_no_mle(params: Mapping[str, float]) -> str | None:
    if params["shape"] <= 1.01:
        return (
            f"the likelihood is unbounded, or has a cusp, as the location nears {params['location']:.6g} "
            "with a shape below 1, and it has no smooth maximum. Fix the location with fixed="
        )
    if params["shape"] > 50:
        return (
            "the likelihood keeps rising as the location falls and the shape grows, as the data lean further "
            "left than any Weibull. Fix the location with fixed="
        )
    return None


def _irregular(params: Mapping[str, float]) -> str | None:
    """Smith (1985): up to a shape of 2, the information on the location is infinite."""
    if "shape" not in params:  # it has a formula
        return "the shape may be 2 or less"
    return "the shape is 2 or less" if params["shape"] <= 2 else None


def _moments(t: Any) -> tuple[Any, Any, Any]:
    """Cran's (1988), from the integrals of the empirical S, S² and S⁴.

    As a sample leans further left they run off, and past that they stay at their limits.
    """
    t, left = np.sort(t, axis=1), 1 - np.arange(1, t.shape[1]) / t.shape[1]
    gaps = np.diff(t, axis=1)
    first, second = gaps @ (left - left**2), gaps @ (left**2 - left**4)
    excess = first / (1 - second / first).clip(0)  # of the mean over the location
    inverse_shape = np.log2(first / second).clip(0)
    return t.mean(axis=1) - excess, excess / special.gamma(1 + inverse_shape), 1 / inverse_shape


_PARAMETERS = (Parameter("location", positive=False), *WEIBULL.parameters)
FAMILY = Family(
    name="weibull3",
    parameters=_PARAMETERS,
    law=law_from(_PARAMETERS, lambda age, location, scale, shape: shape * (log(age) - log(scale)), origin=0),
    scale=Scale("scale", stretches=False),
    quantile=lambda p, location, *rest: location + WEIBULL.quantile(p, *rest),
    mean=lambda location, *rest: location + WEIBULL.mean(*rest),
    guess=lambda centre, spread: (math.exp(centre) / 2, *WEIBULL.guess(centre - math.log(2), 2 * spread)),
    default_priors=lambda life: ((0.0, life, 0.0), *WEIBULL.default_priors(life)),
    tail=Tail(-1),
    estimators={"moments": _moments},
    why_no_mle=_why_no_mle,
    threshold=Threshold(
        "location",
        is_end=False,
        starts=_starts,
        irregular=_irregular,
    ),
)
