"""The exact likelihoods of progressive tests, of a fuzzy stop, and of Type II at each stress."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from scipy_laws import SCIPY
from stopped_tests import EVERY_FAMILY, LAWS, SAMPLES, assert_gradient, stretches

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, Lifetime, ProportionalHazards, StepStress, TypeIICensored

TIMES = fl.lr([2.0, 3, 3.5, 5], 1.5, 1.5)
PROGRESSIVE = fl.censoring.progressive(TIMES, [4, 0, 1, 9])
SET_STOP = fl.censoring.type1(TIMES, fl.triangular(4, 6, 8), n=30)
EACH_STRESS = fl.censoring.type2(
    fl.LifeData(
        fl.concatenate([TIMES, TIMES[1:] * 2.0, TIMES[1:2]]), covariates={"volts": [20] * 4 + [10] * 4}
    ),
    n={10: 9, 20: 30},
    by="volts",
)
TESTS = {"progressive": PROGRESSIVE, "Type I": SET_STOP, "at each stress": EACH_STRESS}
every_test = pytest.mark.parametrize("data", TESTS.values(), ids=TESTS)


def exact(data, family="exponential", **options):
    return Lifetime(data, family, likelihood="exact", **options)


def solved(slopes, state, law, *numbers):
    for a, b in stretches(law, *numbers):
        inside = np.nextafter(a, b), np.nextafter(b, a)
        found = integrate.solve_ivp(slopes, (a, b), state, "DOP853", args=inside, rtol=1e-11, atol=1e-24)
        state = found.y[:, -1]
    return state


def in_order(times, removed, law):
    """log K_m, with every K_i carried along by an ODE solver."""

    def slopes(t, state, a, b):
        return (
            times.membership(np.clip(t, a, b)) * law.pdf(t) * law.sf(t) ** removed * np.append(1, state[:-1])
        )

    return np.log(solved(slopes, np.zeros(len(times)), law, times)[-1])


def at_one_stop(data, law):
    times, counts, stop, m = data.times[:-1], data.count[:-1], data.times[-1], data.count[-1]

    def slopes(t, state, a, b):
        inside = np.clip(t, a, b)
        whole = stop.membership(inside) * law.sf(t) ** m * np.prod(state[:-1] ** counts)
        return [*(times.membership(inside) * law.pdf(t)), whole]

    return np.log(solved(slopes, np.zeros(len(data)), law, data.times)[-1] / stop._knots.area())


def value_of(model, params):
    return model._likelihood.totals(np.array([params], float), model._likelihood.counts)[0, 0]


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_a_progressive_likelihood_is_the_iterated_integral(name):
    for times, removed in zip(
        SAMPLES.values(), ([4, 0, 9], [0, 30, 0], [2, 1], [0, 0], [1, 0, 3]), strict=True
    ):
        counts = np.arange(len(times)) % 2 + 1
        model = exact(fl.censoring.progressive(fl.LifeData(times, counts), removed), name)
        units = np.repeat(np.arange(len(times)), counts)
        each = np.array(removed)[units] * (np.diff(units, append=-1) != 0)
        expected = in_order(times[units], each, SCIPY[name](*LAWS[name]))
        assert value_of(model, LAWS[name]) == pytest.approx(expected, abs=1e-8)
        assert_gradient(model, LAWS[name])


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_a_fuzzy_stop_s_likelihood_is_the_integral(name):
    stops = fl.triangular(4, 6, 8), fl.interval(0, 5), fl.lr(5, 1, 0.5, "gaussian"), fl.reported(6, error=0.3)
    names = "triangles", "from zero", "curved", "reported"
    for sample, stop, survivors in zip(names, stops, (1, 30, 4, 9), strict=True):
        counts = np.arange(len(times := SAMPLES[sample])) % 2 + 1
        # With no `n`, no membership is cut short.
        complete = fl.LifeData(fl.concatenate([times, fl.exact([99])]), [*counts, survivors])
        model = exact(data := fl.censoring.type1(complete, stop), name)
        assert value_of(model, LAWS[name]) == pytest.approx(
            at_one_stop(data, SCIPY[name](*LAWS[name])), abs=1e-8
        )
        assert_gradient(model, LAWS[name])


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.4, 0.8, 3])
def test_a_location_within_the_numbers_moves_every_life(shape):
    """Even where the density has a pole. Its gradient is a Weibull's slope, as all the times move."""
    for make in (
        lambda shift: fl.censoring.progressive(TIMES + shift, [4, 0, 1, 9]),
        lambda shift: fl.censoring.type1(TIMES[:2] + shift, fl.triangular(1, 6, 8) + shift, n=7),
    ):
        likelihood = exact(make(2.0), "weibull3")._likelihood
        value, slope = likelihood.totals(np.array([[3.7, 6, shape]]), likelihood.counts)[0, :2]
        behind, here, ahead = (
            value_of(exact(make(-1.7 - d), "weibull"), [6, shape]) for d in (-1e-4, 0, 1e-4)
        )
        assert value == pytest.approx(here, abs=1e-8)
        assert slope == pytest.approx((ahead - behind) / 2e-4, rel=1e-6)


