"""`model.fuzzy_estimate()`, against the thesis's equations searched by brute force."""

import pickle

import classical
import numpy as np
import pytest
from classical import brute_range
from places import SAVED
from scipy import stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress, TypeIICensored

TIMES = fl.triangular([1.5, 3, 4, 6.5, 21], [2, 4, 5, 8, 25], [3.2, 5.5, 7, 9, 28])


def check(number, statistic, box, extra=()):
    """No narrower than brute force finds; and no wider, as a sample within the box has each end."""
    (lower, upper), (least, most) = number.cut(0), brute_range(statistic, *box, extra)
    assert lower <= least + 1e-7 * abs(least)
    assert upper >= most - 1e-7 * abs(most)
    for end, sample in zip((lower, upper), number.witness(0), strict=True):
        sample = sample[: len(box[0])]
        assert ((box[0] <= sample) & (sample <= box[1])).all()
        assert statistic(sample) == pytest.approx(end, rel=1e-7)


@pytest.mark.parametrize(
    ("family", "name", "support", "half"),
    [
        ("weibull", "scale", (22.933078859, 31.426821759), (25.803760342, 30.050826569)),
        ("weibull", "shape", (1.235203956, 1.797009000), (1.346008604, 1.611577980)),
        ("weibull", "survival", (0.578380664, 0.733824916), (0.631311813, 0.705531956)),
        ("lognormal", "sigma", (0.597796927, 0.828552543), (0.651932365, 0.763909678)),
    ],
)
def test_batteries(batteries, family, name, support, half):
    found = Lifetime(batteries, family).fuzzy_estimate()
    number = found.survival(15) if name == "survival" else found.params[name]
    assert isinstance(number, fl.FuzzyArray)
    assert (*number.cut(0), *number.cut(0.5)) == pytest.approx((*support, *half), abs=1e-9)


ESTIMATORS = {
    ("exponential", None): lambda t: (t.mean(),),
    ("weibull", None): classical.weibull,
    ("normal", None): lambda t: (t.mean(), t.std()),
    ("lognormal", None): lambda t: (np.log(t).mean(), np.log(t).std()),
    ("lognormal", "unbiased"): lambda t: (np.log(t).mean(), np.log(t).std(ddof=1)),
    ("gamma", None): classical.gamma,
    ("gamma", "moments"): classical.gamma_moments,
    ("gamma", "corrected-moments"): classical.gamma_corrected,
    ("weibull3", None): classical.cran,
    ("haupt_schabe", None): classical.haupt_schabe,
    ("chen", None): classical.chen,
}


@pytest.mark.parametrize(("family", "estimator"), ESTIMATORS)
def test_parameters(family, estimator):
    times = TIMES + 8 if estimator == "corrected-moments" else TIMES
    found, formula = (
        Lifetime(times, family).fuzzy_estimate([], estimator=estimator),
        ESTIMATORS[family, estimator],
    )
    for k, number in enumerate(found.params.values()):
        check(number, lambda t, k=k: formula(t)[k], times.cut(0))


@pytest.mark.parametrize(("family", "estimator"), ESTIMATORS)
def test_exact_data_collapse(batteries, family, estimator):
    t = batteries.times.cut(1)[0]
    found = Lifetime(t, family).fuzzy_estimate(estimator=estimator)
    for number, value in zip(found.params.values(), ESTIMATORS[family, estimator](t), strict=True):
        assert number.cut(0) == pytest.approx((value, value), rel=1e-8)
        assert number.proven(0) == (True, True)


@pytest.mark.parametrize("quantity", ["survival", "density", "hazard", "quantile", "mean_life"])
def test_predictions_are_extended_directly(quantity):
    formulas = {
        "survival": lambda a, b: np.exp(-((7 / a) ** b)),
        "density": lambda a, b: b / a * (7 / a) ** (b - 1) * np.exp(-((7 / a) ** b)),
        "hazard": lambda a, b: b / a * (7 / a) ** (b - 1),
        "quantile": lambda a, b: a * (-np.log(0.9)) ** (1 / b),
        "mean_life": lambda a, b: a * classical.special.gamma(1 + 1 / b),
    }
    arguments = {"quantile": [0.1], "mean_life": []}.get(quantity, [7])
    number = getattr(Lifetime(TIMES).fuzzy_estimate([]), quantity)(*arguments)
    check(number, lambda t: formulas[quantity](*classical.weibull(t)), TIMES.cut(0))


