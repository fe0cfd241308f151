"""Proportional hazards and ratios, from the command."""

import json

import pytest
from commands import run

import fuzzylife as fl
from fuzzylife.models import ProportionalHazards

FLUID = "ifluid", "--formula", "voltage"


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        (["spline", "--knots", "1"], ("spline", 1)),
        (["piecewise", "--knots", "5.0"], ("piecewise", [5])),
        (["piecewise", "--knots", "5,50"], ("piecewise", [5, 50])),
        (["weibull"], ("weibull",)),
    ],
)
def test_the_fit_is_the_library_s(flags, arguments):
    found = json.loads(run("fit", *FLUID, "--baseline", *flags, "--method", "mle", "--json").stdout)["mle"]
    fit = ProportionalHazards(fl.datasets.load("ifluid"), "voltage", *arguments).mle()
    assert (found["family"], found["loglik"]) == (arguments[0], fit.loglik)
    assert fit.ratios().loc["voltage"].to_dict().items() <= found["ratios"]["voltage"].items()


def test_the_table_has_ratios_where_they_have_a_meaning():
    assert "voltage: ratio of lives   0.5" in run("fit", *FLUID, "--method", "mle").stdout
    normal = run("fit", *FLUID, "--method", "mle", "--family", "normal")
    assert (normal.exit_code, "ratio" in normal.stdout) == (0, False)


def test_baselines_are_ranked():
    found = json.loads(
        run("rank", *FLUID, "--baseline", "spline,weibull", "--knots", 0, "--no-loo", "--json").stdout
    )
    assert found["spline"]["aic"] == pytest.approx(found["weibull"]["aic"])


@pytest.mark.slow
def test_the_report(tmp_path):
    flags = "--baseline", "spline", "--knots", 1, "--at", "voltage=30", "--method", "bayes,mle", "--seed", 1
    assert run("report", *FLUID, *flags, "-o", tmp_path / "page.html").exit_code == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "voltage: ratio of hazards" in page
    assert "--baseline spline --knots 1" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*FLUID, "--knots", 2], "it goes with --baseline"),
        ([*FLUID, "--baseline", "spline", "--family", "gamma"], "takes the place of --family"),
        ([*FLUID, "--baseline", "gamma", "--knots", 3], "--knots is for a spline"),
        ([*FLUID, "--baseline", "spline", "--knots", "few"], "--knots takes numbers"),
        ([*FLUID, "--baseline", "spline", "--knots", 45], "--knots 45 needs failures at 47"),
        (["ifluid", "--baseline", "spline", "--formula", "shape=voltage"], "for the hazard alone"),
        (["ifluid", "--baseline", "spline", "--group", "voltage"], "add it to --formula"),
        (["appliances", "--baseline", "spline"], "give --pool-causes"),
    ],
)
def test_bad_options(flags, message):
    result = run("fit", *flags)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("flags", [[], ["--baseline", "spline", "--knots", 1]])
def test_groups_in_a_formula_need_sampling(flags):
    result = run("fit", "ifluid", "--formula", "(1 | voltage)", *flags, "--new-group", "--method", "mle")
    assert (result.exit_code, "cannot pool groups: use --method bayes" in result.stderr) == (2, True)
