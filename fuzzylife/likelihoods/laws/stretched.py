"""Any family with a time scale added, for a stress to multiply."""

import functools
from dataclasses import replace

from fuzzylife.likelihoods.compiler.formula import log, substitute
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, all_above, parameters_for
from fuzzylife.likelihoods.laws.joining import KEPT

STRETCH = "stretch"


def is_stretched(family: Family) -> bool:
    return family.remake is not None and family.remake[0] is stretched


@functools.lru_cache(KEPT)
def stretched(family: Family) -> Family:
    """The law of a lifetime of this family, times a new first parameter."""
    base, parameters = family.law, (Parameter(STRETCH), *family.parameters)
    stretch, *rest = inputs = parameters_for([parameter.positive for parameter in parameters])
    own = {**dict(zip(base.parameters, rest, strict=True)), TIME: TIME / stretch}
    density, hazard, valid, *breaks = substitute(
        [*base.on_clock(base.whole)[:2], base.valid, *base.breaks], own
    )
    valid &= all_above([stretch], [0.0])
    return replace(
        family,
        parameters=parameters,
        law=Law(
            inputs,
            Part(density - log(stretch), hazard),
            valid,
            tuple(stretch * t for t in breaks),
            is_smooth=base.is_smooth,
            as_written=base.as_written,
            cliff=None if base.cliff is None else substitute([base.cliff], own)[0],
        ),
        scale=Scale(STRETCH),
        quantile=lambda p, stretch, *params: stretch * family.quantile(p, *params),
        mean=lambda stretch, *params: stretch * family.mean(*params),
        guess=lambda centre, spread: (1.0, *family.guess(centre, spread)),
        default_priors=lambda life: ((0.0, 2.5), *family.default_priors(life)),
        tail=family.tail and family.tail._replace(scale=family.scale),
        pymc="",
        estimators={},
        remake=(stretched, (family,)),
    )
