"""Full disks, damaged caches and absurd sizes."""

import os
import resource
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fuzzylife as fl
from fuzzylife.cli import app
from fuzzylife.cli.fitting import Fitting
from fuzzylife.models import Lifetime

MODEL = Lifetime([1, 2, 4], "exponential")
QUICK = ["batteries", "--family", "exponential", "--method", "mle"]


@contextmanager
def files_at_most(size):
    """As `ulimit -f` has it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_save_that_fails_part_way_loses_nothing(tmp_path):
    path, fit = tmp_path / "fit.nc", MODEL.mle()
    MODEL.map().save(path)
    with files_at_most(4096), pytest.raises(OSError, match=r"cannot write .*fit.nc: File too large"):
        fit.save(path)
    assert (list(tmp_path.iterdir()), fl.load(path).method) == ([path], "map")
    fit.save(path)
    assert fl.load(path).params == fit.params


@pytest.mark.parametrize("command", ["fit", "report"])
def test_the_commands_leave_the_old_file_whole(command, tmp_path):
    arguments = [command, *QUICK, "-o", str(path := tmp_path / "out")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    before = path.read_bytes()
    with files_at_most(4096):
        result = CliRunner().invoke(app, arguments)
    assert (result.exit_code, *result.stderr.splitlines()[1:]) == (
        2,
        f"error: cannot write {path}: File too large",
    )
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("command", ["fit", "report"])
def test_a_target_that_cannot_be_written_is_found_before_the_fit(command, tmp_path, monkeypatch):
    monkeypatch.setattr(Fitting, "run", lambda *_: pytest.fail("fitted"))
    with files_at_most(0):
        result = CliRunner().invoke(app, [command, *QUICK, "-o", str(tmp_path / "out")])
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert result.stderr.startswith("error: cannot write")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_does_not_cost_the_saved_fit(tmp_path):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "fuzzylife", "fit", *QUICK, "-o", tmp_path / "fit.nc"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2
    assert run.stderr.splitlines()[-2:] == [
        "error: cannot write the output: No space left on device",
        f"saved the mle fit to {tmp_path / 'fit.nc'}",
    ]


@pytest.mark.parametrize("size", [10, 700])
def test_a_study_goes_on_after_a_full_disk(size, tmp_path):
    def study(**options):
        methods = {"mean": lambda sample, rng: {"mean": sample.mean()}}
        return fl.studies.run(
            lambda rng: rng.random(5), methods, {"mean": 0.5}, 30, seed=1, workers=1, **options
        )

    with files_at_most(size), pytest.raises(OSError, match="cannot write"):
        study(checkpoint=tmp_path / "study.jsonl")
    assert study(checkpoint=tmp_path / "study.jsonl").equals(study())


CACHED = """
import numba
from fuzzylife.likelihoods.compiler.jit import exported
def tripled(x):
    return 3.0 * x
function = exported("test", numba.float64(numba.float64), tripled)
print(function.ctypes(2.0), function.cache_hits)
"""


def test_a_damaged_cache_is_rebuilt(tmp_path):
    (script := tmp_path / "script.py").write_text(CACHED)

    def compiles():
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        run = subprocess.run(
            [sys.executable, script], env={**os.environ, **cache}, capture_output=True, text=True
        )
        assert run.stdout.startswith("6.0 "), run.stderr
        return run.stdout.split()[1] == "0"

    assert compiles()
    (index,), (code,) = (tmp_path.rglob(f"*.{ending}") for ending in ("nbi", "nbc"))
    three, four = (bytes.fromhex(f"000000000000{bits}") for bits in ("0840", "1040"))
    for path, damage in (index, lambda _: b""), (code, lambda content: content.replace(three, four)):
        path.write_bytes(damage(path.read_bytes()))
        assert compiles()
    assert not compiles()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.sample(10**12), "draws: the limit is 10,000,000"),
        (lambda: MODEL.sample(tune=10**9, sampler="gibbs"), "draws: the limit"),
        (lambda: MODEL.sample(chains=10**6), "chains: the limit is 1,000"),
        (lambda: MODEL.sample_prior(10**12), "draws: the limit"),
        (lambda: MODEL.bootstrap(10**12), "replicates: the limit is 1,000,000"),
        (lambda: MODEL.simulate(10**12, mean=1), "simulated units: the limit"),
        (lambda: fl.studies.calibrate(MODEL, 1, 10**12), "replicates: the limit"),
    ],
)
def test_absurd_sizes_are_refused(call, message):
    with pytest.raises(ValueError, match=f"too many {message}"):
        call()


def test_the_command_refuses_them_before_any_method_runs(monkeypatch):
    monkeypatch.setattr(Lifetime, "sample", lambda *_, **__: pytest.fail("sampled"))
    result = CliRunner().invoke(app, ["fit", "batteries", "--replicates", str(10**12)])
    assert (result.exit_code, *result.stderr.splitlines()[1:]) == (
        2,
        "error: there are too many replicates: the limit is 1,000,000",
    )
