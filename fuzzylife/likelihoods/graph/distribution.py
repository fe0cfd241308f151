"""`fl.Fuzzy`: the observation scheme, as a PyMC distribution that wraps any other."""

import traceback
from collections.abc import Sequence
from typing import Any

import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import extract_obs_data
from pymc.util import check_dist_not_registered
from pytensor.graph.basic import Variable
from pytensor.raise_op import Assert

from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.likelihoods.graph.densities import law_and_parameters, require_continuous
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.graph.op import NOT_WHOLE, ZadehLogLikelihood
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.likelihoods.integration.layout import COUNT, TYPICAL, is_whole
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_POINTWISE = ("compute_log_likelihood", "_get_log_likelihood")  # PyMC's functions that fill `log_likelihood`


class FuzzyRV(SymbolicRandomVariable):
    """Draws are the wrapped lifetime itself. The table and the parameters are for the likelihood."""

    extended_signature = "(),(f,n),(r,p)->()"
    _print_name = ("Fuzzy", "\\operatorname{Fuzzy}")
    law: Law

    @classmethod
    def rv_op(cls, dist: Any, table: Any, *, size: Any = None) -> Any:
        if known := family_of(dist):
            law, params = known[0].law, list(known[1])
        else:
            law, params = law_and_parameters(dist, extract_obs_data(table).shape[1])
        return _fuzzy(dist, table, as_sets(params), law, size)


def _fuzzy(dist: Any, table: Any, sets: Any, law: Law, size: Any) -> Any:
    dist = change_dist_size(dist, (table.shape[1],) if size is None else size)
    inputs = [dist.type(), table.type(), sets.type()]
    op = FuzzyRV(inputs=inputs, outputs=[inputs[0].copy()])
    op.law = law
    return op(dist, table, sets)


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
    kwargs
        Whatever else PyMC's distributions take.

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
        table = _as_table(observed, shared=getattr(dist, "ndim", 0) == 0)
        # PyMC wants one number a row as the observed value: ArviZ labels and plots by it.
        return super().__new__(cls, name, dist, table, observed=table[TYPICAL], **kwargs)

    @classmethod
    def dist(cls, dist: Any, observed: Any, **kwargs: Any) -> Any:
        """The same with no name, outside a model. `dist`, `observed` and `kwargs` are as for the class."""
        require_continuous(dist, "fl.Fuzzy")
        check_dist_not_registered(dist)
        table = _as_table(observed, shared=dist.ndim == 0)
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
        """Fuzzy `data` as one matrix, for `pm.Data` and `pm.set_data`.

        Its layout is private and may change: pack the data again rather than slice or store the matrix.
        """
        return for_data(pack(as_lifedata(data)))


def as_sets(params: Sequence[Any]) -> Any:
    """Parameters that are each a scalar or have one value a row, as a matrix with one row or one for each."""
    if all(all(p.type.broadcastable) for p in params):
        return pt.stack([p.squeeze() for p in params])[None]
    return pt.stack(
        pt.broadcast_arrays(*(p.squeeze() if all(p.type.broadcastable) else p for p in params)), axis=1
    )


def _as_table(observed: Any, shared: bool) -> Any:
    if observed is None:
        raise TypeError(
            "fl.Fuzzy needs observed data; an unobserved lifetime is just the distribution itself"
        )
    if not isinstance(observed, Variable):
        return pt.constant(
            pack(
                as_lifedata(observed),
                methods=Methods(rules=0) if shared else Methods(panels=False, slices=True),
            ),
            dtype="float64",
        )
    if observed.ndim != 2 or not is_whole(extract_obs_data(table := from_data(observed))):
        raise ValueError(f"{NOT_WHOLE}, as in pm.Data('times', fl.Fuzzy.pack(times))")
    return table


@_logprob.register(FuzzyRV)
def _log_likelihood(op: FuzzyRV, values: Any, dist: Any, table: Any, sets: Any, **_: Any) -> Any:
    return for_own_data(ZadehLogLikelihood(op.law)(table, sets)[0], values[0], table)


def _warn_of_counts(table: Any) -> None:
    """A row's count is right for sampling, and wrong for LOO. Only the caller shows which is meant."""
    if not any(frame.f_code.co_name in _POINTWISE for frame, _ in traceback.walk_stack(None)):
        return
    if (counts := extract_obs_data(table)[COUNT]).max() > 1:
        warn(
            f"these {len(counts)} rows stand for {counts.sum():.0f} units, and az.loo would leave out a "
            'whole row at a time. Observe data.expand(), or take build(by="unit")'
        )


def for_own_data(terms: Any, value: Any, table: Any) -> Any:
    _warn_of_counts(table)
    message = "a Fuzzy variable has a likelihood only for its own data: replace them with pm.set_data"
    floats = pytensor.config.floatX  # to which PyMC rounds an observed value
    return Assert(message)(terms, pt.eq(value.astype(floats), table[TYPICAL].astype(floats)).all())


@_change_dist_size.register(FuzzyRV)
def _resize(op: FuzzyRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    dist, table, sets = rv.owner.inputs
    return _fuzzy(dist, table, sets, op.law, (*new_size, *dist.shape) if expand else new_size)


@_support_point.register(FuzzyRV)
def _typical(op: FuzzyRV, rv: Any, dist: Any, table: Any, sets: Any) -> Any:
    return pt.broadcast_to(table[TYPICAL], rv.shape)
