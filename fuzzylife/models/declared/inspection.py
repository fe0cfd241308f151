"""What is learnt of a declared model by trying it, and the mistakes that this shows."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from pymc.pytensorf import rvs_in_graph

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.fuzzy.constructors import triangular
from fuzzylife.inference.bayes.pymc_model import shape_of
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.own import family_around
from fuzzylife.likelihoods.graph.densities import law_and_parameters
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.parameter_map import ParameterMap
from fuzzylife.models.declared.graph_map import GraphMap, LawGraph
from fuzzylife.models.declared.prior import DeclaredPrior
from fuzzylife.models.declared.trace import Replacing
from fuzzylife.models.declared.variables import Block, Variables, reached
from fuzzylife.priors.pymc_prior import name_of
from fuzzylife.typedefs import Floats

_NEAR, _FAR = 8, 64  # trials
_FAR_TIME = 1e150
_POWERS = (1, 2, -2)  # of a standard deviation: itself, a variance, a precision


def trials(variables: Variables, centre: Floats, far: bool = False) -> Floats:
    """Sets about the priors' centre in which, unlike there, no two parameters are alike.

    Those that are `far` have sizes up to a thousand times more or less, and either sign if that is allowed.
    """
    noise = np.random.default_rng(0).uniform(-1, 1, (2, _FAR if far else _NEAR, len(centre)))
    if far:
        sets = np.where(centre == 0, 1, centre) * 1e3 ** noise[0] * np.sign(noise[1])
        lowest, highest = np.transpose([(each.lowest, each.highest) for each in variables.parameters])
        sets = np.where((sets > lowest) & (sets < highest), sets, centre)
    else:
        small = noise[0] * np.geomspace(1e-6, 0.3, _NEAR)[:, None]
        sets = centre * (1 + small) + small * (centre == 0)
    for each in variables.derived:
        sets[:, each.places] = each.of(sets)
    return sets


def family_and_parameters(dist: Any, rows: int, method: str) -> tuple[Family, Sequence[Any]]:
    if dist.ndim > 1 or shape_of(dist) not in ((), (1,), (rows,)):
        raise ValueError(
            f"{method} returned a law of the shape {shape_of(dist)}, not one law, or one for each of the "
            f"{rows} rows. Index a group's effects, as in u[x.group(...)]; multiply a matrix with @; and "
            "give a pm.CustomDist that takes a vector signature='(k)->()'"
        )
    if known := family_of(dist):
        return known
    law, tensors = law_and_parameters(dist, rows)
    return family_around(name_of(dist), law, positive=True), tensors


def on_its_line(family: Family, values: Floats) -> Family:
    """A law that PyMC gave is of positive times, unless it has mass below 0 at some of these parameters."""
    if not _is_pymc_s(family):
        return family
    at_zero = Integrator(family.law).curves(np.zeros(1), values)[0]
    return family_around(family.name, family.law, positive=not (at_zero > -np.inf).any())


def require_whole_mass(family: Family, values: Floats, method: str) -> None:
    """The density must integrate to 1, or to where the distribution function ends."""
    if not _is_pymc_s(family):
        return
    integrator, sets = Integrator(family.law), values.reshape(-1, values.shape[-1])
    # Sides so long are level wherever there is any density, and yet are integrated.
    everywhere = raw_sample(triangular(-_FAR_TIME * (not family.positive), 0, [_FAR_TIME]))
    table = pack(everywhere, methods=Methods(panels=False, rules=0))
    with np.errstate(all="ignore"):
        mass = np.exp(integrator.rows(table, sets)[:, 0, 0])
        failed = -np.expm1(-np.exp(integrator.curves(np.array([_FAR_TIME]), sets)[0][:, 0]))
    if (np.fmin(abs(mass - failed), abs(mass - 1)) > 1e-4).all():
        raise ValueError(
            f"in {method}, the law's density integrates to {mass[0]:.4g} at the priors' centre, not to 1. "
            "Mend its logp; or, if some units never fail, give a logcdf too, which stops short of 1"
        )


def _is_pymc_s(family: Family) -> bool:
    return family.remake is not None and family.remake[0] is family_around


def require_sound_variables(graph: Replacing, variables: Variables, tensors: list[Any], method: str) -> None:
    """Everything random in the law's `tensors` must be a variable, and every variable must count."""
    if rvs_in_graph(variables.cut(tensors)):
        raise TypeError(
            f"in {method}, the law has a random parameter with no name: write pm.Gamma('shape', 2, 1), not "
            "pm.Gamma.dist(2, 1), and declare it within lifetime()"
        )
    if not variables.free:
        raise ValueError(f"{method} declares no variable, such as pm.Gamma('shape', 2, 1)")
    of_priors = [each for variable in graph.basic_RVs for each in variable.owner.inputs]
    used = reached([*tensors, *graph.deterministics, *graph.potentials, *of_priors], variables.stand_ins)
    # A prior that was replaced may leave its own parameters idle.
    if not graph.given and (idle := [each.name for each in variables.free if each.tensor not in used]):
        raise ValueError(f"{method} declares {idle[0]}, but nothing depends on it")


