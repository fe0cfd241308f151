"""The compiled likelihood of a test that stopped at its last failure, whose time is known only roughly.

Each failure has its usual term. The survivors share the log of the chance that they outlived them all.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray

from fuzzylife.likelihoods import composite
from fuzzylife.likelihoods.adaptive import WORK_SHAPE
from fuzzylife.likelihoods.families.base import Family, Law
from fuzzylife.likelihoods.kernel import are_valid
from fuzzylife.likelihoods.last_failure import Units, failed_by, outlived
from fuzzylife.likelihoods.numerics.jit import Gradient, add_scaled, compiled, exported, inlined, scaled
from fuzzylife.likelihoods.rows import by_any_method, knot_fields, reach
from fuzzylife.likelihoods.table import COLUMN, COUNT, HALF_WIDTH
from fuzzylife.likelihoods.tails import no_gradient
from fuzzylife.typedefs import Floats


@inlined
def _is_survivor(table: Floats, i: int) -> bool:
    lower, upper, top = knot_fields(table)
    return table[upper + top, i] == math.inf and table[lower, i] == table[lower + top, i]


@compiled
def _survivor_term(law: Law, table: Floats, counts: Floats, work: Floats) -> tuple[float, Gradient]:
    """One survivor's share. The test ended after every failure's start, and before the last one's end."""
    start, stop, survivors = -math.inf, -math.inf, 0.0
    for i in range(len(counts)):
        if counts[i] > 0.0 and _is_survivor(table, i):
            survivors += counts[i]
        elif counts[i] > 0.0:
            first, last = reach(table, i)
            start, stop = max(start, first), max(stop, last)
    if survivors == 0.0 or stop == -math.inf:
        return 0.0, no_gradient(law)
    late = np.zeros(len(counts))
    for i in range(len(counts)):
        if counts[i] > 0.0 and not _is_survivor(table, i) and reach(table, i)[1] > start:
            late[i] = counts[i]
    units = Units(table, late, survivors, work)
    whole, in_whole = failed_by(law, units, math.inf)
    if whole == -math.inf:
        return whole, no_gradient(law)
    value, gradient = outlived(law, units, start, stop)
    return (value - whole) / survivors, scaled(1.0 / survivors, add_scaled(-1.0, in_whole, gradient))


def _entry_point(blank: Law, lowest: tuple[float, ...]) -> Callable[..., None]:
    def kernel(
        _constants_at: Any,
        _count: int,
        table_at: Any,
        fields: int,
        rows: int,
        params_at: Any,
        sets: int,
        each: int,
        width: int,
        out_at: Any,
    ) -> None:
        table = carray(table_at, (fields, rows), np.float64)
        params = carray(params_at, (sets, each, width), np.float64)
        out = carray(out_at, (sets, 1 + width, rows), np.float64)
        counts, work = np.zeros(rows), np.empty(WORK_SHAPE)
        for i in range(rows):
            counts[int(table[COLUMN, i])] += table[COUNT, i]
        for s in range(sets):
            terms, valid = np.zeros((rows, 1 + width)), are_valid(params[s, 0], lowest)
            law = blank.at(params[s, 0]) if valid else blank
            shared = _survivor_term(law, table, counts, work) if valid else (-math.inf, no_gradient(law))
            for i in range(rows):
                if counts[i] > 0.0:
                    value, gradient = shared
                    if valid and not _is_survivor(table, i):
                        may_rule = table[HALF_WIDTH, i] < math.inf
                        value, gradient = by_any_method(law, table, i, work, may_rule, -math.inf, math.inf)
                    terms[i, 0] = value
                    for p in range(len(gradient)):
                        terms[i, 1 + p] = gradient[p]
            for i in range(rows):
                composite.write_row(table, i, terms, out[s])

    return kernel


@functools.cache
def stopped_kernel(family: Family) -> tuple[Any, Any]:
    entry = _entry_point(family.blank, tuple(parameter.lowest for parameter in family.parameters))
    return exported(f"{family.name}_type2", composite.SIGNATURE, entry)


def stopped_rows(family: Family, table: Floats, params: Floats) -> Floats:
    return composite.call(stopped_kernel(family)[0], np.empty(0), table, params)
