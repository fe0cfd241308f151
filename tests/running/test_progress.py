"""The line of progress, on a real pseudo-terminal."""

import ctypes
import logging
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from unittest.mock import Mock

import numba
import pytest

import fuzzylife as fl
from fuzzylife.likelihoods.compiler.jit import compiling
from fuzzylife.running import progress
from fuzzylife.running.progress import progress_bar, standing_aside, waiting
from fuzzylife.running.screens import Notebook

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


class Tty:
    def __init__(self, master):
        self._master, self._text = master, ""
        os.set_blocking(master, False)

    def sent(self):
        try:
            while True:
                self._text += os.read(self._master, 65536).decode()
        except BlockingIOError:
            return self._text

    def screen(self):
        """What a person would see."""
        lines, column, saved = [""], 0, 0
        for code in re.findall(r"\x1b[78]|\x1b\[[?\d]*[a-zA-Z]|[\s\S]", self.sent()):
            if code == "\n":
                lines.append("")
            elif code in ("\r", "\x1b8"):
                column = 0 if code == "\r" else saved
            elif code == "\x1b7":
                saved = column
            elif code == "\x1b[K":
                lines[-1] = lines[-1][:column]
            elif len(code) == 1:
                lines[-1], column = lines[-1][:column] + code + lines[-1][column + 1 :], column + 1
        return "\n".join(lines)

    def until(self, pattern):
        deadline = time.monotonic() + 30
        while not re.search(pattern, self.screen()):
            assert time.monotonic() < deadline, self.screen()
            time.sleep(0.002)


@pytest.fixture
def terminal(monkeypatch):
    """A context, as pytest puts back its own streams between a fixture and its test."""
    for name in "_DELAY", "_SETTLING", "_TICK":
        monkeypatch.setattr(progress, name, 0.005)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)

    @contextmanager
    def attached():
        master, slave = os.openpty()
        with open(slave, "w") as out, open(os.dup(slave), "w") as err, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            yield Tty(master)
        os.close(master)

    return attached


def test_steps_nest_on_one_line_and_leave_nothing(terminal):
    with terminal() as tty:
        with progress_bar("Study", 4, True) as advance:
            advance(1)
            advance(1)
            with waiting("Fitting"):
                tty.until(r"^ . 0:\d\d Study \[#{10} {10}\] 50%, 0:\d\d left > Fitting$")
            tty.until("left$")
        tty.until("^$")
        assert "write" not in vars(sys.stdout) | vars(sys.stderr)


def test_a_quick_step_writes_nothing(terminal, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 60)
    with terminal() as tty:
        with waiting("Quick"):
            time.sleep(0.05)
        assert not tty.sent()


def test_other_output_is_left_whole(terminal):
    with terminal() as tty:
        handler = logging.StreamHandler()  # which holds the stream from before the step
        print("so far:", end="", flush=True)
        with waiting("A step with a long name"):
            for write in (
                lambda: print(" 1"),
                lambda: print("warning", file=sys.stderr),
                lambda: handler.emit(logging.makeLogRecord({"msg": "note"})),
            ):
                tty.until("long name$")
                write()
        tty.until("^so far: 1\nwarning\nnote\n$")


def test_the_line_stands_aside_for_a_bar_that_is_drawn_without_python(terminal):
    with terminal() as tty, waiting("Sampling"):
        tty.until("Sampling")
        with standing_aside():
            os.write(sys.stderr.fileno(), b"bar")
            time.sleep(0.05)
            tty.until("^bar$")
        tty.until("^bar\n.*Sampling$")


def test_an_interrupt_clears_the_line_and_ends_the_thread(terminal):
    def interrupted():
        with waiting("Outer"), progress_bar("Inner", 2, True):
            tty.until("Inner")
            raise KeyboardInterrupt

    with terminal() as tty:
        with pytest.raises(KeyboardInterrupt):
            interrupted()
        tty.until("^$")
        for thread in (each for each in threading.enumerate() if each.name == "fuzzylife progress"):
            thread.join(30)
            assert not thread.is_alive()


def test_the_line_moves_while_compiled_code_runs(terminal):
    with terminal() as tty, waiting("Integrating"):
        ctypes.CDLL(None).usleep(300_000)
        assert tty.sent().count("Integrating") > 2


def test_a_bar_that_is_not_wanted_hides_the_steps_within_it_and_no_others(terminal):
    with terminal() as tty, waiting("Outer"), progress_bar("Bar", 2, False), waiting("Inner"):
        time.sleep(0.05)
        tty.until("Outer$")
        assert not re.search("Bar|Inner", tty.sent())


def test_a_worker_and_a_pipe_get_nothing(terminal, monkeypatch, capfd):
    with waiting("Piped"):
        time.sleep(0.05)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr("multiprocessing.parent_process", object)
    with terminal() as tty, waiting("In a worker"):
        time.sleep(0.05)
        assert not tty.sent()


def test_compiling_is_named_only_when_it_happens(terminal, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("fuzzylife"), "propagate", True)
    double = numba.njit(lambda x: 2 * x)
    for is_new in True, False:
        caplog.clear()
        with terminal() as tty, caplog.at_level(logging.INFO, "fuzzylife"), compiling("the doubling"):
            assert double(2) == 4
            tty.until("Compiling the doubling" if is_new else "^$")
        assert ("compiling the doubling" in caplog.text) == is_new


@pytest.mark.parametrize(
    ("module", "large"),
    [("cli", {"numpy", "pandas", "numba", "pymc", "matplotlib"}), ("running.progress", {"numpy", "rich"})],
)
def test_the_display_starts_before_any_large_import(module, large):
    program = f"import sys, fuzzylife.{module}; sys.exit(sorted({large} & set(sys.modules)) or 0)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_notebook_gets_one_output_which_ends_empty():
    display = Mock()
    notebook = Notebook(display)
    notebook.clear()
    assert not display.called
    notebook.show("Fitting")
    notebook.show("Predicting")
    notebook.clear()
    assert display.call_count == 1
    assert display.return_value.update.call_args.args == ({"text/plain": ""},)


def test_a_slow_question_names_itself(terminal, monkeypatch):
    fit = fl.models.Lifetime([1, 2, 4], "exponential").mle()
    estimate = fit._estimator.estimate
    with terminal() as tty:
        monkeypatch.setattr(
            fit._estimator, "estimate", lambda *x: tty.until("profile intervals") or estimate(*x)
        )
        assert len(fit.quantile(0.1, interval="profile")) == 1
        tty.until("^$")
