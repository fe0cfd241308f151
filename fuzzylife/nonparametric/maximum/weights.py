"""What each row's likelihood would be if the unit surely failed at a given time: its weight there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fuzzylife.data.lifedata import LifeData, watched
from fuzzylife.fuzzy import shapes
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.typedefs import Floats, Indices

NEVER = np.finfo(float).max  # stands for infinity, but can be multiplied by 0
_FAINT = 1e-18  # a membership that counts as 0, on a side that has no end
_RUNNING = len(shapes.SHAPES)  # as a piece's shape: the share of a last sighting's membership that has passed
_MOST_PAIRS = 2_000_000  # of a piece and a time, evaluated at once


class Pieces(NamedTuple):
    """On (`start`, `stop`], a row's weight is a side that runs from `low` at `outer` to `high` at `inner`."""

    row: Indices
    start: Floats
    stop: Floats
    outer: Floats
    inner: Floats
    low: Floats
    high: Floats
    shape: Indices


class Pairs(NamedTuple):
    """Pieces, each at one of some times."""

    piece: Indices
    place: Indices
    weight: Floats


def just_after(t: Floats) -> Floats:
    return np.nextafter(t, NEVER)


def just_before(t: Floats) -> Floats:
    return np.nextafter(t, -NEVER)


def _sides(knots: Knots, first: Floats, last: Floats) -> Iterator[Pieces]:
    """Each row's piece between each two knots, where the memberships reach from `first` to `last`."""
    rows = np.arange(len(knots))
    for side, ends in enumerate((knots.lower, knots.upper)):
        for k in range(ends.shape[1] - 1):
            outer, inner, shape, low = ends[:, k], ends[:, k + 1], knots.sides[:, side], knots.levels[:, k]
            far, is_flat = np.where(shape >= shapes.GAUSSIAN, (first, last)[side], outer), np.isinf(outer)
            # On the way up, a knot past the first belongs to the piece after it.
            rising = np.where(far > first, just_before(far), far), just_before(inner)
            start, stop = (inner, far) if side else rising
            outer, inner = np.where(is_flat, 0.0, outer), np.where(is_flat, 1.0, inner)
            high = np.where(is_flat, low, knots.levels[:, k + 1])
            yield Pieces(
                rows, start, stop, outer, inner, low, high, np.where(low == high, shapes.LINEAR, shape)
            )


def _joined(parts: list[Pieces], entry: Floats) -> Pieces:
    """From each row's entry on, and without those that hold no weight."""
    pieces = Pieces(*map(np.concatenate, zip(*parts, strict=True)))
    start, stop = np.maximum(pieces.start, entry[pieces.row]), np.minimum(pieces.stop, NEVER)
    kept = (start < stop) & (pieces.high > 0) & (pieces.outer != pieces.inner)
    return Pieces(*(field[kept] for field in pieces._replace(start=start, stop=stop)))


