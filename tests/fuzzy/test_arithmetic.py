import operator

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import fuzzylife as fl

inf = np.inf
NUMBERS = fl.concatenate(
    [
        fl.triangular(-2, 1, 3),
        fl.trapezoidal(1, 2, 4, 7),
        fl.lr(-5, 2, 1, "quadratic"),
        fl.from_cuts([0, 0.333, 1], [2, 4, 5], [9, 8, 5]),
        fl.exact(3),
    ]
)
POSITIVE = NUMBERS[[1, 3, 4]]
ALPHAS = (0, 0.25, 0.7, 1)


def points(x, alpha):
    lower, upper = x.cut(alpha)
    return np.append(np.linspace(lower, upper, 21), np.clip(0, lower, upper))


@pytest.mark.parametrize(
    ("operation", "left", "right"),
    [
        *((each, NUMBERS, NUMBERS) for each in (operator.add, operator.sub, operator.mul)),
        (operator.truediv, NUMBERS, NUMBERS[1:]),
        (operator.pow, POSITIVE / 3, NUMBERS),
    ],
)
def test_operators_against_brute_force(operation, left, right):
    result = operation(left[:, None], right)
    for i, j in np.ndindex(result.shape):
        for alpha in ALPHAS:
            values = operation(points(left[i], alpha)[:, None], points(right[j], alpha))
            assert_allclose(result[i, j].cut(alpha), [values.min(), values.max()], atol=1e-12)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 2 - 3 * x,
        lambda x: x * 0,
        lambda x: x / -4 - 1,
        lambda x: x**2,
        lambda x: x**3,
        lambda x: x**0,
        lambda x: 2.0**x,
        lambda x: 1 / (x + 8),
        lambda x: (x + 8) ** -0.5,
        lambda x: (x - 10) ** -2,
    ],
)
def test_plain_operands_against_brute_force(function):
    for x, result in zip(NUMBERS, function(NUMBERS), strict=True):
        for alpha in ALPHAS:
            values = function(points(x, alpha))
            assert_allclose(result.cut(alpha), [values.min(), values.max()], atol=1e-12)


def test_what_stays_exact():
    assert (fl.triangular(1, 2, 4) + fl.interval(1, 2)).equals(fl.trapezoidal(2, 3, 4, 6))
    assert (np.array([1, -2]) * fl.lr(3, 1, 2, ("gaussian", "linear")) + 1)[1].equals(
        fl.lr(-5, 4, 2, ("linear", "gaussian"))
    )
    assert NUMBERS.equals(NUMBERS[1]).tolist() == [False, True, False, False, False]
    assert not fl.lr(3, 1, 1, "quadratic").equals(fl.lr(3, 1, 1))
    assert (fl.interval(0, 2) * fl.interval(1, inf)).equals(fl.interval(0, inf))
    assert (fl.interval(1, inf) - fl.interval(1, inf)).equals(fl.interval(-inf, inf))
    assert (fl.interval(1, inf) / fl.interval(1, inf)).equals(fl.interval(0, inf))
    # The thesis's 5.11.5 and 5.11.6.
    assert_allclose(
        (3 * fl.interval([1, 9], [2.5, 10.5]) ** 1.5).cut(0), [[3, 81], 3 * np.array([2.5, 10.5]) ** 1.5]
    )


def test_a_result_can_be_fitted():
    doubled = fl.triangular([1, 4], [2, 5], [4, 6]) * fl.exact(2)
    expected = fl.models.Lifetime(fl.triangular([2, 8], [4, 10], [8, 12])).loglik(scale=7, shape=2)
    assert_allclose(fl.models.Lifetime(doubled).loglik(scale=7, shape=2), expected, rtol=1e-9)


