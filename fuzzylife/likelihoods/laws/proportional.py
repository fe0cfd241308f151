"""Any baseline law with a level added, which multiplies its hazard: H(t) = level × H₀(t)."""

import functools
import math
from dataclasses import replace

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    ZERO,
    Formula,
    as_formula,
    depending_on,
    exp,
    in_order,
    log,
    substitute,
    where,
)
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.law import (
    AGE,
    AT_START,
    TIME,
    Law,
    Part,
    after_zero,
    all_above,
    parameters_for,
)
from fuzzylife.likelihoods.laws.joining import KEPT

LEVEL = Parameter("hazard level")  # no family's parameter can have this name
LEVEL_SPREAD = 2.5  # of the default prior of its log
_INFINITE = as_formula(-math.inf), as_formula(math.inf)


def with_level(
    baseline: tuple[Parameter, ...],
    log_cumulative_hazard: Formula,
    log_hazard: Formula,
    valid: Formula,
    breaks: tuple[Formula, ...],
    *,
    positive: bool = True,
    at_zero: Formula | None = None,
) -> Law:
    """The law whose last parameter is the level. The formulas are the baseline's, in `AGE` if it is
    `positive`, or else in `TIME`. `at_zero` is its log density there, if that is not the limit."""
    inputs = parameters_for([parameter.positive for parameter in (*baseline, LEVEL)])
    log_level = log(inputs[-1])
    cumulative = log_level + log_cumulative_hazard
    density = log_level + log_hazard - exp(cumulative)
    density = where(cumulative > 700, -math.inf, where(cumulative < -1e300, -math.inf, density))
    at_zero = None if at_zero is None else at_zero + log_level
    whole = after_zero(density, cumulative, at_zero) if positive else Part(density, cumulative)
    return Law(inputs, whole, valid & all_above(inputs[-1:], [0.0]), breaks)


def _inside(family: Family) -> list[Formula]:
    """The log density and the log cumulative hazard at a finite time within the law's own range."""
    formulas = substitute(family.law.whole[:2], {TIME > 0: 1} if family.positive else {})
    formulas = substitute(formulas, {math.inf <= TIME: 0})
    return substitute(formulas, {TIME: AGE} if family.positive else {})


def _slope_in(family: Family, parameter: Formula) -> Formula:
    """Of the log cumulative hazard where it is finite, in a parameter or in a positive one's log."""
    cumulative = _inside(family)[1]
    while cumulative.op == "where" and cumulative.args[1] in _INFINITE:
        cumulative = cumulative.args[2]
    return derivatives([cumulative], {parameter: parameter if parameter.positive else 1})[0]


def multiplier_of(family: Family) -> str | None:
    """A parameter that does nothing but multiply the hazard, as a Weibull's scale does, if the law's formula
    shows one."""
    for name, parameter in zip(family.names, family.law.parameters, strict=True):
        slope = _slope_in(family, parameter)
        if slope is not ZERO and slope not in depending_on([slope], [AGE, TIME]):
            return name
    return None


def hazard_power(family: Family) -> float | None:
    """The number p, if the family's linear predictor η does nothing but multiply its hazard by exp(p η)."""
    slope = _slope_in(family, family.law.parameters[family.scale_index])
    return family.scale.sign * slope.detail if slope.op == "number" else None


def _log_hazard(family: Family) -> Formula:
    """By the derivative of H, as f / S loses its digits where H is large and a low level makes up for it.
    A special function has no second derivative, which the gradient would then need."""
    density, cumulative = _inside(family)
    if any(part.op == "call" for part in in_order([cumulative])):
        return density + exp(cumulative)
    if not family.positive:
        return cumulative + log(derivatives([cumulative], {TIME: 1})[0])
    return cumulative + log(derivatives([cumulative], {AGE: AGE})[0]) - log(AGE)


@functools.lru_cache(KEPT)
def proportional(family: Family) -> Family:
    """The family, with a last parameter that multiplies its hazard."""
    base = family.law
    law = with_level(
        family.parameters,
        _inside(family)[1],
        _log_hazard(family),
        base.valid,
        base.breaks,
        positive=family.positive,
        at_zero=substitute([base.whole.log_density], {TIME: 0, AT_START: 1})[0],
    )
    # A unit that never fails does so at infinity, as under a user's own law.
    cumulative = law.whole.log_cumulative_hazard
    cumulative = where(math.inf <= TIME, math.inf, cumulative) if family.is_users else cumulative
    law = replace(
        law,
        whole=law.whole._replace(log_cumulative_hazard=cumulative, origin=base.whole.origin),
        # Only then is it still of the family, and so known to have one mode.
        is_smooth=base.is_smooth and multiplier_of(family) is not None,
        as_written=base.as_written,
        cliff=base.cliff,
    )
    numerical, threshold = Numerical(law, family.is_after_zero), family.threshold
    return Family(
        # A saved fit knows a user's law by its name. Ours must not be taken for the family itself.
        name=family.name if family.is_users else f"proportional {family.name}",
        label=family.title,
        parameters=(*family.parameters, LEVEL),
        law=law,
        positive=family.positive,
        scale=Scale(LEVEL.name, stretches=False),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=lambda centre, spread: (*family.guess(centre, spread), 1.0),
        default_priors=lambda life: (*family.default_priors(life), (0.0, LEVEL_SPREAD)),
        any_spread=family.any_spread,
        splits=family.splits,
        why_no_mle=family.why_no_mle,
        threshold=threshold
        and threshold._replace(starts=lambda *given: [(*each, 1.0) for each in threshold.starts(*given)]),
        is_users=family.is_users,
        remake=(proportional, (family,)),
    )
