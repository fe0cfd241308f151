"""Level curves of a CDF, and of the estimates that are step functions."""

import numpy as np
import pytest
from drawing import drawn, legend
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife import nonparametric
from fuzzylife.plots.fuzzy_curves import level_curves

SUPPORTS = fl.interval([1, 3, 5, 7, 9], [2.5, 4.5, 6.5, 8.5, 10.5])  # of the thesis's 5.11.5 and 5.11.6
CENSORED = fl.LifeData(fl.lr([3, 4, 4.5, 7, 9], 1.5, 1), [1, 2, 1, 1, 1], [0, 1, 0, 1, 0], unit="h")


def heights(line, t):
    """Of the path that matplotlib draws."""
    x, y = line.get_path().vertices.T
    assert ((np.diff(x) == 0) | (np.diff(y) == 0)).all()
    return y[np.searchsorted(x, t, "right") - 1]


@pytest.mark.parametrize("power", [1, 1.5])
def test_figures_61_and_68(power):
    ax = drawn(level_curves, nonparametric.ecdf(3 * SUPPORTS**power, 10), alphas=0)
    assert ax.get_ylabel() == "share failed"
    for line, ends in zip(ax.lines, SUPPORTS.cut(0)[::-1], strict=True):
        assert_allclose(heights(line, 3 * ends**power - 1e-9), np.arange(5) / 5)
        assert_allclose(heights(line, 3 * ends**power + 1e-9), np.arange(1, 6) / 5)


@pytest.mark.parametrize("quantity", ["survival", "cdf"])
def test_kaplan_meier_has_every_step_at_any_level(quantity):
    t, levels = np.random.default_rng(1).uniform(0, 10.4, 400), [0, 0.37, 1]
    ax = drawn(level_curves, nonparametric.kaplan_meier(CENSORED, [2, 5]), quantity, alphas=levels)
    assert ax.get_xlabel() == "time (h)"
    for k, alpha in enumerate(levels):
        ends = np.array(nonparametric.kaplan_meier(CENSORED, t, levels).cut(alpha))
        shown = [heights(line, t) for line in ax.lines[2 * k : 2 * k + 2]]
        assert_allclose(shown, 1 - ends[::-1] if quantity == "cdf" else ends, atol=1e-14)


def test_an_acceleration_function_s_cdf():
    carry = nonparametric.acceleration_function(
        fl.lr([9, 20, 44], 2, 3), fl.lr([2, 4, 7], 0.5, 0.7), alphas=[]
    )
    t = np.linspace(5.01, 59, 200)
    for estimate in carry, carry.cdf(25):
        ax = drawn(level_curves, estimate, t=[5, 60], alphas=0)
        assert ax.get_xlim() == (5, 60)
        assert_allclose([heights(line, t) for line in ax.lines], carry.cdf(t).cut(0))


def test_a_large_sample_with_unbounded_cuts():
    peaks = np.random.default_rng(1).lognormal(0, 1, 20_000)
    data, t = fl.lr(peaks, 0.1 * peaks, 0.1 * peaks, "gaussian"), np.linspace(0.01, 20, 500)
    ax = drawn(level_curves, nonparametric.ecdf(data, 1))
    assert [set(heights(line, t)) for line in ax.lines[:2]] == [{0}, {1}]
    assert len(ax.lines[2].get_xdata()) < 2010
    assert_allclose(heights(ax.lines[2], t), nonparametric.ecdf(data, t).cut(0.5)[0], atol=1e-3)


def test_the_cdf_of_a_law():
    t, mean = np.array([0, 1, 5]), fl.triangular(2, 3, 4)
    for law in fl.known("exponential", mean=mean), fl.models.MeanLife([1, 2]).law(mean):
        ax = drawn(level_curves, law, "cdf", t, alphas=0)
        assert_allclose([line.get_ydata() for line in ax.lines], 1 - np.exp([-t / 4, -t / 2]))
        assert "α = 0" in legend(ax)


def test_what_it_cannot_draw():
    model, steps = fl.models.MeanLife(SUPPORTS), nonparametric.ecdf(SUPPORTS, [1, 2])
    for thing, message in (
        (SUPPORTS, "have no curve"),
        (steps[0], "have no curve"),
        (model, "fuzzy_estimate"),
        (fl.known("exponential", mean=1), "a fit has survival"),
        (CENSORED, "cannot draw a LifeData"),
        (nonparametric.life_table([1, 2], [0, 2]), "cannot draw a LifeTable"),
    ):
        with pytest.raises(TypeError, match=message):
            level_curves(thing)
    for thing, options, message in (
        (steps, {"quantity": "hazard"}, "a step function has no hazard"),
        (steps, {"t": 3}, "two finite times"),
        (steps, {"alphas": [2]}, "levels from 0 to 1"),
        (model.point_estimate(), {"quantity": "hazard", "t": [1, 2]}, "has no hazard"),
        (fl.known("exponential", mean=fl.interval(1, 2)), {"given": [1, 2]}, "one condition"),
    ):
        with pytest.raises(ValueError, match=message):
            level_curves(thing, **options)
    with pytest.raises(TypeError, match="did you mean alphas="):
        level_curves(steps, alpha=0.5)
