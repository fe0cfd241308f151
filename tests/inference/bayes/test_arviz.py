"""What ArviZ's own functions make of `idata`."""

import numpy as np
import pymc as pm
import pytest
from model_cases import BUILT_IN, Case, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az, group
from fuzzylife.models import CompetingRisks, Lifetime

IS_NEW = not az.__version__.startswith("0.")
new_only = pytest.mark.skipif(not IS_NEW, reason="ArviZ 0 does not have it")


@pytest.fixture(scope="module")
def fans():
    return Lifetime(fl.datasets.load("genfan")).sample(seed=1)


def loo_pit(idata):
    return np.asarray(az.loo_pit(idata)["lifetime"] if IS_NEW else az.loo_pit(idata, y="lifetime"))


def test_every_group_is_by_unit(fans):
    idata, data = fans.predictive(), fans.model.data
    for name in (
        "observed_data",
        "constant_data",
        "log_likelihood",
        "posterior_predictive",
        "prior_predictive",
    ):
        assert idata[name]["lifetime"].sizes["unit"] == 70
    assert_allclose(idata["constant_data"]["lifetime"], np.repeat(~data.censored, data.count))
    assert "posterior_predictive" not in fans.idata
    assert fans.predictive()["posterior_predictive"]["lifetime"].equals(
        idata["posterior_predictive"]["lifetime"]
    )


def test_a_failure_s_pit_is_its_place_in_the_law_of_the_others():
    t, count = np.array([1.0, 2.5, 4, 7]), np.array([3, 10, 6, 1])
    model = Lifetime(fl.LifeData(t, count), "exponential", priors={"mean": "InverseGamma(2, 5)"})
    expected = stats.lomax.cdf(t, 2 + count.sum() - 1, scale=5 + count @ t - t)
    assert_allclose(loo_pit(model.sample(4000, seed=1).predictive()), np.repeat(expected, count), atol=0.015)


