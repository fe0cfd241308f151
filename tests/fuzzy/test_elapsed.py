"""The time between two vague dates, against the chance of both windows by SciPy's quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fuzzylife as fl

inf = np.inf
LAWS = [{"scale": 6.0, "shape": 2.0}, {"scale": 3.0, "shape": 0.8}, {"scale": 11.0, "shape": 1.3}]


def logliks(times, **columns):
    model = fl.models.Lifetime(fl.LifeData(times, **columns))
    return np.array([np.sum(model.loglik(**law)) for law in LAWS])


def over_starts(chance, a, b, kinks):
    """The log of the mean of `chance(law, start)`, under each law."""
    laws = [stats.weibull_min(law["shape"], scale=law["scale"]) for law in LAWS]
    areas = [integrate.quad(lambda s, law=law: chance(law, s), a, b, points=kinks)[0] for law in laws]
    return np.log(areas) - np.log(b - a)


@pytest.mark.parametrize(
    ("a", "b", "c", "d"),
    [(0, 4, 6, 7), (2, 3, 5, 11), (0, 4, 2, 7), (0, 4, 0, 4), (0, 9, 2, 3), (5, 6, 0, 5.5), (1, 3, -inf, 8)],
)
def test_the_likelihood_is_proportional_to_the_chance_of_the_record(a, b, c, d):
    expected = over_starts(lambda law, s: law.cdf(d - s) - law.cdf(c - s), a, b, np.clip([c, d], a, b))
    found = logliks(fl.elapsed(fl.interval(a, b), fl.interval(c, d)))
    assert_allclose(found - found[0], expected - expected[0], atol=1e-7)


def test_the_corners_with_exact_ends_and_broadcasting():
    times = fl.elapsed(fl.interval([0, 1, 0, 2, 0], [4, 1, 4, 2, 9]), fl.interval([6, 6, 7, 7, 7], 7))
    assert times.equals(
        fl.trapezoidal([2, 5, 3, 5, 0], [3, 5, 3, 5, 0], [6, 6, 7, 5, 7], [7, 6, 7, 5, 7])
    ).all()
    assert fl.elapsed([[1], [2]], [5, 7]).equals(fl.exact([[4, 6], [3, 5]])).all()


def test_a_running_unit_with_a_vague_start():
    expected = over_starts(lambda law, s: law.sf(9 - s), 0, 4, None)
    assert_allclose(logliks(fl.elapsed(fl.interval(0, 4), 9), censored=True), expected, atol=1e-7)
    assert_allclose(logliks(fl.elapsed(fl.interval(0, 4), fl.interval(9, inf))), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ([1, 5], 4, "row 1, column 'end': it comes before the start"),
        (4, fl.interval(2, 4), "before the start"),
        (fl.triangular(1, 2, 3), 5, "'start': must be exact or an interval"),
        (fl.interval(-inf, 2), 5, "'start': the value must be finite"),
        (1, np.nan, "'end': the value is missing"),
        ([1, 2], [3, 4, 5], "do not match"),
        (np.datetime64("2020-01-01"), 5, "dates or durations"),
    ],
)
def test_refusals(start, end, message):
    with pytest.raises(fl.DataError, match=message):
        fl.elapsed(start, end)