@pytest.mark.parametrize("mean", [1e-3, 0.3, 50, 1e9])
@pytest.mark.parametrize(("r", "n"), [(1, 2), (5, 8), (300, 10**7)])
@pytest.mark.parametrize("start", [0, 1])
def test_failures_in_one_interval_far_from_the_estimate(mean, r, n, start):
    """In order, with all withdrawn at the last, they have 1 / r! of Type II's chance: an incomplete beta."""
    with mp.workdps(40):
        failed = -mp.expm1(-1 / mp.mpf(mean))
        peak = min(mp.mpf(r) / n, failed)
        ends = sorted({failed, *(min(peak * k / 20, failed) for k in range(61))})
        scaled = mp.quad(lambda p: (p / peak) ** (r - 1) * (1 - p) ** (n - r), ends)
        expected = mp.log(scaled) + (r - 1) * mp.log(peak) - mp.loggamma(r) - n * start / mp.mpf(mean)
    data = fl.censoring.progressive(fl.LifeData(fl.interval([start], start + 1), r), [n - r])
    assert exact(data).loglik(mean=mean).sum() == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.parametrize("mean", [1e-3, 0.3, 50, 1e9])
@pytest.mark.parametrize(("r", "n"), [(1, 2), (300, 10**7)])
def test_failures_before_a_stop_that_is_anywhere_in_their_interval(mean, r, n):
    """∫ F^r S^(n - r) dc, which is again an incomplete beta."""
    with mp.workdps(40):
        failed = -mp.expm1(-1 / mp.mpf(mean))
        peak = min(mp.mpf(r) / n, failed)
        ends = sorted({failed, *(min(peak * k / 20, failed) for k in range(61))})
        expected = mp.log(mean * mp.quad(lambda p: (p / peak) ** r * (1 - p) ** (n - r - 1), ends))
    data = fl.censoring.type1(fl.LifeData(fl.interval([0], 1), r), fl.interval(0, 1), n=n)
    assert exact(data).loglik(mean=mean).sum() == pytest.approx(float(expected + r * mp.log(peak)), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sample", "params"),
    [
        ("weibull", "triangles", [0.0462, 8.2575]),
        ("weibull", "curved", [0.4066, 27.0844]),
        ("normal", "triangles", [6.5115, 0.0055]),
        ("normal", "later than", [7.7459, 0.0007]),
        ("normal", "curved", [6.9897, 2.4456]),
        ("haupt_schabe", "from zero", [44.1749, -0.203]),
    ],
)
def test_a_progressive_gradient_in_far_tails_and_beside_an_atom(name, sample, params):
    assert_gradient(
        exact(fl.censoring.progressive(SAMPLES[sample], [4, 0, 9][: len(SAMPLES[sample])]), name), params
    )


@pytest.mark.parametrize("mean", [1e-12, 1e-6, 1e6])
def test_one_failure_far_in_a_tail_has_its_usual_term(mean):
    data = fl.censoring.progressive(fl.triangular([1], 2, 5), [0])
    assert_allclose(exact(data).loglik(mean=mean), Lifetime(data, "exponential").loglik(mean=mean), rtol=1e-9)


def test_hundreds_of_failures_with_withdrawals_at_each():
    """Where all may be at any time, the chance is that of the order alone: Π 1 / (units at risk)."""
    removed = np.random.default_rng(1).poisson(3, 300)
    model = exact(fl.censoring.progressive(fl.interval(np.zeros(300), 1e3), removed), "weibull")
    likelihood = model._likelihood
    found = likelihood.totals(np.array([[2, 1.7]]), likelihood.counts)[0]
    assert_allclose(found, [-np.log(np.cumsum((1 + removed)[::-1])).sum(), 0, 0], rtol=1e-10, atol=1e-6)


