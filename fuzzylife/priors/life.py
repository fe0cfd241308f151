"""A prior on a B-life, as an engineer would state it."""

import math
from collections.abc import Mapping

from scipy import special

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.priors.base import Bounds, Prior
from fuzzylife.priors.conditional import Conditional, law_for
from fuzzylife.priors.laws import LogNormal, Normal
from fuzzylife.public import public


class BLife(Prior):
    """With this `probability`, the time by which a share `p` has failed is between `lower` and `upper`.

    That time is lognormal (normal, under the normal law), with equal tails, whatever the shape. Give it as
    `priors={"life": BLife(200, 800)}`: it takes the place of the scale's prior.
    """

    _signed = ()

    @public
    def __init__(self, lower: float, upper: float, p: float = 0.1, probability: float = 0.9) -> None:
        self._set(lower=lower, upper=upper, p=p, probability=probability)
        if not (lower < upper and p < 1 and probability < 1):
            raise ValueError(f"BLife needs lower < upper, and p and probability below 1, not {self}")

    @property
    def _bounds(self) -> Bounds:
        return Bounds(-math.inf, math.inf)


def on_scale(prior: BLife, family: Family) -> Conditional:
    """The same as the scale's prior, given the other parameter of a location-scale family."""
    assert family.tail
    spread = family.names[family.spread_index]
    mean, sd, offset = _parts(prior, family, {spread: 1.0})
    return law_for(family.link.parameter.positive)(spread, mean, sd, family.tail.power, -offset)


def _parts(prior: BLife, family: Family, others: Mapping[str, float]) -> tuple[float, float, float]:
    """The B-life's mean and standard deviation, and how far it lies above the scale's predictor. All are in
    logs if lifetimes are positive."""
    lower, upper, p, probability = prior.arguments.values()
    life = family.quantile(
        p, *({**others, family.scale.name: family.from_predictor(0.0)}[name] for name in family.names)
    )
    lower, upper, life = map(math.log if family.positive else float, (lower, upper, life))
    return (lower + upper) / 2, (upper - lower) / 2 / float(special.ndtri((1 + probability) / 2)), life


def settled(prior: BLife, family: Family, fixed: Mapping[str, float]) -> Prior:
    """The plain prior that a BLife comes to, if the scale alone is free; or else itself."""
    free = [name for name in family.names if name not in (*fixed, family.scale.name)]
    if family.threshold or (family.positive and not family.scale.stretches):
        raise ValueError(
            f"a BLife prior needs a scale that stretches life, which the {family.name} law lacks"
        )
    if free and not family.is_location_scale:
        raise ValueError(f"a BLife prior on the {family.name} law needs {free[0]} fixed with fixed=")
    if free:
        return prior
    mean, sd, offset = _parts(prior, family, fixed)
    return (LogNormal if family.link.parameter.positive else Normal)(family.scale.sign * (mean - offset), sd)
