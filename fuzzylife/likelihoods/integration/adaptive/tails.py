"""A cumulative hazard found by integrating the density, for a law that has no sound formula for it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from fuzzylife.likelihoods.compiler.formula import ONE, ZERO, Formula, Linked, call, substitute
from fuzzylife.likelihoods.compiler.functions import SIGNATURE
from fuzzylife.likelihoods.compiler.jit import LANES, cell, exported, pointer
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.compiler.special import log1mexp
from fuzzylife.likelihoods.integration.adaptive import splitting
from fuzzylife.likelihoods.integration.adaptive.splitting import add_pieces
from fuzzylife.likelihoods.integration.law import TIME, UNKNOWN, Law, Part, breaks_in, parameters_for
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, level_piece, put
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import MOMENTS, clear, finish
from fuzzylife.likelihoods.integration.work import copy_column

# Which tail is the nearer. If that is not known, both are integrated, and must add up to 1.
NONE, LOWER, UPPER, BOTH = range(4)


class _Integrated(NamedTuple):
    """An External of a time, a side and the density's parameters."""

    density: Law
    has_partials: bool = True

    @property
    def name(self) -> str:
        return self.density.fingerprint

    def exact_partial(self, result: Formula, k: int) -> None:
        return None

    def link(self) -> Linked:
        splitting.link()
        program = code.program_of(self.density)
        return Linked(exported("integrated_tail", SIGNATURE, _entry).address, program.address, program)


def integrated_hazard(log_density: Formula, parameters: Sequence[Formula], side: Formula) -> Formula:
    """The log cumulative hazard at `TIME`. Where the `side` is NONE it is not computed."""
    own = parameters_for([False] * max(len(parameters), 1))
    (density,) = substitute([log_density], dict(zip(parameters, own, strict=False)))
    law = Law(own, Part(ZERO, UNKNOWN, density), ONE, breaks_in(density, as_written=True))
    return call(_Integrated(law), TIME, side, *(parameters or [ZERO]))


def _entry(context: int, lanes: int, at: Any) -> None:
    program = code.program_at(pointer(context))
    width = program[code.WIDTH]
    cells = carray(at, (2 * width + 5, LANES), np.float64)
    out = cells[width + 2 :]
    for k in range(lanes):
        t, side = cells[0, k], cells[1, k]
        for row in range(len(out)):
            out[row, k] = 0.0 if row else math.nan
        if side == NONE or math.isnan(t):
            continue
        constants, tails = np.empty((program[code.CONSTANTS], BLOCK)), np.empty((width + 3, BLOCK))
        pieces, total = np.empty((1, PIECE_SIZE)), np.empty(MOMENTS + width)
        for p in range(width):
            tails[p, 0] = cells[2 + p, k]
        code.run(program[code.PREPARE], 1, constants, cell(tails, 0), BLOCK, constants)
        copy_column(constants, 0, constants)
        code.run(program[code.entry_of(code.WHOLE, code.NODES)], lanes, constants, at, LANES, tails)
        log_density = tails[0, k]
        for tail in (LOWER, UPPER):
            start, stop = (-math.inf, t) if tail == LOWER else (t, math.inf)
            count = put(pieces, 0, level_piece(start, stop)) * (side in (tail, BOTH))
            clear(total)
            add_pieces(
                (cell(program, 0), code.WHOLE, cell(constants, 0), cell(pieces, 0), count, cell(total, 0))
            )
            finish(total, tails, tail)
        if side == BOTH and not abs(math.exp(tails[0, LOWER]) + math.exp(tails[0, UPPER]) - 1.0) < 1e-9:
            continue
        nearer = int(side) if side != BOTH else LOWER if tails[0, LOWER] < tails[0, UPPER] else UPPER
        log_tail = tails[0, nearer]
        hazard = -log_tail if nearer == UPPER else -log1mexp(log_tail)
        out[0, k] = log_tail if nearer == LOWER and log_tail < -36.0 else math.log(hazard)
        if math.isfinite(out[0, k]):
            # The derivative of the log cumulative hazard in the log of that tail.
            chain = -1.0 / hazard if nearer == UPPER else math.exp(log_tail + hazard - out[0, k])
            out[1, k] = math.exp(log_density + hazard - out[0, k])
            for p in range(width):
                out[3 + p, k] = chain * tails[1 + p, nearer]
