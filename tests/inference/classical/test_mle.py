import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.models import Lifetime

inf = np.inf
IRREGULAR = pytest.mark.filterwarnings("ignore:the estimate of .* is not normal")


def intervals(rows):
    lower, upper, count = np.array(rows, float).T
    return fl.LifeData(fl.interval(lower, upper), count)


# Computed apart from this library: the batteries by quadrature, the rest by R's survreg and SciPy.
@pytest.mark.parametrize(
    ("name", "family", "params", "se", "loglik"),
    [
        ("batteries", "exponential", [24.68442875], [5.1638946], -71.39739540),
        ("batteries", "weibull", [27.44573687, 1.48452456], [4.1098935, 0.2279884], -68.72232461),
        ("batteries", "gamma", [2.26349973, 0.09196379], [0.6311920, 0.0288020], -67.90629618),
        ("batteries", "lognormal", [2.96635818, 0.70286963], [0.1472057, 0.1045201], -67.48022522),
        ("batteries", "normal", [24.49613386, 17.81182924], [3.7374877, 2.7668036], -74.08610744),
        ("cracks", "weibull", [2182.00414, 1.48476754], [162.399403, 0.146485811], -309.63118088),
        ("genfan", "gamma", [1.09485343, 4.27354043e-05], [0.328878131, 3.04718292e-05], -135.1326477),
    ],
)
def test_known_fits(name, family, params, se, loglik):
    data = fl.datasets.load(name)
    fit = Lifetime(data, family).mle()
    assert_allclose(list(fit.params.values()), params, rtol=1e-6)
    assert_allclose(list(fit.se.values()), se, rtol=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    assert fit.model.loglik(**fit.params).sum() == pytest.approx(loglik, abs=1e-7)
    assert fit.aic == pytest.approx(2 * len(params) - 2 * loglik)
    assert fit.bic == pytest.approx(len(params) * np.log(data.count.sum()) - 2 * loglik)


# The expected values are mpmath's.
@pytest.mark.parametrize(
    ("family", "rows", "params"),
    [
        (
            "weibull",
            [*([t, t, 1] for t in (17, 41, 58, 83)), [60, inf, 1500], [75, inf, 2200], [90, inf, 1800]],
            [5782.366641817588, 1.670342470881247],
        ),
        (
            "gamma",
            [[96, 96, 4000], [100, 100, 12000], [104, 104, 4000], [400, inf, 1]],
            [1247.203886807251, 12.470167770058563],
        ),
    ],
)
def test_heavy_censoring_and_far_tails(family, rows, params):
    assert_allclose(list(Lifetime(intervals(rows), family).mle().params.values()), params, rtol=1e-7)


def test_the_normal_s_closed_forms():
    t = np.random.default_rng(0).normal(1e6, 2, 12)
    fit, n, z = Lifetime(t, "normal").mle(), len(t), stats.norm.ppf(0.95)
    assert_allclose(fit.covariance, np.diag([t.var() / n, t.var() / (2 * n)]), rtol=1e-5, atol=1e-6)

    def ends(kind, name):
        return fit.summary(0.9, kind).loc[name, ["lower", "upper"]].to_numpy()

    sides = np.array([-1, 1])
    assert_allclose(ends("wald", "sigma"), t.std() * (1 + sides * z / np.sqrt(2 * n)), rtol=1e-5)
    assert_allclose(ends("log-wald", "sigma"), t.std() * np.exp(sides * z / np.sqrt(2 * n)), rtol=1e-5)
    assert_allclose(ends("log-wald", "mu") - t.mean(), sides * z * t.std() / np.sqrt(n), rtol=1e-5)
    assert_allclose(
        ends("profile", "mu") - t.mean(), sides * t.std() * np.sqrt(np.expm1(z * z / n)), rtol=1e-6
    )
    error = t.std() * np.sqrt(1 / n + stats.norm.ppf(0.1) ** 2 / (2 * n))
    b10 = fit.quantile(0.1, 0.9).iloc[0]
    assert_allclose(b10[["lower", "upper"]] - b10["estimate"], sides * z * error, rtol=1e-5)


def test_the_exponential_s_closed_forms():
    fit = Lifetime(fl.LifeData([3, 5, 12], count=[1, 2, 4], censored=[0, 0, 1]), "exponential").mle()
    means = 61 / 3 * np.exp(np.array([0, -1, 1]) * stats.norm.ppf(0.975) / np.sqrt(3))
    assert_allclose(fit.mean_life().iloc[0], means, rtol=1e-5)
    assert_allclose(fit.survival(10).iloc[0], np.exp(-10 / means), rtol=1e-5)
    assert_allclose(fit.hazard(10).iloc[0], 1 / means[[0, 2, 1]], rtol=1e-5)
    assert_allclose(fit.quantile(0.5).iloc[0], means * np.log(2), rtol=1e-5)


def test_profile_ends_are_where_the_deviance_reaches_chi_square(batteries, fixed_support):
    family = fixed_support
    model = Lifetime(batteries, family)
    fit = model.mle()
    for name, row in fit.summary(interval="profile").iterrows():
        others = [key for key in fit.params if key != name]
        for end in row["lower"], row["upper"]:
            if (family, end) == ("gompertz", 0):  # its limit there, the exponential, is within the interval
                assert 2 * (fit.loglik - Lifetime(batteries, "exponential").mle().loglik) < 3.84
                continue

            def loss(moves, held={name: end}, others=others):  # noqa: B006
                moved = [
                    fit.params[key] + x if key == "q" else fit.params[key] * np.exp(x)
                    for key, x in zip(others, moves, strict=False)
                ]
                return -model.loglik(**held, **dict(zip(others, moved, strict=True))).sum()

            start = np.full(max(len(others), 1), 0.1)
            best = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-9).fun
            assert 2 * (fit.loglik + best) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_a_profile_that_never_falls_far_enough_is_unbounded(family):
    fit = Lifetime(fl.triangular([4, 9], [7, 14], [12, 17]), family).mle()
    assert 2 * (fit.loglik - np.log(fit.model.data.times.membership(10.5)).sum()) < 3.84
    assert fit.summary(interval="profile").loc["shape", "upper"] == inf


