"""The families as PyMC distributions, including those that PyMC lacks."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify

from fuzzylife.likelihoods.families import FAMILIES, family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.public import public


class Quantile(Op):
    """A family's quantile, by its NumPy code. It takes the share, then the parameters, all of one shape."""

    __props__ = ("family",)

    def __init__(self, family: Family) -> None:
        self.family = family

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, list(inputs), [pt.tensor(dtype="float64", shape=inputs[0].type.shape)])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = np.asarray(self.family.quantile(*inputs), np.float64)

    def infer_shape(self, *args: Any) -> Any:
        return args[-1][:1]


@numba_funcify.register(Quantile)
def _in_python(op: Quantile, node: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")  # draws are made once, all together
        return generate_fallback_impl(op, node=node, **options)


class QuantileRV(SymbolicRandomVariable):
    """A family's quantile at a uniform share. Its inputs are that share, then the parameters."""

    _print_name = ("Lifetime", "\\operatorname{Lifetime}")
    family: Family


@public
def dist(family: str | Family, **params: Any) -> Any:
    """One of this library's families as a PyMC distribution, for the `dist` of `fl.Fuzzy`.

    Parameters
    ----------
    family
        Its name, or a law from `fl.family`.
    params
        Its parameters by name: numbers, or PyMC variables.

    Examples
    --------
    >>> import fuzzylife as fl, pymc as pm
    >>> with pm.Model():
    ...     law = fl.dist("chen", lam=pm.LogNormal("lam", -3, 2), beta=pm.LogNormal("beta", -1, 1))
    ...     t = fl.Fuzzy("t", law, observed=fl.datasets.load("batteries"))
    """
    chosen = family_named(family)
    if params.keys() != set(chosen.names):
        raise TypeError(
            f"{chosen.name} takes {', '.join(chosen.names)}, not {', '.join(params) or 'nothing'}"
        )
    return law_of(chosen, *(params[name] for name in chosen.names))


def law_of(family: Family, *params: Any, size: Any = None) -> Any:
    values = [pt.as_tensor(p).astype("float64") for p in params]
    if family.pymc:
        return getattr(pm, family.pymc).dist(**family.to_pymc(*values), size=size)
    return _from_share(
        family, pm.Uniform.dist(size=pt.broadcast_shape(*values) if size is None else size), values
    )


def _from_share(family: Family, share: Any, params: list[Any]) -> Any:
    inputs = [x.type() for x in (share, *params)]
    quantile = Quantile(family)(*pt.broadcast_arrays(*inputs))
    op = QuantileRV(inputs=inputs, outputs=[quantile], extended_signature="()" + ",()" * len(params) + "->()")
    op.family = family
    return op(share, *params)


@_change_dist_size.register(QuantileRV)
def _resize(op: QuantileRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    share, *params = rv.owner.inputs
    return _from_share(op.family, change_dist_size(share, new_size, expand), params)


def family_of(dist: Any) -> tuple[Family, tuple[Any, ...]] | None:
    """A distribution's family and parameters, if it is one. Its formulas keep more digits than PyMC's."""
    op = dist.owner.op
    if isinstance(op, QuantileRV):
        return op.family, tuple(dist.owner.inputs[1:])
    for family in FAMILIES.values():
        if family.pymc and type(op) is getattr(pm, family.pymc).rv_type:
            return family, family.from_pymc(*(p.astype("float64") for p in op.dist_params(dist.owner)))
    return None
