"""What a fit predicts of a unit's life, with intervals. Each is a method of `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.predictions import quantities
from fuzzylife.predictions.conditions import crossed
from fuzzylife.predictions.tables import Confidence, Estimates
from fuzzylife.public import public
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import warn

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result


@public
def survival(
    self: Result[Model],
    t: ArrayLike,
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The probability of outliving each time: the reliability.

    Parameters
    ----------
    t
        A time, or a list of times.
    level
        The probability that an interval or a bound is to hold, such as 0.95.
    interval
        The kind of interval: one of the fit's `interval_kinds`, by default the first.
    cause
        One cause of failure, as if no other could act; or one component of a mixture.
    given
        An age, exact or fuzzy, that the unit has survived. Times still count from when it was new.
    side
        "lower" or "upper", for a one-sided bound in place of an interval.
    point
        "median", for a posterior's median in place of its mean.
    at
        The conditions, if the model has any: `covariates=`, `new_group=`, `stress=` or `step=`. With
        `average_over=`, a table, the unit is picked at random from its rows, with those set over them.
    """
    asked = self._confidence(level, interval, side)
    return self._predict(quantities.survival(t, cause), asked, point, given, at)


@public
def hazard(
    self: Result[Model],
    t: ArrayLike,
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The rate of failure at each time, among units that have lasted until then.

    Parameters
    ----------
    t
        A time, or a list of times.
    level, interval, cause, given, side, point, at
        As for `survival`.
    """
    asked = self._confidence(level, interval, side)
    return self._predict(quantities.hazard(t, cause), asked, point, given, at)


@public
def density(
    self: Result[Model],
    t: ArrayLike,
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The probability density of the lifetime at each time.

    Parameters
    ----------
    t
        A time, or a list of times.
    level, interval, cause, given, side, point, at
        As for `survival`.
    """
    asked = self._confidence(level, interval, side)
    return self._predict(quantities.density(t, cause), asked, point, given, at)


@public
def quantile(
    self: Result[Model],
    p: ArrayLike,
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The time by which a share `p` has failed: 0.1 gives the B10 life.

    Parameters
    ----------
    level, interval, cause, given, side, point, at
        As for `survival`.
    """
    asked = self._confidence(level, interval, side)
    table = self._predict(quantities.quantile(p, cause), asked, point, given, at)
    if interval is None:
        warn_of_knots(self, p, asked, given, at)
    return table


def warn_of_knots(
    fit: Result[Model], p: ArrayLike, asked: Confidence, given: Any, at: dict[str, Any]
) -> None:
    """Where a quantile passes a jump it has a kink, which an interval from its slope does not see."""
    if asked.kind in ("log-Wald", "Laplace") and fit._model._jumps:
        lasting = fit.survival(fit._model._jumps, asked.level, given=given, **at)
        shares = 1 - quantities.points(p, "p").to_numpy()[:, None]
        if ((lasting["lower"].to_numpy() < shares) & (shares < lasting["upper"].to_numpy())).any():
            warn(
                f"a quantile may lie on either side of a knot, so its {asked.kind} interval is not to be "
                "trusted: take the MLE's profile or adjusted interval, or the posterior's"
            )


@public
def mean_life(
    self: Result[Model],
    level: float = 0.95,
    interval: str | None = None,
    *,
    until: ArrayLike | None = None,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The mean time to failure.

    Parameters
    ----------
    until
        A time, or a list of times, for the restricted mean: how long a unit can expect to live by then.
    level, interval, cause, given, side, point, at
        As for `survival`.
    """
    asked = self._confidence(level, interval, side)
    return self._predict(quantities.mean_life(cause, until), asked, point, given, at)


@public
def cumulative_incidence(
    self: Result[Model],
    t: ArrayLike,
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The probability of failing of `cause` by each time, with the other causes at work too.

    Parameters
    ----------
    t
        A time, or a list of times.
    level, interval, given, side, point, at
        As for `survival`.
    """
    asked = self._confidence(level, interval, side)
    return self._predict(quantities.incidence(t, cause), asked, point, given, at)


@public
def acceleration_factor(
    self: Result[Model],
    stress: Any = None,
    level: float = 0.95,
    interval: str | None = None,
    *,
    use: Any = None,
    side: str | None = None,
    point: str | None = None,
) -> pd.DataFrame:
    """How many times longer life is at the use stress than at `stress`, or at each tested one.

    Parameters
    ----------
    level, interval, side, point
        As for `survival`.
    use
        The use stress, if the model was given none or another is wanted.
    """
    index, factor = self._model._acceleration(stress, use)
    return self._tabulate(index, [factor], self._confidence(level, interval, side), point)


@public
def prediction_interval(
    self: Result[Model],
    level: float = 0.95,
    interval: str | None = None,
    *,
    cause: Any = None,
    given: Any = None,
    side: str | None = None,
    point: str | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The life of one new unit: its median, and the times between which it is likely to fail.

    Parameters
    ----------
    level, interval, cause, given, side, point, at
        As for `survival`.
    """
    asked, (labels, views, _) = self._predictive(level, interval, side), self._views(at, given)
    self._is_median(point)  # it always is, but a bad word is refused
    lives = [view.life(cause) for view in views]
    with waiting("Predicting a new unit's life"), np.errstate(all="ignore"):
        figures = np.transpose([self._estimator.new_life(life, asked) for life in lives])
    index, shortest = crossed(labels, pd.Index(["life"])), 0 if lives[0].positive else -np.inf
    return self._predicted(index, Estimates(figures), asked, (shortest, np.inf))
