"""Which prior each parameter gets."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fuzzylife.likelihoods.derived import Derived, Remainder
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.naming import by_name, numbers_by_name
from fuzzylife.priors.base import Prior, Written
from fuzzylife.priors.conditional import Conditional, law_for
from fuzzylife.priors.defaults import DefaultPrior
from fuzzylife.priors.laws import Beta, Flat, HalfFlat, LogNormal, Normal, TruncatedNormal, Uniform
from fuzzylife.priors.life import BLife, settled
from fuzzylife.priors.text import parse

Priors = Mapping[str, Any]  # each a Prior, its text, or a PyMC distribution; or a list of those
_ONE_POPULATION = (
    'a prior on the life is given as {"life": BLife(...)}, to one population with no covariates or cure'
)
_POOLED = Written("normal, with the other levels of its group")


class Choice(NamedTuple):
    priors: dict[str, Prior]  # of every free parameter
    fixed: dict[str, float]
    defaults: list[str]  # the parameters that were given no prior


class Inherited(dict[str, Prior]):
    """The priors of an earlier model, which remember which of them were its defaults."""

    def __init__(self, priors: Mapping[str, Prior], defaults: list[str]) -> None:
        super().__init__(priors)
        self.defaults = defaults


def choose(
    likelihood: Likelihood,
    default_priors: Sequence[DefaultPrior],
    priors: Priors | None,
    fixed: Mapping[str, float] | None,
) -> Choice:
    """A prior or a value for each parameter, from what the user gave."""
    given, held = (
        by_parameter(likelihood, priors),
        fixed_values(likelihood.parameters, likelihood.derived, fixed),
    )
    names, derived = [parameter.name for parameter in likelihood.parameters], list[str]()
    for each in likelihood.derived:
        derived += [names[i] for i in each.places]
        if isinstance(each, Remainder) and derived[-1] in (priors or ()):
            raise each.refusal(names)
        if not isinstance(each, Remainder) and (
            named := [names[i] for i in each.places if names[i] in given]
        ):
            raise ValueError(
                f"{named[0]} follows from other parameters, so it takes no prior: give one to those"
            )
    # A prior for every cause may stand beside one cause's fixed value, so it is the user's names that count.
    if both := {*(_without_life(likelihood, priors) or ())} & {*held, *(fixed or ())}:
        raise ValueError(f"{min(both)} is fixed and has a prior: give one or the other")

    chosen = {
        parameter.name: suited(given[parameter.name], parameter)
        if parameter.name in given
        else _default(parameter, default)
        for parameter, default in zip(likelihood.parameters, default_priors, strict=True)
        if parameter.name not in held and parameter.name not in derived
    }
    chosen |= dict.fromkeys(likelihood.pooled, _POOLED)
    for name, prior in chosen.items():
        if isinstance(prior, BLife):
            if not likelihood.sole_family or name != likelihood.sole_family.scale.name:
                raise ValueError(_ONE_POPULATION)
            chosen[name] = settled(prior, likelihood.sole_family, held)
        elif isinstance(prior, Conditional):
            _require_given(likelihood, name, prior, chosen)
            chosen[name] = prior.at(held[prior.given]) if prior.given in held else prior
    for term in likelihood.pooling.terms if likelihood.pooling else ():
        for places, sd in zip(term.places, term.sds, strict=True):
            if pooled := [names[i] for i in places if names[i] in given or names[i] in held]:
                raise ValueError(f"{pooled[0]} is pooled: give a prior or a value to {names[sd]}")
        for name in [names[i] for i in term.partials.values() if names[i] in chosen]:
            chosen[name] = _of_correlation(chosen[name], name)
    defaults = [name for name in chosen if name not in given and name not in likelihood.pooled]
    return Choice(chosen, held, priors.defaults if isinstance(priors, Inherited) else defaults)


def _of_correlation(prior: Prior, name: str) -> Prior:
    lower, upper = prior._bounds
    if is_flat(prior):
        return Uniform(max(lower, -1), 1)
    if isinstance(prior, Normal | TruncatedNormal) and lower < 1 and upper > -1:
        return TruncatedNormal(**{**prior.arguments, "lower": max(lower, -1), "upper": min(upper, 1)})
    if lower < -1 or upper > 1:
        raise ValueError(
            f"{name} is a correlation, but its prior {prior} reaches beyond -1 to 1: take one that does not, "
            "such as Uniform(-1, 1), or a Normal, which is cut off there"
        )
    return prior


def _require_given(
    likelihood: Likelihood, name: str, prior: Conditional, chosen: Mapping[str, Prior]
) -> None:
    """A prior may have been taken from another model's."""
    positive = [parameter.name for parameter in likelihood.parameters if parameter.positive]
    if prior.given not in positive or isinstance(chosen.get(prior.given), Conditional | BLife):
        raise ValueError(
            f"the prior of {name} depends on {prior.given}, which must then be a positive parameter of "
            "this model, with a plain prior"
        )


