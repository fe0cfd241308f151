"""The plots draw the fit's own numbers."""

import numpy as np
import pytest
from drawing import drawn, legend, line
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress

EVIL = "<script>$\\x$</script>"


@pytest.fixture(scope="module")
def posterior(batteries):
    return Lifetime(batteries).sample(seed=1)


def test_curves(posterior):
    mle = posterior.model.mle()
    scale, shape = mle.params.values()
    ax = drawn(plots.survival, mle)
    t, y = line(ax, "MLE")
    assert_allclose(y, np.exp(-((t / scale) ** shape)))
    t, y = line(ax, "Turnbull")
    grid = np.linspace(0.3, 95, 40)
    assert_allclose(np.interp(grid, t, y), fl.nonparametric.turnbull(mle.model.data).survival(grid))
    t, y = line(drawn(plots.hazard, mle), "MLE")
    assert_allclose(y, shape / scale * (t / scale) ** (shape - 1))
    ax = drawn(plots.probability, mle)
    t, y = line(ax, "MLE")
    assert_allclose(1 - y / 100, np.exp(-((t / scale) ** shape)))
    assert ax.get_ylabel() == "percent failed, on Weibull paper"
    assert "scale = 27.45, shape = 1.485" in legend(ax)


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
    assert len(line(drawn(plots.probability, fit, stress=170), "_points")[0]) == 7
    assert not any("Kaplan" in each.get_label() for each in drawn(plots.survival, fit).lines)
    steps = StepStress([4, 9, 11, 12, 14], [10]).mle()
    assert_allclose(line(drawn(plots.stress, steps, 0.5), "B50")[1], np.log(2) * np.array([21.5, 7 / 3]))


def on_the_page(ax, x, y):
    return ax.transData.transform(np.column_stack([x, y])).T


def is_straight(ax, x, y):
    """To a tenth of a pixel."""
    x, y = on_the_page(ax, x, y)
    return np.abs(y - np.polyval(np.polyfit(x, y, 1), x)).max() < 0.1


@pytest.mark.parametrize(
    ("name", "paper"),
    [
        ("exponential", "Weibull paper"),
        ("lognormal", "Lognormal paper"),
        ("normal", "Normal paper"),
        ("gamma", "Gamma paper for this fit"),
    ],
)
def test_a_line_for_each_group_is_straight_on_its_family_s_paper(name, paper):
    data = fl.datasets.load("imotor")
    ax = drawn(plots.probability, Lifetime(data, name, formula="temp_c").mle())
    assert ax.get_ylabel().endswith(paper)
    for level in 150, 170, 190, 220:
        t, percent = line(ax, f"temp_c = {level}")
        shown = (percent > ax.get_ylim()[0]) & (percent < ax.get_ylim()[1])
        assert shown.sum() > 2
        assert is_straight(ax, t[shown], percent[shown])


def test_a_line_for_each_stress_or_cause():
    fit = AcceleratedLife(fl.datasets.load("ifluid"), "voltage", use=20).mle()
    ax = drawn(plots.probability, fit)
    for voltage, units in (26, 3), (30, 11), (34, 19), (38, 8), (20, 0):
        t, percent = line(ax, f"voltage = {voltage}")
        assert_allclose(1 - percent / 100, fit.survival(t, stress=voltage)["estimate"], atol=1e-12)
        assert len(line(ax, f"_points: voltage = {voltage}")[0]) == units
    assert "voltage = 20 (use stress)" in legend(ax)
    assert "= 26" not in legend(drawn(plots.probability, fit, stress=[30, 34]))
    fit = CompetingRisks(fl.datasets.load("appliances"), {1: "weibull", 2: "lognormal"}).mle()
    ax = drawn(plots.probability, fit)
    for label, cause in ("cause 1", 1), ("cause 2", 2), ("any cause", None):
        t, percent = line(ax, label)
        assert_allclose(1 - percent / 100, fit.survival(t, cause=cause)["estimate"], atol=1e-12)


