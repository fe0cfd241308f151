"""Profile-likelihood intervals."""

import numpy as np
from scipy import optimize

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.newton import maximise
from fuzzylife.inference.search import Mode
from fuzzylife.inference.target import Target

_FARTHEST_LOG = 100.0  # past a factor of e^100, or a billion standard errors, an end counts as infinite
_FARTHEST = 1e9


def profile_end(target: Target, mode: Mode, j: int, z: float) -> float:
    """The coordinate j at which the profile has fallen by z² / 2, on the side of z's sign. May be infinite."""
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
            if not (found.converged[best] or found.level[best] or value > mode.value - z * z / 2):
                name = target.names[target.free[j]]
                raise NoEstimateError(
                    f"the profile likelihood of {name} could not be followed: use another interval"
                )
        else:
            value = objective(starts[:1])[0][0]
        return float(np.sqrt(np.clip(2 * (mode.value - value), 0, 1e6)) - abs(z))

    error = float(np.sqrt(covariance[j, j]))
    logarithmic = target.scheme.parameters[target.free[j]].positive
    inner, stride = (
        float(mode.x[j]),
        np.sign(z) * (min(abs(z) * error, 1.0) if logarithmic else abs(z) * error) / 2,
    )
    while abs(inner - mode.x[j]) < (_FARTHEST_LOG if logarithmic else _FARTHEST * error):
        if excess(inner + stride) > 0:
            return float(optimize.brentq(excess, inner, inner + stride, xtol=1e-9 * error))
        inner, stride = inner + stride, stride * 1.5
    return float(np.sign(z) * np.inf)
