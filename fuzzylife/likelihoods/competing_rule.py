"""The fast path for a series system: exact times and Gauss rules, in loops over rows that vectorise."""

import math
from typing import Any

import numpy as np
from numba import intp, uintp

from fuzzylife.likelihoods.competing_laws import (
    AT_NODE,
    FIRST,
    LOG_HAZARD,
    LOG_SURVIVAL,
    STEEPNESS,
    at_node_of,
)
from fuzzylife.likelihoods.gauss import NODES
from fuzzylife.likelihoods.numerics.elementary import exp
from fuzzylife.likelihoods.numerics.jit import compiled, spliced
from fuzzylife.likelihoods.rows import SMOOTH
from fuzzylife.likelihoods.table import ENTRY, EXACT, HALF_WIDTH, KIND, LOG_AREA, RULED_FLAT, RUN_END, WEIGHTS
from fuzzylife.typedefs import Floats

_BLOCK = 128
# Of each row: the log of its sum's unit, the sum, and the greatest steepness. Then four of the node in hand.
_UNIT, _MASS, _STEEPEST, _STEEP, _SURVIVED, _SHARE, _OWN, _MOMENT = range(8)


@compiled
def by_rules(causes: Floats, table: Floats, terms: Floats, known: Any) -> None:
    """Fill the terms, (columns, 1 + parameters), that a rule gets right, and mark them as known."""
    width = terms.shape[1] - 1
    cells, start = np.empty((len(causes), AT_NODE, _BLOCK)), intp(0)
    while start < len(terms) and table[KIND, start] <= RULED_FLAT:
        rows, exact = min(int(table[RUN_END, start]) - start, _BLOCK), table[KIND, start] == EXACT
        sums = np.zeros((_MOMENT + width, _BLOCK))
        for count in range(1 if exact else NODES):
            node = 0 if exact else (count + NODES // 2) % NODES  # a middle one sets the unit
            for c in range(len(causes)):
                at_node_of(causes[c], table, node, start, rows, cells[c])
            _add_node(causes, table, node, count == 0, exact, start, rows, cells, sums)
        for j in range(rows):
            i, mass = start + j, sums[_MASS, j]
            terms[i, 0] = sums[_UNIT, j] + math.log(mass) + (0.0 if exact else table[LOG_AREA, i])
            smooth = exact or table[HALF_WIDTH, i] * sums[_STEEPEST, j] <= SMOOTH
            known[i] = smooth and mass < 1e6 and table[ENTRY, i] == 0.0 and math.isfinite(terms[i, 0])
            for p in range(width):
                terms[i, 1 + p] = sums[_MOMENT + p, j] / mass
                known[i] &= math.isfinite(terms[i, 1 + p])
        start += rows


@spliced
def _add_node(
    causes: Floats,
    table: Floats,
    node: int,
    is_first: bool,
    exact: bool,
    start: int,
    rows: int,
    cells: Floats,
    sums: Floats,
) -> None:
    """Add the system's survival times the hazards of the causes that each row allows."""
    count, size, weights = len(causes), uintp(rows), table[WEIGHTS + node, start:]
    for j in range(size):
        sums[_STEEP, j] = sums[_SURVIVED, j] = sums[_SHARE, j] = 0.0
    for c in range(count):
        for j in range(size):
            sums[_STEEP, j] += cells[c, STEEPNESS, j]
            sums[_SURVIVED, j] += cells[c, LOG_SURVIVAL, j]
    for j in range(size):
        sums[_STEEPEST, j] = max(sums[_STEEPEST, j], sums[_STEEP, j])
    if is_first:
        for j in range(rows):
            highest = -math.inf
            for c in range(count):
                if table[c - count, start + j] == 1.0:
                    highest = max(highest, cells[c, LOG_HAZARD, j])
            sums[_UNIT, j] = sums[_SURVIVED, j] + highest
    for c in range(count):
        allowed, first, stop = table[c - count, start:], int(causes[c, FIRST]), _end(causes, c, sums)
        for j in range(size):
            term = exp(sums[_SURVIVED, j] + cells[c, LOG_HAZARD, j] - sums[_UNIT, j])
            sums[_OWN, j] = term * (1.0 if exact else weights[j]) if allowed[j] == 1.0 else 0.0
            sums[_SHARE, j] += sums[_OWN, j]
        for p in range(first, stop):
            _add_products(sums[_OWN], cells[c, LOG_HAZARD + 1 + p - first], sums[_MOMENT + p], size)
    for c in range(count):
        first = int(causes[c, FIRST])
        for p in range(first, _end(causes, c, sums)):
            _add_products(sums[_SHARE], cells[c, LOG_SURVIVAL + 1 + p - first], sums[_MOMENT + p], size)
    for j in range(size):
        sums[_MASS, j] += sums[_SHARE, j]


@compiled
def _end(causes: Floats, c: int, sums: Floats) -> int:
    """Where a cause's parameters end."""
    return int(causes[c + 1, FIRST]) if c + 1 < len(causes) else len(sums) - _MOMENT


@compiled
def _add_products(a: Floats, b: Floats, total: Floats, size: int) -> None:
    for j in range(size):
        total[j] += a[j] * b[j]
