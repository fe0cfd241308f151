"""Where an MLE or a prediction is known to be monotone, so that its extremes lie at corners of a box.

A box is the lower and the upper ends of the times, or of a known law's parameters. The tests hold each claim
to brute force.
"""

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap
from fuzzylife.typedefs import Flags, Floats


def by_time_on_test(target: LogPosterior, box: Floats) -> bool:
    """Whether, within this box, each parameter is an exponential mean: time on test over failures.

    Every parameter then rises with every time.
    """
    likelihood = target.likelihood
    if not _is_exponential(likelihood):
        return False
    if likelihood.design is None:
        return not target.fixed
    # A failure that can cross into another step takes its count along.
    first, last = np.searchsorted(likelihood.changes, box, side="right")
    return likelihood.design.is_separate and bool((first == last).all())


def directions(target: LogPosterior, data: LifeData, box: Floats) -> dict[str, Floats | int]:
    """For each parameter whose MLE is surely monotone, its direction in each row's time: 1, -1 or 0."""
    if by_time_on_test(target, box):
        return dict.fromkeys(target.names, 1)
    likelihood, design = target.likelihood, target.likelihood.design
    if design is None or not _is_exponential(likelihood) or len(likelihood.changes) or target.fixed:
        return {}
    if design.positive.tolist() != [True, False]:  # a scale at the reference stress, and one slope
        return {}
    # By Shafiq's section 4.2, a time pulls the slope as its stress lies above or below the failures' mean.
    (scale, slope), stress = target.names, design.matrix[:, 1]
    centre = np.average(stress, weights=data.count * ~data.censored)
    at_reference = abs(centre) < 1e-12 * np.ptp(stress)
    return {slope: np.sign(stress - centre), **({scale: 1} if at_reference else {})}


def at_corners(family: Family, is_fuzzy: Flags, question: str) -> bool:
    """Whether a new unit's prediction is monotone in each fuzzy parameter, wherever the others are held."""
    if family.name == "exponential" and question == "hazard":
        return True
    # Its survival is a function of (y - mu) / sigma, and its quantile one of mu + z sigma.
    if family.is_location_scale and question in ("survival", "quantile"):
        return True
    moves_every_life = family.scale.stretches or family.is_location_scale
    is_alone = not np.delete(is_fuzzy, family.scale_index).any()
    return moves_every_life and is_alone and question in ("survival", "quantile", "mean_life")


def _is_exponential(likelihood: Likelihood) -> bool:
    has_shares = any(parameter.is_share for parameter in likelihood.parameters)
    is_linear = isinstance(likelihood.laws.map, LinearMap)
    return (
        is_linear and not has_shares and all(family.name == "exponential" for family in likelihood.families)
    )
