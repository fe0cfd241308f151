"""The questions that every fit answers: what it predicts, with intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import row_labels
from fuzzylife.inference.results import quantities
from fuzzylife.inference.results.conditions import crossed, views_of
from fuzzylife.inference.results.estimator import Estimator
from fuzzylife.inference.results.fit import M
from fuzzylife.inference.results.fleet import Fleet, horizons_from
from fuzzylife.inference.results.prediction import count_quantiles, life_bound, life_quantile
from fuzzylife.inference.results.quantities import Prediction, Quantity
from fuzzylife.inference.results.spread import Spread
from fuzzylife.inference.results.tables import NO_INTERVAL, PREDICTION, Confidence, Estimates, estimates_table
from fuzzylife.likelihoods.schemes.lives import Life
from fuzzylife.public import public

_MOST_CELLS = 500_000  # draws × rows held at once


class Result(Estimator[M]):
    """A fitted model. Each question that it answers gives a table of `estimate`, `lower` and `upper`."""

    @public
    def survival(
        self,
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
            The conditions, if the model has any: `covariates=`, `new_group=`, `stress=` or `step=`.
        """
        asked = self._confidence(level, interval, side)
        return self._predict(quantities.survival(t, cause), asked, point, given, at)

    @public
    def hazard(
        self,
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
        self,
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
        self,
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
        return self._predict(quantities.quantile(p, cause), asked, point, given, at)

    @public
    def mean_life(
        self,
        level: float = 0.95,
        interval: str | None = None,
        *,
        cause: Any = None,
        given: Any = None,
        side: str | None = None,
        point: str | None = None,
        **at: Any,
    ) -> pd.DataFrame:
        """The mean time to failure.

        Parameters
        ----------
        level, interval, cause, given, side, point, at
            As for `survival`.
        """
        asked = self._confidence(level, interval, side)
        return self._predict(quantities.mean_life(cause), asked, point, given, at)

    @public
    def cumulative_incidence(
        self,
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
        self,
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
    def forecast(
        self,
        horizon: ArrayLike,
        units: Any = None,
        level: float = 0.95,
        interval: str | None = None,
        *,
        cause: Any = None,
        side: str | None = None,
        point: str | None = None,
        **at: Any,
    ) -> pd.DataFrame:
        """The failures within each horizon from now: their expected number, and a prediction interval.

        Each unit fails once at most: none is replaced.

        Parameters
        ----------
        cause
            Count only the failures of this cause.
        horizon
            A length of time from now, or a list of them.
        units
            The units in service: their ages, or LifeData or a table with counts and covariates. By default,
            the data's survivors.
        level, interval, side, point, at
            As for `survival`.
        """
        asked, is_median = self._predictive(level, interval, side), self._is_median(point)
        self._require_draws(at)
        fleet, horizons = Fleet(self._model, units, cause, at), horizons_from(horizon)
        figures = np.full((3, len(horizons)), np.nan)
        with np.errstate(all="ignore"):
            if not is_median:
                figures[0] = self._point(fleet.expected(horizons.to_numpy()))
            for k, time in enumerate(horizons if asked.kind != NO_INTERVAL else ()):
                spreads = self._spreads(fleet.expected(np.array([time])), asked)
                shares = [0.5] * is_median + asked.tails[:, 0].tolist()
                figures[not is_median :, k] = count_quantiles(fleet, time, spreads, shares)
        table = self._predicted(horizons, Estimates(figures, is_median), asked, (0, fleet.size))
        table.attrs["in_service"] = fleet.size
        return table

    @public
    def prediction_interval(
        self,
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
        asked, (labels, views) = self._predictive(level, interval, side), views_of(self._model, at, given)
        self._require_draws(at)
        self._is_median(point)  # it always is, but a bad word is refused
        lives = [view.life(cause) for view in views]
        with np.errstate(all="ignore"):
            figures = np.transpose([self._new_life(life, asked) for life in lives])
        index, shortest = crossed(labels, pd.Index(["life"])), 0 if lives[0].positive else -np.inf
        return self._predicted(index, Estimates(figures), asked, (shortest, np.inf))

    def component_probabilities(self) -> pd.DataFrame:
        """For a mixture: the probability that a unit in each row of the data is of each component.

        A posterior averages it over the draws. Other fits take it at their estimate.
        """
        likelihood = self._target.likelihood
        if (components := likelihood.components) is None:
            raise ValueError("this model has no components: fit fl.models.Mixture")
        sets = self._weighed_sets()
        chunks = np.array_split(sets, -(-len(sets) * len(likelihood.counts) // _MOST_CELLS))
        shares = sum(components.probabilities(chunk).sum(axis=0) for chunk in chunks if len(chunk)) / len(
            sets
        )
        labels = pd.RangeIndex(1, components.count + 1, name="component")
        return pd.DataFrame(
            np.transpose(shares)[likelihood.distinct_row], row_labels(self._model.data), labels
        )

    def _predict(
        self, prediction: Prediction, asked: Confidence, point: str | None, given: Any, at: Mapping[str, Any]
    ) -> pd.DataFrame:
        self._require_draws(at)
        (points, quantity), (conditions, views) = prediction, views_of(self._model, at, given)
        size = self._chunk(asked)
        chunks = [points[i : i + size].to_numpy() for i in range(0, len(points), size)]
        parts = [quantity(view, chunk) for view in views for chunk in chunks]
        return self._tabulate(crossed(conditions, points), parts, asked, point)

    def _tabulate(
        self, index: pd.Index, parts: list[Quantity], asked: Confidence, point: str | None
    ) -> pd.DataFrame:
        is_median = self._is_median(point)
        with np.errstate(all="ignore"):
            found = [self._estimate(part, asked, is_median) for part in parts]
            # One quantity has one kind of estimate: a mean could lie above the next row's median.
            if is_median := any(each.medians for each in found):
                found = [
                    each if each.medians else self._estimate(part, asked, True)
                    for part, each in zip(parts, found, strict=True)
                ]
        figures = np.hstack([each.figures for each in found])
        shown = asked._replace(kind=self._prediction_kind(asked.kind, parts[0]))
        return estimates_table(
            index, Estimates(figures, is_median), shown, parts[0].limits, self._model.data.unit
        )

    def _predicted(
        self, index: pd.Index, found: Estimates, asked: Confidence, limits: tuple[float, float]
    ) -> pd.DataFrame:
        shown = asked if asked.kind == NO_INTERVAL else asked._replace(kind=PREDICTION)
        return estimates_table(index, found, shown, limits, self._model.data.unit)

    def _new_life(self, life: Life, asked: Confidence) -> list[float]:
        """The median, and the two ends."""
        shares = np.append(0.5, asked.tails)
        median, *starts = life.quantile(shares, self._typical()[None])[0]
        if self._points:
            assert self._draws is not None
            median = life_quantile(life, Spread.of_draws(self._draws), 0.5)
        ends = [np.nan, np.nan]
        for end in asked.ends if asked.kind != NO_INTERVAL else ():
            ends[end] = life_bound(
                life, starts[end], lambda each: self._spreads(each, asked), shares[1 + end], end
            )
        return [np.nan if np.isnan(self._params).any() else median, *ends]