def require_row_by_row(whole: ParameterMap, rows: int, sets: Floats, method: str) -> None:
    """A row's law must follow from its own inputs, or a prediction would depend on what else was asked."""
    choices: list[Any] = [[0], [rows - 1], np.arange(rows)[::-1], np.arange(rows).repeat(2)]
    try:
        values = whole(sets)
        if not whole.per_row or all(
            np.allclose(whole.of_rows(own)(sets), values[:, own], 1e-7, 1e-300, equal_nan=True)
            for own in choices
        ):
            return
    except (AssertionError, IndexError, TypeError, ValueError):
        pass  # something has the length of the data
    raise ValueError(
        f"in {method}, a row's law depends on more than that row of x, so a new row has none. Read each "
        "column with x[name], not from self.data; take a mean or a scale from self.data, not from x; and "
        "give an effect of each unit its own column, with x.group()"
    )


def non_centred(likelihood: Likelihood, free: list[Block], params: Floats) -> Iterator[tuple[str, str]]:
    """The names of each spread and vector that the law takes only as a product, such as `sd * z`."""
    positive = [each for each in free if likelihood.parameters[each.places.start].positive]
    vectors = [each for each in free if each.shape and each not in positive]
    for spread, effects, power in itertools.product(positive, vectors, _POWERS):
        sets = np.tile(params, (3, 1))
        sets[1:, spread.places] *= 2.0**power
        sets[2, effects.places] /= 2
        usual, wider, undone = likelihood.laws.map(sets)
        if np.allclose(undone, usual, 1e-12, 0) and not np.allclose(wider, usual, 1e-12, 0):
            yield spread.name, effects.name


def require_exchangeable(graph: LawGraph, data: LifeData, groups: tuple[str, ...], centre: Floats) -> None:
    """A new group must owe nothing to the fitted ones. So the levels may differ only in what is drawn."""
    blocks, varied = graph.prior.along(groups), trials(graph.variables, centre)
    alike = _alike(blocks, groups, varied)
    for each in blocks:
        if not _is_symmetric(graph.prior, each, groups, each.of(varied), alike):
            raise ValueError(
                f"a new {groups[0]} cannot be drawn, as the prior of {each.name} tells one {groups[0]} from "
                "another. Give all the same prior, and add what sets them apart from x, as in "
                f"slope * x['purity'] + plant_effect[plant] + {each.name}[{groups[0]}]"
            )
    fitted, new = (graph.x._design(data.covariates, each).matrix for each in ((), groups))
    own, of_first = (GraphMap(graph, matrix)(alike) for matrix in (fitted, new))
    if not np.allclose(own, of_first, equal_nan=True):
        raise ValueError(
            f"a new {groups[0]} cannot be drawn: the law takes something by its index that is not a variable "
            f"with dims={groups[0]!r}"
        )
    require_own_level(graph, data, centre, groups)


def require_own_level(graph: LawGraph, data: LifeData, centre: Floats, groups: Collection[str]) -> None:
    """A row's law must owe nothing to the other levels' effects, as it would to their mean."""
    varied, of_first = (
        trials(graph.variables, centre),
        GraphMap(graph, graph.x._design(data.covariates, groups).matrix),
    )
    if not np.allclose(
        of_first(varied), of_first(_alike(graph.prior.along(groups), groups, varied)), equal_nan=True
    ):
        raise ValueError(
            f"one level of {' or '.join(groups)} cannot be taken apart from the others, as its law "
            "depends on their effects too. Do not centre the effects on their own mean"
        )


def _alike(blocks: list[Block], groups: Collection[str], varied: Floats) -> Floats:
    """The sets, with the first level's values in every level."""
    alike = varied.copy()
    for each in blocks:
        own = each.of(varied)
        first = own[(slice(None), *(slice(1) if dim in groups else slice(None) for dim in each.dims))]
        alike[:, each.places] = np.broadcast_to(first, own.shape).reshape(len(own), -1)
    return alike


def _is_symmetric(
    prior: DeclaredPrior, block: Block, groups: tuple[str, ...], values: Floats, others: Floats
) -> bool:
    """Whether the density of a variable's `values` stays the same when its levels change places."""
    orders = [values]
    for axis in (k for k, dim in enumerate(block.dims, 1) if dim in groups):
        shuffled = np.random.default_rng(0).permutation(values, axis)
        orders += [shuffled, np.roll(values, 1, axis)]
    sets = np.tile(others, (len(orders), 1))
    sets[:, block.places] = np.reshape(orders, (len(sets), -1))
    first, *rest = prior.log_densities_of(block.name)(sets).reshape(len(orders), len(values), -1).sum(axis=2)
    return np.allclose(rest, first, 1e-10, 1e-10, equal_nan=True)
