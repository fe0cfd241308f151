"""Gauss rules on the slices of any row, under any law: right wherever they answer, and they mostly do."""

import functools
import warnings
from itertools import pairwise

import cases
import mpmath as mp
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from random_laws import BENDS, PRECISE, RandomLaw

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.likelihoods.laws.baselines import piecewise, spline
from fuzzylife.likelihoods.laws.blends import cured, mixed
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.laws.steps import stepped

ADAPTING = Methods(panels=False, rules=0, tails=False)
SLICED = ADAPTING._replace(slices=True)
WEIBULL, LOGNORMAL = FAMILIES["weibull"], FAMILIES["lognormal"]
ROWS = 600


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size or ROWS))


def any_rows(rng, t):
    """One near each time: of every shape, from hairlines to very wide, some running and some truncated."""
    n = len(t)
    usual = rng.random(n) < 0.8
    width = np.where(usual, log_uniform(rng, 0.02, 1.5, n), log_uniform(rng, 1e-11, 8, n))
    a, b, c, d = t * np.exp(width * np.sort(rng.uniform(-1, 1, (4, n)), axis=0))
    sides = "linear", "quadratic", "gaussian", "exponential"
    kinds = [
        fl.triangular(a, b, d),
        fl.trapezoidal(a, b, c, d),
        fl.interval(a, d),
        fl.triangular(0, c, d),
        fl.trapezoidal(0, 0, c, d),
        fl.triangular(0, 0, d),
        fl.triangular(-a, b, d),
        fl.trapezoidal(a, b, np.inf, np.inf),
        fl.from_cuts([0.1, 0.6, 1], np.transpose([a, (a + 3 * b) / 4, b]), np.transpose([d, c, c])),
        fl.lr(b, (b - a) / 2, (d - b) / 2, "gaussian"),
        *(fl.lr(b, b - a, d - b, pair) for pair in pairwise([*sides, sides[0]])),
    ]
    kind = rng.integers(len(kinds), size=n)
    times = fl.concatenate(kinds)[kind * n + np.arange(n)]
    running, cut = rng.random(n) < 0.2, rng.random((2, n)) < 0.15
    return {
        "times": times,
        "censored": running,
        "entry": np.where(cut[0], a * rng.uniform(0.5, 1, n) + (b - a) * rng.random(n) / 2, 0),
        "right_truncation": np.where(cut[1] & ~running & (kind != 7), (c + d) / 2, np.inf),
    }


@pytest.fixture
def served(request):
    """The share of rows that the slices answer, each of which must agree with adaptive quadrature."""

    def share(*samples):
        def terms(methods):
            return [
                Integrator(law).rows_each(pack(fl.LifeData(**rows), marks[0] if marks else None, methods), at)
                for law, rows, at, *marks in samples
            ]

        expected = terms(ADAPTING)
        request.getfixturevalue("no_adapting")
        shares = []
        for (_, rows, at, *_), found, wanted in zip(samples, terms(SLICED), expected, strict=True):
            answered = np.isfinite(found[0]) & ~np.isnan(wanted[0])
            errors = np.abs(found[:, answered] - wanted[:, answered]) / np.maximum(
                1, abs(wanted[:, answered])
            )
            worst = np.flatnonzero(answered)[errors[0].argmax()]
            assert errors[0].max() < 3e-9, (rows["times"][worst], at[worst])
            assert errors[1:].max() < 3e-7
            shares.append(answered.mean())
        return np.mean(shares)

    return share


def test_any_row_under_a_family(family, served):
    rng = np.random.default_rng(0)
    params = np.array([cases.random_law(rng, family) for _ in range(ROWS)])
    t = np.array([cases.random_time(rng, family, each) for each in params])
    assert served((FAMILIES[family].law, any_rows(rng, t), params)) > 0.3


def weibulls(rng):
    return np.transpose([log_uniform(rng, 0.3, 3), log_uniform(rng, 0.3, 60)])


def near_one(rng):
    return any_rows(rng, log_uniform(rng, 0.3, 2))


def test_any_row_of_any_causes(served):
    """A steep cause cuts the others' densities off."""
    rng = np.random.default_rng(1)
    rows, marks = near_one(rng), rng.random((3, ROWS)) < 0.5
    marks[0] |= ~marks.any(axis=0)
    law = series((WEIBULL.law, WEIBULL.law, LOGNORMAL.law))
    params = np.c_[weibulls(rng), weibulls(rng), rng.normal(0, 1, ROWS), log_uniform(rng, 0.003, 2)]
    assert served((law, rows, params, marks & ~rows["censored"])) > 0.7


