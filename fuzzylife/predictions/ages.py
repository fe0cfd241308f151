"""The ages of units in service. A fuzzy one is weighed as the likelihood weighs a survivor's."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import DataError, NoEstimateError
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.predictions.lives import LawLife, log_gap
from fuzzylife.typedefs import Floats, Indices

_FAINT = 1e-14  # a membership that counts as 0, on a side that has no end
_FEWEST_NODES = 3  # in a piece
_TOLERANCE = 1e-6  # between a piece's two rules, as a share of the whole. The finer one's error is far less
_ROUNDING = 1e-13  # of a cumulative hazard
_MOST_PIECES = 4000  # of one age, still to be halved

# From the rows of some pieces and the ages in them, (pieces, nodes): log H there, and any chances that are to
# be averaged. Each is (sets, pieces, nodes).
Integrand = Callable[[Indices, Floats], list[Floats]]


class Nodes(NamedTuple):
    """A quadrature rule along a last axis."""

    ages: Floats
    log_weights: Floats


class Averages(NamedTuple):
    chances: Floats  # (chances, sets, ages)
    breaks: Floats  # the ages at which a piece had to be halved


class Ages:
    """Each has its membership for a density, from `since` on.

    One with no end, "roughly later than", has its membership for a distribution function instead.
    """

    def __init__(self, knots: Knots, since: Floats, breaks: Floats | None = None) -> None:
        """The rules may have further `breaks`: (ages, any), or a list for a single age."""
        self.knots, self.since, self.is_open = knots, since, np.isinf(knots.core_upper)
        first, last = knots.cut(_FAINT)
        self._breaks = np.empty((len(since), 0)) if breaks is None else np.atleast_2d(breaks)
        edges = np.column_stack([first, knots.lower, knots.upper[:, ::-1], last, self._breaks])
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

    def broken_at(self, breaks: Floats) -> "Ages":
        """The same, with no piece across any of these: (ages, any), or a list for them all."""
        if self.is_exact.all():
            return self
        return Ages(self.knots, self.since, np.clip(breaks, self.edges[:, :1], self.edges[:, -1:]))

    def nodes(self, size: int, split: Floats | None = None) -> Nodes:
        """About `size` for each age: (ages, nodes). A `split`, (..., ages), lies within no piece."""
        if self.is_exact.all():
            return Nodes(self.edges[:, :1], np.zeros((len(self), 1)))
        if split is not None and self.is_open.all():
            split = self.knots.membership(split)
        places, weights = gauss_rule(self._ends, size, split)
        ages, densities = self._at(self.knots, self.since, places)
        with np.errstate(divide="ignore"):
            return Nodes(ages, np.log(weights * densities))

    @property
    def _ends(self) -> Floats:
        """Of the pieces. An age with no end is taken by levels, which takes in a membership that jumps."""
        if not self.is_open.all():
            return self.edges
        others = self.knots.membership(np.column_stack([self.since, self._breaks]).T).T
        return np.sort(np.column_stack([self.knots.levels, others]), axis=1)

    def _at(self, knots: Knots, since: Floats, places: Floats) -> tuple[Floats, Floats]:
        """The ages and their densities, at places (..., rows, nodes)."""
        if not self.is_open.all():
            return places, np.moveaxis(knots.membership(np.moveaxis(places, -1, 0)), 0, -1)
        ages = np.moveaxis(knots.cut(np.moveaxis(places, -1, 0).clip(_FAINT, 1))[0], 0, -1)
        return np.maximum(ages, since[:, None]), np.ones(places.shape)

    @np.errstate(all="ignore")
    def average(self, integrand: Integrand) -> Averages:
        """Over each age, among the units that last until it. The ages are all of one kind.

        A piece is halved until two rules agree on it, under every set of parameters.
        """
        if self.is_exact.all():
            return Averages(
                np.array(integrand(np.arange(len(self)), self.edges[:, :1]))[1:, ..., 0], np.empty(0)
            )
        rows, piece = np.nonzero(np.diff(ends := self._ends))
        lower, upper = ends[rows, piece], ends[rows, piece + 1]
        (nodes, rules), breaks = _clenshaw_curtis(), []
        youngest, kept = None, np.zeros(())
        while len(rows):
            if np.bincount(rows).max() > _MOST_PIECES:
                raise NoEstimateError(
                    "this law is too rough to be averaged over a fuzzy age: give exact ages"
                )
            # Just within the ends, where a membership may jump.
            first, last = np.nextafter(lower, upper)[:, None], np.nextafter(upper, lower)[:, None]
            ages, densities = self._at(self.knots[rows], self.since[rows], first + nodes * (last - first))
            hazards, *chances = integrand(rows, ages)
            present, starts = np.unique(rows, return_index=True)
            youngest = hazards[:, starts, :1] if youngest is None else youngest
            lasting = np.exp(-np.exp(log_gap(youngest[:, rows], hazards)))
            terms = np.array([lasting, *(lasting * each for each in chances)])
            weights = densities.clip(1e-100) * (upper - lower)[:, None]
            fine, error = np.einsum("cspn,rpn->rcsp", terms, weights * rules[:, None], optimize=True)
            # A membership of 0 would hide what the law does at a piece's end.
            error = np.maximum(np.abs(error), np.abs(terms @ rules[1]) * (weights @ rules[0]))

            def by_age(parts: Floats, present: Indices = present, starts: Indices = starts) -> Floats:
                sums = np.zeros((*parts.shape[:2], len(self)))
                sums[..., present] = np.add.reduceat(parts, starts, axis=-1)
                return sums

            totals = kept + by_age(fine)
            allowed = _TOLERANCE * totals + _ROUNDING * (1 + np.exp(youngest[..., 0])) * totals[0]
            halved = (error > allowed[..., rows]).any(axis=(0, 1)) & (upper - lower > _ROUNDING * upper)
            kept = kept + by_age(np.where(halved, 0, fine))
            breaks.append(ages[halved, len(nodes) // 2])
            halves = np.column_stack([lower, (lower + upper) / 2, upper])[halved]
            rows, lower, upper = rows[halved].repeat(2), halves[:, :2].ravel(), halves[:, 1:].ravel()
        return Averages(totals[1:] / totals[0], np.concatenate(breaks))


@functools.cache
def _clenshaw_curtis(size: int = 17) -> tuple[Floats, Floats]:
    """Nodes from 0 to 1, with the ends; then their weights, and those less the rule on every other node."""

    def weights(x: Floats) -> Floats:
        means = np.zeros(len(x))
        means[::2] = 1 / (1 - np.arange(0, len(x), 2) ** 2)
        return np.linalg.solve(np.polynomial.chebyshev.chebvander(x, len(x) - 1).T, means)

    x, coarse = np.polynomial.chebyshev.chebpts2(size), np.zeros(size)
    coarse[::2] = weights(x[::2])
    return (x + 1) / 2, np.array([weights(x), weights(x) - coarse])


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


def require_digits(life: LawLife, ages: Ages, params: Floats, is_varied: bool = False) -> None:
    """What happens after an age is a ratio of two tails, and a user's formula may have rounded those away.

    The life `is_varied` if it has conditions of its own for each age.
    """
    youngest, params = ages.edges[:, 0], params[:: 1 + len(params) // 8]
    times = np.tile(youngest[:, None], (len(params), 1)) if is_varied else youngest
    cumulative, rate = np.reshape(life.curves(times, params), (2, len(params), -1))
    if (is_lost := (np.isnan(rate) & (cumulative > 0)).mean(axis=0) > 0.5).any():
        raise NoEstimateError(
            f"the law's formula has lost its digits by the age {youngest[is_lost].min():g}, which is far "
            "in its tail. Write it with no difference of nearly equal terms"
        )


def given_ages(given: Any) -> tuple[pd.Index | None, Ages]:
    """A user's `given=`, with its labels if it is a list."""
    try:
        times = LifeData(given).times
    except (DataError, TypeError, ValueError) as error:
        raise ValueError(f"given must be an age, or a list of ages, exact or fuzzy: {error}") from None
    knots = times._knots
    if not (given.ndim if isinstance(given, FuzzyArray) else np.ndim(given)):
        labels = None
    else:
        exact = knots.is_exact.all()
        labels = pd.Index(knots.core_lower if exact else [x._knots.describe() for x in times], name="given")
    return labels, Ages(knots, np.zeros(len(times)))
