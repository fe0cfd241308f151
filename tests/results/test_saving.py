import json
import os

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from places import SAVED

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress, TypeIICensored
from fuzzylife.results import archive

load = fl.datasets.load


def awkward():
    times = fl.concatenate(
        [
            fl.lr([4, 6], 1, 2, ("gaussian", "quadratic")),
            fl.from_cuts([0, 0.4, 1], [1, 2, 3], [9, 5, 4]),
            fl.exact([2, 7, 8]),
            fl.interval([1, 9], [3, np.inf]),
        ]
    )
    covariates = {
        "x/y": np.arange(8.0) % 3,
        "grade": pd.Categorical(["low", "high"] * 4, ["low", "high"], ordered=True),
        "lot": ["é", None, "b", "b", 3, 3, "b", "b"],
        "seen": pd.array([1, None, 3, 4, 5, 6, 7, 8], "Int64"),
        "day": pd.date_range("2020-01-01", periods=8),
    }
    cause = ["a", 2, {"a", 2}, "?", "a", 2, 2, None]
    return fl.LifeData(times, np.arange(8) + 3, cause=cause, entry=[0, 1] * 4, covariates=covariates)


# Each fit, and the conditions that its predictions take.
FITS = {
    "nuts": (lambda: Lifetime(load("batteries")).sample(100, chains=2, seed=1), {}),
    "gibbs": (
        lambda: CompetingRisks(load("appliances"), priors={"mean": "Gamma(120, 2)"}).sample(
            30, sampler="gibbs", seed=2**70
        ),
        {"cause": 2},
    ),
    "quadrature": (lambda: Lifetime(load("cracks"), fixed={"shape": 1.5}).integrate(), {}),
    "regression": (
        lambda: Lifetime(awkward(), formula="center(`x/y`) + grade").map(),
        {"covariates": {"x/y": 1, "grade": "high"}},
    ),
    "causes": (lambda: CompetingRisks(awkward(), {"a": "exponential", 2: "weibull"}).mle(), {"cause": "a"}),
    "threshold": (lambda: Lifetime([0.1, 0.3, 1, 2, 6, 20], "haupt_schabe").mle(), {}),
    "bootstrap": (
        lambda: AcceleratedLife(load("imotor"), "temp_c", "eyring", temperature_unit="C", use=130).bootstrap(
            60, seed=1
        ),
        {},
    ),
    "separate": (
        lambda: AcceleratedLife(load("ifluid").times, load("ifluid").covariates["voltage"], None).mle(),
        {"stress": 30},
    ),
    "steps": (lambda: StepStress([4, 9, 11, 12, 14], 10, stress=[1, 2], reference=1).mle(), {"stress": 0.5}),
    "free-steps": (lambda: StepStress([4, 9, 11, 12, 14], 10).mle(), {}),
    "moments": (lambda: TypeIICensored(load("batteries")[:16], 23).moments(), {}),
    "lindley": (lambda: TypeIICensored(load("batteries")[:16], 23).lindley(1, 2), {}),
}
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name in ("causes", "threshold"))) for name in FITS]


def figures(fit, at):
    return [
        fit.summary(),
        fit.survival([3, 20], **at),
        fit.hazard(5, **at),
        fit.quantile(0.1, **at),
        fit.mean_life(**at),
    ]


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_fit_is_the_original(name, tmp_path):
    make, at = FITS[name]
    fit, path = make(), tmp_path / "fit.nc"
    fit.save(path)
    loaded = fl.load(path)
    assert (type(loaded), repr(loaded), repr(loaded.model)) == (type(fit), repr(fit), repr(fit.model))
    assert (loaded.model.priors, getattr(loaded, "seed", 0)) == (fit.model.priors, getattr(fit, "seed", 0))
    assert all(
        first.equals(second) for first, second in zip(figures(loaded, at), figures(fit, at), strict=True)
    )
    pd.testing.assert_frame_equal(loaded.model.data.covariates, fit.model.data.covariates)
    assert_allclose(az.from_netcdf(path).constant_data["estimate"], list(fit.params.values()))
    loaded.save(path)  # the file is not held open
    assert repr(fl.load(path)) == repr(fit)


@pytest.mark.parametrize("name", NAMES)
def test_a_version_1_file_opens_and_predicts_as_it_did(name):
    expected = json.loads((SAVED / "version-1.json").read_text())[name]
    fit = fl.load(SAVED / f"version-1-{name}.nc")
    for table, numbers in zip(figures(fit, FITS[name][1]), expected, strict=True):
        assert_allclose(table[["estimate", "lower", "upper"]], numbers, rtol=1e-8)


