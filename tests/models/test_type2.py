import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import Lifetime, TypeIICensored

inf = np.inf
FAILURES = fl.datasets.load("batteries")[:16]
EXAMPLE = TypeIICensored(FAILURES, n=23)
SHAPES = {
    "linear": lambda x: max(1 - x, 0),
    "quadratic": lambda x: max(1 - x * x, 0),
    "gaussian": lambda x: mp.exp(-x * x),
    "exponential": lambda x: mp.exp(-x),
}


def mean(fit):
    return fit.params["mean"]


def test_the_battery_example():
    for fit in EXAMPLE.mle("newton"), EXAMPLE.mle("em"), EXAMPLE.moments():
        assert mean(fit) == pytest.approx(26.03875, abs=5e-6)
        assert fit.loglik == pytest.approx(-55.832404, abs=5e-7)
    assert 1 < EXAMPLE.mle("newton").iterations < EXAMPLE.mle("em").iterations
    assert mean(EXAMPLE.cae()) == pytest.approx(26.083125, abs=1e-10)
    assert mean(EXAMPLE.lindley(a=0, b=0)) == mean(EXAMPLE.lindley()) == pytest.approx(27.666, abs=5e-4)
    assert (EXAMPLE.n, EXAMPLE.r, EXAMPLE.data.times.cut(1)[0][-1]) == (23, 16, 24.18)


def test_the_posterior_beside_lindley():
    model = TypeIICensored(FAILURES, 23, priors={"mean": "InverseGamma(1e-9, 1e-9)"})
    posterior = model.sample(10_000, seed=1)
    table = fl.compare(posterior, model.integrate(), model.lindley(), model.cae()).loc["mean"]
    error = posterior.se["mean"] / np.sqrt(posterior.summary().loc["mean", "ess_bulk"])
    assert table.loc["quadrature", "estimate"] == pytest.approx(27.77464, abs=5e-6)
    assert table.loc["bayes", "estimate"] == pytest.approx(27.77464, abs=4 * error)
    assert table.loc["lindley", "estimate"] == pytest.approx(27.666, abs=5e-4)
    assert table.loc["cae", "interval"] == "no interval"
    assert_allclose(model.cae().survival(10).iloc[0], [np.exp(-10 / 26.083125), np.nan, np.nan])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_paper_s_formulas_on_lr_numbers(shape):
    peaks, left, right, n, a, b = [2, 3, 7], [1.5, 0.5, 2], [0.5, 2, 4], 5, 2, 3
    model, r = TypeIICensored(fl.lr(peaks, left, right, shape), n), len(peaks)

    def integral(g, m, below, above, start=0):
        ends = sorted({start, max(m - below, start), m, m + above, mp.inf})
        return mp.quad(lambda t: g(t) * SHAPES[shape]((m - t) / below if t < m else (t - m) / above), ends)

    def moments(rate, highest):
        """E[X^k] for each failure, given its fuzzy number."""
        rows = [
            [integral(lambda t, k=k: t**k * mp.exp(-rate * t), *row) for k in range(highest + 1)]
            for row in zip(peaks, left, right, strict=True)
        ]
        return np.array([[float(x / row[0]) for x in row[1:]] for row in rows]).T

    theta, (m1, m2, m3) = 4, moments(1 / 4, 3)  # the mean of the peaks
    first = -r / theta + (m1.sum() + (n - r) * 7) / theta**2
    second = r / theta**2 - 2 * (m1.sum() + (n - r) * 7) / theta**3 + (m2 - m1**2).sum() / theta**4
    assert model.mle("newton")._path[1] == pytest.approx(theta - first / second, rel=1e-7)
    assert model.mle("em")._path[1] == pytest.approx((m1.sum() + (n - r) * (7 + theta)) / n, rel=1e-9)

    rate = 1 / mean(model.moments())
    m1, m2, m3 = moments(rate, 3)
    assert 1 / rate == pytest.approx((m1.sum() + (n - r) * (7 + 1 / rate)) / n, rel=1e-7)
    tau, third = (
        1 / (r / rate**2 - (m2 - m1**2).sum()),
        2 * r / rate**3 - (m3 - 3 * m2 * m1 + 2 * m1**3).sum(),
    )
    lindley = 1 / rate + tau / rate**3 - (2 * ((a - 1) / rate - b) * tau + third * tau**2) / (2 * rate**2)
    assert mean(model.lindley(a=a, b=b)) == pytest.approx(lindley, rel=1e-6)
    informed = TypeIICensored(model.data, priors={"mean": fl.priors.InverseGamma(a, b)})
    assert mean(informed.lindley()) == pytest.approx(lindley, rel=1e-6)

    average = np.mean([peaks, left, right], axis=1)
    centre = integral(lambda t: t, *average, -100) / integral(lambda t: 1, *average, -100)
    assert mean(model.cae()) == pytest.approx(float(centre) + (n / r - 1) * 7, rel=1e-9)


