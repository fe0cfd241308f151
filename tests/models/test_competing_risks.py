import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import fuzzylife as fl
from fuzzylife.inference.search.landscapes.competing import CompetingCauses
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.predictions.views import view_of

inf = np.inf
TABLE_V = fl.datasets.load("appliances")
FLOORS = TABLE_V.times.cut(0)[0]


def values(fit):
    return np.array(list(fit.params.values()))


def appliances(peak, times=FLOORS):
    return fl.LifeData(times if peak is None else fl.floored(times, peak, peak), cause=TABLE_V.cause)


@pytest.fixture(scope="module")
def mixed():
    """Three causes, with every kind of row."""
    times = fl.concatenate(
        [
            fl.triangular([1, 0, 6, 3], [2, 1, 8, 4], [4, 5, 9, 7]),
            fl.exact([3, 7, 5, 11]),
            fl.interval([0, 4, 12], [2, 9, inf]),
            fl.trapezoidal(5, 8, inf, inf),
            fl.triangular(8, 10, 11),
        ]
    )
    cause = ["a", "b", "c", {"a", "b"}, "a", "?", "b", "c", "c", "b|c", None, None, None]
    return fl.LifeData(times, count=[2, 1, 1, 3, 1, 2, 1, 1, 2, 1, 4, 1, 2], cause=cause)


def by_scipy(data, laws):
    """Each row's log-likelihood, straight from its definition."""

    def system(t):
        return np.prod([law.sf(t) for law in laws.values()])

    terms = []
    for x, cause, censored in zip(data.times, data.cause, data.censored, strict=True):
        allowed = laws if cause is None else cause
        (a, d), (b, c) = x.cut(0), x.cut(1)

        def density(t, allowed=allowed):
            return system(t) * sum(np.exp(laws[j].logpdf(t) - laws[j].logsf(t)) for j in allowed)

        ends = (a, b, min(c, 60), min(d, 60))

        def weighted(g, x=x, ends=ends):
            return integrate.quad(lambda t: x.membership(t) * g(t), ends[0], ends[3], points=ends[1:3])[0]

        if censored and d < inf:
            terms.append(weighted(system) / weighted(lambda t: 1))
        else:
            terms.append(density(a) if a == d else weighted(density) + system(60) * (d == inf))
    return np.log(terms) * data.count


@pytest.mark.parametrize("method", ["newton", "fixed-point"])
@pytest.mark.parametrize(
    ("peak", "means", "loglik"),
    [
        (None, (61.9375, 49.55), None),
        (0.05, (62.72074, 50.17659), -205.484567),
        (0.95, (63.39577, 50.71661), -205.869925),
        (0.5, (63.05915, 50.44732), -205.678019),
    ],
)
def test_the_appliances(peak, means, loglik, method):
    fit = CompetingRisks(appliances(peak)).mle(method)
    assert fit.params == pytest.approx({"mean[1]": means[0], "mean[2]": means[1]}, abs=6e-6)
    assert loglik is None or fit.loglik == pytest.approx(loglik, abs=6e-7)


def test_the_printed_estimates_come_from_times_that_sum_to_976():
    times = np.where(FLOORS == 134, 119, FLOORS)
    found = [values(CompetingRisks(appliances(peak, times)).mle()) for peak in (0.05, 0.95, 0.5)]
    assert np.round(found, 2).tolist() == [[61.78, 49.43], [62.46, 49.97], [62.12, 49.70]]
    limits = CompetingRisks(appliances(None, times)).mle().summary(interval="wald")[["lower", "upper"]]
    assert limits.round(2).to_numpy().tolist() == [[31.11, 90.89], [27.41, 70.19]]


def test_the_boot_p_limits_with_their_length_and_shape():
    table = CompetingRisks(appliances(None)).bootstrap(50_000, seed=1).intervals(interval="percentile")
    assert_allclose(table[["lower", "upper"]], [[35.4, 116], [37.2, 67.5]], rtol=0.015)
    estimate, lower, upper, length, shape = table.loc["mean[2]", "percentile"]
    assert (length, shape) == (upper - lower, (upper - estimate) / (estimate - lower))