@new_only
def test_a_true_model_has_uniform_pits_under_censoring_and_inspection():
    rng = np.random.default_rng(1)
    lives, stops = rng.weibull(2, 400), rng.choice([0.5, 1, 1.5], 400)
    start = np.minimum(lives // 0.25 * 0.25, stops)
    data = fl.interval(start, np.where(lives < stops, start + 0.25, np.inf))
    right, wrong = (
        loo_pit(Lifetime(data, name).sample(seed=1).predictive()) for name in ("weibull", "exponential")
    )
    assert stats.kstest(right, "uniform").pvalue > 0.1 > 0.001 > stats.kstest(wrong, "uniform").pvalue


@new_only
def test_the_censored_plot_draws_the_kaplan_meier_estimate(fans, tmp_path):
    from matplotlib import pyplot

    plot = az.plot_ppc_censored(
        fans.predictive(censored=False), extrapolation_factor=None, backend="matplotlib"
    )
    assert plot.viz["observed_km"]["lifetime"].item().get_ydata()[-1] == pytest.approx(0.707, abs=1e-3)
    curves = [line.get_data() for line in plot.viz["predictive"]["lifetime"].to_numpy()]
    assert np.mean([np.interp(8750, *xy) for xy in curves]) == pytest.approx(0.73, abs=0.04)
    pyplot.close("all")
    fans.save(tmp_path / "fit.nc")
    saved = az.kaplan_meier(az.from_netcdf(tmp_path / "fit.nc"), "lifetime")
    assert saved["lifetime"].sel(plot_axis="y")[-1] == pytest.approx(0.707, abs=1e-3)


def test_replicates_are_censored_as_the_data_were(fans):
    found, data = group(fans.predictive(), "posterior_predictive"), fans.model.data
    assert found["failed"].sum("unit").mean() == pytest.approx(12, abs=1)
    assert set(found["lifetime"].to_numpy()[~found["failed"]]) <= set(data.times.cut(1)[0][data.censored])
    model = Lifetime(fl.datasets.load("imotor"), formula="temp_c")
    hot = model.from_draws(model.bootstrap(1000, seed=1).replicates)
    own = hot.model.data.expand().covariates["temp_c"].to_numpy() == 220
    assert hot.predictive()["posterior_predictive"]["lifetime"][..., own].max() == 528


def test_causes_are_drawn_with_their_times():
    model = CompetingRisks(fl.datasets.load("appliances"), "weibull")
    post = model.from_draws(model.bootstrap(2000, seed=1).replicates)
    found = group(idata := post.predictive(censored=False), "posterior_predictive")
    share = ((found["cause"] == 1) & (found["lifetime"] <= 20)).mean()
    assert share == pytest.approx(post.cumulative_incidence(20, cause=1)["estimate"].item(), abs=0.004)
    assert len(loo_pit(idata)) == 36


@pytest.mark.parametrize(
    ("name", "option"),
    [*((name, None) for name in BUILT_IN), ("Lifetime", "formulas"), ("Lifetime", "limits")],
)
@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
def test_each_unit_s_replicates_follow_its_own_truncated_law(name, option):
    model = Case(getattr(fl.models, name), "weibull", option, random_sample(5)).model()
    params, data, rng = model.map().params, model.data.expand(), np.random.default_rng(0)
    post = model.from_draws({key: np.full(1500, x) * rng.normal(1, 1e-9, 1500) for key, x in params.items()})
    lives = post.predictive(censored=False)["posterior_predictive"]["lifetime"].to_numpy()[0]
    columns = {"Lifetime": "covariates", "AcceleratedLife": "stress"}
    for unit in 0, 30, 60, len(data) - 1:
        own = data.covariates.iloc[[unit]]
        at = {columns[name]: own} if option == "formulas" or name == "AcceleratedLife" else {}
        entry, limit = (
            data.entry[unit],
            np.inf if data.right_truncation is None else data.right_truncation[unit],
        )
        t = min(entry + 0.5, (entry + limit) / 2)
        first, by_t, last = post.survival([entry, t, limit], **at)["estimate"]
        expected = (first - by_t) / (first - last * np.isfinite(limit))
        assert np.mean(lives[:, unit] <= t) == pytest.approx(expected, abs=0.04)
    assert post.check()["p"].between(0, 1).all()


@pytest.mark.parametrize(
    "options",
    [
        {"priors": {"shape": "Normal(1, 2)", "life": fl.priors.BLife(300, 3000)}},
        {"group": "temp_c"},
    ],
    ids=["truncated, and on a life", "pooled"],
)
@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.slow
def test_the_log_prior_is_pymc_s(options):
    model = Lifetime(fl.datasets.load("imotor"), **options)
    idata = model.sample(50, seed=1).idata
    expected = pm.stats.compute_log_prior(
        idata, model=model.build(), extend_inferencedata=False, progressbar=False
    )
    for name, values in group(idata, "log_prior").items():
        assert_allclose(values, expected[name], rtol=1e-6, atol=1e-6)
    assert set(group(idata, "log_prior")) == set(expected) - {options.get("group")}


@new_only
def test_power_scaling_finds_the_prior_that_matters(batteries):
    post = Lifetime(batteries, priors={"shape": "LogNormal(1, 0.05)"}).sample(seed=1)
    tight, wide = (
        az.psense(each.idata, group="prior")["shape"] for each in (post, Lifetime(batteries).sample(seed=1))
    )
    assert tight > 0.2 > 0.05 > wide


def test_the_sampler_s_statistics_have_both_names(fans):
    found = fans.idata["sample_stats"]
    for ours, pymc in ("logp", "lp"), ("depth", "tree_depth"), ("mean_tree_accept", "acceptance_rate"):
        assert_allclose(found[ours], found[pymc])
    assert not found["reached_max_treedepth"].any()


def test_the_priors_draws(batteries):
    model = Lifetime(batteries, "exponential", priors={"mean": "InverseGamma(3, 50)"})
    for idata in model.sample_prior(seed=1).idata, model.sample(seed=1).predictive(censored=False):
        assert stats.kstest(np.ravel(idata["prior"]["mean"]), stats.invgamma(3, scale=50).cdf).pvalue > 0.01
        lives = idata["prior_predictive"]["lifetime"][0, :, 3]
        assert stats.kstest(lives, stats.lomax(3, scale=50).cdf).pvalue > 0.01
    with pytest.warns(fl.FitWarning, match="no prior groups: nothing can be drawn"):
        assert "prior" not in Lifetime(batteries, priors={"shape": "flat"}).sample(seed=1).predictive()


def test_too_many_units_to_replicate():
    post = Lifetime(fl.LifeData([1, 2, 3], [20, 30, 10**9], [0, 0, 1]), "exponential").sample(seed=1)
    assert post.idata["observed_data"]["lifetime"].shape == (3,)
    with pytest.raises(ValueError, match="would pass 200 MB"):
        post.predictive()
