"""Exponential causes of failure: the model of Bundel and Tomer.

Their (5) splits in two. The time is exponential with the sum of the rates, and the cause is drawn apart from
it, in proportion to the rates. So one exponential law serves for any number of causes, and
makes the paper's studies several times faster than a series of laws would.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.likelihoods.integration.layout import KIND, RUNNING
from fuzzylife.likelihoods.schemes.base import Edge
from fuzzylife.likelihoods.schemes.competing import CompetingCauses
from fuzzylife.typedefs import Floats


class ExponentialCauses(CompetingCauses):
    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return np.array([[law.scales.life for law in self.parts]])

    def edge(self, weights: Floats) -> Edge | None:
        edge = super().edge(weights)
        if (
            edge
            and not weights @ (self._times.core_lower > 0)
            and not weights @ ((self._merged[KIND] == RUNNING) + np.isinf(self._times.core_upper))
        ):
            return edge._replace(unbeatable=True)  # every membership is highest at 0
        return edge

    def _limits(self, weights: Floats) -> tuple[Any, Any, Any]:
        # No cause can act at 0 alone: with a constant hazard, it would end every life there.
        never = weights @ self._certain.T == 0
        at_zero = weights @ (self._times.lower[:, :1] > 0) == 0
        return never, np.broadcast_to(at_zero, never.shape), np.zeros_like(never)

    def _near(self, weights: Floats) -> Floats | None:
        return None

    def fixed_point(self, means: Floats) -> Floats:
        """The next means: the expected time on test over each cause's expected failures."""
        rates = self._allowed / means[:, None]
        failures = (rates / np.maximum(rates.sum(axis=0), 1e-300)) @ self.counts
        return means * (1 + self.likelihood.totals(means[None], self.counts)[0, 1:] / failures)
