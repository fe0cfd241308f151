"""Where one passing line of text can be shown: a terminal, or a notebook."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TextIO

_ERASE = "\x1b[K"  # from the cursor to the end of its line
# The cursor goes back to where it was, and nothing wraps, so a half-written line of other output survives.
_IN_PLACE = "\x1b7\x1b[?7l" + _ERASE + "{}\x1b[?7h\x1b8"


class Screen(Protocol):
    def show(self, line: str) -> None: ...

    def clear(self) -> None: ...


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._write, self._is_drawn = stream, stream.write, False

    def show(self, line: str) -> None:
        with suppress(OSError, ValueError):  # a terminal that has gone must not stop the work
            width = os.get_terminal_size(self._stream.fileno()).columns or 80
            self._is_drawn = True
            self._write(_IN_PLACE.format("".join(filter(str.isprintable, line))[: width - 1]))
            self._stream.flush()

    def clear(self) -> None:
        if self._is_drawn:
            with suppress(OSError, ValueError):
                self._write(_ERASE)
                self._stream.flush()
            self._is_drawn = False


class Notebook:
    def __init__(self, display: Callable[..., Any]) -> None:
        self._display, self._is_drawn = display, False
        self._output: Any = None

    def show(self, line: str) -> None:
        self._is_drawn = True
        if self._output is None:
            self._output = self._display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._output.update({"text/plain": line}, raw=True)

    def clear(self) -> None:
        if self._is_drawn:
            self._output.update({"text/plain": ""}, raw=True)
            self._is_drawn = False


def find_screen() -> Screen | None:
    """None for a file or a pipe, and in a worker process, which would draw over its parent's line."""
    if (processes := sys.modules.get("multiprocessing")) and processes.parent_process():
        return None
    if "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return Notebook(sys.modules["IPython.display"].display)
    try:
        is_terminal = sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return None
    return Terminal(sys.stderr) if is_terminal and _takes_escapes() else None


def _takes_escapes() -> bool:
    if sys.platform == "win32":  # where a console has to be asked to
        import ctypes

        stderr, with_escapes = ctypes.windll.kernel32.GetStdHandle(-12), 7
        return bool(ctypes.windll.kernel32.SetConsoleMode(stderr, with_escapes))
    return os.environ.get("TERM") not in ("dumb", "unknown")
