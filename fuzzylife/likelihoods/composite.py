"""What the kernels share that combine several laws, and so have as many parameters as they are given."""

from typing import Any

import numpy as np
from numba import types

from fuzzylife.likelihoods.numerics.jit import compiled
from fuzzylife.likelihoods.table import COLUMN, COUNT
from fuzzylife.typedefs import Floats

# (constants, their number, table, fields, rows, params, sets, rows in a set, width, out)
_POINTER, _SIZE = types.voidptr, types.intp
SIGNATURE = types.void(_POINTER, _SIZE, _POINTER, _SIZE, _SIZE, _POINTER, _SIZE, _SIZE, _SIZE, _POINTER)


@compiled
def write_row(table: Floats, i: int, terms: Floats, out: Floats) -> None:
    """Row i's output, from the terms of its column."""
    for k in range(len(out)):
        out[k, i] = table[COUNT, i] * terms[int(table[COLUMN, i]), k]


def call(function: Any, constants: Floats, table: Floats, params: Floats) -> Floats:
    """Each row's term and gradient, times its count: (sets, 1 + width, rows).

    `params` is (sets, width), or (sets, rows, width) for one set in each row.
    """
    constants, table, params = (np.ascontiguousarray(x, np.float64) for x in (constants, table, params))
    params = params.reshape(-1, params.shape[1] if params.ndim == 3 else 1, params.shape[-1])
    if params.shape[1] not in (1, table.shape[1]):
        raise ValueError(f"there are {params.shape[1]} sets of parameters for {table.shape[1]} rows")
    out = np.full((len(params), 1 + params.shape[2], table.shape[1]), np.nan)
    arguments = constants.ctypes.data, len(constants), table.ctypes.data, *table.shape
    function.ctypes(*arguments, params.ctypes.data, *params.shape, out.ctypes.data)
    return out