class Weights:
    """As in Turnbull's estimate, an interval holds its upper end and not its lower, unless that is 0."""

    def __init__(self, data: LifeData) -> None:
        self._knots = knots = data.times._knots
        self.counts, entry = data.count.astype(float), watched(data).entry
        self.is_exact = knots.is_exact & ~data.censored
        running = data.censored & ~knots.is_exact & np.isfinite(knots.core_upper)
        # A unit is at risk after its entry; or at it, if it failed just then.
        since = np.where(self.is_exact & (entry == knots.core_lower), just_before(entry), entry)
        self.entry = np.where(entry > 0, since, -NEVER)
        highest = np.where(entry > knots.core_upper, knots.membership(entry), 1)
        support = np.array(knots.cut(0))
        first, last = np.where(np.isinf(support), knots.cut(_FAINT * highest), support).clip(-NEVER, NEVER)
        self._areas = np.ones(len(data))
        self._areas[running] = knots[running].area(np.maximum(self.entry, first)[running])

        closed = self.is_exact | (first < knots.core_lower) | ((knots.core_lower == 0) & ~data.censored)
        core_start = np.select([running, closed], [last, just_before(knots.core_lower)], knots.core_lower)
        core_stop = np.where(data.censored, NEVER, knots.core_upper)
        rows, zero, one = np.arange(len(data)), np.zeros(len(data)), np.ones(len(data))
        cores = Pieces(rows, core_start, core_stop, zero, one, one, one, np.full_like(rows, shapes.LINEAR))
        sightings = Pieces(rows, first, last, first, last, zero, one * running, np.full_like(rows, _RUNNING))
        sides = (each._replace(high=each.high * ~running) for each in _sides(knots, first, last))
        self.pieces = _joined([cores, sightings, *sides], self.entry)
        self.is_straight = self.pieces.shape == shapes.LINEAR

        # Between these times, each row's weight is at least half its highest.
        lower, upper = knots.cut(highest / 2)
        lower = np.where(running, core_start, np.minimum(lower, core_start))
        self.likely = np.maximum(lower, self.entry), np.where(data.censored, NEVER, upper).clip(None, NEVER)
        # No lifetime need come before the first of these, and after the second no weight rises.
        self.earliest = min(0.0, float(knots.core_upper.min()))
        self.latest = float(just_after(np.maximum(core_start, self.entry)).max())

    def at(self, piece: Indices, t: Floats) -> Floats:
        """Each of these pieces at its own time."""
        outer, inner, low, high = (field[piece] for field in self.pieces[3:-1])
        shape = self.pieces.shape[piece]
        with np.errstate(over="ignore"):
            distance = np.where(low == high, 0, np.abs((inner - t) / (inner - outer)))
        share = np.maximum(1 - distance, 0)
        for code in {*(np.flatnonzero(np.bincount(shape - shapes.REPORTED)) + shapes.REPORTED)} - {
            shapes.LINEAR
        }:
            own = np.flatnonzero(shape == code)
            if code == _RUNNING:
                rows = self.pieces.row[piece[own]]
                share[own] = np.maximum(1 - self._knots[rows].area(t[own]) / self._areas[rows], 0)
            elif code == shapes.REPORTED:
                grade = shapes.reported_grade(distance[own], outer[own], inner[own], low[own], high[own])
                share[own] = (grade - low[own]) / (high - low)[own]
            else:
                share[own] = shapes.SHAPES[code].grade(distance[own])
        return low + (high - low) * share

    def ranges(self, piece: Indices, times: Floats) -> tuple[Indices, Indices]:
        """Among rising times, the place of the first in each piece, and of the first after it."""
        start, stop = (np.searchsorted(times, ends[piece], "right") for ends in self.pieces[1:3])
        return start, stop

    def pairs(self, piece: Indices, times: Floats) -> Iterator[Pairs]:
        """These pieces at all of the rising times that they hold, a piece's together; in chunks."""
        first, after = self.ranges(piece, times)
        sizes = after - first
        chunk_of = np.cumsum(sizes) // _MOST_PAIRS
        for chunk in np.split(np.arange(len(piece)), 1 + np.flatnonzero(np.diff(chunk_of))):
            own = sizes[chunk]
            each = np.repeat(piece[chunk], own)
            place = np.arange(own.sum()) + np.repeat(first[chunk] - np.cumsum(own) + own, own)
            yield Pairs(each, place, self.at(each, times[place]))

    def candidates(self) -> Floats:
        """Where a hazard may be needed: the corners of the weights, and a grid over those that are curved.

        Between corners, any sum of straight weights is straight, and so is highest at one of them.
        """
        pieces, every = self.pieces, np.arange(len(self.pieces.row))
        knots = self._knots
        is_smooth = np.isin(knots.sides, (shapes.QUADRATIC, shapes.GAUSSIAN)).all(axis=1)
        is_smooth &= (knots.outer_lower < knots.core_lower) & (knots.core_upper < knots.outer_upper)
        has_corner = (
            (self.at(every, pieces.stop) > 2 * _FAINT) & ~is_smooth[pieces.row] & (pieces.shape != _RUNNING)
        )
        rises = (pieces.outer < pieces.inner) & (pieces.low < pieces.high)
        late = self.entry[self.entry > -NEVER]
        found = [np.where(rises, pieces.inner, pieces.stop)[has_corner], late]
        if (pieces.outer > pieces.inner).any():
            # Among falling weights, one that opens with a jump makes a corner just after that.
            opens = np.full(len(self.counts), np.inf)
            np.minimum.at(opens, pieces.row, pieces.start)
            jumps = (pieces.start == opens[pieces.row]) & (self.at(every, pieces.start) > 2 * _FAINT)
            found.append(just_after(pieces.start[jumps]))
        # Steps that are powers of 2, so that many rows share each point.
        curved = ~self.is_straight
        inner, spread = pieces.inner[curved], (pieces.outer - pieces.inner)[curved]
        step = 2.0 ** np.floor(np.log2(np.abs(spread) / 4))
        found += [np.round((inner + share * spread) / step) * step for share in np.linspace(0, 1, 5)]
        times = np.unique(np.concatenate([*found, [NEVER]]).clip(self.earliest))
        return times[: np.searchsorted(times, self.latest) + 1]
