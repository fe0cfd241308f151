"""Exponential causes of failure: the model of Bundel and Tomer.

Their (5) splits in two. The time is exponential with the sum of the rates, and the cause is drawn apart from
it, in proportion to the rates. So the sample's total needs only one exponential law, and its maximum one
root. Without that, the paper's studies would take over four times as long.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import Supremum
from fuzzylife.inference.search.landscapes.competing import CompetingCauses
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import KIND, RUNNING
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

_MOST_SECANTS = 12
_ARRIVED = 1e-7  # a secant's relative step; the error after it is far smaller


def _split(means: Floats) -> tuple[Floats, Floats]:
    """The system's mean life, (sets, 1), and each cause's share of the failures."""
    with np.errstate(all="ignore"):
        rates = 1 / means
        mean = 1 / rates.sum(axis=-1, keepdims=True)
        return mean, rates * mean


class _Halves:
    """The times, as a table of one exponential law; and the sets of causes."""

    def __init__(self, likelihood: Likelihood, allowed: Floats) -> None:
        law = likelihood.families[0].law
        self.integrator = Integrator(law)
        self.pooled, column = merge(likelihood.data, methods=methods_for(law, shared=True))
        time_of = np.empty(len(likelihood.counts), np.intp)  # each distinct row's column there
        time_of[likelihood.distinct_row] = column
        self._in_time = np.argsort(time_of, kind="stable")
        self._firsts = np.flatnonzero(np.diff(time_of[self._in_time], prepend=-1))
        # The distinct sets of causes that rows allow, and which rows have each.
        failed = np.flatnonzero(allowed.any(axis=0))
        keys = np.packbits(allowed[:, failed].T > 0, axis=1).copy()
        _, first, set_of = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], True, True)
        self.sets = allowed[:, failed[first]].T
        self.members = np.zeros((len(likelihood.counts), len(first)))
        self.members[failed, set_of] = 1

    def totals(self, params: Floats, weights: Floats) -> Floats:
        mean, shares = _split(params)
        pooled = self.integrator.totals(self.pooled, mean, self.by_time(weights))
        counts, chances = weights @ self.members, shares @ self.sets.T
        with np.errstate(all="ignore"):
            value = pooled[:, 0] + (counts * np.log(chances)).sum(axis=1)
            pull = pooled[:, 1:] + counts.sum(axis=-1, keepdims=True) - (counts / chances) @ self.sets
            return np.column_stack([value, shares * pull])

    def by_time(self, weights: Floats) -> Floats:
        weights, tied = weights.take(self._in_time, axis=-1), len(self._firsts) < len(self._in_time)
        return np.add.reduceat(weights, self._firsts, axis=-1) if tied else weights


class ExponentialCauses(CompetingCauses):
    def __init__(self, data: LifeData, families: Mapping[Hashable, Family], kinds: Any = None) -> None:
        super().__init__(data, families, kinds)
        if kinds is None:
            self._halves = _Halves(self.likelihood, self._allowed)
            self.likelihood = replace(self.likelihood, quick_totals=self._halves.totals)

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return np.array([[law.scales.life for law in self.parts]])

    def supremum(self, weights: Floats) -> Supremum | None:
        supremum = super().supremum(weights)
        if (
            supremum
            and not weights @ (self._times.core_lower > 0)
            and not weights @ ((self._merged[KIND] == RUNNING) + np.isinf(self._times.core_upper))
        ):
            return supremum._replace(unbeatable=True)  # every membership is highest at 0
        return supremum

    def _limits(self, weights: Floats) -> tuple[Any, Any, Any]:
        # No cause can act at 0 alone: with a constant hazard, it would end every life there.
        never = weights @ self._certain.T == 0
        at_zero = weights @ (self._times.lower[:, :1] > 0) == 0
        return never, np.broadcast_to(at_zero, never.shape), np.zeros_like(never)

    def _near(self, weights: Floats) -> Floats | None:
        return None

    def fixed_point(self, means: Floats) -> Floats:
        """The next means: the expected time on test over each cause's expected failures."""
        shares = _split(means)[1]
        failures = shares * (
            (self.counts @ self._halves.members / (self._halves.sets @ shares)) @ self._halves.sets
        )
        return means * (1 + self._halves.totals(means[None], self.counts)[0, 1:] / failures)

    def solve(self, weights: Floats, near: Floats) -> Floats | None:
        sizes = self._halves.sets.sum(axis=1)
        if ((sizes > 1) & (sizes < len(self.causes))).any():
            return None
        # The shares are those of the failures of known cause. The system's mean is one root, by secants.
        known = weights @ self._certain.T
        roots, active = np.full(len(weights), np.nan), np.flatnonzero(known.all(axis=1))
        mean = np.full(len(active), _split(near)[0][0])
        slope, last = -(weights @ self._halves.members).sum(axis=1)[active], None
        weights = self._halves.by_time(weights)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_SECANTS):
                # The expected time on test, less the failures times the mean: nearly a straight line.
                surplus = (
                    mean * self._halves.integrator.totals(self._halves.pooled, mean, weights[active])[:, 1]
                )
                slope = slope if last is None else (surplus - last[1]) / (mean - last[0])
                step = -surplus / slope
                sound = (slope < 0) & (mean + step > 1e-6 * mean)
                arrived = sound & (np.abs(step) < _ARRIVED * mean)
                roots[active[arrived]] = (mean + step)[arrived]
                on = sound & ~arrived
                active, last, mean = active[on], (mean[on], surplus[on]), (mean + step)[on]
                if not len(active):
                    break
            return roots[:, None] * known.sum(axis=1, keepdims=True) / known
