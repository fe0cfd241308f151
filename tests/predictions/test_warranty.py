"""Forecasts with a warranty and with sales to come, against closed forms, SciPy and simulation."""

import numpy as np
import pandas as pd
import pytest
from model_cases import Case, cases, random_sample
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress, TypeIICensored

RETURNS = fl.LifeData([1, 2, 3, 1, 2, 3], [9, 7, 5, 146, 134, 89], [0, 0, 0, 1, 1, 1])
AGES, RUNNING, SALES = np.array([1, 2, 3]), np.array([146, 134, 89]), {0: 40, 1: 500, 2.5: 650}
TEN = np.array([226, 403, 536, 656, 773, 894, 1025, 1177, 1377, 1731])


def chances(law, ages, spans, warranty):
    ages = np.asarray(ages, float)
    stops = np.maximum(np.minimum(ages + np.maximum(spans, 0), warranty), ages)
    return -np.expm1(law.logsf(stops) - law.logsf(ages))


def returns(law, horizon, warranty):
    """Each cohort's count and chance: the survivors, and then the sales."""
    spans = horizon - np.array([0, 0, 0, *SALES])
    return np.array([*RUNNING, *SALES.values()]), chances(law, [*AGES, 0, 0, 0], spans, warranty)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "normal"])
@pytest.mark.parametrize("warranty", [0.5, 2, 2.7, 6, np.inf])
def test_the_expected_number_is_scipy_s(family, warranty):
    fit, horizons = Lifetime(RETURNS, family).mle(), [0, 0.5, 1, 3, np.inf]
    law = SCIPY[family](**fit.params)
    table = fit.forecast(horizons, warranty=warranty, sales=SALES, interval="log-wald")
    assert_allclose(table["estimate"], [np.dot(*returns(law, each, warranty)) for each in horizons], 1e-9)


def test_the_table_says_what_was_counted():
    fit = Lifetime(RETURNS).mle()
    table = fit.forecast([1, 2, 3], warranty=3, sales=pd.Series(SALES), side="lower", interval="log-wald")
    facts = {"in_service": 369, "warranty": 3, "under_warranty": 280, "sales": SALES}
    assert facts.items() <= table.attrs.items()
    assert table["upper"].tolist() == [320, 820, 1470]  # those at risk
    assert not {"warranty", "sales"} & fit.forecast(0, warranty=np.inf, sales={}).attrs.keys()


def test_a_posterior_s_interval_is_that_of_simulated_futures():
    post, rng = Lifetime(RETURNS).sample(seed=1), np.random.default_rng(0)
    scale, shape = (post.idata.posterior[name].values.reshape(-1, 1) for name in ("scale", "shape"))
    counts, p = returns(stats.weibull_min(shape, scale=scale), 3, 2.5)
    futures = rng.binomial(counts, np.tile(p, (100, 1))).sum(axis=1)
    found = post.forecast(3, level=0.9, warranty=2.5, sales=SALES).iloc[0]
    assert found["estimate"] == pytest.approx((p @ counts).mean())
    assert found.tolist()[1:] == np.quantile(futures, [0.05, 0.95], method="inverted_cdf").tolist()


@pytest.mark.slow
def test_the_mle_s_interval_covers():
    rng, misses = np.random.default_rng(2), []
    sales, delays = {0.05: 200, 0.2: 200}, np.repeat([0.05, 0.2], 200)
    while len(misses) < 120:
        ages, lives, new = np.repeat([0.1, 0.2, 0.3], 100), rng.weibull(2, 300), rng.weibull(2, 400)
        if (lives < ages).sum() >= 2:  # about 14
            fit = Lifetime(fl.LifeData(np.minimum(lives, ages), censored=lives > ages)).mle()
            _, lower, upper = fit.forecast(0.35, level=0.8, warranty=0.25, sales=sales).iloc[0]
            count = ((lives > ages) & (lives < 0.25)).sum() + (new < np.minimum(0.35 - delays, 0.25)).sum()
            misses.append([count < lower, count > upper])
    assert_allclose(np.mean(misses, axis=0), 0.09, atol=0.06)


