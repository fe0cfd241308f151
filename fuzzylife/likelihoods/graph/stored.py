"""The table as `pm.Data` holds it. Under floatX=float32, PyMC rounds whatever it is given to that type."""

from typing import Any

import numpy as np
import pytensor

from fuzzylife.typedefs import Floats

_PARTS = 3  # float32 numbers that add up to any float64 within their range


def for_data(table: Floats) -> Any:
    if pytensor.config.floatX == "float64":
        return table
    finite = np.isfinite(table)
    if (np.abs(table[finite]) > np.finfo(np.float32).max).any():
        raise ValueError("these times are too large for floatX=float32: take another unit, or float64")
    parts = [table.astype(np.float32)]
    rest = np.subtract(table, parts[0], out=np.zeros(table.shape), where=finite)
    for _ in range(_PARTS - 1):
        parts.append(rest.astype(np.float32))
        rest -= parts[-1]
    return np.vstack(parts)


def from_data(data: Any) -> Any:
    """The float64 table, from a tensor that holds what `for_data` gave."""
    if data.dtype == "float64":
        return data
    fields = data.shape[0] // _PARTS
    return sum(data[k * fields : (k + 1) * fields].astype("float64") for k in range(_PARTS))
