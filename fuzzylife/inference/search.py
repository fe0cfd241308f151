"""Finding a target's maximum, and telling when it has none."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.newton import Maxima, maximise
from fuzzylife.inference.target import Target

_MARGIN = 1e-7  # in log-likelihood, by which a maximum must beat the edge of the parameter space


class Mode(NamedTuple):
    x: Floats
    value: float
    basis: Floats  # a square root of the covariance of x


def check(target: Target) -> None:
    """Refuse what no method can fit."""
    if not target.free:
        raise ValueError("every parameter is fixed, so there is nothing to estimate")
    target.scheme.require_likelihood(target.params(target.coordinates(target.scheme.starts()[:1])))


def climb(target: Target) -> Maxima:
    """One search, from the best of the scheme's starts; from the others too if it may have missed."""
    counts = target.scheme.counts
    starts = target.coordinates(target.scheme.starts())
    tries = []
    for start in starts[np.argsort(-target.evaluate(starts, counts)[0])]:
        with np.errstate(all="ignore"):
            sizes = np.fmin(
                1 / np.sqrt(scores(target, start) ** 2 @ counts), target.units / math.sqrt(counts.sum())
            )
        basis = np.diag(np.maximum(sizes, 1e-9 * target.units))
        tries.append(maximise(lambda x, _: target.evaluate(x, counts), start[None], basis, target.units))
        if tries[-1].converged[0] and not target.scheme.may_have_edge(counts):
            break
    return max(tries, key=lambda found: found.value[0] + _MARGIN * found.converged[0])


def scores(target: Target, x: Floats) -> Floats:
    """The gradient in x of one unit's term in each distinct row: (free parameters, rows)."""
    terms = target.scheme.unit_terms(target.params(x[None]))[0]
    return terms[1:][target.free] * target.chain(x[None]).T


def find_mode(target: Target) -> Mode:
    """The maximum, or a NoEstimateError that says why there is none."""
    check(target)
    edge = target.scheme.edge(target.scheme.counts) if target.is_likelihood else None
    if edge and edge.unbeatable and not target.fixed:
        raise NoEstimateError(f"no MLE exists: {edge.reason}")
    found = climb(target)
    value, converged = float(found.value[0]), bool(found.converged[0])
    if edge:
        # With a parameter fixed the edge may be out of reach: it is the cause only if the search came to it.
        came_to_it = not converged and abs(value - edge.loglik) < 1e-3
        if came_to_it or (not target.fixed and value < edge.loglik + _MARGIN):
            raise NoEstimateError(f"no MLE exists: {edge.reason}")
    if converged:
        return Mode(found.x[0], value, found.basis[0])
    ended = zip(target.names, target.params(found.x)[0], strict=True)
    search = f"the search stopped at {', '.join(f'{name} = {x:.4g}' for name, x in ended)}, short of any peak"
    if target.is_likelihood:
        raise NoEstimateError(
            f"no MLE was found: {search}, so the data may not determine every parameter. "
            "Fix one with fixed=, or use sample() with priors that say what you know"
        )
    raise NoEstimateError(
        f"no posterior mode was found: {search}. The mode may lie on a prior's bound, or the data and "
        "priors may not determine every parameter. Use sample(), or other priors"
    )


def refit(target: Target, mode: Mode, weights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The MLE under each set of weights, from the original one; and where it exists and was found."""
    to_beat = np.full(len(weights), -np.inf)
    for i in () if target.fixed else np.flatnonzero(target.scheme.may_have_edge(weights)):
        if edge := target.scheme.edge(weights[i]):
            to_beat[i] = np.inf if edge.unbeatable else edge.loglik + _MARGIN
    starts = np.where(to_beat[:, None] < np.inf, mode.x, np.nan)  # a search from NaN ends at once
    found = maximise(lambda x, which: target.evaluate(x, weights[which]), starts, mode.basis, target.units)
    return found.x, found.converged & (found.value >= to_beat)
