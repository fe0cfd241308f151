"""What the command assumes unasked, it does not assume in silence."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import fuzzylife as fl
from fuzzylife.cli import app
from fuzzylife.inference.classical.bounds import ConfidenceLimits
from fuzzylife.models import AcceleratedLife
from fuzzylife.models.parts import stress

SHARES = -np.log1p(-(np.arange(30) + 0.5) / 30)


@pytest.fixture
def run(tmp_path):
    def run(columns, *options, command="fit"):
        pd.DataFrame(columns).to_csv(path := tmp_path / "data.csv", index=False)
        return CliRunner().invoke(app, [command, str(path), *options])

    return run


@pytest.mark.parametrize(
    ("extra", "options"), [({"cause": [1, 2] * 15}, []), ({}, ["--changes", "1000", "--stress", "1,1.5"])]
)
def test_an_exponential_default_that_the_data_reject(run, extra, options):
    def warnings(shape, *more):
        columns = {"time": 1000 * SHARES ** (1 / shape), **extra}
        return json.loads(run(columns, "--method", "mle", "--json", *options, *more).stdout)["mle"][
            "warnings"
        ]

    (doubt,) = warnings(6)
    assert "exponential by default" in doubt
    assert warnings(1) == warnings(6, "--family", "exponential") == []


def test_a_fixed_mean_leaves_the_other_cause_to_be_tested(run):
    shown = run({"time": SHARES**0.2, "cause": [1, 2] * 15}, "--method", "mle", "--fixed", "mean[1]=2")
    assert (shown.exit_code, re.findall(r"cause (.) has", shown.stderr)) == (0, ["2"])


@pytest.mark.parametrize(
    "header", ["Temperature (K)", "temp_k_avg", "TempK", "T [K]", "Kelvin", "deg K", "DegreesK"]
)
def test_a_unit_that_the_header_contradicts(run, header):
    columns = {"time": [310, 411, 108, 166], header: [378, 378, 398, 398]}
    options = ["--stress", header, "--law", "arrhenius", "--method", "mle", "--temperature-unit"]
    refused = run(columns, *options, "C")
    assert (refused.exit_code, run(columns, *options, "K").exit_code) == (2, 0)
    assert "its unit is K, but --temperature-unit is C" in refused.stderr


def test_a_letter_may_be_a_label_and_an_old_fit_still_opens(tmp_path, monkeypatch):
    def model(header):
        data = fl.LifeData([310, 411, 108, 166], covariates={header: [378, 378, 398, 398]})
        return AcceleratedLife(data, header, "arrhenius", temperature_unit="C")

    expected = model("Oven F").mle().params
    with monkeypatch.context() as patch:
        patch.setattr(stress, "_degrees_in", lambda header: None)
        model("Temperature (K)").mle().save(tmp_path / "fit.nc")
    with pytest.warns(fl.FitWarning, match="column's name contradicts"):
        assert fl.load(tmp_path / "fit.nc").params == expected


def test_gompertz_points_to_a_cured_share(run):
    assert "--cure" in run({"time": SHARES**2}, "--family", "gompertz", "--method", "mle").stderr


def test_a_lost_profile_does_not_hide_the_fit(run, monkeypatch):
    def lost(*_):
        raise fl.NoEstimateError("the profile likelihood could not be followed: use another interval")

    monkeypatch.setattr(ConfidenceLimits, "_by_ratio", lost)
    shown = run({"time": SHARES}, "--method", "mle", "--interval", "profile")
    assert "log-Wald" in shown.stdout
    assert "could not be followed" in shown.stderr


def test_a_report_has_one_kind_of_b_life_and_owns_up_to_its_prior(run, tmp_path):
    def page(columns):
        run(columns, "--method", "bayes", "--seed", "1", "-o", str(tmp_path / "page.html"), command="report")
        return (tmp_path / "page.html").read_text()

    text = page({"time": [500, 700, 800, 900, 950, 1000], "count": [1] * 5 + [95], "censored": [0] * 5 + [1]})
    assert ["median" in row for row in re.findall(r'"row">B\d+ life<.*?</tr>', text, re.DOTALL)] == [True] * 4
    text = page({"time": [990, 995, 1000, 1003]})
    assert "Take care: the default prior of shape" in text
    assert "enough draws to trust" not in text
