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


def climb(target: Target) -> Maxima:
    """One search, from the best of the scheme's starts; from the others too if it fails."""
    if not target.free:
        raise ValueError("every parameter is fixed, so there is nothing to estimate")
    counts = target.scheme.counts
    starts = target.coordinates(target.scheme.starts())
    target.scheme.require_likelihood(target.params(starts[:1]))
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
    found = climb(target)
    value, converged = float(found.value[0]), bool(found.converged[0])
    if target.is_likelihood and (edge := target.scheme.edge(target.scheme.counts)):
        # With a parameter fixed the edge may be out of reach: it is the cause only if the search came to it.
        if (
            (not converged and abs(value - edge.loglik) < 1e-3)
            if target.fixed
            else value < edge.loglik + _MARGIN
        ):
            raise NoEstimateError(f"no MLE exists: {edge.reason}")
    if converged:
        return Mode(found.x[0], value, found.basis[0])
    ended = ", ".join(
        f"{name} = {x:.4g}" for name, x in zip(target.names, target.params(found.x)[0], strict=True)
    )
    if target.is_likelihood:
        raise NoEstimateError(
            f"no MLE was found: the search stopped at {ended} without reaching a peak, so the data may not "
            "determine every parameter. Fix one with fixed=, or use sample() with priors that say what you know"
        )
    raise NoEstimateError(
        f"no posterior mode was found: the search stopped at {ended} without reaching a peak. The mode may lie "
        "on a prior's bound, or the data and priors may not determine every parameter. Use sample(), or other priors"
    )


def refit(target: Target, mode: Mode, weights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The MLE under each set of weights, from the original one; and where it exists and was found."""
    found = maximise(
        lambda x, problems: target.evaluate(
            x, weights if len(problems) == len(weights) else weights[problems]
        ),
        np.tile(mode.x, (len(weights), 1)),
        mode.basis,
        target.units,
    )
    exists = found.converged.copy()
    if not target.fixed:
        for i in np.flatnonzero(exists & target.scheme.may_have_edge(weights)):
            edge = target.scheme.edge(weights[i])
            exists[i] = edge is None or found.value[i] >= edge.loglik + _MARGIN
    return found.x, exists
