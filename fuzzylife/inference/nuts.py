"""The PyMC model of a target, and NUTS on it by nutpie."""

import logging
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fuzzylife.inference import stack  # first, to import ArviZ quietly

# isort: split
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.search import climb
from fuzzylife.inference.target import Target

_log = logging.getLogger("fuzzylife")
_compiled: dict[tuple[Any, ...], Any] = {}
_DISPERSION = 2.0  # chains start up to so many standard deviations from the mode


def build(target: Target) -> Any:
    """The model as a user would write it, with a term for every row."""
    with pm.Model(coords={"row": np.arange(len(target.scheme.distinct_row()))}, model=None) as model:
        # As float64 tensors: PyTensor would store a round number as float32, and take its log so.
        numbers = (pt.constant(number, dtype="float64") for number in _numbers(target))
        _declare(target, numbers, pm.Data("times", target.scheme.table(merged=False)), "row")
    return model


def _numbers(target: Target) -> list[float]:
    """The fixed values and the priors' arguments, parameter by parameter."""
    held = {name: [value] for name, value in target.fixed.items()}
    return [x for name in target.names for x in held.get(name) or target.priors[name].arguments.values()]


def _declare(target: Target, numbers: Iterator[Any], table: Any, dims: str | None) -> None:
    """Fill the current model. `numbers` yields tensors in the order of `_numbers`."""
    params = []
    for name in target.names:
        if prior := target.priors.get(name):
            law = getattr(pm, type(prior).__name__)
            params.append(law(name, **{key: next(numbers) for key in prior.arguments}))
        else:
            params.append(next(numbers))
    target.scheme.observe(params, table, dims)


def _compile(target: Target, numbers: Floats, table: Floats) -> Any:
    """The model's density in z, where its transformed parameters are centre + basis @ z.

    nutpie adapts only a diagonal metric; in z, correlated parameters such as the gamma's cost nothing
    extra. The compiled code serves any data and priors of this form, as they are shared variables: only
    two, since nutpie compiles for half a second more with each.
    """
    shared, size = pytensor.shared(numbers, name="numbers"), len(target.free)
    entries = (shared[i] for i in range(len(numbers)))
    with pm.Model(model=None) as model:
        _declare(target, entries, pytensor.shared(table, name="table"), None)
    with pm.Model(model=None) as whitened:
        z = pm.Flat("z", shape=size)
        x = {
            value: sum((next(entries) * z[j] for j in range(size)), next(entries))
            for value in model.value_vars
        }
        graphs = [model.logp(), pt.stack(model.replace_rvs_by_values(model.free_RVs))]
        logp, params = graph_replace(graphs, x)
        pm.Potential("logp", logp)
        pm.Deterministic("params", params)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # this graph uses none
        return nutpie.compile_pymc_model(whitened)


def run(target: Target, seed: int, progress: bool, **settings: Any) -> tuple[Floats, Any]:
    """Draws of the free parameters, (chains, draws, free), and the sampler's statistics."""
    found = climb(replace(target, jacobian=True))
    if not np.isfinite(found.value[0]):
        raise NoEstimateError(
            "the posterior is zero where the search began: check the priors against the data"
        )
    basis = found.basis[0] if found.converged[0] else np.diag(target.units) / 10
    numbers = np.append(_numbers(target), np.column_stack([found.x[0], _DISPERSION * basis]))
    table = target.scheme.table(merged=True)

    priors = tuple((name, type(prior).__name__, *prior.arguments) for name, prior in target.priors.items())
    form = (target.scheme.form, priors)
    if form not in _compiled:
        _log.info("compiling the sampler")
        _compiled[form] = _compile(target, numbers, table)
    sampler = nutpie.sample(
        _compiled[form].with_data(numbers=numbers, table=table),
        seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
        progress_bar=progress,
        save_warmup=False,
        blocking=False,  # a blocking call answers Ctrl-C with a short trace, as if it had finished
        **settings,
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    return stack.group(trace, "posterior")["params"].to_numpy(), stack.group(trace, "sample_stats")
