"""Where each fit's parameters lie, when those of some vary side by side and the others' are held."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.extension.known import FuzzyKnown
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.results.at_sets import AnyFit
    from fuzzylife.results.function import Function

F = TypeVar("F", bound="AnyFit")


class Layout:
    def __init__(
        self, given: Sequence[AnyFit], varied: Sequence[AnyFit], held: Sequence[Floats] = ()
    ) -> None:
        """`held` has a set of parameters for each of the `given` fits. By default, it is their estimates."""
        self.held = held or list(map(centre_of, given))
        ends = np.cumsum([0, *(len(fit._target.names) for fit in varied)])
        places = [next((k for k, each in enumerate(varied) if _is_same(each, fit)), None) for fit in given]
        self._columns = [None if k is None else slice(ends[k], ends[k + 1]) for k in places]

    def split(self, params: Floats) -> list[Floats]:
        """The sets of each of the given fits."""
        return [
            np.tile(held, (len(params), 1)) if own is None else params[:, own]
            for held, own in zip(self.held, self._columns, strict=True)
        ]

    def at(self, params: ArrayLike) -> list[Floats]:
        """The same for one set, as another layout may hold it."""
        return [sets[0] for sets in self.split(np.array([params]))]

    def plain(self, function: Function) -> Quantity | None:
        """The prediction or parameter that the function just returns, if it does."""
        if function.plain is None:
            return None
        place, own = function.plain
        return own._replace(
            linked=lambda params: own.linked(self.split(params)[place]), of_new_groups=function.has_new_groups
        )


def centre_of(fit: AnyFit) -> Floats:
    if isinstance(fit, FuzzyKnown):
        return np.mean(fit._parameters.cut(1), axis=0)
    assert isinstance(fit, Result | FuzzyEstimate)
    return fit._centre[0] if isinstance(fit, FuzzyEstimate) else fit._estimator.typical()


def distinct(fits: Sequence[F]) -> list[F]:
    return [fit for k, fit in enumerate(fits) if not any(_is_same(fit, each) for each in fits[:k])]


def _is_same(one: AnyFit, other: AnyFit) -> bool:
    """Two runs of one method on one model estimate the same parameters."""
    return one.model is other.model and one.method == other.method


def time_units(fits: Sequence[AnyFit]) -> list[str]:
    return sorted({fit.model.data.unit for fit in fits if fit.model.data.unit})
