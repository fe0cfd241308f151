"""Rows by a Gauss rule on each of their slices, for any membership and any law.

Each piece of a membership is sliced from its inner end outwards, and at the law's breaks, until what is left
is negligible. A slice that is too rough is halved. The slices of a whole block wait on one stack, and go
through the rule in batches, so that every lane is busy though each row has its own parameters.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types
from numpy.typing import NDArray

from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN, QUADRATIC, REPORTED
from fuzzylife.likelihoods.compiler.jit import cell, compiled, exported, imported, inlined, pasted, pointer
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.causes import takes_part, weigh
from fuzzylife.likelihoods.integration.gauss import slices as at
from fuzzylife.likelihoods.integration.layout import ENTRY, KIND, LIMIT, LOG_AREA, RUNNING, Header, header_of
from fuzzylife.likelihoods.integration.pieces import (
    PIECE_SIZE,
    Piece,
    find_pieces,
    most_pieces,
    piece_at,
    straight_low,
)
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.typedefs import Floats, Indices

# Errors, beside a row's integral: in one slice; from leaving out the rest of a stretch; and in all.
_IN_SLICE, _LEFT_OUT, _IN_ALL = 3e-10, 1e-10, 2e-9
_LEFT_OUT_BY_BREAKS = 1e-14  # as the gradient may be steep beyond any bound beside one that moves
_IN_GRADIENT = 1e-8  # if the error is as steep as the slices are. A tail may be 50 times as steep
_SMALLEST = 1e-200  # an integral; below it, the terms that underflowed might matter
_GAUSSIAN_STEP, _EXPONENTIAL_STEP = 2.8, 13.0  # the longest slice of such a side, in spreads
_MOST_SLICES = 48  # of a row, besides one for each piece and break. Adaptive quadrature is then as quick
_SPARE = 24  # places on the stack for each row, besides its pieces'

# The rows of a block's totals. The largest slice stands for the integral until that is known. The
# gradient is followed by the sum of the sizes of the slices' own, which shows whether they cancel.
_LARGEST, _SLICES_LEFT, _ERROR, _MASS, _GRADIENT = range(5)


class _Slicing(NamedTuple):
    program: Indices
    constants: Floats
    used: Indices  # the rows of the constants that the rule needs
    table: Floats
    header: Header
    pieces: Floats
    waiting: Floats  # (stretches, STRETCH_SIZE): the stack
    batch: Floats
    lanes: NDArray[np.uintp]  # its LANE row, as indices
    totals: Floats  # a column for each row. Its error is NaN once it is given up


@inlined
def _begin(stretch: Floats, piece: Piece, start: float, stop: float, lane: int) -> None:
    """Describe a piece between two times as a stretch."""
    is_curved, spread = piece.shape >= GAUSSIAN, piece.inner - piece.outer
    low, is_reported = straight_low(piece), piece.shape == REPORTED
    rise, is_falling = 0.0 if is_curved else piece.high - low, spread < 0.0
    if stop == math.inf or (is_falling and start > 0.0):
        stretch[at.NEAR], stretch[at.FAR], stretch[at.HIGHEST_BEYOND] = start, stop, 0.0
    else:  # as 0 has no end in log time, a piece that reaches it is sliced towards it
        stretch[at.NEAR], stretch[at.FAR], stretch[at.HIGHEST_BEYOND] = stop, start, 1.0 * is_falling
    is_level = piece.low == piece.high
    stretch[at.RATIO], stretch[at.LANE], stretch[at.SPREAD] = at.FIRST_RATIO, lane, abs(spread)
    stretch[at.OUTER], stretch[at.PER_SPREAD] = (0.0, 0.0) if is_level else (piece.outer, 1.0 / spread)
    stretch[at.LOW], stretch[at.BEND] = 1.0 if is_curved else low, -rise * (piece.shape == QUADRATIC)
    stretch[at.SLOPE] = rise - stretch[at.BEND]
    stretch[at.DECAY], stretch[at.GAUSSIAN_DECAY] = piece.shape == EXPONENTIAL, piece.shape == GAUSSIAN
    stretch[at.POWER], stretch[at.LOG_INNER] = (2.0, math.log(piece.inner)) if is_reported else (0.0, 0.0)


@pasted
def _stack_row(work: _Slicing, column: int, lane: int, top: int) -> int:
    """Put a row's pieces on the stack, above so many. Returns how many it then holds."""
    table, pieces = work.table, work.pieces
    count = find_pieces(table, work.header, column, math.inf, pieces)
    work.totals[_SLICES_LEFT, lane] = _MOST_SLICES + count + 2 * work.program[code.BREAKS]
    for k in range(count - 1, -1, -1):
        piece = piece_at(pieces, k)
        start, stop = piece.start, piece.stop
        if piece.shape >= GAUSSIAN:  # its faint part is the end of the same stretch
            if piece.outer < piece.inner:
                start = table[ENTRY, column] if table[ENTRY, column] > 0.0 else -math.inf
            else:
                stop = table[LIMIT, column]
        if piece.is_faint:
            continue
        if stop > 0.0:
            _begin(work.waiting[top], piece, start, stop, lane)
            top += 1
        elif table[KIND, column] == RUNNING:  # for a failure, the bound on the rest covers all earlier times
            work.totals[_ERROR, lane] = math.nan
    return top


