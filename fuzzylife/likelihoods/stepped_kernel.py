"""The compiled likelihood of a step-stress test, under cumulative exposure.

A unit ages at the rate 1 / θ of the current step. Within a step its law is thus the family's with scale θ,
shifted to agree with the exposure so far; and a row's integral is the sum of its parts in each step.

The parameters are log θ for each step, then the family's others.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray

from fuzzylife.likelihoods import composite
from fuzzylife.likelihoods.adaptive import WORK_SHAPE, Sum, add, finish
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.shifted import blank_shifted
from fuzzylife.likelihoods.numerics.jit import Gradient, compiled, exported
from fuzzylife.likelihoods.rows import by_any_method, reach
from fuzzylife.likelihoods.table import COLUMN, ENTRY, HALF_WIDTH
from fuzzylife.likelihoods.tails import survival
from fuzzylife.typedefs import Floats

# A step's record: its start, θ, the exposure gained in it, then its Shifted law's parameters.
_START, _THETA, _GAINED, _LOCATION = range(4)


@compiled
def _prepare(blank: Any, is_log: bool, lowest: Any, changes: Floats, params: Floats, steps: Floats) -> bool:
    """Fill the records. Returns whether the parameters are valid."""
    exposure, valid = 0.0, True
    for k in range(len(steps)):
        start, theta = changes[k - 1] if k else 0.0, math.exp(params[k])
        gained = (changes[k] - start) / theta if k < len(changes) else 0.0
        steps[k, _START], steps[k, _THETA], steps[k, _GAINED] = start, theta, gained
        steps[k, _LOCATION] = start - theta * exposure
        valid &= math.isfinite(steps[k, _LOCATION]) and theta > 0.0
        exposure += gained
        for p in range(len(lowest)):
            if p == blank.scale_index:
                value = math.exp(blank.scale_sign * params[k]) if is_log else params[k]
            else:
                value = params[len(steps) + p - (p > blank.scale_index)]
            steps[k, _LOCATION + 1 + p] = value
            valid &= lowest[p] < value < math.inf
    return valid


@compiled
def _chain(blank: Any, steps: Floats, k: int, own: Gradient) -> Floats:
    """The gradient in all the parameters, from that in step k's location and family parameters."""
    gradient, exposure = np.zeros(len(steps) + len(own) - 2), 0.0
    for earlier in range(k):
        gradient[earlier] = own[0] * steps[k, _THETA] * steps[earlier, _GAINED]
        exposure += gradient[earlier]
    for p in range(len(own) - 1):
        if p == blank.scale_index:
            gradient[k] = blank.scale_sign * own[1 + p] - exposure
        else:
            gradient[len(steps) + p - (p > blank.scale_index)] = own[1 + p]
    return gradient


@compiled
def _term(blank: Any, steps: Floats, table: Floats, i: int, work: Floats, terms: Floats) -> None:
    first, last = reach(table, i)
    total: Sum = (-math.inf, 0.0, np.zeros(len(terms) - 1))
    entry, log_entered, in_entered = table[ENTRY, i], 0.0, np.zeros(len(terms) - 1)
    for k in range(len(steps)):
        start = steps[k, _START] if k else -math.inf
        stop = steps[k + 1, _START] if k + 1 < len(steps) else math.inf
        law = blank.at(steps[k, _LOCATION:])
        if entry > 0.0 and start <= entry < stop:
            log_entered, own = survival(law, entry)
            in_entered = _chain(blank, steps, k, own)
        if first < stop and start <= last:
            may_rule = start <= first and last <= stop and table[HALF_WIDTH, i] < math.inf
            value, own = by_any_method(law, table, i, work, may_rule, start, stop)
            total = add(total, value, _chain(blank, steps, k, own))
    value, gradient = finish(total) if total[1] != 0.0 else (-math.inf, total[2])
    terms[0] = value - log_entered if value > -math.inf else value
    for p in range(len(gradient)):
        terms[1 + p] = gradient[p] - in_entered[p]


def _entry_point(blank: Any, is_log: bool, lowest: tuple[float, ...]) -> Callable[..., None]:
    def kernel(
        changes_at: Any,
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
        changes, table = carray(changes_at, count, np.float64), carray(table_at, (fields, rows), np.float64)
        params, out = (
            carray(params_at, (sets, each, width), np.float64),
            carray(out_at, (sets, 1 + width, rows), np.float64),
        )
        steps, work = np.empty((count + 1, _LOCATION + 1 + len(lowest))), np.empty(WORK_SHAPE)
        for s in range(sets):
            terms, known = np.zeros((rows, 1 + width)), np.zeros(rows, np.bool_)
            valid = _prepare(blank, is_log, lowest, changes, params[s, 0], steps)
            for i in range(rows):
                column = int(table[COLUMN, i])
                if not valid:
                    terms[column, 0] = -math.inf
                elif not known[column]:
                    _term(blank, steps, table, column, work, terms[column])
                known[column] = True
                composite.write_row(table, i, terms, out[s])

    return kernel


@functools.cache
def steps_kernel(family: Family) -> tuple[Any, Any]:
    lowest = tuple(parameter.lowest for parameter in family.parameters)
    entry = _entry_point(blank_shifted(family), family.parameters[family.scale_index].positive, lowest)
    return exported(f"{family.name}_step_stress", composite.SIGNATURE, entry)


def steps_rows(family: Family, changes: Floats, table: Floats, params: Floats) -> Floats:
    return composite.call(steps_kernel(family)[0], changes, table, params)