def test_the_exponential_is_proven_but_for_its_density():
    found, mean = Lifetime(TIMES, "exponential").fuzzy_estimate(), TIMES.mean()
    assert found.hazard([1, 2]).shape == (2,)
    assert found.hazard(3).cut(0.5) == pytest.approx((1 / mean).cut(0.5))
    assert found.survival(3).cut(0) == pytest.approx(np.exp(-3 / np.array(mean.cut(0))))
    assert all(found.survival(3).proven(0))
    assert found.density(9).cut(0)[1] == pytest.approx(
        stats.expon.pdf(9, scale=9), rel=1e-9
    )  # inside the box
    assert not any(found.density(9).proven(0))


@pytest.mark.parametrize("stop", [fl.exact(12), fl.triangular(10, 12, 15)])
def test_type1_survivors_share_a_stop(stop):
    times = fl.concatenate([TIMES[:4], stop, stop])
    found = Lifetime(fl.LifeData(times, [1, 1, 1, 1, 1, 2], [0, 0, 0, 0, 1, 1])).fuzzy_estimate([])
    for k, number in enumerate(found.params.values()):
        check(number, lambda t, k=k: classical.weibull(t[:4], [t[4]] * 3)[k], times[:5].cut(0))
        assert not np.ptp(np.array(number.witness(0))[:, 4:], axis=1).any()


@pytest.mark.parametrize(("family", "formula"), [("weibull", classical.weibull), ("chen", classical.chen)])
def test_type2_survivors_stop_at_the_last_failure(family, formula):
    times = fl.triangular([0.5, 2, 4.5, 5, 5.5], [1, 3, 6, 7, 8], [1.5, 4, 9, 8.5, 9.5])
    found = TypeIICensored(times, 9, family).fuzzy_estimate([])
    for k, number in enumerate(found.params.values()):
        check(number, lambda t, k=k: formula(t, [t.max()] * 4)[k], times.cut(0))


def test_constant_stress_and_the_power_rule():
    times = fl.concatenate([TIMES[2:], TIMES[:2], fl.exact([25, 4])])
    stress, censored = [1, 1, 1, 2.5, 2.5, 1, 2.5], [0] * 5 + [1, 1]
    data = fl.LifeData(times, [1] * 5 + [2, 3], censored, covariates={"s": stress})

    def totals(t):
        return np.array([t[:3].sum() + 2 * t[:3].max(), t[3:].sum() + 3 * t[3:].max()])

    box = times[:5].cut(0)
    separate = AcceleratedLife(data, "s", "separate", "exponential").fuzzy_estimate([], stop="last-failure")
    for k, number in enumerate(separate.params.values()):
        check(number, lambda t, k=k: totals(t)[k] / (3, 2)[k], box)
        assert all(number.proven(0))
    model = AcceleratedLife(data, "s", "power", "exponential", use=0.5)
    found = model.fuzzy_estimate([], stop="last-failure")

    def rule(t):
        return classical.power_rule(totals(t), [3, 2], [1, 2.5])

    for k, number in enumerate(found.params.values()):
        check(number, lambda t, k=k: rule(t)[k], box)
        assert all(number.proven(0))
    check(found.mean_life(), lambda t: rule(t)[0] * (0.5 / model.reference["s"]) ** -rule(t)[1], box)
    check(found.acceleration_factor(2), lambda t: 4 ** rule(t)[1], box)
    assert found.survival([1, 2, 3], stress=[1, 2]).shape == (2, 3)


