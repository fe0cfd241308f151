import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.classical.bootstrap import resample
from fuzzylife.models import Lifetime
from fuzzylife.running.seeds import stream

TIMES = np.random.default_rng(0).lognormal(2, 0.9, 40)


@pytest.mark.parametrize("kind", ["percentile", "BCa"])
def test_against_scipy(kind):
    fit = Lifetime(TIMES, "exponential").bootstrap(200_000, seed=1)
    peer = stats.bootstrap((TIMES,), np.mean, n_resamples=200_000, method=kind, random_state=1)
    ends = np.array(peer.confidence_interval)
    # The two kinds differ by about 3%, and the Monte Carlo error is about 0.2%.
    assert_allclose(
        fit.summary(interval=kind).iloc[0], [TIMES.mean(), peer.standard_error, *ends], rtol=0.008
    )
    assert_allclose(fit.hazard(1, interval=kind)[["lower", "upper"]].iloc[0], 1 / ends[::-1], rtol=0.008)
    assert_allclose(fit.survival(1, interval=kind)[["lower", "upper"]].iloc[0], np.exp(-1 / ends), rtol=0.001)


def test_bca_with_a_nuisance_parameter():
    fit = Lifetime(TIMES, "lognormal").bootstrap(20_000, seed=1)
    peer = stats.bootstrap((np.log(TIMES),), np.std, n_resamples=200_000, random_state=1)
    assert_allclose(
        fit.summary(interval="bca").loc["sigma", ["lower", "upper"]], peer.confidence_interval, rtol=0.01
    )


@pytest.mark.filterwarnings("ignore:the estimate of .* is not normal")
def test_each_replicate_is_the_mle_of_some_resample(family):
    times = fl.concatenate([fl.triangular(1, 2, 3), fl.exact(5), fl.interval(8, 12)])
    fixed = {"q": -0.5} if family == "gengamma" else None  # three rows cannot bound three parameters
    fit = Lifetime(fl.LifeData(times, [9, 8, 7]), family, fixed=fixed).bootstrap(5, seed=2)
    counts = resample(fit._target.likelihood.counts, 5, stream(2, 0))
    for replicate, count in zip(fit.replicates.to_numpy(), counts, strict=True):
        again = Lifetime(
            fl.LifeData(times, count[fit._target.likelihood.distinct_row]), family, fixed=fixed
        ).mle()
        assert_allclose(replicate, list(again.params.values()), rtol=1e-7)


@pytest.mark.parametrize("counts", [[1, 2, 5], [10, 20, 50]])
def test_resamples_are_multinomial(counts):
    drawn = resample(np.array(counts, float), 40_000, np.random.default_rng(0))
    law = stats.multinomial(sum(counts), np.array(counts) / sum(counts))
    assert (drawn.sum(axis=1) == sum(counts)).all()
    assert_allclose(drawn.mean(axis=0), counts, rtol=0.02)
    assert_allclose(np.cov(drawn.T), law.cov(), atol=0.03 * law.cov().max())


def test_units_are_resampled_not_rows():
    times, counts = np.array([2.0, 5, 9]), [100, 300, 50]
    grouped = Lifetime(fl.LifeData(times, counts), "exponential").bootstrap(4000, seed=1)
    units = np.repeat(times, counts)
    assert grouped.se["mean"] == pytest.approx(units.std() / np.sqrt(450), rel=0.04)
    assert grouped.replicates.equals(Lifetime(units, "exponential").bootstrap(4000, seed=1).replicates)


def test_failed_replicates_are_counted_and_reported():
    model = Lifetime(fl.LifeData([3, 5, 10], [1, 1, 18], censored=[0, 0, 1]))
    with pytest.warns(fl.FitWarning, match=r"\d+ of 3000 bootstrap replicates have no MLE") as caught:
        fit = model.bootstrap(3000, seed=1)
    assert caught[0].filename == __file__
    assert stats.binomtest(fit.failed, 3000, 0.9**20).pvalue > 0.01  # those that drew no failure
    assert fit.replicates["shape"].isna().sum() == fit.failed
    assert f"{fit.failed} failed" in repr(fit)


def test_a_resample_that_collapses_counts_as_failed():
    model = Lifetime(fl.triangular([1, 4, 9], [2, 5, 10], [3, 6, 11]))
    with pytest.warns(fl.FitWarning):
        fit = model.bootstrap(600, seed=1)
    assert stats.binomtest(fit.failed, 600, 1 / 9).pvalue > 0.01  # those that drew one row three times


def test_like_units_cannot_be_bootstrapped():
    with pytest.raises(fl.NoEstimateError, match="all units are alike"):
        Lifetime([5, 5, 5], "exponential").bootstrap(10)


def test_a_seed_fixes_the_result_and_is_recorded(batteries):
    model = Lifetime(batteries)
    first = model.bootstrap(50)
    assert first.replicates.equals(model.bootstrap(50, seed=first.seed).replicates)
    assert not first.replicates.equals(model.bootstrap(50, seed=first.seed + 1).replicates)
