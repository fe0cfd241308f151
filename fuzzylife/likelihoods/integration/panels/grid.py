"""Where the shared panels lie. The data alone place them, so one table serves any law.

A law that fits has about the data's own quantiles. On each side of the median, widths are in a unit of
log time in which a Weibull's shape would be 1.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.fuzzy.shapes import EXPONENTIAL, GAUSSIAN
from fuzzylife.likelihoods.integration.layout import RUNNING, SURVIVED, is_fuzzy
from fuzzylife.likelihoods.integration.pieces import LOG_FAINT
from fuzzylife.typedefs import Floats

# Below the median a density falls ever more like a power of time, which wide panels resolve.
_FIRST_BELOW, _GROWTH_BELOW, _GROWTH_PAST_DATA = 1.2, 1.3, 1.8
_LOG_NEGLIGIBLE = -30.0  # for a membership that is 0 at time 0, of its part below the grid
_BROAD = 1.5  # the unit of the laws from which a search starts, whatever the data's own
# Above it a density may fall ever faster, so a panel spans no more than this in the data's own log odds.
_ODDS_STEP, _NARROWEST, _WIDEST, _GROWTH_ABOVE = 2.0, 0.3, 1.0, 1.4
_MOST_ON_A_SIDE = 24
# For each grid after the first: its panels to each of the first's, a multiple of the last grid's; and the
# most rows for which it saves more than its memory costs.
_FINER = ((3, 30_000), (12, 10_000), (36, 300))
USUAL_GRIDS = 2  # the others are for a narrow law
_FEWEST = 4  # rows, below which evaluating the panels costs more than adapting to each
_FEW_FAILURES = 10  # below which their times alone cannot place the panels
_ENOUGH = 10_000  # rows, for rough quantiles
_MOST_VAGUE = 2000  # rows that have the finest grids for their width alone


def ends_of(times: Knots) -> tuple[Floats, Floats]:
    """Each row's ends, but for what is too faint to count.

    They must take in every piece that `find_pieces` does not call faint, as they decide which panels have
    weights for the row.
    """
    ends = []
    for side, knots in enumerate((times.lower, times.upper)):
        shape, outer = times.sides[:, side], knots[:, 0]
        if (is_endless := shape >= GAUSSIAN).any():
            spreads = np.where(shape == EXPONENTIAL, -LOG_FAINT, math.sqrt(-LOG_FAINT))
            with np.errstate(invalid="ignore"):
                faint = knots[:, 1] + spreads * (outer - knots[:, 1])
            outer = np.where(is_endless & np.isfinite(outer), faint, outer)
        ends.append(outer)
    return ends[0], ends[1]


def grids_for(
    times: Knots, kind: NDArray[Any], typical: Floats, breaks: Sequence[float], narrow: bool
) -> list[Floats]:
    """The edges of a grid for a sample's distinct rows, and perhaps of finer ones; or none.

    `breaks` become edges. The finest grids are for a law whose parts may be very `narrow`.
    """
    if np.count_nonzero(wanted := is_fuzzy(kind)) < _FEWEST:
        return []
    first, last = (np.where(np.isfinite(end), end, typical) for end in ends_of(times))
    return _grids(_centres(times, kind, typical), first[wanted], last[wanted], np.array(breaks), narrow)


def _centres(times: Knots, kind: NDArray[Any], typical: Floats) -> Floats:
    """Times that are spread as a law that fits would spread them."""
    # The ages of units that have not failed say little of how narrow it is.
    failed = (kind != SURVIVED) & (kind != RUNNING) & (times.outer_upper > 0)
    rows = np.flatnonzero(failed) if np.count_nonzero(failed) >= _FEW_FAILURES else np.arange(len(times))
    if len(rows) > 2 * _ENOUGH:
        rows = np.append(
            rows[:: len(rows) // _ENOUGH], rows[[typical[rows].argmin(), typical[rows].argmax()]]
        )
    # It lies below the peaks of wide numbers, at about the middle of a low cut in log time.
    lower, upper = times[rows].cut(0.25)
    with np.errstate(invalid="ignore"):
        return np.where((lower > 0) & (upper < np.inf), np.sqrt(lower) * np.sqrt(upper), typical[rows])


def _grids(centres: Floats, first: Floats, last: Floats, breaks: Floats, narrow: bool) -> list[Floats]:
    """`first` and `last` are the finite ends of the rows that will use the panels."""
    if not ((last > 0).any() and (centres > 0).any()):
        return []
    first, last, centres = first[last > 0], last[last > 0], np.unique(np.log(centres[centres > 0]))
    low, middle, high = np.quantile(centres, [0.05, 0.5, 0.95]).tolist()
    # Where the rows hardly differ, only their own widths say how narrow the law may be.
    some = slice(None, None, 1 + len(last) // _ENOUGH)
    width = float(np.median(-np.log(np.maximum(first[some] / last[some], 0.1))))
    least = 0.05 * width
    # Rows much wider than their scatter may owe it all to their vagueness, and then the law shrinks.
    narrow |= width > 2 * (high - low) and len(last) <= _MOST_VAGUE
    below, above = max((middle - low) / 2.6, least), max((high - middle) / 1.46, least)
    if not min(below, above) > 1e-6:
        return []
    lowest = max(
        math.log(max(first.min(), 1e-300)), centres[0] + _LOG_NEGLIGIBLE / (1 + 1 / max(below, _BROAD))
    )
    logs = np.array(
        [*_down(middle, centres[0], lowest, below), *_up(middle, centres, math.log(last.max()), above)]
    )
    edges = np.exp(np.unique(logs[np.abs(logs) < 690]))
    if len(edges) < 2:
        return []
    return _with_finer(
        np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])]), len(last), narrow
    )


def _with_finer(edges: Floats, rows: int, narrow: bool) -> list[Floats]:
    found = [edges]
    for parts, most_rows in _FINER if narrow else _FINER[: USUAL_GRIDS - 1]:
        finer = edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** (np.arange(parts) / parts)
        found += [np.append(finer, edges[-1])] * (rows <= most_rows)
    return found


def _down(start: float, last_centre: float, end: float, unit: float) -> list[float]:
    edges, width = [start], _FIRST_BELOW * unit
    while edges[-1] > end - 1e-9 and len(edges) <= _MOST_ON_A_SIDE:
        edges.append(edges[-1] - width)
        width *= _GROWTH_BELOW if edges[-1] > last_centre else _GROWTH_PAST_DATA
    return edges


def _up(start: float, centres: Floats, end: float, unit: float) -> list[float]:
    ranks = np.arange(len(centres)) + 0.5
    edges, width, odds = [start], _WIDEST * unit, np.log(ranks / ranks[::-1])
    while edges[-1] < end + 1e-9 and len(edges) <= _MOST_ON_A_SIDE:
        if (next_odds := np.interp(edges[-1], centres, odds) + _ODDS_STEP) < odds[-1]:
            width = min(
                max(np.interp(next_odds, odds, centres) - edges[-1], _NARROWEST * unit), _WIDEST * unit
            )
        edges.append(edges[-1] + width)
        width *= _GROWTH_ABOVE if edges[-1] > centres[-1] else 1
    return edges
