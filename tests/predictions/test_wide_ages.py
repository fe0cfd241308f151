"""Fuzzy ages that are far wider than the law, against SciPy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")

# Each with its membership, or with its density if it has no end.
AGES = {
    "an interval": (fl.interval(0, 100), lambda a: 1.0),
    "a triangle": (fl.triangular(0, 4e4, 1e5), lambda a: a),
    "a late start": (fl.triangular(12, 60, 100), lambda a: max(a - 12, 0)),
    "no end": (fl.trapezoidal(1, 500, np.inf, np.inf), lambda a: float(a > 1)),
}


def area(function, start=0.0):
    return integrate.quad(
        function,
        start,
        40,
        points=[x for x in (1, 8, 10, 12, 12.1, 13) if x > start],
        epsrel=1e-11,
        epsabs=0,
        limit=500,
    )[0]


def known(model, **params):
    return model.from_draws({name: np.full(4, value) for name, value in params.items()})


def lasts(t):
    return np.exp(-((t / 10) ** 8))


@pytest.mark.parametrize("name", AGES)
def test_every_answer(name):
    (age, weight), fit = AGES[name], known(Lifetime([1, 2, 3]), scale=10.0, shape=8.0)
    whole = area(lambda a: weight(a) * lasts(a))

    def survival(t):
        return area(lambda a: weight(a) * lasts(max(a, t))) / whole

    failing = 1 - area(lambda a: weight(a) * lasts(a + 0.5)) / whole
    forecast = fit.forecast(0.5, units=fl.LifeData(age, 1000))["estimate"].item()
    assert forecast == pytest.approx(1000 * failing, rel=1e-6)
    median = optimize.brentq(lambda t: survival(t) - 0.5, 1, 20)
    assert fit.quantile(0.5, given=age)["estimate"].item() == pytest.approx(median, rel=1e-6)
    assert fit.survival(12.5, given=age)["estimate"].item() == pytest.approx(survival(12.5), rel=1e-6)
    mean = area(lambda a: weight(a) * (a * lasts(a) + area(lasts, a))) / whole
    assert fit.mean_life(given=age)["estimate"].item() == pytest.approx(mean, rel=1e-6)


def test_causes_share_the_failures():
    """With one shape, each cause has a fixed share of them."""
    model = CompetingRisks(fl.LifeData([1, 2, 3, 4], cause=[1, 1, 2, 2]), "weibull", fixed={"shape": 8})
    fit, age = (
        known(model, **{"scale[1]": 10 * 4**0.125, "scale[2]": 10 * (4 / 3) ** 0.125}),
        fl.interval(0, 100),
    )
    failing = 1 - area(lasts, 1) / area(lasts)
    assert fit.forecast(1, units=fl.LifeData(age), cause=1)["estimate"].item() == pytest.approx(
        failing / 4, rel=1e-6
    )
    failed = 1 - (9 * lasts(9) + area(lasts, 9)) / area(lasts)
    assert fit.cumulative_incidence(9, cause=1, given=age)["estimate"].item() == pytest.approx(
        failed / 4, rel=1e-6
    )


def test_early_failures_before_a_plateau_are_not_stepped_over():
    fit = known(
        Lifetime(fl.LifeData([1, 2, 3], censored=[0, 0, 1]), cure=True), scale=10.0, shape=8.0, cured=0.5
    )
    expected = (
        0.5
        * area(lambda a: a / 5000 * (lasts(a) - lasts(a + 1)))
        / (2500 + 0.5 * area(lambda a: a / 5000 * lasts(a)))
    )
    units = fl.LifeData(fl.triangular(0, 5000, 10_000))
    assert fit.forecast(1, units=units)["estimate"].item() == pytest.approx(expected, rel=1e-5)


def test_each_row_keeps_its_own_covariates():
    data = fl.LifeData([1, 2, 3, 4], covariates={"x": [0, 1, 0, 1]})
    fit = known(Lifetime(data, formula="x"), Intercept=np.log(10), x=np.log(50), shape=8.0)
    units = fl.LifeData(fl.interval([0, 0], [100, 2000]), covariates={"x": [0, 1]})
    expected = 2 - (area(lasts, 1) + area(lasts, 1 / 50)) / area(lasts)
    assert fit.forecast(1, units=units)["estimate"].item() == pytest.approx(expected, rel=1e-6)
