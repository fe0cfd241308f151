"""Compiling on other cores. numba takes one lock for each process, so that needs another process."""

import atexit
import inspect
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from importlib.machinery import ModuleSpec
from pathlib import Path

import numba

from fuzzylife.likelihoods.compiler.cache import can_cache
from fuzzylife.likelihoods.compiler.jit import on_compiling
from fuzzylife.running.progress import waiting

Link = Callable[[], object]  # a function that compiles something, or loads it from the cache
_DEFERENCE = 5  # in niceness
_PATIENCE = 60.0  # seconds, which is several times what any link takes
_linked: set[Link] = set()
_helpers: dict[Link, subprocess.Popen[bytes]] = {}

# A helper lives for seconds, and collecting garbage or tidying up at its exit would add one more.
_PROGRAM = """
import gc, os, sys
from importlib.machinery import PathFinder

class AsInParent:
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [folder for folder, names in {homes!a}.items() if name in names])

gc.disable()
sys.meta_path.insert(0, AsInParent)
from {module} import {name} as link
link()
os._exit(0)
"""


def compiled_ahead(*links: Link) -> AbstractContextManager[None]:
    """If anything has to be compiled in this context, helpers call these too, and so leave their code in the
    cache. They go on after it ends."""

    def start() -> None:
        if numba.config.NUMBA_NUM_THREADS > 1 and _is_plain_python():
            for link in filter(can_cache, set(links) - _linked - _helpers.keys()):
                with suppress(OSError):
                    _helpers[link] = _start_helper(link)

    return on_compiling(start)


@contextmanager
def compiled_meanwhile(link: Link) -> Iterator[None]:
    """Like `compiled_ahead`, but calls `link` on leaving, which compiles it if the helper failed or hung."""
    if link in _linked:
        yield
        return
    with compiled_ahead(link):
        yield
    if helper := _helpers.get(link):
        with waiting("Compiling the rest, once"), suppress(subprocess.TimeoutExpired):
            helper.wait(_PATIENCE)
        helper.kill()
        helper.wait()
    link()
    _linked.add(link)


def helpers_are_busy() -> bool:
    return any(helper.poll() is None for helper in _helpers.values())


def _is_plain_python() -> bool:
    """Whether `sys.executable` is Python. Where that is embedded or frozen, it is the host program."""
    return Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)


def _homes() -> dict[str, list[str]]:
    """By folder, the top-level modules that this process has imported from it."""
    homes: dict[str, list[str]] = {}
    for name, module in sys.modules.copy().items():
        spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)  # wakes no lazy one
        if isinstance(spec, ModuleSpec) and spec.name == name and spec.has_location and spec.origin:
            is_package = spec.submodule_search_locations is not None
            homes.setdefault(str(Path(spec.origin).parents[is_package]), []).append(name)
    return homes


def _start_helper(link: Link) -> subprocess.Popen[bytes]:
    # It is isolated, and is not given `sys.path`, which may hold the working folder. It takes each module
    # from where this process did, and any other from Python's own installation.
    program = _PROGRAM.format(homes=_homes(), module=link.__module__, name=link.__name__)
    command = [sys.executable, "-I", "-B", "-c", program]
    environment = {**os.environ, "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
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
