"""The likelihood-ratio test, and fits side by side."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Mixture

MOTORS, BATTERIES = fl.datasets.load("imotor"), fl.datasets.load("batteries")
APPLIANCES = fl.datasets.load("appliances")


def test_two_exponential_groups_have_a_closed_form():
    data = fl.LifeData([1, 2, 6, 10, 20, 30], covariates={"lot": list("aaabbb")})
    fits = [Lifetime(data, "exponential", formula=formula).mle() for formula in ("lot", None)]
    statistic = 2 * (6 * np.log(11.5) - 3 * np.log(3 * 20))
    for pair in fits, fits[::-1]:
        assert_allclose(fl.likelihood_ratio_test(*pair), [statistic, 1, stats.chi2.sf(statistic, 1)])


@pytest.mark.parametrize(
    ("small", "large", "df"),
    [
        (lambda: Lifetime(BATTERIES, fixed={"shape": 3}), lambda: Lifetime(BATTERIES), 1),
        (lambda: Lifetime(BATTERIES, "exponential"), lambda: Lifetime(BATTERIES, "gamma"), 1),
        (
            lambda: AcceleratedLife(MOTORS, "temp_c"),
            lambda: Lifetime(MOTORS, formula={"scale": "log(temp_c)", "shape": "temp_c"}),
            1,
        ),
        (lambda: CompetingRisks(APPLIANCES), lambda: CompetingRisks(APPLIANCES, "weibull"), 2),
        pytest.param(
            lambda: Lifetime(BATTERIES), lambda: Lifetime(BATTERIES, "gengamma"), 1, marks=pytest.mark.slow
        ),
    ],
)
def test_nested_models_are_recognised(small, large, df):
    small, large = small().mle(), large().mle()
    statistic = 2 * (large.loglik - small.loglik)
    assert_allclose(fl.likelihood_ratio_test(small, large), [statistic, df, stats.chi2.sf(statistic, df)])


def test_no_cured_share_is_on_a_boundary():
    data = fl.LifeData([1, 2, 2.5, 3, 4, 9], [1] * 5 + [4], [0] * 5 + [1])
    found = fl.likelihood_ratio_test(*(Lifetime(data, cure=cure).mle() for cure in (False, True)))
    assert found["p"] == pytest.approx(stats.chi2.sf(found["statistic"], 1) / 2)
    assert found.name.endswith("on a boundary")


TWO_KINDS = np.repeat([1, 1.5, 2, 2.2, 3, 20, 24, 30, 33, 41], 2)


@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        (
            lambda: Lifetime(BATTERIES, "exponential"),
            lambda: Lifetime(BATTERIES, "lognormal"),
            "special case",
        ),
        (lambda: Lifetime(BATTERIES), lambda: Lifetime(BATTERIES, "gamma"), "special case"),
        (lambda: Lifetime(BATTERIES[1:], "exponential"), lambda: Lifetime(BATTERIES), "the same rows"),
        (lambda: Lifetime(APPLIANCES, "exponential"), lambda: CompetingRisks(APPLIANCES), "different things"),
        (lambda: Lifetime(TWO_KINDS), lambda: Mixture(TWO_KINDS), "number of a mixture's components"),
    ],
)
def test_what_is_not_nested(one, other, message):
    with pytest.raises(ValueError, match=message):
        fl.likelihood_ratio_test(one().mle(), other().mle())


def test_predictions_stand_beside_the_parameters():
    fits = {name: AcceleratedLife(MOTORS, "temp_c", family=name).mle() for name in ("weibull", "lognormal")}
    table = fl.compare(**fits, level=0.9, predictions=True, times=[5000], at={"stress": 150})
    assert table.index.unique("parameter").tolist()[-4:] == [
        "sigma",
        "B10 life",
        "mean life",
        "reliability at 5000",
    ]
    row, own = (
        table.loc["reliability at 5000", "lognormal"],
        fits["lognormal"].survival(5000, 0.9, stress=150),
    )
    assert_allclose(row[list(own)].astype(float), own.iloc[0])
    assert row["interval"] == "90% log-log-Wald"


def test_an_option_s_name_may_still_be_a_label():
    fit = Lifetime(BATTERIES).mle()
    assert fl.compare(fit, point=fit, times=fit).loc["shape"].index.tolist() == ["mle", "point", "times"]