def test_exact_failures_and_ties_among_fuzzy_ones():
    law = stats.weibull_min(1.7, scale=8)

    def quad(function, *ends):
        return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise(ends))

    times = fl.triangular([1, 3, 3, 2], [2, 3, 3, 4], [5, 3, 3, 6])
    first = quad(lambda t: times[0].membership(t) * law.pdf(t) * law.sf(t) ** 2, 1, 2, 3)
    last = quad(lambda t: times[3].membership(t) * law.pdf(t) * law.sf(t) ** 4, 3, 4, 6)
    model = exact(fl.censoring.progressive(times, [2, 1, 3, 4]), "weibull")
    assert value_of(model, [8, 1.7]) == pytest.approx(
        np.log(first * (law.pdf(3) * law.sf(3) ** 2) ** 2 * last), abs=1e-9
    )
    assert_gradient(model, [8, 1.7])

    def by(c):
        return quad(lambda t: times[0].membership(t) * law.pdf(t), 1, 2, c)

    model = exact(fl.censoring.type1(times[:3], fl.interval(2.5, 5), n=9), "weibull")
    expected = law.pdf(3) ** 2 * quad(lambda c: by(c) * law.sf(c) ** 6, 3, 5) / 2.5
    assert value_of(model, [8, 1.7]) == pytest.approx(np.log(expected), abs=1e-9)
    model = exact(fl.censoring.type1(fl.concatenate([times[:3], fl.exact([9])]), 4), "weibull")
    assert value_of(model, [8, 1.7]) == pytest.approx(np.log(law.pdf(3) ** 2 * by(4) * law.sf(4)), abs=1e-9)
    assert_gradient(model, [8, 1.7])


@pytest.mark.parametrize("width", [0, 1e-9, 1e-13])
def test_hairlines_give_the_published_likelihood(width):
    times = fl.lr([3, 5, 9, 14], width, width)
    for data in (
        fl.censoring.progressive(times, [2, 0, 5, 1]),
        fl.censoring.type1(times, fl.lr(15, width, width), n=9),
    ):
        published, own = (Lifetime(data, likelihood=k)._likelihood for k in ("published", "exact"))
        assert_allclose(
            *(each.totals(np.array([[11, 1.3]]), each.counts) for each in (own, published)), 1e-8, 1e-8
        )


def test_the_likelihood_is_the_chance_of_the_records_in_a_simulated_test():
    """But for the number of ways to choose which unit fails and which are withdrawn."""
    rng, removed, runs = np.random.default_rng(1), np.array([2, 0, 1]), 400_000
    at_risk = np.cumsum((1 + removed)[::-1])[::-1]
    lives = 8 * np.cumsum(rng.standard_exponential((runs, 3)) / at_risk, axis=1) ** (1 / 1.7)
    times = SAMPLES["triangles"]
    seen = times.membership(lives).prod(axis=1)
    found = np.exp(value_of(exact(fl.censoring.progressive(times, removed), "weibull"), [8, 1.7]))
    assert found * at_risk.prod() == pytest.approx(seen.mean(), abs=4 * seen.std() / runs**0.5)

    lives, stop = np.sort(8 * rng.weibull(1.7, (runs, 5)), axis=1), rng.triangular(4, 6, 8, runs)
    seen = times[0].membership(lives[:, :2]).prod(axis=1) * ((lives < stop[:, None]).sum(axis=1) == 2)
    data = fl.censoring.type1(fl.LifeData(times[:1], 2), fl.triangular(4, 6, 8), n=5)
    found = np.exp(value_of(exact(data, "weibull"), [8, 1.7]))
    assert found * special.comb(5, 2) == pytest.approx(seen.mean(), abs=4 * seen.std() / runs**0.5)


