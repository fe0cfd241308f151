"""The lifetimes that a fit predicts: of one law, or of a series system."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.fuzzy.constructors import interval
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.schemes.base import Curves, LawLife, LawView
from fuzzylife.likelihoods.schemes.inversion import first_reaching
from fuzzylife.typedefs import Floats

_LONGEST = 1e300
_LOG_SPENT = 6.7  # of a cumulative hazard that leaves no mean life, however long the times
_FAR_TAIL = 1e5  # a cumulative hazard past which the hazard is constant over what life is left


def log_failed(log_cumulative_hazard: Floats) -> Floats:
    failed = np.log(-np.expm1(-np.exp(log_cumulative_hazard)))
    return np.where(log_cumulative_hazard < -36, log_cumulative_hazard, failed)


def log_gap(earlier: Floats, later: Floats) -> Floats:
    """The log of the hazard that is gained between two times, from the log cumulative hazard at each."""
    with np.errstate(all="ignore"):
        return np.where(
            later > earlier,
            later + np.log(-np.expm1(earlier - later)),
            np.where(later <= earlier, -np.inf, np.nan),
        )


def log_failing(life: LawLife, starts: Floats, stops: Floats, params: Floats) -> Floats:
    """The log probability that a unit running at each start fails by its stop."""
    return log_failed(log_gap(*(life.curves(t, params).log_cumulative_hazard for t in (starts, stops))))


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

    def running(self, data: LifeData, params: Floats) -> Floats:
        return Integrator(self.family.law).rows(pack(data), self._own(params))[:, 0, 0]


class System:
    """The Life of independent components in series."""

    def __init__(self, parts: Sequence[OneLaw]) -> None:
        self._parts, self.positive = parts, all(part.positive for part in parts)
        self.law = series(tuple(part.family.law for part in parts))

    def curves(self, times: Floats, params: Floats) -> Curves:
        return Curves(*np.logaddexp.reduce([part.curves(times, params) for part in self._parts]))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        from scipy.optimize import elementwise

        # By then one component alone has failed so often; or none has more than its share of the hazard.
        exposure = -np.log1p(-p)
        link, unlink = (np.log, np.exp) if self.positive else (np.positive, np.positive)
        lower, upper = (
            link(self._earliest(share, params)) for share in (-np.expm1(-exposure / len(self._parts)), p)
        )

        def excess(x: Floats, sets: Any, goal: Floats) -> Floats:
            found = self.curves(unlink(x).reshape(-1, 1), params[sets.ravel()]).log_cumulative_hazard.reshape(
                x.shape
            )
            return np.clip(found - goal, -1e300, 1e300)

        # An end that has left the floats' range is replaced by the farthest that has not.
        ends = [np.clip(end, -745.0, 709.0) if self.positive else end for end in (lower, upper)]
        arguments = np.broadcast_arrays(np.arange(len(params))[:, None], np.log(exposure))
        root = elementwise.find_root(excess, ends, args=tuple(arguments))
        # No change of sign: the root is at an end, to rounding.
        return unlink(np.where(root.status == -1, np.where(root.f_bracket[0] > 0, lower, upper), root.x))

    def mean(self, params: Floats) -> Floats:
        return mean_from_running(self, params, span_of(self.positive, lambda p: self._earliest(p, params)))

    def running(self, data: LifeData, params: Floats) -> Floats:
        return self._terms(data, np.zeros(len(self._parts)), params)[:, 0, 0]

    def failing(self, starts: Floats, stops: Floats, params: Floats, chosen: Any) -> Floats:
        logs, later = np.full((len(params), len(starts)), -np.inf), stops > starts
        if later.any():
            stretches = raw_sample(interval(starts[later], stops[later]))
            so_far = np.exp(self.curves(starts[later], params).log_cumulative_hazard)
            logs[:, later] = self._terms(stretches, chosen, params)[:, 0] + so_far
            # So far into the tail a failure comes at once, and the difference above has lost its digits.
            rates = np.array([part.curves(starts[later], params).log_hazard for part in self._parts])
            at_once = np.logaddexp.reduce(rates[chosen]) - np.logaddexp.reduce(rates)
            at_once += log_failing(self, starts[later], stops[later], params)
            logs[:, later] = np.where(so_far > _FAR_TAIL, at_once, logs[:, later])
        return logs

    def incidence(self, times: Floats, params: Floats, chosen: Any) -> Floats:
        # Stretch by stretch: short ones take the fast rule, and their sum cannot fall.
        ends, position = np.unique(times, return_inverse=True)
        bottom = 0.0 if self.positive else -np.inf
        result, later = np.full((len(params), len(ends)), -np.inf), ends > bottom
        if later.any() and chosen.any():
            stretches = raw_sample(interval(np.append(bottom, ends[later][:-1]), ends[later]))
            result[:, later] = np.logaddexp.accumulate(self._terms(stretches, chosen, params)[:, 0], axis=1)
        return result[:, position]

    def _earliest(self, p: Floats, params: Floats) -> Floats:
        return functools.reduce(np.minimum, (part.quantile(p, params) for part in self._parts))

    def _terms(self, data: LifeData, chosen: Any, params: Floats) -> Floats:
        table = pack(data, np.tile(chosen[:, None] > 0, len(data)))
        return Integrator(self.law).rows(table, params)


def span_of(positive: bool, quantiles: Callable[[Floats], Floats]) -> tuple[float, float]:
    """Times between which a life almost surely ends, under every set of parameters."""
    if positive:
        return 0.0, _LONGEST
    ends = quantiles(np.array([1e-17, 1 - 2e-16]))
    return ends[:, 0].min(), min(2 * ends[:, 1].max() - ends[:, 0].min(), _LONGEST)


def mean_from_running(life: LawLife, params: Floats, span: tuple[float, float]) -> Floats:
    """For a span at whose start no unit has failed."""
    return span[0] + np.exp(_log_area(life, params, span))


def remaining_life(life: LawLife, age: float, params: Floats) -> Floats:
    """The mean time left to a unit that has lasted until this age."""
    cumulative, rate = (each[:, 0] for each in life.curves(np.array([age]), params))
    spent = np.logaddexp(cumulative, _LOG_SPENT)[:, None]
    stop = first_reaching(lambda t: life.curves(t, params).log_cumulative_hazard, spent, True, halvings=20)
    span = age, max(np.fmin(stop, _LONGEST).max(), age * 1.01)
    left = np.exp(_log_area(life, params, span) + np.exp(cumulative))
    return np.where(cumulative == np.inf, 0, np.where(np.exp(cumulative) > _FAR_TAIL, np.exp(-rate), left))


def _log_area(life: LawLife, params: Floats, span: tuple[float, float]) -> Floats:
    """Of ∫ S from the span's start on, which is the likelihood of a unit still running within the span.

    Past the span the tail is taken for a power of the time, which makes the mean infinite if it is 1 or less.
    """
    start, stop = span
    log_within = life.running(raw_sample(interval(start, stop), censored=True), params) + np.log(stop - start)
    cumulative, rate = (each[:, 0] for each in life.curves(np.array([stop]), params))
    with np.errstate(all="ignore"):
        power, log_tail = stop * np.exp(rate), np.log(stop) - np.exp(cumulative)
        beyond = np.where(power > 1 + 1e-9, log_tail - np.log(power - 1), np.inf)
        return np.logaddexp(log_within, np.where(log_tail > log_within - 36, beyond, -np.inf))


class Alone:
    """The View of a life with one way to end."""

    def __init__(self, life: LawLife) -> None:
        self._life = life

    def life(self, cause: Any = None) -> LawLife:
        return self._life if cause is None else self._no_causes()

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        self._no_causes()

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        self._no_causes()

    def _no_causes(self) -> NoReturn:
        raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")


class Mapped:
    """Another View, whose parameters are a function of ours."""

    def __init__(self, view: LawView, convert: Callable[[Floats], Floats]) -> None:
        self._view, self._convert = view, convert

    def life(self, cause: Any = None) -> LawLife:
        return _MappedLife(self._view.life(cause), self._convert)

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        return self._view.incidence(times, self._convert(params), cause)

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        return self._view.failing(starts, stops, self._convert(params), cause)


class _MappedLife:
    def __init__(self, life: LawLife, convert: Callable[[Floats], Floats]) -> None:
        self._life, self._convert, self.positive = life, convert, life.positive

    def curves(self, times: Floats, params: Floats) -> Curves:
        return self._life.curves(times, self._convert(params))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self._life.quantile(p, self._convert(params))

    def mean(self, params: Floats) -> Floats:
        return self._life.mean(self._convert(params))

    def running(self, data: LifeData, params: Floats) -> Floats:
        return self._life.running(data, self._convert(params))
