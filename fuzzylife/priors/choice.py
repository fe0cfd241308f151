"""Which prior each parameter gets."""

from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.priors.base import Prior
from fuzzylife.priors.laws import Flat, HalfFlat, LogNormal, Normal, TruncatedNormal
from fuzzylife.priors.life import BLife
from fuzzylife.priors.text import parse


def default_prior(parameter: Parameter, centre: float, spread: float, lower: float | None = None) -> Prior:
    """Normal in the parameter, or in its log if it is positive; or normal above a bound."""
    if lower is not None:
        return TruncatedNormal(centre, spread, lower=lower)
    return LogNormal(centre, spread) if parameter.positive else Normal(centre, spread)


def flat_prior(parameter: Parameter) -> Prior:
    return HalfFlat() if parameter.positive else Flat()


def is_flat(prior: Prior) -> bool:
    return isinstance(prior, Flat | HalfFlat)


def suited(prior: Prior | str, parameter: Parameter) -> Prior:
    """The user's prior, with no mass where the parameter cannot be."""
    prior = parse(prior) if isinstance(prior, str) else prior
    if not isinstance(prior, Prior):
        raise TypeError(
            f"the prior for {parameter.name} must come from fl.priors, such as fl.priors.Gamma(2, 1), not "
            f"{prior!r}. To hold it constant use fixed=; for any other prior, use fl.Fuzzy in a PyMC model"
        )
    if isinstance(prior, BLife) or not parameter.positive or prior._bounds[0] >= 0:
        return prior
    if isinstance(prior, Flat):
        return HalfFlat()
    if isinstance(prior, Normal | TruncatedNormal) and prior._bounds[1] > 0:
        return TruncatedNormal(**{**prior.arguments, "lower": 0.0})
    raise ValueError(
        f"{parameter.name} is positive, but its prior {prior} allows negative values: "
        "take one that does not, such as LogNormal, Gamma or HalfCauchy"
    )
