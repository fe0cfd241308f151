"""Each row's weights on the shared panels: the integrals of its membership against Legendre polynomials.

They are laid out flat: the number of grids; for each, the number of its first edge and of its panels; every
edge; and a record for each block of rows. A record says whether it has weights beyond the grid, and holds
those. For each grid it then has the first panel that the block reaches, their number, and a tile for each.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types

from fuzzylife.fuzzy.shapes import GAUSSIAN
from fuzzylife.likelihoods.compiler.jit import exported, inlined, select, viewing
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.layout import KIND, LOG_AREA, PLACE, RUNNING, SIDES, header_of
from fuzzylife.likelihoods.integration.panels.beyond import BEYOND_SIZE, write_failure, write_running
from fuzzylife.likelihoods.integration.panels.segments import find_moments, new_space, routines_for
from fuzzylife.likelihoods.integration.pieces import (
    PIECE_SIZE,
    find_pieces,
    most_pieces,
)
from fuzzylife.likelihoods.integration.quadrature import ORDER
from fuzzylife.likelihoods.integration.threads import in_slabs
from fuzzylife.typedefs import Flags, Floats, Indices

# A tile has a column for each row of a block: the lower half of its weights, by degree; the size of the
# largest in the upper half; and the upper half.
HALF = ORDER // 2
LARGEST, UPPER_HALF, TILE = HALF * BLOCK, (HALF + 1) * BLOCK, (ORDER + 1) * BLOCK
LINE = 8  # floats in a cache line, on which each tile starts

_SLAB = 256  # blocks that a thread writes
# A block's plan: its first column and its number of rows; its record's place, and whether that has weights
# beyond the grid; and for each grid, the first panel that it reaches and their number.
_COLUMN, _LANES, _PLACE, _IS_BEYOND, _REACHES = range(5)


@inlined
def tiles_after(place: Any) -> Any:
    """Where the tiles start that follow the two numbers at this place."""
    return (place + 2 + LINE - 1) // LINE * LINE


@viewing
def edges_of(weights: Floats, grid: int) -> Floats:
    first = 1 + 2 * int(weights[0]) + int(weights[1 + 2 * grid])
    return weights[first : first + int(weights[2 + 2 * grid]) + 1]


@inlined
def _write_tile(moments: Floats, scales: Floats, tile: Floats) -> None:
    """Write a block's scaled moments into a tile of zeros."""
    largest = tile[LARGEST:]
    for degree in range(ORDER):
        own, out = moments[degree], tile[(degree + (degree >= HALF)) * BLOCK :]
        for lane in range(len(scales)):
            out[lane] = own[lane] * scales[lane]
        for lane in range(len(scales) if degree >= HALF else 0):
            largest[lane] = select(abs(out[lane]) > largest[lane], abs(out[lane]), largest[lane])


def _entry(table_at: Any, fields: int, rows: int, plans_at: Any, count: int, routines_at: Any) -> None:
    """Write so many blocks' records."""
    table = carray(table_at, (fields, rows), np.float64)
    header = header_of(table)
    weights = table.reshape(table.size)[header.fields * rows :]
    grids, coarse = int(weights[0]), edges_of(weights, 0)
    plans = carray(plans_at, (count, _REACHES + 2 * grids), np.intp)
    pieces, counts = np.zeros((BLOCK, most_pieces(header), PIECE_SIZE)), np.empty(BLOCK, np.intp)
    routines, space, scales = carray(routines_at, 2, np.intp), new_space(), np.empty(BLOCK)
    for block in range(count):
        plan = plans[block]
        column, lanes, place, is_beyond = plan[_COLUMN], plan[_LANES], plan[_PLACE], plan[_IS_BEYOND]
        table[PLACE, column], weights[place], running = place, is_beyond, table[KIND, column] == RUNNING
        for lane in range(lanes, BLOCK):
            counts[lane] = 0
        for lane in range(lanes):
            scales[lane] = math.exp(-table[LOG_AREA, column + lane]) if running else 1.0
            counts[lane] = find_pieces(table, header, column + lane, math.inf, pieces[lane])
            if is_beyond:
                own, out = pieces[lane, : counts[lane]], weights[place + 1 + lane :]
                if running:
                    write_running(own, coarse, scales[lane], out)
                else:
                    write_failure(own, coarse, out)
        place += 1 + BEYOND_SIZE * is_beyond
        for grid in range(grids):
            edges, start, panels = (
                edges_of(weights, grid),
                plan[_REACHES + 2 * grid],
                plan[_REACHES + 2 * grid + 1],
            )
            weights[place], weights[place + 1] = start, panels
            place = tiles_after(place)
            for panel in range(start, start + panels):
                find_moments(pieces, counts, edges[panel], edges[panel + 1], routines, space)
                _write_tile(space.moments, scales[:lanes], weights[place:])
                place += TILE


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _SIZE, _SIZE, _POINTER, _SIZE, _POINTER)


class Blocks(NamedTuple):
    """Blocks of rows, whose memberships are 0 before `first` and after `last`, but for any faint ends."""

    column: Indices
    lanes: Indices
    first: Floats
    last: Floats
    has_faint: Flags


class Moments:
    """The blocks' weights on these grids, which will take `size` floats."""

    def __init__(self, blocks: Blocks, grids: list[Floats]) -> None:
        firsts = np.cumsum([0, *map(len, grids)])
        counts = [(first, len(edges) - 1) for first, edges in zip(firsts, grids, strict=False)]
        self._head = np.concatenate([[len(grids)], np.ravel(counts), *grids])
        is_beyond = blocks.has_faint | (blocks.first < grids[0][0]) | (blocks.last > grids[0][-1])
        sizes, reaches = 1 + BEYOND_SIZE * is_beyond, []
        for edges in grids:
            start = np.searchsorted(edges[1:-1], blocks.first, "right")
            panels = np.maximum(np.searchsorted(edges[1:-1], blocks.last) + 1 - start, 0)
            sizes = tiles_after(sizes) + TILE * panels
            reaches += [start, panels]
        ends = tiles_after(len(self._head)) + np.cumsum(sizes)
        self.size = int(ends[-1])
        plans = np.column_stack([blocks.column, blocks.lanes, ends - sizes, is_beyond, *reaches])
        self._plans = np.ascontiguousarray(plans, np.intp)

    def write(self, table: Floats) -> None:
        """Write the weights into a table that has zeros after its fields, and fill its PLACE."""
        table[header_of(table).fields :].reshape(-1)[: len(self._head)] = self._head
        function = exported("panel_weights", _SIGNATURE, _entry).ctypes
        routines = routines_for(bool(table[SIDES : SIDES + 2].max() >= GAUSSIAN))

        def write_slab(start: int, stop: int) -> None:
            plans = self._plans[start:stop]
            function(table.ctypes.data, *table.shape, plans.ctypes.data, len(plans), routines.ctypes.data)

        in_slabs(write_slab, range(0, len(self._plans), _SLAB), len(self._plans))
