"""What posteriors share, whether they were sampled or integrated: estimates and intervals from draws."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from fuzzylife.errors import one_of
from fuzzylife.fuzzy.arithmetic import GRID
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import from_cuts
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.predictions.quantities import PROBABILITIES, Quantity
from fuzzylife.predictions.tables import Confidence, Estimates, equal_tails, percentiles
from fuzzylife.public import public
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_BULK = 0.99  # the central share of a posterior; beyond it lie the far tails
_TAIL_PULL = 0.1  # of the interquartile range: how far those tails may move a mean that is reported
_MOST_SKEW = 0.3  # and how far it may lie from the median, which is the most that a seed can then change
_TAIL_SPREAD = 2.0  # the factor by which they may raise a standard deviation
_TIED = 0.25  # the share of the draws at its median, from which a quantity is a step and not a tail
_HUGE = 1e300
_MIDDLE, _QUARTILES = np.array([[0.5]]), np.array([[0.25], [0.5], [0.75]])


class Draws(Estimator):
    """A posterior. An estimate is its mean, or its median where the mean rests on the far tail."""

    points = ("mean", "median")
    draws: Floats
    _most_skew = _MOST_SKEW

    def __init__(self, target: LogPosterior, free: Floats) -> None:
        """From equally weighted draws of the free parameters."""
        self.draws = target.filled(free)
        with np.errstate(over="ignore", invalid="ignore"):
            self._summarise(target, free.mean(axis=0), free.std(axis=0, ddof=1), free)

    def _summarise(self, target: LogPosterior, mean: Floats, sd: Floats, marginals: Floats) -> None:
        """Of the free parameters. Each column of `marginals` has equally weighted values of one."""
        if derived := target.derived:
            own = self.draws[:, derived]
            with np.errstate(all="ignore"):
                mean = np.append(mean, self._mean(Quantity(lambda x: x[:, derived], lambda x: x, ""), own))
                sd = np.append(sd, own.std(axis=0, ddof=1))
            if len(own) != len(marginals):
                own = percentiles(own, (np.arange(len(marginals))[:, None] + 0.5) / len(marginals))
            marginals = np.hstack([marginals, own])
        middle = percentiles(marginals, _MIDDLE)[0]
        self._own_medians = _in_place(target, middle)
        with np.errstate(all="ignore"):
            far = _rests_on_tail(mean, marginals, self._most_skew) | ~(
                sd <= _TAIL_SPREAD * _bulk(marginals).std(axis=0)
            )
        # An indicator has no tail, and its mean is a probability.
        far &= ~np.isin(marginals, (0, 1)).all(axis=0)
        lower, upper = percentiles(marginals, special.ndtr([[-1], [1]]))
        params, places = _in_place(target, np.where(far, middle, mean)), [*target.free, *derived]
        se, medians = np.zeros(len(params)), np.zeros(len(params), bool)
        se[places], medians[places] = np.where(far, (upper - lower) / 2, sd), far
        for each in target.likelihood.derived:
            if isinstance(each, Remainder):  # so that the estimates have their total too
                params[each.places], medians[each.places] = each.of(params), False
        Estimator.__init__(self, target, params, se, medians)

    def parameter_bounds(self, asked: Confidence) -> Floats:
        return draws_bounds(self.draws[:, self.target.free], asked)

    def point(self, quantity: Quantity) -> Floats:
        return quantity(self.draws).mean(axis=0)

    def weighed_sets(self) -> Floats:
        return self.draws

    def _mean(self, quantity: Quantity, values: Floats) -> Floats:
        """`values` are the quantity's at the draws."""
        return values.mean(axis=0)

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        values = quantity(self.draws)
        return from_draws(quantity, values, self._mean(quantity, values), asked, is_median, self._most_skew)

    def parameter_points(self, is_median: bool) -> tuple[Floats, Any]:
        if not is_median:
            return self.params, self.medians
        return self._own_medians, np.isin(np.arange(len(self.params)), self.target.estimated)


@public
def fuzzy_number(self: Result[Model], quantity: str | Callable[[dict[str, Floats]], Any]) -> FuzzyArray:
    """The posterior as a fuzzy number, whose cuts are its HPD intervals from 99% down to a point.

    `quantity` is a parameter's name, or a function of the dict of draws.
    """
    return _stacked(self._target.names, np.asarray(self._estimator.draws), quantity)


