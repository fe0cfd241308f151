"""`fl.Fuzzy`: the observation scheme, as a PyMC distribution that wraps any other."""

import functools
import math
import traceback
from collections.abc import Hashable, Iterable, Mapping, Sequence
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

from fuzzylife.data.causes import causes_of, possible_causes
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.likelihoods.graph.densities import law_and_parameters, require_continuous
from fuzzylife.likelihoods.graph.laws import family_of
from fuzzylife.likelihoods.graph.op import NOT_WHOLE, ZadehLogLikelihood
from fuzzylife.likelihoods.graph.stored import for_data, from_data
from fuzzylife.likelihoods.integration.layout import COUNT, TYPICAL, is_whole
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

_POINTWISE = ("compute_log_likelihood", "_get_log_likelihood")  # PyMC's functions that fill `log_likelihood`


# A unit's term below this counts as impossible. A sampler then draws another start, where it would stick.
_HOPELESS = -1e6


class FuzzyRV(SymbolicRandomVariable):
    """Draws are the shortest of the wrapped lifetimes. The other inputs are for the likelihood."""

    _print_name = ("Fuzzy", "\\operatorname{Fuzzy}")
    likelihood: ZadehLogLikelihood


def _fuzzy(dists: Sequence[Any], table: Any, sets: Any, likelihood: ZadehLogLikelihood, size: Any) -> Any:
    dists = [change_dist_size(dist, (table.shape[1],) if size is None else size) for dist in dists]
    lives = [dist.type() for dist in dists]
    op = FuzzyRV(
        inputs=[*lives, table.type(), sets.type()],
        outputs=[functools.reduce(pt.minimum, lives).copy()],
        extended_signature="()," * len(lives) + "(f,n),(r,p)->()",
    )
    op.likelihood = likelihood
    return op(*dists, table, sets)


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
        Or a dict of such by cause, for causes that act independently.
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

    def __new__(cls, name: str, dist: Any, *, observed: Any, **kwargs: Any) -> Any:
        table = _as_table(observed, dist)
        # PyMC wants one number a row as the observed value: ArviZ labels and plots by it.
        return super().__new__(cls, name, dist, table, observed=table[TYPICAL], **kwargs)

    @classmethod
    def dist(cls, dist: Any, observed: Any, **kwargs: Any) -> Any:
        """The same with no name, outside a model. `dist`, `observed` and `kwargs` are as for the class."""
        table = _as_table(observed, dist)
        for each in each_cause(dist):
            lengths = {each.type.shape[0] if each.ndim else 1, table.type.shape[1]} - {1, None}
            if each.ndim > 1 or len(lengths) > 1:
                raise ValueError(
                    f"dist has shape {each.type.shape}, but its parameters must be scalars or have one value "
                    f"for each of the {extract_obs_data(table).shape[1]} rows"
                )
        first, *others = each_cause(dist)
        return super().dist([first, table, *others], by_cause=isinstance(dist, Mapping), **kwargs)

    @classmethod
    def rv_op(
        cls,
        dist: Any,
        table: Any,
        *others: Any,
        by_cause: bool = False,
        _plan: tuple[float, ...] = (),
        size: Any = None,
    ) -> Any:
        """PyMC's hook. If the laws are `by_cause`, `dist` is the first. `size` is the draws'.

        A `_plan` asks for a scheme's exact likelihood.
        """
        dists, laws, params = [dist, *others], [], list[Any]()
        for each in dists:
            known = family_of(each)
            law, own = (
                (known[0].law, known[1])
                if known
                else law_and_parameters(each, extract_obs_data(table).shape[1])
            )
            laws.append(law)
            params += own
        likelihood = ZadehLogLikelihood(series(tuple(laws)) if by_cause else laws[0], _plan)
        return _fuzzy(dists, table, as_sets(params), likelihood, size)

    @staticmethod
    def pack(data: Any, causes: Iterable[Hashable] | None = None) -> Floats:
        """Fuzzy `data` as one matrix, for `pm.Data` and `pm.set_data`.

        If `dist` is a dict, give it as `causes`. The layout is private and may change: pack the data again
        rather than slice or store the matrix.
        """
        data = as_lifedata(data)
        return for_data(pack(data, _candidates(data, causes), Methods(slices=True)))


def each_cause(dist: Any) -> list[Any]:
    """The distributions in what `fl.Fuzzy` takes, checked."""
    dists = list(dist.values()) if isinstance(dist, Mapping) else [dist]
    for each in dists or [dist]:
        require_continuous(each, "fl.Fuzzy")
        check_dist_not_registered(each)
    return dists


def _candidates(data: LifeData, causes: Iterable[Hashable] | None) -> Floats | None:
    return None if causes is None else possible_causes(data, causes_of(data, causes))


def as_sets(params: Sequence[Any]) -> Any:
    """Parameters that are each a scalar or have one value a row, as a matrix with one row or one for each."""
    if all(all(p.type.broadcastable) for p in params):
        return pt.stack([p.squeeze() for p in params])[None]
    return pt.stack(
        pt.broadcast_arrays(*(p.squeeze() if all(p.type.broadcastable) else p for p in params)), axis=1
    )


def _as_table(observed: Any, dist: Any) -> Any:
    shared = not any(each.ndim for each in each_cause(dist))
    if observed is None:
        raise TypeError(
            "fl.Fuzzy needs observed data; an unobserved lifetime is just the distribution itself"
        )
    if not isinstance(observed, Variable):
        data, methods = (
            as_lifedata(observed),
            Methods(rules=0) if shared else Methods(panels=False, slices=True),
        )
        causes = _candidates(data, dist if isinstance(dist, Mapping) else None)
        return pt.constant(pack(data, causes, methods), dtype="float64")
    if observed.ndim != 2 or not is_whole(extract_obs_data(table := from_data(observed))):
        raise ValueError(f"{NOT_WHOLE}, as in pm.Data('times', fl.Fuzzy.pack(times))")
    return table


@_logprob.register(FuzzyRV)
def _log_likelihood(op: FuzzyRV, values: Any, *inputs: Any, **_: Any) -> Any:
    *_lives, table, sets = inputs
    _warn_of_counts(table)
    terms, floats = op.likelihood(table, sets)[0], pytensor.config.floatX  # to which PyMC rounds a value
    is_own = pt.eq(values[0].astype(floats), table[TYPICAL].astype(floats)).all()
    message = "a Fuzzy variable has a likelihood only for its own data: replace them with pm.set_data"
    return Assert(message)(pt.switch(terms < _HOPELESS * table[COUNT], -math.inf, terms), is_own)


def _warn_of_counts(table: Any) -> None:
    """A row's count is right for sampling, and wrong for LOO. Only the caller shows which is meant."""
    if not any(frame.f_code.co_name in _POINTWISE for frame, _ in traceback.walk_stack(None)):
        return
    if (counts := extract_obs_data(table)[COUNT]).max() > 1:
        warn(
            f"these {len(counts)} rows stand for {counts.sum():.0f} units, and az.loo would leave out a "
            'whole row at a time. Observe data.expand(), or take build(by="unit")'
        )


@_change_dist_size.register(FuzzyRV)
def _resize(op: FuzzyRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    *dists, table, sets = rv.owner.inputs
    return _fuzzy(dists, table, sets, op.likelihood, (*new_size, *dists[0].shape) if expand else new_size)


@_support_point.register(FuzzyRV)
def _typical(op: FuzzyRV, rv: Any, *inputs: Any) -> Any:
    return pt.broadcast_to(inputs[-2][TYPICAL], rv.shape)