@pasted
def _cut(work: _Slicing, i: int) -> bool:
    """Find the ends of the first slice of the batch's i-th stretch. There is none if a parameter moves a
    break in it, as the gradient would have a term for that."""
    program, constants, batch = work.program, work.constants, work.batch
    near, far, lane = batch[at.NEAR, i], batch[at.FAR, i], work.lanes[i]
    spreads = _GAUSSIAN_STEP * batch[at.GAUSSIAN_DECAY, i] + _EXPONENTIAL_STEP * batch[at.DECAY, i]
    longest = spreads * batch[at.SPREAD, i] if spreads else math.inf
    if far < near:
        start, stop = max(far, near / batch[at.RATIO, i], near - longest), near
    else:
        start, stop = near, min(far, near * batch[at.RATIO, i], near + longest)
    for k in range(program[code.BREAKS]):
        row = code.break_row(program, k)
        time = constants[row, lane]
        if start <= time <= stop:
            for p in range(program[code.WIDTH]):
                if constants[row + 1 + p, lane] != 0.0:
                    return False
            if start < time < stop:
                start, stop = (time, stop) if far < near else (start, time)
    batch[at.START, i], batch[at.STOP, i] = start, stop
    return 0.0 < start < stop < math.inf


@pasted
def _take(work: _Slicing, top: int) -> tuple[int, int]:
    """Fill the batch from the stack. Returns how many each then holds."""
    batch, totals, count = work.batch, work.totals, 0
    while top and count < BLOCK:
        top -= 1
        lane = work.lanes[count] = np.uintp(work.waiting[top, at.LANE])
        for field in range(at.STRETCH_SIZE):
            batch[field, count] = work.waiting[top, field]
        totals[_SLICES_LEFT, lane] -= 1.0
        if totals[_SLICES_LEFT, lane] >= 0.0 and not math.isnan(totals[_ERROR, lane]) and _cut(work, count):
            count += 1
        else:
            totals[_ERROR, lane] = math.nan
    return count, top


@pasted
def _integrate(work: _Slicing, part: int, count: int) -> None:
    """Fill the batch's sums and bounds."""
    program, batch, used = work.program, work.batch, work.used
    for k in range(len(used)):
        source, target = work.constants[used[k]], batch[len(batch) - len(used) + k]
        for i in range(count):
            target[i] = source[work.lanes[i]]
    fields, bounds = cell(batch, 0), batch[at.ERROR]
    code.run(program[code.BEGIN_SLICE], count, batch, fields, BLOCK, batch[at.MASS])
    for pair in range(at.PAIRS):
        nodes = cell(at.PAIR_FIELDS[pair], 0)
        code.run(program[code.entry_of(part, code.SLICE_PAIR)], count, batch, nodes, BLOCK, batch[at.MASS])
    largest = work.totals[_LARGEST]
    for i in range(count):
        largest[work.lanes[i]] = max(largest[work.lanes[i]], batch[at.MASS, i])
    # The tails say whether a slice that is not resolved, or the rest of a stretch, is negligible.
    needs_tails = program[code.entry_of(part, code.SLICE_ERROR)] == 0
    for i in range(count):
        needs_tails |= (batch[at.START, i] != batch[at.FAR, i]) & (batch[at.STOP, i] != batch[at.FAR, i])
    if not needs_tails:
        code.run(program[code.entry_of(part, code.SLICE_ERROR)], count, batch, fields, BLOCK, bounds)
        for i in range(count):
            is_slight = not batch[at.MASS, i] > _IN_SLICE * max(largest[work.lanes[i]], _SMALLEST)
            needs_tails |= (bounds[i] == math.inf) & is_slight
    if needs_tails:
        code.run(program[code.entry_of(part, code.SLICE_BOUNDS)], count, batch, fields, BLOCK, bounds)


@compiled
def _put_back(waiting: Floats, top: int, batch: Floats, i: int, near: float, far: float, ratio: float) -> int:
    """Stack a part of the batch's i-th stretch."""
    for field in range(at.STRETCH_SIZE):
        waiting[top, field] = batch[field, i]
    waiting[top, at.NEAR], waiting[top, at.FAR], waiting[top, at.RATIO] = near, far, ratio
    return top + 1


