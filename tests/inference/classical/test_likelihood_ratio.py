"""Profile and adjusted intervals, against searches by SciPy, exact intervals and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, Lifetime, Mixture, TypeIICensored

TEN = np.array([226, 403, 536, 656, 773, 894, 1025, 1177, 1377, 1731])
FALL = stats.chi2.ppf(0.95, 1) / 2
CURED = fl.LifeData([1, 2, 2.5, 3, 4, 30], [1] * 5 + [6], [0] * 5 + [1])


def highest(loglik, start):
    return -optimize.minimize(lambda x: -loglik(*x).sum(), start, method="Nelder-Mead", tol=1e-10).fun


def test_two_failures_among_fifty():
    fit = Lifetime(fl.LifeData([410, 930, 1000], [1, 1, 48], [0, 0, 1])).mle()
    table = fit.quantile(0.1, interval="profile")
    assert_allclose(table.iloc[0], [1573.69, 903.98, 41372.8], rtol=2e-6)
    assert table.columns.name == "95% profile"
    # A likelihood ratio does not depend on which of the two is asked for.
    lasting = fit.survival(table.iloc[0, 1:], interval="profile").to_numpy()
    assert_allclose([lasting[0, 1], lasting[1, 2]], 0.9, rtol=1e-6)


def test_each_end_is_where_the_profile_has_fallen_far_enough(batteries):
    model = Lifetime(batteries)
    fit = model.mle()
    scales = {  # from the prediction and the shape
        lambda **asked: fit.survival(50, **asked): lambda s, k: 50 / (-np.log(s)) ** (1 / k),
        lambda **asked: fit.hazard(10, **asked): lambda h, k: (k * 10 ** (k - 1) / h) ** (1 / k),
        fit.mean_life: lambda mean, k: mean / stats.weibull_min.mean(k),
        lambda **asked: fit.quantile(0.5, given=9, **asked): lambda t, k: (
            ((t**k - 9**k) / np.log(2)) ** (1 / k)
        ),
    }
    for table, scale in scales.items():
        for end in table(interval="profile").iloc[0, 1:]:
            height = highest(
                lambda k, end=end, scale=scale: model.loglik(scale=scale(end, k), shape=k), [1.5]
            )
            assert fit.loglik - height == pytest.approx(FALL, abs=1e-6)


def test_a_life_at_the_use_stress_is_a_parameter_of_the_same_model_there():
    data, law = fl.datasets.load("imotor"), {"law": "arrhenius", "temperature_unit": "C"}
    life = AcceleratedLife(data, "temp_c", use=130, **law).mle()
    there = AcceleratedLife(data, "temp_c", reference=130, **law).mle()
    for kind in "profile", "adjusted":
        expected = there.summary(interval=kind).loc["C", ["estimate", "lower", "upper"]]
        assert_allclose(life.quantile(1 - np.exp(-1), interval=kind).iloc[0], expected, rtol=1e-4)


def test_lives_near_a_cured_share():
    model = Lifetime(CURED, cure=True)
    fit = model.mle()
    most_failing = 1 - fit.summary(interval="profile").loc["cured", "lower"]
    table = fit.quantile([0.1, 0.4, 0.6, most_failing + 0.01], interval="profile")
    assert np.isinf(table).to_numpy().tolist() == [[0, 0, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1]]
    for p, end in table["lower"].iloc[:3].items():

        def loglik(log_shape, logit, p=p, end=end):
            shape, failing = np.exp(log_shape), p + (1 - p) * stats.logistic.cdf(logit)
            return model.loglik(
                scale=end / (-np.log1p(-p / failing)) ** (1 / shape), shape=shape, cured=1 - failing
            )

        assert fit.loglik - highest(loglik, [1, -1]) == pytest.approx(FALL, abs=1e-5)


def test_what_does_not_vary_has_no_width(batteries):
    fit = Lifetime(batteries).mle()
    for kind in "profile", "adjusted":
        assert fit.survival([0, np.inf], interval=kind).to_numpy().tolist() == [[1, 1, 1], [0, 0, 0]]
        assert fit.survival(5, given=9, interval=kind).to_numpy().tolist() == [[1, 1, 1]]


def test_the_last_of_three_weights_has_a_profile():
    lives = np.concatenate([centre * np.linspace(0.9, 1.1, n) for centre, n in ((1, 6), (10, 9), (100, 5))])
    fit = Mixture(lives, ["lognormal"] * 3).mle()
    for share in fit.summary(interval="profile").loc["weight[3]", ["lower", "upper"]]:
        fall = stats.binom.logpmf(5, 20, 0.25) - stats.binom.logpmf(5, 20, share)
        assert fall == pytest.approx(FALL, abs=1e-5)


def test_the_adjusted_interval_is_student_s_and_chi_square_s():
    fit, sd = Lifetime(TEN, "normal").mle(), TEN.std(ddof=1)
    ends = fit.summary(interval="adjusted")[["lower", "upper"]]
    assert_allclose(stats.t.cdf((ends.loc["mu"] - TEN.mean()) / sd * 10**0.5, 9), [0.025, 0.975], atol=2e-3)
    assert_allclose(stats.chi2.sf(9 * (sd / ends.loc["sigma"]) ** 2, 9), [0.025, 0.975], atol=2e-3)
    tolerance = (TEN.mean() - fit.quantile(0.1, interval="adjusted", side="lower")["lower"]) / sd * 10**0.5
    assert_allclose(stats.nct.cdf(tolerance, 9, stats.norm.isf(0.1) * 10**0.5), 0.95, atol=3e-3)


@pytest.mark.parametrize("level", [0.3, 0.5, 0.56, 0.95, 0.999])
def test_the_adjusted_bound_on_an_exponential_mean_is_exact_at_any_level(level):
    fit = TypeIICensored([3, 7, 12], 10).mle()
    bound = fit.mean_life(level, "adjusted", side="upper")["upper"]
    assert_allclose(bound, 106 / stats.gamma.isf(level, 3), rtol=5e-3)


def test_one_failure_before_a_set_stop_still_bounds_the_shape_safely():
    """shape × log(stop / time) is then a unit exponential."""
    fit = Lifetime(fl.LifeData([5, 9], [1, 300], [0, 1])).mle()
    lower, upper = fit.summary(interval="adjusted").loc["shape", ["lower", "upper"]] * np.log(9 / 5)
    assert max(stats.expon.cdf(lower), stats.expon.sf(upper)) < 0.025


@pytest.mark.parametrize(("stop", "survivors"), [(8, 300), (9, 200), (12, 400), (9, 1000)])
def test_an_end_is_unbounded_if_the_scale_overflows_on_the_way(stop, survivors):
    """Along the shape's profile the scale is stop × survivors^(1 / shape), which overflows near 0.008."""
    fit = Lifetime(fl.LifeData([5, stop], [1, survivors], [0, 1])).mle()
    assert fit.summary(interval="adjusted").loc["shape", "lower"] == 0
    lower = fit.summary(interval="profile").loc["shape", "lower"]
    assert lower * np.log(stop / 5) == pytest.approx(0.057, rel=0.01)  # z - 1 - log z = 1.96² / 2


