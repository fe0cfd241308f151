"""Laws of one's own with kinks, cycles, careless tails, limits and conditions, against closed forms."""

import _thread
import gc
import pickle
import weakref
from itertools import pairwise

import numpy as np
import pymc as pm
import pytensor.scalar as ps
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from places import SAVED
from pytensor.compile.mode import Mode
from saved_laws import saved_law
from scipy import integrate, special, stats

import fuzzylife as fl
from fuzzylife.likelihoods.integration.program import program_of
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Mixture

inf, slow = np.inf, pytest.mark.slow
FEW_DRAWS = pytest.mark.filterwarnings("ignore:.*effective draws")


def terms(data, family, *params):
    """Each row's term, then its gradient in the log of each positive parameter."""
    scheme = Lifetime(data, family)._scheme
    return scheme.unit_terms(np.array([params], float))[0][:, scheme.distinct_row()]


def estimate(table):
    return table["estimate"].to_numpy()


def at(family, data=(1.0, 2), **params):
    return Lifetime(data, family).from_draws({name: np.full(4, float(x)) for name, x in params.items()})


def triangle_by_parts(survival, corners, kinks=()):
    def mean(start, stop):
        cuts = [start, *sorted(t for t in kinks if start < t < stop), stop]
        parts = (integrate.quad(survival, *ends, epsabs=0, epsrel=1e-13)[0] for ends in pairwise(cuts))
        return sum(parts) / (stop - start)

    return np.log(mean(*corners[:2]) - mean(*corners[1:]))


def with_slopes(function, params, step=1e-5):
    moves = np.exp(step * np.eye(len(params)))
    return [function(*params), *((function(*params * m) - function(*params / m)) / (2 * step) for m in moves)]


KINKS = {
    "clip": (lambda t, a, b, m: t / a + m.clip(t - b, 0, 3), lambda a, b: [b, b + 3]),
    "powers": (lambda t, a, b, m: m.maximum(t / a, (t / b) ** 3), lambda a, b: [np.sqrt(b**3 / a)]),
    "shifts": (
        lambda t, a, b, m: (m.floor(4 * t / b) + m.minimum(2 * (4 * t / b % 1), 1)) / a + t / 50,
        lambda a, b: b / 8 * np.arange(40),
    ),
}


@pytest.mark.parametrize("name", KINKS)
def test_a_kink_that_moves(name):
    hazard, kinks = KINKS[name]
    law = fl.family(name, cumulative_hazard=lambda t, a, b: hazard(t, a, b, pt))
    cores, params = np.linspace(3.1, 21.2, 12), np.array([30, 14.0])

    def precise(a, b):
        rows = ((0.7 * t, t, 1.3 * t) for t in cores)
        return np.array(
            [triangle_by_parts(lambda t: np.exp(-hazard(t, a, b, np)), r, kinks(a, b)) for r in rows]
        )

    found = terms(fl.triangular(0.7 * cores, cores, 1.3 * cores), law, *params)
    assert_allclose(found[0], precise(*params), rtol=1e-9)
    assert_allclose(found, with_slopes(precise, params), rtol=1e-6, atol=1e-6)


def test_a_density_with_no_logcdf_whose_jump_is_not_linear_in_time():
    def logp(t, a):
        inside = pt.switch(t * t < a, pt.log(0.25), pt.log(0.75) - (t / pt.sqrt(a) - 1))
        return pt.switch(t > 0, inside - pt.log(a) / 2, -inf)

    def precise(a):
        def survival(t):
            return 1 - t / np.sqrt(a) / 4 if t * t < a else 0.75 * np.exp(1 - t / np.sqrt(a))

        return np.array([triangle_by_parts(survival, (1, 2.5, 4), [np.sqrt(a)]), np.log(survival(2))])

    law = fl.family("stepped", dist=lambda a: pm.CustomDist.dist(a, logp=logp))
    data = fl.trapezoidal([1, 2], [2.5, 2], [2.5, inf], [4, inf])
    assert_allclose(terms(data, law, 9), with_slopes(precise, np.array([9.0])), rtol=1e-7)


def test_a_daily_cycle_years_on():
    w, t = 2 * np.pi / 24, np.array([12.0, 1212, 24012])
    law = fl.family(
        "daily", cumulative_hazard=lambda t, mean, a: (t + a / (1 + a) * pt.sin(w * t) / w) / mean
    )

    def precise(mean, a):
        return np.log((1 + a / (1 + a) * np.cos(w * t)) / mean) - (t + a / (1 + a) * np.sin(w * t) / w) / mean

    assert_allclose(terms(t, law, 1e4, 4), with_slopes(precise, np.array([1e4, 4])), rtol=1e-8)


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


def test_the_mean_under_a_duty_cycle():
    law = fl.family(
        "duty", cumulative_hazard=lambda t, a, b: a * t + b * (pt.floor(t) / 4 + pt.minimum(t % 1, 0.25))
    )
    a, b = 0.01, np.array([0.2, 2, 8])
    cycle = -np.expm1(-(a + b) / 4) / (a + b) - np.exp(-(a + b) / 4) * np.expm1(-0.75 * a) / a
    assert_allclose(law.mean(a, b), cycle / -np.expm1(-a - b / 4), rtol=1e-8)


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


