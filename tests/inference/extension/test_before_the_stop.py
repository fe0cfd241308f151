"""A Type I test's failures came before its stop, though both are vague."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fuzzylife as fl
from fuzzylife.models import Lifetime
from fuzzylife.nonparametric import kaplan_meier, life_table

OVERLAPPING = fl.censoring.type1(
    fl.triangular([3, 15, 26], [5, 20, 29], [7, 25, 32]), fl.triangular(27, 30, 33), n=8
)


def test_survivors_are_at_risk_at_every_failure():
    assert_allclose(kaplan_meier(OVERLAPPING, 30).cut(0), [5 / 8, 6 / 8])
    late = fl.censoring.type1([5, 20, 33], fl.triangular(22, 30, 40), n=100)
    blurred = fl.simulation.misreport(fl.censoring.type1([5, 20, 29], 30, n=100), 0.2, seed=1)
    for data, alpha in itertools.product([late, blurred], [0, 1]):
        assert_allclose(kaplan_meier(data, 36).cut(alpha), 0.97)


def test_an_exact_failure_bounds_the_stop():
    data = fl.censoring.type1([5, 20, 35], fl.interval(22, 40), n=13)
    model = Lifetime(data, "exponential", likelihood="exact")
    assert_allclose(model.fuzzy_estimate().params["mean"].cut(0), (60 + 10 * np.array([35, 40])) / 3)
    assert_allclose(model.fuzzy_estimate(stop="given").params["mean"].cut(0)[0], (60 + 10 * 22) / 3)
    assert life_table(data, [0, 10, 30, 50])["reliability"].cut(0)[0][-1] > 0.7
    with pytest.raises(fl.DataError, match="both times reach across an edge"):
        life_table(OVERLAPPING, [0, 10, 30, 50])


def test_levels_at_which_the_order_is_impossible():
    data = fl.censoring.type1([5, 20, 33], fl.triangular(22, 30, 40), n=13)
    mean = Lifetime(data, "exponential", likelihood="exact").fuzzy_estimate().params["mean"]
    for alpha, latest in (0, 40), (0.5, 35), (0.8, 33), (1, 33):
        assert_allclose(mean.cut(alpha), (58 + 10 * np.array([33, latest])) / 3)


def test_a_shape_against_brute_force():
    def shape(*times):
        t, counts = np.array(times) / 30, np.array([1, 1, 1, 5])
        return optimize.brentq(
            lambda k: 1 / k + np.log(t[:3]).mean() - np.average(np.log(t), weights=counts * t**k), 0.1, 50
        )

    grid = itertools.product([3, 7], [15, 25], np.arange(26, 33), np.arange(27, 34))
    shapes = [shape(*times) for times in grid if times[2] <= times[3]]
    found = Lifetime(OVERLAPPING, likelihood="exact").fuzzy_estimate(alphas=[0, 1]).params["shape"]
    assert_allclose(found.cut(0), [min(shapes), max(shapes)], rtol=1e-6)
    for witness in found.witness(0):
        assert len(witness) == 8 and witness[:3].max() <= witness[3:].min()


@pytest.mark.parametrize(
    "censored", [lambda x: fl.censoring.type1(x, 70), lambda x: fl.censoring.type2(x, r=100)]
)
def test_censoring_a_vague_sample_by_its_peaks_warns(censored):
    lives = 100 * np.random.default_rng(1).weibull(3, 300)
    with pytest.warns(fl.FitWarning, match="censored by its peaks"):
        Lifetime(censored(fl.simulation.misreport(lives, 0.4, seed=1)), likelihood="exact").mle()
    Lifetime(censored(fl.simulation.misreport(lives, 0.02, seed=1))).mle()
