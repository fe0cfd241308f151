"""A sample's likelihood: a law, a table of the data, and a map from the model's parameters to the law's.

That is its one statement. The totals below, the compiled sampler and `build()` all follow it.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.likelihoods.compiler.machine import Evaluator
from fuzzylife.likelihoods.components import Components
from fuzzylife.likelihoods.derived import Derived
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.likelihoods.groups import Groups, Pooling
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import CANDIDATE_CAUSES, COUNT, TYPICAL
from fuzzylife.likelihoods.integration.stopping.plan import plan_for, require_one_law
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.parameter_map import ParameterMap
from fuzzylife.typedefs import Flags, Floats, Indices

_MOST_CELLS = 2_000_000  # sets × rows, whose gradients are held at once
_CACHED_CELLS = 130_000  # and whose terms stay in the processor's cache, which halves their cost


class Laws(NamedTuple):
    """Each row's lifetime: one family, or one for each of some causes in series."""

    families: Sequence[Family]
    map: ParameterMap
    causes: Sequence[Hashable] = ()
    renewed: Callable[[Floats], Floats] | None = None  # as a Design's

    def values(self, params: Floats) -> Floats:
        """The law's parameters: (sets, rows, its parameters)."""
        return self.map(self.renewed(params) if self.renewed else params)

    @property
    def law(self) -> Law:
        laws = tuple(family.law for family in self.families)
        return series(laws) if self.causes else laws[0]

    @property
    def columns(self) -> list[slice]:
        """Where each family's parameters lie among the law's."""
        ends = np.cumsum([0, *(len(family.parameters) for family in self.families)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    def require_valid(self, params: Floats, whose: str) -> None:
        """Refuse sets that take one of the law's own parameters out of its range, in any row."""
        is_valid, wrong = Evaluator([self.law.valid], self.law.parameters), 0
        size = max(_MOST_CELLS // self.map(params[:1]).size, 1)
        for first in range(0, len(params), size):
            values = self.values(params[first : first + size])
            wrong += int((is_valid(*values.T)[0] == 0).any(axis=0).sum())
        if wrong:
            share = f"{wrong} of the {len(params)} sets of " * (len(params) > 1)
            raise ValueError(
                f"there is no law under {share}{whose} parameters: one of the law's own is out of its range "
                "here, as a scale below 0 is. A link such as exp() would keep it within"
            )


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Over distinct rows. `params` is (sets, parameters), and `weights` take the place of `counts`.

    Gradients are in each real parameter and each positive one's log.
    """

    data: LifeData
    table: Floats  # the integrator's, of the distinct rows
    distinct_row: Indices  # for each row of the data, its column in the table
    laws: Laws  # of the distinct rows
    parameters: tuple[Parameter, ...]
    families: Sequence[Family]  # as the user named them: one for each cause or component
    sole_family: Family | None = None  # if the parameters are just that family's
    stopped: bool = False  # whether it is the exact one of the data's scheme, whose terms are not independent
    design: Design | None = None  # with a row for each row of the data, or for each step
    laws_under: Callable[[Design], Laws] | None = None  # the conditions of a design's rows
    changes: Floats = field(default_factory=lambda: np.empty(0))  # the times at which a new step starts
    derived: Sequence[Derived] = ()
    groups: Groups | None = None
    components: Components | None = None  # a mixture's
    quick_totals: Callable[[Floats, Floats], Floats] | None = None  # the same as `totals`, by a shorter way

    @property
    def counts(self) -> Floats:
        """The units in each distinct row."""
        return self.table[COUNT]

    @property
    def typical_times(self) -> Floats:
        return self.table[TYPICAL]

    @property
    def first_rows(self) -> Indices:
        """For each distinct row, the first such row of the data."""
        return np.unique(self.distinct_row, return_index=True)[1]

    @property
    def causes(self) -> Sequence[Hashable]:
        return self.laws.causes

    @property
    def candidate_causes(self) -> Floats:
        """Each cause's weight in each distinct row: (causes, rows). A survivor's are 0."""
        return self.table[CANDIDATE_CAUSES : CANDIDATE_CAUSES + len(self.causes)]

    @property
    def pooling(self) -> Pooling | None:
        """The groups of a multilevel formula."""
        return self.groups if isinstance(self.groups, Pooling) else None

    @cached_property
    def pooled(self) -> set[str]:
        """The names of their effects."""
        return {self.parameters[i].name for i in self.pooling.effects} if self.pooling else set()

    @cached_property
    def plan(self) -> Floats:
        """The scheme, as the integrator takes it for the exact likelihood; empty for the published one."""
        if not self.stopped:
            return np.empty(0)
        require_one_law(self.data, self.kinds)
        return plan_for(self.data, self.table, self.distinct_row)

    @property
    def kinds(self) -> Indices | None:
        """For each row of the data, a number that is equal only where the laws are; None if all share one."""
        if not self.laws.map.per_row:
            return None
        return self.design.kinds if self.design else self.distinct_row

    def laws_at(self, at: Design | None) -> Laws:
        """Under a design's conditions; or, with none, those of the test itself."""
        return self.laws_under(at)._replace(renewed=at.renewed) if at and self.laws_under else self.laws

    def rows_under(self, at: Design) -> Flags:
        """Which rows of the data were under the conditions of a design's one row all their life."""
        if self.design is None or not self.laws.map.per_row:
            return np.zeros(len(self.data), bool)
        return np.isclose(self.design.settings, at.settings, 1e-12, 1e-12).all(axis=0)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        """The log-likelihood and its gradient: (sets, 1 + parameters)."""
        if self.quick_totals:
            return self.quick_totals(params, weights)
        mapping, size = self.laws.map, max(_CACHED_CELLS // len(self.counts), 1)
        if mapping.per_row and len(params) > size:
            weights = np.broadcast_to(weights, (len(params), len(self.counts)))
            chunks = (slice(first, first + size) for first in range(0, len(params), size))
            return np.vstack([self.totals(params[own], weights[own]) for own in chunks])
        values = mapping(params)
        if self.stopped:
            terms = self._stopped_terms(values, weights)
            terms = terms if mapping.per_row else terms.sum(axis=2, keepdims=True)
        elif mapping.per_row:
            terms = _weighted(self._law_terms(values), weights)
        else:
            terms = self._integrator.totals(self.table, values, weights)[..., None]
        return mapping.pull_back(terms, params, values, summed=True)[..., 0]

    def unit_terms(self, params: Floats) -> Floats:
        """One unit's term and gradient in each distinct row: (sets, 1 + parameters, distinct rows)."""
        values = self.laws.map(params)
        return self.laws.map.pull_back(self._law_terms(values), params, values)

    def unit_values(self, params: Floats, rows: Any = slice(None)) -> Floats:
        """The same with no gradient, in some of the distinct rows: (sets, rows)."""
        size = max(min(_MOST_CELLS // len(self.counts), 100), 1)
        chunks = (self.laws.map(params[first : first + size]) for first in range(0, len(params), size))
        return np.concatenate([self._law_terms(values)[:, 0, rows].copy() for values in chunks])

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        """The terms that units of these distinct rows would have at exact `times`, (sets, units), if watched
        from new: (sets, 1 + parameters, units)."""
        values = (mapping := self.laws.map.of_rows(rows))(params)
        own = values if mapping.per_row else values[:, 0]
        if not self.causes:
            return mapping.pull_back(self._integrator.crisp_terms(times, failed, own), params, values)
        # Every cause's survival, times the sum of the hazards of those that the failure may be of.
        parts = list(zip(self.laws.families, self.laws.columns, strict=True))
        survivals, densities = (
            [Integrator(family.law).crisp_terms(times, flags, own[..., columns]) for family, columns in parts]
            for flags in (False, failed)
        )
        weights = self.candidate_causes[:, None, rows] * failed
        with np.errstate(all="ignore"):
            hazards = np.array([f[:, 0] - s[:, 0] for f, s in zip(densities, survivals, strict=True)])
            hazards = np.where(weights > 0, hazards + np.log(weights), -np.inf)
            total = np.where(failed, np.logaddexp.reduce(hazards), 0)
            gradients = [
                s[:, 1:] + np.where(share > 0, share * (f - s)[:, 1:], 0)
                for f, s, share in zip(densities, survivals, np.exp(hazards - total)[:, :, None], strict=True)
            ]
        terms = np.concatenate([sum((s[:, :1] for s in survivals), total[:, None]), *gradients], axis=1)
        return mapping.pull_back(terms, params, values)

    def log_survival(self, rows: Any, times: Floats, params: Floats) -> Floats:
        """Of units of these distinct rows, at `times`: (sets, units)."""
        values = (mapping := self.laws.map.of_rows(rows))(params)
        own = values if mapping.per_row else values[:, 0]
        parts = zip(self.laws.families, self.laws.columns, strict=True)
        return np.sum(
            [Integrator(each.law).crisp_terms(times, False, own[..., k])[:, 0] for each, k in parts], axis=0
        )

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(self.laws.law)

    def _law_terms(self, values: Floats) -> Floats:
        """`unit_terms` in the law's own parameters."""
        if self.stopped:
            terms = self._stopped_terms(values, self.counts)
        else:
            integrate = self._integrator.rows_each if self.laws.map.per_row else self._integrator.rows
            terms = integrate(self.table, values)
        return np.divide(terms, self.counts, out=terms)

    def _stopped_terms(self, values: Floats, weights: Floats) -> Floats:
        """Times the weights. A survivor's depends on who else is there, so each set makes a table."""
        if weights.ndim > 1:
            each = zip(values, np.broadcast_to(weights, (len(values), len(self.counts))), strict=True)
            return np.vstack([self._stopped_terms(one[None], own) for one, own in each])
        table = self.table.copy()
        table[COUNT] = weights
        with np.errstate(invalid="ignore"):
            terms = self._integrator.rows_when_stopped(table, values, self.plan, self.laws.map.per_row)
        return np.where(weights > 0, terms, 0)


def _weighted(terms: Floats, weights: Floats) -> Floats:
    """In place, as fresh memory for large terms costs more than the arithmetic."""
    if not (weights > 0).all():  # an absent row's term may be infinite
        np.copyto(terms, 0, where=~(weights[..., None, :] > 0))
    return np.multiply(terms, weights[..., None, :], out=terms)
