"""A law as the integrator takes it: formulas in `TIME` and in the law's parameters."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    STATED,
    ZERO,
    Formula,
    Term,
    as_formula,
    depending_on,
    equal,
    exp,
    in_order,
    log,
    substitute,
    variable,
    where,
)

TIME = variable("time")
AGE = variable("age", positive=True)  # the time, in formulas that hold only after 0
# 1 where the density is wanted at the very start of its support. An integral needs no such limit.
AT_START = variable("at start")
UNKNOWN = as_formula(math.nan)
_EARLY, _EARLIER = 1e-150, 1e-300
_ENTIRE = ("input", "add", "subtract", "multiply", "exp", "expm1")  # operations


class Part(NamedTuple):
    """One way to fail. Its density is that of a law of its own, times a weight that never rises.

    If `origin` is the index of a parameter, `TIME` counts from that parameter, so that no digits are lost
    where the support starts. The log cumulative hazard may be `UNKNOWN`: the weight is then the whole
    integrand, and may rise to one mode.
    """

    log_density: Formula
    log_cumulative_hazard: Formula
    log_weight: Formula = ZERO
    origin: int | None = None


@dataclass(frozen=True)
class Law:
    """Gradients are in each real parameter, and in the log of each positive one."""

    parameters: tuple[Formula, ...]
    whole: Part
    valid: Formula  # whether the parameters are allowed
    breaks: tuple[Formula, ...] = ()  # the times, other than 0, at which the density may not be smooth
    causes: tuple[Part, ...] = ()  # parts whose densities add up to the whole's
    given: int = 0  # how many of the last parameters are data, and need no gradient
    is_smooth: bool = False  # whether the density is analytic between breaks, and has one mode
    has_candidates: bool = True  # whether the data say which causes each failure may be of
    as_written: bool = False  # whether a user wrote any of it, so that its rounding errors must be bounded
    # The log of a term of the log density that is level up to a cliff, which a Gauss rule would not see.
    cliff: Formula | None = None

    @property
    def candidate_causes(self) -> int:
        """The number of causes for which a table must say, in each row, whether they may have acted."""
        return len(self.causes) if self.has_candidates else 0

    @property
    def is_mixture(self) -> bool:
        """Whether its parts are components, any of which may be far narrower or rarer than the others."""
        return bool(self.causes) and not (self.has_candidates or self.is_smooth)

    @property
    def width(self) -> int:
        """The length of a gradient."""
        return len(self.parameters) - self.given

    @property
    def may_have_threshold(self) -> bool:
        """Whether a break may be an end of the support, beside which the tails can be integrated."""
        has_tails = self.whole.log_cumulative_hazard is not UNKNOWN and self.whole.log_weight is ZERO
        return has_tails and not set(self.breaks) <= set(self.parameters[self.width :])

    @cached_property
    def is_entire(self) -> bool:
        """Whether the density after 0 is an entire function of the time, with no pole or branch point."""
        (density,) = substitute([self.on_clock(self.whole).log_density], {TIME > 0: 1})
        moving = depending_on([density], [TIME])
        return all(
            part.op in _ENTIRE or (part.op == "divide" and part.args[1] not in moving) for part in moving
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash that is the same for equal laws, in any process."""
        parts = (self.whole, *self.causes)
        formulas = [
            *self.parameters,
            self.valid,
            *self.breaks,
            *(each for part in parts for each in part[:3]),
        ]
        places = {formula: k for k, formula in enumerate(in_order(formulas))}
        steps = [
            (f.op, f.detail.name if f.op == "call" else f.detail, *map(places.get, f.args)) for f in places
        ]
        facts = (
            [*map(places.get, formulas)],
            [part.origin for part in parts],
            len(self.parameters),
            self.given,
            self.is_smooth,
            self.has_candidates,
            self.as_written,
        )
        return hashlib.sha256(repr((steps, facts)).encode()).hexdigest()[:24]

    def on_clock(self, part: Part) -> Part:
        """The same part, with `TIME` counted from 0."""
        if part.origin is None:
            return part
        density, hazard, weight = substitute(part[:3], {TIME: TIME - self.parameters[part.origin]})
        return Part(density, hazard, weight)


def parameters_for(positive: Sequence[bool]) -> tuple[Formula, ...]:
    return tuple(variable(f"parameter {k}", is_positive) for k, is_positive in enumerate(positive))


def all_above(parameters: Sequence[Formula], lowest: Sequence[float]) -> Formula:
    """Whether each parameter is finite, and above its bound."""
    valid = as_formula(1)
    for parameter, bound in zip(parameters, lowest, strict=True):
        valid = (parameter > bound) & (parameter < math.inf) & valid
    return valid


def density_from(log_cumulative_hazard: Formula) -> Formula:
    """log f, from a formula in `AGE`."""
    (elasticity,) = derivatives([log_cumulative_hazard], {AGE: AGE})
    value = log_cumulative_hazard + log(elasticity) - log(AGE) - exp(log_cumulative_hazard)
    return where(
        log_cumulative_hazard > 700, -math.inf, where(log_cumulative_hazard < -1e300, -math.inf, value)
    )


def level_at_limits(log_cumulative_hazard: Formula) -> Formula:
    """The formula, with derivatives of 0 where it is infinite. A user's may have NaN there."""
    finite = where(log_cumulative_hazard > 1e300, math.inf, log_cumulative_hazard)
    return where(log_cumulative_hazard < -1e300, -math.inf, finite)


def after_zero(log_density: Formula, log_cumulative_hazard: Formula, at_zero: Term | None = None) -> Part:
    """A part for any time, from formulas in `AGE`. Unless it is given, the density at 0 is the limit."""
    if at_zero is None:
        early, earlier = (substitute([log_density], {AGE: t})[0] for t in (_EARLY, _EARLIER))
        at_zero = where(abs(earlier - early) < 1e-9, earlier, where(earlier > early, math.inf, -math.inf))
    density, hazard = substitute([log_density, log_cumulative_hazard], {AGE: TIME})
    before = where(AT_START & equal(TIME, 0), at_zero, -math.inf)
    return Part(where(TIME > 0, density, before), where(TIME > 0, hazard, -math.inf))


def breaks_in(log_density: Formula, as_written: bool = False) -> tuple[Formula, ...]:
    """The times at which a formula changes branch, where it compares straight functions of `TIME`; and those
    of the `kinks` of any function that it calls. Of a user's formula, only the user's own branches count."""
    gaps, found = [], []
    for part in in_order([log_density]):
        if part.op in ("less", "at_most") and (part.detail == STATED or not as_written):
            gaps.append(part.args[0] - part.args[1])
        gaps += [part.args[0] - kink for kink in getattr(part.detail, "kinks", ())]
    for gap in gaps:
        (slope,) = derivatives([gap], {TIME: 1})
        if slope is not ZERO and slope not in depending_on([slope], [TIME]):
            found.append(-substitute([gap], {TIME: 0})[0] / slope)
    return tuple(
        time for time in dict.fromkeys(found) if time.op != "number" or 0 < abs(time.detail) < math.inf
    )
