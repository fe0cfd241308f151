"""Where the shared panels lie. The data alone place them, so one table serves any law.

A law that fits has about the data's own quantiles, and is smooth between two whose odds are close.
"""

import math
from collections.abc import Callable

import numpy as np

from fuzzylife.typedefs import Floats

_ODDS_STEP = 1.5  # in log odds
_NARROWEST, _WIDEST = 0.15, 1.0  # among the data, in their standard deviations
_GROWTH = 1.35  # from one panel to the next, beyond the data
_MOST_BEYOND = 12
_DEEPEST = 24.0  # in log time below the data, for memberships that reach 0
_FINER = 3  # panels of the second grid to each of the first
_MOST_FOR_FINER = 30_000  # rows; for more, a second grid's memory costs more than it saves


def grids(typical: Floats, counts: Floats, first: Floats, last: Floats, breaks: Floats) -> list[Floats]:
    """The edges of a grid, and perhaps of a finer one for laws that are narrower than the data.

    `typical` and `counts` are of the whole sample. `first` and `last` are the finite ends of the rows that
    will use the panels. `breaks` become edges.
    """
    usable = typical > 0
    if not (last > 0).any():
        return []
    first, last = first[last > 0], np.log(last[last > 0])
    centres, counts = (np.log(typical[usable]), counts[usable]) if usable.any() else (last, np.ones(len(last)))
    centres, position = np.unique(centres, return_inverse=True)
    counts = np.bincount(position, counts)
    below = np.cumsum(counts) - counts / 2
    odds = np.log(below / (counts.sum() - below))
    spread = max(float(centres.std()), 0.05 * float(np.median(last - np.log(np.maximum(first, np.exp(last - 2))))))
    if not spread > 1e-6:
        return []

    def walk(direction: int, end: float) -> list[float]:
        def step_from(u: float) -> float:
            return abs(float(np.interp(np.interp(u, centres, odds) + direction * _ODDS_STEP, odds, centres)) - u)

        return _walk(middle, centres[-1 if direction > 0 else 0], end, direction, spread, step_from)

    middle = float(np.interp(0, odds, centres))
    lowest = math.log(first.min()) if first.min() > 0 else -math.inf
    edges = np.array([*walk(-1, max(lowest, centres[0] - _DEEPEST))[::-1], middle, *walk(1, last.max())])
    edges = np.exp(edges[np.abs(edges) < 690])
    if len(edges) < 2:
        return []
    edges = np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])])
    if len(last) > _MOST_FOR_FINER:
        return [edges]
    finer = edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** (np.arange(_FINER) / _FINER)
    return [edges, np.append(finer, edges[-1])]


def _walk(
    u: float, last_datum: float, end: float, direction: int, spread: float, step_from: Callable[[float], float]
) -> list[float]:
    """Edges in log time, from u until they pass `end`."""
    edges: list[float] = []
    width, beyond = _WIDEST * spread, 0
    while direction * (end - u) > -1e-9 and beyond < _MOST_BEYOND:
        room = direction * (last_datum - u)
        if room <= 0:
            width, beyond = width * _GROWTH ** bool(beyond), beyond + 1
        elif (step := step_from(u)) < room * 0.999:  # otherwise the data run out, and the width stays
            width = min(max(step, _NARROWEST * spread), _WIDEST * spread)
        u += direction * width
        edges.append(u)
    return edges
