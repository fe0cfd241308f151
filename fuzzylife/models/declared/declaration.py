"""What a model's `lifetime` declares: its likelihood, its prior, and where a search may start."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.initial_point import make_initial_point_fn
from scipy import linalg

from fuzzylife.data.causes import causes_of, possible_causes
from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.bayes.pymc_model import table_by
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.likelihoods.graph.distribution import Fuzzy, each_cause
from fuzzylife.likelihoods.graph.stored import for_data
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.models.declared.graph_map import GraphMap, LawGraph
from fuzzylife.models.declared.groups import DeclaredGroups
from fuzzylife.models.declared.inputs import free_name
from fuzzylife.models.declared.inspection import (
    family_and_parameters,
    non_centred,
    on_its_line,
    require_exchangeable,
    require_own_level,
    require_row_by_row,
    require_sound_variables,
    require_whole_mass,
    trials,
)
from fuzzylife.models.declared.prior import DeclaredPrior
from fuzzylife.models.declared.starts import Exposures, start_for
from fuzzylife.models.declared.trace import trace
from fuzzylife.models.declared.variables import Block, Variables, reached
from fuzzylife.models.model import Model
from fuzzylife.priors.base import Prior, Written
from fuzzylife.priors.choice import Priors, fixed_values, flat_prior, is_flat
from fuzzylife.priors.pymc_prior import name_of
from fuzzylife.typedefs import Floats


class Declaration(Landscape):
    def __init__(
        self, model: Model, data: LifeData, priors: Priors | None, fixed: Mapping[str, Any] | None
    ) -> None:
        """`model` is a copy that nothing else holds. Priors and knots follow its own data."""
        if priors is not None and not isinstance(priors, Mapping):
            raise TypeError(f"priors must be a dict by variable name, not {priors!r}")
        self._model, self._method = model, f"{type(model).__name__}.lifetime()"
        self._given = {
            name: prior for name, prior in (priors or {}).items() if not isinstance(prior, Written)
        }
        with pytensor.config.change_flags(floatX="float64", mode="FAST_COMPILE"):
            self._graph, self.x, lives, _ = trace(model, data, self._given, {})
            self._variables = variables = Variables(self._graph, self.x)
            parts = [family_and_parameters(dist, len(data), self._method) for dist in each_cause(lives)]
            families, self._tensors = [family for family, _ in parts], [x for _, own in parts for x in own]
            require_sound_variables(self._graph, variables, self._tensors, self._method)
            point = make_initial_point_fn(model=self._graph, jitter_rvs=set(), return_transformed=False)(0)
        self.fixed = fixed_values(variables.parameters, variables.derived, fixed)
        if both := [name for name in self._given if name in (fixed or ()) or name in self.fixed]:
            raise ValueError(f"{both[0]} is fixed and has a prior: give one or the other")
        self.written_prior = self._prior = DeclaredPrior(self._graph, variables, self.fixed)
        self._centre = variables.joined([point[each.name][None] for each in variables.free])[0]
        self._law_graph = LawGraph(variables, self.x, self._prior, self._tensors, families)
        self._checked_groups: set[tuple[str, ...]] = set()
        self.likelihood = self._likelihood_of(
            data, families, causes_of(data, lives) if isinstance(lives, Mapping) else []
        )

    def _likelihood_of(self, data: LifeData, families: list[Family], causes: list[Hashable]) -> Likelihood:
        design = self.x._design(data.covariates) if self.x._inputs else None
        laws = Laws(families, GraphMap(self._law_graph, design.matrix if design else None), causes)
        near, far = trials(self._variables, self._centre), trials(self._variables, self._centre, far=True)
        require_row_by_row(laws.map, len(data), near, self._method)
        of_two_rows = laws.map.of_rows([0, -1])
        for k, own in enumerate(laws.columns):
            families[k] = on_its_line(families[k], of_two_rows(far)[..., own])
            require_whole_mass(families[k], of_two_rows(near)[..., own], self._method)
        laws = laws._replace(families=families)
        candidates = possible_causes(data, causes) if causes else None
        methods = methods_for(laws.law, not design)
        table, rows = merge(data, candidates, design.kinds if design else None, methods)
        of_own_level = functools.partial(require_own_level, self._law_graph, data, self._centre)
        return Likelihood(
            data,
            table,
            rows,
            laws._replace(map=laws.map.of_rows(np.unique(rows, return_index=True)[1])),
            self._with_spreads([each for family in families for each in family.parameters]),
            laws.families,
            design=design,
            laws_under=self._laws_under,
            derived=self._variables.derived,
            groups=DeclaredGroups(self._prior, self.x._levels(design), of_own_level)
            if design and self.x._groups
            else None,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process declares it again."""
        return _declared_again, (self._model, self.likelihood.data, self._given, self.fixed, self._signature)

    @functools.cached_property
    def _signature(self) -> tuple[str, Floats]:
        """The law's formulas; and its parameters, the deterministic ones and the prior at some trials."""
        sets, laws = trials(self._variables, self._centre), self.likelihood.laws
        with np.errstate(all="ignore"):
            numbers = np.column_stack([sets, laws.map(sets).sum(axis=1), self._prior.log_density(sets)[0]])
        return laws.law.fingerprint, numbers

    def _require_unchanged(self) -> None:
        """Before `lifetime` is run again. Predictions keep to what it declared the first time."""
        declare, arguments = self.__reduce__()
        declare(*arguments)

    @property
    def priors(self) -> dict[str, Prior]:
        """By variable."""
        return {each.name: self._prior_of(each) for each in self._prior.free}

    def target(self) -> LogPosterior:
        held = {
            *self.fixed,
            *(self.parameters[i].name for each in self._variables.derived for i in each.places),
        }
        priors = {
            parameter.name: prior if is_flat(prior) else Written(str(prior))
            for each, prior in zip(self._prior.free, self.priors.values(), strict=True)
            for parameter in self.parameters[each.places]
            if parameter.name not in held
        }
        return LogPosterior(self, priors, self.fixed)

    def remade(self, data: LifeData, priors: Priors | None) -> "Declaration":
        self._require_unchanged()
        return Declaration(self._model, data, self._given if priors is None else priors, self.fixed)

    def build(self, by: str) -> Any:
        self._require_unchanged()
        values = np.array([self.fixed.get(each.name, np.nan) for each in self.parameters])
        for each in self._variables.derived:
            if isinstance(each, Remainder):
                values[each.places] = each.of(values)
        fixed = {
            each.name: each.of(values)
            for each in self._variables.free
            if not np.isnan(values[each.places]).all()
        }
        graph, _, lives, row = trace(self._model, self.likelihood.data, self._given, fixed, by)
        with graph:
            times = pm.Data(free_name("times"), for_data(table_by(self.likelihood, by)))
            Fuzzy("lifetime", lives, observed=times, dims=row)
        return graph

    def why_no_peak(self, flat: bool) -> str:
        if (reason := self._prior.why_no_peak(flat)) or not self._non_centred:
            return reason
        spread, effects = self._non_centred[0]
        return (
            f"means nothing here, as {spread} is the spread of the effects {effects}: use sample(), or "
            f"fix {spread} with fixed="
        )

    @functools.cached_property
    def _non_centred(self) -> list[tuple[str, str]]:
        params = trials(self._variables, self._centre)[-1]
        return list(non_centred(self.likelihood, self._prior.free, params))

    @property
    def effects(self) -> list[int]:
        """A group's variable is one if it has a free parent, or stands in a product with a free spread."""
        scaled = {effects for _, effects in self._non_centred}
        return [
            i
            for each in self._prior.along(self.x._groups)
            if each.name in scaled or self._prior.parents.get(each.name)
            for i in range(each.places.start, each.places.stop)
        ]

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return self._start[None]

    @functools.cached_property
    def _start(self) -> Floats:
        return start_for(self.target(), self._centre, self._method)

    @functools.cached_property
    def root(self) -> Floats:  # type: ignore[override]
        return Exposures(self.likelihood).root(self._start)

    @functools.cached_property
    def spreads(self) -> Floats:  # type: ignore[override]
        return np.linalg.norm(linalg.solve_triangular(self.root, np.eye(len(self.root))), axis=1)

    def _with_spreads(self, of_law: list[Parameter]) -> tuple[Parameter, ...]:
        """The model's parameters. One says how far lifetimes scatter if it sets only such of the law's."""
        others = [tensor for tensor, each in zip(self._tensors, of_law, strict=True) if not each.sets_spread]
        spreads = reached(self._tensors, self._variables.stand_ins) - reached(
            others, self._variables.stand_ins
        )
        places = [
            each.places.start for each in self._variables.free if each.tensor in spreads and not each.shape
        ]
        return tuple(
            each._replace(sets_spread=i in places and each.positive)
            for i, each in enumerate(self._variables.parameters)
        )

    def _laws_under(self, at: Design) -> Laws:
        if at.new_groups and at.new_groups not in self._checked_groups:
            require_exchangeable(self._law_graph, self.likelihood.data, at.new_groups, self._centre)
            self._checked_groups.add(at.new_groups)
        return self.likelihood.laws._replace(map=GraphMap(self._law_graph, at.matrix))

    def _prior_of(self, block: Block) -> Prior:
        if isinstance(given := self._graph.given.get(block.name), Prior):
            return given
        if isinstance(block.tensor.owner.op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
            return flat_prior(self.parameters[block.places.start])
        parents = " and ".join(each.name for each in self._variables.parents(block))
        return Written(name_of(block.tensor) + f", given {parents}" * bool(parents))


def _declared_again(
    model: Model, data: LifeData, priors: Priors, fixed: Mapping[str, float], signature: tuple[str, Floats]
) -> Declaration:
    again = Declaration(model, data, priors, fixed)
    (law, now), (law_then, then) = again._signature, signature
    if law != law_then or now.shape != then.shape or not np.allclose(now, then, 1e-9, 0, equal_nan=True):
        raise ValueError(
            f"{again._method} now declares another model than when this one was made, as it would if it read "
            "a global that has changed, or drew random numbers. Make the model again, or keep those on self"
        )
    return again
