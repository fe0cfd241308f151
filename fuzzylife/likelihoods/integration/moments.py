"""Each row's weights on the shared panels: the integrals of its membership against Legendre polynomials.

They are laid out flat: the number of grids; for each, the number of its first edge and of its panels; every
edge; and a record for each block of rows. A record says whether it has `Beyond` weights, and holds those. For
each grid it then has the first panel that the block reaches, their number, and a tile of weights for each.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.likelihoods.integration.layout import KIND, LOG_AREA, PLACE, RUNNING, SIDES, Header
from fuzzylife.likelihoods.integration.pieces import (
    LOG_FAINT,
    PIECE_SIZE,
    find_pieces,
    log_grade,
    most_pieces,
    piece_at,
)
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.segments import find_moments, new_space, routines_for
from fuzzylife.likelihoods.integration.threads import in_slabs
from fuzzylife.likelihoods.numerics.jit import compiled, exported, inlined, select, viewing
from fuzzylife.typedefs import Floats, Indices

# A tile has a column for each row of a block: the lower half of its weights, by degree; the size of the
# largest in the upper half; and the upper half.
HALF = ORDER // 2
LARGEST, UPPER_HALF, TILE = HALF * BLOCK, (HALF + 1) * BLOCK, (ORDER + 1) * BLOCK
LINE = 8  # floats in a cache line, on which each tile starts
# Beyond the grid lie the negative times, those up to its first edge, those after its last, and the faint ends
# of a membership that has none. On each, a row has a grade, and then how far its membership may be from that.
NEGATIVE, BELOW, ABOVE, FAINT, STRETCHES = range(5)
BEYOND_SIZE = 2 * STRETCHES * BLOCK

_SLAB = 512  # blocks that a thread writes


@inlined
def tiles_after(place: int) -> int:
    """Where the tiles start that follow the two numbers at this place."""
    return (place + 2 + LINE - 1) // LINE * LINE


@compiled
def _grades_beyond(pieces: Floats, count: int, start: float, stop: float) -> tuple[float, float]:
    """The least and the greatest membership between two times."""
    least, most, first, last = 1.0, 0.0, math.inf, -math.inf
    for k in range(count):
        piece = piece_at(pieces, k)
        left, right = max(piece.start, start), min(piece.stop, stop)
        if left < right and not piece.is_faint:
            grades = math.exp(log_grade(piece, left)), math.exp(log_grade(piece, right))
            least, most, first, last = (
                min(least, *grades),
                max(most, *grades),
                min(first, left),
                max(last, right),
            )
    return least if first == start and last == stop else 0.0, most


@compiled
def _reach(pieces: Floats, count: int) -> tuple[float, float, bool]:
    """Where a row starts and stops, but for its faint ends; and whether it has those."""
    first, last, has_faint = math.inf, -math.inf, False
    for k in range(count):
        piece = piece_at(pieces, k)
        has_faint |= piece.is_faint > 0.0
        if not piece.is_faint:
            first, last = min(first, piece.start), max(last, piece.stop)
    return first, last, has_faint


@compiled
def _write_beyond(pieces: Floats, count: int, edges: Floats, running: bool, lane: int, out: Floats) -> None:
    """A running unit's integrand is S over its area, which is not a density: it may have nothing beyond."""
    ends = -math.inf, 0.0, edges[0], edges[-1], math.inf
    for stretch in range(FAINT):
        skipped = stretch == ABOVE
        least, most = _grades_beyond(pieces, count, ends[stretch + skipped], ends[stretch + skipped + 1])
        out[2 * stretch * BLOCK + lane] = 0.0 if running else least
        out[(2 * stretch + 1) * BLOCK + lane] = most if running else most - least
    out[(2 * FAINT + 1) * BLOCK + lane] = math.exp(LOG_FAINT) * _reach(pieces, count)[2]


@viewing
def edges_of(weights: Floats, grid: int) -> Floats:
    first = 1 + 2 * int(weights[0]) + int(weights[1 + 2 * grid])
    return weights[first : first + int(weights[2 + 2 * grid]) + 1]


@inlined
def _panel_of(edges: Floats, t: float) -> int:
    panel = 0
    while panel < len(edges) - 2 and edges[panel + 1] <= t:
        panel += 1
    return panel


@inlined
def _write_tile(moments: Floats, scales: Floats, tile: Floats) -> None:
    """Into zeros."""
    largest = tile[LARGEST:]
    for degree in range(ORDER):
        own, out = moments[degree], tile[(degree + (degree >= HALF)) * BLOCK :]
        for lane in range(len(scales)):
            out[lane] = own[lane] * scales[lane]
        for lane in range(len(scales) if degree >= HALF else 0):
            largest[lane] = select(abs(out[lane]) > largest[lane], abs(out[lane]), largest[lane])


