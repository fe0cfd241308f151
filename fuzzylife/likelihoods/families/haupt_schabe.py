"""Haupt and Schäbe's (1992) law: F(t) = sqrt(beta² + (1 + 2 beta) t / t0) - beta, from 0 to `t0`.

beta is above -1/2, and the hazard is a bathtub if it is between -1/3 and 1. If it is negative, a share
-2 beta of the units fail at time 0 itself.
"""

import math
from collections.abc import Mapping
from typing import Any

from fuzzylife.likelihoods.compiler.formula import Formula, log, sqrt, where
from fuzzylife.likelihoods.compiler.functions import log_cumulative_hazard
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, Threshold, law_from


def _root(t: Formula, t0: Formula, beta: Formula) -> Formula:
    return sqrt(beta * beta + (1 + 2 * beta) * (t / t0))


def _log_cumulative_hazard(t: Formula, t0: Formula, beta: Formula) -> Formula:
    root, c = _root(t, t0, beta), 1 + 2 * beta
    # Each tail is written so that nothing in it cancels.
    failed = where(beta > 0, c * (t / t0) / (root + beta), root - beta)
    surviving = c * ((t0 - t) / t0) / (1 + beta + root)
    is_upper = failed > 0.5
    return where(t < t0, log_cumulative_hazard(is_upper, log(where(is_upper, surviving, failed))), math.inf)


def _log_density(t: Formula, t0: Formula, beta: Formula) -> Formula:
    return where(t <= t0, log(0.5 + beta) - log(t0) - log(_root(t, t0, beta)), -math.inf)


def _quantile(p: Any, t0: Any, beta: Any) -> Any:
    past_atom = p + 2 * beta
    return t0 * p * (past_atom + abs(past_atom)) / (2 + 4 * beta)


def _mean(t0: Any, beta: Any) -> Any:
    atom = abs(beta) - beta
    return t0 * (1 / 3 + beta + atom**3 / 6) / (1 + 2 * beta)


def _why_no_mle(params: Mapping[str, float]) -> str | None:
    if params["beta"] > 1e3:
        return (
            "the likelihood keeps rising as beta grows and the law becomes uniform: the data have no excess "
            "of early failures. Take another family"
        )
    return None


_PARAMETERS = (Parameter("t0"), Parameter("beta", positive=False, floor=-0.5))
FAMILY = Family(
    name="haupt_schabe",
    parameters=_PARAMETERS,
    # Time 0 may hold an atom, beside which a density means nothing.
    law=law_from(_PARAMETERS, _log_cumulative_hazard, _log_density, at_zero=math.inf),
    scale=Scale("t0"),
    quantile=_quantile,
    mean=_mean,
    guess=lambda centre, spread: (math.exp(centre + 1.5), 0.5 / spread - 0.2),
    default_priors=lambda life: ((math.log(2.5 * life), 2.5), (0.0, 1.0, -0.5)),
    tail=Tail(0),
    any_spread=False,
    rising=("t0",),
    why_no_mle=_why_no_mle,
    threshold=Threshold(
        "t0",
        is_end=True,
        starts=lambda times, shares, bound: [
            (1.2 * max(bound, times.max()), beta) for beta in (0.05, 1, -0.15)
        ],
    ),
)