@pytest.mark.parametrize(("change", "proven"), [(10, True), (5.2, False)])
def test_step_stress_with_and_without_straddling(change, proven):
    found = StepStress(fl.censoring.type2(TIMES, n=7), [change]).fuzzy_estimate([], stop="last-failure")
    for k, number in enumerate(found.params.values()):
        check(
            number,
            lambda t, k=k: classical.steps(t, change, [t.max()] * 2)[k],
            TIMES.cut(0),
            [change - 1e-12, change],
        )
        assert number.proven(0) == (proven, proven)


def test_exponential_competing_risks():
    data = fl.datasets.load("appliances")
    found, total = CompetingRisks(data).fuzzy_estimate(), data.times.sum()
    assert found.params["mean[1]"].cut(0) == pytest.approx(np.array(total.cut(0)) / 16)
    assert found.params["mean[2]"].cut(0.5) == pytest.approx(np.array(total.cut(0.5)) / 20)
    incidence = found.cumulative_incidence(30, cause=1)
    assert incidence.cut(0) == pytest.approx(-16 / 36 * np.expm1(-30 * 36 / np.array(total.cut(0)[::-1])))
    assert all(incidence.proven(0))


MODELS = {
    "regression": lambda data: Lifetime(data, "lognormal", formula="s"),
    "causes": lambda data: CompetingRisks(data, {1: "weibull", 2: "lognormal"}),
    "steps": lambda data: StepStress(data, [24, 40], "weibull"),
    "fixed": lambda data: Lifetime(data, "weibull3", fixed={"location": 1}),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("causes", "steps", "fixed")))
        for name in MODELS
    ],
)
def test_a_witness_refitted_by_the_model_itself_gives_the_end(batteries, name):
    """With counts, survivors, late entry and masked causes."""
    n = np.arange(23)
    cause = [None if k % 7 == 3 else "?" if k == 5 else 1 + k % 2 for k in n]
    data = fl.LifeData(batteries.times, 1 + n % 2, n % 7 == 3, cause, 2.0 * (n % 3 == 1), {"s": n % 4})
    units = changed(data[np.repeat(n, data.count)], count=1)
    for key, number in MODELS[name](data).fuzzy_estimate([]).params.items():
        for end, sample in zip(number.cut(0), number.witness(0), strict=True):
            assert MODELS[name](changed(units, times=sample)).mle().params[key] == pytest.approx(
                end, rel=1e-6
            )


@pytest.mark.slow
def test_failures_that_can_pile_up_on_a_change_leave_the_shape_no_bound():
    # Six are at the change, the shape is k, and the scales are exp(1 / k) and 1.
    def loglik(k):
        ages = np.logaddexp(np.log([1, *[5] * 6, 5, 5]) - 1 / k, [-np.inf] * 7 + [np.log(4), np.log(7)])
        return (np.log(k) + (k - 1) * ages - np.exp(k * ages)).sum() - 1 / k

    assert loglik(1e-4) > loglik(1e-3) > 1000
    times = fl.lr([1, 4.2, 4.5, 4.8, 5.2, 5.5, 5.8, 9, 12], *[[0, *[1] * 8]] * 2)
    with pytest.warns(fl.FitWarning, match="no classical estimate"):
        assert StepStress(times, [5], "weibull").fuzzy_estimate([]).params["shape"].cut(0)[0] == 0


def test_ends_that_run_off_are_unbounded():
    with pytest.warns(fl.FitWarning, match="no classical estimate"):
        found = Lifetime(fl.lr([4, 5, 6], 1.5, 1.5)).fuzzy_estimate()
    shape = found.params["shape"]
    assert [shape.cut(alpha)[1] == np.inf for alpha in (0, 0.3, 0.4)] == [True, True, False]
    assert shape.cut(0.4)[1] == pytest.approx(classical.weibull(np.array([4.9, 4.9, 5.1]))[1], rel=0.6)
    assert found.params["scale"].cut(0)[1] < 7.5
    with pytest.warns(fl.FitWarning, match="no classical estimate"):
        steps = StepStress(TIMES, [3]).fuzzy_estimate().params
    assert steps["mean[1]"].cut(0) == pytest.approx((13.5, np.inf))
    assert steps["mean[2]"].cut(0)[1] == pytest.approx(classical.steps(np.array([2, 5.5, 7, 9, 28]), 3)[1])


