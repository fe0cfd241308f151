"""Simulated life tests, with exact times."""

from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data import censoring
from fuzzylife.data.cause_labels import one_label
from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.errors import whole_number
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.naming import THE_CALL, all_sets, numbers_by_name
from fuzzylife.limits import within_limit
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.simulation.stopping import stopped_like, units_like
from fuzzylife.typedefs import Floats


@public
def lifetimes(size: int, family: str | Family, *, seed: Seed = None, **params: float) -> LifeData:
    """Exact lifetimes from one law.

    Parameters
    ----------
    size
        How many.
    family
        Its name, or a law from `fl.family`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    params
        The parameters' values, by name.
    """
    return raw_sample(_draw(size, family, params, np.random.default_rng(settle_seed(seed))))


@public
def series(
    size: int,
    causes: Mapping[Hashable, Mapping[str, float]],
    family: str | Family | Mapping[Hashable, str | Family] = "exponential",
    *,
    seed: Seed = None,
) -> LifeData:
    """Exact lifetimes and causes of series systems: `series(20, {1: {"mean": 2}, 2: {"mean": 3}})`.

    Parameters
    ----------
    size
        How many systems.
    causes
        By each cause's label, the values of its parameters.
    family
        One for all causes, or a dict that gives each its own.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    if not isinstance(causes, Mapping) or not causes:
        raise TypeError(
            f"causes must give each label its parameters, as in {{1: {{'mean': 2}}}}, not {causes!r}"
        )
    families = family if isinstance(family, Mapping) else dict.fromkeys(causes, family)
    if families.keys() != causes.keys():
        raise ValueError(f"family names the causes {list(families)}, but they are {list(causes)}")
    rng, labels = np.random.default_rng(settle_seed(seed)), np.fromiter(map(one_label, causes), object)
    lives = np.array([_draw(size, families[label], params, rng) for label, params in causes.items()])
    return raw_sample(lives.min(axis=0), cause=labels[lives.argmin(axis=0)])


@public
def type2(
    n: int, r: int, family: str | Family = "exponential", *, seed: Seed = None, **params: float
) -> LifeData:
    """The first `r` of `n` lifetimes in order, then one row for the units that were still running.

    Parameters
    ----------
    family
        Its name, or a law from `fl.family`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    params
        The parameters' values, by name.
    """
    times = np.sort(_draw(n, family, params, np.random.default_rng(settle_seed(seed))))
    return censoring.type2(raw_sample(times), r=r)


@public
def progressive(
    removed: ArrayLike, family: str | Family = "exponential", *, seed: Seed = None, **params: float
) -> LifeData:
    """The failures of a progressive test in order, then a row for the survivors withdrawn at each.

    Parameters
    ----------
    removed
        For each failure, how many of the units still running are taken off the test then.
    family
        Its name, or a law from `fl.family`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    params
        The parameters' values, by name.
    """
    plan, rng = (
        censoring.progressive(np.ones(np.size(removed)), removed),
        np.random.default_rng(settle_seed(seed)),
    )
    units = units_like(plan, None)
    return stopped_like(plan, units, _draw(len(units), family, params, rng), rng)


def uniform_shares(size: int, rng: np.random.Generator) -> Floats:
    """Probabilities at which to take quantiles: never 0 or 1."""
    within_limit(size := whole_number(size, "size", 1), "simulated units")
    return rng.uniform(np.finfo(float).tiny, 1, size)


def _draw(size: int, name: str | Family, params: Mapping[str, float], rng: np.random.Generator) -> Floats:
    family = family_named(name)
    values = all_sets(family.parameters, numbers_by_name(family.parameters, params, THE_CALL), {})
    return family.quantile(uniform_shares(size, rng), *values)
