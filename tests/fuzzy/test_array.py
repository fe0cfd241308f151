import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

import fuzzylife as fl

inf = np.inf


@pytest.mark.parametrize(
    ("number", "support", "half", "core"),
    [
        (fl.exact(3), (3, 3), (3, 3), (3, 3)),
        (fl.interval(1, 4), (1, 4), (1, 4), (1, 4)),
        (fl.interval(1, inf), (1, inf), (1, inf), (1, inf)),
        (fl.triangular(1, 2, 6), (1, 6), (1.5, 4), (2, 2)),
        (fl.trapezoidal(1, 3, 4, 8), (1, 8), (2, 6), (3, 4)),
        (fl.trapezoidal(1, 3, inf, inf), (1, inf), (2, inf), (3, inf)),
        (fl.floored(7), (7, 8), (7.25, 7.75), (7.5, 7.5)),
        (fl.floored(20, 0.2, 0.6, unit=10), (20, 30), (21, 28), (22, 26)),
        (fl.rounded(20, 10), (15, 25), (15, 25), (15, 25)),
        (fl.lr(5, 2, 4), (3, 9), (4, 7), (5, 5)),
        (fl.lr(5, 2, 0, "quadratic"), (3, 5), (5 - 2**0.5, 5), (5, 5)),
        (
            fl.lr(5, 1, 2, ("gaussian", "exponential")),
            (-inf, inf),
            (5 - np.log(2) ** 0.5, 5 + np.log(4)),
            (5, 5),
        ),
        (fl.from_cuts([1, 0.25, 0], [4, 1, 0], [5, 8, 20]), (0, 20), (2, 7), (4, 5)),
        (fl.from_cuts([0.5, 1], [1, 2], [4, 3]), (1, 4), (1, 4), (2, 3)),
    ],
)
def test_cuts(number, support, half, core):
    assert_allclose([number.cut(alpha) for alpha in (0, 0.5, 1)], [support, half, core])


SLOPED = fl.concatenate(
    [
        fl.trapezoidal(1, 3, 4, 8),
        *(fl.lr(5, 1, 2, shape) for shape in ("linear", "quadratic", "gaussian", "exponential")),
        fl.from_cuts([0, 0.25, 1], [0, 1, 4], [20, 8, 5]),
    ]
)


def test_membership_inverts_the_cuts():
    alphas = np.random.default_rng(0).uniform(size=(50, 1))
    for end in SLOPED.cut(alphas):
        assert_allclose(SLOPED.membership(end), np.broadcast_to(alphas, end.shape), atol=1e-14)


def test_area_is_the_integral_of_membership():
    grid = np.linspace(-40, 80, 240_001)
    assert_allclose(
        SLOPED._knots.area(), integrate.simpson(SLOPED[:, None].membership(grid), x=grid), rtol=1e-6
    )


def test_membership_at_and_beyond_the_ends():
    assert_array_equal(fl.interval(1, 2).membership([0.9, 1, 2, 2.1, np.nan]), [0, 1, 1, 0, np.nan])
    assert_array_equal(fl.exact(1).membership([0.5, 1]), [0, 1])
    assert_array_equal(fl.trapezoidal(1, 3, inf, inf).membership([0, 2, 1e300]), [0, 0.5, 1])


@pytest.mark.parametrize(
    "key",
    [0, -1, slice(1, None, 2), [2, 0], (1, 2), (..., 1), (slice(None), None), np.array([True, False, True])],
)
def test_indexing_follows_numpy(key):
    peaks = np.arange(12.0).reshape(3, 4)
    taken = fl.triangular(peaks - 1, peaks, peaks + 2)[key]
    assert taken.shape == peaks[key].shape
    assert_array_equal(taken.cut(0), (peaks[key] - 1, peaks[key] + 2))


def test_an_array_does_not_share_its_input():
    times = np.array([1.0, 2.0])
    number = fl.exact(times)
    times[0] = 9
    number.cut(1)[0][1] = 9
    assert_array_equal(number.cut(1)[0], [1, 2])


def test_repr():
    mixed = fl.concatenate(
        [fl.exact(1), fl.interval(2, inf), fl.triangular(1, 2, 3), fl.lr(5, 1, 2, "gaussian")]
    )
    assert repr(mixed) == "FuzzyArray([1, [2, inf], (1, 2, 3), (4, 5, 7; gaussian)])"
    assert "1.000000001" in repr(fl.interval(1, 1 + 1e-9))
    assert len(repr(fl.exact(np.arange(100_000)))) < 100


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fl.triangular([1, 5], [2, 4], [3, 6]), r"row 1, column 'peak': 4 is below lower \(5\)"),
        (lambda: fl.interval([1, np.nan], 3), "row 1, column 'lower': the value is missing"),
        (lambda: fl.exact([1, "soon"]), "row 1, column 't': 'soon' is not a number"),
        (lambda: fl.exact(np.ma.array([1, 2], mask=[0, 1])), "row 1.*missing"),
        (lambda: fl.exact(np.array([1], "timedelta64[D]")), "plain numbers"),
        (lambda: fl.exact(inf), "must be finite"),
        (lambda: fl.triangular(1, 2, inf), "a ramp cannot be infinite"),
        (lambda: fl.interval([1, 2], [3, 4, 5]), "do not match"),
        (lambda: fl.floored(1, 0.7, 0.2), "a <= b"),
        (lambda: fl.rounded(1, 0), "unit"),
        (lambda: fl.lr(1, -1, 1), "column 'left'"),
        (lambda: fl.from_cuts([0, 1], [2, 1], [3, 3]), "not nested"),
        (lambda: fl.from_cuts([0, 0.5], [1, 2], [4, 3]), "include 1"),
    ],
)
def test_bad_numbers_are_refused(make, message):
    with pytest.raises(fl.DataError, match=message):
        make()


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        fl.exact(1).cut(1.5)
    with pytest.raises(ValueError, match="unknown shape"):
        fl.lr(1, 1, 1, "cubic")
    with pytest.raises(TypeError, match="not an array of plain numbers"):
        np.asarray(fl.exact([1, 2]))


def test_a_matrix_of_places_is_not_transposed():
    t, places = np.arange(6.0), np.array([[0, 1, 2], [5, 4, 3]])
    assert fl.triangular(t - 1, t, t + 1)[places].cut(1)[0].tolist() == places.tolist()
