"""The cache of compiled code, and the processes that help to fill it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fuzzylife.likelihoods.compiler import cache, helper, jit

# A small stand-in for a part of the integrator.
PART = """
import os, time, numba
from fuzzylife.likelihoods.compiler.jit import compiled, exported
def tripled(x):
    return 3.0 * x
@compiled
def half():
    return 0.5
def halved(x):
    return half() * x
def own():
    return exported("own", numba.float64(numba.float64), halved)
def link():
    if "HANG" in os.environ and os.environ["PARENT"] != str(os.getpid()):
        time.sleep(1000)
    return exported("part", numba.float64(numba.float64), tripled)
"""
RUN = """
import os, pathlib, sys
os.environ["PARENT"] = str(os.getpid())
sys.path.append({parts!r})
import part
from fuzzylife.likelihoods.compiler import helper
{before}
with helper.compiled_meanwhile(part.link):
    part.own()
print(part.link().ctypes(2.0), len(helper._helpers), part.link().cache_hits, helper.helpers_are_busy())
"""


@pytest.fixture
def first_run(tmp_path):
    (parts := tmp_path / "parts").mkdir()
    (parts / "part.py").write_text(PART)

    def run(before="", **settings):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "2", **settings}
        command = [sys.executable, "-P", "-c", RUN.format(parts=str(parts), before=before)]
        options = {"cwd": tmp_path, "env": os.environ | settings, "capture_output": True, "text": True}
        done = subprocess.run(command, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


@pytest.mark.slow
def test_a_helper_compiles_its_part_and_imports_nothing_from_the_working_folder(first_run, tmp_path):
    for name in "numba", "numpy", "fuzzylife", "part", "pickle", "sitecustomize":
        (tmp_path / f"{name}.py").write_text("open('marker', 'w')")
    # As in a notebook that has moved to its data's folder.
    printed, said = first_run("sys.path[:0] = ['', os.getcwd(), pathlib.Path('..')]")
    assert (printed, said) == (["6.0", "1", "1", "False"], "")
    assert not (tmp_path / "marker").exists()


@pytest.mark.slow
def test_a_helper_that_hangs_is_ended_and_its_part_compiled_without_it(first_run):
    assert first_run("helper._PATIENCE = 0.1", HANG="1")[0] == ["6.0", "1", "0", "False"]


@pytest.mark.slow
def test_with_nowhere_to_keep_code_no_helper_starts_and_the_user_is_told_once(first_run, tmp_path):
    (blocked := tmp_path / "parts" / "__pycache__").write_text("a file, which even root cannot write into")
    printed, said = first_run(**dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocked)))
    assert printed == ["6.0", "0", "0", "False"]
    assert said.count("set NUMBA_CACHE_DIR") == len(said.splitlines()) == 1


@pytest.mark.parametrize(("program", "is_plain"), [("python3.12", True), ("qgis", False), (None, False)])
def test_a_host_program_is_never_started_as_a_helper(program, is_plain, monkeypatch):
    monkeypatch.setattr(sys, "executable", program)
    assert helper._is_plain_python() == is_plain


def entries(folder, name="part", stamp=1):
    return cache._CheckedFile(str(folder), name, stamp)


def test_a_failed_write_leaves_no_key_pointing_at_other_code(tmp_path, monkeypatch, caplog):
    entries(tmp_path).save(("signature", "one CPU"), "its code")
    (tmp_path / "part.nbi").unlink()  # so the next entry takes the same file

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(cache, "_unwritable", cache.threading.Event())
    with monkeypatch.context() as disk:
        disk.setattr(cache._CheckedFile, "_save_data", full)
        entries(tmp_path).save(key := ("signature", "another CPU"), "other code")
    assert entries(tmp_path)._load_index() == {key: "part.1.nbc"}
    assert entries(tmp_path).load(key) is None
    assert "NUMBA_CACHE_DIR" in caplog.text
    entries(tmp_path).save(key, "other code")
    assert entries(tmp_path).load(key) == "other code"


@pytest.mark.parametrize("other", ["function", "source", "numba", "llvmlite"])
def test_an_entry_that_was_made_for_something_else_is_a_miss(other, tmp_path, monkeypatch):
    entries(tmp_path).save("key", "code")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with monkeypatch.context() as then:
        if other in ("numba", "llvmlite"):
            then.setattr(f"{other}.__version__", "0.1")
        entries(elsewhere, "other" if other == "function" else "part", 1 + (other == "source")).save(
            "key", "old"
        )
    assert entries(tmp_path).load("key") == "code"
    next(elsewhere.glob("*.nbc")).replace(tmp_path / "part.1.nbc")
    assert entries(tmp_path).load("key") is None


OTHER_WIDTH = """
import sys, pytest
from fuzzylife.likelihoods.compiler import jit
jit.LANES = {4: 8, 8: 4}[jit.LANES]
from fuzzylife.likelihoods.compiler import machine
assert f"<{jit.LANES} x double>" == machine._FLOATS
sys.exit(pytest.main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_the_vector_width_that_this_processor_does_not_take():
    """It is eight lanes with AVX-512, and four without. Every other test takes this processor's."""
    tests = [
        "compiler/test_machine.py",
        "integration/test_integrator.py::test_random_rows_and_laws",
        "integration/test_shared.py::test_rows_on_the_panels_against_mpmath",
        "integration/test_rules.py::test_each_row_under_a_law_of_its_own_agrees_with_adapting",
    ]
    chosen = "test_machine or weibull or gamma or lognormal"
    done = subprocess.run(
        [sys.executable, "-c", OTHER_WIDTH, "-n", "0", "-q", "-p", "no:cacheprovider", "-k", chosen, *tests],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"NUMBA_NUM_THREADS": "1"},  # a helper would compile for the usual width
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_cache_s_key_covers_each_method_s_folder(monkeypatch):
    hashed = []
    monkeypatch.setattr(jit, "hash_of", lambda *paths: hashed.extend(paths) or 0)
    jit.source_version.__wrapped__()
    assert set((Path(jit.__file__).parents[1] / "integration").rglob("*.py")) < set(hashed)
