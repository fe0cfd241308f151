"""A parameter's prior, split into its form and its numbers. Priors of one form share a graph and code."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.priors.base import Prior, is_own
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
    """The user's own PyMC distribution. It takes no numbers."""

    prior: Any  # a Foreign, whose module imports PyMC


Form = Plain | Pooled | OnLife | Given


class Term(NamedTuple):
    """One parameter's prior."""

    form: Form
    numbers: tuple[float, ...]


def term_of(scheme: Scheme, place: int, prior: Prior) -> Term:
    """For the parameter at this place in the scheme."""
    if scheme.pooling and place in scheme.pooling.members:
        return Term(Pooled(scheme.pooling.spread), ())
    if not is_own(prior):
        return Term(Given(prior), ())
    if isinstance(prior, BLife):
        assert scheme.sole_family
        life = LifePrior.of(prior, scheme.sole_family)
        return Term(OnLife(life.family, life.p), (life.mean, life.sd))
    return Term(Plain(type(prior).__name__, tuple(prior.arguments)), tuple(prior.arguments.values()))