@pytest.mark.parametrize(("a", "b"), [(0, 1), (0, 0), (1, 1), (0.2, 0.7)])
def test_floored_times_at_the_ends_where_the_paper_divides_by_zero(a, b):
    data = fl.LifeData(fl.floored([0, 1, 1, 4], a, b), cause=["a", "b", "c", "a"])
    laws = {"a": stats.expon(scale=3), "b": stats.expon(scale=5), "c": stats.expon(scale=9)}
    assert_allclose(CompetingRisks(data).loglik(mean=[3, 5, 9]), by_scipy(data, laws), rtol=1e-9)


@pytest.mark.slow
def test_every_kind_of_row(mixed):
    laws = {
        "a": stats.weibull_min(0.8, scale=20),
        "b": stats.lognorm(0.7, scale=np.exp(2)),
        "c": stats.gamma(3, scale=4),
    }
    model = CompetingRisks(mixed, {"a": "weibull", "b": "lognormal", "c": "gamma"})
    found = model.loglik(scale=20, shape=[0.8, 3], mu=2, sigma=0.7, rate=0.25)
    assert_allclose(found, by_scipy(mixed, laws), rtol=1e-8)


@pytest.mark.slow
def test_the_exponential_shortcut_is_the_general_integral(mixed):
    short = CompetingRisks(mixed)._likelihood
    general = CompetingCauses(mixed, dict(zip(short.causes, short.families, strict=True))).likelihood
    params, weights = np.array([[20, 9, 14], [0.01, 1e4, 3]]), np.arange(26.0).reshape(2, 13) % 4
    assert_allclose(short.totals(params, weights), general.totals(params, weights), rtol=1e-8)


def test_an_exponential_system_s_predictions_have_their_closed_forms(mixed):
    likelihood, params = CompetingRisks(mixed)._likelihood, np.array([[20, 9, 14], [0.01, 1e4, 3]])
    mean, times, p = (
        1 / (1 / params).sum(axis=1, keepdims=True),
        np.array([1e-20, 3, 40, inf]),
        np.array([1e-12, 0.5]),
    )
    view, share = view_of(likelihood), mean / params[:, [likelihood.causes.index("b")]]
    own, rest = view.incidence(times, params, "b")
    assert_allclose(own, np.log(-share * np.expm1(-times / mean)), rtol=1e-8, atol=1e-10)
    assert_allclose(rest, np.log1p(share * np.expm1(-times / mean)), rtol=1e-8, atol=1e-10)
    assert_allclose(view.life().mean(params), mean[:, 0], rtol=1e-9)
    assert_allclose(view.life().quantile(p, params), -mean * np.log1p(-p), rtol=1e-9)


def test_masked_causes_by_both_methods(mixed):
    model = CompetingRisks(mixed)
    peer = optimize.minimize(
        lambda x: -model.loglik(mean=np.exp(x)).sum(),
        [3, 3, 3],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-14},
    )
    assert_allclose(values(model.mle()), np.exp(peer.x), rtol=1e-6)
    assert_allclose(values(model.mle("fixed-point")), np.exp(peer.x), rtol=1e-6)
    assert model.mle("fixed-point").iterations > model.mle().iterations
    held = CompetingRisks(mixed, fixed={"mean[b]": 5})
    assert held.mle("fixed-point").params == pytest.approx(held.mle().params, rel=1e-7)
    assert "3 of cause a, 2 of cause b, 4 of cause c, 6 masked" in repr(model)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:a Wald interval here")  # of so early a time
