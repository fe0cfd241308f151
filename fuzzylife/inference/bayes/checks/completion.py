"""Completed data, for predictive checks (Gelman et al., 2005).

Under each draw of the parameters, every unit gets an exact lifetime from its law, given what was seen of it.
Its cumulative hazard then is a unit exponential if the model is right, whatever the blurring, censoring or
covariates. So a replicate needs no account of how times come to be fuzzy.
"""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor, some_units
from fuzzylife.inference.bayes.checks.exposure import EarlierExposure, RowExposure
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.rough_stop import RoughStop
from fuzzylife.typedefs import Floats

_MOST_DRAWS, _MOST_UNITS = 1000, 2000
_CELLS = 400_000  # draws × units
_GOLDEN = (5**0.5 - 1) / 2
_LEVELS = 12  # cuts among which each lifetime is drawn


class Completion:
    """Of all units, or a random choice of them if they are many; or of one that ends in each of `rows`."""

    def __init__(
        self, likelihood: Likelihood, data: LifeData, rng: np.random.Generator, rows: Any = None
    ) -> None:
        rows = some_units(data, _MOST_UNITS, rng) if rows is None else rows
        self._likelihood, self._rng = likelihood, rng
        self._times, self.size = data.times._knots[rows], len(rows)
        self._survived = is_survivor(data)[rows]
        self._running = data.censored[rows] & np.isfinite(self._times.core_upper)
        self._in_last = RowExposure(likelihood, data, rows)
        self._earlier = EarlierExposure(likelihood, data, rows)

    def thinned(self, draws: Floats) -> Floats:
        size = min(len(draws), _MOST_DRAWS, _CELLS // self.size)
        return draws[np.linspace(0, len(draws) - 1, size).astype(int)]

    def exposure(self, times: Any, params: Floats) -> Floats:
        """Each unit's by one time, or by a time of its own: (draws, units). Its last episode has no end."""
        return self._earlier.by_owner(params, times) + self._in_last(times, params)

    def _levels(self) -> int:
        """How many cuts to draw among."""
        times = self._times
        if (self._running & (times.area() > 0)).any():
            return 4 * _LEVELS  # a unit still running needs its time of last sighting too, from a lattice
        return 1 if times.is_crisp.all() else _LEVELS

    def residuals(self, params: Floats) -> Floats:
        """Each unit's exposure at its completed lifetime: (draws, units)."""
        return self._earlier.by_owner(params) + self.last_residuals(params)

    def last_residuals(self, params: Floats) -> Floats:
        """The part of that which is in the unit's last episode.

        A membership is a stack of its cuts: one is chosen by its probability, and then a time within it.
        """
        rng, shape = self._rng, (len(params), self.size)
        best, found = np.full(shape, -np.inf), np.zeros(shape)
        levels = self._levels()
        shifts, first_survivor = rng.random((2, *shape)), None
        if self._likelihood.stopped:  # the cumulative hazard at which the first survivor will fail
            rough = RoughStop(self._likelihood.data, self._likelihood.families[0])
            first_survivor = np.array([rough.draw(one, rng) for one in params])
        latest = np.inf if first_survivor is None else first_survivor[:, None]
        for k in range(levels):
            lower, upper = self._times.cut((k + 1 - shifts[0]) / levels)
            lower = np.maximum(lower, self._in_last.entry)
            with np.errstate(all="ignore"):
                seen = np.where(self._running, lower + (shifts[1] + k * _GOLDEN) % 1 * (upper - lower), lower)
                first, last = (
                    self._in_last(seen, params),
                    self._in_last(np.where(self._running, np.inf, upper), params),
                )
                mass = -np.expm1(first - np.minimum(last, latest))
                size = np.where(self._running, upper - lower, mass)
                score = np.fmax(np.log(size) - first, -1e300) + rng.gumbel(size=shape)
                drawn = first - np.log1p(-rng.random(shape) * np.where(mass > 0, mass, 0))
            found, best = np.where(score > best, drawn, found), np.maximum(score, best)
        if first_survivor is None:
            return found
        later = rng.standard_exponential(shape)
        later[:, self._survived.argmax()] = 0
        return np.where(self._survived, latest + later, np.minimum(found, latest))
