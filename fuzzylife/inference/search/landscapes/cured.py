"""One sample, of which a share never fails."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import Supremum
from fuzzylife.inference.search.landscapes.scales import Scales
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.laws.blends import cured
from fuzzylife.typedefs import Floats

NONE_CURED = 1e-6  # a share below which a search is on its way to 0
_DROP_IT = "Fit without cure, or use sample() for an upper bound on the share"


class CuredSample(SingleSample):
    """A survivor may never fail, so only the failures bound the law of those that do."""

    is_multimodal = True

    def __init__(self, data: LifeData, family: Family, kinds: Any = None, exact: bool = False) -> None:
        super().__init__(data, cured(family), kinds, exact=exact)
        self.likelihood, (law,) = replace(self.likelihood, families=[family], sole_family=None), self.parts
        self._bounding = (law.failed > 0) & np.isfinite(self._support[1])
        failures = self.counts * self._bounding
        at_risk = self._endings.count(self._bounding)
        self._base = Scales(
            family, self._merged, self._times, failures.sum(), failures, at_risk, self._endings
        )
        self._of_all = Scales(
            family, self._merged, self._times, failures.sum(), self.counts, endings=self._endings
        )
        self.parts = [law._replace(scales=self._base)]

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """With most survivors cured, with half of them, and with hardly any."""
        bounds = self.bounds(self.counts).values()
        surviving = np.clip(
            1 - np.average(self._bounding, weights=self.counts * self._endings.last), 0.02, 1 - 1e-9
        )
        early, late = self._base.starts(bounds), self._of_all.starts(bounds)
        return np.array(
            [
                *([*law, surviving] for law in early[:2]),
                [*late[-1], surviving / 20],
                [*early[-1], surviving / 2],
            ]
        )

    def peaks_at_bound(self, weights: Floats) -> bool:
        return False

    def supremum(self, weights: Floats) -> Supremum | None:
        failures = weights * self._bounding
        if not failures.any():
            return super().supremum(weights)
        if (failures == weights).all():
            reason = f"every unit has failed, so nothing shows a cured share. {_DROP_IT}"
            return Supremum(math.nan, reason, unbeatable=True)
        supremum = super().supremum(failures)
        if supremum is None or supremum.loglik == math.inf:
            return supremum
        if (near := self._near_limits(self._base)) is not None:
            near = np.column_stack([near, np.full(len(near), self.starts({})[0, -1])])
        return Supremum(math.nan, "", near=near)

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        if params[-1] < NONE_CURED and "cured" not in fixed:
            return (
                "the likelihood is highest with no cured share: either none is cured, or the follow-up is "
                f"too short to tell the share from the scale. {_DROP_IT}"
            )
        return super().why_no_mle(params, fixed)