def test_narrow_fuzzy_numbers_give_the_exact_times_interval():
    exact, fuzzy = (Lifetime(fl.censoring.type2(t, n=30)).mle() for t in (TEN, fl.lr(TEN, 0.5, 0.5)))
    assert_allclose(*(fit.quantile(0.1, interval="adjusted") for fit in (exact, fuzzy)), rtol=1e-4)


def test_intervals_lists_the_adjusted_one_only_if_asked():
    fit = Lifetime(TEN).mle()
    assert fit.intervals().loc["shape"].index.tolist() == ["log-Wald", "Wald", "profile"]
    assert fit.intervals(interval="adjusted").loc["shape"].index.tolist() == ["adjusted"]


def inspected(lives, _):
    passed = np.minimum(lives // 0.2, 4)
    return Lifetime(fl.interval(0.2 * passed, np.where(passed < 4, 0.2 * passed + 0.2, np.inf)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        lambda lives, rng: Lifetime(
            fl.simulation.partition(fl.censoring.type2(lives, r=5), 0.1, seed=rng), likelihood="exact"
        ),
        inspected,
    ],
    ids=["fuzzy, stopped at the fifth", "inspected"],
)
def test_the_adjusted_interval_covers(model):
    rng, misses = np.random.default_rng(1), []
    while len(misses) < 300:
        try:
            fit = model(rng.weibull(2, 20), rng).mle()
        except fl.NoEstimateError:  # all the failures may be at one time
            continue
        table = fit.summary(interval="adjusted")
        misses.append([table.loc["shape", "lower"] > 2, table.loc["shape", "upper"] < 2])
    assert np.mean(misses, axis=0).max() < 0.05
    assert np.sum(misses) > 0.02 * len(misses)


def test_a_profile_that_levels_off_has_no_end():
    """By SciPy's gengamma, the deviance levels off at 1.11 as q grows, and reaches 3.84 at q = -1.429."""
    failed = [9, 17, 24, 31, 38, 44, 52, 58, 66, 73, 81, 90, 99, 108, 119]
    fit = Lifetime(fl.LifeData([*failed, 125], [1] * 15 + [5], [0] * 15 + [1]), "gengamma").mle()
    table = fit.summary(interval="profile")
    assert_allclose(table.loc["q", ["lower", "upper"]], [-1.429, np.inf], rtol=1e-3)
    assert table.loc["sigma", "lower"] == 0

    # The highest mu is that of the limit, where F = (t / exp(mu))^k.
    def limit(mu):
        def loss(k):
            return -(np.log(k) + (k - 1) * np.log(failed) - k * mu).sum() - 5 * np.log1p(
                -((125 / np.exp(mu)) ** k)
            )

        return (
            -optimize.minimize_scalar(loss, bounds=(0.1, 10)).fun - fit.loglik + stats.chi2.ppf(0.95, 1) / 2
        )

    assert table.loc["mu", "upper"] == pytest.approx(optimize.brentq(limit, 5.2, 6), abs=1e-3)


def test_a_wald_interval_that_the_likelihood_rules_out_warns():
    data = fl.LifeData([2, 3, 5, 8, 12, 500], [3, 4, 6, 4, 3, 380], [0] * 5 + [1])
    fit = Lifetime(data, cure=True).mle()
    with pytest.warns(fl.FitWarning, match='interval="profile"'):
        assert fit.hazard(50)["upper"].item() > 1
    assert fit.hazard(50, interval="profile")["upper"].item() < 1e-6
    wide = Lifetime(np.arange(1, 31)).mle().hazard(1e-12).iloc[0]  # wide, but rightly so
    assert wide["upper"] > 1e3 * wide["estimate"]


@pytest.mark.parametrize("seed", [17, 110])
def test_ends_that_lie_in_gengamma_s_pareto_limit(seed):
    rng = np.random.default_rng(seed)
    logs = np.where(rng.random(30) < 0.5, rng.normal(0, 0.4, 30), rng.normal(2, 0.4, 30))
    running, logs = logs > np.quantile(logs, 0.8), np.minimum(logs, np.quantile(logs, 0.8))
    fit, r = Lifetime(fl.LifeData(np.exp(logs), censored=running), "gengamma").mle(), (~running).sum()

    def limit(mu):
        return (
            r * np.log(r / (logs - mu).sum())
            - r
            - logs[~running].sum()
            - fit.loglik
            + stats.chi2.ppf(0.95, 1) / 2
        )

    expected = [optimize.brentq(limit, -9, logs.min()), 0, -np.inf]
    assert_allclose(fit.summary(interval="profile")["lower"], expected, atol=3e-3)


def test_a_profile_that_levels_off_just_past_its_end():
    times = np.sort(1000 * np.random.default_rng(6).weibull(2, 4000))[:31]
    data = fl.LifeData(times, [1] * 30 + [3970], [0] * 30 + [1])
    fit = Lifetime(data, "gengamma").mle()
    held = Lifetime(data, "gengamma", fixed={"q": fit.summary(interval="profile").loc["q", "upper"]}).mle()
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
