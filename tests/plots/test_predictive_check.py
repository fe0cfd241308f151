"""The observed curve against its replicates: inside under a right model, and outside under a wrong one."""

import re

import numpy as np
import pandas as pd
import pytest
from drawing import drawn, legend, line
from numpy.testing import assert_allclose
from watched_lives import WAYS, complete, few_failures, inspections

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import Lifetime
from fuzzylife.plots.parts.replicated import replicated

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")  # of short chains, and wrong models


def sampled(model):
    return model.sample(150, tune=150, chains=2, cores=1, seed=1, progress=False)


def share_outside(way, family, seed, level=0.95):
    post = sampled(way(rng := np.random.default_rng(seed), family))
    return replicated(post.model, post._draws, level, rng).is_outside.mean()


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_right_model_is_outside_as_often_as_the_level_says_and_a_wrong_one_far_more(way):
    # The standard error is about 0.04. At 95%, a band that could never be left would be within that.
    assert 0.15 < np.mean([share_outside(way, "weibull", seed, 0.7) for seed in range(14)]) < 0.42
    assert share_outside(way, "exponential", 0) > 0.5


@pytest.mark.slow
def test_a_few_early_failures_among_thousands_tell_a_cured_share_from_an_exponential():
    lives = 30 * np.random.default_rng(1).weibull(0.5, 28)
    data = fl.censoring.type1(lives[lives < 1400], 1400, n=4000)
    wrong = drawn(plots.predictive_check, sampled(Lifetime(data, "exponential")))
    right = drawn(plots.predictive_check, sampled(Lifetime(data, cure=True)), seed=2)
    assert len(line(wrong, "outside")[0]) > 40
    assert int(re.search(r"outside the band at (\d+) of 80 times", legend(right))[1]) <= 4
    for ax in wrong, right:
        t, percent = line(ax, "observed")
        assert_allclose(percent, 100 * (lives[:, None] <= t).sum(axis=0) / 4000, rtol=1e-3)
        assert ax.get_ylim()[1] < 1.2


@pytest.mark.parametrize("way", [complete, few_failures, inspections])
def test_the_observed_curve_is_the_data_s_own_under_a_wrong_model(way):
    model = way(np.random.default_rng(3), "exponential")
    found = replicated(
        model, model.mle()._estimator.params[None].repeat(50, 0), 0.95, np.random.default_rng(0)
    )
    latest, failed = model.data.times.cut(0)[1], model.data.count * ~model.data.censored
    shares = (latest <= found.times[:, None]) @ failed / model.data.count.sum()
    assert_allclose(found.observed, shares, rtol=0.012)
    assert found.is_inspected == (way is inspections)
    assert way is not inspections or found.times.tolist() == [2, 4, 6, 8, 10, 12]


def test_thinning_many_survivors_keeps_the_expected_share(monkeypatch):
    rng = np.random.default_rng(0)
    load, stops = rng.normal(size=6000), rng.uniform(0.5, 1, 6000)
    lives = 100 * np.exp(2 * load) * rng.standard_exponential(6000)
    data = fl.LifeData(np.minimum(lives, stops), censored=lives > stops, covariates=pd.DataFrame({"x": load}))
    model = Lifetime(data, "exponential", formula="x")
    draws = model.mle()._estimator.params[None].repeat(2, 0)
    thinned = replicated(model, draws, 0.95, rng)
    monkeypatch.setattr("fuzzylife.plots.parts.replicated._MOST_SURVIVING_ROWS", 10_000)
    assert_allclose(thinned.expected, replicated(model, draws, 0.95, rng).expected, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "family"),
    [
        (fl.LifeData([100], 20, True), "weibull"),
        (fl.LifeData([3, 100], [1, 20], [False, True]), "weibull"),
        (fl.LifeData([5], 4), "exponential"),
        (fl.LifeData([0, 1, 2, 30]), "exponential"),
        (fl.LifeData([0.1, 1, 2, 4, 9]), "normal"),
        (fl.LifeData(fl.interval([0, 0, 0], [2, 5, 9])), "weibull"),
    ],
)
def test_the_smallest_samples_can_be_drawn(data, family):
    ax = drawn(plots.predictive_check, sampled(Lifetime(data, family)))
    t, percent = line(ax, "observed")
    assert (np.diff(t) > 0).all()
    assert (np.diff(percent) >= 0).all()
    assert (percent[-1] > 0) == (not data.censored.all())
