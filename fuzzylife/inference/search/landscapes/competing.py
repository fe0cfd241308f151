"""Independent causes of failure, each with a law of its own."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from fuzzylife.data.causes import possible_causes
from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import FamilyInModel, OfLaws, Supremum
from fuzzylife.inference.search.landscapes.scales import Endings, Scales
from fuzzylife.inference.search.landscapes.suprema import REMEDY, why_no_mle_of
from fuzzylife.inference.search.landscapes.thresholds import corners_of, labelled, range_of, supports
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.table import memberships, merge, methods_for
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap
from fuzzylife.typedefs import Floats

# A cause's shift and width, then the others': a narrow wear-out among broad laws, and the reverse.
_APART = ((0.5, 0.3, 1.0, 1.5), (3.0, 3.0, 0.2, 0.7))
_MOST_APART = 4  # causes that get such starts


class CompetingCauses(OfLaws):
    """A series system. A failure may be masked: known only to be of one of several, perhaps with weights."""

    def __init__(self, data: LifeData, families: Mapping[Hashable, Family], kinds: Any = None) -> None:
        self.causes, self.families = list(families), list(families.values())
        parameters = tuple(
            parameter.along("cause", label)
            for label, family in families.items()
            for parameter in family.parameters
        )
        laws = Laws(self.families, LinearMap(parameters), self.causes)
        candidates = possible_causes(data, self.causes)
        self._merged, column = merge(data, candidates, kinds, methods_for(laws.law, shared=kinds is None))
        self.likelihood = Likelihood(data, self._merged, column, laws, parameters, self.families)

        self._times, self._columns = memberships(self._merged), laws.columns
        self._allowed = 1.0 * (self.likelihood.candidate_causes > 0)
        self._seen = self._allowed * np.isfinite(self._times.core_upper)
        self._certain = self._seen * (self._allowed.sum(axis=0) == 1)
        shares = self._seen * self.likelihood.candidate_causes
        shares = self.counts * shares / np.where(shares.any(axis=0), shares.sum(axis=0), 1)
        endings = Endings(self.likelihood)
        self.parts = [
            FamilyInModel(
                family,
                columns.start + family.scale_index,
                Scales(family, self._merged, self._times, weights.sum(), weights, endings=endings),
                seen,
            )
            for family, columns, weights, seen in zip(
                self.families, self._columns, shares, self._seen, strict=True
            )
        ]
        self.spreads = np.concatenate([law.scales.spreads for law in self.parts])
        self._moving = [j for j, family in enumerate(self.families) if family.threshold]
        self.thresholds = [labelled(self.families[j], "cause", self.causes[j]) for j in self._moving]

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """Where causes start alike, a search keeps them so, on a saddle. So each also starts apart."""
        ranges = dict(zip(self._moving, self.bounds(self.counts).values(), strict=True))
        own = [law.scales.starts([ranges[j]] if j in ranges else []) for j, law in enumerate(self.parts)]
        alike = [j for j, start in enumerate(own) if sum(np.array_equal(start, other) for other in own) > 1]
        unseen = np.flatnonzero(self._certain @ self.counts == 0).tolist()
        usual, apart = np.hstack(own), []
        for j in sorted({*alike, *unseen})[:_MOST_APART]:
            for shift, width, others_shift, others_width in _APART if self.families[j].any_spread else ():
                laws = [
                    law.scales.shifted(others_shift, others_width * 1.1**k)
                    for k, law in enumerate(self.parts)
                ]
                laws[j] = self.parts[j].scales.shifted(shift, width)
                apart.append(np.concatenate(laws))
        return np.array([*usual[:-1], *apart, usual[-1]])

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        if not self.thresholds:
            return {}
        support, present = supports(self._merged, self._times), weights > 0
        return {
            each.name: range_of(each, support, present, present & (self._certain[j] > 0))
            for j, each in zip(self._moving, self.thresholds, strict=True)
        }

    def corners(self, name: str, weights: Floats) -> Floats:
        k = [each.name for each in self.thresholds].index(name)
        failures = self._times[weights * self._seen[self._moving[k]] > 0]
        return corners_of(self.thresholds[k], failures, self.bounds(weights)[name])

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        for label, family, columns in zip(self.causes, self.families, self._columns, strict=True):
            held = [each.stem for each in self.parameters[columns] if each.name in fixed]
            if reason := why_no_mle_of(family, params[columns], held):
                return f"for cause {label}, {reason}"
        return None

    def _limits(self, weights: Floats) -> tuple[Any, Any, Any]:
        """For each cause: whether it might never act, act only at 0, or act at one time."""
        lower, upper = self._times.cut(0)
        positive = np.array([[family.positive] for family in self.families])
        never = weights @ self._certain.T == 0
        at_zero = weights @ (self._certain * (lower > np.where(positive, 0, -np.inf))).T == 0
        at_once = np.zeros_like(never)
        for j in np.flatnonzero([family.any_spread for family in self.families]):
            # No unit outlives that time, and it lies within each of the cause's failures.
            latest = np.where(weights > 0, lower, -np.inf).max(axis=-1)
            at_once[..., j] = latest <= np.where(weights * self._certain[j] > 0, upper, np.inf).min(axis=-1)
        return never, at_zero, at_once

    def may_have_supremum(self, weights: Floats) -> Any:
        return np.any(self._limits(weights), axis=(0, -1))

    def supremum(self, weights: Floats) -> Supremum | None:
        if (unseen := self._seen @ weights == 0).any():
            reason = (
                f"{self._listed(unseen)} has no failure, so the likelihood keeps rising as its life grows"
            )
            return Supremum(math.nan, f"{reason}. {REMEDY}", unbeatable=True)
        never, at_zero, at_once = self._limits(weights)
        if not (never | at_zero | at_once).any():
            return None
        reason = f"{self._reason(never, at_zero, at_once)}. {REMEDY}"
        if any(self._is_unbounded(j, weights) for j in np.flatnonzero(at_once).tolist()):
            return Supremum(math.nan, reason, unbeatable=True)
        return Supremum(math.nan, reason, near=self._near(weights))

    def _is_unbounded(self, j: int, weights: Floats) -> bool:
        """Whether a needle at the last time gains without limit from an exact failure, and ruins no row."""
        (first, last), present = self._times.cut(0), weights > 0
        end, own = first[present].max(), present & (self._certain[j] > 0)
        exact, survivor = (first == end) & (last == end), ~self._allowed.any(axis=0) & (last == np.inf)
        harmless = np.where(own, self._times.membership(end) > 0, (first < end) | exact | survivor)
        return bool((own & exact).any() and harmless[present].all())

    def _near(self, weights: Floats) -> Floats | None:
        """Parameters near each limit. Other causes are free there, so only a search can tell its height."""
        never, at_zero, at_once = self._limits(weights)
        near, (lower, upper) = [], self._times.cut(0)
        for j, columns in enumerate(self._columns):
            scales = self.parts[j].scales
            laws = [scales.around(scales.life * 1e6, 1)] if never[j] else []
            laws += [scales.around(scales.life, 30)] if at_zero[j] else []
            # As in a mixture, a cause with only masked failures can always shrink onto the last exact one,
            # where the likelihood has no bound. That says nothing of the data, so a peak need not beat it.
            start = lower[weights > 0].max()
            on_last = (weights * self._allowed[j] > 0) & (lower == start) & (upper == start)
            if at_once[j] and not (never[j] and on_last.any()):
                stop = upper[weights * self._certain[j] > 0].min(initial=np.inf)
                points = {start, (start + stop) / 2, stop}
                laws += [scales.around(t, 1e-3) for t in points if 0 < t < np.inf]
            for law in laws:
                near.append(self.starts({})[-1])
                near[-1][columns] = law
        return np.array(near)

    def _reason(self, never: Any, at_zero: Any, at_once: Any) -> str:
        if (at_once & ~never).any():
            return (
                f"the failures of {self._listed(at_once & ~never)} may all be at the end of the test, and "
                "the likelihood is highest as their spread shrinks to 0. Fix the spread with fixed="
            )
        if never.any():
            spread = ", or its spread" * bool((never & at_once).any())
            listed = self._listed(never)
            return f"no failure is surely of {listed}, and the masked ones do not bound its life{spread}"
        return f"every failure of {self._listed(at_zero)} may be at time 0, so its life has no lower bound"

    def _listed(self, causes: Any) -> str:
        return "cause " + " or ".join(str(self.causes[j]) for j in np.flatnonzero(causes).tolist())
