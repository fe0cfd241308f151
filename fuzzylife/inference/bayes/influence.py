"""How far the default priors move a fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.climbing import APART, climb_from
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Peak, find_mode
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.joint import ByParameter
from fuzzylife.priors.laws import LogNormal, Normal, TruncatedNormal
from fuzzylife.typedefs import Floats

_MOST_PULL = 0.5  # in standard errors
_MOST_LEFT = 0.9  # of a prior's variance. Where the data leave more, noise would decide the pull


def pull_of_defaults(
    target: LogPosterior, defaults: Sequence[str], sets: Floats, weights: Floats, mle: Peak | None
) -> list[str]:
    """A warning, if they move some estimate too far: to first order, beside the same priors made infinitely
    wide. The weighted `sets` stand for the posterior."""
    scores = {name: z for name in defaults if (z := _scores(target, name, sets)) is not None}
    if not scores:
        return []
    x, z = target.coordinates(sets), np.transpose(list(scores.values()))
    usable = np.isfinite(x).all(axis=1) & np.isfinite(z).all(axis=1)
    x, z, weights = x[usable], z[usable], weights[usable] / weights[usable].sum()
    mean = weights @ z
    x, z = x - weights @ x, z - mean
    # If the scores' covariance is C, the data alone have the precision C⁻¹ - 1 in them.
    left, axes = np.linalg.eigh((z.T * weights) @ z)
    force = axes @ (mean @ axes / np.sqrt(1 - np.minimum(left, _MOST_LEFT)))
    with np.errstate(all="ignore"):
        pulls = np.nan_to_num((x.T * weights) @ z * force / np.sqrt(weights @ x**2)[:, None])
    sizes = np.abs(pulls.sum(axis=1))
    j = int(sizes.argmax())
    found = [(sizes[j], list(scores)[np.abs(pulls[j]).argmax()], target.names[target.free[j]])]
    return _warning(*max(found + (_cut_off(target, defaults, mle) if mle else [])))


def pull_on_mode(peak: Peak, defaults: Sequence[str]) -> list[str]:
    """The same for a mode, which can simply be found again under flat priors."""
    target, mode = peak
    if not defaults:
        return []
    flat = target.likelihood_only().priors
    wider = replace(target, priors={**target.priors, **{name: flat[name] for name in defaults}})
    try:
        other = find_mode(wider)
    except NoEstimateError:
        return [leaning_on(defaults)]
    # Causes that no row tells apart have a peak for each order of their labels.
    (params,) = target.params(mode.x[None])
    if (near := climb_from(wider, params)).converged[0] and near.value[0] > other.value - APART:
        other = other._replace(x=near.x[0], basis=near.basis[0])
    moves = np.abs(params - wider.params(other.x[None])[0])[target.free]
    errors = _standard_errors(Peak(wider, other))
    with np.errstate(invalid="ignore"):
        sizes = np.nan_to_num(moves / np.where(errors > 0, errors, np.inf))
    estimate = target.names[target.free[sizes.argmax()]]
    return _warning(sizes.max(), " and ".join(defaults), estimate)


def leaning_on(defaults: Sequence[str]) -> str:
    return (
        f"these data have no MLE, so the posterior leans on the default prior of {' and '.join(defaults)}: "
        "give priors that say what you know"
    )


def _warning(size: float, prior: str, estimate: str) -> list[str]:
    if not size > _MOST_PULL:
        return []
    return [
        f"the default prior of {prior} moves the estimate of {estimate} by about {size:.1f} standard "
        "errors: give priors that say what you know"
    ]


def _scores(target: LogPosterior, name: str, sets: Floats) -> Floats | None:
    """How many of its standard deviations each set lies from a prior's centre; None if it has no centre."""
    i, joint = target.names.index(name), target.prior
    assert isinstance(joint, ByParameter)
    prior, other = joint.by_place[i]
    with np.errstate(all="ignore"):
        if isinstance(prior, Conditional):
            return prior.scores(sets[:, i], sets[:, other])
        if not isinstance(prior, Normal | LogNormal | TruncatedNormal):
            return None
        values = np.log(sets[:, i]) if isinstance(prior, LogNormal) else sets[:, i]
    return (values - prior.arguments["mu"]) / prior.arguments["sigma"]


def _standard_errors(peak: Peak) -> Floats:
    return np.abs(peak.target.slopes(peak.mode.x[None])[0]) * np.linalg.norm(peak.mode.basis, axis=1)


def _cut_off(target: LogPosterior, defaults: Sequence[str], mle: Peak) -> list[tuple[float, str, str]]:
    """How far below each prior's lower bound the MLE lies, as a location's may."""
    params, errors = mle.target.params(mle.mode.x[None])[0], _standard_errors(mle)
    return [
        ((target.priors[name]._bounds.lower - params[i]) / error, name, name)
        for i, error in zip(target.free, errors, strict=True)
        if (name := target.names[i]) in defaults and error > 0
    ]
