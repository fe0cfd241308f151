"""What can be predicted, as functions of a model's parameters."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from fuzzylife.errors import plain_numbers
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.restricted import log_odds_of_living, sure_time
from fuzzylife.predictions.tables import Confidence
from fuzzylife.predictions.views import View
from fuzzylife.typedefs import Floats

PROBABILITIES = ("log-log", "logit")  # the scales on which a probability has no bounds


class Quantity(NamedTuple):
    """Functions of the parameters, on a scale with no bounds, where a symmetric interval stays in range."""

    linked: Callable[[Floats], Floats]  # from (sets, parameters) to (sets, values)
    unlink: Callable[[Floats], Floats]  # monotone
    scale: str
    may_be_infinite: bool = False  # at some parameters and not others, as a life may
    of_new_groups: bool = False  # each set has its own, so a probability's mean is that of their population
    may_turn: bool = False  # near the estimate, where its slope then says little of its spread
    is_users: bool = False  # and so perhaps a loss or an indicator, whose mean matters
    keeps_mean: bool = False  # however much that rests on the far tail

    def __call__(self, params: Floats) -> Floats:
        return self.unlink(self.linked(params))

    @property
    def limits(self) -> Floats:
        """Of its range: (2, 1), or (2, values) if each has its own."""
        return np.sort(self.unlink(np.array([[-np.inf], [np.inf]])), axis=0)

    def bounds(self, linked_at: Callable[[Floats], Floats], asked: Confidence) -> Floats:
        """(2, values), from a function that gives the linked value's ends at two tail probabilities."""
        if (self.unlink(np.zeros(1)) < self.unlink(np.ones(1))).all():
            return self.unlink(linked_at(asked.tails))
        return self.unlink(linked_at(asked.mirrored.tails))[::-1]


class Prediction(NamedTuple):
    points: pd.Index  # times or probabilities
    quantity: Callable[[View, Any], Quantity]  # for a unit under some conditions, at some of the points


def side_by_side(parts: Sequence[Quantity], width: int) -> Quantity:
    """Quantities of one kind, each with so many values, as one."""

    def unlink(x: Floats) -> Floats:
        each = np.split(np.broadcast_to(x, (*x.shape[:-1], width * len(parts))), len(parts), axis=-1)
        return np.concatenate([part.unlink(own) for part, own in zip(parts, each, strict=True)], axis=-1)

    return parts[0]._replace(
        linked=lambda params: np.hstack([part.linked(params) for part in parts]), unlink=unlink
    )


def of_parameter(parameter: Parameter, place: int) -> Quantity:
    if (parameter.lowest, parameter.highest) == (0, 1):
        return Quantity(lambda params: special.logit(params[:, [place]]), special.expit, "logit")
    if parameter.positive:
        return Quantity(lambda params: np.log(params[:, [place]]), np.exp, "log")
    return Quantity(lambda params: params[:, [place]], lambda x: x, "")


def reliability(life: Life, times: Floats) -> Quantity:
    return Quantity(
        lambda params: life.curves(times, params).log_cumulative_hazard,
        lambda x: np.exp(-np.exp(x)),
        "log-log",
    )


def survival(t: ArrayLike, cause: Any) -> Prediction:
    return Prediction(points(t, "time"), lambda view, times: reliability(view.life(cause), times))


def hazard(t: ArrayLike, cause: Any) -> Prediction:
    def rate(view: View, times: Floats) -> Quantity:
        return Quantity(lambda params: view.life(cause).curves(times, params).log_hazard, np.exp, "log")

    return Prediction(_finite_times(t, "hazard"), rate)


def density(t: ArrayLike, cause: Any) -> Prediction:
    def log_density(life: Life, times: Floats, params: Floats) -> Floats:
        cumulative, rate = life.curves(times, params)
        return np.where(cumulative == np.inf, -np.inf, rate - np.exp(cumulative))

    return Prediction(
        _finite_times(t, "density"),
        lambda view, times: Quantity(
            lambda params: log_density(view.life(cause), times, params), np.exp, "log"
        ),
    )


def quantile(p: ArrayLike, cause: Any) -> Prediction:
    shares = points(p, "p")
    if not ((shares > 0) & (shares < 1)).all():
        raise ValueError(f"p must be above 0 and below 1, such as 0.1 for the B10 life, not {p}")

    def time(view: View, shares: Floats) -> Quantity:
        life = view.life(cause)
        return _time(life, lambda params: life.quantile(shares, params))

    return Prediction(shares, time)


def mean_life(cause: Any, until: ArrayLike | None = None) -> Prediction:
    def mean(view: View, _: Any) -> Quantity:
        life = view.life(cause)
        return _time(life, lambda params: life.mean(params)[:, None])

    def restricted(view: View, ends: Floats) -> Quantity:
        life = view.life(cause)
        if ends.min() <= (start := sure_time(life)):
            since = f"the given age, {start:g}, as it counts from when the unit was new" if start else "0"
            raise ValueError(f"until must be above {since}, not {ends.min():g}")
        return Quantity(
            lambda params: np.column_stack([log_odds_of_living(life, end, params) for end in ends]),
            lambda x: start + (ends - start) * special.expit(x),
            "logit",
        )

    if until is None or np.array_equal(until, np.inf):
        return Prediction(pd.Index(["mean life"]), mean)
    if np.isinf(ends := points(until, "until")).any():
        raise ValueError("until must be finite: leave it out for the whole mean life")
    return Prediction(ends, restricted)


def incidence(t: ArrayLike, cause: Any) -> Prediction:
    def log_odds(view: View, times: Floats) -> Quantity:
        return Quantity(
            lambda params: np.subtract(*view.incidence(times, params, cause)), special.expit, "logit"
        )

    return Prediction(points(t, "time"), log_odds)


def _time(life: Life, function: Callable[[Floats], Floats]) -> Quantity:
    if life.positive:
        return Quantity(lambda params: np.log(function(params)), np.exp, "log", may_be_infinite=True)
    return Quantity(function, lambda x: x, "", may_be_infinite=True)


def points(values: ArrayLike, name: str) -> pd.Index:
    found = np.atleast_1d(plain_numbers(values, name))
    if found.ndim != 1 or not len(found) or np.isnan(found).any():
        raise ValueError(f"{name} must be a number or a list of numbers, with none missing")
    return pd.Index(found, name=name)


def _finite_times(t: ArrayLike, what: str) -> pd.Index:
    if np.isinf(times := points(t, "time")).any():
        raise ValueError(f"the {what} needs finite times")
    return times
