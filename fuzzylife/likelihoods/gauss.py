"""Gauss rules in log time whose weight function is each observation's own membership.

With the membership's kinks inside the weights, a few nodes integrate any density that is smooth across
the support. The kernel decides, for each row and parameter value, whether this one is.
"""

import numpy as np

from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.shapes import QUADRATIC

NODES = 8
WIDEST = 1.0  # half the support's width in log time, past which few densities are smooth enough


def legendre(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    return (x + 1) / 2, weights / 2


_PLAIN = legendre(NODES)
_FINE = legendre(12)


def gauss_rules(times: FuzzyArray) -> tuple[Floats, Floats, Floats]:
    """Log nodes, nodes and weights, each (NODES, rows), such that Σ w g(t) ≈ ∫ μ g / ∫ μ."""
    lower, upper = times._lower[:, 0], times._upper[:, 0]
    width = np.log1p((upper - lower) / lower)
    x, weights = (np.repeat(column[:, None], len(times), axis=1) for column in _PLAIN)
    sloped = (times._lower[:, -1] > lower) | (times._upper[:, -1] < upper)
    if sloped.any():
        offsets, masses = _discretise(times[sloped])
        x[:, sloped], weights[:, sloped] = _reduce(offsets / width[sloped], masses / masses.sum(axis=0))
    growth = np.expm1(x * width)
    weights *= 1 + growth  # dt = t d(log t)
    return np.log(lower) + x * width, lower + lower * growth, weights / weights.sum(axis=0)


def _discretise(times: FuzzyArray) -> tuple[Floats, Floats]:
    """Many points, as offsets in log time from the support's start, with the membership's mass at each."""
    ends = np.concatenate([times._lower, times._upper[:, ::-1]], axis=1).T
    grades = np.concatenate([times._levels, times._levels[:, ::-1]], axis=1).T
    offsets, masses = [], []
    for piece in range(len(ends) - 1):
        # Everything is relative to the piece's start, so a hairline keeps its digits.
        stretch = (ends[piece + 1] - ends[piece]) / ends[piece]
        if not stretch.any():
            continue
        length = np.log1p(stretch)
        step = _FINE[0][:, None] * length
        along = np.expm1(step) / np.where(stretch > 0, stretch, 1)
        falling = piece >= len(ends) // 2
        curved = times._sides[:, int(falling)] == QUADRATIC
        if curved.any():
            along = np.where(curved, along * (along if falling else 2 - along), along)
        offsets.append(np.log1p((ends[piece] - ends[0]) / ends[0]) + step)
        masses.append(
            _FINE[1][:, None] * length * (grades[piece] + (grades[piece + 1] - grades[piece]) * along)
        )
    return np.concatenate(offsets), np.concatenate(masses)


def _reduce(x: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The Gauss rule of a discrete measure: Stieltjes' recurrence, then its Jacobi matrix's eigenvalues."""
    diagonal, off = np.zeros((NODES, x.shape[1])), np.zeros((NODES + 1, x.shape[1]))
    previous, current = np.zeros_like(x), np.sqrt(masses)
    for k in range(NODES):
        following = x * current - off[k] * previous
        diagonal[k] = np.einsum("ij,ij->j", following, current)
        following -= diagonal[k] * current
        off[k + 1] = np.sqrt(np.einsum("ij,ij->j", following, following))
        previous, current = current, following / off[k + 1]
    jacobi, index = np.zeros((x.shape[1], NODES, NODES)), np.arange(NODES)
    jacobi[:, index, index] = diagonal.T
    jacobi[:, index[1:], index[:-1]] = off[1:NODES].T
    nodes = np.linalg.eigvalsh(jacobi).T

    # Each weight is 1 / Σ p(node)² over the orthonormal polynomials.
    previous, current, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    for k in range(NODES - 1):
        previous, current = current, ((nodes - diagonal[k]) * current - off[k] * previous) / off[k + 1]
        squares += current * current
    return nodes, 1 / squares
