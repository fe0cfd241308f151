"""The exponential law: S(t) = exp(-t / mean)."""

import math
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Tail
from fuzzylife.likelihoods.families.weibull import unit_exponential_tail


class Exponential(NamedTuple):
    rate: float
    log_rate: float

    def at(self, params: Any) -> "Exponential":
        return Exponential(1.0 / params[0], -math.log(params[0]))

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        exposure = t * self.rate
        return self.log_rate - exposure, (exposure - 1.0,), 3.0 + exposure

    def tail(self, t: float, u: float) -> Tail:
        upper, log_tail, slope, log_ratio = unit_exponential_tail(t * self.rate, u + self.log_rate)
        return upper, log_tail, (-slope,), log_ratio - u


FAMILY = Family(
    name="exponential",
    parameters=(Parameter("mean"),),
    law=Exponential,
    quantile=lambda p, mean: -mean * np.log1p(-p),
    mean=lambda mean: mean,
    guess=lambda centre, spread: (math.exp(centre + spread / 2),),
    plausible=lambda life: ((math.log(life), 2.5),),
    pymc="Exponential",
    to_pymc=lambda mean: {"scale": mean},
    from_pymc=lambda scale: (scale,),
    any_spread=False,
)
