"""The profile likelihood of two parameters, on a grid about its peak."""

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.mode import Peak
from fuzzylife.inference.search.newton import maximise
from fuzzylife.typedefs import Floats, Indices

_COARSE, _FINE, _MOST_WIDENINGS = 13, 55, 4  # points along a side, in the search for its ends and at last
_MOST_CELLS = 2_000_000  # points × rows held at once


def profile_grid(peak: Peak, pair: list[int], deepest: float) -> tuple[Floats, Floats]:
    """Every parameter at each point, and how far the log-likelihood there lies below the peak.

    `pair` are places among the free parameters. The grid leans as their correlation does, and widens until
    its edges are lower than `deepest`, or are so far out that the region may have no end.
    """
    if peak.mode.cornered:
        raise NoEstimateError("the likelihood peaks in a corner, so its contours are not confidence regions")
    reach = np.full((2, 2), 1.2 * np.sqrt(2 * deepest))  # in standard errors: each axis's two sides
    for _ in range(_MOST_WIDENINGS):
        is_open = lowest_on_edges(_on_grid(peak, pair, reach, _COARSE)[1]) < 1.2 * deepest
        if not is_open.any():
            break
        reach[is_open] *= 1.5
    x, drop = _on_grid(peak, pair, reach, _FINE)
    return peak.target.params(x).reshape(_FINE, _FINE, -1), drop


def lowest_on_edges(drop: Floats) -> Floats:
    """For each axis of a grid, on its two sides. A region of a deeper level runs on beyond the grid there."""
    return np.array([[drop[0].min(), drop[-1].min()], [drop[:, 0].min(), drop[:, -1].min()]])


def _on_grid(peak: Peak, pair: list[int], reach: Floats, size: int) -> tuple[Floats, Floats]:
    target, mode = peak
    others = [j for j in range(len(mode.x)) if j not in pair]
    # A triangular root of the covariance, with the pair first, puts the others at their expected values.
    order = [*pair, *others]
    root = np.linalg.qr(mode.basis[order].T, mode="r").T[np.argsort(order)]
    first, second = np.meshgrid(*(np.linspace(-low, high, size) for low, high in reach), indexing="ij")
    x = mode.x + np.column_stack([first.ravel(), second.ravel()]) @ root[:, :2].T

    def evaluate(points: Floats) -> tuple[Floats, Floats]:
        chunks = np.array_split(points, min(len(points), 1 + len(points) * len(target.counts) // _MOST_CELLS))
        values, gradients = zip(*(target.evaluate(chunk, target.counts) for chunk in chunks), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def with_pair_held(rest: Floats, problems: Indices) -> tuple[Floats, Floats]:
        points = x[problems]
        points[:, others] = rest
        value, gradient = evaluate(points)
        return value, gradient[:, others]

    if others:
        found = maximise(with_pair_held, x[:, others], root[others, 2:], target.units[others], most=30)
        x[:, others] = found.x
    return x, np.minimum(mode.value - evaluate(x)[0], 1e3).reshape(size, size)
