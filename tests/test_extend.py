"""`fl.extend`, and the estimates that assume no family."""

import itertools

import numpy as np
import pytest
from classical import brute_range, product_limit
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife import nonparametric


def triangles(seed, n, spread=0.3):
    rng = np.random.default_rng(seed)
    t = 1 + 10 * rng.weibull(1.5, n)
    return fl.triangular(t * (1 - spread * rng.random(n)), t, t * (1 + spread * rng.random(n)))


STATISTICS = {
    "variance": np.var,
    "skewness": lambda x: np.mean((x - x.mean()) ** 3) / x.std() ** 3,
    "range": np.ptp,
    "quartiles": lambda x: np.subtract(*np.quantile(x, [0.75, 0.25])),
    "slope": lambda x: np.polyfit(np.arange(len(x)), np.log(x), 1)[0],
    "waves": lambda x: np.sin(x).sum() + np.cos(x[0] - x[1]),
}


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("seed", range(3))
def test_matches_brute_force(name, seed):
    x, statistic = triangles(seed, 5), STATISTICS[name]
    found = fl.extend(statistic, x, [0.5])
    for alpha in (0, 0.5):
        (lower, upper), (least, most) = found.cut(alpha), brute_range(statistic, *x.cut(alpha))
        assert lower <= least + 1e-7
        assert upper >= most - 1e-7
        # It cannot be too wide either: a sample within the cuts has each value.
        for end, sample in zip((lower, upper), found.witness(alpha), strict=True):
            assert statistic(sample) == end
            assert (x.membership(sample) >= alpha - 1e-12).all()
            assert ((x.cut(0)[0] <= sample) & (sample <= x.cut(0)[1])).all()
        assert found.proven(alpha) == (False, False)
    assert found.proven(1) == (True, True)


def test_a_large_sample_needs_few_evaluations_and_reaches_the_least_variance():
    calls = []
    for n in (1000, 4000):
        x, seen = triangles(1, n), []
        found = fl.extend(lambda t, seen=seen: seen.append(0) or t.var(), x)
        calls.append(len(seen))
        lower, upper = x.cut(0)
        centre = optimize.brentq(lambda c, a=lower, b=upper: np.clip(c, a, b).mean() - c, 1, 50)
        assert found.cut(0)[0] == pytest.approx(np.clip(centre, lower, upper).var(), rel=1e-9)
        splits = [np.where(lower + upper > 2 * c, upper, lower).var() for c in np.linspace(8, 13, 500)]
        assert found.cut(0)[1] >= max(splits) * (1 - 1e-9)
        assert (np.diff(found.cut(found.alphas), axis=1) * [[1], [-1]] >= 0).all()
    assert calls[1] < 1.5 * calls[0]


def test_monotone_statistics_are_proven():
    x = triangles(2, 6)
    mean = fl.extend(np.mean, x)
    assert mean.equals(x.mean())
    assert mean.proven(0) == (True, True)
    assert fl.extend(lambda t: 1 / t.sum(), x, monotone=True).cut(0) == pytest.approx((1 / x.sum()).cut(0))
    assert fl.extend(lambda t: t[0] - t[1], x[:2], monotone=[1, -1]).equals(x[0] - x[1])
    assert fl.extend(np.sort, x)[2].cut(0.5) == x.order_statistics()[2].cut(0.5)
    with pytest.raises(ValueError, match="not monotone"):
        fl.extend(np.var, x, monotone=True)


def test_open_cuts():
    x = fl.interval([1, 2, 4], [1, 3, np.inf])
    assert fl.extend(np.std, x).cut(0) == pytest.approx((np.std([1, 2.5, 4]), np.inf))
    assert fl.extend(np.median, x).cut(0) == (2, 3)
    assert fl.extend(lambda t: t[2] / t.sum(), x).cut(0) == pytest.approx((0.5, 1))
    bell = fl.extend(np.mean, fl.lr([5, 7], 1, 1, "gaussian"))
    assert bell.cut(0) == bell.cut(0.05) == (-np.inf, np.inf)
    assert bell.cut(0.1) == pytest.approx(6 + np.sqrt(np.log(10)) * np.array([-1, 1]))


def test_bad_input():
    x = triangles(0, 4)
    with pytest.raises(ValueError, match="alphas"):
        fl.extend(np.mean, x, [1.5])
    with pytest.raises(TypeError, match="comes first"):
        fl.extend(x, np.mean)
    with pytest.raises(ValueError, match="NaN"):
        fl.extend(lambda t: np.log(-t[0]), x)
    with pytest.warns(fl.FitWarning, match="NaN for some"):
        fl.extend(lambda t: np.sqrt(t[0] - 1.5), fl.triangular([1], [2], [3]))
    with pytest.raises(fl.DataError, match="complete"):
        fl.extend(np.mean, fl.datasets.load("genfan"))
    with pytest.raises(ValueError, match="between those computed"):
        fl.extend(np.mean, x).witness(0.25)


def test_a_statistic_may_change_its_argument():
    x = triangles(3, 5)
    assert fl.extend(lambda t: t.sort() or t[-1] - t[0], x).equals(fl.extend(np.ptp, x))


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
