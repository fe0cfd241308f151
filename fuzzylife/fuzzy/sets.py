"""Operations that give fuzzy sets, which need not be numbers: they have a membership, and no cuts."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.errors import one_of
from fuzzylife.typedefs import Floats

__all__ = ["complement", "intersection", "t_norm", "union"]

_NORMS: dict[str, Callable[[Any, Any], Any]] = {
    "minimum": np.minimum,
    "product": np.multiply,
    "limited-sum": lambda a, b: np.maximum(a + b - 1, 0),
}


@dataclass(frozen=True)
class FuzzySet:
    membership: Callable[[ArrayLike], Floats]

    def cut(self, alpha: ArrayLike) -> Any:
        raise TypeError(
            "a union, intersection or complement has cuts that may not be single intervals: use membership"
        )


def t_norm(grades: ArrayLike, norm: str = "minimum") -> Floats:
    """Grades combined along their first axis, by the "minimum", "product" or "limited-sum" norm.

    `t_norm(x.membership(t))` is the grade of a crisp sample t in the fuzzy sample x.
    """
    values = np.array(grades, float, ndmin=1)
    if not ((values >= 0) & (values <= 1)).all():
        raise ValueError("grades must be between 0 and 1")
    return functools.reduce(_NORMS[one_of(norm, "t-norm", tuple(_NORMS))], values)


def union(*sets: Any) -> FuzzySet:
    return FuzzySet(lambda t: np.max(_grades(sets, t), axis=0))


def intersection(*sets: Any, norm: str = "minimum") -> FuzzySet:
    one_of(norm, "t-norm", tuple(_NORMS))
    return FuzzySet(lambda t: t_norm(_grades(sets, t), norm))


def complement(fuzzy: Any) -> FuzzySet:
    return FuzzySet(lambda t: 1 - fuzzy.membership(t))


def _grades(sets: tuple[Any, ...], t: ArrayLike) -> Any:
    return np.broadcast_arrays(*(each.membership(t) for each in sets))
