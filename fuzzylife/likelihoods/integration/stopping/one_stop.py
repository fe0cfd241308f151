"""The likelihood of a test whose m survivors all left at one moment, which came after every failure.

It is ∫ Q h, where Q(s) is the weight with which the failures have all come by s. Under Type II, h is the
density m S^(m-1) f of the first survivor's failure. Under Type I it is μ S^m, where μ is the stop's.

Q rises and S falls, so a panel's ends bound its part of the integral from above, and the whole from below.
Panels are split, the most promising first, until the rule resolves each.
"""

import math

import numpy as np

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.compiler.special import log1mexp
from fuzzylife.likelihoods.integration.layout import first_knot
from fuzzylife.likelihoods.integration.pieces import area_of, log_membership, membership_at, piece_at
from fuzzylife.likelihoods.integration.quadrature import ORDER, mean_of, unresolved
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.stopping.failed import (
    COLUMN_OF,
    HEIGHT,
    STEP,
    TERM,
    TIME,
    UNITS,
    Units,
    failed_by,
    find_weights,
)
from fuzzylife.likelihoods.integration.stopping.mesh import CLEAR, place_nodes, split_point
from fuzzylife.likelihoods.integration.sums import MASS, MOMENTS, add_error_bound, clear, in_units, log_of
from fuzzylife.typedefs import Floats

_TOLERANCE = 1e-9  # of the rule's last coefficients, relative to the whole; its own error is far less
_ROUNDING = 1e-12  # of log Q, for each unit in it and relative to its size
_LOG_NEGLIGIBLE = -30.0
_LOG_UNSEEN = 8.0  # a rule that finds so much less than the bound from its own nodes may have missed a peak
MOST_SPLITS = 600  # besides those at knots

# An open panel is two points of _POINT fields, then the log of the bound on its integral.
_T, _LOG_Q, _LOG_ALIVE, _POINT = range(4)
_BOUND = 2 * _POINT
PANEL_SIZE = _BOUND + 1


@compiled
def _run(units: Units, part: int, count: int, out: Floats) -> None:
    program, times = units.work.program, cell(units.scratch, TIME)
    code.run(program[code.entry_of(part, code.NODES)], count, units.work.constants, times, BLOCK, out)


@compiled
def _all_alive(units: Units, left: float, right: float) -> tuple[float, float]:
    """log S^m at two times. The gradients of log S are left in `units.survival`."""
    units.scratch[TIME, 0], units.scratch[TIME, 1] = left, right
    _run(units, code.SURVIVING, 2, units.survival)
    before = units.survivors * units.survival[0, 0] if math.isfinite(left) else -max(left, 0.0)
    return before, units.survivors * units.survival[0, 1] if right < math.inf else -math.inf


@inlined
def _log_fall(higher: float, lower: float) -> float:
    """The log of a difference, from the logs of its terms."""
    return higher + log1mexp(lower - higher) if lower < higher else -math.inf


@compiled
def _add_level(units: Units, left: float, right: float, at: float) -> None:
    """Add a panel on which Q stays as it is `at` one time."""
    log_q, (before, after) = failed_by(units, at), _all_alive(units, left, right)
    share, odds = in_units(units.total, log_q + _log_fall(before, after)), 1.0 / math.expm1(before - after)
    units.total[MASS] += share
    for k in range(1, len(units.weight) if share > 0.0 else 0):
        early = units.survival[k, 0] if before < 0.0 else 0.0
        in_mass = early + (odds * (early - units.survival[k, 1]) if odds > 0.0 else 0.0)
        units.total[MOMENTS + k - 1] += share * (units.weight[k, 0] + units.survivors * in_mass)


@compiled
def add_stop_at(units: Units, t: float, log_weight: float) -> None:
    """Add Q S^m at one time, with a weight."""
    log_q, alive = failed_by(units, t), _all_alive(units, t, t)[0]
    share = in_units(units.total, log_q + alive + log_weight)
    units.total[MASS] += share
    for k in range(1, len(units.weight) if share > 0.0 else 0):
        slope = units.weight[k, 0] + (units.survivors * units.survival[k, 0] if alive < 0.0 else 0.0)
        units.total[MOMENTS + k - 1] += share * slope


