"""Mixtures of any families."""

import json

import numpy as np
import pytest
from by_scipy import Blend, assert_gradient, chance, logliks
from commands import run
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import Lifetime, Mixture

TWO = {"weight[1]": 0.35, "scale": [0.5, 1.2], "shape": [3, 2]}
LAWS = [stats.weibull_min(3, scale=0.5), stats.weibull_min(2, scale=1.2)]


def clusters(*scales, size=40, seed=0):
    rng = np.random.default_rng(seed)
    return [scale * rng.weibull(4, size + 10 * k) for k, scale in enumerate(scales)]


def blurred(groups):
    t = np.concatenate(groups)
    return fl.triangular(0.9 * t, t, 1.1 * t)


def test_every_kind_of_row_against_quadrature(fixed_support):
    family, data = FAMILIES[fixed_support], random_sample(6)[:33]
    own = family.guess(*((-0.3, 0.6) if family.positive else (0.8, 0.5)))
    params = {f"{name}[2]": x for name, x in zip(family.names, own, strict=True)}
    params |= {"weight[1]": 0.35, "scale[1]": 0.5, "shape[1]": 3}
    model = Mixture(data, ["weibull", fixed_support])
    expected = logliks(Blend([0.35, 0.65], [LAWS[0], SCIPY[fixed_support](*own)]), data)
    assert_allclose(model.loglik(**params), expected, rtol=1e-8, atol=1e-8)
    assert_gradient(model, params)


def test_a_needle_of_a_component_is_not_missed():
    data = fl.triangular(np.arange(1, 7), 8, 30)
    found = Mixture(data, "lognormal").loglik(**{"weight[1]": 1e-4}, mu=[np.log(9), 2], sigma=[1e-7, 0.5])
    broad = np.exp(Lifetime(data, "lognormal").loglik(mu=2, sigma=0.5))
    assert_allclose(found, np.log(1e-4 * data.membership(9) + (1 - 1e-4) * broad), atol=1e-10)


def test_each_unit_s_component_follows_bayes_s_rule_under_truncation():
    data = random_sample(6)[:33]
    data = data[~data.censored]
    data = changed(
        data, right_truncation=np.where(np.arange(len(data)) % 2, data.times.cut(1)[1] + 0.2, np.inf)
    )
    model = Mixture(data, fixed={"scale": TWO["scale"], "shape": TWO["shape"]})
    fit = model.mle()
    weights = [fit.params["weight[1]"], fit.params["weight[2]"]]
    assert_allclose(model.loglik(**fit.params), logliks(Blend(weights, LAWS), data), rtol=1e-8, atol=1e-8)
    joint = np.array([[chance(law, data, i) for law in LAWS] for i in range(len(data))]) * weights
    assert_allclose(fit.component_probabilities(), joint / joint.sum(axis=1, keepdims=True), atol=1e-8)


def test_far_clusters_are_fitted_as_if_apart():
    groups = clusters(1000, 1, 30)
    fit = Mixture(blurred(groups), ["weibull"] * 3).mle()
    for k, group in enumerate([groups[1], groups[2], groups[0]], 1):
        alone, share = Lifetime(blurred([group])).mle(), len(group) / 150
        assert [fit.params[f"{name}[{k}]"] for name in ("weight", "scale", "shape")] == pytest.approx(
            [share, *alone.params.values()], rel=1e-3
        )
        assert fit.se[f"weight[{k}]"] == pytest.approx(np.sqrt(share * (1 - share) / 150), rel=1e-3)
        assert_allclose(fit.quantile(0.1, cause=k), alone.quantile(0.1), rtol=1e-3)
        assert_allclose(
            fit.cumulative_incidence(np.inf, cause=k).iloc[0],
            fit.summary().loc[f"weight[{k}]", ["estimate", "lower", "upper"]],
            rtol=1e-6,
        )


def test_predictions_are_the_blend_s():
    fit = Mixture(blurred(clusters(1, 3)), ["lognormal", "weibull"]).mle()
    first, second, *params = fit.params.values()
    laws = [SCIPY["lognormal"](*params[:2]), SCIPY["weibull"](*params[2:])]
    law, t, p = Blend([first, second], laws), np.array([0.3, 1, 2, 5]), np.array([1e-4, 0.3, 0.45, 0.999])
    assert_allclose(fit.survival(t)["estimate"], law.sf(t), rtol=1e-9)
    assert_allclose(fit.hazard(t)["estimate"], law.pdf(t) / law.sf(t), rtol=1e-9)
    assert_allclose(1 - law.sf(fit.quantile(p)["estimate"].to_numpy()), p, rtol=1e-9)
    assert fit.mean_life()["estimate"].item() == pytest.approx(
        first * laws[0].mean() + second * laws[1].mean()
    )
    drawn = fit.model.simulate(5000, seed=0, **fit.params).times.cut(1)[0]
    assert stats.kstest(drawn, lambda t: 1 - law.sf(t)).pvalue > 0.01


