"""The slower path that is always right: one part of a law, against the pieces of one membership.

Panels are split, the most promising first, until each is resolved, level or negligible. The membership
and the weight are monotone on a piece, and the part's tails give each panel's mass. So a panel's ends bound
its integral, and no peak is missed, however sharp. With no tails to go by, the integrand must have one mode.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types

from fuzzylife.likelihoods.compiler.jit import compiled, exported, imported, inlined, pasted
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.adaptive.crossing import add_kink, branch_at, find_kink
from fuzzylife.likelihoods.integration.adaptive.integrand import (
    SCRATCH_ROWS,
    Integrand,
    add_by_rule,
    add_level,
    evaluate,
)
from fuzzylife.likelihoods.integration.pieces import PIECE_SIZE, Piece, counted_from, log_membership, piece_at
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import (
    ERROR_BOUND,
    MASS,
    MOMENTS,
    add_error_bound,
    in_units,
    log_of,
    mass_between,
)
from fuzzylife.typedefs import Floats, Indices

_LOG_NEGLIGIBLE = -34.0
_LEVEL = 1e-14  # the change in μ w across a panel, times its share of the integral
_LEVEL_GRADIENT = 1e-8
_CANCELS = 1e3  # how much a difference of tails may magnify their errors
_FINEST = 2.0**-48  # a panel's relative width, below which its nodes would round together
_SMALLEST, _LARGEST = 1e-305, 1e305
_CLEAR = 2.0**-49  # how far from a break, relative to it, a formula is surely on its own side
_MOST_SPLITS = 1000
_MOST_OPEN = 256
_NEAR_ORIGIN = 1e3  # in widths of a piece; further off, counting from the origin would round the piece's ends

# An open panel is two ends, then the log of the bound on its integral.
_TIME, _LOG_HAZARD, _LOG_WEIGHT, _LOG_MEMBERSHIP, _BRANCH, _END = range(6)
_BOUND = 2 * _END


@compiled
def _describe(integrand: Integrand, t: float, end: Floats) -> None:
    end[_TIME], end[_LOG_MEMBERSHIP] = t, log_membership(integrand.piece, t)
    end[_BRANCH] = branch_at(integrand, t)
    if math.isinf(t):
        vanishes = integrand.weight == code.FALLING_WEIGHT and (t > 0.0 or not integrand.has_tails)
        end[_LOG_HAZARD], end[_LOG_WEIGHT] = t, -math.inf if vanishes else 0.0
        if integrand.weight == code.CONSTANT_WEIGHT:
            evaluate(integrand, integrand.tail, 0.0, 0.0)
            end[_LOG_WEIGHT] = integrand.values[0, 0]
        return
    evaluate(integrand, integrand.tail, t, t)
    end[_LOG_HAZARD], end[_LOG_WEIGHT] = integrand.values[integrand.width + 2, 0], integrand.values[0, 0]


@inlined
def _log_highest(panel: Floats) -> float:
    """The log of a bound on μ w over the panel."""
    return max(panel[_LOG_MEMBERSHIP], panel[_END + _LOG_MEMBERSHIP]) + max(
        panel[_LOG_WEIGHT], panel[_END + _LOG_WEIGHT]
    )


@inlined
def _has_kink(panel: Floats) -> bool:
    return bool(panel[_BRANCH] != panel[_END + _BRANCH])


@compiled
def _set_bound(integrand: Integrand, panel: Floats) -> None:
    left, right = panel[_TIME], panel[_END + _TIME]
    before, after = panel[_LOG_HAZARD], panel[_END + _LOG_HAZARD]
    if not integrand.has_tails:
        # A panel that is endless, or that ends at a pole, counts for a thousand times its other end.
        near, bound = min(abs(left), abs(right)), _log_highest(panel) + math.log(right - left)
        if _has_kink(panel):
            bound = math.inf
        elif _log_highest(panel) == -math.inf:  # the mode may lie between two ends at which it is 0
            inside = _split_point(left, right, 1.0)
            evaluate(integrand, integrand.tail, inside, inside)
            bound = math.inf if left < inside and integrand.values[0, 0] > -math.inf else -math.inf
        elif math.isinf(right - left):
            bound = _log_highest(panel) + math.log(1e3 * near) if near > 0.0 else math.inf
        elif bound == math.inf:
            bound = min(panel[_LOG_WEIGHT], panel[_END + _LOG_WEIGHT]) + math.log(1e3 * (right - left))
    else:
        mass = mass_between(before, after)
        # Where the tails cancel, their difference says only that the mass is no more than the nearer one.
        bound = _log_highest(panel) + (min(after, 0.0) - math.exp(before) if mass.late > 1e9 else mass.log)
    panel[_BOUND] = -math.inf if left == right else math.inf if math.isnan(bound) else bound


@compiled
def _split_point(left: float, right: float, scale: float) -> float:
    """Where to split a panel on one side of 0; NaN if it is too fine. Steps towards 0 or infinity lengthen
    as they leave `scale`."""
    sign, near, far = 1.0 if right > 0.0 else -1.0, min(abs(left), abs(right)), max(abs(left), abs(right))
    if far == math.inf:
        at = min(near * max(8.0, near / scale), _LARGEST) if near > 0.0 else scale
    elif near == 0.0:
        at = max(far * min(0.125, far / scale), _SMALLEST)
    else:
        at = math.sqrt(near) * math.sqrt(far) if far > 2.0 * near else near + (far - near) / 2
    return sign * at if near < at < far and far - near > _FINEST * near else math.nan


@compiled
def _settle(integrand: Integrand, panel: Floats, is_last: bool, in_full: bool, total: Floats) -> bool:
    """Add a panel, unless it needs splitting. One that `is_last` is added as well as can be."""
    left, right, log_known = panel[_TIME], panel[_END + _TIME], log_of(total)
    mass, highest = mass_between(panel[_LOG_HAZARD], panel[_END + _LOG_HAZARD]), _log_highest(panel)
    if highest == -math.inf and integrand.has_tails:
        return True
    if mass.late < _CANCELS:
        lowest = min(panel[_LOG_MEMBERSHIP], panel[_END + _LOG_MEMBERSHIP]) + panel[_END + _LOG_WEIGHT]
        change = abs(math.expm1(lowest - highest))
        # The error of taking μ w as constant, relative to the integral.
        error = change * math.exp(mass.log + highest - max(log_known, mass.log + lowest))
        if is_last or error <= _LEVEL:
            middle, most = highest + math.log1p(-change / 2), math.inf if is_last else _LEVEL_GRADIENT / error
            if add_level(integrand, left, right, mass, middle, most, total):
                # On a panel of a few floats, the error is no more than rounding the parameters would make.
                if is_last and right - left > 4.0 * _FINEST * abs(left):
                    add_error_bound(total, mass.log + highest + math.log(change))
                return True
    if math.isfinite(right - left) and not _has_kink(panel):
        return add_by_rule(integrand, left, right, mass, highest, log_known, is_last, in_full, total)
    if is_last:
        add_error_bound(total, panel[_BOUND])
    return is_last


@pasted
def _add_stretch(integrand: Integrand, start: float, stop: float, panels: Floats, total: Floats) -> None:
    """Add a stretch on one side of 0, with no break inside."""
    _describe(integrand, start, panels[0])
    _describe(integrand, stop, panels[0, _END:])
    first, last = start or _SMALLEST, stop or -_SMALLEST  # a formula may change branch at 0 itself
    panels[0, _BRANCH], panels[0, _END + _BRANCH] = branch_at(integrand, first), branch_at(integrand, last)
    _set_bound(integrand, panels[0])
    scale = abs(stop) if 0.0 < abs(stop) < math.inf else abs(start) if 0.0 < abs(start) < math.inf else 1.0
    in_full = mass_between(panels[0, _LOG_HAZARD], panels[0, _END + _LOG_HAZARD]).late < 10.0
    count, splits = 1, 0
    while count and not math.isnan(total[ERROR_BOUND]):
        best = 0
        for other in range(1, count):
            best = other if panels[other, _BOUND] > panels[best, _BOUND] else best
        panel = panels[best]
        if panel[_BOUND] == -math.inf or panel[_BOUND] < log_of(total) + _LOG_NEGLIGIBLE:
            return
        at = _split_point(panel[_TIME], panel[_END + _TIME], scale)
        is_last = (math.isnan(at) and not _has_kink(panel)) or splits == _MOST_SPLITS or count == len(panels)
        if _settle(integrand, panel, is_last, in_full, total):
            count -= 1
            for field in range(_BOUND + 1):
                panel[field] = panels[count, field]
            continue
        # A wide panel is first split as any is, since most of its kinks may lie where nothing matters.
        left, right, before = panel[_TIME], panel[_END + _TIME], at
        has_kink = _has_kink(panel) and (math.isnan(at) or right - left < min(abs(left), abs(right)))
        if has_kink:
            before, at = find_kink(integrand, left or _SMALLEST, right or -_SMALLEST)
            add_kink(integrand, before, at, total)
        _describe(integrand, at, panels[count])
        for field in range(_END):
            panels[count, _END + field], panel[_END + field] = panel[_END + field], panels[count, field]
        if has_kink:
            _describe(integrand, before, panel[_END:])
        _set_bound(integrand, panel)
        _set_bound(integrand, panels[count])
        count, splits = count + 1, splits + 1


@compiled
def _add_edge(integrand: Integrand, t: float, p: int, rate: float, total: Floats) -> None:
    """Leibniz's term in the derivative in parameter p, for an end of a stretch that moves at this rate."""
    if rate != 0.0 and math.isfinite(t):
        evaluate(integrand, integrand.nodes, t, t)
        log_height = integrand.values[0, 0] + log_membership(integrand.piece, t)
        share = in_units(total, log_height + math.log(abs(rate)))
        total[MOMENTS + p] += math.copysign(share, rate)


