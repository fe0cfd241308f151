"""The registry of families."""

from collections.abc import Iterable, Mapping
from typing import Any

from fuzzylife.likelihoods.families import (
    birnbaum_saunders,
    chen,
    exponential,
    gamma,
    gengamma,
    gompertz,
    haupt_schabe,
    inverse_gaussian,
    inverse_weibull,
    loglogistic,
    lognormal,
    normal,
    sev,
    weibull,
    weibull3,
)
from fuzzylife.likelihoods.families.base import Family

FAMILIES = {
    module.FAMILY.name: module.FAMILY
    for module in (
        exponential,
        weibull,
        gamma,
        lognormal,
        normal,
        weibull3,
        chen,
        haupt_schabe,
        loglogistic,
        gengamma,
        gompertz,
        inverse_gaussian,
        inverse_weibull,
        birnbaum_saunders,
        sev,
    )
}


def family_named(name: str | Family) -> Family:
    if isinstance(name, Family):
        return name
    if not isinstance(name, str) or name.lower() not in FAMILIES:
        raise ValueError(f"unknown family {name!r}: choose from {', '.join(FAMILIES)}")
    return FAMILIES[name.lower()]


def require_distinct_names(families: Iterable[Family]) -> None:
    """Tables and saved fits know a family only by its name."""
    laws: dict[str, Any] = {}
    for family in families:
        if laws.setdefault(family.name, family.law) != family.law:
            raise ValueError(f"two different families are named {family.name!r}: rename one")


def with_families(arguments: Mapping[str, Any], families: Iterable[Family]) -> dict[str, Any]:
    """A model's arguments, with the user's own among these families in place of their names."""
    key = "baseline" if "baseline" in arguments else "family"
    own, named = {family.name: family for family in families if family.is_users}, arguments[key]
    if isinstance(named, Mapping):
        return {**arguments, key: {cause: own.get(name, name) for cause, name in named.items()}}
    if isinstance(named, list):
        return {**arguments, key: [own.get(name, name) for name in named]}
    return {**arguments, key: own.get(named, named)}
