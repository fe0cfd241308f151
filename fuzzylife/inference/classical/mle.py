"""The posterior mode, and the MLE as the mode under flat priors."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.stored import Arrays
from fuzzylife.inference.classical.profile import profile_end
from fuzzylife.inference.results.quantities import Quantity
from fuzzylife.inference.results.result import Estimates, Result
from fuzzylife.inference.results.subject import M, Subject
from fuzzylife.inference.results.tables import NO_INTERVAL, equal_tails
from fuzzylife.inference.search.mode import Mode
from fuzzylife.inference.search.target import Target
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_DIFFERENCE = 1e-4  # in standard errors


def sensitivity(function: Callable[[Floats], Floats], target: Target, mode: Mode) -> Floats:
    """The derivative of a function of the parameters along each of the mode's axes: (free, values)."""
    # A huge intercept, as with a timestamp for a covariate, rounds a short step away.
    sizes = np.maximum(np.linalg.norm(mode.basis, axis=1), np.finfo(float).tiny)
    rounding = np.abs(np.linalg.pinv(mode.basis / sizes[:, None])) @ (np.spacing(np.abs(mode.x)) / sizes)
    length = np.clip(np.cbrt(rounding.max()), _DIFFERENCE, 100 * _DIFFERENCE)
    forward, backward = (function(target.params(mode.x + side * mode.basis.T)) for side in (length, -length))
    return (forward - backward) / (2 * length)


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

    def __init__(self, subject: Subject[M], target: Target, mode: Mode) -> None:
        self._mode = mode
        self._root = np.zeros((len(target.names), len(target.free)))
        self._root[target.free] = target.slopes(mode.x[None]).T * mode.basis
        if (last := target.scheme.remainder) is not None:
            self._root[last] = -self._root[:last].sum(axis=0)
        super().__init__(subject, target, target.params(mode.x[None])[0], np.linalg.norm(self._root, axis=1))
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

    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        target, mode, z = self._target, self._mode, _both_sides(level)
        if kind == "profile" and mode.cornered:
            return np.full((2, len(target.free)), np.nan)
        if kind == "profile":
            ends = np.array(
                [[profile_end(target, mode, j, side) for j in range(len(mode.x))] for side in z[:, 0]]
            )
            return np.sort(target.params(ends)[:, target.free], axis=0)
        if kind == "Wald":
            bounds = self._params + z * self._se
        else:
            bounds = np.sort(target.params(mode.x + z * np.linalg.norm(mode.basis, axis=1)), axis=0)
        if self._irregular:
            bounds[:, self._irregular.places] = np.nan
        return bounds[:, target.free]

    def _remainder_bounds(self, last: int, level: float, kind: str) -> Floats:
        if kind == "Wald":
            return self._params[last] + _both_sides(level)[:, 0] * self._se[last]
        return np.full(2, np.nan) if kind == "profile" else super()._remainder_bounds(last, level, kind)

    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Estimates:
        if kind != self.interval_kinds[0]:
            raise ValueError(f"{kind} intervals are for parameters only: predictions take the delta method")
        target, mode, z = self._target, self._mode, _both_sides(level)
        if self._irregular:
            return Estimates(self._point(quantity) * np.array([[1], [np.nan], [np.nan]]))
        centre = quantity.linked(self._params[None])[0]
        ends = centre + z * np.linalg.norm(sensitivity(quantity.linked, target, mode), axis=0)
        if (endless := ~np.isfinite(ends).all(axis=0)).any() or quantity.may_be_infinite:
            # At a limit, such as the hazard at time 0, there is no slope: look along each parameter instead.
            directions = mode.basis @ mode.basis.T / np.linalg.norm(mode.basis, axis=1, keepdims=True)
            around = quantity.linked(
                target.params(np.vstack([mode.x, *(mode.x + side * directions for side in z)]))
            )
            ends[:, endless] = np.array([around.min(axis=0), around.max(axis=0)])[:, endless]
            # Nor does a slope show that a time is infinite within a parameter's own interval.
            ends[1, quantity.may_be_infinite & (around == np.inf).any(axis=0)] = np.inf
        return Estimates(np.vstack([quantity.unlink(centre), np.sort(quantity.unlink(ends), axis=0)]))

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return self._mode.state()

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        if self._irregular:
            return NO_INTERVAL
        return f"{quantity.scale}-{kind.removeprefix('log-')}".lstrip("-")


class MAP(_Maximum[M]):
    """The posterior mode in the parameters' own scale, as `pm.find_MAP` defines it.

    Its interval is the normal approximation on the scale where the prior has no bounds.
    """

    method = "map"
    interval_kinds = ("Laplace",)

    def _describe(self) -> str:
        return "Posterior mode"


class MLE(_Maximum[M]):
    """The maximum-likelihood estimate, with standard errors from the observed information.

    A log-Wald interval is symmetric in the log of a positive parameter, and plain Wald for a real one.
    """

    method = "mle"
    interval_kinds = ("log-Wald", "Wald", "profile")

    def __init__(self, subject: Subject[M], target: Target, mode: Mode, path: Floats | None = None) -> None:
        self._path = path
        super().__init__(subject, target, mode)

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
        return len(self._target.free) * math.log(self._target.scheme.counts.sum()) - 2 * self.loglik

    def _describe(self) -> str:
        return f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"


class Moments(MLE[M]):
    """A moment estimate that equals the MLE, and so has its standard errors and intervals."""

    method = "moments"

    def _describe(self) -> str:
        return "Method of moments, which here equals maximum likelihood"


def _both_sides(level: float) -> Floats:
    return special.ndtri(equal_tails(level))
