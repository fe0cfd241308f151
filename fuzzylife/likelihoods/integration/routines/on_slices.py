"""The Gauss-Lobatto rule on a slice of a row, and the bounds on its error, as formulas.

Their inputs are the rows of a batch, which `gauss/slices.py` lays out.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    ZERO,
    Formula,
    Term,
    depending_on,
    equal,
    exp,
    expm1,
    in_order,
    log,
    log1p,
    substitute,
    variable,
    where,
)
from fuzzylife.likelihoods.integration.gauss import slices as at
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, breaks_in
from fuzzylife.likelihoods.integration.quadrature import ORDER, TAIL_ERROR
from fuzzylife.likelihoods.integration.routines.closed_forms import clears_cliff
from fuzzylife.likelihoods.integration.routines.kinks import branch_of, kinks_in

# The last coefficients beside the mean, past which the nodes may have missed a peak.
_RESOLVED, _RESOLVED_IF_ANALYTIC = 1e-3, 1e-2
# What the last coefficients of the value, and of the gradient, count for as errors. The rule is exact to
# twice their degree.
_OF_VALUE, _OF_GRADIENT = 0.3, 3e-3
# The next slice is so long that a tail falls by e to this power, if it goes on as it did. In log time it is
# no shorter and no longer than these, and no more than so many times as long as the last.
_FALL, _SHORTEST, _LONGEST, _GROWTH = 16.0, 1.0, 16.0, 3.0

PAIR = _ALONG, _WEIGHT, _EVEN, _ODD = tuple(variable(f"pair {k}") for k in range(4))
_ROW = [variable(f"slice {k}") for k in range(at.GRADIENT)]
_START, _STOP, _MASS = _ROW[at.START], _ROW[at.STOP], _ROW[at.MASS]
_LENGTH, _IS_LEFTWARDS = log1p((_STOP - _START) / _START), _ROW[at.FAR] < _ROW[at.NEAR]


class SliceRule(NamedTuple):
    """The results of a part's routines."""

    pair: list[Formula]  # the sums from MASS on, with a `PAIR` of nodes added
    bounds: list[Formula]  # ERROR, REST and NEXT_RATIO
    error: list[Formula]  # ERROR without the law's tails, which may be slow to find. Empty if it needs them


def batch_rows(law: Law) -> list[Formula]:
    """What each row of a batch holds, up to the last of its sums."""
    return [*_ROW, *(variable(f"slice gradient {k}") for k in range(2 * law.width))]


def slice_rule(law: Law, part: Part, with_gradient: Callable[[Formula], list[Formula]]) -> SliceRule:
    """The part's time counts from 0. If it has no density, its weight is the integrand."""
    # Such a density's coefficients fall geometrically. Of any other, nothing is assumed.
    is_analytic = law.is_smooth and not law.breaks and part == law.on_clock(law.whole)
    part = _on_one_branch(law, part)
    roughness = (abs(_ROW[at.EVEN]) + abs(_ROW[at.ODD])) / _MASS
    tails = _by_weight(part) if part.log_density is ZERO else _by_tails(part)
    if is_analytic:
        is_resolved = (roughness < _RESOLVED_IF_ANALYTIC) & clears_cliff(law, _START, _STOP, ORDER)
        error = where(is_resolved, _MASS * roughness * roughness, math.inf)
    else:
        sums = batch_rows(law)[at.GRADIENT :]
        slopes = zip(sums[: law.width], sums[law.width :], strict=True)
        rough_slopes = sum((abs(last) / (_MASS + abs(slope)) for slope, last in slopes), ZERO)
        error = _MASS * (_OF_VALUE * roughness + _OF_GRADIENT * rough_slopes)
        error += tails.missed + tails.most * _missed_step(part)
        error = where(roughness < _RESOLVED, error, math.inf)
    most = tails.most + _MASS
    bound = where(error < most, error, most)
    if kinks := kinks_in(part.log_density + part.log_weight, TIME):
        first, last = (substitute([branch_of(kinks)], {TIME: end})[0] for end in (_START, _STOP))
        bound = where(equal(first, last), bound, math.nan)
    pair = _with_pair(law, part, with_gradient, is_analytic)
    return SliceRule(pair, [bound, tails.rest, _next_ratio(tails)], [error] if is_analytic else [])


def _on_one_branch(law: Law, part: Part) -> Part:
    """No break lies inside a slice. So its middle says which branch all its nodes take, even at its ends."""
    moving = depending_on(part[:3], [TIME])
    comparisons = {each for each in moving if each.op in ("less", "at_most")}
    chosen = {
        each: substitute([each], {TIME: (_START + _STOP) / 2})[0]
        for each in comparisons
        if comparisons.isdisjoint(in_order(each.args))
        and not set(law.breaks).isdisjoint([*(each.args if TIME in each.args else ()), *breaks_in(each)])
    }
    density, hazard, weight = substitute(part[:3], chosen)
    return Part(density, hazard, weight)


def _membership(end: Formula, step: Formula, log_time: Formula) -> tuple[Formula, Formula]:
    """Its factor and exponent at end + step. Keeping those apart keeps a hairline's digits."""
    x = (end - _ROW[at.OUTER] + step) * _ROW[at.PER_SPREAD]
    factor = _ROW[at.LOW] + x * (_ROW[at.SLOPE] + x * _ROW[at.BEND])
    decay = (x - 1) * (_ROW[at.DECAY] + (1 - x) * _ROW[at.GAUSSIAN_DECAY])
    return factor, decay + _ROW[at.POWER] * (_ROW[at.LOG_INNER] - log_time)


