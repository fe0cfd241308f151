"""The terms of a block of rows, each by the cheapest method that is right at the parameters in hand."""

import math

from fuzzylife.likelihoods.compiler.jit import cell, inlined, pasted, select
from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.causes import takes_part
from fuzzylife.likelihoods.integration.gauss.by_rules import fill_by_rules
from fuzzylife.likelihoods.integration.gauss.by_slices import fill_by_slices
from fuzzylife.likelihoods.integration.layout import (
    AT_TIME,
    ENTRY,
    FLAT,
    FUZZY,
    KIND,
    LOG_ENDS,
    PLACE,
    RUNNING,
    START,
    STOP,
    SURVIVED,
    count_grids,
    first_knot,
)
from fuzzylife.likelihoods.integration.panels.grid import USUAL_GRIDS
from fuzzylife.likelihoods.integration.panels.shared import fill_by_panels
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.threshold.by_parts import fill_near_threshold
from fuzzylife.likelihoods.integration.truncation import allow_for_truncation
from fuzzylife.likelihoods.integration.work import Work, by_adapting, copy_column, run_on
from fuzzylife.typedefs import Floats

_LOG_SMALL = -12.0
_ENDLESS = 1e100  # an integral for a mean life ends beyond this time, in place of infinity


@inlined
def _missing(terms: Floats, count: int) -> int:
    missing = 0
    for i in range(count):
        missing += not math.isfinite(terms[0, i])
    return missing


@pasted
def _refuse_lost_digits(work: Work, column: int, count: int, is_vouched: bool) -> None:
    """Make a term NaN if the law is too rough at one of its row's corners.

    A quadrature's own tests show rounding as noise, but not a tail that has rounded to nothing. So if they
    have vouched for the terms, only the small ones are checked.
    """
    table, terms, fields, header = work.table, work.terms, work.windows, work.header
    core = first_knot(header) + 2 * header.levels - 1
    corners = START, STOP, core, core + header.levels
    for corner in range(4 if table[KIND, column] in (FUZZY, RUNNING) else 2):
        needed = False
        for i in range(count):
            t, entry = table[corners[corner], column + i], table[ENTRY, column + i]
            is_needed = abs(t) < _ENDLESS and not (is_vouched and terms[0, i] > _LOG_SMALL)
            fields[0, i] = (max(t, entry) if entry > 0.0 else t) if is_needed else math.nan
            fields[1, i], needed = terms[0, i], needed | is_needed
        if needed:
            code.run(work.program[code.CHECK], count, work.constants, cell(fields, 0), BLOCK, work.values)
            for i in range(count):
                terms[0, i] = select(math.isnan(fields[0, i]), terms[0, i], work.values[0, i])


@pasted
def fill_terms(work: Work, shared: bool, column: int, count: int, weights: Floats) -> None:
    """Fill the terms of so many columns of one run. The panels need their parameters to be `shared`. If the
    first columns have `weights`, those without weight may be left with any term."""
    table, terms, constants, kind = work.table, work.terms, work.constants, work.table[KIND, column]
    if kind in (AT_TIME, FLAT, SURVIVED):
        routine = code.EXACT if kind == AT_TIME else code.INTERVAL
        routine = code.entry_of(code.SURVIVING, code.NODES) if kind == SURVIVED else routine
        run_on(work, routine, constants, LOG_ENDS if kind == FLAT else START, column, count, terms)
    else:
        for i in range(BLOCK):
            terms[0, i] = math.nan
        for i in range(len(weights)):
            terms[0, i] = select(weights[i] > 0.0, math.nan, 0.0)
    law = cell(work.program, 0), cell(constants, 0)
    has_rules = kind == FUZZY and work.header.rules > 0 and work.program[code.RULE] != 0
    has_panels = shared and table[PLACE, column] > 0.0
    may_reach = has_panels and len(work.meshes) > 0
    # Beside a threshold, or where the law may be narrow, a rule would be tried in vain on most rows.
    rules_wait = may_reach or (has_panels and count_grids(table) > USUAL_GRIDS)
    if has_rules and not rules_wait:
        fill_by_rules((work, column, count))
    if has_panels and _missing(terms, count):
        data = cell(table, 0), *table.shape, work.header.fields
        fill_by_panels((*law, *data, column, count, cell(work.panels, 0), cell(terms, 0)))
    is_by_parts = may_reach and takes_part(table, column, work.header.candidate_causes, code.WHOLE)
    if is_by_parts and _missing(terms, count):
        fill_near_threshold((work, column, count))
    if has_rules and rules_wait and _missing(terms, count):
        fill_by_rules((work, column, count))
    has_slices = kind in (FUZZY, RUNNING) and work.header.sliced > 0 and work.program[code.BEGIN_SLICE] != 0
    if has_slices and _missing(terms, count):
        fill_by_slices((*law, cell(table, 0), *table.shape, column, count, cell(terms, 0)))

    missing = _missing(terms, count)
    for i in range(count if missing or not shared else 0):
        if constants[code.VALID, i] != 1.0:
            for k in range(len(terms)):
                terms[k, i] = 0.0 if k else -math.inf
        elif not math.isfinite(terms[0, i]):
            copy_column(constants, i, work.own)
            by_adapting(work, work.own, column + i, math.inf, i)

    if work.program[code.CHECK] and kind != AT_TIME:
        _refuse_lost_digits(work, column, count, kind in (FUZZY, RUNNING) and not missing)
    if work.header.truncated:
        allow_for_truncation((work, column, count))
