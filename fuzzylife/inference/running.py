"""What the random methods share: seeds, sizes and progress."""

import inspect
import secrets
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

import numpy as np

from fuzzylife.errors import FitWarning, whole_number
from fuzzylife.limits import within_limit

Seed = int | np.random.Generator | None

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def settle_seed(seed: Seed) -> int:
    """A seed that can be written down, so that even an unseeded fit can be repeated."""
    if seed is None:
        return secrets.randbits(32)
    return (
        int(seed.integers(2**32)) if isinstance(seed, np.random.Generator) else whole_number(seed, "seed", 0)
    )


def replicate_count(replicates: int, parameters: int = 1) -> int:
    within_limit(replicates := whole_number(replicates, "replicates", 2), "replicates")
    within_limit(replicates * parameters, "values drawn", "Take fewer replicates")
    return replicates


@contextmanager
def progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar on stderr. A file or a pipe gets none."""
    from rich.console import Console
    from rich.progress import Progress

    if not (shown and ((console := Console(stderr=True)).is_terminal or console.is_jupyter)):
        yield lambda _: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=total)
        yield lambda done: progress.advance(task, done)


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
