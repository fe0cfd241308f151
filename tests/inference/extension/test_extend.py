"""`fl.extend`, against brute force."""

import numpy as np
import pytest
from classical import brute_range
from scipy import optimize

import fuzzylife as fl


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
