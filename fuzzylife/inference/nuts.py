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
from fuzzylife.inference.target import Target, Variable
from fuzzylife.priors.base import Prior

_log = logging.getLogger("fuzzylife")
_compiled: dict[tuple[Any, ...], Any] = {}
_DISPERSION = 2.0  # chains start up to so many standard deviations from the mode


def build(target: Target) -> Any:
    """The model as a user would write it, with a term for every row."""
    with pm.Model(coords={"row": np.arange(len(target.scheme.distinct_row()))}, model=None) as model:
        params = {target.names.index(name): _constant(value) for name, value in target.fixed.items()}
        for variable in target.variables():
            model.add_coords(variable.coords)
            params.update(zip(variable.members, _declare(target, variable), strict=True))
        table = pm.Data("times", target.scheme.table(merged=False))
        target.scheme.observe([params[i] for i in sorted(params)], table, "row")
    return model


def _declare(target: Target, variable: Variable) -> list[Any]:
    """Add a variable to the current model, and return its members."""
    names = [target.names[i] for i in variable.members]
    priors, dims = [target.priors[name] for name in names], tuple(variable.coords)
    if dims and len({(type(prior), *prior.arguments) for prior in priors}) == 1:
        columns = np.transpose([list(prior.arguments.values()) for prior in priors])
        vector = _random(variable.name, priors[0], map(_constant, columns), dims=dims)
        return [vector[k] for k in range(len(names))]
    scalars = [
        _random(name, prior, map(_constant, prior.arguments.values()))
        for name, prior in zip(names, priors, strict=True)
    ]
    if dims:
        pm.Deterministic(variable.name, pt.stack(scalars), dims=dims)
    return scalars


def _random(name: str, prior: Prior, numbers: Iterator[Any], **options: Any) -> Any:
    return getattr(pm, type(prior).__name__)(
        name, **{key: next(numbers) for key in prior.arguments}, **options
    )


def _constant(value: Any) -> Any:
    """As float64: PyTensor would store a round number as float32, and take its log so."""
    return pt.constant(value, dtype="float64")


def _numbers(target: Target) -> list[float]:
    """The fixed values and the priors' arguments, parameter by parameter."""
    held = {name: [value] for name, value in target.fixed.items()}
    return [x for name in target.names for x in held.get(name) or target.priors[name].arguments.values()]


def _compile(target: Target, numbers: Floats, table: Floats) -> Any:
    """The model's density in z, where its transformed parameters are centre + basis @ z.

    nutpie adapts only a diagonal metric; in z, correlated parameters such as the gamma's cost nothing
    extra. The compiled code serves any data and priors of this form, as they are shared variables: only
    two, since nutpie compiles for half a second more with each.
    """
    shared, size = pytensor.shared(numbers, name="numbers"), len(target.free)
    entries = (shared[i] for i in range(len(numbers)))
    with pm.Model(model=None) as model:
        scalars = [
            _random(f"p{i}", target.priors[name], entries) if name in target.priors else next(entries)
            for i, name in enumerate(target.names)
        ]
        target.scheme.observe(scalars, pytensor.shared(table, name="table"), None)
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

    priors = tuple((type(prior), *prior.arguments) for prior in target.priors.values())
    form = (target.scheme.form, priors, *target.free)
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
