"""A progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
