"""What a formula shows of a law: its scale, its limit, and where it holds. And how such a law runs."""

import gc
import pickle
import weakref

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from own_laws import FEW_DRAWS, at, estimate
from places import SAVED
from saved_laws import saved_law
from scipy import stats

import fuzzylife as fl
from fuzzylife.likelihoods.integration.routines.program import program_of
from fuzzylife.models import AcceleratedLife, Lifetime, Mixture

inf = np.inf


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
@pytest.mark.filterwarnings("ignore:.*loses digits")
def test_whether_some_never_fail_may_depend_on_the_parameters():
    law = fl.family("fading", cumulative_hazard=lambda t, h, g: h / g * pt.expm1(g * t), real="g")
    assert estimate(at(law, h=0.1, g=-0.1).survival(inf)) == pytest.approx(np.exp(-1))
    assert estimate(at(law, h=0.1, g=0.1).survival(inf)) == 0
    bump = fl.family("bump", cumulative_hazard=lambda t, h: h * (1 - (1 + t + t**2 / 2) * pt.exp(-t)))
    assert estimate(at(bump, h=2).survival(inf)) == pytest.approx(np.exp(-2), rel=1e-9)
    assert bump.quantile(0.9, 2) == inf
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


class Interrupting(type(ps.identity)):
    calls_left = -1

    def impl(self, x):
        Interrupting.calls_left -= 1
        if Interrupting.calls_left == 0:
            raise KeyboardInterrupt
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
