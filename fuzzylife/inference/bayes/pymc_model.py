"""A target as the PyMC model that a user would write."""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.log_posterior import LogPosterior, Variable
from fuzzylife.likelihoods.graph.distribution import Fuzzy
from fuzzylife.likelihoods.graph.laws import law_of
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.likelihoods.integration.table import with_repeats
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.priors.base import is_own
from fuzzylife.priors.conditional import Conditional, moments
from fuzzylife.priors.joint import ByParameter, Term
from fuzzylife.priors.pymc_prior import PLAIN
from fuzzylife.typedefs import Floats, Indices

UNFIXED = "_unfixed"  # ends the name of a variable of which some elements are then replaced


def build(target: LogPosterior, by: str = "row") -> Any:
    """The model as a user would write it, with a term for every "row" or every "unit"."""
    # A covariate may have the name that the rows, or the data, would have.
    taken = {parameter.stem for parameter in target.likelihood.parameters}
    row, times = (f"`{name}`" if name in taken else name for name in (by, "times"))
    likelihood, joint, mapping = target.likelihood, target.prior, target.likelihood.laws.map
    assert isinstance(joint, ByParameter)
    assert isinstance(mapping, LinearMap)
    # The predictors' columns are more fields of the table, so that one `pm.set_data` replaces them too.
    rows = likelihood.distinct_row[rows_by(likelihood.data, by)]
    fields = [_fields(each)[:, rows * mapping.per_row] for each in mapping.predicted]
    packed, terms = np.vstack([table_by(likelihood, by), *fields]), joint.by_place
    with pm.Model(coords={row: np.arange(packed.shape[1])}, model=None) as model:
        params = {
            i: _constant(target.fixed.get(name, 0.5))
            for i, name in enumerate(target.names)
            if name not in likelihood.pooled
        }
        # Only a plain prior needs no other parameter, so those come first.
        for variable in sorted(
            target.variables([i for i in target.free if i in terms]),
            key=lambda each: not all(terms[i].other is None for i in each.members),
        ):
            model.add_coords(variable.coords)
            for i, member in zip(variable.members, _declare(target, variable, terms, params), strict=True):
                params[i] = member
        effects = _declare_effects(target, params)
        table, values = _mapped(mapping, params, effects, from_data(pm.Data(times, for_data(packed))))
        laws = likelihood.laws
        lives = [law_of(each, *values[own]) for each, own in zip(laws.families, laws.columns, strict=True)]
        observed = dict(zip(laws.causes, lives, strict=True)) if laws.causes else lives[0]
        Fuzzy("lifetime", observed, observed=table, dims=row, _plan=tuple(likelihood.plan.tolist()))
    return model


def shape_of(variable: Any) -> tuple[int, ...]:
    known = variable.type.shape
    return known if None not in known else tuple(variable.shape.eval(mode=PLAIN).tolist())


def members_of(target: LogPosterior, variable: Any) -> Indices | None:
    """The places of a PyMC variable's elements among the parameters, if it has those."""
    name, shape = variable.name.removesuffix(UNFIXED), shape_of(variable)
    choices = [
        each.members
        for places in (target.free, range(len(target.names)))
        for each in target.variables(list(places))
        if each.name == name
    ]
    choices += [[i] for i, own in enumerate(target.names) if own.replace("/", "÷") == name]
    return next((np.reshape(each, shape) for each in choices if len(each) == math.prod(shape)), None)


def rows_by(data: LifeData, by: str) -> Indices:
    """The row of the data for every "row" or every "unit"."""
    return np.arange(len(data)).repeat(data.count if by == "unit" else 1)


def table_by(likelihood: Likelihood, by: str) -> Floats:
    """The integrator's table of those."""
    data, columns = likelihood.data, likelihood.distinct_row[rows_by(likelihood.data, by)]
    return with_repeats(data.expand() if by == "unit" else data, likelihood.table, columns)


def _fields(source: Predicted) -> Floats:
    """Its columns and offset; then for each effect, the place of each row's and its column."""
    return np.vstack([source.columns, *(field for effect in source.effects for field in effect)])


