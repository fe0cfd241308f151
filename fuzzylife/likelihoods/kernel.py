"""The compiled likelihood: one C function for each family, cached on disk.

Sampling, the MLE and the bootstrap all call that function. PyTensor graphs reach it by its symbol, so
compiling a graph does not compile the kernel again.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import carray, intp, types, uintp
from numpy.typing import ArrayLike

from fuzzylife.likelihoods.adaptive import WORK_SHAPE
from fuzzylife.likelihoods.families.base import Family, Law
from fuzzylife.likelihoods.numerics.jit import Gradient, compiled, exported, inlined, spliced
from fuzzylife.likelihoods.numerics.records import read, size_of, write
from fuzzylife.likelihoods.rows import by_exposure, by_rule, density_at, in_general, support
from fuzzylife.likelihoods.table import (
    COLUMN,
    COUNT,
    ENTRY,
    EXACT,
    FLAT,
    GENERAL,
    HALF_WIDTH,
    KIND,
    LOG_TIMES,
    REPEAT,
    RULED,
    RULED_FLAT,
    RUN_END,
    TIMES,
)
from fuzzylife.likelihoods.tails import nearer_tail, no_gradient, point_density, probability, side, survival
from fuzzylife.likelihoods.threads import in_slabs
from fuzzylife.typedefs import Floats

# What a call computes, for each set of parameters.
SHARED = 0  # every row's term, under one set
PER_ROW = 1  # one row's term: the sets run through the rows, as often as there are sets for
TOTALS = 2  # the sum over distinct rows, under a set's own weights
CURVES = 3  # log cumulative hazard and log hazard, at the times that stand in the table's place

# (task, table, fields, rows, the first and last + 1 of a total's columns, params, sets, weights, out)
_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_SIZE, _POINTER, _SIZE, _SIZE, _SIZE, _SIZE, _POINTER, _SIZE, _POINTER, _POINTER)
_BLOCK = 512  # rows evaluated together; their terms stay in the first-level cache
_SLAB = 256 * _BLOCK  # rows that a thread adds up; on fewer, starting it costs what it saves


@inlined
def store(terms: Floats, j: int, value: float, gradient: Gradient) -> None:
    terms[0, j] = value
    for p in range(len(gradient)):
        terms[1 + p, j] = gradient[p]


@compiled
def _evaluate(
    blank: Law, laws: Floats, table: Floats, start: int, stop: int, terms: Floats, offset: int, work: Floats
) -> None:
    """Put the terms of columns `start` to `stop`, all of one kind, into `terms` from `offset` on.

    Each has its law in a column of `laws`, from the first on.
    """
    kind = table[KIND, start]
    # Unsigned indices need no test for wrapping round, which would stop the vectoriser.
    first, at = uintp(start), uintp(offset)
    if kind == EXACT:
        for j in range(uintp(stop - start)):
            t, u = table[TIMES, first + j], table[LOG_TIMES, first + j]
            value, gradient, _ = density_at(read(blank, laws, j), t, u)
            store(terms, at + j, value, gradient)
    closed = RULED_FLAT <= kind <= FLAT and not math.isnan(blank.exposure(1.0, 0.0)[0])
    if closed:
        for j in range(uintp(stop - start)):
            value, gradient = by_exposure(read(blank, laws, j), table, first + j)
            store(terms, at + j, value, gradient)
    elif RULED <= kind <= RULED_FLAT:
        for j in range(uintp(stop - start)):
            value, gradient = by_rule(read(blank, laws, j), table, first + j)
            store(terms, at + j, value, gradient)
    for j in range(uintp(stop - start)):
        i = first + j
        if kind == FLAT and not closed:
            law, (lower, upper) = read(blank, laws, j), support(table, i)
            value, gradient = probability(law, lower - law.location(), upper - law.location())
            store(terms, at + j, value, gradient)
        if kind == GENERAL or math.isnan(terms[0, at + j]):
            law, may_rule = read(blank, laws, j), table[HALF_WIDTH, i] < math.inf
            value, gradient = in_general(law, table, intp(i), work, may_rule, -math.inf, math.inf)
            store(terms, at + j, value, gradient)
        if table[ENTRY, i] > 0.0 and terms[0, at + j] > -math.inf:
            value, gradient = survival(read(blank, laws, j), table[ENTRY, i])
            terms[0, at + j] -= value
            for p in range(len(gradient)):
                terms[1 + p, at + j] -= gradient[p]


@numba.njit(fastmath={"reassoc", "contract"})
def _weighted_sum(weights: Floats, terms: Floats) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * terms[j] if weights[j] > 0.0 else 0.0  # an absent row's term may be infinite
    return total


@inlined
def are_valid(params: Floats, lowest: tuple[float, ...]) -> bool:
    valid = True
    for p in range(len(lowest)):
        valid &= lowest[p] < params[p] < math.inf
    return valid


@compiled
def _curves(law: Law, t: float) -> tuple[float, float]:
    t -= law.location()
    tail = nearer_tail(law, t)
    log_survival = side(tail, True)[0]
    if tail[0]:
        return math.log(-log_survival), math.inf if t >= law.longest() else tail[3]
    # Far down the lower tail the cumulative hazard is F, whose log survives where 1 - S does not.
    return tail[1] if tail[1] < -36.0 else math.log(-log_survival), point_density(law, t)[0] - log_survival


@compiled
def _by_column(table: Floats) -> Any:
    """The rows, with one for each column first, in the columns' order."""
    order, back = np.empty(table.shape[1], np.intp), table.shape[1]
    for row in range(len(order)):
        order[row] = -1
    for row in range(len(order)):
        place = int(table[COLUMN, row])
        if order[place] >= 0:
            place = back = back - 1
        order[place] = row
    return order