@compiled
def _log_areas(units: Units, left: float, right: float) -> tuple[float, float]:
    """Logs between which that of the stop's area over a panel lies. The area itself may underflow."""
    least, most = -math.inf, -math.inf
    for k in range(len(units.stop)):
        piece = piece_at(units.stop, k)
        start, end = max(left, piece.start), min(right, piece.stop)
        if start < end:
            first, last, width = (
                log_membership(piece, start),
                log_membership(piece, end),
                math.log(end - start),
            )
            least, most = max(least, min(first, last) + width), np.logaddexp(most, max(first, last) + width)
    return least, most


@inlined
def _add_sliver(units: Units, left: float, right: float) -> None:
    """Add a panel that is too narrow to split."""
    area = 0.0
    for k in range(len(units.stop)):
        area += area_of(piece_at(units.stop, k), left, right)
    add_stop_at(units, left / 2 + right / 2, math.log(area))


@inlined
def _weigh_by_survivors(units: Units) -> float:
    """Add Type II's log h to the scratch's terms. Returns a bound on the panel's part, from its nodes."""
    terms, alive, m, bound = units.scratch[TERM], units.survival[0], units.survivors, -math.inf
    for j in range(ORDER):
        terms[j] += math.log(m) + units.density[0, j] + ((m - 1.0) * alive[j] if m != 1.0 else 0.0)
        if j:
            bound = max(bound, units.weight[0, j] + _log_fall(m * alive[j - 1], m * alive[j]))
    return bound


@inlined
def _weigh_by_stop(units: Units, left: float, right: float) -> float:
    """The same for Type I."""
    terms, steps, alive, bound = units.scratch[TERM], units.scratch[STEP], units.survival[0], -math.inf
    piece, before = piece_at(units.stop, 0), 0.0
    for k in range(len(units.stop)):
        own = piece_at(units.stop, k)
        piece = own if own.start <= left and right <= own.stop else piece
    for j in range(ORDER):
        membership = membership_at(piece, left, steps[j])
        height = math.log(membership.factor) + membership.exponent
        terms[j] += height + units.survivors * alive[j]
        if j:
            area = max(before, height) + math.log(steps[j] - steps[j - 1])
            bound = max(bound, units.weight[0, j] + units.survivors * alive[j - 1] + area)
        before = height
    return bound


@inlined
def _add_by_rule(units: Units, left: float, right: float, floor: float, failures: float) -> bool:
    """Add a panel if the rule resolves it; and say so."""
    scratch, weight, is_set, top = units.scratch, units.weight, len(units.stop) > 0, -math.inf
    length = place_nodes(left - units.origin, right - left, scratch[STEP], scratch[TERM])
    for j in range(ORDER):
        scratch[TIME, j] = min(left + scratch[STEP, j], right)
    _run(units, code.WHOLE, ORDER, units.density)
    _run(units, code.SURVIVING, ORDER, units.survival)
    find_weights(units, left, right, length)
    bound = _weigh_by_stop(units, left, right) if is_set else _weigh_by_survivors(units)
    for j in range(ORDER):
        scratch[TERM, j] += weight[0, j]
        top = max(top, scratch[TERM, j])
    for j in range(ORDER):
        scratch[HEIGHT, j] = math.exp(scratch[TERM, j] - top)
    log_unit, mean = top + math.log(length), mean_of(scratch[HEIGHT])
    value = log_unit + math.log(mean)
    tolerance = _TOLERANCE + 10.0 * _ROUNDING * (failures + abs(max(floor, value)))
    resolved = unresolved(scratch[HEIGHT]) < tolerance * math.exp(max(floor, value) - log_unit)
    if not (resolved and bound < max(value + _LOG_UNSEEN, floor + _LOG_NEGLIGIBLE)):
        return False
    share = in_units(units.total, log_unit)
    units.total[MASS] += share * mean
    others = units.survivors if is_set else units.survivors - 1.0
    for k in range(1, len(weight)):
        for j in range(ORDER):
            slope = weight[k, j] + (0.0 if is_set else units.density[k, j])
            slope += others * units.survival[k, j] if others else 0.0
            scratch[TERM, j] = scratch[HEIGHT, j] * slope if scratch[HEIGHT, j] > 0.0 else 0.0
        units.total[MOMENTS + k - 1] += share * mean_of(scratch[TERM])
    return True


