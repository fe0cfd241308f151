"""Rough sizes of a sample's lifetimes, for default priors and for the starts of a search."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.layout import COUNT, ENTRY, TYPICAL
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.priors.defaults import Exposure
from fuzzylife.typedefs import Floats

_EXPONENTIAL_SPREAD = math.pi / math.sqrt(6)  # the standard deviation of its log


def last_shares(likelihood: Likelihood) -> Floats:
    """The share of each distinct row's units that go on to no later episode."""
    data = likelihood.data
    return np.bincount(likelihood.distinct_row, data.count * data._episodes.is_last) / likelihood.counts


class Scales:
    """`life` is the time on test for each failure. The rest, but for `excess`, are of the rows that have
    `weights`. All but `life` are in log time if the family is positive."""

    def __init__(
        self,
        family: Family,
        table: Floats,
        times: Knots,
        failures: float,
        weights: Floats,
        at_risk: Floats | None = None,
        last: Floats | float = 1.0,
    ) -> None:
        """The time on test is that of the units `at_risk` in each row: by default, all.

        `last` is from `last_shares`. An episode that another follows adds to the time on test, and no more.
        """
        self._family, positive, weights = family, family.positive, weights * last
        # A row whose core is at 0, or before its entry, still says something of the time scale, by its end.
        upper, entry, typical = times.outer_upper, table[ENTRY], table[TYPICAL]
        if (typical <= entry).any():
            typical = np.where(entry > 0, np.maximum(typical, entry), typical)
            typical = np.where((typical == entry) & np.isfinite(upper), (entry + upper) / 2, typical)
        # Not by `@`, as BLAS's threads would change the last digit, and then keep a core busy.
        at_risk = table[COUNT] if at_risk is None else at_risk
        on_test = float((at_risk * np.abs(typical - entry)).sum())
        self.life = on_test / max(failures, 1) or float(typical.max()) or 1.0
        self._typical, self._entry, self._at_risk, self._failures = typical, entry, at_risk, failures
        self._ending = at_risk * last
        self._times, usable = typical, (weights > 0) & (typical > 0 if positive else True)
        if not usable.any():
            self._times, weights = np.array([self.life]), np.ones(1)
        elif not usable.all():
            self._times, weights = typical[usable], weights[usable]
        values, self._shares = np.log(self._times) if positive else self._times, weights / weights.sum()
        self._centre = float((self._shares * values).sum())
        self._broad = _EXPONENTIAL_SPREAD if positive else self.life
        deviation = math.sqrt((self._shares * (values - self._centre) ** 2).sum())
        self.spread = deviation if deviation > 1e-12 * self._broad else self._broad
        # The size of a large change in each parameter, if it is real.
        self.spreads = np.array([1.0 if each.is_pure else self.spread for each in family.parameters])

    @functools.cached_property
    def exposure(self) -> Exposure:
        hazard = self.hazard_among(slice(None), self._failures)
        skew = math.log(self.life) - self._centre if self._family.positive else 0.0
        return Exposure(self.life * hazard, hazard, skew)

    def hazard_among(self, rows: Any, failures: float) -> float:
        """The failures for each unit of some rows. A unit that was hardly on test hardly counts.

        That is the exponential's cumulative hazard at the geometric mean of the ages, weighted by time on
        test. About that age, a Weibull's is nearly the same whatever its shape.
        """
        units = self._at_risk[rows]
        if failures >= self._ending[rows].sum():
            return 1.0
        last, first = np.abs(self._typical[rows]) / self.life, self._entry[rows] / self.life
        if not (on_test := float((units * (last - first)).sum())) > 0:
            return 1.0
        log_age = float((units * (special.xlogy(last, last) - special.xlogy(first, first))).sum()) / on_test
        return min(math.exp(log_age) * max(failures, 1) / on_test, 1.0)

    @functools.cached_property
    def excess(self) -> Floats:
        """How far each row's time lies beyond the exposure's age, in the scale's predictor."""
        age = self.exposure.age
        if self._family.positive or self._family.scale.stretches:
            return np.log(np.where(self._typical > 0, self._typical / age, 1))
        return self._typical - age

    def starts(self, bounds: Iterable[tuple[float, float]] = ()) -> Floats:
        """The moments of the typical values, ever wider; then a broad law, which suits heavy censoring.

        A family with a threshold has starts of its own, and `bounds` then holds that one's range.
        """
        if threshold := self._family.threshold:
            ((lower, upper),) = bounds
            return np.array(threshold.starts(self._times, self._shares, lower if threshold.is_end else upper))
        guesses = [self._family.guess(self._centre, self.spread * factor) for factor in (1, 4)]
        return np.array(
            [*guesses, self.around(self.life * math.exp(-np.euler_gamma * self._family.positive), 1)]
        )

    def shifted(self, by: float, width: float) -> tuple[float, ...]:
        """A law that lies `by` spreads above the typical values, and is `width` times as wide as they are."""
        return self._family.guess(self._centre + by * self.spread, width * self.spread)

    def around(self, t: float, width: float) -> tuple[float, ...]:
        """A law centred on `t`, whose spread is `width` times a broad one."""
        return self._family.guess(math.log(t) if self._family.positive else t, self._broad * width)
