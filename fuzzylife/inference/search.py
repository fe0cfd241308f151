"""Finding a target's maximum, and telling when it has none."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.newton import Maxima, maximise
from fuzzylife.inference.target import Target

_MARGIN = 1e-7  # in log-likelihood, by which a maximum must beat the edge of the parameter space


class Mode(NamedTuple):
    x: Floats
    value: float
    basis: Floats  # a square root of the covariance of x
    steps: int


def check(target: Target) -> None:
    """Refuse what no method can fit."""
    if not target.free:
        raise ValueError("every parameter is fixed, so there is nothing to estimate")
    target.scheme.require_likelihood(target.params(target.coordinates(target.scheme.starts()[:1])))


def climb(
    target: Target, counts: Floats | None = None, near: Floats | None = None, rough: bool = False
) -> Maxima:
    """One search, from the best of the scheme's starts; from the others and `near` if it may have missed."""
    counts = target.scheme.counts if counts is None else counts
    starts = target.scheme.starts()
    if (
        not rough
        and (solved := target.scheme.solve(counts[None], starts[0])) is not None
        and np.isfinite(solved).all()
    ):
        starts = solved
    starts = target.coordinates(starts)
    if len(starts) > 1:
        starts = starts[np.argsort(-target.evaluate(starts, counts)[0])]
    tries = []
    for start in starts if near is None else [*starts, *target.coordinates(near)]:
        with np.errstate(all="ignore"):
            sizes = np.fmin(
                1 / np.sqrt(scores(target, start) ** 2 @ counts), target.units / math.sqrt(counts.sum())
            )
        basis = np.diag(np.maximum(sizes, 1e-9 * target.units))
        tries.append(
            maximise(lambda x, _: target.evaluate(x, counts), start[None], basis, target.units, rough)
        )
        if tries[-1].converged[0] and not target.scheme.may_have_edge(counts):
            break
    return max(tries, key=lambda found: found.value[0] + _MARGIN * found.converged[0])


def scores(target: Target, x: Floats) -> Floats:
    """The gradient in x of one unit's term in each distinct row: (free parameters, rows)."""
    terms = target.scheme.unit_terms(target.params(x[None]))[0]
    return terms[1:][target.free] * target.chain(x[None]).T


def find_mode(target: Target, counts: Floats | None = None) -> Mode:
    """The maximum, or a NoEstimateError that says why there is none."""
    check(target)
    counts = target.scheme.counts if counts is None else counts
    edge = target.scheme.edge(counts) if target.is_likelihood else None
    if edge and edge.unbeatable and not target.fixed:
        raise NoEstimateError(f"no MLE exists: {edge.reason}")
    found = climb(target, counts, edge.near if edge else None)
    value, converged = float(found.value[0]), bool(found.converged[0])
    if edge:
        # With a parameter fixed the edge may be out of reach: it is the cause only if the search came to it.
        came_to_it = not converged and (math.isnan(edge.loglik) or abs(value - edge.loglik) < 1e-3)
        if came_to_it or (not target.fixed and value < edge.loglik + _MARGIN):
            raise NoEstimateError(f"no MLE exists: {edge.reason}")
    if converged:
        return Mode(found.x[0], value, found.basis[0], found.steps)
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


def refit(target: Target, mode: Mode, weights: Floats) -> Floats:
    """The MLE under each set of weights, from the original one. NaN where none exists or was found."""
    scheme, to_beat = target.scheme, np.full(len(weights), -np.inf)
    doubtful = np.zeros(len(weights), bool) if target.fixed else scheme.may_have_edge(weights)
    params = None if target.fixed else scheme.solve(weights, target.params(mode.x[None])[0])
    params = np.full((len(weights), len(target.names)), np.nan) if params is None else params
    for i in np.flatnonzero(doubtful):
        if edge := scheme.edge(weights[i]):
            settled = edge.unbeatable or edge.near is not None
            to_beat[i] = np.inf if settled else np.fmax(edge.loglik + _MARGIN, -np.inf)
            if settled or not math.isnan(edge.loglik):
                params[i] = np.nan
            if edge.near is not None:
                with suppress(NoEstimateError):
                    params[i] = target.params(find_mode(target, weights[i]).x[None])
    left = np.flatnonzero(np.isnan(params[:, 0]) & (to_beat < np.inf))
    if len(left):
        starts = np.tile(mode.x, (len(left), 1))
        found = maximise(lambda x, i: target.evaluate(x, weights[left[i]]), starts, mode.basis, target.units)
        good = found.converged & (found.value >= to_beat[left])
        params[left[good]] = target.params(found.x[good])
    return params
