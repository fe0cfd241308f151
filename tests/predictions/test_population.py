"""A unit that is picked at random from a table's rows, or from all groups."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from helpers.own_models import Frailty
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Model

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"load": RNG.integers(0, 5, 40), "arm": RNG.choice(["a", "b"], 40), "lot": [*"wxyz"] * 10}
)
LIVES = RNG.weibull(2, 40) * np.exp(2 - 0.4 * TABLE["load"].to_numpy())
DATA = fl.LifeData(LIVES, RNG.integers(1, 4, 40), cause=RNG.integers(1, 3, 40), covariates=TABLE)
TABLE = TABLE[::-1]  # another population, and not the data's own rows without their counts
TIMES = np.array([0.01, 1, 4, 15])


@pytest.fixture(scope="module")
def fit():
    return Lifetime(DATA, formula="load + arm").mle()


def laws(fit, table):
    first, load, arm, shape = (fit.params[x] for x in ("Intercept", "load", "arm[T.b]", "shape"))
    return stats.weibull_min(shape, scale=np.exp(first + load * table["load"] + arm * (table["arm"] == "b")))


def test_every_question_is_the_mixture_s(fit):
    law, at = laws(fit, TABLE.assign(arm="b")), {"average_over": TABLE, "covariates": {"arm": "b"}}
    lasting, density = (f(TIMES[:, None]).mean(axis=1) for f in (law.sf, law.pdf))
    assert_allclose(fit.survival(TIMES, **at)["estimate"], lasting, 1e-10)
    assert_allclose(fit.density(TIMES, **at)["estimate"], density, 1e-10)
    assert_allclose(fit.hazard(TIMES, **at)["estimate"], density / lasting, 1e-10)
    assert_allclose(fit.quantile(1 - lasting, **at)["estimate"], TIMES, 1e-8)
    assert_allclose(fit.mean_life(**at)["estimate"], law.mean().mean(), 1e-10)
    assert_allclose(fit.survival(4, given=1, **at)["estimate"], lasting[2] / lasting[1], 1e-10)
    assert_allclose(fit.quantile(1 - lasting[2] / lasting[1], given=1, **at)["estimate"], 4, 1e-8)
    for until in 4, np.inf:
        left = integrate.quad(lambda t: law.sf(t).mean(), 1, until)[0] / lasting[1]
        assert_allclose(fit.mean_life(until=until, given=1, **at)["estimate"], 1 + left, 1e-7)
    assert_allclose(
        fit.hazard(1e5, **at)["estimate"], (law.logsf(1e5) * -fit.params["shape"] / 1e5).min(), 1e-9
    )


def test_a_sample_counts_its_units_and_each_setting_has_its_rows(fit):
    table = fit.survival(TIMES, average_over=DATA, covariates={"arm": ["a", "b"]})
    for arm in "ab":
        expected = np.average(laws(fit, TABLE.assign(arm=arm)).sf(TIMES[:, None]), 1, DATA.count[::-1])
        assert_allclose(table.loc[arm, "estimate"], expected, 1e-10)


def test_a_forecast_s_units_may_each_be_picked_at_random(fit):
    def lasting(t):
        return laws(fit, TABLE).sf(t).mean()

    found = fit.forecast(3, [1, 1], sales={1: 10}, warranty=3.5, average_over=TABLE)["estimate"]
    assert_allclose(found, 2 * (1 - lasting(3.5) / lasting(1)) + 10 * (1 - lasting(2)))
    with pytest.raises(ValueError, match="the units have their own arm"):
        fit.forecast(3, DATA, average_over=TABLE)


def test_a_hazard_that_turns_has_no_good_delta_interval():
    fit = Lifetime(motors := fl.datasets.load("imotor"), formula="temp_c").mle()
    rows = motors.covariates.to_dict("list")
    with pytest.warns(fl.FitWarning, match="without their counts"):
        fit.survival(1, average_over=motors.covariates)
    with pytest.warns(fl.FitWarning, match="far from linear"):
        narrow = fit.hazard(7600, average_over=rows)["lower"].item()
    assert fit.hazard(7600, average_over=rows, interval="profile")["lower"].item() < narrow / 2


def test_a_subject_counts_once_as_it_began(fit):
    rows = {"load": [3, 0, 1], "arm": ["a"] * 3}
    split = fl.LifeData([2, 1, 3], censored=[0, 1, 0], entry=[1, 0, 0], covariates=rows, subject=[7, 7, 8])
    assert_allclose(
        fit.survival(2, average_over=split), fit.survival(2, average_over={"load": [0, 1], "arm": "a"})
    )


@pytest.mark.parametrize("interval", ["log-Wald", "profile"])
def test_a_population_of_one_kind_is_that_kind(fit, interval):
    one = {"load": 2, "arm": "b"}
    for question, x in ("quantile", 0.1), ("hazard", 3):
        ask = getattr(fit, question)
        assert_allclose(
            ask(x, 0.9, interval, average_over=TABLE, covariates=one),
            ask(x, 0.9, interval, covariates=one),
            1e-6,
        )
    plain = Lifetime(LIVES).mle()
    assert plain.survival(2, average_over=TABLE).equals(plain.survival(2))


def test_a_posterior_s_interval_is_of_the_average_and_not_the_average_of_intervals():
    post = Lifetime(DATA, formula="load").sample(seed=1)
    draws = {name: post.idata.posterior[name].values.reshape(-1, 1) for name in post.params}
    scales = np.exp(draws["Intercept"] + draws["load"] * TABLE["load"].to_numpy())
    each = np.exp(-((3 / scales) ** draws["shape"])).mean(axis=1)
    assert_allclose(
        post.survival(3, average_over=TABLE).iloc[0], [each.mean(), *np.quantile(each, [0.025, 0.975])]
    )


def test_causes():
    fit = CompetingRisks(DATA, "exponential", formula="load").mle()
    rates = [1 / fit.mean_life(cause=k, covariates=TABLE)["estimate"].to_numpy() for k in (1, 2)]
    total = sum(rates)
    failed = (rates[1] / total * -np.expm1(-total * np.array([[1], [4]]))).mean(axis=1)
    assert_allclose(fit.cumulative_incidence([1, 4], cause=2, average_over=TABLE)["estimate"], failed, 1e-7)
    later = fit.cumulative_incidence(4, cause=2, given=1, average_over=TABLE)["estimate"]
    assert_allclose(later, np.diff(failed) / np.exp(-total).mean(), 1e-7)
    claims = fit.forecast(3, [1] * 5, cause=2, average_over=TABLE)["estimate"]
    assert_allclose(claims, 5 * later, 1e-7)


def test_a_cured_share_s_quantiles_end():
    late = np.arange(40) % 3 == 0
    data = fl.LifeData(np.where(late, 90, LIVES), censored=late, covariates=DATA.covariates)
    fit = Lifetime(data, formula={"scale": "load", "cured": "arm"}, cure=True).mle()
    ever = 1 - fit.survival(np.inf, covariates=TABLE)["estimate"].mean()
    near, beyond = fit.quantile([ever - 0.03, ever + 1e-4], average_over=TABLE)["estimate"]
    assert_allclose(1 - fit.survival(near, covariates=TABLE)["estimate"].mean(), ever - 0.03, 1e-9)
    assert beyond == np.inf


def test_stresses():
    fit = AcceleratedLife(fl.datasets.load("ifluid"), stress="voltage", law="power").mle()
    mixed = fit.survival(5, average_over={"voltage": [26, 30, 30]})["estimate"]
    assert_allclose(mixed, fit.survival(5, stress=[26, 30, 30])["estimate"].mean())
    assert_allclose(fit.survival(5, average_over=fit.model.data, stress=30), fit.survival(5, stress=30), 1e-6)


def test_a_step_stress_test_and_a_table_with_counts():
    fit = fl.models.StepStress(
        [3, 9, 15, 20, 22, 24, 27], [20.5], stress=[1, 2.5], law="power", use=0.5
    ).mle()
    each = fit.survival(10, stress=[1, 2.5])["estimate"]
    found = fit.survival(10, average_over={"stress": [1, 2.5, 4], "count": [1, 3, 0]})["estimate"]
    assert_allclose(found, np.average(each, weights=[1, 3]))
    with pytest.raises(ValueError, match="no column 'stress'"):
        fit.survival(10, average_over={"step": [1, 2]})


def with_known(model):
    """A posterior whose draws differ only in the fitted groups' effects."""
    names = [model._target.names[i] for i in model._target.free]
    rng = np.random.default_rng(0)
    with pytest.warns(fl.FitWarning, match="effective draws"):
        return model.from_draws({name: rng.uniform(0.2, 0.9, 20) for name in names})


