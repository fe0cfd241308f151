"""`weibayes()`, against Nelson's chi-square bounds."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime

NO_FAILURE, SHAPE = fl.LifeData([800, 1200, 1500], [4, 3, 5], [1, 1, 1]), {"shape": 2}
TOTAL = 4 * 800**2 + 3 * 1200**2 + 5 * 1500**2


def test_with_no_failure(tmp_path):
    Lifetime(NO_FAILURE, fixed=SHAPE).weibayes().save(tmp_path / "fit.nc")
    fit, asked = fl.load(tmp_path / "fit.nc"), {"level": 0.9, "side": "lower"}
    assert_allclose(fit.summary(**asked).loc["scale"], [np.nan, np.nan, 2806.02, np.inf], rtol=1e-6)
    law = stats.weibull_min(2, scale=np.sqrt(TOTAL / np.log(10)))
    assert_allclose(fit.survival([0, 1000], **asked), [[np.nan, 1, 1], [np.nan, law.sf(1000), 1]], rtol=1e-6)
    assert_allclose(fit.quantile(0.1, 0.8).iloc[0], [np.nan, law.ppf(0.1), np.inf], rtol=1e-6)
    assert_allclose(fit.mean_life(0.8).iloc[0], [np.nan, law.mean(), np.inf], rtol=1e-6)
    assert_allclose(fit.hazard(900, 0.9, side="upper").iloc[0], [np.nan, 0, law.pdf(900) / law.sf(900)], 1e-6)
    assert_allclose(fit.survival(2000, given=1000, **asked)["lower"], law.sf(2000) / law.sf(1000), rtol=1e-6)
    # The density at a time is highest when the scale is that time.
    assert_allclose(fit.density(5000, 0.8).iloc[0], [np.nan, 0, 2 / 5000 / np.e], rtol=0.03)
    assert "no unit has failed" in repr(fit)


def test_a_file_of_format_1_opens():
    fit = fl.load(Path(__file__).parents[2] / "saved" / "version-1-weibayes.nc")
    assert fit.summary(0.9, side="lower").loc["scale", "lower"] == pytest.approx(2806.02, abs=0.01)


def test_predictions_with_no_failure():
    fit = Lifetime(NO_FAILURE, fixed=SHAPE).weibayes()
    # The next unit fails by t with the probability t² / (TOTAL + t²).
    assert_allclose(fit.prediction_interval(0.8).iloc[0], [np.nan, np.sqrt(TOTAL / 9), np.inf], rtol=1e-3)
    most = stats.betabinom.ppf(0.9, 500, 1, TOTAL / 600**2)
    assert fit.forecast(600, fl.LifeData([0], 500), 0.8).iloc[0, 1:].tolist() == [0, most]


@pytest.mark.parametrize("shape", [0.4, 1, 9])
@pytest.mark.parametrize(("failures", "unit"), [(0, 1e-6), (1, 1), (3, 1e6), (5000, 1)])
def test_the_chi_square_bounds(shape, failures, unit):
    data = fl.LifeData(
        np.array([3, 7]) * unit, [max(failures, 1), 10**6], [not failures, 1], entry=[0, 2 * unit]
    )
    fit = Lifetime(data, fixed={"shape": shape}).weibayes()
    total = data.count @ [3**shape, 7**shape - 2**shape]
    rates = [stats.gamma.ppf(0.975, failures + 1), stats.gamma.ppf(0.025, failures) if failures else 0]
    with np.errstate(divide="ignore"):
        expected = unit * (total / np.array([failures or np.nan, *rates])) ** (1 / shape)
    assert_allclose(fit.summary().loc["scale", ["estimate", "lower", "upper"]], expected, rtol=2e-6)
    median = unit * (total / stats.gamma.ppf(0.5, failures + 1)) ** (1 / shape)
    assert_allclose(fit.quantile(1 - np.exp(-1), 0.5, side="lower")["lower"], median, rtol=2e-6)


def test_fuzzy_rows():
    data = fl.LifeData(fl.triangular([2, 5], [4, 9], [7, 12]), [1, 6], [0, 1])
    model = Lifetime(data, "exponential")
    rate = 1 / model.weibayes().mean_life(0.9, side="lower")["lower"].item()
    below, whole = (
        integrate.quad(lambda x: np.exp(model.loglik(mean=1 / x).sum()), 0, end)[0] for end in (rate, 1)
    )
    assert below / whole == pytest.approx(0.9, abs=1e-6)


def test_an_accelerated_demonstration_test():
    data = fl.LifeData([100, 50], [4, 4], [1, 1], covariates={"load": [2, 3]})
    fit = AcceleratedLife(data, "load", use=1, fixed={"A": 3, **SHAPE}).weibayes()
    total = 4 * (100 * 2**3) ** 2 + 4 * (50 * 3**3) ** 2
    assert_allclose(fit.survival(500, 0.9, side="lower")["lower"], 0.1 ** (500**2 / total), rtol=1e-6)


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: Lifetime(NO_FAILURE).mle(), r"weibayes\(\) gives lower bounds"),
        (lambda: Lifetime(NO_FAILURE, fixed=SHAPE).mle(), r"weibayes\(\) gives lower bounds"),
        (lambda: Lifetime(NO_FAILURE).weibayes(), "needs the shape to be known"),
        (
            lambda: Lifetime(NO_FAILURE, "lognormal", fixed={"sigma": 1}).weibayes(),
            "a Weibull or an exponential",
        ),
        (lambda: Lifetime(NO_FAILURE, cure=True, fixed=SHAPE).weibayes(), "for one population"),
        (lambda: CompetingRisks(fl.datasets.load("appliances")).weibayes(), "for one population"),
        (lambda: AcceleratedLife(fl.datasets.load("imotor"), "temp_c", fixed=SHAPE).weibayes(), "free: C, A"),
        (lambda: Lifetime(fl.LifeData([0], 3, [1]), fixed=SHAPE).weibayes(), "no unit has run"),
        (lambda: Lifetime(fl.interval(0, [4, 5]), fixed=SHAPE).weibayes(), "no MLE exists"),
    ],
)
def test_refusals(fit, message):
    with pytest.raises((ValueError, fl.NoEstimateError), match=message):
        fit()
