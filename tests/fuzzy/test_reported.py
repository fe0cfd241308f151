"""`fl.reported`, as a fuzzy number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import fuzzylife as fl

ERRORS = 1e-3, 0.015, 0.2, 0.5, 0.999


def chance(t, g, error):
    return g / t * np.maximum(0, 1 - np.abs(g / t - 1) / error)


def integral(function, error, since=0):
    ends = np.maximum([120 / (1 + error), 120, 120 / (1 - error)], since)
    return sum(integrate.quad(function, *ends[k : k + 2], epsrel=1e-12, epsabs=0)[0] for k in (0, 1))


@pytest.mark.parametrize("error", ERRORS)
def test_it_is_the_chance_of_the_report(error):
    x, t = fl.reported(120, error), 120 / (1 + error * np.linspace(-1, 1.5, 51))
    assert_allclose(x.membership(t), chance(t, 120, error), atol=1e-12)
    assert x.membership([-np.inf, -5, 0, 120, np.inf]).tolist() == [0, 0, 0, 1, 0]
    assert x.cut(0) == (120 / (1 + error), 120 / (1 - error)) and x.cut(1) == (120, 120)
    levels = np.linspace(0, 1, 21)
    for end in x.cut(levels):
        assert_allclose(chance(end, 120, error), levels, atol=1e-12)


@pytest.mark.parametrize("error", ERRORS)
def test_its_area_and_centre(error):
    x, area = fl.reported(120, error), integral(lambda t: chance(t, 120, error), error)
    assert_allclose(x._knots.area(), area, rtol=1e-11)
    for since in 120 * np.array([-1, 0, 1 - error / 3, 1, 1 + error / 2, 1e4]):
        later = integral(lambda t: chance(t, 120, error), error, since)
        assert_allclose(x._knots.area(np.array(since)), later, rtol=1e-11)
    centre = integral(lambda t: t * chance(t, 120, error), error) / area
    assert_allclose(x.centre_of_gravity(), centre, rtol=1e-8)


def test_a_hairline_is_a_triangle():
    x = fl.reported(120, 1e-12)
    assert_allclose(x._knots.area(), np.ptp(x.cut(0)) / 2, rtol=1e-10)


def test_errors_as_text_shares_and_arrays():
    x = fl.reported([[100], [200]], ["20%", 0.2, " 20 %", "0.2"])
    assert x.shape == (2, 4) and x.equals(fl.reported([[100], [200]], 0.2)).all()
    assert fl.reported([0, 5], [0.3, 0]).equals([0, 5]).all()
    assert not fl.reported(120, 0.2).equals(fl.triangular(100, 120, 150))


@pytest.mark.parametrize(
    ("t", "error", "message"),
    [
        (5, "100%", "100% would put no upper bound"),
        (5, 20, "2000% would put no upper bound"),
        (5, [0.1, -0.1], "cannot be negative"),
        (5, "a fifth", "must be a share"),
        (5, None, "missing"),
        (-5, 0.2, "cannot be negative"),
        (np.inf, 0.2, "finite"),
        ([1, 2, 3], [0.1, 0.2], "do not match"),
    ],
)
def test_bad_input(t, error, message):
    with pytest.raises(fl.DataError, match=message):
        fl.reported(t, error)


def test_a_change_of_unit_keeps_it_exactly():
    x = fl.reported([2, 3], [0.2, 0.7])
    assert (x * 60).equals(fl.reported([120, 180], [0.2, 0.7])).all()
    assert (x * 60 / 24 + 0).equals(fl.reported([5, 7.5], [0.2, 0.7])).all()
    assert (x * 0).equals(0).all()


def test_a_shift_moves_its_cuts_and_leaves_other_shapes_alone():
    x, levels = fl.concatenate([fl.reported(2, 0.7), fl.lr(3, 1, 1, "gaussian")]), np.arange(1, 101) / 100
    lower, upper = x[:, None].cut(levels)
    assert_allclose((x + 50)[:, None].cut(levels), [lower + 50, upper + 50])
    assert_allclose((1 - x)[:, None].cut(levels), [1 - upper, 1 - lower], atol=1e-14)
    assert (x + 50)[1].equals(fl.lr(53, 1, 1, "gaussian"))
    assert (x[0] + [0, 1])[0].equals(x[0])
