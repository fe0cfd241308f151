"""A family that a user wrote, from its formulas alone."""

import math
from dataclasses import replace

import numpy as np

from fuzzylife.likelihoods.compiler.analysis.scaling import Change, change_in
from fuzzylife.likelihoods.compiler.formula import Formula, where
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import AGE, TIME, Law, Part, after_zero, breaks_in, parameters_for


def own_family(
    name: str,
    parameters: tuple[Parameter, ...],
    density: Formula,
    hazard: Formula,
    valid: Formula,
    positive: bool,
    stretching: int,
) -> Family:
    """The formulas are in `AGE` if the law is `positive`, or else in `TIME`. See `stretching_sign`."""
    part = after_zero(density, hazard) if positive else Part(density, hazard)
    # A unit that never fails does so at infinity, as one of a cured share does.
    part = part._replace(log_cumulative_hazard=where(math.inf <= TIME, math.inf, part.log_cumulative_hazard))
    inputs = parameters_for([parameter.positive for parameter in parameters])
    law = Law(inputs, part, valid, breaks_in(part.log_density, as_written=True), as_written=True)
    numerical, first = Numerical(law, positive), parameters[0]
    sign = stretching or _lengthening_sign(law, first, numerical)
    # A stress has always added a scale to a law that starts with the log of a rate, and programs name it.
    stretches = stretching != 0 and (first.positive or sign > 0)

    return Family(
        name=name,
        parameters=parameters,
        law=law,
        positive=positive,
        scale=Scale(first.name, sign, stretches=stretches),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=numerical.guess,
        default_priors=numerical.default_priors,
        any_spread=False,
        is_users=True,
        remake=(own_family, (name, parameters, density, hazard, valid, positive, stretching)),
    )


def family_around(name: str, law: Law, positive: bool) -> Family:
    """For a law whose parameters mean nothing to us, as PyMC's are in a model that a user declares."""
    numerical, names = Numerical(law, positive), [f"parameter {k}" for k in range(len(law.parameters))]
    return Family(
        name=name,
        parameters=tuple(Parameter(each, positive=False) for each in names),
        law=law,
        positive=positive,
        scale=Scale(names[0], stretches=False),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=numerical.guess,
        default_priors=numerical.default_priors,
        is_users=True,
        remake=(family_around, (name, law, positive)),
    )


def with_scale(family: Family, scale: Scale) -> Family:
    return replace(family, scale=scale, remake=(with_scale, (family, scale)))


def stretching_sign(formula: Formula, first: Formula, expected: Change) -> int:
    """1 if the first parameter is a scale or the log of one; -1 for a rate or its log; and otherwise 0.

    A scale's change, with the same change in `AGE`, has the `expected` effect on the formula.
    """
    for sign in 1, -1:
        given = {AGE: Change(power=1), first: Change(power=sign) if first.positive else Change(shift=sign)}
        if change_in(formula, given).agrees(expected):
            return sign
    return 0


def _lengthening_sign(law: Law, first: Parameter, numerical: Numerical) -> int:
    """Whether a rise in the first parameter lengthens life, in a usual law of this family."""
    usual = np.array([numerical.guess(1.0, 0.7)] * 2)
    usual[1, 0] = usual[0, 0] * math.exp(0.3) if first.positive else usual[0, 0] + 0.3
    time = numerical.quantile(0.7, *usual[0])
    before, after = Integrator(law).curves(np.array([time if np.isfinite(time) else math.e]), usual)[0][:, 0]
    return -1 if after > before else 1
