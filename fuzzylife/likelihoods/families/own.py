"""A family that a user wrote, from its formulas alone."""

import math

import numpy as np

from fuzzylife.likelihoods.algebra.formula import Formula
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import Law, Part, after_zero, breaks_in, parameters_for


def own_family(
    name: str,
    parameters: tuple[Parameter, ...],
    density: Formula,
    hazard: Formula,
    valid: Formula,
    positive: bool,
) -> Family:
    """The formulas are in `AGE` if the law is `positive`, or else in `TIME`."""
    part = after_zero(density, hazard) if positive else Part(density, hazard)
    inputs = parameters_for([parameter.positive for parameter in parameters])
    law = Law(inputs, part, valid, breaks_in(part.log_density))
    numerical = Numerical(law, positive)

    return Family(
        name=name,
        parameters=parameters,
        law=law,
        positive=positive,
        scale=_scale(law, parameters[0], numerical, positive),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=numerical.guess,
        plausible=numerical.plausible,
        any_spread=False,
        is_users=True,
        remake=(own_family, (name, parameters, density, hazard, valid, positive)),
    )


def _scale(law: Law, first: Parameter, numerical: Numerical, positive: bool) -> Scale:
    """Which way the first parameter moves life, and whether it stretches every lifetime alike."""
    usual, step = np.array(numerical.guess(1.0, 0.7)), 0.3
    times = numerical.quantile(np.array([0.02, 0.3, 0.7, 0.98]), *usual)
    moved = {sign: usual.copy() for sign in (1, -1)}
    for sign, params in moved.items():
        params[0] = usual[0] * math.exp(sign * step) if first.positive else usual[0] + sign * step
    integrator = Integrator(law)
    before = integrator.curves(times, usual)[0]
    for sign in (1, -1) if first.positive else (1,):
        if positive and np.allclose(
            integrator.curves(times * math.exp(step), moved[sign])[0], before, 0, 1e-8
        ):
            return Scale(first.name, sign)
    shortens = first.positive and integrator.curves(times, moved[1])[0][0, 2] > before[0, 2]
    return Scale(first.name, -1 if shortens else 1, stretches=False)
