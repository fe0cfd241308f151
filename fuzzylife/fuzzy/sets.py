"""Operations that give fuzzy sets, which need not be numbers: they have a membership, and no cuts."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.errors import one_of
from fuzzylife.public import public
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

    @public
    def cut(self, alpha: ArrayLike) -> Any:
        """A set has none, at any `alpha`, as it may not be one interval."""
        raise TypeError(
            "a union, intersection or complement has cuts that may not be single intervals: use membership"
        )


@public
def t_norm(grades: ArrayLike, norm: str = "minimum") -> Floats:
    """Membership `grades` combined along their first axis.

    `norm` is "minimum", "product" or "limited-sum". So `t_norm(x.membership(t))` is the grade of a crisp
    sample t in the fuzzy sample x.
    """
    values = np.array(grades, float, ndmin=1)
    if not ((values >= 0) & (values <= 1)).all():
        raise ValueError("grades must be between 0 and 1")
    return functools.reduce(_NORMS[one_of(norm, "t-norm", tuple(_NORMS))], values)


@public
def union(*sets: Any) -> FuzzySet:
    """The set whose membership is the greatest among `sets`, which are fuzzy numbers or sets."""
    return FuzzySet(lambda t: np.max(_grades(sets, t), axis=0))


@public
def intersection(*sets: Any, norm: str = "minimum") -> FuzzySet:
    """The set whose membership combines those of `sets` by a `norm`, as `t_norm` does."""
    one_of(norm, "t-norm", tuple(_NORMS))
    return FuzzySet(lambda t: t_norm(_grades(sets, t), norm))


@public
def complement(fuzzy: Any) -> FuzzySet:
    """The set whose membership is 1 less that of `fuzzy`, a fuzzy number or a set."""
    return FuzzySet(lambda t: 1 - fuzzy.membership(t))


def _grades(sets: tuple[Any, ...], t: ArrayLike) -> Any:
    return np.broadcast_arrays(*(each.membership(t) for each in sets))
