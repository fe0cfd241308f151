"""The array of fuzzy numbers."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.fuzzy import arithmetic, measures
from fuzzylife.fuzzy.knots import Knots, joined
from fuzzylife.public import public
from fuzzylife.typedefs import Flags, Floats


class FuzzyArray:
    """An immutable array of fuzzy numbers, indexed and broadcast like a NumPy array.

    Make one with `exact`, `interval`, `triangular`, `trapezoidal`, `floored`, `rounded`, `elapsed`,
    `reported`, `lr` or `from_cuts`, and mix kinds with `concatenate`.
    """

    __slots__ = ("_knots", "_spread")

    def __init__(self, levels: ArrayLike, lower: Floats, upper: Floats, sides: ArrayLike = 0) -> None:
        self._knots = Knots(levels, lower, upper, sides)
        self._spread: float | None = None  # the share with which `parse` read these, for a fit's warning

    @property
    def shape(self) -> tuple[int, ...]:
        return self._knots.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single fuzzy number has no length")
        return self.shape[0]

    def __getitem__(self, key: Any) -> "FuzzyArray":
        return from_knots(self._knots[key], self._spread)

    def __iter__(self) -> Iterator["FuzzyArray"]:
        return (self[i] for i in range(len(self)))

    def __array__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            "a FuzzyArray is not an array of plain numbers: take x.cut(alpha), "
            "or fl.Fuzzy.pack(x) for pm.Data and pm.set_data"
        )

    @public
    def cut(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """The ends of the interval where membership is at least `alpha`. At 0, the support."""
        return self._knots.cut(alpha)

    @public
    def membership(self, t: ArrayLike) -> Floats:
        """The grade of `t` in each number. `t` broadcasts: `x[:, None].membership(grid)` gives curves."""
        return self._knots.membership(t)

    # NumPy's arrays are told to leave arithmetic to us.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.add(self._knots, _operand(other)))

    def __mul__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.multiply(self._knots, _operand(other)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "FuzzyArray":
        return self * -1

    def __sub__(self, other: Any) -> "FuzzyArray":
        return -(-self + other)

    def __rsub__(self, other: Any) -> "FuzzyArray":
        return -self + other

    def __truediv__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.divide(self._knots, _operand(other)))

    def __rtruediv__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.divide(_operand(other), self._knots))

    def __pow__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.power(self._knots, _operand(other)))

    def __rpow__(self, other: Any) -> "FuzzyArray":
        return from_knots(arithmetic.power(_operand(other), self._knots))

    @public
    def equals(self, other: Any) -> Any:
        """For each number, whether its membership is the same as that in `other`, to rounding."""
        return arithmetic.equal(self._knots, _operand(other))

    def sum(self) -> "FuzzyArray":
        """The sum of all the numbers, as a fuzzy number."""
        return self._over_all(np.sum, straight=True)

    def mean(self) -> "FuzzyArray":
        """The mean of all the numbers, as a fuzzy number."""
        return self._over_all(np.mean, straight=True)

    def min(self) -> "FuzzyArray":
        """The least of all the numbers, as a fuzzy number."""
        return self._over_all(np.min, straight=False)

    def max(self) -> "FuzzyArray":
        """The greatest of all the numbers, as a fuzzy number."""
        return self._over_all(np.max, straight=False)

    def order_statistics(self) -> "FuzzyArray":
        """The smallest, the second smallest, and so on. Each may be a blend of numbers that overlap."""
        return self._over_all(np.sort, straight=False)

    def _over_all(self, function: Callable[..., Floats], straight: bool) -> "FuzzyArray":
        return from_knots(arithmetic.monotone(lambda ends: function(ends, axis=0), self._knots, straight))

    def centre_of_gravity(self) -> Floats:
        """∫ t μ / ∫ μ, for each number."""
        return measures.centre_of_gravity(self._knots)

    @public
    def distance(self, other: Any, p: float = 2, q: float = 0.5) -> Floats:
        """The distance D(p, q) from each number to another.

        Parameters
        ----------
        other
            Fuzzy or plain numbers, which are broadcast against these.
        p
            The power of the norm that is taken over the membership levels.
        q
            The weight of the gaps between the cuts' upper ends. The lower ends' have 1 - q.
        """
        return measures.distance(self._knots, arithmetic.as_knots(_operand(other)), p, q)

    def var(self) -> float:
        """The sum of the squared D(2, 1/2) distances from the mean, over n - 1."""
        flat = self._knots[np.ones(self.shape, bool)]
        return measures.variance(flat, np.ones(len(flat)))

    def __repr__(self) -> str:
        indices = np.arange(int(np.prod(self.shape))).reshape(self.shape)
        text = np.array2string(
            indices,
            separator=", ",
            prefix="FuzzyArray(",
            threshold=10,
            max_line_width=100,
            formatter={"int": lambda i: self._knots[np.unravel_index(i, self.shape)].describe()},
        )
        return f"FuzzyArray({text})"


def from_knots(knots: Knots, spread: float | None = None) -> FuzzyArray:
    numbers = FuzzyArray.__new__(FuzzyArray)  # the constructor would broadcast the arrays again
    numbers._knots, numbers._spread = knots, spread
    return numbers


def _operand(value: Any) -> Any:
    return value._knots if isinstance(value, FuzzyArray) else value


@public
def concatenate(arrays: Iterable[FuzzyArray]) -> FuzzyArray:
    """Join a list of fuzzy numbers and `arrays`, of any kinds, end to end."""
    parts = list(arrays)
    if not parts or not all(isinstance(part, FuzzyArray) for part in parts):
        raise TypeError("concatenate takes one or more FuzzyArrays; wrap plain numbers in fl.exact")
    spread = next((part._spread for part in parts if part._spread), None)
    return from_knots(joined([(part if part.ndim else part[None])._knots for part in parts]), spread)


def where(rows: Flags, chosen: FuzzyArray, others: FuzzyArray) -> FuzzyArray:
    """As `np.where`, for two arrays of one length."""
    return concatenate([others, chosen])[np.arange(len(rows)) + len(rows) * rows]
