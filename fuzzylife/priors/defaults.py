"""Default priors, from how far a sample has been followed. docs/models.md gives the rule.

A family's priors suit a sample in which every unit has failed. If few have, the data fix an early quantile,
and the scale lies beyond that by a distance that depends on the shape. So its prior depends on the shape too.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.likelihoods.families.base import Family, Link

_HEAVY = 2.5  # a skew past which the longest life decides the mean, which then says little of the scale
_WIDEST = 4.0  # where the distance is not known, priors allow for so many times an exponential's


class Exposure(NamedTuple):
    """A typical age of the units, and about what the cumulative hazard is there: at most 1."""

    age: float
    hazard: float
    skew: float  # the log of the rough life over the times' geometric mean. An exponential's is 0.58


class Dependence(NamedTuple):
    """With x the parameter `given`, the centre gains `shift` x^`power` + `per_log` log x, and the spread is
    multiplied by (x / `usual`)^`widening`."""

    given: str
    usual: float
    power: float
    shift: float
    per_log: float
    widening: float

    def times(self, factor: float) -> "Dependence":
        """For a centre that moves so many times as far."""
        return self._replace(shift=factor * self.shift, per_log=factor * self.per_log)


class DefaultPrior(NamedTuple):
    """A default prior: normal in the parameter, or in its log if it is positive."""

    centre: float
    spread: float
    lower: float | None = None  # if there is one, the prior is normal in the parameter itself, above this
    dependence: Dependence | None = None

    def widened(self, distance: float) -> "DefaultPrior":
        """For a centre that may be off by some multiple of this distance."""
        return self._replace(spread=math.hypot(self.spread, _WIDEST * distance))

    def independent(self) -> "DefaultPrior":
        """For when the parameter on which it depends is not one number."""
        if (own := self.dependence) is None:
            return self
        distance = own.shift * own.usual**own.power
        return DefaultPrior(self.centre + distance, self.spread).widened(distance)


def defaults_for(family: Family, exposure: Exposure, names: list[str]) -> list[DefaultPrior]:
    """For each of the family's parameters, which have these names in the model."""
    (age, hazard, skew), tail = exposure, family.tail
    priors = [DefaultPrior(*numbers) for numbers in family.default_priors(age)]  # type: ignore[arg-type]
    if hazard == 1:
        if skew > _HEAVY and family.is_location_scale and priors[1:]:
            priors[family.scale_index] = priors[family.scale_index].widened(skew - _HEAVY)
        return priors
    if tail is None:
        further = [DefaultPrior(*numbers) for numbers in family.default_priors(age / hazard)]  # type: ignore[arg-type]
        return [far.widened(far.centre - near.centre) for near, far in zip(priors, further, strict=True)]
    scale = tail.scale or family.scale
    i = family.names.index(scale.name)
    if not tail.power:
        priors[i] = priors[i]._replace(centre=priors[i].centre - scale.sign * math.log(hazard))
        return priors

    # Two quantiles of the law whose spread is 1, with the other parameters at their priors' centres.
    k, censored = family.spread_index, 1 - hazard
    unit = [
        1.0 if each.positive else prior.centre for each, prior in zip(family.parameters, priors, strict=True)
    ]
    unit[i] = Link(family.parameters[i]).from_predictor(0.0)
    early, late = family.quantile(-np.expm1([-hazard, -1]), *unit)
    dependence = Dependence(
        given=names[k],
        usual=1.0 if family.positive else age,
        power=tail.power,
        shift=math.log(late / early) if family.positive else float(late - early),
        per_log=censored * tail.per_log,
        # A whole power would give exact intervals if the test stopped at a set time, and none if it stopped
        # at a failure. Half of it serves both.
        widening=censored * (tail.widening or tail.power) / 2,
    ).times(scale.sign)
    priors[i] = DefaultPrior(
        priors[i].centre - dependence.per_log * priors[k].centre, priors[i].spread, dependence=dependence
    )
    return priors
