"""Failures in order, on one panel of time: the weights before and after each, and what the panel adds.

With g_i = μ_i f S^R_i, the weight of the first i failures coming by s is K_i(s) = ∫ g_i K_(i-1) up to s. That
of the failures from the i-th on coming after s is B_i(s) = ∫ g_i B_(i+1) from s. So K_(i-1) g_i B_(i+1) is
the density of the i-th failure's time, given them all, and the gradient is an expectation under it.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.likelihoods.compiler.jit import cell, compiled, inlined
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.pieces import membership_at, piece_at
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, WEIGHTS, mean_of, unresolved
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.stopping.mesh import UP_TO, place_nodes
from fuzzylife.likelihoods.integration.sums import MASS, MOMENTS, in_units
from fuzzylife.likelihoods.integration.work import Work
from fuzzylife.typedefs import Floats

_FLOOR = 1e-150  # of a height beside its panel's greatest. One that matters is unresolved, and so is split
_HIDDEN = 1e-4  # no panel that is resolved has heights so far below their bound
_MISSED = 1e-6  # of a panel's probability, by which the rule shows that the density has a pole, jump or spike
_WIDE = 0.01  # the share of the cumulative hazard that a panel must gain, for its ends not to cancel
_ROUNDING = 1e-15  # of a sum of logs
VAST = 1e8  # a log-likelihood whose rounding shows in the failures' densities, so that each is scaled alone
_FROM_NODES = UP_TO.T.copy()

EMPTY, BY_RULE, BY_TAILS = range(3)
# For each failure: the survivors withdrawn; its number of pieces; the times between which the order lets it
# lie; and log K and log B, at the edge that a sweep has reached.
WITHDRAWN, PIECES, FIRST, LAST, LOG_BEFORE, LOG_AFTER, FAILURE_FIELDS = range(7)
# For each node: its age and step; the logs of S and of dF; B; a product; and the density of any failure's
# time, plain, times those withdrawn, and with the membership's slope in its place.
_AGE, _STEP, _ALIVE, _MASS, _AFTER, _PRODUCT, _ANY, _LEAVING, _SLOPED, NODE_FIELDS = range(10)
# For each failure on the panel: g; the same of μ's slope; K of the one before; and some logs.
_HEIGHTS, _SLOPES, _BEFORE, _LOGS, ACTIVE_FIELDS = range(5)
_LOG_TOP, _LOG_UNIT, _LOG_DOUBT = range(3)


class Chain(NamedTuple):
    """The failures, and space to work in."""

    work: Work
    origin: float
    failures: Floats
    pieces: Floats  # each failure's
    nodes: Floats
    density: Floats  # what the law's routines gave
    survival: Floats
    active: Floats  # (failures that may lie in one panel + 1, fields, nodes)
    sums: Floats  # each failure's density, with its part of the gradient, if the log-likelihood is vast


@inlined
def _is_aged(chain: Chain) -> bool:
    """Whether the origin is a parameter."""
    return chain.work.program[code.entry_of(code.WHOLE, code.ORIGIN)] >= 0


@compiled
def run_law(chain: Chain, part: int, count: int, out: Floats) -> None:
    """At the ages in the nodes' first field."""
    routine = chain.work.program[code.entry_of(part, code.NODES + code.AGED * _is_aged(chain))]
    code.run(routine, count, chain.work.constants, cell(chain.nodes, _AGE), BLOCK, out)


@inlined
def _has_break(chain: Chain, left: float, right: float) -> bool:
    program, found = chain.work.program, False
    for k in range(program[code.BREAKS]):
        found |= left < chain.work.constants[code.break_row(program, k), 0] < right
    return found


@compiled
def describe(chain: Chain, left: float, right: float) -> int:
    """Put the law at a panel's nodes, and say how: by the rule, or evenly in F between its ends' tails.

    The second needs no density, and is exact where the memberships are level.
    """
    nodes, age, last = chain.nodes, left - chain.origin, ORDER - 1
    if right <= chain.origin and _is_aged(chain):
        return EMPTY
    is_finite = math.isfinite(right - left)
    length = place_nodes(age, right - left if is_finite else 0.0, nodes[_STEP], nodes[_MASS])
    for j in range(ORDER):
        nodes[_AGE, j] = age + nodes[_STEP, j] if math.isfinite(left) else right - chain.origin
    nodes[_AGE, last] = right - chain.origin if right < math.inf else age
    run_law(chain, code.WHOLE, ORDER, chain.density)
    run_law(chain, code.SURVIVING, ORDER, chain.survival)
    before = chain.survival[0, 0] if math.isfinite(left) else 0.0
    after = chain.survival[0, last] if right < math.inf else -math.inf
    if before == -math.inf:
        return EMPTY

    share, by_rule, top = -math.expm1(after - before), 0.0, -math.inf
    for j in range(ORDER):
        nodes[_ALIVE, j] = chain.survival[0, j]
        nodes[_MASS, j] += chain.density[0, j] + math.log(length)
        by_rule, top = by_rule + WEIGHTS[j] * math.exp(nodes[_MASS, j] - before), max(top, nodes[_MASS, j])
    rounding = 1e-10 * abs(before) + 1e-13 * abs(before) * share + 1e-280
    is_smooth = is_finite and age != 0.0 and not _has_break(chain, left, right)
    if is_smooth and abs(by_rule - share) <= _MISSED * share + rounding:
        return BY_RULE if top > -math.inf else EMPTY
    for j in range(ORDER):
        nodes[_ALIVE, j] = before + math.log1p(-NODES[j] * share) if j < last else after
        nodes[_MASS, j] = before + math.log(share)
    return EMPTY if share <= 0.0 else BY_TAILS