@slow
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


@pytest.mark.parametrize(
    ("hazard", "real", "sign", "stretches"),
    [
        (lambda t, a, b: t**b / a**b, [], 1, True),
        (lambda t, a, b: b * (pt.log(1 + a * t)), [], -1, True),
        (lambda t, a, b: pt.exp(b * (pt.log(t) - a)), ["a"], 1, True),
        (lambda t, a, b: pt.exp(a) * t**b, ["a"], -1, False),
        (lambda t, a, b: t / a + (pt.maximum(t - 100, 0) / b) ** 2, [], 1, False),
        (lambda t, a, b: t / a + (t / 1e9) ** (8 + b), [], 1, False),
    ],
)
def test_a_scale_is_told_from_the_formula(hazard, real, sign, stretches):
    law = fl.family("mine", cumulative_hazard=hazard, real=real)
    assert law.scale == ("a", sign, stretches)


def test_a_real_first_parameter_that_shortens_life_has_coefficients_that_lengthen_it():
    law = fl.family(
        "log_rate", cumulative_hazard=lambda t, rate, shape: (pt.exp(rate) * t) ** shape, real="rate"
    )
    motors = fl.datasets.load("imotor")
    own, usual = (Lifetime(motors, each, formula="temp_c") for each in (law, "weibull"))
    assert own.mle().params == pytest.approx(usual.mle().params, rel=1e-6)
    slope = own.sample(500, seed=1, progress=False).params["temp_c"]
    assert slope == pytest.approx(usual.mle().params["temp_c"], rel=0.1)


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("first", ["scale", "stretch"])
def test_a_factor_is_the_ratio_of_the_lives(first):
    rng, stress = np.random.default_rng(0), np.repeat([1.0, 2, 4], 100)
    hours = np.minimum(rng.exponential(500, 300), 100 + 50 * rng.weibull(2, 300)) / stress
    law = fl.family(
        "wear",
        cumulative_hazard={
            "scale": lambda t, scale, wear: t / scale + (pt.maximum(t - 100, 0) / wear) ** 2,
            "stretch": lambda t, stretch, shape: (t / stretch) ** shape,
        }[first],
    )
    fit = AcceleratedLife(
        fl.LifeData(hours, covariates={"s": stress}), "s", family=law, use=1, reference=1
    ).mle()
    slow_life, fast_life = estimate(fit.quantile(0.5, stress=[1, 4]))
    assert estimate(fit.acceleration_factor(4)) == pytest.approx(slow_life / fast_life)
    assert slow_life == pytest.approx(np.median(hours * stress), rel=0.25)


@FEW_DRAWS
def test_a_law_under_which_some_never_fail_is_a_cured_share():
    def cdf(t, scale, shape, odds):
        return (1 - pt.exp(-((t / scale) ** shape))) / (1 + odds)

    law, params = fl.family("some", cdf=cdf), {"scale": 5, "shape": 2}
    data = fl.trapezoidal([1, 2, 3, 40], [2, 2, 6, 40], [2, inf, inf, inf], [4, inf, inf, inf])
    own = at(law, data, **params, odds=1 / 3)
    usual = Lifetime(data, cure=True).from_draws(
        {k: np.full(4, x) for k, x in {**params, "cured": 0.25}.items()}
    )
    assert_allclose(
        own.model.loglik(**params, odds=1 / 3), usual.model.loglik(**params, cured=0.25), rtol=1e-9
    )
    for ask in (
        lambda fit: fit.survival([3, 1e6, inf]),
        lambda fit: fit.survival(inf, given=4),
        lambda fit: fit.hazard([3, 20]),
        lambda fit: fit.quantile([0.5, 0.8]),
        lambda fit: fit.mean_life(),
        lambda fit: fit.forecast([2, inf]),
    ):
        assert_allclose(estimate(ask(own)), estimate(ask(usual)), rtol=1e-8)


@FEW_DRAWS
def test_whether_some_never_fail_may_depend_on_the_parameters():
    law = fl.family("fading", cumulative_hazard=lambda t, h, g: h / g * pt.expm1(g * t), real="g")
    assert estimate(at(law, h=0.1, g=-0.1).survival(inf)) == pytest.approx(np.exp(-1))
    assert estimate(at(law, h=0.1, g=0.1).survival(inf)) == 0
    slowly = fl.family("slowly", cumulative_hazard=lambda t, h, g: h * (1 - (1 + t) ** -g))
    assert estimate(at(slowly, h=2, g=0.02).survival(inf)) == pytest.approx(np.exp(-2), rel=1e-9)


