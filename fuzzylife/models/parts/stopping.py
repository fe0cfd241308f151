"""What a model makes of the way in which a test stopped."""

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, is_survivor, is_truncated, typical_times
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, TYPE2, Scheme
from fuzzylife.errors import DataError, one_of
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode
from fuzzylife.likelihoods.integration.stopping.plan import require_one_law
from fuzzylife.likelihoods.rough_stop import InOrder, OneStop, rough_tests
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_TOLERABLE_BIAS = 0.5  # in standard errors; a 95% interval then still covers 92%
_TOLERABLE_WIDENING = 1.25  # and then 88%
_REACHES = np.array([0, 0.5, 1, 1.5, 2.5, 4, 6, 9])  # in multiples of the step that the slope alone suggests
_SETS = 40  # of a posterior, by which it is judged
_CAUSES = {
    TYPE1: "the times at the end of the test are so vague that taking each of them on its own",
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


@np.errstate(all="ignore")
def bias_at(target: LogPosterior, mode: Mode) -> tuple[float, float]:
    """About how far the exact likelihood's peak is from the published one's, in the latter's standard errors;
    and about the greatest factor by which it widens an interval.

    The exact one may be much the flatter, so its peak is looked for along its slope.
    """
    scheme, tests = target.likelihood.data._scheme, rough_tests(target.likelihood, thinned=True)
    axes = mode.basis.T / 2
    at_peak, *around = _gains(tests, target.params(mode.x + np.vstack([0 * mode.x, axes, -axes])))
    ahead, behind = np.reshape(around, (2, -1))
    # Along each axis: the gain's slope, and the share of the information that it takes.
    slopes, losses = np.nan_to_num([ahead - behind, 4 * (ahead + behind - 2 * at_peak)], posinf=0, neginf=0)
    # A Type I stop is one unknown, so all that it takes is along one direction.
    loss = losses.sum() if scheme and scheme.kind == TYPE1 else losses.max()
    slope, widening = float(np.linalg.norm(slopes)), max(1 - loss, 0.01) ** -0.5
    if slope * _REACHES[-1] < _TOLERABLE_BIAS:
        return slope, widening
    x = mode.x + _REACHES[:, None] * (mode.basis @ slopes)
    heights = _gains(tests, target.params(x)) + target.evaluate(x, target.counts)[0]
    rises = np.nan_to_num(np.diff(heights) / np.diff(_REACHES), nan=-1e300)
    reach = np.interp(0, -np.minimum.accumulate(rises), (_REACHES[1:] + _REACHES[:-1]) / 2)
    return slope * float(reach), widening


def _without_mle(model: "Model", fit: Result[Any]) -> tuple[float, float]:
    """Over a posterior, the gain's standard deviation is the same step."""
    estimator = fit._estimator
    if fit.method not in ("bayes", "quadrature"):
        return bias_at(estimator.target, estimator.mode) if estimator.mode else (0.0, 1.0)
    sets, shares = estimator.cloud()
    so_far = np.cumsum(np.broadcast_to(shares, len(sets)))
    places = np.searchsorted(so_far, (np.arange(_SETS) + 0.5) * so_far[-1] / _SETS)
    gains = _gains(rough_tests(model._likelihood, thinned=True), sets[places])
    gains = gains[np.isfinite(gains)]
    return float(gains.std()) if len(gains) else 0.0, 1.0


def _gains(tests: list[OneStop | InOrder], params: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.sum([test.gains(params) for test in tests], axis=0)


def _remedy(model: "Model") -> str:
    if "likelihood" not in inspect.signature(type(model)).parameters:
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
