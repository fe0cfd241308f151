"""The non-parametric maximum of Zadeh's likelihood."""

import numpy as np
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed, watched
from fuzzylife.nonparametric import turnbull

inf = np.inf


def weights(data, t):
    """Each row's likelihood if the unit failed at each time: (rows, times)."""
    t, entry, found = np.minimum(t, 1e300), watched(data).entry, []
    for i in range(len(data)):
        number = data.times[i]
        first, last = number.cut(1e-18)
        if data.censored[i] and first < last < inf:
            grid = np.union1d(np.linspace(max(first, entry[i] or -inf), last, 40_001), number._knots.lower)
            grid = grid[grid >= (entry[i] or -inf)]
            passed = integrate.cumulative_trapezoid(number.membership(grid), grid, initial=0)
            own = np.interp(t, grid, passed / passed[-1])
        elif data.censored[i] and first == last:
            own = t > first
        else:
            own = number.membership(t) * ((t > first) | (first == last) | (first == 0))
        found.append(own * (t > (entry[i] or -inf)))
    return np.array(found, float)


def assert_maximum(data, estimate, tolerance):
    """By the definition: its likelihood is as it says, and no mass moved to any time would raise that."""
    times, masses = estimate.masses.index.to_numpy(), estimate.masses.to_numpy()
    entry = np.where(watched(data).entry > 0, watched(data).entry, -inf)[:, None]
    seen, entered = weights(data, times) @ masses, (times > entry) @ masses
    assert estimate.loglik == pytest.approx(data.count @ np.log(seen / entered), abs=10 * tolerance)
    knots = data.times._knots
    grid = np.concatenate([knots.lower.ravel(), knots.upper.ravel(), entry.ravel()])
    grid = grid[np.isfinite(grid) & (grid >= 0)]
    grid = np.concatenate([grid, np.nextafter(grid, inf), np.linspace(0, 1.5 * grid.max(), 2000), [inf]])
    gains, losses = (data.count / seen) @ weights(data, grid), (data.count / entered) @ (grid > entry)
    assert (gains <= losses * (1 + tolerance)).all()


def test_on_exact_times_it_is_kaplan_meier():
    rng = np.random.default_rng(0)
    t, running = np.ceil(20 * rng.weibull(2, 300)), rng.random(300) < 0.4
    expected = stats.ecdf(stats.CensoredData.right_censored(t, running)).sf
    grid = np.arange(0, 60, 0.5)
    assert_allclose(
        turnbull(fl.LifeData(t, censored=running)).survival(grid), expected.evaluate(grid), atol=1e-9
    )


def test_with_late_entry_it_is_the_product_limit():
    rng = np.random.default_rng(1)
    t, running = np.ceil(20 * rng.weibull(2, 300)), rng.random(300) < 0.3
    entry = np.floor(t * rng.random(300)) * (rng.random(300) < 0.7) * (t < 35)
    times = np.unique(t[~running])
    at_risk = ((entry[:, None] < times) & (times <= t[:, None])).sum(axis=0)
    expected = np.cumprod(1 - (t[~running, None] == times).sum(axis=0) / at_risk)
    assert_allclose(
        turnbull(fl.LifeData(t, censored=running, entry=entry)).survival(times), expected, atol=1e-8
    )


def test_on_current_status_it_is_the_isotonic_regression():
    rng = np.random.default_rng(2)
    seen = np.sort(rng.uniform(0, 2, 2000))
    failed = rng.weibull(2, 2000) < seen
    estimate = turnbull(fl.interval(np.where(failed, 0, seen), np.where(failed, seen, inf)))
    # At a survivor's time the estimate is unique too, as mass is counted at the end of its interval.
    assert_allclose(1 - estimate.survival(seen), optimize.isotonic_regression(failed).x, atol=1e-7)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 5))])
@pytest.mark.parametrize("late", [False, True])
def test_every_kind_of_row(seed, late):
    data = random_sample(seed)
    data = data if late else changed(data, entry=None)
    assert_maximum(data, turnbull(data), 2e-6)


@pytest.mark.parametrize(
    "kind",
    [
        "intervals",
        "triangles",
        "falling",
        "decades",
        pytest.param("among exact times", marks=pytest.mark.slow),
    ],
)
def test_the_conditions_hold_where_em_stalls(kind):
    rng = np.random.default_rng(3)
    size = 2400 if kind == "among exact times" else 400
    t = np.exp(rng.normal(0, 7 if kind == "decades" else 0.5, size))
    lower, upper = t * rng.uniform(0.3, 1, size), t * rng.uniform(1, 2, size)
    times = {
        "intervals": fl.interval(lower, upper),
        "falling": fl.triangular(lower, lower, upper),
        "among exact times": fl.concatenate([fl.exact(t[:1800]), fl.interval(lower / 2, upper)[1800:]]),
    }.get(kind, fl.triangular(lower, t, upper))
    assert_maximum(fl.LifeData(times), turnbull(times), 1e-7)


def test_it_is_no_less_likely_than_any_family():
    data = fl.datasets.load("batteries")
    assert turnbull(data).loglik > fl.rank(data, loo=False)["loglik"].max()


def test_order_counts_and_the_unit_change_nothing():
    data, t = random_sample(1), np.array([0.2, 0.55, 0.9, 1.4])
    expected = turnbull(data)
    repeated = changed(data[np.repeat(np.arange(len(data)), data.count)[::-1]], count=1)
    for other, unit in (repeated, 1), (changed(data, times=data.times * 3600, entry=data.entry * 3600), 3600):
        assert turnbull(other).loglik == pytest.approx(expected.loglik, abs=1e-5)
        assert_allclose(turnbull(other).survival(t * unit), expected.survival(t), atol=1e-3)


def test_the_smallest_samples():
    assert turnbull([3.0]).survival([2.9, 3]).tolist() == [1, 0]
    assert turnbull(fl.LifeData([3, 5], censored=True)).masses.to_dict() == {inf: 1}
    assert turnbull(fl.LifeData([0, 2, 2], entry=[0, 0, 2])).survival([0, 2]) == pytest.approx([0.5, 0])


def test_a_survival_that_ends_before_others_enter_is_said():
    data = fl.LifeData(fl.interval([0, 7], [5, 8]), entry=[0, 3])
    with pytest.warns(fl.FitWarning, match="falls to 0 at 3"):
        estimate = turnbull(data)
    assert (estimate.survival(3), estimate.loglik) == (0, pytest.approx(0, abs=1e-8))
