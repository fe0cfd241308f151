"""Gauss rules in log time whose weight function is each observation's own membership.

With the membership's kinks inside the weights, a few nodes integrate any density that is smooth across
the support. Two more sets of weights test, for each row and parameter value, whether this one is.
"""

import numpy as np

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import QUADRATIC
from fuzzylife.likelihoods.integration.quadrature import gauss_legendre
from fuzzylife.typedefs import Floats

NODES = 8
WIDEST = 1.0  # half the support's width in log time, past which few densities are smooth enough

_PLAIN = gauss_legendre(NODES)
_FINE = gauss_legendre(12)
_USUAL = np.array([-1.44, -1.15, -0.73, -0.24, 0.24, 0.73, 1.15, 1.44])  # a triangle's nodes, standardised
_NEWTON_STEPS = 6
FIELDS = 3 + 5 * NODES


def rule_fields(times: Knots) -> Floats:
    """The log area, the support's ends, the rule, and the weights that find its last two coefficients."""
    logs, nodes, weights = gauss_rules(times)
    # Those are in the polynomials that are orthogonal under the rule's own weights. A hairline's nodes
    # round together, and any spacing serves for them.
    x = np.linspace(-1, 1, NODES)[:, None] + np.zeros_like(logs)
    spread = logs[-1] - logs[0]
    np.divide(2 * (logs - logs[0]) - spread, spread, out=x, where=spread > 1e-9)
    previous, current, size = np.zeros_like(x), np.ones_like(x), np.zeros(len(times))
    for _ in range(NODES - 1):
        following = (x - (weights * x * current**2).sum(axis=0)) * current - size * previous
        size = np.sqrt((weights * following**2).sum(axis=0))
        previous, current = current, following / size
    ends = np.log(times.area()), times.outer_lower, times.outer_upper
    return np.vstack([*ends, logs, nodes, weights, weights * previous, weights * current])


def gauss_rules(times: Knots) -> tuple[Floats, Floats, Floats]:
    """Log nodes, nodes and weights, each (NODES, rows), such that Σ w g(t) ≈ ∫ μ g / ∫ μ."""
    lower, upper = times.outer_lower, times.outer_upper
    width = np.log1p((upper - lower) / lower)
    x, weights = (column[:, None] for column in _PLAIN)
    sloped = (times.core_lower > lower) | (times.core_upper < upper)
    if sloped.any():
        x, weights = x.repeat(len(times), axis=1), weights.repeat(len(times), axis=1)
        offsets, masses = _discretise(times[sloped])
        x[:, sloped], weights[:, sloped] = _reduce(offsets / width[sloped], masses / masses.sum(axis=0))
    offsets = x * width
    growth = np.expm1(offsets)
    weights = weights + weights * growth  # dt = t d(log t)
    return np.log(lower) + offsets, lower + lower * growth, weights / weights.sum(axis=0)


def _discretise(times: Knots) -> tuple[Floats, Floats]:
    """Many points, as offsets in log time from the support's start, with the membership's mass at each."""
    ends = np.concatenate([times.lower, times.upper[:, ::-1]], axis=1).T
    grades = np.concatenate([times.levels, times.levels[:, ::-1]], axis=1).T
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
        curved = times.sides[:, int(falling)] == QUADRATIC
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
    previous, current, product = np.zeros_like(x), np.sqrt(masses), np.empty_like(x)
    for k in range(NODES):
        following = np.multiply(previous, -off[k], out=previous)
        following += np.multiply(x, current, out=product)
        diagonal[k] = np.einsum("ij,ij->j", following, current)
        following -= np.multiply(diagonal[k], current, out=product)
        off[k + 1] = np.sqrt(np.einsum("ij,ij->j", following, following))
        previous, current = current, np.multiply(following, 1 / off[k + 1], out=following)
    nodes = _eigenvalues(diagonal, off[1:NODES])

    # Each weight is 1 / Σ p(node)² over the orthonormal polynomials.
    previous, current, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    for k in range(NODES - 1):
        previous, current = current, ((nodes - diagonal[k]) * current - off[k] * previous) / off[k + 1]
        squares += current * current
    return nodes, 1 / squares


def _eigenvalues(diagonal: Floats, off: Floats) -> Floats:
    """Of Jacobi matrices, by Newton's method on the characteristic polynomial: LAPACK is much slower.

    It starts from usual nodes, moved to have the mean and variance that the traces give.
    """
    centre = diagonal.mean(axis=0)
    size = np.sqrt((((diagonal - centre) ** 2).sum(axis=0) + 2 * (off**2).sum(axis=0)) / NODES)
    shifts, squares = (diagonal - centre) / size, (off / size) ** 2
    previous, current = np.zeros((2, NODES + 1, len(size)))  # coefficients, the highest power first
    current[0] = 1
    for k in range(NODES):
        following = previous
        following[2 : k + 2] = current[2 : k + 2] - squares[k - 1] * previous[:k]
        following[:2] = current[:2]
        following[1 : k + 2] -= shifts[k] * current[: k + 1]
        previous, current = current, following
    x = _USUAL[:, None].repeat(len(size), axis=1)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            value, slope = x + current[1], np.ones_like(x)
            for coefficient in current[2:]:
                slope *= x
                slope += value
                value *= x
                value += coefficient
            value /= slope
            x -= value
            if (found := (np.abs(value) < 1e-8).all(axis=0)).all():
                break
        found &= (np.diff(x, axis=0) > 0.05).all(axis=0)
        x = centre + size * x
    if not found.all():
        jacobi, index = np.zeros(((~found).sum(), NODES, NODES)), np.arange(NODES)
        jacobi[:, index, index] = diagonal[:, ~found].T
        jacobi[:, index[1:], index[:-1]] = off[:, ~found].T
        x[:, ~found] = np.linalg.eigvalsh(jacobi).T
    return x
