"""How kernel code is compiled, and arithmetic on gradients, which travel as tuples."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Gradient = tuple[float, ...]

# Fused multiply-add is the only liberty taken: infinities and NaNs must mean what they say.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
_CALLERS = ("graph", "schemes")  # folders whose code calls the kernel, and is no part of it


def compiled(function: Function) -> Function:
    """A function for other compiled code to call. It cannot be called from Python."""
    return numba.njit(**_INTERNAL)(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, but merged into its caller, whose loop can then be vectorised."""
    return numba.njit(forceinline=True, **_INTERNAL)(function)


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


def _elementwise(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an intrinsic that takes a float and tuples, and returns a tuple."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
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
    return x(numba.float64, x), _elementwise(lambda ir, a, item: ir.fmul(a, item))


@intrinsic
def add_scaled(_: Any, factor: Any, x: Any, y: Any) -> Any:
    """factor × x + y"""
    fused = ("contract",)
    code = _elementwise(lambda ir, a, i, j: ir.fadd(ir.fmul(a, i, flags=fused), j, flags=fused))
    return x(numba.float64, x, y), code


@intrinsic
def filled(_: Any, value: Any, like: Any) -> Any:
    """A tuple as long as `like`, with `value` throughout."""
    return like(numba.float64, like), _elementwise(lambda ir, a, item: a)
