"""A parameter's prior, split into its form and its numbers. Priors of one form share a graph and code."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.priors.base import Prior, is_own
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.laws import LogNormal, Normal
from fuzzylife.priors.life import BLife, on_scale


@dataclass(frozen=True)
class Plain:
    """A PyMC distribution, with a number for each of these arguments."""

    law: str
    arguments: tuple[str, ...]


@dataclass(frozen=True)
class Pooled:
    """Normal about 0, with another parameter for its standard deviation. It takes no numbers."""


@dataclass(frozen=True)
class Following:
    """A Conditional of this law, whose numbers are its arguments."""

    law: type[Normal | LogNormal]


@dataclass(frozen=True)
class Given:
    """The user's own PyMC distribution. It takes no numbers."""

    prior: Any  # a Foreign, whose module imports PyMC


Form = Plain | Pooled | Following | Given


class Term(NamedTuple):
    """One parameter's prior."""

    form: Form
    numbers: tuple[float, ...]
    other: int | None = None  # the place of the parameter on which it depends


def conditional_of(scheme: Scheme, prior: Prior) -> tuple[Conditional, int] | None:
    """If a prior depends on another parameter: how, and that one's place."""
    if isinstance(prior, BLife) and scheme.sole_family:
        prior = on_scale(prior, scheme.sole_family)
    if not isinstance(prior, Conditional):
        return None
    return prior, [parameter.name for parameter in scheme.parameters].index(prior.given)


def term_of(scheme: Scheme, place: int, prior: Prior) -> Term:
    """For the parameter at this place in the scheme."""
    if scheme.pooling and place in scheme.pooling.members:
        return Term(Pooled(), (), scheme.pooling.spread)
    if not is_own(prior):
        return Term(Given(prior), ())
    if found := conditional_of(scheme, prior):
        conditional, other = found
        return Term(Following(conditional.law), tuple(conditional.arguments.values()), other)
    return Term(Plain(type(prior).__name__, tuple(prior.arguments)), tuple(prior.arguments.values()))
