"""The compiled likelihood of exact times, where each set of parameters has a sample of its own."""

import functools
import math
from typing import Any

import numpy as np
from numba import carray, types, uintp

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.kernel import are_valid, store
from fuzzylife.likelihoods.numerics.elementary import log
from fuzzylife.likelihoods.numerics.jit import exported
from fuzzylife.likelihoods.rows import density_at
from fuzzylife.likelihoods.tails import no_gradient, point_density, survival
from fuzzylife.typedefs import Floats

# (sets, times in a set, times, failed, length of failed, params, out)
_SIGNATURE = types.void(
    types.intp, types.intp, types.voidptr, types.voidptr, types.intp, types.voidptr, types.voidptr
)


@functools.cache
def _kernel(family: Family) -> Any:
    blank, lowest = family.blank, tuple(parameter.lowest for parameter in family.parameters)

    def kernel(
        sets: int, size: int, times_at: Any, failed_at: Any, flags: int, params_at: Any, out_at: Any
    ) -> None:
        times, failed = carray(times_at, (sets, size), np.float64), carray(failed_at, flags, np.bool_)
        params = carray(params_at, (sets, len(lowest)), np.float64)
        out = carray(out_at, (sets, 1 + len(lowest), size), np.float64)
        for s in range(sets):
            valid, own, terms = are_valid(params[s], lowest), times[s], out[s]
            law, first = blank.at(params[s]) if valid else blank, s * size % flags
            for j in range(uintp(size)):
                value, gradient, _ = density_at(law, own[j], log(own[j]))
                store(terms, j, value, gradient)
            for i in range(size):
                if not valid:
                    store(terms, i, -math.inf, no_gradient(law))
                elif not failed[first + i]:
                    value, gradient = survival(law, own[i])
                    store(terms, i, value, gradient)
                elif not 1e-300 < own[i] < 1e300 or math.isnan(terms[0, i]):
                    value, gradient = point_density(law, own[i] - law.location())
                    store(terms, i, value, gradient)

    return exported(f"crisp_{family.name}", _SIGNATURE, kernel)[0]


def crisp_terms(family: Family, times: Floats, failed: Any, params: Floats) -> Floats:
    """log f where a unit `failed`, or else log S, with the gradient: (sets, 1 + parameters, units).

    `times` is (sets, units). `params` is (sets, parameters), or (sets, units, parameters).
    """
    times, params = np.ascontiguousarray(times, np.float64), np.ascontiguousarray(params, np.float64)
    flags = np.ascontiguousarray(np.broadcast_to(failed, times.shape[1]), bool)
    if params.shape[:-1] != times.shape[: params.ndim - 1] or params.shape[-1] != len(family.parameters):
        raise ValueError(f"parameters of shape {params.shape} do not suit times of shape {times.shape}")
    sets, size = times.shape if params.ndim == 2 else (times.size, 1)
    out = np.empty((sets, 1 + params.shape[-1], size))
    _kernel(family).ctypes(
        sets, size, times.ctypes.data, flags.ctypes.data, len(flags), params.ctypes.data, out.ctypes.data
    )
    return out if params.ndim == 2 else out.reshape(*times.shape, -1).transpose(0, 2, 1)
