"""The empirical side of each plot, against estimators that are written out here or are SciPy's."""

import numpy as np
import pytest
from drawing import drawn, legend, line
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import CompetingRisks, Lifetime

DAYS = np.array([0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932])
UNCRACKED = 1 - np.cumsum([0, 5, 16, 12, 18, 18, 2, 6, 17]) / 167


def weibull_cdf(t):
    return -np.expm1(-((t / 100) ** 2))


def inspected_once(lives, visits, **columns):
    failed = lives < visits
    return fl.LifeData(fl.interval(np.where(failed, 0, visits), np.where(failed, visits, np.inf)), **columns)


def test_inspections():
    fit = Lifetime(fl.datasets.load("cracks")).mle()
    rates, edges, _ = drawn(plots.hazard, fit).patches[0].get_data()
    assert_allclose(edges, DAYS)
    assert_allclose(rates, -np.diff(np.log(UNCRACKED)) / np.diff(DAYS), rtol=1e-6)
    t, percent = line(drawn(plots.probability, fit), "_points")
    assert_allclose([t, percent], [DAYS[1:], 100 * (1 - UNCRACKED[1:])], rtol=1e-6)
    ax = drawn(plots.survival, fit)
    assert_allclose(np.interp(DAYS, *line(ax, "Turnbull")), UNCRACKED, rtol=1e-6)
    boxes = [path.get_extents().extents for path in ax.collections[-1].get_paths()]
    assert_allclose(boxes, np.transpose([DAYS[:-1], UNCRACKED[1:], DAYS[1:], UNCRACKED[:-1]]), rtol=1e-6)


def test_current_status():
    rng = np.random.default_rng(1)
    lives, visits = 100 * rng.weibull(2, 3000), np.sort(rng.uniform(5, 200, 3000))
    fit = Lifetime(inspected_once(lives, visits)).mle()
    isotonic = optimize.isotonic_regression((lives < visits).astype(float)).x
    curve = line(drawn(plots.survival, fit), "Turnbull")
    assert_allclose(1 - np.interp(visits, *curve), isotonic, atol=1e-6)
    t, percent = line(drawn(plots.probability, fit), "_points")
    assert 15 < len(t) < 60
    assert abs(np.mean(percent / 100 - weibull_cdf(t))) < 0.01
    # The estimate's standard error at the median, by Chernoff's law: 0.51 (f / (n × the visits' density))^⅓.
    assert np.std(percent / 100 - weibull_cdf(t)) < 0.51 * np.cbrt(0.0083 * 195 / 3000)


def test_exact_times_give_kaplan_meier_and_the_middles_of_its_steps():
    data = fl.datasets.load("genfan")
    times, units = data.expand().times.cut(1)[0], data.expand()
    reference = stats.ecdf(stats.CensoredData.right_censored(times, units.censored)).sf
    fit, grid = Lifetime(data).mle(), np.linspace(1, 11_400, 77)
    assert_allclose(
        np.interp(grid, *line(drawn(plots.survival, fit), "Kaplan-Meier")), reference.evaluate(grid)
    )
    t, percent = line(drawn(plots.probability, fit), "_points")
    assert_allclose(t, np.unique(times[~units.censored]))
    assert_allclose(1 - percent / 100, (reference.evaluate(t - 1) + reference.evaluate(t)) / 2)


def test_causes_on_exact_times_give_aalen_johansen_and_each_cause_s_kaplan_meier():
    rng = np.random.default_rng(2)
    lives = np.ceil(np.array([[20], [25], [40]]) * rng.weibull(1.5, (3, 120)))  # with ties
    times, cause = lives.min(axis=0), (lives.argmin(axis=0) + 1) % 3
    fit, grid = CompetingRisks(fl.LifeData(times, cause=cause), "weibull").mle(), np.unique(times)[:-1]
    at_risk = (times >= grid[:, None]).sum(axis=1)
    rates = {k: ((times == grid[:, None]) & (cause == k)).sum(axis=1) / at_risk for k in (1, 2)}
    before = np.append(1, np.cumprod(1 - rates[1] - rates[2]))[:-1]
    ax = drawn(plots.cumulative_incidence, fit)
    for k in 1, 2:
        assert_allclose(
            np.interp(grid + 0.5, *line(ax, f"_cause {k}")), np.cumsum(before * rates[k]), atol=1e-7
        )
        alone = line(drawn(plots.survival, fit, cause=k), "Kaplan-Meier")
        assert_allclose(np.interp(grid + 0.5, *alone), np.cumprod(1 - rates[k]), atol=1e-7)


