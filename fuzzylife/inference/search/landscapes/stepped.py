"""One sample under a stress that changes at set times."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy import linalg

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.landscapes.base import Landscape, Supremum
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.inference.search.landscapes.standardised import Standardised
from fuzzylife.inference.search.landscapes.suprema import REMEDY, why_no_mle_of
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.layout import ENTRY, TYPICAL
from fuzzylife.likelihoods.integration.table import memberships, methods_for
from fuzzylife.likelihoods.laws.steps import stepped
from fuzzylife.likelihoods.likelihood import Laws
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.priors.defaults import DefaultPrior
from fuzzylife.typedefs import Floats


class Stepped(Landscape):
    """Cumulative exposure. The design has a row for each step."""

    def __init__(self, data: LifeData, family: Family, changes: Floats, design: Design, exact: bool) -> None:
        design.require_independent()
        on_test = stepped(family, len(changes) + 1)
        self._single = SingleSample(
            data, family, methods=methods_for(on_test.law, True, changes.tolist()), exact=exact
        )
        self._others = [i for i in range(len(family.parameters)) if i != family.scale_index]
        parameters = (*design.parameters, *(family.parameters[i] for i in self._others))
        sources: list[int | Predicted] = [Predicted(0, step[:, None]) for step in design.columns.T]
        sources += range(len(design.parameters), len(parameters))
        sources += [Predicted(0, np.array([[time]])) for time in changes]
        self.family, self.likelihood = (
            family,
            replace(
                self._single.likelihood,
                laws=Laws([on_test], LinearMap(parameters, sources)),
                parameters=parameters,
                sole_family=None,
                design=design,
                laws_under=self._laws_under,
                changes=changes,
            ),
        )
        self.thresholds = [each for each in self._single.thresholds if each.name != family.scale.name]
        self._predictor = Standardised(design, np.ones(len(changes) + 1), family.link)
        self.root = linalg.block_diag(self._predictor.root, np.eye(len(self._others)))
        self.spreads = np.append(self._predictor.sizes, self._single.spreads[self._others])

        starts, stops = np.append(0, changes)[:, None], np.append(changes, np.inf)[:, None]
        (law,), table = self._single.parts, self.likelihood.table
        typical, (first, last) = table[TYPICAL], memberships(table).cut(0)
        self._may_fail = (law.failed > 0) & (first < stops) & ((last > starts) | (first >= starts))
        spent = (np.clip(typical, starts, stops) - np.clip(table[ENTRY], starts, stops)) @ self.counts
        failures = (law.failed * (typical >= starts) * (typical < stops)) @ self.counts
        self._excess = np.log(np.where(spent > 0, spent / np.maximum(failures, 1) / law.scales.life, 1))

    def _laws_under(self, at: Design) -> Laws:
        """At a constant stress."""
        sources: list[int | Predicted] = [*range(len(at.parameters), len(self.parameters))]
        sources.insert(self.family.scale_index, Predicted(0, at.columns, self.family.link))
        return Laws([self.family], LinearMap(self.parameters, sources, per_row=True))

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        broad = self._single.starts(fixed)[-1]
        eta = self.family.to_predictor(broad[self.family.scale_index])
        return np.array(
            [
                [*self._predictor.start(eta + effect * self._excess, fixed), *broad[self._others]]
                for effect in (0, 1)
            ]
        )

    def default_priors(self) -> tuple[DefaultPrior, ...]:
        own = self._single.default_priors()
        return (
            *self._predictor.default_priors(own[self.family.scale_index], self._excess),
            *(own[i] for i in self._others),
        )

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return self._single.bounds(weights) if self.thresholds else {}

    def corners(self, name: str, weights: Floats) -> Floats:
        return self._single.corners(name, weights)

    def supremum(self, weights: Floats) -> Supremum | None:
        if (supremum := self._single.supremum(weights)) and supremum.unbeatable:
            return supremum
        seen = self._may_fail @ weights > 0
        if self._predictor.design.dependent(seen):
            empty = " or ".join(map(str, np.flatnonzero(~seen) + 1))
            return Supremum(
                math.nan, f"no unit has failed in step {empty}, so nothing bounds the life there. {REMEDY}"
            )
        return None

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        in_first_step = self._laws_under(self._predictor.design).map(params[None])[0, 0]
        return why_no_mle_of(self.family, in_first_step, fixed)
