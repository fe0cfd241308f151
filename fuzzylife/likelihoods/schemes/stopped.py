"""One sample from a test that stopped at its last failure."""

import math
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.layout import COUNT
from fuzzylife.likelihoods.schemes.base import Edge
from fuzzylife.likelihoods.schemes.edges import REMEDY
from fuzzylife.likelihoods.schemes.rough_stop import RoughStop
from fuzzylife.likelihoods.schemes.single import SingleSample
from fuzzylife.likelihoods.schemes.wiring import Wiring
from fuzzylife.typedefs import Floats


class StoppedSample(SingleSample):
    """The Scheme in which the survivors outlived every failure. The time in their own rows is not used."""

    independent = False

    def __init__(self, data: LifeData, family: Family) -> None:
        super().__init__(data, family)
        self._bounding = np.bincount(self.distinct_row(), ~is_survivor(data)) > 0

    def unit_terms(self, params: Floats) -> Floats:
        return self._integrator.rows_when_stopped(self._merged, params) / self.counts

    def totals(self, params: Floats, weights: Floats) -> Floats:
        """The survivors' term depends on who else is there, so each set of weights makes a table."""
        if weights.ndim > 1:
            each = np.broadcast_to(weights, (len(params), len(self.counts)))
            return np.vstack([self.totals(one[None], own) for one, own in zip(params, each, strict=True)])
        table = self._merged.copy()
        table[COUNT] = weights
        with np.errstate(invalid="ignore"):
            return np.where(weights > 0, self._integrator.rows_when_stopped(table, params), 0).sum(axis=2)

    def first_survivor(self, params: Floats, rng: np.random.Generator) -> Floats:
        rough = RoughStop(self._data, self.family)
        return np.array([rough.draw(one, rng) for one in params])

    def edge(self, weights: Floats) -> Edge | None:
        """The survivors only multiply the failures' likelihood by a chance, and so add no limit to it."""
        failures = weights * self._bounding
        if not failures.any():
            return Edge(math.nan, f"no unit has failed. {REMEDY}", unbeatable=True)
        edge = super().edge(failures)
        if edge is None or edge.loglik == math.inf or (failures == weights).all():
            return edge
        return Edge(math.nan, edge.reason, near=self._near_limits(self._scales))

    def wiring(self) -> Wiring:
        return super().wiring()._replace(stopped=True)

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        from fuzzylife.likelihoods.graph.observing import observe_stopped

        observe_stopped(self.family, params, table, dims)
