"""The plots draw the fit's own numbers."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress

EVIL = "<script>$\\x$</script>"


def drawn(plot, *args, **options):
    figure = Figure()
    ax = figure.subplots()
    assert plot(*args, ax=ax, **options) is ax
    figure.savefig(io.BytesIO())
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_data()


@pytest.fixture(scope="module")
def posterior(batteries):
    return Lifetime(batteries).sample(seed=1)


def test_curves(posterior):
    mle = posterior.model.mle()
    scale, shape = mle.params.values()
    ax = drawn(plots.survival, mle)
    t, y = line(ax, "MLE")
    assert_allclose(y, np.exp(-((t / scale) ** shape)))
    t, y = line(ax, "Kaplan-Meier")
    assert_allclose(y, (mle.model.data.times.cut(1)[0][:, None] > t).mean(axis=0), atol=1e-14)
    t, y = line(drawn(plots.hazard, mle), "MLE")
    assert_allclose(y, shape / scale * (t / scale) ** (shape - 1))
    t, y = line(drawn(plots.probability, mle), "failures")
    assert_allclose(np.exp(-((y / scale) ** shape)), 1 - (np.arange(23) + 0.5) / 23)
    assert len(drawn(plots.predictive_check, posterior).collections[1].get_segments()) == 30


def test_units_in_service(posterior):
    mle, units = posterior.model.mle(), fl.LifeData([0, 10], [30, 20])
    ax = drawn(plots.forecast, posterior, 15, units)
    t, y = line(ax, "posterior, 95% prediction")
    assert_allclose([t[-1], y[-1]], [15, posterior.forecast(15, units)["estimate"].item()])
    assert (
        ax.collections[0].get_paths()[0].vertices[:, 1].max() == posterior.forecast(15, units)["upper"].item()
    )
    ax = drawn(plots.survival, mle, [10, 30], given=20, interval="profile")
    assert_allclose(line(ax, "MLE, given = 20, 95% profile")[1], mle.survival([10, 30], given=20)["estimate"])
    assert len(ax.lines) == 1  # the Kaplan-Meier estimate is of new units


def test_estimates(posterior):
    mle, estimate = posterior.model.mle(), posterior.model.fuzzy_estimate([0.5])
    assert line(drawn(plots.posterior, posterior, "B10", mle), "MLE")[0] == pytest.approx(6.027, abs=1e-3)
    x, _ = line(drawn(plots.uncertainty, posterior, estimate, "shape"), "imprecision")
    assert (x.min(), x.max()) == pytest.approx((1.235204, 1.797009))
    assert line(drawn(plots.level_curves, estimate, t=[15]), "α = 0.5")[1] == pytest.approx(0.6313118)
    assert drawn(plots.fuzzy_number, fl.trapezoidal(1, 2, np.inf, np.inf), EVIL).get_xlim()[1] < 3
    with pytest.raises(ValueError, match="unknown quantity"):
        plots.posterior(posterior, "shap", ax=Figure().subplots())
    with pytest.raises(TypeError, match="level_curves"):
        plots.survival(estimate)


@pytest.mark.parametrize("n", [10, 10_000])
def test_memberships_stay_few(n):
    t = np.random.default_rng(0).weibull(2, n) * 100
    ax = drawn(plots.memberships, fl.LifeData(fl.lr(t, t / 9, t / 9), censored=t > 120))
    assert ax.get_xlim()[1] > t.max()
    assert 10 <= sum(len(each.get_paths()) for each in ax.collections) + len(ax.patches) <= 1200


def test_causes_and_stresses():
    fit = CompetingRisks(fl.LifeData([1, 2, 3, 4, 6], cause=[EVIL, "b", EVIL, "b", EVIL])).mle()
    t, y = line(drawn(plots.cumulative_incidence, fit), f"cause {EVIL}")
    assert_allclose(y, -0.6 * np.expm1(-t * 5 / 16))
    fit = AcceleratedLife(
        fl.datasets.load("imotor"), "temp_c", "arrhenius", temperature_unit="C", use=130
    ).mle()
    assert line(drawn(plots.stress, fit), "B10")[1][0] == pytest.approx(22797, abs=1)
    assert len(line(drawn(plots.probability, fit, stress=170), "failures")[0]) == 7
    assert not any("Kaplan" in each.get_label() for each in drawn(plots.survival, fit).lines)
    steps = StepStress([4, 9, 11, 12, 14], [10]).mle()
    assert_allclose(line(drawn(plots.stress, steps, 0.5), "B50")[1], np.log(2) * np.array([21.5, 7 / 3]))


def test_a_study_s_boxes():
    table = fl.studies.run(lambda rng: rng.random(), {EVIL: lambda x, _: {"u": x}}, {"u": 0.5}, 2000, seed=1)
    assert_allclose(table[["q05", "q25", "median", "q75", "q95"]], [[0.05, 0.25, 0.5, 0.75, 0.95]], atol=0.03)
    assert line(drawn(plots.study, table), "average")[1] == table["average"][0]
