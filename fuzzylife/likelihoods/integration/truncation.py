"""Truncated rows: each likelihood is divided by the chance that the unit is in the data at all."""

import math

from numba import types

from fuzzylife.likelihoods.compiler.jit import cell, exported, imported, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.layout import (
    ENTRY,
    LIMIT,
)
from fuzzylife.likelihoods.integration.pieces import level_piece, put
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import finish
from fuzzylife.likelihoods.integration.work import WORK, Work, add_up, copy_column, run_on


@pasted
def _divide_by_windows(work: Work, column: int, count: int) -> None:
    """Divide each right-truncated row's likelihood by the chance of failing within its truncation."""
    windows, terms, chances = work.windows, work.terms, work.values
    for i in range(count):
        entry, limit = work.table[ENTRY, column + i], work.table[LIMIT, column + i]
        windows[0, i], windows[1, i] = math.log(entry) if entry > 0.0 else 0.0, math.log(limit)
        windows[2, i], windows[3, i] = entry if entry > 0.0 else -math.inf, limit
    code.run(work.program[code.INTERVAL], count, work.constants, cell(windows, 0), BLOCK, chances)
    for i in range(count):
        start, stop = windows[2, i], windows[3, i]
        if stop == math.inf or not terms[0, i] > -math.inf:
            continue
        if not math.isfinite(chances[0, i]):
            copy_column(work.constants, i, work.own)
            pieces = put(work.pieces, 0, level_piece(start, stop))
            add_up(work, work.own, column + i, 0, pieces)
            finish(work.total, chances, i)
        for k in range(len(terms)):
            terms[k, i] -= chances[k, i] if chances[0, i] > -math.inf else math.nan


def _entry(work: Work, column: int, count: int) -> None:
    table, terms, constants = work.table, work.terms, work.constants
    entries, limits = table[ENTRY, column : column + count], table[LIMIT, column : column + count]
    late, limited = False, False
    for i in range(count):
        late, limited = late | (entries[i] > 0.0), limited | (limits[i] < math.inf)
    if late:
        run_on(work, code.entry_of(code.SURVIVING, code.NODES), constants, ENTRY, column, count, work.values)
        for i in range(count):
            only_late = entries[i] > 0.0 and limits[i] == math.inf
            for k in range(len(terms) if only_late and terms[0, i] > -math.inf else 0):
                terms[k, i] -= work.values[k, i]
    if limited:
        _divide_by_windows(work, column, count)


_SIGNATURE = types.void(WORK, types.intp, types.intp)
# Takes the work, and a block whose terms are filled: its first column and its number of rows.
allow_for_truncation = imported("truncation", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `allow_for_truncation`."""
    exported("truncation", _SIGNATURE, _entry)
