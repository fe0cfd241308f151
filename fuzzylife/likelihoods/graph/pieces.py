"""A table's memberships as formulas that a graph can evaluate, by an op so that the graph stays small."""

import math
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN, QUADRATIC
from fuzzylife.likelihoods.graph.op import require_whole
from fuzzylife.likelihoods.numerics.jit import hash_of, source_version
from fuzzylife.likelihoods.table import COLUMN, ENTRY, KNOTS, LOG_AREA, RUNNING, SIDES
from fuzzylife.typedefs import Floats

# On a bounded piece, with s = (t - ORIGIN) / SPREAD, the weight is a cubic in s times exp(a s + b s²).
START, STOP, ORIGIN, SPREAD, CUBIC = range(5)
EXPONENT = CUBIC + 4
# The rest of a row: a time, then the weight (0 if absent) of the density there, or of a tail from there.
# Last comes the entry, with the weight 1 if there is one.
POINT, ABOVE, BELOW, ENTERED = range(4)

_LOG_VANISHED = 49.0  # an endless shape is cut where its membership is exp(-49)


@numba.njit(error_model="numpy")
def describe(table: Floats) -> tuple[Floats, Floats]:
    """The bounded pieces, (fields, pieces, rows), and the rest, (4, 2, rows), in the data's order."""
    require_whole(table)
    levels, rows = (table.shape[0] - KNOTS) // 3, table.shape[1]
    pieces, rest = np.zeros((EXPONENT + 2, 2 * levels - 1, rows)), np.zeros((4, 2, rows))
    for i in range(rows):
        row, passed = table[:, int(table[COLUMN, i])], 0.0
        first, last = row[KNOTS + levels], row[KNOTS + 2 * levels]
        since = row[ENTRY] if row[ENTRY] > 0.0 else -math.inf
        rest[ENTERED, 0, i], rest[ENTERED, 1, i] = row[ENTRY], row[ENTRY] > 0.0
        if first == last:
            rest[POINT, 0, i], rest[POINT, 1, i] = first, 1.0
        if row[RUNNING]:
            rest[ABOVE, 0, i], rest[ABOVE, 1, i] = last, 1.0
        for k in range(2 * levels - 1):
            start, low = _knot(row, levels, k)
            stop, high = _knot(row, levels, k + 1)
            piece = pieces[:, k, i]
            piece[SPREAD] = 1.0
            if math.isinf(stop - start):
                start, low, high = max(start, since), min(low, high), min(low, high)
            if not start < stop:
                continue
            if stop == math.inf:
                rest[ABOVE, 0, i], rest[ABOVE, 1, i] = 0.0 if start == -math.inf else start, min(low, high)
            if start == -math.inf:
                rest[BELOW, 0, i], rest[BELOW, 1, i] = 0.0 if stop == math.inf else stop, min(low, high)
            if math.isfinite(stop - start):
                shape = 0 if low == high else int(row[SIDES + (high < low)])
                _bounded(piece, start, stop, low, high, shape)
                if row[RUNNING]:
                    if shape >= GAUSSIAN:
                        raise ValueError(
                            "a unit still running at a time with no bound needs a built-in family"
                        )
                    passed = _accumulate(piece, passed, math.exp(row[LOG_AREA]))
                piece[START] = max(piece[START], since)
        if row[RUNNING]:
            pieces[CUBIC, :, i] -= passed - 1.0  # the area before entry, which LOG_AREA leaves out
    return pieces, rest


@numba.njit
def _knot(row: Floats, levels: int, k: int) -> tuple[float, float]:
    """The time and grade of the k-th knot from the left."""
    level = min(k, 2 * levels - 1 - k)
    return row[KNOTS + (levels if k < levels else 2 * levels) + level], row[KNOTS + level]


@numba.njit
def _bounded(piece: Floats, start: float, stop: float, low: float, high: float, shape: int) -> None:
    piece[START], piece[STOP], piece[ORIGIN], piece[SPREAD] = start, stop, start, stop - start
    piece[CUBIC], piece[CUBIC + 1] = low, high - low
    if shape == QUADRATIC:
        piece[CUBIC + 1], piece[CUBIC + 2] = 2.0 * high, -1.0
    elif shape >= GAUSSIAN:
        inner, spread = (stop, start - stop) if high > low else (start, stop - start)
        reach = _LOG_VANISHED if shape == EXPONENTIAL else math.sqrt(_LOG_VANISHED)
        piece[START if high > low else STOP] = inner + reach * spread
        piece[ORIGIN], piece[SPREAD], piece[CUBIC], piece[CUBIC + 1] = inner, spread, 1.0, 0.0
        piece[EXPONENT + (shape == GAUSSIAN)] = -1.0


@numba.njit
def _accumulate(piece: Floats, passed: float, area: float) -> float:
    """Replace μ by G, its own distribution function, as ∫ μ S / ∫ μ = ∫ G f. Returns G at the piece's end."""
    piece[CUBIC + 3], reached = 0.0, passed
    for power in range(3, 0, -1):
        piece[CUBIC + power] = piece[CUBIC + power - 1] * piece[SPREAD] / (power * area)
        reached += piece[CUBIC + power]
    piece[CUBIC] = passed
    return reached


class Pieces(Op):
    """`describe`, in a graph."""

    __props__ = ()

    def make_node(self, table: Any) -> Any:
        rows = table.type.shape[1]
        shapes = (EXPONENT + 2, None, rows), (4, 2, rows)
        return Apply(self, [table], [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = describe(inputs[0])


@register_funcify_default_op_cache_key(Pieces)
def _compile(op: Pieces, **_: Any) -> Any:
    return numba_njit(fastmath=False)(describe.py_func), hash_of(Path(__file__)) ^ source_version()
