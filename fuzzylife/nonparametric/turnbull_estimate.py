"""Turnbull's estimate, for any memberships."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, describe_sample, doubts_for, refuse_right_truncation
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import joined, unit_count
from fuzzylife.nonparametric.maximum.search import Maximum, maximise
from fuzzylife.nonparametric.maximum.weights import NEVER, Weights
from fuzzylife.predictions.quantities import points
from fuzzylife.public import public
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_CERTAIN = 13.0  # a hazard that leaves so few that it is on its way to infinity


def discrete_law(maximum: Maximum, data: LifeData) -> tuple[Floats, Floats]:
    """The times that have mass; and the survival at the start, and then after each of them."""
    law = maximum.law
    hazards = np.append(law.hazards, np.inf)
    # Where the survival ends, the search leaves a trace of it.
    hazards[np.argmax(hazards > _CERTAIN + np.log(unit_count(data)) / 2)] = np.inf
    has_mass = (hazards > 0) & (np.arange(len(hazards)) <= np.isinf(hazards).argmax())
    times = np.where(law.times < NEVER, law.times, np.inf)[has_mass]
    return times, np.exp(-np.append(0, np.cumsum(hazards[has_mass])))


class Turnbull:
    """The discrete law that maximises Zadeh's likelihood. `fl.nonparametric.turnbull` makes it."""

    def __init__(self, data: LifeData, maximum: Maximum) -> None:
        self._data, self._maximum = data, maximum
        self._times, self._survivals = discrete_law(maximum, data)

    @property
    def loglik(self) -> float:
        """An exact time has a probability here, and a density under a family: the two do not compare."""
        return self._maximum.law.loglik

    @property
    def masses(self) -> pd.Series:
        """The probability at each time that has any. What the data leave beyond their end is at infinity."""
        return pd.Series(-np.diff(self._survivals), pd.Index(self._times, name="time"), name="mass")

    @public
    def survival(self, t: ArrayLike) -> Floats:
        """The probability of outliving each time.

        Where the data place some mass only within an interval, it is counted at that interval's end.

        Parameters
        ----------
        t
            A time, or a list of times.
        """
        passed = np.searchsorted(self._times, points(t, "time").to_numpy(), "right")
        return self._survivals[passed].reshape(np.shape(t))[()]

    def __repr__(self) -> str:
        return (
            f"Turnbull estimate: {describe_sample(self._data)}\n"
            f"Log-likelihood {self.loglik:.3f}, with mass at {len(self._times)} times; "
            f"the conditions for a maximum hold to {self._maximum.breach:.0e}"
        )


@public
def turnbull(data: Any) -> Turnbull:
    """The lifetime law that maximises Zadeh's likelihood, with no family assumed.

    It is the Kaplan-Meier estimate on exact and censored times, and Turnbull's (1976) on intervals. Late
    entry is allowed for. Causes and covariates are not used.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> estimate = fl.nonparametric.turnbull(fl.datasets.load("cracks"))
    >>> estimate.survival([606, 1932]).round(4)
    array([0.8743, 0.4371])
    """
    data = as_lifedata(data)
    refuse_right_truncation(data, "Turnbull's estimate")
    for doubt in doubts_for(data):
        warn(doubt)
    weights = Weights(joined(data))
    maximum = maximise(weights)
    ends = maximum.law.times[:-1][maximum.law.hazards > _CERTAIN]
    if len(ends) and weights.entry.max() >= ends[0]:
        warn(
            f"the estimate falls to 0 at {ends[0]:g}, as every unit that had entered by then may have "
            "failed. Others entered later: to see what they say, give every unit an entry after that time"
        )
    return Turnbull(data, maximum)
