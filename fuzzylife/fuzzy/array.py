"""The array of fuzzy numbers."""

from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuzzylife.errors import plain_numbers
from fuzzylife.fuzzy import shapes

Floats = NDArray[np.float64]


class FuzzyArray:
    """An immutable array of fuzzy numbers, indexed and broadcast like a NumPy array.

    Make one with `exact`, `interval`, `triangular`, `trapezoidal`, `floored`, `rounded`, `lr` or
    `from_cuts`, and mix kinds with `concatenate`.
    """

    # A number is its knots, along a last axis: the cut [_lower, _upper] at each of `_levels`, which rise
    # from 0 to 1 (repeats of 1 are padding). Membership is linear between knots, unless `_sides` (left,
    # right) names another shape: then the first two knots are one spread from the core, and the core.
    __slots__ = ("_levels", "_lower", "_sides", "_upper")

    def __init__(self, levels: ArrayLike, lower: Floats, upper: Floats, sides: ArrayLike = 0) -> None:
        self._lower = np.broadcast_to(lower, lower.shape)  # a read-only view
        self._upper = np.broadcast_to(upper, lower.shape)
        self._levels = np.broadcast_to(np.asarray(levels, float), lower.shape)
        self._sides = np.broadcast_to(np.asarray(sides, np.int8), (*lower.shape[:-1], 2))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._lower.shape[:-1]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single fuzzy number has no length")
        return self.shape[0]

    def __getitem__(self, key: Any) -> "FuzzyArray":
        if isinstance(key, np.ndarray) and key.dtype == np.intp and self.ndim == 1:
            lower, upper = _take(self._lower, key), _take(self._upper, key)
            # Levels and sides are often one row, broadcast.
            levels, sides = (
                _take(x, key) if x.strides[0] or not len(x) else x[0] for x in (self._levels, self._sides)
            )
            return FuzzyArray(levels, lower, upper, sides)
        np.broadcast_to(False, self.shape)[key]  # so that an IndexError counts the user's axes, not ours
        index = (*key, slice(None)) if isinstance(key, tuple) else (key, slice(None))
        return FuzzyArray(self._levels[index], self._lower[index], self._upper[index], self._sides[index])

    def __iter__(self) -> Iterator["FuzzyArray"]:
        return (self[i] for i in range(len(self)))

    def __array__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            "a FuzzyArray is not an array of plain numbers: take x.cut(alpha), "
            "or fl.Fuzzy.pack(x) for pm.Data and pm.set_data"
        )

    def cut(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """The ends of the interval where membership is at least `alpha`. At 0, the support."""
        level = np.asarray(alpha, float)
        if not np.all((level >= 0) & (level <= 1)):
            raise ValueError(f"alpha must be between 0 and 1, not {alpha}")
        lower = _cut_end(self._levels, self._lower, self._sides[..., 0], level)
        upper = _cut_end(self._levels, self._upper, self._sides[..., 1], level)
        return lower[()], upper[()]

    def membership(self, t: ArrayLike) -> Floats:
        """The grade of `t` in each number. `t` broadcasts: `x[:, None].membership(grid)` gives curves."""
        point = plain_numbers(t, "t")
        rising = _grade(self._levels, self._lower, self._sides[..., 0], point)
        falling = _grade(self._levels, -self._upper, self._sides[..., 1], -point)
        return np.where(np.isnan(point), np.nan, np.minimum(rising, falling))[()]

    def _area(self, since: Floats | None = None) -> Floats:
        """The integral of each membership, or of its part after `since`."""
        start, stop = self._lower[..., -1], self._upper[..., -1]
        area = stop - start if since is None else np.maximum(stop - np.maximum(start, since), 0)
        low, high = self._levels[..., :-1], self._levels[..., 1:]
        with np.errstate(all="ignore"):
            for side, knots in enumerate((self._lower, self._upper)):
                inner, spread, code = knots[..., 1:], np.abs(np.diff(knots)), self._sides[..., side, None]
                along: Any = 1.0
                share = np.array([shape.beyond(0.0) for shape in shapes.SHAPES])[code]
                if since is not None:
                    # `since` lies so many spreads outwards from each piece's inner end.
                    x = np.nan_to_num(np.maximum((since[..., None] - inner) * (2 * side - 1) / spread, 0))
                    beyond, within = shapes.apply("beyond", code, x), np.minimum(x, 1)
                    along, share = (1 - within, beyond) if side else (within, share - beyond)
                area = area + (spread * (low * along + (high - low) * share)).sum(axis=-1)
        return np.where(np.isnan(area), np.inf, area)

    # Arithmetic is in a module that imports this one. NumPy's arrays are told to leave it to us.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().add(self, other)

    def __mul__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().multiply(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "FuzzyArray":
        return self * -1

    def __sub__(self, other: Any) -> "FuzzyArray":
        return -(-self + other)

    def __rsub__(self, other: Any) -> "FuzzyArray":
        return -self + other

    def __truediv__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().divide(self, other)

    def __rtruediv__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().divide(other, self)

    def __pow__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().power(self, other)

    def __rpow__(self, other: Any) -> "FuzzyArray":
        return _arithmetic().power(other, self)

    def equals(self, other: Any) -> Any:
        """For each pair of numbers, whether their memberships are the same, to rounding."""
        return _arithmetic().equal(self, other)

    def sum(self) -> "FuzzyArray":
        return _arithmetic().monotone(lambda ends: ends.sum(axis=0), self, straight=True)

    def mean(self) -> "FuzzyArray":
        return _arithmetic().monotone(lambda ends: ends.mean(axis=0), self, straight=True)

    def min(self) -> "FuzzyArray":
        return _arithmetic().monotone(lambda ends: ends.min(axis=0), self, straight=False)

    def max(self) -> "FuzzyArray":
        return _arithmetic().monotone(lambda ends: ends.max(axis=0), self, straight=False)

    def order_statistics(self) -> "FuzzyArray":
        """The smallest, the second smallest, and so on. Each may be a blend of numbers that overlap."""
        return _arithmetic().monotone(lambda ends: np.sort(ends, axis=0), self, straight=False)

    def centre_of_gravity(self) -> Floats:
        """∫ t μ / ∫ μ, for each number."""
        from fuzzylife.fuzzy import measures

        return measures.centre_of_gravity(self)

    def distance(self, other: Any, p: float = 2, q: float = 0.5) -> Floats:
        """D(p, q): the p-norm over the levels of the gaps in lower ends, weighted 1 - q, and upper, q."""
        from fuzzylife.fuzzy import measures

        return measures.distance(self, _arithmetic().as_fuzzy(other), p, q)

    def var(self) -> float:
        """The sum of the squared D(2, 1/2) distances from the mean, over n - 1."""
        from fuzzylife.fuzzy import measures

        flat = self[np.ones(self.shape, bool)]
        return measures.variance(flat, np.ones(len(flat)))

    def __repr__(self) -> str:
        indices = np.arange(int(np.prod(self.shape))).reshape(self.shape)
        text = np.array2string(
            indices,
            separator=", ",
            prefix="FuzzyArray(",
            threshold=10,
            max_line_width=100,
            formatter={"int": lambda i: self[np.unravel_index(i, self.shape)]._describe()},
        )
        return f"FuzzyArray({text})"

    def _describe(self) -> str:
        a, b, c, d = self._lower[0], self._lower[-1], self._upper[-1], self._upper[0]
        if a == d:
            return f"{a:g}"
        # Enough digits to tell the corners of a hairline number apart.
        digits = next(
            n for n in range(6, 18) if len({f"{x:.{n}g}" for x in (a, b, c, d)}) == len({a, b, c, d})
        )
        if (a, c) == (b, d):
            return f"[{a:.{digits}g}, {d:.{digits}g}]"
        text = ", ".join(f"{x:.{digits}g}" for x in ((a, b, d) if b == c else (a, b, c, d)))
        if self._sides.any():
            text += "; " + "/".join(dict.fromkeys(shapes.SHAPES[code].name for code in self._sides))
        elif self._levels[1] < 1:
            text += f"; {np.count_nonzero(self._levels < 1) + 1} cuts"
        return f"({text})"


def _arithmetic() -> Any:
    from fuzzylife.fuzzy import arithmetic

    return arithmetic


def concatenate(arrays: Iterable[FuzzyArray]) -> FuzzyArray:
    """Join fuzzy numbers and arrays of any kinds, end to end."""
    parts = list(arrays)
    if not parts or not all(isinstance(part, FuzzyArray) for part in parts):
        raise TypeError("concatenate takes one or more FuzzyArrays; wrap plain numbers in fl.exact")
    parts = [part if part.ndim else part[None] for part in parts]
    most = max(part._levels.shape[-1] for part in parts)

    def joined(knots: list[Floats]) -> Floats:
        return np.concatenate([k[..., np.minimum(np.arange(most), k.shape[-1] - 1)] for k in knots])

    return FuzzyArray(
        joined([part._levels for part in parts]),
        joined([part._lower for part in parts]),
        joined([part._upper for part in parts]),
        np.concatenate([part._sides for part in parts]),
    )


def _take(values: NDArray[Any], rows: NDArray[np.intp]) -> NDArray[Any]:
    """`values[rows]`, several times faster."""
    return values.take(rows, axis=0) if values.flags.c_contiguous else values[rows]


def _neighbours(values: Floats, passed: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The knots on both sides of a point that has `passed` so many."""
    values = np.broadcast_to(values, (*passed.shape, values.shape[-1]))
    after = np.clip(passed, 1, values.shape[-1] - 1)[..., None]
    return np.take_along_axis(values, after - 1, -1)[..., 0], np.take_along_axis(values, after, -1)[..., 0]


def _cut_end(levels: Floats, knots: Floats, side: NDArray[Any], alpha: Floats) -> Floats:
    if alpha.ndim == 0 and alpha in (0, 1) and not side.any():  # the support or the core is a knot
        return knots[..., -int(alpha)].copy()
    passed = np.asarray((levels < alpha[..., None]).sum(axis=-1))
    (low, high), (outer, inner) = _neighbours(levels, passed), _neighbours(knots, passed)
    with np.errstate(all="ignore"):
        distance = shapes.apply("distance", side, (alpha - low) / (high - low))
        end = np.where(distance == 1, outer, inner + distance * (outer - inner))
    # An unbounded cut has nothing to interpolate towards.
    return np.where(np.isinf(outer) & (alpha > low), inner, np.where(np.isinf(outer), outer, end))


def _grade(levels: Floats, knots: Floats, side: NDArray[Any], t: Floats) -> Floats:
    """Membership on a side whose knots rise towards the core."""
    passed = np.asarray((knots <= t[..., None]).sum(axis=-1))
    (low, high), (outer, inner) = _neighbours(levels, passed), _neighbours(knots, passed)
    with np.errstate(all="ignore"):
        share = shapes.apply("grade", side, np.where(np.isinf(outer), 1, (inner - t) / (inner - outer)))
        return np.where(passed == knots.shape[-1], 1.0, low + (high - low) * share)
