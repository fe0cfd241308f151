"""What a family needs beside its formulas, found numerically: quantiles, means, starts and default priors."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import raw_sample
from fuzzylife.fuzzy.constructors import trapezoidal
from fuzzylife.likelihoods.families.inversion import first_reaching
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.typedefs import Floats

_FAR = 1e150  # beyond this time, a tail is taken to be a power's
_ROUNDED = 1e-14  # the least survival that a difference from 1 still shows
_SHARES = np.array([0.1, 0.5, 0.9])  # at whose quantiles a guess is matched
_MOST_CANDIDATES = 4000
_ANCHOR = 0.1  # how firmly a guess keeps to its start, in a direction that the match hardly feels
_PRIOR_SPREAD = 2.5


class Numerical:
    """The methods take what a `Family`'s callables do."""

    def __init__(self, law: Law, positive: bool) -> None:
        self._integrator, self._positive = Integrator(law), positive
        self._logged = np.array([parameter.positive for parameter in law.parameters])
        self._guesses: dict[tuple[float, float], tuple[float, ...]] = {}

    def _log_hazards(self, x: Floats, params: Floats) -> Floats:
        """The log cumulative hazard at x, which is the log of the time for a positive law."""
        with np.errstate(over="ignore"):
            return self._integrator.curves(np.exp(x) if self._positive else x, params)[0]

    def quantile(self, p: Any, *params: Any) -> Floats:
        p, *params = np.broadcast_arrays(p, *params)  # type: ignore[assignment]
        with np.errstate(divide="ignore"):
            goals, sets = np.log(-np.log1p(-p.ravel())), np.stack(params, axis=-1).reshape(p.size, -1)
        with np.errstate(all="ignore"):
            times = first_reaching(
                lambda t: self._integrator.curves(t, sets)[0], goals[:, None], self._positive
            )
        return times.reshape(p.shape)[()]

    def mean(self, *params: Any) -> Floats:
        """∫ t f on each side of 0. It is infinite if a tail is too heavy, and NaN if both are."""
        params = np.broadcast_arrays(*params)
        sets, means = np.stack(params, axis=-1).reshape(-1, len(params)), np.zeros(())
        for sign in (1,) if self._positive else (1, -1):
            corners = np.array([[0, _FAR, _FAR, _FAR], [_FAR, _FAR, np.inf, np.inf], [_FAR] * 4])
            rows = raw_sample(trapezoidal(*np.sort(sign * corners).T))
            ramp, tail, density = self._integrator.rows(
                pack(rows, methods=Methods(panels=False, rules=0)), sets
            )[:, 0].T
            with np.errstate(all="ignore"):
                power = _FAR * np.exp(density - tail)
                beyond = np.where(power > 1 + 1e-9, np.exp(tail) * power / (power - 1), np.inf)
                own = np.exp(ramp) + np.where(tail > ramp - 36, beyond, 0)
                some_never_fail = tail > math.log(_ROUNDED)
                means = means + sign * _FAR * np.where(some_never_fail, np.inf, own)
        return np.where(self._is_cut_short(sets, means), np.nan, means).reshape(params[0].shape)[()]

    def _is_cut_short(self, sets: Floats, means: Any) -> Any:
        """Whether the formula's upper tail rounds to nothing while it still adds to the mean."""
        is_lost = np.isnan(self._integrator.curves(np.array([_FAR]), sets)[1][:, 0])
        if not is_lost.any():
            return is_lost
        return is_lost & (_ROUNDED * self.quantile(1 - _ROUNDED, *sets.T) > 1e-6 * np.abs(means))

    def guess(self, centre: float, spread: float) -> tuple[float, ...]:
        """The parameters whose quantiles are nearest to a Weibull's, or to a normal's, of these moments."""
        if (centre, spread) not in self._guesses:
            self._guesses[centre, spread] = tuple(self._params(self._matched(centre, spread)).tolist())
        return self._guesses[centre, spread]

    def _params(self, free: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(self._logged, np.exp(free), free)

    def _misses(self, free: Floats, centre: float, spread: float) -> Floats:
        """(sets, shares). Large ones are damped, so that a search from far off still has a slope."""
        goals = np.log(-np.log1p(-_SHARES))
        z = (goals + np.euler_gamma) / 1.28 if self._positive else scipy.special.ndtri(_SHARES)
        misses = self._log_hazards(centre + spread * z, self._params(np.atleast_2d(free))) - goals
        return np.arcsinh(np.nan_to_num(misses, nan=1e6, posinf=1e5, neginf=-1e5))

    def _matched(self, centre: float, spread: float) -> Floats:
        # Any parameter may be a time, a rate, a spread or a pure number.
        log_time = centre if self._positive else math.log(abs(centre) or spread)
        logs = [
            0.0,
            log_time,
            -log_time,
            math.log(spread),
            -math.log(spread),
            log_time + 2,
            log_time - 2,
            1.0,
        ]
        reals = [0.0, centre, -centre, math.exp(min(log_time, 700)), 1.0, -1.0]
        starts = candidates([logs if logged else reals for logged in self._logged])
        best = starts[np.argsort((self._misses(starts, centre, spread) ** 2).sum(axis=1), kind="stable")[:3]]
        fits = []
        for start in best:
            units = self._units(start, centre, spread)

            def residuals(step: Floats, start: Floats = start, units: Floats = units) -> Floats:
                return np.append(self._misses(start + units * step, centre, spread), _ANCHOR * step)

            fit = scipy.optimize.least_squares(residuals, np.zeros(len(start)), method="lm")
            fits.append((fit.cost, start + units * fit.x))
        return min(fits, key=lambda fit: fit[0])[1]

    def _units(self, free: Floats, centre: float, spread: float) -> Floats:
        """A large change in each: 1 in a log, or what moves the log cumulative hazard by about 1."""
        sizes, usual = 10.0 ** np.arange(-30, 30, 0.25), self._misses(free, centre, spread)
        units = np.ones(len(free))
        for k in np.flatnonzero(~self._logged):
            moved = self._misses(free + sizes[:, None] * np.eye(len(free))[k], centre, spread)
            large = np.abs(moved - usual).max(axis=1) > 0.1
            units[k] = 10 * sizes[large.argmax()] if large.any() else 1.0
        return units

    def default_priors(self, life: float) -> tuple[tuple[float, float], ...]:
        """Broad priors, about the law that is most like an exponential with this mean."""
        moments = (math.log(life) - np.euler_gamma, 1.28) if self._positive else (life, life / 2)
        free = self._matched(*moments)
        return tuple(zip(free.tolist(), (_PRIOR_SPREAD * self._units(free, *moments)).tolist(), strict=True))


def candidates(choices: Sequence[Sequence[float]]) -> Floats:
    """Every combination, or a fixed sample of them if there are too many."""
    if math.prod(map(len, choices)) <= _MOST_CANDIDATES:
        return np.array(list(itertools.product(*choices)), float)
    rng = np.random.default_rng(0)
    return np.column_stack([rng.choice(each, _MOST_CANDIDATES) for each in choices])
