"""The exponential law: S(t) = exp(-t / mean)."""

import math
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail
from fuzzylife.likelihoods.families.weibull import unit_exponential_tail
from fuzzylife.likelihoods.numerics.jit import Gradient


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

    def exposure(self, t: float, u: float) -> tuple[float, Gradient]:
        return t * self.rate, (-t * self.rate,)

    def tail(self, t: float, u: float) -> Tail:
        upper, log_tail, slope, log_ratio = unit_exponential_tail(t * self.rate, u + self.log_rate)
        return upper, log_tail, (-slope,), log_ratio - u

    def ramp(self, start: float, stop: float, first: float, last: float) -> tuple[float, Gradient]:
        # With v running from 0 to 1 across the ramp, m_k is ∫ v^k x exp(-x v) dv, in units of exp(log_unit).
        x = (stop - start) * self.rate
        decay = math.exp(-x)
        if x > 0.25:
            log_unit, m0 = 0.0, 1.0 - decay
            m1 = m0 / x - decay
            m2 = 2.0 * m1 / x - decay
        else:  # that recurrence cancels; run down from far above, it forgets its start
            log_unit, m2 = math.log(stop - start) + self.log_rate, 0.0
            for k in range(13, 2, -1):
                m2 = (x * m2 + decay) * (1.0 / k)
            m1 = (x * m2 + decay) / 2.0
            m0 = x * m1 + decay
        mass, exposure = first * (m0 - m1) + last * m1, start * self.rate
        pull = exposure + x * (first * (m1 - m2) + last * m2) / mass - 1.0
        return log_unit + math.log(mass) - exposure if x < 1e100 else math.nan, (pull,)


FAMILY = Family(
    name="exponential",
    parameters=(Parameter("mean"),),
    blank=Exponential(0.0, 0.0),
    scale=Scale("mean"),
    quantile=lambda p, mean: -mean * np.log1p(-p),
    mean=lambda mean: mean,
    guess=lambda centre, spread: (math.exp(centre + spread / 2),),
    plausible=lambda life: ((math.log(life), 2.5),),
    pymc="Exponential",
    to_pymc=lambda mean: {"scale": mean},
    from_pymc=lambda scale: (scale,),
    any_spread=False,
)
