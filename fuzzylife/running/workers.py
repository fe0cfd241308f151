"""Independent tasks, run here, on local processes or on a Dask cluster, through joblib."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextvars import ContextVar
from numbers import Integral
from typing import Any

from fuzzylife.errors import whole_number

Workers = Any  # None, a number of processes, or a distributed.Client

_WORTH_PROCESSES = 10.0  # seconds of work left; starting the processes takes a few
_nested: ContextVar[bool] = ContextVar("nested", default=False)


def run_all(
    task: Callable[[int], Any], indices: Sequence[int], workers: Workers
) -> Generator[tuple[int, Any], None, None]:
    """Each index with its task's result, as they finish.

    The first runs here, so that workers find the integrator compiled. If `workers` is None, so do the rest,
    until they prove slow enough to be worth a process on each core.
    """
    if isinstance(workers, Integral):
        whole_number(workers, "workers", 1)
    elif workers is not None and not hasattr(workers, "scheduler_info"):
        raise TypeError(f"workers must be a number of processes or a distributed.Client, not {workers!r}")

    def labelled(index: int) -> tuple[int, Any]:
        return index, _alone(task, index)

    started = 0.0
    for done, index in enumerate(indices):
        if done and workers != 1 and not _nested.get():
            left = (time.perf_counter() - started) / max(done - 1, 1) * (len(indices) - done)
            if workers is not None or (done > 1 and left > _WORTH_PROCESSES):
                yield from _elsewhere(labelled, indices[done:], workers)
                return
        yield labelled(index)
        started = started or time.perf_counter()


def _alone(task: Callable[[int], Any], index: int) -> Any:
    """Run a task so that it starts no workers of its own."""
    token = _nested.set(True)
    try:
        return task(index)
    finally:
        _nested.reset(token)


def _elsewhere(task: Callable[[int], Any], indices: Sequence[int], workers: Workers) -> Iterator[Any]:
    import joblib

    local = workers is None or isinstance(workers, Integral)
    settings = {"n_jobs": workers or -1} if local else {"backend": "dask", "client": workers, "n_jobs": -1}
    # The data travel inside the function: Dask would scatter a large argument, and lose it with a worker.
    with joblib.parallel_config(**settings):
        parallel = joblib.Parallel(return_as="generator_unordered")
        results = parallel(joblib.delayed(task)(index) for index in indices)
    yield from results
