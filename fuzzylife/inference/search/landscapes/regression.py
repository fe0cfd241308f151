"""Lifetimes whose parameters follow linear predictors."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg

from fuzzylife.inference.search.landscapes.base import Landscape, OfLaws, Supremum
from fuzzylife.inference.search.landscapes.scales import Endings
from fuzzylife.inference.search.landscapes.standardised import Standardised
from fuzzylife.inference.search.landscapes.suprema import REMEDY
from fuzzylife.likelihoods.design import SCALE, Design
from fuzzylife.likelihoods.families.base import Link, Parameter
from fuzzylife.likelihoods.likelihood import Laws
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.priors.defaults import DefaultPrior
from fuzzylife.typedefs import Floats

_MOST_EXPLAINED = 50  # rows in which to look for why a search ran off


def require_distinct(parameters: Sequence[Parameter]) -> set[str]:
    """Returns their names."""
    counts = Counter(parameter.name for parameter in parameters)
    if clashes := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"two parameters would be named {clashes[0]!r}: rename that column")
    return set(counts)


class Regression(Landscape):
    """Another model, in which some parameters are replaced by a design's coefficients.

    `inner` builds its Landscape, given for each row a number that is equal where the designs are.
    """

    def __init__(self, inner: Callable[[Any], OfLaws], design: Design) -> None:
        for own in design.by_target.values():
            own.require_independent()
        self.inner = inner(design.kinds)
        merged = design[self.inner.likelihood.first_rows]

        self.is_multimodal, self._has_formula = self.inner.is_multimodal, bool(design.targets)
        self.units = Endings(self.inner.likelihood).units  # in each distinct row
        self._scales = {law.scale_column: law for law in self.inner.parts}
        # By its place among the inner parameters, each one that is predicted.
        self._targets, self._predictors = {}, {}
        for i, parameter in enumerate(self.inner.parameters):
            is_scale = i in self._scales
            for target in {parameter.stem, *[SCALE] * is_scale} & design.by_target.keys():
                link = self._scales[i].family.link if is_scale else Link(parameter)
                self._targets[i] = target
                self._predictors[i] = Standardised(
                    merged.by_target[target], self.units, link, parameter.label
                )
        blocks = [
            self._predictors[i].parameters if i in self._predictors else (parameter,)
            for i, parameter in enumerate(self.inner.parameters)
        ]
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self._blocks = [slice(*pair) for pair in pairwise(ends)]
        parameters = tuple(parameter for block in blocks for parameter in block)
        roots = []
        for i, (parameter, size) in enumerate(zip(self.inner.parameters, self.inner.spreads, strict=True)):
            if i in self._predictors:
                in_logs = math.isfinite(parameter.lowest) and i not in self._scales
                roots.append(self._predictors[i].root / (1.0 if in_logs else size))
            else:
                roots.append(np.array([[1.0 if parameter.positive else 1 / size]]))
        self.root = linalg.block_diag(*roots)
        self.spreads = np.linalg.norm(linalg.solve_triangular(self.root, np.eye(len(self.root))), axis=1)

        names = require_distinct(parameters)
        self.thresholds = [each for each in self.inner.thresholds if each.name in names]
        self._parameters = parameters
        self.likelihood = replace(
            self.inner.likelihood,
            laws=self._laws_under(merged),
            parameters=parameters,
            sole_family=None,
            design=design,
            laws_under=self._laws_under,
        )

    def _laws_under(self, at: Design) -> Laws:
        sources: list[int | Predicted] = [block.start for block in self._blocks]
        for i, predictor in self._predictors.items():
            columns = at.by_target[self._targets[i]].columns
            sources[i] = Predicted(self._blocks[i].start, columns, predictor.link)
        return self.inner.likelihood.laws._replace(map=LinearMap(self._parameters, sources, per_row=True))

    def _excess(self, i: int) -> Floats:
        """Roughly how far each row's predictor lies above the usual, for the i-th inner parameter."""
        return self._scales[i].scales.excess if i in self._scales else np.zeros(len(self.counts))

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """The inner model's, with no effect of the covariates, and with that which least squares gives."""
        starts = []
        for inner in self.inner.starts(fixed):
            for effect in (0, 1):
                start = np.ones(len(self.parameters))
                for i, block in enumerate(self._blocks):
                    start[block] = inner[i]
                for i, predictor in self._predictors.items():
                    excess = self._excess(i) - np.average(self._excess(i), weights=self.counts)
                    eta = predictor.link.to_predictor(inner[i]) + effect * excess
                    start[self._blocks[i]] = predictor.start(eta, fixed)
                starts.append(start)
        return np.array(starts)

    def default_priors(self) -> tuple[DefaultPrior, ...]:
        predicted = [self.inner.parameters[i].name for i in self._predictors]
        inner = [
            prior.independent() if prior.dependence and prior.dependence.given in predicted else prior
            for prior in self.inner.default_priors()
        ]
        priors = [[prior] for prior in inner]
        for i, predictor in self._predictors.items():
            # A stress law's offset is measured from its reference already. A formula's is in any unit.
            usual = np.average(predictor.design.offset, weights=self.units) if self._has_formula else 0.0
            reach = 2.0 if i in self._scales else 1.0
            priors[i] = predictor.default_priors(inner[i], self._excess(i), reach, float(usual))
            if i in self._scales and predictor.design.is_separate:
                priors[i] = [self._of_level(i, j, prior, inner[i]) for j, prior in enumerate(priors[i])]
        return tuple(prior for block in priors for prior in block)

    def _of_level(self, i: int, level: int, prior: DefaultPrior, of_all: DefaultPrior) -> DefaultPrior:
        """A separate scale's prior, moved for its own level's censoring in place of the whole sample's."""
        law, rows = self._scales[i], self._predictors[i].design.matrix[:, level] != 0
        hazard = law.scales.hazard_among(rows, float((self.counts * law.failed)[rows].sum()))
        own = self.inner.priors_of(law, law.scales.exposure._replace(hazard=hazard))[law.family.scale_index]
        return own._replace(centre=prior.centre + own.centre - of_all.centre)

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return {each.name: self.inner.bounds(weights)[each.name] for each in self.thresholds}

    def corners(self, name: str, weights: Floats) -> Floats:
        return self.inner.corners(name, weights)

    def supremum(self, weights: Floats) -> Supremum | None:
        if (supremum := self.inner.supremum(weights)) and supremum.unbeatable:
            return supremum
        for i, predictor in self._predictors.items():
            law = next(
                law for law in reversed(self.inner.parts) if law.scale_column - law.family.scale_index <= i
            )
            if predictor.design.dependent(failed := law.failed * weights > 0):
                reason = self._unbounded(predictor.design, failed, self.inner.parameters[i].label)
                return Supremum(
                    math.nan, f"{reason}. Merge levels, or fix a coefficient with fixed=. {REMEDY}"
                )
        return None

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        each = self.likelihood.laws.map(params[None])[0]
        reasons = {
            self.inner.why_no_mle(own, fixed) for own in each[:: math.ceil(len(each) / _MOST_EXPLAINED)]
        }
        reason = min(filter(None, reasons), default=None)
        return f"at some values of the covariates, {reason}" if reason and None in reasons else reason

    def _unbounded(self, design: Design, failed: Any, cause: Any) -> str:
        """Why the failures leave some coefficients free."""
        dependent = design.dependent(failed)
        names = ", ".join(dict.fromkeys(x for name, others in dependent for x in (*others, name)))
        of_cause = f" of cause {cause}" if cause else ""
        if not (levels := design.levels_missing_from(failed)):
            return f"the failures{of_cause} do not bound {names}, as when all are at one value of a covariate"
        # At the reference level, every other level's coefficient is free too, and none of them is to blame.
        what = "the life there" if any(others for _, others in dependent) else names
        return (
            f"no unit with {', or '.join(levels)} has failed{of_cause}, so the failures do not bound {what}"
        )
