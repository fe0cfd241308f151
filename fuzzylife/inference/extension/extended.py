"""Fuzzy numbers that can show where their ends came from."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

Witness = Callable[[int, int, int], Floats]  # from a number, a level and a side, the sample


def levels_from(alphas: ArrayLike | None) -> Floats:
    """0 and 1 are always among them, so that no cut lies beyond those computed."""
    levels = np.arange(11) / 10 if alphas is None else np.array(alphas, float, ndmin=1)
    if levels.ndim != 1 or not ((levels >= 0) & (levels <= 1)).all():
        raise ValueError(f"alphas must be a list of levels from 0 to 1, not {alphas!r}")
    return np.unique(np.round([0, *levels, 1], 12))


class _ComputedKnots(Knots):
    """Next to an unbounded cut, no bound is known, and none is given."""

    __slots__ = ("_alphas",)

    def __init__(self, alphas: Floats, lower: Floats, upper: Floats) -> None:
        self._alphas = alphas
        super().__init__(alphas, lower, upper)

    def __getitem__(self, key: Any) -> "_ComputedKnots":
        chosen = super().__getitem__(key)
        return _ComputedKnots(self._alphas, chosen.lower, chosen.upper)

    def cut(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            straight = super().cut(alpha)
        below = np.searchsorted(self._alphas, np.asarray(alpha, float) + 1e-12, side="right") - 1
        is_below = np.arange(len(self._alphas)) == below[..., None]
        outer = (np.where(is_below, ends, 0).sum(axis=-1) for ends in (self.lower, self.upper))
        # A lower end may be infinite too, as a mean life is under a heavy tail.
        lower, upper = (
            np.where(np.isfinite(a) & np.isfinite(b), b, a)[()] for a, b in zip(outer, straight, strict=True)
        )
        return lower, upper


class Extended(FuzzyArray):
    """A FuzzyArray whose cuts were computed at `alphas`.

    Between those levels its sides are straight; but next to an unbounded cut, a cut is unbounded too.
    """

    __slots__ = ("_alphas", "_ends", "_numbers", "_proven", "_witness")

    def __init__(
        self, alphas: Floats, ends: Floats, proven: NDArray[np.bool_], witness: Witness, numbers: Any
    ) -> None:
        """`ends` and `proven` are (numbers, levels, 2), and `numbers` picks this array's from them."""
        self._alphas, self._ends, self._proven, self._witness = alphas, ends, proven, witness
        self._numbers, self._spread = np.asarray(numbers), None
        self._knots = _ComputedKnots(alphas, ends[self._numbers, :, 0], ends[self._numbers, :, 1])

    @property
    def alphas(self) -> Floats:
        return self._alphas.copy()

    def __getitem__(self, key: Any) -> "Extended":
        return Extended(self._alphas, self._ends, self._proven, self._witness, self._numbers[key])

    @public
    def witness(self, alpha: float) -> tuple[Floats, Floats]:
        """The crisp samples, along a last axis, that attain the two ends of the cut at `alpha`.

        For an end that is only approached, the sample is one on the way. A known law's witnesses are sets of
        its parameters.
        """
        level = self._level(alpha)
        lower, upper = (
            np.reshape([self._witness(k, level, side) for k in self._numbers.flat], (*self.shape, -1))
            for side in (0, 1)
        )
        return lower, upper

    @public
    def proven(self, alpha: float) -> tuple[Any, Any]:
        """Whether each end of the cut at `alpha` is surely the extreme, or only the best found."""
        proven = self._proven[self._numbers, self._level(alpha)]
        return proven[..., 0][()], proven[..., 1][()]

    def _level(self, alpha: float) -> int:
        level = int(np.abs(self._alphas - alpha).argmin())
        if not abs(self._alphas[level] - alpha) <= 1e-12:
            raise ValueError(f"the cut at {alpha} lies between those computed: include it in alphas=")
        return level


def hull(each: Sequence[Extended], counts: NDArray[np.bool_]) -> Extended:
    """The widest cuts of like arrays, with no end proven. Each `counts` at some levels: (arrays, levels)."""
    outward = np.where(counts[:, None, :, None], np.array([own._ends for own in each]) * [-1, 1], -np.inf)
    widest, first = outward.argmax(axis=0), each[0]

    def witness(*cell: int) -> Floats:
        return each[widest[cell]]._witness(*cell)

    return Extended(
        first._alphas, outward.max(axis=0) * [-1, 1], np.zeros(widest.shape, bool), witness, first._numbers
    )
