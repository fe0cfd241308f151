"""What the search needs to know of a statistic; and how it learns that of one that is only a function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.typedefs import Floats

# From a new place for each observation, (samples, n), what each would gain by moving there alone.
Gains = Callable[[Floats], Floats]

_CURVE_POINTS = 33
_MOST_TRIED_SINGLY = 12  # observations; with more, a symmetric statistic has one curve for all


class Boxes(NamedTuple):
    """Searches that run side by side, each for the highest `sign` × one output of the statistic."""

    lower: Floats
    upper: Floats
    output: Any
    sign: Floats

    def take(self, chosen: Any) -> "Boxes":
        return Boxes(*(field[chosen] for field in self))


class Proposal(NamedTuple):
    target: Floats  # each observation's best place, if the others stay
    gain: Floats
    others: Floats  # (places, samples, n): the ends and breaks
    other_gains: Floats


class Ground(NamedTuple):
    """What is known of where a statistic lives."""

    floor: float = -np.inf  # a side of the box that lies here is open, as is one at infinity
    breaks: tuple[float, ...] = ()  # where an observation's influence may jump
    starts: Callable[[Floats, Floats], list[Floats]] | None = None  # from a box, samples worth a try
    # For a law's estimates, on a scale with no bounds. They have no useful limit at an open side: so an end
    # that still moves there is taken to run off, and a box with no end is not searched.
    of_law: bool = False
    settles: bool = False  # a probability has a limit at an open side, however slowly it nears it

    def inside(self, cuts: Floats, depth: int) -> Floats:
        """Cuts, (2, levels, n), with a stand-in for each open side. Deeper ones lie further out."""
        far = np.abs(cuts[np.isfinite(cuts)]).max(initial=0) or 1.0
        cuts = np.where(np.isinf(cuts), np.sign(cuts) * far * 1e4**depth, cuts)
        above = cuts[cuts > self.floor] - self.floor
        if np.isinf(self.floor) or not above.size:
            return cuts
        near = self.floor + above.min() * 1e-3 ** (depth + 1)
        return np.where((cuts <= self.floor) & (cuts[1, 0] > self.floor), near, cuts)

    def deepest(self, cuts: Floats) -> Floats:
        """Bounded cuts, with the stand-in for the floor about as near to it as a float can be."""
        box = self.inside(cuts, 1)
        gap = np.maximum((box[0] - self.floor) * 1e-240, max(4 * np.spacing(abs(self.floor)), 1e-300))
        return np.array([np.where(box[0] != cuts[0], self.floor + gap, box[0]), box[1]])


class Statistic(ABC):
    """Several functions of a sample."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground

    @abstractmethod
    def values(self, samples: Floats) -> Floats:
        """From (samples, n) to (samples, outputs), with NaN where it is not defined."""

    @abstractmethod
    def propose(self, samples: Floats, boxes: Boxes, closely: bool) -> Proposal:
        """Where to go next. `closely` asks for the better of two ways, if there is a cheap one."""


def best_places(gains: Gains, samples: Floats, boxes: Boxes, breaks: tuple[float, ...]) -> Proposal:
    """Each observation's best of a few places in its cut, improved by a parabola."""
    lower, upper = boxes.lower, boxes.upper
    width = upper - lower
    sides = [np.clip(t, lower, upper) for t in (*breaks, *np.nextafter(breaks, -np.inf))]
    places = np.array([samples, lower, upper, *sides, lower + width / 3, upper - width / 3])
    found = np.array([np.zeros_like(samples), *map(gains, places[1:])])
    found[np.isnan(found) | (places == samples)] = -np.inf
    choice = np.where(found.max(axis=0) > 0, found.argmax(axis=0), 0)[None]
    target, gain = np.take_along_axis(places, choice, 0)[0], np.maximum(found.max(axis=0), 0)

    spread = np.ptp(samples, axis=1, keepdims=True)
    step = 1e-3 * np.minimum(width, np.where(spread > 0, spread, np.inf))
    centre = np.clip(target, lower + step, upper - step)
    before, middle, after = (gains(np.clip(centre + k * step, lower, upper)) for k in (-1, 0, 1))
    bend = 2 * middle - before - after
    peak = np.clip(np.where(bend > 0, centre + step * (after - before) / (2 * bend), target), lower, upper)
    peak = np.where(np.isnan(peak), target, peak)
    if (peak != target).any():
        better = (at_peak := gains(peak)) > gain
        target, gain = np.where(better, peak, target), np.where(better, at_peak, gain)
    return Proposal(target, gain, places[1:-2], found[1:-2])


class Function(Statistic):
    """A statistic known only by its values. If it is `symmetric`, the order of the sample does not matter."""

    def __init__(self, values: Callable[[Floats], Floats], symmetric: bool, ground: Ground) -> None:
        super().__init__(ground)
        self._values, self._symmetric = values, symmetric

    def values(self, samples: Floats) -> Floats:
        return self._values(samples)

    def propose(self, samples: Floats, boxes: Boxes, closely: bool) -> Proposal:
        n = samples.shape[1]
        singly = not self._symmetric or n <= _MOST_TRIED_SINGLY * (4 if closely else 1)
        return best_places(
            (self._singly if singly else self._by_curve)(samples, boxes), samples, boxes, self.ground.breaks
        )

    def _replaced(self, samples: Floats, boxes: Boxes, rows: Any, columns: Any, times: Floats) -> Floats:
        """The signed value of each of these samples, with one observation replaced."""
        found, size = np.empty(len(rows)), max(2**20 // samples.shape[1], 1)
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            changed, each = samples[rows[part]], np.arange(len(rows[part]))
            changed[each, columns[part]] = times[part]
            found[part] = self.values(changed)[each, boxes.output[rows[part]]]
        return found * boxes.sign[rows]

    def _singly(self, samples: Floats, boxes: Boxes) -> Gains:
        now = boxes.sign * self.values(samples)[np.arange(len(samples)), boxes.output]

        def gains(places: Floats) -> Floats:
            found, (rows, columns) = np.zeros_like(places), np.nonzero(places != samples)
            found[rows, columns] = (
                self._replaced(samples, boxes, rows, columns, places[rows, columns]) - now[rows]
            )
            return found

        return gains

    def _by_curve(self, samples: Floats, boxes: Boxes) -> Gains:
        """Tukey's sensitivity curve: one observation is moved across the range, and stands for all."""
        from scipy.interpolate import CubicSpline

        curves: list[Any] = []
        for k, (sample, lower, upper) in enumerate(zip(samples, boxes.lower, boxes.upper, strict=True)):
            # One that rests inside its cut then sees its own curve exactly, as do those tied with it.
            resting = (lower < sample) & (sample < upper)
            moved = np.lexsort([np.abs(sample - np.median(sample)), ~resting])[0]
            times = np.unique(np.quantile([lower, upper], np.linspace(0, 1, _CURVE_POINTS)))
            found = self._replaced(samples, boxes, np.full(len(times), k), np.full(len(times), moved), times)
            usable = np.isfinite(found)
            curves.append(CubicSpline(times[usable], found[usable]) if usable.sum() > 1 else np.zeros_like)

        def heights(places: Floats) -> Floats:
            return np.array([curve(row) for curve, row in zip(curves, places, strict=True)])

        now = heights(samples)
        return lambda places: heights(places) - now
