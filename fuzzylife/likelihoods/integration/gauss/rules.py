"""Gauss rules in log time whose weight function is each observation's own membership.

With the membership's kinks inside the weights, a few nodes integrate any density that is smooth across
the support. Two more sets of weights test, for each row and parameter value, whether this one is.
"""

import numpy as np

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import QUADRATIC, REPORTED
from fuzzylife.likelihoods.integration.quadrature import gauss_legendre
from fuzzylife.typedefs import Floats

NODES = 8
WIDEST = 1.0  # half the support's width in log time, past which few densities are smooth enough

_PLAIN = gauss_legendre(NODES)
_FINE = gauss_legendre(12)
FIELDS = 3 + 5 * NODES
THIRDS = 3  # of a row, which have rules too, for a law that is too steep across the whole
_NARROWEST = 1e-6  # third, in log time


def rule_fields(times: Knots) -> Floats:
    """The log area, the support's ends, the rule, and the weights that find its last two coefficients.

    A row that starts at 0 has no end in log time, so its rule is in the log of the time plus its own length.
    That serves only a density that is analytic at 0.
    """
    shift = np.where(times.outer_lower > 0, 0.0, times.outer_upper)
    moved = times.with_ends(lower=times.lower + shift[:, None], upper=times.upper + shift[:, None])
    fields = _fields(np.log(times.area()), moved.outer_lower, moved.outer_upper, *gauss_rules(moved))
    ends, logs, nodes = fields[1:3], fields[3 : 3 + NODES], fields[3 + NODES : 3 + 2 * NODES]
    ends -= shift
    nodes -= shift
    np.log(nodes, out=logs, where=shift > 0)
    return fields


def fields_of_thirds(times: Knots) -> Floats:
    """The `rule_fields` of each third of the support in log time, one after another.

    They are 0 where a row starts at 0, or is so narrow that its thirds' ends would round; or if one has no
    membership. That resolves nothing, and unlike NaN it can be held by `pm.Data`.
    """
    upper = times.outer_upper
    lower = np.where(times.outer_lower > 0, times.outer_lower, upper)
    ends = lower[:, None] * (upper / lower)[:, None] ** (np.arange(THIRDS + 1) / THIRDS)
    ends[:, -1] = upper
    starts, stops = ends[:, :-1].ravel(), ends[:, 1:].ravel()
    offsets, masses = _discretise(times[np.arange(len(times)).repeat(THIRDS)], starts, stops)
    fields, widths = np.zeros((FIELDS, len(starts))), np.log1p((stops - starts) / starts)
    usable = np.flatnonzero((widths > _NARROWEST) & masses.any(axis=0))
    offsets, masses, starts, widths = offsets[:, usable], masses[:, usable], starts[usable], widths[usable]
    x, weights = _reduce(offsets / widths, masses / masses.sum(axis=0))
    log_areas = np.log(starts * (masses * np.exp(offsets)).sum(axis=0))
    fields[:, usable] = _fields(log_areas, starts, stops[usable], *_in_time(starts, x * widths, weights))
    return fields.reshape(FIELDS, len(times), THIRDS).transpose(2, 0, 1).reshape(-1, len(times))


def _fields(
    log_areas: Floats, starts: Floats, stops: Floats, logs: Floats, nodes: Floats, weights: Floats
) -> Floats:
    # The coefficients are in the polynomials that are orthogonal under the rule's own weights. A hairline's
    # nodes round together, and any spacing serves for them.
    x = np.linspace(-1, 1, NODES)[:, None] + np.zeros_like(logs)
    spread = logs[-1] - logs[0]
    np.divide(2 * (logs - logs[0]) - spread, spread, out=x, where=spread > 1e-9)
    previous, current, size = np.zeros_like(x), np.ones_like(x), np.zeros(len(starts))
    for _ in range(NODES - 1):
        following = (x - (weights * x * current**2).sum(axis=0)) * current - size * previous
        size = np.sqrt((weights * following**2).sum(axis=0))
        previous, current = current, following / size
    # Across a wide row, a law such as Gompertz's has coefficients that fall ever more slowly.
    strict = weights * (1 + np.log(stops / starts) ** 2)
    return np.vstack([log_areas, starts, stops, logs, nodes, weights, strict * previous, strict * current])


def gauss_rules(times: Knots) -> tuple[Floats, Floats, Floats]:
    """Log nodes, nodes and weights, each (NODES, rows), such that Σ w g(t) ≈ ∫ μ g / ∫ μ."""
    lower, upper = times.outer_lower, times.outer_upper
    width = np.log1p((upper - lower) / lower)
    x, weights = (column[:, None] for column in _PLAIN)
    sloped = (times.core_lower > lower) | (times.core_upper < upper)
    if sloped.any():
        x, weights = x.repeat(len(times), axis=1), weights.repeat(len(times), axis=1)
        offsets, masses = _discretise(times[sloped], lower[sloped], upper[sloped])
        x[:, sloped], weights[:, sloped] = _reduce(offsets / width[sloped], masses / masses.sum(axis=0))
    return _in_time(lower, x * width, weights)


def _in_time(lower: Floats, offsets: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The log nodes, nodes and weights in time, of a rule in the log of the time over `lower`."""
    growth = np.expm1(offsets)
    weights = weights + weights * growth  # dt = t d(log t)
    return np.log(lower) + offsets, lower + lower * growth, weights / weights.sum(axis=0)


def _discretise(times: Knots, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """Many points between two times, as offsets in log time from the first, and the membership's masses."""
    ends = np.concatenate([times.lower, times.upper[:, ::-1]], axis=1).T
    levels = np.concatenate([times.levels, times.levels[:, ::-1]], axis=1).T
    offsets, masses = [np.empty((0, len(starts)))], [np.empty((0, len(starts)))]
    for piece in range(len(ends) - 1):
        # Everything is relative to the piece's start, so a hairline keeps its digits.
        first, last = np.clip(ends[piece : piece + 2], starts, stops)
        if not (last > first).any():
            continue
        length, whole = np.log1p((last - first) / first), ends[piece + 1] - ends[piece]
        step = _FINE[0][:, None] * length
        along = (first - ends[piece] + first * np.expm1(step)) / np.where(last > first, whole, np.inf)
        falling = piece >= len(ends) // 2
        curved = times.sides[:, int(falling)] == QUADRATIC
        if curved.any():
            along = np.where(curved, along * (along if falling else 2 - along), along)
        offsets.append(np.log1p((first - starts) / starts) + step)
        before, after = levels[piece : piece + 2]
        is_core = piece == len(ends) // 2 - 1
        if not is_core and len(own := np.flatnonzero(times.sides[:, int(falling)] == REPORTED)):
            t, bows = first[own] * np.exp(step[:, own]), np.ones((2, *step.shape))
            bows[..., own] = (ends[piece : piece + 2, None, own] / t) ** 2
            before, after = before * bows[0], after * bows[1]
        membership = before + (after - before) * along
        masses.append(_FINE[1][:, None] * length * membership)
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
    jacobi[:, index, index], jacobi[:, index[1:], index[:-1]] = diagonal.T, off[1:NODES].T
    nodes = np.linalg.eigvalsh(jacobi).T

    # Each weight is 1 / Σ p(node)² over the orthonormal polynomials.
    previous, current, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    for k in range(NODES - 1):
        previous, current = current, ((nodes - diagonal[k]) * current - off[k] * previous) / off[k + 1]
        squares += current * current
    return nodes, 1 / squares
