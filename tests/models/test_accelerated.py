import cases
import mpmath as mp
import numpy as np
import oracle
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import constants, integrate, optimize, stats

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.likelihoods.laws.steps import stepped
from fuzzylife.models import AcceleratedLife, Lifetime, StepStress

inf = np.inf
BOLTZMANN = constants.value("Boltzmann constant in eV/K")
FLUID, MOTORS = fl.datasets.load("ifluid"), fl.datasets.load("imotor")
# Type-II samples at three stresses: the failures, then the survivors of each.
CRISP = fl.LifeData(
    [30, 71, 112, 112, 9, 22, 30, 41, 41, 2, 7, 7],
    count=[1, 1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 3],
    censored=[0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 1],
    covariates={"load": [1] * 4 + [2.5] * 5 + [6] * 3},
)
LOADS, FAILURES, MEANS = np.array([1, 2.5, 6]), np.array([3, 4, 2]), np.array([437 / 3, 143 / 4, 30 / 2])


def values(fit):
    return np.array(list(fit.params.values()))


def assert_recovered(model, truth):
    posterior = model.sample(seed=1)
    assert posterior.divergences == 0
    for fit in posterior, model.mle():
        for name, value in truth.items():
            assert fit.params[name] == pytest.approx(value, abs=3.3 * fit.se[name]), name
    return posterior


def test_a_separate_life_at_each_stress():
    fit = AcceleratedLife(CRISP, "load", "separate", "exponential").mle()
    assert fit.params == pytest.approx(dict(zip(["mean[1]", "mean[2.5]", "mean[6]"], MEANS, strict=True)))
    assert_allclose(fit.mean_life(stress=[2.5, 6])["estimate"], MEANS[1:])
    rates = AcceleratedLife(CRISP, "load", None, "gamma", fixed={"shape": 1}).mle()
    assert_allclose(values(rates)[1:], 1 / MEANS)
    assert_allclose(rates.acceleration_factor(use=1)["estimate"], MEANS[0] / MEANS)


def test_the_power_rule_s_closed_forms():
    ratios = LOADS / np.prod(LOADS ** (FAILURES / FAILURES.sum()))
    a = optimize.brentq(lambda a: (FAILURES * MEANS * ratios**a) @ np.log(ratios), 0, 5)
    c = (FAILURES * MEANS) @ ratios**a / FAILURES.sum()
    fit = AcceleratedLife(CRISP, "load", "power", "exponential", use=0.5).mle()
    assert fit.params == pytest.approx({"C": c, "A": a})
    assert fit.model.reference == pytest.approx({"load": 1 / ratios[0]})
    assert fit.mean_life()["estimate"].item() == pytest.approx(c / (0.5 * ratios[0]) ** a)
    exponents = fit.summary().loc["A", ["estimate", "lower", "upper"]]
    assert_allclose(fit.acceleration_factor(3).iloc[0], 6**exponents, rtol=1e-6)
    plain = AcceleratedLife(CRISP, CRISP.covariates["load"], family="exponential", reference=1).mle()
    assert plain.params == pytest.approx({"C": c / ratios[0] ** a, "A": a})


@pytest.mark.parametrize(
    ("unit", "degrees"), [("C", lambda c: c), ("K", lambda c: c + 273.15), ("F", lambda c: 1.8 * c + 32)]
)
def test_arrhenius_in_any_unit_with_a_level_that_has_no_failures(unit, degrees):
    # The slope, its error and the intercept are those of R's survreg.
    stress = degrees(MOTORS.covariates["temp_c"])
    fit = AcceleratedLife(MOTORS, stress, "arrhenius", temperature_unit=unit, use=degrees(130)).mle()
    assert_allclose(
        [fit.params["Ea"], fit.se["Ea"]], np.array([9723.87903, 696.246062]) * BOLTZMANN, rtol=1e-5
    )
    law = stats.weibull_min(3.07272251, scale=np.exp(-13.3530032 + 9723.87903 / 403.15))
    assert fit.quantile(0.1)["estimate"].item() == pytest.approx(law.ppf(0.1), rel=1e-6)
    assert fit.survival(3e4)["estimate"].item() == pytest.approx(law.sf(3e4), rel=1e-6)


