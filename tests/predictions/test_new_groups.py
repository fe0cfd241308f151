"""A new group, of whose units something is known."""

import numpy as np
import pymc as pm
import pytest
from helpers.own_models import Frailty
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime, Model

DATA = fl.LifeData([1, 2, 3, 4], cause=[1, 2, 1, 2], covariates={"lot": list("aabb"), "load": [1, 2, 3, 4]})
U = np.linspace(-8, 8, 4001)  # a lot's effect
PRIOR = stats.norm.pdf(U)


def with_known(model):
    """A posterior whose draws differ only in the fitted lots' effects."""
    rng, names = np.random.default_rng(0), [model._target.names[i] for i in model._target.free]
    return model.from_draws({name: rng.uniform(5, 6, 2000) for name in names})


def lasting(t):
    return np.exp(-((np.divide.outer(t, np.exp(3 + U))) ** 2))


@pytest.fixture(scope="module")
def fit():
    return with_known(Lifetime(DATA, group="lot", fixed={"Intercept": 3, "shape": 2, "lot_sd": 1}))


def test_survival_given_an_age_is_the_population_s_ratio(fit):
    found = fit.survival([250, 300], given=[100, 200], new_group=True)["estimate"]
    expected = [lasting(t) @ PRIOR / (lasting(a) @ PRIOR) for a in (100, 200) for t in (250, 300)]
    assert_allclose(found, expected, atol=0.015)
    assert found.equals(fit.survival([250, 300], given=[100, 200], new_group=True)["estimate"])


def test_a_late_time_leaves_the_other_estimates_the_population_s(fit):
    assert_allclose(
        fit.survival([30, 600], new_group=True)["estimate"],
        lasting([30, 600]) @ PRIOR / PRIOR.sum(),
        atol=0.015,
    )


def test_an_age_that_few_groups_could_reach_at_all():
    model = Lifetime(DATA, "haupt_schabe", group="lot", fixed={"Intercept": 5, "beta": 1, "lot_sd": 0.5})
    shares = np.divide.outer([5500, 5000], np.exp(5 + U / 2)).clip(max=1)
    late, early = (2 - np.sqrt(1 + 3 * shares)) @ PRIOR
    assert with_known(model).survival(5500, given=5000, new_group=True)["estimate"].item() == pytest.approx(
        late / early, abs=0.015
    )


def test_effects_that_are_centred_on_their_mean_are_refused():
    def lifetime(self, x):
        lot, z = x.group("lot"), pm.Normal("z", dims="lot")
        return pm.LogNormal.dist((z - z.mean())[lot], 1)

    fit = with_known(type("Own", (Model,), {"lifetime": lifetime})(DATA))
    for question in lambda: fit.survival(1, new_group=True), lambda: fit.loo(by="lot"):
        with pytest.raises(ValueError, match="depends on their effects too"):
            question()


def test_a_fuzzy_age(fit):
    ages = np.linspace(10, 60, 501)
    weights = np.interp(ages, [10, 40, 60], [0, 1, 0])
    expected = weights.sum() * lasting(72) @ PRIOR / (weights @ lasting(ages) @ PRIOR)
    found = fit.survival(72, given=fl.triangular(10, 40, 60), new_group=True)
    assert found["estimate"].item() == pytest.approx(expected, abs=0.015)


def test_a_prediction_interval(fit):
    found = fit.prediction_interval(0.8, given=48, new_group=True).iloc[0].to_numpy()
    assert_allclose(lasting(found) @ PRIOR / (lasting(48) @ PRIOR), [0.5, 0.9, 0.1], atol=0.015)


@pytest.mark.parametrize(("running", "failed"), [(1, 0), (1000, 0), (200, 300)])
def test_a_forecast_learns_from_all_the_units_of_the_new_group(fit, running, failed):
    units = fl.LifeData([20, 15], [running, max(failed, 1)], censored=[1, 0])[: 1 + bool(failed)]
    with np.errstate(divide="ignore"):
        logs = running * np.log(lasting(20)) + failed * (-2 * U - (15 / np.exp(3 + U)) ** 2)
    weights, chance = PRIOR * np.exp(logs - logs.max()), -np.expm1((400 - 900) / np.exp(3 + U) ** 2)
    found = fit.forecast(10, units, new_group=True).iloc[0]
    assert found["estimate"] == pytest.approx(running * np.average(chance, weights=weights), rel=0.06)
    below = [np.average(stats.binom.cdf(k, running, chance), weights=weights) for k in range(running + 1)]
    assert_allclose(found[["lower", "upper"]], np.searchsorted(below, [0.025, 0.975]), atol=1)


def test_sales_are_of_the_same_new_group_as_the_units(fit):
    chance, weights = 1 - lasting(8), PRIOR * lasting(20) ** 1000
    asked = {"warranty": 15, "sales": {2: 5000}, "new_group": True}
    found = fit.forecast(10, fl.LifeData([20], 1000), **asked)["estimate"].item()  # all past the warranty
    assert found == pytest.approx(5000 * np.average(chance, weights=weights), rel=0.06)
    alone, beside = (fit.forecast(10, units, **asked)["estimate"].item() for units in ([], DATA[:1]))
    assert alone == pytest.approx(5000 * np.average(chance, weights=PRIOR), rel=0.06)
    of_lot = fit.forecast(10, DATA[:1], warranty=15)["estimate"].item()
    assert beside == pytest.approx(alone + of_lot)


def test_causes():
    known = {"Intercept": 3, "shape": 2, "lot_sd": 1}
    fit = with_known(CompetingRisks(DATA, "weibull", formula="(1 | lot)", fixed=known))
    ratio = lasting(45) @ PRIOR / (lasting(30) @ PRIOR)
    assert fit.survival(45, given=30, new_group=True)["estimate"].item() == pytest.approx(ratio**2, abs=0.015)
    found = fit.cumulative_incidence(45, cause=1, given=30, new_group=True)["estimate"].item()
    assert found == pytest.approx((1 - ratio**2) / 2, abs=0.015)


def test_a_gamma_frailty_of_one_s_own():
    """It integrates out to Burr's law."""
    fit = with_known(Frailty(DATA, fixed={"shape": 2, "variance": 2, "level": 0, "slope": 0}))
    found = fit.survival([4, 9], given=3, covariates={"load": 1}, new_group=True)["estimate"]
    assert_allclose(found, np.sqrt(19 / (1 + 2 * np.array([16, 81]))), atol=0.015)
