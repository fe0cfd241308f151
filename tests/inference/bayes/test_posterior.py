import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import Lifetime

PRIORS = {"scale": fl.priors.LogNormal(3, 2), "shape": fl.priors.Gamma(2, 1)}


@pytest.fixture(scope="module")
def posterior(batteries):
    return Lifetime(batteries, priors=PRIORS).sample(5000, seed=1)


def test_the_batteries_match_a_grid(posterior):
    # The means and standard deviations come from a grid, computed apart from this library.
    for name, mean, sd in ("scale", 27.965948, 4.412768), ("shape", 1.458343, 0.223912):
        error = sd / np.sqrt(posterior.summary().loc[name, "ess_tail"])
        assert posterior.params[name] == pytest.approx(mean, abs=4 * error)
        assert posterior.se[name] == pytest.approx(sd, abs=4 * error)
    assert posterior.divergences == 0


def test_a_conjugate_posterior():
    data = fl.LifeData([3, 5, 12], count=[2, 3, 4], censored=[0, 0, 1])
    model = Lifetime(data, priors={"scale": "InverseGamma(3, 10)"}, fixed={"shape": 1})
    fit, law = model.sample(20_000, seed=1), stats.invgamma(3 + 5, scale=10 + 69)
    start = optimize.minimize_scalar(lambda p: law.ppf(p + 0.9) - law.ppf(p), bounds=(0, 0.1)).x
    expected = [law.mean(), law.std(), *law.interval(0.9), *law.ppf([start, start + 0.9])]
    assert_allclose(fit.summary(0.9).loc["scale"].iloc[:6], expected, rtol=0.025)
    assert_allclose(fit.mean_life(0.9, "hpd").iloc[0], [expected[0], *expected[4:]], rtol=0.025)
    assert_allclose(
        fit.survival(10, 0.9).iloc[0], [(79 / 89) ** 8, *np.exp(-10 / np.array(expected[2:4]))], rtol=0.02
    )
    assert_allclose(fit.hazard(10)["estimate"], 8 / 79, rtol=0.01)
    assert (fit.params["shape"], fit.se["shape"]) == (1, 0)


@pytest.mark.slow
def test_bounded_and_flat_priors_on_a_huge_scale():
    t = np.random.default_rng(0).normal(5e10, 1e9, 15)
    fit = Lifetime(t, "normal", priors={"mu": "flat", "sigma": "Uniform(0, 1e11)"}).sample(5000, seed=1)
    law = stats.t(13, t.mean(), np.sqrt(t.var() / 13))
    assert_allclose(fit.summary().loc["mu", ["lower", "upper"]], law.interval(0.95), atol=0.15 * law.std())


def test_arviz_works_on_idata(posterior):
    idata, summary = posterior.idata, posterior.summary()
    assert set(idata.posterior.data_vars) == {"scale", "shape"}
    assert float(az.rhat(idata)["shape"]) == summary.loc["shape", "r_hat"]
    assert float(az.ess(idata)["scale"]) == summary.loc["scale", "ess_bulk"]
    draw = {name: float(idata.posterior[name][2, 7]) for name in ("scale", "shape")}
    assert_allclose(idata.log_likelihood["lifetime"][2, 7], posterior.model.loglik(**draw))
    assert_allclose(idata.observed_data["lifetime"], posterior.model.data.times.cut(1)[0])


def test_the_log_likelihood_is_by_unit():
    model = Lifetime(fl.datasets.load("cracks"), priors=PRIORS)
    idata = model.sample(seed=1).idata
    assert idata.log_likelihood["lifetime"].shape == (4, 1000, 167)
    loo = az.loo(idata)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == pytest.approx(-model.mle().aic / 2, abs=0.5)


def test_a_seed_fixes_the_draws_on_any_number_of_cores(posterior, caplog):
    model = posterior.model
    with caplog.at_level(logging.INFO, "fuzzylife"):
        first = model.sample(seed=0, cores=1)
        other = Lifetime(fl.datasets.load("genfan"), priors={**PRIORS, "scale": "LogNormal(9, 1)"}).sample(
            seed=0,
            target_accept=0.95,  # so there is no second run along the ridge, which is a form of its own
        )
    assert not [record for record in caplog.records if record.name == "fuzzylife"]  # nothing was compiled
    assert other.params["scale"] > 1e4
    assert first.params == model.sample(seed=0, cores=2).params != model.sample(seed=1).params


@pytest.mark.slow
def test_a_new_process_compiles_nothing_for_a_new_family_or_prior_and_needs_no_pymc(capsys):
    code = """
import fuzzylife as fl
for family in "weibull", "gamma", "lognormal":
    print(fl.models.Lifetime(fl.datasets.load("batteries"), family).sample(seed=1).params)
"""
    exec(code, {})
    code += """
import sys
priors = {"mu": "StudentT(5, 30, sigma=9)"}
fl.models.Lifetime(fl.datasets.load("batteries"), "sev", priors=priors).sample(seed=1)
assert not {"pymc", "pytensor"} & set(sys.modules)
"""
    logged = "import logging; logging.basicConfig(); logging.getLogger('fuzzylife').setLevel('INFO')"
    again = subprocess.run(
        [sys.executable, "-c", logged + code],
        cwd=Path(fl.__file__).parents[1],  # so that it imports this copy, which has its own cache
        capture_output=True,
        text=True,
        check=True,
    )
    assert again.stdout == capsys.readouterr().out
    assert "compiling" not in again.stderr


def test_default_priors_follow_the_unit_and_stay_weak():
    t = np.random.default_rng(0).gamma(400, 1, 200)
    hours, seconds = (Lifetime(fl.rounded(k * t.round(), k), "gamma").sample(4000, seed=1) for k in (1, 3600))
    assert_allclose(seconds.quantile(0.1) / 3600, hours.quantile(0.1), rtol=1e-3)
    assert hours.params["shape"] == pytest.approx(
        hours.model.mle().params["shape"], abs=0.3 * hours.se["shape"]
    )
    assert hours.summary()["ess_bulk"].min() > 8000  # though shape and rate correlate at 0.999


def test_no_failures():
    data = fl.LifeData([250, 500], [4, 6], censored=True)
    with pytest.raises(fl.NoEstimateError, match="improper"):
        Lifetime(data, priors={"scale": "flat"}, fixed={"shape": 1}).sample()
    fit = Lifetime(data, priors={"scale": "InverseGamma(5, 1000)"}, fixed={"shape": 1}).sample(5000, seed=1)
    assert fit.params["scale"] == pytest.approx(5000 / 4, rel=0.03)
    with pytest.warns(fl.FitWarning) as caught:
        Lifetime(data, "gamma").sample(seed=1)
    assert "leans on the default prior of shape and rate" in str(caught[0].message)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"draws": 30}, "effective draws"),
        ({"draws": 10}, "R-hat"),
        ({"chains": 1}, "one chain"),
        ({"target_accept": 0.05}, "diverged"),
    ],
)
def test_bad_sampling_is_warned_of(posterior, settings, message):
    with pytest.warns(fl.FitWarning, match=message):
        posterior.model.sample(seed=1, **settings)
