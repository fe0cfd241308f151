"""`fl.outlives`, against closed forms and adaptive integrals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime, Mixture, StepStress, TypeIICensored

NEW, OLD = np.array([20, 30, 40, 55, 90]), np.array([5, 10, 15, 33])
pytestmark = pytest.mark.filterwarnings("ignore:the estimate of")


def chance(a, b, **options):
    return fl.outlives(a, b, **options)["estimate"].item()


def test_each_family_against_a_weibull(batteries, family):
    a, b = Lifetime(batteries, family).mle(), Lifetime(OLD).mle()
    first, second = SCIPY[family](**a.params), SCIPY["weibull"](**b.params)
    kinks = [second.cdf(x) for x in first.support()]
    expected = integrate.quad(lambda p: first.sf(second.ppf(p)), 0, 1, points=kinks, epsabs=1e-10)[0]
    assert_allclose([chance(a, b), 1 - chance(b, a)], expected, atol=1e-6)


@pytest.mark.parametrize(("margin", "width"), [(1, 1), (5, 1e-3), (5, 1e3), (8, 1)])
@pytest.mark.filterwarnings("ignore:a Wald interval here")
def test_a_normal_stress_exceeds_a_normal_strength_far_into_the_tail(margin, width):
    load = Lifetime([1e6 - 1, 1e6 + 1], "normal").mle()
    strength = Lifetime(1e6 + margin * np.hypot(1, width) + np.array([-width, width]), "normal").mle()
    assert chance(load, strength) == pytest.approx(special.ndtr(-margin), rel=1e-4, abs=0)


def test_exponential_lives_have_an_exact_interval():
    def models(**priors):
        return [Lifetime(t, "exponential", priors=priors) for t in (NEW, OLD)]

    odds = NEW.mean() / OLD.mean() * stats.f.ppf([0.5, 0.025, 0.975], 8, 10)
    exact, (a, b) = odds / (1 + odds), (model.mle() for model in models())
    assert_allclose(fl.outlives(a, b, interval="adjusted").iloc[0, 1:], exact[1:], atol=1e-3)
    errors = stats.norm.ppf([0.5, 0.025, 0.975]) * np.sqrt(1 / 5 + 1 / 4)
    assert_allclose(fl.outlives(a, b).iloc[0], special.expit(np.log(NEW.mean() / OLD.mean()) + errors), 1e-5)
    lower = fl.outlives(a, b, 0.975, "profile", side="lower").iloc[0]
    assert_allclose(lower[1:], [fl.outlives(a, b, interval="profile")["lower"].item(), 1], rtol=1e-6)
    posteriors = (model.integrate() for model in models(mean="InverseGamma(1e-6, 1e-6)"))
    assert_allclose(fl.outlives(*posteriors, point="median").iloc[0], exact, atol=0.012)


def test_two_bootstraps_with_one_seed_are_still_independent():
    a, b = (Lifetime(NEW * factor, "exponential").bootstrap(4000, seed=1) for factor in (2, 1))
    first, second = a.replicates["mean"].to_numpy()[:, None], b.replicates["mean"].to_numpy()[:500]
    expected = [2 / 3, *np.quantile(first / (first + second), [0.025, 0.975])]
    assert_allclose(fl.outlives(a, b).iloc[0], expected, atol=0.012)


def test_two_conditions_of_one_fit_share_its_parameters():
    fit = Lifetime(fl.datasets.load("imotor"), "exponential", formula="temp_c").mle()
    cool, hot = ({"covariates": {"temp_c": x}} for x in (170, 190))
    slope = fit.summary().loc["temp_c", ["estimate", "upper", "lower"]]
    assert_allclose(fl.outlives(fit, fit, at_a=cool, at_b=hot).iloc[0], special.expit(-20 * slope), rtol=1e-5)
    assert_allclose(fl.outlives(fit, fit, **cool), 0.5)
    causes = CompetingRisks(fl.datasets.load("appliances")).mle()
    assert chance(causes, causes, at_a={"cause": 1}, at_b={"cause": 2}) == pytest.approx(20 / 36)


def test_laws_made_of_laws():
    plain = Lifetime(OLD, "exponential").mle()
    rate, steps = 1 / OLD.mean(), StepStress([4, 9, 11, 12, 14], changes=[10]).mle()
    early, late = (rate + 1 / mean for mean in steps.params.values())
    expected = rate / early * -np.expm1(-10 * early) + rate / late * np.exp(-10 * early)
    assert chance(steps, plain) == pytest.approx(expected, abs=1e-7)
    mixed = Mixture(np.repeat([1, 1.5, 2, 2.2, 3, 20, 24, 30, 33, 41], 2), ["normal"] * 2).mle()
    each = [SCIPY["normal"](mixed.params[f"mu[{k}]"], mixed.params[f"sigma[{k}]"]) for k in (1, 2)]
    expected = [law.expect(stats.expon(scale=1 / rate).cdf, lb=0, ub=law.isf(1e-12)) for law in each]
    assert chance(mixed, plain) == pytest.approx(np.dot(list(mixed.params.values())[:2], expected), abs=1e-5)
    assert chance(plain, plain, at_a={"given": 10}) == pytest.approx(1 - np.exp(-10 * rate) / 2, abs=1e-6)


def test_two_units_that_never_fail_tie():
    fit = Lifetime(fl.LifeData([1, 2, 2.5, 3, 4, 30], [1] * 5 + [4], [0] * 5 + [1]), cure=True).mle()
    assert chance(fit, fit) == pytest.approx((1 - fit.params["cured"] ** 2) / 2, abs=1e-6)


def test_an_estimate_with_no_interval():
    a, b = (TypeIICensored(t, len(t)).cae() for t in (NEW, OLD))
    assert_allclose(fl.outlives(a, b).iloc[0], [NEW.mean() / (NEW.mean() + OLD.mean()), np.nan, np.nan])


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (lambda: Lifetime(OLD).integrate(), {}, "fit both alike"),
        (lambda: Lifetime(fl.LifeData(OLD, unit="d")).mle(), {}, "different units: d and h"),
        (lambda: Lifetime(OLD), {}, "takes two fits"),
        (lambda: Lifetime(OLD).mle(), {"given": [1, 2]}, "one unit with one"),
        (lambda: Lifetime(OLD).mle(), {"given": fl.interval(1, 2)}, "an exact age"),
        (lambda: Lifetime(OLD).mle(), {"new_group": True}, "only one of the two"),
        (lambda: Lifetime(OLD, "exponential").weibayes(), {}, "one life at a time"),
    ],
)
def test_refusals(other, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fl.outlives(Lifetime(fl.LifeData(NEW, unit="h")).mle(), other(), **options)
