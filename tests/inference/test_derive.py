"""Any function of fits' predictions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, TypeIICensored

NEW, OLD = np.array([20.0, 31, 44, 57, 90, 12]), np.array([5.0, 10, 15, 33, 8])
ENDS = ["lower", "upper"]
Z = stats.norm.ppf(0.975)


def exponential(times):
    return Lifetime(times, "exponential")


def gain(new, old):
    return new.mean_life() - old.mean_life()


def ratio(new, old):
    return new["mean"] / old["mean"]


@pytest.fixture(scope="module")
def pair():
    return exponential(NEW).mle(), exponential(OLD).mle()


@pytest.fixture(scope="module")
def post():
    return Lifetime(NEW).sample(seed=1)


def test_the_delta_method_takes_the_scale_of_the_quantity_s_range(pair):
    means, errors = np.array([NEW.mean(), OLD.mean()]), np.array([6, 5]) ** -0.5
    table = fl.derive(gain, *pair)
    assert table.columns.name == "95% Wald"
    reach = Z * np.hypot(*means * errors) * np.array([0, -1, 1])
    assert_allclose(table.iloc[0] - means @ [1, -1], reach, 1e-6, 1e-9)
    table, reach = fl.derive(ratio, *pair), Z * np.hypot(*errors) * np.array([0, -1, 1])
    assert table.columns.name == "95% log-Wald"
    assert_allclose(table.iloc[0], means[0] / means[1] * np.exp(reach), 1e-6)
    plain = fl.derive(ratio, *pair, interval="wald").iloc[0]
    assert_allclose(plain / (means[0] / means[1]) - 1, reach, 1e-6, 1e-9)
    table = fl.derive(lambda a, b: a["mean"] / (a["mean"] + b["mean"]), *pair)
    assert table.columns.name == "95% logit-Wald"
    assert_allclose(table.iloc[0], special.expit(np.log(means[0] / means[1]) + reach), 1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e-2, 1e9])
@pytest.mark.parametrize("interval", [None, "profile"])
def test_the_unit_of_time_changes_nothing(pair, unit, interval):
    scaled = exponential(NEW * unit).mle(), exponential(OLD * unit).mle()
    for function in gain, lambda a, b: a.quantile(0.1) + b.quantile(0.1):
        found, usual = (fl.derive(function, *own, interval=interval) for own in (scaled, pair))
        assert_allclose(found / unit, usual, 1e-5)


def test_the_adjusted_interval_of_a_ratio_of_means_is_fisher_s(pair):
    exact = NEW.mean() / OLD.mean() / stats.f(12, 10).ppf([0.95, 0.05])
    assert_allclose(fl.derive(ratio, *pair, interval="adjusted", level=0.9)[ENDS].iloc[0], exact, 3e-3)
    bound = fl.derive(ratio, *pair, interval="adjusted", side="lower")
    assert_allclose(bound[ENDS].iloc[0], [exact[0], np.inf], 3e-3)


def test_the_profile_of_a_difference(pair):
    def loglik(old, gap):
        return stats.expon.logpdf(NEW, scale=old + gap).sum() + stats.expon.logpdf(OLD, scale=old).sum()

    def excess(gap):
        best = optimize.minimize_scalar(lambda x: -loglik(x, gap), bounds=(max(-gap, 0) + 1, 200))
        return 2 * (loglik(OLD.mean(), NEW.mean() - OLD.mean()) + best.fun) - Z**2

    ends = [optimize.brentq(excess, *span) for span in ((-30, 28), (28, 300))]
    assert_allclose(fl.derive(gain, *pair, interval="profile")[ENDS].iloc[0], ends, 1e-5)


@pytest.mark.parametrize("method", ["mle", "map", "sample", "integrate", "bootstrap", "sample_prior"])
def test_a_prediction_alone_is_the_fit_s_own_and_so_is_its_double(batteries, method, tmp_path):
    is_random = method in ("sample", "bootstrap", "sample_prior")
    getattr(Lifetime(batteries), method)(**{"seed": 1} if is_random else {}).save(tmp_path / "fit.nc")
    fit = fl.load(tmp_path / "fit.nc")
    for kind in set(fit.interval_kinds) - {"Wald"}:
        own = fit.survival([0, 10, 30], interval=kind, given=5)
        assert_allclose(fl.derive(lambda f: f.survival([0, 10, 30], given=5), fit, interval=kind), own, 1e-9)
        own = fit.quantile([0.1, 0.5], interval=kind)
        assert_allclose(fl.derive(lambda f: 2 * f.quantile([0.1, 0.5]), fit, interval=kind), 2 * own, 2e-4)


def test_two_posteriors_of_one_seed_are_independent():
    prior = {"mean": fl.priors.InverseGamma(2, 10)}
    a, b = (Lifetime(t, "exponential", priors=prior) for t in (NEW, OLD))
    law = stats.f(2 * 7, 2 * 8, scale=(10 + NEW.sum()) / 8 * 7 / (10 + OLD.sum()))
    exact = [law.median(), *law.interval(0.9)]
    found = fl.derive(ratio, a.sample(seed=1), b.sample(seed=1), level=0.9, point="median")
    assert_allclose(found.iloc[0], exact, 0.06)
    assert_allclose(
        fl.derive(ratio, a.integrate(), b.integrate(), level=0.9, point="median").iloc[0], exact, 0.02
    )


def test_a_comparison_s_mean_is_its_probability_however_near_to_one():
    fit = Lifetime(NEW, "exponential", priors={"mean": fl.priors.InverseGamma(2, 10)}).integrate()
    law = stats.invgamma(8, scale=10 + NEW.sum())
    found = fl.derive(lambda f: f["mean"][:, None] > law.isf([0.99, 0.6]), fit)
    assert_allclose(found["estimate"], [0.99, 0.6], atol=1e-3)


@pytest.mark.parametrize("kind", ["percentile", "BCa"])
def test_two_bootstraps_against_scipy(kind):
    rng = np.random.default_rng(0)
    samples = rng.exponential(30, 25), rng.exponential(10, 15)
    fits = [exponential(each).bootstrap(20_000, seed=1) for each in samples]
    peer = stats.bootstrap(
        samples, lambda a, b, axis: a.mean(axis) - b.mean(axis), n_resamples=40_000, method=kind, rng=1
    )
    assert_allclose(fl.derive(gain, *fits, interval=kind)[ENDS].iloc[0], peer.confidence_interval, atol=0.6)


def test_a_known_law_adds_no_uncertainty_to_any_fit(post):
    seal = fl.known("exponential", mean=100)
    unfailed = Lifetime(fl.LifeData([50, 80], censored=True), fixed={"shape": 2}).weibayes()
    for fit, options in (post, {}), (unfailed, {}), (Lifetime(NEW).mle(), {"interval": "profile"}):
        found = fl.derive(lambda a, b: a.survival(20) * b.survival(20), seal, fit, **options)
        assert_allclose(found, fit.survival(20, **options) * np.exp(-0.2), 1e-5)
    alone = fl.derive(gain, seal, fl.known("weibull", scale=30, shape=1))
    assert_allclose(alone.iloc[0], [70, np.nan, np.nan])
    assert_allclose(fl.outlives(seal, exponential(OLD).mle())["estimate"], 100 / (100 + OLD.mean()))


def test_weibayes_bounds_a_quantity_that_is_negative():
    fit = Lifetime(NEW, fixed={"shape": 2}).weibayes()
    found = fl.derive(lambda f: -f.mean_life(), fit, side="upper")
    assert_allclose(found["upper"].item(), -fit.mean_life(side="lower")["lower"].item())


def test_one_fit_given_twice_is_one(post):
    assert (fl.derive(gain, post, post) == 0).all(axis=None)
    fit = Lifetime(NEW).mle()
    one = fl.derive(lambda f: f.hazard(9) * f.survival(9) / f.density(9), fit, interval="profile")
    assert_allclose(one, 1)


def test_a_system_s_curve_from_time_zero():
    fit, times = Lifetime(NEW, fixed={"shape": 5}).mle(), np.geomspace(1e-2, 300, 60)
    for kind in "log-Wald", "profile":
        table = fl.derive(lambda f: 1 - (1 - f.survival([0, *times])) ** 2, fit, interval=kind)
        assert ((table >= 0) & (table <= 1)).all(axis=None)
    assert_allclose(table[1:], 1 - (1 - fit.survival(times, interval="profile")) ** 2, atol=1e-6)


def test_draws_are_by_chain_and_times_may_depend_on_them(post):
    scale, shape = (post.idata.posterior[name] for name in ("scale", "shape"))
    found = post.draws(lambda f: f.quantile(0.1))
    assert found.dims == ("chain", "draw")
    assert_allclose(found, scale * (-np.log(0.9)) ** (1 / shape))
    assert_allclose(post.draws(lambda f: f.survival(f["scale"])), np.exp(-1))
    assert_allclose(post.draws(lambda f: f.quantile(f.survival([10, 20]))[:, 1] > 0), 1)
    assert_allclose(post.draws(lambda f: f.quantile(1 - f.survival([10, 20])))[2, 7], [10, 20])


@pytest.mark.parametrize("count", [1, 2, 5, 23, 31, 37, 4000])
def test_a_list_of_times_as_long_as_the_sets_is_still_a_list(post, count):
    times = np.linspace(1, 60, count)
    for fit in [Lifetime(NEW).mle()] if count < 100 else [post]:
        found = fl.derive(lambda f: f.hazard(times) * 1, fit, **{"point": "median"} if fit is post else {})
        assert_allclose(found, fit.hazard(times, **{"point": "median"} if fit is post else {}), 1e-7)


def test_conditions_causes_factors_and_forecasts():
    fit = AcceleratedLife(fl.datasets.load("ifluid"), stress="voltage", law="power", use=20).mle()
    factor = fl.derive(lambda f: f.quantile(0.1) / f.quantile(0.1, stress=30), fit)
    assert_allclose(factor, fit.acceleration_factor(30), 1e-6)
    assert_allclose(fl.derive(lambda f: 1 * f.acceleration_factor(30), fit), factor, 1e-6)
    grid = fl.derive(lambda f: f.survival([1, 2, 3], stress=[30, 34]), fit)
    assert grid.index.levshape == (2, 3)
    assert_allclose(grid, fit.survival([1, 2, 3], stress=[30, 34]))
    count = fl.derive(lambda f: f.forecast(5, [0, 0, 0], stress=30) / 3, fit)["estimate"]
    assert_allclose(count, 1 - fit.survival(5, stress=30)["estimate"])
    causes = CompetingRisks(fl.LifeData(NEW, cause=[1, 1, 2, 1, 2, 1]), "exponential").mle()
    share = fl.derive(lambda f: f["mean"][:, 1] / f["mean"].sum(axis=1), causes)
    assert_allclose(share, fl.derive(lambda f: f.cumulative_incidence(np.inf, cause=1), causes), 1e-5)


def test_an_estimate_with_no_interval():
    fit = TypeIICensored(NEW, n=8).lindley()
    assert_allclose(
        fl.derive(lambda f: 2 * f.mean_life(), fit).iloc[0], [2 * fit.params["mean"], np.nan, np.nan]
    )


@pytest.mark.parametrize("interval", [None, "profile"])
def test_a_function_with_no_slope_gets_no_interval_from_a_maximum(pair, interval):
    ages = np.linspace(1, 100, 2000)
    for function in lambda f: ages[(f.survival(ages) < 0.5).argmax(axis=1)], lambda f: f["mean"] > 5:
        with pytest.warns(fl.FitWarning, match="not smooth"):
            table = fl.derive(function, pair[0], interval=interval)
        assert table[ENDS].isna().all(axis=None) and table["estimate"].item() > 0


def test_fuzzy_known_laws_give_a_fuzzy_number():
    seal = fl.known("exponential", mean=fl.triangular(5, 10, 30))
    pump = fl.known("weibull", scale=fl.interval(20, 25), shape=2)
    # That the seal fails from 8 to 16 is likeliest at a mean within its cut.
    found = fl.derive(lambda a, b: (a.survival(8) - a.survival(16)) * b.survival(10), seal, pump)
    assert_allclose(found.cut(0), [(np.exp(-1.6) - np.exp(-3.2)) * np.exp(-0.25), np.exp(-0.16) / 4])
    assert_allclose(fl.derive(gain, seal, seal).cut(0), 0)


def test_a_fuzzy_estimate_gives_a_fuzzy_number():
    estimate = exponential(fl.triangular([1, 3], [2, 4], [3, 7])).fuzzy_estimate()
    rival = fl.known("exponential", mean=4)
    assert_allclose(fl.derive(gain, estimate, rival).cut(0), [-2, 1], 1e-8)
    assert_allclose(
        fl.derive(lambda f: f.survival([1, 2]), estimate).cut(0), estimate.survival([1, 2]).cut(0)
    )
    assert_allclose(fl.derive(lambda f: f.survival(2) - f.survival(4), estimate).cut(0)[1], 0.25, 1e-8)
    rough = fl.known("exponential", mean=fl.triangular(1, 4, 5))
    found = fl.derive(lambda a, b: a.survival([1, 2]) * b.survival([1, 2]), estimate, rough)
    assert_allclose(found.cut(0.5), np.exp(-np.outer([1 / 2.5 + 1 / 2.5, 1 / 4 + 1 / 4.5], [1, 2])), 1e-8)
    assert_allclose(found.witness(0)[1][0], [3, 7], 1e-8)
    with pytest.raises(ValueError, match="fuzzy arithmetic"):
        fl.derive(gain, estimate, exponential(NEW).mle())
    with pytest.raises(ValueError, match="no interval"):
        fl.derive(gain, estimate, rival, level=0.9)


def test_a_fuzzy_law_beside_a_fit_gives_an_interval_at_each_end_of_each_cut(post):
    seal = fl.known("exponential", mean=fl.triangular(50, 100, 200), alphas=[0.5])
    table = fl.derive(lambda a, b: a.survival([10, 20]) * b.survival([10, 20]), seal, post, level=0.9)
    for row, mean in ((0, "left"), 50), ((0.5, "right"), 150), ((1, "left"), 100):
        assert_allclose(table.xs(row), post.survival([10, 20], 0.9) * np.exp(-np.array([[10], [20]]) / mean))
    assert fl.derive(gain, seal, post).index.names == ["alpha", "end"]


def weibull_sample(size, scale):
    return stats.weibull_min(1.5, scale=scale).ppf((np.arange(size) + 0.5) / size)


def test_a_system_s_bound_finds_its_least_tested_part():
    many, few = weibull_sample(100, 3000), np.array([700.0, 900, 1300])
    fits = Lifetime(many).mle(), Lifetime(few).mle()

    def slack(x):
        laws = [stats.weibull_min(np.exp(k), scale=np.exp(s)) for s, k in x.reshape(2, 2)]
        deviance = 2 * sum(
            f.loglik - law.logpdf(t).sum() for f, law, t in zip(fits, laws, (many, few), strict=True)
        )
        return Z**2 - deviance

    def least(combined):
        def lasting(x):
            return combined(np.exp(-np.exp(np.exp(x[1::2]) * (np.log(100) - x[::2]))))

        start = np.log([*fits[0].params.values(), 850, 1.5])
        return optimize.minimize(lasting, start, constraints={"type": "ineq", "fun": slack}, tol=1e-12).fun

    for kind in "profile", "adjusted":
        found = fl.derive(lambda a, b: a.survival(100) * b.survival(100), *fits, interval=kind)[
            "lower"
        ].item()
        assert 0.98 < found / fits[1].survival(100, interval=kind)["lower"].item() < 1
        assert kind == "adjusted" or found == pytest.approx(least(np.prod), 1e-5)
    data = fl.LifeData([*many, *few], covariates={"g": ["a"] * 100 + ["b"] * 3})
    both = Lifetime(data, formula={"scale": "g", "shape": "g"}).mle()
    found = both.survival(100, average_over={"g": ["a", "b"]}, interval="profile")["lower"].item()
    assert found == pytest.approx(least(np.mean), 1e-5)


def test_a_value_that_peaks_within_the_region_ends_at_its_peak():
    fit = exponential([310, 420, 480, 570, 660, 790, 950]).mle()
    means = np.geomspace(*fit.summary(interval="profile")[ENDS].iloc[0], 100_001)
    for function, values in (
        (lambda f: f.survival(400) - f.survival(900), np.exp(-400 / means) - np.exp(-900 / means)),
        (lambda f: f.density(400), np.exp(-400 / means) / means),
    ):
        found = fl.derive(function, fit, interval="profile")[ENDS].iloc[0]
        assert_allclose(found, [values.min(), values.max()], 1e-5)
    with pytest.warns(fl.FitWarning, match="far from linear"):
        fl.derive(lambda f: f.survival(400) - f.survival(900), fit)


@pytest.mark.parametrize("kind", ["profile", "adjusted"])
def test_a_ratio_whose_denominator_may_be_zero_has_no_bounds(kind):
    rng, x, z = np.random.default_rng(3), np.tile([-1.0, 1], 8), np.repeat([0.0, 1], 8)
    lives = np.exp(5 + 0.15 * x + 0.8 * z + rng.normal(0, 0.5, 16))
    fit = Lifetime(fl.LifeData(lives, covariates={"x": x, "z": z}), "lognormal", formula="x + z").mle()
    assert fl.derive(lambda f: f["z"] / f["x"], fit, interval=kind)[ENDS].iloc[0].tolist() == [
        -np.inf,
        np.inf,
    ]
    assert np.isfinite(fl.derive(lambda f: f["x"] / f["z"], fit, interval=kind)).all(axis=None)


@pytest.mark.parametrize("kind", ["profile", "adjusted"])
def test_a_probability_that_rounds_to_one(kind):
    fit, times = Lifetime([60, 130, 170, 260, 300, 440, 610, 720], "lognormal").mle(), np.arange(10, 60, 5)
    found = fl.derive(lambda f: 1 - (1 - f.survival(times)) ** 2, fit, interval=kind)
    assert_allclose(found, 1 - (1 - fit.survival(times, interval=kind)) ** 2, atol=3e-6)


def test_an_expected_loss_is_a_mean(post):
    for loss in lambda f: 1000 * (f.quantile(0.1) < 3), lambda f: np.maximum(5 - f.quantile(0.1), 0):
        assert_allclose(fl.derive(loss, post)["estimate"], post.draws(loss).mean())
    assert fl.derive(lambda f: 1 / f.quantile(0.01), post).columns.name.endswith("median")
    found = fl.derive(lambda f: 1 / f.quantile(0.01), post, point="mean")["estimate"]
    assert_allclose(found, post.draws(lambda f: 1 / f.quantile(0.01)).mean())


def test_a_new_group_is_one_group_throughout():
    model, new = Lifetime(fl.LifeData(NEW, covariates={"lot": [*"aabbcc"]}), group="lot"), {"new_group": True}
    fit = model.sample_prior(200, seed=1)
    assert_allclose(fit.draws(lambda f: f.forecast(9, [], sales={0: 1}, **new) + f.survival(9, **new)), 1)
    for other in lambda f: f.survival(9, given=1, **new), lambda f: f.forecast(9, [1], **new):
        with pytest.raises(ValueError, match="cannot be combined"):
            fl.derive(lambda f, other=other: other(f) * f.survival(9, **new), fit)


def test_warnings(post):
    with pytest.warns(fl.FitWarning, match="same data"):
        fl.derive(gain, Lifetime(NEW).mle(), exponential(NEW).mle())
    with pytest.warns(fl.FitWarning, match="in days and h"):
        fl.derive(gain, *(exponential(fl.LifeData(t, unit=x)).mle() for t, x in ((NEW, "h"), (OLD, "days"))))
    with pytest.warns(fl.FitWarning, match="NaN under some"):
        fl.derive(lambda f: np.log(f["shape"] - 1.5), post)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda f: 3.0, ValueError, "first axis is over the sets"),
        (lambda f: f.survival([1, 2]).T, ValueError, "first axis is over the sets"),
        (lambda f: f.survival([1]) * f["shape"], ValueError, "must keep its shape"),
        (lambda f: f.mean_life(given=f["scale"]), ValueError, "no condition or given age"),
        (lambda f: f.mean_life(until=f["scale"]), ValueError, "until cannot depend"),
        (lambda f: (f["shape"], f["scale"]), ValueError, "np.column_stack"),
        (lambda f: None, ValueError, "real numbers"),
        (lambda f: f["shape"] - f["shape"].mean(), ValueError, "depends on the other sets"),
        (lambda f: f["shap"], KeyError, "the fit has scale, shape"),
        (lambda f: f.survival(1, level=0.9), TypeError, "level= to derive itself"),
        (lambda f, g: f["shape"], TypeError, "one argument for each fit"),
        ("shape", TypeError, "the function comes first"),
    ],
)
def test_a_bad_function_is_refused(post, function, error, message):
    for fit in post, Lifetime(NEW).mle():
        with pytest.raises(error, match=message):
            fl.derive(function, fit)


def test_bad_fits_are_refused(pair, post):
    with pytest.raises(ValueError, match="one fit is by mle and one by bayes"):
        fl.derive(gain, pair[0], post)
    with pytest.raises(ValueError, match="one life at a time"):
        fl.derive(gain, exponential(NEW).weibayes(), exponential(OLD).weibayes())
    with pytest.raises(TypeError, match="and then its fits"):
        fl.derive(gain, pair[0], exponential(OLD))


@pytest.mark.slow
def test_the_intervals_of_a_system_cover_its_true_reliability():
    def system(pump, seal):
        return pump.survival(6) * (1 - (1 - seal.survival(6)) ** 2)

    truth = np.exp(-(0.4**2)) * (1 - np.expm1(-0.75) ** 2)
    rng, covered = np.random.default_rng(1), []
    for _ in range(150):
        pumps, seals = (
            Lifetime(fl.rounded(np.round(15 * rng.weibull(2, 12)))),
            exponential(rng.exponential(8, 8)),
        )
        tables = [
            fl.derive(system, pumps.mle(), seals.mle(), level=0.8, interval=x) for x in (None, "adjusted")
        ]
        covered.append([x["lower"].item() < truth < x["upper"].item() for x in tables])
    assert_allclose(np.mean(covered, axis=0), 0.8, atol=0.09)
