"""A prior on a B-life, as an engineer would state it."""

import math
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.priors.base import Prior
from fuzzylife.priors.laws import LogNormal, Normal

_WITH_FREE_SHAPE = ("weibull", "lognormal", "normal")  # their quantiles have derivatives that PyTensor knows


class BLife(Prior):
    """With this `probability`, the time by which a share `p` has failed is between `lower` and `upper`.

    That time is lognormal (normal, under the normal law), with equal tails, whatever the shape. Give it as
    `priors={"life": BLife(200, 800)}`: it takes the place of the scale's prior.
    """

    _signed = ()

    def __init__(self, lower: float, upper: float, p: float = 0.1, probability: float = 0.9) -> None:
        self._set(lower=lower, upper=upper, p=p, probability=probability)
        if not (lower < upper and p < 1 and probability < 1):
            raise ValueError(f"BLife needs lower < upper, and p and probability below 1, not {self}")

    @property
    def _bounds(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _normal(self, family: Family) -> tuple[float, float]:
        """The mean and standard deviation of the life, or of its log."""
        lower, upper, _, probability = self.arguments.values()
        lower, upper = (math.log(lower), math.log(upper)) if family.positive else (lower, upper)
        return (lower + upper) / 2, (upper - lower) / 2 / float(special.ndtri((1 + probability) / 2))

    def _centre(self, family: Family, params: list[Any], mean: Any = None) -> Any:
        """Given the other parameters, as arrays or tensors: the mean of the scale, or of its log."""
        unit = [family.from_predictor(0.0) if i == family.scale_index else x for i, x in enumerate(params)]
        life = family.quantile(self.arguments["p"], *unit)
        mean = self._normal(family)[0] if mean is None else mean
        return family.scale.sign * (mean - (np.log(life) if family.positive else life))

    def _settled(self, family: Family, fixed: dict[str, float]) -> Prior:
        """The plain prior that it comes to, if no other parameter is free; or else itself."""
        free = [name for name in family.names if name not in (*fixed, family.scale.name)]
        if family.threshold or (family.positive and not family.scale.stretches):
            raise ValueError(
                f"a BLife prior needs a scale that stretches life, which the {family.name} law lacks"
            )
        if free and family.name not in _WITH_FREE_SHAPE:
            raise ValueError(f"a BLife prior on the {family.name} law needs {free[0]} fixed with fixed=")
        if free:
            return self
        centre = float(self._centre(family, [fixed.get(name) for name in family.names]))
        law = LogNormal if family.parameters[family.scale_index].positive else Normal
        return law(centre, self._normal(family)[1])
