"""Default priors follow the censoring, and say so when they still move an estimate."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime
from fuzzylife.priors import LogNormal

LAWS = {
    "weibull": ("shape", 0.3, stats.weibull_min(0.3, scale=1000)),
    "loglogistic": ("shape", 0.3, stats.fisk(0.3, scale=1000)),
    "inverse_weibull": ("shape", 0.1, stats.invweibull(0.1, scale=1000)),
    "lognormal": ("sigma", 8, stats.lognorm(8, scale=1000)),
    "gamma": ("shape", 0.3, stats.gamma(0.3, scale=1000)),
    "normal": ("sigma", 200, stats.norm(1000, 200)),
    "sev": ("sigma", 100, stats.gumbel_l(1000, 100)),
}


def early(law, failures=30, units=4000, **columns):
    """The failures lie at their expected shares."""
    times = law.ppf(np.append(np.arange(failures) + 0.5, failures) / units)
    return fl.LifeData(times, [1] * failures + [units - failures], [0] * failures + [1], **columns)


def is_near_the_mle(model, name):
    mle = model.mle()
    estimate = model.sample(seed=1).summary(point="median").loc[name, "estimate"]
    return abs(estimate - mle.params[name]) < 0.35 * mle.se[name]


def test_with_no_censoring_the_priors_are_plain():
    assert Lifetime([2, 4, 9]).priors == {"scale": LogNormal(math.log(5), 2.5), "shape": LogNormal(0.5, 1.5)}


@pytest.mark.parametrize("name", LAWS)
def test_early_failures_decide_the_shape(name):
    key, truth, law = LAWS[name]
    model = Lifetime(early(law), name)
    assert is_near_the_mle(model, key)
    assert model.map().params[key] == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("name", ["loglogistic", "inverse_weibull"])
def test_the_longest_life_of_a_heavy_tail_does_not_decide_the_scale(name):
    times = LAWS[name][2].ppf((np.arange(30) + 0.5) / 30)
    assert is_near_the_mle(Lifetime(np.append(times, 1e6 * times[-1]), name), "shape")


def test_a_mode_does_not_run_to_a_shape_of_zero():
    model = Lifetime(early(stats.expon(scale=1000), 10, 1000), "inverse_weibull")
    assert model.map().params["shape"] == pytest.approx(model.mle().params["shape"], rel=0.1)


def test_early_failures_decide_the_shape_under_stress_and_causes():
    law = LAWS["weibull"][2]
    times = np.tile(law.ppf(np.append(np.arange(15) + 0.5, 15) / 2000), 2)
    counts, censored, stress = (
        np.tile([1] * 15 + [1985], 2),
        np.tile([0] * 15 + [1], 2),
        np.repeat([1, 2], 16),
    )
    data = fl.LifeData(times / stress, counts, censored, covariates={"stress": stress})
    for model in (
        AcceleratedLife(data, "stress"),
        AcceleratedLife(data, "stress", "separate"),
        Lifetime(data, formula="stress"),
    ):
        assert is_near_the_mle(model, "shape")
    assert is_near_the_mle(CompetingRisks(early(law, cause=[1, 2] * 15 + [None]), "weibull"), "shape[1]")


@pytest.mark.parametrize("shape", [0.2, 1, 6])
def test_whatever_the_shape_the_prior_expects_the_share_that_has_failed(shape):
    data = fl.LifeData([999, 1000], [20, 3980], [0, 1])
    scale = math.exp(Lifetime(data).priors["scale"].at(shape).arguments["mu"])
    assert (1000 / scale) ** shape == pytest.approx(20 / 4000, rel=1e-3)
    assert Lifetime(data, fixed={"shape": shape}).priors["scale"] == Lifetime(data).priors["scale"].at(shape)


def test_such_a_prior_is_drawn_from_saved_and_handed_on(tmp_path):
    model = Lifetime(early(LAWS["weibull"][2]))
    draws = model.sample_prior(20_000, seed=1).idata["prior"]
    scale, shape = (draws[name].to_numpy().ravel() for name in ("scale", "shape"))
    mu, sigma, _, shift, _, widening = model.priors["scale"].arguments.values()
    assert stats.kstest((np.log(scale) - mu - shift / shape) / sigma / shape**widening, "norm").pvalue > 0.01
    model.map().save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").model.priors == model.priors
    assert_allclose(
        [*Lifetime(model.data, priors=model.priors).map().params.values()], [*model.map().params.values()]
    )
    with pytest.raises(ValueError, match="depends on shape"):
        Lifetime(model.data, "birnbaum_saunders", priors={"shape": model.priors["scale"]})


@pytest.mark.parametrize("method", ["sample", "integrate", "map"])
def test_a_default_that_moves_an_estimate_warns_and_a_given_prior_does_not(method):
    times, options = [990, 995, 1000, 1003], {"seed": 1} if method == "sample" else {}
    with pytest.warns(fl.FitWarning, match="default prior of .*shape moves the estimate of shape"):
        fit = getattr(Lifetime(times), method)(**options)
    wide = getattr(Lifetime(times, priors={"shape": "LogNormal(0.5, 100)"}), method)(**options)
    assert (
        math.log(wide.params["shape"] / fit.params["shape"]) > 0.5 * wide.se["shape"] / wide.params["shape"]
    )
    getattr(Lifetime(times, priors={"shape": "LogNormal(0.5, 1.5)"}), method)(**options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize(("shape", "failures"), [(0.25, 30), (4, 5)])
def test_coverage_at_a_fixed_shape(shape, failures):
    rng, law, covered = np.random.default_rng(0), stats.weibull_min(shape), []
    while len(covered) < 100:
        if (r := rng.binomial(200 * failures, 0.005)) > 1:
            times = law.ppf(0.005 * np.append(rng.uniform(size=r), 1))
            data = fl.LifeData(times, [1] * r + [200 * failures - r], [0] * r + [1])
            lower, upper = Lifetime(data).integrate().summary().loc["shape", ["lower", "upper"]]
            covered.append(lower < shape < upper)
    assert 0.89 <= np.mean(covered) < 1
