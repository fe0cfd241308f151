"""Predictive checks and LOO."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime
from fuzzylife.priors import BLife


def test_completed_lifetimes_follow_their_conditional_law():
    times = fl.concatenate(
        [fl.triangular([2, 2, 1], [4, 9, 3], [15, 10, 12]), fl.interval([0, 8], [6, np.inf]), fl.exact(5)]
    )
    model = Lifetime(fl.LifeData(times, censored=[0, 1, 0, 0, 0, 0], entry=[0, 0, 2.5, 0, 0, 1]))
    completion = Completion(model._likelihood, model.data, np.random.default_rng(1))
    found = completion.residuals(np.tile([6.0, 2.0], (20_000, 1)))
    law, t = stats.weibull_min(2, scale=6), np.arange(0.0005, 40, 0.001)
    grades = times[:5, None].membership(t)
    grades[1] = np.cumsum(grades[1])  # still running at a fuzzy time: it fails at any time after
    for k, entry in enumerate([0, 0, 2.5, 0, 0]):
        weights = grades[k] * law.pdf(t) * (t > entry)
        exposure, below = (t / 6) ** 2 - (entry / 6) ** 2, np.cumsum(weights) / weights.sum()
        assert np.abs(stats.ecdf(found[:, k]).cdf.evaluate(exposure) - below).max() < 0.012
    assert_allclose(found[:, 5], 24 / 36)


def test_the_posterior_check_tells_a_wrong_family():
    exact = fl.simulation.lifetimes(200, "weibull", scale=10, shape=3, seed=1)
    data = fl.simulation.partition(fl.censoring.type1(exact, 12), 2, seed=2)
    right, wrong = (Lifetime(data, family).sample(seed=1).check() for family in ("weibull", "exponential"))
    assert right["p"].min() > 0.1
    assert wrong.loc["Anderson-Darling", "p"] < 0.01
    assert wrong["observed"].iloc[0] < wrong["lower"].iloc[0]


def test_the_prior_check_tells_a_conflict(batteries, tmp_path):
    prior = Lifetime(batteries).sample_prior(seed=1)
    assert prior.check()["p"].min() > 0.3
    assert (
        Lifetime(batteries, priors={"life": BLife(200, 800), "shape": "Gamma(20, 10)"})
        .sample_prior(seed=1)
        .check()["p"]
        .max()
        < 0.01
    )
    prior.save(tmp_path / "prior.nc")
    assert fl.load(tmp_path / "prior.nc").survival(10).equals(prior.survival(10))
    with pytest.raises(ValueError, match="improper"):
        Lifetime(batteries, priors={"shape": "flat"}).sample_prior()


def test_loo_leaves_out_units_and_matches_the_closed_form():
    """With an inverse-gamma prior on an exponential's mean, a left-out time is Lomax."""
    t, count = np.array([1.0, 2.5, 4, 7]), np.array([3, 10, 6, 1])
    posterior = Lifetime(fl.LifeData(t, count), "exponential", priors={"mean": "InverseGamma(2, 5)"}).sample(
        4000, seed=1
    )
    exact, found = stats.lomax.logpdf(t, 2 + count.sum() - 1, scale=5 + count @ t - t), posterior.loo()
    assert_allclose(found.elpd_i, exact, atol=0.015)
    assert found.elpd == pytest.approx(count @ exact, abs=0.05)
    peer = az.loo(posterior.idata)
    assert posterior.log_likelihood().shape == (4, 4000, 20)
    assert found.elpd == pytest.approx(peer.elpd if hasattr(peer, "elpd") else peer.elpd_loo, rel=1e-5)
    assert found.se == pytest.approx(np.sqrt(20) * np.repeat(exact, count).std(ddof=1), rel=0.01)


def test_loo_prints_as_a_short_table(batteries):
    found = Lifetime(batteries, "exponential").sample(seed=1).loo()
    lines = repr(found).splitlines()
    assert (len(lines), lines[1].split()) == (4, ["elpd", f"{found.elpd:.2f}", f"{found.se:.2f}"])


def misfits(model):
    with warnings.catch_warnings(action="ignore"):  # Gibbs compiles nothing, and its short run is enough here
        table = model.sample(500, tune=100, sampler="gibbs", seed=1).check()
    return table.index[table["p"] < 0.02].tolist()


def test_the_check_sees_causes_that_change_with_time():
    times = -10 * np.log1p(-(np.arange(200) + 0.5) / 200)
    blurred = fl.simulation.partition(times, 2, seed=1).times
    assert misfits(CompetingRisks(fl.LifeData(blurred, cause=1 + (times > 7)))) == ["causes, by time"]
    assert misfits(CompetingRisks(fl.LifeData(blurred, cause=1 + np.arange(200) % 2))) == []


def test_the_check_sees_causes_that_differ_by_a_column():
    times, lot = np.repeat(-10 * np.log1p(-(np.arange(40) + 0.5) / 40), 2), np.tile(["a", "b"], 40)
    cause = np.where(np.arange(80) % 7, 1 + (lot == "a"), 1 + (lot == "b"))
    data = fl.LifeData(times, cause=cause, covariates={"lot": lot, "serial": [f"n{k}" for k in range(80)]})
    assert misfits(CompetingRisks(data)) == ["causes, by lot"]
    assert misfits(CompetingRisks(data, formula="lot")) == []


def test_the_check_sees_a_column_that_the_model_leaves_out():
    data = fl.datasets.load("imotor")
    assert "failures, by temp_c" in misfits(Lifetime(data))
    assert misfits(AcceleratedLife(data, "temp_c", "arrhenius", temperature_unit="C")) == []


@pytest.mark.parametrize("units", [200, 10**7])
def test_the_check_sees_the_few_failures_among_many_survivors(units):
    data = fl.censoring.type2((-np.log1p(-(np.arange(20) + 0.5) / units)) ** (1 / 3), n=units)
    assert "spacing of the failures" in misfits(Lifetime(data, "exponential"))
    assert misfits(Lifetime(data, fixed={"shape": 3})) == []


def test_the_check_sees_that_failures_have_stopped():
    data = fl.censoring.type1(np.arange(1, 11), 40, n=500)
    assert "failures overdue" in misfits(Lifetime(data, "exponential"))


@pytest.mark.filterwarnings("ignore:.*effective draws")
def test_the_statistics_are_those_of_the_textbook():
    """At known parameters: the deviance of two groups, and Anderson-Darling's of the total time on test."""
    data = fl.LifeData([1, 2, 4, 7, 9], [1, 1, 1, 1, 6], [0, 0, 0, 0, 1], covariates={"lot": list("aaabb")})
    table = (
        Lifetime(data, "exponential")
        .from_draws({"mean": np.random.default_rng(0).uniform(5, 30, 500)})
        .check()
    )
    deviance = stats.power_divergence([3, 1], 4 * np.array([7, 61]) / 68, lambda_=0).statistic
    shares = np.array([10, 19, 35]) / 56
    spacing = stats.goodness_of_fit(
        stats.uniform, shares, known_params={"loc": 0, "scale": 1}, n_mc_samples=9
    )
    found = table.loc[["failures, by lot", "spacing of the failures"], "observed"]
    assert_allclose(found, [deviance, spacing.statistic])
