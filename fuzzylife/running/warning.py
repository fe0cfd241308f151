"""Giving a FitWarning, or collecting them."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

from fuzzylife.errors import FitWarning

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yields a list that takes the FitWarnings instead. Unlike `catch_warnings`, this is safe in threads."""
    said: list[str] = []
    token = _collector.set(said)
    try:
        yield said
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    """A FitWarning that points at the user's own line."""
    if (said := _collector.get()) is not None:
        said.append(message)
        return
    package, level = str(Path(__file__).parents[1]), 1
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)