def fits():
    model = Lifetime(RETURNS, fixed={"shape": 2})
    yield from (model.mle(), model.map(), model.integrate(), model.weibayes())
    yield model.bootstrap(200, seed=1)
    yield fl.known("weibull", scale=8, shape=2)


def test_every_kind_of_fit():
    for fit in fits():
        # Units past the warranty change nothing, and a warranty that none outlives is a horizon.
        units, horizons = fl.LifeData([0, 4, 9], [300, 50, 70]), [1, 2, 5]
        plain = fit.forecast([1, 2, 4], fl.LifeData([0], 300))
        assert_allclose(fit.forecast(horizons, units, warranty=4), plain, 1e-9)
        assert_allclose(fit.forecast(np.add(horizons, 3), [], warranty=4, sales={3: 300}), plain, 1e-9)
        for side in None, "lower", "upper":  # and with no unit at risk, none fails
            assert not fit.forecast([1, np.inf], units[1:], side=side, warranty=4).to_numpy().any()
            assert not fit.forecast([0, 3], [], side=side, sales={1: 0, 3: 300}).to_numpy().any()


def test_with_no_failure_there_is_an_upper_bound():
    fit = Lifetime(fl.LifeData([10], 30, [1]), fixed={"shape": 2}).weibayes()
    found = fit.forecast(9, [], 0.9, side="upper", warranty=5, sales={1: 1000})["upper"].item()
    rates = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000, scale=1 / 3000)
    before, at = (stats.binom.cdf(k, 1000, -np.expm1(-25 * rates)).mean() for k in (found - 1, found))
    assert before < 0.9 <= at


def test_a_fuzzy_estimate():
    estimate = TypeIICensored(fl.triangular([8, 18], [10, 20], [12, 22]), 5).fuzzy_estimate([])
    ends = estimate.forecast([1, 4, 90], [], warranty=30, sales={2: 100}).cut(0)
    assert_allclose(ends, -100 * np.expm1(-np.outer([1 / 50, 1 / 40], [0, 2, 30])), rtol=1e-6)
    assert_allclose(estimate.forecast(5, warranty=3).cut(0), 0)
    law = fl.known("exponential", mean=fl.triangular(40, 45, 50))
    assert_allclose(law.forecast([1, 4, 90], [], warranty=30, sales={2: 100}).cut(0), ends, rtol=1e-6)


@pytest.mark.parametrize("cause", [None, 1])
@pytest.mark.parametrize("warranty", [5.001, 12, 22, 39])
def test_a_fuzzy_age_may_straddle_the_warranty_s_end(warranty, cause):
    fit = CompetingRisks(fl.datasets.load("appliances"), "exponential").mle()
    rates = 1 / np.array([*fit.params.values()])
    law, share = stats.expon(scale=1 / rates.sum()), 1 if cause is None else rates[0] / rates.sum()

    def chance(weight, first, last, horizon):
        def lasting(age):
            return weight(age) * np.exp(-age * rates.sum())

        def failing(age):
            return lasting(age) * -np.expm1(-rates.sum() * np.clip(warranty - age, 0, horizon))

        kinks = np.clip([20, warranty - horizon, warranty], first, last)
        return np.divide(*(integrate.quad(f, first, last, points=kinks)[0] for f in (failing, lasting)))

    ages = fl.trapezoidal([5, 5, 7, 10], [20, 20, 7, 30], [20, 20, 7, np.inf], [40, 40, 7, np.inf])
    units = fl.LifeData(ages, [1, 2, 3, 4], [1] * 4, entry=[0, 15, 0, 0])
    found = fit.forecast([2, 6], units, interval="log-wald", warranty=warranty, cause=cause)
    for horizon in 2, 6:
        each = [chance(ages[0].membership, since, 40, horizon) for since in (5, 15)]
        each += [chances(law, 7, horizon, warranty), chance(lambda _: 1, 10, 30, horizon)]
        assert found.loc[horizon, "estimate"] == pytest.approx(share * np.dot([1, 2, 3, 4], each), rel=1e-6)


