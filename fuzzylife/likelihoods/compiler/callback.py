"""Compiled code's way to call Python.

A ctypes callback would swallow an exception, even Ctrl-C's. This one gives NaN, and has the exception raised
again at the next line of Python that the thread runs.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.formula import Linked
from fuzzylife.likelihoods.compiler.functions import SIGNATURE
from fuzzylife.likelihoods.compiler.jit import LANES, cell, exported, pointer

_OBJECT = types.intp
_lock = types.ExternalFunction("PyGILState_Ensure", types.intc())
_unlock = types.ExternalFunction("PyGILState_Release", types.void(types.intc))
_integer = types.ExternalFunction("PyLong_FromVoidPtr", _OBJECT(types.voidptr))
_call = types.ExternalFunction("PyObject_CallOneArg", _OBJECT(_OBJECT, _OBJECT))
_release = types.ExternalFunction("Py_DecRef", types.void(_OBJECT))
_error = types.ExternalFunction("PyErr_Occurred", _OBJECT())
_clear = types.ExternalFunction("PyErr_Clear", types.void())
_thread = types.ExternalFunction("PyThread_get_thread_ident", types.ulong())
_raise_later = types.ExternalFunction("PyThreadState_SetAsyncExc", types.intc(types.ulong, _OBJECT))


def _entry(context: int, lanes: int, at: Any) -> None:
    function, arguments = carray(pointer(context), 2, np.intp)
    cells = carray(at, (arguments + 1, LANES), np.float64)
    state = _lock()
    for k in range(lanes):
        cells[arguments, k] = math.nan
    for k in range(lanes):
        address = _integer(cell(cells, k))
        result = _call(function, address)
        _release(result)
        _release(address)
        if not result:
            _raise_later(_thread(), _error())
            _clear()
            break
    _unlock(state)


def link_to_python(function: Callable[..., float], arguments: int) -> Linked:
    """The link through which compiled code calls Python, for an External that has no partials."""
    lane = ctypes.c_double * (arguments * LANES + 1)

    def on_lane(address: int) -> None:
        cells = lane.from_address(address)
        cells[-1] = function(*cells[:-1:LANES])

    context = np.array([id(on_lane), arguments], np.intp)
    return Linked(
        exported("calls_to_Python", SIGNATURE, _entry).address, context.ctypes.data, (on_lane, context)
    )
