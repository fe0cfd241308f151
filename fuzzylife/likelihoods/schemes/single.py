"""One sample from one law."""

import functools
from collections.abc import Hashable
from typing import Any, NoReturn

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.kernel import kernel_for
from fuzzylife.likelihoods.schemes.base import Edge, Life, Tabled
from fuzzylife.likelihoods.schemes.edges import Limits
from fuzzylife.likelihoods.schemes.lives import OneLaw
from fuzzylife.likelihoods.schemes.scales import Scales
from fuzzylife.likelihoods.table import RUNNING, TYPICAL, pack


class SingleSample(Tabled):
    """The Scheme of independent lifetimes that share a family's parameters."""

    def __init__(self, data: LifeData, family: Family) -> None:
        super().__init__(data, pack(data))
        self.family, self.parameters = family, family.parameters
        failures = float(data.count[~data.censored].sum())
        self._scales = Scales(family, self._times, self._merged[TYPICAL], self.counts, failures, self.counts)
        self.spreads = np.full(len(self.parameters), self._scales.spread)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        return kernel_for(self.family).totals(self._merged, params, weights)

    def unit_terms(self, params: Floats) -> Floats:
        return kernel_for(self.family).rows(self._merged, params) / self.counts

    def exact_terms(self, times: FuzzyArray, params: Floats) -> Floats:
        """The terms that failures at other times would have: (1 + parameters, times)."""
        return kernel_for(self.family).rows(pack(LifeData._signed(times)), params)[0]

    def starts(self) -> Floats:
        return self._scales.starts()

    def plausible(self) -> tuple[tuple[float, float], ...]:
        return self.family.plausible(self._scales.life)

    @functools.cached_property
    def _limits(self) -> Limits:
        return Limits(self._times, self._merged[RUNNING] == 1, self.family.positive, self.family.any_spread)

    def edge(self, weights: Floats) -> Edge | None:
        return self._limits.highest(weights)

    def may_have_edge(self, weights: Floats) -> Any:
        return self._limits.possible(weights)

    def life(self, cause: Any = None) -> Life:
        return OneLaw(self.family) if cause is None else _no_causes()

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        _no_causes()

    @property
    def form(self) -> Hashable:
        return SingleSample, self.family.name

    def observe(self, params: list[Any], table: Any, dims: str | None) -> None:
        import pymc as pm

        from fuzzylife.likelihoods.graph.distribution import Fuzzy

        law = getattr(pm, self.family.pymc).dist(**self.family.to_pymc(*params))
        Fuzzy("lifetime", law, observed=table, dims=dims)


def _no_causes() -> NoReturn:
    raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")
