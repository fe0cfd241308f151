"""The command as Windows runs it, and with numba switched off."""

import io
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import typer.core

from fuzzylife import cli


@pytest.fixture
def piped(monkeypatch):
    """Runs `main`, and gives what it wrote to a pipe in some encoding."""

    def run(encoding, *arguments):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(cli, "gc", SimpleNamespace(set_threshold=lambda _: None, freeze=lambda: None))
            patch.setattr(sys, "argv", ["fuzzylife", *map(str, arguments)])
            patch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), encoding))
            patch.setattr(sys, "stderr", io.StringIO())
            cli.main()
        assert not ended.value.code
        return pipe.buffer.getvalue().decode(encoding)

    return run


def test_windows_leaves_the_arguments_as_they_were_typed(piped, monkeypatch, tmp_path):
    (path := tmp_path / "lives.csv").write_text("time,count\n3,50\n9,50\n12,50\n")
    arguments = "fit", path, "--method", "mle", "--family", "exponential", "--given", "~5", "--spread", "1"
    usual = piped("utf-8", *arguments)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr(os.path, "expanduser", lambda path: path.replace("~", "C:\\Users\\"))
    assert piped("utf-8", *arguments) == usual


@pytest.mark.parametrize(("encoding", "sign"), [("utf-8", "±"), ("cp1252", "±"), ("ascii", "+/-")])
def test_a_pipe_gets_no_question_marks(encoding, sign, piped, tmp_path):
    (path := tmp_path / "lives.csv").write_text("time,lot\n1,a\n2,a\n4,a\n3,Ж\n5,Ж\n9,Ж\n", "utf-8")
    text = piped(encoding, "fit", path, "--method", "mle", "--formula", "lot")
    rule, label = ("─", "Ж") if encoding == "utf-8" else ("-", r"\u0416")
    assert "?" not in text
    assert all(part in text for part in (f" {sign} ", rule * 20, f"lot[T.{label}]"))


@pytest.mark.slow
def test_without_the_compiler_the_command_refuses_in_one_line():
    command = [sys.executable, "-m", "fuzzylife", "fit", "batteries"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (
        2,
        "error: fuzzylife needs numba's compiler: unset NUMBA_DISABLE_JIT\n",
    )
