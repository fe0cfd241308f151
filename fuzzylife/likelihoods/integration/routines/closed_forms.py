"""The terms that are plain formulas in a law's own, and so need no loop over nodes."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    ONE,
    ZERO,
    Formula,
    exp,
    expm1,
    log,
    logaddexp,
    substitute,
    variable,
    where,
)
from fuzzylife.likelihoods.integration.gauss.rules import NODES
from fuzzylife.likelihoods.integration.law import TIME, Law, Part

_CANCELS = 1e-3  # the share of a cumulative hazard, below which a difference of two has lost too many digits
# The last two coefficients that a Gauss rule can see, relative to the first. As an analytic function's fall
# geometrically, the first that it misses is then below 1e-9.
_UNRESOLVED = 4e-4, 1e-4
_ROUGHEST = 300.0  # times those, beyond which the nodes may have missed a peak
_STEEPEST, _LEVEL = 3.0, -23.0  # a law's `cliff` may change so much across a row, unless it is below that

# In the order of `gauss.rule_fields`.
_LOG_AREA, _START, _STOP = (variable(name) for name in ("log area", "start", "stop"))
_LOG_TIMES, _TIMES, _WEIGHTS, *_CHECKS = (
    [variable(f"{name} {node}") for node in range(NODES)]
    for name in ("log time", "time", "weight", "check", "last check")
)
RULE_FIELDS = (_LOG_AREA, _START, _STOP, *_LOG_TIMES, *_TIMES, *_WEIGHTS, *_CHECKS[0], *_CHECKS[1])


def at_a_point(law: Law, candidate_causes: Sequence[Formula]) -> Formula:
    """The log density of a failure at `TIME`, of any of its candidate causes: these are their weights."""
    if not law.candidate_causes:
        return law.on_clock(law.whole).log_density
    causes = [law.on_clock(part) for part in law.causes]
    densities = (
        where(
            (weight > 0) & (cause.log_weight > -math.inf),
            cause.log_density + cause.log_weight + log(weight),
            -math.inf,
        )
        for weight, cause in zip(candidate_causes, causes, strict=True)
    )
    return reduce(logaddexp, densities)


def between(law: Part, stop: Formula) -> Formula:
    """log P(TIME < T < stop), or NaN where that would lose digits."""
    before = where(-math.inf < TIME, exp(law.log_cumulative_hazard), 0.0)
    after = exp(*substitute([law.log_cumulative_hazard], {TIME: stop}))
    rise = after - before
    value = where(rise < 700, log(-expm1(-rise)), 0.0) - before
    return where((after > 1e-280) & (rise >= _CANCELS * after), value, math.nan)


def curves(law: Part) -> tuple[Formula, Formula]:
    """The log cumulative hazard and the log hazard."""
    cumulative = law.log_cumulative_hazard
    # Far up the tail, log f and log S cancel.
    far = where(cumulative < math.inf, cumulative + log(*derivatives([cumulative], {TIME: 1})), math.inf)
    return cumulative, where(cumulative > 7, far, law.log_density + exp(cumulative))


def clears_cliff(law: Law, start: Formula, stop: Formula, nodes: int) -> Formula:
    """Whether so many nodes between two times are enough to see the law's `cliff`, if it has one."""
    if law.cliff is None:
        return ONE
    first, last = (substitute([law.cliff], {TIME: end})[0] for end in (start, stop))
    return (abs(last - first) < _STEEPEST * (nodes / NODES) ** 2) | ((first < _LEVEL) & (last < _LEVEL))


def by_rule(law: Law, with_gradient: Callable[[Formula], list[Formula]]) -> list[Formula]:
    """A failure's term and gradient by its own Gauss rule; NaN if that cannot resolve it, or is all 0.

    Then the term even if it is only roughly resolved, and its error over the one allowed. Those are for a
    third of a row, which may hold too little of it to matter.
    """
    density = with_gradient(law.on_clock(law.whole).log_density)
    nodes = [
        substitute(density, {TIME > 0: 1, log(TIME): u, TIME: t})
        for u, t in zip(_LOG_TIMES, _TIMES, strict=True)
    ]
    unit = nodes[NODES // 2][0]
    heights = [exp(node[0] - unit) for node in nodes]

    def total(weights: Sequence[Formula], values: Sequence[Formula]) -> Formula:
        return sum((weight * value for weight, value in zip(weights, values, strict=True)), ZERO)

    shares = [weight * height for weight, height in zip(_WEIGHTS, heights, strict=True)]
    mass = sum(shares, ZERO)
    before, last = (
        abs(total(check, heights)) / most for check, most in zip(_CHECKS, _UNRESOLVED, strict=True)
    )
    roughness = where(before > last, before, last) / mass
    sound = (mass < 1e6) & (roughness < _ROUGHEST)
    if not law.is_entire:
        sound &= _START > 0
    for time in law.breaks:  # it may be a branch point, which the nodes would hardly feel
        sound &= (time < 2 * _START - _STOP) | (time > _STOP)
    sound &= clears_cliff(law, _START, _STOP, NODES)
    gradient = [total(shares, slopes) * (1 / mass) for slopes in list(zip(*nodes, strict=True))[1:]]
    value = where(sound, _LOG_AREA + unit + log(mass), math.nan)
    # The error grows as the roughness to the power 16 / 7.
    return [where(roughness < 1, value, math.nan), *gradient, value, roughness * roughness * roughness]
