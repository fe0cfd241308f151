"""Rough sizes of a sample's lifetimes, for default priors and for the starts of a search."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from fuzzylife.data.subjects import last_rows
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.layout import COUNT, ENTRY, LIMIT, TYPICAL
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.priors.defaults import Exposure
from fuzzylife.typedefs import Flags, Floats

_EXPONENTIAL_SPREAD = math.pi / math.sqrt(6)  # the standard deviation of its log


class Endings:
    """For each distinct row, how its units' records end, which may be in a later episode."""

    def __init__(self, likelihood: Likelihood) -> None:
        data, self._rows = likelihood.data, likelihood.distinct_row
        episodes, self._counts = data._episodes, data.count
        self._ends = self._rows[last_rows(data)[episodes.codes]]
        self._shares = data.count / np.bincount(episodes.codes)[episodes.codes]
        self._is_split = episodes.is_split
        # The units, with each shared among its episodes; and the share of them that have no later one.
        self.units: Floats = np.bincount(self._rows, self._shares)
        self.last: Floats = np.bincount(self._rows, data.count * episodes.is_last) / likelihood.counts

    def count(self, among: Flags) -> Floats:
        """The units that end among some distinct rows."""
        return np.bincount(self._rows, self._counts * among[self._ends])

    def mean(self, values: Floats) -> Floats:
        """Of a value for each distinct row, in the rows where the units end."""
        if not self._is_split:
            return values
        return np.bincount(self._rows, self._shares * values[self._ends]) / self.units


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
        endings: Endings | None = None,
    ) -> None:
        """The time on test is that of the units `at_risk` in each row: by default, all.

        With `endings`, an episode that another follows adds to the time on test, and no more.
        """
        self._family, positive, self._endings = family, family.positive, endings
        last = np.ones(len(weights)) if endings is None else endings.last
        self._ending, weights = (table[COUNT] if at_risk is None else weights) * last, weights * last
        # A row whose core is at 0, or before its entry, still says something of the time scale, by its end.
        upper, entry, typical = times.outer_upper, table[ENTRY], table[TYPICAL]
        # Under right truncation, the table has a survivor as a failure before the limit.
        typical = np.where((last == 0) & np.isfinite(table[LIMIT]), times.core_lower, typical)
        if (typical <= entry).any():
            typical = np.where(entry > 0, np.maximum(typical, entry), typical)
            typical = np.where((typical == entry) & np.isfinite(upper), (entry + upper) / 2, typical)
        # Not by `@`, as BLAS's threads would change the last digit, and then keep a core busy.
        at_risk = table[COUNT] if at_risk is None else at_risk
        on_test = float((at_risk * np.abs(typical - entry)).sum())
        self.life = on_test / max(failures, 1) or float(typical.max()) or 1.0
        self._typical, self._entry, self._at_risk, self._failures = typical, entry, at_risk, failures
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
        """How far each row's units end beyond the exposure's age, in the scale's predictor."""
        age = self.exposure.age
        if self._family.positive or self._family.scale.stretches:
            excess = np.log(np.where(self._typical > 0, self._typical / age, 1))
        else:
            excess = self._typical - age
        return excess if self._endings is None else self._endings.mean(excess)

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
