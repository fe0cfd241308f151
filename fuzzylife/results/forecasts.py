"""How many units in service will fail. It is a method of `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.predictions.fleet import Fleet, horizons_from
from fuzzylife.predictions.intervals import count_quantiles
from fuzzylife.predictions.tables import (
    NO_INTERVAL,
    Estimates,
)
from fuzzylife.public import public

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result


@public
def forecast(
    self: Result[Model],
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
    fleet, horizons = Fleet(self._model, units, cause, at), horizons_from(horizon)
    self._require_laws(*fleet.designs)
    figures = np.full((3, len(horizons)), np.nan)
    with np.errstate(all="ignore"):
        if not is_median:
            figures[0] = self._estimator.point(fleet.expected(horizons.to_numpy()))
        for k, time in enumerate(horizons if asked.kind != NO_INTERVAL else ()):
            spreads = self._estimator.spreads(fleet.expected(np.array([time])), asked)
            shares = [0.5] * is_median + asked.tails[:, 0].tolist()
            figures[not is_median :, k] = count_quantiles(fleet, time, spreads, shares)
    table = self._predicted(horizons, Estimates(figures, is_median), asked, (0, fleet.size))
    table.attrs["in_service"] = fleet.size
    return table
