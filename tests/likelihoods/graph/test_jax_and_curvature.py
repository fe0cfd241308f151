"""`fl.Fuzzy` under JAX, and its second derivatives."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import Lifetime

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("family", "formula", "unit"), [("weibull", None, 1), ("normal", None, 1e6), ("lognormal", "x", 1)]
)
def test_the_hessian_is_the_observed_information(batteries, family, formula, unit):
    data = fl.LifeData(batteries.times * unit, 1 + np.arange(23) % 3, covariates={"x": np.arange(23) % 4})
    mle = Lifetime(data, family, formula=formula).mle()
    with pm.Model():
        params = {name: pm.Flat(name) for name in mle.params}
        if formula:
            params = {
                "mu": params["Intercept"] + params["x"] * data.covariates["x"].to_numpy(),
                "sigma": params["sigma"],
            }
        fl.Fuzzy("t", fl.dist(family, **params), observed=data)
        found = pm.find_hessian({name: np.array(x) for name, x in mle.params.items()}, negate_output=False)
    errors = np.outer(*[list(mle.se.values())] * 2)
    assert_allclose(np.linalg.inv(-found) / errors, mle.covariance / errors, atol=1e-5)


def test_numpyro_samples_the_posterior(batteries):
    pytest.importorskip("numpyro")
    model = Lifetime(batteries)
    with model.build():
        idata = pm.sample(1000, tune=300, chains=2, nuts_sampler="numpyro", random_seed=1, progressbar=False)
    assert_allclose(model.from_draws(idata).quantile(0.5), model.integrate().quantile(0.5), rtol=0.04)


def test_the_gradient_under_jax_with_a_law_for_each_row(batteries):
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_logp

    with pm.Model() as model:
        slope, shape = pm.Normal("slope"), pm.Gamma("shape", 2, 1)
        fl.Fuzzy("t", pm.Weibull.dist(shape, 20 + slope * np.arange(23)), observed=batteries)
    point = {"slope": np.array(0.3), "shape_log__": np.array(0.2)}
    value, gradient = jax.value_and_grad(get_jaxified_logp(model))(list(point.values()))
    assert_allclose(
        [value, *gradient], [model.compile_logp()(point), *model.compile_dlogp()(point)], rtol=1e-10
    )
