"""PyTensor graphs for nutpie by its public interface, which takes seconds to compile in every process."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import nutpie
import pymc as pm
from pytensor.graph.replace import graph_replace

from fuzzylife.likelihoods.numerics.jit import compiling
from fuzzylife.typedefs import Floats


class PortableSampler:
    """As `native.Sampler`, for a release of nutpie whose private record is not known."""

    def __init__(self, inputs: Sequence[Any], log_density: Any, params: Any, table: Floats) -> None:
        """`table` is any one of the kind that will be sampled."""
        position, own_table, *blocks = inputs
        ends = np.cumsum([0, *(math.prod(block.type.shape) for block in blocks)])
        with pm.Model(model=None) as model:
            numbers = pm.Data("blocks", np.ones(ends[-1]))
            given = {position: pm.Flat("z", shape=position.type.shape), own_table: pm.Data("table", table)}
            for block, start, stop in zip(blocks, ends, ends[1:], strict=False):
                given[block] = numbers[start:stop].reshape(block.type.shape)
            log_density, params = graph_replace([log_density, params], given, strict=False)
            pm.Potential("log_density", log_density)
            pm.Deterministic("params", params)
        with compiling("the sampler"):
            self._compiled = nutpie.compile_pymc_model(model, backend="numba", freeze_model=False)

    def on(self, table: Floats, *blocks: Floats) -> Any:
        return self._compiled.with_data(table=table, blocks=np.concatenate(blocks, axis=None))
