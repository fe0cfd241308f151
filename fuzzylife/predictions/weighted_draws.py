"""The uncertainty of the parameters, as a prediction interval takes it in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fuzzylife.typedefs import Floats

_MOST_DRAWS = 5000


class WeightedDraws(NamedTuple):
    """Sets of parameters at which to evaluate a smooth function, and how to average it."""

    sets: Floats
    filled: Callable[[Floats], Floats]  # from its values at the sets, to those that have the weights
    weights: Floats

    @classmethod
    def of_draws(cls, draws: Floats) -> "WeightedDraws":
        draws = draws[:: -(-len(draws) // _MOST_DRAWS)]
        return cls(draws, lambda values: values, np.full(len(draws), 1 / len(draws)))


# For a quantity with one value: the spreads for the lower and the upper end of its linked value. They differ
# only for bounds that are conservative, and one is None where nothing bounds that side.
DrawsForEnds = tuple[WeightedDraws | None, WeightedDraws | None]