def test_a_cut_that_reaches_zero():
    times = fl.concatenate([fl.triangular(0, 1, 2), TIMES])
    assert Lifetime(times, "exponential").fuzzy_estimate().params["mean"].cut(0) == pytest.approx(
        times.mean().cut(0)
    )
    with pytest.warns(fl.FitWarning, match="time 0"):
        found = Lifetime(times, "lognormal").fuzzy_estimate().params
    assert (found["mu"].cut(0)[0], found["sigma"].cut(0)[1]) == (-np.inf, np.inf)
    assert found["mu"].cut(0.1) == pytest.approx(np.log(times.cut(0.1)).mean(axis=1))
    with pytest.warns(fl.FitWarning, match="time 0"):
        assert Lifetime(fl.datasets.load("cracks")).fuzzy_estimate([]).params["shape"].cut(1)[0] == 0
    with pytest.warns(fl.FitWarning, match="no end"):
        shape = Lifetime(fl.lr([3, 9, 20], 0.5, 0.5, "gaussian")).fuzzy_estimate().params["shape"]
    assert shape.cut(0) == (0, np.inf)
    assert 0.5 < shape.cut(0.1)[0] < shape.cut(0.1)[1] < 2.5


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_changes_nothing(batteries, unit):
    for family, name in (("weibull", "shape"), ("normal", "sigma"), ("weibull3", "shape")):
        first, second = (
            Lifetime(batteries.times * u, family).fuzzy_estimate([]).params[name] for u in (1, unit)
        )
        assert np.array(second.cut(0)) / (unit if name == "sigma" else 1) == pytest.approx(
            first.cut(0), rel=1e-7
        )


def test_refusals(batteries):
    with pytest.raises(fl.NoEstimateError, match="peaks have no MLE"):
        Lifetime(fl.lr([5, 5], 1, 1)).fuzzy_estimate()
    with pytest.raises(fl.NoEstimateError, match="complete sample"):
        Lifetime(fl.datasets.load("genfan"), "gamma").fuzzy_estimate(estimator="moments")
    with pytest.raises(fl.NoEstimateError, match="location fixed"):
        Lifetime(batteries, "weibull3").fuzzy_estimate(estimator="mle")
    with pytest.raises(ValueError, match="unknown estimator"):
        Lifetime(batteries).fuzzy_estimate(estimator="moments")


def test_saving(batteries, tmp_path):
    found = TypeIICensored(batteries[:16], 23, "weibull").fuzzy_estimate([0.25])
    found.save(tmp_path / "fit.nc")
    for again in (fl.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(found))):
        assert repr(again) == repr(found)
        np.testing.assert_array_equal(
            again.params["shape"].witness(0.25), found.params["shape"].witness(0.25)
        )
        assert again.survival(10).cut(0.25) == found.survival(10).cut(0.25)


def test_a_version_1_file_opens(batteries):
    found = fl.load(SAVED / "version-1-fuzzy.nc")
    assert found.params["shape"].cut(0) == pytest.approx((1.235203956, 1.797009000))
    assert classical.weibull(found.params["shape"].witness(0.5)[1])[1] == pytest.approx(1.611577980)
    assert found.survival(15).cut(0) == pytest.approx((0.578380664, 0.733824916))


@pytest.mark.filterwarnings("ignore:a Wald interval here")
def test_other_results_have_a_density_too(batteries):
    mle = Lifetime(batteries).mle()
    peer = stats.weibull_min(mle.params["shape"], scale=mle.params["scale"])
    assert mle.density([0, 9, 300])["estimate"].to_numpy() == pytest.approx(peer.pdf([0, 9, 300]), rel=1e-12)