OTHER_MODELS = json.loads((SAVED / "version-1-models.json").read_text())


@pytest.mark.parametrize("name", OTHER_MODELS)
def test_each_other_kind_of_model_opens_with_the_priors_and_answers_that_it_had(name):
    expected, fit = OTHER_MODELS[name], fl.load(SAVED / f"version-1-{name}.nc")
    assert {key: repr(prior) for key, prior in fit.model.priors.items()} == expected["priors"]
    point = "median" if fit.method == "bayes" else None
    tables = fit.summary(point=point), fit.quantile(0.1, point=point, **expected["at"])
    for table, numbers in zip(tables, expected["tables"], strict=True):
        assert_allclose(table[["estimate", "lower", "upper"]], numbers, rtol=1e-7)


def test_a_declared_model_s_file_opens_with_the_answers_that_it_had():
    from helpers.own_models import Frailty

    fit = fl.load(SAVED / "version-1-declared.nc", models=[Frailty])
    found = fit.quantile(0.1, point="median", covariates={"lot": 1, "load": 2})
    assert_allclose(found, [[40.09070074831406, 19.3869751496257, 68.93284234931266]], rtol=1e-7)


def test_arviz_works_on_a_saved_posterior():
    fit, idata = fl.load(SAVED / "version-1-nuts.nc"), az.from_netcdf(SAVED / "version-1-nuts.nc")
    assert float(idata.posterior["shape"].mean()) == pytest.approx(fit.params["shape"])
    assert_allclose(idata.log_likelihood["lifetime"], fit.idata.log_likelihood["lifetime"])
    assert int(idata.sample_stats["diverging"].sum()) == fit.divergences


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path, fit = tmp_path / "fit.nc", Lifetime([1, 2, 4]).mle()
    fit.save(path)
    before = path.read_bytes()

    def cut_short(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", cut_short)
    with pytest.raises(KeyboardInterrupt):
        fit.save(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def edit(path, change):
    with h5py.File(path, "r+") as file:
        change(file["constant_data"])


def with_formula(path):
    recipe, arrays, _ = archive.read(path)
    recipe["model"]["arguments"]["formula"] = "print('ran')"
    archive.write(
        path, recipe, {name: ([f"{name}{k}" for k in range(x.ndim)], x) for name, x in arrays.items()}, {}
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "is damaged"),
        (lambda path: path.write_text("time\n1\n"), "not a saved fit"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf"), "not saved by fuzzylife"),
        (lambda path: edit(path, lambda group: group["mode"].write_direct(np.zeros(2))), "checksum"),
        (
            lambda path: edit(path, lambda group: group.attrs.modify("fuzzylife_format", 3)),
            "format 3.*upgrade",
        ),
        (with_formula, "not allowed in a formula"),
    ],
)
def test_a_bad_file_gets_a_clear_error(spoil, message, tmp_path, capsys):
    Lifetime([1, 2, 4]).mle().save(tmp_path / "fit.nc")
    spoil(tmp_path / "fit.nc")
    with pytest.raises(fl.DataError, match=message):
        fl.load(tmp_path / "fit.nc")
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "fault", "key", "value"),
    [
        ("intercept", "took the place of the intercept", "g[T.b]", -5.3802775),
        ("durations", r"for numbers.*\(x in", "shape", 2.2489178),
        ("overflow", "likelihood has since been corrected", "shape", 2.7207701),
        ("steps", "likelihood has since been corrected", "mean[1]", 44.169104),
    ],
)
def test_a_fit_that_rests_on_a_corrected_fault_opens_and_says_so(name, fault, key, value):
    with pytest.warns(fl.FitWarning, match=f"{fault}.*fit it again"):
        fit = fl.load(SAVED / f"version-1-fault-{name}.nc")
    assert fit.params[key] == pytest.approx(value)
    if name in ("intercept", "durations"):
        assert fit.model.loglik(**fit.params).sum() == pytest.approx(fit.loglik)


def test_a_saved_proof_that_was_mistaken_is_computed_again():
    power = fl.load(SAVED / "version-1-fault-proof.nc").params["A"]
    assert_allclose(power.cut(0), [3.129283, 3.620269], rtol=1e-6)
