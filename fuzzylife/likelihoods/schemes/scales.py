"""Rough sizes of a sample's lifetimes, for default priors and for the starts of a search."""

import math

import numpy as np

from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.likelihoods.families.base import Family

_EXPONENTIAL_SPREAD = math.pi / math.sqrt(6)  # the standard deviation of its log


class Scales:
    """`life` is the time on test for each failure. The rest are of the rows that have `weights`, in log time
    if the family is positive."""

    def __init__(
        self,
        family: Family,
        times: FuzzyArray,
        typical: Floats,
        counts: Floats,
        failures: float,
        weights: Floats,
    ) -> None:
        self._family, positive = family, family.positive
        # A row whose core is at 0 still says something of the time scale, by its upper end.
        upper = times._upper[:, 0]
        typical = np.where((typical == 0) & np.isfinite(upper), upper / 2, typical)
        self.life = float(counts @ np.abs(typical)) / max(failures, 1) or 1.0
        usable = (weights > 0) & (typical > 0 if positive else True)
        values, weights = typical[usable], weights[usable]
        if not len(values):
            values, weights = np.array([self.life]), np.ones(1)
        values, weights = np.log(values) if positive else values, weights / weights.sum()
        self._centre = float(weights @ values)
        self._broad = _EXPONENTIAL_SPREAD if positive else self.life
        deviation = math.sqrt(weights @ (values - self._centre) ** 2)
        self.spread = deviation if deviation > 1e-12 * self._broad else self._broad

    def starts(self) -> Floats:
        """The moments of the typical values, ever wider; then a broad law, which suits heavy censoring."""
        guesses = [self._family.guess(self._centre, self.spread * factor) for factor in (1, 4)]
        return np.array(
            [*guesses, self.around(self.life * math.exp(-np.euler_gamma * self._family.positive), 1)]
        )

    def around(self, t: float, width: float) -> tuple[float, ...]:
        """A law centred on `t`, whose spread is `width` times a broad one."""
        return self._family.guess(math.log(t) if self._family.positive else t, self._broad * width)