@compiled
def _find_heights(chain: Chain, i: int, left: float, right: float, own: Floats) -> None:
    """One failure's g at the nodes, in the unit of its greatest; and how far off that may be, by tails."""
    nodes, heights, removed = chain.nodes, own[_HEIGHTS], chain.failures[WITHDRAWN, i]
    piece = piece_at(chain.pieces[i], 0)
    for k in range(1, int(chain.failures[PIECES, i])):
        other = piece_at(chain.pieces[i], k)
        piece = other if other.start <= left and right <= other.stop else piece
    logs, top, peak, fullest, seen = nodes[_PRODUCT], -math.inf, 0, 0.0, 0.0
    for j in range(ORDER):
        heights[j], exponent, own[_SLOPES, j] = membership_at(piece, left, nodes[_STEP, j])
        logs[j] = exponent + nodes[_MASS, j] + (removed * nodes[_ALIVE, j] if removed else 0.0)
        top, peak, fullest = max(top, logs[j]), j if logs[j] > top else peak, max(fullest, heights[j])
    for j in range(ORDER):
        size = math.exp(logs[j] - top) if top > -math.inf else 0.0
        heights[j], own[_SLOPES, j] = max(heights[j] * size, _FLOOR), own[_SLOPES, j] * size
        seen = max(seen, heights[j])
    if seen < _HIDDEN * fullest:  # a spike where the membership ends: show it, so that the panel is split
        heights[peak] = fullest
    own[_LOGS, _LOG_TOP] = math.nan if math.isnan(logs[0]) else top
    first, last = membership_at(piece, left, 0.0), membership_at(piece, left, nodes[_STEP, ORDER - 1])
    highest = max(first.exponent, last.exponent)
    change = first.factor * math.exp(first.exponent - highest) - last.factor * math.exp(
        last.exponent - highest
    )
    own[_LOGS, _LOG_DOUBT] = highest + math.log(abs(change)) + nodes[_MASS, 0] + removed * nodes[_ALIVE, 0]


@compiled
def _accumulate(integrand: Floats, log_unit: float, log_start: float, out: Floats) -> float:
    """Integrate on from a start. `out` gets the sum at each node, as a share of that at the panel's end,
    whose log is returned."""
    log_end = np.logaddexp(log_start, log_unit + math.log(mean_of(integrand)))
    start = math.exp(log_start - log_end) if log_end > -math.inf else 1.0
    unit = math.exp(log_unit - log_end) if log_end > -math.inf else 0.0
    for j in range(ORDER):
        out[j] = 0.0
    for n in range(ORDER):
        height = unit * integrand[n]
        for j in range(ORDER):
            out[j] += _FROM_NODES[n, j] * height
    for j in range(ORDER):
        out[j] = min(max(start + max(out[j], 0.0), _FLOOR), 1.0)
    return log_end


@compiled
def step_forward(chain: Chain, begin: int, end: int, left: float, right: float, log_done: float) -> None:
    """Carry log K across a described panel, for its failures. `log_done` is that of the one before them."""
    active, product, logs = chain.active, chain.nodes[_PRODUCT], chain.failures[LOG_BEFORE]
    for j in range(ORDER):
        active[0, _BEFORE, j] = 1.0
    for i in range(begin, end):
        own = active[i - begin]
        _find_heights(chain, i, left, right, own)
        for j in range(ORDER):
            product[j] = own[_HEIGHTS, j] * own[_BEFORE, j]
        own[_LOGS, _LOG_DOUBT] += log_done
        own[_LOGS, _LOG_UNIT] = log_unit = own[_LOGS, _LOG_TOP] + log_done
        logs[i] = log_done = _accumulate(product, log_unit, logs[i], active[i + 1 - begin, _BEFORE])


