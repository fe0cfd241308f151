"""Where the shared panels lie. The data alone place them, so one table serves any law.

A law that fits has about the data's own quantiles, and is smooth between two whose odds are close.
"""

import math
from collections.abc import Callable

import numpy as np

from fuzzylife.typedefs import Floats

# Each is for the way down from the median, and for the way up, where lifetime laws are the steeper.
_ODDS_STEP = {-1: -1.5, 1: 2.0}  # in log odds
_NARROWEST, _WIDEST = 0.2, {-1: 2.0, 1: 0.8}  # among the data, in their standard deviations
_GROWTH = {-1: 1.8, 1: 1.4}  # from one panel to the next, below the data and above them
_MOST_BEYOND = 9
_LOG_NEGLIGIBLE = -30.0  # for a membership that falls to 0 at time 0, of its part below the grid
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
    centres, counts = (
        (np.log(typical[usable]), counts[usable]) if usable.any() else (last, np.ones(len(last)))
    )
    centres, position = np.unique(centres, return_inverse=True)
    counts = np.bincount(position, counts)
    below = np.cumsum(counts) - counts / 2
    odds = np.log(below / (counts.sum() - below))
    spread = max(
        float(centres.std()), 0.05 * float(np.median(last - np.log(np.maximum(first, np.exp(last - 2)))))
    )
    if not spread > 1e-6:
        return []

    def walk(direction: int, end: float) -> list[float]:
        def step_from(u: float) -> float:
            return abs(
                float(np.interp(np.interp(u, centres, odds) + _ODDS_STEP[direction], odds, centres)) - u
            )

        return _walk(middle, centres[-1 if direction > 0 else 0], end, direction, spread, step_from)

    middle = float(np.interp(0, odds, centres))
    lowest = math.log(first.min()) if first.min() > 0 else -math.inf
    edges = np.array(
        [
            *walk(-1, max(lowest, centres[0] + _LOG_NEGLIGIBLE / (1 + 1.28 / spread)))[::-1],
            middle,
            *walk(1, last.max()),
        ]
    )
    edges = np.exp(edges[np.abs(edges) < 690])
    if len(edges) < 2:
        return []
    edges = np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])])
    if len(last) > _MOST_FOR_FINER:
        return [edges]
    finer = edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** (np.arange(_FINER) / _FINER)
    return [edges, np.append(finer, edges[-1])]


def _walk(
    u: float,
    last_datum: float,
    end: float,
    direction: int,
    spread: float,
    step_from: Callable[[float], float],
) -> list[float]:
    """Edges in log time, from u until they pass `end`."""
    edges: list[float] = []
    width, beyond = _WIDEST[direction] * spread, 0
    while direction * (end - u) > -1e-9 and beyond < _MOST_BEYOND:
        room = direction * (last_datum - u)
        if room <= 0:
            width, beyond = width * _GROWTH[direction] ** bool(beyond), beyond + 1
        elif (step := step_from(u)) < room * 0.999:  # otherwise the data run out, and the width stays
            width = min(max(step, _NARROWEST * spread), _WIDEST[direction] * spread)
        u += direction * width
        edges.append(u)
    return edges
