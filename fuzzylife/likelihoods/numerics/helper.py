"""Compiling on other cores. numba takes one lock for each process, so that needs another process."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

import numba

from fuzzylife.likelihoods.numerics.jit import on_compiling
from fuzzylife.running.progress import waiting

Link = Callable[[], object]  # a function that compiles something, or loads it from the cache
_DEFERENCE = 5  # in niceness
_linked: set[Link] = set()
_helpers: dict[Link, subprocess.Popen[bytes]] = {}


def compiled_ahead(*links: Link) -> AbstractContextManager[None]:
    """If anything has to be compiled in this context, helpers call these too, and so leave their code in the
    cache. They go on after it ends."""

    def start() -> None:
        if numba.config.NUMBA_NUM_THREADS > 1 and sys.executable and not getattr(sys, "frozen", False):
            for link in set(links) - _linked - _helpers.keys():
                with suppress(OSError):
                    _helpers[link] = _start_helper(link)

    return on_compiling(start)


@contextmanager
def compiled_meanwhile(link: Link) -> Iterator[None]:
    """The same, but it calls `link` on leaving. Should the helper have failed, that compiles it here."""
    if link in _linked:
        yield
        return
    with compiled_ahead(link):
        yield
    if helper := _helpers.get(link):
        with waiting("Compiling the rest, once"):
            helper.wait()
    link()
    _linked.add(link)


def helpers_are_busy() -> bool:
    return any(helper.poll() is None for helper in _helpers.values())


def _start_helper(link: Link) -> subprocess.Popen[bytes]:
    # It lives for seconds, and collecting garbage or tidying up at its exit would add one more.
    steps = f"gc.disable(); from {link.__module__} import {link.__name__} as link; link(); os._exit(0)"
    command = [sys.executable, "-c", f"import gc, os; {steps}"]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(sys.path),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
    }
    quiet = subprocess.DEVNULL
    helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
    if sys.platform != "win32":  # this process has the longest chain of work, so it should keep its core
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, helper.pid, os.getpriority(os.PRIO_PROCESS, 0) + _DEFERENCE)
    return helper


@atexit.register
def _stop_helpers() -> None:
    for helper in _helpers.values():
        helper.kill()
        helper.wait()
