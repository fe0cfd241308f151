import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import fuzzylife as fl
from fuzzylife.models import MeanLife

EXAMPLE = fl.lr([0.72, 0.75, 0.82, 0.75], 0.02, 0.02)
TIMES = np.array([3.0, 7, 8, 15, 22])
LAWS = [
    ("exponential", {}, lambda mean: stats.expon(scale=mean)),
    ("weibull", {"shape": 2.5}, lambda mean: stats.weibull_min(2.5, scale=mean / special.gamma(1.4))),
    ("normal", {"sigma": 2}, lambda mean: stats.norm(mean, 2)),
]


def corners(x):
    return [x.cut(0)[0], x.cut(1)[0], x.cut(0)[1]]


@pytest.mark.parametrize(
    ("fixed", "expected"),
    [
        ({"sigma": 0.03}, [(0.7153, 0.7353, 0.7553), (0.7647, 0.7847, 0.8047)]),
        ({}, [(0.6901, 0.7101, 0.7301), (0.7899, 0.8099, 0.8299)]),
    ],
)
def test_example_5_1(fixed, expected):
    lower, upper = MeanLife(EXAMPLE, "normal", fixed=fixed).bounds(0.9)
    assert_allclose([corners(lower.mean), corners(upper.mean)], expected, atol=5e-5)
    law = stats.norm(np.array(lower.mean.cut(0.5)), fixed.get("sigma", 0.0018**0.5))
    assert_allclose(lower.survival(0.7).cut(0.5), law.sf(0.7))


@pytest.mark.parametrize(("family", "fixed", "law"), LAWS)
def test_functions_under_a_fuzzy_mean_against_brute_force(family, fixed, law):
    mean, t = fl.triangular(4, 8, 14), np.array([-1, 0, 2, 7.3, 11, 40])
    fuzzy = MeanLife(TIMES, family, fixed=fixed).law(mean)
    for alpha in 0, 0.4, 1:
        crisp = law(np.linspace(*mean.cut(alpha), 20_001)[:, None])
        for found, values in (fuzzy.survival, crisp.sf), (fuzzy.cdf, crisp.cdf), (fuzzy.density, crisp.pdf):
            assert_allclose(found(t).cut(alpha), [values(t).min(axis=0), values(t).max(axis=0)], rtol=1e-7)


@pytest.mark.parametrize(("family", "fixed", "law"), LAWS)
def test_buckley_s_cuts_cover_as_they_say(family, fixed, law):
    samples = np.abs(law(20).rvs((300, 4), random_state=1))
    lower, upper = np.transpose([MeanLife(t, family, fixed=fixed).buckley().mean.cut(0.3) for t in samples])
    assert stats.binomtest(int(((lower < 20) & (upper > 20)).sum()), 300, 0.7).pvalue > 0.01


def test_exact_times_give_the_classical_intervals():
    assert_allclose(MeanLife(TIMES).buckley().mean.cut(0.1), 110 / stats.chi2.ppf([0.95, 0.05], 10))
    classical = stats.ttest_1samp(TIMES, 0).confidence_interval(0.9)
    model = MeanLife(TIMES, "normal")
    assert_allclose(model.buckley().mean.cut(0.1), classical)
    assert_allclose([law.mean.cut(0) for law in model.bounds(0.9)], np.repeat(classical, 2).reshape(2, 2))
    z = stats.norm.interval(0.9, 11, stats.sem(TIMES))
    assert_allclose([law.mean.cut(1)[0] for law in model.bounds(0.9, large_sample=True)], z)


def test_counts_count_and_a_bound_below_zero_has_no_reliability():
    model = MeanLife(fl.LifeData(fl.triangular([0, 5], [1, 6], [2, 9]), [3, 1]))
    assert model.point_estimate().mean.equals(fl.triangular(1.25, 2.25, 3.75))
    lower = model.bounds(0.95, sigma=2)[0]
    assert_allclose(lower.survival(1).cut(0), [0, np.exp(-1 / (3.75 - stats.norm.ppf(0.975)))])


def test_a_posterior_as_stacked_hpd_intervals(tmp_path):
    MeanLife(TIMES, priors={"mean": "InverseGamma(3, 10)"}).integrate().save(tmp_path / "fit.nc")
    posterior = fl.load(tmp_path / "fit.nc")
    for quantity, law in (
        ("mean", stats.invgamma(8, scale=65)),
        (lambda p: 1 / p["mean"], stats.gamma(8, scale=1 / 65)),
    ):
        for alpha in 0.05, 0.5:
            start = optimize.minimize_scalar(
                lambda p, a=alpha, f=law.ppf: f(p + 1 - a) - f(p), bounds=(0, alpha)
            ).x
            assert_allclose(
                posterior.fuzzy_number(quantity).cut(alpha), law.ppf([start, start + 1 - alpha]), rtol=0.02
            )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MeanLife(TIMES, "weibull"), "shape must be known"),
        (lambda: MeanLife(TIMES, "gamma"), "choose from exponential, normal, weibull"),
        (lambda: MeanLife(TIMES, fixed={"mean": 3}), "cannot be fixed"),
        (lambda: MeanLife(EXAMPLE).buckley(), "needs exact times"),
        (lambda: MeanLife(fl.datasets.load("genfan")).bounds(), "needs every failure"),
        (lambda: MeanLife([4, 4], "normal").bounds(), "all alike"),
        (lambda: MeanLife(TIMES, "normal").bounds(sigma=2), "with fixed="),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
