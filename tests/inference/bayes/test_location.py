"""A free location makes the posterior a long, curved ridge."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

PRIORS = {
    "location": fl.priors.Normal(0, 100),
    "scale": fl.priors.LogNormal(5, 2),
    "shape": fl.priors.LogNormal(1, 1),
}


def location_cdf(t):
    """By brute force, on a grid in the location, the log shape, and the log scale about its best."""
    locations, log_shapes = np.linspace(-400, t.min(), 400, endpoint=False), np.linspace(0, 4.5, 300)[:, None]
    shapes, n, marginal = np.exp(log_shapes), len(t), []
    for location in locations:
        ages = t - location
        log_sums = np.log((ages**shapes).sum(axis=1, keepdims=True))
        log_scales = (log_sums - np.log(n) + np.linspace(-6, 6, 25) / np.sqrt(n)) / shapes
        logs = n * (log_shapes - shapes * log_scales) + (shapes - 1) * np.log(ages).sum()
        logs -= np.exp(log_sums - shapes * log_scales)
        logs += stats.norm(5, 2).logpdf(log_scales) + stats.norm(1, 1).logpdf(log_shapes)
        marginal.append(np.logaddexp.reduce(logs - log_shapes, axis=None))  # the scales' spacing is 1 / shape
    marginal = np.exp(np.array(marginal) - max(marginal)) * stats.norm(0, 100).pdf(locations)
    return lambda x: np.interp(x, locations, (np.cumsum(marginal) - marginal / 2) / marginal.sum())


@pytest.mark.parametrize("shape", [3.5, 8])
def test_sampling_covers_the_ridge(shape):
    t = 50 + 100 * np.random.default_rng(0).weibull(shape, 200)
    post = Lifetime(t, "weibull3", priors=PRIORS).sample(2000, seed=1, progress=False)
    assert not post.divergences
    assert post.summary()["ess_bulk"].min() > 3000
    levels = [0.025, 0.25, 0.5, 0.75, 0.975]
    found = location_cdf(t)(np.quantile(post.idata.posterior["location"], levels))
    assert_allclose(found, levels, atol=0.025)
