"""A regression in which some coefficients vary between groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.errors import DataError
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.landscapes.regression import Regression, require_distinct
from fuzzylife.inference.search.landscapes.standardised import Standardised
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.groups import Correlations, NormalEffects, Pooling
from fuzzylife.likelihoods.likelihood import Laws
from fuzzylife.likelihoods.parameter_map import AS_IT_IS, Effect, LinearMap, Predicted
from fuzzylife.priors.defaults import DefaultPrior
from fuzzylife.typedefs import Floats

_BETWEEN = 0.6  # the default scale of a standard deviation, as a share of its parameter's own prior's
_FAR = 10.0  # standard deviations of a covariate, between its mean and 0
_LIKE_LKJ = 0.7  # a normal of this width within ±1 has the variance of a correlation of three under LKJ(1)


class GroupTerm(NamedTuple):
    """What is known of a term such as `(1 + age | patient)`, besides its rows."""

    target: str  # as in a Design
    group: str
    labels: Sequence[Any]  # of its levels
    prefix: str  # of its parameters' names
    coefficients: list[str]  # empty for the intercept
    is_correlated: bool
    is_quoted: bool = False  # whether another parameter has the prefix for its name

    def name(self, *coefficients: int, suffix: str = "") -> str:
        """Such as patient, patient_age, patient_sd and patient_age_cor."""
        name = "_".join(filter(None, [self.prefix, *(self.coefficients[k] for k in coefficients), suffix]))
        return f"`{name}`" if self.is_quoted and name == self.prefix else name


class _Entry(NamedTuple):
    parameter: Parameter
    default: DefaultPrior
    start: float = 0.0
    spread: float = 1.0


class Multilevel(Landscape):
    """Each term's effects follow the coefficients of its parameter. Their spreads and correlations come last.

    `common` is the regression with no difference between the groups. Its design has the terms' rows.
    """

    def __init__(self, common: Regression, terms: Sequence[GroupTerm]) -> None:
        self.common, self._terms, design = common, terms, common.likelihood.design
        assert design is not None
        merged, defaults = design[common.likelihood.first_rows], common.default_priors()
        self._entries: list[_Entry] = []
        self.doubts: list[str] = []
        self.places: list[int] = []  # of the common parameters
        # For each term in each parameter that it moves: that parameter, the term, and its effects' places.
        self._uses: list[tuple[int, int, Any]] = []
        for i, block in enumerate(common._blocks):
            for k in range(block.start, block.stop):
                self.places.append(self._add(common.parameters[k], defaults[k], spread=common.spreads[k]))
            own = [k for k, term in enumerate(terms) if term.target == common._targets.get(i)]
            self._uses += [(i, k, self._add_effects(terms[k], i)) for k in own]
        effects = [self._with_spreads(*use, merged) for use in self._uses]
        derived = [
            self._with_correlations(own, terms[k], i)
            for own, (i, k, _) in zip(effects, self._uses, strict=True)
            if len(own.partials) > 1
        ]

        parameters = tuple(entry.parameter for entry in self._entries)
        keys = [
            ((each.target, sorted(each.group.split(":")), own), each.name(k))
            for each in terms
            for k, own in enumerate(each.coefficients)
        ]
        if twice := [name for key, name in keys if [other for other, _ in keys].count(key) > 1]:
            raise ValueError(
                f"the model has the term twice that gives {twice[0]}: leave one out. A slope with no "
                "intercept is (0 + x | lot)"
            )
        require_distinct(parameters)
        self.spreads, self.thresholds = np.array([each.spread for each in self._entries]), common.thresholds
        self._map = LinearMap(parameters, [], per_row=True)
        levels = {term.group: rows.levels for term, rows in zip(terms, design.varying, strict=True)}
        self.likelihood = replace(
            common.likelihood,
            laws=self._laws_under(merged),
            parameters=parameters,
            laws_under=self._laws_under,
            derived=derived,
            groups=Pooling(effects, levels),
        )

    def _add(self, parameter: Parameter, default: DefaultPrior, start: float = 0, spread: float = 1) -> int:
        self._entries.append(_Entry(parameter, default, start, spread))
        return len(self._entries) - 1

    def _of_cause(self, parameter: Parameter, i: int) -> Parameter:
        """As the i-th of the law's parameters has it."""
        cause = self.common.inner.parameters[i].label
        return parameter if cause is None else parameter.along("cause", cause)

    def _add_effects(self, term: GroupTerm, i: int) -> Any:
        unused, dim, places = DefaultPrior(0, 1), f"{term.group}_level", []
        for k in range(len(term.coefficients)):
            own = Parameter(self._of_cause(Parameter(term.name(k)), i).name, positive=False)
            places.append([self._add(own.along(dim, label), unused) for label in term.labels])
        return np.array(places)

    def _with_spreads(self, i: int, k: int, places: Any, merged: Design) -> NormalEffects:
        term, matrix, size = self._terms[k], merged.varying[k].matrix, len(places)
        columns = Design(tuple(Parameter(term.name(j)) for j in range(size)), matrix, np.zeros(len(matrix)))
        if dependent := columns.dependent():
            raise DataError(
                f"the column for {dependent[0][0]} is 0, or is collinear with the others of its term: "
                "leave it out"
            )
        sizes = (
            Standardised(columns, self.common.units, AS_IT_IS).sizes if any(term.coefficients) else np.ones(1)
        )
        usual = _BETWEEN * self.common.inner.default_priors()[i].spread
        if "" in term.coefficients and sizes[term.coefficients.index("")] > _FAR:
            self.doubts.append(
                f"{term.name(suffix='sd')} is the spread between groups where the term's covariates are 0, "
                "which is far from these units, and the priors then decide the slopes' spread: centre them, "
                f"as with (center(x) | {term.group})"
            )
        # As for a coefficient, each may move the predictor so far. An intercept's alone has just that width.
        sds = [
            self._add(
                self._of_cause(Parameter(term.name(j, suffix="sd")), i),
                DefaultPrior(0.0, usual * sizes[j], lower=0.0),
                start=usual / 2 / np.sqrt(np.mean(matrix[:, j] ** 2)),
            )
            for j in range(size)
        ]
        partials = {}
        for j, later in combinations(range(size), 2) if term.is_correlated else ():
            others = size - 2 - j  # with none, LKJ(1) is uniform
            default = DefaultPrior(0.0, _LIKE_LKJ / math.sqrt(others) if others else math.inf, lower=-1.0)
            name = term.name(j, later, suffix="partial_cor" if j else "cor")
            partials[later, j] = self._add(self._of_cause(_correlation(name), i), default)
        return NormalEffects(term.group, places, sds, partials)

    def _with_correlations(self, effects: NormalEffects, term: GroupTerm, i: int) -> Correlations:
        pairs = [pair for pair in effects.partials if pair[1]]
        names = (term.name(j, later, suffix="cor") for later, j in pairs)
        places = [self._add(self._of_cause(_correlation(name), i), DefaultPrior(0, 1)) for name in names]
        return Correlations(effects, pairs, places)

    def _laws_under(self, at: Design) -> Laws:
        laws, sources = self.common._laws_under(at), list[int | Predicted]()
        assert isinstance(laws.map, LinearMap)
        for i, source in enumerate(laws.map.sources):
            effects = [
                Effect(own[levels.clip(0)], column * (levels >= 0))
                for levels, matrix, places in ((*at.varying[k], x) for j, k, x in self._uses if j == i)
                for own, column in zip(places, matrix.T, strict=True)
            ]
            sources.append(
                self.places[source]
                if isinstance(source, int)
                else source._replace(first=self.places[source.first], effects=effects)
            )
        return laws._replace(map=self._map.with_sources(sources))

    def with_common(self, params: Floats) -> Floats:
        """Sets of all the parameters, with no effects, from sets of the common ones."""
        sets = np.tile([entry.start for entry in self._entries], (len(params), 1)).astype(float)
        sets[:, self.places] = params
        return sets

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return self.with_common(self.common.starts(fixed))

    def default_priors(self) -> tuple[DefaultPrior, ...]:
        return tuple(entry.default for entry in self._entries)

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return self.common.bounds(weights)

    def why_no_peak(self, flat: bool) -> str:
        return "cannot pool groups: use sample(), or put the group in the formula as a category"


def _correlation(name: str) -> Parameter:
    return Parameter(name, positive=False, floor=-1.0, ceiling=1.0)