def _with_pair(
    law: Law, part: Part, with_gradient: Callable[[Formula], list[Formula]], is_analytic: bool
) -> list[Formula]:
    offset = _ALONG * _LENGTH
    growth, log_start = expm1(offset), log(_START)
    (weight_slope,) = derivatives([part.log_weight], {TIME: TIME, log(TIME): 1})
    integrand = [part.log_density, weight_slope, *with_gradient(part.log_density + part.log_weight)]
    nodes = []
    for end, step, u in (
        (_START, _START * growth, log_start + offset),
        (_STOP, -_STOP * (growth / (1 + growth)), log_start + (_LENGTH - offset)),
    ):
        t, (factor, exponent) = end + step, _membership(end, step, u)
        density, change, value, *slopes = substitute(integrand, {TIME > 0: 1, log(TIME): u, TIME: t})
        height = exp(value + (u + exponent)) * (factor * _LENGTH)
        own = ZERO if is_analytic or part.log_density is ZERO else exp(density + u) * _LENGTH
        slopes = [where(height > 0, height * slope, 0.0) for slope in slopes]
        nodes.append([height, own, change * _LENGTH, *slopes])
    pairs = list(zip(*nodes, strict=True))
    mass, *others = (_WEIGHT * (early + late) for early, late in pairs)
    early, late = pairs[0]
    added = [mass, _EVEN * (early + late), _ODD * (early - late), *others]
    if not is_analytic:
        added += [(_EVEN + _ODD) * early + (_EVEN - _ODD) * late for early, late in pairs[3:]]
    return [so_far + more for so_far, more in zip(batch_rows(law)[at.MASS :], added, strict=False)]


class _Tails(NamedTuple):
    """Bounds that follow from the slice's ends, as the membership and the weight are monotone."""

    most: Formula  # on its integral
    missed: Formula  # on what the nodes have missed of that
    with_rest: Formula  # on its integral and that over the rest of its stretch
    rest: Formula


def _by_tails(part: Part) -> _Tails:
    (before, first_weight), (after, last_weight) = (
        map(exp, substitute([part.log_cumulative_hazard, part.log_weight], {TIME > 0: 1, TIME: end}))
        for end in (_START, _STOP)
    )
    surviving, left = exp(-before), exp(-after)
    mass = where(surviving > 0, -surviving * expm1(before - after), surviving)
    slack = TAIL_ERROR * (mass + where(left > 0, after * left, 0) + where(mass > 0, before * surviving, 0))
    first, last = _heights()
    highest = _larger(first, last) * first_weight
    missed = _larger(abs(mass - _ROW[at.OWN]) - slack, ZERO)
    earlier, later = (
        (_smaller(before, 1.0), _smaller(after, 1.0)),
        (first_weight * surviving, last_weight * left),
    )
    return _Tails(highest * (abs(mass) + slack), highest * missed, *_rests(earlier, later))


def _by_weight(part: Part) -> _Tails:
    early, late = (exp(*substitute([part.log_weight], {TIME > 0: 1, TIME: end})) for end in (_START, _STOP))
    spread = _ROW[at.SPREAD]  # times the membership at a time, it bounds the piece's area beyond that
    rests = _rests((spread, spread), (spread * early, spread * late))
    return _Tails(_larger(*_heights()) * early * (_STOP - _START), ZERO, *rests)


def _missed_step(part: Part) -> Formula:
    """The share of the integral that is in doubt, if the weight falls by more than the nodes show."""
    if part.log_weight not in depending_on([part.log_weight], [TIME]):
        return ZERO
    first, last = (substitute([part.log_weight], {TIME > 0: 1, TIME: end})[0] for end in (_START, _STOP))
    step = _larger(abs(last - first - _ROW[at.WEIGHT_CHANGE]) + TAIL_ERROR * last, ZERO)
    # If a parameter moves the step, its part in the gradient does not shrink with the slice.
    return step * (1 + _OF_GRADIENT / _LENGTH)


def _heights() -> list[Formula]:
    """The membership at the slice's ends."""
    ends = (_membership(end, ZERO, log(end)) for end in (_START, _STOP))
    return [factor * exp(exponent) for factor, exponent in ends]


def _rests(earlier: Sequence[Formula], later: Sequence[Formula]) -> tuple[Formula, Formula]:
    """`with_rest` and `rest`, from bounds on the mass before each end of the slice, and after each."""
    first, last = (_larger(height, _ROW[at.HIGHEST_BEYOND]) for height in _heights())
    return (
        where(_IS_LEFTWARDS, last * earlier[1], first * later[0]),
        where(_IS_LEFTWARDS, first * earlier[0], last * later[1]),
    )


def _next_ratio(tails: _Tails) -> Formula:
    rate = log(tails.with_rest / tails.rest) / _LENGTH
    longest = _smaller(_GROWTH * _larger(_LENGTH, math.log(at.FIRST_RATIO)), _LONGEST)
    return exp(where(rate * longest > _FALL, _larger(_FALL / rate, _SHORTEST), longest))


def _smaller(a: Formula, b: Term) -> Formula:
    return where(a > b, b, a)


def _larger(a: Formula, b: Term) -> Formula:
    """NaN if the first is."""
    return where(a < b, b, a)
