"""A target as the PyMC model that a user would write."""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from fuzzylife.inference.bayes.nuts.density import scale_given_shape
from fuzzylife.inference.search.target import Target, Variable
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.priors.base import Prior


def build(target: Target) -> Any:
    """The model as a user would write it, with a term for every row."""
    # A covariate may have the name that the rows, or the data, would have.
    row, times = (f"`{name}`" if name in target.names else name for name in ("row", "times"))
    with pm.Model(coords={row: np.arange(len(target.scheme.distinct_row()))}, model=None) as model:
        params = {target.names.index(name): _constant(value) for name, value in target.fixed.items()}
        pooled = target.scheme.pooling.members if target.scheme.pooling else []
        dependent = [target.life[0]] if target.life else pooled  # their priors need the others
        for variable in sorted(target.variables(), key=lambda variable: variable.members == dependent):
            model.add_coords(variable.coords)
            if target.scheme.pooling and variable.members == pooled:
                offsets = pm.Normal(
                    variable.name, 0, params[target.scheme.pooling.spread], dims=tuple(variable.coords)
                )
                members = [offsets[k] for k in range(len(pooled))]
            elif target.life and variable.members == dependent:
                others = [params.get(i) for i in range(len(target.names))]
                law, *arguments = scale_given_shape(
                    target, others, _constant(target.life[1]._normal(target.life[2]))
                )
                members = [law(variable.name, *arguments)]
            else:
                members = _declare(target, variable)
            params.update(zip(variable.members, members, strict=True))
        table = from_data(pm.Data(times, for_data(target.scheme.table(merged=False))))
        target.scheme.observe(pt.stack([params[i] for i in sorted(params)]), table, row)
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
        _random(
            name.replace("/", "÷") if dims else variable.name,
            prior,
            map(_constant, prior.arguments.values()),
            **_confined(target, i),
        )
        for name, prior, i in zip(names, priors, variable.members, strict=True)
    ]
    if dims:
        pm.Deterministic(variable.name, pt.stack(scalars), dims=dims)
    return scalars


def _confined(target: Target, i: int) -> dict[str, Any]:
    """Options that keep a sampler within the bounds that the data or the family add to a prior's."""
    bounds = target._bounds[target.free.index(i)]
    if bounds == target.priors[target.names[i]]._bounds:
        return {}
    start = target.params(target.coordinates(target.scheme.starts(target.fixed)[:1]))[0, i]
    lower, upper = (_constant(bound) if np.isfinite(bound) else None for bound in bounds)
    return {"default_transform": Interval(lower, upper), "initval": start}


def _random(name: str, prior: Prior, numbers: Iterator[Any], **options: Any) -> Any:
    return getattr(pm, type(prior).__name__)(
        name, **{key: next(numbers) for key in prior.arguments}, **options
    )


def _constant(value: Any) -> Any:
    """As float64: PyTensor would store a round number as float32, and take its log so."""
    return pt.constant(value, dtype="float64")