def test_a_spline_is_a_law_for_some_parameters_and_gives_no_number_for_others():
    def log_hazard(x, g0, g1, g2, m):
        def cube(knot):
            return m.maximum(x - knot, 0) ** 3

        return g0 + g1 * x + g2 * (cube(2) - cube(0) / 2 - cube(4) / 2)

    law = fl.family(
        "spline",
        cumulative_hazard=lambda t, g0, g1, g2: pt.exp(log_hazard(pt.log(t), g0, g1, g2, pt)),
        real=["g0", "g1", "g2"],
    )
    survivor = Lifetime(fl.interval([1.5], inf), law)
    assert survivor.loglik(g0=-3, g1=1, g2=0.05) == pytest.approx(
        -np.exp(log_hazard(np.log(1.5), -3, 1, 0.05, np))
    )
    with pytest.raises(ValueError, match="no accurate likelihood"):
        survivor.loglik(g0=-3, g1=1, g2=0.3)  # it falls, though only long after the survivor's time
    times = stats.fisk(2.5, scale=8).rvs(200, random_state=1)
    data = fl.triangular(0.9 * times, times, 1.1 * times)
    assert Lifetime(data, law).mle().loglik > Lifetime(data, "weibull").mle().loglik + 5


def test_fits_that_a_release_made_with_another_idea_of_the_scale_open_as_they_were(tmp_path):
    def opened(path, name):
        return pickle.loads(pickle.dumps(fl.load(path, families=saved_law(name))))

    lomax = opened(SAVED / "version-1-own-lomax.nc", "lomax")
    assert estimate(lomax.quantile(0.5)) == pytest.approx(17.821692433009595, rel=1e-6)
    with pytest.warns(fl.FitWarning, match="for a scale, which it is not"):
        wear = opened(SAVED / "version-1-own-wear.nc", "wear")
    assert wear.params == pytest.approx({"C": 89.05415794712, "A": 1.66814250563, "wear": 55.24186461307})
    opened(SAVED / "version-1-own-log_rate.nc", "log_rate").save(tmp_path / "again.nc")
    for path in SAVED / "version-1-own-log_rate.nc", tmp_path / "again.nc":
        fit = opened(path, "log_rate")
        assert fit.params["s"] == pytest.approx(0.466989349266)
        assert estimate(fit.quantile(0.5, covariates={"s": 2})) == pytest.approx(69.757432893)


def test_the_generalised_gamma_s_sharp_end_past_a_row_s_last_node():
    """The values are mpmath's."""
    row = fl.triangular([5], [10], [15])
    assert Lifetime(row, "gengamma").loglik(mu=2.668072, sigma=0.05, q=20) == pytest.approx(
        -1.075287, rel=1e-6
    )


class Interrupting(type(ps.identity)):
    calls_left = -1

    def impl(self, x):
        Interrupting.calls_left -= 1
        if Interrupting.calls_left == 0:
            _thread.interrupt_main()
        return x

    def grad(self, inputs, gradients):
        return gradients


def test_ctrl_c_in_a_law_that_calls_python_is_raised():
    same = pt.elemwise.Elemwise(Interrupting(*[ps.same_out] if hasattr(ps, "same_out") else []))
    model = Lifetime(fl.lr([3.0, 4, 5], 2, 2), fl.family("slow", cumulative_hazard=lambda t, a: same(t / a)))
    Interrupting.calls_left = 5
    with pytest.raises(KeyboardInterrupt):
        model.loglik(a=4)
    assert_allclose(model.loglik(a=4), Lifetime(model.data, "exponential").loglik(mean=4), rtol=1e-9)


def test_a_law_s_machine_code_goes_with_it():
    law = fl.family("passing", cumulative_hazard=lambda t, a: (t / a) ** 1.2345)
    Lifetime(fl.lr([3.0, 4, 5], 2, 2), law).mle().quantile(0.1)
    program = weakref.ref(program_of(law.law))
    del law
    gc.collect()
    assert program() is None


def test_parameters_named_as_arviz_s_dimensions_or_a_mixture_s_weights(batteries):
    law = fl.family("named", cumulative_hazard=lambda t, draw, chain: (t / draw) ** chain)
    table = Lifetime(batteries, law).sample(seed=1, progress=False).summary()
    assert (table.loc[["draw", "chain"], "r_hat"] < 1.01).all()
    with pytest.raises(ValueError, match="named weight"):
        Mixture(batteries, [fl.family("w", cumulative_hazard=lambda t, weight: t / weight), "weibull"])


def test_a_cause_whose_formula_has_rounded_away_gives_no_number():
    with pytest.warns(fl.FitWarning, match="loses digits"):
        noisy = fl.family("noisy", cumulative_hazard=lambda t, a: pt.sqrt(2 + t / a) - np.sqrt(2))
    model = CompetingRisks(
        fl.LifeData(fl.interval([1, 1], [2, 2]), cause=[1, 2]), {1: "exponential", 2: noisy}
    )
    with pytest.raises(ValueError, match="row 1 has no accurate"):
        model.loglik(**{"mean[1]": 3, "a[2]": 1e13})
