"""Coordinates in which a posterior is about a round normal.

nutpie adapts only a diagonal metric; in these, correlated parameters such as the gamma's cost nothing extra.
"""

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.ridge import Ridge, follow_ridge, is_bent, locations_of, shapes_of, straight
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.typedefs import Floats


def geometry_of(target: LogPosterior, carefully: bool = False, mle: Floats | None = None) -> Ridge:
    """`carefully` follows the posterior's ridge even if it looks straight. An `mle` shortens the search."""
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
