"""How many units in service will fail. It is a method of `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.predictions.forecasts.cohorts import Sales
from fuzzylife.predictions.forecasts.fleet import Fleet, horizons_from
from fuzzylife.predictions.intervals import count_quantiles
from fuzzylife.predictions.tables import NO_INTERVAL, Estimates
from fuzzylife.public import public
from fuzzylife.running.progress import progress_bar, waiting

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
    warranty: float | None = None,
    sales: Sales | None = None,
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
    warranty
        The age up to which a failure counts. By default, any does.
    sales
        How many new units enter service at each time from now, as `{1: 500, 2: 650}`. They are under the
        call's conditions, or else the model's `use`. With `units=[]`, they alone are counted.
    level, interval, side, point, at
        As for `survival`.
    """
    asked, is_median = self._predictive(level, interval, side), self._is_median(point)
    with waiting("Gathering the units in service"):
        fleet, horizons = Fleet(self._model, units, cause, at, warranty, sales), horizons_from(horizon)
        self._require_laws(*fleet.designs)
    estimator, times, figures = self._estimator, horizons.to_numpy(), np.full((3, len(horizons)), np.nan)
    with progress_bar("Forecast", len(times), True) as advance, np.errstate(all="ignore"):
        if not is_median:
            figures[0] = estimator.point(fleet.expected(times))
        for k, time in enumerate(times if asked.kind != NO_INTERVAL else ()):
            spreads = fleet.spreads(
                time, lambda quantity: estimator.spreads(quantity, asked), estimator.searched_region(asked)
            )
            shares = [0.5] * is_median + asked.tails[:, 0].tolist()
            figures[not is_median :, k] = count_quantiles(fleet, time, spreads, shares)
            advance(1)
    table = self._predicted(horizons, Estimates(figures, is_median), asked, (0, fleet.at_risk(times)))
    table.attrs.update(fleet.facts)
    return table
