"""A rough normal approximation of a multilevel posterior, from which `funnel.py` takes its coordinates.

The joint density has no useful mode: it is highest where the groups do not differ, or where their effects fit
every row. So what is maximised is its mean over two points, at which the effects are one standard deviation
to either side. Each step takes time in proportion to the rows, as the effects' precision is sparse.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.landscapes.multilevel import Multilevel
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.groups import NormalEffects
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.typedefs import Floats, Indices

_MOST_STEPS, _SETTLED = 40, 0.02  # and the rise in the log density, below which one is the last
_DIFFERENCE = 1e-5
FLATTEST = 0.1  # the least curvature along an axis that is a large change
_SHARES = 0.5 ** np.arange(12)  # of Newton's step, that are tried in turn


class Pilot(NamedTuple):
    """In the target's coordinates. The effects are in the order of `Pooling.effects`."""

    centre: Floats
    effects: Indices  # among those coordinates
    common: Indices  # the parameters that the model would have with no groups
    axes: Floats  # as columns, large changes in the common ones. The next two are along them
    curvature: Floats  # of the common parameters, given all the others
    coupling: Floats  # (effects, common)
    information: Any  # the data's curvature in the effects: a sparse matrix


def without_groups(target: LogPosterior) -> LogPosterior:
    """The same model and priors, with no difference between the groups."""
    assert isinstance(target.landscape, Multilevel)
    names = {parameter.name for parameter in target.landscape.common.parameters}
    priors = {name: prior for name, prior in target.priors.items() if name in names}
    fixed = {name: value for name, value in target.fixed.items() if name in names}
    return LogPosterior(target.landscape.common, priors, fixed)


def covariance_of(term: NormalEffects, params: Floats) -> Floats:
    """Under one set of parameters."""
    root = np.zeros((len(term.sds),) * 2)
    root[np.tril_indices(len(root))] = np.concatenate(term.root(params[term.hyperparameters].tolist()))
    return root @ root.T


def prior_precision(terms: Any, params: Floats) -> Any:
    """Of all the effects: a sparse matrix."""
    blocks = [
        scipy.sparse.kron(
            np.linalg.inv(covariance_of(term, params)), scipy.sparse.identity(term.places.shape[1])
        )
        for term in terms
    ]
    return scipy.sparse.csr_array(scipy.sparse.block_diag(blocks))


def runs_of(terms: Any) -> list[Indices]:
    """Each term's places among the effects: (coefficients, levels)."""
    ends = np.cumsum([term.places.size for term in terms])
    return [
        np.arange(end - x.places.size, end).reshape(x.places.shape)
        for x, end in zip(terms, ends, strict=True)
    ]


def blocks_of(matrix: Any, run: Indices) -> Floats:
    """Each level's part of a sparse matrix: (levels, coefficients, coefficients)."""
    return np.transpose([[matrix[one, other] for one in run] for other in run])


def with_least(matrices: Floats, least: float = 0.0, reflected: bool = False) -> Floats:
    """Symmetric matrices with no eigenvalue below `least`. Negative ones may first be `reflected`."""
    values, vectors = np.linalg.eigh((matrices + matrices.swapaxes(-1, -2)) / 2)
    values = np.maximum(np.abs(values) if reflected else values, least)
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


