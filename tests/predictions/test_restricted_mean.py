"""The mean life up to a time."""

import numpy as np
import pytest
from helpers.cases import random_law
from helpers.scipy_laws import SCIPY
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime


def area(curve, start, stop, *breaks):
    return integrate.quad(curve, start, stop, points=breaks or None, epsabs=0, epsrel=1e-11, limit=200)[0]


def test_it_is_the_area_under_each_family_s_curve(family):
    params = random_law(np.random.default_rng(3), family)
    law = SCIPY[family](*params)
    fit = fl.known(family, **dict(zip(FAMILIES[family].names, params, strict=True)))
    age, *ends = law.ppf(law.cdf(0) + law.sf(0) * np.array([0.2, 0.5, 0.999]))
    start = max(law.support()[0], 0)
    assert_allclose(
        fit.mean_life(until=ends)["estimate"], [start + area(law.sf, start, x) for x in ends], 1e-7
    )
    given = [age + area(law.sf, age, x) / law.sf(age) for x in ends]
    assert_allclose(fit.mean_life(until=ends, given=age)["estimate"], given, 1e-7)


def test_the_exponential_s_profile_interval_is_that_of_its_mean():
    fit = Lifetime([2, 5, 7, 11, 20], "exponential").mle()
    means = fit.summary(interval="profile").iloc[0][["estimate", "lower", "upper"]].to_numpy(float)
    for until in 1e-9, 6, 1e9:
        found = fit.mean_life(interval="profile", until=until).to_numpy()[0]
        assert_allclose(found, -means * np.expm1(-until / means), 1e-6)
    assert fit.mean_life(until=np.inf).equals(fit.mean_life())


def test_an_interval_stays_between_the_given_age_and_the_end():
    fit = Lifetime([2, 5, 7]).mle()
    table = fit.mean_life(0.999, until=[4.1, 30], given=[1, 4])
    assert (table["lower"] > [1, 1, 4, 4]).all() and (table["upper"] < [4.1, 30, 4.1, 30]).all()
    assert fit.mean_life(until=[4.1, 30], given=[1, 4], side="upper")["lower"].tolist() == [1, 1, 4, 4]
    assert_allclose(fit.mean_life(until=[4.1, 30], side="lower")["upper"], [4.1, 30])


def test_a_cured_share_has_a_finite_one():
    data = fl.LifeData([1, 2, 3, 4, 50], count=[1, 1, 1, 1, 6], censored=[0, 0, 0, 0, 1])
    fit = Lifetime(data, "exponential", cure=True).mle()
    mean, cured = fit.params["mean"], fit.params["cured"]

    def lasting(t):
        return cured + (1 - cured) * np.exp(-t / mean)

    assert_allclose(fit.mean_life(until=20)["estimate"], area(lasting, 0, 20), 1e-8)
    assert_allclose(fit.mean_life(until=20, given=3)["estimate"], 3 + area(lasting, 3, 20) / lasting(3), 1e-8)
    assert np.isfinite(fit.mean_life(until=20, interval="profile")).all(axis=None)


def test_causes_together_and_alone():
    fit = CompetingRisks(fl.LifeData([1, 2, 3, 4, 10], cause=[1, 1, 1, 2, 2]), "exponential").mle()
    for cause, mean in (None, 4), (2, 10):
        assert_allclose(fit.mean_life(until=5, cause=cause)["estimate"], -mean * np.expm1(-5 / mean), 1e-7)


@pytest.mark.parametrize("until", [3, 5, 12])
def test_a_fuzzy_age_on_either_side_of_the_end(until):
    law, age = stats.weibull_min(2.5, scale=6), stats.triang(1 / 3, 2, 6)

    def lived(a):
        return age.pdf(a) * (min(a, until) * law.sf(a) + area(law.sf, min(a, until), until))

    expected = area(lived, 2, 8, 4, min(until, 7)) / area(lambda a: age.pdf(a) * law.sf(a), 2, 8, 4)
    found = fl.known("weibull", scale=6, shape=2.5).mean_life(until=until, given=fl.triangular(2, 4, 8))
    assert_allclose(found["estimate"], expected, 1e-7)


def test_far_in_the_tail_what_is_left_is_the_hazard_s_inverse():
    found = fl.known("weibull", scale=1, shape=4).mean_life(until=200, given=100)["estimate"].item()
    assert_allclose(found - 100, 1 / 4e6, 1e-6)


def test_a_fuzzy_estimate_s_is_that_of_its_ends():
    estimate = Lifetime(fl.triangular([1, 3], [2, 4], [3, 7]), "exponential").fuzzy_estimate()
    means, ends = np.array([[2.0], [5.0]]), np.array([1.0, 6.0])
    assert_allclose(estimate.mean_life(until=ends).cut(0), -means * np.expm1(-ends / means), 1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 0}, "above 0"),
        ({"until": 2, "given": 3}, "counts from when the unit was new"),
        ({"until": [1, np.inf]}, "must be finite"),
        ({"until": np.nan}, "none missing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fl.known("exponential", mean=1).mean_life(**options)
