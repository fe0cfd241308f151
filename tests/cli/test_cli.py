import json
import math
import subprocess
import sys

import pytest
from commands import run

import fuzzylife as fl


def test_the_main_job():
    result = run("fit", "batteries", "--seed", 1)
    assert result.exit_code == 0
    for text in (
        "95% equal-tailed",
        "95% log-Wald",
        "95% percentile",
        "27.45 ± 4.11",
        "(HPD)",
        "(default)",
        "R-hat",
    ):
        assert text in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "read 23 units (23 fuzzy)" in result.stderr
    assert run("fit", "batteries", "--seed", 1).stdout == result.stdout


def test_json_is_the_library_s_answer(batteries):
    options = [
        "--prior",
        "shape=LogNormal(1, 0.1)",
        "--level",
        0.9,
        "--replicates",
        100,
        "--seed",
        3,
        "--json",
    ]
    fits = json.loads(run("fit", "batteries", "--method", "mle,bayes,bootstrap,map", *options).stdout)
    model = fl.models.Lifetime(batteries, priors={"shape": fl.priors.LogNormal(1, 0.1)})
    results = [model.mle(), model.sample(seed=3), model.bootstrap(100, seed=3), model.map()]
    assert list(fits) == ["mle", "bayes", "bootstrap", "map"]
    for fit, result in zip(fits.values(), results, strict=True):
        assert (fit["params"], fit["se"]) == (result.params, result.se)
        assert fit["intervals"]["shape"] == result.summary(0.9).loc["shape", ["lower", "upper"]].tolist()
    assert fl.priors.parse(fits["bayes"]["priors"]["scale"]) == model.priors["scale"]


def test_standard_input_and_a_fixed_parameter():
    result = run("fit", "-", "--method", "mle", "--fixed", "shape=1", "--json", stdin="time,lot\n2,a\n4,b\n")
    assert json.loads(result.stdout)["mle"]["params"] == pytest.approx({"scale": 3, "shape": 1})
    assert "does not use these columns: 'lot'" in result.stderr


def test_a_narrow_interval_gets_more_digits():
    result = run("fit", "-", "--method", "mle", "--family", "normal", stdin="time\n1000.01\n1000.03\n")
    assert "1000.020 ± 0.00707" in result.stdout