def _entry(
    table_at: Any, rows: int, header_at: Any, blocks_at: Any, count: int, at: Any, size: int, routines_at: Any
) -> int:
    """Given a `size` of 0, it notes each block's place and returns the size of the weights. Given that size,
    it writes the blocks' records."""
    given, blocks = carray(header_at, 6, np.intp), carray(blocks_at, (count, 3), np.intp)
    header = Header(given[0], given[1], given[2], given[3], given[4], given[5])
    table, weights = (
        carray(table_at, (header.fields, rows), np.float64),
        carray(at, max(size, 2**20), np.float64),
    )
    pieces, counts = np.zeros((BLOCK, most_pieces(header), PIECE_SIZE)), np.empty(BLOCK, np.intp)
    routines, space, scales = carray(routines_at, 2, np.intp), new_space(), np.empty(BLOCK)
    grids, coarse = int(weights[0]), edges_of(weights, 0)
    place = 1 + 2 * grids + int(weights[2 * grids - 1] + weights[2 * grids]) + 1
    for block in range(count):
        column, lanes = blocks[block, 0], blocks[block, 1]
        first, last, has_faint, running = math.inf, -math.inf, False, table[KIND, column] == RUNNING
        for lane in range(lanes, BLOCK):
            counts[lane] = 0
        for lane in range(lanes):
            scales[lane] = math.exp(-table[LOG_AREA, column + lane]) if running else 1.0
            counts[lane] = find_pieces(table, header, column + lane, math.inf, pieces[lane])
            reach = _reach(pieces[lane], counts[lane])
            first, last, has_faint = min(first, reach[0]), max(last, reach[1]), has_faint or reach[2]
        is_beyond = has_faint or first < coarse[0] or last > coarse[-1]
        if size:
            place = blocks[block, 2]
            table[PLACE, column], weights[place] = place, is_beyond
            for lane in range(lanes * is_beyond):
                _write_beyond(pieces[lane], counts[lane], coarse, running, lane, weights[place + 1 :])
        blocks[block, 2] = place
        place += 1 + BEYOND_SIZE * is_beyond
        for grid in range(grids):
            edges = edges_of(weights, grid)
            start = _panel_of(edges, first)
            panels = max(_panel_of(edges, last * (1.0 - 1e-16)) + 1 - start, 0)
            if size:
                weights[place], weights[place + 1] = start, panels
            place = tiles_after(place)
            for panel in range(start, start + panels):
                if size:
                    find_moments(pieces, counts, edges[panel], edges[panel + 1], routines, space)
                    _write_tile(space.moments, scales[:lanes], weights[place:])
                place += TILE
    return place


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = _SIZE(_POINTER, _SIZE, _POINTER, _POINTER, _SIZE, _POINTER, _SIZE, _POINTER)


class Moments:
    """The weights of a table's `blocks`, each a first column and a number of rows, on these grids."""

    def __init__(self, table: Floats, header: Header, blocks: Indices, grids: list[Floats]) -> None:
        firsts = np.cumsum([0, *map(len, grids)])
        sizes = [(first, len(edges) - 1) for first, edges in zip(firsts, grids, strict=False)]
        self._head = np.concatenate([[len(grids)], np.ravel(sizes), *grids])
        self._header, self._blocks = header, np.zeros((len(blocks), 3), np.intp)
        self._blocks[:, :2] = blocks
        self._routines = routines_for(bool(table[SIDES : SIDES + 2].max() >= GAUSSIAN))
        self.size = self._run(table, self._head, 0, self._blocks)

    def write(self, table: Floats) -> None:
        """Into a table that has the same fields, and zeros after them. This fills its PLACE too."""
        zeros = table[self._header.fields :].reshape(-1)
        zeros[: len(self._head)] = self._head
        in_slabs(
            lambda start, stop: self._run(table, zeros, self.size, self._blocks[start:stop]),
            range(0, len(self._blocks), _SLAB),
            len(self._blocks),
        )

    def _run(self, table: Floats, weights: Floats, size: int, blocks: Indices) -> int:
        header, function = (
            np.array(self._header, np.intp),
            exported("panel_weights", _SIGNATURE, _entry).ctypes,
        )
        given = table.ctypes.data, table.shape[1], header.ctypes.data, blocks.ctypes.data, len(blocks)
        return int(function(*given, weights.ctypes.data, size, self._routines.ctypes.data))
