import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fuzzylife as fl

inf = np.inf


def test_series_systems():
    data = fl.simulation.series(20_000, {"a": {"mean": 2}, 7: {"mean": 6}}, seed=1)
    assert stats.kstest(data.times.cut(1)[0], stats.expon(scale=1.5).cdf).pvalue > 0.01
    assert stats.binomtest((data.cause == 7).sum(), 20_000, 0.25).pvalue > 0.01


def test_type2_samples_have_the_chi_squared_time_on_test():
    rng, model = np.random.default_rng(1), fl.models.TypeIICensored([1, 2, 3], 10)
    samples = [model.simulate(mean=2, seed=rng) for _ in range(400)]
    assert all(data.count.tolist() == [1, 1, 1, 7] and data.censored[-1] for data in samples)
    exposures = [data.count @ data.times.cut(1)[0] for data in samples]
    assert stats.kstest(exposures, stats.chi2(6).cdf).pvalue > 0.01


def test_flooring():
    data = fl.simulation.floor(fl.LifeData([0.05, 0.3, 0.79], [1, 2, 3], cause=[1, 2, 0]), 0.2, 0.6, unit=0.1)
    assert_allclose(data.times.cut(0), [[0, 0.3, 0.7], [0.1, 0.4, 0.8]])
    assert_allclose(data.times.cut(1), [[0.02, 0.32, 0.72], [0.06, 0.36, 0.76]])
    assert (data.count.tolist(), data.censored.tolist(), data.cause.tolist()) == (
        [1, 2, 3],
        [0, 0, 1],
        [1, 2, None],
    )


@pytest.mark.parametrize("peaks", [1.5, [0.5, 1, 3], [0, 2]])
def test_a_partition_s_members_come_with_zadeh_s_probabilities(peaks):
    exact = fl.simulation.lifetimes(50_000, "weibull", scale=2, shape=1.5, seed=1)
    data = fl.simulation.partition(exact, peaks, seed=2)
    assert (data.times.membership(exact.times.cut(1)[0]) > 0).all()
    _, first, counts = np.unique(data.times.cut(1)[0], return_index=True, return_counts=True)
    assert_allclose(data.times[first, None].membership(np.linspace(0, 6, 50)).sum(axis=0), 1)
    chances = np.exp(fl.models.Lifetime(data[first]).loglik(scale=2, shape=1.5))
    assert stats.chisquare(counts, 50_000 * chances / chances.sum()).pvalue > 0.01


def test_a_partition_splits_counts_and_keeps_survivors():
    data = fl.simulation.partition(fl.LifeData([1.5, 4.2], [200, 7], cause=["a", None]), 1, seed=1)
    assert set(data.times.cut(1)[0][:-1]) == {1, 2}
    assert_array_equal(data.count, [1] * 200 + [7])
    assert (data.times[-1].cut(0), data.censored[-1], data.cause[0]) == ((4.2, 4.2), True, "a")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fl.simulation.partition([1], [2, 1]), "peaks must be"),
        (lambda: fl.simulation.partition([1], 0), "peaks must be"),
        (lambda: fl.simulation.floor(fl.interval(1, 2)), "only an exact time"),
        (lambda: fl.simulation.floor([1], unit=0), "must be positive"),
        (lambda: fl.simulation.lifetimes(5, "weibull", scale=1), "give a value for shape"),
        (lambda: fl.simulation.series(5, {0: {"mean": 1}}), "cannot name a cause"),
        (lambda: fl.simulation.type2(5, 6, mean=1), "only 5 failures"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
