"""`from_draws` refuses draws whose parameters have the model's names, and another meaning."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, Lifetime, StepStress

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")

LOT, LOAD = np.repeat(["a", "b", "c"], 8), np.repeat([1.0, 2, 4], 8)
DATA = fl.LifeData(np.tile(np.arange(1.0, 9), 3) * 9 / LOAD, covariates={"lot": LOT, "load": LOAD})


def draws(model):
    return model.sample(20, tune=20, seed=1).idata["posterior"]


def regression(formula):
    return lambda data: Lifetime(data, formula=formula)


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (regression("lot"), "reference level of lot is 'a' for them, and 'b'"),
        (regression({"shape": "C(lot)"}), r"reference level of C\(lot\) for shape"),
        (regression("C(lot, contr.poly)"), "the levels of"),
        (regression("center(load)"), r"center\(load\) is 2.333333 for them, and 3"),
        (regression("scale(load)"), r"of scale\(load\)"),
        (regression("poly(load, 1)"), "of poly"),
        (lambda data: AcceleratedLife(data, "load"), "reference stress"),
    ],
)
def test_other_data_give_other_levels_and_centres(make, what):
    own = draws(make(DATA))
    with pytest.raises(ValueError, match=what):
        make(DATA[LOT != "a"]).from_draws(own)
    assert make(DATA[::-1]).from_draws(own).params == make(DATA).from_draws(own).params


@pytest.mark.parametrize(
    ("theirs", "ours", "what"),
    [
        (lambda: Lifetime(DATA, "weibull3"), lambda: Lifetime(DATA), "family is weibull3"),
        (lambda: Lifetime(DATA, cure=True), lambda: Lifetime(DATA), "cured share"),
        (lambda: Lifetime(DATA), lambda: Lifetime(DATA, "loglogistic"), "family is weibull"),
        (lambda: Lifetime(DATA, formula="load"), lambda: Lifetime(DATA, formula="1"), "terms"),
        (
            lambda: Lifetime(fl.LifeData([1, 2], unit="days")),
            lambda: Lifetime(fl.LifeData([24, 48], unit="hours")),
            "unit",
        ),
    ],
)
def test_other_models(theirs, ours, what):
    with pytest.raises(ValueError, match=what):
        ours().from_draws(draws(theirs()))


@pytest.mark.parametrize(
    ("formula", "left_out"), [("lot", "c"), ("0 + lot", "a"), ("C(lot, contr.treatment('b'))", "a")]
)
def test_a_level_may_be_left_out_if_nothing_is_measured_from_it(formula, left_out):
    own = draws(model := Lifetime(DATA, formula=formula))
    fits = (each.from_draws(own) for each in (model, Lifetime(DATA[left_out != LOT], formula=formula)))
    assert_allclose(*(fit.survival(10, covariates={"lot": "b"}) for fit in fits))


def test_plain_arrays_are_judged_by_their_names():
    own = {name: array.to_numpy() for name, array in draws(Lifetime(DATA, formula="lot")).items()}
    with pytest.raises(ValueError, match=r"they have lot\[T.b\]"):
        Lifetime(DATA[LOT != "a"], formula="lot").from_draws(own)


@pytest.mark.parametrize(
    "make",
    [
        lambda reference: AcceleratedLife(DATA, "load", reference=reference),
        lambda reference: StepStress(DATA.times, [10], stress=[1, 3], reference=reference),
    ],
)
def test_draws_from_a_built_model_are_judged_by_its_design(make):
    model = make(1)
    built, trace = model.build(), {"posterior": {name: np.full((1, 4), 2.0) for name in model.priors}}
    trace["constant_data"] = xr.Dataset({"times": (("field", "row"), built["times"].get_value())})
    assert model.from_draws(trace).params["A"] == 2
    with pytest.raises(ValueError, match="column for A"):
        make(2).from_draws(trace)
