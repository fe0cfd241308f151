"""The ages of units in service. A fuzzy one is weighed as the likelihood weighs a survivor's."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import DataError
from fuzzylife.fuzzy.array import FuzzyArray, knots_of
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.typedefs import Floats

_FAINT = 1e-14  # a membership that counts as 0, on a side that has no end
_FEWEST_NODES = 3  # in a piece


class Nodes(NamedTuple):
    """A quadrature rule along a last axis."""

    ages: Floats
    log_weights: Floats


class Ages:
    """Each has its membership for a density, from `since` on.

    One with no end, "roughly later than", has its membership for a distribution function instead.
    """

    def __init__(self, knots: Knots, since: Floats) -> None:
        self.knots, self.since, self.is_open = knots, since, np.isinf(knots.core_upper)
        first, last = knots.cut(_FAINT)
        edges = np.column_stack([first, knots.lower, knots.upper[:, ::-1], last])
        edges = np.where(edges == np.inf, knots.core_lower[:, None], edges)
        edges = np.sort(np.maximum(edges, since[:, None]), axis=1)
        # Between these each membership is smooth.
        self.edges = edges[
            :, np.append(True, (np.diff(edges) > 1e-12 * np.ptp(edges, 1)[:, None]).any(axis=0))
        ]
        self.is_exact = self.edges[:, 0] == self.edges[:, -1]

    def __len__(self) -> int:
        return len(self.since)

    def __getitem__(self, rows: Any) -> "Ages":
        return Ages(self.knots[rows], self.since[rows])

    def nodes(self, size: int, split: Floats | None = None) -> Nodes:
        """About `size` for each age: (ages, nodes). A `split`, (..., ages), lies within no piece."""
        if self.is_exact.all():
            return Nodes(self.edges[:, :1], np.zeros((len(self), 1)))
        if self.is_open.all():  # by levels, which takes in a membership that jumps
            edges = np.column_stack([self.knots.levels, self.knots.membership(self.since)])
            levels, weights = gauss_rule(edges, size, None if split is None else self.knots.membership(split))
            ages = np.moveaxis(self.knots.cut(np.moveaxis(levels, -1, 0).clip(_FAINT, 1))[0], 0, -1)
            ages = np.maximum(ages, self.since[:, None])
        else:
            ages, weights = gauss_rule(self.edges, size, split)
            weights = weights * np.moveaxis(self.knots.membership(np.moveaxis(ages, -1, 0)), 0, -1)
        with np.errstate(divide="ignore"):
            return Nodes(ages, np.log(weights))


def gauss_rule(edges: Floats, size: int, split: Floats | None = None) -> tuple[Floats, Floats]:
    """Nodes and weights on each piece between the edges, along a last axis."""
    if split is not None:
        edges = np.concatenate(
            [np.broadcast_to(edges, (*split.shape, edges.shape[-1])), split[..., None]], -1
        )
    edges = np.sort(edges, axis=-1)
    widths = np.diff(edges)[..., None]
    nodes, weights = _legendre(max(size // (edges.shape[-1] - 1), _FEWEST_NODES))
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


@functools.cache
def _legendre(size: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def given_ages(given: Any) -> tuple[pd.Index | None, Ages]:
    """A user's `given=`, with its labels if it is a list."""
    try:
        times = LifeData(given).times
    except (DataError, TypeError, ValueError) as error:
        raise ValueError(f"given must be an age, or a list of ages, exact or fuzzy: {error}") from None
    knots = knots_of(times)
    if not (given.ndim if isinstance(given, FuzzyArray) else np.ndim(given)):
        labels = None
    else:
        exact = knots.is_exact.all()
        labels = pd.Index(
            knots.core_lower if exact else [knots_of(x).describe() for x in times], name="given"
        )
    return labels, Ages(knots, np.zeros(len(times)))