def test_normal_effects_of_crossed_groups_and_slopes_add_to_a_lognormal_s_spread():
    fixed = {"Intercept": 2, "load": -0.4, "sigma": 0.3, "arm_sd": 0.5}
    fixed |= {"lot_sd": 1.2, "lot_load_sd": 0.3, "lot_load_cor": -0.6}
    fit = with_known(Lifetime(DATA, "lognormal", formula="load + (1 + load | lot) + (1 | arm)", fixed=fixed))
    x, at = TABLE["load"].to_numpy(), {"average_over": TABLE, "new_group": True}
    spread = np.sqrt(0.3**2 + 0.5**2 + 1.2**2 + (0.3 * x) ** 2 - 2 * 0.6 * 1.2 * 0.3 * x)
    law = stats.lognorm(spread, scale=np.exp(2 - 0.4 * x))
    failed = law.cdf(TIMES[:, None]).mean(axis=1)
    assert_allclose(1 - fit.survival(TIMES, **at), np.tile(failed, (3, 1)).T, 1e-4)
    assert_allclose(fit.quantile(failed, **at)["estimate"], TIMES, 1e-4)
    assert_allclose(fit.mean_life(**at)["estimate"], law.mean().mean(), 1e-4)
    assert_allclose(fit.survival(15, given=4, **at)["estimate"], (1 - failed[3]) / (1 - failed[2]), 1e-4)


