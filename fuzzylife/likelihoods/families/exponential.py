"""The exponential law: S(t) = exp(-t / mean)."""

import math

import numpy as np

from fuzzylife.likelihoods.compiler.formula import log
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale, Tail, law_from

_PARAMETERS = (Parameter("mean"),)
FAMILY = Family(
    name="exponential",
    parameters=_PARAMETERS,
    law=law_from(
        _PARAMETERS, lambda t, mean: log(t) - log(mean), lambda t, mean: -log(mean) - t * (1 / mean)
    ),
    scale=Scale("mean"),
    is_location_scale=True,
    quantile=lambda p, mean: -mean * np.log1p(-p),
    mean=lambda mean: mean,
    guess=lambda centre, spread: (math.exp(centre + spread / 2),),
    default_priors=lambda life: ((math.log(life), 2.5),),
    tail=Tail(0),
    pymc="Exponential",
    to_pymc=lambda mean: {"scale": mean},
    from_pymc=lambda scale: (scale,),
    any_spread=False,
)
