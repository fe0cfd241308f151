"""Laws whose tails are thin, sharp or carelessly written: right, or no number."""

from itertools import pairwise

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from own_laws import FEW_DRAWS, at, estimate, terms, triangle_by_parts, with_slopes
from pytensor.compile.mode import Mode
from scipy import integrate, special, stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

inf = np.inf


@pytest.mark.parametrize(
    ("cdf", "log_survival"),
    [
        (lambda t, s, k: (1 - pt.exp(-t / s)) ** k, lambda x, k: np.log(k) - x),
        (lambda t, s, k: (1 + s / t) ** -k, lambda x, k: np.log(-np.expm1(-k * np.log1p(1 / x)))),
        (
            lambda t, s, k: 0.5 + 0.5 * pt.erf(k * pt.log(t / s)),
            lambda x, k: special.log_ndtr(-np.sqrt(2) * k * np.log(x)),
        ),
        (
            lambda t, s, k: (1 + k / (1 + k) * s / t) * pt.exp(-s / t),
            lambda x, k: np.log(-np.expm1(np.log1p(k / (1 + k) / x) - 1 / x)),
        ),
        (
            lambda t, s, k: (1 + k / 3) * (1 - pt.exp(-t / s)) - k / 3 * (1 - pt.exp(-t / s)) ** 2,
            lambda x, k: np.log(1 - k / 3 + k / 3 * np.exp(-x)) - x,
        ),
        (
            lambda t, s, k: (g := (1 - pt.exp(-t / s)) ** k) / (k + (1 - k) * g),
            lambda x, k: 2 * np.log(k) - x,
        ),
        (
            lambda t, s, k: 2 / np.pi * pt.arctan((t / s) ** k),
            lambda x, k: np.log(2 / np.pi * np.arctan(x**-k)),
        ),
    ],
    ids=[
        "exponentiated",
        "inverse Lomax",
        "lognormal",
        "inverse Lindley",
        "transmuted",
        "Marshall-Olkin",
        "Cauchy",
    ],
)
def test_a_distribution_function_as_papers_print_it_keeps_its_upper_tail(cdf, log_survival):
    x = np.array([40, 900, 1e14])
    law = fl.family("printed", cdf=cdf)
    found = terms(fl.interval(3 * x, inf), law, 3, 1.7)[0]
    known = ~np.isnan(found) | (log_survival(x, 1.7) > -700)  # a sum of terms that underflow has no log
    assert_allclose(found[known], log_survival(x, 1.7)[known], rtol=1e-12)
    assert law.scale.stretches


@pytest.mark.parametrize(("function", "precise"), [(pt.erf, special.erf), (pt.tanh, np.tanh)])
def test_an_odd_sigmoid_keeps_its_lower_tail(function, precise):
    law, t = fl.family("half", cdf=lambda t, s: function(t / s)), np.array([1e-30, 1e-9, 0.4, 2])
    assert_allclose(terms(fl.interval(0, t), law, 1)[0], np.log(precise(t)), rtol=1e-12)


def transmuted(t, scale, shape, lam=0.5):
    failed = 1 - pt.exp(-((t / scale) ** shape))
    return (1 + lam) * failed - lam * failed**2


@pytest.fixture(scope="module")
def careless():
    """Only a formula that is given as cdf= has its constants cancelled."""
    return fl.family("careless", cumulative_hazard=lambda t, s, k: -pt.log(1 - transmuted(t, s, k)))


@FEW_DRAWS
def test_a_fit_that_meets_a_tail_that_has_rounded_away_says_so(careless):
    times = np.append(3.5, np.random.default_rng(0).weibull(3, 200))
    priors = {"s": "LogNormal(0, 1)", "k": "LogNormal(1, 1)"}
    with pytest.raises(fl.NoEstimateError, match="loses its digits"):
        Lifetime(times, careless).mle()
    with pytest.warns(fl.FitWarning, match="posterior is cut off"):
        Lifetime(times, careless, priors=priors).integrate()
    sound = fl.family(
        "sound", cumulative_hazard=lambda t, s, k: (t / s) ** k - pt.log1p(0.5 * pt.expm1(-((t / s) ** k)))
    )
    printed = fl.family("printed", cdf=lambda t, s, k: transmuted(t, s, k))
    assert_allclose(
        *(Lifetime(times, law, priors=priors).integrate().summary() for law in (sound, printed)), rtol=1e-6
    )
    far = 7 + np.sqrt(np.pi) / 2 * special.erfcx(7)
    assert estimate(at(printed, s=1, k=2).mean_life(given=7)) == pytest.approx(far, rel=1e-8)
    fit = Lifetime(times[1:], careless, priors=priors).integrate()
    for ask in (lambda: fit.survival(7.05, given=7)), (lambda: fit.forecast(0.05, units=[1, 7])):
        with pytest.raises(fl.NoEstimateError, match="lost its digits by the age 7"):
            ask()


