"""Signs of progress: one line, which names the steps under way once they have taken a second.

Steps nest. A thread draws the line, so it moves while compiled code runs. A file or a pipe gets none.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from fuzzylife.running.screens import Screen, Terminal, find_screen

# In seconds: before the line appears; before a step is named, or the line returns after other output.
_DELAY, _SETTLING, _TICK = 1.0, 0.4, 0.125
_BAR = 20  # characters
_SLOW_IMPORTS = ("pymc", "nutpie", "arviz", "matplotlib.pyplot", "matplotlib", "numba", "pandas", "numpy")
_muted: ContextVar[bool] = ContextVar("muted", default=False)


@contextmanager
def waiting(description: str) -> Iterator[None]:
    """A spinner and a clock, for work whose length is not known."""
    with _display.showing(_Step(description)):
        yield


@contextmanager
def progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar. If it is not `shown`, nor is any step within it."""
    step, token = _Step(description, total), _muted.set(_muted.get() or not shown)
    try:
        with _display.showing(step):
            yield step.advance
    finally:
        _muted.reset(token)


@contextmanager
def standing_aside() -> Iterator[None]:
    """Hides the line while nutpie draws its own bars, and ends their last line, which it leaves open."""
    with _display.showing(_Step("", hides=True)):
        try:
            yield
        finally:
            if isinstance(_display.screen, Terminal):
                print(file=sys.stderr)


class _Step:
    def __init__(self, description: str, total: int = 0, hides: bool = False) -> None:
        self.description, self.total, self.hides, self.began = description, total, hides, time.monotonic()
        self._done = 0
        # The pace counts from the first advance, which may be of work that an earlier run did.
        self._first: tuple[float, int] | None = None

    def advance(self, done: int) -> None:
        self._done += done
        self._first = self._first or (time.monotonic(), self._done)

    def text(self, now: float) -> str:
        if not self.total:
            return self.description
        share, left = min(self._done / self.total, 1), ""
        if self._first and self._first[1] < self._done < self.total:
            pace = (now - self._first[0]) / (self._done - self._first[1])
            left = f", {_clock(pace * (self.total - self._done))} left"
        return f"{self.description} [{'#' * int(_BAR * share):{_BAR}}] {int(100 * share)}%{left}"


class _Display:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._steps: list[_Step] = []
        self.screen: Screen | None = None
        self._ticker: threading.Thread | None = None
        self._guards, self._hidden_until = ExitStack(), 0.0

    @contextmanager
    def showing(self, step: _Step) -> Iterator[None]:
        if (_muted.get() and not step.hides) or not (screen := self.screen or find_screen()):
            yield
            return
        try:
            self._begin(step, screen)
            yield
        finally:
            self._end(step)

    def _begin(self, step: _Step, screen: Screen) -> None:
        with self._lock:
            self._steps.append(step)
            if self.screen is None:
                self.screen, self._hidden_until = screen, step.began + _DELAY
                for stream in sys.stdout, sys.stderr:
                    with suppress(AttributeError):  # it is missing, or takes no attributes
                        self._guard(stream)
            if step.hides:
                self._make_way()
            if not (self._ticker and self._ticker.is_alive()):
                self._ticker = threading.Thread(target=self._tick, name="fuzzylife progress", daemon=True)
                self._ticker.start()

    def _end(self, step: _Step) -> None:
        with self._lock:
            self._steps = [each for each in self._steps if each is not step]
            if not self._steps:
                self._make_way()
                self.screen = None
                self._guards.close()

    def _guard(self, stream: Any) -> None:
        """Clear the line before each write. The stream itself is changed, as log handlers hold on to it."""
        write, is_own = stream.write, "write" in stream.__dict__

        def guarded(text: str) -> Any:
            with self._lock:
                self._make_way()
                return write(text)

        stream.write = guarded
        if is_own:
            self._guards.callback(setattr, stream, "write", write)
        else:
            self._guards.callback(vars(stream).pop, "write", None)

    def _make_way(self) -> None:
        self._hidden_until = max(self._hidden_until, time.monotonic() + _SETTLING)
        if self.screen:
            self.screen.clear()

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK)
            with self._lock:
                if not (self.screen and self._steps):
                    self._ticker = None
                    return
                if (now := time.monotonic()) >= self._hidden_until and not any(x.hides for x in self._steps):
                    self.screen.show(_line(self._steps, now))


def _line(steps: list[_Step], now: float) -> str:
    """The bars and the two innermost steps, but for any so new that they may only flicker."""
    settled = [step for step in steps if step.description and now - step.began >= _SETTLING]
    texts = [step.text(now) for step in settled if step.total or step in settled[-2:]] + _loading()
    spinner = "|/-\\"[int(now / _TICK) % 4]
    return f" {spinner} {_clock(now - steps[0].began)} {' > '.join(dict.fromkeys(texts)) or 'Working'}"


def _loading() -> list[str]:
    """Names a large library that is being imported."""
    for name in _SLOW_IMPORTS:
        if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
            return [f"Loading {name.partition('.')[0]}"]
    return []


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _start_afresh() -> None:
    """A forked process has no ticker, and may have been copied while that held the lock."""
    _display._guards.close()
    _Display.__init__(_display)


_display = _Display()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
