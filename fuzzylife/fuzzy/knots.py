"""Fuzzy numbers as arrays of knots: what a FuzzyArray holds, and what the rest of the package works on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuzzylife.errors import plain_numbers
from fuzzylife.fuzzy import shapes
from fuzzylife.typedefs import Flags, Floats


class Knots:
    """Along a last axis, the cut [`lower`, `upper`] at each of `levels`.

    The levels rise from 0 to 1, and repeats of 1 are padding. Membership is linear between knots, unless
    `sides` (left, right) names another shape. An LR shape's first knot is one spread from the core.
    """

    __slots__ = ("levels", "lower", "sides", "upper")

    def __init__(self, levels: ArrayLike, lower: Floats, upper: Floats, sides: ArrayLike = 0) -> None:
        self.lower = np.broadcast_to(lower, lower.shape)  # a read-only view
        self.upper = np.broadcast_to(upper, lower.shape)
        self.levels = np.broadcast_to(np.asarray(levels, float), lower.shape)
        self.sides = np.broadcast_to(np.asarray(sides, np.int8), (*lower.shape[:-1], 2))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lower.shape[:-1]

    @property
    def outer_lower(self) -> Floats:
        """The first knot: the support's start, unless the side has no end."""
        return self.lower[..., 0]

    @property
    def outer_upper(self) -> Floats:
        return self.upper[..., 0]

    @property
    def core_lower(self) -> Floats:
        return self.lower[..., -1]

    @property
    def core_upper(self) -> Floats:
        return self.upper[..., -1]

    @property
    def is_exact(self) -> Flags:
        return self.outer_lower == self.outer_upper

    @property
    def is_crisp(self) -> Flags:
        """With no ramp: an exact time or a plain interval."""
        return (self.outer_lower == self.core_lower) & (self.outer_upper == self.core_upper)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> "Knots":
        if isinstance(key, np.ndarray) and key.dtype == np.intp and key.ndim == len(self.shape) == 1:
            lower, upper = _take(self.lower, key), _take(self.upper, key)
            # Levels and sides are often one row, broadcast.
            levels, sides = (
                _take(x, key) if x.strides[0] or not len(x) else x[0] for x in (self.levels, self.sides)
            )
            return Knots(levels, lower, upper, sides)
        np.broadcast_to(False, self.shape)[key]  # so that an IndexError counts the user's axes, not ours
        index = (*key, slice(None)) if isinstance(key, tuple) else (key, slice(None))
        return Knots(self.levels[index], self.lower[index], self.upper[index], self.sides[index])

    def with_ends(self, lower: Floats | None = None, upper: Floats | None = None) -> "Knots":
        """The same levels and sides, on other knots."""
        lower, upper = self.lower if lower is None else lower, self.upper if upper is None else upper
        return Knots(self.levels, lower, upper, self.sides)

    def cut(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        level = np.asarray(alpha, float)
        if not np.all((level >= 0) & (level <= 1)):
            raise ValueError(f"alpha must be between 0 and 1, not {alpha}")
        lower = _cut_end(self.levels, self.lower, self.sides[..., 0], level)
        upper = _cut_end(self.levels, self.upper, self.sides[..., 1], level)
        return lower[()], upper[()]

    def membership(self, t: ArrayLike) -> Floats:
        point = plain_numbers(t, "t")
        rising = _grade(self.levels, self.lower, self.sides[..., 0], point)
        falling = _grade(self.levels, -self.upper, self.sides[..., 1], -point)
        return np.where(np.isnan(point), np.nan, np.minimum(rising, falling))[()]

    def area(self, since: Floats | None = None) -> Floats:
        """The integral of each membership, or of its part after `since`."""
        start, stop = self.core_lower, self.core_upper
        area = stop - start if since is None else np.maximum(stop - np.maximum(start, since), 0)
        low, high = self.levels[..., :-1], self.levels[..., 1:]
        with np.errstate(all="ignore"):
            for side, knots in enumerate((self.lower, self.upper)):
                inner, spread, code = knots[..., 1:], np.abs(np.diff(knots)), self.sides[..., side, None]
                along: Any = 1.0
                share = np.array([shape.beyond(0.0) for shape in shapes.SHAPES])[code]
                if since is not None:
                    # `since` lies so many spreads outwards from each piece's inner end.
                    x = np.nan_to_num(np.maximum((since[..., None] - inner) * (2 * side - 1) / spread, 0))
                    beyond, within = shapes.apply("beyond", code, x), np.minimum(x, 1)
                    along, share = (1 - within, beyond) if side else (within, share - beyond)
                areas = spread * (low * along + (high - low) * share)
                if (is_reported := code == shapes.REPORTED).any():
                    areas = np.where(is_reported, _reported_areas(knots, low, high, since), areas)
                area = area + areas.sum(axis=-1)
        return np.where(np.isnan(area), np.inf, area)

    def with_vertical_start(self, rows: Flags, start: float) -> "Knots":
        """These rows' cuts all begin at `start`."""
        sides = np.where(rows[..., None] & [True, False], shapes.LINEAR, self.sides)
        return Knots(self.levels, np.where(rows[..., None], start, self.lower), self.upper, sides)

    def describe(self) -> str:
        """One number, as its corners."""
        a, b, c, d = map(float, (self.outer_lower, self.core_lower, self.core_upper, self.outer_upper))
        if a == d:
            return f"{a:g}"
        # Enough digits to tell the corners of a hairline number apart.
        digits = next(
            n for n in range(6, 18) if len({f"{x:.{n}g}" for x in (a, b, c, d)}) == len({a, b, c, d})
        )
        if (a, c) == (b, d):
            return f"[{a:.{digits}g}, {d:.{digits}g}]"
        text = ", ".join(f"{x:.{digits}g}" for x in ((a, b, d) if b == c else (a, b, c, d)))
        if self.sides.any():
            text += "; " + "/".join(dict.fromkeys(map(shapes.name_of, self.sides)))
        elif self.levels[1] < 1:
            text += f"; {np.count_nonzero(self.levels < 1) + 1} cuts"
        return f"({text})"


def trapezoid(a: Floats, b: Floats, c: Floats, d: Floats, sides: ArrayLike = shapes.LINEAR) -> Knots:
    """With the support from a to d, and the core from b to c."""
    # Each knot's values lie together in memory, as most work is on one knot of many numbers.
    lower, upper = (np.moveaxis(np.stack(ends), 0, -1) for ends in ([a, b], [d, c]))
    return Knots([0.0, 1.0], lower, upper, sides)


def reported_sides(a: Floats, b: Floats, c: Floats, d: Floats, chosen: Any = True) -> Knots:
    """As `trapezoid`, but each ramp of the chosen numbers is a reported side."""
    has_ramp = np.stack([(a < b) & chosen, (c < d) & chosen], axis=-1)
    return trapezoid(a, b, c, d, np.where(has_ramp, shapes.REPORTED, shapes.LINEAR))


def joined(parts: Sequence[Knots]) -> Knots:
    """End to end along the first axis, each padded to the most knots that any has."""
    most = max(part.levels.shape[-1] for part in parts)

    def padded(fields: list[Floats]) -> Floats:
        return np.concatenate([x[..., np.minimum(np.arange(most), x.shape[-1] - 1)] for x in fields])

    return Knots(
        padded([part.levels for part in parts]),
        padded([part.lower for part in parts]),
        padded([part.upper for part in parts]),
        np.concatenate([part.sides for part in parts]),
    )


def _take(values: NDArray[Any], rows: NDArray[np.intp]) -> NDArray[Any]:
    """`values[rows]`, several times faster."""
    if values.flags.f_contiguous:
        return values.T.take(rows, axis=1).T
    return values.take(rows, axis=0) if values.flags.c_contiguous else values[rows]


def _count(passes: np.ufunc, knots: Floats, point: Floats) -> NDArray[np.intp]:
    """How many knots a point passes. Their axis is too short for NumPy's own loop over it to be fast."""
    passed = np.zeros(np.broadcast(knots[..., 0], point).shape, np.intp)
    for k in range(knots.shape[-1]):
        passed += passes(point, knots[..., k])
    return passed


def _neighbours(values: Floats, passed: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The knots on both sides of a point that has `passed` so many."""
    if values.shape[-1] == 2:  # as most numbers have, and many times faster
        return values[..., 0], values[..., 1]
    values = np.broadcast_to(values, (*passed.shape, values.shape[-1]))
    after = np.clip(passed, 1, values.shape[-1] - 1)[..., None]
    return np.take_along_axis(values, after - 1, -1)[..., 0], np.take_along_axis(values, after, -1)[..., 0]


def _cut_end(levels: Floats, knots: Floats, side: NDArray[Any], alpha: Floats) -> Floats:
    if alpha.ndim == 0 and alpha in (0, 1) and not side.any():  # the support or the core is a knot
        return knots[..., -int(alpha)].copy()
    passed = _count(np.greater, levels, alpha)
    (low, high), (outer, inner) = _neighbours(levels, passed), _neighbours(knots, passed)
    with np.errstate(all="ignore"):
        distance = shapes.apply("distance", side, (alpha - low) / (high - low))
        if (is_reported := side == shapes.REPORTED).any():
            distance = np.where(
                is_reported, shapes.reported_distance(alpha, outer, inner, low, high), distance
            )
        end = np.where(distance == 1, outer, inner + distance * (outer - inner))
    # An unbounded cut has nothing to interpolate towards.
    return np.where(np.isinf(outer) & (alpha > low), inner, np.where(np.isinf(outer), outer, end))


def _grade(levels: Floats, knots: Floats, side: NDArray[Any], t: Floats) -> Floats:
    """Membership on a side whose knots rise towards the core."""
    passed = _count(np.greater_equal, knots, t)
    (low, high), (outer, inner) = _neighbours(levels, passed), _neighbours(knots, passed)
    with np.errstate(all="ignore"):
        distance = np.where(np.isinf(outer), 1, (inner - t) / (inner - outer))
        grade = low + (high - low) * shapes.apply("grade", side, distance)
        if (is_reported := side == shapes.REPORTED).any():
            grade = np.where(is_reported, shapes.reported_grade(distance, outer, inner, low, high), grade)
        return np.where(passed == knots.shape[-1], 1.0, grade)


def _reported_areas(knots: Floats, low: Floats, high: Floats, since: Floats | None) -> Floats:
    """Under each piece of a reported side, or under its part after `since`."""
    outer, inner = knots[..., :-1], knots[..., 1:]
    a, b = (ends if since is None else np.maximum(ends, since[..., None]) for ends in (outer, inner))
    mean = sum(
        shapes.reported_grade((inner - end) / (inner - outer), outer, inner, low, high)
        * shapes.reported_weight(end, other)
        for end, other in ((a, b), (b, a))
    )
    return np.where(a == b, 0, np.abs(b - a) * mean)
