"""The integrator as a PyTensor op: one node gives every row's log-likelihood and its partials."""

from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, disconnected_grad, grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from fuzzylife.likelihoods.compiler.jit import cell, hash_of, once, publish, published, source_version
from fuzzylife.likelihoods.integration import kernel
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.kernel import PER_ROW, SHARED, integrate
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import COUNT, HEADER, is_whole
from fuzzylife.likelihoods.integration.routines.program import Program, program_of
from fuzzylife.likelihoods.integration.stopping import survivors
from fuzzylife.likelihoods.integration.stopping.survivors import replace_survivors

NOT_WHOLE = "fuzzy data must come whole from fl.Fuzzy.pack: slice or join the FuzzyArray, then pack it"
_MISMATCH = "the distribution's parameters and the fuzzy data differ in length"
_DIFFERENCE = 1e-4
_is_whole = numba.njit(is_whole)


@numba.njit
def _check(table: Any, sets: int, causes: int) -> None:
    if not (_is_whole(table) and table.reshape(table.size)[-HEADER] == causes):
        raise ValueError(NOT_WHOLE)
    if sets != 1 and sets != table.shape[1]:
        raise ValueError(_MISMATCH)


class ZadehLogLikelihood(Op):
    """Takes a table and a matrix of a law's parameters, with one set for all rows or one for each.

    The partials, (parameters, rows), are the integrator's: in the log of each positive parameter. A `plan`
    asks for the exact likelihood of the scheme that it states.
    """

    __props__ = ("fingerprint", "plan")

    def __init__(self, law: Law, plan: tuple[float, ...] = ()) -> None:
        self.law, self.fingerprint, self.plan = law, law.fingerprint, plan

    def make_node(self, table: Any, params: Any) -> Any:
        table, params = (pt.as_tensor(x).astype("float64") for x in (table, params))
        rows, params = table.type.shape[1], pt.specify_shape(params, (None, len(self.law.parameters)))
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in ((rows,), (self.law.width, rows))]
        return Apply(self, [table, params], outputs)

    def infer_shape(self, *args: Any) -> Any:
        (_, rows), _ = args[-1]
        return [(rows,), (self.law.width, rows)]

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        terms = self.terms(*inputs)
        outputs[0][0], outputs[1][0] = terms[0], terms[1:]

    def terms(self, table: Any, params: Any) -> Any:
        """The values, and the partials below them."""
        table, integrator = np.ascontiguousarray(table), Integrator(self.law)
        _check.py_func(table, len(params), self.law.candidate_causes)
        each = len(params) > 1
        if self.plan:
            terms = integrator.rows_when_stopped(table, params, np.array(self.plan), each)
        else:
            terms = integrator.rows_each(table, params) if each else integrator.rows(table, params)
        return terms if each else terms[0]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        (table, params), law = inputs, self.law
        of_values, of_partials = (None if isinstance(x.type, DisconnectedType) else x for x in cotangents)
        weighted = pt.zeros_like(outputs[1]) if of_values is None else outputs[1] * of_values
        if of_partials is not None:
            bends = [self._bend(table, params, outputs[1], k) for k in range(law.width)]
            weighted = weighted + pt.stack([(bend * of_partials).sum(axis=0) for bend in bends])
        if law.given:
            weighted = pt.concatenate([weighted, pt.zeros((law.given, weighted.shape[1]))])
        # A sum along an axis takes numba seconds to compile.
        totals = pt.stack([weighted[k].sum() for k in range(len(law.parameters))])
        in_logs = totals[None] if params.type.broadcastable[0] else weighted.T
        positive = np.array([parameter.positive for parameter in law.parameters])
        return [grad_undefined(self, 0, table), in_logs / pt.switch(positive, params, 1.0)]

    def _bend(self, table: Any, params: Any, partials: Any, k: int) -> Any:
        """The derivative of the partials in the k-th parameter, or in its log: a central difference."""
        is_logged, chosen = self.law.parameters[k].positive, np.eye(len(self.law.parameters))[k]
        # A real parameter has a unit, which the size of its partial shows.
        least = 1.0 if is_logged else 1 / (1 + pt.abs(params[:, k]).max())
        step = disconnected_grad(_DIFFERENCE / (pt.abs(partials[k] / table[COUNT]).mean() + least))
        moves = (side * step * chosen for side in (1, -1))
        ahead, behind = (self(table, params * pt.exp(x) if is_logged else params + x)[1] for x in moves)
        return (ahead - behind) / (2 * step)

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        """PyTensor 2's name for `pullback`."""
        return self.pullback(inputs, outputs, cotangents)


class _LoadJax(GraphRewriter):
    """It changes nothing, but gives JAX the op once a graph is bound there. So no other run imports JAX."""

    def apply(self, fgraph: Any) -> None:
        from fuzzylife.likelihoods.graph.on_jax import register

        register(ZadehLogLikelihood)


optdb.register("fuzzylife_on_jax", _LoadJax(), "jax", position=0)


@once
def _publish(name: str, law: Law) -> Program:
    """The program is kept for good, as numba keeps the graph's code that calls it."""
    program = program_of(law)
    program.add_rule()
    program.add_slices()
    publish(name, program.address)
    return program


@register_funcify_default_op_cache_key(ZadehLogLikelihood)
def _compile(op: ZadehLogLikelihood, **_: Any) -> Any:
    name, plan = f"law_{op.fingerprint}", np.array(op.plan)
    outputs, causes = 1 + op.law.width, op.law.candidate_causes
    _publish(name, op.law)
    program = published(name)
    kernel.link_for(op.law, None)
    if op.plan:
        survivors.link(plan)

    @numba_njit(fastmath=False)
    def log_likelihood(table: Any, params: Any) -> Any:
        table, params = np.ascontiguousarray(table), np.ascontiguousarray(params)
        (fields, rows), sets = table.shape, len(params)
        _check(table, sets, causes)
        out = np.empty((outputs, rows))
        task, data, at = SHARED if sets == 1 else PER_ROW, cell(table, 0), cell(out, 0)
        integrate((task, program(), data, fields, rows, 0, rows, cell(params, 0), sets, at, at))
        return out[0], out[1:]

    @numba_njit(fastmath=False)
    def when_stopped(table: Any, params: Any) -> Any:
        table, params = np.ascontiguousarray(table), np.ascontiguousarray(params)
        values, partials = log_likelihood(table, params)  # two views of one array
        (fields, rows), sets = table.shape, len(params)
        replace_survivors(
            (program(), cell(table, 0), fields, rows, cell(params, 0), sets, cell(plan, 0), cell(values, 0))
        )
        return values, partials

    return when_stopped if op.plan else log_likelihood, hash_of(Path(__file__)) ^ source_version()