@pytest.mark.slow
def test_two_stresses_are_recovered():
    grid = np.array(np.meshgrid([60, 90, 120], [5, 9, 14])).reshape(2, -1)
    layout = fl.LifeData(np.ones(9), 25, covariates={"temp": grid[0], "volts": grid[1]})
    options = {"temperature_unit": "C", "reference": (90, 9), "use": {"temp": 40, "volts": 3}}
    truth = {"C": 300, "Ea": 0.4, "A": 1.5, "shape": 2}
    design = AcceleratedLife(layout, ["temp", "volts"], ["eyring", "power"], **options)
    kelvin = grid[0] + 273.15
    scales = (
        300 * 363.15 / kelvin * np.exp(0.4 / BOLTZMANN * (1 / kelvin - 1 / 363.15)) * (9 / grid[1]) ** 1.5
    )
    assert_allclose(design.loglik(**truth), 25 * stats.weibull_min.logpdf(1, 2, scale=scales), rtol=1e-9)
    data = fl.simulation.partition(design.simulate(seed=1, **truth), 25, seed=2)
    posterior = assert_recovered(
        AcceleratedLife(data, ["temp", "volts"], ["eyring", "power"], **options), truth
    )
    assert posterior.acceleration_factor().index.names == ["temp", "volts"]
    assert posterior.acceleration_factor((40, 3)).to_numpy().tolist() == [[1, 1, 1]]


def test_laws_are_regressions():
    both = fl.LifeData(FLUID.times, covariates={"v": FLUID.covariates["voltage"], "rh": np.arange(41) % 3})
    fit = AcceleratedLife(both, ["v", "rh"], "exponential", "lognormal").mle()
    same = Lifetime(both, "lognormal", formula="v + rh").mle()
    assert [fit.params["B[v]"], fit.params["B[rh]"]] == pytest.approx([-same.params["v"], -same.params["rh"]])
    assert_allclose(fit.hazard(5, stress=(20, 1)), same.hazard(5, covariates={"v": 20, "rh": 1}), rtol=1e-5)


@pytest.mark.slow
def test_a_separate_level_with_no_failures_has_only_a_posterior():
    model = AcceleratedLife(
        MOTORS, "temp_c", "separate", "exponential", priors={"mean": "InverseGamma(6, 1e4)"}
    )
    with pytest.raises(fl.NoEstimateError, match=r"do not bound mean\[150\]"):
        model.mle()
    assert model.sample(3000, seed=1).params["mean[150]"] == pytest.approx((1e4 + 80640) / 5, rel=0.03)


def test_the_step_stress_closed_forms():
    first, second, n, change = np.array([3, 9, 15, 20]), np.array([22, 24, 27, 28, 33]), 12, 21
    fit = StepStress(fl.censoring.type2(np.append(first, second), n=n), change).mle()
    expected = [(first.sum() + 8 * change) / 4, ((second - change).sum() + 3 * (33 - change)) / 5]
    assert fit.params == pytest.approx({"mean[1]": expected[0], "mean[2]": expected[1]})
    assert_allclose(list(fit.se.values()), expected / np.sqrt([4, 5]), rtol=1e-5)
    assert_allclose(fit.mean_life(step=[1, 2])["estimate"], expected)
    law = StepStress(fit.model.data, [change], stress=[1, 2.5], use=1).mle()
    assert law.params["A"] == pytest.approx(np.log(expected[0] / expected[1]) / np.log(2.5))
    assert_allclose(law.survival(10), fit.survival(10, step=1), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["exponential", "weibull", "gamma"])