def test_a_rare_component_s_weight_keeps_its_gradient():
    rng = np.random.default_rng(2)
    rare = log_uniform(rng, 1e-9, 0.5)
    params = np.c_[1 - rare, rare, weibulls(rng), rng.normal(0, 0.3, ROWS), log_uniform(rng, 1e-4, 0.3)]
    law, data = Integrator(mixed((WEIBULL, LOGNORMAL)).law), fl.LifeData(**near_one(rng))
    found, expected = (law.rows_each(pack(data, methods=each), params) for each in (SLICED, ADAPTING))
    assert_allclose(found, expected, rtol=3e-9, atol=3e-9)


def test_a_cured_share_and_steps(served):
    rng = np.random.default_rng(3)
    steps = np.c_[rng.normal(0, 1, (ROWS, 2)), log_uniform(rng, 0.3, 8), log_uniform(rng, 0.3, 2)]
    samples = (
        (cured(WEIBULL).law, near_one(rng), np.c_[weibulls(rng), rng.random(ROWS)]),
        (stepped(WEIBULL, 2).law, near_one(rng), steps),
    )
    assert served(*samples) > 0.7


KNOTS = 0.4, 0.5, 0.75, 1.0, 1.5


def test_rows_are_cut_at_knots_even_where_those_are_their_corners(served):
    rng = np.random.default_rng(4)
    corners = np.sort([rng.choice([0, 0.3, *KNOTS, 2], 3, replace=False) for _ in range(ROWS)]).T
    samples = [
        (family.law, rows, log_uniform(rng, 0.2, 6, (ROWS, len(family.parameters))))
        for family in (piecewise(KNOTS), spline(KNOTS))
        for rows in (near_one(rng), {"times": fl.triangular(*corners)})
    ]
    assert served(*samples) > 0.9


def own(hazard):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FitWarning)  # of lost digits
        return fl.family("own", cumulative_hazard=hazard).law


def spiked(t, at, mass, width, m):
    return t + mass * (m.sigmoid((t - at) / width) - m.sigmoid(-at / width))


@functools.cache
def spike():
    return own(lambda t, at, mass, width: spiked(t, at, mass, width, pt))


def test_a_user_s_spike_is_not_missed(served):
    rng = np.random.default_rng(5)
    params = np.transpose([log_uniform(rng, *ends) for ends in ((0.5, 1.5), (1e-9, 1), (1e-5, 0.05))])
    assert served((spike(), near_one(rng), params)) > 0.6


@pytest.mark.slow
def test_a_user_s_random_formulas(served):
    """They have kinks that are solved for and kinks that are not, waves, and lost digits."""
    inner, outer = (np.random.default_rng(k).permutation(list(BENDS))[1::7] for k in (2, 3))
    rng = np.random.default_rng(8)
    samples = [
        (own(RandomLaw(*pair).in_pytensor), near_one(rng), log_uniform(rng, 0.4, 2.5, (ROWS, 3)))
        for pair in zip(inner, outer, strict=True)
    ]
    assert served(*samples) > 0.5


def test_a_kink_that_a_parameter_moves_keeps_its_term_in_the_gradient(served):
    rng = np.random.default_rng(6)
    solved = own(lambda t, at, jump: t + jump * pt.maximum(t - at, 0))
    unsolved = own(lambda t, at, jump: t + jump * pt.maximum(t**3 + t - at, 0))
    params = np.c_[log_uniform(rng, 0.5, 2), log_uniform(rng, 1e-6, 3)]
    assert served((solved, near_one(rng), params), (unsolved, near_one(rng), params)) > 0.4


SIDES = {
    "gaussian": (
        fl.lr(1, 0.3, 0.2, "gaussian"),
        lambda t: mp.exp(-(((t - 1) / (0.3 if t < 1 else 0.2)) ** 2)),
    ),
    "exponential": (
        fl.lr(1, 0.3, 0.2, "exponential"),
        lambda t: mp.exp(-abs(t - 1) / (0.3 if t < 1 else 0.2)),
    ),
    "from zero": (fl.triangular(0, 1, 2), lambda t: max(1 - abs(t - 1), 0)),
}


