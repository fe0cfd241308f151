"""Which of a mixture's components is which."""

import numpy as np

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import is_flat
from fuzzylife.priors.laws import Beta, Uniform
from fuzzylife.typedefs import Floats

_MEDIAN = np.array([0.5])


def in_order(target: LogPosterior, params: Floats) -> Floats:
    """(sets, parameters), with components that the target cannot tell apart put in order of their medians."""
    components = target.likelihood.components
    if components is None or not (groups := _alike(target)):
        return params
    medians, ordered = components.quantiles(_MEDIAN, params)[..., 0], params.copy()
    for group in groups:
        places = np.array([[k, *components.places[k]] for k in group])
        sources = places[np.argsort(medians[:, group], axis=1, kind="stable")]
        ordered[:, places.ravel()] = np.take_along_axis(params, sources.reshape(len(params), -1), axis=1)
    return ordered


def _alike(target: LogPosterior) -> list[list[int]]:
    """The sets of components whose exchange changes neither the likelihood nor the priors."""
    components = target.likelihood.components
    assert components
    weights = [target.priors.get(name) for name in target.names[: components.count - 1]]
    if not all(_is_even(prior, components.count) for prior in weights):
        return []
    groups: dict[object, list[int]] = {}
    for k, (family, own) in enumerate(zip(components.families, components.places, strict=True)):
        known = tuple(target.fixed.get(target.names[i], target.priors.get(target.names[i])) for i in own)
        groups.setdefault((family.law, known), []).append(k)
    return [group for group in groups.values() if len(group) > 1]


def _is_even(prior: Prior | None, count: int) -> bool:
    """Whether a weight's prior treats it as the last weight is treated, which has no prior of its own."""
    if isinstance(prior, Beta):
        alpha, beta = prior.arguments.values()
        return alpha == beta and (count == 2 or alpha == 1)
    return prior is not None and (is_flat(prior) or prior == Uniform(0, 1))
