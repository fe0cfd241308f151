"""NUTS on the PyMC model that `build()` gives. This module imports PyMC."""

from __future__ import annotations

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
import inspect
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import nutpie
import pymc as pm

from fuzzylife.inference.bayes.nuts.geometry import geometry_of
from fuzzylife.inference.bayes.nuts.pilot import pilot_of
from fuzzylife.inference.bayes.nuts.sampler import Run, run_nutpie, with_initvals
from fuzzylife.inference.bayes.own_draws import by_place
from fuzzylife.inference.bayes.pymc_model import UNFIXED, members_of
from fuzzylife.typedefs import Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_STEADY = 1.5  # the most by which a chain's jitter in one parameter may move a log cumulative hazard


class OnGraph:
    def __init__(self, model: Model, initvals: Mapping[str, float]) -> None:
        self._target = target = model._target
        if not isinstance(graph := model.build(), pm.Model):
            raise TypeError(f"{type(model).__name__}.build() must return a pm.Model, not {graph!r}")
        own = {variable.name for variable in target.variables(target.estimated)}
        # Deterministic variables follow from the draws, and one for each row would take much memory.
        kept = [each.name for each in graph.deterministics if each.name in own or model._overrides_build]
        self._added = [
            each.name
            for each in graph.unobserved_RVs
            if model._overrides_build and each.name.removesuffix(UNFIXED) not in {*own, *target.names}
        ]
        start = (
            target.landscape.starts(target.fixed)[0]
            if target.landscape.written_prior
            else target.params((pilot_of if target.likelihood.pooling else geometry_of)(target).centre[None])[
                0
            ]
        )
        start = with_initvals(target, start, initvals) if initvals else start
        points, jittered = {}, set()
        for variable in graph.free_RVs:
            if (members := members_of(target, variable)) is None:
                jittered.add(variable)
                continue
            points[variable.name] = start[members].astype(variable.dtype)
            if not self._is_touchy(members.ravel(), initvals):
                jittered.add(variable)
        names = [each.name for each in graph.free_RVs] + kept
        self._compiled = nutpie.compile_pymc_model(
            graph, initial_points=points, jitter_rvs=jittered, var_names=names
        )

    def _is_touchy(self, members: Indices, initvals: Mapping[str, float]) -> bool:
        """Whether it should start as it is. PyMC's jitter of 1 is vast for a large covariate's slope."""
        target = self._target
        sizes = (
            1 / target.landscape.spreads
            if target.landscape.root is None
            else np.linalg.norm(target.landscape.root, axis=0)
        )
        is_real = [math.isinf(target.likelihood.parameters[i].lowest) for i in members]
        return bool((is_real * sizes[members] > _STEADY).any()) or any(
            target.names[i] in initvals for i in members
        )

    def run(self, carefully: bool, **settings: Any) -> Run:
        # A user's parameters may be closely correlated, which the usual diagonal metric cannot follow.
        is_new = "adaptation" in inspect.signature(nutpie.sample).parameters
        metric: Any = {"adaptation": "low_rank"} if is_new else {"low_rank_modified_mass_matrix": True}
        draws, stats = run_nutpie(self._compiled, **metric, **settings)
        values = by_place(self._target, draws, self._target.free)
        return Run(np.stack([values[i] for i in self._target.free], axis=-1), stats, draws[self._added])