def test_sales_are_under_the_call_s_conditions_and_survivors_under_their_own():
    data = fl.datasets.load("imotor")
    fit = Lifetime(data, formula="temp_c").mle()
    intercept, slope, shape = fit.params.values()

    def expected(ages, temperatures, counts, spans=2000):
        law = stats.weibull_min(shape, scale=np.exp(intercept + slope * np.asarray(temperatures)))
        return np.sum(counts * chances(law, ages, spans, 6000))

    def found(units, temperatures):
        asked = {"warranty": 6000, "sales": {900: 30, 100: 20}, "covariates": {"temp_c": temperatures}}
        return fit.forecast(2000, units, interval="log-wald", **asked)["estimate"].item()

    running = data[data.censored]
    own = expected(running.times.cut(1)[0], running.covariates["temp_c"], running.count)
    for temperatures in 190, [170, 200]:
        sold = expected([0, 0], temperatures, [30, 20], np.array([1100, 1900]))
        assert [found(units, temperatures) for units in (None, data, [])] == pytest.approx(
            [own + sold, own + sold, sold]
        )
    assert found([5000], 190) == pytest.approx(found([], 190) + expected([5000], 190, 1))


def test_sales_may_be_picked_from_a_population():
    fit = Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle()
    asked = {"warranty": 6000, "sales": {100: 20}, "interval": "log-wald"}
    each = [fit.forecast(2000, covariates={"temp_c": x}, **asked)["estimate"].item() for x in (170, 200)]
    mixed = fit.forecast(2000, average_over={"temp_c": [170, 200]}, **asked)
    assert mixed["estimate"].item() == pytest.approx(np.mean(each))


def test_sales_are_at_the_use_stress():
    data = fl.LifeData([4, 9, 11, 12, 14, 15], [1] * 5 + [6], [0] * 5 + [1])
    fit = StepStress(data, [10], stress=[2, 4], use=1).mle()
    late, usual = (fit.mean_life(**at)["estimate"].item() for at in ({"step": 2}, {}))
    for at, mean in ({}, usual), ({"step": 2}, late):
        found = fit.forecast(3, warranty=17, sales={1: 50}, interval="log-wald", **at)["estimate"]
        assert_allclose(found, -6 * np.expm1(-2 / late) - 50 * np.expm1(-2 / mean))
    hot = AcceleratedLife(
        fl.datasets.load("imotor"), "temp_c", "arrhenius", temperature_unit="C", use=130
    ).mle()
    sold = hot.forecast(3e4, sales={1e4: 9})["estimate"] - hot.forecast(3e4)["estimate"]
    assert_allclose(sold, 9 * (1 - hot.survival(2e4)["estimate"].item()))


def test_a_cured_share_never_claims():
    fit = Lifetime(fl.LifeData([1, 2, 2.5, 3, 4, 30], [1] * 5 + [4], [0] * 5 + [1]), cure=True).mle()
    found = fit.forecast(np.inf, [], sales={5: 100}, interval="log-wald")["estimate"].item()
    assert found == pytest.approx(100 * (1 - fit.params["cured"]))


@pytest.mark.parametrize("vague", [0, 0.3])
def test_causes_under_each_unit_s_own_covariates(vague):
    fit = CompetingRisks(random_sample(0), "weibull", formula="load").mle()
    ages, loads = np.array([0.2, 0.2, 0.6, 0.9, 0.9]), np.array([1, 2, 3, 1.5, 1])
    ages = fl.triangular((1 - vague) * ages, ages, (1 + vague) * ages)
    units, asked = fl.LifeData(ages, covariates={"load": loads}), {"warranty": 1, "interval": "log-wald"}
    found = [fit.forecast([0.3, 2], units, cause=cause, **asked)["estimate"] for cause in (1, 2, None)]
    assert_allclose(found[0] + found[1], found[2], 1e-6)
    singly = [fit.forecast([0.3, 2], units[[k]], cause=1, **asked)["estimate"] for k in range(5)]
    assert_allclose(found[0], sum(singly), 1e-6)