@IRREGULAR
@pytest.mark.filterwarnings("ignore:a Wald interval here")  # of gengamma, so early
def test_predictions_match_scipy(batteries, family):
    fit = Lifetime(batteries, family).mle()
    law, t, p = SCIPY[family](**fit.params), np.array([1e-3, 5, 30, 70]), [1e-9, 0.1, 0.999]
    assert_allclose(fit.survival(t)["estimate"], law.sf(t), rtol=1e-10)
    assert_allclose(fit.hazard(t)["estimate"], law.pdf(t) / law.sf(t), rtol=1e-10)
    assert_allclose(fit.quantile(p)["estimate"], law.ppf(p), rtol=1e-10)
    assert_allclose(fit.mean_life()["estimate"], law.mean(), rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*replicates have no MLE")  # of gompertz, on so few
@pytest.mark.filterwarnings("ignore:a Wald interval here")
@pytest.mark.filterwarnings("ignore:the default prior of")
def test_intervals_stay_in_range(fixed_support):
    # With q free, so few times have no MLE.
    model = Lifetime(
        [2, 3, 5, 8, 9, 14, 30, 41],
        fixed_support,
        fixed={"q": -0.25} if fixed_support == "gengamma" else None,
    )
    t = np.append(0, np.geomspace(1e-30, 1e9, 300))
    for fit in model.mle(), model.map(), model.bootstrap(200, seed=0):
        survival, hazard = fit.survival([*t, inf]), fit.hazard(t)
        assert ((survival >= 0) & (survival <= 1)).all(axis=None)
        assert (hazard >= 0).all(axis=None)
        for table in survival, hazard:
            assert (table["lower"] <= table["upper"]).all()


def test_the_hazard_at_zero_is_unbounded_if_the_shape_may_be_below_one():
    fit = Lifetime(fl.datasets.load("genfan")).mle()
    assert fit.hazard(0).iloc[0].tolist() == [0, 0, inf]


@IRREGULAR
@pytest.mark.parametrize("family", [name for name in SCIPY if name != "chen"])  # which has no scale
@pytest.mark.parametrize("unit", [1e-12, 3600, 1e15])
@pytest.mark.filterwarnings("ignore:the default prior of")
def test_the_time_unit_changes_only_the_unit(batteries, family, unit):
    (lower, upper), peak = batteries.times.cut(0), batteries.times.cut(1)[0]
    plain, scaled = (Lifetime(fl.triangular(k * lower, k * peak, k * upper), family) for k in (1, unit))
    for method in "mle", "map":
        expected, found = getattr(plain, method)(), getattr(scaled, method)()
        assert_allclose(found.quantile([0.1, 0.9]) / unit, expected.quantile([0.1, 0.9]), rtol=1e-5)


def test_a_fixed_parameter_is_held():
    t = np.array([3.0, 5, 12, 20])
    fit = Lifetime(t, fixed={"shape": 2}).mle()
    scale = np.sqrt(np.mean(t**2))
    assert fit.params == pytest.approx({"scale": scale, "shape": 2})
    assert fit.se == pytest.approx({"scale": scale / 4, "shape": 0}, rel=1e-5)
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert fit.model.loglik(scale=scale).sum() == pytest.approx(fit.loglik)


def test_the_map_of_a_conjugate_model():
    t = [3, 5, 12]
    fit = Lifetime(t, "exponential", priors={"mean": fl.priors.InverseGamma(3, 10)}).map()
    assert fit.params["mean"] == pytest.approx((10 + sum(t)) / (3 + len(t) + 1))


def test_a_map_within_bounds_and_on_one(batteries):
    priors = {"scale": "Uniform(10, 40)", "shape": "Uniform(0, 9)"}
    assert Lifetime(batteries, priors=priors).map().params == pytest.approx(Lifetime(batteries).mle().params)
    with pytest.raises(fl.NoEstimateError, match="on a prior's bound"):
        Lifetime(batteries, priors={"shape": "Uniform(3, 9)"}).map()


SPREADING = ["weibull", "gamma", "lognormal", "normal"]


@pytest.mark.parametrize("family", SPREADING)
@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (intervals([[250, inf, 4], [500, inf, 6]]), "no unit has failed"),
        (fl.LifeData(fl.triangular([1, 5], [2, 6], [3, 7]), censored=True), "no unit has failed"),
        (intervals([[36, 36, 5], [20, inf, 1]]), "every failure may be at 36"),
        (intervals([[10, 45, 2], [18, 60, 3], [25, 38, 1], [22, inf, 2]]), "share the times from 25 to 38"),
        (intervals([[1, 2, 3], [2, 3, 4]]), "share the time 2"),
        (fl.triangular([4, 4.2, 4.2], [5.2, 4.9, 5.1], [9, 7, 6]), "spread shrinks"),
        (intervals([[-inf, 10, 3], [10, inf, 7]]), "spread"),
        (intervals([[-inf, 10, 5], [10, inf, 5], [-inf, 20, 2], [20, inf, 8]]), "nothing bounds the spread"),
        (intervals([[-inf, 10, 5], [-inf, 20, 2]]), "life shrinks"),
    ],
)
def test_no_mle_is_named(family, data, reason):
    with pytest.raises(fl.NoEstimateError, match=f"no MLE exists: .*{reason}"):
        Lifetime(data, family).mle()


