"""A law with fuzzy parameters, against grids of SciPy's laws and closed forms."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy_laws import SCIPY, STATED

import fuzzylife as fl
from fuzzylife.inference.extension.parameters import over_parameters
from fuzzylife.predictions.quantities import Quantity

TIMES, SHARES = np.array([2.0, 9, 16]), np.array([0.1, 0.6])
QUESTIONS = {
    "survival": (lambda known: known.survival(TIMES), lambda law: law.sf(TIMES)),
    "density": (lambda known: known.density(TIMES), lambda law: law.pdf(TIMES)),
    "hazard": (lambda known: known.hazard(TIMES), lambda law: law.pdf(TIMES) / law.sf(TIMES)),
    "quantile": (lambda known: known.quantile(SHARES), lambda law: law.ppf(SHARES)),
    "mean": (lambda known: known.mean_life()[None], lambda law: law.mean()),
    "given": (lambda known: known.density(TIMES, given=1), lambda law: law.pdf(TIMES) / law.sf(1)),
}


def grid(known, alpha, points):
    axes = [np.unique(np.linspace(*number.cut(alpha), points)) for number in known.params.values()]
    return np.array(list(itertools.product(*axes)))


def require_the_range(known, ask, answer, points):
    """Each end is attained within the box, and no point of a grid lies beyond it."""
    number, family = ask(known), known.model.family

    def at(sets):
        return answer(SCIPY[family](*sets.T[:, :, None]))

    for alpha in known.alphas:
        (lower, upper), values = number.cut(alpha), at(grid(known, alpha, points))
        assert ((lower <= values + 1e-8 * abs(values)) & (upper >= values - 1e-8 * abs(values))).all()
        first, last = np.transpose([each.cut(alpha) for each in known.params.values()])
        for end, sets, proven in zip(
            (lower, upper), number.witness(alpha), number.proven(alpha), strict=True
        ):
            assert ((first <= sets) & (sets <= last)).all()
            np.testing.assert_allclose(np.diag(at(sets)), end, rtol=1e-7)
            is_at_corner = np.isclose(at(grid(known, alpha, 2)), end, 1e-7, 0).any(axis=0)
            assert is_at_corner[proven].all()


@pytest.mark.parametrize("fuzzy", ["all", "each"])
def test_every_family_against_a_grid(family, fuzzy):
    stated = STATED[family]
    for names in [stated] if fuzzy == "all" else [[name] for name in stated]:
        rough = {name: stated[name] * fl.triangular(0.7, 1, 1.3) for name in names}
        known = fl.known(family, stated | rough, alphas=[0.5])
        for ask, answer in QUESTIONS.values():
            require_the_range(known, ask, answer, points=5 if family == "inverse_gaussian" else 11)


@pytest.mark.slow
def test_a_narrow_ridge_across_the_box():
    known = fl.known("chen", lam=fl.interval(0.0135, 0.0324), beta=fl.interval(0.16, 1.94), alphas=[])
    lam, beta = grid(known, 0, 400).T
    with np.errstate(all="ignore"):
        highest = np.nanmax(SCIPY["chen"](lam, beta).pdf(20.75))
    assert highest <= known.density(20.75).cut(0)[1] < 1.01 * highest


def test_the_weibulls_least_mean_is_inside_the_shapes_cut():
    mean = fl.known("weibull", scale=fl.triangular(8, 10, 13), shape=fl.interval(1, 4)).mean_life()
    least = optimize.minimize_scalar(special.gamma, bracket=(1, 1.5, 2))
    assert mean.cut(0.5) == pytest.approx((9 * least.fun, 11.5), rel=1e-10)
    assert mean.witness(0.5)[0] == pytest.approx([9, 1 / (least.x - 1)], rel=1e-4)
    assert not any(mean.proven(0.5))


def test_a_peak_in_a_cut_of_many_decades():
    times = np.geomspace(1e-5, 1e5, 40)  # more than are searched for together
    _, upper = fl.known("exponential", mean=fl.interval(1e-6, 1e6), alphas=[]).density(times).cut(0)
    np.testing.assert_allclose(upper, 1 / (np.e * times), rtol=1e-9)


def test_jamkhanehs_reliability_is_not_a_triangle():
    reliability = fl.known("exponential", mean=fl.triangular(500, 1000, 2000)).survival(1000)
    assert reliability.cut(0.5) == pytest.approx(np.exp([-1000 / 750, -1000 / 1500]))
    assert all(reliability.proven(0.5))


@pytest.mark.parametrize(
    "mean",
    [fl.lr(10, 2, 5, "quadratic"), fl.from_cuts([0, 0.25, 1], [1, 8, 9], [30, 12, 11]), fl.exact(4)],
    ids=["lr", "cuts", "exact"],
)
def test_any_kind_of_number(mean):
    known = fl.known("exponential", mean=mean, alphas=[0.25, 0.7])
    assert known.params["mean"].equals(mean)
    assert known.summary([0.33]).iloc[0].tolist() == [*mean.cut(0.33), True]
    np.testing.assert_allclose(known.mean_life(given=3).cut(known.alphas), (mean + 3).cut(known.alphas))


@pytest.mark.slow
def test_a_threshold_that_meets_the_time():
    rough = {"location": fl.triangular(0, 10, 100), "scale": 10, "shape": fl.triangular(0.9, 1.5, 2)}
    density = fl.known("weibull3", rough).density(30.3)
    assert density.cut(0) == (0, np.inf)
    assert density.witness(0)[1][0] == 30.3
    assert np.isfinite(density.cut(0.5)).all()
    # This density is highest where the support ends at the time itself, and 0 just beyond.
    ending = fl.known("haupt_schabe", t0=fl.interval(50, 100), beta=1).density(66.6)
    assert ending.cut(0) == pytest.approx((0, 0.75 / 66.6), rel=1e-12)


@pytest.mark.slow
def test_a_mean_that_is_infinite_throughout_the_narrower_cuts():
    mean = fl.known("loglogistic", scale=10, shape=fl.triangular(0.5, 0.9, 2), alphas=[0.5]).mean_life()
    half = stats.fisk.mean(1.45, scale=10)
    lower, upper = mean.cut([0, 0.5, 0.75, 1])
    assert lower == pytest.approx([5 * np.pi, half, half, np.inf])
    assert (upper == np.inf).all()


def test_the_expected_failures():
    count = fl.known("exponential", mean=fl.interval(50, 200)).forecast([10, 100], [0, 5, 70])
    np.testing.assert_allclose(count.cut(1), -3 * np.expm1(-np.array([10, 100]) / [[200], [50]]))


def test_it_shows_its_parameters():
    known = fl.known("weibull", scale=fl.triangular(8, 10, 13), shape=2)
    assert [line.split(maxsplit=1) for line in repr(known).split("\n")[-2:]] == [
        ["scale", "(8, 10, 13)"],
        ["shape", "2"],
    ]


@pytest.mark.parametrize("size", [2, 7])
def test_any_quantity_of_many_parameters(size):
    peak, levels = np.linspace(1.1, 2.7, size), np.array([0, 1.0])
    bowl = Quantity(lambda sets: ((sets - peak) ** 2).sum(axis=1, keepdims=True), lambda x: np.exp(-x), "")
    found = over_parameters(bowl, fl.interval(np.ones(size), 3), levels, ())
    assert found.cut(0) == pytest.approx((np.exp(-(np.maximum(peak - 1, 3 - peak) ** 2).sum()), 1))
    assert found.witness(0)[1] == pytest.approx(peak, abs=1e-4)


def test_a_quantity_with_no_value_somewhere():
    root = Quantity(lambda sets: np.sqrt(sets - 2), lambda x: x, "")
    with pytest.raises(ValueError, match=r"no value at some parameters within the cuts, such as \(1"):
        over_parameters(root, fl.interval([1], 3), np.array([0, 1.0]), ())