def test_tests_at_each_stress_are_independent():
    low, high = (EACH_STRESS[EACH_STRESS.covariates["volts"] == volts] for volts in (10, 20))
    expected = sum(
        TypeIICensored(own[:-1], own.count.sum(), "weibull", likelihood="exact")
        .loglik(scale=scale, shape=2)
        .sum()
        for own, scale in ((low, 20), (high, 10))
    )
    models = {
        AcceleratedLife(EACH_STRESS, "volts", reference=10, likelihood="exact"): [20, 1, 2],
        exact(EACH_STRESS, "weibull", formula="volts"): [np.log(40), -np.log(2) / 10, 2],
    }
    for model, params in models.items():
        assert value_of(model, params) == pytest.approx(expected, abs=1e-9)
        assert_gradient(model, params)
    pooled = sum(value_of(exact(own, "weibull"), [20, 2]) for own in (low, high))
    assert value_of(exact(EACH_STRESS, "weibull"), [20, 2]) == pytest.approx(pooled, abs=1e-9)
    hazards = ProportionalHazards(EACH_STRESS, "volts", "weibull", likelihood="exact")
    assert [hazards.mle().loglik] * 2 == pytest.approx([model.mle().loglik for model in models], abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("data", [PROGRESSIVE, SET_STOP], ids=["progressive", "Type I"])
def test_steps_of_stress_and_a_cured_share(data):
    class Law:
        def __init__(self, sf, pdf):
            self.sf, self.pdf = sf, pdf

        support, ppf, isf = lambda _: (0, 9), lambda *_: 0, lambda *_: 9

    def expected(law):
        if data is SET_STOP:
            return at_one_stop(data, law)
        return in_order(TIMES, np.array([4, 0, 1, 9]), law)

    def lasting(t):
        return np.exp(-min(t, 3) / 20 - max(t - 3, 0) / 7)

    stepped, cured = StepStress(data, 3, likelihood="exact"), exact(data, cure=True)
    laws = (
        Law(lasting, lambda t: lasting(t) / (20 if t < 3 else 7)),
        Law(lambda t: 0.6 + 0.4 * np.exp(-t / 4), lambda t: 0.1 * np.exp(-t / 4)),
    )
    for model, law, params in zip((stepped, cured), laws, ([20, 7], [4, 0.6]), strict=True):
        assert value_of(model, params) == pytest.approx(expected(law), abs=1e-8)
        assert_gradient(model, params)


@every_test
def test_order_counts_and_saving_change_nothing(data, tmp_path):
    fit = exact(data, "weibull").mle()
    fit.save(tmp_path / "fit.nc")
    others = [exact(other, "weibull").mle() for other in (data[::-1], data.expand())]
    for other in *others, fl.load(tmp_path / "fit.nc"):
        assert other.loglik == pytest.approx(fit.loglik, abs=1e-9)
        assert_allclose(other.summary(), fit.summary(), rtol=1e-5)


@every_test
def test_a_sample_s_own_scores_add_up_to_its_likelihood(data):
    fit = exact(data, formula="volts" if data is EACH_STRESS else None).mle()
    assert fit.score(data).sum() == pytest.approx(fit.loglik)


@pytest.mark.slow
@every_test
def test_the_posterior_and_what_follows_from_it(data):
    options = {"formula": "volts", "fixed": {"volts": -0.05}} if data is EACH_STRESS else {}
    model = exact(data, "weibull", **options)
    posterior, grid = model.sample(1500, seed=1), model.integrate()
    assert_allclose(
        *(fit.summary(point="median")[["estimate", "lower", "upper"]] for fit in (posterior, grid)), 0.1
    )
    assert posterior.check(seed=1)["p"].min() > 0.05
    with pytest.warns(fl.FitWarning, match="LOO is"):
        posterior.loo()
    built = model.build()
    point = built.initial_point()
    params = {
        name.removesuffix("_log__"): np.exp(x) if name.endswith("_log__") else x for name, x in point.items()
    }
    for mode in "FAST_COMPILE", "NUMBA":
        terms = built.compile_logp(built.observed_RVs, jacobian=False, sum=False, mode=mode)(point)[0]
        assert_allclose(terms, model.loglik(**params))


def test_the_papers_iterations_reach_the_same_peak():
    for data in TESTS.values():
        model = TypeIICensored(data, likelihood="exact")
        means = [fit.params["mean"] for fit in (model.mle(), model.mle("em"), model.moments())]
        assert_allclose(means, exact(data).mle().params["mean"], rtol=1e-7)


def test_true_times_at_each_stress_are_those_of_each_test():
    fit = exact(EACH_STRESS, formula="C(volts)").mle()
    for volts in 10, 20:
        rows = (EACH_STRESS.covariates["volts"] == volts).to_numpy()
        assert_allclose(fit.true_times()[rows], exact(EACH_STRESS[rows]).mle().true_times(), rtol=1e-5)


def test_what_the_exact_likelihood_cannot_do_is_refused_by_name():
    for data, message in (PROGRESSIVE, "break the order"), (SET_STOP, "doubt about the stop"):
        with pytest.raises(ValueError, match=message):
            exact(data).bootstrap()
        with pytest.raises(fl.NoEstimateError, match="true times are not offered"):
            exact(data).mle().true_times()
    with pytest.raises(fl.DataError, match="why the survivors left"):
        exact(PROGRESSIVE[1:])
    with pytest.raises(fl.DataError, match=r"one law for all.*type2\(by=\)"):
        AcceleratedLife(PROGRESSIVE, [1, 2] * 3 + [1], likelihood="exact")
