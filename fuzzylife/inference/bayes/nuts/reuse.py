"""A log density's graph, compiled for nutpie once for all the samples that give it one form.

To compile takes far longer than to sample a small model, and a study samples thousands. This module imports
PyMC.
"""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
import collections
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
import pytensor
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, equal_computations
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs

from fuzzylife.typedefs import Floats


class _Compiled(NamedTuple):
    log_density: Any
    inputs: list[Any]
    model: Any


_latest: collections.deque[_Compiled] = collections.deque(maxlen=4)


def compiled(log_density: Any, position: Any, start: Floats | None = None) -> Any:
    """Its trace has the `position` as `z`. The chains start apart, unless they are given a `start`."""
    log_density = _with_numbers_as_data(rewrite_graph(log_density, clone=False))
    data = [each for each in graph_inputs([log_density]) if isinstance(each, SharedVariable)]
    inputs = [position, *data]
    for known in list(_latest) if start is None else ():
        if len(known.inputs) == len(inputs) and equal_computations(
            [known.log_density], [log_density], known.inputs, inputs
        ):
            return known.model.with_data(
                **{old.name: new.get_value() for old, new in zip(known.inputs[1:], data, strict=True)}
            )
    with pm.Model(model=None) as graph:
        pm.Potential(
            "posterior", graph_replace(log_density, {position: pm.Flat("z", shape=position.type.shape)})
        )
    if start is not None:
        return nutpie.compile_pymc_model(graph, initial_points={"z": start}, jitter_rvs=set())
    _latest.append(_Compiled(log_density, inputs, model := nutpie.compile_pymc_model(graph)))
    return model


def _with_numbers_as_data(graph: Any) -> Any:
    """Its constants in one vector, but for such as 2 and 1/2, which belong to its formulas."""
    constants = [
        each
        for each in graph_inputs([graph])
        if isinstance(each, Constant)
        and getattr(each, "dtype", "") == "float64"
        and (2 * each.data != np.round(2 * each.data)).any()
    ]
    numbers = pytensor.shared(np.concatenate([each.data.ravel() for each in constants]), "`numbers`")
    swaps, first = {}, 0
    for each in constants:
        own = (
            numbers[first : first + each.data.size].reshape(each.data.shape) if each.ndim else numbers[first]
        )
        swaps[each], first = each.type.filter_variable(own), first + each.data.size
    return graph_replace(graph, swaps)