def test_effects_on_two_parameters():
    fixed = {"Intercept": 1, "shape_Intercept": 0.5, "lot_sd": 0.7, "shape_lot_sd": 0.4}
    fit = with_known(Lifetime(DATA, formula={"scale": "(1 | lot)", "shape": "(1 | lot)"}, fixed=fixed))
    z, weights = special.roots_hermitenorm(150)
    with np.errstate(over="ignore"):
        lasting = np.exp(-((4 / np.exp(1 + 0.7 * z[:, None])) ** np.exp(0.5 + 0.4 * z)))
    expected = weights @ lasting @ weights / weights.sum() ** 2
    assert_allclose(fit.survival(4, average_over={}, new_group=True)["estimate"], expected, 1e-4)


@pytest.mark.parametrize("variance", [0.01, 0.8, 3])
def test_a_gamma_frailty_makes_burr_s_law(variance):
    fit = with_known(Frailty(DATA, fixed={"level": 2, "slope": -0.4, "shape": 2, "variance": variance}))
    law = stats.burr12(2, 1 / variance, scale=np.exp(2 - 0.4 * TABLE["load"]) / variance**0.5)
    at, lasting = {"average_over": TABLE, "new_group": True}, law.sf(TIMES[:, None]).mean(axis=1)
    assert_allclose(fit.survival(TIMES, **at)["estimate"], lasting, 1e-4)
    median = optimize.brentq(lambda t: law.sf(t).mean() - 0.5, 0, 100)
    assert_allclose(fit.quantile(0.5, **at)["estimate"], median, 1e-4)
    assert_allclose(fit.mean_life(**at)["estimate"], law.mean().mean() if variance < 2 else np.inf, 1e-4)


class Several(Model):
    """A lot's effects are correlated, and an arm's is bounded."""

    def lifetime(self, x):
        lot, arm = x.group("lot"), x.group("arm")
        pm.modelcontext(None).add_coord("term", ["level", "slope"])
        own = pm.MvNormal("own", [1, 0], [[0.5, -0.12], [-0.12, 0.04]], dims=("lot", "term"))
        share = pm.Beta("share", 2, 3, dims="arm")
        return pm.LogNormal.dist(own[lot, 0] + own[lot, 1] * x["load"] + pt.log(share[arm]), 0.6)


@pytest.mark.slow
def test_several_effects_of_a_user_s_model():
    fit = with_known(Several(DATA))
    spread = np.sqrt(0.6**2 + 0.5 - 2 * 0.12 * 2 + 0.04 * 4)
    expected = stats.beta(2, 3).expect(lambda x: stats.lognorm.sf(1.5, spread, scale=np.e * x))
    assert_allclose(fit.survival(1.5, average_over={"load": 2}, new_group=True)["estimate"], expected, 3e-3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"average_over": TABLE[["load"]]}, ValueError, "average_over has no column 'arm'"),
        ({"average_over": TABLE[:0]}, ValueError, "average_over has no rows"),
        ({"average_over": [1, 2]}, TypeError, "average_over must be a dict or a DataFrame"),
        ({"average_over": TABLE, "covariates": {"lode": 1}}, ValueError, "does not use the covariate 'lode'"),
        ({"average_over": TABLE, "new_group": True}, ValueError, "new_group= is for a model with group="),
        ({"average_over": TABLE.assign(load=np.nan)}, ValueError, "load"),
        ({"averaged_over": TABLE}, TypeError, "did you mean average_over="),
    ],
)
def test_refusals(fit, options, error, message):
    with pytest.raises(error, match=message):
        fit.survival(1, **options)
