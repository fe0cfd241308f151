import logging

import numba
import pytest

from fuzzylife.likelihoods.compiler.jit import compiling


@pytest.mark.parametrize("on_a_terminal", [True, False])
def test_compiling_shows_on_a_terminal_and_only_while_it_lasts(on_a_terminal, capsys, caplog, monkeypatch):
    monkeypatch.setattr("rich.console.Console.is_terminal", on_a_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(logging.getLogger("fuzzylife"), "propagate", True)
    double = numba.njit(lambda x: 2 * x)
    for is_new in True, False:
        caplog.clear()
        with caplog.at_level(logging.INFO, "fuzzylife"), compiling("the doubling"):
            assert double(2) == 4
        shown = capsys.readouterr()
        assert ("Compiling the doubling" in shown.err) == (is_new and on_a_terminal)
        assert ("compiling the doubling" in caplog.text) == is_new
        assert not shown.out