@spliced
def _each_row(
    blank: Law,
    lowest: Any,
    table: Floats,
    params: Floats,
    out: Floats,
    laws: Floats,
    terms: Floats,
    work: Floats,
) -> None:
    """The task PER_ROW, on runs of rows that have valid parameters and neighbouring columns of one kind."""
    order, rows, done = _by_column(table), table.shape[1], 0
    while done < len(params):
        s, first = divmod(done, rows)
        start, length = int(table[COLUMN, order[first]]), 0
        while length < min(_BLOCK, int(table[RUN_END, start]) - start, rows - first):
            row = order[first + length]
            if table[COLUMN, row] != start + length or not are_valid(params[s * rows + row], lowest):
                break
            write(blank.at(params[s * rows + row]), laws, length)
            length += 1
        if length:
            _evaluate(blank, laws, table, start, start + length, terms, intp(0), work)
        else:
            store(terms, 0, -math.inf, no_gradient(blank))
            length = 1
        for j in range(length):
            row = order[first + j]
            for k in range(len(terms)):
                out[s, k, row] = table[COUNT, row] * terms[k, j]
        done += length


def _entry_point(blank: Law, lowest: tuple[float, ...]) -> Callable[..., None]:
    def kernel(
        task: int,
        table_at: Any,
        fields: int,
        rows: int,
        begin: int,
        end: int,
        params_at: Any,
        sets: int,
        weights_at: Any,
        out_at: Any,
    ) -> None:
        outputs = 1 + len(lowest)
        table = carray(table_at, (fields, rows), np.float64)
        params = carray(params_at, (sets, len(lowest)), np.float64)
        weights = carray(weights_at, (sets, rows), np.float64)
        out = carray(out_at, (sets, outputs, rows), np.float64)
        totals = carray(out_at, (sets, outputs), np.float64)
        work, laws = np.empty(WORK_SHAPE), np.empty((size_of(blank), _BLOCK))
        terms = np.empty((outputs, rows if task == SHARED else _BLOCK))
        if task == PER_ROW:
            _each_row(blank, lowest, table, params, out, laws, terms, work)
            return
        for s in range(sets):
            valid = are_valid(params[s], lowest)
            law = blank.at(params[s]) if valid else blank
            if task == CURVES:
                for i in range(rows):
                    t = table[min(s, fields - 1), i]
                    out[s, 0, i], out[s, 1, i] = _curves(law, t) if valid else (math.nan, math.nan)
                continue
            for j in range(min(rows, _BLOCK)):
                write(law, laws, j)
            start = begin
            while start < end and table[KIND, start] != REPEAT:
                stop = min(int(table[RUN_END, start]), start + _BLOCK, end)
                offset = start if task == SHARED else 0
                if valid:
                    _evaluate(blank, laws, table, start, stop, terms, offset, work)
                else:
                    for j in range(offset, offset + stop - start):
                        store(terms, j, -math.inf, no_gradient(law))
                if task == TOTALS:
                    for k in range(outputs):
                        totals[s, k] += _weighted_sum(weights[s, start:stop], terms[k])
                start = stop
            if task == SHARED:
                for k in range(outputs):
                    for i in range(rows):
                        out[s, k, i] = table[COUNT, i] * terms[k, uintp(table[COLUMN, i])]

    return kernel