def _mapped(
    mapping: LinearMap, params: Mapping[int, Any], effects: list[tuple[Indices, Any]], table: Any
) -> tuple[Any, list[Any]]:
    """The integrator's part of the table, and the law's parameters."""
    values, first = [], -sum(len(_fields(each)) for each in mapping.predicted)
    own = table[:first] if first else table
    for source in mapping.sources:
        if isinstance(source, int):
            values.append(params[source])
            continue
        count, fields = len(source.columns) - 1, table if mapping.per_row else table[:, 0]
        eta = fields[first + count]
        if count:
            places = range(source.first, source.first + count)
            coefficients = pt.stack([pt.log(params[i]) if mapping.positive[i] else params[i] for i in places])
            eta = eta + (coefficients * fields[first : first + count].T).sum(axis=-1)
        first += count + 1
        for effect in source.effects:
            members, vector = next(each for each in effects if effect.places[0] in each[0])
            eta = eta + vector[fields[first].astype("int64") - members[0]] * fields[first + 1]
            first += 2
        values.append(source.link.from_predictor(eta, pt.exp))
    return own, values


def _declare_effects(target: LogPosterior, params: Mapping[int, Any]) -> list[tuple[Indices, Any]]:
    """Add a variable for each coefficient that varies between groups. Returns each with its places."""
    pooling, declared = target.likelihood.pooling, list[tuple[Indices, Any]]()
    for term in pooling.terms if pooling else ():
        vectors: list[Any] = []
        moments = term.conditionals([params[i] for i in term.hyperparameters], vectors)
        for places, (mean, sd) in zip(term.places, moments, strict=False):
            (variable,) = target.variables(places.tolist())
            pm.modelcontext(None).add_coords(variable.coords)
            vectors.append(pm.Normal(variable.name, mean, sd, dims=tuple(variable.coords)))
        declared += zip(term.places, vectors, strict=True)
    return declared


def _declare(
    target: LogPosterior, variable: Variable, terms: Mapping[int, Term], params: Mapping[int, Any]
) -> list[Any]:
    """Add a variable to the current model, and return its members."""

    def random(name: str, prior: Any, numbers: Iterable[Any], other: Any, **options: Any) -> Any:
        if not is_own(prior):
            return prior.declare(name, **options)
        arguments = dict(zip(prior.arguments, map(_constant, numbers), strict=True))
        if isinstance(prior, Conditional):
            return getattr(pm, prior.law.__name__)(name, *moments(other, **arguments), **options)
        return getattr(pm, type(prior).__name__)(name, **arguments, **options)

    dims, forms = tuple(variable.coords), {terms[i].form for i in variable.members}
    others = {i: params[other] for i in variable.members if (other := terms[i].other) is not None}
    if dims and len(forms) == 1:
        columns = np.transpose([terms[i].numbers for i in variable.members])
        own = list(others.values())
        other = None if not own else own[0] if len(set(own)) == 1 else pt.stack(own)
        vector = random(variable.name, terms[variable.members[0]].prior, columns, other, dims=dims)
        return [vector[k] for k in range(len(variable.members))]
    scalars = [
        random(
            target.names[i].replace("/", "÷") if dims else variable.name,
            terms[i].prior,
            terms[i].numbers,
            others.get(i),
            **_confined(target, i) if terms[i].other is None else {},
        )
        for i in variable.members
    ]
    if dims:
        pm.Deterministic(variable.name, pt.stack(scalars), dims=dims)
    return scalars


def _confined(target: LogPosterior, i: int) -> dict[str, Any]:
    """Options that keep a sampler within the bounds that the data or the family add to a prior's."""
    bounds = target.bounds[target.free.index(i)]
    if bounds == target.priors[target.names[i]]._bounds:
        return {}
    start = target.params(target.coordinates(target.landscape.starts(target.fixed)[:1]))[0, i]
    lower, upper = (_constant(bound) if np.isfinite(bound) else None for bound in bounds)
    return {"default_transform": Interval(lower, upper), "initval": start}


def _constant(value: Any) -> Any:
    """As float64: PyTensor would store a round number as float32, and take its log so."""
    return pt.constant(value, dtype="float64")
