"""Families with a threshold, or with no scale, under causes and stresses: against SciPy's quadrature."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, StepStress

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")]

CORNERS = [(1, 3, 3, 5), (0, 0, 4, 4), (2.6, 3, 4, 9), (5, 5.5, 5.5, 6)]
ROWS = fl.trapezoidal(*np.transpose(CORNERS))


def weibull(age, scale, shape):
    """The density and the survival."""
    hazard = (max(age, 0) / scale) ** shape
    return shape * hazard * np.exp(-hazard) / age if age > 0 else 0, np.exp(-hazard)


def haupt_schabe(t, t0, beta):
    """The density and the survival."""
    root = np.sqrt(beta**2 + (1 + 2 * beta) * t / t0)
    return ((1 + 2 * beta) / (2 * t0 * root), 1 + beta - root) if t < t0 else (0, 0)


def assert_terms(model, params, density, kinks):
    """`density` and `kinks` take the parameters in order. Gradients are in the logs of positive ones."""

    def terms(at):
        def term(a, b, c, d):
            cuts = sorted({t for t in (a, b, c, d, *kinks(*at)) if a <= t <= d})
            grades = [a, b, c, d], [a == b, 1, 1, c == d]
            spans = pairwise(cuts)
            return sum(
                integrate.quad(
                    lambda t: np.interp(t, *grades) * density(t, *at), *span, epsabs=0, epsrel=1e-13
                )[0]
                for span in spans
            )

        return np.log([term(*corners) for corners in CORNERS])

    likelihood, params = model._likelihood, np.array(params, float)
    found = likelihood.unit_terms(params[None])[0][:, likelihood.distinct_row]
    assert_allclose(found[0], terms(params), rtol=1e-9, atol=1e-9)
    for k, parameter in enumerate(likelihood.parameters):
        step = 1e-5 * np.eye(len(params))[k] * (params[k] if parameter.positive else 1)
        assert_allclose(
            found[1 + k], (terms(params + step) - terms(params - step)) / 2e-5, rtol=1e-6, atol=1e-6
        )


@pytest.mark.parametrize("shapes", [(0.6, 2.5), (1.4, 0.7)])
def test_two_locations_inside_the_numbers(shapes):
    def density(t, *at):
        return weibull(t - at[0], *at[1:3])[0] * weibull(t - at[3], *at[4:])[1]

    model = CompetingRisks(fl.LifeData(ROWS, cause=[1] * 4), "weibull3", causes=[1, 2])
    assert_terms(model, [1.7, 4, shapes[0], 2.8, 3, shapes[1]], density, lambda *at: at[::3])


@pytest.mark.parametrize("cause", [1, 2])
def test_a_support_that_ends_inside_the_numbers(cause):
    def density(t, t0, beta, mean):
        own, survival = haupt_schabe(t, t0, beta)
        return (own if cause == 1 else survival / mean) * np.exp(-t / mean)

    model = CompetingRisks(fl.LifeData(ROWS, cause=[cause] * 4), {1: "haupt_schabe", 2: "exponential"})
    assert_terms(model, [5.7, 0.3, 6], density, lambda t0, *_: [t0])


@pytest.mark.parametrize("location", [1.7, 3.6])
def test_steps_after_a_location(location):
    def density(t, first, second, location, shape):
        exposure = max(min(t, 3.3) - location, 0) / first + max(t - max(location, 3.3), 0) / second
        return weibull(exposure, 1, shape)[0] / (first if t < 3.3 else second) if t > location else 0

    assert_terms(StepStress(ROWS, 3.3, "weibull3"), [4, 2, location, 0.7], density, lambda *at: [3.3, at[2]])


def test_steps_up_to_the_end_of_the_support():
    def density(t, first, second, beta):
        exposure = min(t, 3.3) / first + max(t - 3.3, 0) / second
        return haupt_schabe(exposure, 1, beta)[0] / (first if t < 3.3 else second)

    model = StepStress(ROWS, 3.3, "haupt_schabe")
    assert_terms(
        model, [11, 3.4, 0.3], density, lambda first, second, _: [3.3, 3.3 + second * (1 - 3.3 / first)]
    )


def test_a_family_with_no_scale_is_stretched_from_the_reference_stress():
    data = fl.LifeData(ROWS, covariates={"load": [1, 2, 4, 2]})
    model = AcceleratedLife(data, "load", family="normal", reference=2, use=1)
    assert model.fixed == {"C": 1}
    stretch = (data.covariates["load"] / 2) ** -0.8
    expected = [
        fl.models.Lifetime(ROWS, "normal").loglik(mu=4 * x, sigma=1.5 * x)[i] for i, x in enumerate(stretch)
    ]
    assert_allclose(model.loglik(A=0.8, mu=4, sigma=1.5), expected, rtol=1e-9)


@pytest.mark.parametrize("family", ["weibull3", "chen", "haupt_schabe"])
def test_known_steps_are_recovered(family):
    truth = {
        "weibull3": {"scale[1]": 12, "scale[2]": 5, "location": 2, "shape": 2.5},
        "chen": {"stretch[2]": 0.4, "lam": 0.02, "beta": 0.5},
        "haupt_schabe": {"t0[1]": 30, "t0[2]": 10, "beta": 0.2},
    }[family]
    lives = StepStress([1], 8, family).simulate(300, seed=1, **truth)
    model = StepStress(fl.simulation.partition(lives, 1, seed=2), 8, family)
    fit = model.mle()
    for name, value in truth.items():
        assert fit.params[name] == pytest.approx(value, abs=3 * fit.se[name])
    times = lives.times.cut(1)[0]
    assert fit.mean_life()["estimate"].item() == pytest.approx(times.mean(), rel=0.03)
    assert fit.quantile(0.7)["estimate"].item() == pytest.approx(np.quantile(times, 0.7), rel=0.05)


def test_known_causes_with_locations_are_recovered():
    truth = {1: {"location": 3, "scale": 10, "shape": 1.5}, 2: {"location": 6, "scale": 6, "shape": 1.8}}
    data = fl.simulation.partition(fl.simulation.series(400, truth, "weibull3", seed=1), 0.7, seed=2)
    model = CompetingRisks(data, "weibull3")
    with pytest.warns(fl.FitWarning, match=r"location\[1\] is not normal"):
        assert np.isnan(model.mle().summary().loc["location[1]", "lower"])
    posterior = model.sample(seed=1, progress=False)
    for cause, params in truth.items():
        for name, value in params.items():
            assert posterior.params[f"{name}[{cause}]"] == pytest.approx(
                value, abs=3 * posterior.se[f"{name}[{cause}]"]
            )