@pytest.mark.parametrize("shape", [0.7, 6])
@pytest.mark.parametrize("side", SIDES)
def test_rows_that_reach_zero_against_mpmath(side, shape, no_adapting):
    number, membership = SIDES[side]

    def term(params):
        def integrand(u):
            return membership(mp.exp(u)) * oracle.DENSITIES["weibull"](mp.exp(u), *params) * mp.exp(u)

        return mp.log(mp.quad(integrand, [-60, -15, -4, -1, 0, mp.log(2), 2.5], method="gauss-legendre"))

    found = Integrator(WEIBULL.law).rows(pack(fl.LifeData(number), methods=SLICED), [1.2, shape])[0, :, 0]
    expected = oracle.with_gradient(term, [1.2, shape], [True, True], digits=20)
    assert_allclose(found[0], expected[0], atol=2e-9)
    assert_allclose(found[1:], expected[1:], atol=1e-7)


@pytest.fixture
def regression():
    rng = np.random.default_rng(7)
    x = rng.standard_normal(60)
    t = rng.weibull(1.5, 60) * np.exp(0.3 * x)
    times = fl.concatenate([fl.lr(t, 0.3 * t, 0.3 * t, "gaussian")[:30], fl.triangular(0, t, 1.5 * t)[30:]])
    data = fl.LifeData(times, covariates={"x": x})
    table, params = pack(data, methods=ADAPTING), np.c_[np.exp(0.3 * x), np.full(60, 1.5)]
    return data, x, Integrator(WEIBULL.law).rows_each(table, params)[0]


@pytest.mark.slow
@pytest.mark.parametrize("is_packed", [False, True])
def test_a_pymc_regression_takes_the_slices(is_packed, regression, no_adapting):
    data, x, expected = regression
    with pm.Model() as model:
        observed = pm.Data("times", fl.Fuzzy.pack(data)) if is_packed else data
        fl.Fuzzy("t", pm.Weibull.dist(1.5, pt.exp(pm.Flat("b") * x)), observed=observed)
    logp = model.compile_logp(mode=pytensor.Mode("py", None))
    assert_allclose(logp({"b": 0.3}), expected.sum(), rtol=1e-9)


def test_a_formula_takes_the_slices(regression, no_adapting):
    data, _, expected = regression
    found = fl.models.Lifetime(data, formula="x").loglik(Intercept=0, x=0.3, shape=1.5)
    assert_allclose(found, expected, atol=3e-9)


EITHER_METHOD = pytest.mark.parametrize("methods", [ADAPTING, SLICED], ids=["adapting", "slices"])


def term_of(law, params, methods, *row, **columns):
    return Integrator(law).rows(pack(fl.LifeData(*row, **columns), methods=methods), params)[0, 0, 0]


@EITHER_METHOD
def test_a_fall_in_survival_just_where_the_membership_ends(methods):
    mean, sd, since = 1.0007, 0.00094, 0.75
    with mp.workdps(30):
        lost = mp.quad(lambda t: (1 - t) * mp.ncdf(t, mean, sd), mp.linspace(0.98, 1, 9))
        expected = float(mp.log1p(-lost / ((1 - since) ** 2 / 2)))
    row = {"times": fl.triangular(0, 0, [1]), "censored": True, "entry": since}
    assert term_of(FAMILIES["normal"].law, [mean, sd], methods, **row) == pytest.approx(expected, abs=1e-9)


@EITHER_METHOD
def test_a_spike_just_where_the_membership_ends(methods):
    at, mass, width = 0.9975, 1e-5, 8e-4
    with mp.workdps(30):
        failed = mp.quad(lambda t: -mp.expm1(-spiked(t, at, mass, width, PRECISE)), [0, 0.9, 0.99, at, 1])
    found = term_of(spike(), [at, mass, width], methods, fl.triangular(0, 0, [1]))
    assert found == pytest.approx(float(mp.log(failed)), abs=1e-9)


@EITHER_METHOD
def test_a_density_that_vanishes_at_zero_is_not_taken_for_rounding_noise(methods):
    scale, shape = 2.194, 0.1914
    with mp.workdps(30):
        before = mp.quad(lambda u: mp.exp(u - (mp.exp(u) / scale) ** -shape), [-60, -30, -10, -3, 0])
        expected = float(mp.log(mp.exp(-(scale**shape)) - before))
    found = term_of(FAMILIES["inverse_weibull"].law, [scale, shape], methods, fl.triangular(0, [1], 1))
    assert found == pytest.approx(expected, abs=3e-9)
