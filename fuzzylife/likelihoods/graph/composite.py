"""The likelihoods of a series system, a step-stress test and a Type-II test, in a PyMC model."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from fuzzylife.likelihoods import composite
from fuzzylife.likelihoods.competing_kernel import series_kernel
from fuzzylife.likelihoods.competing_laws import family_codes
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.graph.distribution import for_own_data
from fuzzylife.likelihoods.graph.laws import law_of
from fuzzylife.likelihoods.graph.op import KernelOp, ZadehLogLikelihood, require_whole
from fuzzylife.likelihoods.numerics.jit import hash_of, source_version
from fuzzylife.likelihoods.stepped_kernel import steps_kernel
from fuzzylife.likelihoods.stopped_kernel import stopped_kernel
from fuzzylife.likelihoods.table import COLUMN, COUNT, TYPICAL


class CompositeLogLikelihood(KernelOp):
    """Takes the kernel's constants too. The `kind` is "steps" or "stopped", of one family; or "series"."""

    __props__ = ("kind", "family", "positive")

    def __init__(self, kind: str, family: str, positive: Sequence[bool]) -> None:
        self.kind, self.family, self.positive = kind, family, tuple(positive)

    def kernel(self) -> tuple[Any, Any]:
        if self.kind == "series":
            return series_kernel()
        return {"steps": steps_kernel, "stopped": stopped_kernel}[self.kind](FAMILIES[self.family])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        table, params, constants = inputs
        require_whole(table[: -len(constants)] if self.kind == "series" else table)
        (terms,) = composite.call(self.kernel()[0], constants, table, params[None])
        outputs[0][0], outputs[1][0] = terms[0], terms[1:]


@register_funcify_default_op_cache_key(CompositeLogLikelihood)
def _compile(op: CompositeLogLikelihood, **_: Any) -> Any:
    kernel, marked = op.kernel()[1], int(op.kind == "series")

    @numba_njit(fastmath=False)
    def log_likelihood(table: Any, params: Any, constants: Any) -> Any:
        table, params = np.ascontiguousarray(table), np.ascontiguousarray(params)
        (fields, rows), (each, width), constants = table.shape, params.shape, np.ascontiguousarray(constants)
        require_whole(table[: fields - marked * len(constants)])
        if each != 1 and each != rows:
            raise ValueError("the parameters and the fuzzy data differ in length")
        out, data, sets = np.empty((1 + width, rows)), table.ctypes.data, params.ctypes.data
        kernel(
            constants.ctypes.data, len(constants), data, fields, rows, sets, 1, each, width, out.ctypes.data
        )
        return out[0], out[1:]

    return log_likelihood, hash_of(Path(__file__)) ^ source_version()


def observe_system(families: Sequence[Family], params: Sequence[Any], table: Any, dims: str | None) -> None:
    """Each parameter is a scalar, or has one value a row."""
    causes = len(families)
    sets = pt.stack(pt.broadcast_arrays(*map(pt.atleast_1d, params)), axis=1)

    def shortest(table: Any, sets: Any, size: Any) -> Any:
        entries = (sets[:, i] for i in range(len(params)))
        lives = [law_of(family, *islice(entries, len(family.parameters)), size=size) for family in families]
        return pt.min(pt.stack(lives), axis=0)

    def terms(table: Any, sets: Any) -> Any:
        if any(family.name != "exponential" for family in families):
            positive = [parameter.positive for family in families for parameter in family.parameters]
            op = CompositeLogLikelihood("series", "", positive)
            return op(table, sets, family_codes([family.name for family in families]))[0]
        rates = 1 / sets.T
        pooled = ZadehLogLikelihood("exponential")(table[:-causes], 1 / rates.sum(axis=0)[:, None])[0]
        allowed = table[-causes:][:, table[COLUMN].astype("int64")]
        allowed = allowed + pt.eq(allowed.sum(axis=0), 0)  # a survivor may fail of any cause
        return pooled + table[COUNT] * pt.log((allowed * rates).sum(axis=0) / rates.sum(axis=0))

    _observe(shortest, terms, sets, table, dims)


def observe_steps(
    family: Family, steps: int, split: Callable[[Any, Any], Any], params: Any, table: Any, dims: str | None
) -> None:
    """`split` takes the table and the parameters to: the data's table, the changes, log θ, and the rest."""
    others = [parameter.positive for parameter in family.parameters if parameter.name != family.scale.name]

    def stepped(table: Any, sets: Any, size: Any) -> Any:
        _, changes, eta, rest = split(table, sets[0])
        unit = [rest[i] for i in range(len(others))]
        unit.insert(family.scale_index, family.from_predictor(0.0))
        theta, lengths = pt.exp(eta), pt.diff(pt.concatenate([[0.0], changes, [np.inf]]))
        gained = pt.concatenate([[0.0], pt.cumsum(lengths[:-1] / theta[:-1])])
        return pt.clip((law_of(family, *unit, size=size)[..., None] - gained) * theta, 0, lengths).sum(
            axis=-1
        )

    def terms(table: Any, sets: Any) -> Any:
        table, changes, eta, rest = split(table, sets[0])
        op = CompositeLogLikelihood("steps", family.name, [False] * steps + others)
        return op(table, pt.concatenate([eta, rest])[None], changes)[0]

    _observe(stepped, terms, params[None], table, dims)


def observe_stopped(family: Family, params: Any, table: Any, dims: str | None) -> None:
    def lifetime(table: Any, sets: Any, size: Any) -> Any:
        return law_of(family, *(sets[0, i] for i in range(len(family.parameters))), size=size)

    def terms(table: Any, sets: Any) -> Any:
        op = CompositeLogLikelihood("stopped", family.name, [each.positive for each in family.parameters])
        return op(table, sets, np.zeros(0))[0]

    _observe(lifetime, terms, params[None], table, dims)


def _observe(draw: Any, terms: Any, sets: Any, table: Any, dims: str | None) -> None:
    """Add the variable `lifetime` to the current model. Its predictive draws are crisp."""
    pm.CustomDist(
        "lifetime",
        table,
        sets,
        dist=draw,
        logp=lambda value, table, sets: for_own_data(terms(table, sets), value, table),
        support_point=lambda rv, size, table, sets: table[TYPICAL],
        signature="(f,n),(r,p)->()",
        observed=table[TYPICAL],
        dims=dims,
    )