@pasted
def _settle(work: _Slicing, count: int, top: int) -> int:
    """Add the slices that are accurate. Stack the others' halves, and the rest of each stretch."""
    batch, totals, waiting, width = work.batch, work.totals, work.waiting, work.program[code.WIDTH]
    left_out = _LEFT_OUT_BY_BREAKS if work.program[code.BREAKS] else _LEFT_OUT
    for i in range(count):
        lane, near, far = work.lanes[i], batch[at.NEAR, i], batch[at.FAR, i]
        end, size = batch[at.START if far < near else at.STOP, i], max(totals[_LARGEST, lane], _SMALLEST)
        if top + 3 > len(waiting):
            totals[_ERROR, lane] = math.nan
            continue
        if end != far and batch[at.REST, i] > left_out * size:
            top = _put_back(waiting, top, batch, i, end, far, batch[at.NEXT_RATIO, i])
        elif end != far:
            totals[_ERROR, lane] += batch[at.REST, i]
        if batch[at.ERROR, i] > _IN_SLICE * size:
            middle = near * math.sqrt(end / near)
            top = _put_back(waiting, top, batch, i, middle, end, math.inf)
            top = _put_back(waiting, top, batch, i, near, middle, math.inf)
        else:
            totals[_ERROR, lane] += batch[at.ERROR, i]
            totals[_MASS, lane] += batch[at.MASS, i]
            for p in range(width):
                totals[_GRADIENT + p, lane] += batch[at.GRADIENT + p, i]
                totals[_GRADIENT + width + p, lane] += abs(batch[at.GRADIENT + p, i])
    return top


@pasted
def _keep_accurate(work: _Slicing, column: int, count: int, terms: Floats) -> None:
    totals, logs, width = work.totals, work.totals[_LARGEST], len(terms) - 1
    code.run(work.program[code.LOG], count, totals, cell(totals[_MASS], 0), BLOCK, logs)
    for i in range(count):
        mass, error = totals[_MASS, i], totals[_ERROR, i] / totals[_MASS, i]
        is_good = _SMALLEST < mass < math.inf and error <= _IN_ALL
        for p in range(width):
            size = max(mass, abs(totals[_GRADIENT + p, i]))
            is_good &= error * totals[_GRADIENT + width + p, i] < _IN_GRADIENT * size
        if is_good:
            terms[0, i] = logs[i] - work.table[LOG_AREA, column + i]
            for p in range(width):
                terms[1 + p, i] = totals[_GRADIENT + p, i] / mass


@compiled
def _fill(work: _Slicing, column: int, count: int, terms: Floats) -> None:
    """Fill those of a block's terms that are not finite, where the slices get them right."""
    causes = work.header.candidate_causes
    for part in range(code.FIRST_CAUSE + causes):
        if not takes_part(work.table, column, causes, part):
            continue
        top = 0
        weigh(work.totals, work.table, column, count, part, True)
        for i in range(count):
            if not math.isfinite(terms[0, i]) and work.constants[code.VALID, i] == 1.0:
                top = _stack_row(work, column + i, i, top)
        while top:
            taken, top = _take(work, top)
            if taken:
                _integrate(work, part, taken)
                top = _settle(work, taken, top)
        weigh(work.totals, work.table, column, count, part, False)
    _keep_accurate(work, column, count, terms)


def _entry(
    program_at: Any,
    constants_at: Any,
    table_at: Any,
    fields: int,
    rows: int,
    column: int,
    count: int,
    terms_at: Any,
) -> None:
    program, table = code.program_at(program_at), carray(table_at, (fields, rows), np.float64)
    width, header = program[code.WIDTH], header_of(table)
    work = _Slicing(
        program,
        carray(constants_at, (program[code.CONSTANTS], BLOCK), np.float64),
        carray(pointer(program[code.USED_AT]), program[code.USED], np.intp),
        table,
        header,
        np.empty((most_pieces(header), PIECE_SIZE)),
        np.empty((BLOCK * (most_pieces(header) + _SPARE), at.STRETCH_SIZE)),
        np.zeros((program[code.BATCH_ROWS], BLOCK)),
        np.empty(BLOCK, np.uintp),
        np.zeros((_GRADIENT + 2 * width, BLOCK)),
    )
    _fill(work, column, count, carray(terms_at, (1 + width, BLOCK), np.float64))


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, _SIZE, _SIZE, _SIZE, _SIZE, _POINTER)
fill_by_slices = imported("Gauss_slices", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `fill_by_slices`."""
    exported("Gauss_slices", _SIGNATURE, _entry)
