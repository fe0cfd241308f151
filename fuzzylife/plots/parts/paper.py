"""Probability paper: a scale for the percent failed, on which a family's laws are straight lines."""

from collections.abc import Callable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.model import Model
from fuzzylife.plots.fitted import central
from fuzzylife.plots.parts.ticks import in_full
from fuzzylife.predictions.lives import Life
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_LOG_ODDS = np.linspace(-23, 16, 1561)
# The order in which ticks are given room.
_PERCENTS: tuple[float, ...] = (50, 10, 90, 1, 99, 0.1, 99.9, *10.0 ** -np.arange(2, 9), 5, 20, 2, 75, 30)
_PERCENTS += tuple(digit / 10**power for power in range(1, 9) for digit in (5, 2))
_MOST_TICKS = 14


class Paper:
    """`is_logged` says whether the lines are straight against the log of time, or against time itself."""

    def __init__(self, name: str, quantile: Callable[[Floats], Floats], is_logged: bool) -> None:
        self.name, self.is_logged = name, is_logged
        with np.errstate(all="ignore"):
            times = quantile(special.expit(_LOG_ODDS))
            heights = np.log(times) if is_logged else times
        rises = np.isfinite(heights) & (np.diff(heights, prepend=-np.inf) > 0)
        self._log_odds, self._heights = _LOG_ODDS[rises], heights[rises]

    def height(self, percent: Floats | float) -> Floats:
        return np.interp(special.logit(np.clip(percent, 0, 100) / 100), self._log_odds, self._heights)

    def percent(self, height: Floats) -> Floats:
        return 100 * special.expit(np.interp(height, self._heights, self._log_odds))

    def rule(self, ax: Axes, lowest: float, highest: float) -> None:
        """Give the axes this scale between two percents, with as many round ones as have room."""
        ax.set_yscale("function", functions=(self.height, self.percent))
        ax.set_ylim(lowest, highest)
        room, ticks = np.ptp(self.height(np.array([lowest, highest]))) / _MOST_TICKS, np.empty(0)
        plain = [each for each in _PERCENTS if lowest <= each <= highest]
        for each in plain if len(plain) > 2 else ticker.MaxNLocator(6).tick_values(lowest, highest):
            if (
                lowest <= each <= highest
                and (np.abs(np.subtract(self.height(ticks), self.height(each))) > room).all()
            ):
                ticks = np.append(ticks, each)
        ax.set_yticks(np.sort(ticks), [in_full(each) for each in np.sort(ticks)])
        ax.set_yticks([], minor=True)
        ax.grid(alpha=0.25)


def paper_for(fit: Result[Model], life: Life) -> Paper:
    """The family's own, if it has one. Or else one on which `life` is straight; or else Weibull's."""
    likelihood, params = fit._target.likelihood, central(fit)
    family = likelihood.families[0]
    is_one_family = len({each.name for each in likelihood.families}) == 1
    if is_one_family and family.is_location_scale and family.name != "exponential":
        return _standard(FAMILIES[family.name])
    is_one_law = len(likelihood.families) == 1 and not len(likelihood.changes)
    with np.errstate(all="ignore"):
        all_fail = np.isfinite(life.quantile(np.array([1 - 1e-6]), params)).all()
    if is_one_law and all_fail and not family.is_location_scale and not family.threshold:
        name = f"{family.title} paper for this fit"
        return Paper(name, lambda p: life.quantile(p, params)[0], life.positive)
    return _standard(FAMILIES["weibull" if any(each.positive for each in likelihood.families) else "sev"])


def _standard(family: Family) -> Paper:
    return Paper(f"{family.title} paper", lambda p: family.quantile(p, *family.guess(0, 1)), family.positive)
