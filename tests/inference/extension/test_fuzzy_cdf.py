"""The CDF of a fuzzy estimate or law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl

TIMES = fl.lr([3, 5, 8, 9, 14, 20], 1, 1.5)


def test_a_tiny_probability_keeps_its_digits():
    cdf = fl.known("weibull", scale=fl.triangular(800, 1000, 1300), shape=fl.interval(4, 5)).cdf(
        [0, 0.01, np.inf]
    )
    assert_allclose(cdf.cut(0), [[0, (0.01 / 1300) ** 5, 1], [0, (0.01 / 800) ** 4, 1]], rtol=1e-10)
    assert np.all(cdf.proven(0))


def test_each_end_is_its_witness_s_cdf():
    cdf = fl.models.Lifetime(TIMES, "lognormal").fuzzy_estimate([]).cdf(6)
    for end, sample in zip(cdf.cut(0), cdf.witness(0), strict=True):
        assert end == pytest.approx(stats.norm.cdf(np.log(6), np.log(sample).mean(), np.log(sample).std()))


@pytest.mark.parametrize("case", ["given", "cause", "covariates", "stress"])
def test_it_takes_the_conditions_of_survival(case):
    data = fl.LifeData(TIMES, covariates={"load": [3, 3, 2, 2, 1, 1]})
    model, at = {
        "given": lambda: (fl.models.Lifetime(TIMES), {"given": 2}),
        "cause": lambda: (fl.models.CompetingRisks(fl.LifeData(TIMES, cause=[1, 2] * 3)), {"cause": 2}),
        "covariates": lambda: (
            fl.models.Lifetime(data, "exponential", formula="load"),
            {"covariates": {"load": [1, 2]}},
        ),
        "stress": lambda: (fl.models.AcceleratedLife(data, "load", "power", "exponential"), {"stress": 1.5}),
    }[case]()
    estimate = model.fuzzy_estimate([])
    cdf, survival = estimate.cdf([4, 9], **at), estimate.survival([4, 9], **at)
    assert_allclose(cdf.cut(0), 1 - np.array(survival.cut(0))[::-1], rtol=1e-6)
    assert np.array_equal(cdf.proven(0), survival.proven(0))