class Kernel:
    """A family's compiled likelihood. Gradients are in each real parameter and each positive one's log."""

    def __init__(self, family: Family) -> None:
        self._width = len(family.parameters)
        entry = _entry_point(family.blank, tuple(parameter.lowest for parameter in family.parameters))
        self._function, self.external = exported(family.name, _SIGNATURE, entry)

    def rows(self, table: Floats, params: ArrayLike) -> Floats:
        """Each row's term and gradient, times its count: (sets, 1 + parameters, rows)."""
        sets = self._sets(params)
        return self._call(SHARED, table, sets, np.full((len(sets), 1 + self._width, table.shape[1]), np.nan))

    def rows_each(self, table: Floats, params: ArrayLike) -> Floats:
        """The same for each row's own parameters, (..., rows, parameters): (..., 1 + parameters, rows)."""
        *sets, rows, _ = np.shape(params)
        if rows != table.shape[1]:
            raise ValueError(f"there are {rows} sets of parameters for {table.shape[1]} rows")
        return self._call(PER_ROW, table, self._sets(params), np.full((*sets, 1 + self._width, rows), np.nan))

    def totals(self, table: Floats, params: ArrayLike, weights: Floats) -> Floats:
        """The log-likelihood and gradient of a table without ties, under weights that replace its counts:
        (sets, 1 + parameters)."""
        sets = self._sets(params)
        weights = np.ascontiguousarray(np.broadcast_to(weights, (len(sets), table.shape[1])), np.float64)
        table = np.ascontiguousarray(table, np.float64)

        def total(*columns: int) -> Floats:
            return self._call(TOTALS, table, sets, np.zeros((len(sets), 1 + self._width)), weights, columns)

        with np.errstate(all="ignore"):
            return functools.reduce(np.add, in_slabs(total, table.shape[1], _SLAB))

    def curves(self, times: Floats, params: ArrayLike) -> tuple[Floats, Floats]:
        """The log cumulative hazard and the log hazard, each (sets, times). Each set may have its times."""
        sets, times = self._sets(params), np.atleast_2d(times)
        out = np.full((len(sets), 1 + self._width, times.shape[1]), np.nan)
        self._call(CURVES, times, sets, out)
        return out[:, 0], out[:, 1]

    def _sets(self, params: ArrayLike) -> Floats:
        return np.ascontiguousarray(params, np.float64).reshape(-1, self._width)

    def _call(
        self,
        task: int,
        table: Floats,
        sets: Floats,
        out: Floats,
        weights: Floats | None = None,
        columns: tuple[int, ...] = (),
    ) -> Floats:
        table = np.ascontiguousarray(table, np.float64)
        weights_at = None if weights is None else weights.ctypes.data
        sizes = *table.shape, *(columns or (0, table.shape[1]))
        self._function.ctypes(
            task, table.ctypes.data, *sizes, sets.ctypes.data, len(sets), weights_at, out.ctypes.data
        )
        return out


kernel_for = functools.cache(Kernel)
