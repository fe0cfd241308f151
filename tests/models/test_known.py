"""A law from stated parameters."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy_laws import SCIPY, STATED

import fuzzylife as fl

TIMES, SHARES = np.array([0.5, 4, 9, 20]), [1e-6, 0.1, 0.9]


@pytest.fixture(scope="module")
def seal():
    return fl.known("weibull", scale=1000, shape=2.5, unit="h")


def test_every_family_against_scipy(family):
    known, law = fl.known(family, **STATED[family]), SCIPY[family](**STATED[family])
    later, left = TIMES[1:], law.sf(3)
    for table, wanted in [
        (known.survival(TIMES), law.sf(TIMES)),
        (known.density(TIMES), law.pdf(TIMES)),
        (known.hazard(TIMES), law.pdf(TIMES) / law.sf(TIMES)),
        (known.quantile(SHARES), law.ppf(SHARES)),
        (known.mean_life(), [law.mean()]),
        (known.survival(later, given=3), law.sf(later) / left),
        (known.quantile(0.5, given=3), [law.isf(left / 2)]),
        (known.summary(), list(STATED[family].values())),
    ]:
        np.testing.assert_allclose(table["estimate"], wanted, rtol=1e-8)
        assert table[["lower", "upper"]].isna().all(axis=None)
        assert table.columns.name == "no interval"
    np.testing.assert_allclose(known.prediction_interval(0.8).iloc[0], law.ppf([0.5, 0.1, 0.9]), rtol=1e-8)


def test_the_life_left():
    assert fl.known("exponential", mean=7).mean_life(given=30)["estimate"].item() == pytest.approx(37)


def test_a_one_sided_prediction(seal):
    bound = seal.prediction_interval(0.9, side="lower")
    assert bound.columns.name == "90% prediction lower bound"
    assert bound.iloc[0, 1:].tolist() == pytest.approx([stats.weibull_min(2.5, scale=1000).ppf(0.1), np.inf])


def test_a_forecast_is_binomial(seal):
    law = stats.weibull_min(2.5, scale=1000)
    count = stats.binom(200, 1 - law.sf(700) / law.sf(300))
    table = seal.forecast(400, fl.LifeData([300], count=[200]), 0.9)
    assert table.iloc[0].tolist() == pytest.approx([count.mean(), *count.ppf([0.05, 0.95])])
    assert table.attrs["unit"] == "h"
    with pytest.raises(ValueError, match="are in days"):
        seal.forecast(400, fl.LifeData([300], unit="days"))


def test_it_shows_no_data(seal, batteries):
    assert repr(seal).split("\n")[:2] == [
        "Weibull lifetimes, in h",
        "Known: the parameters are stated, not estimated",
    ]
    assert (seal.method, seal.params, seal.notes) == ("known", {"scale": 1000, "shape": 2.5}, [])
    assert repr(pickle.loads(pickle.dumps(seal))) == repr(seal)
    table = fl.compare(fl.models.Lifetime(batteries).mle(), seal, predictions=True)
    assert table.loc[("B10 life", "known"), "estimate"] == pytest.approx(1000 * (-np.log(0.9)) ** 0.4)


@pytest.mark.parametrize("scale", [1000, fl.interval(900, 1100)], ids=["crisp", "fuzzy"])
def test_what_needs_data_is_refused(scale, tmp_path):
    known = fl.known("weibull", scale=scale, shape=2)
    model = known.model
    for call in [
        lambda: known.forecast(10),
        lambda: model.data.times,
        lambda: fl.sensitivity(model),
        model.mle,
        model.integrate,
        model.fuzzy_estimate,
    ]:
        with pytest.raises((ValueError, fl.NoEstimateError), match="a known law has no"):
            call()
    with pytest.raises(ValueError, match="no data or draws to save"):
        known.save(tmp_path / "law.nc")
    assert not list(tmp_path.iterdir())


def test_it_has_no_kinds_of_interval_or_estimate(seal):
    with pytest.raises(ValueError, match="leave out interval='profile'"):
        seal.survival(1, interval="profile")
    with pytest.raises(ValueError, match="a known law has one value"):
        seal.summary(point="median")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give a value for scale"),
        ({"scal": 1}, r"did you mean scale=\?"),
        ({"scale": 1, "units": "h"}, r"did you mean unit=\?"),
        ({"params": {"size": 1}}, "params names 'size', but the parameters are scale, shape"),
        ({"params": {"scale": 1, "shape": 1}}, "shape is given twice"),
        ({"params": 1000}, "give the parameters by name"),
        ({"scale": 0}, "scale must be a finite positive number, not 0"),
        ({"scale": np.nan}, "not nan"),
        ({"scale": np.inf}, "not inf"),
        ({"scale": "10"}, "not '10'"),
        ({"scale": [1, 2]}, "scale must be one number or one fuzzy number"),
        ({"scale": np.ones(1)}, "scale must be one number"),
        ({"scale": fl.interval([1, 2], 3)}, "scale must be one number"),
        ({"scale": fl.triangular(0, 1, 2)}, "positive number, not 0.0: its cut at 0 reaches from 0 to 2"),
        ({"scale": fl.interval(1, np.inf)}, "scale must have a bounded support"),
        ({"scale": 1, "alphas": [0.5]}, "alphas= is for a law with a fuzzy parameter"),
        ({"scale": fl.interval(1, 2), "alphas": [2]}, "alphas must be"),
        ({"scale": 1, "unit": 3}, "unit must be text"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fl.known("weibull", shape=2, **arguments)


def test_a_floor_that_is_not_zero():
    with pytest.raises(ValueError, match=r"beta must be a finite number above -0.5, not -0.6"):
        fl.known("haupt_schabe", t0=1, beta=fl.interval(-0.6, 1))


@pytest.mark.slow
def test_a_users_law_whose_parameters_have_the_options_names():
    law = fl.family("odd", cumulative_hazard=lambda t, unit, alphas, params: params * (t / unit) ** alphas)
    known = fl.known(law, unit=10, alphas=2, params=3)
    assert known.survival(5)["estimate"].item() == pytest.approx(np.exp(-0.75))
    assert known.mean_life()["estimate"].item() == pytest.approx(stats.weibull_min.mean(2, 0, 10 / 3**0.5))
    rough = fl.known(law, {"unit": fl.interval(5, 10), "alphas": 2, "params": 3}, unit="h", alphas=[0.5])
    assert rough.survival(5).cut(0.5) == pytest.approx(np.exp([-3, -0.75]))
    assert (rough.model.data.unit, rough.alphas.tolist()) == ("h", [0, 0.5, 1])


@pytest.mark.slow
def test_a_users_formula_that_is_no_law_there():
    law = fl.family("quadratic", cumulative_hazard=lambda t, a, b: a * t + b * t * t, real="b")
    for b in -1, fl.triangular(-1, 1, 2):
        with pytest.raises(ValueError, match="quadratic is not a lifetime law with a = 1, b = -1"):
            fl.known(law, a=1, b=b)