def some_cases():
    for each in cases():
        (_, family, option, label), *_ = each.values
        if family in ("weibull", "spline") and option not in ("limits", "likelihood"):
            yield pytest.param(each.values[0], id=label, marks=pytest.mark.slow)


@pytest.mark.filterwarnings("ignore:the default prior")
@pytest.mark.parametrize("case", list(some_cases()))
def test_every_model_agrees_with_its_own_curves(case):
    case = Case(*case[:3], random_sample(0))
    fit, at = case.model().map(), case.conditions()
    has_causes = fit.model._likelihood.causes or fit.model._likelihood.components
    for cause in [None, 1] if has_causes else [None]:

        def failed(t, cause=cause, **given):
            if cause is None:
                return 1 - fit.survival(t, **at, **given)["estimate"].item()
            return fit.cumulative_incidence(t, cause=cause, **at, **given)["estimate"].item()

        asked = {"warranty": 0.9, "cause": cause, "interval": "laplace"}
        sold = fit.forecast(1.2, [], sales={0.1: 7, 0.7: 5}, **asked, **at)["estimate"].item()
        assert sold == pytest.approx(7 * failed(0.9) + 5 * failed(0.5))
        old = fit.forecast(1.2, [0.4, 1], **asked, **at)["estimate"].item()
        assert old == pytest.approx(failed(0.9, given=0.4))
        both = fit.forecast(1.2, sales={0.1: 7, 0.7: 5}, **asked, **at)["estimate"].item()
        assert both == pytest.approx(sold + fit.forecast(1.2, **asked)["estimate"].item())


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"warranty": 0}, "warranty is the age"),
        ({"warranty": np.nan}, "one number above 0"),
        ({"warranty": [12, 24]}, "one number above 0"),
        ({"warranty": "24"}, "one number above 0"),
        ({"warranty": pd.Timedelta(days=3)}, "in the data's unit"),
        ({"sales": [500, 650]}, "not be a list"),
        ({"sales": {-1: 5}}, "already in service as units="),
        ({"sales": {np.inf: 5}}, "a sale's time"),
        ({"sales": {pd.Timestamp("2024-01-01"): 5}}, "a sale's time"),
        ({"sales": {1: 2.5}}, "at 1 must be a whole number"),
        ({"sales": {1: -2}}, "at 1 must be a whole number"),
        ({"sales": {1: np.nan}}, "at 1 must be a whole number"),
        ({"sales": {1: 1e30}}, "too many units"),
        ({"sales": {1: 5}}, "to be sold, the life depends on the covariates"),
        ({"sales": {1: 5}, "covariates": {"temp_c": [1, 2]}}, "each of the 1 times of sale"),
        ({"units": [1, 2], "sales": {1: 5, 2: 5}, "covariates": {"temp_c": [1, 2]}}, "both for units="),
        ({"units": []}, "units= is empty.*sales="),
        ({"units": [], "sales": {1: 0}, "covariates": {"temp_c": 1}, "cause": 1}, "causes apart"),
    ],
)
def test_bad_input(asked, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle().forecast(1, **asked)


def test_sales_need_no_survivors():
    fit = Lifetime(TEN, "exponential").mle()
    assert_allclose(fit.forecast(300, sales={100: 40})["estimate"], -40 * np.expm1(-200 / TEN.mean()))


def test_the_advice_on_episodes_suits_a_repaired_unit():
    rows = {"times": [3, 5, 9, 4], "censored": [0, 1, 1, 0], "entry": [0, 3, 5, 0]}
    with pytest.warns(fl.FitWarning, match="a new label after each failure"):
        Lifetime(fl.LifeData(**rows), "exponential").mle().forecast(1)
    fit = Lifetime(fl.LifeData(**rows, subject=["a1", "a2", "a2", "b"]), "exponential").mle()
    assert fit.forecast(1).attrs["in_service"] == 1
