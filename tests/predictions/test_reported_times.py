"""Whatever reads a membership gives reported times the answers of a fine polyline through their formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fuzzylife as fl
from fuzzylife.models import Lifetime, TypeIICensored

ERROR, LEVELS = 0.5, np.linspace(0, 1, 201)
REPORTS = np.array([35, 52, 60, 74, 81, 95, 110, 128, 150, 210, 70, 120.0])
RUNNING = np.arange(len(REPORTS)) >= 10


@pytest.fixture(scope="module")
def samples():
    def ratio(level, far):
        return optimize.brentq(lambda u: u * (1 - abs(u - 1) / ERROR) - level, 1, far)

    ends = (REPORTS[:, None] / [ratio(level, 1 + side * ERROR) for level in LEVELS] for side in (1, -1))
    return [
        fl.LifeData(times, censored=RUNNING)
        for times in (fl.reported(REPORTS, ERROR), fl.from_cuts(LEVELS, *ends))
    ]


def fitted(data):
    return Lifetime(data).mle()


QUESTIONS = {
    "true times": lambda data: fitted(data).true_times().to_numpy(float),
    "a forecast": lambda data: fitted(data).forecast(30).to_numpy(float)[:, 0],
    "a fuzzy age": lambda data: fitted(data).survival(160, given=data.times[5]).to_numpy(float),
    "the exact Type-II likelihood": lambda data: (
        TypeIICensored(data[:5], n=12, family="weibull", likelihood="exact")
        .loglik(scale=110, shape=2.5)
        .sum()
    ),
    "Turnbull": lambda data: fl.nonparametric.turnbull(data).loglik,
    "a fuzzy estimate": lambda data: (
        Lifetime(data, "exponential").fuzzy_estimate().params["mean"].cut([0, 0.5])
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_as_a_polyline(question, samples):
    assert_allclose(*map(QUESTIONS[question], samples), rtol=2e-4)


@pytest.mark.slow
def test_in_a_pymc_graph(samples):
    import pymc as pm

    with pm.Model() as model:
        fl.Fuzzy("t", pm.Weibull.dist(2.5, pm.Flat("scale")), observed=samples[0])
    expected = Lifetime(samples[0]).loglik(scale=110, shape=2.5).sum()
    assert_allclose(model.compile_logp()({"scale": 110.0}), expected, rtol=1e-9)
