"""The chance that a test's survivors outlived its last failure, when the failures' times are fuzzy.

With G_i(s) = ∫ μ_i f up to s, the failures have all come by s with the weight Q(s) = Π G_i(s). The first of
m survivors fails with the density h = m S^(m-1) f. This module gives ∫ Q h.

Q rises and S falls, so a panel's ends bound its part of the integral from above, and Q S^m at any point
bounds the whole from below. Panels are split, the most promising first, until two nested rules agree.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.likelihoods.adaptive import Sum, add, finish
from fuzzylife.likelihoods.families.base import Law
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, inlined, scaled
from fuzzylife.likelihoods.numerics.special import log1mexp
from fuzzylife.likelihoods.rows import in_general, knot_fields
from fuzzylife.likelihoods.tails import no_gradient, point_density, survival
from fuzzylife.typedefs import Floats

_AGREEMENT = 1e-9  # of the two rules, relative to the whole; the finer one's error is far less
_ROUNDING = 1e-12  # of log Q, for each unit in it and relative to its size
_LOG_NEGLIGIBLE = -30.0
_LOG_UNSEEN = 8.0  # a rule that finds so much less than the bound from its own nodes may have missed a peak
_STRIDE = 32.0  # the factor by which splits close in on an end at 0 or at infinity
_MOST_SPLITS = 600  # besides those at knots

# An open panel is two points of _POINT fields, then the log of the bound on its integral.
_T, _LOG_Q, _LOG_ALIVE, _POINT = range(4)
_BOUND = 2 * _POINT


def _clenshaw_curtis(intervals: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]. Every other node is one of the rule with half the intervals."""
    angles, degrees = np.linspace(0, math.pi, intervals + 1), np.arange(intervals + 1)
    integrals = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in degrees]
    return (1 - np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), integrals)


_NODES, _WEIGHTS = _clenshaw_curtis(16)
_COARSE_WEIGHTS = _clenshaw_curtis(8)[1]


class Units(NamedTuple):
    """Those that the integral is about."""

    table: Floats
    late: Floats  # for each column, its failures if they may be the last; else 0
    survivors: float
    work: Floats  # for `in_general`


@compiled
def failed_by(law: Law, units: Units, t: float) -> tuple[float, Gradient]:
    """log Q(t)"""
    value, gradient = 0.0, no_gradient(law)
    for i in range(len(units.late)):
        if units.late[i] > 0.0 and value > -math.inf:
            term, own = in_general(law, units.table, i, units.work, False, -math.inf, t)
            value, gradient = value + units.late[i] * term, add_scaled(units.late[i], own, gradient)
    return value, gradient


@compiled
def _all_alive(law: Law, units: Units, t: float) -> tuple[float, Gradient]:
    """log S(t)^m"""
    value, gradient = survival(law, t)
    return units.survivors * value, scaled(units.survivors, gradient)


@inlined
def _log_fall(higher: float, lower: float) -> float:
    """The log of a difference, from the logs of its terms."""
    return higher + log1mexp(lower - higher) if lower < higher else -math.inf


@compiled
def _add_level(law: Law, units: Units, left: float, right: float, at: float, total: Sum) -> Sum:
    """Add a panel on which Q stays as it is `at` one time."""
    log_q, in_q = failed_by(law, units, at)
    (before, in_before), (after, in_after) = _all_alive(law, units, left), _all_alive(law, units, right)
    if not after < before:
        return total
    odds = 1.0 / math.expm1(before - after)
    in_mass = add_scaled(odds, add_scaled(-1.0, in_after, in_before), in_before) if odds > 0.0 else in_before
    return add(total, log_q + _log_fall(before, after), add_scaled(1.0, in_q, in_mass))


