"""A share of the units that never fails."""

import json

import numpy as np
import pytest
from by_scipy import Blend, assert_gradient, logliks
from commands import run
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import Lifetime

inf = np.inf


def sample(cured, end, size=200, seed=0, width=0.2):
    rng = np.random.default_rng(seed)
    t = np.where(rng.random(size) < cured, inf, 10 * rng.weibull(2, size))
    seen, spread = np.minimum(t, end), width * (t < end)
    return fl.LifeData(fl.triangular(seen * (1 - spread), seen, seen * (1 + spread)), censored=t >= end)


def test_every_kind_of_row_against_quadrature(fixed_support):
    family, data = FAMILIES[fixed_support], random_sample(5)[:33]
    params = dict(
        zip(family.names, family.guess(*((-0.3, 0.6) if family.positive else (0.8, 0.5))), strict=True)
    )
    model = Lifetime(data, fixed_support, cure=True)
    expected = logliks(Blend([0.7], [SCIPY[fixed_support](**params)]), data)
    assert_allclose(model.loglik(**params, cured=0.3), expected, rtol=1e-8, atol=1e-8)
    assert_gradient(model, {**params, "cured": 0.3})


def test_a_failure_far_out_on_the_plateau_keeps_its_digits():
    """There the survival is the cured share, to the last digit."""
    data = fl.LifeData(fl.concatenate([fl.interval(9, 9.5), fl.triangular(20, 21, 25), fl.interval(30, 31)]))
    plain = Lifetime(data).loglik(scale=1, shape=3)
    assert_allclose(
        Lifetime(data, cure=True).loglik(scale=1, shape=3, cured=0.6), plain + np.log(0.4), rtol=1e-9
    )


def test_any_time_at_all_takes_in_the_cured():
    model = Lifetime(fl.trapezoidal([-inf, 1e3], [-inf, 2e3], inf, inf), cure=True)
    assert_allclose(model.loglik(scale=1, shape=2, cured=0.25), np.log([1, 0.25]), atol=1e-12)


def test_with_a_long_follow_up_the_fit_splits_in_two():
    data = sample(0.4, 200)
    fit, alone = Lifetime(data, cure=True).mle(), Lifetime(data[~data.censored]).mle()
    share = data.censored.mean()
    assert fit.params == pytest.approx({**alone.params, "cured": share}, rel=1e-6)
    assert fit.se["cured"] == pytest.approx(np.sqrt(share * (1 - share) / 200), rel=1e-4)
    assert_allclose(
        fit.survival(inf).iloc[0], fit.summary().loc["cured", ["estimate", "lower", "upper"]], rtol=0.01
    )


def test_the_posterior_of_the_share_is_then_a_beta(tmp_path):
    data = sample(0.4, 200)
    model = Lifetime(data, cure=True, priors={"cured": "Beta(2, 3)"})
    fit, exact = model.sample(seed=1), stats.beta(2 + data.censored.sum(), 3 + (~data.censored).sum())
    assert fit.params["cured"] == pytest.approx(exact.mean(), abs=0.003)
    assert fit.se["cured"] == pytest.approx(exact.std(), rel=0.06)
    assert fit.check()["p"].min() > 0.02
    for kind in fit.interval_kinds:
        lives = fit.quantile([0.3, 1 - exact.ppf(0.7), 0.9], interval=kind)
        assert np.isfinite(lives.to_numpy()).tolist() == [[True] * 3, [True, True, False], [False] * 3]
    fit.save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").survival(12).equals(fit.survival(12))


def test_lives_past_the_share_that_fails_are_infinite():
    model = Lifetime(sample(0.4, 40), cure=True)
    for fit in model.mle(), model.bootstrap(50, seed=0):
        scale, shape, cured = fit.params.values()
        expected = stats.weibull_min(shape, scale=scale).ppf(0.3 / (1 - cured))
        lives = fit.quantile([0.3, 0.99 - cured, 1.01 - cured, 0.95])
        assert lives["estimate"].iloc[[0, 2]].tolist() == [pytest.approx(expected), inf]
        assert np.isinf(lives["upper"]).tolist() == [False, True, True, True]
        assert np.isinf(lives["lower"]).tolist() == [False, False, False, True]
        assert (fit.mean_life() == inf).all(axis=None)


def test_a_short_follow_up_is_said():
    with pytest.warns(fl.FitWarning, match="follow-up is too short"):
        Lifetime(sample(0.4, 11), cure=True).mle()
    Lifetime(sample(0.4, 11), cure=True, fixed={"cured": 0.4}).mle()


def test_replicates_with_no_cured_share_are_kept():
    with pytest.warns(fl.FitWarning, match="follow-up is too short"):
        fit = Lifetime(sample(0.4, 11), cure=True).bootstrap(200, seed=0)
    assert fit.failed == 0
    assert fit.summary().loc["cured", "lower"] == 0


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (fl.LifeData([3, 5, 8]), "every unit has failed"),
        (fl.LifeData([3, 5], censored=True), "no unit has failed"),
        (fl.LifeData([3, 5, 8, 9, 2], censored=[0, 0, 0, 0, 1]), "highest with no cured share"),
        (fl.LifeData([3, 3, 9], censored=[0, 0, 1]), "every failure may be at 3"),
    ],
)
def test_where_there_is_no_mle(data, reason):
    with pytest.raises(fl.NoEstimateError, match=reason):
        Lifetime(data, cure=True).mle()


def test_bad_shares_are_refused():
    with pytest.raises(ValueError, match="cured must be a share"):
        Lifetime([1, 2], cure=True, fixed={"cured": 1})
    with pytest.raises(TypeError, match="cure must be True or False"):
        Lifetime([1, 2], cure=0.3)


def test_a_simulated_test_ends_with_the_data():
    data = Lifetime(sample(0.4, 25), cure=True).simulate(20_000, seed=0, scale=10, shape=2, cured=0.3)
    assert set(data.times.cut(1)[0][data.censored]) == {25}
    assert data.censored.mean() == pytest.approx(0.3 + 0.7 * np.exp(-6.25), abs=0.01)


def test_the_prior_draws_stay_shares():
    drawn = Lifetime([1, 2], cure=True, priors={"cured": "Normal(0.9, 0.5)"}).sample_prior(seed=0)
    expected = stats.truncnorm(-1.8, 0.2, 0.9, 0.5).ppf([0.025, 0.975])
    assert_allclose(drawn.summary().loc["cured", ["lower", "upper"]], expected, atol=0.02)


def test_the_command():
    rows = "time,event,count\n2,1,3\n3,1,4\n5,1,2\n8,1,1\n90,0,190\n"
    assert "infinite" in run("fit", "-", "--cure", "--method", "mle", stdin=rows).stdout
    found = json.loads(run("fit", "-", "--cure", "--method", "mle", "--json", stdin=rows).stdout)["mle"]
    assert found["params"]["cured"] == pytest.approx(0.95)
    assert found["infinite"] == ["B10 life", "mean life"]
