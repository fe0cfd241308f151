"""The registry of families."""

from fuzzylife.likelihoods.families import exponential, gamma, lognormal, normal, weibull
from fuzzylife.likelihoods.families.base import Family

FAMILIES = {module.FAMILY.name: module.FAMILY for module in (exponential, weibull, gamma, lognormal, normal)}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name.lower() not in FAMILIES:
        raise ValueError(f"unknown family {name!r}: choose from {', '.join(FAMILIES)}")
    return FAMILIES[name.lower()]