def test_exact_times_give_the_classical_answers():
    model = TypeIICensored(fl.LifeData([5, 1, 3], [1, 2, 1]), 1000)
    for fit in model.mle(), model.mle("em"), model.moments(), model.cae():
        assert mean(fit) == pytest.approx((10 + 996 * 5) / 4, rel=1e-8)
    assert mean(model.lindley(0, 0)) == pytest.approx(mean(model.mle()) * (1 + 1 / 4), rel=1e-7)


def test_newton_from_a_start_where_the_plain_step_fails():
    model = TypeIICensored(fl.interval([0, 0, 1], [1e3, 1e3, 2]), 3)
    assert mean(model.mle("newton")) == pytest.approx(1 / np.log(2), rel=1e-7)


@pytest.mark.filterwarnings("ignore:the last failures' numbers are so wide")
def test_every_family_by_both_methods(fixed_support):
    family, fixed = fixed_support, {"q": 0.4} if fixed_support == "gengamma" else None  # or q runs off
    model = TypeIICensored(FAILURES, 23, family, fixed=fixed)
    same = Lifetime(
        fl.LifeData(fl.concatenate([FAILURES.times, fl.interval(24.18, inf)]), [1] * 16 + [7]),
        family,
        fixed=fixed,
    )
    for method in "newton", "em":
        assert model.mle(method).params == pytest.approx(same.mle().params, rel=1e-7)
    assert model.mle("em").iterations > model.mle("newton").iterations
    held = TypeIICensored(FAILURES, 23, "weibull", fixed={"shape": 1})
    assert held.mle("em").params == pytest.approx({"scale": 26.03875, "shape": 1}, abs=5e-6)


def test_a_failure_that_is_roughly_later_than():
    model = TypeIICensored(fl.trapezoidal([1, 4], [2, 6], [2, inf], [3, inf]), 5)
    assert (model.r, model.data.count.tolist(), model.data.times.cut(1)[0][-1]) == (2, [1, 1, 3], 6)
    with pytest.raises(fl.NoEstimateError, match="a bound on each"):
        model.cae()


@pytest.mark.parametrize(
    ("build", "exposure", "failures"),
    [
        (lambda: fl.censoring.type1([1, 2, 9], 5), 8, 2),
        (lambda: fl.censoring.type1([1, 2], 5, n=6), 23, 2),
        (lambda: fl.censoring.type2(fl.LifeData([9, 2, 1], [1, 3, 1]), r=3), 9, 3),
        (lambda: fl.censoring.progressive([1, 2, 4], [2, 0, 3]), 21, 3),
    ],
)
def test_other_ways_to_stop_a_test(build, exposure, failures):
    model = TypeIICensored(build())
    assert model.r == failures
    assert [mean(model.mle("em")), mean(model.cae())] == pytest.approx([exposure / failures] * 2)


def test_a_fuzzy_stop_and_other_columns():
    data = fl.LifeData([1, 2], cause=["a", "b"], covariates={"lot": [7, 8]})
    stopped = fl.censoring.type1(data, fl.interval(4, 6), n=5)
    assert (stopped.cause.tolist(), stopped.covariates["lot"][:2].tolist()) == (["a", "b", None], [7, 8])
    assert Lifetime(stopped, "exponential").loglik(mean=1)[-1] == pytest.approx(
        3 * np.log((np.exp(-4) - np.exp(-6)) / 2)
    )


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: TypeIICensored(FAILURES), fl.DataError, "give n"),
        (lambda: TypeIICensored(FAILURES, 15), fl.DataError, "n is 15, but the data have 16"),
        (lambda: TypeIICensored(FAILURES, 23.5), ValueError, "whole number"),
        (lambda: TypeIICensored(EXAMPLE.data, 30), fl.DataError, "survivors already"),
        (lambda: TypeIICensored(FAILURES, 23, "weibull").cae(), ValueError, "exponential's mean"),
        (lambda: TypeIICensored(FAILURES, 23, "weibull3").mle("em"), ValueError, "does not move"),
        (lambda: EXAMPLE.mle("bfgs"), ValueError, "choose from newton, em"),
        (lambda: EXAMPLE.lindley(a=-1), ValueError, "0 or more"),
        (lambda: EXAMPLE.lindley(a=100), fl.NoEstimateError, "prior is too strong"),
        (lambda: TypeIICensored([3], 5).lindley(), fl.NoEstimateError, "has no mean"),
        # The paper's Theorem 3.1 fails here.
        (lambda: TypeIICensored(fl.triangular(0, 0, [1, 2]), 2).mle("em"), fl.NoEstimateError, "may be 0"),
        (lambda: fl.censoring.type2([1, 2], r=3), fl.DataError, "only 2 failures"),
        (lambda: fl.censoring.type1(EXAMPLE.data, 30), fl.DataError, "failures alone"),
        (lambda: fl.censoring.progressive([1, 2], [1, 0.5]), fl.DataError, "row 1, column 'removed'"),
        (lambda: fl.censoring.progressive([1, 2], [1]), fl.DataError, "each of the 2 rows"),
    ],
)
def test_bad_input(make, error, message):
    with pytest.raises(error, match=message):
        make()
