"""PyTensor graphs as the C functions that nutpie calls, cached on disk.

`nutpie.compile_pymc_model` spends seconds on these wrappers in every process. To skip it, this fills nutpie's
record of a compiled model directly. That record is not public, so it is filled only for the releases of
nutpie that were tested; others take `portable.py`.
"""

import dataclasses
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
import nutpie
import pymc as pm
import pytensor
from numba import types
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify_ensure_cache

from fuzzylife.likelihoods.numerics.jit import compiling, hash_of
from fuzzylife.typedefs import Floats

_TESTED = ("0.16.8", "0.16.9", "0.16.10", "0.16.11")
_FILLED = {"compiled_logp_func", "compiled_expand_func", "initial_point_func", "user_data", "n_expanded"}
_FILLED |= {"shape_info", "dims", "_n_dim", "_shapes", "_coords"}
_UNUSED = {"shared_data", "shared_var_keys", "logp_func", "expand_func", "reparameterized_names"}
_UNUSED |= {"_transform_adapt_args"}

_SIZE, _FLOATS = types.uint64, types.CPointer(types.float64)
# The data are one vector: the table's shape, each block, then the table. A code above 0 is a divergence.
_INPUTS = """
    z, shape = carray(z_at, int(dim)), carray(data_at, 2, np.float64)
    table = carray(shifted(data_at, {table_at}), (int(shape[0]), int(shape[1])), np.float64)
    inputs = (z, table, {blocks})
"""
_LOG_DENSITY = f"""(dim, z_at, gradient_at, value_at, data_at):{_INPUTS}
    try:
        value, gradient = graph(*inputs)
    except Exception:
        return 1
    value_at[0] = value[0]
    finite = np.isfinite(value[0])
    for i in range(len(z)):
        gradient_at[i] = gradient[i]
        finite &= np.isfinite(gradient[i])
    return 0 if finite else 3
"""
_EXPAND = f"""(dim, width, z_at, params_at, data_at):{_INPUTS}
    try:
        (params,) = graph(*inputs)
    except Exception:
        return -2
    for i in range(len(params)):
        params_at[i] = params[i]
    return 0
"""


@numba.extending.intrinsic
def _shifted(_: Any, pointer: Any, offset: Any) -> Any:
    return types.voidptr(types.voidptr, types.intp), lambda _, ir, __, args: ir.gep(args[0], [args[1]])


def _record() -> Any:
    return getattr(getattr(nutpie, "compile_pymc", None), "CompiledPyMCModel", None)


def is_usable() -> bool:
    """The release counts too: a change in how nutpie calls the functions would not show in the record."""
    if getattr(nutpie, "__version__", None) not in _TESTED or not dataclasses.is_dataclass(_record()):
        return False
    return _FILLED <= {field.name for field in dataclasses.fields(_record())} <= _FILLED | _UNUSED


class Sampler:
    """From `inputs` (a position, a table, and blocks of fixed shapes): a log density, and the parameters."""

    def __init__(self, inputs: Sequence[Any], log_density: Any, params: Any) -> None:
        (self._dim,), (self._width,) = inputs[0].type.shape, params.type.shape
        log_density = pytensor.graph.rewrite_graph(log_density, include=("canonicalize", "stabilize"))
        outputs = [log_density[None], pytensor.grad(log_density, inputs[0])]
        with compiling("the sampler"):
            self._log_density = _compile(_LOG_DENSITY, _FLOATS, inputs, outputs)
            self._expand = _compile(_EXPAND, _SIZE, inputs, [params])

    def on(self, table: Floats, *blocks: Floats) -> Any:
        """A model for `nutpie.sample`, whose trace holds `params`. Chains start between -1 and 1."""
        record = dict.fromkeys(field.name for field in dataclasses.fields(_record()))
        record.update(
            compiled_logp_func=self._log_density,
            compiled_expand_func=self._expand,
            initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-1, 1, self._dim),
            user_data=np.concatenate([table.shape, *blocks, table], axis=None),
            n_expanded=self._width,
            shape_info=(["params"], [slice(0, self._width)], [(self._width,)]),
            dims={},
            _n_dim=self._dim,
            _shapes={"params": (self._width,)},
            _coords={"unconstrained_parameter": [f"z_{i}" for i in range(self._dim)]},
        )
        return _record()(**record)


def _compile(source: str, second_argument: Any, inputs: Sequence[Any], outputs: Sequence[Any]) -> Any:
    shapes = [block.type.shape for block in inputs[2:]]
    starts = 8 * np.cumsum([2, *map(math.prod, shapes)])
    blocks = (
        f"carray(shifted(data_at, {at}), {shape}, np.float64)"
        for at, shape in zip(starts, shapes, strict=False)
    )
    source = source.format(table_at=starts[-1], blocks=", ".join(blocks))
    function = pm.compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
    graph, key = numba_funcify_ensure_cache(function.maker.fgraph)
    if key:  # there is none if PyTensor's cache is off
        parts = key, source, hash_of(Path(__file__)), pytensor.__version__, pytensor.config.numba__fastmath
        key = hashlib.sha256(repr((*parts, inputs[0].type.shape)).encode()).hexdigest()
    name = f"fuzzylife_sampler_{key}"
    # PyTensor's cache takes functions as source.
    entry = compile_numba_function_src(
        f"def {name}{source}",
        name,
        {"__name__": __name__, "np": np, "carray": numba.carray, "shifted": _shifted, "graph": graph},
        cache_key=key,
    )
    signature = types.int64(_SIZE, second_argument, _FLOATS, _FLOATS, types.voidptr)
    return numba.cfunc(signature, cache=bool(key))(entry)
