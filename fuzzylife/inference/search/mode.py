"""Finding a target's maximum, and telling when it has none."""

import math
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.data.lifedata import row_labels
from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.climbing import APART, MARGIN, MOST_RIVALS, WITHIN_REACH, all_ends, climb
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.newton import Maxima
from fuzzylife.inference.search.refusals import LOST_DIGITS, is_beside
from fuzzylife.inference.search.running_off import negligible
from fuzzylife.likelihoods.integration.table import memberships
from fuzzylife.typedefs import Floats

_NEAREST_CORNERS = 3
_RUN_OFF = 7.0  # how far a parameter has moved, in its log or its units, when it is named as the cause
_NOTHING_FREE = Maxima(
    np.empty((1, 0)), np.zeros(1), np.empty((1, 0, 0)), np.ones(1, bool), np.ones(1, bool), 0
)


class Mode(NamedTuple):
    x: Floats
    value: float
    basis: Floats  # a square root of the covariance of x
    steps: int
    cornered: bool = False  # a threshold is where the likelihood is not smooth, and has no variance
    rivals: tuple["Mode", ...] = ()  # lower peaks, of which one may be a resample's highest
    doubt: str = ""

    def state(self) -> tuple[dict[str, Any], Arrays]:
        facts = {"height": self.value, "iterations": self.steps, "cornered": self.cornered}
        return facts, {"mode": (("free",), self.x), "basis": (("free", "axis"), self.basis)}


class Peak(NamedTuple):
    """A target, with its maximum."""

    target: LogPosterior
    mode: Mode


def check(target: LogPosterior) -> None:
    """Refuse what no method can fit."""
    if not target.free:
        raise ValueError("every parameter is fixed, so there is nothing to estimate")
    for name, (lower, upper) in target.landscape.bounds(target.counts).items():
        if not lower <= target.fixed.get(name, lower) <= upper:
            raise NoEstimateError(f"{name} is fixed, but these data need it between {lower:g} and {upper:g}")
    _ = target.bounds  # which refuses a prior that the data leave no room for
    likelihood = target.likelihood
    if (suspect := memberships(likelihood.table).outer_upper <= 0).any():
        start = target.params(target.coordinates(target.landscape.starts(target.fixed)[:1]))
        if (bad := suspect & ~np.isfinite(likelihood.unit_values(start)[0])).any():
            row = row_labels(likelihood.data)[int(np.argmax(bad[likelihood.distinct_row]))]
            raise NoEstimateError(
                f"the failure in row {row} is at time 0 or before, where the density is zero or infinite. "
                "Give it as an interval from 0 to the clock's resolution"
            )


def find_mode(target: LogPosterior) -> Mode:
    """The maximum, or a NoEstimateError that says why there is none."""
    check(target)
    landscape = target.landscape
    supremum = landscape.supremum(target.counts) if target.is_likelihood else None
    if supremum and supremum.unbeatable and not target.fixed:
        raise NoEstimateError(f"no MLE exists: {supremum.reason}")
    if target.thresholds and target.is_likelihood and landscape.peaks_at_bound(target.counts):
        start = target.coordinates(landscape.starts(target.fixed))[0]
        mode, converged = Mode(start, -math.inf, np.eye(len(start)), 0), False
    else:
        found, *others = all_ends(target, supremum.near if supremum else None)
        mode, converged = _among(target, _mode_of(found), others), bool(found.converged[0])
    for threshold in target.thresholds:
        if threshold.is_end or not converged:
            mode, converged = _try_corners(target, threshold.name, mode, converged)
    if supremum and supremum.reason:
        # With a parameter fixed it may be out of reach, and is the cause only if the search came to it.
        short = 1e-3 + 3 * negligible(len(target.counts))
        came_to_it = not converged and (
            math.isnan(supremum.loglik) or abs(mode.value - supremum.loglik) < short
        )
        if came_to_it or (not target.fixed and mode.value < supremum.loglik + MARGIN):
            raise NoEstimateError(f"no MLE exists: {supremum.reason}")
    if converged:
        return mode
    if is_beside(target, mode.x):
        raise NoEstimateError(f"the search stopped at {_place(target, mode.x)}: {LOST_DIGITS}")
    ended = target.params(mode.x[None])[0]
    if target.is_likelihood and (reason := landscape.why_no_mle(ended, target.fixed)):
        raise NoEstimateError(f"no MLE exists: {reason}")
    search = f"the search went towards {_place(target, mode.x)}, short of any peak"
    if target.is_likelihood:
        raise NoEstimateError(
            f"no MLE was found: {search}. {_trend(target, mode)}. "
            "Fix one with fixed=, or use sample() with priors that say what you know"
        )
    raise NoEstimateError(
        f"no posterior mode was found: {search}. The mode may lie on a prior's bound, or the data and "
        "priors may not determine every parameter. Use sample(), or other priors"
    )