def test_causes_on_current_status_data_with_some_masked():
    """Sharing each unit among the falls without regard to its cause would give the late cause too much."""
    rng = np.random.default_rng(3)
    lives = np.array([150 * rng.weibull(0.8, 4000), 100 * rng.weibull(5, 4000)])
    first, cause, visits = lives.min(axis=0), lives.argmin(axis=0) + 1, rng.uniform(5, 160, 4000)
    seen = np.where(first < visits, np.where(rng.random(4000) < 0.2, "?", cause.astype(str)), None)
    ax = drawn(
        plots.cumulative_incidence, CompetingRisks(inspected_once(first, visits, cause=seen), "weibull").mle()
    )
    grid = np.array([30, 60, 90, 120])
    early, late = (np.interp(grid, *line(ax, f"_cause {k}")) for k in (1, 2))
    order = np.argsort(visits)
    isotonic = optimize.isotonic_regression((first < visits)[order].astype(float)).x
    assert_allclose(early + late, np.interp(grid, visits[order], isotonic), atol=1e-6)
    truth = [np.mean(cause[first <= t] == 2) for t in grid]
    assert_allclose(late / (early + late), truth, atol=0.06)
    assert np.interp(30, *line(ax, "_cause 2")) < 0.01


@pytest.mark.filterwarnings("ignore:a Wald interval here")
def test_late_entry_starts_from_the_fit_and_passes_over_an_early_end():
    fit = Lifetime(
        fl.LifeData([3, 12, 14, 20, 25], censored=[0, 0, 0, 0, 1], entry=[1, 10, 10, 13, 10])
    ).mle()
    ax = drawn(plots.survival, fit)
    assert "starting from the fit at 10" in legend(ax)
    reached = fit.survival(10)["estimate"].item()
    found = np.interp([11, 13, 15, 22], *line(ax, "Kaplan-Meier"))
    assert_allclose(found, reached * np.cumprod([1, 2 / 3, 2 / 3, 1 / 2]), rtol=1e-6)


def test_units_are_rescaled_under_right_truncation_and_continuous_covariates():
    rng = np.random.default_rng(4)
    lives, limits, x = 100 * rng.weibull(2, 150), rng.uniform(60, 220, 150), rng.normal(size=150)
    lives, limits, x = (each[lives < limits] for each in (lives, limits, x))
    middles = 100 * (np.arange(len(lives)) + 0.5) / len(lives)

    fit = Lifetime(fl.LifeData(lives, right_truncation=limits)).mle()
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    expected = np.sort(law.ppf(law.cdf(lives) / law.cdf(limits)))
    assert_allclose(line(drawn(plots.probability, fit), "_points"), [expected, middles], rtol=1e-6)
    assert len(drawn(plots.survival, fit).lines) == 1

    fit = Lifetime(fl.LifeData(lives * np.exp(x), covariates={"x": x}), formula="x").mle()
    ax = drawn(plots.probability, fit, covariates={"x": 2})
    expected = np.sort(lives * np.exp(x + fit.params["x"] * (2 - x)))
    assert_allclose(line(ax, "_points"), [expected, middles], rtol=1e-6)
    assert "rescaled by the fit" in legend(ax)
    assert len(line(drawn(plots.probability, fit), "_points")[0]) == len(x)


@pytest.mark.parametrize("share_failed", [1, 0.01])
def test_a_large_sample_is_thinned_without_losing_its_failures(share_failed):
    rng = np.random.default_rng(5)
    lives = 100 * rng.weibull(2, 20_000)
    stops = np.quantile(lives, share_failed) * rng.uniform(1, 1.2, 20_000)
    times = np.minimum(lives, stops)
    widths = times / 50 * (lives < stops)
    ax = drawn(
        plots.survival, Lifetime(fl.LifeData(fl.lr(times, widths, widths), censored=lives > stops)).mle()
    )
    grid = np.quantile(lives, share_failed * np.array([0.1, 0.5, 0.9]))
    assert_allclose(
        1 - np.interp(grid, *line(ax, "Turnbull (rows thinned)")),
        (lives < grid[:, None]).mean(axis=1),
        rtol=0.1,
    )
