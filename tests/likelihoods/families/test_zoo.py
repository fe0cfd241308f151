"""What the families say beside their likelihoods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.models import CompetingRisks, Lifetime, StepStress
from fuzzylife.predictions.views import view_of

GENGAMMA = FAMILIES["gengamma"]


def mean_life(model, **params):
    return view_of(model._likelihood).life().mean(model._target.complete(params))[0]


@pytest.mark.parametrize("q", [0, 1e-12, -9e-4, 1.1e-3, 0.05, -0.25, 0.27, 1, -1.5, 9, -30])
def test_the_generalised_gamma_s_quantiles_and_mean(q):
    p, law = np.array([1e-9, 0.01, 0.5, 0.999]), Integrator(GENGAMMA.law)
    hazards = law.curves(GENGAMMA.quantile(p, 1, 0.02, q), [1, 0.02, q])[0][0]
    assert_allclose(hazards, np.log(-np.log1p(-p)), atol=1e-8)
    if abs(q) < 2:
        logs = np.linspace(-15, 40, 200_001)
        hazards = law.curves(np.exp(logs), [1, 0.3, q])[0][0].clip(None, 700)
        expected = integrate.trapezoid(np.exp(logs - np.exp(hazards)), logs) + np.exp(-15)
        assert GENGAMMA.mean(1, 0.3, q) == pytest.approx(expected, rel=1e-8)


def test_the_generalised_gamma_holds_four_other_families(batteries):
    for q, name, params in [
        (0, "lognormal", {"mu": 3, "sigma": 0.5}),
        (1, "weibull", {"scale": np.exp(3), "shape": 2}),
        (-1, "inverse_weibull", {"scale": np.exp(3), "shape": 2}),
        (0.5, "gamma", {"shape": 4, "rate": 4 / np.exp(3)}),
    ]:
        found = Lifetime(batteries, "gengamma").loglik(mu=3, sigma=0.5, q=q)
        assert_allclose(found, Lifetime(batteries, name).loglik(**params), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("loglogistic", {"scale": 3, "shape": 1}),
        ("loglogistic", {"scale": 3, "shape": 0.4}),
        ("inverse_weibull", {"scale": 3, "shape": 0.9}),
        ("gengamma", {"mu": 1, "sigma": 1.2, "q": -0.9}),
    ],
)
def test_an_infinite_mean_is_infinite_under_steps_too(name, params):
    assert FAMILIES[name].mean(*params.values()) == np.inf
    assert mean_life(StepStress([1, 3], [2], name), **params) == np.inf


@pytest.mark.parametrize(("shape", "is_finite"), [(0.4, False), (0.505, True), (2, True)])
def test_two_heavy_tails_in_series_may_have_a_mean(shape, is_finite):
    model = CompetingRisks(fl.LifeData([1, 2], cause=[1, 2]), "loglogistic")
    expected = 3 * stats.burr12(shape, 2).mean() if is_finite else np.inf
    assert mean_life(model, scale=3, shape=shape) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("weibull", {"scale": 1e-5, "shape": 90}),
        ("sev", {"mu": 1, "sigma": 2}),
        ("normal", {"mu": 1, "sigma": 2}),
    ],
)
def test_a_composed_law_s_mean_in_a_small_unit_or_below_zero(name, params):
    expected = SCIPY[name](**params).mean()
    assert mean_life(CompetingRisks(fl.LifeData([1], cause=[1]), name), **params) == pytest.approx(
        expected, rel=1e-8
    )
    steps = StepStress([1, 3], [2], name)
    assert mean_life(steps, **params, **{"stretch": 1} if steps.fixed else {}) == pytest.approx(
        expected, rel=1e-8
    )


def test_a_mean_that_may_be_infinite_has_no_upper_bound():
    t = stats.fisk(1.2).ppf(np.arange(1, 20) / 20)
    row = Lifetime(t, "loglogistic").mle().mean_life().iloc[0]
    assert 0 < row["lower"] < row["estimate"] < row["upper"] == np.inf


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("gompertz", fl.LifeData([0.1, 0.3, 1, 4, 30]), "does not grow"),
        ("inverse_gaussian", fl.LifeData([1, 2, 3, 900], [1, 1, 1, 9], [0, 0, 0, 1]), "as the mean grows"),
        ("gengamma", fl.LifeData([2, 6, 8, 9, 9.5, 9.8, 10]), "q runs off"),
    ],
)
def test_where_there_is_no_mle(name, data, reason):
    with pytest.raises(fl.NoEstimateError, match=reason):
        Lifetime(data, name).mle()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
def test_rank_takes_all(batteries):
    assert set(fl.rank(batteries, "all", loo=False).index) == set(FAMILIES)
    assert len(fl.rank(batteries, loo=False)) == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["loglogistic", "gompertz", "inverse_gaussian", "inverse_weibull", "birnbaum_saunders", "sev"]
)
def test_the_sampler_agrees_with_quadrature(batteries, name):
    # Under these three, a grid over both parameters takes a minute or two.
    shape = {"gompertz": 0.014, "inverse_gaussian": 40, "birnbaum_saunders": 0.75}.get(name)
    model = Lifetime(batteries, name, fixed=shape and {"shape": shape})
    sampled, exact = model.sample(seed=0).quantile([0.1, 0.5]), model.integrate().quantile([0.1, 0.5])
    assert (abs(sampled - exact).max(axis=1) < 0.06 * (exact["upper"] - exact["lower"])).all()
