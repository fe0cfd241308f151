"""One sample from a mixture of laws."""

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import Supremum
from fuzzylife.inference.search.landscapes.scales import Scales
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.inference.search.landscapes.suprema import REMEDY
from fuzzylife.inference.search.landscapes.thresholds import corners_of, labelled
from fuzzylife.likelihoods.components import Components
from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.layout import TYPICAL
from fuzzylife.likelihoods.laws.blends import COMPONENT, mixed
from fuzzylife.typedefs import Floats

_CUTS = (0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92)  # shares of the failures, at which a start may divide them
_MOST_PARTITIONS, _MOST_ORDERS = 24, 6


class MixedSample(SingleSample):
    """Each unit is of one component, and the data do not say which."""

    def __init__(self, data: LifeData, families: Sequence[Family]) -> None:
        super().__init__(data, mixed(tuple(families)))
        self.families, self._failed = families, self.parts[0].failed
        self.components = Components(families, self._merged, self._failed)
        weights = Remainder(list(range(len(families))), "weights")
        self.likelihood = replace(
            self.likelihood,
            families=families,
            sole_family=None,
            derived=[weights],
            components=self.components,
        )
        self.thresholds = [
            labelled(family, COMPONENT, k) for k, family in enumerate(families, 1) if family.threshold
        ]
        spreads = (self._scales_of(family, self.counts).spreads for family in families)
        self.spreads = np.concatenate([np.ones(len(families)), *spreads])

    def _scales_of(self, family: Family, weights: Floats) -> Scales:
        return Scales(
            family, self._merged, self._times, float(weights @ self._failed), weights, weights, self._endings
        )

    def _partitions(self) -> Iterator[Floats]:
        """Ways to share each row's units among the components: (components, distinct rows)."""
        count, typical = self.components.count, self._merged[TYPICAL]
        order = np.argsort(typical, kind="stable")
        failures = (self.counts * self._failed if self._failed.any() else self.counts)[order]
        ranks = np.empty(len(order))  # the share of the failures that come before each row's middle
        ranks[order] = (np.cumsum(failures) - failures / 2) / failures.sum()
        # Rows of one time stay together, so that their order cannot matter.
        _, tie = np.unique(typical, return_inverse=True)
        ranks = (np.bincount(tie, ranks * self.counts) / np.bincount(tie, self.counts))[tie]
        choices = list(combinations(_CUTS, count - 1))
        for cuts in choices[:: math.ceil(len(choices) / _MOST_PARTITIONS)]:
            yield self.counts * (np.searchsorted(cuts, ranks) == np.arange(count)[:, None])
        # A narrow component within broad ones.
        for centre in 0.25, 0.5, 0.75:
            inside = 0.8 * (np.abs(ranks - centre) < 0.15)
            others = [(1 - inside) * (1 + k * ranks) / count for k in range(count - 1)]
            yield self.counts * np.array([inside, *others])

    @functools.cached_property
    def _starts(self) -> Floats:
        starts, orders = [], list(permutations(range(self.components.count)))
        for groups in self._partitions():
            groups = np.where(groups.any(axis=1, keepdims=True), groups, self.counts / 10)
            laws = {
                (family, k): self._scales_of(family, group).starts([(0.0, math.inf)])[0]
                for family in set(self.families)
                for k, group in enumerate(groups)
            }
            shares = groups.sum(axis=1) / groups.sum()
            for order in orders[:: math.ceil(len(orders) / _MOST_ORDERS)]:
                own = (laws[family, k] for family, k in zip(self.families, order, strict=True))
                starts.append(np.concatenate([shares[list(order)], *own]))
        return np.array(starts)

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        starts, count = self._starts.copy(), self.components.count
        held = np.array([fixed.get(parameter.name, np.nan) for parameter in self.parameters[:count]])
        free = np.where(np.isnan(held), starts[:, :count], 0)
        starts[:, :count] = np.nan_to_num(held) + free * (1 - np.nansum(held)) / free.sum(
            axis=1, keepdims=True
        )
        return starts

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return {}  # another component may account for any row

    def peaks_at_bound(self, weights: Floats) -> bool:
        return False

    def corners(self, name: str, weights: Floats) -> Floats:
        threshold = next(each for each in self.thresholds if each.name == name)
        return corners_of(threshold, self._times[weights * self._failed > 0], (-math.inf, math.inf))

    def supremum(self, weights: Floats) -> Supremum | None:
        supremum = super().supremum(weights)
        return supremum if supremum and supremum.unbeatable else None

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        components, fewer = (
            self.components,
            f"Take fewer components, or fix a parameter with fixed=. {REMEDY}",
        )
        if (collapsed := components.collapsed(params[None], self.counts)[0]).any():
            return f"every search ended with component {collapsed.argmax() + 1} shrunk onto one time. {fewer}"
        if (empty := components.empty(params[None], self.counts)[0]).any():
            return f"the likelihood is highest with no unit in component {empty.argmax() + 1}. {fewer}"
        failures = components.probabilities(params[None])[0] @ (self.counts * self._failed)
        if (lasting := failures < 0.01).any():
            return (
                f"no failure is of component {lasting.argmax() + 1}, so nothing bounds its life. Fit a cured "
                f"share in its place, with Lifetime(cure=True). {REMEDY}"
            )
        return f"the data do not determine {components.count} components: no search found a peak. {fewer}"
