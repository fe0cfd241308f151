"""NUTS on a target, by nutpie."""

import warnings
from typing import Any

from fuzzylife.inference.bayes import stack  # first, to import ArviZ quietly

# isort: split
from typing import NamedTuple

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from fuzzylife.inference.bayes.nuts import native
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.portable import PortableSampler
from fuzzylife.inference.search.target import Target
from fuzzylife.typedefs import Floats

_compiled: dict[tuple[Any, ...], native.Sampler | PortableSampler] = {}


class Graph(NamedTuple):
    inputs: list[Any]  # a position z, the data's table, and the density's blocks
    log_density: Any
    params: Any


def log_posterior(density: Density) -> Graph:
    """It serves any data and priors of this form, as they are its inputs."""
    target, held = density.target, pytensor.shared(density.target.scheme.table(merged=True), borrow=True)
    with pm.Model(model=None) as model:
        target.scheme.observe(pm.Flat("params", shape=len(target.names)), held, None)
    z, table = pt.vector(dtype="float64", shape=(len(target.free),)), pt.dmatrix()
    blocks = {name: pt.tensor(dtype="float64", shape=block.shape) for name, block in density.blocks.items()}
    params, log_prior = density.graph(z, blocks)
    likelihood = graph_replace(model.logp(model.observed_RVs), {model.value_vars[0]: params, held: table})
    return Graph([z, table, *blocks.values()], log_prior + likelihood, params)


@pytensor.config.change_flags(floatX="float64")
def _compile(density: Density, table: Floats, natively: bool) -> native.Sampler | PortableSampler:
    graph = log_posterior(density)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # this graph uses none
        warnings.filterwarnings("ignore", "Cannot cache compiled function")  # a prior that calls SciPy
        return native.Sampler(*graph) if natively else PortableSampler(*graph, table)


def run(target: Target, seed: int, progress: bool, carefully: bool, **settings: Any) -> tuple[Floats, Any]:
    """Draws of the free parameters, (chains, draws, free), and the sampler's statistics."""
    density, table = Density(target, carefully), target.scheme.table(merged=True)
    form = target.scheme.form, density.form, (natively := native.is_usable())
    if form not in _compiled:
        _compiled[form] = _compile(density, table, natively)
    sampler = nutpie.sample(
        _compiled[form].on(table, *density.blocks.values()),
        seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
        progress_bar=progress,
        save_warmup=False,
        blocking=False,  # a blocking call answers Ctrl-C with a short trace, as if it had finished
        **settings,
    )
    try:
        with stack.usual_settings():  # nutpie hands its draws to ArviZ
            trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    params = stack.group(trace, "posterior")["params"].to_numpy()
    return params[:, :, target.free], stack.group(trace, "sample_stats")
