"""Completed data, for predictive checks (Gelman et al., 2005).

Under each draw of the parameters, every unit gets an exact lifetime from its law, given what was seen of it.
Its cumulative hazard then is a unit exponential if the model is right, whatever the blurring, censoring or
covariates. So a replicate needs no account of how times come to be fuzzy.
"""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor, some_units
from fuzzylife.data.schemes import TYPE2
from fuzzylife.inference.bayes.checks.exposure import EarlierExposure, RowExposure
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.rough_stop import InOrder, rough_tests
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
        self._likelihood, self._rng, self._rows = likelihood, rng, rows
        self._scheme = likelihood.data._scheme if likelihood.stopped else None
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
        """The part of that which is in the unit's last episode."""
        if not self._scheme:
            return self._each_alone(params, np.inf)
        found = self._under_scheme(params)
        later = self._rng.standard_exponential(found.shape) * self._survived
        if self._scheme.kind == TYPE2:
            survivors = np.flatnonzero(self._survived)
            later[
                :, survivors[np.unique(self._scheme.stage[self._rows[survivors]], return_index=True)[1]]
            ] = 0
        return found + later

    def on_test(self, params: Floats) -> Floats:
        """Under an exact likelihood, each unit's exposure when it failed or left: (draws, units)."""
        assert self._scheme is not None
        found, stage = self._under_scheme(params), self._scheme.stage[self._rows]
        for k in np.unique(stage[~self._survived]) if self._scheme.kind == TYPE2 else ():
            last = found[:, (stage == k) & ~self._survived].max(axis=1, keepdims=True)
            found[:, (stage == k) & self._survived] = last
        return found

    def _under_scheme(self, params: Floats) -> Floats:
        """Each failure's exposure. A survivor has that at which it left; or under Type II, that at which the
        first of them will fail."""
        assert self._scheme is not None
        rows, stage, latest = self._rows, self._scheme.stage, np.full((len(params), self.size), np.inf)
        for test in rough_tests(self._likelihood, thinned=False):
            with np.errstate(all="ignore"):
                drawn = test.draw(params, self._rng)
            if isinstance(test, InOrder):
                # A row's units lie side by side, and take its places in the order one after another.
                first = np.zeros(len(stage), np.intp)
                first[test.failures[::-1]] = np.arange(len(test.failures))[::-1]
                own = (
                    first[rows]
                    + np.arange(self.size)
                    - np.maximum.accumulate(np.arange(self.size) * (np.diff(rows, prepend=-1) != 0))
                )
                last = np.searchsorted(stage[test.failures], stage[rows], "right") - 1
                return drawn[:, np.where(self._survived, last, np.minimum(own, last))]
            latest[:, np.isin(rows, test.rows)] = drawn
        return np.where(self._survived, latest, np.minimum(self._each_alone(params, latest), latest))

    def _each_alone(self, params: Floats, latest: Any) -> Floats:
        """A membership is a stack of its cuts: one is chosen by its probability, then a time within it."""
        rng, shape = self._rng, (len(params), self.size)
        best, found = np.full(shape, -np.inf), np.zeros(shape)
        levels, shifts = self._levels(), rng.random((2, *shape))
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
        return found
