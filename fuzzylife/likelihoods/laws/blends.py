"""A population made of shares, each with a law of its own: a mixture, or a share that never fails."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylife.likelihoods.compiler.formula import ONE, Formula, as_formula, exp, log, log1p, logaddexp, where
from fuzzylife.likelihoods.compiler.functions import log_cumulative_hazard, log_failed
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, level_at_limits, parameters_for
from fuzzylife.likelihoods.laws.joining import KEPT, joined

CURED = Parameter("cured", is_share=True)
WEIGHT, COMPONENT = Parameter("weight", is_share=True), "component"
_NEVER = Part(as_formula(-math.inf), as_formula(-math.inf))
_ABOUT_UNIFORM = 0.0, 1.75  # a normal law, for a share's logit


def _whole(parts: Sequence[Part]) -> Part:
    """Of weighted parts whose times count from one origin."""
    density, failed, surviving = (
        functools.reduce(logaddexp, (part.log_weight + own(part) for part in parts))
        for own in (
            lambda part: part.log_density,
            lambda part: log_failed(part.log_cumulative_hazard),
            lambda part: -exp(part.log_cumulative_hazard),
        )
    )
    is_upper = surviving < -math.log(2)
    hazard = level_at_limits(log_cumulative_hazard(is_upper, where(is_upper, surviving, failed)))
    # A unit that never fails does so at infinity, where an open-ended time takes it in.
    return Part(density, where(math.inf > TIME, hazard, math.inf))


@functools.lru_cache(KEPT)
def cured(family: Family) -> Family:
    """The family, with a last parameter for the share of the units that never fail."""
    base, parameters = family.law, (*family.parameters, CURED)
    inputs = parameters_for([parameter.positive for parameter in parameters])
    share = inputs[-1]
    parts = base.whole._replace(log_weight=log1p(-share)), _NEVER._replace(log_weight=log(share))
    whole = _whole(parts)._replace(origin=base.whole.origin)
    valid = base.valid & (share >= 0) & (share < 1)

    def quantile(p: Any, *params: Any) -> Any:
        *own, share = params
        fails = p < 1 - share
        with np.errstate(all="ignore"):
            return np.where(fails, family.quantile(np.where(fails, p / (1 - share), 0.5), *own), np.inf)[()]

    return replace(
        family,
        parameters=parameters,
        law=replace(base, parameters=inputs, whole=whole, valid=valid, causes=parts, has_candidates=False),
        quantile=quantile,
        mean=lambda *params: np.where(params[-1] > 0, np.inf, family.mean(*params[:-1]))[()],
        guess=lambda centre, spread: (*family.guess(centre, spread), 0.5),
        default_priors=lambda life: (*family.default_priors(life), _ABOUT_UNIFORM),
        pymc="",
        estimators={},
        has_cure=True,
        remake=(cured, (family,)),
    )


@functools.lru_cache(KEPT)
def mixed(families: tuple[Family, ...]) -> Family:
    """Its parameters are the weights, then those of each component in turn.

    The law does not read the last weight, which is what the others leave.
    """
    if clashing := [family.name for family in families if WEIGHT.name in family.names]:
        raise ValueError(f"the {clashing[0]} law has a parameter named weight, as a mixture does: rename it")
    count, labels = len(families), range(1, len(families) + 1)
    parameters = (
        *(WEIGHT.along(COMPONENT, k) for k in labels),
        *(each.along(COMPONENT, k) for k, family in enumerate(families, 1) for each in family.parameters),
    )
    inputs = parameters_for([parameter.positive for parameter in parameters])
    parts, valid, breaks = joined([family.law for family in families], inputs, first=count)
    weights = [*inputs[: count - 1], ONE - sum(inputs[1 : count - 1], inputs[0])]
    parts = [part._replace(log_weight=log(weight)) for part, weight in zip(parts, weights, strict=True)]
    valid = functools.reduce(Formula.__and__, (weight >= 0 for weight in weights), valid)
    as_written = any(family.law.as_written for family in families)
    law = Law(inputs, _NEVER, valid, breaks, tuple(parts), has_candidates=False, as_written=as_written)
    law = replace(law, whole=_whole([law.on_clock(part) for part in parts]))
    positive = all(family.is_after_zero for family in families)
    ends = np.cumsum([count, *(len(family.parameters) for family in families)])

    def mean(*params: Any) -> Any:
        with np.errstate(invalid="ignore"):
            return sum(
                np.where(params[k] > 0, params[k] * family.mean(*params[ends[k] : ends[k + 1]]), 0)
                for k, family in enumerate(families)
            )

    return Family(
        name="mixture",
        parameters=parameters,
        law=law,
        positive=positive,
        scale=Scale(parameters[count + families[0].scale_index].name, stretches=False),
        quantile=Numerical(law, positive).quantile,
        mean=mean,
        guess=lambda centre, spread: (),  # a mixture starts from a partition of the data
        default_priors=lambda life: (
            *[_ABOUT_UNIFORM] * count,
            *(prior for family in families for prior in family.default_priors(life)),
        ),
        remake=(mixed, (families,)),
    )
