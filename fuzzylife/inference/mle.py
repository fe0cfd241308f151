"""The posterior mode, and the MLE as the mode under flat priors."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.profile import profile_end
from fuzzylife.inference.result import Quantity, Result, equal_tails
from fuzzylife.inference.search import Mode
from fuzzylife.inference.target import Target

_DIFFERENCE = 1e-4  # in standard errors


def sensitivity(function: Any, target: Target, mode: Mode) -> Floats:
    """The derivative of a function of the parameters along each of the mode's axes: (free, values)."""
    steps = _DIFFERENCE * mode.basis.T
    return (function(target.params(mode.x + steps)) - function(target.params(mode.x - steps))) / (
        2 * _DIFFERENCE
    )


class _Peak(Result):
    """A maximum, with the normal approximation that its curvature gives."""

    def __init__(self, model: Any, target: Target, mode: Mode) -> None:
        self._mode = mode
        self._root = np.zeros((len(target.names), len(target.free)))
        self._root[target.free] = target.slopes(mode.x[None]).T * mode.basis
        super().__init__(model, target, target.params(mode.x[None])[0], np.linalg.norm(self._root, axis=1))

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information; for a MAP, the priors' curvature is included."""
        return pd.DataFrame(self._root @ self._root.T, self._target.names, self._target.names)

    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        target, mode, z = self._target, self._mode, _both_sides(level)
        if kind == "Wald":
            return (self._params + z * self._se)[:, target.free]
        if kind == "profile":
            ends = np.array(
                [[profile_end(target, mode, j, side) for j in range(len(mode.x))] for side in z[:, 0]]
            )
        else:
            ends = mode.x + z * np.linalg.norm(mode.basis, axis=1)
        return np.sort(target.params(ends)[:, target.free], axis=0)

    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Floats:
        if kind != self.interval_kinds[0]:
            raise ValueError(f"{kind} intervals are for parameters only: predictions take the delta method")
        target, mode, z = self._target, self._mode, _both_sides(level)
        centre = quantity.linked(self._params[None])[0]
        ends = centre + z * np.linalg.norm(sensitivity(quantity.linked, target, mode), axis=0)
        if (endless := ~np.isfinite(ends).all(axis=0)).any():
            # At a limit, such as the hazard at time 0, there is no slope: look along each parameter instead.
            directions = mode.basis @ mode.basis.T / np.linalg.norm(mode.basis, axis=1, keepdims=True)
            around = quantity.linked(
                target.params(np.vstack([mode.x, *(mode.x + side * directions for side in z)]))
            )
            ends[:, endless] = np.array([around.min(axis=0), around.max(axis=0)])[:, endless]
        return np.vstack([quantity.unlink(centre), np.sort(quantity.unlink(ends), axis=0)])

    def _prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return f"{quantity.scale}-{kind.removeprefix('log-')}".lstrip("-")


class MAP(_Peak):
    """The posterior mode in the parameters' own scale, as `pm.find_MAP` defines it.

    Its interval is the normal approximation on the scale where the prior has no bounds.
    """

    method = "map"
    interval_kinds = ("Laplace",)

    def _describe(self) -> str:
        return "Posterior mode"


class MLE(_Peak):
    """The maximum-likelihood estimate, with standard errors from the observed information.

    A log-Wald interval is symmetric in the log of a positive parameter, and plain Wald for a real one.
    """

    method = "mle"
    interval_kinds = ("log-Wald", "Wald", "profile")

    def __init__(self, model: Any, target: Target, mode: Mode, path: Floats | None = None) -> None:
        self._path = path  # of a source's own iteration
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
        return len(self._target.free) * math.log(self._target.scheme.counts.sum()) - 2 * self.loglik

    def _describe(self) -> str:
        return f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"


class Moments(MLE):
    """A moment estimate that equals the MLE, and so has its standard errors and intervals."""

    method = "moments"

    def _describe(self) -> str:
        return "Method of moments, which here equals maximum likelihood"


def _both_sides(level: float) -> Floats:
    return special.ndtri(equal_tails(level))
