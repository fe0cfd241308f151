"""Whether the data reach far enough to tell how long life is: with a cured share, or right truncation."""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, typical_times, watched
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.mode import Peak
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.views import view_of
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_MOST_LEFT = 0.25  # of the units that will fail: how many may yet do so, at the upper end of its interval
_MOST_CONDITIONS = 16
_FAR = 10.0  # in spreads of the times
_HALF_CHI_SQUARE = 1.92  # at 95%


def end_of_test(data: LifeData) -> float:
    return float(typical_times(data).max())


def short_follow_up(fit: Result[Any], data: LifeData) -> list[str]:
    """A warning, if much of the failing may lie beyond the data."""
    end = end_of_test(data)
    likelihood, design = fit._target.likelihood, fit._target.likelihood.design
    if design is None:
        lives = [view_of(likelihood).life()]
    else:
        # In order of their covariates, so that the order of the rows does not matter.
        order = np.lexsort(design.columns)
        totals = np.cumsum((data.count * data._episodes.is_last)[order])
        chosen = order[
            np.searchsorted(totals, (np.arange(_MOST_CONDITIONS) + 0.5) / _MOST_CONDITIONS * totals[-1])
        ]
        lives = [view_of(likelihood, design[i : i + 1]).life() for i in chosen]

    def log_hazard(params: Floats) -> Floats:
        """At the end of the test, among the units that fail at all."""
        hazards = np.array(
            [life.curves(np.array([end, np.inf]), params).log_cumulative_hazard for life in lives]
        )
        by_end, ever = -np.expm1(-np.exp(hazards)).mean(axis=0).T
        return np.log(-np.log(np.clip(1 - by_end / ever, 1e-12, 1 - 1e-12)))[:, None]

    with np.errstate(all="ignore"):
        left = fit._estimator.estimate(
            Quantity(log_hazard, lambda x: np.exp(-np.exp(x)), "log-log"), fit._confidence(0.95, None)
        ).figures[:, 0]
    if not np.nanmax(left) > _MOST_LEFT:
        return []
    return [
        "the follow-up is too short to tell the cured share from the scale: of the units that fail at all, "
        f"over {_MOST_LEFT:.0%} may do so after the last time, {end:g}. The share then rests on the family's "
        "tail and on the priors"
    ]


def unbounded_by_truncation(peak: Peak, data: LifeData) -> list[str]:
    """A warning, if every unit is right-truncated and the times fit a far longer life about as well."""
    (target, mode), family = peak, peak.target.likelihood.sole_family
    if not family or family.scale.name in target.fixed or not np.isfinite(watched(data).limit).all():
        return []
    scale, spread = (
        target.params(mode.x[None])[0, family.scale_index],
        target.landscape.spreads[family.scale_index],
    )
    longer = target.holding(
        family.scale.name, family.from_predictor(family.to_predictor(scale) + _FAR * spread)
    )
    height = climb(longer).value[0] if longer.free else target.log_density(longer.complete({}))[0]
    if not height > mode.value - _HALF_CHI_SQUARE:
        return []
    return [
        "the right-truncated times fit a far longer life about as well, so the data give it no upper bound. "
        "Only a profile or adjusted interval shows that; a posterior's upper end is its prior's"
    ]
