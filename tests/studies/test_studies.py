import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

TRUTH = {"mean": 2}


def simulate(rng):
    return fl.simulation.lifetimes(8, "exponential", mean=2, seed=rng)


def mle(data, rng):
    return Lifetime(data, "exponential").mle()


def test_each_figure_and_its_error_against_theory():
    def interval(x, rng):
        return {"m": (x, x - 1, x + 3)}

    n, covered = 4000, stats.norm.cdf(0.5) - stats.norm.cdf(-3.5)
    (row,) = fl.studies.run(lambda rng: rng.normal(5.5), {"x": interval}, {"m": 5}, n, seed=1).itertuples()
    for name, value, sd in (
        ("average", 5.5, 1),
        ("bias", 0.5, 1),
        ("mse", 1.25, 3**0.5),
        ("coverage", covered, 0.462),
    ):
        assert getattr(row, name) == pytest.approx(value, abs=3.5 * sd / n**0.5)
        assert getattr(row, f"{name}_se") == pytest.approx(sd / n**0.5, rel=0.08)
    assert (row.length, row.shape, row.fits, row.failed) == pytest.approx((4, 3, n, 0))


def test_what_a_method_may_return():
    methods = {
        "fit": mle,
        "table": lambda data, rng: mle(data, rng).intervals(0.9, "wald"),
        "dict": lambda data, rng: [{"R": mle(data, rng).survival(1)}, mle(data, rng).params],
    }
    table = fl.studies.run(simulate, methods, {**TRUTH, "R": np.exp(-0.5)}, 20, seed=1)
    assert table[["method", "quantity", "interval"]].to_numpy().tolist() == [
        ["fit", "mean", "95% log-Wald"],
        ["table", "mean", "90% Wald"],
        ["dict", "R", "95% log-log-Wald"],
        ["dict", "mean", "no interval"],
    ]
    assert table["length"][1] == pytest.approx(
        2 * stats.norm.ppf(0.95) * table["average"][0] / 8**0.5, rel=1e-5
    )
    assert table["coverage"][0] == table["coverage"][2]
    assert table[["length", "coverage"]].iloc[3].isna().all()


def test_failures_and_warnings_are_counted():
    def stopped(rng):
        return fl.censoring.type1(simulate(rng), 0.25)

    methods = {
        "mle": mle,
        "boot": lambda data, rng: Lifetime(data, "exponential").bootstrap(30, seed=rng),
        "never": lambda data, rng: mle(fl.LifeData(1, censored=True), rng),
    }
    table = fl.studies.run(stopped, methods, TRUTH, 150, seed=1).set_index("method")
    assert stats.binomtest(table.loc["mle", "failed"], 150, np.exp(-1)).pvalue > 0.01
    assert (table["fits"] + table["failed"] == 150).all()
    assert (table.loc["mle", "warned"], table.loc["never", "failed"]) == (0, 150)
    assert table.loc["boot", "warned"] > 50


def test_an_interrupted_study_resumes(tmp_path):
    path, calls, stop_at = tmp_path / "study.jsonl", [], 12

    def counted(data, rng):
        calls.append(1)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return mle(data, rng)

    with pytest.raises(KeyboardInterrupt):
        fl.studies.run(simulate, {"mle": counted}, TRUTH, 30, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-9])  # the last write was cut short, too
    calls, stop_at = [], None
    resumed = fl.studies.run(simulate, {"mle": counted}, TRUTH, 30, checkpoint=path)
    assert len(calls) == 20 + 3  # the rest, and three to check that the study is the same
    assert resumed.equals(fl.studies.run(simulate, {"mle": mle}, TRUTH, 30, seed=resumed.attrs["seed"]))
    assert [json.loads(line)[0] for line in path.read_text().splitlines()[1:]] == list(range(30))


VERSION_1 = """{"format":"fuzzylife study","version":1,"seed":5}
[0,{"m":[[["x","interval",1.0,0.0,2.0]],false]}]
[2,{"m":[[["x","interval",1.0,0.0,2.0]],false]}]
[1,{"m":[[["x","interval",1.0,0.0,2.0]],false]}]
[3,{"m":[[["x","interval",5.0,4.0,Infinity]],true]}]
[4,{"m":[[],false]}]
"""


def from_file(path, text, value=1, **options):
    path.write_text(text)
    return fl.studies.run(
        lambda rng: 0, {"m": lambda *_: {"x": (value, 0, 2)}}, {"x": 1}, 5, checkpoint=path, **options
    )


