"""A law's routines at plain times, for predictions and for samples of exact times."""

from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.jit import cell, exported
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.work import copy_column
from fuzzylife.typedefs import Floats

_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _SIZE, _POINTER, _POINTER, _SIZE, _SIZE, _SIZE, _POINTER)


def _entry(
    program_at: Any,
    routine: int,
    times_at: Any,
    params_at: Any,
    sets: int,
    size: int,
    outputs: int,
    out_at: Any,
) -> None:
    program = code.program_at(program_at)
    parameters, width = program[code.PARAMETERS], program[code.WIDTH]
    times, params = (
        carray(times_at, sets * size, np.float64),
        carray(params_at, (sets, parameters), np.float64),
    )
    out = carray(out_at, (outputs + 1, sets * size), np.float64)
    given, constants = np.zeros((parameters, BLOCK)), np.zeros((program[code.CONSTANTS], BLOCK))
    fields, values = np.zeros((2 + program[code.CAUSES], BLOCK)), np.empty((2 * width + 3, BLOCK))
    done = 0
    while done < len(times):
        # With one time for each set, a block has many sets; otherwise it has many times of one set.
        first, at = divmod(done, size)
        count = min(BLOCK, sets - first if size == 1 else size - at)
        if at == 0:
            lanes = count if size == 1 else 1
            for p in range(parameters):
                for i in range(lanes):
                    given[p, i] = params[first + i, p]
            code.run(program[code.PREPARE], lanes, constants, cell(given, 0), BLOCK, constants)
            if size > 1:
                copy_column(constants, 0, constants)
        own = times[done:]
        for i in range(count):
            fields[0, i] = own[i]
        code.run(program[routine], count, constants, cell(fields, 0), BLOCK, values)
        for k in range(outputs + 1):
            source, target = values[k] if k < outputs else constants[code.VALID], out[k, done:]
            for i in range(count):
                target[i] = source[i]
        done += count


def at_times(program: code.Program, routine: int, outputs: int, times: Floats, params: Floats) -> Floats:
    """A routine's first outputs, then whether the parameters are valid: (outputs + 1, sets, times).

    `times` is (sets, times). `params` is (sets, parameters), or (sets, times, parameters).
    """
    times, params = np.ascontiguousarray(times, np.float64), np.ascontiguousarray(params, np.float64)
    if params.shape != (*times.shape[: params.ndim - 1], program.array[code.PARAMETERS]):
        raise ValueError(f"parameters of shape {params.shape} do not suit times of shape {times.shape}")
    sets, size = times.shape if params.ndim == 2 else (times.size, 1)
    out = np.empty((outputs + 1, *times.shape))
    arrays = times.ctypes.data, params.ctypes.data
    function = exported("predictions", _SIGNATURE, _entry).ctypes
    function(program.address, routine, *arrays, sets, size, outputs, out.ctypes.data)
    return out
