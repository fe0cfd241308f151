"""Coordinates in which a posterior is about a round normal.

nutpie adapts only a diagonal metric; in these, correlated parameters such as the gamma's cost nothing extra.
"""

import math

import numpy as np
from scipy import linalg

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.ridge import (
    NODES,
    Ridge,
    follow_ridge,
    is_bent,
    locations_of,
    natural_spline,
    shapes_of,
    straight,
)
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.likelihood import Pooling
from fuzzylife.typedefs import Floats

_MOST_REFINEMENTS = 10
_LOG_SPREADS = np.linspace(-9, 5, NODES)  # about the usual one, at which the groups' funnel is tabulated
_LOG_SPREAD_SD = 0.5


def geometry_of(target: LogPosterior, carefully: bool = False, mle: Floats | None = None) -> Ridge:
    """`carefully` follows the posterior's ridge even if it looks straight. An `mle` shortens the search."""
    pooling = target.likelihood.pooling
    return _along_funnel(target, pooling) if pooling else _at_mode(target, carefully, mle)


def _at_mode(target: LogPosterior, carefully: bool = False, mle: Floats | None = None) -> Ridge:
    target = target.for_sampling()
    found = climb(target, hint=mle)
    if not np.isfinite(found.value[0]):
        raise NoEstimateError(
            "the posterior is zero where the search began: check the priors against the data"
        )
    centre, basis = found.x[0], found.basis[0]
    if not found.converged[0]:
        return straight(centre, target.axes(centre) / 10)
    shapes = shapes_of(target)
    is_wanted = bool(shapes) and (carefully or is_bent(target, centre, basis, shapes))
    along = shapes if is_wanted else locations_of(target)
    return follow_ridge(target, centre, basis, along) or straight(centre, basis)


def _along_funnel(target: LogPosterior, pooling: Pooling) -> Ridge:
    """The groups' spread s makes a funnel. But given s, the rest is about normal, with the precision
    A + D / s², and one basis makes both A and D diagonal. So that normal can be followed for every s."""
    spread, members = pooling
    name = target.names[spread]
    usual = target.fixed.get(name, target.landscape.default_priors()[spread].spread / 2)
    for _ in range(_MOST_REFINEMENTS):
        # EM on the spread, so that the normal is fitted where the posterior lies.
        given = target.holding(name, usual)
        found, rows = _at_mode(given), [given.free.index(i) for i in members]
        own = found.basis[rows]
        better = math.sqrt((found.centre[rows] ** 2 + (own**2).sum(axis=1)).mean())
        if name in target.fixed:
            return found
        if abs(math.log(better / usual)) < 0.1:
            break
        usual = better
    usual = given.fixed[name]
    # Along each axis: D, the data's share of the precision, and the mode's own position.
    pulls, rotation = np.linalg.eigh(own.T @ own)
    pulls = np.where(pulls > 1e-12 * usual**2, pulls, 0)
    from_data = np.maximum(1 - pulls / usual**2, 1e-9)
    modes = rotation.T @ np.linalg.solve(found.basis, found.centre) * (pulls > 0)

    # The spread is the last parameter, and a Ridge has it first.
    centre = np.append(found.centre, target.coordinates(given.params(found.centre[None]))[0, -1])
    basis = np.roll(linalg.block_diag(found.basis @ rotation, _LOG_SPREAD_SD), 1, axis=1)
    nodes = _LOG_SPREADS / _LOG_SPREAD_SD
    precision = from_data + pulls / target.params(centre + nodes[:, None] * basis[:, 0])[:, spread, None] ** 2
    curves = np.hstack([modes * (1 / precision - 1), -np.log(precision) / 2])
    return Ridge(centre, basis, nodes[None], natural_spline(nodes, curves)[None])
