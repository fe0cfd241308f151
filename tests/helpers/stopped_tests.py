"""Laws and samples for the exact likelihoods of tests that stop early."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES

LAWS = {
    "exponential": [9],
    "weibull": [8, 1.7],
    "gamma": [2.5, 0.3],
    "lognormal": [1.9, 0.7],
    "normal": [7, 3],
    "weibull3": [0.7, 7, 2.2],
    "chen": [0.05, 0.55],
    "haupt_schabe": [8.5, 0.4],
    "loglogistic": [7, 4.5],
    "gengamma": [1.9, 0.6, -0.3],
    "gompertz": [0.05, 0.25],
    "inverse_gaussian": [7, 15],
    "inverse_weibull": [5, 3.5],
    "birnbaum_saunders": [6, 0.7],
    "sev": [7, 2.5],
}
SAMPLES = {
    "triangles": fl.triangular([1, 2, 3], [2, 4, 5], [3, 9, 7]),
    "from zero": fl.trapezoidal([0, -2, 0], [0, 1, 3], [4, 2, 3], [4, 6, 9]),
    "curved": fl.concatenate([fl.lr(3, 1, 2, "gaussian"), fl.lr(4, 2, 1, ("quadratic", "exponential"))]),
    "later than": fl.trapezoidal([1, 3], [2, 4], [2, np.inf], [5, np.inf]),
    "reported": fl.reported([2, 3, 4], error=0.4),
}
EVERY_FAMILY = [
    name if name in ("exponential", "weibull") else pytest.param(name, marks=pytest.mark.slow)
    for name in FAMILIES
]


def stretches(law, *numbers):
    """Between which the memberships are smooth, over all but the law's farthest tails."""
    start, stop = max(law.support()[0], law.ppf(1e-15)), min(law.support()[1], law.isf(1e-15))
    knots = [t for each in numbers for t in (*each._knots.lower.flat, *each._knots.upper.flat)]
    return pairwise(np.unique(np.clip([*knots, start, stop], start, stop)))


def assert_gradient(model, params):
    likelihood, params = model._likelihood, np.array(params, float)
    positive = np.array([parameter.positive for parameter in likelihood.parameters])
    steps = 1e-4 * np.vstack([k * np.eye(len(params)) for k in (1, -1, 2, -2)])
    moved = np.where(positive, params * np.exp(steps), params + steps)
    ahead, behind, far_ahead, far_behind = likelihood.totals(moved, likelihood.counts)[:, 0].reshape(4, -1)
    expected = (8 * (ahead - behind) - (far_ahead - far_behind)) / 12e-4
    assert_allclose(likelihood.totals(params[None], likelihood.counts)[0, 1:], expected, rtol=1e-6, atol=1e-6)
