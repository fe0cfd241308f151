"""The kernel as a PyTensor op: one node gives every row's log-likelihood and its partials."""

from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.kernel import PER_ROW, SHARED, kernel_for
from fuzzylife.likelihoods.numerics.jit import hash_of, source_version
from fuzzylife.likelihoods.table import is_whole

NOT_WHOLE = "fuzzy data must come whole from fl.Fuzzy.pack: slice or join the FuzzyArray, then pack it"
_MISMATCH = "the distribution's parameters and the fuzzy data differ in length"
_is_whole = numba.njit(is_whole)


@numba.njit
def require_whole(table: Any) -> None:
    if not _is_whole(table):
        raise ValueError(NOT_WHOLE)


class KernelOp(Op):
    """Takes a table and a matrix of parameters, with one set for all rows or one for each.

    The partials, (parameters, rows), are the kernel's: in the log of each positive parameter.
    """

    positive: tuple[bool, ...]

    def make_node(self, *inputs: Any) -> Any:
        table, params, *constants = (pt.as_tensor(x).astype("float64") for x in inputs)
        rows, width = table.type.shape[1], len(self.positive)
        params = pt.specify_shape(params, (None, width))
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in ((rows,), (width, rows))]
        return Apply(self, [table, params, *constants], outputs)

    def infer_shape(self, *args: Any) -> Any:
        (_, rows), (_, width), *_ = args[-1]
        return [(rows,), (width, rows)]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        table, params, *constants = inputs
        if not isinstance(cotangents[1].type, DisconnectedType):
            raise NotImplementedError(
                "the fuzzy likelihood has no second derivative in PyTensor: take finite differences of its "
                "gradient, as fl.models.Lifetime(...).mle() does"
            )
        weighted = outputs[1] * cotangents[0]
        # A sum along an axis takes numba seconds to compile.
        totals = pt.stack([weighted[k].sum() for k in range(len(self.positive))])
        in_logs = totals[None] if params.type.broadcastable[0] else weighted.T
        in_params = in_logs / pt.switch(np.array(self.positive), params, 1.0)
        return [grad_undefined(self, 0, table), in_params, *(grad_undefined(self, 2, x) for x in constants)]

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        """PyTensor 2's name for `pullback`."""
        return self.pullback(inputs, outputs, cotangents)


class ZadehLogLikelihood(KernelOp):
    __props__ = ("family",)

    def __init__(self, family: str) -> None:
        self.family, self.positive = family, tuple(p.positive for p in FAMILIES[family].parameters)

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        table, params = inputs
        require_whole(table)
        if len(params) not in (1, table.shape[1]):
            raise ValueError(_MISMATCH)
        kernel = kernel_for(FAMILIES[self.family])
        terms = kernel.rows(table, params)[0] if len(params) == 1 else kernel.rows_each(table, params)
        outputs[0][0], outputs[1][0] = terms[0], terms[1:]


@register_funcify_default_op_cache_key(ZadehLogLikelihood)
def _compile(op: ZadehLogLikelihood, **_: Any) -> Any:
    kernel = kernel_for(FAMILIES[op.family]).external

    @numba_njit(fastmath=False)
    def log_likelihood(table: Any, params: Any) -> Any:
        table, params = np.ascontiguousarray(table), np.ascontiguousarray(params)
        (fields, rows), (sets, width) = table.shape, params.shape
        require_whole(table)
        if sets != 1 and sets != rows:
            raise ValueError(_MISMATCH)
        out = np.empty((1 + width, rows))
        task, at = SHARED if sets == 1 else PER_ROW, out.ctypes.data
        kernel(task, table.ctypes.data, fields, rows, 0, rows, params.ctypes.data, sets, at, at)
        return out[0], out[1:]

    return log_likelihood, hash_of(Path(__file__)) ^ source_version()
