"""One sample from one law."""

import functools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1
from fuzzylife.inference.search.landscapes.base import FamilyInModel, OfLaws, Supremum
from fuzzylife.inference.search.landscapes.scales import Endings, Scales
from fuzzylife.inference.search.landscapes.suprema import REMEDY, Limits, why_no_mle_of
from fuzzylife.inference.search.landscapes.thresholds import corners_of, range_of, supports
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import ENTRY, KIND, LIMIT, RUNNING
from fuzzylife.likelihoods.integration.table import Methods, memberships, merge, methods_for
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap
from fuzzylife.typedefs import Flags, Floats

_LOG_HARDLY_ANY = -7.0  # a share of the units


class SingleSample(OfLaws):
    """Independent lifetimes that share a family's parameters."""

    def __init__(
        self,
        data: LifeData,
        family: Family,
        kinds: Any = None,
        methods: Methods | None = None,
        exact: bool = False,
    ) -> None:
        """Rows of different `kinds` will have parameters of their own. An `exact` likelihood is that of the
        data's scheme, if they have one."""
        methods = methods or methods_for(family.law, shared=kinds is None)
        self._scheme = scheme = data._scheme if exact else None
        if scheme and scheme.test.any():  # a column is of one test
            kinds = scheme.test + (0 if kinds is None else kinds * (scheme.test.max() + 1))
        self._merged, column = merge(data, kinds=kinds, methods=methods)
        laws = Laws([family], LinearMap(family.parameters))
        self.likelihood = Likelihood(
            data, self._merged, column, laws, family.parameters, [family], family, stopped=bool(scheme)
        )
        self.family, self._times = family, memberships(self._merged)
        self.thresholds = [family.threshold] if family.threshold else []
        self._running = self._merged[KIND] == RUNNING
        failed = (np.isfinite(self._times.core_upper) & ~self._running).astype(float)
        self._endings = Endings(self.likelihood)
        failures = (self.counts * self._endings.last * failed).sum()
        self._scales = Scales(family, self._merged, self._times, failures, self.counts, endings=self._endings)
        self.parts = [FamilyInModel(family, family.scale_index, self._scales, failed)]
        self.spreads = self._scales.spreads
        self._bounding = np.ones(len(self.counts), bool)  # the rows that limit where the law may lie
        if scheme and scheme.kind != TYPE1:  # the time in a survivor's own row is not used
            self._bounding[column[is_survivor(data)]] = False

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return self._scales.starts(self.bounds(self.counts).values())

    @functools.cached_property
    def _support(self) -> tuple[Floats, Floats]:
        return supports(self._merged, self._times)

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        if not self.thresholds:
            return {}
        present = weights * self._bounding > 0
        return {
            each.name: range_of(each, self._support, present, present & ~self._running)
            for each in self.thresholds
        }

    def peaks_at_bound(self, weights: Floats) -> bool:
        exact = (self._support[0] == self._support[1]) & (self._merged[ENTRY] == 0)
        exact &= np.isinf(self._merged[LIMIT])
        return any(each.is_end for each in self.thresholds) and bool(exact[weights > 0].all())

    def corners(self, name: str, weights: Floats) -> Floats:
        return corners_of(
            self.thresholds[0],
            self._times[(weights * self._bounding > 0) & ~self._running],
            self.bounds(weights)[name],
        )

    @functools.cached_property
    def _limits(self) -> Limits:
        return Limits(self._times, self._support, self._running, self.family)

    def supremum(self, weights: Floats) -> Supremum | None:
        """An exact likelihood has no limit that the rows which bound it lack, but its height is unknown."""
        if not self._scheme:
            return self._limits.highest(weights)
        if not (weights * self._is_failure).any():
            return Supremum(math.nan, f"no unit has failed. {REMEDY}", unbeatable=True)
        kind, bounding = self._scheme.kind, weights * (self._is_failure | (self._scheme.kind == TYPE1))
        supremum = self._limits.highest(bounding)
        is_same = kind != PROGRESSIVE and (weights * self._is_failure == weights).all()
        if supremum is None or is_same or (supremum.loglik == math.inf and kind != TYPE1):
            return supremum
        return Supremum(math.nan, supremum.reason, near=self._near_limits(self._scales))

    @functools.cached_property
    def _is_failure(self) -> Flags:
        return np.bincount(self.likelihood.distinct_row, ~is_survivor(self.likelihood.data)) > 0

    def may_have_supremum(self, weights: Floats) -> Any:
        return self._limits.possible(weights * self._bounding)

    def supremum_bounds(self, weights: Floats) -> tuple[Floats, Floats]:
        is_plain = (
            self.likelihood.sole_family and not self.likelihood.stopped
        )  # or else its limits are not just the family's
        return self._limits.bounds(weights) if is_plain else super().supremum_bounds(weights)

    def _near_limits(self, scales: Scales) -> Floats | None:
        """Laws that have run off, spread out, or shrunk to a time that every failure may have."""
        if self.thresholds:
            return None
        first, last = (ends[self._bounding] for ends in self._support)
        start, stop = first.max(), last.min()
        points = [t for t in (start, (start + stop) / 2, stop) if 0 < t < math.inf and start <= stop]
        laws = [
            (scales.life * 1e-6, 1),
            (scales.life * 1e6, 1),
            (scales.life, 30),
            *((t, 1e-3) for t in points),
        ]
        return np.array([scales.around(t, width) for t, width in laws])

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        latest = self._merged[LIMIT].max(keepdims=True)
        if Integrator(self.family.law).curves(latest, params)[0][0, 0] < _LOG_HARDLY_ANY:
            return (
                "the likelihood keeps rising as the life grows: the right-truncated times fit the law's "
                f"lower tail, and do not show what share of all units fail by then. {REMEDY}"
            )
        return why_no_mle_of(self.family, params, fixed)
