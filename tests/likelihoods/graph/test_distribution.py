import arviz as az
import mpmath as mp
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from scipy import stats

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.graph.op import ZadehLogLikelihood
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.models import Lifetime

inf = np.inf
PYTHON = Mode("py", None)  # compiles nothing, for tests of what a graph means
NUMBERS = [
    fl.triangular(2, 3, 5),
    fl.exact(4),
    fl.interval(0, 2),
    fl.interval(6, inf),
    fl.triangular(2, 3, 5),
    fl.trapezoidal(-1, 1, 2, 9),
    fl.trapezoidal(3, 4, inf, inf),
    fl.interval(-inf, 3),
    fl.interval(-inf, inf),
    fl.lr(4, 1, 2, "quadratic"),
    fl.lr(4, 1, 0.5, ("gaussian", "exponential")),
    fl.from_cuts([0.2, 0.5, 1], [1, 2, 4], [9, 6, 5]),
    fl.triangular(5, 5 + 1e-9, 5 + 3e-9),
    fl.triangular(-1, 3, 5),
    fl.lr(4, 1, 2, "quadratic"),
    fl.exact(4),
]
MIXED = fl.LifeData(fl.concatenate(NUMBERS), np.arange(16) % 3 + 1, censored=np.arange(16) >= 13)


def pointwise(dist, observed):
    with pm.Model() as model:
        fl.Fuzzy("t", dist, observed=observed)
    return model.logp(sum=False)[0]


