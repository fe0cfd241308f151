"""A user's own law: against the built-in family that it copies, and against SciPy."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from model_cases import OPTIONS, Case, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress, TypeIICensored

MODELS = [(kind, None) for kind in (Lifetime, CompetingRisks, AcceleratedLife, StepStress, TypeIICensored)]
MODELS += zip((Lifetime, TypeIICensored, Lifetime), OPTIONS, strict=True)


@pytest.fixture(scope="module")
def copy():
    return fl.family("copy", cumulative_hazard=lambda t, scale, shape: (t / scale) ** shape)


@pytest.fixture(scope="module")
def lomax():
    return fl.family("lomax", cumulative_hazard=lambda t, scale, shape: shape * pt.log1p(t / scale))


@pytest.fixture(scope="module")
def wald():
    return fl.family("wald", dist=lambda mean, shape: pm.Wald.dist(mu=mean, lam=shape))


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize(
    ("kind", "option"),
    [pair if pair[1] != "likelihood" else pytest.param(*pair, marks=pytest.mark.slow) for pair in MODELS],
)
def test_a_copy_of_the_weibull_gives_its_numbers_in_every_model(kind, option, copy, tmp_path):
    usual = Case(kind, "weibull", option, random_sample(5))
    own, expected = replace(usual, family=copy), usual.figures(usual.model().mle())
    fit = own.model().mle()
    assert_allclose(own.figures(fit), expected, rtol=1e-6)
    fit.save(tmp_path / "fit.nc")
    assert_allclose(own.figures(fl.load(tmp_path / "fit.nc", families=[copy])), expected, rtol=1e-6)
    assert fit.model.simulate(seed=1, **fit.params).count.sum() == usual.model().data.count.sum()


def test_a_copy_gives_the_same_under_every_other_method(copy, batteries):
    priors = {"scale": "LogNormal(3, 1)", "shape": "Gamma(2, 1)"}
    usual, own = (Lifetime(batteries, family, priors=priors) for family in ("weibull", copy))
    for method in (lambda m: m.map()), (lambda m: m.integrate()), (lambda m: m.bootstrap(50, seed=1)):
        assert_allclose(method(own).summary(), method(usual).summary(), rtol=1e-6)
        assert_allclose(*(method(m).quantile(0.1)["estimate"] for m in (own, usual)), rtol=1e-6)
    assert_allclose(own.mle().summary(interval="profile"), usual.mle().summary(interval="profile"), rtol=1e-6)
    assert_allclose(*(m.fuzzy_estimate([0.5]).quantile(0.1).cut(0.5) for m in (own, usual)), rtol=1e-6)
    assert_allclose(*(m.sample_prior(50, seed=1).quantile(0.5) for m in (own, usual)), rtol=1e-8)


def test_far_tails_and_extreme_shapes(copy):
    data = fl.trapezoidal(
        *np.transpose([(1e-9, 2e-9, 2e-9, 3e-9), (0, 0, 1, 1), (30, 40, 40, 50), (9, 9, 9, 9)])
    )
    for shape in 0.05, 1, 300:
        assert_allclose(
            *(Lifetime(data, each).loglik(scale=8, shape=shape) for each in (copy, "weibull")), rtol=1e-10
        )


def test_a_hazard_that_starts_at_a_parameter():
    late = fl.family(
        "late",
        cumulative_hazard=lambda t, location, scale, shape: (pt.maximum(t - location, 0) / scale) ** shape,
    )
    params = np.array([[0.3, 0.8, 1.7]])
    own, usual = (Lifetime(random_sample(6), each)._likelihood for each in (late, "weibull3"))
    found, expected = (each.unit_terms(params)[0][:, each.distinct_row] for each in (own, usual))
    found[1] /= params[0, 0]  # its location is positive, so the derivative is in the log
    assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


def test_quantiles_and_means(lomax, wald):
    shares = np.array([1e-12, 0.1, 0.5, 1 - 1e-9])
    assert_allclose(lomax.quantile(shares, 2e6, 1.5), stats.lomax(1.5, scale=2e6).ppf(shares), rtol=1e-9)
    assert_allclose(
        wald.quantile(shares[1:3], 3, 7), stats.invgauss(3 / 7, scale=7).ppf(shares[1:3]), rtol=1e-9
    )
    assert_allclose(lomax.mean(2.0, np.array([3, 1.01, 1, 0.5])), [1, 200, np.inf, np.inf], rtol=1e-8)
    assert wald.mean(3e-4, 7e-4) == pytest.approx(3e-4, rel=1e-9)


def test_a_law_on_the_real_line():
    gumbel = fl.family("gumbel", dist=lambda mu, beta: pm.Gumbel.dist(mu, beta), real=["mu"])
    times = stats.gumbel_r(5000, 900).rvs(60, random_state=1)
    fit = Lifetime(times, gumbel).mle()
    assert_allclose(list(fit.params.values()), stats.gumbel_r.fit(times), rtol=1e-6)
    assert gumbel.mean(-3, 2) == pytest.approx(-3 + 2 * np.euler_gamma, rel=1e-9)
    assert gumbel.quantile(0.01, -3, 2) == pytest.approx(stats.gumbel_r(-3, 2).ppf(0.01), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-5, 1, 1e7])
def test_starts_and_default_priors_follow_the_time_unit(wald, unit):
    times = stats.invgauss(0.5, scale=40).rvs(50, random_state=2)
    model = Lifetime(times * unit, wald)
    shape = 1 / np.mean(1 / times - 1 / times.mean())
    assert_allclose(list(model.mle().params.values()), np.array([times.mean(), shape]) * unit, rtol=1e-7)
    assert_allclose(model.map().summary() / unit, Lifetime(times, wald).map().summary(), rtol=1e-4)


def test_a_formula_moves_the_first_parameter_so_that_life_grows():
    by_rate = fl.family("by_rate", cumulative_hazard=lambda t, rate, shape: (rate * t) ** shape)
    motors = fl.datasets.load("imotor")
    own, usual = (Lifetime(motors, each, formula="temp_c").mle().params for each in (by_rate, "weibull"))
    assert own == pytest.approx(usual, rel=1e-6)


def test_ranking_and_pickling(lomax, wald, batteries):
    table = fl.rank(batteries, ["weibull", wald], loo=False)
    assert table.loc["wald", "aic"] == pytest.approx(Lifetime(batteries, wald).mle().aic)
    for family in lomax, wald:
        model = Lifetime(batteries, family, fixed={"shape": 3})
        assert pickle.loads(pickle.dumps(model)).mle().params == model.mle().params


@pytest.mark.slow
def test_the_posterior_its_checks_and_plots_and_workers(lomax, tmp_path):
    data = fl.simulation.partition(
        fl.simulation.lifetimes(200, lomax, scale=20, shape=1.5, seed=1), 2, seed=1
    )
    model = Lifetime(data, lomax)
    posterior = model.sample(seed=1, progress=False)
    assert_allclose(posterior.quantile(0.1), model.integrate().quantile(0.1), rtol=0.03)
    assert posterior.check(seed=1)["p"].min() > 0.01
    assert posterior.loo().p == pytest.approx(2, abs=0.7)
    assert len(fl.sensitivity(model, method="mle")) > 1
    for plot in fl.plots.survival, fl.plots.hazard, fl.plots.probability:
        assert plot(posterior).lines
    plt.close("all")
    assert_allclose(*(model.bootstrap(600, seed=1, workers=n).replicates for n in (1, 2)), rtol=0)
    posterior.save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc", families=lomax).quantile(0.1).equals(posterior.quantile(0.1))
    with Lifetime(np.ones(3000), lomax, fixed={"scale": 2, "shape": 3}).build() as built:
        assert (
            stats.kstest(pm.draw(built["lifetime"], random_seed=1), stats.lomax(3, scale=2).cdf).pvalue > 0.01
        )


def test_a_file_opens_only_with_the_same_law(lomax, batteries, tmp_path):
    Lifetime(batteries, lomax, fixed={"shape": 3}).mle().save(path := tmp_path / "fit.nc")
    with pytest.raises(fl.DataError, match=r"'lomax' was made with fl.family.*families="):
        fl.load(path)
    other = fl.family("lomax", cumulative_hazard=lambda t, scale, shape: shape * t / scale)
    with pytest.raises(fl.DataError, match="fitted with another law"):
        fl.load(path, families=[other])
    with pytest.raises(ValueError, match="two different families are named 'lomax'"):
        CompetingRisks(fl.datasets.load("appliances"), {1: lomax, 2: other})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"cumulative_hazard": lambda t, a: t / a * pt.exp(-t / 5000)}, ValueError, "falls at t = 5.*a = 1"),
        ({"cumulative_hazard": lambda t, a: pt.sqrt(t - a)}, ValueError, "is NaN at t"),
        ({"cumulative_hazard": lambda t, a: pt.log(t / a)}, ValueError, "is negative"),
        ({"cumulative_hazard": lambda t, a: pt.exp(t / a)}, ValueError, "starts at 1, not 0"),
        ({"cumulative_hazard": lambda t, a: t / (a + t)}, ValueError, "levels off at 1, .* give it as cdf="),
        ({"cumulative_hazard": lambda t, a: t / a + 1e-4 * (t > 5000)}, ValueError, "jumps at t = 5e"),
        ({"cumulative_hazard": lambda t, a: t + pt.floor(t * t / a) / 100}, ValueError, "jumps"),
        ({"cumulative_hazard": lambda t, a, b: pt.switch(t < 9, t / a, t / b)}, ValueError, "jumps at t = 9"),
        ({"cdf": lambda t, a: pt.switch(t < 2 * a, t / a / 4, 1)}, ValueError, "function jumps"),
        ({"cdf": lambda t, a: t / a}, ValueError, "above 1"),
        ({"cdf": lambda t, a: pt.exp(-t / a)}, ValueError, "distribution function falls"),
        ({"cdf": lambda t, a: t / (a + t), "dist": lambda a: pm.Exponential.dist(a)}, TypeError, "give one"),
        ({"cumulative_hazard": lambda t, a: t + a * (t > 1)}, ValueError, "not a continuous"),
        ({"cumulative_hazard": lambda t, a: t if t > a else a}, TypeError, "pytensor.tensor"),
        ({"cumulative_hazard": lambda t: t}, TypeError, "the time, then each parameter"),
        ({"cumulative_hazard": lambda t, a: t / a, "real": ["b"]}, ValueError, "real names 'b'"),
        ({"cumulative_hazard": lambda t, seed: t / seed}, ValueError, "rename"),
        ({"dist": lambda a: pm.Poisson.dist(a)}, TypeError, "continuous"),
        ({"dist": lambda a: pm.Normal.dist(a, size=3)}, ValueError, "one lifetime"),
        (
            {"dist": lambda a: pm.CustomDist.dist(a, logp=lambda t, a: -t * t / a)},
            ValueError,
            "integrate to 1",
        ),
        ({}, TypeError, "give one function"),
    ],
)
def test_a_law_that_is_not_one_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        fl.family("mine", **arguments)


def test_a_built_in_name_is_refused():
    with pytest.raises(ValueError, match="built-in"):
        fl.family("Weibull", cumulative_hazard=lambda t, a: t / a)


def test_a_formula_that_cancels_is_mended_or_warned_of():
    gompertz = fl.family("mended", cumulative_hazard=lambda t, a: pt.exp(t / a) - 1)
    assert Lifetime(fl.interval(0, 1e-20), gompertz).loglik(a=1) == pytest.approx(np.log(1e-20), rel=1e-12)
    with pytest.warns(fl.FitWarning, match="loses digits"):
        fl.family("noisy", cumulative_hazard=lambda t, a: pt.sqrt(2 + (t / a) ** 2) - np.sqrt(2))


def test_a_formula_that_fails_beyond_the_trials_gives_no_number():
    falling = fl.family("falling", cumulative_hazard=lambda t, a: t + a * pt.sin(t) / 3 + 0 * t)
    with pytest.raises(ValueError, match="row 0 has no accurate likelihood"):
        Lifetime(fl.triangular(2, 3, 4), falling).loglik(a=9)
