"""The PyMC model of a target, and NUTS on it by nutpie."""

import logging
from collections.abc import Callable, Hashable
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
_compiled: dict[Hashable, Any] = {}
_DISPERSION = 2.0  # chains start up to so many standard deviations from the mode


def build(target: Target) -> Any:
    """The model as a user would write it, with a term for every row."""
    with pm.Model(coords={"row": np.arange(len(target.scheme.distinct_row()))}) as model:
        arrays = {name: pm.Data(name, array) for name, array in target.scheme.arrays(merged=False).items()}
        _declare(target, lambda _, value: np.float64(value), arrays, "row")
    return model


def _declare(
    target: Target, number: Callable[[str, float], Any], arrays: dict[str, Any], dims: str | None
) -> None:
    params = []
    for name in target.names:
        if name in target.fixed:
            params.append(pt.as_tensor(number(f"fixed {name}", target.fixed[name]), dtype="float64"))
        else:
            prior = target.priors[name]
            # As float64 tensors: PyTensor would store a round number as float32, and take its log so.
            arguments = {
                key: pt.as_tensor(number(f"{name} {key}", value), dtype="float64")
                for key, value in prior.arguments.items()
            }
            params.append(getattr(pm, type(prior).__name__)(name, **arguments))
    target.scheme.observe(params, arrays, dims)


def _numbers(target: Target) -> dict[str, float]:
    numbers = {f"fixed {name}": value for name, value in target.fixed.items()}
    for name, prior in target.priors.items():
        numbers.update({f"{name} {key}": value for key, value in prior.arguments.items()})
    return numbers


def _compile(target: Target, inputs: dict[str, Any]) -> Any:
    """The model's density in z, where its transformed parameters are centre + basis @ z.

    nutpie adapts only a diagonal metric; in z, correlated parameters such as the gamma's cost nothing
    extra. Every number is a shared variable, so the compiled code serves any data and priors of this form.
    """
    shared = {name: pytensor.shared(np.array(value, float), name=name) for name, value in inputs.items()}
    with pm.Model(model=None) as model:
        _declare(target, lambda name, _: shared[name], shared, None)
    with pm.Model(model=None) as whitened:
        z = pm.Flat("z", shape=len(target.free))
        x = shared["centre"] + (shared["basis"] * z).sum(axis=1)
        graphs = [model.logp(), pt.stack(model.replace_rvs_by_values(model.free_RVs))]
        logp, params = graph_replace(graphs, {value: x[j] for j, value in enumerate(model.value_vars)})
        pm.Potential("logp", logp)
        pm.Deterministic("params", params)
    return nutpie.compile_pymc_model(whitened)


def run(target: Target, seed: int, progress: bool, **settings: Any) -> tuple[Floats, Any]:
    """Draws of the free parameters, (chains, draws, free), and the sampler's statistics."""
    found = climb(replace(target, jacobian=True))
    if not np.isfinite(found.value[0]):
        raise NoEstimateError(
            "the posterior is zero wherever the search began: check the priors against the data"
        )
    inputs = {**_numbers(target), **target.scheme.arrays(merged=True)}
    basis = found.basis[0] if found.converged[0] else np.diag(target.units) / 10
    inputs.update(centre=found.x[0], basis=_DISPERSION * basis)

    form = (target.scheme.form, tuple(sorted(inputs)), tuple(type(prior) for prior in target.priors.values()))
    if form not in _compiled:
        _log.info("compiling the sampler; its first run on a machine is the slowest")
        _compiled[form] = _compile(target, inputs)
    sampler = nutpie.sample(
        _compiled[form].with_data(**inputs),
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