def test_a_built_model_has_the_model_s_likelihood(family):
    law = FAMILIES[family]
    params = dict(zip(law.names, law.guess(1.5, 0.8), strict=True))
    model = Lifetime(MIXED, family, fixed=params)
    graph = model.build().logp(sum=False)[0]
    assert "ZadehLogLikelihood" in pytensor.dprint(graph, file="str")
    assert_allclose(graph.eval(mode=PYTHON), model.loglik(), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("mode", [PYTHON, "NUMBA"], ids=["python", "numba"])
def test_parameters_by_row_and_their_gradients(mode):
    mu, sigma = pt.dvector("mu"), pt.dscalar("sigma")
    terms = pointwise(pm.LogNormal.dist(mu, sigma), MIXED)
    weights = np.linspace(1, 2, len(MIXED))
    function = pm.compile([mu, sigma], [terms, *pt.grad(terms @ weights, [mu, sigma])], mode=mode)
    means, model = np.linspace(0.5, 2, len(MIXED)), Lifetime(MIXED, "lognormal")

    def expected(shift, spread):
        return np.array([model.loglik(mu=mean + shift, sigma=spread)[i] for i, mean in enumerate(means)])

    value, in_mu, in_sigma = function(means, 0.7)
    table = pack(MIXED, methods=Methods(panels=False, slices=True))
    own = Integrator(FAMILIES["lognormal"].law).rows_each(table, np.c_[means, np.full(len(means), 0.7)])
    assert_allclose(value, own[0], rtol=1e-12, atol=1e-12)
    assert_allclose(value, expected(0, 0.7), atol=1e-9)  # which shared parameters reach by other methods
    assert_allclose(in_mu, weights * (expected(1e-5, 0.7) - expected(-1e-5, 0.7)) / 2e-5, atol=1e-6)
    assert_allclose(in_sigma, weights @ (expected(0, 0.7 + 1e-5) - expected(0, 0.7 - 1e-5)) / 2e-5, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:`find_MAP` will")
def test_the_mle_and_the_map_are_find_map_s(batteries):
    flat = Lifetime(batteries, priors={"scale": "flat", "shape": "flat"})
    informed = Lifetime(batteries, "gamma", priors={"shape": "Gamma(20, 4)"})
    for model, fit in (flat, Lifetime(batteries).mle()), (informed, informed.map()):
        found = pm.find_MAP(model=model.build(), progressbar=False, tol=1e-14)
        assert {name: float(found[name]) for name in fit.params} == pytest.approx(fit.params, rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_an_analyst_s_own_model():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 300)
    t = np.exp(3 + 0.7 * x) * rng.weibull(2, 300)
    with pm.Model(coords={"unit": np.arange(300)}):
        stress = pm.Data("x", x, dims="unit")
        times = pm.Data("times", fl.Fuzzy.pack(fl.floored(t // 2 * 2, unit=2)))
        slope, shape = pm.Normal("slope", 0, 2), pm.Gamma("shape", 2, 1)
        fl.Fuzzy("t", pm.Weibull.dist(shape, pm.math.exp(3 + slope * stress)), observed=times, dims="unit")
        idata = pm.sample(400, tune=300, chains=2, nuts_sampler="nutpie", random_seed=1, progressbar=False)
        for name, truth in ("slope", 0.7), ("shape", 2):
            assert abs(idata.posterior[name].mean() - truth) < 3 * idata.posterior[name].std() < 0.4

        pm.compute_log_likelihood(idata, progressbar=False)
        assert idata.log_likelihood["t"].dims == ("chain", "draw", "unit")
        loo = az.loo(idata)
        assert (loo.p if hasattr(loo, "elpd") else loo.p_loo) == pytest.approx(2, abs=0.6)

        pm.set_data({"x": [-1, 1], "times": fl.Fuzzy.pack([1, 1])}, coords={"unit": ["cold", "hot"]})
        draws = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False).posterior_predictive[
            "t"
        ]
    assert_allclose(draws.mean(("chain", "draw")), np.exp([2.3, 3.7]) * np.sqrt(np.pi) / 2, rtol=0.12)


def test_data_can_be_replaced_by_any_other(batteries):
    model = Lifetime(batteries, fixed={"scale": 5, "shape": 2}).build()
    function = pm.compile([], model.logp(sum=False)[0], mode=PYTHON)
    pm.set_data({"times": fl.Fuzzy.pack(MIXED)}, model, coords={"row": np.arange(len(MIXED))})
    assert_allclose(function(), Lifetime(MIXED).loglik(scale=5, shape=2))
    for spoilt in fl.Fuzzy.pack(MIXED)[:, :5], fl.Fuzzy.pack(MIXED)[:, 5:], fl.Fuzzy.pack(MIXED)[:, ::-1]:
        pm.set_data({"times": spoilt}, model)
        with pytest.raises(ValueError, match="must come whole"):
            function()


def test_draws_are_crisp_and_independent():
    draws = pm.draw(
        fl.Fuzzy.dist(pm.Weibull.dist(2, 5), fl.interval(np.ones(3000), 2)), random_seed=1, mode=PYTHON
    )
    assert stats.kstest(draws, stats.weibull_min(2, scale=5).cdf).pvalue > 0.01


def test_the_second_derivative():
    mean = pt.dscalar("mean")
    terms = ZadehLogLikelihood(FAMILIES["exponential"].law)(fl.Fuzzy.pack([1, 2]), mean[None, None])[0]
    found = pt.grad(pt.grad(terms.sum(), mean), mean).eval({mean: 5.0}, mode="FAST_COMPILE")
    assert found == pytest.approx(2 / 5**2 - 2 * 3 / 5**3, rel=1e-6)


def test_misuse_is_refused(batteries):
    with pm.Model():
        for dist, observed, error, message in [
            (pm.Poisson.dist(3), batteries, TypeError, "continuous"),
            (pm.Censored.dist(pm.Normal.dist(), 0, 1), batteries, TypeError, "continuous"),
            (pm.Weibull, batteries, TypeError, r"made with \.dist"),
            (pm.Weibull("named", 1, 1), batteries, ValueError, "registered"),
            (pm.Weibull.dist(1, np.ones(3)), batteries, ValueError, "each of the 23 rows"),
            (pm.Weibull.dist(1, 1), pm.Data("plain", [1.0, 2.0]), ValueError, "Fuzzy.pack"),
            (pm.Weibull.dist(1, 1), None, TypeError, "needs observed"),
        ]:
            with pytest.raises(error, match=message):
                fl.Fuzzy("t", dist, observed=observed)
    with pytest.raises(AssertionError, match="only for its own data"):
        pm.logp(fl.Fuzzy.dist(pm.Weibull.dist(1, 1), [1, 2]), np.array([3.0, 4.0])).eval(mode=PYTHON)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, from the branches that a graph masks
class TestOtherDistributions:
    @pytest.mark.parametrize(
        ("family", "params"),
        [("weibull", (5, 0.4)), ("weibull", (5, 3)), ("lognormal", (1, 0.5)), ("normal", (4, 2))],
    )
    @pytest.mark.parametrize("entry", [None, [2.5, 1, 1, 7, 0, 1.5, 3.5, 1, 2, 5, 3, 3, 2, 1, 4.5, 0]])
    def test_pymc_s_own_formulas_agree_with_the_family_s(self, family, params, entry, monkeypatch):
        law, inputs = FAMILIES[family], [pt.dscalar(), pt.dscalar()]
        data = fl.LifeData(MIXED.times, MIXED.count, MIXED.censored, entry=entry)

        def evaluate():
            terms = pointwise(getattr(pm, law.pymc).dist(**law.to_pymc(*inputs)), data)
            outputs = [terms, *pt.grad(terms.sum(), inputs)]
            return np.hstack(pm.compile(inputs, outputs, mode=PYTHON)(*params))

        expected = evaluate()
        monkeypatch.setattr("fuzzylife.likelihoods.graph.distribution.family_of", lambda dist: None)
        assert_allclose(evaluate(), expected, rtol=1e-7, atol=1e-7)

    def test_a_support_that_moves_with_a_parameter(self):
        corners, edge = (1, 3, 4, 8), pt.dscalar()
        term = pointwise(pm.Pareto.dist(np.float64(2.5), edge), fl.trapezoidal(*corners))[0]

        def integral(at):
            pieces = [(max(a, at[0]), b, c) for a, b, c in oracle.trapezoid(*corners)]
            parts = (
                mp.quad(lambda t, c=c: sum(x * t ** (k - 3.5) for k, x in enumerate(c)), [a, b])
                for a, b, c in pieces
            )
            return mp.log(2.5 * at[0] ** 2.5 * sum(parts))

        found = pm.compile([edge], [term, pt.grad(term, edge)], mode=PYTHON)(2)
        assert_allclose(found, oracle.with_gradient(integral, [2], [False], 30), rtol=1e-7)

    @pytest.mark.slow
    def test_replaced_data_in_compiled_code(self, batteries):
        with pm.Model() as model:
            times = pm.Data("times", fl.Fuzzy.pack(batteries))
            fl.Fuzzy("t", pm.HalfNormal.dist(np.float64(8.1)), observed=times)
        function = pm.compile([], model.logp(sum=False)[0], mode="NUMBA")
        pm.set_data({"times": fl.Fuzzy.pack(fl.interval([0, 3], [2, 9]))}, model)
        assert_allclose(
            np.exp(function()), np.diff(stats.halfnorm(scale=8.1).cdf([0, 2, 3, 9]))[::2], rtol=1e-9
        )
        pm.set_data({"times": fl.Fuzzy.pack(fl.interval([0, 3], inf))}, model)
        assert_allclose(np.exp(function()), stats.halfnorm(scale=8.1).sf([0, 3]), rtol=1e-9)

    def test_a_narrow_peak_and_a_far_tail(self):
        found = pointwise(pm.Logistic.dist(37, 0.01), fl.triangular(1, 100, 101)).eval(mode=PYTHON)
        assert found == pytest.approx(np.log(36 / 99), abs=1e-10)
        found = pointwise(pm.Laplace.dist(0, np.float64(1e-4)), fl.interval(50, 60)).eval(mode=PYTHON)
        assert found == pytest.approx(-5e5 - np.log(2), rel=1e-8)