def test_a_version_1_checkpoint_opens(tmp_path):
    row = from_file(tmp_path / "kept", VERSION_1).iloc[0]
    assert row[["average", "coverage", "length", "failed", "warned"]].tolist() == [2, 0.75, np.inf, 1, 1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (VERSION_1, {"value": 1.5}, "holds another study"),
        (VERSION_1, {"seed": 6}, "with seed 5"),
        (VERSION_1.replace('"version":1', '"version":3'), {}, "upgrade"),
        (VERSION_1.replace("[2,{", "[2,"), {}, "line 3 .* is damaged"),
        (VERSION_1.replace("5.0", '"5"'), {}, "line 5 .* is damaged"),
        (VERSION_1.replace("[3,", "[-3,"), {}, "line 5 .* is damaged"),
        (VERSION_1.replace("true", "[]"), {}, "line 5 .* is damaged"),
        pytest.param(VERSION_1 + "[" * 10**5 + "\n", {}, "line 7 .* is damaged", id="nested"),
        (VERSION_1.replace('[4,{"m"', '[4,{"n"'), {}, "replicate 4 has other methods"),
        (VERSION_1.replace('"x","interval",5', '"y","interval",5'), {}, "replicate 3 has other methods"),
        ("time\n1\n", {}, "not a study's checkpoint"),
        ("no newline", {}, "not a study's checkpoint"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_whole(tmp_path, text, options, message):
    with pytest.raises(fl.DataError, match=message):
        from_file(tmp_path / "kept", text, **options)
    assert (tmp_path / "kept").read_text() == text


def test_a_version_1_checkpoint_goes_on_in_its_own_format(tmp_path):
    from_file(path := tmp_path / "kept", VERSION_1.rpartition("[4,")[0])
    assert path.read_text().endswith('[4,{"m":[[["x","interval",1.0,0.0,2.0]],false]}]\n')


def test_a_change_to_any_byte_of_a_checkpoint_is_found(tmp_path):
    from_file(path := tmp_path / "kept", "", seed=5)
    text = path.read_text()
    for k in range(len(text) - 1):  # without its last byte, the last line counts as cut short
        with pytest.raises(fl.DataError):
            from_file(path, text[:k] + chr(ord(text[k]) ^ 1) + text[k + 1 :])


@pytest.mark.parametrize(
    ("methods", "truth", "message"),
    [
        ({"mle": mle}, {"scale": 2}, "estimates mean, none of which is in truth"),
        ({"mle": mle}, {"mean": 2, "shape": 1}, "truth names shape"),
        ({"mle": lambda data, rng: 3.0}, TRUTH, "must return a fit"),
        ({"mle": lambda data, rng: [mle(data, rng)] * 2}, TRUTH, "twice"),
        ([mle], TRUTH, "methods must be a dict"),
    ],
)
def test_bad_designs(methods, truth, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fl.studies.run(simulate, methods, truth, 3)


@pytest.mark.slow
def test_bundel_and_tomer_at_a_small_size():
    table = fl.studies.reproduce("bundel-tomer", 25, workers=1)
    assert table.groupby("table", sort=False).size().to_dict() == {
        **dict.fromkeys(["I", "II", "III", "IV"], 300),
        **{"VI": 70, "VII": 70, "VIII": 30},
    }
    real = table["table"].isin(["VI", "VII", "VIII"])
    assert (table["computed"].isna() == real & (table["column"] == "actual")).all()
    means = table[table["measure"].isin(["average", "length"]) & (table["method"] != "boot-p")]
    errors = (means["computed"] - means["printed"]) / means["se"]
    assert errors.abs().max() < 5
    assert errors.pow(2).mean() < 2
    shorter = table[table["method"] == "MLE, sum 976"].dropna(subset="computed")
    assert_allclose(shorter["computed"], shorter["printed"], rtol=1.1e-4)


@pytest.mark.slow
def test_khoolenjani_and_shahsanaie_at_a_small_size(tmp_path):
    table = fl.studies.reproduce("1", 30, workers=1, checkpoint=tmp_path)
    newton = table[table["column"] == "newton"].set_index(["measure", "n", "r"])["computed"]
    r = newton["mse"].index.get_level_values("r").to_numpy(float)
    assert np.average(newton["average"], weights=r) == pytest.approx(1, abs=3.5 / np.sqrt(30 * r.sum()))
    assert (newton["mse"] * r).mean() == pytest.approx(1, abs=0.3)
    again = fl.studies.reproduce("1", 30, workers=1, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(table, again, check_exact=True)
