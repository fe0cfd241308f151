"""The predictions of a law whose parameters are stated, and so have no uncertainty."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd

from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import NO_INTERVAL, PREDICTION, Confidence
from fuzzylife.predictions.weighted_draws import DrawsForEnds, WeightedDraws
from fuzzylife.public import public
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

NOT_SAVED = "a known law has no data or draws to save: keep its parameters, and state it again"


class _Certain(Estimator):
    """A prediction interval then holds chance alone."""

    def bounds(self, asked: Confidence) -> Floats:
        return np.full((2, len(self.params)), np.nan)

    def predictive(self, asked: Confidence, usual: str, is_chosen: bool) -> Confidence:
        return asked._replace(kind=PREDICTION)

    def spreads(self, quantity: Quantity, asked: Confidence) -> DrawsForEnds:
        alone = WeightedDraws.of_draws(self.params[None])
        return alone, alone

    def new_life(self, life: Life, asked: Confidence) -> list[float]:
        return life.quantile(np.append(0.5, asked.tails), self.params[None])[0].tolist()


class Known(Result[M]):
    """A law with stated parameters and no data. Only `prediction_interval` and `forecast` have intervals."""

    method = "known"
    interval_kinds = (NO_INTERVAL,)

    def __init__(self, subject: M) -> None:
        params = subject._target.complete({})[0]
        self._hold(subject, _Certain(subject._target, params, np.zeros(len(params))))

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Refused: in place of a file at `path`, keep the call of `fl.known`."""
        raise ValueError(NOT_SAVED)

    def _confidence(self, level: float, interval: str | None, side: str | None = None) -> Confidence:
        if interval not in (None, NO_INTERVAL):
            raise ValueError(f"a known law's parameters are certain: leave out interval={interval!r}")
        return super()._confidence(level, interval, side)

    def _is_median(self, point: str | None) -> bool:
        if point is not None:
            raise ValueError("point= is for a posterior: a known law has one value")
        return False

    def _describe(self) -> str:
        return "Known: the parameters are stated, not estimated"

    def _brief(self) -> pd.DataFrame:
        return pd.DataFrame({"value": self.params}).rename_axis("parameter")