def fixed_values(
    parameters: Sequence[Parameter], derived: Sequence[Derived], fixed: Mapping[str, Any] | None
) -> dict[str, float]:
    """The user's, under the names of single parameters."""
    held = numbers_by_name(parameters, fixed, "fixed")
    names = [parameter.name for parameter in parameters]
    for each in derived:
        if isinstance(each, Remainder):
            held = each.without_last(names, held)
        elif follows := [names[i] for i in each.places if names[i] in held]:
            raise ValueError(f"{follows[0]} follows from other parameters, so it cannot be fixed: fix those")
    return held


def by_parameter(likelihood: Likelihood, priors: Priors | None) -> dict[str, Prior | str]:
    """The user's priors, under the names of single parameters."""
    return by_name(likelihood.parameters, _without_life(likelihood, priors), "priors")


def _without_life(likelihood: Likelihood, priors: Priors | None) -> Priors | None:
    """A prior on "life" is the scale's, unless a parameter has that name."""
    if not isinstance(priors, Mapping) or "life" not in priors:
        return priors
    if any(parameter.stem == "life" for parameter in likelihood.parameters):
        return priors
    life = parse(given) if isinstance(given := priors["life"], str) else given
    if not (likelihood.sole_family and isinstance(life, BLife)):
        raise ValueError(_ONE_POPULATION)
    scale = likelihood.sole_family.scale.name
    if scale in priors:
        raise ValueError(f"a prior on the life takes the place of {scale}'s: give one or the other")
    return {scale if name == "life" else name: prior for name, prior in priors.items()}


def _default(parameter: Parameter, default: DefaultPrior) -> Prior:
    centre, spread, lower, dependence = default
    if parameter.is_share:
        return Beta(1, 1)
    if math.isinf(spread):
        return flat_prior(parameter)
    if lower is not None:
        return TruncatedNormal(centre, spread, lower=lower)
    if dependence:
        given, usual, power, shift, per_log, widening = dependence
        return law_for(parameter.positive)(
            given, centre, spread / usual**widening, power, shift + 0, per_log + 0, widening
        )
    return LogNormal(centre, spread) if parameter.positive else Normal(centre, spread)


def flat_prior(parameter: Parameter) -> Prior:
    return HalfFlat() if parameter.positive else Flat()


def is_flat(prior: Prior) -> bool:
    return isinstance(prior, Flat | HalfFlat)


def suited(prior: Any, parameter: Parameter) -> Prior:
    """The user's prior, with no mass where the parameter cannot be."""
    prior = parse(prior) if isinstance(prior, str) else prior
    if hasattr(prior, "owner"):  # a tensor
        from fuzzylife.priors.pymc_prior import prior_from

        prior = prior_from(prior, parameter.name)
    if not isinstance(prior, Prior):
        raise TypeError(
            f"the prior for {parameter.name} must come from fl.priors, such as fl.priors.Gamma(2, 1), "
            f"or be a PyMC .dist(), not {prior!r}. To hold it constant use fixed="
        )
    if parameter.is_share and is_flat(prior):
        return Beta(1, 1)
    if isinstance(prior, BLife) or not parameter.positive or prior._bounds.lower >= 0:
        return prior
    if isinstance(prior, Flat):
        return HalfFlat()
    if isinstance(prior, Normal | TruncatedNormal) and prior._bounds.upper > 0:
        return TruncatedNormal(**{**prior.arguments, "lower": 0.0})
    raise ValueError(
        f"{parameter.name} is positive, but its prior {prior} allows negative values: "
        "take one that does not, such as LogNormal, Gamma, HalfCauchy or a pm.Truncated"
    )
