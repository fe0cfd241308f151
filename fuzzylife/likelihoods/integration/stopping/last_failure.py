"""The chance that a test's survivors outlived its last failure, when the failures' times are fuzzy.

With G_i(s) = ∫ μ_i f up to s, the failures have all come by s with the weight Q(s) = Π G_i(s). The first of
m survivors fails with the density h = m S^(m-1) f. This module gives ∫ Q h.

Q rises and S falls, so a panel's ends bound its part of the integral from above, and Q S^m at any point
bounds the whole from below. Panels are split, the most promising first, until the rule resolves each.
"""

import math
from typing import NamedTuple

from numpy.polynomial import legendre

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.compiler.special import log1mexp
from fuzzylife.likelihoods.integration.layout import first_knot
from fuzzylife.likelihoods.integration.pieces import find_pieces, membership_at, piece_at
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TO_COEFFICIENTS, mean_of, unresolved
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.sums import MASS, MOMENTS, clear, in_units, log_of
from fuzzylife.likelihoods.integration.work import Work, by_adapting
from fuzzylife.typedefs import Floats

_TOLERANCE = 1e-9  # of the rule's last coefficients, relative to the whole; its own error is far less
_ROUNDING = 1e-12  # of log Q, for each unit in it and relative to its size
_CLEAR = 1e-12  # how far from a break, relative to it, a panel ends
_LOG_NEGLIGIBLE = -30.0
_LOG_UNSEEN = 8.0  # a rule that finds so much less than the bound from its own nodes may have missed a peak
_STRIDE = 32.0  # the factor by which splits close in on an end at the origin or at infinity
MOST_SPLITS = 600  # besides those at knots
# From values at the nodes, the integral up to each.
_UP_TO = legendre.legval(2 * NODES - 1, legendre.legint(TO_COEFFICIENTS, lbnd=-1)).T.copy() / 2

# An open panel is two points of _POINT fields, then the log of the bound on its integral.
_T, _LOG_Q, _LOG_ALIVE, _POINT = range(4)
_BOUND = 2 * _POINT
PANEL_SIZE = _BOUND + 1
_TIME, _STEP, _HEIGHT, _TERM, SCRATCH_ROWS = range(5)


class Units(NamedTuple):
    """Those that the integral is about, and space to work in. Each matrix has a column for each node."""

    work: Work
    late: Floats  # for each column of the table, its failures if they may be the last; else 0
    survivors: float
    origin: float  # where the law's support starts, if that is a parameter; else 0
    weight: Floats  # log Q, and its gradient
    density: Floats  # what the law's routines gave
    survival: Floats
    scratch: Floats
    total: Floats


@compiled
def failed_by(units: Units, t: float) -> float:
    """log Q(t). It is left in the first column of `units.weight`, with its gradient."""
    work, weight = units.work, units.weight
    for k in range(len(weight)):
        weight[k, 0] = 0.0
    for i in range(len(units.late)):
        if units.late[i] > 0.0 and weight[0, 0] > -math.inf:
            by_adapting(work, work.constants, i, t, 0)
            for k in range(len(weight)):
                weight[k, 0] += units.late[i] * work.terms[k, 0]
    return weight[0, 0]


@compiled
def _run(units: Units, part: int, count: int, out: Floats) -> None:
    program, times = units.work.program, cell(units.scratch, _TIME)
    code.run(program[code.entry_of(part, code.NODES)], count, units.work.constants, times, BLOCK, out)


