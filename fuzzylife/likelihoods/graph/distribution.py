"""`fl.Fuzzy`: the observation scheme, as a PyMC distribution that wraps any other."""

from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import extract_obs_data
from pymc.util import check_dist_not_registered
from pytensor.graph.basic import Variable
from pytensor.raise_op import Assert
from pytensor.tensor.random.op import RandomVariable

from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.likelihoods.graph import symbolic
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.graph.op import NOT_WHOLE, ZadehLogLikelihood
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.likelihoods.table import TYPICAL, is_whole, pack
from fuzzylife.typedefs import Floats


class FuzzyRV(SymbolicRandomVariable):
    """Draws are the wrapped lifetime itself. The table comes along for the likelihood."""

    extended_signature = "(),(f,n)->()"
    _print_name = ("Fuzzy", "\\operatorname{Fuzzy}")

    @classmethod
    def rv_op(cls, dist: Any, table: Any, *, size: Any = None) -> Any:
        dist = change_dist_size(dist, (table.shape[1],) if size is None else size)
        lifetime, data = dist.type(), table.type()
        return cls(inputs=[lifetime, data], outputs=[lifetime.copy()])(dist, table)


class Fuzzy(Distribution):
    """Lifetimes observed as fuzzy numbers, intervals or censored times.

    A row's likelihood is ∫ μ(t) f(t) dt, with μ its membership and f the density of `dist`. Predictive
    draws are crisp lifetimes, one for each row.

    Parameters
    ----------
    name
        The variable's name.
    dist
        A continuous distribution made with `.dist()`. Each parameter is a scalar or has one value a row.
    observed
        A FuzzyArray, LifeData or DataFrame; or, to replace it later, `pm.Data(name, fl.Fuzzy.pack(data))`.
    dims
        The name of the rows' dimension.

    Examples
    --------
    >>> import fuzzylife as fl, pymc as pm
    >>> with pm.Model():
    ...     shape, scale = pm.Gamma("shape", 2, 1), pm.LogNormal("scale", 3, 2)
    ...     t = fl.Fuzzy("t", pm.Weibull.dist(shape, scale), observed=fl.datasets.load("batteries"))
    """

    rv_type = FuzzyRV
    rv_op = FuzzyRV.rv_op

    def __new__(cls, name: str, dist: Any, *, observed: Any, **kwargs: Any) -> Any:
        table = _as_table(observed)
        # PyMC wants one number a row as the observed value: ArviZ labels and plots by it.
        return super().__new__(cls, name, dist, table, observed=table[TYPICAL], **kwargs)

    @classmethod
    def dist(cls, dist: Any, observed: Any, **kwargs: Any) -> Any:
        if not isinstance(
            getattr(getattr(dist, "owner", None), "op", None), RandomVariable | SymbolicRandomVariable
        ):
            raise TypeError(f"dist must be made with .dist(), such as pm.Weibull.dist(2, 100), not {dist!r}")
        check_dist_not_registered(dist)
        if (
            not dist.dtype.startswith("float")
            or dist.owner.op.ndim_supp
            or isinstance(dist.owner.op, _WITH_ATOMS)
        ):
            raise TypeError(f"fl.Fuzzy needs a continuous distribution of one variable, not {dist.owner.op}")
        table = _as_table(observed)
        if (
            dist.ndim > 1
            or len({dist.type.shape[0] if dist.ndim else 1, table.type.shape[1]} - {1, None}) > 1
        ):
            raise ValueError(
                f"dist has shape {dist.type.shape}, but its parameters must be scalars or have one value for "
                f"each of the {extract_obs_data(table).shape[1]} rows"
            )
        return super().dist([dist, table], **kwargs)

    @staticmethod
    def pack(data: Any) -> Floats:
        """Fuzzy data as one matrix, for `pm.Data` and `pm.set_data`.

        Its layout is private and may change: pack the data again rather than slice or store the matrix.
        """
        return for_data(pack(as_lifedata(data)))


_WITH_ATOMS = (FuzzyRV, pm.Censored.rv_type)


def _as_table(observed: Any) -> Any:
    if observed is None:
        raise TypeError(
            "fl.Fuzzy needs observed data; an unobserved lifetime is just the distribution itself"
        )
    if not isinstance(observed, Variable):
        return pt.constant(pack(as_lifedata(observed)), dtype="float64")
    if observed.ndim != 2 or not is_whole(extract_obs_data(table := from_data(observed))):
        raise ValueError(f"{NOT_WHOLE}, as in pm.Data('times', fl.Fuzzy.pack(times))")
    return table


@_logprob.register(FuzzyRV)
def _log_likelihood(op: FuzzyRV, values: Any, dist: Any, table: Any, **_: Any) -> Any:
    if (known := family_of(dist)) is None:
        terms = symbolic.log_likelihood(dist, table)
    else:
        family, params = known
        if all(all(p.type.broadcastable) for p in params):
            sets = pt.stack([p.squeeze() for p in params])[None]
        else:
            sets = pt.stack([pt.broadcast_to(p, (table.shape[1],)) for p in params], axis=1)
        terms = ZadehLogLikelihood(family.name)(table, sets)[0]
    return for_own_data(terms, values[0], table)


def for_own_data(terms: Any, value: Any, table: Any) -> Any:
    message = "a Fuzzy variable has a likelihood only for its own data: replace them with pm.set_data"
    floats = pytensor.config.floatX  # to which PyMC rounds an observed value
    return Assert(message)(terms, pt.eq(value.astype(floats), table[TYPICAL].astype(floats)).all())


@_change_dist_size.register(FuzzyRV)
def _resize(op: FuzzyRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    dist, table = rv.owner.inputs
    return FuzzyRV.rv_op(dist, table, size=(*new_size, *dist.shape) if expand else new_size)


@_support_point.register(FuzzyRV)
def _typical(op: FuzzyRV, rv: Any, dist: Any, table: Any) -> Any:
    return pt.broadcast_to(table[TYPICAL], rv.shape)