def test_the_posterior_stands_when_there_is_no_mle():
    text = "time,event\n100,0\n200,0\n"
    result = run("fit", "-", "--seed", 1, "--json", stdin=text)
    fits = json.loads(result.stdout)
    assert result.exit_code == 0
    assert fits["bayes"]["params"]["scale"] > 200
    assert "default prior" in fits["bayes"]["warnings"][0]
    assert "no unit has failed" in fits["mle"]["error"]
    assert "note: mle, bootstrap: no MLE exists" in result.stderr
    assert run("fit", "-", "--method", "mle", stdin=text).exit_code == 2


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["bad.csv"], "row 3, column 'peak'"),
        (["zero.csv"], "the failure in row 3 is at time 0"),
        (["late.csv"], "row 3, column 'entry'"),
        (["missing.csv"], "neither a file nor a data set"),
        (["."], "directory"),
        (["batteries", "--family", "cauchy"], "unknown family"),
        (["batteries", "--method", "mle,em"], "unknown method 'em'"),
        (["batteries", "--level", "95"], "--level must be"),
        (["batteries", "--seed", "x"], "--seed"),
        (["batteries", "--prior", "Gamma(alpha=2, beta=1)"], "must start with a name"),
        (["batteries", "--prior", "shape=print(1)"], "unknown prior"),
        (["batteries", "--prior", "k=Gamma(2, 1)"], "the parameters are scale, shape"),
        (["batteries", "--fixed", "shape=1", "--fixed", "shape=2"], "twice"),
        (["batteries", "--fixed", "shape=big"], "--fixed shape"),
        (["appliances", "--family", "1=weibull"], "the data have cause 2"),
        (["imotor", "--stress", "temp_c", "--law", "eyring"], "give --temperature-unit"),
        (["imotor", "--stress", "temp_c", "--formula", "temp_c"], "AcceleratedLife, which has no --formula"),
        (["imotor", "--use", "3"], "it goes with --stress"),
        (["imotor", "--at", "temp_c=3"], "--at goes with --formula"),
        (["imotor", "--formula", "temp_c", "--at", "temp_c=hot"], "takes numbers"),
        (["appliances", "--changes", "3"], "give --pool-causes"),
        (["appliances", "--sampler", "slice"], "unknown sampler"),
        (["appliances", "--floored", "0.9", "0.1"], "0 <= a <= b <= 1"),
        (["appliances", "--floored-unit", "2"], "goes with --floored"),
        (
            ["appliances", "--floored", "0", "1", "--floored-unit", "2"],
            "row 5, column 'time': 1 was not floored",
        ),
        (["batteries", "--floored", "0", "1"], "only an exact time"),
    ],
)
def test_bad_input(args, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("lower,peak,upper\n1,2,3\n5,4,6\n")
    (tmp_path / "zero.csv").write_text("time\n4\n0\n")
    (tmp_path / "late.csv").write_text("time,entry\n4,0\n5,6\n")
    result = run("fit", *args)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def means(*args, stdin=None):
    result = run("fit", *args, "--method", "mle", "--json", stdin=stdin)
    return json.loads(result.stdout)["mle"]["params"]


@pytest.mark.slow
def test_a_cause_column_picks_competing_risks():
    assert means("appliances") == pytest.approx({"mean[1]": 63.05915, "mean[2]": 50.44732}, abs=1e-5)
    assert means("appliances", "--floored", 0.05, 0.05)["mean[1]"] == pytest.approx(62.72074, abs=1e-5)
    assert list(means("appliances", "--pool-causes")) == ["scale", "shape"]
    assert list(means("appliances", "--family", "1=exponential, 2=gamma")) == [
        "mean[1]",
        "shape[2]",
        "rate[2]",
    ]
    priors = "--prior", "mean[1]=Gamma(120, 2)", "--prior", "mean[2]=Gamma(100, 2)"
    result = run("fit", "appliances", *priors, "--sampler", "gibbs", "--seed", 1)
    assert "Gibbs with" in result.stdout
    assert "system mean life" in result.stdout


def test_a_user_s_file_can_be_floored():
    text = "time,cause\n0,wear\n200,[b]\n300,wear\n500,\n"
    assert means("-", stdin=text) == pytest.approx({"mean[[b]]": 1000, "mean[wear]": 500})
    data = fl.LifeData(fl.floored([0, 200, 300, 500], 0.2, 0.6, 100), cause=["wear", "[b]", "wear", None])
    found = means("-", "--floored", 0.2, 0.6, "--floored-unit", 100, stdin=text)
    assert found == pytest.approx(fl.models.CompetingRisks(data).mle().params)


def mle_of(*args, stdin=None):
    result = run("fit", *args, "--method", "mle", "--json", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["mle"]


def test_an_accelerated_test_and_the_same_as_a_regression():
    common = "imotor", "--time", 30000
    law = mle_of(*common, "--stress", "temp_c", "--law", "arrhenius", "--temperature-unit", "C", "--use", 130)
    formula = mle_of(*common, "--formula", "I(1 / (temp_c + 273.15))", "--at", "temp_c=130")
    for label in "B10 life", "mean life", "reliability at 30000":
        assert law["predictions"][label] == pytest.approx(formula["predictions"][label], rel=1e-5)
    factor = math.exp(9723.87903 * (1 / 403.15 - 1 / 493.15))
    assert law["predictions"]["acceleration at 220"]["estimate"] == pytest.approx(factor)
    result = run(
        "fit", "ifluid", "--formula", "log(voltage)", "--fixed", "log(voltage)=-17.8696581", "--method", "mle"
    )
    assert "65.30" in result.stdout
    assert result.stderr.splitlines()[1:] == ["note: give --at NAME=VALUE for predictions"]


def test_steps_and_truncation():
    text = "time\n4\n9\n11\n12\n14\n"
    assert mle_of("-", "--changes", 10, stdin=text)["params"] == pytest.approx(
        {"mean[1]": 21.5, "mean[2]": 7 / 3}
    )
    fit = mle_of("-", "--changes", 10, "--stress", "1,2", "--use", 1, stdin=text)
    assert fit["predictions"]["mean life"]["estimate"] == pytest.approx(21.5)
    assert means("-", "--family", "exponential", stdin="time,entry\n5,2\n9,4\n") == pytest.approx({"mean": 4})


@pytest.mark.slow
def test_an_interval_that_is_not_valid_is_not_shown():
    result = run("fit", "ball_bearings", "--family", "weibull3", "--method", "mle")
    assert result.stdout.count("no interval") == 3
    assert "use --method bayes for those" in result.stderr


def test_options_for_reading_and_saving(tmp_path):
    text, path = "Run;status\n1.200;1\nabout 900;1\n2.000;0\n", tmp_path / "fit.nc"
    options = "--column", "Run=time", "--column", "status=event", "--decimal", ",", "--spread", "10%"
    for given, advice in (
        (0, "as in --column Run=time"),
        (4, "--decimal"),
        (6, "--spread"),
    ):
        assert advice in run("fit", "-", *options[:given], stdin=text).stderr
    assert "Give --column status=event" in run("fit", "-", *options[:2], *options[4:], stdin=text).stderr
    result = run("fit", "-", *options, "--method", "mle,map", "-o", path, stdin=text)
    assert [line for line in result.stderr.splitlines() if "the default prior of" not in line] == [
        "read 3 units (1 exact, 1 fuzzy, 1 censored)",
        f"saved the mle fit to {path}",
    ]
    assert fl.load(path).model.data.times.cut(1)[0].tolist() == [1200, 900, 2000]
    assert "overwrite the data" in run("fit", path, "-o", path).stderr


def test_labels_stay_text():
    result = run("fit", "-", "--method", "mle", stdin="time,cause,\x1b[2J\n1,[bold]a,0\n2,\x1b[31mb,0\n")
    assert "mean[[bold]a]" in result.stdout
    assert "mean[\\x1b[31mb]" in result.stdout
    assert "\x1b" not in result.output


def test_reproduce():
    result = run("reproduce", "vi", "example")
    assert "62.12  63.06" in result.stdout
    assert "26.93 27.67" in result.stdout
    assert "needs the unfloored times" in result.stdout
    rows = run("reproduce", "1", "--replicates", 2, "--csv")
    assert len(rows.stdout.splitlines()) == 1 + 12 * 13
    assert "each study had 2 replicates" in rows.stderr
    for args in (["V"], ["--full", "--replicates", 5]):
        assert run("reproduce", *args).exit_code == 2


def test_datasets_are_listed_with_credit():
    assert "Khoolenjani and Shahsanaie" in run("datasets").stdout


def test_help_and_an_mle_import_neither_pymc_nor_matplotlib_and_use_the_cache(batteries):
    fl.models.Lifetime(batteries).mle()  # fills the cache on disk
    script = """
import sys
from fuzzylife.cli import app
app(["--help"], standalone_mode=False)
assert "numpy" not in sys.modules
app(["fit", "batteries", "--method", "mle,bootstrap"], standalone_mode=False)
assert not {"pymc", "pytensor", "arviz", "matplotlib"} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "read 23 units (23 fuzzy), in hundreds of hours\n")


def test_every_public_name_exists():
    assert all(getattr(fl, name) for name in fl.__all__)
    assert not hasattr(fl, "nothing")


def test_fuzzy_cuts_stand_beside_the_other_methods():
    result = run("fit", "batteries", "--method", "mle,fuzzy", "--time", 15)
    for text in (
        "27.45 ± 4.11",
        "α = 0: 1.235 to 1.797",
        "α = 0.5: 0.6313 to 0.7055",
        "α = 1: 1.465",
        "best found",
    ):
        assert text in result.stdout
    record = json.loads(run("fit", "appliances", "--method", "fuzzy", "--alpha", "0.25", "--json").stdout)[
        "fuzzy"
    ]
    assert record["cuts"]["mean[1]"] == [
        {
            "alpha": 0.25,
            "lower": pytest.approx(995.5 / 16),
            "upper": pytest.approx(1022.5 / 16),
            "proven": True,
        }
    ]
    assert run("fit", "batteries", "--alpha", "0.5").exit_code == 2
