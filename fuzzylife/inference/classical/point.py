"""Estimates that come with no interval, and Lindley's approximation, which is one."""

from typing import Any

import numpy as np

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.predictions.tables import NO_INTERVAL
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_DIFFERENCE = 2e-3  # of the rate


class PointEstimate(Result[M]):
    """Parameters alone. Standard errors and intervals are NaN, and predictions plug the estimate in."""

    interval_kinds = (NO_INTERVAL,)

    def __init__(
        self, subject: M, target: LogPosterior, params: Floats, method: str, description: str
    ) -> None:
        self.method, self._description = method, description
        super().__init__(subject, target, params, np.full(len(params), np.nan))

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return {"description": self._description}, {}

    def _describe(self) -> str:
        return self._description


def lindley_mean(target: LogPosterior, mle: float, prior_slope: float) -> float:
    """Lindley's (1980) approximation to the posterior mean of an exponential's mean life.

    It expands in the rate λ about its MLE. `prior_slope` is the derivative of λ's log prior there.
    """
    rate = 1 / mle
    h, rates = _DIFFERENCE * rate, rate * (1 + _DIFFERENCE * np.arange(-2, 3))
    slopes = -target.likelihood.totals(1 / rates[:, None], target.likelihood.counts)[:, 1] / rates
    variance = -12 * h / (slopes @ [1, -8, 0, 8, -1])
    third = slopes @ [-1, 16, -30, 16, -1] / (12 * h * h)
    estimate = mle + variance / rate**3 - (prior_slope * variance + third * variance**2 / 2) / rate**2
    if not estimate > 0:
        raise NoEstimateError(
            f"Lindley's approximation is {estimate:.4g}, as the prior is too strong for an expansion about "
            "the MLE: use sample() or integrate()"
        )
    return float(estimate)
