"""Rows by their own Gauss rules: one for the whole row, then one for each third of it."""

import math

from numba import types

from fuzzylife.likelihoods.compiler.jit import LANES, cell, exported, imported, inlined, select
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.gauss.rules import FIELDS, THIRDS
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.work import WORK, Work
from fuzzylife.typedefs import Floats


@inlined
def _any_missing(terms: Floats, start: int, stop: int) -> bool:
    missing = False
    for i in range(start, stop):
        missing |= math.isnan(terms[0, i])
    return missing


def _entry(work: Work, column: int, count: int) -> None:
    """Fill those of a block's terms that are NaN, where a rule resolves the law."""
    program, constants, table, header = work.program, work.constants, work.table, work.header
    terms, values, rows, outputs, field = (
        work.terms,
        work.values,
        table.shape[1],
        len(work.terms),
        header.rules,
    )
    code.run(program[code.RULE], count, constants, cell(table, field * rows + column), rows, values)
    for k in range(outputs - 1, -1, -1):  # the term last, as it says which are missing
        for i in range(count):
            terms[k, i] = select(math.isnan(terms[0, i]), values[k, i], terms[k, i])
    # The thirds' masses are added up in a unit, which is the first one's.
    shares, errors, log_units = values[outputs], values[outputs + 1], values[outputs + 2]
    error_bounds, sums = values[outputs + 3], values[outputs + 4 :]
    if field + FIELDS == header.fields or not _any_missing(terms, 0, count):
        return
    for third in range(THIRDS):
        field += FIELDS
        for start in range(0, count, LANES):
            stop = start + LANES if start + LANES < count else count
            if _any_missing(terms, start, stop):
                at = cell(table, field * rows + column + start)
                code.run(program[code.RULE], stop - start, constants[0, start:], at, rows, values[0, start:])
        if third == 0:
            for i in range(count):
                log_units[i], error_bounds[i] = shares[i], 0.0
            for k in range(outputs):
                for i in range(count):
                    sums[k, i] = 0.0
        for i in range(count):
            shares[i] -= log_units[i]
        code.run(program[code.EXP], count, constants, cell(shares, 0), BLOCK, shares)
        for i in range(count):
            sums[0, i] += shares[i]
            error_bounds[i] += shares[i] * errors[i]
        for k in range(1, outputs):
            for i in range(count):
                sums[k, i] += shares[i] * values[k, i]
    code.run(program[code.LOG], count, constants, cell(sums, 0), BLOCK, shares)
    for k in range(1, outputs):
        for i in range(count):
            terms[k, i] = select(math.isnan(terms[0, i]), sums[k, i] / sums[0, i], terms[k, i])
    for i in range(count):
        # A sum below 1e100 shows that the gradient has not overflowed.
        good = (error_bounds[i] <= sums[0, i]) & (sums[0, i] < 1e100)
        terms[0, i] = select(good & math.isnan(terms[0, i]), log_units[i] + shares[i], terms[0, i])


_SIGNATURE = types.void(WORK, types.intp, types.intp)
fill_by_rules = imported("Gauss_rules", _SIGNATURE)


def link() -> None:
    """Call this before running any code that calls `fill_by_rules`."""
    exported("Gauss_rules", _SIGNATURE, _entry)
