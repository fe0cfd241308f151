"""Shared panels placed for a law near given parameters, where it is about to be evaluated many times.

The data alone cannot say how narrow the law is, nor where a wide panel will do. Here each panel is as wide as
the rows that reach it allow. This decides only the speed: the integrator still tests every row's error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.likelihoods.integration import program as code
from fuzzylife.likelihoods.integration.grid import USUAL_GRIDS, reach_of, with_finer
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import (
    COUNT,
    KIND,
    LOG_AREA,
    MARKS,
    RUNNING,
    TYPICAL,
    count_grids,
    is_fuzzy,
)
from fuzzylife.likelihoods.integration.points import at_times
from fuzzylife.likelihoods.integration.quadrature import NODES, TO_COEFFICIENTS
from fuzzylife.likelihoods.integration.table import memberships, with_grids
from fuzzylife.typedefs import Flags, Floats

_ALLOWED = 2e-11  # the error that one panel may add to a row, beside the row's probability
_NEGLIGIBLE = 1e-17  # the same for what lies below the grid, which the integrator bounds more strictly
_LEAST_LIKELY = 1e-12  # a row's probability, below which the panels would be too faint to serve it
_LADDER = 1.15 ** np.arange(-6, 11)  # widths to try, beside the last panel's
_MOST_STEPS = 150
_MOST_JUDGED = 150  # rows of each sort: the least likely, and some of all


class _Rows(NamedTuple):
    """Rows that have the same part of the law in their integrals."""

    part: int
    times: Knots
    first: Floats
    last: Floats
    weights: Floats  # what each multiplies an error in its integral by


def fitted(law: Law, table: Floats, sets: Floats) -> Floats:
    """A table without ties, with its panels placed for all these sets of parameters; or as it was."""
    if law.breaks or not count_grids(table):  # no row may use a panel in which a break lies
        return table
    terms = Integrator(law).rows(table, sets)[:, 0] / table[COUNT]
    usable = np.isfinite(terms).all(axis=1)
    if not usable.any():
        return table
    wanted, times = is_fuzzy(table[KIND]), memberships(table)
    first, last = reach_of(times, table[TYPICAL])
    with np.errstate(over="ignore"):
        weights = np.exp(-terms[usable].min(axis=0) - table[LOG_AREA])
    if not (wanted := wanted & (last > 0) & (weights < 1 / _LEAST_LIKELY)).any():
        return table
    groups = []
    for part, takes_part in _parts(law, table):
        if len(rows := np.flatnonzero(wanted & takes_part)):
            rows = rows[np.argsort(-weights[rows], kind="stable")]
            ends = rows[[first[rows].argmin(), last[rows].argmax()]]
            rows = np.unique([*ends, *rows[:_MOST_JUDGED], *rows[:: math.ceil(len(rows) / _MOST_JUDGED)]])
            groups.append(_Rows(part, times[rows], first[rows], last[rows], weights[rows]))
    edges = _edges(law, sets[usable], groups, first[wanted].min(), last[wanted].max())
    return (
        table
        if edges is None
        else with_grids(table, with_finer(edges, int(wanted.sum()), count_grids(table) > USUAL_GRIDS))
    )


def _parts(law: Law, table: Floats) -> list[tuple[int, Flags]]:
    """Each part of the law, and the rows that have it."""
    running, marks = table[KIND] == RUNNING, table[MARKS : MARKS + law.marks] > 0
    causes = [(code.FIRST_CAUSE + j, marked & ~running) for j, marked in enumerate(marks)]
    return [(code.SURVIVING, running), (code.WHOLE, ~running & ~marks.any(axis=0)), *causes]


def _edges(law: Law, sets: Floats, groups: Sequence[_Rows], first: float, last: float) -> Floats | None:
    """From the last time downwards, until no row reaches further or what is left is negligible."""
    logs, width = [math.log(last) + 1e-9], 1.0
    lowest = math.log(max(first, 1e-290)) - 1e-9
    for _ in range(_MOST_STEPS):
        widths = np.minimum(width * _LADDER, logs[-1] - lowest)
        with np.errstate(all="ignore"):
            errors, at_left = np.max([_judge(law, sets, rows, logs[-1], widths) for rows in groups], axis=0)
        fitting = int(np.argmin(np.append(errors <= _ALLOWED, False)))
        width = widths[max(fitting - 1, 0)]
        if not fitting or (fitting == len(widths) and logs[-1] - width > lowest + 1e-9):
            continue  # the right width is not on the ladder
        logs.append(logs[-1] - width)
        if logs[-1] <= lowest + 1e-9 or at_left[fitting - 1] < _NEGLIGIBLE:
            return np.exp(logs[::-1])
    return None


def _judge(law: Law, sets: Floats, rows: _Rows, top: float, widths: Floats) -> tuple[Floats, Floats]:
    """For a panel of each width below the log time `top`: the most that it would add to any row's error; and
    about the most that lies below it."""
    times, program = np.exp(top - widths[:, None] * (1 - NODES)), code.program_of(law)
    each = np.broadcast_to(times.ravel(), (len(sets), times.size))
    values = at_times(program, code.entry_of(rows.part, code.NODES), 1 + law.width, each, sets)[:-1]
    heights = np.exp(values[0]) * each
    values[0] = 1
    values = np.where(heights > 0, heights * values, 0).reshape(-1, len(sets), *times.shape)
    # As the integrator estimates it: the next two coefficients, if they go on falling.
    sizes, means = np.abs(values @ TO_COEFFICIENTS[-4:].T), np.abs(values) @ TO_COEFFICIENTS[0]
    before, final = sizes[..., :2].sum(axis=-1), sizes[..., 2:].sum(axis=-1)
    errors = np.where(means > 0, final * np.fmin(3 * final / before, 1) / means, 0).max(axis=0) * means[0]

    left, right = times[:, :1], times[0, -1]
    spans = np.log(np.minimum(rows.last, right) / np.maximum(rows.first, left)).clip(0)
    grades = rows.times.membership(np.clip(rows.times.core_lower, left, right))
    reached = (np.nan_to_num(spans) * grades * rows.weights).max(axis=1)
    below = (rows.times.membership(np.minimum(rows.times.core_lower, left)) * rows.weights).max(axis=1)
    if rows.part == code.SURVIVING:
        mass = times[:, 0]
    else:
        ends = np.broadcast_to(times[:, 0], (len(sets), len(widths)))
        hazards = at_times(program, code.entry_of(code.WHOLE, code.TAIL), law.width + 3, ends, sets)[-2]
        at_zero = at_times(program, code.entry_of(code.WHOLE, code.TAIL), law.width + 3, 0 * ends, sets)[-2]
        mass = (np.exp(hazards) - np.exp(at_zero)).max(axis=0)
    return errors.max(axis=0) * reached, mass * below
