"""`loglik` on arrays of parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime, Mixture

TIMES = np.array([3.0, 5, 9, 5])


def test_a_contour_is_one_call():
    scale, shape = np.linspace(2, 9, 700)[:, None], np.linspace(0.5, 4, 300)
    found = Lifetime(fl.LifeData(TIMES, [1, 2, 1, 1])).loglik(scale=scale, shape=list(shape))
    expected = stats.weibull_min.logpdf(TIMES, shape[:, None], scale=scale[..., None]) * [1, 2, 1, 1]
    assert_allclose(found, expected, rtol=1e-12)


def test_a_list_for_a_stem_still_runs_over_its_members():
    model, grid = CompetingRisks(fl.datasets.load("appliances")), np.array([40.0, 70])
    expected = [model.loglik(mean=[x, 50]) for x in grid]
    assert_allclose(model.loglik(mean=[grid, 50]), expected)
    assert_allclose(model.loglik(**{"mean[1]": grid, "mean[2]": 50}), expected)
    assert model.loglik(mean=grid).shape == (36,)


def test_the_last_weight_follows():
    model, weights = Mixture(TIMES, ["exponential"] * 2), np.array([[0.2], [0.7]])
    expected = np.log(
        weights * stats.expon.pdf(TIMES, scale=2) + (1 - weights) * stats.expon.pdf(TIMES, scale=8)
    )
    assert_allclose(model.loglik(**{"weight[1]": weights[:, 0]}, mean=[2, 8]), expected)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"scale": [1, -2], "shape": 1}, "scale must be a finite positive number, not -2"),
        ({"scale": [1, np.nan], "shape": 1}, "not nan"),
        ({"scale": ["1"], "shape": 1}, "scale must be a finite positive number"),
        ({"scale": [1, 2], "shape": [1, 2, 3]}, r"do not broadcast together: scale \(2,\), shape \(3,\)"),
    ],
)
def test_bad_arrays(params, message):
    with pytest.raises(ValueError, match=message):
        Lifetime(TIMES).loglik(**params)
