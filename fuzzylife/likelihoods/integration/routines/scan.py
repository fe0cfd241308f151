"""A formula searched along the whole axis of time, in compiled code, for each set of parameters."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from fuzzylife.likelihoods.compiler.formula import ONE, Formula, Linked, call
from fuzzylife.likelihoods.compiler.functions import SIGNATURE
from fuzzylife.likelihoods.compiler.jit import LANES, cell, exported, pointer
from fuzzylife.likelihoods.compiler.machine import BLOCK, Machine, Routine
from fuzzylife.likelihoods.integration.law import AGE, UNKNOWN, Law, Part
from fuzzylife.likelihoods.integration.routines.program import run

TIMES = np.geomspace(1e-12, 1e12, 16 * BLOCK)
# What the formula gives, besides 0. A fault is 1 or more. UNDEFINED is one only if nothing was SPENT before.
SPENT, UNDEFINED = -1.0, 1.0


class _Scan(NamedTuple):
    formula: Formula
    parameters: tuple[Formula, ...]
    has_partials: bool = False

    @property
    def name(self) -> str:
        law = Law(self.parameters, Part(self.formula, UNKNOWN), ONE)
        return hashlib.sha256(f"scan {law.fingerprint}".encode()).hexdigest()

    def exact_partial(self, result: Formula, k: int) -> Formula:
        return UNKNOWN

    def link(self) -> Linked:
        machine = Machine([Routine((self.formula,), (AGE, *self.parameters))], [])
        context = np.array([*machine.addresses, len(self.parameters)], np.intp)
        return Linked(exported("scan", SIGNATURE, _entry).address, context.ctypes.data, (machine, context))


def first_fault(formula: Formula, parameters: Sequence[Formula], values: Sequence[Formula]) -> Formula:
    """The first of `TIMES` at which a formula in `AGE` finds a fault, with its parameters so set; or 0."""
    return call(_Scan(formula, tuple(parameters)), *values)


def _entry(context: int, lanes: int, at: Any) -> None:
    routine, count = carray(pointer(context), 2, np.intp)
    cells = carray(at, (count + 1, LANES), np.float64)
    fields, found = np.empty((1 + count, BLOCK)), np.empty((1, BLOCK))
    for k in range(lanes):
        is_repeat = k > 0
        for p in range(count):
            is_repeat = is_repeat and cells[p, k] == cells[p, k - 1]
            fields[1 + p] = cells[p, k]
        cells[count, k], is_spent = cells[count, k - 1] if is_repeat else 0.0, False
        for first in range(0, 0 if is_repeat else len(TIMES), BLOCK):
            for i in range(BLOCK):
                fields[0, i] = TIMES[first + i]
            run(routine, BLOCK, found, cell(fields, 0), BLOCK, found)
            for i in range(BLOCK):
                is_spent |= found[0, i] == SPENT
                if cells[count, k] == 0.0 and found[0, i] >= UNDEFINED + is_spent:
                    cells[count, k] = fields[0, i]
