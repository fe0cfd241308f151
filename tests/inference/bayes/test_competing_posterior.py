"""Three ways to one posterior: NUTS, the Gibbs sampler and quadrature."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import CompetingRisks, Lifetime

TABLE_V = fl.datasets.load("appliances")
TABLE_VII = CompetingRisks(TABLE_V, priors={"mean": ["Gamma(120, 2)", "Gamma(100, 2)"]})
COLUMNS = ["estimate", "se", "lower", "upper"]


def assert_same_posterior(sampled, exact):
    free = list(sampled.model.priors)
    table, expected = sampled.summary().loc[free], exact.summary().loc[free]
    error = (expected["se"] / np.sqrt(table[["ess_bulk", "ess_tail"]].min(axis=1))).to_numpy()[:, None]
    assert (abs(table[COLUMNS] - expected.to_numpy()) < error * [4, 6, 10, 16]).all(axis=None)


def test_table_vii():
    table = TABLE_VII.integrate().summary()[["estimate", "lower", "upper"]]
    assert table.round(2).to_numpy().tolist() == [[60.41, 50.79, 70.96], [50.14, 41.66, 59.55]]
    fit = CompetingRisks(TABLE_V, priors={"mean": "Gamma(4, 2)"}).integrate()
    assert np.round(list(fit.params.values()), 1).tolist() == [19.8, 18.9]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
def test_the_samplers_agree_with_quadrature(sampler):
    sampled, exact = TABLE_VII.sample(5000, sampler=sampler, seed=1), TABLE_VII.integrate()
    assert_same_posterior(sampled, exact)
    for kind in "equal-tailed", "hpd":
        assert_allclose(
            sampled.intervals(interval=kind)["length"], exact.intervals(interval=kind)["length"], rtol=0.04
        )
        assert_allclose(*(fit.survival(45, interval=kind, cause=1) for fit in (sampled, exact)), rtol=0.015)
    assert_allclose(*(fit.cumulative_incidence(30, cause=2) for fit in (sampled, exact)), rtol=0.015)
    assert sampled.params == TABLE_VII.sample(5000, sampler=sampler, seed=1).params


def test_quadrature_against_nuts_on_the_simulation_s_design():
    data = fl.simulation.floor(fl.simulation.series(20, {1: {"mean": 2}, 2: {"mean": 2}}, seed=3), 0.05, 0.05)
    model = CompetingRisks(data, priors={"mean": "Gamma(4, 2)"})
    assert_same_posterior(model.sample(10_000, seed=1), model.integrate())


def test_gibbs_needs_its_proposal_s_density():
    """Left out, it would square a posterior that is nearly the proposal, and shrink the sd by √2."""
    model = CompetingRisks(fl.LifeData([5, 9], [900, 1100], cause=[1, 2]))
    assert_same_posterior(model.sample(2000, sampler="gibbs", seed=1), model.integrate())


def test_gibbs_warns_if_its_proposal_misses_the_tail():
    with pytest.warns(fl.FitWarning, match="reaches past the normal proposal"):
        CompetingRisks(TABLE_V).sample(sampler="gibbs", seed=1)


@pytest.mark.slow
def test_a_cause_with_no_failure_has_a_posterior():
    data = fl.LifeData([10, 20, 30], cause="seen")
    model = CompetingRisks(data, causes=["seen", "unseen"], priors={"mean": "InverseGamma(6, 100)"})
    exact = model.integrate()
    assert exact.params == pytest.approx({"mean[seen]": 160 / 8, "mean[unseen]": 160 / 5}, rel=1e-7)
    assert_same_posterior(model.sample(5000, seed=1), exact)
    with pytest.raises(fl.NoEstimateError, match=r"take NUTS.*cause unseen has no failure"):
        model.sample(sampler="gibbs")


@pytest.mark.slow
def test_other_families_by_nuts_and_in_the_built_model():
    data = fl.LifeData(fl.floored([0, 3, 5, 5, 8, 9]), [2, 3, 4, 2, 5, 4], cause=[1, 1, 2, "?", 2, None])
    model = CompetingRisks(
        data, "weibull", priors={"scale": "LogNormal(2.3, 0.4)"}, fixed={"shape": [0.8, 3]}
    )
    posterior = model.sample(2000, seed=1)
    assert_same_posterior(posterior, model.integrate())
    assert list(az.summary(posterior.idata).index) == ["scale[1]", "scale[2]"]
    assert posterior.idata.posterior["scale"].sel(cause=2).mean() == pytest.approx(
        posterior.params["scale[2]"]
    )
    with pytest.warns(fl.FitWarning, match="6 rows stand for 20 units"):
        terms = pm.compute_log_likelihood(
            posterior.idata, model=model.build(), extend_inferencedata=False, progressbar=False
        )["lifetime"]
    assert_allclose(terms[1, 5], model.loglik(scale=posterior.idata.posterior["scale"][1, 5].to_numpy()))


@pytest.mark.slow
def test_the_built_exponential_model():
    data = fl.LifeData(fl.floored([5, 3, 5, 0, 9]), [2, 3, 4, 1, 4], cause=[1, 2, "1|2", 3, None])
    model = CompetingRisks(data, priors={"mean[2]": "Gamma(4, 1)"})
    built, means = model.build(), np.array([6.0, 3, 2])
    point = {f"mean[{j}]_log__": np.log(mean) for j, mean in enumerate(means, 1)}
    assert_allclose(built.compile_logp(built["lifetime"], sum=False)(point)[0], model.loglik(mean=means))
    known = CompetingRisks(data, fixed={"mean": means}).build()
    draws = pm.draw(known["lifetime"], 2000, random_seed=1)
    assert draws.shape == (2000, 5)
    assert stats.kstest(draws.ravel(), stats.expon(scale=1).cdf).pvalue > 0.01


@pytest.mark.parametrize(("failures", "level"), [(2, 0.95), (40, 0.5), (100_000, 0.999)])
def test_quadrature_on_a_conjugate_posterior(failures, level):
    fit = Lifetime(
        fl.LifeData(7e9, failures), "exponential", priors={"mean": "InverseGamma(1, 1e9)"}
    ).integrate()
    law = stats.invgamma(1 + failures, scale=1e9 + 7e9 * failures)
    start = optimize.brentq(
        lambda p: np.subtract(*law.logpdf(law.ppf([p, p + level]))), 1e-12, 1 - level - 1e-12
    )
    assert_allclose(fit.summary().iloc[0, :2], [law.mean(), law.std()], rtol=1e-6)
    expected = np.array([law.interval(level), law.ppf([start, start + level])])
    assert_allclose(fit.intervals(level)[["lower", "upper"]], expected, atol=2e-3 * law.std())
    assert_allclose(fit.mean_life(level).iloc[0], [law.mean(), *expected[0]], atol=0.02 * law.std())


def test_quadrature_on_the_batteries_and_at_a_bound(batteries):
    fit = Lifetime(batteries, priors={"scale": "LogNormal(3, 2)", "shape": "Gamma(2, 1)"}).integrate()
    assert_allclose(
        fit.summary()[["estimate", "se"]], [[27.965948, 4.412768], [1.458343, 0.223912]], rtol=1e-5
    )
    fit = Lifetime([9, 11], "normal", priors={"mu": "Uniform(10, 20)"}, fixed={"sigma": 2**0.5}).integrate()
    law = stats.halfnorm(10)
    assert_allclose(
        fit.intervals().loc["mu", ["lower", "upper"]], [law.interval(0.95), [10, law.ppf(0.95)]], atol=2e-3
    )


def test_quadrature_refuses_what_it_cannot_do():
    with pytest.raises(fl.NoEstimateError, match="too heavy-tailed"):
        survivor = fl.LifeData([3], censored=True)
        Lifetime(survivor, "exponential", priors={"mean": "InverseGamma(0.01, 1)"}).integrate()
    with pytest.raises(ValueError, match="4 free parameters"):
        CompetingRisks(TABLE_V, "weibull").integrate()
