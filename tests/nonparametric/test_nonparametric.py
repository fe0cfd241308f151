"""The estimates that assume no family."""

import itertools

import numpy as np
import pytest
from classical import brute_range, product_limit
from scipy import stats

import fuzzylife as fl
from fuzzylife import nonparametric


def triangles(seed, n, spread=0.3):
    rng = np.random.default_rng(seed)
    t = 1 + 10 * rng.weibull(1.5, n)
    return fl.triangular(t * (1 - spread * rng.random(n)), t, t * (1 + spread * rng.random(n)))


@pytest.mark.parametrize("seed", range(12))
def test_kaplan_meier_is_the_range_over_every_order(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(1, 6, 4).astype(float)
    upper, censored, count = lower + rng.integers(0, 3, 4), rng.random(4) < 0.4, rng.integers(1, 3, 4)
    count[2:] = 1
    times = np.arange(0.5, 8, 0.5)
    found = nonparametric.kaplan_meier(fl.LifeData(fl.interval(lower, upper), count, censored), times, [])
    lower, upper, censored = (np.repeat(each, count) for each in (lower, upper, censored))
    grid = np.array(
        list(itertools.product(*(np.arange(a, b + 0.1, 0.5) for a, b in zip(lower, upper, strict=True))))
    )
    grid = grid[rng.permutation(len(grid))[:700]] if len(grid) > 700 else grid
    for k, t in enumerate(times):
        values = [product_limit(x, censored, t) for x in grid[:: 1 + k % 2]]
        assert found[k].cut(0)[0] - 1e-14 <= min(values) <= max(values) <= found[k].cut(0)[1] + 1e-14
        for end, sample in zip(found[k].cut(0), found[k].witness(0), strict=True):
            assert product_limit(sample, censored, t) == pytest.approx(end, abs=1e-14)
            assert ((lower <= sample) & (sample <= upper)).all()


def test_a_censored_time_that_overlaps_a_failure():
    """The all-early and all-late samples both give 2/3."""
    data = fl.LifeData(fl.interval([1, 2, 9], [3, 4, 9]), censored=[0, 1, 0])
    assert nonparametric.kaplan_meier(data, 5).cut(0) == pytest.approx((1 / 2, 2 / 3))


def test_exact_data_give_the_classical_curves(batteries):
    fans, times = fl.datasets.load("genfan"), [100, 1150, 5000, 20_000]
    t, censored = (np.repeat(each, fans.count) for each in (fans.times.cut(1)[0], fans.censored))
    peer = stats.ecdf(stats.CensoredData.right_censored(t, censored)).sf.evaluate(times)
    np.testing.assert_allclose(nonparametric.kaplan_meier(fans, times).cut(0), [peer, peer], rtol=1e-13)
    shares = nonparametric.ecdf(batteries, [10, 30])
    assert (1 - shares).equals(nonparametric.kaplan_meier(batteries, [10, 30])).all()
    assert shares[1].cut(0) == tuple(np.mean(ends <= 30) for ends in batteries.times.cut(0)[::-1])
    with pytest.raises(fl.DataError, match="kaplan_meier"):
        nonparametric.ecdf(fans, 100)
    with pytest.raises(fl.DataError, match="from new"):
        nonparametric.kaplan_meier(fl.LifeData([2, 3], entry=[1, 0]), 2)


def test_acceleration_exponent():
    x, stress = triangles(4, 6), np.array([1, 1, 2, 2, 5, 5])

    def exponent(t):
        means, levels = t.reshape(3, 2).mean(axis=1), stress[::2]
        pairs = [
            (np.log(levels[j] / levels[i]), np.log(means[i] / means[j])) for i, j in ((0, 1), (0, 2), (1, 2))
        ]
        return sum(a * b for a, b in pairs) / sum(a * a for a, _ in pairs)

    found = nonparametric.acceleration_exponent(x, stress)
    assert found.cut(0) == pytest.approx(brute_range(exponent, *x.cut(0)), rel=1e-9)
    assert found.proven(0) == (True, True)
    with pytest.raises(fl.DataError, match="same stress"):
        nonparametric.acceleration_exponent(x, [2] * 6)


USE, TEST = fl.lr([9, 20, 44], 2, 3), fl.lr([2, 4, 7], 0.5, 0.7)


def fitted(x, power):
    use, test = np.log(np.sort(x[:3])), np.log(np.sort(x[3:]))
    beta = np.mean(np.diff(use) / np.diff(test)) if power else 1
    return np.exp(np.mean((use - beta * test)[: 3 - power])), beta


@pytest.mark.parametrize("power", [False, True])
def test_acceleration_functions(power):
    found = nonparametric.acceleration_function(USE, TEST, "power" if power else "linear", alphas=[])
    box = fl.concatenate([USE, TEST]).cut(0)

    def carried(x, t):
        alpha, beta = fitted(x, power)
        return alpha * t**beta

    pairs = [
        (found.params["alpha"], lambda x: fitted(x, power)[0]),
        (found(5), lambda x: carried(x, 5)),
        (found.lifetimes()[1], lambda x: carried(x, x[4])),
        *[(found.params.get("beta"), lambda x: fitted(x, power)[1])] * power,
    ]
    for number, statistic in pairs:
        assert number.cut(0) == pytest.approx(brute_range(statistic, *box), rel=1e-7)
        assert number.proven(0) == (not power, not power)
    for t in (5, 10, 22, 40):
        shares = [
            np.mean(carried(np.array(x), np.array(x[3:])) <= t) for x in itertools.product(*np.transpose(box))
        ]
        assert found.cdf(t).cut(0) == (min(shares), max(shares))
        assert [np.mean(carried(x, x[3:]) <= t) for x in found.cdf(t).witness(0)] == [
            min(shares),
            max(shares),
        ]


def test_overlapping_cuts_leave_the_power_unbounded():
    found = nonparametric.acceleration_function(USE, fl.lr([2, 4, 7], 1.6, 1.6), "power")
    beta = found.params["beta"]
    assert [beta.cut(alpha)[1] == np.inf for alpha in (0, 0.3, 0.35, 0.4)] == [True, True, True, False]
    assert beta.proven(0) == (False, True)
    assert 0 < beta.cut(0)[0] < beta.cut(1)[0]
    assert found.params["alpha"].cut(0)[0] == 0
    with pytest.raises(fl.NoEstimateError, match="tied"):
        nonparametric.acceleration_function(USE, [2, 2, 3], "power")
    with pytest.raises(ValueError, match="at most 2"):
        nonparametric.acceleration_function(USE, TEST, "power", m=3)


def test_the_thesis_carries_its_sample_by_known_constants():
    times = fl.interval([1, 3, 5, 7, 9], [2.5, 4.5, 6.5, 8.5, 10.5])
    assert nonparametric.ecdf(3 * times, 16).cut(0) == (0.4, 0.6)
    assert nonparametric.ecdf(3 * times**1.5, 16).cut(0) == (0.2, 0.4)