def test_a_tail_that_rounds_away_gives_no_number_and_spoils_no_other(careless):
    law = careless
    for far in 25.0, 33, 60:
        ends = np.transpose(
            [[far] * 4, (far, far, inf, inf), (far, far, far + 1, far + 1), far + np.arange(4)]
        )
        assert np.isnan(terms(fl.trapezoidal(*ends), law, 1, 1)[0]).all()
        assert np.isnan(terms(fl.LifeData(fl.lr([far], 1, 1), censored=[1]), law, 1, 1)[0]).all()
    precise = triangle_by_parts(lambda t: (np.exp(-t) + np.exp(-2 * t)) / 2, (0, 2, 90))
    assert terms(fl.triangular(0, 2, 90), law, 1, 1)[0] == pytest.approx(precise, rel=1e-9)
    assert law.mean(1, 1) == pytest.approx(0.75, rel=1e-8)


@pytest.mark.filterwarnings("ignore:.*loses digits")
def test_a_heavy_tail_that_rounds_away_has_no_mean():
    law = fl.family(
        "heavy",
        cumulative_hazard=lambda t, s, k: -pt.log(1 - (2 - (1 + t / s) ** -k - (1 + t / s) ** (-2 * k)) / 2),
    )
    assert np.isnan(law.mean(1, 0.9))
    assert law.mean(1, 6) == pytest.approx((1 / 5 + 1 / 11) / 2, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "real", "params", "peer", "corners"),
    [
        (
            lambda m, s, a: pm.SkewNormal.dist(mu=m, sigma=s, alpha=a),
            [],
            (9, 5, 10),
            lambda m, s, a: stats.skewnorm(a, m, s),
            (4, 4.5, 5),
        ),
        (
            lambda nu, s: pm.Rice.dist(nu=nu, sigma=s),
            [],
            (30, 2),
            lambda nu, s: stats.rice(nu / s, scale=s),
            (0, 27, 33),
        ),
        (
            lambda m, s: pm.LogitNormal.dist(m, s),
            [],
            (0.4, 1.3),
            lambda m, s: stats.johnsonsb(-m / s, 1 / s),
            (0, 0.7, 1.5),
        ),
    ],
    ids=["SkewNormal", "Rice", "LogitNormal"],
)
def test_pymc_s_laws_with_a_thin_tail_or_a_special_function(dist, real, params, peer, corners):
    def precise(*params):
        def integrand(t):
            return np.interp(t, corners, [0, 1, 0]) * peer(*params).pdf(t)

        cuts = sorted({*corners, *[1] * (corners[0] < 1)})
        parts = [integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-12)[0] for ends in pairwise(cuts)]
        return np.log([sum(parts), peer(*params).sf(corners[1])])

    data = fl.trapezoidal(*np.transpose([np.repeat(corners, [1, 2, 1]), (corners[1], corners[1], inf, inf)]))
    found = terms(data, fl.family("theirs", dist=dist), *params)
    assert_allclose(found[0], precise(*params), rtol=1e-8, atol=1e-8)
    assert_allclose(found, with_slopes(precise, np.array(params, float)), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("upper", [None, np.array([inf, 30, inf])])
def test_a_truncated_normal_with_a_survivor_and_an_unused_bound(upper):
    def precise(mu, sigma):
        law = stats.truncnorm(-mu / sigma, ((inf if upper is None else upper) - mu) / sigma, mu, sigma)
        return np.sum([law.logpdf([4.0] * 3)[0], law.logsf([10.0] * 3)[1], law.logsf([12.0] * 3)[2]])

    mu, sigma = pt.dscalars("mu", "sigma")
    with pm.Model() as model:
        data = fl.LifeData([4.0, 10, 12], censored=[0, 1, 1])
        fl.Fuzzy("t", pm.TruncatedNormal.dist(mu, sigma, lower=0, upper=upper), observed=data)
    outputs = [total := model.logp(), *(x * pt.grad(total, x) for x in (mu, sigma))]
    found = pm.compile([mu, sigma], outputs, mode=Mode("py", None))(10.0, 7.0)
    assert_allclose(found, with_slopes(precise, np.array([10, 7.0])), rtol=1e-7)


def test_the_generalised_gamma_s_sharp_end_past_a_row_s_last_node():
    """The values are mpmath's."""
    row = fl.triangular([5], [10], [15])
    assert Lifetime(row, "gengamma").loglik(mu=2.668072, sigma=0.05, q=20) == pytest.approx(
        -1.075287, rel=1e-6
    )


def test_a_cause_whose_formula_has_rounded_away_gives_no_number():
    with pytest.warns(fl.FitWarning, match="loses digits"):
        noisy = fl.family("noisy", cumulative_hazard=lambda t, a: pt.sqrt(2 + t / a) - np.sqrt(2))
    model = CompetingRisks(
        fl.LifeData(fl.interval([1, 1], [2, 2]), cause=[1, 2]), {1: "exponential", 2: noisy}
    )
    with pytest.raises(ValueError, match="row 1 has no accurate"):
        model.loglik(**{"mean[1]": 3, "a[2]": 1e13})
