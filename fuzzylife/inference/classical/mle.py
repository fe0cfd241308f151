"""The posterior mode, and the MLE as the mode under flat priors."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.stored import Arrays
from fuzzylife.inference.classical.adjustment import MATCHING, suitable_forms
from fuzzylife.inference.classical.bounds import ADJUSTED, BY_RATIO, PROFILE, Bounds
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.results.fit import M
from fuzzylife.inference.results.quantities import Quantity
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.results.spread import Spreads
from fuzzylife.inference.results.tables import NO_INTERVAL, Confidence, Estimates
from fuzzylife.inference.search.mode import Mode, Peak
from fuzzylife.inference.search.target import Target
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_MOST_PROFILES = 12  # of a prediction's values, followed at once: each evaluation gives all of them
_DIFFERENCE = 1e-4  # in standard errors
_MANY_FAILURES = 500  # past which the delta method serves a prediction interval


class Irregularity(NamedTuple):
    """Of the thresholds whose estimates are not normal."""

    places: list[int]  # among the parameters
    reason: str


def irregularity(target: Target, mode: Mode) -> Irregularity | None:
    params = dict(zip(target.names, target.params(mode.x[None])[0], strict=True))
    reasons = {}
    for threshold in target.thresholds:
        place = target.names.index(threshold.name)
        cornered = mode.cornered and not mode.basis[target.free.index(place)].any()
        if why := "it lies on an observation" if cornered else threshold.irregular(params):
            reasons[place] = f"the estimate of {threshold.name} is not normal, as {why}"
    return Irregularity(list(reasons), "; ".join(reasons.values())) if reasons else None


class _Maximum(Result[M]):
    """A maximum, with the normal approximation that its curvature gives."""

    _mode: Mode

    def __init__(self, model: M, target: Target, mode: Mode) -> None:
        self._mode = mode
        self._root = np.zeros((len(target.names), len(target.free)))
        self._root[target.free] = target.slopes(mode.x[None]).T * mode.basis
        if target.derived:
            ahead, behind = (target.params(mode.x + side * _DIFFERENCE * mode.basis.T) for side in (1, -1))
            self._root[target.derived] = (ahead - behind).T[target.derived] / (2 * _DIFFERENCE)
        super().__init__(model, target, target.params(mode.x[None])[0], np.linalg.norm(self._root, axis=1))
        if mode.doubt:
            warn(mode.doubt)
        self._irregular = irregularity(target, mode)
        if self._irregular:
            places, reason = self._irregular
            self._se[places] = np.where(self._root[places].any(axis=1), self._se[places], np.nan)
            warn(f"{reason}, so it has no Wald interval, and nor has any prediction: use sample() for those")

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information; for a MAP, the priors' curvature is included."""
        covariance = self._root @ self._root.T
        return pd.DataFrame(
            np.where(np.isnan(np.outer(self._se, self._se)), np.nan, covariance),
            self._target.names,
            self._target.names,
        )

    @functools.cached_property
    def _limits(self) -> Bounds:
        target = self._target
        forms = suitable_forms(target.likelihood, self._model.data) if target.is_likelihood else [MATCHING]
        return Bounds(Surface(Peak(target, self._mode)), frozenset(forms))

    def _has_interval(self, kind: str) -> bool:
        """For predictions. The likelihood ratio needs no normal estimate, but it does need a smooth peak."""
        return not self._irregular or (kind == PROFILE and not self._mode.cornered)

    def _parameter_bounds(self, asked: Confidence) -> Floats:
        target, roots = self._target, special.ndtri(asked.tails)
        if asked.kind in BY_RATIO and not self._has_interval(asked.kind):
            return np.full((2, len(target.free)), np.nan)
        if asked.kind == "Wald":
            bounds = self._params + roots * self._se
        else:
            rises = np.copysign(1, target.slopes(self._mode.x[None]))
            bounds = target.params(self._limits.of_coordinates(roots * rises, asked.kind))
        if self._irregular and asked.kind != PROFILE:
            bounds[:, self._irregular.places] = np.nan
        return bounds[:, target.free]

    def _derived_bounds(self, place: int, asked: Confidence) -> Floats:
        if asked.kind == "Wald":
            return self._params[place] + special.ndtri(asked.tails)[:, 0] * self._se[place]
        return super()._derived_bounds(place, asked)

    def _bounds_for(self, asked: Confidence) -> Bounds | None:
        """What gives a prediction this kind of interval, if it has one."""
        if asked.kind == "Wald":
            raise ValueError("Wald intervals are for parameters only: a prediction could leave its range")
        return self._limits if self._has_interval(asked.kind) else None

    def _estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        if (bounds := self._bounds_for(asked)) is None:
            return Estimates(self._point(quantity) * np.array([[1], [np.nan], [np.nan]]))
        return Estimates(np.vstack([self._point(quantity), bounds.of(quantity, asked)]))

    def _predictive(self, level: float, interval: str | None, side: str | None) -> Confidence:
        asked, data = self._confidence(level, interval, side), self._model.data
        if interval is None and data.count[~data.censored].sum() < _MANY_FAILURES:
            asked = asked._replace(kind=ADJUSTED)
        return asked if self._bounds_for(asked) else asked._replace(kind=NO_INTERVAL)

    def _spreads(self, quantity: Quantity, asked: Confidence) -> Spreads:
        spread = self._limits.spread(quantity, asked)
        return spread, spread

    def _chunk(self, asked: Confidence) -> int:
        return _MOST_PROFILES if asked.kind in BY_RATIO else super()._chunk(asked)

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return self._mode.state()

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind_on_scale(kind, quantity) if self._has_interval(kind) else NO_INTERVAL


def kind_on_scale(kind: str, quantity: Quantity) -> str:
    """The delta method is named for the scale on which it is symmetric."""
    return kind if kind in BY_RATIO else f"{quantity.scale}-{kind.removeprefix('log-')}".lstrip("-")


class MAP(_Maximum[M]):
    """The posterior mode in the parameters' own scale, as `pm.find_MAP` defines it.

    Where the scale's default prior is given the shape, the scale is first standardised by that prior.

    Its interval is the normal approximation on the scale where the prior has no bounds.
    """

    method = "map"
    interval_kinds = ("Laplace",)

    def _describe(self) -> str:
        return "Posterior mode"


class MLE(_Maximum[M]):
    """The maximum-likelihood estimate, with standard errors from the observed information.

    A log-Wald interval is symmetric in the log of a positive parameter, and plain Wald for a real one. With
    few failures it is too narrow: "adjusted" is the likelihood-ratio interval that holds its level then.
    """

    method = "mle"
    interval_kinds = ("log-Wald", "Wald", PROFILE, ADJUSTED)

    def __init__(self, model: M, target: Target, mode: Mode, path: Floats | None = None) -> None:
        self._path = path
        super().__init__(model, target, mode)

    @property
    def iterations(self) -> int:
        """The steps that the method took."""
        return self._mode.steps

    @property
    def loglik(self) -> float:
        return self._mode.value

    @property
    def aic(self) -> float:
        return 2 * len(self._target.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """With n the number of units, censored ones included."""
        return len(self._target.free) * math.log(self._target.likelihood.counts.sum()) - 2 * self.loglik

    def _listed(self) -> tuple[str, ...]:
        return self.interval_kinds[:-1]

    def _describe(self) -> str:
        return f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"


class Moments(MLE[M]):
    """A moment estimate that equals the MLE, and so has its standard errors and intervals."""

    method = "moments"

    def _describe(self) -> str:
        return "Method of moments, which here equals maximum likelihood"
