"""How kernel code is compiled, and arithmetic on gradients.

A gradient travels as a tuple, or as an array where its length is known only at run time.
"""

import functools
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from fuzzylife.likelihoods.numerics.cache import checked_cache

_log = logging.getLogger("fuzzylife")

Function = TypeVar("Function", bound=Callable[..., Any])
Gradient = Any

# Fused multiply-add is the only liberty taken: infinities and NaNs must mean what they say.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
_CALLERS = ("graph", "schemes")  # folders whose code calls the kernel, and is no part of it


def compiled(function: Function) -> Function:
    """A function for other compiled code to call. `njit` would compile it again for each literal argument."""
    return register_jitable(**_INTERNAL)(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, but merged into its caller, whose loop can then be vectorised."""
    return register_jitable(forceinline=True, **_INTERNAL)(function)


def spliced(function: Function) -> Function:
    """For a function with one caller and large callees, which numba would otherwise optimise once more."""
    return numba.njit(inline="always", **_INTERNAL)(function)


def exported(name: str, signature: Any, entry: Callable[..., None]) -> tuple[Any, Any]:
    """A C function, cached on disk: as Python calls it, and by the symbol that a compiled graph calls."""
    symbol = f"fuzzylife_{name}_{source_version():x}"
    entry.__qualname__ = symbol  # numba names its cache files after this
    with compiling(f"the {name} likelihood"):
        try:
            function = numba.cfunc(signature, cache=True, **OPTIONS)(entry)
        except (RuntimeError, OSError):  # nowhere to write a cache
            function = numba.cfunc(signature, **OPTIONS)(entry)
    llvmlite.binding.add_symbol(symbol, function.address)
    return function, numba.types.ExternalFunction(symbol, signature)


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Checks what comes from numba's cache, and logs one line if it has to compile instead."""
    with checked_cache(), numba.core.event.install_listener("numba:compile", _Announcer(what)):
        yield


class _Announcer(numba.core.event.Listener):
    def __init__(self, name: str) -> None:
        self._name, self._said = name, False

    def on_start(self, event: Any) -> None:
        if not self._said:
            _log.info("compiling %s; later runs load it from disk", self._name)
        self._said = True

    def on_end(self, event: Any) -> None:
        return


@functools.cache
def source_version() -> int:
    """A hash of the kernel's source, for cache keys: numba and PyTensor miss edits to a callee."""
    package = Path(__file__).parents[2]
    sources = sorted(
        path for path in (package / "likelihoods").rglob("*.py") if path.parent.name not in _CALLERS
    )
    return hash_of(*sources, package / "fuzzy" / "shapes.py")


def hash_of(*paths: Path) -> int:
    return int.from_bytes(hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()[:6])


def _elementwise(operation: Callable[..., Any], on_arrays: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an intrinsic that takes a float and gradients, and returns a gradient."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(signature.return_type, numba.types.Array):
            return context.compile_internal(builder, on_arrays, signature, args)
        factor, *tuples = args
        items = [
            operation(builder, factor, *(builder.extract_value(each, i) for each in tuples))
            for i in range(len(signature.return_type))
        ]
        return context.make_tuple(builder, signature.return_type, items)

    return codegen


@intrinsic
def scaled(_: Any, factor: Any, x: Any) -> Any:
    """factor × x"""
    return x(numba.float64, x), _elementwise(lambda ir, a, item: ir.fmul(a, item), lambda a, x: a * x)


@intrinsic
def add_scaled(_: Any, factor: Any, x: Any, y: Any) -> Any:
    """factor × x + y"""
    fused = ("contract",)
    code = _elementwise(
        lambda ir, a, i, j: ir.fadd(ir.fmul(a, i, flags=fused), j, flags=fused), lambda a, x, y: a * x + y
    )
    return x(numba.float64, x, y), code


@intrinsic
def filled(_: Any, value: Any, like: Any) -> Any:
    """A gradient as long as `like`, with `value` throughout."""
    return like(numba.float64, like), _elementwise(lambda ir, a, item: a, lambda a, x: np.full(len(x), a))
