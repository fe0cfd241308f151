"""One sample from one law."""

import functools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.kernel import kernel_for
from fuzzylife.likelihoods.schemes.base import Edge
from fuzzylife.likelihoods.schemes.edges import Limits
from fuzzylife.likelihoods.table import COLUMN, COUNT, RUNNING, TYPICAL, memberships, merge_ties, pack

_EXPONENTIAL_SPREAD = math.pi / math.sqrt(6)  # the standard deviation of its log


class SingleSample:
    """The Scheme of independent lifetimes that share a family's parameters."""

    def __init__(self, data: LifeData, family: Family) -> None:
        self.family, self.parameters, self.positive = family, family.parameters, family.positive
        self._table, self._labels = pack(data), data._labels
        self._merged = merge_ties(self._table)
        self.counts = self._merged[COUNT]
        self._times = memberships(self._merged)
        self._running = self._merged[RUNNING] == 1

        # A row whose core is at 0 still says something of the time scale, by its upper end.
        typical, upper = self._merged[TYPICAL], self._times._upper[:, 0]
        typical = np.where((typical == 0) & np.isfinite(upper), upper / 2, typical)
        failures = data.count[~data.censored].sum()
        self._life = float(self.counts @ np.abs(typical)) / max(int(failures), 1) or 1.0
        usable = typical > 0 if self.positive else np.isfinite(typical)
        values, weights = typical[usable], self.counts[usable]
        if not len(values):
            values, weights = np.array([self._life]), np.ones(1)
        values = np.log(values) if self.positive else values
        self._centre = float(np.average(values, weights=weights))
        self._broad = _EXPONENTIAL_SPREAD if self.positive else self._life
        deviation = math.sqrt(np.average((values - self._centre) ** 2, weights=weights))
        self.spread = deviation if deviation > 1e-12 * self._broad else self._broad

    def totals(self, params: Floats, weights: Floats) -> Floats:
        return kernel_for(self.family).totals(self._merged, params, weights)

    def unit_terms(self, params: Floats) -> Floats:
        return kernel_for(self.family).rows(self._merged, params) / self.counts

    def distinct_row(self) -> Any:
        return self._table[COLUMN].astype(np.intp)

    def starts(self) -> Floats:
        # The moments of the typical values, ever wider; then a broad law, which suits heavy censoring.
        guesses = [(self._centre, self.spread * factor) for factor in (1, 4)]
        guesses.append((math.log(self._life) - np.euler_gamma if self.positive else self._life, self._broad))
        return np.array([self.family.guess(*guess) for guess in guesses])

    def plausible(self) -> tuple[tuple[float, float], ...]:
        return self.family.plausible(self._life)

    def require_likelihood(self, params: Floats) -> None:
        upper = self._times._upper[:, 0]
        suspect = self.positive & (upper <= 0)
        if suspect.any() and (bad := suspect & ~np.isfinite(self.unit_terms(params)[0, 0])).any():
            row = self._labels[int(np.argmax(bad[self.distinct_row()]))]
            raise NoEstimateError(
                f"the failure in row {row} is at time 0 or before, where the {self.family.name} density is "
                "zero or infinite. Give it as an interval from 0 to the clock's resolution"
            )

    @functools.cached_property
    def _limits(self) -> Limits:
        return Limits(self._times, self._running, self.positive, self.family.any_spread)

    def edge(self, weights: Floats) -> Edge | None:
        return self._limits.highest(weights)

    def may_have_edge(self, weights: Floats) -> Any:
        return self._limits.possible(weights)

    def curves(self, times: Floats, params: Floats) -> tuple[Floats, Floats]:
        return kernel_for(self.family).curves(times, params)

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self.family.quantile(p, *params.T[:, :, None])

    def mean(self, params: Floats) -> Floats:
        return self.family.mean(*params.T)

    @property
    def form(self) -> Hashable:
        return SingleSample, self.family.name

    def table(self, merged: bool) -> Floats:
        return self._merged if merged else self._table

    def observe(self, params: list[Any], table: Any, dims: str | None) -> None:
        import pymc as pm

        from fuzzylife.likelihoods.graph.distribution import Fuzzy

        law = getattr(pm, self.family.pymc).dist(**self.family.to_pymc(*params))
        Fuzzy("lifetime", law, observed=table, dims=dims)
