"""`fl.Fuzzy` with PyMC's own distributions, against SciPy's and its quadrature."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from scipy import integrate, stats

import fuzzylife as fl

inf, PYTHON, AT = np.inf, Mode("py", None), 2.3
CORNERS = [
    (1, 3, 3, 5),
    (0, 0, 2, 2),
    (-1, 1, 2, 9),
    (6, 6, inf, inf),
    (4, 4, 4, 4),
    (30, 40, 40, 50),
    (0.2, 0.5, 0.5, 0.9),
]
ROWS = fl.trapezoidal(*np.transpose(CORNERS))


def mixture(first, second):
    return SimpleNamespace(
        pdf=lambda t: 0.3 * first.pdf(t) + 0.7 * second.pdf(t),
        sf=lambda t: 0.3 * first.sf(t) + 0.7 * second.sf(t),
    )


def log_logistic(mu, s, size):
    return pm.math.exp(pm.Logistic.dist(mu, s, size=size))


# Each has one free parameter: PyMC's distribution, then SciPy's.
LAWS = {
    "wald": (lambda a: pm.Wald.dist(mu=a, lam=4), lambda a: stats.invgauss(a / 4, scale=4)),
    "a kink": (lambda a: pm.Laplace.dist(a, 1.5), lambda a: stats.laplace(a, 1.5)),
    "a moving start": (lambda a: pm.Pareto.dist(2.5, a), lambda a: stats.pareto(2.5, scale=a)),
    "a moving end": (lambda a: pm.Uniform.dist(0.3, 2 * a), lambda a: stats.uniform(0.3, 2 * a - 0.3)),
    "a pole": (lambda a: pm.Beta.dist(a, 0.5), lambda a: stats.beta(a, 0.5)),
    "heavy tails": (lambda a: pm.StudentT.dist(a, mu=3, sigma=2), lambda a: stats.t(a, 3, 2)),
    "a gamma tail": (lambda a: pm.InverseGamma.dist(a, 5), lambda a: stats.invgamma(a, scale=5)),
    "no logcdf": (lambda a: pm.SkewNormal.dist(mu=2, sigma=3, alpha=a), lambda a: stats.skewnorm(a, 2, 3)),
    "a sum of draws": (lambda a: pm.ExGaussian.dist(mu=1, sigma=1, nu=a), lambda a: stats.exponnorm(a, 1, 1)),
    "truncated normal": (
        lambda a: pm.TruncatedNormal.dist(mu=4, sigma=3, lower=a),
        lambda a: stats.truncnorm((a - 4) / 3, inf, 4, 3),
    ),
    "truncated": (
        lambda a: pm.Truncated.dist(pm.Weibull.dist(1.5, 6), lower=0.4, upper=3 * a),
        lambda a: stats.truncweibull_min(1.5, 0.4 / 6, a / 2, scale=6),
    ),
    "from a graph": (
        lambda a: pm.CustomDist.dist(a, 0.5, dist=log_logistic),
        lambda a: stats.fisk(2, scale=np.exp(a)),
    ),
    "shifted": (
        lambda a: pm.CustomDist.dist(a, dist=lambda m, size: m + pm.Weibull.dist(1.5, 3, size=size)),
        lambda a: stats.weibull_min(1.5, a, 3),
    ),
    "only a logp": (
        lambda a: pm.CustomDist.dist(a, logp=lambda t, a: pt.switch(t > 0, -pt.log(a) - t / a, -inf)),
        lambda a: stats.expon(scale=a),
    ),
    "a needle in a mixture": (
        lambda a: pm.Mixture.dist([0.3, 0.7], [pm.Weibull.dist(a, 2), pm.LogNormal.dist(1.4, 0.001)]),
        lambda a: mixture(stats.weibull_min(a, scale=2), stats.lognorm(0.001, scale=np.exp(1.4))),
    ),
    "one vector of components": (
        lambda a: pm.NormalMixture.dist([0.3, 0.7], mu=a[..., None] * np.array([1, 2.0]), sigma=2),
        lambda a: mixture(stats.norm(a, 2), stats.norm(2 * a, 2)),
    ),
    "interpolated": (
        lambda a: pm.Interpolated.dist(np.array([0, 2.0, 60]), np.array([0, 1 / 30, 0])),
        lambda a: stats.triang(1 / 30, 0, 60),
    ),
}
QUICK = ("wald", "from a graph", "truncated", "a needle in a mixture")


def by_scipy(law, at):
    def term(a, b, c, d):
        if b == c == a == d or d == inf:
            return law.sf(a) if d == inf else law.pdf(a)
        cuts = sorted(
            {t for t in (a, b, c, d, 0, 0.3, 0.4, 1, 2, at, 2 * at, 3 * at, 4.02, 4.09) if a <= t <= d}
        )
        parts = (
            integrate.quad(
                lambda t: np.interp(t, [a, b, c, d], [a == b, 1, 1, c == d]) * law.pdf(t),
                *ends,
                epsabs=0,
                epsrel=1e-12,
            )[0]
            for ends in pairwise(cuts)
        )
        return sum(parts)

    with np.errstate(divide="ignore"):
        return np.log([term(*corners) for corners in CORNERS])


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in LAWS]
)
def test_values_and_gradients_with_one_parameter_or_one_a_row(name):
    in_pymc, in_scipy = LAWS[name]
    expected, above, below = (by_scipy(in_scipy(at), at) for at in (AT, AT + 1e-5, AT - 1e-5))
    possible = np.flatnonzero(np.isfinite(expected))
    for parameter, value in (pt.dscalar(), AT), (pt.dvector(), np.full(len(ROWS), AT)):
        with pm.Model() as model:
            fl.Fuzzy("t", in_pymc(parameter), observed=ROWS)
        (terms,) = model.logp(sum=False)
        slope = pt.grad(terms[possible].sum(), parameter, disconnected_inputs="ignore").sum()
        found = pm.compile([parameter], [terms, slope], mode=PYTHON, on_unused_input="ignore")(value)
        assert_allclose(found[0], expected, rtol=1e-9, atol=1e-9)
        assert found[1] == pytest.approx((above[possible] - below[possible]).sum() / 2e-5, rel=1e-6, abs=1e-6)


def terms_of(dist, observed):
    with pm.Model() as model:
        fl.Fuzzy("t", dist, observed=observed)
    return model.logp(sum=False)[0].eval(mode=PYTHON)


def test_each_row_has_its_own_mixture_even_with_as_many_rows_as_components():
    weights, means = np.array([[0.3, 0.7], [0.9, 0.1]]), np.array([1.0, 5.0])
    found = terms_of(pm.Mixture.dist(weights, pm.Exponential.dist(scale=means)), fl.interval([1, 2], inf))
    assert_allclose(np.exp(found), (weights * np.exp(-np.outer([1, 2], 1 / means))).sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize("hold", [np.asarray, pytensor.shared])
def test_a_logp_that_holds_data_of_its_own_for_each_row(hold):
    loads = np.array([1.0, 2.0, 5.0])
    held = hold(loads)
    dist = pm.CustomDist.dist(0.1, logp=lambda t, a: pt.switch(t > 0, pt.log(a * held) - a * held * t, -inf))
    assert_allclose(terms_of(dist, fl.interval([1, 2, 3], inf)), -0.1 * loads * [1, 2, 3], rtol=1e-10)


def test_a_tail_in_which_pymc_s_logcdf_has_no_digits():
    found = terms_of(pm.ChiSquared.dist(4), fl.interval([100, 2000], inf))
    assert_allclose(found, np.log1p([50, 1000]) - [50, 1000], rtol=1e-11)


def test_a_wrong_logcdf_is_passed_over():
    dist = pm.CustomDist.dist(
        2.0,
        logp=lambda t, a: pt.switch(t > 0, -pt.log(a) - t / a, -inf),
        logcdf=lambda t, a: pt.switch(t > 0, pt.log1mexp(-t * a), -inf),
    )
    assert_allclose(
        np.exp(terms_of(dist, fl.interval([0, 3], [1, inf]))), [-np.expm1(-0.5), np.exp(-1.5)], rtol=1e-10
    )


def test_what_cannot_be_integrated_is_refused():
    ordered = pm.CustomDist.dist(2.0, logp=lambda t, a: pt.sort(pt.stack([t, a * t]))[0])
    with pytest.raises(TypeError, match="does not work on one number at a time"):
        terms_of(ordered, ROWS)
    with pytest.raises(TypeError, match="continuous"):
        terms_of(
            pm.Mixture.dist([0.5, 0.5], [pm.Censored.dist(pm.Normal.dist(), 0, 1), pm.Normal.dist()]), ROWS
        )


@pytest.mark.slow
def test_a_custom_distribution_is_sampled_and_drawn_from():
    lives = stats.fisk(2, scale=20).rvs(300, random_state=1)
    with pm.Model():
        law = pm.CustomDist.dist(pm.Normal("mu", 3, 2), pm.HalfNormal("s"), dist=log_logistic)
        fl.Fuzzy("t", law, observed=fl.floored(lives // 2 * 2, unit=2))
        idata = pm.sample(400, tune=300, chains=2, nuts_sampler="nutpie", random_seed=1, progressbar=False)
        draws = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False).posterior_predictive[
            "t"
        ]
    for name, truth in ("mu", np.log(20)), ("s", 0.5):
        assert abs(idata.posterior[name].mean() - truth) < 3 * idata.posterior[name].std() < 0.2
    assert np.median(draws) == pytest.approx(np.median(lives), rel=0.1)