@compiled
def _all_alive(units: Units, left: float, right: float) -> tuple[float, float]:
    """log S^m at two times. The gradients of log S are left in `units.survival`."""
    units.scratch[_TIME, 0], units.scratch[_TIME, 1] = left, right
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
def _add_by_polynomial(units: Units, i: int, left: float, right: float, log_unit: float) -> bool:
    """Add one row's log G at every node, from the polynomial through μ f; unless that does not resolve it.

    The density's heights are in the scratch space, in the unit exp(`log_unit`).
    """
    work, scratch, terms = units.work, units.scratch, units.work.terms
    by_adapting(work, work.constants, i, left, 0)
    memberships, before = work.values[0], math.exp(terms[0, 0] - log_unit)
    for j in range(ORDER):
        memberships[j] = 0.0
    for k in range(find_pieces(work.table, work.header, i, math.inf, work.pieces)):
        piece = piece_at(work.pieces, k)
        if left < piece.start < right or left < piece.stop < right:
            return False
        for j in range(ORDER if piece.start <= left and right <= piece.stop else 0):
            membership = membership_at(piece, left, scratch[_STEP, j])
            memberships[j] = membership.factor * math.exp(membership.exponent) * scratch[_HEIGHT, j]
    if not unresolved(memberships) < 1e-10 * (before + mean_of(memberships)) < math.inf:
        return False
    for j in range(ORDER):
        mass = before
        for n in range(ORDER if j else 0):
            mass += _UP_TO[j, n] * memberships[n]
        units.weight[0, j] += units.late[i] * (log_unit + math.log(max(mass, 0.0)))
        for k in range(1, len(terms) if mass > 0.0 else 0):
            moment = before * terms[k, 0]
            for n in range(ORDER if j else 0):
                moment += _UP_TO[j, n] * memberships[n] * units.density[k, n]
            units.weight[k, j] += units.late[i] * moment / mass
    return True


@inlined
def _find_weights(units: Units, left: float, right: float, length: float) -> None:
    """log Q and its gradient at every node. The log of each node's Jacobian is in the scratch's terms."""
    work, scratch, weight, top = units.work, units.scratch, units.weight, -math.inf
    for j in range(ORDER):
        top = max(top, units.density[0, j] + scratch[_TERM, j])
        for k in range(len(weight)):
            weight[k, j] = 0.0
    for j in range(ORDER):
        scratch[_HEIGHT, j] = math.exp(units.density[0, j] + scratch[_TERM, j] - top)
    for i in range(len(units.late)):
        if units.late[i] > 0.0 and not _add_by_polynomial(units, i, left, right, top + math.log(length)):
            for j in range(ORDER):
                by_adapting(work, work.constants, i, scratch[_TIME, j], 0)
                for k in range(len(weight)):
                    weight[k, j] += units.late[i] * work.terms[k, 0]


@inlined
def _add_by_rule(units: Units, left: float, right: float, floor: float, failures: float) -> bool:
    """Add a panel if the rule, in the log of the age where it can be, resolves it; and say so."""
    scratch, weight, age, others = units.scratch, units.weight, left - units.origin, units.survivors - 1.0
    length = math.log1p((right - left) / age) if age > 0.0 else right - left
    for j in range(ORDER):
        x = length * NODES[j]
        scratch[_STEP, j], scratch[_TERM, j] = (
            (age * math.expm1(x), math.log(age) + x) if age > 0.0 else (x, 0.0)
        )
        scratch[_TIME, j] = min(left + scratch[_STEP, j], right)
    _run(units, code.WHOLE, ORDER, units.density)
    _run(units, code.SURVIVING, ORDER, units.survival)
    _find_weights(units, left, right, length)
    top, bound, alive = -math.inf, -math.inf, units.survival[0]
    for j in range(ORDER):
        scratch[_TERM, j] += weight[0, j] + units.density[0, j] + (others * alive[j] if others else 0.0)
        top = max(top, scratch[_TERM, j])
        if j:
            bound = max(
                bound, weight[0, j] + _log_fall(units.survivors * alive[j - 1], units.survivors * alive[j])
            )
    for j in range(ORDER):
        scratch[_HEIGHT, j] = math.exp(scratch[_TERM, j] - top)
    log_unit, mean = top + math.log(units.survivors * length), mean_of(scratch[_HEIGHT])
    value = log_unit + math.log(mean)
    tolerance = _TOLERANCE + 10.0 * _ROUNDING * (failures + abs(max(floor, value)))
    resolved = unresolved(scratch[_HEIGHT]) < tolerance * math.exp(max(floor, value) - log_unit)
    if not (resolved and bound < max(value + _LOG_UNSEEN, floor + _LOG_NEGLIGIBLE)):
        return False
    share = in_units(units.total, log_unit)
    units.total[MASS] += share * mean
    for k in range(1, len(weight)):
        for j in range(ORDER):
            slope = weight[k, j] + units.density[k, j] + (others * units.survival[k, j] if others else 0.0)
            scratch[_TERM, j] = scratch[_HEIGHT, j] * slope if scratch[_HEIGHT, j] > 0.0 else 0.0
        units.total[MOMENTS + k - 1] += share * mean_of(scratch[_TERM])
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
        for side in (-_CLEAR, _CLEAR):
            found = _nearer(found, time + side * abs(time), left, right) if time != units.origin else found
    for i in range(len(units.late)):
        for field in range(work.header.levels, 3 * work.header.levels if units.late[i] > 0.0 else 0):
            found = _nearer(found, work.table[first_knot(work.header) + field, i], left, right)
    return found


