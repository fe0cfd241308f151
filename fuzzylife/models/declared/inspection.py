"""What is learnt of a declared model by trying it, and the mistakes that this shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymc.pytensorf import rvs_in_graph

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.bayes.pymc_model import shape_of
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.own import family_around
from fuzzylife.likelihoods.graph.densities import law_and_parameters
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.parameter_map import ParameterMap
from fuzzylife.models.declared.graph_map import GraphMap, LawGraph
from fuzzylife.models.declared.trace import Replacing
from fuzzylife.models.declared.variables import Variables, reached
from fuzzylife.priors.pymc_prior import name_of
from fuzzylife.typedefs import Floats

_NEAR, _FAR = 8, 64  # trials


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
            f"{rows} rows. A pm.CustomDist that takes a vector needs signature='(k)->()'"
        )
    if known := family_of(dist):
        return known
    law, tensors = law_and_parameters(dist, rows)
    return family_around(name_of(dist), law, positive=True), tensors


def on_its_line(family: Family, values: Floats) -> Family:
    """A law that PyMC gave is of positive times, unless it has mass below 0 at some of these parameters."""
    if family.remake is None or family.remake[0] is not family_around:
        return family
    at_zero = Integrator(family.law).curves(np.zeros(1), values)[0]
    return family_around(family.name, family.law, positive=not (at_zero > -np.inf).any())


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


def require_exchangeable(graph: LawGraph, data: LifeData, groups: tuple[str, ...], centre: Floats) -> None:
    """A new group must owe nothing to the fitted ones. So the levels may differ only in what is drawn."""
    blocks, sets = graph.prior.along(groups), trials(graph.variables, centre)
    for each in blocks:
        own = each.of(sets)
        first = own[(slice(None), *(slice(1) if dim in groups else slice(None) for dim in each.dims))]
        sets[:, each.places] = np.broadcast_to(first, own.shape).reshape(len(sets), -1)
        for parent in graph.variables.parents(each):
            if outer := [dim for dim in parent.dims if dim in graph.x._groups and parent not in blocks]:
                raise ValueError(
                    f"the prior of {each.name} depends on {parent.name}, so a new {groups[0]} must be in a "
                    f"new {outer[0]}"
                )
    fitted, new = (graph.x._design(data.covariates, each).matrix for each in ((), groups))
    own, of_first = (GraphMap(graph, matrix)(sets) for matrix in (fitted, np.where(new == fitted, new, 0)))
    if not np.allclose(own, of_first, equal_nan=True):
        raise ValueError(
            f"a new {groups[0]} cannot be drawn: the law takes something by its index that is not a variable "
            f"with dims={groups[0]!r}"
        )
