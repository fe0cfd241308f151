"""Any law with a scale, moved to start at a location."""

from typing import Any, NamedTuple

from fuzzylife.likelihoods.families.base import Density, Family, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient


class Shifted(NamedTuple):
    """The location is the first parameter. Its derivative follows from the scale's, as both move time."""

    shift: float
    law: Any
    scale_index: int
    scale_sign: float

    def at(self, params: Any) -> "Shifted":
        return Shifted(params[0], self.law.at(params[1:]), self.scale_index, self.scale_sign)

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        value, gradient, steepness = self.law.density(t, u)
        in_location = (1.0 + self.scale_sign * gradient[self.scale_index]) / t
        return value, (in_location,) + gradient, steepness  # noqa: RUF005

    def tail(self, t: float, u: float) -> Tail:
        upper, log_tail, gradient, log_ratio = self.law.tail(t, u)
        in_location = self.scale_sign * gradient[self.scale_index] / t
        return upper, log_tail, (in_location,) + gradient, log_ratio  # noqa: RUF005

    def shifted(self) -> bool:
        return True

    def location(self) -> float:
        return self.shift

    def with_edge(self, gradient: Gradient, slope: float) -> Gradient:
        return (slope,) + gradient[1:]  # noqa: RUF005


def blank_shifted(family: Family) -> Shifted:
    return Shifted(0.0, family.blank, family.scale_index, float(family.scale.sign))
