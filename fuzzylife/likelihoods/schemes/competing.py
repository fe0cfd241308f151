"""Independent causes of failure, each with a law of its own."""

import math
from collections.abc import Collection, Hashable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from fuzzylife.data.cause_labels import candidates, one_label
from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import CANDIDATE_CAUSES
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.schemes.base import Edge, LawLife, LawView, OfLaws, Part
from fuzzylife.likelihoods.schemes.design import Design
from fuzzylife.likelihoods.schemes.edges import REMEDY, runaway_of
from fuzzylife.likelihoods.schemes.lives import OneLaw, System
from fuzzylife.likelihoods.schemes.scales import Scales
from fuzzylife.likelihoods.schemes.thresholds import corners_of, labelled, range_of, supports
from fuzzylife.likelihoods.schemes.wiring import Wiring
from fuzzylife.typedefs import Floats

# A cause's shift and width, then the others': a narrow wear-out among broad laws, and the reverse.
_APART = ((0.5, 0.3, 1.0, 1.5), (3.0, 3.0, 0.2, 0.7))
_MOST_APART = 4  # causes that get such starts


class CompetingCauses(OfLaws):
    """The Scheme of a series system. A failure may be masked: known only to be of one of several causes."""

    def __init__(self, data: LifeData, families: Mapping[Hashable, Family], kinds: Any = None) -> None:
        self.causes, self.families = list(families), list(families.values())
        self._law = series(tuple(family.law for family in self.families))
        assert data.cause is not None
        marks = candidates(data.cause, self.causes) & ~is_survivor(data)
        super().__init__(data, *merge(data, marks, kinds, methods_for(self._law, shared=kinds is None)))

        self._allowed = self._merged[
            CANDIDATE_CAUSES : CANDIDATE_CAUSES + len(families)
        ]  # (causes, distinct rows)
        self._seen = self._allowed * np.isfinite(self._times.core_upper)
        self._certain = self._seen * (self._allowed.sum(axis=0) == 1)
        firsts = np.cumsum([0, *(len(family.parameters) for family in self.families)]).tolist()
        self._parts = [OneLaw(family, first) for family, first in zip(self.families, firsts, strict=False)]
        self._system = System(self._parts)
        self.parameters = tuple(
            parameter.along("cause", label)
            for label, family in families.items()
            for parameter in family.parameters
        )
        shares = self._seen * self.counts / np.maximum(self._seen.sum(axis=0), 1)
        self.laws = [
            Part(
                part.family,
                part.columns.start + part.family.scale_index,
                Scales(part.family, self._merged, self._times, weights.sum(), weights),
                seen,
            )
            for part, weights, seen in zip(self._parts, shares, self._seen, strict=True)
        ]
        self.spreads = np.concatenate([law.scales.spreads for law in self.laws])
        self._moving = [j for j, family in enumerate(self.families) if family.threshold]
        self.thresholds = [labelled(self.families[j], "cause", self.causes[j]) for j in self._moving]

    def totals(self, params: Floats, weights: Floats) -> Floats:
        return Integrator(self._law).totals(self._merged, params, weights)

    def unit_terms(self, params: Floats) -> Floats:
        return Integrator(self._law).rows(self._merged, params) / self.counts

    def each_terms(self, params: Floats) -> Floats:
        return Integrator(self._law).rows_each(self._merged, params) / self.counts

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        # Every cause's survival, times the sum of the hazards of those that the failure may be of.
        survivals, densities = (
            [
                Integrator(part.family.law).crisp_terms(times, flags, params[..., part.columns])
                for part in self._parts
            ]
            for flags in (False, failed)
        )
        with np.errstate(all="ignore"):
            hazards = np.array([f[:, 0] - s[:, 0] for f, s in zip(densities, survivals, strict=True)])
            hazards = np.where(self._allowed[:, None, rows] * failed > 0, hazards, -np.inf)
            total = np.where(failed, np.logaddexp.reduce(hazards), 0)
            gradients = [
                s[:, 1:] + np.where(share > 0, share * (f - s)[:, 1:], 0)
                for f, s, share in zip(densities, survivals, np.exp(hazards - total)[:, :, None], strict=True)
            ]
        return np.concatenate([sum((s[:, :1] for s in survivals), total[:, None]), *gradients], axis=1)

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """Where causes start alike, a search keeps them so, on a saddle. So each also starts apart."""
        ranges = dict(zip(self._moving, self.bounds(self.counts).values(), strict=True))
        own = [law.scales.starts([ranges[j]] if j in ranges else []) for j, law in enumerate(self.laws)]
        alike = [j for j, start in enumerate(own) if sum(np.array_equal(start, other) for other in own) > 1]
        unseen = np.flatnonzero(self._certain @ self.counts == 0).tolist()
        usual, apart = np.hstack(own), []
        for j in sorted({*alike, *unseen})[:_MOST_APART]:
            for shift, width, others_shift, others_width in _APART if self.families[j].any_spread else ():
                laws = [
                    law.scales.shifted(others_shift, others_width * 1.1**k) for k, law in enumerate(self.laws)
                ]
                laws[j] = self.laws[j].scales.shifted(shift, width)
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

    def runaway(self, params: Floats, fixed: Collection[str]) -> str | None:
        for label, part in zip(self.causes, self._parts, strict=True):
            held = [each.stem for each in self.parameters[part.columns] if each.name in fixed]
            if reason := runaway_of(part.family, params[part.columns], held):
                return f"for cause {label}, {reason}"
        return None

    def twins(self) -> list[tuple[Hashable, Hashable]]:
        return [
            (self.causes[j], self.causes[k])
            for j, k in combinations(range(len(self.causes)), 2)
            if self.families[j].law == self.families[k].law
            and self._allowed[j].any()
            and (self._allowed[j] == self._allowed[k]).all()
        ]

    def view(self, at: Design | None = None) -> LawView:
        return self

    def life(self, cause: Any = None) -> LawLife:
        return self._system if cause is None else self._parts[self._index(cause)]

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        chosen = np.arange(len(self.causes)) == self._index(cause)
        own, others = (self._system.incidence(times, params, causes) for causes in (chosen, ~chosen))
        return own, np.logaddexp(others, -np.exp(self._system.curves(times, params).log_cumulative_hazard))

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        return self._system.failing(starts, stops, params, np.arange(len(self.causes)) == self._index(cause))

    def _index(self, cause: Any) -> int:
        if (label := one_label(cause, self.causes)) not in self.causes:
            raise ValueError(f"unknown cause {cause!r}: choose from {', '.join(map(repr, self.causes))}")
        return self.causes.index(label)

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

    def may_have_edge(self, weights: Floats) -> Any:
        return np.any(self._limits(weights), axis=(0, -1))

    def edge(self, weights: Floats) -> Edge | None:
        if (unseen := self._seen @ weights == 0).any():
            reason = (
                f"{self._listed(unseen)} has no failure, so the likelihood keeps rising as its life grows"
            )
            return Edge(math.nan, f"{reason}. {REMEDY}", unbeatable=True)
        never, at_zero, at_once = self._limits(weights)
        if not (never | at_zero | at_once).any():
            return None
        reason = f"{self._reason(never, at_zero, at_once)}. {REMEDY}"
        if any(self._is_unbounded(j, weights) for j in np.flatnonzero(at_once).tolist()):
            return Edge(math.nan, reason, unbeatable=True)
        return Edge(math.nan, reason, near=self._near(weights))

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
        for j, part in enumerate(self._parts):
            scales = self.laws[j].scales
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
                near[-1][part.columns] = law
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

    def wiring(self) -> Wiring:
        return Wiring(self._law, self._merged, range(len(self.parameters)))

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        from fuzzylife.likelihoods.graph.observing import observe_system

        observe_system(self.families, [params[i] for i in range(len(self.parameters))], table, dims)
