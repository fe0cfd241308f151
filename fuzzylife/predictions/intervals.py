"""Prediction intervals: they hold chance itself, as well as the uncertainty of the parameters."""

import bisect
from collections.abc import Callable

import numpy as np
from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.families.inversion import first_reaching
from fuzzylife.predictions.forecasts.fleet import Fleet
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.quantities import Quantity, reliability
from fuzzylife.predictions.weighted_draws import DrawsForEnds, WeightedDraws
from fuzzylife.typedefs import Floats

_MOST_ROUNDS, _SETTLED = 5, 0.1  # a round's move, against all so far; the next would be far smaller


def count_quantiles(fleet: Fleet, horizon: float, spreads: DrawsForEnds, shares: list[float]) -> list[int]:
    """For each probability, the least number of failures that is not exceeded. The last is an upper end."""
    (lower, upper), size = spreads, int(fleet.at_risk(np.array([horizon]))[0])

    def quantiles(spread: WeightedDraws | None, shares: list[float]) -> list[int]:
        if spread is None or not size:
            return [0] * len(shares)
        sums = fleet.sums(np.array([horizon]), spread.sets)[:, 0]
        if np.isnan(sums).any():
            raise NoEstimateError(
                "the law's formula is NaN at some of these ages, under some likely parameters"
            )
        below = count_distribution(size, spread.filled(sums))
        return [
            bisect.bisect_left(range(size), x, key=lambda k: float(spread.weights @ below(k))) for x in shares
        ]

    if lower is upper:
        return quantiles(lower, shares)
    return quantiles(lower, shares[:-1]) + quantiles(upper, shares[-1:])


def count_distribution(size: int, sums: Floats) -> Callable[[int], Floats]:
    """The distribution function of the failures among independent units, from each set's `Fleet.sums`.

    It is the shifted binomial that has their first three moments (Peköz et al., 2009), and so is exact if
    the units are alike.
    """
    failing, lasting, early, late = np.maximum(sums, -300).T
    mean, variance = size * special.expit(failing - lasting), np.exp(early) + np.exp(late)
    p, q = special.expit(early - late).clip(1e-12), special.expit(late - early).clip(1e-12)
    trials = variance / (p * q)

    def below(count: int) -> Floats:
        place = count - mean + trials * p
        with np.errstate(invalid="ignore"):
            within = 1 - special.betainc(place + 1, trials - place, p)  # betaincc takes four times as long
        chance = np.where(place <= -1, 0, np.where(place >= trials, 1, within))
        return np.where(variance < 1e-9, count >= np.round(mean), chance)

    return below


def life_quantile(life: Life, spread: WeightedDraws, share: float) -> float:
    """The time by which one new unit fails with this probability."""

    def failed(time: Floats) -> Floats:
        if np.isnan(cumulative := life.curves(time, spread.sets).log_cumulative_hazard).any():
            return np.full(1, np.nan)
        return spread.weights @ -np.expm1(-np.exp(spread.filled(cumulative)))

    return first_reaching(failed, np.array([share]), life.positive).item()


def life_bound(
    life: Life, start: float, spreads_of: Callable[[Quantity], DrawsForEnds], share: float, end: int
) -> float:
    """The lower end (0) or the upper (1) of a new unit's life, from the plain quantile as a `start`.

    A confidence distribution is that of the share failed by some time, and that time is the answer itself.
    """
    time, last = start, None
    for _ in range(_MOST_ROUNDS):
        spread = spreads_of(reliability(life, np.array([time])))[1 - end]
        if spread is None:
            return np.inf
        if last is not None and np.array_equal(spread.sets, last.sets):
            break
        before, time, last = time, life_quantile(life, spread, share), spread
        if not abs(time - before) > _SETTLED * abs(time - start):
            break
    return time