def test_exact_times_split_into_one_censored_fit_for_each_cause(fixed_support):
    family, units = fixed_support, 400 if fixed_support == "gengamma" else 60  # on fewer, its q runs off
    exact = fl.simulation.series(units, {key: {"scale": 9, "shape": 2.5} for key in "xyz"}, "weibull", seed=1)
    data = fl.censoring.type1(exact, 8)
    fit, loglik = CompetingRisks(data, family).mle(), 0
    for cause in "xyz":
        alone = Lifetime(fl.LifeData(data.times, data.count, data.cause != cause), family).mle()
        loglik += alone.loglik
        for name in alone.params:
            assert fit.params[f"{name}[{cause}]"] == pytest.approx(alone.params[name], rel=1e-7)
            assert fit.se[f"{name}[{cause}]"] == pytest.approx(alone.se[name], rel=1e-4)
        for predict in "survival", "hazard", "quantile":
            assert_allclose(getattr(fit, predict)(0.4, cause=cause), getattr(alone, predict)(0.4), rtol=1e-4)
        assert_allclose(fit.mean_life(cause=cause), alone.mean_life(), rtol=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("second", ["lognormal", "normal"])
def test_the_system_s_predictions(second):
    fit = CompetingRisks(TABLE_V, {1: "weibull", 2: second}).mle()
    scale, shape, mu, sigma = values(fit)
    one = stats.weibull_min(shape, scale=scale)
    two = stats.norm(mu, sigma) if second == "normal" else stats.lognorm(sigma, scale=np.exp(mu))

    def system(t):
        return one.sf(t) * two.sf(t)

    def area(g, stop):
        return integrate.quad(g, 0, stop, epsabs=1e-12, limit=200)[0]

    times, shares = np.array([60, 0.5, 20]), [1e-4, 0.1, 0.999]
    assert_allclose(fit.survival(times)["estimate"], system(times), rtol=1e-9)
    assert_allclose(
        fit.hazard(times)["estimate"], one.pdf(times) / one.sf(times) + two.pdf(times) / two.sf(times)
    )
    assert_allclose(1 - system(fit.quantile(shares)["estimate"]), shares, rtol=1e-8)
    assert fit.mean_life()["estimate"].item() == pytest.approx(
        area(system, 2000) + area(two.cdf, -500), rel=1e-8
    )
    first, other = (fit.cumulative_incidence([*times, inf], cause=cause) for cause in (1, 2))
    expected = [area(lambda t: one.pdf(t) * two.sf(t), t) for t in (*times, 2000)]
    assert_allclose(first["estimate"], expected, rtol=1e-8)
    assert_allclose(first["estimate"] + other["estimate"], 1 - system(first.index), rtol=1e-9)
    assert (np.diff(first[["lower", "estimate", "upper"]]) > 0).all()
    assert ((first > 0) & (first < 1)).all(axis=None)


def test_the_lasting_incidence_has_the_binomial_s_interval():
    found = CompetingRisks(TABLE_V).mle().cumulative_incidence([0, inf], cause=1)
    log_odds = np.log(16 / 20) + np.array([0, -1, 1]) * stats.norm.ppf(0.975) * np.sqrt(1 / 16 + 1 / 20)
    assert_allclose(found, [[0, 0, 0], 1 / (1 + np.exp(-log_odds))], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["exponential", "weibull"])
@pytest.mark.parametrize("masks", [[], ["?"], ["1|2"]])
def test_each_replicate_is_the_mle_of_its_resample(family, masks):
    from fuzzylife.inference.classical.bootstrap import resample
    from fuzzylife.running.seeds import stream

    cause = [1, 1, 2, 2, 3, 3, None, *masks]
    times = fl.floored([0, 4, 2, 5, 1, 7, 8, 3][: len(cause)])
    model = CompetingRisks(fl.LifeData(times, 15, cause=cause), family)
    counts = resample(model._likelihood.counts, 4, stream(1, 0))[:, model._likelihood.distinct_row]
    for replicate, count in zip(model.bootstrap(4, seed=1).replicates.to_numpy(), counts, strict=True):
        assert_allclose(
            replicate, values(CompetingRisks(fl.LifeData(times, count, cause=cause), family).mle()), rtol=1e-7
        )


def test_resamples_that_miss_a_cause_are_counted():
    with pytest.warns(fl.FitWarning, match="no MLE"):
        fit = CompetingRisks(fl.LifeData(np.arange(1, 11), cause=[1] * 9 + [2])).bootstrap(3000, seed=1)
    assert stats.binomtest(fit.failed, 3000, 0.9**10).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("times", [np.arange(1.0, 9), fl.floored(np.arange(1.0, 9))], ids=["exact", "fuzzy"])
def test_a_replicate_fails_only_if_its_resample_has_no_mle(times):
    from fuzzylife.inference.classical.bootstrap import resample
    from fuzzylife.running.seeds import stream

    data = fl.LifeData(times, [3, 3, 3, 1, 3, 3, 3, 1], cause=[1, 1, 1, 2, 1, 1, 1, 2])
    model = CompetingRisks(data, {1: "exponential", 2: "weibull"})
    counts = resample(model._likelihood.counts, 12, stream(1, 0))[:, model._likelihood.distinct_row]
    with pytest.warns(fl.FitWarning, match="no MLE"):
        failed = model.bootstrap(12, seed=1).replicates.isna().any(axis=1)
    # Cause 2 needs its early failure: the late one alone is a needle at the end of the test.
    assert failed.tolist() == (counts[:, 3] == 0).tolist()


@pytest.mark.parametrize(
    ("times", "cause", "options", "message"),
    [
        ([1, 2, 3], [1, 1, 1], {"causes": [1, 2]}, "cause 2 has no failure"),
        ([1, 2, 3], [1, 1, 1], {"family": {1: "weibull", "x": "gamma"}}, "cause x has no failure"),
        ([1, 2, 3], [1, 1, 1], {"causes": [1, 2], "fixed": {"mean[1]": 2}}, "cause 2 has no failure"),
        ([1, 2, 3], [1, 1, "?"], {"causes": [1, 2]}, "no failure is surely of cause 2"),
        ([1, 2, 3], [1, "2|3", "2|3"], {}, "no failure is surely of cause 2 or 3"),
        (fl.interval(0, [1, 2]), [1, 2], {}, "may be at time 0"),
        ([0, 0], [1, 2], {}, "may be at time 0"),
        ([1, 2, 3, 9], [1, 1, 1, 2], {"family": "weibull"}, "failures of cause 2 may all be at the end"),
        pytest.param(
            fl.floored([1, 2, 3, 9, 9]),
            [1, 1, 1, 2, 2],
            {"family": "lognormal"},
            "spread shrinks",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            [0, 2, 3, 5], [1, 1, 2, 2], {"family": "weibull"}, "row 0 is at time 0", marks=pytest.mark.slow
        ),
    ],
)
def test_no_mle(times, cause, options, message):
    with pytest.raises(fl.NoEstimateError, match=message):
        CompetingRisks(fl.LifeData(times, cause=cause), **options).mle()


def test_an_mle_can_exist_with_no_unmasked_failure_or_with_an_unseen_cause_fixed():
    fit = CompetingRisks(fl.LifeData([1, 2, 3], cause=["1|2", "2|3", "1|3"])).mle()
    assert_allclose(values(fit), 6)
    fit = CompetingRisks(fl.LifeData([1, 2, 3], cause=1), causes=[1, 2], fixed={"mean[2]": 9}).mle()
    assert_allclose(values(fit), [2, 9])


def test_causes_in_a_file_and_in_a_frame():
    text = "time,cause\n1,2\n2,10\n3,2 | 10\n4,Unknown\n5,\n6,0\n7,wear\n"
    for data in fl.read(io.StringIO(text)), fl.read(pd.read_csv(io.StringIO(text))):
        assert data.cause.tolist() == [2, 10, {2, 10}, None, None, None, "wear"]
        assert data.censored.tolist() == [0, 0, 0, 0, 1, 1, 0]
        assert CompetingRisks(data[::-1]).causes == [2, 10, "wear"]
    data = fl.LifeData([1, 2, 3], censored=[0, 0, 1], cause=[1.0, np.nan, np.nan])
    assert "1 of cause 1, 1 masked" in repr(CompetingRisks(data))


def test_priors_and_fixed_values_by_cause():
    model = CompetingRisks(
        TABLE_V, "weibull", priors={"shape": "Gamma(2, 1)", "shape[2]": "flat"}, fixed={"scale": [50, 60]}
    )
    assert model.priors == {"shape[1]": fl.priors.Gamma(2, 1), "shape[2]": fl.priors.HalfFlat()}
    assert model.fixed == {"scale[1]": 50, "scale[2]": 60}
    assert list(CompetingRisks(TABLE_V, priors={"mean": "Gamma(2, 1)"}, fixed={"mean[1]": 5}).priors) == [
        "mean[2]"
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CompetingRisks([1, 2]), "need each failure's cause"),
        (
            lambda: CompetingRisks(fl.LifeData([1, 2], censored=[0, 1], cause=[1, 2])),
            "row 1.*censored unit has none",
        ),
        (lambda: CompetingRisks(fl.LifeData([1, 2], cause=[0, 0])), "no row names a cause"),
        (lambda: fl.LifeData([1, 2], censored=False, cause=[0, 1]), "row 0.*0 marks a censored row"),
        (lambda: fl.LifeData([1, 2], cause=[1, "1|"]), "row 1.*a set of causes"),
        (lambda: CompetingRisks(fl.LifeData([1, 2], cause=["Wear", "wear"])), "spelt in two ways"),
        (lambda: CompetingRisks(TABLE_V, causes=[1]), "have cause 2"),
        (lambda: CompetingRisks(TABLE_V, causes=[1, 2, "2"]), "same name"),
        (lambda: CompetingRisks(TABLE_V, {1: "gamma"}, causes=[1, 2]), "family names the causes"),
        (lambda: CompetingRisks(TABLE_V, priors={"mean": ["flat"]}), "1 values for mean"),
        (
            lambda: CompetingRisks(TABLE_V, priors={"mean[1]": "flat"}, fixed={"mean": 3}),
            "fixed and has a prior",
        ),
        (lambda: CompetingRisks(TABLE_V, "weibull").mle("fixed-point"), "for exponential causes"),
        (lambda: CompetingRisks(TABLE_V).mle().survival(1, cause=3), "choose from 1, 2"),
        (lambda: Lifetime(TABLE_V).mle().cumulative_incidence(1, cause=1), "does not tell causes apart"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.slow
def test_known_parameters_are_recovered_through_a_partition():
    truth = {"scale[1]": 10, "shape[1]": 3, "mu[2]": 2.4, "sigma[2]": 1}
    model = CompetingRisks(TABLE_V, {1: "weibull", 2: "lognormal"})
    data = fl.simulation.partition(model.simulate(20_000, seed=1, **truth), [1, 4, 7, 10, 13], seed=2)
    fit = CompetingRisks(data, model.family).mle()
    for name, value in truth.items():
        assert fit.params[name] == pytest.approx(value, abs=3.5 * fit.se[name])
        assert fit.se[name] < 0.015 * value


@pytest.mark.slow
def test_with_every_cause_masked_the_search_leaves_the_saddle():
    """The maximum is from BFGS, started near the truth."""
    rng = np.random.default_rng(0)
    times = np.minimum(50 * rng.weibull(2, 100), 40 * rng.weibull(10, 100))
    data = fl.LifeData(times, cause="?", covariates={"x": np.arange(100) % 2})
    model = CompetingRisks(data, "weibull", causes=[1, 2])
    with pytest.warns(fl.FitWarning, match="no row tells cause 1 from cause 2"):
        mle, mode = model.mle(), model.map()
        regression = CompetingRisks(data, "weibull", causes=[1, 2], formula="x").mle()
    assert mle.loglik == pytest.approx(-341.703526, rel=1e-8)
    assert mle.loglik - 1 < model.loglik(**mode.params).sum() < mle.loglik < regression.loglik
    # Once a shape is fixed the labels mean something, and there is no warning.
    held = CompetingRisks(
        data, "weibull", causes=[1, 2], fixed={"shape[1]": min(mle.params[f"shape[{k}]"] for k in (1, 2))}
    )
    assert held.mle().loglik == pytest.approx(mle.loglik)