@compiled
def _by_rules(law: Law, units: Units, left: float, right: float) -> tuple[float, Gradient, float, float]:
    """The log of a panel's integral with its gradient, the log by the coarser rule, and that of a bound."""
    age = left - law.location()
    width = math.log1p((right - left) / age) if law.positive() else right - left
    fine = coarse = bound = (-math.inf, 0.0, no_gradient(law))
    alive_before = -math.inf
    for node in range(len(_NODES)):
        x = width * _NODES[node]
        step = age * math.expm1(x) if law.positive() else x
        t = min(left + step, right)
        log_q, gradient = failed_by(law, units, t)
        log_survival, in_survival = survival(law, t)
        log_density, in_density = point_density(law, age + step)
        value = log_q + math.log(units.survivors * width) + log_density
        value += math.log(age) + x if law.positive() else 0.0
        gradient = add_scaled(1.0, in_density, gradient)
        if units.survivors > 1.0:
            value += (units.survivors - 1.0) * log_survival
            gradient = add_scaled(units.survivors - 1.0, in_survival, gradient)
        fine = add(fine, value + math.log(_WEIGHTS[node]), gradient)
        if node % 2 == 0:
            coarse = add(coarse, value + math.log(_COARSE_WEIGHTS[node // 2]), gradient)
        bound = add(bound, log_q + _log_fall(alive_before, units.survivors * log_survival), gradient)
        alive_before = units.survivors * log_survival
    value, gradient = finish(fine)
    return value, gradient, finish(coarse)[0], finish(bound)[0]


@compiled
def _middle_knot(units: Units, left: float, right: float) -> float:
    """The late failures' knot that is nearest a panel's middle, as Q is not smooth there; NaN if none."""
    found, middle = math.nan, left / 2 + right / 2
    for i in range(len(units.late)):
        if units.late[i] > 0.0:
            for field in range(knot_fields(units.table)[0], len(units.table)):
                knot = units.table[field, i]
                if left < knot < right and not abs(knot - middle) >= abs(found - middle):
                    found = knot
    return found


@compiled
def _split_point(law: Law, left: float, right: float) -> tuple[float, bool]:
    """Where to split a panel, and whether its ends are such that a rule could do instead."""
    if math.isinf(left) or math.isinf(right):
        end, sign = (right, -1.0) if math.isinf(left) else (left, 1.0)
        return end + sign * _STRIDE * (abs(end) if end != 0.0 else 1.0), False
    if not law.positive():
        return left / 2 + right / 2, True
    young, old = left - law.location(), right - law.location()
    if young <= 0.0:
        return law.location() + old / _STRIDE, False
    return left + young * math.expm1(math.log1p((right - left) / young) / 2), True


@compiled
def _probe(law: Law, units: Units, t: float, point: Floats) -> float:
    """Describe the point t. Returns log Q S^m there."""
    point[_T], point[_LOG_Q], point[_LOG_ALIVE] = t, failed_by(law, units, t)[0], _all_alive(law, units, t)[0]
    return point[_LOG_Q] + point[_LOG_ALIVE]


@inlined
def _set_bound(panel: Floats) -> None:
    panel[_BOUND] = panel[_POINT + _LOG_Q] + _log_fall(panel[_LOG_ALIVE], panel[_POINT + _LOG_ALIVE])


@compiled
def outlived(law: Law, units: Units, start: float, stop: float) -> tuple[float, Gradient]:
    """log ∫ Q h from `start` on, and its gradient. Q is constant after `stop`."""
    start = max(start, law.location()) if law.positive() else start
    # Stopping just short of the support's end leaves that end's own derivative in the last term.
    stop = max(min(stop, law.longest() * (1.0 - 1e-12)), start)
    total = _add_level(law, units, stop, math.inf, stop, (-math.inf, 0.0, no_gradient(law)))
    knots, failures = 0, 0.0
    for count in units.late:
        knots, failures = (
            knots + (len(units.table) - knot_fields(units.table)[0]) * (count > 0),
            failures + count,
        )
    panels = np.empty((knots + _MOST_SPLITS + 1, _BOUND + 1))
    floor = max(_probe(law, units, start, panels[0]), _probe(law, units, stop, panels[0, _POINT:]))
    _set_bound(panels[0])
    size, splits = int(start < stop), 0
    while size:
        best = 0
        for other in range(1, size):
            best = other if panels[other, _BOUND] > panels[best, _BOUND] else best
        panel, floor = panels[best], max(floor, total[0])
        if not panel[_BOUND] > floor + _LOG_NEGLIGIBLE:
            break
        left, right, highest = panel[_T], panel[_POINT + _T], panel[_POINT + _LOG_Q]
        at, settled = _middle_knot(units, left, right), False
        level = highest - panel[_LOG_Q] < _ROUNDING * (failures + abs(highest))
        if level or math.isnan(at):
            (at, may_rule), splits = _split_point(law, left, right), splits + 1
            if level or splits > _MOST_SPLITS or not left < at < right:
                total, settled = _add_level(law, units, left, right, right, total), True
            elif may_rule:
                value, gradient, coarse, bound = _by_rules(law, units, left, right)
                unit = max(floor, value)
                tolerance = _AGREEMENT + 10.0 * _ROUNDING * (failures + abs(unit))
                agreed = abs(math.exp(value - unit) - math.exp(coarse - unit)) < tolerance
                if agreed and bound < max(value + _LOG_UNSEEN, floor + _LOG_NEGLIGIBLE):
                    total, settled = add(total, value, gradient), True
        if settled:
            size -= 1
            for field in range(_BOUND + 1):
                panel[field] = panels[size, field]
        else:
            floor = max(floor, _probe(law, units, at, panels[size]))
            for field in range(_POINT):
                panels[size, _POINT + field] = panel[_POINT + field]
                panel[_POINT + field] = panels[size, field]
            _set_bound(panel)
            _set_bound(panels[size])
            size += 1
    return finish(total) if total[1] != 0.0 else (-math.inf, no_gradient(law))