@inlined
def _nearer(found: float, knot: float, left: float, right: float) -> float:
    middle = left / 2 + right / 2
    return knot if left < knot < right and not abs(knot - middle) >= abs(found - middle) else found


@compiled
def _middle_knot(units: Units, left: float, right: float) -> float:
    """Of the times at which Q h is not smooth, that which is nearest a panel's middle; NaN if none."""
    work, found = units.work, _nearer(math.nan, units.origin, left, right)
    for k in range(work.program[code.BREAKS]):
        time = work.constants[code.break_row(work.program, k), 0]
        for side in (-CLEAR, CLEAR):
            found = _nearer(found, time + side * abs(time), left, right) if time != units.origin else found
    for i in range(len(units.late)):
        column = int(units.late[i, COLUMN_OF])
        for field in range(work.header.levels, 3 * work.header.levels):
            found = _nearer(found, work.table[first_knot(work.header) + field, column], left, right)
    for k in range(len(units.stop)):
        piece = piece_at(units.stop, k)
        found = _nearer(_nearer(found, piece.start, left, right), piece.stop, left, right)
    return found


@compiled
def _probe(units: Units, t: float, point: Floats) -> None:
    point[_T], point[_LOG_Q], point[_LOG_ALIVE] = t, failed_by(units, t), _all_alive(units, t, t)[0]


@compiled
def _set_bound(units: Units, panel: Floats) -> float:
    """Returns the log of a bound on the whole integral from below."""
    left, right = panel[:_POINT], panel[_POINT:]
    if len(units.stop):
        least, most = _log_areas(units, left[_T], right[_T])
        panel[_BOUND] = right[_LOG_Q] + left[_LOG_ALIVE] + most
        return left[_LOG_Q] + right[_LOG_ALIVE] + least
    panel[_BOUND] = right[_LOG_Q] + _log_fall(left[_LOG_ALIVE], right[_LOG_ALIVE])
    return max(left[_LOG_Q] + left[_LOG_ALIVE], right[_LOG_Q] + right[_LOG_ALIVE])


@inlined
def integrate_stop(units: Units, start: float, stop: float, panels: Floats) -> None:
    """Put ∫ Q h from `start` on in `units.total`. After `stop`, Q is constant, or Type I's h is 0."""
    is_set, failures = len(units.stop) > 0, 0.0
    clear(units.total)
    if not is_set:
        _add_level(units, stop, math.inf, stop)
    for i in range(len(units.late)):
        failures += units.late[i, UNITS]
    _probe(units, start, panels[0])
    _probe(units, stop, panels[0, _POINT:])
    floor, size, splits = _set_bound(units, panels[0]), int(start < stop), 0
    while size:
        best = 0
        for other in range(1, size):
            best = other if panels[other, _BOUND] > panels[best, _BOUND] else best
        panel, floor = panels[best], max(floor, log_of(units.total))
        if not panel[_BOUND] > floor + _LOG_NEGLIGIBLE:
            break
        left, right, highest = panel[_T], panel[_POINT + _T], panel[_POINT + _LOG_Q]
        at, settled = _middle_knot(units, left, right), False
        level = not is_set and highest - panel[_LOG_Q] < _ROUNDING * (failures + abs(highest))
        if level or math.isnan(at):
            (at, may_rule), splits = split_point(units.origin, left, right), splits + 1
            if level or splits > MOST_SPLITS or not left < at < right or right - left < 3 * CLEAR * abs(at):
                if splits > MOST_SPLITS and is_set:
                    add_error_bound(units.total, panel[_BOUND])
                if is_set:
                    _add_sliver(units, left, right)
                else:
                    _add_level(units, left, right, right)
                settled = True
            elif may_rule:
                settled = _add_by_rule(units, left, right, floor, failures)
        if settled:
            size -= 1
            for field in range(PANEL_SIZE):
                panel[field] = panels[size, field]
        else:
            _probe(units, at, panels[size])
            for field in range(_POINT):
                panels[size, _POINT + field] = panel[_POINT + field]
                panel[_POINT + field] = panels[size, field]
            floor = max(floor, _set_bound(units, panel), _set_bound(units, panels[size]))
            size += 1
