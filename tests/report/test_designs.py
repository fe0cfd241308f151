"""Designs compared: by --by, by --outlives, and from Python; and several conditions at once."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from commands import run
from pages import answer, doubts, written
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

HAZARDS = -np.log1p(-(np.arange(40) + 0.5) / 40)  # of an ideal sample


def as_csv(stop=math.inf, **designs):
    rows = [(min(t, stop), int(t < stop), name) for name, times in designs.items() for t in times]
    return pd.DataFrame(rows, columns=["time", "event", "design"]).to_csv(index=False)


def by_design(text, *options, method="mle"):
    result = run("fit", "-", "--by", "design", "--method", method, "--json", *options, stdin=text)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_exponential_designs_have_their_closed_forms():
    found = by_design(as_csv(a=HAZARDS, b=2 * HAZARDS, c=3 * HAZARDS), "--family", "exponential")
    comparison, margin = found["comparison"], math.exp(stats.norm.ppf(0.975) * math.sqrt(2 / 40))
    assert (list(found["levels"]), comparison["reference"]) == (["a", "b", "c"], "a")
    assert found["levels"]["b"]["mle"]["params"]["mean"] == pytest.approx(2 * HAZARDS.mean())
    assert found["levels"]["b"]["mle"]["notes"] == []
    expected = {"estimate": 3, "lower": 3 / margin, "upper": 3 * margin}
    assert comparison["ratios"]["mle"]["c"]["B10 life"] == pytest.approx(expected, rel=1e-4)
    statistic = 80 * (3 * math.log(2) - math.log(6))
    assert comparison["test"] == pytest.approx(
        {"statistic": statistic, "df": 2, "p": math.exp(-statistic / 2)}
    )
    assert comparison["shape_test"] is None


def test_one_ratio_is_not_given_where_the_shapes_differ():
    a, b = 1500 * HAZARDS, 1100 * HAZARDS**0.25
    comparison = by_design(as_csv(3000, a=a, b=b))["comparison"]
    assert re.match(
        r"No one ratio.* is 3\.\d times.* but its B90 life is 0\.\d+ times", comparison["sentence"]
    )
    times = np.append(a, b)
    data = fl.LifeData(times.clip(max=3000), censored=times > 3000, covariates={"d": ["a"] * 40 + ["b"] * 40})
    apart = Lifetime(data, formula={"scale": "d", "shape": "d"}).mle()
    for key, formula in ("test", None), ("shape_test", "d"):
        expected = fl.likelihood_ratio_test(Lifetime(data, formula=formula).mle(), apart)
        assert comparison[key] == pytest.approx(expected.to_dict(), rel=1e-5)


def test_a_design_with_no_failure_has_a_bound_and_no_ratio():
    text = as_csv(1, a=[5] * 20, b=HAZARDS)
    found = by_design(text, "--family", "exponential")
    bound = 20 * -math.log(0.9) / -math.log(0.05)
    assert "no unit has failed" in found["levels"]["a"]["mle"]["error"]
    assert (found["comparison"]["reference"], found["comparison"]["ratios"]) == ("b", {})
    assert (
        f"B10 life is at least {math.floor(100 * bound) / 100:.2f} with 95%"
        in found["comparison"]["sentence"]
    )
    failures, exposure = (HAZARDS < 1).sum(), HAZARDS.clip(max=1).sum()
    assert found["comparison"]["test"]["statistic"] == pytest.approx(
        2 * failures * math.log(1 + 20 / exposure)
    )


def test_few_failures_get_an_adjusted_ratio():
    found = by_design(as_csv(a=HAZARDS[4::8], b=2 * HAZARDS[4::8]), "--family", "exponential")
    row = found["comparison"]["ratios"]["mle"]["b"]["B10 life"]
    exact = 2 * stats.f(10, 10).ppf([0.025, 0.975])
    assert [row["adjusted_lower"], row["adjusted_upper"]] == pytest.approx(exact, rel=0.01)
    assert "is 2.0 times (0.54 to 7.4)" in found["comparison"]["sentence"]


def test_like_designs_have_a_ratio_of_one_from_python(tmp_path):
    old, new = (Lifetime(k * HAZARDS[4::8], "exponential").integrate() for k in (1, 1.0001))
    text = answer(written(tmp_path, old, new, names=["<old>", "new"]))
    assert float(re.search(r"for new is ([\d.]+) times .* that for <old>", text)[1]) == pytest.approx(
        1, abs=0.04
    )
    assert "cannot tell the designs apart" in text
    assert "<old>" not in (tmp_path / "page.html").read_text("utf-8")


def test_designs_are_compared_like_for_like(tmp_path):
    causes = fl.models.CompetingRisks(fl.LifeData(HAZARDS, cause=[1, 2] * 20)).mle()
    plain = Lifetime(2 * HAZARDS, "exponential").mle()
    assert "for design 2 is 2.0 times (1.3 to 3.1)" in answer(written(tmp_path, causes, plain))
    fits = [fl.models.AcceleratedLife(k * HAZARDS, [1, 2] * 20, use=k).mle() for k in (1, 2)]
    with pytest.raises(ValueError, match="under the same conditions"):
        written(tmp_path, *fits)


def test_designs_of_unlike_models_have_no_test(tmp_path):
    page = written(tmp_path, Lifetime(HAZARDS).mle(), Lifetime(2 * HAZARDS, "gamma").mle())
    assert "for design 2 is 2.0 times" in answer(page)
    assert "no test of the difference, as the designs' models differ" in doubts(page)


@pytest.mark.slow
def test_the_command_s_page_is_python_s(tmp_path):
    designs = {"<i>a": HAZARDS.round(4), "b": (2 * HAZARDS).round(4)}
    options = "--by", "design", "--method", "mle", "--title", "<b>T", "-o", tmp_path / "by.html"
    assert run("report", "-", *options, stdin=as_csv(**designs)).exit_code == 0
    page, fits = (tmp_path / "by.html").read_text("utf-8"), [Lifetime(x).mle() for x in designs.values()]
    assert answer(page) == answer(written(tmp_path, *fits, names=[f"design = {x}" for x in designs]))
    assert not re.search("<[ib]>", page)
    assert page.index("<img") < page.index("<h2>")


@pytest.mark.slow
def test_a_rival_s_fit_is_shown():
    options = "fit", "ball_bearings", "--outlives", "-", "--method", "mle", "--family", "exponential"
    found = json.loads(run(*options, "--json", stdin="time\n10\n30\n").stdout)
    assert (list(found), found["mle"]["rival"]["params"]) == (["mle"], {"mean": pytest.approx(20)})
    assert "20.00 ± 14.1" in run(*options, stdin="time\n10\n30\n").stdout


@pytest.mark.parametrize("flags", [["--at", "voltage=26,30"], ["--at", "voltage=26", "--at", "voltage=30"]])
@pytest.mark.parametrize("model", [["--formula", "log(voltage)"], ["--stress", "voltage"]])
def test_several_levels_and_b_lives(model, flags):
    found = json.loads(
        run("fit", "ifluid", *model, *flags, "--b-life", "1,50", "--method", "mle", "--json").stdout
    )
    fit = Lifetime(fl.datasets.load("ifluid"), formula="log(voltage)").mle()
    for volts, percent in (26, 1), (30, 50):
        expected = fit.quantile(percent / 100, covariates={"voltage": volts}).iloc[0].to_dict()
        row = found["mle"]["predictions"][f"B{percent} life at voltage = {volts}"]
        assert row == pytest.approx(expected, rel=1e-4)


def test_a_level_may_hold_a_comma():
    text = as_csv(**{"a,b": HAZARDS, "c": 2 * HAZARDS})
    found = run(
        "fit", "-", "--formula", "design", "--at", "design=a,b", "--method", "mle", "--json", stdin=text
    )
    assert list(json.loads(found.stdout)["mle"]["predictions"]) == ["B10 life", "mean life"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("imotor --by lot", "the data's other columns are 'temp_c'"),
        ("imotor --by temp_c --formula temp_c", "cannot use it too"),
        ("imotor --by temp_c --outlives genfan", "give one of them"),
        ("imotor --by temp_c -o fit.nc", "saves one fit"),
        ("imotor --by temp_c --forecast 1 --in-service imotor", "does not divide"),
        ("- --by one", "two or more levels"),
        ("- --by many", "up to 8 levels"),
        ("- --by gap", "the value is missing"),
        ("genfan --b-life 100", "above 0 and below 100"),
        ("imotor --stress temp_c --at volts=1", "the stresses are temp_c"),
        ("imotor --formula temp_c --at temp_c=1,2 --forecast 1 --sales 1=5", "one value for each"),
    ],
)
def test_bad_options(options, message):
    text = pd.DataFrame({"time": HAZARDS, "one": "a", "many": HAZARDS + 1, "gap": ["a", "b", None, "b"] * 10})
    result = run("fit", *options.split(), stdin=text.to_csv(index=False))
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
