"""PyMC's distributions as priors, against SciPy's."""

import pickle

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

TIMES = np.array([0.6, 1.1, 2.0, 3.5])
GRID = np.linspace(1e-4, 60, 600_000)


def by_name(dist):
    return Lifetime(TIMES, "normal", priors={"mu": dist}).priors["mu"]


@pytest.mark.parametrize(
    "text",
    [
        "Beta(2, 3)",
        "Cauchy(1, 2)",
        "Exponential(4)",
        "Flat()",
        "Gamma(2, 4)",
        "HalfCauchy(2)",
        "HalfFlat()",
        "HalfNormal(2)",
        "HalfStudentT(3, sigma=2)",
        "InverseGamma(3, 2)",
        "LogNormal(1, 2)",
        "Normal(1, 2)",
        "StudentT(3, mu=1, sigma=2)",
        "TruncatedNormal(1, 2, lower=0.5)",
        "Uniform(1, 4)",
        "Weibull(2, 4)",
    ],
)
def test_one_of_our_own_laws_becomes_that(text):
    assert by_name(eval("pm." + text.replace("(", ".dist(", 1))) == fl.priors.parse(text)


def blend(x):
    return 0.3 * stats.gamma.pdf(x, 2) + 0.7 * stats.lognorm.pdf(x, 0.3, scale=np.e)


OTHERS = {
    "triangular": (lambda: pm.Triangular.dist(lower=0.5, c=1, upper=4), stats.triang(1 / 7, 0.5, 3.5).pdf),
    "truncated": (
        lambda: pm.Truncated.dist(pm.Laplace.dist(1, 2), lower=0.5),
        lambda x: stats.laplace.pdf(x, 1, 2) * (x > 0.5),
    ),
    "mixture": (lambda: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2, 1), pm.LogNormal.dist(1, 0.3)]), blend),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.filterwarnings("ignore:No safe default transform", "ignore:the posterior's numbers")
def test_any_other_serves_every_method(name):
    make, density = OTHERS[name]
    model = pickle.loads(pickle.dumps(Lifetime(TIMES, "exponential", priors={"mean": make()})))
    weights = density(GRID) * GRID**-4 * np.exp(-TIMES.sum() / GRID)
    mean = np.average(GRID, weights=weights)
    if name != "mixture":
        assert model.sample(seed=1).params["mean"] == pytest.approx(mean, rel=0.04)
    prior = model.sample_prior(seed=1).params["mean"]
    assert density(GRID)[prior > GRID].sum() / density(GRID).sum() == pytest.approx(0.5, abs=0.03)
    built = model.build()
    (value,) = built.value_vars
    logp = built.compile_logp(jacobian=False)
    at = built.compile_fn(built.replace_rvs_by_values([built["mean"]])[0], inputs=[value])
    means, heights = np.transpose([(at({value.name: x}), logp({value.name: x})) for x in (0.4, 1.0)])
    assert_allclose(np.diff(heights), np.diff(np.log(np.interp(means, GRID, weights))), atol=1e-5)
    if name == "mixture":  # which alone is smooth
        assert model.integrate().params["mean"] == pytest.approx(mean, rel=1e-4)
        assert model.map().params["mean"] == pytest.approx(GRID[weights.argmax()], abs=1e-3)


def test_one_distribution_may_serve_several_parameters():
    model = CompetingRisks(fl.LifeData(TIMES, cause=[1, 2, 1, 2]), priors={"mean": pm.Wald.dist(3, 5)})
    assert model.priors["mean[1]"] == model.priors["mean[2]"]
    assert "mean[1] ~ pm.Wald(3, 5" in repr(model)
    draws = pm.draw(model.build()["mean"], 500, random_seed=1)
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.15


def test_saving_says_what_cannot_be_saved(tmp_path):
    with pytest.raises(ValueError, match=r"prior of shape, pm.Wald\(2, 5.*cannot be saved as text"):
        Lifetime(TIMES, priors={"shape": pm.Wald.dist(2, 5)}).map().save(tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_what_is_no_prior():
    with pm.Model():
        named = pm.Gamma("named", 2, 1)
    for dist, message in [
        (named, "made with .dist"),
        (pm.Normal.dist(pm.Normal.dist()), "hyper-priors"),
        (pm.Normal.dist([1, 2], shape=(2,))[None], "made with .dist"),
        (pm.Poisson.dist(2), "continuous"),
        (pm.Laplace.dist(1, 1), "allows negative values"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            Lifetime(TIMES, priors={"shape": dist})
