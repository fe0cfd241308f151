"""Guesses with a relative error: simulated, fitted, and taken for symmetric triangles."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from by_scipy import logliks
from numpy.testing import assert_allclose
from own_models import Frailty
from scipy import stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.models import CompetingRisks, Lifetime, ProportionalHazards, TypeIICensored

LAW = stats.weibull_min(3, scale=100)


def guesses(n, error=0.3, **columns):
    rng = np.random.default_rng(1)
    g = fl.simulation.misreport(LAW.rvs(n, random_state=rng), error, seed=rng).times.cut(1)[0]
    return pd.DataFrame({"time": [f"about {each:.2f}" for each in g], **columns})


def shift_in(messages):
    (message,) = (each for each in messages if "error='30%'" in each)
    return float(re.search(r"about ([\d.]+) standard errors", message)[1])


def test_a_report_is_the_true_time_with_a_triangular_error():
    data = fl.LifeData([10, 20, 30], count=[3000, 5, 3000], censored=[0, 1, 0], cause=[1, 0, 2])
    reports = fl.simulation.misreport(data, ["20%", 0.9, 0.5], seed=1)
    assert len(reports) == 6001 and reports.count[3000] == 5 and reports.times[3000].equals(20)
    for cause, t, error in (1, 10, 0.2), (2, 30, 0.5):
        own = reports.times[reports.cause == cause]
        g = own.cut(1)[0]
        assert own.equals(fl.reported(g, error)).all()
        assert stats.kstest((g / t - 1) / error, stats.triang(0.5, -1, 2).cdf).pvalue > 0.01
    assert fl.simulation.misreport(data, ["20%", 0.9, 0.5], seed=1).times.equals(reports.times).all()


def test_misreport_keeps_episodes_and_refuses_bad_input():
    pumps = fl.LifeData([2, 5], count=2, entry=[0, 2], censored=[1, 0], subject=["a", "a"])
    reports = fl.simulation.misreport(pumps, 0.5, seed=0)
    assert len(set(reports.subject)) == 2 and reports.times[reports.censored].equals(2).all()
    for data, error, message in (fl.interval(1, 2), 0.2, "only an exact"), ([1, 2], [0.1] * 3, "2 rows"):
        with pytest.raises(fl.DataError, match=message):
            fl.simulation.misreport(data, error)


def test_the_fit_is_unbiased_where_triangles_are_not():
    table = guesses(4000, 0.5)
    right = Lifetime(fl.read(table, error="50%")).mle().summary(level=0.99)
    assert (right["lower"] < [100, 3]).all() and (right["upper"] > [100, 3]).all()
    with pytest.warns(fl.FitWarning, match="error='50%'"):
        assert Lifetime(fl.read(table, spread="50%")).mle().summary().loc["scale", "upper"] < 95


def test_parsed_times_warn_too():
    times = fl.parse(guesses(400, 0.5)["time"], spread="50%")
    for data in times, fl.LifeData(fl.concatenate([fl.exact(90), times[1:]]), count=2):
        with pytest.warns(fl.FitWarning, match="error='50%'"):
            Lifetime(data).mle()


def test_the_warning_measures_the_move_of_a_refit():
    table = guesses(400)
    with pytest.warns(fl.FitWarning) as said:
        wrong = Lifetime(fl.read(table, spread="30%")).mle()
    right = Lifetime(fl.read(table, error="30%")).mle()
    move = np.linalg.solve(wrong.model._peak.mode.basis, right.model._peak.mode.x - wrong.model._peak.mode.x)
    assert_allclose(shift_in(str(each.message) for each in said), np.linalg.norm(move), rtol=0.15)  # one step


def test_no_warning_if_it_does_not_matter():
    table = guesses(400)
    for data in fl.read(table[:15], spread="10%"), fl.read(table, spread=20), fl.read(table, spread="100%"):
        assert not Lifetime(data)._caveats()
    assert not Lifetime(fl.read(table, spread="30%"), fixed={"scale": 100, "shape": 3})._caveats()
    assert not Lifetime(changed(fl.read(table, spread="30%"), censored=True))._caveats()


@pytest.mark.parametrize(
    "make",
    [
        lambda data: Lifetime(data, "lognormal", formula="load"),
        lambda data: Lifetime(data, group="lot"),
        lambda data: TypeIICensored(data, n=400, family="weibull"),
        pytest.param(lambda data: ProportionalHazards(data, "load"), marks=pytest.mark.slow),
        pytest.param(
            lambda data: CompetingRisks(changed(data, cause=data.covariates["lot"] % 2 + 1), "weibull"),
            marks=pytest.mark.slow,
        ),
        pytest.param(Frailty, marks=pytest.mark.slow),
    ],
)
def test_every_kind_of_model_warns(make):
    data = fl.read(guesses(400, load=np.arange(400) % 3 / 2, lot=np.arange(400) % 8), spread="30%")
    assert 1 < shift_in(make(data)._caveats()) < 3


def test_a_bootstrap_and_a_sensitivity_table_warn_once():
    table = guesses(300)
    model = Lifetime(fl.read(table, spread="30%"))
    for work in lambda: model.bootstrap(50, seed=0, workers=1), lambda: fl.sensitivity(model, method="mle"):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = work()
        assert sum("error=" in str(each.message) for each in said) == 1
    right = Lifetime(fl.read(table, error="30%")).mle()
    assert_allclose(found.loc[("scale", "reported"), "estimate"], right.params["scale"])


def test_sensitivity_of_triangles_and_of_reported_times():
    g, errors = LAW.rvs(30, random_state=0), np.tile([0.2, 0.6], 15)

    def scales(times):
        return fl.sensitivity(Lifetime(times), method="mle").loc["scale", "estimate"]

    def scale(error):
        return Lifetime(fl.reported(g, error)).mle().params["scale"]

    assert_allclose(scales(fl.lr(g, errors * g, errors * g))["reported"], scale(errors))
    assert "reported" not in scales(fl.floored(np.floor(g)))
    found = scales(fl.reported(g, errors))
    assert "reported" not in found
    assert_allclose(found["spread × 0.5"], scale(errors / 2))
    assert_allclose(found["spread × 2"], scale(np.minimum(2 * errors, 0.95)))


def test_terms_against_scipy_and_through_a_file(tmp_path):
    texts = ["about 80", "about 120", "~100+", "roughly less than 60", "about 70 to 90", "nearly 110", "195"]
    data = fl.LifeData(fl.parse(texts, error="40%"), censored=[0, 1, 1, 0, 0, 0, 0])
    model = Lifetime(data)
    assert_allclose(model.loglik(scale=100, shape=3), logliks(LAW, data), rtol=1e-8)
    model.mle().save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").model.data.times.equals(data.times).all()
