"""The command's answers are the library's."""

import json

import pytest
from commands import run

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

FEW = "time,event,count\n410,1,1\n700,1,1\n930,1,1\n1000,0,47\n"
NONE = "time,event,count\n800,0,4\n1200,0,3\n1500,0,5\n"


@pytest.fixture
def few(tmp_path):
    (tmp_path / "few.csv").write_text(FEW)
    return tmp_path / "few.csv"


def answers(*args):
    result = run("fit", *args, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def assert_row(found, table):
    expected = [None if x == float("inf") else x for x in table.iloc[0]]
    assert [found[key] for key in ("estimate", "lower", "upper")] == pytest.approx(expected)


@pytest.mark.slow
def test_each_question(few):
    flags = [
        "--given",
        "300-500",
        "--time",
        900,
        "--forecast",
        200,
        "--prediction-interval",
        "--side",
        "lower",
    ]
    found = answers(few, *flags, "--outlives", "genfan", "--method", "mle", "--interval", "profile")["mle"]
    fit, other = Lifetime(fl.read(few)).mle(), Lifetime(fl.datasets.load("genfan")).mle()
    asked, age = {"side": "lower", "interval": "profile"}, fl.interval(300, 500)
    expected = {
        "B10 life, given [300, 500]": fit.quantile(0.1, given=age, **asked),
        "reliability at 900, given [300, 500]": fit.survival(900, given=age, **asked),
        "failures within 200": fit.forecast(200, **asked),
        "life of one unit, given [300, 500]": fit.prediction_interval(given=age, **asked),
        "outlives the other": fl.outlives(fit, other, **asked),
    }
    for label, table in expected.items():
        assert_row(found["predictions"][label], table)
    assert (found["side"], found["interval"]) == ("lower", "profile")


def test_a_warranty_and_sales(few):
    flags = [
        "--method",
        "mle",
        "--forecast",
        900,
        "--warranty",
        1500,
        "--sales",
        "100=50,400=60",
        "--sales",
        "950=7",
    ]
    asked = {"warranty": 1500, "sales": {100: 50, 400: 60, 950: 7}}
    found, fit = answers(few, *flags)["mle"], Lifetime(fl.read(few)).mle()
    assert_row(found["predictions"]["failures within 900"], fit.forecast(900, **asked))
    sales = [{"time": time, "units": units} for time, units in asked["sales"].items()]
    counted = {"in_service": 47, "under_warranty": 47, "warranty": 1500, "sales": sales, "conditions": ""}
    assert found["forecast"] == counted
    assert "failures up to age 1500, among 47 in service and 110 to be sold" in run("fit", few, *flags).stdout
    alone = answers(few, *flags, "--in-service", "none")["mle"]
    assert_row(alone["predictions"]["failures within 900"], fit.forecast(900, [], **asked))


@pytest.mark.slow
def test_the_report_says_what_a_forecast_counts(tmp_path):
    flags = "--formula temp_c --at temp_c=160 --method mle --forecast 900 --warranty 6000 --sales 100=50"
    assert run("report", "imotor", *flags.split(), "-o", tmp_path / "page.html").exit_code == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    counted = "to come up to age 6,000, among 13 of the 23 in service and 50 to be sold, at each unit"
    assert [page.count(f"{start} {counted}") > 0 for start in ("<caption>Failures", "The failures")] == [
        True
    ] * 2
    assert "own conditions; sales at temp_c = 160" in page
    assert "--sales 100=50" in page


def test_a_forecast_for_other_units_by_cause(few):
    found = answers(
        "appliances",
        "--method",
        "bayes",
        "--forecast",
        10,
        "--in-service",
        few,
        "--point",
        "median",
        "--seed",
        1,
    )
    post = CompetingRisks(fl.datasets.load("appliances")).sample(seed=1)
    expected = post.forecast(10, fl.read(few), cause=2, point="median")
    assert_row(found["bayes"]["predictions"]["failures of 2 within 10"], expected)
    assert found["bayes"]["params"] == post.summary(point="median")["estimate"].to_dict()


@pytest.mark.parametrize("method", ["mle", "bootstrap"])
def test_with_few_failures_the_better_interval_is_shown(few, method):
    options, fit = ["--method", method, "--replicates", 50, "--seed", 1], Lifetime(fl.read(few)).mle()
    found, ends = answers(few, *options)[method], fit.quantile(0.1, interval="adjusted").iloc[0]
    assert found["adjusted"]["shape"] == pytest.approx(fit.summary(interval="adjusted").iloc[1, 2:].tolist())
    assert found["predictions"]["B10 life"]["adjusted_lower"] == pytest.approx(ends["lower"])
    assert "With 3 failures" in found["too_narrow"]
    text = run("fit", few, *options).stdout
    assert f"{ends['lower']:.1f} to {ends['upper']:.0f} (adjusted)" in text
    assert "intervals are too narrow" in text


def test_and_only_then(few):
    for args in ["batteries"], [few, "--interval", "adjusted"]:
        assert not {"adjusted", "too_narrow"} & answers(*args, "--method", "mle")["mle"].keys()
    rare = "time,cause,count\n1,a,20\n2,a,20\n3,b,2\n"
    assert "With 2 failures of cause b" in run("fit", "-", "--method", "mle", stdin=rare).stdout


def test_with_no_failure(tmp_path):
    assert "--method weibayes" in run("fit", "-", "--method", "mle", stdin=NONE).stderr
    options = ["--method", "weibayes", "--fixed", "shape=2", "--side", "lower", "--level", 0.9]
    text = run("fit", "-", *options, "-o", tmp_path / "fit.nc", stdin=NONE).stdout
    assert "no estimate" in text
    assert "at least 2806" in text
    assert fl.load(tmp_path / "fit.nc").method == "weibayes"
    assert run("report", "-", *options, "-o", tmp_path / "page.html", stdin=NONE).exit_code == 0
    assert "at least 2,806" in (tmp_path / "page.html").read_text("utf-8")


def test_the_report(few):
    page = few.with_name("page.html")
    options = ["--method", "mle", "--forecast", 200, "--in-service", few, "--outlives", few, "-o", page]
    assert run("report", few, *options).exit_code == 0
    for text in (
        "Few failures.",
        "(adjusted)",
        "failures within 200",
        "The failures to come",
        "--in-service few.csv",
    ):
        assert text in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["batteries", "--forecast", 1], "give the ages of those in service with --in-service"),
        (["genfan", "--forecast", -1], "cannot be negative"),
        (["genfan", "--in-service", "genfan"], "goes with --forecast"),
        (["genfan", "--warranty", 0], "--warranty goes with --forecast"),
        (["genfan", "--sales", "1=5"], "--sales goes with --forecast"),
        (["genfan", "--forecast", 1, "--warranty", 0], "one number above 0"),
        (["genfan", "--forecast", 1, "--sales", "1=1,000"], "TIME=UNITS, such as 1=500,2=650, not '000'"),
        (["genfan", "--forecast", 1, "--sales", "1=5,1.0=6"], "the time 1 twice"),
        (["genfan", "--forecast", 1, "--sales", "1=0.5"], "a whole number of units"),
        (["genfan", "--forecast", 1, "--in-service", "none"], "yet to be sold with --sales"),
        (["imotor", "--formula", "temp_c", "--forecast", 1, "--sales", "1=5"], "give --at"),
        (["genfan", "--given", "old"], "--given"),
        (["genfan", "--side", "left"], "choose from lower, upper"),
        (["genfan", "--point", "median", "--method", "mle"], "--point goes with --method bayes"),
        (["genfan", "--interval", "profile", "--method", "bayes"], "--interval goes with --method mle"),
        (["genfan", "--method", "weibayes"], "give it with --fixed"),
        (["imotor", "--formula", "temp_c", "--given", 5], "give --at"),
    ],
)
def test_bad_questions(args, message):
    result = run("fit", *args)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
