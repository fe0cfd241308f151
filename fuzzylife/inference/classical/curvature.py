"""A maximum with its curvature, and the intervals that follow from those or from the likelihood ratio."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.classical.bounds import ADJUSTED, BY_RATIO, PROFILE, ConfidenceLimits
from fuzzylife.inference.classical.profiles.adjustment import MATCHING, suitable_forms
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode, Peak
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import NO_INTERVAL, Confidence, Estimates
from fuzzylife.predictions.weighted_draws import DrawsForEnds
from fuzzylife.results.estimator import Estimator
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_MOST_PROFILES = 12  # of a prediction's values, followed at once: each evaluation gives all of them
_DIFFERENCE = 1e-4  # in standard errors
_REACH = 3.0  # in standard errors, about as far as a prediction interval's profile goes
_MANY_FAILURES = 500  # past which the delta method serves a prediction interval


class Irregularity(NamedTuple):
    """Of the thresholds whose estimates are not normal."""

    places: list[int]  # among the parameters
    reason: str


def irregularity(target: LogPosterior, mode: Mode) -> Irregularity | None:
    params = dict(zip(target.names, target.params(mode.x[None])[0], strict=True))
    reasons = {}
    for threshold in target.thresholds:
        place = target.names.index(threshold.name)
        cornered = mode.cornered and not mode.basis[target.free.index(place)].any()
        if why := "it lies on an observation" if cornered else threshold.irregular(params):
            reasons[place] = f"the estimate of {threshold.name} is not normal, as {why}"
    return Irregularity(list(reasons), "; ".join(reasons.values())) if reasons else None


class Curvature(Estimator):
    """A maximum, with the normal approximation that its curvature gives."""

    mode: Mode

    def __init__(self, target: LogPosterior, mode: Mode) -> None:
        self.mode = mode
        self.root = np.zeros((len(target.names), len(target.free)))
        self.root[target.free] = target.slopes(mode.x[None]).T * mode.basis
        if target.derived:
            ahead, behind = (target.params(mode.x + side * _DIFFERENCE * mode.basis.T) for side in (1, -1))
            self.root[target.derived] = (ahead - behind).T[target.derived] / (2 * _DIFFERENCE)
        super().__init__(target, target.params(mode.x[None])[0], np.linalg.norm(self.root, axis=1))
        if mode.doubt:
            warn(mode.doubt)
        self._irregular = irregularity(target, mode)
        if self._irregular:
            places, reason = self._irregular
            self.se[places] = np.where(self.root[places].any(axis=1), self.se[places], np.nan)
            warn(f"{reason}, so it has no Wald interval, and nor has any prediction: use sample() for those")

    @functools.cached_property
    def _limits(self) -> ConfidenceLimits:
        target = self.target
        forms = (
            suitable_forms(target.likelihood, self.target.likelihood.data)
            if target.is_likelihood
            else [MATCHING]
        )
        return ConfidenceLimits(Surface(Peak(target, self.mode)), frozenset(forms))

    def _has_interval(self, kind: str) -> bool:
        """For predictions. The likelihood ratio needs no normal estimate, but it does need a smooth peak."""
        return not self._irregular or (kind == PROFILE and not self.mode.cornered)

    def parameter_bounds(self, asked: Confidence) -> Floats:
        target, roots = self.target, special.ndtri(asked.tails)
        if asked.kind in BY_RATIO and not self._has_interval(asked.kind):
            return np.full((2, len(target.free)), np.nan)
        if asked.kind == "Wald":
            bounds = self.params + roots * self.se
        else:
            rises = np.copysign(1, target.slopes(self.mode.x[None]))
            bounds = target.params(self._limits.of_coordinates(roots * rises, asked.kind))
        if self._irregular and asked.kind != PROFILE:
            bounds[:, self._irregular.places] = np.nan
        return bounds[:, target.free]

    def derived_bounds(self, place: int, asked: Confidence) -> Floats:
        if asked.kind == "Wald":
            return self.params[place] + special.ndtri(asked.tails)[:, 0] * self.se[place]
        try:
            return super().derived_bounds(place, asked)
        except NoEstimateError as error:  # which must not cost the other parameters theirs
            warn(f"{self.target.names[place]} has no interval, as {error}")
            return np.full(2, np.nan)

    def bounds_for(self, asked: Confidence) -> ConfidenceLimits | None:
        """What gives a prediction this kind of interval, if it has one."""
        if asked.kind == "Wald":
            raise ValueError("Wald intervals are for parameters only: a prediction could leave its range")
        return self._limits if self._has_interval(asked.kind) else None

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        if (bounds := self.bounds_for(asked)) is None:
            return super().estimate(quantity, asked)
        return Estimates(np.vstack([self.point(quantity), bounds.of(quantity, asked)]))

    def predictive(self, asked: Confidence, usual: str, is_chosen: bool) -> Confidence:
        data = self.target.likelihood.data
        if not is_chosen and data.count[~data.censored].sum() < _MANY_FAILURES:
            asked = asked._replace(kind=ADJUSTED)
        return asked if self.bounds_for(asked) else asked._replace(kind=NO_INTERVAL)

    def spreads(self, quantity: Quantity, asked: Confidence) -> DrawsForEnds:
        spread = self._limits.spread(quantity, asked)
        return spread, spread

    def searched_region(self, asked: Confidence) -> Floats | None:
        if asked.kind not in BY_RATIO:
            return None
        axes = self.mode.basis.T
        return self.target.params(self.mode.x + _REACH * np.vstack([0 * self.mode.x, axes, -axes]))

    def chunk(self, asked: Confidence) -> int:
        return _MOST_PROFILES if asked.kind in BY_RATIO else super().chunk(asked)

    def prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind_on_scale(kind, quantity) if self._has_interval(kind) else NO_INTERVAL


def kind_on_scale(kind: str, quantity: Quantity) -> str:
    """The delta method is named for the scale on which it is symmetric."""
    return kind if kind in BY_RATIO else f"{quantity.scale}-{kind.removeprefix('log-')}".lstrip("-")