@pasted
def _add_sliver(
    integrand: Integrand, at: float, clear: float, row: int, panel: Floats, total: Floats
) -> None:
    """Add the few floats around a break, whose gradient is in the constants after that `row`."""
    piece = integrand.piece
    left, right = max(at - clear, piece.start), min(at + clear, piece.stop)
    _describe(integrand, left, panel)
    _describe(integrand, right, panel[_END:])
    panel[_BRANCH] = panel[_END + _BRANCH]  # this kink is known
    if mass_between(panel[_LOG_HAZARD], panel[_END + _LOG_HAZARD]).late < _CANCELS:
        _settle(integrand, panel, True, False, total)  # an end of the support, where there may be a pole
        return
    for side in (-1.0, 1.0):
        t, length = at + side * clear, min(at, right) - left if side < 0.0 else right - max(at, left)
        evaluate(integrand, integrand.nodes, t, t + 3.0 * side * clear)
        log_size = integrand.values[0, 0] + log_membership(piece, at) + math.log(max(length, 0.0))
        if integrand.values[0, 0] > integrand.values[0, 1] + 1e-3:  # a pole, whose mass no node can tell
            add_error_bound(total, log_size + 3.0)
        share = in_units(total, log_size)
        total[MASS] += share
        for p in range(integrand.width):
            total[MOMENTS + p] += share * integrand.values[1 + p, 0] if share > 0.0 else 0.0
        for p in range(integrand.width if piece.start < at <= piece.stop else 0):
            _add_edge(integrand, t, p, -side * integrand.constants[row + 1 + p, 0], total)


