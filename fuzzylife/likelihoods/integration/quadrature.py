"""The rules on one panel, which runs from 0 to 1."""

import numpy as np
from numpy.polynomial import legendre

from fuzzylife.likelihoods.compiler.jit import inlined
from fuzzylife.typedefs import Floats

ORDER = 16
TAIL_ERROR = 1e-11  # relative, in a law's cumulative hazard


def gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    x, weights = legendre.leggauss(nodes)
    return (x + 1) / 2, weights / 2


def _lobatto() -> Floats:
    """The nodes from -1 to 1. They include the ends, so a monotone function cannot hide a step."""
    slope = legendre.Legendre.basis(ORDER - 1).deriv()
    inner = slope.roots().real
    return np.concatenate([[-1], inner - slope(inner) / slope.deriv()(inner), [1]])


NODES = (_lobatto() + 1) / 2
# From values at the nodes, the Legendre coefficients of the polynomial through them. The first is its mean,
# and the last two say how well it fits between the nodes.
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(2 * NODES - 1, ORDER - 1))
WEIGHTS = TO_COEFFICIENTS[0].copy()


@inlined
def mean_of(values: Floats) -> float:
    total = 0.0
    for j in range(ORDER):
        total += WEIGHTS[j] * values[j]
    return total


@inlined
def unresolved(values: Floats) -> float:
    """The size of the last two coefficients."""
    last, before = 0.0, 0.0
    for j in range(ORDER):
        last, before = last + TO_COEFFICIENTS[-1, j] * values[j], before + TO_COEFFICIENTS[-2, j] * values[j]
    return abs(last) + abs(before)
