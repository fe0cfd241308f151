"""Predictive checks and LOO."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.predictive import Completion
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import Lifetime
from fuzzylife.priors import BLife


def test_completed_lifetimes_follow_their_conditional_law():
    times = fl.concatenate(
        [fl.triangular([2, 2, 1], [4, 9, 3], [15, 10, 12]), fl.interval([0, 8], [6, np.inf]), fl.exact(5)]
    )
    model = Lifetime(fl.LifeData(times, censored=[0, 1, 0, 0, 0, 0], entry=[0, 0, 2.5, 0, 0, 1]))
    completion = Completion(model._scheme, model.data, np.random.default_rng(1))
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
