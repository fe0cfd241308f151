"""How the integrator's code is compiled, and how its parts call each other."""

import ctypes
import functools
import hashlib
import logging
import types
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import llvmlite.ir
import numba
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from fuzzylife.likelihoods.compiler.cache import checked_cache, report_unwritable
from fuzzylife.running.progress import waiting

if numba.config.DISABLE_JIT:  # the parts call each other by address, so none can run as Python
    raise ImportError("fuzzylife needs numba's compiler: unset NUMBA_DISABLE_JIT", name="numba")

_log = logging.getLogger("fuzzylife")

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken: infinities and NaNs must mean what they say.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
# Only an exported function allocates, so the others need not count references to arrays.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}
_ARRAYS = numba.types.Array, numba.types.BaseTuple
_COMPILED = ("compiler", "integration")  # the folders that compiled code is made from


def host_features() -> str:
    try:
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell them on every platform
        return ""


LANES = 8 if "+avx512f" in host_features() else 4  # floats in a register


def compiled(function: Function) -> Function:
    """A function for other compiled code to call. `njit` would compile it again for each literal argument."""
    return register_jitable(**_INTERNAL)(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, but merged into its caller, whose loop can then be vectorised."""
    return register_jitable(forceinline=True, **_INTERNAL)(function)


def pasted(function: Function) -> Function:
    """Like `inlined`, but not compiled on its own first. That saves seconds for a large function with one
    caller, as numba optimises a function's callees all over again."""
    return numba.njit(inline="always", **_INTERNAL)(function)


def viewing(function: Function) -> Function:
    """Like `inlined`, for a function that makes a view of memory which its caller's caller owns."""
    return register_jitable(forceinline=True, **{**_INTERNAL, "_nrt": True})(function)


def once(function: Function) -> Function:
    """Like `functools.cache`, but two threads never both make the result. Compiled code holds its address,
    and would crash once the one that lost was freed."""
    made: dict[tuple[Any, ...], Any] = {}

    @functools.wraps(function, updated=())
    def first_result(*args: Any) -> Any:
        if args not in made:
            with global_compiler_lock:
                if args not in made:
                    made[args] = function(*args)
        return made[args]

    return cast(Function, first_result)


def _symbol(name: str) -> str:
    return f"fuzzylife_{name}_{source_version():x}"


@once
def exported(name: str, signature: Any, entry: Callable[..., Any]) -> Any:
    """A C function, cached on disk. Python calls its `ctypes`, and compiled code calls `imported(name)`."""
    # numba names its cache files after the function, and a copy can be renamed without spoiling pickles.
    entry = types.FunctionType(entry.__code__, entry.__globals__)
    # One that is given its arrays allocates none.
    options = {**OPTIONS, "_nrt": not any(isinstance(each, _ARRAYS) for each in signature.args)}
    entry.__qualname__ = _symbol(name)
    with compiling(f"the {name.replace('_', ' ')}"):
        try:
            function = numba.cfunc(signature, cache=True, **options)(entry)
        except (RuntimeError, OSError):  # nowhere to write a cache
            function = numba.cfunc(signature, **options)(entry)
            report_unwritable()
    _slot(name).value = function.address
    return function


def publish(name: str, address: int) -> None:
    """Name an address. Cached code cannot hold one, as it differs in each process."""
    llvmlite.binding.add_symbol(_symbol(name), address)


@once
def _slot(name: str) -> ctypes.c_void_p:
    """Holds an exported function's address, so that its callers can be compiled before it is."""
    slot = ctypes.c_void_p()
    publish(name, ctypes.addressof(slot))
    return slot


def imported(name: str, signature: Any) -> Any:
    """An exported function, for compiled code to call with a tuple. It must be exported before the call."""
    _slot(name)

    def codegen(context: Any, builder: Any, given: Any, args: Any) -> Any:
        kind = llvmlite.ir.FunctionType(
            llvmlite.ir.VoidType(), list(map(context.get_value_type, signature.args))
        )
        function = builder.load(builder.bitcast(_address(builder, name), kind.as_pointer().as_pointer()))
        values = zip(cgutils.unpack_tuple(builder, args[0]), given.args[0], signature.args, strict=True)
        builder.call(function, [context.cast(builder, *each) for each in values])
        return context.get_dummy_value()

    return intrinsic(lambda _, arguments: (numba.types.none(arguments), codegen))


def _address(builder: Any, name: str) -> Any:
    kind = llvmlite.ir.FunctionType(llvmlite.ir.VoidType(), [])
    return builder.bitcast(
        cgutils.get_or_insert_function(builder.module, kind, _symbol(name)), cgutils.voidptr_t
    )


def published(name: str) -> Any:
    """A function that gives compiled code the address that was published under a name."""
    return intrinsic(lambda _: (numba.types.voidptr(), lambda _, builder, *__: _address(builder, name)))


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    def codegen(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return numba.types.voidptr(numba.intp), codegen


@intrinsic
def cell(_: Any, array: Any, index: Any) -> Any:
    """A pointer to a contiguous array's element, counted as if the array were flat."""

    def codegen(context: Any, builder: Any, _: Any, args: Any) -> Any:
        start = context.make_array(array)(context, builder, args[0]).data
        return builder.bitcast(builder.gep(start, [args[1]]), cgutils.voidptr_t)

    return numba.types.voidptr(array, numba.intp), codegen


@intrinsic
def select(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise`, for floats, with no branch."""
    return chosen(condition, chosen, otherwise), lambda _, builder, __, args: builder.select(*args)


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Checks what comes from numba's cache, and says so if it has to compile instead."""

    def announce() -> None:
        _log.info("compiling %s; later runs load it from disk", what)
        shown.enter_context(waiting(f"Compiling {what}, once"))

    with ExitStack() as shown, checked_cache(), on_compiling(announce):
        yield


def on_compiling(action: Callable[[], None]) -> Any:
    """A context in which the first thing that numba compiles sets off an action."""
    return numba.core.event.install_listener("numba:compile", _Once(action))


class _Once(numba.core.event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._actions = [action]

    def on_start(self, event: Any) -> None:
        while self._actions:
            self._actions.pop()()

    def on_end(self, event: Any) -> None:
        return


@functools.cache
def source_version() -> int:
    """A hash of the integrator's source, for cache keys: numba and PyTensor miss edits to a callee."""
    package = Path(__file__).parents[2]
    sources = sorted(path for name in _COMPILED for path in (package / "likelihoods" / name).rglob("*.py"))
    return hash_of(*sources, package / "fuzzy" / "shapes.py") + LANES


def hash_of(*paths: Path) -> int:
    return int.from_bytes(hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()[:6])