def test_every_kind_of_row_across_the_changes(family):
    """In exposure, a membership is again a polynomial on each piece, against the family at scale 1."""
    law, changes = FAMILIES[family], [6, 8.5]

    def unit(at):
        return [*at[3:][: law.scale_index], mp.mpf(1), *at[3:][law.scale_index :]]

    def probability(pieces, at):
        exposure, moved = mp.mpf(0), []
        for k, (start, stop) in enumerate(zip([0, *changes], [*changes, mp.inf], strict=True)):
            theta = mp.exp(at[k])
            shift = start - theta * exposure  # t = shift + theta × exposure
            for a, b, cs in pieces:
                if max(a, start) < min(b, stop):
                    weight = [
                        theta**j
                        * sum(c * mp.binomial(i, j) * shift ** (i - j) for i, c in enumerate(cs) if i >= j)
                        for j in range(len(cs))
                    ]
                    moved.append(((max(a, start) - shift) / theta, (min(b, stop) - shift) / theta, weight))
            exposure += (stop - start) / theta
        return oracle.log_probability(family, moved, unit(at))

    for seed in range(48):
        rng = np.random.default_rng(seed)
        params = [*rng.normal(2, 1.5, 3), *np.exp(rng.normal(0.3, 0.8, len(law.parameters) - 1))]
        kind, entry = cases.KINDS[seed % len(cases.KINDS)], 1.0 * (seed % 3 == 0)
        (number, pieces), running = (
            cases.random_row(rng, kind, rng.uniform(5, 10)),
            kind != "open" and seed % 5 == 0,
        )
        entry = min(entry * 7, number.cut(1)[1] * 0.9)
        pieces = [(max(a, mp.mpf(entry)), b, cs) for a, b, cs in pieces if b > entry] if entry else pieces
        pieces = oracle.still_running(pieces) if running else pieces
        expected = oracle.with_gradient(
            lambda at, p=pieces, e=entry: probability(p, at) - probability([(mp.mpf(e), mp.inf, [1])], at),
            params,
            [False] * 3 + [True] * (len(params) - 3),
        )
        table = pack(fl.LifeData(number, censored=running, entry=entry))
        found = Integrator(stepped(law, 3).law).rows(table, [*params, *changes])[0, :, 0]
        assert found[0] == pytest.approx(expected[0], rel=1e-8, abs=1e-8), seed
        assert found[1:] == pytest.approx(expected[1:], rel=1e-6, abs=1e-6), seed


def test_predictions_on_the_test_itself():
    fit = StepStress([2, 5, 6.5, 7, 7.7, 9, 9.4, 10], [6, 8.5], "weibull", fixed={"shape": 1.7}).mle()
    scales, t = values(fit)[:3], np.array([-1, 3, 6, 8, 11])

    def survival(t):
        return np.exp(-((np.clip(np.subtract.outer(t, [0, 6, 8.5]), 0, [6, 2.5, inf]) @ (1 / scales)) ** 1.7))

    assert_allclose(fit.survival(t)["estimate"], survival(t))
    assert_allclose(fit.hazard(t)["estimate"], np.log(survival(t) / survival(t + 1e-7)) / 1e-7, rtol=1e-5)
    assert_allclose(fit.quantile(1 - survival(t[1:]))["estimate"], t[1:])
    assert fit.mean_life()["estimate"].item() == pytest.approx(
        integrate.quad(survival, 0, 60, points=[6, 8.5])[0]
    )
    draws = pm.draw(
        StepStress(np.ones(3000), [6, 8.5], "weibull", fixed=fit.params).build()["lifetime"], random_seed=1
    )
    assert stats.kstest(draws, lambda t: 1 - survival(t)).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "options", "truth"),
    [
        ("exponential", {}, {"mean[1]": 90, "mean[2]": 35, "mean[3]": 8}),
        ("weibull", {"stress": [1, 2, 4], "reference": 2}, {"C": 40, "A": 1.3, "shape": 1.6}),
    ],
)
def test_step_stress_parameters_are_recovered(family, options, truth):
    exact = StepStress([1], [25, 45], family, **options).simulate(400, seed=1, **truth)
    model = StepStress(fl.simulation.partition(exact, 4, seed=2), [25, 45], family, **options)
    assert_recovered(model, truth)
    assert_allclose(list(model.bootstrap(300, seed=1).se.values()), list(model.mle().se.values()), rtol=0.25)


