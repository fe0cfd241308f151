"""Sampling from `build()`: a model of one's own, an overridden `build`, and `pm.sample` itself."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from own_models import Frailty

import fuzzylife as fl
from fuzzylife.models import Lifetime

IMOTOR = fl.datasets.load("imotor")


class Heat(fl.models.Model):
    """Its covariate is far from 0, and its priors' centre far from the data."""

    def lifetime(self, x):
        level, slope = pm.Normal("level", 0, 20), pm.Normal("slope", 0, 1)
        return pm.Weibull.dist(pm.Gamma("shape", 2, 1), pt.exp(level + slope * x["temp_c"]))


class Pinned(Lifetime):
    def build(self, by="row"):
        with super().build(by) as model:
            pm.Potential("pin", -1e4 * (model["shape"] - pm.Normal("aim", 5, 0.001)) ** 2)
        return model


@pytest.mark.slow
def test_a_user_s_regression_has_lifetime_s_posterior():
    priors = {"Intercept": "Normal(0, 20)", "temp_c": "Normal(0, 1)", "shape": "Gamma(2, 1)"}
    usual = Lifetime(IMOTOR, formula="temp_c", priors=priors).sample(4000, seed=1, progress=False).summary()
    own = Heat(IMOTOR).sample(4000, seed=1, progress=False).summary()
    columns = ["estimate", "se", "lower", "upper"]
    assert (
        np.abs((own[columns].to_numpy() - usual[columns].to_numpy()) / usual[["se"]].to_numpy()).max() < 0.15
    )


@pytest.mark.slow
def test_an_overridden_build_is_what_is_sampled(tmp_path):
    model = Pinned(fl.datasets.load("batteries"))
    model.sample(seed=1, progress=False).save(tmp_path / "fit.nc")
    fit = fl.load(tmp_path / "fit.nc", models=[Pinned])
    assert fit.params["shape"] == pytest.approx(5, abs=0.01)
    assert fit.idata["posterior"]["aim"].mean() == pytest.approx(5, abs=0.01)
    with pytest.warns(fl.FitWarning, match=r"only sample\(\) follows Pinned.build"):
        model.map()


def lots():
    rng, lot = np.random.default_rng(0), np.repeat(np.arange(12), 8)
    load = rng.uniform(150, 220, len(lot))
    lives = np.exp(8 - 0.01 * load) * rng.gamma(2, 0.5, 12)[lot] ** -0.5 * rng.weibull(2, len(lot))
    return fl.LifeData(fl.triangular(0.9 * lives, lives, 1.1 * lives), covariates={"lot": lot, "load": load})


class Lots(fl.models.Model):
    def lifetime(self, x):
        lot, level = x.group("lot"), pm.Normal("level", 0, 20) + pm.Normal("slope", 0, 1e4) / x["load"]
        effects = pm.Normal("effect", 0, pm.HalfNormal("sd", 1), dims="lot")
        return pm.Weibull.dist(pm.Gamma("shape", 2, 0.3), pt.exp(level + effects[lot]))


def test_the_vaguest_priors_give_way_for_a_start():
    start = dict(zip((target := Lots(lots())._target).names, target.landscape.starts({})[0], strict=True))
    assert start["sd"] == pytest.approx(1)
    assert 1 < start["shape"] < 7
    assert max(abs(start[f"effect[{k}]"]) for k in range(12)) < 1
    assert 5 < start["level"] + start["slope"] / 185 < 7.5


@pytest.mark.slow
def test_groups_are_sampled_from_priors_that_lie_far_from_the_data():
    fit = Lots(lots()).sample(seed=1, progress=False)
    lower, upper = fit.summary().loc["shape", ["lower", "upper"]]
    assert lower < 2 < upper < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [lambda: Lifetime(IMOTOR, formula="temp_c"), lambda: Frailty(lots())], ids=["imotor", "frailty"]
)
def test_pymc_s_own_sampler_loses_no_chain(make):
    with make().build():
        idata = pm.sample(
            150,
            tune=600,
            chains=4,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    shape = idata["posterior"]["shape"]
    assert np.ptp(shape.mean("draw").values) < 1.5 * shape.std("draw").min()


def test_a_hopeless_term_is_impossible_only_in_a_graph():
    data = fl.LifeData([1, 2000], count=[10**7, 1], censored=[True, False])
    with pm.Model() as model:
        fl.Fuzzy("t", pm.Weibull.dist(2, 1), observed=data)
    assert_allclose(model.compile_logp(sum=False, mode="FAST_COMPILE")({})[0], [-1e7, -np.inf])
    assert_allclose(Lifetime(data).loglik(scale=1, shape=2), [-1e7, np.log(4000) - 4e6])


def test_initvals_and_max_treedepth():
    model = Lifetime(fl.datasets.load("batteries"))
    with pytest.warns(fl.FitWarning, match="not reliable"):
        fit = model.sample(
            4, tune=10, initvals={"scale": 1e6}, max_treedepth=1, target_accept=0.999, seed=1, progress=False
        )
    assert fit.idata["posterior"]["scale"].min() > 1000
    assert fit.idata["sample_stats"]["tree_depth"].max() == 1
    with pytest.raises(ValueError, match="initvals names 'scal'"):
        model.sample(initvals={"scal": 1})
    with pytest.raises(ValueError, match="the posterior is zero at the initvals"):
        Lifetime(model.data, priors={"shape": "Uniform(1, 2)"}).sample(initvals={"shape": 3})
    for theirs, ours in ("random_seed", "seed"), ("progressbar", "progress"):
        with pytest.raises(TypeError, match=f"did you mean {ours}="):
            model.sample(**{theirs: 1})
