"""The lifetimes that a fit predicts: of one law, or of a series system."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.fuzzy.constructors import interval
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.inversion import first_reaching
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import COUNT
from fuzzylife.likelihoods.integration.table import merge, methods_for, pack
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.typedefs import Floats

_LONGEST = 1e300
_LOG_SPENT = 6.7  # of a cumulative hazard that leaves no mean life, however long the times
FAR_TAIL = 1e5  # a cumulative hazard past which the hazard is constant over what life is left
_NEWTON_STEPS, _LONGEST_STEP, _ARRIVED = 12, 3.0, 1e-7  # the second is in log t, and the last in log H


class Curves(NamedTuple):
    """Each is (sets, times)."""

    log_cumulative_hazard: Floats
    log_hazard: Floats


class Life(Protocol):
    """A lifetime's distribution, under each of several sets of a model's parameters."""

    positive: bool

    def curves(self, times: Floats, params: Floats) -> Curves:
        """At these times."""

    def quantile(self, p: Floats, params: Floats) -> Floats:
        """(sets, probabilities)"""

    def mean(self, params: Floats) -> Floats:
        """(sets,)"""


class LawLife(Life, Protocol):
    """A Life that the integrator knows."""

    def terms(self, data: LifeData, params: Floats) -> Floats:
        """The log-likelihood of each row, whose failures may be of any cause: (sets, rows)."""


def log_failed(log_cumulative_hazard: Floats) -> Floats:
    failed = np.log(-np.expm1(-np.exp(log_cumulative_hazard)))
    return np.where(log_cumulative_hazard < -36, log_cumulative_hazard, failed)


def log_hazard_from_odds(log_odds: Floats) -> Floats:
    """The log cumulative hazard, from the log odds of having failed."""
    return np.where(log_odds < -36, log_odds, np.log(np.logaddexp(0, log_odds)))


def log_gap(earlier: Floats, later: Floats) -> Floats:
    """The log of the hazard that is gained between two times, from the log cumulative hazard at each."""
    with np.errstate(all="ignore"):
        return np.where(
            later > earlier,
            later + np.log(-np.expm1(earlier - later)),
            np.where(later <= earlier, -np.inf, np.nan),
        )


def for_each_set(times: Floats, params: Floats) -> Floats:
    """Times that are (rows, times), where each set of parameters has become one for each row."""
    return np.tile(times, (len(params) // len(times), 1)) if times.ndim == 2 and len(times) > 1 else times


def log_failing(life: LawLife, starts: Floats, stops: Floats, params: Floats) -> Floats:
    """The log probability that a unit running at each start fails by its stop."""
    return log_failed(log_gap(*(life.curves(t, params).log_cumulative_hazard for t in (starts, stops))))


@np.errstate(all="ignore")
def time_reaching(life: Life, heights: Floats, params: Floats) -> Floats:
    """When the log cumulative hazard reaches the `heights`, (sets, any), for a life that is dear to evaluate.

    Newton's steps start from the first set's answer. Any set that they leave unsolved is halved instead.
    """

    def halved(sets: Any, **options: int) -> Floats:
        return first_reaching(
            lambda t: life.curves(t, params[sets]).log_cumulative_hazard,
            heights[sets],
            life.positive,
            **options,
        )

    times, pending = halved(slice(1), halvings=18).repeat(len(params), axis=0), np.arange(len(params))
    for _ in range(_NEWTON_STEPS):
        cumulative, rate = life.curves(now := times[pending], params[pending])
        step = (miss := heights[pending] - cumulative) * np.exp(cumulative - rate)
        moved = (
            now * np.exp(np.clip(step / now, -_LONGEST_STEP, _LONGEST_STEP)) if life.positive else now + step
        )
        times[pending], has_arrived = moved, (np.abs(miss) < _ARRIVED) & np.isfinite(step)
        if not len(pending := pending[~has_arrived.all(axis=1)]):
            return times
    times[pending] = halved(pending)
    return times


class OneLaw:
    """The Life of a family, whose parameters start at column `first`."""

    def __init__(self, family: Family, first: int = 0) -> None:
        self.family = family
        self.positive = family.is_after_zero
        self.columns = slice(first, first + len(family.parameters))

    def _own(self, params: Floats) -> Floats:
        return params[:, self.columns]

    def curves(self, times: Floats, params: Floats) -> Curves:
        own = self._own(params)
        cumulative, rate = Integrator(self.family.law).curves(times, own)
        if (self.family.has_cure or self.family.law.as_written) and (times == np.inf).any():
            cumulative = np.where(times == np.inf, self._limit(own), cumulative)
        return Curves(cumulative, rate)

    def _limit(self, own: Floats) -> Floats:
        """The log cumulative hazard at the end of time, (sets, 1). It is finite if some never fail."""
        with np.errstate(all="ignore"):
            if not self.family.law.as_written:
                return np.log(-np.log(own[:, -1:]))
            # Terms of a formula may overflow at the first of these, and leave NaN.
            limit, nearer = (self._extrapolated(own, time) for time in (1e100, 1e15))
            return np.log(np.fmin(np.where(np.isnan(limit), nearer, limit), np.inf))[:, None]

    def _extrapolated(self, own: Floats, time: float) -> Floats:
        far = np.exp(Integrator(self.family.law).curves(np.array([time, time**2, time**3]), own)[0])
        rise, last = np.diff(far).T
        # Rises that shrink as a power of the time add up as a geometric series.
        rest = np.where(last < 0.3 * rise, last * last / (rise - last), np.inf)
        return far[:, -1] + np.where(np.abs(last) <= 1e-12 * far[:, -1], 0, rest)

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self.family.quantile(p, *self._own(params).T[:, :, None])

    def mean(self, params: Floats) -> Floats:
        return self.family.mean(*self._own(params).T)

    def terms(self, data: LifeData, params: Floats) -> Floats:
        return Integrator(self.family.law).rows(pack(data), self._own(params))[:, 0]


class System:
    """The Life of independent components in series."""

    def __init__(self, parts: Sequence[OneLaw]) -> None:
        self._parts, self.positive = parts, all(part.positive for part in parts)
        self.law = series(tuple(part.family.law for part in parts))

    def curves(self, times: Floats, params: Floats) -> Curves:
        return Curves(*np.logaddexp.reduce([part.curves(times, params) for part in self._parts]))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        heights = np.broadcast_to(np.log(-np.log1p(-p)), (len(params), np.shape(p)[-1]))
        return first_reaching(lambda t: self.curves(t, params).log_cumulative_hazard, heights, self.positive)

    def mean(self, params: Floats) -> Floats:
        start, stop = 0.0, _LONGEST
        if not self.positive:  # times between which the life almost surely ends, under every set
            ends = np.min(
                [part.quantile(np.array([1e-17, 1 - 2e-16]), params) for part in self._parts], axis=0
            )
            start, last = float(ends[:, 0].min()), float(ends[:, 1].max())
            stop = min(2 * last - start, _LONGEST)
        return start + np.exp(_log_area(self, params, (start, stop)))

    def terms(self, data: LifeData, params: Floats) -> Floats:
        table = pack(data, np.tile(~data.censored, (len(self._parts), 1)))
        return Integrator(self.law).rows(table, params)[:, 0]

    def failing(self, starts: Floats, stops: Floats, params: Floats, chosen: Any) -> Floats:
        logs = self._within(np.atleast_2d(starts), np.atleast_2d(stops), params, chosen)
        starts, stops = for_each_set(starts, params), for_each_set(stops, params)
        so_far = np.exp(self.curves(starts, params).log_cumulative_hazard)
        logs += so_far
        if (is_far := so_far > FAR_TAIL).any():
            # So far into the tail a failure comes at once, and the difference above has lost its digits.
            rates = np.array([part.curves(starts, params).log_hazard for part in self._parts])
            at_once = np.logaddexp.reduce(rates[chosen]) - np.logaddexp.reduce(rates)
            logs = np.where(is_far, at_once + log_failing(self, starts, stops, params), logs)
        return np.where(stops > starts, logs, -np.inf)

    def _within(self, starts: Floats, stops: Floats, params: Floats, chosen: Any) -> Floats:
        """The log probability that a new unit fails of the chosen causes within each stretch."""
        sets, later = params.reshape(-1, len(starts), params.shape[1]), stops > starts
        logs = np.full((len(sets), *starts.shape), -np.inf)
        if later.any():
            stretches, rows = raw_sample(interval(starts[later], stops[later])), np.nonzero(later)[0]
            if len(starts) == 1:
                logs[:, later] = self._terms(stretches, chosen, params)[:, 0]
            else:
                candidates = np.tile(chosen[:, None] > 0, len(rows))
                table, columns = merge(stretches, candidates, rows, methods_for(self.law, shared=False))
                own = sets[:, rows[np.unique(columns, return_index=True)[1]]]
                logs[:, later] = (Integrator(self.law).rows_each(table, own)[:, 0] / table[COUNT])[:, columns]
        return logs.reshape(len(params), -1)

    def incidence(self, times: Floats, params: Floats, chosen: Any) -> Floats:
        # Stretch by stretch: short ones take the fast rule, and their sum cannot fall.
        ends, position = np.unique(times, return_inverse=True)
        bottom = 0.0 if self.positive else -np.inf
        result, later = np.full((len(params), len(ends)), -np.inf), ends > bottom
        if later.any() and chosen.any():
            stretches = raw_sample(interval(np.append(bottom, ends[later][:-1]), ends[later]))
            result[:, later] = np.logaddexp.accumulate(self._terms(stretches, chosen, params)[:, 0], axis=1)
        return result[:, position]

    def _terms(self, data: LifeData, chosen: Any, params: Floats) -> Floats:
        table = pack(data, np.tile(chosen[:, None] > 0, len(data)))
        return Integrator(self.law).rows(table, params)


def remaining_life(life: LawLife, age: float, params: Floats) -> Floats:
    """The mean time left to a unit that has lasted until this age."""
    cumulative, rate = (each[:, 0] for each in life.curves(np.array([age]), params))
    spent = np.logaddexp(cumulative, _LOG_SPENT)[:, None]
    stop = first_reaching(lambda t: life.curves(t, params).log_cumulative_hazard, spent, True, halvings=20)
    span = age, max(np.fmin(stop, _LONGEST).max(), age * 1.01)
    left = np.exp(_log_area(life, params, span) + np.exp(cumulative))
    return np.where(cumulative == np.inf, 0, np.where(np.exp(cumulative) > FAR_TAIL, np.exp(-rate), left))


def _log_area(life: LawLife, params: Floats, span: tuple[float, float]) -> Floats:
    """Of ∫ S from the span's start on, which is the likelihood of a unit still running within the span.

    Past the span the tail is taken for a power of the time, which makes the mean infinite if it is 1 or less.
    """
    start, stop = span
    running = life.terms(raw_sample(interval(start, stop), censored=True), params)[:, 0]
    log_within = running + np.log(stop - start)
    cumulative, rate = (each[:, 0] for each in life.curves(np.array([stop]), params))
    with np.errstate(all="ignore"):
        power, log_tail = stop * np.exp(rate), np.log(stop) - np.exp(cumulative)
        beyond = np.where(power > 1 + 1e-9, log_tail - np.log(power - 1), np.inf)
        return np.logaddexp(log_within, np.where(log_tail > log_within - 36, beyond, -np.inf))
