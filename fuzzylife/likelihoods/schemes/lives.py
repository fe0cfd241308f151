"""The lifetimes that a fit predicts: of one law, or of a series system."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.fuzzy.constructors import interval
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.schemes.base import Curves, Life, View
from fuzzylife.typedefs import Floats

_LONGEST = 1e300


def log_failed(log_cumulative_hazard: Floats) -> Floats:
    failed = np.log(-np.expm1(-np.exp(log_cumulative_hazard)))
    return np.where(log_cumulative_hazard < -36, log_cumulative_hazard, failed)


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
        if self.family.has_cure:
            with np.errstate(divide="ignore"):
                cumulative = np.where(times == np.inf, np.log(-np.log(own[:, -1:])), cumulative)
        return Curves(cumulative, rate)

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self.family.quantile(p, *self._own(params).T[:, :, None])

    def mean(self, params: Floats) -> Floats:
        return self.family.mean(*self._own(params).T)


class Split(NamedTuple):
    mean: Floats  # the system's mean life: (sets, 1)
    shares: Floats  # of the failures, for each cause


class ExponentialSystem(OneLaw):
    """The Life of exponential components in series, which is exponential."""

    def __init__(self) -> None:
        super().__init__(FAMILIES["exponential"])

    def _own(self, params: Floats) -> Floats:
        return self.split(params).mean

    @staticmethod
    def split(means: Floats) -> Split:
        with np.errstate(all="ignore"):
            rates = 1 / means
            mean = 1 / rates.sum(axis=-1, keepdims=True)
            return Split(mean, rates * mean)

    def incidence(self, times: Floats, params: Floats, chosen: Any) -> Floats:
        shares, log_exposure = self.split(params).shares, self.curves(times, params).log_cumulative_hazard
        return np.log(shares @ chosen)[:, None] + log_failed(log_exposure)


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
        none, span = np.zeros(len(self._parts)), span_of(self.positive, lambda p: self._earliest(p, params))
        return mean_from_running(self, params, lambda data: self._terms(data, none, params), span)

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


def mean_from_running(
    life: Life, params: Floats, terms: Callable[[LifeData], Floats], span: tuple[float, float]
) -> Floats:
    """The mean life is start + ∫ S, which is the likelihood of a unit still running within the span.

    Past the span the tail is taken for a power of the time, which makes the mean infinite if it is 1 or less.
    """
    start, stop = span
    log_within = terms(raw_sample(interval(start, stop), censored=True))[:, 0, 0] + np.log(stop - start)
    cumulative, rate = (each[:, 0] for each in life.curves(np.array([stop]), params))
    with np.errstate(all="ignore"):
        power, log_tail = stop * np.exp(rate), np.log(stop) - np.exp(cumulative)
        beyond = np.where(power > 1 + 1e-9, np.exp(log_tail) / (power - 1), np.inf)
        return start + np.exp(log_within) + np.where(log_tail > log_within - 36, beyond, 0)


class Alone:
    """The View of a life with one way to end."""

    def __init__(self, life: Life) -> None:
        self._life = life

    def life(self, cause: Any = None) -> Life:
        return self._life if cause is None else self._no_causes()

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        self._no_causes()

    def _no_causes(self) -> NoReturn:
        raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")


class Mapped:
    """Another View, whose parameters are a function of ours."""

    def __init__(self, view: View, convert: Callable[[Floats], Floats]) -> None:
        self._view, self._convert = view, convert

    def life(self, cause: Any = None) -> Life:
        return _MappedLife(self._view.life(cause), self._convert)

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        return self._view.incidence(times, self._convert(params), cause)


class _MappedLife:
    def __init__(self, life: Life, convert: Callable[[Floats], Floats]) -> None:
        self._life, self._convert, self.positive = life, convert, life.positive

    def curves(self, times: Floats, params: Floats) -> Curves:
        return self._life.curves(times, self._convert(params))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self._life.quantile(p, self._convert(params))

    def mean(self, params: Floats) -> Floats:
        return self._life.mean(self._convert(params))
