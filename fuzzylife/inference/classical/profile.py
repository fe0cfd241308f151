"""Profile-likelihood intervals."""

import math

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.mode import Mode
from fuzzylife.inference.search.newton import maximise
from fuzzylife.inference.search.target import Target
from fuzzylife.typedefs import Floats

_FARTHEST = 1e10  # an end past this factor, or this many standard errors, is reported as unbounded


def profile_end(target: Target, mode: Mode, j: int, z: float) -> float:
    """Coordinate j where the profile has fallen by z² / 2, on the side of z's sign. It may be infinite."""
    covariance = mode.basis @ mode.basis.T
    others = np.arange(len(mode.x)) != j
    trend = covariance[j] / covariance[j, j]
    basis = np.linalg.cholesky(np.linalg.inv(np.linalg.inv(covariance)[np.ix_(others, others)]))
    visited = [mode.x]

    def excess(position: float) -> float:
        """How far the signed root of the deviance is past z."""

        def objective(rest: Floats, _: object = None) -> tuple[Floats, Floats]:
            value, gradient = target.evaluate(np.insert(rest, j, position, axis=1), target.scheme.counts)
            return value, gradient[:, others]

        nearest = min(visited, key=lambda x: abs(x[j] - position))
        starts = np.array([nearest, nearest + trend * (position - nearest[j]), mode.x])[:, others]
        if others.any():
            found = maximise(objective, starts, basis, target.units[others])
            best = int(np.argmax(found.value + 1e-9 * found.converged))
            value = found.value[best]
            visited.append(np.insert(found.x[best], j, position))
            # A value that is still rising is only a lower bound: enough to be inside, not to be outside.
            if not (found.level[best] or value > mode.value - z * z / 2):
                name = target.names[target.free[j]]
                raise NoEstimateError(
                    f"the profile likelihood of {name} could not be followed: use another interval"
                )
        else:
            value = objective(starts[:1])[0][0]
        return float(np.sqrt(np.clip(2 * (mode.value - value), 0, 1e6)) - abs(z))

    error = float(np.sqrt(covariance[j, j]))
    stride, farthest = abs(z) * error / 2, _FARTHEST * error
    if target.scheme.parameters[target.free[j]].positive:
        stride, farthest = min(stride, 0.5), math.log(_FARTHEST)
    inner, sign = 0.0, math.copysign(1, z)
    while inner < farthest:
        outer = min(inner + stride, farthest)
        if excess(mode.x[j] + sign * outer) > 0:
            return scipy.optimize.brentq(
                excess, mode.x[j] + sign * inner, mode.x[j] + sign * outer, xtol=1e-9 * error
            )
        inner, stride = outer, stride * 1.5
    return sign * math.inf
