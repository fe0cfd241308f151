"""Tests that stop early, when the failures' numbers reach past the stop."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize
from scipy_laws import SCIPY
from stopped_tests import EVERY_FAMILY, LAWS, SAMPLES, assert_gradient, stretches

import fuzzylife as fl
from fuzzylife.inference.search.refit import refit
from fuzzylife.models import Lifetime, TypeIICensored

PEAKS = np.repeat([0, 25.0], [16, 4])
WIDE = fl.triangular(PEAKS - 25, PEAKS, PEAKS + 25)


def exact(data, n, family="exponential", **options):
    return TypeIICensored(data, n, family, likelihood="exact", **options)


def by_definition(times, counts, survivors, law):
    """log ∫ S^m d Π G_i, with every G_i carried along by an ODE solver. The kernel integrates by parts."""

    def slopes(t, state, a, b):
        rising, failed = times.membership(np.clip(t, a, b)) * law.pdf(t), state[:-1]
        last = sum(
            counts[i] * rising[i] * np.prod(failed ** (counts - np.eye(len(counts))[i]))
            for i in range(len(counts))
        )
        return [*rising, law.sf(t) ** survivors * last]

    state = np.zeros(len(times) + 1)
    for a, b in stretches(law, times):
        inside = np.nextafter(a, b), np.nextafter(b, a)
        state = integrate.solve_ivp(slopes, (a, b), state, "DOP853", args=inside, rtol=1e-11, atol=1e-20).y[
            :, -1
        ]
    return np.log(state[-1])


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_the_likelihood_is_the_integral(name):
    for times, survivors in zip(SAMPLES.values(), (1, 30, 4, 2, 9), strict=True):
        counts = np.arange(len(times)) % 2 + 1
        model = exact(fl.LifeData(times, counts), counts.sum() + survivors, name)
        value = model._likelihood.totals(np.array([LAWS[name]], float), model._likelihood.counts)[0, 0]
        assert value == pytest.approx(
            by_definition(times, counts, survivors, SCIPY[name](*LAWS[name])), abs=1e-8
        )
        assert_gradient(model, LAWS[name])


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
    with pytest.warns(fl.FitWarning, match=r'4.\d standard errors: use likelihood="exact"'):
        assert TypeIICensored(WIDE, 200).mle().params["mean"] == pytest.approx(236.5, abs=0.05)
    model = exact(WIDE, 200)
    for fit in model.mle(), model.mle("em"), model.moments():
        assert_allclose([fit.params["mean"], fit.loglik], [91.27575, -72.760256], rtol=1e-6)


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


@pytest.mark.parametrize(
    "data",
    [
        fl.LifeData([1, 2, 1, 2], censored=[0, 0, 1, 1]),
        fl.LifeData(fl.interval([1, 2], [1, 3]), censored=[0, 1]),
        fl.LifeData([1, 2, 5], censored=[0, 0, 1]),
        fl.LifeData([2, 2], censored=[0, 1], entry=[1, 0]),
        fl.LifeData([2], censored=True),
    ],
)
def test_survivors_of_one_s_own_making_must_have_left_at_the_last_failure(data):
    with pytest.raises(fl.DataError, match="why the survivors left"):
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
