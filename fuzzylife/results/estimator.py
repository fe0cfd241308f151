"""What a method of fitting knows of the parameters, and so of any quantity that follows from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fuzzylife.predictions.intervals import life_bound, life_quantile
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.quantities import Quantity, of_parameter
from fuzzylife.predictions.tables import (
    NO_INTERVAL,
    Confidence,
    Estimates,
)
from fuzzylife.predictions.weighted_draws import DrawsForEnds, WeightedDraws
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.inference.search.log_posterior import LogPosterior
    from fuzzylife.inference.search.mode import Mode

_CHUNK = 256  # predictions made together, each for thousands of draws


class Estimator:
    """This one has an estimate alone, and so no intervals. Others hold draws, or a curvature."""

    points: ClassVar[tuple[str, ...]] = ()  # a distribution's estimates; the first is the default
    draws: Floats | None = None  # equally weighted sets of all the parameters
    mode: Mode | None = None

    def __init__(self, target: LogPosterior, params: Floats, se: Floats, medians: Any = False) -> None:
        """`target` is the one that the method used, which may be the likelihood alone."""
        self.target, self.params, self.se = target, params, se
        self.medians = np.broadcast_to(medians, len(params))

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        """Of each of the quantity's values."""
        return Estimates(self.point(quantity) * np.array([[1], [np.nan], [np.nan]]))

    def parameter_points(self, is_median: bool) -> tuple[Floats, Any]:
        """The estimates, and which are medians in place of means."""
        return self.params, self.medians

    def parameter_bounds(self, asked: Confidence) -> Floats:
        """(2, free parameters)"""
        return np.full((2, len(self.target.free)), np.nan)

    def predictive(self, asked: Confidence, usual: str, is_chosen: bool) -> Confidence:
        """For a prediction interval, whose kind says how it takes in the parameters' uncertainty."""
        if asked.kind != usual:
            raise ValueError(f"a prediction interval has equal tails: leave out interval={asked.kind!r}")
        return asked

    def bounds(self, asked: Confidence) -> Floats:
        """(2, parameters)"""
        target, bounds = self.target, np.array([self.params, self.params])
        limits = np.array([(each.lowest, each.highest) for each in target.likelihood.parameters])
        bounds[:, target.free] = self.parameter_bounds(asked)
        for i in target.derived:
            with np.errstate(all="ignore"):
                bounds[:, i] = self.derived_bounds(i, asked)
        bounds[:, target.estimated] = asked.opened(bounds[:, target.estimated], limits[target.estimated].T)
        return bounds

    def derived_bounds(self, place: int, asked: Confidence) -> Floats:
        """Of a parameter that follows from the free ones, as a prediction does."""
        quantity = of_parameter(self.target.likelihood.parameters[place], place)
        return self.estimate(quantity, asked).figures[1:, 0]

    def weighed_sets(self) -> Floats:
        """The sets of parameters over which an estimate is an average."""
        return self.params[None]

    def cloud(self) -> tuple[Floats, Floats]:
        """Sets of parameters, and their weights, that have the fit's means and covariances."""
        sets = self.weighed_sets()
        return sets, np.ones(len(sets))

    def typical(self) -> Floats:
        """Parameters from which to start a search, even if there is no estimate."""
        return self.params

    def point(self, quantity: Quantity) -> Floats:
        """The estimates alone."""
        return quantity(self.params[None])[0]

    def spreads(self, quantity: Quantity, asked: Confidence) -> DrawsForEnds:
        assert self.draws is not None
        spread = WeightedDraws.of_draws(self.draws)
        return spread, spread

    def searched_region(self, asked: Confidence) -> Floats | None:
        """If `spreads` evaluates its quantity at very many sets, a few that show where those lie."""
        return None

    def chunk(self, asked: Confidence) -> int:
        """How many values of a prediction to estimate together."""
        return _CHUNK

    def prediction_kind(self, kind: str, quantity: Quantity) -> str:
        return kind

    def new_life(self, life: Life, asked: Confidence) -> list[float]:
        """One new unit's median life, and the two ends of its prediction interval."""
        shares = np.append(0.5, asked.tails)
        median, *starts = life.quantile(shares, self.typical()[None])[0]
        if self.points:
            assert self.draws is not None
            median = life_quantile(life, WeightedDraws.of_draws(self.draws), 0.5)
        ends = [np.nan, np.nan]
        for end in asked.ends if asked.kind != NO_INTERVAL else ():
            ends[end] = life_bound(
                life, starts[end], lambda each: self.spreads(each, asked), shares[1 + end], end
            )
        return [np.nan if np.isnan(self.params).any() else median, *ends]
