"""A series system's likelihood in a PyMC model."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.graph.distribution import for_own_data
from fuzzylife.likelihoods.graph.op import ZadehLogLikelihood, require_whole
from fuzzylife.likelihoods.numerics.jit import hash_of, source_version
from fuzzylife.likelihoods.series import family_codes, series_kernel, series_rows
from fuzzylife.likelihoods.table import COLUMN, COUNT, TYPICAL


class SeriesLogLikelihood(ZadehLogLikelihood):
    """The same for causes of these families, under one set of parameters."""

    __props__ = ("families",)

    def __init__(self, families: Sequence[str]) -> None:
        self.families = tuple(families)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for name in self.families for parameter in FAMILIES[name].parameters)

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        table, params = inputs
        require_whole(table[: -len(self.families)])
        (terms,) = series_rows(self.families, table, params)
        outputs[0][0], outputs[1][0] = terms[0], terms[1:]


@register_funcify_default_op_cache_key(SeriesLogLikelihood)
def _compile(op: SeriesLogLikelihood, **_: Any) -> Any:
    kernel, causes = series_kernel()[1], tuple(family_codes(op.families).tolist())

    @numba_njit(fastmath=False)
    def log_likelihood(table: Any, params: Any) -> Any:
        table, params, codes = np.ascontiguousarray(table), np.ascontiguousarray(params), np.array(causes)
        (fields, rows), width = table.shape, params.shape[1]
        require_whole(table[: -len(codes)])
        out = np.empty((1 + width, rows))
        kernel(
            codes.ctypes.data,
            len(codes),
            table.ctypes.data,
            fields,
            rows,
            params.ctypes.data,
            1,
            width,
            out.ctypes.data,
        )
        return out[0], out[1:]

    return log_likelihood, hash_of(Path(__file__)) ^ source_version()


def observe_system(families: Sequence[str], params: list[Any], table: Any, dims: str | None) -> None:
    """Add the variable `lifetime` to the current model. Its predictive draws are the system's crisp life."""

    def shortest(table: Any, params: Any, size: Any) -> Any:
        entries, lives = (params[i] for i in range(params.type.shape[0])), []
        for family in (FAMILIES[name] for name in families):
            arguments = family.to_pymc(*islice(entries, len(family.parameters)))
            lives.append(getattr(pm, family.pymc).dist(**arguments, size=size))
        return pt.min(pt.stack(lives), axis=0)

    def log_likelihood(value: Any, table: Any, params: Any) -> Any:
        if set(families) != {"exponential"}:
            return for_own_data(SeriesLogLikelihood(families)(table, params[None])[0], value, table)
        rates, causes = 1 / params, len(families)
        pooled = ZadehLogLikelihood("exponential")(table[:-causes], (1 / rates.sum())[None, None])[0]
        allowed = table[-causes:][:, table[COLUMN].astype("int64")]
        allowed = allowed + pt.eq(allowed.sum(axis=0), 0)  # a survivor may fail of any cause
        chances = (allowed * rates[:, None]).sum(axis=0) / rates.sum()
        return for_own_data(pooled + table[COUNT] * pt.log(chances), value, table)

    pm.CustomDist(
        "lifetime",
        table,
        pt.stack(params),
        dist=shortest,
        logp=log_likelihood,
        support_point=lambda rv, size, table, params: table[TYPICAL],
        signature="(f,n),(p)->()",
        observed=table[TYPICAL],
        dims=dims,
    )