def test_either_order_of_unlike_families_finds_the_same_peak():
    data = blurred(clusters(1, 3))
    first, second = (Mixture(data, pair).mle() for pair in (["weibull", "gamma"], ["gamma", "weibull"]))
    assert first.loglik == pytest.approx(second.loglik, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_no_component_collapses_onto_ties_or_a_close_pair(seed):
    t = np.concatenate(clusters(1, 2.5, size=25, seed=seed))
    fit = Mixture([*t, 4.0, 4.0, 4.0, 0.2, 0.2001]).mle()
    assert max(fit.params["shape[1]"], fit.params["shape[2]"]) < 15


def test_a_wear_out_that_has_hardly_begun_is_no_collapse():
    early = stats.weibull_min(2.5).ppf(np.arange(1, 61) / 61)
    data = fl.LifeData([*early, 4.6, 4.8, 4.9, 4.97, 5], [1] * 64 + [40], [0] * 64 + [1])
    assert Mixture(data).mle().params["weight[1]"] == pytest.approx(60 / 104, abs=1e-4)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (fl.LifeData([3, 5], censored=True), "no unit has failed"),
        (fl.LifeData([3, 5], count=10), "shrunk onto one time|do not determine"),
        (fl.LifeData([3, 4, 5, 5.5, 7, 900], [1] * 5 + [20], [0] * 5 + [1]), "cure=True"),
    ],
)
def test_where_there_is_no_mle(data, reason):
    with pytest.raises(fl.NoEstimateError, match=reason):
        Mixture(data).mle()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
def test_labels_stay_put_where_the_components_overlap(tmp_path):
    model = Mixture(blurred(clusters(1, 2.2)))
    posterior = model.sample(seed=0)
    draws = posterior.idata.posterior
    medians = draws["scale"] * np.log(2) ** (1 / draws["shape"])
    assert (medians.diff("component") > 0).all()
    assert_allclose(draws["weight"].sum("component"), 1)
    each = model.bootstrap(60, seed=0).replicates.dropna()
    first, second = (each[f"scale[{k}]"] * np.log(2) ** (1 / each[f"shape[{k}]"]) for k in (1, 2))
    assert (first < second).all()
    posterior.save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").summary().equals(posterior.summary())


@pytest.mark.slow
def test_the_weights_of_far_clusters_have_a_dirichlet_posterior():
    posterior = Mixture(blurred(clusters(1, 30, 1000)), ["weibull"] * 3).sample(seed=0)
    for k, units in enumerate((40, 50, 60), 1):
        exact, row = stats.beta(units + 1, 152 - units), posterior.summary().loc[f"weight[{k}]"]
        assert_allclose(
            row[["estimate", "se", "lower", "upper"]],
            [exact.mean(), exact.std(), *exact.interval(0.95)],
            atol=0.006,
        )
    assert posterior.check()["p"].min() > 0.02
    assert_allclose(posterior.component_probabilities().sum(), [40, 50, 60], atol=0.1)


def test_what_tells_components_apart_decides_their_labels():
    data = blurred(clusters(1, 10))
    assert Mixture(data, fixed={"scale[1]": 10}).mle().params["scale[2]"] < 2
    assert Mixture(data, priors={"scale[1]": "LogNormal(2.3, 0.1)"}).map().params["scale[2]"] < 2


def test_prior_weights_are_uniform_over_their_simplex():
    drawn = Mixture([1, 2, 3], ["exponential"] * 3).sample_prior(20_000, seed=0).summary()
    assert_allclose(drawn.iloc[:3][["lower", "upper"]], [stats.beta(1, 2).interval(0.95)] * 3, atol=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mixture([1, 2], ["weibull"]), "2 to 6 families"),
        (lambda: Mixture([1, 2], fixed={"weight[2]": 0.3}), "what the other weights leave"),
        (lambda: Mixture([1, 2], priors={"weight[2]": "Beta(2, 2)"}), "what the other weights leave"),
        (lambda: Mixture([1, 2], fixed={"weight": [0.3, 0.3]}), "add up to 1"),
        (lambda: Mixture([1, 2]).loglik(**TWO, **{"weight[2]": 0.5}), "add up to 1"),
        (lambda: Mixture([1, 2]).fuzzy_estimate(), "no fuzzy estimate"),
        (lambda: Lifetime([1, 2]).mle().component_probabilities(), "no components"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_command():
    t = np.concatenate(clusters(1, 5))
    rows = "time\n" + "\n".join(map(str, t))
    found = json.loads(
        run("fit", "-", "--family", "weibull+gamma", "--method", "mle", "--json", stdin=rows).stdout
    )
    assert found["mle"]["params"] == pytest.approx(Mixture(t, ["weibull", "gamma"]).mle().params)
