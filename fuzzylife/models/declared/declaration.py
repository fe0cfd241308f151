"""What a model's `lifetime` declares: its likelihood, its prior, and where a search may start."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.initial_point import make_initial_point_fn
from pymc.pytensorf import rvs_in_graph
from scipy import linalg

from fuzzylife.data.causes import causes_of, possible_causes
from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.pymc_model import shape_of, table_by
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.likelihoods.families.own import family_around
from fuzzylife.likelihoods.graph.densities import law_and_parameters
from fuzzylife.likelihoods.graph.distribution import Fuzzy, each_cause
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.graph.stored import for_data
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.models.declared.graph_map import GraphMap, LawGraph
from fuzzylife.models.declared.inputs import free_name
from fuzzylife.models.declared.prior import DeclaredPrior
from fuzzylife.models.declared.starts import Exposures
from fuzzylife.models.declared.trace import trace
from fuzzylife.models.declared.variables import Block, Variables, reached
from fuzzylife.models.model import Model
from fuzzylife.priors.base import Prior, Written
from fuzzylife.priors.choice import Priors, fixed_values, flat_prior, is_flat
from fuzzylife.priors.pymc_prior import name_of
from fuzzylife.typedefs import Floats

_TRIALS, _PRIOR_DRAWS = 8, 200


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
            if not variables.free:
                raise ValueError(f"{self._method} declares no variable, such as pm.Gamma('shape', 2, 1)")
            point = make_initial_point_fn(model=self._graph, jitter_rvs=set(), return_transformed=False)(0)
            families, tensors = zip(
                *(self._family_of(dist, len(data)) for dist in each_cause(lives)), strict=True
            )
        self._tensors = [tensor for own in tensors for tensor in own]
        self._require_used()
        self.fixed = fixed_values(variables.parameters, variables.derived, fixed)
        if both := [name for name in self._given if name in (fixed or ()) or name in self.fixed]:
            raise ValueError(f"{both[0]} is fixed and has a prior: give one or the other")
        self.written_prior = self._prior = DeclaredPrior(self._graph, variables, self.fixed)
        self._centre = np.zeros(len(variables.parameters))
        for each in variables.free:
            self._centre[each.places] = np.ravel(point[each.name])
        self._centre = self._completed(self._centre[None])[0]

        parameters = [each for family in families for each in family.parameters]
        logged = np.array([each.positive for each in parameters])
        self._law_graph = LawGraph(variables, self.x, self._prior, self._tensors, logged)
        design = self.x._design(data.covariates) if self.x._inputs else None
        values = self._row_by_row(design, len(data)).reshape(-1, len(parameters))
        causes = causes_of(data, lives) if isinstance(lives, Mapping) else ()
        laws = Laws(families, GraphMap(self._law_graph, None if design is None else design.matrix), causes)
        self._laws = laws._replace(
            families=[
                _on_its_line(each, values[:, own]) for each, own in zip(families, laws.columns, strict=True)
            ]
        )
        table, rows = merge(
            data,
            possible_causes(data, causes) if causes else None,
            None if design is None else design.kinds,
            methods_for(laws.law, shared=design is None),
        )
        self.likelihood = Likelihood(
            data,
            table,
            rows,
            self._laws._replace(map=laws.map.of_rows(np.unique(rows, return_index=True)[1])),
            self._with_spreads(parameters),
            self._laws.families,
            design=design,
            laws_under=self._laws_under,
            derived=variables.derived,
        )
        self._checked_groups: set[tuple[str, ...]] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process declares it again."""
        return Declaration, (self._model, self.likelihood.data, self._given, self.fixed)

    @property
    def priors(self) -> dict[str, Prior]:
        """By variable."""
        return {each.name: self._prior_of(each) for each in self._prior.free}

    def target(self) -> LogPosterior:
        names = [each.name for each in self.parameters]
        priors = {
            names[i]: prior if is_flat(prior := self.priors[each.name]) else Written(str(prior))
            for each in self._prior.free
            for i in range(each.places.start, each.places.stop)
            if i in self._free
        }
        return LogPosterior(self, priors, self.fixed)

    def remade(self, data: LifeData, priors: Priors | None) -> "Declaration":
        return Declaration(self._model, data, self._given if priors is None else priors, self.fixed)

    def build(self, by: str) -> Any:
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

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        return self._starts

    @functools.cached_property
    def root(self) -> Floats:  # type: ignore[override]
        return self._exposures.root(self._starts[0])

    @functools.cached_property
    def spreads(self) -> Floats:  # type: ignore[override]
        return np.linalg.norm(linalg.solve_triangular(self.root, np.eye(len(self.root))), axis=1)

    @functools.cached_property
    def _free(self) -> list[int]:
        derived = {i for each in self._variables.derived for i in each.places}
        return [
            i for i, each in enumerate(self.parameters) if each.name not in self.fixed and i not in derived
        ]

    @functools.cached_property
    def _exposures(self) -> Exposures:
        return Exposures(self.likelihood, self._free)

    @functools.cached_property
    def _starts(self) -> Floats:
        """The priors' centre, moved as little as the data allow. If some row is impossible there, as beyond a
        threshold, the likeliest of some draws from the priors takes its place."""
        starts = np.array([self._exposures.nearest_plausible(self._centre), self._centre])
        if not np.isfinite(heights := self._heights(starts)).any():
            with contextlib.suppress(ValueError):  # that nothing can be drawn
                sets = np.tile(self._centre, (_PRIOR_DRAWS, 1))
                starts = self._completed(self._prior.drawn(sets, np.random.default_rng(0)))
                heights = self._heights(starts)
        if not np.isfinite(heights).any():
            row = np.argmin(
                np.isfinite(self.likelihood.unit_values(self._centre[None])[0])[self.likelihood.distinct_row]
            )
            raise NoEstimateError(
                f"row {row_labels(self.likelihood.data)[int(row)]} is impossible under the law of "
                f"{self._method}, at the priors' centre and wherever else was tried. Check that the law's "
                "parameters are in range, or give the variables an initval= at which the row is possible"
            )
        return starts[[heights.argmax()]]

    def _heights(self, sets: Floats) -> Floats:
        with np.errstate(all="ignore"):
            heights = self.likelihood.unit_values(sets) @ self.counts
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _completed(self, sets: Floats) -> Floats:
        parameters = self._variables.parameters
        sets = np.where(
            [each.name in self.fixed for each in parameters],
            [self.fixed.get(each.name, 0) for each in parameters],
            sets,
        )
        for each in self._variables.derived:
            sets[:, each.places] = each.of(sets)
        return sets

    @functools.cached_property
    def _trials(self) -> Floats:
        """Sets about the priors' centre in which, unlike there, no two parameters are alike."""
        noise = np.random.default_rng(0).uniform(-1, 1, (_TRIALS, len(self._centre)))
        noise *= np.geomspace(1e-6, 0.3, _TRIALS)[:, None]
        return self._centre * (1 + noise) + noise * (self._centre == 0)

    def _family_of(self, dist: Any, rows: int) -> tuple[Family, Sequence[Any]]:
        if dist.ndim > 1 or shape_of(dist) not in ((), (1,), (rows,)):
            raise ValueError(
                f"{self._method} returned a law of the shape {shape_of(dist)}, not one law, or one for "
                f"each of the {rows} rows. A pm.CustomDist that takes a vector needs signature='(k)->()'"
            )
        if known := family_of(dist):
            return known
        law, tensors = law_and_parameters(dist, rows)
        return family_around(name_of(dist), law, True), tensors

    def _require_used(self) -> None:
        """Every variable must count for something, and everything random must be a variable."""
        graph, variables = self._graph, self._variables
        if rvs_in_graph(variables.cut(self._tensors)):
            raise TypeError(
                f"in {self._method}, the law has a random parameter with no name: write "
                "pm.Gamma('shape', 2, 1), not pm.Gamma.dist(2, 1), and declare it within lifetime()"
            )
        uses = [*self._tensors, *graph.deterministics, *graph.potentials]
        used = reached(
            [*uses, *(x for each in graph.basic_RVs for x in each.owner.inputs)], variables.stand_ins
        )
        if not self._given and (idle := [each.name for each in variables.free if each.tensor not in used]):
            raise ValueError(f"{self._method} declares {idle[0]}, but nothing depends on it")

    def _row_by_row(self, design: Design | None, rows: int) -> Floats:
        """The law's parameters in the trials. A row's must follow from its own inputs, or a prediction would
        depend on what else was asked, and on the order of the data."""
        whole = GraphMap(self._law_graph, None if design is None else design.matrix)
        choices: list[Any] = [[0], [rows - 1], np.arange(rows)[::-1], np.arange(rows).repeat(2)]
        try:
            values = whole(self._trials)
            if not design or all(
                np.allclose(whole.of_rows(own)(self._trials), values[:, own], 1e-7, 1e-300, equal_nan=True)
                for own in choices
            ):
                return values
        except (AssertionError, IndexError, TypeError, ValueError):
            pass  # something has the length of the data
        raise ValueError(
            f"in {self._method}, a row's law depends on more than that row of x, so a new row has none. "
            "Read each column with x[name], not from self.data; take a mean or a scale from "
            "self.data, not from x; and give an effect of each unit its own column, with x.group()"
        )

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
        mapping = GraphMap(self._law_graph, at.matrix)
        if mapping._new and mapping._new not in self._checked_groups:
            self._require_exchangeable(mapping._new)
            self._checked_groups.add(mapping._new)
        return self._laws._replace(map=mapping)

    def _require_exchangeable(self, groups: tuple[str, ...]) -> None:
        """A new group must owe nothing to the fitted ones. So the levels may differ only in what is drawn."""
        blocks, sets, design = self._prior.along(groups), self._trials.copy(), self.likelihood.design
        assert design is not None
        for each in blocks:
            first = tuple(slice(1) if dim in groups else slice(None) for dim in each.dims)
            own = each.of(sets)
            sets[:, each.places] = np.broadcast_to(own[(slice(None), *first)], own.shape).reshape(
                len(sets), -1
            )
            for parent in self._variables.parents(each):
                if outer := [dim for dim in parent.dims if dim in self.x._groups and parent not in blocks]:
                    raise ValueError(
                        f"the prior of {each.name} depends on {parent.name}, so a new {groups[0]} "
                        f"must be in a new {outer[0]}"
                    )
        moved = self.x._design(self.likelihood.data.covariates, groups).matrix
        moved = np.where(moved == design.matrix, moved, 0)  # every row is of the first level
        own, first_level = (GraphMap(self._law_graph, each)(sets) for each in (design.matrix, moved))
        if not np.allclose(own, first_level, equal_nan=True):
            raise ValueError(
                f"a new {groups[0]} cannot be drawn: the law takes something by its index that is not a "
                f"variable with dims={groups[0]!r}"
            )

    def _prior_of(self, block: Block) -> Prior:
        if isinstance(given := self._graph.given.get(block.name), Prior):
            return given
        if isinstance(block.tensor.owner.op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
            return flat_prior(self.parameters[block.places.start])
        parents = " and ".join(each.name for each in self._variables.parents(block))
        return Written(name_of(block.tensor) + f", given {parents}" * bool(parents))


def _on_its_line(family: Family, values: Floats) -> Family:
    """A law that PyMC gave is of positive times, unless it is seen to have mass below 0."""
    if (
        family.remake is None
        or family.remake[0] is not family_around
        or not (Integrator(family.law).curves(np.zeros(1), values)[0] > -np.inf).any()
    ):
        return family
    return family_around(family.name, family.law, False)