def test_a_step_with_no_failures():
    with pytest.raises(fl.NoEstimateError, match="no unit has failed in step 2"):
        StepStress([1, 2, 9, 11], [3, 8]).mle()
    assert StepStress([1, 2, 9, 11], [3, 8], stress=[1, 2, 3]).mle().se["A"] < 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AcceleratedLife(MOTORS, "temp_c", "arrhenius"), "give temperature_unit="),
        (lambda: AcceleratedLife(MOTORS, "temp_c", temperature_unit="C"), "is for the arrhenius"),
        (lambda: AcceleratedLife(MOTORS, "temp"), "no covariate 'temp'"),
        (lambda: AcceleratedLife(MOTORS, [1, 2]), "a value for each of the 16 rows"),
        (lambda: AcceleratedLife(MOTORS, "temp_c", "cubic"), "unknown law"),
        (
            lambda: AcceleratedLife([1, 2], [0, 3]),
            "row 0, column 'stress': the power law needs a value above 0",
        ),
        (lambda: AcceleratedLife([1, 2], [-300, 3], "eyring", temperature_unit="C"), "above absolute zero"),
        (lambda: AcceleratedLife([1, 2], [3, 3]), "the same stress"),
        (lambda: AcceleratedLife(CRISP, "load").mle().quantile(0.1), "give stress= here"),
        (lambda: AcceleratedLife(CRISP, "load").mle().acceleration_factor(2), "give use="),
        (lambda: AcceleratedLife(CRISP, "load", None, use=3), "has no level 3"),
        (lambda: Lifetime([1, 2]).mle().acceleration_factor(2), "has no stress"),
        (lambda: StepStress([1], [5, 3]), "rising times"),
        (lambda: StepStress([1], 5, stress=[1, 2, 3]), "each of the 2 steps"),
        (lambda: StepStress([1], 5, law="power"), "give stress="),
        (lambda: StepStress([1, 7], 5).mle().survival(1, step=3), "from 1 to 2"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("name", ["exponential", "weibull"])
@pytest.mark.parametrize("shape", ["gaussian", "exponential", ("linear", "gaussian")])
def test_endless_sides_reach_across_the_changes(name, shape):
    """Equal steps are no steps."""
    times = fl.lr([3, 10, 10, 13, 10], 1, [1, 1, 1, 0.3, 1], shape)
    data = fl.LifeData(times, censored=[0, 0, 1, 0, 0], entry=[0, 0, 0, 0, 7])
    scale, *others = FAMILIES[name].names
    rest = dict.fromkeys(others, 1.7)
    stepped = StepStress(data, [8, 11.5], family=name).loglik(**{scale: [10, 10, 10]}, **rest)
    assert_allclose(stepped, Lifetime(data, name).loglik(**{scale: 10}, **rest), rtol=1e-9)


def test_a_step_stress_fit_with_exponential_sides():
    """By scipy.integrate.quad, and Nelder-Mead on that."""
    one = StepStress(fl.lr([10], 1, 1, "exponential"), changes=[8]).loglik(mean=[10, 10])
    assert_allclose(one, -2.599455454276, rtol=1e-10)
    times = fl.lr([3, 9, 15, 18, 20, 22, 24, 27, 28, 33], 2, 2, "exponential")
    assert_allclose(list(StepStress(times, [20.5]).mle().params.values()), [47.895477, 4.493360], rtol=1e-6)
