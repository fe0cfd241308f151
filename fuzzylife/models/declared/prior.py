"""The joint prior of a declared model, from its PyMC graph."""

import functools
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.logprob.basic import conditional_logp
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import extract_obs_data, find_rng_nodes, reseed_rngs
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph

from fuzzylife.models.declared.trace import Replacing
from fuzzylife.models.declared.variables import Block, Variables
from fuzzylife.priors.pymc_prior import PLAIN, usual_transform
from fuzzylife.typedefs import Floats


class DeclaredPrior:
    """A JointPrior. Potentials, and any other observed variables, count as parts of it."""

    def __init__(self, graph: Replacing, variables: Variables, fixed: Collection[str]) -> None:
        self._graph, self._variables = graph, variables
        self._is_fixed = np.array([parameter.name in fixed for parameter in variables.parameters])
        self.free = [each for each in variables.free if not self._is_held(each)]
        self.parents = {
            each.name: [x for x in variables.parents(each) if x in self.free] for each in self.free
        }
        self._others = [each.name for each in (*graph.potentials, *graph.observed_RVs)]
        spreads = {
            i
            for each in self.free
            if each.shape
            for x in self.parents[each.name]
            for i in range(x.places.start, x.places.stop)
        }
        self.hyperparameters = sorted(
            i for i in spreads if variables.parameters[i].positive and not self._is_fixed[i]
        )
        self.drawing = functools.cache(self._function_to_draw)
        self.log_densities_of = functools.cache(self._function_of_logs)
        for each in self.free:
            if self._is_fixed[each.places].any() and (
                each.tensor.owner.op.ndim_supp or self.parents[each.name]
            ):
                raise ValueError(f"the elements of {each.name} are not independent, so fix them all or none")

    def _is_held(self, block: Block) -> bool:
        derived = [i for each in self._variables.derived for i in each.places]
        return all(self._is_fixed[i] or i in derived for i in range(block.places.start, block.places.stop))

    def why_no_peak(self, flat: bool) -> str:
        for each in self.free:
            if each.name in self._variables.constrained:
                return f"cannot keep {each.name} to its constraint: use sample()"
            if (parents := self.parents[each.name]) and (flat or each.places.start in self._pooled):
                names = " and ".join(parent.name for parent in parents)
                return (
                    f"means nothing here, as the prior of {each.name} depends on {names}: use sample(), or "
                    f"fix {names} with fixed="
                )
        if flat and self._others:
            return f"cannot tell whether {self._others[0]} is of the prior or the likelihood: use map()"
        return ""

    @property
    def _pooled(self) -> set[int]:
        """Where the vectors start whose spread is free."""
        spreads = set(self.hyperparameters)
        return {
            each.places.start
            for each in self.free
            if each.shape and any(x.places.start in spreads for x in self.parents[each.name])
        }

    @functools.cached_property
    def _log_densities(self) -> dict[Any, Any]:
        """Of each random variable, given those that it depends on."""
        graph = self._graph
        values = {
            **self._variables.stand_ins,
            **{
                each: each.type.filter_variable(extract_obs_data(graph.rvs_to_values[each]))
                for each in graph.observed_RVs
            },
        }
        logs = conditional_logp(values, warn_rvs=False)
        return {variable: logs[value] for variable, value in values.items()}

    @functools.cached_property
    def _logs(self) -> list[Any]:
        """For each free variable, and then for the other terms."""
        graph, own = self._graph, [self._log_densities[each.tensor] for each in self.free]
        # Of a vector that is partly fixed, only the free elements count.
        for k, each in enumerate(self.free):
            if self._is_fixed[each.places].any():
                own[k] = own[k][~self._is_fixed[each.places].reshape(each.shape)]
        observed = [self._log_densities[each] for each in graph.observed_RVs]
        return _within_range([x.sum() for x in (*own, *observed, *self._variables.cut(graph.potentials))])

    @functools.cached_property
    def _density(self) -> Callable[..., list[Floats]]:
        total = sum(self._logs)
        return self._variables.function([total, *self._variables.gradient(total)])

    def log_density(self, params: Floats, standardised: bool = False) -> tuple[Floats, Floats]:
        value, *slopes = self._density(params)
        return value, self._variables.slopes_joined(slopes)

    def terms(self, params: Floats) -> Floats:
        """A vector's stands at its first free element."""
        logs = np.zeros(params.shape)
        for each, own in zip(self.free, self._variables.function(self._logs)(params), strict=False):
            logs[:, each.places.start + self._is_fixed[each.places].argmin()] = own
        return logs

    def drawn(self, params: Floats, rng: np.random.Generator) -> Floats:
        if self._others:
            raise ValueError(f"nothing can be drawn from a prior that has the term {self._others[0]}")
        params = np.nan_to_num(params)
        for each in self._variables.derived:
            params[:, each.places] = each.of(params)
        draw = self.drawing(tuple(each.name for each in self.free))
        return np.where(self._is_fixed, params, [draw(one, int(rng.integers(2**63))) for one in params])

    def along(self, groups: Collection[str]) -> list[Block]:
        return [each for each in self._variables.free if {*each.dims} & {*groups}]

    def _function_of_logs(self, name: str) -> Callable[[Floats], Floats]:
        """From sets of parameters, a variable's log density given the others: with sets first, and then the
        axes along which its elements are independent."""
        (block,) = (each for each in self._variables.free if each.name == name)
        function = self._variables.function(_within_range([self._log_densities[block.tensor]]))
        return lambda params: function(params)[0]

    def _function_to_draw(self, names: tuple[str, ...]) -> Callable[[Floats, int], Floats]:
        """From one set of parameters and a seed, the set with these variables drawn given the others."""
        drawn = [each for each in self._variables.free if each.name in names]
        kept = [each for each in self._variables.free if each.name not in names]
        for each in drawn:
            if isinstance(each.tensor.owner.op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
                raise ValueError(
                    f"nothing can be drawn from the improper prior of {each.name}: give a proper one"
                )
            transform = self._graph.rvs_to_transforms[each.tensor]
            if transform is not None and type(transform) is not type(usual_transform(each.tensor)):
                raise ValueError(
                    f"nothing can be drawn from the prior of {each.name}, which its transform constrains"
                )
        inputs = [self._variables.stand_ins[each.tensor] for each in kept]
        swaps = dict(zip((each.tensor for each in kept), inputs, strict=True))
        outputs = clone_replace([each.tensor for each in drawn], swaps, rebuild_strict=False)
        function = pytensor.function(inputs, outputs, mode=PLAIN, on_unused_input="ignore")
        streams = find_rng_nodes(outputs)

        def draw(params: Floats, seed: int) -> Floats:
            reseed_rngs(streams, seed)
            values, params = function(*(each.of(params) for each in kept)), params.copy()
            for each, value in zip(drawn, values, strict=True):
                params[each.places] = np.ravel(value)
            return params

        return draw


def _within_range(logs: list[Any]) -> list[Any]:
    """Each is -inf, and no error, where a parameter is out of range."""
    rewrite = in2out(local_check_parameter_to_ninf_switch)
    return rewrite_graph(logs, include=(), custom_rewrite=rewrite, clone=False)
