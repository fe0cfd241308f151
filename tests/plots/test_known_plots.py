"""A known law's plots show the law, and no data."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fuzzylife as fl

LAW = stats.weibull_min(2.5, scale=40)
CURVES = {
    "survival": LAW.sf,
    "hazard": lambda t: LAW.pdf(t) / LAW.sf(t),
    "probability": lambda t: 100 * LAW.cdf(t),
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_alone(name, ax):
    getattr(fl.plots, name)(fl.known("weibull", scale=40, shape=2.5, unit="h"), ax=ax)
    (line,) = [each for each in ax.lines if len(each.get_xdata()) and each.get_linestyle() != "None"]
    t, heights = line.get_data()
    shown = t < LAW.ppf(0.999)
    np.testing.assert_allclose(heights[shown], CURVES[name](t[shown]), rtol=1e-8)
    assert t[-1] > LAW.ppf(0.95)
    assert ax.get_legend_handles_labels()[1] == ["known"]
    assert not ax.patches
    assert ax.get_xlabel() == "time (h)"


def test_over_a_fit(batteries, ax):
    fl.plots.survival(fl.models.Lifetime(batteries).mle(), ax=ax)
    before = len(ax.lines)
    fl.plots.survival(fl.known("weibull", scale=40, shape=2.5, unit=batteries.unit), [10, 30], ax=ax)
    (line,) = ax.lines[before:]
    np.testing.assert_allclose(line.get_ydata(), LAW.sf([10, 30]))


def test_a_forecast(ax):
    fl.plots.forecast(fl.known("weibull", scale=40, shape=2.5), units=[0] * 50, ax=ax)
    t, counts = ax.lines[0].get_data()
    np.testing.assert_allclose(counts, 50 * LAW.cdf(t))
    assert t[-1] == pytest.approx(LAW.ppf(0.95) / 2)


def test_level_curves(ax):
    fl.plots.level_curves(fl.known("weibull", scale=fl.triangular(30, 40, 50), shape=2.5), ax=ax)
    for line, scale in zip(ax.lines, [30, 50, 35, 45, 40, 40], strict=True):
        t, heights = line.get_data()
        np.testing.assert_allclose(heights, stats.weibull_min.sf(t, 2.5, scale=scale))
        assert t[-1] == pytest.approx(LAW.ppf(0.95))
    with pytest.raises(TypeError, match="takes a fuzzy estimate or law"):
        fl.plots.level_curves(fl.known("weibull", scale=40, shape=2.5))
