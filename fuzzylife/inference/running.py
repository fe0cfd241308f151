"""What the random methods share: seeds, sizes and progress."""

import inspect
import secrets
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from fuzzylife.errors import FitWarning

Seed = int | np.random.Generator | None


def settle_seed(seed: Seed) -> int:
    """A seed that can be written down, so that even an unseeded fit can be repeated."""
    if seed is None:
        return secrets.randbits(32)
    return (
        int(seed.integers(2**32)) if isinstance(seed, np.random.Generator) else whole_number(seed, "seed", 0)
    )


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


@contextmanager
def progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar on stderr. A file or a pipe gets none."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not (shown and (console.is_terminal or console.is_jupyter)):
        yield lambda _: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=total)
        yield lambda done: progress.advance(task, done)


def warn(message: str) -> None:
    """A FitWarning that points at the user's own line."""
    package, level = str(Path(__file__).parents[1]), 1
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)