@inlined
def _or_zero(value: float) -> float:
    return value if math.isfinite(value) else 0.0


@inlined
def _add_own_gradient(chain: Chain, i: int, own: Floats, log_size: float) -> None:
    total, removed = chain.sums[i], chain.failures[WITHDRAWN, i]
    share = in_units(total, log_size)
    for j in range(ORDER):
        weight = share * WEIGHTS[j] * own[_HEIGHTS, j] * own[_BEFORE, j] * chain.nodes[_AFTER, ORDER - 1 - j]
        total[MASS] += weight
        for k in range(len(total) - MOMENTS):
            total[MOMENTS + k] += weight * (
                _or_zero(chain.density[1 + k, j]) + removed * _or_zero(chain.survival[1 + k, j])
            )


@compiled
def step_back(chain: Chain, begin: int, end: int, log_rest: float, log_whole: float, is_rough: bool) -> float:
    """Carry log B back across a panel that was just stepped forward over. Returns about its error, as a
    share of the whole. `log_rest` is log B of the failure after its last.

    If the panel `is_rough`, where in it a failure lies says nothing of its membership there.
    """
    nodes, logs, error = chain.nodes, chain.failures[LOG_AFTER], 0.0
    log_least = log_whole - (_ROUNDING * (end - begin) * abs(log_whole) if abs(log_whole) > VAST else 0.0)
    product, after = nodes[_PRODUCT], nodes[_AFTER]  # which runs from the panel's end
    for j in range(ORDER):
        after[j], nodes[_ANY, j], nodes[_LEAVING, j], nodes[_SLOPED, j] = 1.0, 0.0, 0.0, 0.0
    for i in range(end - 1, begin - 1, -1):
        own = chain.active[i - begin]
        scale = math.exp(min(own[_LOGS, _LOG_UNIT] + log_rest - log_least, 600.0))
        if abs(log_whole) > VAST:
            _add_own_gradient(chain, i, own, own[_LOGS, _LOG_UNIT] + log_rest)
        for j in range(ORDER):
            others = scale * own[_BEFORE, j] * after[ORDER - 1 - j]
            nodes[_ANY, j] += others * own[_HEIGHTS, j]
            nodes[_LEAVING, j] += others * own[_HEIGHTS, j] * chain.failures[WITHDRAWN, i]
            nodes[_SLOPED, j] += others * own[_SLOPES, j]
            product[j] = own[_HEIGHTS, j] * own[_BEFORE, j]
        error += scale * unresolved(product)
        error += math.exp(own[_LOGS, _LOG_DOUBT] + log_rest - log_least) if is_rough else 0.0
        for j in range(ORDER):
            product[j] = own[_HEIGHTS, ORDER - 1 - j] * after[j]
        error += scale * unresolved(product)
        logs[i] = log_rest = _accumulate(product, own[_LOGS, _LOG_TOP] + log_rest, logs[i], after)
    return error


@compiled
def add_gradient(chain: Chain, how: int, left: float, right: float, gradient: Floats) -> None:
    """That of a panel which was just stepped back over.

    Where the density may have a pole or a moving jump, it is integrated by parts: the parameters then move
    each time along its membership, and probability across the panel's ends.
    """
    nodes, density, survival, last = chain.nodes, chain.density, chain.survival, ORDER - 1
    is_wide = nodes[_ALIVE, 0] - nodes[_ALIVE, last] > -_WIDE * nodes[_ALIVE, 0] > 1e-280
    by_parts = how == BY_TAILS or (is_wide and chain.work.program[code.BREAKS] > 0)
    # By tails, one end says how all the panel's times move. Any atom at a fixed origin stays there.
    end = last if survival[0, last] > -700.0 or left == chain.origin else 0
    moves = left != chain.origin or _is_aged(chain)
    for j in range(ORDER):
        if not by_parts:
            for k in range(len(gradient)):
                gradient[k] += WEIGHTS[j] * _or_zero(nodes[_ANY, j] * density[1 + k, j])
                gradient[k] += WEIGHTS[j] * _or_zero(nodes[_LEAVING, j] * survival[1 + k, j])
            continue
        at = end if how == BY_TAILS else j
        along = WEIGHTS[j] * nodes[_SLOPED, j] * math.exp(survival[0, at] - density[0, at]) if moves else 0.0
        is_end = (j == 0 and math.isfinite(left)) or (j == last and math.isfinite(right))
        across = nodes[_ANY, j] * math.exp(nodes[_ALIVE, j] - nodes[_MASS, j]) if is_end else 0.0
        for k in range(len(gradient)):
            gradient[k] += _or_zero(along * survival[1 + k, at])
            if is_end and nodes[_ALIVE, j] < 0.0:
                gradient[k] += _or_zero((-across if j else across) * survival[1 + k, j])
