"""A formula for any parameter, and predictions for a new group."""

import json

import numpy as np
import pytest
from by_scipy import Blend, assert_gradient, logliks
from commands import run
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.models import CompetingRisks, Lifetime

DATA = random_sample(9)[:33]
LOAD, IS_B = DATA.covariates["load"].to_numpy(), (DATA.covariates["lot"] == "b").to_numpy()


def test_the_scale_the_shape_and_the_cured_share_at_once():
    model = Lifetime(DATA, cure=True, formula={"cured": "load", "scale": "load", "shape": "lot"})
    params = {
        "Intercept": 0.3,
        "load": -0.2,
        "shape_Intercept": 0.5,
        "shape_lot[T.b]": 0.4,
        "cured_Intercept": -2,
        "cured_load": 0.6,
    }

    def law(i):
        weibull = SCIPY["weibull"](np.exp(0.3 - 0.2 * LOAD[i]), np.exp(0.5 + 0.4 * IS_B[i]))
        return Blend([special.expit(2 - 0.6 * LOAD[i])], [weibull])

    assert list(model.priors) == list(params)
    assert_allclose(model.loglik(**params), logliks(law, DATA), rtol=1e-8, atol=1e-8)
    assert_gradient(model, params)


@pytest.mark.parametrize(
    ("family", "name", "others", "link"),
    [
        ("gengamma", "q", {"mu": 0, "sigma": 0.6}, lambda eta: eta),
        ("gamma", "shape", {"rate": 2}, np.exp),
        ("weibull3", "location", {"scale": 1.3, "shape": 2}, lambda eta: eta),
        ("haupt_schabe", "beta", {"t0": 9}, lambda eta: np.exp(eta) - 0.5),
    ],
)
def test_each_kind_of_parameter_has_its_link(family, name, others, link):
    model = Lifetime(DATA, family, formula={name: "0 + load"})
    expected = [
        Lifetime(DATA, family).loglik(**others, **{name: link(-0.1 * x)})[i] for i, x in enumerate(LOAD)
    ]
    assert_allclose(model.loglik(**others, **{f"{name}_load": -0.1}), expected, rtol=1e-8, atol=1e-8)
    assert_gradient(model, {**others, f"{name}_load": -0.1})


def test_a_scale_and_a_shape_for_each_lot_are_separate_fits(tmp_path):
    data = random_sample(9)
    fit = Lifetime(data, formula={"scale": "lot", "shape": "lot"}).mle()
    fit.save(tmp_path / "fit.nc")
    for lot in "ab":
        alone = Lifetime(data[(data.covariates["lot"] == lot).to_numpy()]).mle()
        for each in fit, fl.load(tmp_path / "fit.nc"):
            assert_allclose(each.quantile(0.1, covariates={"lot": lot}), alone.quantile(0.1), rtol=1e-5)
    assert Lifetime(data, formula={"scale": "lot"}).mle().params == Lifetime(data, formula="lot").mle().params


def test_each_cause_has_its_own_coefficients():
    model = CompetingRisks(DATA, {1: "weibull", 2: "lognormal"}, formula={"shape": "lot", "mu": "load"})
    params = {
        "scale": 1.5,
        "shape_Intercept": 0.5,
        "shape_lot[T.b]": 0.4,
        "Intercept": 0.7,
        "load": -0.2,
        "sigma": 0.6,
    }
    plain = CompetingRisks(DATA, {1: "weibull", 2: "lognormal"})
    expected = [
        plain.loglik(scale=1.5, shape=np.exp(0.5 + 0.4 * b), mu=0.7 - 0.2 * x, sigma=0.6)[i]
        for i, (x, b) in enumerate(zip(LOAD, IS_B, strict=True))
    ]
    assert_allclose(model.loglik(**params), expected, rtol=1e-8, atol=1e-8)
    assert_gradient(model, params)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ({"sigma": "load"}, "names 'sigma', but the parameters are scale, shape"),
        ({"cured": "load"}, "names 'cured'"),
        ({}, "at least one"),
        ({"shape": "load + I(2 * load)"}, "shape_I.*collinear"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(ValueError, match=message):
        Lifetime(DATA, formula=formula)


def test_a_level_with_no_failure_leaves_its_shape_unbounded():
    data = fl.LifeData([1, 2, 3, 4, 2], censored=[0, 0, 0, 0, 1], covariates={"lot": list("aaaab")})
    with pytest.raises(fl.NoEstimateError, match="no unit with lot = 'b' has failed"):
        Lifetime(data, formula={"shape": "lot"}).mle()


@pytest.mark.slow
def test_a_new_group_adds_the_variation_between_groups():
    rng, batch, x = np.random.default_rng(0), np.arange(240) % 8, np.arange(240) // 120
    t = np.exp(2 + rng.normal(0, 0.6, 8)[batch] + 0.3 * np.exp(0.5 * x) * rng.normal(size=240))
    data = fl.LifeData(t, covariates={"batch": batch, "x": x})
    fit = Lifetime(data, "lognormal", formula={"sigma": "x"}, group="batch").sample(seed=0)
    assert abs(fit.params["sigma_x"] - 0.5) < 2.5 * fit.se["sigma_x"]
    centre, spread = (fit.idata.posterior[name].to_numpy().ravel() for name in ("Intercept", "batch_sd"))
    typical, new = (fit.quantile(0.5, covariates={"x": 0}, new_group=flag).iloc[0] for flag in (False, True))
    for end, share in ("lower", 0.025), ("upper", 0.975):
        assert stats.norm.cdf(np.log(new[end]), centre, spread).mean() == pytest.approx(share, abs=0.006)
        assert np.mean(centre < np.log(typical[end])) == pytest.approx(share, abs=0.001)
    with pytest.raises(ValueError, match="a new group has no level"):
        fit.quantile(0.5, covariates={"x": 0, "batch": 1}, new_group=True)


def test_a_new_group_needs_groups():
    with pytest.raises(ValueError, match="for a model with group="):
        Lifetime([1, 2, 4]).mle().mean_life(new_group=True)


def test_the_command():
    t, lot = np.random.default_rng(0).weibull(2, 30), np.arange(30) % 2
    rows = "time,lot\n" + "\n".join(f"{x},{k}" for x, k in zip(t, lot, strict=True))
    options = "--formula", "shape=C(lot)", "--formula", "scale = lot", "--method", "mle", "--json"
    found = json.loads(run("fit", "-", *options, stdin=rows).stdout)["mle"]["params"]
    data = changed(fl.LifeData(t), covariates={"lot": lot})
    assert found == pytest.approx(Lifetime(data, formula={"shape": "C(lot)", "scale": "lot"}).mle().params)
