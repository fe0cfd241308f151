"""A large sample's rows, shared among threads. The slabs do not depend on their number, so nor do results."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Result = TypeVar("Result")


def in_slabs(
    task: Callable[[int, int], Result], starts: Sequence[int], rows: int, cores: int | None = None
) -> list[Result]:
    """`task(start, stop)` for each slab of rows, in order. The task should spend its time without the GIL."""
    stops = [*starts[1:], rows]
    threads = min(cores or numba.config.NUMBA_NUM_THREADS, len(starts))  # joblib lowers that in its workers
    if threads < 2:
        return list(map(task, starts, stops))
    with ThreadPoolExecutor(threads) as pool:  # one that was kept would not survive a fork
        return list(pool.map(task, starts, stops))
