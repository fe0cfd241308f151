"""Priors as PyMC distributions, for `build()` and for the sampler alike. This module imports PyMC.

A prior is split into its form, which decides the graph, and its numbers, which may be the graph's inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pymc as pm

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.priors.base import Prior
from fuzzylife.priors.foreign import Foreign
from fuzzylife.priors.life import BLife, LifePrior


@dataclass(frozen=True)
class Plain:
    """A PyMC distribution, with a number for each of these arguments."""

    law: str
    arguments: tuple[str, ...]


@dataclass(frozen=True)
class Pooled:
    """Normal about 0, with another parameter for its standard deviation. It takes no numbers."""

    spread: int  # that parameter's place


@dataclass(frozen=True)
class OnLife:
    """The scale's, from a prior on a B-life. Its numbers are a LifePrior's `mean` and `sd`."""

    family: Family
    p: float


@dataclass(frozen=True)
class Given:
    """The user's own PyMC distribution, with the two calls of a distribution's class. It takes no numbers."""

    prior: Foreign

    def dist(self) -> Any:
        return self.prior.dist

    def __call__(self, name: str, dims: tuple[str, ...] = (), **options: Any) -> Any:
        model = pm.modelcontext(None)
        variable = self.prior.resized(tuple(len(model.coords[dim]) for dim in dims))
        return model.register_rv(variable, name, dims=dims or None, **options)


Form = Plain | Pooled | OnLife | Given


class Term(NamedTuple):
    """One parameter's prior."""

    form: Form
    numbers: tuple[float, ...]


def term_of(scheme: Scheme, place: int, prior: Prior) -> Term:
    """For the parameter at this place in the scheme."""
    if scheme.pooling and place in scheme.pooling.members:
        return Term(Pooled(scheme.pooling.spread), ())
    if isinstance(prior, Foreign):
        return Term(Given(prior), ())
    if isinstance(prior, BLife):
        assert scheme.sole_family
        life = LifePrior.of(prior, scheme.sole_family)
        return Term(OnLife(life.family, life.p), (life.mean, life.sd))
    return Term(Plain(type(prior).__name__, tuple(prior.arguments)), tuple(prior.arguments.values()))


def in_pymc(form: Form, numbers: Sequence[Any], params: Sequence[Any]) -> tuple[Any, dict[str, Any]]:
    """The distribution's class and arguments, from tensors. `params` are all the scheme's parameters."""
    if isinstance(form, Pooled):
        return pm.Normal, {"mu": 0, "sigma": params[form.spread]}
    if isinstance(form, Given):
        return form, {}
    if isinstance(form, OnLife):
        life = LifePrior(form.family, form.p, *numbers)
        return getattr(pm, life.law.__name__), {"mu": life.centre(params), "sigma": life.sd}
    return getattr(pm, form.law), dict(zip(form.arguments, numbers, strict=True))