def test_statistics_of_a_sample_against_its_corners():
    for alpha in ALPHAS:
        samples = np.array(np.meshgrid(*np.transpose(NUMBERS.cut(alpha)))).reshape(5, -1)
        for name, function in {
            "sum": np.sum,
            "mean": np.mean,
            "min": np.min,
            "max": np.max,
            "order_statistics": np.sort,
        }.items():
            values = function(samples, axis=0)
            assert_allclose(
                getattr(NUMBERS, name)().cut(alpha), [values.min(axis=-1), values.max(axis=-1)], atol=1e-12
            )


def test_centres_of_gravity():
    def area(x, power):
        return integrate.quad(lambda t: t**power * x.membership(t), -8, 10, points=range(-7, 10))[0]

    assert_allclose(NUMBERS.centre_of_gravity(), [*(area(x, 1) / area(x, 0) for x in NUMBERS[:4]), 3])
    assert fl.lr(5, 1, 3, "exponential").centre_of_gravity() == pytest.approx(7, rel=1e-10)


def test_distances_and_the_variance():
    a, b = np.random.default_rng(0).normal(size=(2, 3, 6)) * np.geomspace(1e-9, 1e9, 6)
    a, b = np.sort(a, axis=0), np.sort(b, axis=0)
    x, gaps = fl.triangular(*a), a - b
    squares = ((gaps**2).sum(axis=0) + gaps[1] ** 2 + gaps[1] * (gaps[0] + gaps[2])) / 6
    assert_allclose(x.distance(fl.triangular(*b)), np.sqrt(squares), rtol=1e-9)
    # The lower sides cross a third of the way up.
    assert fl.triangular(0, 3, 4).distance(fl.triangular(1, 1, 9), p=1, q=0) == pytest.approx(5 / 6, rel=1e-9)
    assert NUMBERS[[0, 1, 3, 4]].var() == pytest.approx(
        (NUMBERS[[0, 1, 3, 4]].distance(NUMBERS[[0, 1, 3, 4]].mean()) ** 2).sum() / 3
    )
    assert fl.lr([0.72, 0.75, 0.82, 0.75], 0.02, 0.02).var() == pytest.approx(0.0018)


def test_sets_and_norms():
    x, y, t = fl.triangular(0, 4, 8), fl.triangular(2, 6, 10), [1, 3, 5, 11]
    assert_allclose(fl.sets.union(x, y).membership(t), [0.25, 0.75, 0.75, 0])
    assert_allclose(fl.sets.complement(fl.sets.union(x, y)).membership(t), [0.75, 0.25, 0.25, 1])
    for norm, grades in {
        "minimum": [0.25, 0.75],
        "product": [3 / 16, 9 / 16],
        "limited_sum": [0, 0.5],
    }.items():
        assert_allclose(fl.sets.intersection(x, y, norm=norm).membership(t), [0, *grades, 0])


def test_a_number_from_a_transition():
    x = fl.from_transition([0, 1, 2, 3, 4, 6, 7], [10, 10, 9, 5, 3, 1, 1])
    assert_allclose(x.membership([0.5, 1.5, 2, 2.5, 3.5, 5, 6.5]), [0, 0.25, 1, 1, 0.5, 0.25, 0], atol=1e-12)
    assert (x + fl.interval(0, 1)).cut(0.3) == (2, 5)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: 1 / NUMBERS, ZeroDivisionError, "support holds 0"),
        (lambda: NUMBERS / 0, ZeroDivisionError, "support holds 0"),
        (lambda: NUMBERS**-2, ZeroDivisionError, "negative power"),
        (lambda: NUMBERS**0.5, ValueError, "whole power"),
        (lambda: NUMBERS + np.nan, fl.DataError, "missing"),
        (lambda: fl.interval(1, inf).centre_of_gravity(), ValueError, "no bound"),
        (lambda: NUMBERS.distance(0, p=0.5), ValueError, "p >= 1"),
        (lambda: NUMBERS[:1].var(), ValueError, "two or more"),
        (lambda: fl.sets.complement(NUMBERS).cut(0.5), TypeError, "single intervals"),
        (lambda: fl.from_transition([0, 1, 2, 3], [0, 2, 2.5, 5]), fl.DataError, "more than one peak"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()