@inlined
def _next_break(program: Indices, constants: Floats, shift: float, start: float, stop: float) -> int:
    """The constants' row of the first break whose sliver lies between two times since `shift`; or 0."""
    found = 0
    for k in range(program[code.BREAKS]):
        time = constants[code.break_row(program, k), 0]
        at, clear = time - shift, _CLEAR * abs(time)
        if at != 0.0 and start < at + clear and at - clear < stop:
            found, stop = code.break_row(program, k), at - clear
    return found


@pasted
def _add_piece(
    program: Indices,
    part: int,
    piece: Piece,
    constants: Floats,
    scratch: Floats,
    panels: Floats,
    total: Floats,
) -> None:
    origin = program[code.entry_of(part, code.ORIGIN)]
    shift = constants[code.FIRST_PARAMETER + origin, 0] if origin >= 0 else 0.0
    if not max(piece.stop - shift, shift - piece.start) <= _NEAR_ORIGIN * (piece.stop - piece.start):
        origin, shift = -1, 0.0
    piece = counted_from(piece, shift)
    form, start = code.AGED if origin >= 0 else 0, piece.start
    while start < piece.stop:
        # The stretch ends at 0, or just short of the next break.
        stop = 0.0 if start < 0.0 < piece.stop else piece.stop
        row = _next_break(program, constants, shift, start, stop)
        at, clear = constants[row, 0] - shift, _CLEAR * abs(constants[row, 0])
        stop = at - clear if row else stop
        followed = origin if start == 0.0 and start < stop else -1
        integrand = Integrand(
            program[code.entry_of(part, code.NODES + form)],
            program[code.entry_of(part, code.TAIL + form)],
            program[code.entry_of(part, code.KINK)],
            program[code.EXP],
            program[code.WIDTH],
            piece,
            followed,
            program[code.entry_of(part, code.WEIGHT)],
            program[code.entry_of(part, code.HAS_TAILS)] == 1,
            constants,
            scratch[:SCRATCH_ROWS],
            scratch[SCRATCH_ROWS:],
        )
        if start < stop:
            _add_stretch(integrand, start, stop, panels, total)
        if followed >= 0:
            _add_edge(integrand, start, followed, 1.0, total)
            _add_edge(integrand, stop, followed, -1.0, total)
        if row:
            _add_sliver(integrand, at, clear, row, panels[0], total)
        start = at + clear if row else stop


def _entry(program_at: Any, part: int, constants_at: Any, pieces_at: Any, count: int, total_at: Any) -> None:
    program = code.program_at(program_at)
    constants = carray(constants_at, (program[code.CONSTANTS], BLOCK), np.float64)
    pieces = carray(pieces_at, (count, PIECE_SIZE), np.float64)
    total = carray(total_at, MOMENTS + program[code.WIDTH], np.float64)
    scratch = np.empty((SCRATCH_ROWS + 2 * program[code.WIDTH] + 3, BLOCK))
    panels = np.empty((_MOST_OPEN, _BOUND + 1))
    for k in range(count):
        _add_piece(program, part, piece_at(pieces, k), constants, scratch, panels, total)


_POINTER, _SIZE = types.voidptr, types.intp
_SIGNATURE = types.void(_POINTER, _SIZE, _POINTER, _POINTER, _SIZE, _POINTER)
# Takes a program, a part, constants that are the same in every lane, pieces and their number; adds to a sum.
add_pieces = imported("adaptive_rule", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `add_pieces`."""
    exported("adaptive_rule", _SIGNATURE, _entry)
