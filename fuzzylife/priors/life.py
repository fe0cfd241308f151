"""A prior on a B-life, as an engineer would state it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.priors.base import Bounds, LogDensity, Prior
from fuzzylife.priors.laws import LogNormal, Normal
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

# Their quantiles have derivatives that PyTensor knows.
_WITH_FREE_SHAPE = ("weibull", "lognormal", "normal", "loglogistic", "inverse_weibull", "sev")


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


class LifePrior(NamedTuple):
    """A BLife under one family: the prior of the scale, given the other parameters.

    `params` holds each of the family's parameters in order, as arrays or as tensors.
    """

    family: Family
    p: float
    mean: Any  # of the B-life, or of its log if the family's lifetimes are positive
    sd: Any

    @classmethod
    def of(cls, prior: BLife, family: Family) -> Self:
        lower, upper, p, probability = prior.arguments.values()
        lower, upper = (math.log(lower), math.log(upper)) if family.positive else (lower, upper)
        sd = (upper - lower) / 2 / float(special.ndtri((1 + probability) / 2))
        return cls(family, p, (lower + upper) / 2, sd)

    @property
    def law(self) -> type[LogNormal | Normal]:
        """The scale's, whose arguments are `centre` and `sd`."""
        return LogNormal if self.family.parameters[self.family.scale_index].positive else Normal

    def centre(self, params: Sequence[Any]) -> Any:
        """The mean of the scale, or of its log. The scale's own entry in `params` is not used."""
        family = self.family
        unit = [family.from_predictor(0.0) if i == family.scale_index else x for i, x in enumerate(params)]
        life = family.quantile(self.p, *unit)
        return family.scale.sign * (self.mean - (np.log(life) if family.positive else life))

    def quantile(self, shares: Floats, params: Sequence[Floats]) -> Floats:
        """Of the scale."""
        with np.errstate(all="ignore"):
            linear = self.centre(params) + self.sd * special.ndtri(shares)
            return np.exp(linear.clip(-700, 700)) if self.law is LogNormal else linear

    def log_density(self, params: Floats, free: Sequence[int]) -> Iterator[tuple[int, LogDensity]]:
        """At (sets, parameters): the scale's place and its term; then the slope in each other free one."""
        i, logged = self.family.scale_index, self.law is LogNormal
        scale = params[:, i]
        z = ((np.log(scale) if logged else scale) - self.centre(list(params.T))) / self.sd
        slope = (-z / self.sd - 1) / scale if logged else -z / self.sd
        yield i, LogDensity(-z * z / 2 - (np.log(scale) if logged else 0), slope)
        for other in free:
            if other != i:  # the centre's derivative, by a complex step
                step = 1e-20j * params * (np.arange(params.shape[1]) == other)
                rise = self.centre(list((params + step).T)).imag
                yield other, LogDensity(0.0, z / self.sd * rise / step[:, other].imag)


def settled(prior: BLife, family: Family, fixed: Mapping[str, float]) -> Prior:
    """The plain prior that a BLife comes to, if the scale alone is free; or else itself."""
    free = [name for name in family.names if name not in (*fixed, family.scale.name)]
    if family.threshold or (family.positive and not family.scale.stretches):
        raise ValueError(
            f"a BLife prior needs a scale that stretches life, which the {family.name} law lacks"
        )
    if free and (family.is_users or family.name not in _WITH_FREE_SHAPE):
        raise ValueError(f"a BLife prior on the {family.name} law needs {free[0]} fixed with fixed=")
    if free:
        return prior
    life = LifePrior.of(prior, family)
    return life.law(float(life.centre([fixed.get(name) for name in family.names])), life.sd)
