"""The compiled likelihood of a series system: ∫ μ f_j × the other causes' survival.

That product is one more Law, so it takes the same rules and quadrature as a family. Its causes are chosen at
run time, and one compiled function serves any number and mix of families.

The table ends with a field for each cause: 1 if the failure may be of that cause. A row with none is a unit
that is known only to have survived.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from fuzzylife.likelihoods import composite
from fuzzylife.likelihoods.adaptive import LOG_SMALLEST, WORK_SHAPE, add, finish
from fuzzylife.likelihoods.competing_laws import (
    DENSITY,
    LOWER_TAIL,
    POSITIVE,
    RECORD,
    SURVIVAL,
    factor_of,
    family_codes,
    prepare_all,
)
from fuzzylife.likelihoods.competing_rule import by_rules
from fuzzylife.likelihoods.families.base import Density, Tail
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, exported
from fuzzylife.likelihoods.rows import SMOOTH, by_any_method, density_at, support
from fuzzylife.likelihoods.table import COLUMN, ENTRY, HALF_WIDTH
from fuzzylife.likelihoods.tails import survival
from fuzzylife.typedefs import Floats

_NONE = -1  # as the cause of failure: the product is the system's survival


@compiled
def _product(law: Any, role: int, t: float, u: float) -> tuple[float, float, Gradient, float]:
    """The failing cause's log factor, the others' log survival, the gradient of both, and the steepness."""
    if not law.is_positive and t > 0.0:
        u = math.log(t)
    own, others, gradient, steepness = 0.0, 0.0, np.empty(law.width), 0.0
    for j in range(len(law.causes)):
        value, steep = factor_of(law.causes[j], role if j == law.cause else SURVIVAL, t, u, gradient)
        if j == law.cause:
            own = value
        else:
            others += value
        if steep > 0.0 and (law.causes[j, POSITIVE] == 1.0) != law.is_positive:
            # Into the product's own variable. In plain time, a positive law also has a branch point at 0.
            steep = steep * t + 4.0 if law.is_positive else (steep + 11.0) / t
        steepness += steep  # Leibniz's rule makes the sum a bound
    if math.isnan(others) or math.isnan(steepness):  # an overflow, far past where a survival is 0
        return 0.0, -math.inf, gradient, math.inf
    return own, others, gradient, steepness


@compiled
def _beyond(law: Any, t: float, direction: float) -> float:
    """A time on one side of `t`, past which the product is negligible."""
    x = math.log(t) if law.is_positive else t
    highest, steepness = -math.inf, law.density(t, x)[2]
    step = direction / min(max(steepness, 1e-300), 1e300)
    while abs(x + step) < (-LOG_SMALLEST if law.is_positive else 1e300):
        x, step = x + step, 2.0 * step
        t = math.exp(x) if law.is_positive else x
        value = law.density(t, x)[0] + (x if law.is_positive else 0.0)
        if value < highest - 50.0:
            return t
        highest = max(highest, value)
    return direction * 1e300


class _Series(NamedTuple):
    """The joint density of a time and one cause of failure, in the form of a Law."""

    causes: Floats
    width: int
    cause: int
    is_positive: bool

    def positive(self) -> bool:
        return self.is_positive

    def density(self, t: float, u: float) -> Density:
        own, others, gradient, steepness = _product(self, DENSITY, t, u)
        return own + others, gradient, steepness

    def tail(self, t: float, u: float) -> Tail:
        """One cause's incidence has a closed form only so early that no other cause has acted. Else NaN."""
        own, others, gradient, _ = _product(self, LOWER_TAIL, t, u)
        if self.cause == _NONE:
            return True, others, gradient, math.nan
        known = (others > -1e-13 and own < -0.5) or (self.is_positive and u <= LOG_SMALLEST + 1.0)
        return False, own + others if known else math.nan, gradient, math.nan

    def reach(self, start: float, stop: float) -> tuple[float, float]:
        if self.cause == _NONE:
            return start, stop
        if self.is_positive:
            return max(start, 0.0), _beyond(self, max(start, 1e-300), 1.0) if stop == math.inf else stop
        inside = min(max(start, 0.0), stop)
        return (
            _beyond(self, inside, -1.0) if start == -math.inf else start,
            _beyond(self, inside, 1.0) if stop == math.inf else stop,
        )


@compiled
def _integral(law: Any, table: Floats, i: int, work: Floats) -> tuple[float, Gradient]:
    may_rule = table[HALF_WIDTH, i] < math.inf
    if may_rule:
        # A survival that is still 1 at the last node adds no steepness there, yet may fall before the end.
        end = support(table, i)[1]
        may_rule = table[HALF_WIDTH, i] * density_at(law, end, math.log(end))[2] <= 2.0 * SMOOTH
    return by_any_method(law, table, i, work, may_rule, -math.inf, math.inf)


@compiled
def _term(causes: Floats, table: Floats, i: int, work: Floats, terms: Floats) -> None:
    """A row's term. Its causes are integrated one by one, as their sum may have several modes."""
    fields, width = table.shape[0] - len(causes), len(terms) - 1
    total, failed, all_positive = (-math.inf, 0.0, np.zeros(width)), False, True
    for j in range(len(causes) + 1):
        if j < len(causes):
            cause, positive, wanted = j, causes[j, POSITIVE] == 1.0, table[fields + j, i] == 1.0
        else:
            cause, positive, wanted = _NONE, all_positive, not failed
        failed, all_positive = failed or wanted, all_positive and positive
        if wanted:
            value, gradient = _integral(_Series(causes, width, cause, positive), table[:fields], i, work)
            total = add(total, value, gradient)
    value, gradient = finish(total) if total[1] != 0.0 else (-math.inf, total[2])
    if table[ENTRY, i] > 0.0 and value > -math.inf:
        system: Any = _Series(causes, width, _NONE, all_positive)
        log_entered, in_entered = survival(system, table[ENTRY, i])
        value, gradient = value - log_entered, add_scaled(-1.0, in_entered, gradient)
    terms[0] = value
    for p in range(width):
        terms[1 + p] = gradient[p]


def _entry_point() -> Callable[..., None]:
    def kernel(
        codes_at: Any,
        count: int,
        table_at: Any,
        fields: int,
        rows: int,
        params_at: Any,
        sets: int,
        each: int,
        width: int,
        out_at: Any,
    ) -> None:
        codes, table = carray(codes_at, count, np.float64), carray(table_at, (fields, rows), np.float64)
        params, out = (
            carray(params_at, (sets, each, width), np.float64),
            carray(out_at, (sets, 1 + width, rows), np.float64),
        )
        causes, work = np.empty((count, RECORD)), np.empty(WORK_SHAPE)
        for s in range(sets):
            terms, known, valid = np.zeros((rows, 1 + width)), np.zeros(rows, np.bool_), False
            for i in range(rows):
                column = int(table[COLUMN, i])
                if i < each:
                    valid = prepare_all(codes, params[s, i], causes)
                    if valid and each == 1:
                        by_rules(causes, table, terms, known)
                if not valid:
                    terms[column, 0] = -math.inf
                elif each > 1 or not known[column]:
                    _term(causes, table, column, work, terms[column])
                known[column] = True
                composite.write_row(table, i, terms, out[s])

    return kernel


@functools.cache
def series_kernel() -> tuple[Any, Any]:
    return exported("competing_risks", composite.SIGNATURE, _entry_point())


def series_rows(names: Sequence[str], table: Floats, params: Floats) -> Floats:
    return composite.call(series_kernel()[0], family_codes(names), table, params)
