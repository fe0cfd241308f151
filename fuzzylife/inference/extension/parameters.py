"""The extension of any quantity to fuzzy parameters: its range over the box of their cuts, at each level."""

import itertools
import math

import numpy as np

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.extension.ascent import heights
from fuzzylife.inference.extension.engine import Extremes, extremes
from fuzzylife.inference.extension.extend import as_extended
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.extension.statistic import Boxes, Function, Ground, Proposal
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.typedefs import Floats, Indices

_TOGETHER = 32  # values that are searched for side by side; each trial holds all of them
_FEW = 4  # fuzzy parameters, up to which every edge of a box is searched
_SCATTERED = 64  # starts within a box
_LATER = np.linspace(0, 1, 9)[:, None, None]  # places along a bracket
_FIRST = np.insert(_LATER, [1, -1], [[[1e-7]], [[1 - 1e-7]]], axis=0)  # as a peak may hide beside an end
_MOST_ZOOMS = 32  # each narrows a bracket fourfold, so these reach adjacent floats
_FLAT = 1e-11  # a fall from the best place to its neighbours, beside the value or 1


def over_parameters(
    quantity: Quantity,
    parameters: FuzzyArray,
    levels: Floats,
    shape: tuple[int, ...],
    at_corners: bool = False,
) -> Extended:
    """`parameters` has one dimension and bounded cuts. A witness is a set of them.

    The ends are proven if the quantity is known to have its extremes `at_corners` of each box.
    """
    (lower, upper), size, parts = parameters.cut(levels[:, None]), math.prod(shape), []
    for outputs in np.array_split(np.arange(size), -(-size // _TOGETHER)):
        with np.errstate(all="ignore"):
            statistic = _OfParameters(quantity, outputs, lower, upper)
        parts.append(extremes(statistic, lower, upper, np.full((len(outputs), len(parameters)), np.nan)))
    found = Extremes(*map(np.concatenate, zip(*parts, strict=True)))
    return as_extended(levels, found._replace(proven=found.proven | at_corners).unlinked(quantity), shape)


class _OfParameters(Function):
    """Parameters are few, so each can afford a search along its whole cut that assumes no smoothness.

    A density jumps, or has no bound, where a threshold meets the time.
    """

    def __init__(self, quantity: Quantity, outputs: Indices, lower: Floats, upper: Floats) -> None:
        """For some of the quantity's values, over boxes that are (levels, parameters)."""
        super().__init__(self._linked, False, Ground(starts=self._starts))
        self._quantity, self._outputs = quantity, outputs
        self._on_edges = self._search_edges(lower, upper)

    def propose(self, samples: Floats, boxes: Boxes, closely: bool) -> Proposal:
        now, ends = heights(self, samples, boxes)[:, None], np.array([boxes.lower, boxes.upper])
        target, top, at_ends = self._zoom(samples, boxes, now)
        return Proposal(target, top - now, ends, np.where(ends == samples, -np.inf, at_ends - now))

    def _linked(self, sets: Floats) -> Floats:
        """Most searches rest at the same few corners, so each distinct set is tried once."""
        if not len(sets):
            return np.empty((0, len(self._outputs)))
        rows = np.ascontiguousarray(sets).view(f"V{sets.itemsize * sets.shape[1]}")[:, 0]
        _, first, twin = np.unique(rows, return_index=True, return_inverse=True)
        values = self._quantity.linked(sets[first])[:, self._outputs]
        if (undefined := np.isnan(values).any(axis=1)).any():
            where = ", ".join(f"{value:.6g}" for value in sets[first][undefined.argmax()])
            raise ValueError(f"this has no value at some parameters within the cuts, such as ({where})")
        return values[twin]

    def _starts(self, lower: Floats, upper: Floats) -> list[Floats]:
        shares = np.random.default_rng(0).uniform(-0.5, 1.5, (_SCATTERED, len(lower)))  # many on a face
        is_within = ((lower <= self._on_edges) & (self._on_edges <= upper)).all(axis=1)
        return [*self._on_edges[is_within], *_between(lower, upper, shares.clip(0, 1))]

    def _search_edges(self, lower: Floats, upper: Floats) -> Floats:
        """The extremes along each edge. A narrow ridge across a box stalls an ascent, but ends on one."""
        moving = np.flatnonzero(lower[0] < upper[0])
        if not 0 < len(moving) <= _FEW:
            return np.empty((0, lower.shape[1]))
        # An edge's two corners have each parameter at its lower end (0) or its upper (1), and differ in one.
        pairs = itertools.product([(0, 0), (1, 1), (0, 1)], repeat=len(moving))
        edges = np.array([each for each in pairs if each.count((0, 1)) == 1])
        sides = np.zeros((2, len(edges), lower.shape[1]), bool)
        sides[:, :, moving] = edges.transpose(2, 0, 1)
        edge, level, output, side = np.indices((len(edges), len(lower), len(self._outputs), 2)).reshape(4, -1)
        first, last = np.where(sides[:, edge], upper[level], lower[level])
        boxes = Boxes(first, last, output, 2.0 * side - 1)
        return np.unique(self._zoom(first, boxes, heights(self, first, boxes)[:, None])[0], axis=0)

    def _zoom(self, samples: Floats, boxes: Boxes, now: Floats) -> tuple[Floats, Floats, Floats]:
        """Each parameter's best place if the others stay; the height there; and those at its two ends."""
        lower, upper, target, highest = boxes.lower, boxes.upper, samples, np.broadcast_to(now, samples.shape)
        active = lower < upper
        for done in range(_MOST_ZOOMS):
            places = np.where(active, _between(lower, upper, _LATER if done else _FIRST), samples)
            # All in one call, as a prediction may have a high fixed cost.
            found, moved = np.broadcast_to(now, places.shape).copy(), np.nonzero(places != samples)
            found[moved] = self._replaced(samples, boxes, moved[1], moved[2], places[moved])
            best = found.argmax(axis=0)
            around = np.clip([best - 1, best, best + 1], 0, len(places) - 1)
            lower, place, upper = np.take_along_axis(places, around, 0)
            before, top, after = np.take_along_axis(found, around, 0)
            target, highest = np.where(top > highest, place, target), np.maximum(top, highest)
            active &= top - np.minimum(before, after) > _FLAT * np.maximum(np.abs(top), 1)
            if not done:
                active, at_ends = active & (boxes.lower < place) & (place < boxes.upper), found[[0, -1]]
            if not active.any():
                break
        return target, highest, at_ends


def _between(lower: Floats, upper: Floats, shares: Floats) -> Floats:
    """Evenly in the logs where a cut is positive and wide, as it may span decades."""
    is_wide = (lower > 0) & (upper > 2 * lower)
    places = np.where(is_wide, lower * (upper / lower) ** shares, lower + (upper - lower) * shares)
    return np.where(shares == 1, upper, np.clip(places, lower, upper))
