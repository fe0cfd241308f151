"""What the parts share."""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Clock = Callable[[], float]


def timed(work: Callable[[], Any], clock: Clock = time.perf_counter) -> tuple[float, Any]:
    start = clock()
    answer = work()
    return clock() - start, answer


def race(
    sides: Mapping[str, Callable[[], Any]], runs: int, warm: bool = True, clock: Clock = time.perf_counter
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each side's median seconds, and its answer."""
    times: dict[str, list[float]] = {name: [] for name in sides}
    answers: dict[str, Any] = {}
    for _ in range(runs + warm):
        for name, work in sides.items():
            answers[name] = None  # the last one would count towards the peak of memory
            seconds, answers[name] = timed(work, clock)
            times[name].append(seconds)
    return {name: float(np.median(each[warm:])) for name, each in times.items()}, answers


def require_close(what: str, found: Any, expected: Any, tolerance: Any) -> None:
    if not (np.abs(np.subtract(found, expected)) <= tolerance).all():
        sys.exit(f"{what} is wrong: {found}, where {expected} is expected")


def duration(seconds: float) -> str:
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= s or u == "µs")
    return f"{seconds / size:.3g} {unit}"


def row(work: str, ours: str, beside: str, theirs: str, ratio: float, target: float | None) -> None:
    """The ratio is how many times faster fuzzylife is."""
    verdict = "" if target is None else f"{target:.3g}×" + ", missed" * bool(ratio < target)
    print(f"| {work} | {ours} | {beside} | {theirs} | {ratio:.3g}× | {verdict} |", flush=True)


def times_row(work: str, ours: float, beside: str, theirs: float, target: float | None) -> None:
    row(work, duration(ours), beside, duration(theirs), theirs / ours, target)


def limit_row(work: str, ours: float, beside: str, theirs: float, most: float | None) -> None:
    """For a target that is a limit on the time, as a multiple of another."""
    verdict = "" if most is None else f"at most {most:g}" + ", missed" * (ours / theirs > most)
    figures = f"{duration(ours)} | {beside} | {duration(theirs)} | {ours / theirs:.3g} times as long"
    print(f"| {work} | {figures} | {verdict} |", flush=True)