@pytest.mark.parametrize(
    ("law", "unit"), [("power", None), ("arrhenius", "C"), ("arrhenius", "F"), ("exponential", None)]
)
def test_life_is_straight_on_its_law_s_axis(law, unit):
    data = fl.datasets.load("imotor")
    fit = AcceleratedLife(data, data.covariates["temp_c"].tolist(), law, temperature_unit=unit, use=60).mle()
    ax = drawn(plots.stress, fit)
    assert is_straight(ax, *line(ax, "B10"))
    assert {text.xy[0]: text.get_text() for text in ax.texts} == {150: "×10", 170: "×3", 190: "×5", 220: "×5"}


def test_the_stress_plot_counts_inspections_and_marks_no_middles():
    times = fl.interval([4, 4, 8, 1, 2, 2], [8, 8, 16, 2, 4, 4])
    ax = drawn(plots.stress, AcceleratedLife(times, [1, 1, 1, 3, 3, 3], family="exponential").mle())
    assert [(text.xy[0], text.get_text()) for text in ax.texts] == [(1, "2"), (1, "1"), (3, "1"), (3, "2")]
    assert "failures" not in legend(ax)


def test_events_run_from_entry_to_the_last_sighting():
    times = fl.concatenate([fl.exact(5), fl.interval(6, 9), fl.exact(12)])
    ax = drawn(plots.events, fl.LifeData(times, [1, 1, 7], [0, 0, 1], entry=[0, 2, 4]))
    assert_allclose([each[:, 0] for each in ax.collections[0].get_segments()], [[0, 5], [2, 6], [4, 12]])
    assert_allclose(ax.collections[1].get_segments()[1], [[6, 2], [9, 2]])
    assert_allclose(line(ax, "still running"), [[12], [3]])
    assert [text.get_text() for text in ax.texts] == ["×7"]
    many = fl.LifeData(np.arange(1, 5001), censored=np.arange(5000) % 1000 != 500)
    assert len(line(drawn(plots.events, many), "failure")[0]) == 5


