"""`given=`, against SciPy's laws and adaptive integrals."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime, Mixture, StepStress

pytestmark = pytest.mark.filterwarnings("ignore:the estimate of")


def integral(function, lower, upper, points=()):
    edges = sorted({lower, upper, *(x for x in points if lower < x < upper)})
    return sum(
        integrate.quad(function, a, b, epsabs=0, epsrel=1e-10, limit=200)[0] for a, b in pairwise(edges)
    )


def test_an_exact_age(batteries, family):
    fit = Lifetime(batteries, family).mle()
    law, t, p = SCIPY[family](**fit.params), np.array([5, 20, 20.001, 30, 60]), np.array([1e-6, 0.1, 0.99])
    later, lasted = t >= 20, law.sf(20)
    assert_allclose(fit.survival(t, given=20)["estimate"], np.minimum(law.sf(t) / lasted, 1), rtol=1e-9)
    assert_allclose(fit.hazard(t, given=20)["estimate"], later * law.pdf(t) / law.sf(t), rtol=1e-9)
    assert_allclose(fit.density(t, given=20)["estimate"], later * law.pdf(t) / lasted, rtol=1e-9)
    assert_allclose(law.sf(fit.quantile(p, given=20)["estimate"]), (1 - p) * lasted, rtol=1e-9)
    mean = (
        law.mean() - integral(lambda t: t * law.pdf(t), max(law.support()[0], -1e3), 20, [-100, 0])
    ) / lasted
    assert_allclose(fit.mean_life(given=20)["estimate"], mean, rtol=1e-7)


@pytest.mark.parametrize(
    "age",
    [
        fl.interval(10, 30),
        fl.triangular(0, 15, 40),
        fl.trapezoidal(10, 12, 25, 35),
        fl.lr(12, 6, 4, "gaussian"),
        fl.from_cuts([0, 0.3, 1], [5, 18, 20], [40, 24, 20]),
    ],
    ids=repr,
)
def test_a_fuzzy_age_is_weighed_as_the_likelihood_weighs_a_survivor(batteries, age):
    fit = Lifetime(batteries).mle()
    law, t = (
        SCIPY["weibull"](**fit.params),
        np.append(np.arange(600_000) / 1e4, np.geomspace(60, 900, 30_000)),
    )
    middles = (t[1:] + t[:-1]) / 2
    density = law.pdf(t + 1e-300) * np.append(0, np.cumsum(age.membership(middles) * np.diff(t)))
    failed = integrate.cumulative_trapezoid(density, t, initial=0)
    density, failed, times = density / failed[-1], failed / failed[-1], [3, 11, 21.5, 50]
    assert_allclose(fit.survival(times, given=age)["estimate"], 1 - np.interp(times, t, failed), rtol=1e-6)
    assert_allclose(fit.density(times, given=age)["estimate"], np.interp(times, t, density), rtol=1e-6)
    assert_allclose(fit.quantile([0.01, 0.8], given=age)["estimate"], np.interp([0.01, 0.8], failed, t), 1e-6)
    assert_allclose(fit.mean_life(given=age)["estimate"], np.trapezoid(t * density, t), rtol=1e-6)


def test_roughly_later_than_is_an_age_spread_over_its_ramp(batteries):
    fit = Lifetime(batteries).mle()
    ramp, spread = fl.trapezoidal(10, 30, np.inf, np.inf), fl.interval(10, 30)
    assert_allclose(fit.survival([15, 40], given=ramp), fit.survival([15, 40], given=spread), rtol=1e-8)
    assert_allclose(fit.mean_life(given=ramp), fit.mean_life(given=spread), rtol=1e-6)


def test_an_exponential_does_not_age_even_far_into_its_tail(batteries):
    fit = Lifetime(batteries, "exponential").integrate()
    for age in 10, 1e5, 1e8:
        assert_allclose(fit.survival(age + 7, given=age), fit.survival(7), rtol=1e-6)
    assert_allclose(fit.quantile(0.3, given=1e5) - 1e5, fit.quantile(0.3), rtol=1e-6)
    mle = fit.model.mle()
    assert_allclose(mle.mean_life(given=[0, 1e3, 1e8])["estimate"] - [0, 1e3, 1e8], mle.params["mean"], 1e-6)


def test_a_survivor_is_the_likelier_to_be_cured():
    fit = Lifetime(fl.LifeData([1, 2, 2.5, 3, 4, 30], [1] * 5 + [4], [0] * 5 + [1]), cure=True).mle()
    scale, shape, cured = fit.params.values()
    now = cured / (cured + (1 - cured) * stats.weibull_min.sf(3, shape, scale=scale))
    assert_allclose(fit.survival(np.inf, given=3)["estimate"], now)
    assert np.isfinite(fit.quantile([0.99 - now, 1.01 - now], given=3)["estimate"]).tolist() == [True, False]
    assert fit.mean_life(given=fl.interval(2, 3))["estimate"].item() == np.inf


def test_a_heavy_tail_has_no_mean_at_any_age():
    fit = Lifetime([1, 30, 500, 2, 9000], "loglogistic", fixed={"shape": 0.9}).mle()
    assert fit.mean_life(given=100)["estimate"].item() == np.inf


def test_on_a_stepped_test():
    fit = StepStress([4, 9, 11, 12, 14], changes=[10]).mle()
    first, second = fit.params.values()
    lasting = np.exp(-4 / first)
    assert_allclose(fit.survival(12, given=6)["estimate"], lasting * np.exp(-2 / second))
    assert_allclose(fit.mean_life(given=6)["estimate"], 6 + first * (1 - lasting) + second * lasting, 1e-7)


@pytest.mark.parametrize("age", [20, fl.interval(10, 30)], ids=repr)
def test_each_cause_s_incidence(age):
    fit = CompetingRisks(fl.datasets.load("appliances"), "weibull").mle()
    one, two = (SCIPY["weibull"](*(fit.params[f"{x}[{k}]"] for x in ("scale", "shape"))) for k in (1, 2))
    lower, upper = fl.LifeData(age).times[0].cut(0)

    def at_risk(t):
        return float(t > lower) if lower == upper else np.clip((t - lower) / (upper - lower), 0, 1)

    lasted = integral(
        lambda t: at_risk(t) * (one.pdf(t) * two.sf(t) + two.pdf(t) * one.sf(t)), lower, 2e3, [upper]
    )
    own = [integral(lambda t: at_risk(t) * one.pdf(t) * two.sf(t), 0, t, [lower, upper]) for t in (5, 25, 90)]
    found = fit.cumulative_incidence([5, 25, 90], cause=1, given=age)["estimate"]
    assert_allclose(found, np.divide(own, lasted), rtol=1e-6)


def test_a_mixture_s_survivors_are_of_the_longer_lived_kind():
    fit = Mixture([1, 1.5, 2, 2.2, 3, 20, 24, 30, 33, 41]).mle()
    laws = [SCIPY["weibull"](fit.params[f"scale[{k}]"], fit.params[f"shape[{k}]"]) for k in (1, 2)]
    running = [fit.params[f"weight[{k}]"] * law.sf(2) for k, law in enumerate(laws, 1)]
    assert_allclose(fit.cumulative_incidence(np.inf, cause=2, given=2)["estimate"], running[1] / sum(running))


def test_several_ages_are_a_level_of_the_index():
    fit = Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle()
    table = fit.survival([3000, 4000], given=[0, 2000], covariates={"temp_c": [170, 190]})
    assert table.index.names == ["temp_c", "given", "time"]
    assert_allclose(table.loc[190, 2000], fit.survival([3000, 4000], given=2000, covariates={"temp_c": 190}))
    ages = fl.triangular([1, 2], [2, 3], [3, 4])
    assert fit.mean_life(given=ages, covariates={"temp_c": 190}).index.tolist() == ["(1, 2, 3)", "(2, 3, 4)"]


def test_a_fuzzy_estimate_s_range():
    estimate = Lifetime(fl.triangular([8, 18], [10, 20], [12, 22]), "exponential").fuzzy_estimate([])
    assert_allclose(estimate.mean_life(given=5).cut(0), [18, 22], rtol=1e-6)


@pytest.mark.parametrize("age", [-1, np.nan, "old", [], np.inf])
def test_a_bad_age(batteries, age):
    with pytest.raises(ValueError, match="given must be an age"):
        Lifetime(batteries).mle().survival(5, given=age)
