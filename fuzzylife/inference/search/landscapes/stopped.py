"""One sample from a test that stopped at its last failure."""

import math
from dataclasses import replace

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.inference.search.landscapes.base import Supremum
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.inference.search.landscapes.suprema import REMEDY
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.typedefs import Floats


class StoppedSample(SingleSample):
    """The survivors outlived every failure. The time in their own rows is not used."""

    def __init__(self, data: LifeData, family: Family) -> None:
        super().__init__(data, family)
        self.likelihood = replace(self.likelihood, stopped=True)
        self._bounding = np.bincount(self.likelihood.distinct_row, ~is_survivor(data)) > 0

    def supremum(self, weights: Floats) -> Supremum | None:
        """The survivors only multiply the failures' likelihood by a chance, and so add no limit to it."""
        failures = weights * self._bounding
        if not failures.any():
            return Supremum(math.nan, f"no unit has failed. {REMEDY}", unbeatable=True)
        supremum = super().supremum(failures)
        if supremum is None or supremum.loglik == math.inf or (failures == weights).all():
            return supremum
        return Supremum(math.nan, supremum.reason, near=self._near_limits(self._scales))