@compiled
def _split_point(origin: float, left: float, right: float) -> tuple[float, bool]:
    """Where to split a panel, and whether its ends are such that a rule could do instead."""
    if math.isinf(left) or math.isinf(right):
        end, sign = (right, -1.0) if math.isinf(left) else (left, 1.0)
        return end + sign * _STRIDE * (abs(end) if end != 0.0 else 1.0), False
    if left <= origin:
        return (
            (origin + (right - origin) / _STRIDE, False) if left == origin else (left / 2 + right / 2, True)
        )
    return left + (left - origin) * math.expm1(math.log1p((right - left) / (left - origin)) / 2), True


@compiled
def _probe(units: Units, t: float, point: Floats) -> float:
    """Describe the point t. Returns log Q S^m there."""
    point[_T], point[_LOG_Q], point[_LOG_ALIVE] = t, failed_by(units, t), _all_alive(units, t, t)[0]
    return point[_LOG_Q] + point[_LOG_ALIVE]


@inlined
def _set_bound(panel: Floats) -> None:
    panel[_BOUND] = panel[_POINT + _LOG_Q] + _log_fall(panel[_LOG_ALIVE], panel[_POINT + _LOG_ALIVE])


@inlined
def find_outlived(units: Units, start: float, stop: float, panels: Floats) -> None:
    """Put ∫ Q h from `start` on in `units.total`. Q is constant after `stop`."""
    clear(units.total)
    _add_level(units, stop, math.inf, stop)
    failures = 0.0
    for count in units.late:
        failures += count
    floor = max(_probe(units, start, panels[0]), _probe(units, stop, panels[0, _POINT:]))
    _set_bound(panels[0])
    size, splits = int(start < stop), 0
    while size:
        best = 0
        for other in range(1, size):
            best = other if panels[other, _BOUND] > panels[best, _BOUND] else best
        panel, floor = panels[best], max(floor, log_of(units.total))
        if not panel[_BOUND] > floor + _LOG_NEGLIGIBLE:
            break
        left, right, highest = panel[_T], panel[_POINT + _T], panel[_POINT + _LOG_Q]
        at, settled = _middle_knot(units, left, right), False
        level = highest - panel[_LOG_Q] < _ROUNDING * (failures + abs(highest))
        if level or math.isnan(at):
            (at, may_rule), splits = _split_point(units.origin, left, right), splits + 1
            if level or splits > MOST_SPLITS or not left < at < right or right - left < 3 * _CLEAR * abs(at):
                _add_level(units, left, right, right)
                settled = True
            elif may_rule:
                settled = _add_by_rule(units, left, right, floor, failures)
        if settled:
            size -= 1
            for field in range(PANEL_SIZE):
                panel[field] = panels[size, field]
        else:
            floor = max(floor, _probe(units, at, panels[size]))
            for field in range(_POINT):
                panels[size, _POINT + field] = panel[_POINT + field]
                panel[_POINT + field] = panels[size, field]
            _set_bound(panel)
            _set_bound(panels[size])
            size += 1
