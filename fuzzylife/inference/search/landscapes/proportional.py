"""One sample from a baseline law whose hazard a level multiplies. The level is the last parameter."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import FamilyInModel, Supremum
from fuzzylife.inference.search.landscapes.scales import Scales
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.inference.search.landscapes.suprema import REMEDY
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import ENTRY, TYPICAL
from fuzzylife.likelihoods.laws.baselines import PIECEWISE, piece_in_words
from fuzzylife.likelihoods.laws.proportional import LEVEL_SPREAD
from fuzzylife.priors.defaults import DefaultPrior, Exposure, defaults_for
from fuzzylife.typedefs import Floats

_WIDEST_SHAPE = 5.0  # the spread of an inner shape's default prior, in Weibull shapes that suit the failures


class ProportionalSample(SingleSample):
    """`baseline` is the family to which the level was added, or None if the law has knots instead."""

    def __init__(
        self, data: LifeData, family: Family, baseline: Family | None, kinds: Any, exact: bool
    ) -> None:
        super().__init__(data, family, kinds, exact=exact)
        self._baseline, self._failed = baseline, self.parts[0].failed
        failures = self.counts * self._failed
        self._of_failures = Scales(family, self._merged, self._times, failures.sum(), failures)
        # A longer life is a lower hazard, by about so much for each spread of the times.
        self._scales.excess = -self._scales.excess / self._scales.spread
        self.spreads = np.append(self.spreads[:-1], 1.0)
        if baseline is None:
            self.spreads[:-1] = self.usual[:-1]

    @property
    def usual(self) -> tuple[float, ...]:
        """A law that is like the failures alone."""
        return self._of_failures.shifted(0, 1)

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """Some baselines, each at the level at which as many failures are expected as there were."""
        starts = super().starts(fixed)
        starts = starts if self.thresholds else np.vstack([self.usual, starts])
        for k, name in enumerate(self.family.names):
            starts[:, k] = fixed.get(name, starts[:, k])
        starts[:, -1], integrator = 1.0, Integrator(self.family.law)
        entry = np.where(self._merged[ENTRY] > 0, self._merged[ENTRY], -np.inf)
        with np.errstate(all="ignore"):
            last, first = (integrator.curves(t, starts)[0] for t in (self._merged[TYPICAL], entry))
            exposed = np.where(last > first, last + np.log(-np.expm1(first - last)), -np.inf)
            expected = special.logsumexp(exposed, b=self.counts, axis=1)
            levels = max((self.counts * self._failed).sum(), 1) * np.exp(-expected)
        starts[:, -1] = np.where((levels > 0) & (levels < np.inf), levels, 1.0)
        return starts

    def priors_of(self, law: FamilyInModel, exposure: Exposure) -> list[DefaultPrior]:
        if self._baseline:
            own = defaults_for(self._baseline, exposure, list(self._baseline.names))
            return [*own, DefaultPrior(math.log(exposure.hazard), LEVEL_SPREAD)]
        *own, level = (
            DefaultPrior(each[0], each[1]) for each in self.family.default_priors(self._scales.life)
        )
        if self.family.name == PIECEWISE:
            return [*own, level]
        # Few failures bear on any one shape, so its prior lies about the Weibull shape that all suggest.
        # While the shapes are all positive H rises, so a sampler never meets the edge of the laws.
        outer = own[0]._replace(centre=math.log(self.usual[0]))
        inner = DefaultPrior(0.0, _WIDEST_SHAPE * self.usual[0], lower=0.0)
        return [*(outer if each.positive else inner for each in self.parameters[:-1]), level]

    def peaks_at_bound(self, weights: Floats) -> bool:
        return False

    def supremum(self, weights: Floats) -> Supremum | None:
        supremum = super().supremum(weights)
        if self._baseline or self.family.name != PIECEWISE or (supremum and supremum.unbeatable):
            return supremum
        knots = [time.detail for time in self.family.law.breaks]
        first, last = (ends[weights * self._failed > 0] for ends in self._support)
        for k, (start, end) in enumerate(zip([-math.inf, *knots], [*knots, math.inf], strict=True)):
            if not ((last > start) & ((first < end) | (last <= end))).any():
                reason = f"no unit has failed {piece_in_words(knots, k)}, so that piece's hazard falls to 0"
                return Supremum(math.nan, f"{reason}. Leave out a knot there. {REMEDY}", unbeatable=True)
        return supremum
