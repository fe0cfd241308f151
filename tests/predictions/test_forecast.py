"""Forecasts and prediction intervals, against closed forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress, TypeIICensored
from fuzzylife.predictions.intervals import count_distribution

# ReliaSoft's warranty example: returns, and units still in the field, by months in service.
WARRANTY = fl.LifeData([1, 2, 3, 1, 2, 3], [9, 7, 5, 146, 134, 89], [0, 0, 0, 1, 1, 1])
TEN = np.array([226, 403, 536, 656, 773, 894, 1025, 1177, 1377, 1731])


def test_the_warranty_example():
    fit = Lifetime(WARRANTY).mle()
    table = fit.forecast([0, 1, np.inf])
    assert_allclose(table["estimate"], [0, 28.5923, 369], atol=1e-4)
    assert table.loc[[0, np.inf], ["lower", "upper"]].to_numpy().tolist() == [[0, 0], [369, 369]]
    assert (table.columns.name, table.attrs["in_service"]) == ("95% prediction", 369)
    assert_allclose(fit.forecast(1, fl.LifeData([3], 89))["estimate"], 11.76236, atol=1e-4)
    assert_allclose(fit.forecast(1, WARRANTY), table.loc[[1]])


def test_a_posterior_s_interval_is_that_of_simulated_futures():
    post, rng = Lifetime(WARRANTY).sample(seed=1), np.random.default_rng(0)
    scale, shape = (np.tile(post.idata.posterior[name].values.ravel(), 100) for name in ("scale", "shape"))
    ages = np.array([[1], [2], [3]])
    chances = -np.expm1((ages / scale) ** shape - ((ages + 1) / scale) ** shape)
    counts = rng.binomial([[146], [134], [89]], chances).sum(axis=0)
    assert_allclose(post.forecast(1)["estimate"], counts.mean(), rtol=2e-3)
    expected = np.quantile(counts, [0.5, 0.05, 0.95], method="inverted_cdf")
    assert post.forecast(1, level=0.9, point="median").iloc[0].tolist() == expected.tolist()
    assert post.forecast(1, side="upper").iloc[0, 1:].tolist() == [0, expected[2]]


@pytest.mark.parametrize("units", [20, 1_000_000])
def test_an_exponential_mle_s_interval_is_the_gamma_mixture_of_binomials(units):
    fit = TypeIICensored([3, 7, 12, 20], 10).mle()
    rates = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, 4, scale=1 / 162)
    found = fit.forecast(10, fl.LifeData([5], units), 0.9).iloc[0]
    for count, share in (found["lower"], 0.05), (found["upper"], 0.95):
        before, at = (stats.binom.cdf(k, units, -np.expm1(-10 * rates)).mean() for k in (count - 1, count))
        assert before - 1e-3 < share < at + 1e-3


def test_the_count_s_law_is_near_the_poisson_binomial():
    rng, tails = np.random.default_rng(0), []
    for _ in range(200):
        p, n = (
            rng.beta(0.4, 1, 4).clip(1e-6, 1 - 1e-6),
            np.where(rng.random(4) < 0.5, 1, rng.integers(1, 30, 4)),
        )
        q, counts = 1 - p, np.arange(n.sum() + 1)
        below = count_distribution(n.sum(), np.log([[n @ p, n @ q, n @ (p * p * q), n @ (p * q * q)]]))
        lower, upper = np.searchsorted([below(k)[0] for k in counts], [0.025, 0.975])
        law = stats.poisson_binom(np.repeat(p, n))
        tails += [law.cdf(lower - 1), law.sf(upper)]
    assert np.quantile(tails, 0.98) < 0.025
    assert max(tails) < 0.035  # the limit that the docs give


@pytest.mark.slow
def test_the_mle_s_forecast_covers_with_few_failures():
    rng, covered = np.random.default_rng(1), []
    while len(covered) < 300:
        if ((lives := rng.weibull(2, 300)) < 0.17).sum() >= 2:  # about 9
            found = Lifetime(fl.censoring.type1(lives, 0.17)).mle().forecast(0.2, level=0.9).iloc[0]
            covered.append(found["lower"] <= ((lives > 0.17) & (lives <= 0.37)).sum() <= found["upper"])
    assert 0.86 < np.mean(covered) < 0.96


def test_each_unit_has_its_own_age_and_covariates():
    data = fl.datasets.load("imotor")
    fit = Lifetime(data, formula="temp_c").mle()
    intercept, slope, shape = fit.params.values()

    def expected(ages, temperatures, counts):
        law = stats.weibull_min(shape, scale=np.exp(intercept + slope * np.asarray(temperatures)))
        return np.sum(counts * (1 - law.sf(np.add(ages, 2000)) / law.sf(ages)))

    running = data[data.censored]
    own = expected(running.times.cut(1)[0], running.covariates["temp_c"], running.count)
    assert_allclose(fit.forecast(2000)["estimate"], own)
    fleet = pd.DataFrame({"time": [100, 9000, 100], "count": [5, 7, 1], "temp_c": [180, 160, 180]})
    assert_allclose(fit.forecast(2000, fleet)["estimate"], expected([100, 9000], [180, 160], [6, 7]))
    for temperatures in 170, [170, 150]:
        found = fit.forecast(2000, [0, 500], covariates={"temp_c": temperatures})
        assert_allclose(found["estimate"], expected([0, 500], temperatures, 1))


def test_survivors_stay_on_their_test_and_other_units_are_in_use():
    data = fl.LifeData([4, 9, 11, 12, 14, 15], [1] * 5 + [6], [0] * 5 + [1])
    fit = StepStress(data, [10], stress=[2, 4], use=1).mle()
    late, usual = (fit.mean_life(**at)["estimate"].item() for at in ({"step": 2}, {}))
    assert_allclose(fit.forecast(3)["estimate"], -6 * np.expm1(-3 / late))
    assert_allclose(fit.forecast(3, [0, 50])["estimate"], -2 * np.expm1(-3 / usual))
    hot = AcceleratedLife(
        fl.datasets.load("imotor"), "temp_c", "arrhenius", temperature_unit="C", use=130
    ).mle()
    lasting = hot.survival(3000, given=1000, stress=190)["estimate"].item()
    assert_allclose(
        hot.forecast(2000, fl.LifeData([1000], covariates={"temp_c": [190]}))["estimate"], 1 - lasting
    )


def test_fuzzy_ages_count_from_their_entry(batteries):
    fit = Lifetime(batteries).mle()
    law, ages = (
        SCIPY["weibull"](**fit.params),
        fl.trapezoidal([5, 5, 7, 10], [20, 20, 7, 30], [20, 20, 7, np.inf], [40, 40, 7, np.inf]),
    )

    def chance(weight, *span):
        failing, lasted = (
            integrate.quad(lambda a, f=f: weight(a) * f(a), *span, points=[20])[0]
            for f in (lambda a: law.sf(a) - law.sf(a + 6), law.sf)
        )
        return failing / lasted

    each = [chance(ages[0].membership, since, 40) for since in (5, 15)]
    each += [1 - law.sf(13) / law.sf(7), chance(lambda a: 1, 10, 30)]
    units = fl.LifeData(ages, [1, 2, 3, 4], [1] * 4, entry=[0, 15, 0, 0])
    assert_allclose(fit.forecast(6, units)["estimate"], np.dot([1, 2, 3, 4], each), rtol=1e-6)


@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_by_cause(family):
    fit = CompetingRisks(fl.datasets.load("appliances"), family).mle()
    units, by_cause = fl.LifeData([0, 20, 1e9], [10, 5, 1]), {}
    for cause in 1, 2:
        by_cause[cause] = fit.forecast(30, units, cause=cause)["estimate"].item()
        each = [
            fit.cumulative_incidence(age + 30, cause=cause, given=age)["estimate"].item() for age in (20, 1e9)
        ]
        new = fit.cumulative_incidence(30, cause=cause)["estimate"].item()
        assert by_cause[cause] == pytest.approx(10 * new + 5 * each[0] + each[1])
    assert sum(by_cause.values()) == pytest.approx(fit.forecast(30, units)["estimate"].item())


def test_estimates_with_no_interval():
    model = TypeIICensored(fl.triangular([8, 18], [10, 20], [12, 22]), 5)
    table = (cae := model.cae()).forecast(10)
    assert_allclose(table.iloc[0], [-3 * np.expm1(-10 / cae.params["mean"]), np.nan, np.nan])
    assert table.columns.name == cae.prediction_interval().columns.name == "no interval"
    ends = model.fuzzy_estimate([]).forecast(10).cut(0)
    assert_allclose(ends, -3 * np.expm1(-10 / np.array([50, 40])), rtol=1e-6)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.forecast(-1), "cannot be negative"),
        (lambda fit: fit.forecast(1, covariates={"temp_c": 1}), "stay under their own conditions"),
        (lambda fit: fit.forecast(1, [1, 2]), "give covariates="),
        (lambda fit: fit.forecast(1, [1, 2, 3], covariates={"temp_c": [1, 2]}), "one for each of the 3"),
        (lambda fit: fit.forecast(1, fit.model.data, covariates={"temp_c": 1}), "have their own temp_c"),
        (lambda fit: fit.forecast(1, cause=1), "does not tell causes apart"),
        (lambda fit: fit.forecast(1, interval="wald"), "for parameters only"),
        (
            lambda fit: fit.forecast(1, fl.LifeData([1], right_truncation=[5]), covariates={"temp_c": 1}),
            "forecast",
        ),
        (lambda _: Lifetime(TEN).mle().forecast(1), "no unit in the data is still running"),
        (
            lambda _: Lifetime(fl.LifeData(TEN, unit="h")).mle().forecast(1, fl.LifeData([1], unit="d")),
            "ages are in d",
        ),
        (lambda _: Lifetime(TEN).integrate().prediction_interval(interval="hpd"), "has equal tails"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ask(Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle())


@pytest.mark.parametrize(("family", "link"), [("normal", np.positive), ("lognormal", np.log)])
def test_a_new_unit_s_interval_is_student_s(family, link):
    table, x = Lifetime(TEN, family).mle().prediction_interval(0.9), link(TEN)
    errors = (link(table.iloc[0]) - x.mean()) / (x.std(ddof=1) * np.sqrt(1.1))
    assert_allclose(stats.t.cdf(errors, 9), [0.5, 0.05, 0.95], atol=1.5e-3)


def test_a_new_unit_s_interval_under_a_conjugate_prior_is_lomax_s():
    fit = Lifetime(TEN, "exponential", priors={"mean": "InverseGamma(2, 500)"}).integrate()
    law = stats.lomax(12, scale=TEN.sum() + 500)
    assert_allclose(fit.prediction_interval().iloc[0], law.ppf([0.5, 0.025, 0.975]), rtol=2e-3)
    assert_allclose(
        fit.prediction_interval(0.9, side="lower", given=70).iloc[0, 1:], [70 + law.ppf(0.1), np.inf], 1e-3
    )


def test_a_new_unit_may_never_fail():
    model = Lifetime(fl.LifeData([1, 2, 2.5, 3, 4, 30], [1] * 5 + [4], [0] * 5 + [1]), cure=True)
    lower, upper = model.mle().prediction_interval().iloc[0, 1:]
    assert (0 < lower < 1.2, upper) == (True, np.inf)
