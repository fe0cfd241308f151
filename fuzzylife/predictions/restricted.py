"""The mean life up to a time: the area under the survival curve, ∫ S, from 0 until then."""

from typing import cast

import numpy as np

from fuzzylife.data.lifedata import raw_sample
from fuzzylife.fuzzy.constructors import interval, trapezoidal
from fuzzylife.predictions.ages import gauss_rule
from fuzzylife.predictions.in_service import LifeInService, log_sum
from fuzzylife.predictions.lives import FAR_TAIL, LawLife, Life, log_failed
from fuzzylife.typedefs import Floats

_NODES, _TOLERANCE = (30, 20), 1e-7  # two rules, and how far they may differ. The finer one errs far less


def sure_time(life: Life) -> float:
    """What the unit has lived for certain."""
    return life.youngest if isinstance(life, LifeInService) else 0.0


def log_odds_of_living(life: Life, until: float, params: Floats) -> Floats:
    """Of the time from `sure_time` to `until`, the log of the part that is lived over the part that is lost.

    Each part is an integral of its own, so that neither loses its digits when it is small.
    """
    odds, coarse = (_by_gauss(life, until, params, size) for size in _NODES)
    if (pending := ~(np.abs(odds - coarse) < _TOLERANCE)).any():
        odds[pending] = _by_integrator(life, until, params[pending])
    return odds


def _by_gauss(life: Life, until: float, params: Floats, size: int) -> Floats:
    """Its nodes crowd towards the start, where a law may be steep. It saves a population much work."""
    (u, weights), start = gauss_rule(np.array([0.0, 1.0]), size), sure_time(life)
    cumulative = life.curves(start + (until - start) * u**3, params).log_cumulative_hazard
    logs = np.log(weights * u**2)
    return log_sum(logs - np.exp(cumulative)) - log_sum(logs + log_failed(cumulative))


def _by_integrator(life: Life, until: float, params: Floats) -> Floats:
    if not isinstance(life, LifeInService):
        starts = np.zeros(1)
        lived, lost = _log_areas(
            cast(LawLife, life), starts, starts if life.positive else -np.inf, until, params
        )
        return (lived - lost)[:, 0]
    ages, weights = life.ages(params, until)
    to_age = log_sum(weights + np.log(np.minimum(ages, until) - life.youngest))
    ages, weights = ages[is_young := ages < until], weights[:, is_young]
    lived, lost = _log_areas_after(life.when_new, ages, until, params)
    return np.logaddexp(to_age, log_sum(weights + lived)) - log_sum(weights + lost)


def _log_areas(life: LawLife, starts: Floats, since: Floats | float, until: float, params: Floats) -> Floats:
    """Under S from each start; and under the share that has failed `since` a time: (2, sets, starts).

    The first is the likelihood of a survivor whose age is an interval, and the second that of a ramp.
    """
    rows = (
        raw_sample(interval(starts, until), censored=True),
        raw_sample(trapezoidal(since, since, starts, until)),
    )
    return np.array([life.terms(each, params) for each in rows]) + np.log(until - starts)


def _log_areas_after(life: LawLife, ages: Floats, until: float, params: Floats) -> Floats:
    """The same for a unit that has lasted until each age."""
    cumulative, rate = life.curves(ages, params)
    areas, span = _log_areas(life, ages, ages, until, params) + np.exp(cumulative), until - ages
    # So far into the tail a failure comes at once, and the sum above has lost its digits.
    brief = np.where(cumulative == np.inf, 0, -np.expm1(-np.exp(rate) * span) * np.exp(-rate))
    return np.where(np.exp(cumulative) > FAR_TAIL, np.log([brief, np.maximum(span - brief, 0)]), areas)
