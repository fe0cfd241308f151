"""Tests that stop early, when the failures' numbers reach past the stop."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.inference.search.refit import refit
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.rough_stop import RoughStop
from fuzzylife.models import Lifetime, TypeIICensored

PEAKS = np.repeat([0, 25.0], [16, 4])
WIDE = fl.triangular(PEAKS - 25, PEAKS, PEAKS + 25)
LAWS = {
    "exponential": [9],
    "weibull": [8, 1.7],
    "gamma": [2.5, 0.3],
    "lognormal": [1.9, 0.7],
    "normal": [7, 3],
    "weibull3": [0.7, 7, 2.2],
    "chen": [0.05, 0.55],
    "haupt_schabe": [8.5, 0.4],
    "loglogistic": [7, 4.5],
    "gengamma": [1.9, 0.6, -0.3],
    "gompertz": [0.05, 0.25],
    "inverse_gaussian": [7, 15],
    "inverse_weibull": [5, 3.5],
    "birnbaum_saunders": [6, 0.7],
    "sev": [7, 2.5],
}
SAMPLES = {
    "triangles": fl.triangular([1, 2, 3], [2, 4, 5], [3, 9, 7]),
    "from zero": fl.trapezoidal([0, -2, 0], [0, 1, 3], [4, 2, 3], [4, 6, 9]),
    "curved": fl.concatenate([fl.lr(3, 1, 2, "gaussian"), fl.lr(4, 2, 1, ("quadratic", "exponential"))]),
    "later than": fl.trapezoidal([1, 3], [2, 4], [2, np.inf], [5, np.inf]),
}
EVERY_FAMILY = [
    name if name in ("exponential", "weibull") else pytest.param(name, marks=pytest.mark.slow)
    for name in FAMILIES
]


def exact(data, n, family="exponential", **options):
    return TypeIICensored(data, n, family, likelihood="exact", **options)


def by_definition(times, counts, survivors, law):
    """log ∫ S^m d Π G_i, with every G_i carried along by an ODE solver. The kernel integrates by parts."""
    start, stop = max(law.support()[0], law.ppf(1e-15)), min(law.support()[1], law.isf(1e-15))
    knots = np.clip([*times._knots.lower.flat, *times._knots.upper.flat, start, stop], start, stop)

    def slopes(t, state, a, b):
        rising, failed = times.membership(np.clip(t, a, b)) * law.pdf(t), state[:-1]
        last = sum(
            counts[i] * rising[i] * np.prod(failed ** (counts - np.eye(len(counts))[i]))
            for i in range(len(counts))
        )
        return [*rising, law.sf(t) ** survivors * last]

    state = np.zeros(len(times) + 1)
    for a, b in pairwise(np.unique(knots)):
        inside = np.nextafter(a, b), np.nextafter(b, a)
        state = integrate.solve_ivp(slopes, (a, b), state, "DOP853", args=inside, rtol=1e-11, atol=1e-20).y[
            :, -1
        ]
    return np.log(state[-1])


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_the_likelihood_is_the_integral(name):
    params = np.array(LAWS[name], float)
    positive = np.array([parameter.positive for parameter in FAMILIES[name].parameters])
    for times, survivors in zip(SAMPLES.values(), (1, 30, 4, 2), strict=True):
        counts = np.arange(len(times)) % 2 + 1
        likelihood = exact(fl.LifeData(times, counts), counts.sum() + survivors, name)._likelihood
        value, *gradient = likelihood.totals(params[None], likelihood.counts)[0]
        assert value == pytest.approx(by_definition(times, counts, survivors, SCIPY[name](*params)), abs=1e-8)
        steps = 1e-4 * np.vstack([np.eye(len(params)), -np.eye(len(params))])
        moved = np.where(positive, params * np.exp(steps), params + steps)
        ahead, behind = likelihood.totals(moved, likelihood.counts)[:, 0].reshape(2, -1)
        assert_allclose(gradient, (ahead - behind) / 2e-4, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("mean", [1e-3, 0.3, 50, 1e9])
@pytest.mark.parametrize(("r", "n"), [(1, 2), (5, 8), (300, 10**7)])
def test_failures_in_one_interval_far_from_the_estimate(mean, r, n):
    """The chance that r given units are the first to fail, and do so by time 1: an incomplete beta."""
    with mp.workdps(40):
        failed = -mp.expm1(-1 / mp.mpf(mean))
        peak = min(mp.mpf(r) / n, failed)
        ends = sorted({failed, *(min(peak * k / 20, failed) for k in range(61))})
        scaled = mp.quad(lambda p: (p / peak) ** (r - 1) * (1 - p) ** (n - r), ends)
        expected = mp.log(r * scaled) + (r - 1) * mp.log(peak)
    model = exact(fl.LifeData(fl.interval([0], 1), r), n)
    assert model.loglik(mean=mean).sum() == pytest.approx(float(expected), rel=1e-8)


def test_wide_numbers():
    with pytest.warns(fl.FitWarning, match='1.3 standard errors: use likelihood="exact"'):
        assert TypeIICensored(WIDE, 200).mle().params["mean"] == pytest.approx(236.5, abs=0.05)
    model = exact(WIDE, 200)
    for fit in model.mle(), model.mle("em"), model.moments():
        assert_allclose([fit.params["mean"], fit.loglik], [91.27575, -72.760256], rtol=1e-6)


def test_the_bias_that_decides_the_warning_is_about_the_true_one(batteries):
    model = TypeIICensored(batteries[:16], 23, "weibull")
    published, right = model.mle(), exact(batteries[:16], 23, "weibull").mle()
    shift = np.subtract(list(right.params.values()), list(published.params.values()))
    assert model._bias == pytest.approx(
        np.sqrt(shift @ np.linalg.solve(published.covariance, shift)), rel=0.2
    )


@pytest.mark.parametrize("method", ["map", "integrate", "bootstrap", "lindley", "cae", "sample"])
def test_every_method_warns(method):
    with pytest.warns(fl.FitWarning) as said:
        getattr(TypeIICensored(WIDE, 200), method)()
    assert any('likelihood="exact"' in str(each.message) for each in said)


def test_the_battery_example(batteries):
    fit = exact(batteries[:16], 23).mle()
    assert_allclose([fit.params["mean"], fit.loglik], [25.82216, -55.759501], atol=5e-6)


@pytest.mark.parametrize("width", [0, 1e-9])
def test_exact_times_give_the_published_likelihood(width):
    times = fl.lr([3, 5, 5, 9, 14], width, width)
    published, own = (
        TypeIICensored(times, 12, "weibull", likelihood=k).mle() for k in ("published", "exact")
    )
    assert_allclose(own.summary(), published.summary(), rtol=1e-6)
    assert own.loglik == pytest.approx(published.loglik, rel=1e-8)


@pytest.mark.slow
def test_the_posterior_and_its_check():
    model = exact(WIDE, 200)
    posterior, grid = model.sample(2000, seed=1), model.integrate()
    assert_allclose(
        posterior.summary()[["estimate", "lower", "upper"]], grid.summary().iloc[:, [0, 2, 3]], 0.06
    )
    assert posterior.check()["p"].min() > 0.2
    with pytest.warns(fl.FitWarning, match="LOO is only approximate"):
        posterior.loo()
    terms = model.build().compile_logp(jacobian=False, sum=False)({"mean_log__": np.log(80)})[-1]
    assert_allclose(terms, model.loglik(mean=80))


def test_a_bootstrap_replicate_is_the_mle_of_its_own_sample():
    times = SAMPLES["triangles"]
    model, counts = exact(times, 9, "weibull"), np.array([[2, 1, 0, 6], [1, 1, 2, 5], [0, 0, 0, 9]])
    weights = np.zeros(counts.shape)
    weights[:, model._likelihood.distinct_row] = counts
    found = refit(*model._peak, weights)
    resampled = exact(fl.LifeData(times, counts[1, :3]), 9, "weibull").mle()
    assert_allclose(found[1], list(resampled.params.values()), rtol=1e-6)
    assert np.isnan(found[2]).all()


def test_the_rough_stop_agrees_with_the_kernel():
    model, rng = exact(WIDE, 200), np.random.default_rng(1)
    rough = RoughStop(model.data, FAMILIES["exponential"])
    for mean in 40.0, 200.0:
        assert rough.log_chance(np.array([mean])) == pytest.approx(model.loglik(mean=mean)[-1], rel=0.03)
    # With every failure in one long interval, the first survivor is the third of six order statistics.
    rough = RoughStop(exact(fl.LifeData(fl.interval([0], 10), 2), 6).data, FAMILIES["exponential"])
    draws = [rough.draw(np.ones(1), rng) for _ in range(2000)]
    assert np.mean(draws) == pytest.approx(1 / 6 + 1 / 5 + 1 / 4, rel=0.04)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (fl.censoring.progressive([1, 2], [1, 1]), "not all last seen at one exact time"),
        (fl.censoring.type1([1, 2], fl.interval(2, 3), n=4), "not all last seen at one exact time"),
        (fl.censoring.type1([1, 2], 5, n=4), "cannot have been at 5"),
        (fl.LifeData([2, 2], censored=[0, 1], entry=[1, 0]), "entered late"),
        (fl.LifeData([2], censored=True), "no unit has failed"),
    ],
)
def test_other_designs_are_refused(data, message):
    with pytest.raises(fl.DataError, match=message):
        exact(data, None)


def test_no_mle_where_the_failures_may_all_be_at_once():
    with pytest.raises(fl.NoEstimateError, match="no MLE exists"):
        exact(fl.LifeData([4], 3), 9, "weibull").mle()
    with pytest.raises(fl.NoEstimateError, match="may be 0"):
        exact(fl.interval(0, [4, 5]), 9).mle()


@pytest.mark.parametrize("shape", ["linear", "quadratic", "gaussian", "exponential"])
def test_a_failure_seen_before_a_type1_stop_stays_one(shape):
    peaks = np.array([3, 9, 11])
    times = fl.lr(peaks, 2, 3, shape)
    data = fl.censoring.type1(times, 10, n=8)
    assert (data.count[~data.censored].sum(), data.times.cut(0)[1].max()) == (3, 10)

    def loss(mean):
        def term(t, row):
            return times[row].membership(t) * np.exp(-t / mean) / mean

        masses = [integrate.quad(term, 0, 10, (row,), points=[1, 3, 6, 7, 9])[0] for row in range(3)]
        return 5 * 10 / mean - np.log(masses).sum()

    expected = optimize.minimize_scalar(loss, (10, 30), tol=1e-10).x
    found = Lifetime(data, "exponential").mle().params["mean"]
    assert found == pytest.approx(expected, rel=1e-6 if shape == "linear" else 1e-4)


def test_which_rows_a_type1_stop_leaves_as_failures():
    times = fl.trapezoidal([4, 10, 10, 8], [9, 10, 10, 9], [9, 10, 12, np.inf], [9, 10, 12, np.inf])
    data = fl.censoring.type1(times, 10, n=4)
    assert data.times[:3].equals(fl.trapezoidal([4, 10, 8], [9, 10, 9], [9, 10, 10], [9, 10, 10])).all()
    assert data.censored.tolist() == [False, False, False, True]
