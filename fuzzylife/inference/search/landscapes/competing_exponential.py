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
from fuzzylife.typedefs import Floats, Indices

_MOST_SECANTS = 12
_ARRIVED = 1e-7  # a secant's relative step; the error after it is far smaller


def _split(means: Floats) -> tuple[Floats, Floats]:
    """The system's mean life, (sets, 1), and each cause's share of the failures."""
    with np.errstate(all="ignore"):
        rates = 1 / means
        mean = 1 / rates.sum(axis=-1, keepdims=True)
        return mean, rates * mean


class _Pooling:
    """Adds up the weights of some distinct rows, by group."""

    def __init__(self, rows: Indices, groups: Indices) -> None:
        order = np.argsort(groups, kind="stable")
        self._rows, self._firsts = rows[order], np.flatnonzero(np.diff(groups[order], prepend=-1))

    def __call__(self, weights: Floats) -> Floats:
        weights, tied = weights.take(self._rows, axis=-1), len(self._firsts) < len(self._rows)
        return np.add.reduceat(weights, self._firsts, axis=-1) if tied else weights


class _Halves:
    """The times, as a table of one exponential law; and the distinct sets of the causes' weights."""

    def __init__(self, likelihood: Likelihood) -> None:
        law, candidates = likelihood.families[0].law, likelihood.candidate_causes
        self.integrator = Integrator(law)
        self.pooled, column = merge(likelihood.data, methods=methods_for(law, shared=True))
        self.by_time = _Pooling(np.arange(len(likelihood.counts)), column[likelihood.first_rows])
        failed = np.flatnonzero(candidates.any(axis=0))
        keys = candidates[:, failed].T.copy()
        _, first, set_of = np.unique(keys.view(f"V{keys.itemsize * keys.shape[1]}")[:, 0], True, True)
        self.sets, self.by_set = keys[first], _Pooling(failed, set_of)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        mean, shares = _split(params)
        pooled = self.integrator.totals(self.pooled, mean, self.by_time(weights))
        counts, chances = self.by_set(weights), shares @ self.sets.T
        with np.errstate(all="ignore"):
            value = pooled[:, 0] + (counts * np.log(chances)).sum(axis=1)
            pull = pooled[:, 1:] + counts.sum(axis=-1, keepdims=True) - (counts / chances) @ self.sets
            return np.column_stack([value, shares * pull])


class ExponentialCauses(CompetingCauses):
    def __init__(self, data: LifeData, families: Mapping[Hashable, Family], kinds: Any = None) -> None:
        super().__init__(data, families, kinds)
        if kinds is None:
            self._halves = _Halves(self.likelihood)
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
            (self._halves.by_set(self.counts) / (self._halves.sets @ shares)) @ self._halves.sets
        )
        return means * (1 + self._halves.totals(means[None], self.counts)[0, 1:] / failures)

    def solve(self, weights: Floats, near: Floats) -> Floats | None:
        sets = self._halves.sets
        if (((sets > 0).sum(axis=1) > 1) & (np.ptp(sets, axis=1) > 0)).any():
            return None
        # The shares are those of the failures of known cause. The system's mean is one root, by secants.
        known = weights @ self._certain.T
        roots, active = np.full(len(weights), np.nan), np.flatnonzero(known.all(axis=1))
        mean = np.full(len(active), _split(near)[0][0])
        slope, last = -self._halves.by_set(weights).sum(axis=1)[active], None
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
