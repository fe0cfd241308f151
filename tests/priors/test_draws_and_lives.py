"""Draws from priors, and priors on a B-life."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.priors import BLife


@pytest.mark.parametrize(
    "text",
    [
        *("Beta(2,3)", "Cauchy(1,2)", "Exponential(3)", "Gamma(2,3)", "HalfCauchy(2)", "HalfNormal(2)"),
        *("HalfStudentT(4,2)", "InverseGamma(3,2)", "LogNormal(1,0.5)", "Normal(1,2)", "Uniform(1,3)"),
        *("StudentT(4,1,sigma=2)", "TruncatedNormal(0,1,lower=9,upper=12)", "Weibull(2,3)"),
    ],
)
def test_draws_follow_the_density_that_fits_use(text):
    prior = fl.priors.parse(text)
    interval = (
        Lifetime([1, 2, 3], "normal", priors={"mu": prior})
        .sample_prior(40_000, seed=1)
        .summary(0.6)
        .loc["mu"]
    )

    def mass(lower, upper):
        return integrate.quad(
            lambda x: np.exp(prior._log_density(x, *prior.arguments.values())), lower, upper, epsabs=0
        )[0]

    whole = mass(*prior._bounds)
    assert mass(prior._bounds[0], interval["lower"]) / whole == pytest.approx(0.2, abs=0.008)
    assert mass(interval["upper"], prior._bounds[1]) / whole == pytest.approx(0.2, abs=0.008)


@pytest.mark.parametrize(
    ("family", "fixed"),
    [
        ("weibull", None),
        ("lognormal", None),
        ("normal", None),
        ("exponential", None),
        ("gamma", {"shape": 3}),
    ],
)
def test_a_prior_on_a_life_says_what_it_was_told(batteries, family, fixed):
    model = Lifetime(
        batteries, family, priors={"life": "BLife(200, 800, p=0.05, probability=0.8)"}, fixed=fixed
    )
    assert_allclose(
        model.sample_prior(100_000, seed=1).quantile(0.05, 0.8)[["lower", "upper"]], [[200, 800]], rtol=0.015
    )


@pytest.mark.slow
def test_the_posterior_under_a_prior_on_a_life(batteries, tmp_path):
    """Against a grid over B10 and the shape, where the priors are independent."""
    t = batteries.times.cut(1)[0]
    b10, shape = np.meshgrid(np.linspace(0.3, 16, 400), np.linspace(0.3, 3.5, 400))
    scale = b10 / (-np.log(0.9)) ** (1 / shape)
    logs = stats.weibull_min.logpdf(t[:, None, None], shape, scale=scale).sum(axis=0) + stats.gamma.logpdf(
        shape, 2
    )
    weights = special.softmax(logs + stats.lognorm.logpdf(b10, np.log(2) / special.ndtri(0.95), scale=4))
    expected = {"scale": (weights * scale).sum(), "shape": (weights * shape).sum()}
    model = Lifetime(t, priors={"life": BLife(2, 8), "shape": "Gamma(2, 1)"})
    assert model.integrate().params == pytest.approx(expected, rel=1e-4)
    assert model.sample(4000, seed=1).params == pytest.approx(expected, rel=0.01)

    import pymc as pm

    with model.build():
        mode = pm.find_MAP(progressbar=False)
    assert model.map().params == pytest.approx({name: float(mode[name]) for name in expected}, rel=1e-4)
    model.map().save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").model.priors == model.priors


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BLife(8, 2), "lower < upper"),
        (lambda: BLife(2, 8, p=10), "below 1"),
        (lambda: Lifetime([1, 2], "gamma", priors={"life": BLife(2, 8)}), "shape fixed"),
        (lambda: Lifetime([1, 2], "chen", priors={"life": BLife(2, 8)}), "stretches"),
        (lambda: Lifetime([1, 2], priors={"shape": BLife(2, 8)}), "one population"),
        (lambda: Lifetime([1, 2], priors={"life": BLife(2, 8)}, fixed={"scale": 2}), "fixed and has a prior"),
        (lambda: Lifetime([1, 2], priors={"life": BLife(2, 8), "scale": "flat"}), "one or the other"),
        (
            lambda: CompetingRisks(fl.datasets.load("appliances"), priors={"life": BLife(2, 8)}),
            "one population",
        ),
    ],
)
def test_a_prior_on_a_life_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()