@np.errstate(all="ignore")
def pilot_of(target: LogPosterior) -> Pilot:
    target, plain = target.for_sampling(), without_groups(target).for_sampling()
    landscape, pooling = target.landscape, target.likelihood.pooling
    assert isinstance(landscape, Multilevel)
    assert pooling is not None
    mode = climb(plain).x if plain.free else np.empty((1, 0))
    (x,) = target.coordinates(landscape.with_common(plain.params(mode)))
    effects = np.searchsorted(target.free, pooling.effects)
    common = np.searchsorted(target.free, np.take(landscape.places, plain.free))
    axes = plain.axes(mode[0]) if plain.free else np.empty((0, 0))
    spreads = np.setdiff1d(np.arange(len(x)), np.append(effects, common))
    directions = np.zeros((len(common) + len(spreads), len(x)))  # all but the effects'
    directions[:, np.append(common, spreads)] = scipy.linalg.block_diag(axes.T, np.eye(len(spreads)))

    runs, signs = runs_of(pooling.terms), np.random.default_rng(0).choice([-1.0, 1.0], len(effects))
    aside, found = np.zeros(len(x)), None

    def evaluate(x: Floats) -> tuple[float, Floats]:
        values, gradients = target.evaluate(np.array([x + aside, x - aside]), target.counts)
        return values.mean(), gradients.mean(axis=0)

    for _ in range(_MOST_STEPS):
        information = _information(target, target.params(np.array([x + aside, x - aside])), runs)
        precision = information + prior_precision(pooling.terms, target.params(x[None])[0])
        if not np.isfinite(precision.data).all():
            break
        for run in runs:
            roots = np.linalg.cholesky(np.linalg.inv(blocks_of(precision, run)))
            aside[effects[run]] = np.einsum("lij,jl->il", roots, signs[run])
        # Under a law whose support has an end, some row may be impossible so far aside.
        whole = aside.copy()
        for share in (*_SHARES, 0):
            aside[:] = share * whole
            value, gradient = evaluate(x)
            if np.isfinite(value):
                break
        bends = np.reshape(
            [(gradient - evaluate(x + _DIFFERENCE * d)[1]) / _DIFFERENCE for d in directions], (-1, len(x))
        ).T
        if not np.isfinite(value + bends.sum()):
            break
        curvature, coupling, own = directions @ bends, bends[effects], slice(len(common))
        found = Pilot(x, effects, common, axes, curvature[own, own], coupling[:, own], information)

        # Newton's step, with the effects eliminated.
        solved = scipy.sparse.linalg.splu(precision.tocsc()).solve(
            np.column_stack([coupling, gradient[effects]])
        )
        marginal = with_least(curvature - coupling.T @ solved[:, :-1], FLATTEST, reflected=True)
        along = np.linalg.solve(marginal, directions @ gradient - coupling.T @ solved[:, -1])
        step = along @ directions
        step[effects] = solved[:, -1] - solved[:, :-1] @ along
        step /= np.abs(step[spreads]).max(initial=1)
        share = next((each for each in _SHARES if evaluate(x + each * step)[0] > value), 0)
        if share * step @ gradient < 2 * _SETTLED:
            break
        x = x + share * step
    if found is None:
        raise NoEstimateError(
            "the posterior is zero where the search began: check the priors against the data"
        )
    return found


def _information(target: LogPosterior, sets: Floats, runs: list[Indices]) -> Any:
    """Its mean over the sets. No level's own part has a negative eigenvalue."""
    landscape, likelihood, mapping = target.landscape, target.likelihood, target.likelihood.laws.map
    assert isinstance(landscape, Multilevel)
    assert isinstance(mapping, LinearMap)
    assert likelihood.pooling is not None
    values, size, rows = mapping(sets), len(likelihood.pooling.effects), np.arange(len(target.counts))
    sources = {k: x for k, x in enumerate(mapping.sources) if isinstance(x, Predicted) and x.effects}
    order = np.zeros(len(target.names), np.intp)
    order[likelihood.pooling.effects] = np.arange(size)
    designs: dict[int, Any] = {
        k: sum(
            scipy.sparse.csr_array((column, (rows, order[places])), (len(rows), size))
            for places, column in x.effects
        )
        for k, x in sources.items()
    }

    def slopes(values: Floats) -> dict[int, Floats]:
        """Of each row's term, in each predictor."""
        terms = likelihood._law_terms(values) * target.counts
        return {k: (terms[:, 1 + k] * x.link.slope(values[:, :, k])).mean(axis=0) for k, x in sources.items()}

    sizes = landscape.common.inner.spreads  # of a large change in each of the law's parameters, if it is real
    usual, total = slopes(values), scipy.sparse.csr_array((size, size))
    for k, source in sources.items():
        moved, step = values.copy(), _DIFFERENCE * (sizes[k] if np.isinf(source.link.parameter.lowest) else 1)
        moved[:, :, k] = source.link.from_predictor(source.link.to_predictor(values[:, :, k]) + step)
        for other, slope in slopes(moved).items():
            weights = np.nan_to_num((usual[other] - slope) / step, posinf=0, neginf=0)
            total += designs[other].T @ designs[k].multiply(weights[:, None])
    total = scipy.sparse.csr_array((total + total.T) / 2)
    for run in runs:
        blocks = blocks_of(total, run)
        total += as_sparse(with_least(blocks) - blocks, run, size)
    return total


def as_sparse(blocks: Floats, run: Indices, size: int) -> Any:
    """The inverse of `blocks_of`."""
    rows, columns = np.broadcast_arrays(run.T[:, :, None], run.T[:, None, :])
    return scipy.sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))