def _mode_of(found: Maxima) -> Mode:
    return Mode(found.x[0], float(found.value[0]), found.basis[0], found.steps)


def _among(target: LogPosterior, best: Mode, others: list[Maxima]) -> Mode:
    """With what the other searches found."""
    peaks, doubt = [best], ""
    for found in others:
        if found.converged[0] and best.value - WITHIN_REACH < found.value[0] < peaks[-1].value - APART:
            peaks.append(_mode_of(found))
        elif found.value[0] > best.value + APART and not (doubt or target.thresholds):
            doubt = (
                f"this is the highest smooth peak that was found, but the {_height(target)} is higher by "
                f"{found.value[0] - best.value:.3g} or more towards {_place(target, found.x[0])}"
            )
    return best._replace(rivals=tuple(peaks[1 : 1 + MOST_RIVALS]), doubt=doubt)


def _height(target: LogPosterior) -> str:
    return "log-likelihood" if target.is_likelihood else "log posterior"


def _place(target: LogPosterior, x: Floats) -> str:
    params = zip(target.names, target.params(x[None])[0], strict=True)
    return ", ".join(f"{name} = {value:.4g}" for name, value in params)


def _trend(target: LogPosterior, ended: Mode) -> str:
    """Which parameters a search that found no peak was carrying off."""
    start = target.coordinates(target.landscape.starts(target.fixed))[-1]
    with np.errstate(invalid="ignore"):
        moves = (ended.x - start) / target.units * np.sign(target.slopes(start[None])[0])
    trends = []
    for i, move in zip(target.free, moves, strict=True):
        parameter = target.likelihood.parameters[i]
        way, end = ("grows", parameter.highest) if move > 0 else ("falls", parameter.lowest)
        if target.landscape.written_prior and 0 < abs(end) < math.inf:
            way += f" to {end:g}, where its declared prior ends"
        if _RUN_OFF < abs(move) < math.inf:
            trends.append(f"{parameter.name} {way}")
    return (
        f"The likelihood keeps rising as {' and '.join(trends)}"
        if trends
        else "The data may not determine every parameter"
    )


def _try_corners(target: LogPosterior, name: str, best: Mode, converged: bool) -> tuple[Mode, bool]:
    """The better of a search's end and the maxima with the threshold held at the corners nearest to it."""
    i = target.names.index(name)
    j = target.free.index(i)
    (lower, upper), corners = target.bounds[j], target.landscape.corners(name, target.counts)
    corners = corners[(corners >= lower) & (corners <= upper)]
    for corner in corners[np.argsort(np.abs(corners - target.params(best.x[None])[0, i]))[:_NEAREST_CORNERS]]:
        held = target.holding(name, corner)
        found = climb(held) if held.free else _NOTHING_FREE
        params = held.params(found.x)
        x = target.coordinates(params)
        x[0, j] = -np.inf if corner == lower else x[0, j]
        value = float(target.log_density(params)[0])
        if value > best.value - (0 if converged else 1e-6):
            basis = np.insert(np.insert(found.basis[0], j, 0, axis=0), j, 0, axis=1)
            best, converged = Mode(x[0], value, basis, found.steps, cornered=True), bool(found.converged[0])
    return best, converged
