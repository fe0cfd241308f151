"""The families as PyMC distributions, including those that PyMC lacks."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size

from fuzzylife.likelihoods.families import FAMILIES, family_named
from fuzzylife.likelihoods.families.base import Family


class QuantileRV(SymbolicRandomVariable):
    """A family's quantile at a uniform share. Its inputs are that share, then the parameters."""

    _print_name = ("Lifetime", "\\operatorname{Lifetime}")
    family: str


_OPS = {
    name: type(
        f"{name}_rv",
        (QuantileRV,),
        {"family": name, "extended_signature": "()" + ",()" * len(family.names) + "->()"},
    )
    for name, family in FAMILIES.items()
    if not family.pymc
}
globals().update({op.__name__: op for op in _OPS.values()})  # where pickle looks for them
for _op in _OPS.values():
    _op.__module__ = __name__


def dist(family: str, **params: Any) -> Any:
    """A family, by its own parameters' names, as the `dist` of `fl.Fuzzy`.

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
    return _OPS[family.name](inputs=inputs, outputs=[family.quantile(*inputs)])(share, *params)


@_change_dist_size.register(QuantileRV)
def _resize(op: QuantileRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    share, *params = rv.owner.inputs
    return _from_share(FAMILIES[op.family], change_dist_size(share, new_size, expand), params)


def family_of(dist: Any) -> tuple[Family, tuple[Any, ...]] | None:
    """A distribution's family and parameters, if it has a kernel."""
    op = dist.owner.op
    if isinstance(op, QuantileRV):
        return FAMILIES[op.family], tuple(dist.owner.inputs[1:])
    for family in FAMILIES.values():
        if family.pymc and type(op) is getattr(pm, family.pymc).rv_type:
            return family, family.from_pymc(*(p.astype("float64") for p in op.dist_params(dist.owner)))
    return None
