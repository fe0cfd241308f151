"""ConfidenceLimits on a Weibull's scale when its shape is known, which exist even if no unit has failed.

With r failures and T the sum of every unit's time to the power of the shape, the rate scale^-shape is at most
χ²(2r + 2) / 2T, and at least χ²(2r) / 2T (Nelson, 1985). Those laws are the likelihood, normalised over the
rate and over its log. In that form they hold for fuzzy rows too.
"""

import math
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import refuse_right_truncation
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import check, find_mode
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence, Estimates
from fuzzylife.predictions.weighted_draws import DrawsForEnds, WeightedDraws
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_GRID = np.linspace(-5.5, 5.5, 1201)  # in asinh of standard errors
_NEGLIGIBLE = 1e-10  # a density at the grid's end, against its peak
_ROUNDING = 1e-9
_SHARES = (np.arange(4000) + 0.5) / 4000
_PROBES = np.linspace(0, 1, 65)[:, None]


def _known_shape(target: LogPosterior) -> float:
    likelihood, design = target.likelihood, target.likelihood.design
    (family, *others), is_cured = likelihood.families, likelihood.parameters[-1].is_share
    if (
        others
        or is_cured
        or target.landscape.written_prior
        or likelihood.causes
        or family.name not in ("weibull", "exponential")
    ):
        raise ValueError("weibayes() is for one population, with a Weibull or an exponential law")
    if family.name == "weibull" and "shape" not in target.fixed:
        raise ValueError("weibayes() needs the shape to be known: give it with fixed=")
    check(target)
    if target.free != [0] or (design and not (design.matrix[:, 0] == 1).all()):
        free = ", ".join(target.names[i] for i in target.free)
        raise ValueError(
            f"weibayes() bounds one common scale, but these are free: {free}. Set others with fixed="
        )
    return target.fixed.get("shape", 1.0)


class _Law:
    """A confidence distribution of the log of the scale."""

    def __init__(self, centre: float, error: float, log_density: Floats) -> None:
        density = np.exp(log_density - log_density.max()) * np.cosh(_GRID)
        if not density[[0, -1]].max() < _NEGLIGIBLE:
            raise NoEstimateError("these data put no lower bound on the life, as every time may be near 0")
        fine = np.linspace(_GRID[0], _GRID[-1], 40 * len(_GRID))
        below = np.maximum.accumulate(scipy.interpolate.CubicSpline(_GRID, density).antiderivative()(fine))
        self._x, self._below = centre + error * np.sinh(fine), below / below[-1]

    def quantile(self, shares: Any) -> Floats:
        return np.interp(shares, self._below, self._x)


class _SafeBounds(Estimator):
    def __init__(self, target: LogPosterior) -> None:
        shape, data = _known_shape(target), target.likelihood.data
        refuse_right_truncation(data, "weibayes()")
        self.failures, se = int(data.count[~data.censored].sum()), np.zeros(len(target.names))
        if self.failures:
            mode = find_mode(target)
            centre, error = mode.x[0], abs(mode.basis[0, 0])
            params, se[0] = target.params(mode.x[None])[0], error * target.slopes(mode.x[None])[0, 0]
        else:
            centre, error = _one_failure_expected(target, shape), 1 / shape
            params, se[0] = target.filled(np.full((1, 1), np.nan))[0], np.nan
        super().__init__(target, params, se)
        x = centre + (error := min(error, 1 / shape)) * np.sinh(_GRID)
        loglik = target.evaluate(x[:, None], target.counts)[0]
        self._short = _Law(centre, error, loglik - shape * x)
        self._long = _Law(centre, error, loglik) if self.failures else None

    def typical(self) -> Floats:
        return self._at(self._short.quantile(0.5))[0]

    def _at(self, x: Any) -> Floats:
        return self.target.params(np.reshape(x, (-1, 1)))

    def point(self, quantity: Quantity) -> Floats:
        return super().point(quantity) if self.failures else np.nan * quantity(self.typical()[None])[0]

    def _ends(self, asked: Confidence) -> tuple[float, float]:
        """Of the log of the scale."""
        lower, upper = asked.tails[:, 0]
        return float(self._short.quantile(lower)), float(
            self._long.quantile(upper)
        ) if self._long else math.inf

    def parameter_bounds(self, asked: Confidence) -> Floats:
        return self._at(self._ends(asked))[:, :1]

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        rising, falling = (self._over(quantity, each) for each in (asked, asked.mirrored))
        both = self._over(quantity, asked._replace(side=None)) if asked.side else rising
        steps = np.nan_to_num(np.diff(both, axis=0) / np.abs(both[1:]))
        rises, falls = (steps > -_ROUNDING).all(axis=0), (steps < _ROUNDING).all(axis=0)
        # Some turn, as a density does. Their bounds are their range over the scale's own interval.
        turning = np.array([both.min(axis=0), both.max(axis=0)])
        bounds = np.where(rises, rising[[0, -1]], np.where(falls, falling[[-1, 0]], turning))
        return Estimates(np.vstack([self.point(quantity), bounds]))

    def _over(self, quantity: Quantity, asked: Confidence) -> Floats:
        """The quantity from the scale's lower end to its upper."""
        lower, upper = self._ends(asked)
        if upper < math.inf:
            return quantity(self._at(lower + _PROBES * (upper - lower)))
        linked = quantity.linked(self._at(lower + _PROBES * 30 / self.target.fixed.get("shape", 1.0)))
        linked[-1] = np.where(
            np.abs(trend := linked[-1] - linked[-2]) > 1e-6, np.copysign(np.inf, trend), linked[-1]
        )
        return quantity.unlink(linked)

    def spreads(self, quantity: Quantity, asked: Confidence) -> DrawsForEnds:
        """The quantity is a share that fails, and so is least under the longest life."""
        long = None if self._long is None else WeightedDraws.of_draws(self._at(self._long.quantile(_SHARES)))
        return long, WeightedDraws.of_draws(self._at(self._short.quantile(_SHARES)))


class Weibayes(Result[M]):
    """The MLE under a known shape, with bounds that err on the safe side.

    If no unit has failed there is no estimate, and life has only a lower bound.
    """

    method = "weibayes"
    interval_kinds = ("conservative",)

    def __init__(self, subject: M, target: LogPosterior) -> None:
        self._hold(subject, bounds := _SafeBounds(target))
        self._failures = bounds.failures

    def _describe(self) -> str:
        if not self._failures:
            return "Weibayes: no unit has failed, so life has a lower bound and no estimate"
        return (
            f"Weibayes: the MLE from {self._failures} failure{'s' * (self._failures > 1)}, with safe bounds"
        )


def _one_failure_expected(target: LogPosterior, shape: float) -> float:
    """The log of the scale at which the survivors' log-likelihood is about -1."""
    start = target.coordinates(target.landscape.starts(target.fixed)[-1:])
    if not (hazard := -target.evaluate(start, target.counts)[0][0]) > 0:
        raise NoEstimateError("no unit has run for any time, so nothing bounds the life")
    return start[0, 0] + math.log(hazard) / shape