def test_existence_is_decided_by_the_likelihood():
    # One failure is enough if a unit outlasts it, and overlapping supports need not collapse the law.
    for data in intervals([[5, 5, 1], [9, inf, 3]]), fl.triangular([1, 4.5], [3, 7], [5, 9]):
        model = Lifetime(data)
        brute = optimize.minimize(
            lambda x, m=model: -m.loglik(scale=np.exp(x[0]), shape=np.exp(x[1])).sum(), [2, 0]
        )
        assert_allclose(list(model.mle().params.values()), np.exp(brute.x), rtol=1e-4)
    assert Lifetime([36, 36], fixed={"shape": 2}).mle().params["scale"] == pytest.approx(36)
    with pytest.raises(fl.NoEstimateError, match="no unit has failed"):
        Lifetime(fl.interval([1, 2], inf), fixed={"shape": 2}).mle()
    with pytest.raises(fl.NoEstimateError, match="no MLE was found"):
        Lifetime([36, 36], fixed={"scale": 36}).mle()


def test_an_exact_zero():
    assert Lifetime([0, 4, 8], "exponential").mle().params["mean"] == pytest.approx(4)
    for family in "weibull", "gamma", "lognormal":
        model = Lifetime([4, 0, 8], family)
        for method in model.mle, model.map, model.sample, model.bootstrap:
            with pytest.raises(fl.NoEstimateError, match=r"row 1 .* at time 0"):
                method()


def test_a_model_takes_any_form_of_data():
    frame = pd.DataFrame({"lower": [1, 4, 9], "upper": [2, 6, 11]})
    times = fl.interval(frame["lower"], frame["upper"])
    assert (
        Lifetime(frame).mle().params
        == Lifetime(times).mle().params
        == Lifetime(fl.LifeData(times)).mle().params
    )


@IRREGULAR
def test_simulate(batteries, family):
    model = Lifetime(batteries, family)
    params = model.mle().params
    first, second = (model.simulate(3000, seed=1, **params).times.cut(1)[0] for _ in range(2))
    assert first.tolist() == second.tolist()
    assert stats.kstest(first, SCIPY[family](**params).cdf).pvalue > 0.01
    assert len(model.simulate(**params)) == 23


def test_a_fit_can_go_to_another_process(batteries):
    fit = Lifetime(batteries).mle()
    assert pickle.loads(pickle.dumps(fit)).survival(10).equals(fit.survival(10))


def test_compare(batteries):
    mle, gamma = Lifetime(batteries).mle(), Lifetime(batteries, "gamma").mle()
    table = fl.compare(mle, gamma, mode=mle.model.map(), level=0.9)
    assert table.loc["shape"].index.tolist() == ["mle", "mle 2", "mode"]
    assert table.loc[("rate", "mle 2")].tolist() == [*gamma.summary(0.9).loc["rate"], "90% log-Wald"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.summary(95), "level must be"),
        (lambda fit: fit.summary(interval="hpd"), "choose from log-wald, wald, profile"),
        (lambda fit: fit.quantile(10), "p must be"),
        (lambda fit: fit.survival([1, np.nan]), "none missing"),
        (lambda fit: fit.survival(1, interval="wald"), "for parameters only"),
        (lambda fit: fit.model.loglik(scale=1), "give a value for shape"),
        (lambda fit: fit.model.loglik(scale=1, shape=-1), "shape must be a finite positive"),
        (lambda fit: fit.model.bootstrap(1.5), "replicates must be a whole number"),
        (lambda fit: fit.model.sample(seed=-1), "seed must be"),
        (lambda fit: Lifetime(fit.model.data, "weibul"), "unknown family"),
        (lambda fit: Lifetime(fit.model.data, fixed=fit.params).mle(), "nothing to estimate"),
    ],
)
def test_bad_arguments(batteries, call, message):
    with pytest.raises(ValueError, match=message):
        call(Lifetime(batteries).mle())