def drops_along(ax, loglik, top):
    """For each contour, the fall in the log-likelihood at some of its points."""
    paths = [path.vertices for path in ax.collections[0].get_paths()]
    return [[top - loglik(*point) for point in each[:: len(each) // 6]] for each in paths]


def test_contours(posterior):
    lives = np.array([3.0, 5, 6, 9, 14])
    fit = Lifetime(lives).mle()

    def loglik(scale, shape):
        return stats.weibull_min.logpdf(lives, shape, scale=scale).sum()

    ax = drawn(plots.contour, fit, levels=[0.5, 0.95])
    for drops, level in zip(drops_along(ax, loglik, fit.loglik), [0.5, 0.95], strict=True):
        assert_allclose(drops, stats.chi2.ppf(level, 2) / 2, rtol=0.03)
    assert all(np.allclose(path.vertices[0], path.vertices[-1]) for path in ax.collections[0].get_paths())
    shapes, _ = line(drawn(plots.contour, posterior, "shape"), "posterior draws")
    assert np.isin(shapes, posterior.idata["posterior"]["shape"]).all()
    with pytest.raises(ValueError, match="needs two free parameters"):
        plots.contour(Lifetime(lives, "exponential").mle())
    with pytest.raises(ValueError, match="two of the free parameters, scale, shape"):
        plots.contour(fit, "scale", "shap")


def test_a_contour_says_if_it_is_cut_short(posterior):
    few = fl.LifeData([120, 340, 700, 850, 1000], [1, 1, 1, 1, 5000], [0, 0, 0, 0, 1])
    for fit in Lifetime(few).mle(), posterior:
        ax = drawn(plots.contour, fit)
        outermost = ax.collections[0].get_paths()[-1].vertices
        assert ("runs on" in legend(ax)) == (fit is not posterior) == (outermost[0] != outermost[-1]).any()


def test_a_forecast_says_what_it_counts():
    fit = fl.models.Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle()
    asked = {
        "warranty": 6000,
        "sales": {500: 40, 9e3: 5},
        "covariates": {"temp_c": 190},
        "interval": "log-wald",
    }
    ax = drawn(plots.forecast, fit, 3000, **asked)
    assert_allclose(ax.lines[0].get_ydata()[-1], fit.forecast(3000, **asked)["estimate"])
    assert "each unit's own conditions; sales at temp_c = 190" in legend(ax)
    assert "up to age 6000, among 13 of the 23 in service and 40 to be sold" in legend(ax)
    assert "among 45 to be sold" in legend(drawn(plots.forecast, fit, units=[], **asked))


def test_a_forecast_names_its_conditions():
    fit = AcceleratedLife(fl.datasets.load("imotor"), "temp_c", use=130).bootstrap(50, seed=1)
    hot = fl.LifeData([0], covariates={"temp_c": [200]})
    assert "temp_c = 130 (use stress)" in legend(drawn(plots.forecast, fit, [1, 9], [0]))
    assert "temp_c = 150" in legend(drawn(plots.forecast, fit, [1, 9], [0], stress=150))
    for units in None, hot:
        assert "each unit's own conditions" in legend(drawn(plots.forecast, fit, [1, 9], units))


def test_a_contour_maximises_out_the_other_parameters():
    data = fl.datasets.load("ifluid").expand()
    fit, lives, voltage = (
        Lifetime(data, formula="voltage").mle(),
        data.times.cut(1)[0],
        data.covariates["voltage"],
    )

    def profile(intercept, slope):
        scale = np.exp(intercept + slope * voltage)
        return -optimize.minimize_scalar(
            lambda k: -stats.weibull_min.logpdf(lives, k, scale=scale).sum(), bounds=(0.1, 5)
        ).fun

    (drops,) = drops_along(drawn(plots.contour, fit, levels=0.9), profile, fit.loglik)
    assert_allclose(drops, stats.chi2.ppf(0.9, 2) / 2, rtol=0.01)


def test_residuals():
    rng = np.random.default_rng(1)
    x, lot = rng.normal(size=200), rng.choice(["a", "b"], 200)
    lives = np.exp(x + (lot == "b") + rng.normal(size=200))
    data = fl.LifeData(np.minimum(lives, 8), censored=lives > 8, covariates={"lot": lot, "x": x})
    fit = Lifetime(data, "lognormal", formula="x").mle()
    scores = (np.log(np.minimum(lives, 8)) - fit.params["Intercept"] - fit.params["x"] * x) / fit.params[
        "sigma"
    ]
    ax = drawn(plots.residuals, fit)
    assert ax.get_xlabel() == "x"
    assert_allclose(line(ax, "failed")[1], scores[lives <= 8], atol=1e-8)
    assert_allclose(line(ax, "still running")[1], scores[lives > 8], atol=1e-8)
    expected = np.where(lives > 8, stats.norm.pdf(scores) / stats.norm.sf(scores), scores)
    means = drawn(plots.residuals, fit, "lot").containers[0].lines[0].get_ydata().astype(float)
    assert_allclose(means, [expected[lot == each].mean() for each in "ab"], atol=0.01)
    assert means[0] < -0.2 < 0.2 < means[1]
    with pytest.raises(ValueError, match="no covariate"):
        plots.residuals(Lifetime(lives).mle())


def test_a_study_s_boxes():
    table = fl.studies.run(lambda rng: rng.random(), {EVIL: lambda x, _: {"u": x}}, {"u": 0.5}, 2000, seed=1)
    assert_allclose(table[["q05", "q25", "median", "q75", "q95"]], [[0.05, 0.25, 0.5, 0.75, 0.95]], atol=0.03)
    assert line(drawn(plots.study, table), "average")[1] == table["average"][0]
