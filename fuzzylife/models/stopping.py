"""What a model makes of the way in which a test stopped."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, is_survivor, is_truncated, typical_times
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, TYPE2, Scheme
from fuzzylife.errors import DataError, one_of
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode
from fuzzylife.likelihoods.integration.stopping.plan import require_one_law
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.rough_stop import rough_tests
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

# Under either, a 95% interval still covers 92%.
_TOLERABLE_BIAS = 0.5  # in standard errors
_TOLERABLE_WIDENING = 1.12
_SETS = 40  # of a posterior, by which it is judged
_CAUSES = {
    TYPE1: "the times at the end of the test are so vague that giving each unit a stop of its own",
    TYPE2: "the last failures' numbers are so wide that stopping the test at their latest peak",
    PROGRESSIVE: "the failures' numbers are so wide that withdrawing the survivors at their peaks",
}


def as_type2(data: LifeData, anywhere: bool) -> LifeData:
    """Data that have survivors of their own making, as a Type II test if they can be one.

    All must have left at the latest peak; or `anywhere` that the last failure may be.
    """
    survived, (first, last) = is_survivor(data), data.times.cut(0)
    if data._scheme or survived.all() or not survived.any() or is_truncated(data):
        return data
    stops = np.unique([first[survived], np.where(last == np.inf, first, last)[survived]])
    peak = typical_times(data)[~survived].max()
    earliest, latest = (first[~survived].max(), last[~survived].max()) if anywhere else (peak, peak)
    if len(stops) > 1 or not earliest <= stops[0] <= latest:
        return data
    return changed(data, scheme=Scheme(TYPE2, np.zeros(len(data), np.intp)))


def takes_exact(data: LifeData, likelihood: str) -> bool:
    """Whether `likelihood` asks for the exact one, which the data must then allow."""
    is_exact = one_of(likelihood, "likelihood", ("published", "exact")) == "exact"
    if is_exact and not data._scheme and is_survivor(data).any():
        raise DataError(
            "the exact likelihood needs to know why the survivors left, and these data do not say: give the "
            "failures to fl.censoring.type1, type2 or progressive, and fit the whole of what it returns"
        )
    return is_exact


def doubts_of_stop(model: "Model", fit: Result[Any]) -> list[str]:
    """A warning, if the published likelihood misleads under the data's scheme."""
    data = model.data
    if not data._scheme or model._likelihood.stopped or not model._target.free:
        return []
    if data.times._knots.is_exact.all() or not is_survivor(data).any():
        return []
    bias, widening = bias_at(*model._peak) if model._has_mle() else _without_mle(model, fit)
    if bias <= _TOLERABLE_BIAS and widening <= _TOLERABLE_WIDENING:
        return []
    effect = f"moves the estimates by about {bias:.2g} standard errors"
    if bias <= _TOLERABLE_BIAS:
        effect = "makes the intervals too narrow"
    return [f"{_CAUSES[data._scheme.kind]} {effect}: {_remedy(model)}"]


def bias_at(target: LogPosterior, mode: Mode) -> tuple[float, float]:
    """One Newton step from the published likelihood's peak to the exact one's, in standard errors; and the
    factor by which a fuzzy stop, being one for all units, widens an interval."""
    likelihood, steps = target.likelihood, np.vstack([0 * mode.x, mode.basis.T, -mode.basis.T]) / 2
    at_peak, *around = _gains(likelihood, target.params(mode.x + steps))
    ahead, behind = np.reshape(around, (2, -1))
    with np.errstate(invalid="ignore"):
        slopes, bends = (
            np.where(np.isfinite(x), x, 0) for x in (ahead - behind, ahead + behind - 2 * at_peak)
        )
    # The stop is one unknown, so the information that it takes is all along one direction.
    is_set = likelihood.data._scheme and likelihood.data._scheme.kind == TYPE1
    return float(np.linalg.norm(slopes)), max(1 - 4 * bends.sum(), 1e-6) ** -0.5 if is_set else 1.0


def _without_mle(model: "Model", fit: Result[Any]) -> tuple[float, float]:
    """Over a posterior, the gain's standard deviation is the same step."""
    estimator = fit._estimator
    if fit.method not in ("bayes", "quadrature"):
        return bias_at(estimator.target, estimator.mode) if estimator.mode else (0.0, 1.0)
    sets, shares = estimator.cloud()
    so_far = np.cumsum(np.broadcast_to(shares, len(sets)))
    gains = _gains(
        model._likelihood, sets[np.searchsorted(so_far, (np.arange(_SETS) + 0.5) * so_far[-1] / _SETS)]
    )
    gains = gains[np.isfinite(gains)]
    return float(gains.std()) if len(gains) else 0.0, 1.0


def _gains(likelihood: Likelihood, params: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.sum([test.gains(params) for test in rough_tests(likelihood, thinned=True)], axis=0)


def _remedy(model: "Model") -> str:
    if model._is_exact is None:
        return (
            "this model has no exact likelihood. Record those times more closely; or see how far a plain law "
            'moves, with Lifetime(data, likelihood="exact")'
        )
    try:
        require_one_law(model.data, model._likelihood.kinds)
    except DataError:
        return (
            "the exact likelihood needs one law for all the units of a test. If each level was a test of "
            'its own, say so with fl.censoring.type2(by=), and use likelihood="exact"; or record those '
            "times more closely"
        )
    return 'use likelihood="exact"'