def _in_place(target: LogPosterior, values: Floats) -> Floats:
    """Every parameter, from a value for each free one and then each derived one."""
    params = target.filled(values[None, : len(target.free)])[0]
    params[target.derived] = values[len(target.free) :]
    return params


def from_draws(
    quantity: Quantity,
    values: Floats,
    mean: Floats,
    asked: Confidence,
    is_median: bool,
    skew: float = _MOST_SKEW,
) -> Estimates:
    """From the quantity's values at the draws, and their mean."""
    # A probability's mean is the predictive probability, and its tails are bounded.
    far = _is_outside(mean, values) if quantity.scale in PROBABILITIES else _rests_on_tail(mean, values, skew)
    if quantity.is_users:
        far &= ~(is_step(values) & np.isfinite(mean))
    far &= not quantity.keeps_mean
    is_median |= bool(far.any()) and not (quantity.of_new_groups and quantity.scale in PROBABILITIES)
    estimate = percentiles(values, _MIDDLE)[0] if is_median else mean
    return Estimates(np.vstack([estimate, draws_bounds(values, asked)]), is_median)


def is_step(values: Floats) -> Any:
    """Whether many of the draws share each column's median, as those of an indicator or a loss may."""
    return (values == percentiles(values, _MIDDLE)).mean(axis=0) > _TIED


def _bulk(values: Floats) -> Floats:
    """With the far tails drawn in."""
    lower, upper = percentiles(values, equal_tails(_BULK))
    return np.clip(values, lower, upper)


def _is_outside(mean: Floats, values: Floats) -> Any:
    """Of the 95% interval."""
    lower, upper = percentiles(values, equal_tails(0.95))
    return ~((lower <= mean) & (mean <= upper) | np.isclose(mean, lower, 1e-9, 0))


def _rests_on_tail(mean: Floats, values: Floats, most_skew: float) -> Any:
    """As it does, on a grid or among draws, whenever the true mean is infinite and that shows at all."""
    (lower, median, upper), calm = percentiles(values, _QUARTILES), _bulk(values).mean(axis=0)
    steady = np.abs(mean - calm) <= _TAIL_PULL * (upper - lower)
    steady &= ~(np.abs(mean - median) > most_skew * (upper - lower))
    return ~(steady | np.isclose(mean, lower, 1e-9, 0)) | _is_outside(mean, values)


def _stacked(
    names: list[str], draws: Floats, quantity: str | Callable[[dict[str, Floats]], Any]
) -> FuzzyArray:
    """The cut at α is the shortest interval with 1 - α of the draws, within the cut below."""
    params = dict(zip(names, draws.T, strict=True))
    values = np.asarray(
        params[quantity if quantity in params else one_of(quantity, "parameter", names)]
        if isinstance(quantity, str)
        else quantity(params),
        float,
    )
    if values.shape != (len(draws),) or not np.isfinite(values).all():
        raise ValueError("the quantity must give one finite number for each draw")
    ordered, start, stop, ends = np.sort(values), 0, len(values), []
    for alpha in GRID[1:]:
        span = min(int((1 - alpha) * len(values)), stop - start - 1)
        widths = ordered[start + span : stop] - ordered[start : stop - span]
        start += int(widths.argmin()) if span else len(widths) // 2
        stop = start + span + 1
        ends.append(ordered[[start, stop - 1]])
    return from_cuts(GRID[1:], *np.transpose(ends))


def is_shortest(asked: Confidence) -> bool:
    """A one-sided bound has no choice of tails."""
    return asked.kind == "HPD" and asked.side is None


def draws_bounds(values: Floats, asked: Confidence) -> Floats:
    if not is_shortest(asked):
        return percentiles(values, asked.tails)
    from fuzzylife.inference.bayes.stack import az, usual_settings

    with usual_settings():  # ArviZ takes differences, which between infinite values are NaN
        bounds = np.transpose([az.hdi(column, asked.level) for column in np.minimum(values, _HUGE).T])
    return np.where(np.isnan(values).any(axis=0), np.nan, np.where(bounds < _HUGE, bounds, np.inf))
