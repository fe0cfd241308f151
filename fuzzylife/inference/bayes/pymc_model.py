"""A target as the PyMC model that a user would write."""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from fuzzylife.inference.search.target import Target, Variable
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.priors.forms import Form, Term, term_of
from fuzzylife.priors.symbolic import in_pymc


def build(target: Target, by: str = "row") -> Any:
    """The model as a user would write it, with a term for every "row" or every "unit"."""
    # A covariate may have the name that the rows, or the data, would have.
    row, times = (f"`{name}`" if name in target.names else name for name in (by, "times"))
    packed = target.scheme.table(by_unit=by == "unit")
    with pm.Model(coords={row: np.arange(packed.shape[1])}, model=None) as model:
        params = [_constant(target.fixed.get(name, 0.5)) for name in target.names]  # the free ones follow
        terms = {i: term_of(target.scheme, i, target.priors[target.names[i]]) for i in target.free}
        # Only a plain prior needs no other parameter, so those come first.
        for variable in sorted(
            target.variables(target.free), key=lambda each: not all(_is_plain(terms[i]) for i in each.members)
        ):
            model.add_coords(variable.coords)
            for i, member in zip(variable.members, _declare(target, variable, terms, params), strict=True):
                params[i] = member
        table = from_data(pm.Data(times, for_data(packed)))
        target.scheme.observe(pt.stack(params), table, row)
    return model


def _is_plain(term: Term) -> bool:
    return term.other is None


def _declare(target: Target, variable: Variable, terms: Mapping[int, Term], params: list[Any]) -> list[Any]:
    """Add a variable to the current model, and return its members."""

    def random(name: str, form: Form, numbers: Iterable[Any], other: Any, **options: Any) -> Any:
        law, arguments = in_pymc(form, list(map(_constant, numbers)), other)
        return law(name, **arguments, **options)

    dims, forms = tuple(variable.coords), {terms[i].form for i in variable.members}
    others = {i: params[other] for i in variable.members if (other := terms[i].other) is not None}
    if dims and len(forms) == 1:
        columns = np.transpose([terms[i].numbers for i in variable.members])
        own = list(others.values())
        other = None if not own else own[0] if len(set(own)) == 1 else pt.stack(own)
        vector = random(variable.name, forms.pop(), columns, other, dims=dims)
        return [vector[k] for k in range(len(variable.members))]
    scalars = [
        random(
            target.names[i].replace("/", "÷") if dims else variable.name,
            terms[i].form,
            terms[i].numbers,
            others.get(i),
            **_confined(target, i) if _is_plain(terms[i]) else {},
        )
        for i in variable.members
    ]
    if dims:
        pm.Deterministic(variable.name, pt.stack(scalars), dims=dims)
    return scalars


def _confined(target: Target, i: int) -> dict[str, Any]:
    """Options that keep a sampler within the bounds that the data or the family add to a prior's."""
    bounds = target.bounds[target.free.index(i)]
    if bounds == target.priors[target.names[i]]._bounds:
        return {}
    start = target.params(target.coordinates(target.scheme.starts(target.fixed)[:1]))[0, i]
    lower, upper = (_constant(bound) if np.isfinite(bound) else None for bound in bounds)
    return {"default_transform": Interval(lower, upper), "initval": start}


def _constant(value: Any) -> Any:
    """As float64: PyTensor would store a round number as float32, and take its log so."""
    return pt.constant(value, dtype="float64")
