"""Signs of progress, on stderr. A file or a pipe gets none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar."""
    from rich.console import Console
    from rich.progress import Progress

    if not (shown and ((console := Console(stderr=True)).is_terminal or console.is_jupyter)):
        yield lambda _: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=total)
        yield lambda done: progress.advance(task, done)


@contextmanager
def waiting(description: str) -> Iterator[None]:
    """A spinner and a clock, for work whose length is not known."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    if (console := Console(stderr=True)).is_jupyter:  # where a live display needs widgets
        console.print(description)
    if console.is_jupyter or not console.is_terminal:
        yield
        return
    columns = SpinnerColumn(), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        progress.add_task(description, total=None)
        yield
