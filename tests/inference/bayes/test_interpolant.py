"""A series stands for the likelihood only where it is as accurate as the integrator."""

import numpy as np
import pymc as pm
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.nuts import interpolant
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.geometry import geometry_of
from fuzzylife.models import CompetingRisks, Lifetime, TypeIICensored

RNG = np.random.default_rng(0)
LIVES, WORN, LOADS = 50 * RNG.weibull(1.5, 300), 50 * RNG.weibull(8, 300), RNG.normal(size=300)
TRIANGLES = fl.lr(LIVES, 0.3 * LIVES, 0.3 * LIVES)
SMOOTH = {
    "one parameter": lambda: Lifetime(TRIANGLES, "exponential"),
    "correlated": lambda: Lifetime(TRIANGLES, "gamma"),
    "on the line, in huge units": lambda: Lifetime(TRIANGLES * 1e9, "normal"),
    "a fixed parameter": lambda: Lifetime(TRIANGLES, "gengamma", fixed={"sigma": 0.7}),
    "a prior with bounds": lambda: Lifetime(TRIANGLES, priors={"shape": "Uniform(0.5, 3)"}),
    "wide": lambda: Lifetime(fl.lr(WORN, 0.3 * WORN, 0.3 * WORN)),
    "a formula": lambda: Lifetime(
        fl.LifeData(TRIANGLES, covariates={"x": LOADS}), "exponential", formula="x"
    ),
    "causes": lambda: CompetingRisks(fl.LifeData(TRIANGLES, cause=1 + (LOADS > 0))),
    "every kind of row": lambda: Lifetime(random_sample(4)),
    "stopped": lambda: TypeIICensored(
        fl.lr(np.sort(LIVES)[:220], 0.1, 0.1), n=300, family="weibull", likelihood="exact"
    ),
}


def with_and_without(model, monkeypatch):
    target = model._target
    ridge = geometry_of(target)
    monkeypatch.setattr(interpolant, "_FEWEST_ROWS", 50)
    density = Density(target, ridge)
    monkeypatch.setattr(interpolant, "_FEWEST_ROWS", np.inf)
    return density, Density(target, ridge)


@pytest.mark.parametrize("name", SMOOTH)
def test_the_density_is_the_same_with_a_series(name, monkeypatch):
    density, plain = with_and_without(SMOOTH[name](), monkeypatch)
    assert density.plan["series"]
    assert not plain.plan["series"]
    for z in np.random.default_rng(1).uniform(-4, 4, (100, density.size)):  # up to 8 sd
        (value, gradient), (expected, slope) = density(z), plain(z)
        assert value == pytest.approx(expected, abs=3e-8)
        assert_allclose(gradient, slope, atol=1e-6)


def test_the_series_is_used_inside_its_box_alone(monkeypatch):
    interpolate = interpolant._interpolate

    def raised(*arguments):
        coefficients, error = interpolate(*arguments)
        coefficients[0, 0] += 1
        return coefficients, error

    monkeypatch.setattr(interpolant, "_interpolate", raised)
    density, plain = with_and_without(Lifetime(TRIANGLES), monkeypatch)
    assert_allclose([density(z)[0] - plain(z)[0] for z in ([1, -1], [3, 0], [0, -3])], [1, 0, 0], atol=1e-7)


ROUGH = {
    "kinks": lambda: Lifetime(
        LIVES + 200, fl.family("laplace", dist=lambda mu, b: pm.Laplace.dist(mu, b), real=["mu"])
    ),
    "a moving end": lambda: Lifetime(fl.interval(LIVES, 1.2 * LIVES), "haupt_schabe"),
    "unbounded by the data": lambda: Lifetime(fl.interval(0.1 * WORN, 9 * WORN)),
}


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("name", ROUGH)
def test_a_likelihood_that_is_not_smooth_has_no_series(name, monkeypatch):
    density, _ = with_and_without(ROUGH[name](), monkeypatch)
    assert not density.plan["series"]


@pytest.mark.parametrize("name", ["wide", "a formula"])
def test_a_seed_s_draws_are_the_same_on_any_number_of_cores(name):
    one, two = (SMOOTH[name]().sample(seed=1, cores=cores).summary() for cores in (1, 2))
    assert one.equals(two)


def test_a_large_sample_s_posterior_has_the_closed_form():
    fit = Lifetime(LIVES, "exponential", priors={"mean": "InverseGamma(3, 10)"}).sample(5000, seed=1)
    law = stats.invgamma(3 + len(LIVES), scale=10 + LIVES.sum())
    found = fit.summary().loc["mean", ["lower", "upper"]].to_numpy(float)
    assert_allclose(found, law.interval(0.95), atol=0.1 * law.std())
