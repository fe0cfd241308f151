"""Compiling on other cores. numba takes one lock for each process, so that needs another process."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numba

from fuzzylife.likelihoods.numerics.jit import on_compiling
from fuzzylife.running.progress import waiting

_linked: set[Callable[[], object]] = set()


@contextmanager
def compiled_meanwhile(link: Callable[[], object]) -> Iterator[None]:
    """Calls `link` on leaving. If anything has to be compiled in this context, a helper first calls it
    meanwhile, and so leaves its code in the cache. Should the helper fail, it is just compiled here."""
    if link in _linked:
        yield
        return
    helpers = []

    def start() -> None:
        command = [sys.executable, "-c", f"from {link.__module__} import {link.__name__} as link; link()"]
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(sys.path),
            "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        }
        if numba.config.NUMBA_NUM_THREADS > 1 and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                helpers.append(
                    subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
                )

    try:
        with on_compiling(start):
            yield
        for helper in helpers:
            with waiting("Compiling the rest, once"):
                helper.wait()
    finally:
        for helper in helpers:
            helper.kill()
    link()
    _linked.add(link)
