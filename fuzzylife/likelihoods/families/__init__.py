"""The registry of families."""

from fuzzylife.likelihoods.families import (
    chen,
    exponential,
    gamma,
    haupt_schabe,
    lognormal,
    normal,
    weibull,
    weibull3,
)
from fuzzylife.likelihoods.families.base import Family

FAMILIES = {
    module.FAMILY.name: module.FAMILY
    for module in (exponential, weibull, gamma, lognormal, normal, weibull3, chen, haupt_schabe)
}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name.lower() not in FAMILIES:
        raise ValueError(f"unknown family {name!r}: choose from {', '.join(FAMILIES)}")
    return FAMILIES[name.lower()]
