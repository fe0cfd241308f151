"""The integrator, as Python calls it."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration import kernel
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import RUN_END, header_of, starts_of
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.likelihoods.integration.routines.points import at_times
from fuzzylife.likelihoods.integration.stopping import survivors
from fuzzylife.likelihoods.integration.threads import in_slabs
from fuzzylife.typedefs import Floats

_SLAB = 4096 * BLOCK  # rows that a thread adds up; on fewer, starting it costs what it saves


def program_for(law: Law, table: Floats) -> code.Program:
    """The law's, once all the code that this table needs has been compiled."""
    header = header_of(table)
    if header.candidate_causes != law.candidate_causes:
        raise ValueError(
            f"the table is for {header.candidate_causes} causes, and the law has {law.candidate_causes}"
        )
    kernel.link_for(law, table)
    program = code.program_of(law)
    if header.rules:
        program.add_rule()
    if header.sliced:
        program.add_slices()
    return program


class Integrator:
    """A law's likelihood. Gradients are in each real parameter and each positive one's log.

    A term is NaN only where the law's own formulas cannot give it to the promised accuracy.
    """

    def __init__(self, law: Law) -> None:
        self._law, self._outputs = law, 1 + law.width

    def rows(self, table: Floats, params: ArrayLike) -> Floats:
        """Each row's term and gradient, times its count: (sets, 1 + parameters, rows)."""
        sets = self._sets(params)
        return self._call(kernel.SHARED, table, sets, np.empty((len(sets), self._outputs, table.shape[1])))

    def rows_each(self, table: Floats, params: ArrayLike) -> Floats:
        """The same for each row's own parameters, (..., rows, parameters): (..., 1 + parameters, rows)."""
        *sets, rows, _ = np.shape(params)
        if rows != table.shape[1]:
            raise ValueError(f"there are {rows} sets of parameters for {table.shape[1]} rows")
        return self._call(kernel.PER_ROW, table, self._sets(params), np.empty((*sets, self._outputs, rows)))

    def totals(self, table: Floats, params: ArrayLike, weights: Floats) -> Floats:
        """The log-likelihood and gradient of a table without ties, under weights that replace its counts:
        (sets, 1 + parameters)."""
        sets, rows = self._sets(params), table.shape[1]
        weights = np.ascontiguousarray(weights, np.float64).reshape(-1, rows)
        if len(weights) not in (1, len(sets)):
            raise ValueError(f"there are {len(weights)} sets of weights for {len(sets)} of parameters")
        task = kernel.TOTALS if len(weights) == 1 else kernel.REWEIGHTED

        def total(*columns: int) -> Floats:
            return self._call(task, table, sets, np.zeros((len(sets), self._outputs)), weights, columns)

        starts = starts_of(table[RUN_END], _SLAB).tolist() if rows > _SLAB else [0]
        with np.errstate(all="ignore"):
            return functools.reduce(np.add, in_slabs(total, starts, rows))

    def rows_when_stopped(self, table: Floats, params: ArrayLike, plan: Floats, each: bool = False) -> Floats:
        """`rows`, or `rows_each`, under the exact likelihood of the scheme that a plan states."""
        table, sets = np.ascontiguousarray(table, np.float64), table.shape[1] if each else 1
        terms = self.rows_each(table, params) if each else self.rows(table, params)
        program, replace = code.program_of(self._law), survivors.link(plan).ctypes
        by_set = terms.reshape(-1, *terms.shape[-2:])
        for own, out in zip(self._sets(params).reshape(len(by_set), -1), by_set, strict=True):
            given = own.ctypes.data, sets, plan.ctypes.data
            replace(program.address, table.ctypes.data, *table.shape, *given, out.ctypes.data)
        return terms

    def curves(self, times: Floats, params: ArrayLike) -> tuple[Floats, Floats]:
        """The log cumulative hazard and the log hazard, each (sets, times). Each set may have its times."""
        sets, times = self._sets(params), np.atleast_2d(times)
        times = np.broadcast_to(times, (len(sets), times.shape[1]))
        *curves, valid = at_times(code.program_of(self._law), code.CURVES, 2, times, sets)
        cumulative, hazard = np.where(valid == 1, curves, np.nan)
        return np.where(np.isinf(times) & (valid == 1), times, cumulative), hazard

    def crisp_terms(self, times: Floats, failed: Any, params: Floats) -> Floats:
        """log f where a unit `failed`, or else log S, with the gradient: (sets, 1 + parameters, units).

        `times` is (sets, units). `params` is (sets, parameters), or (sets, units, parameters).
        """
        program, failed = code.program_of(self._law), np.broadcast_to(failed, times.shape[1])
        survival = code.entry_of(code.SURVIVING, code.NODES)
        if failed.all():
            terms = at_times(program, code.EXACT, self._outputs, times, params)
        else:
            terms = np.empty((self._outputs + 1, *times.shape))
            for routine, units in (code.EXACT, failed), (survival, ~failed):
                own = params if params.ndim == 2 else params[:, units]
                terms[:, :, units] = at_times(program, routine, self._outputs, times[:, units], own)
        if not (np.isfinite(terms[0]).all() and terms[-1].all()):
            at_start = at_times(program, code.POINT, self._outputs, times, params)
            terms = np.where(failed, at_start, terms)
            terms[0] = np.where(terms[-1] == 1, terms[0], -np.inf)
            terms[1:] = np.where(np.isfinite(terms[0]), terms[1:], 0)
        return terms[:-1].transpose(1, 0, 2)

    def _sets(self, params: ArrayLike) -> Floats:
        return np.ascontiguousarray(params, np.float64).reshape(-1, len(self._law.parameters))

    def _call(
        self,
        task: int,
        table: Floats,
        sets: Floats,
        out: Floats,
        weights: Floats | None = None,
        columns: tuple[int, ...] = (),
    ) -> Floats:
        table = np.ascontiguousarray(table, np.float64)
        program = program_for(self._law, table)
        weights_at = None if weights is None else weights.ctypes.data
        sizes = *table.shape, *(columns or (0, table.shape[1]))
        kernel.link().ctypes(
            task,
            program.address,
            table.ctypes.data,
            *sizes,
            sets.ctypes.data,
            len(sets),
            weights_at,
            out.ctypes.data,
        )
        return out
