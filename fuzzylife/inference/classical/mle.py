"""The posterior mode, and the MLE as the mode under flat priors."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.stored import Arrays
from fuzzylife.data.subjects import unit_count
from fuzzylife.inference.classical.bounds import ADJUSTED, PROFILE
from fuzzylife.inference.classical.curvature import Curvature
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats


class _Maximum(Result[M]):
    _estimator: Curvature

    def __init__(self, subject: M, target: LogPosterior, mode: Mode, path: Floats | None = None) -> None:
        """The `path` is that of a source's own iteration."""
        self._hold(subject, Curvature(target, mode))
        self._mode, self._path = mode, path

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information; for a MAP, the priors' curvature is included."""
        root, se = self._estimator.root, self._estimator.se
        covariance = root @ root.T
        return pd.DataFrame(
            np.where(np.isnan(np.outer(se, se)), np.nan, covariance),
            self._target.names,
            self._target.names,
        )

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return self._mode.state()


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
        """With n the number of units, censored ones included. A subject is one, however many its episodes."""
        return len(self._target.free) * math.log(unit_count(self._target.likelihood.data)) - 2 * self.loglik

    def _listed(self) -> tuple[str, ...]:
        return self.interval_kinds[:-1]

    def _describe(self) -> str:
        return f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"


class Moments(MLE[M]):
    """A moment estimate that equals the MLE, and so has its standard errors and intervals."""

    method = "moments"

    def _describe(self) -> str:
        return "Method of moments, which here equals maximum likelihood"
