"""Stretches of time, on each of which a function is the polynomial through its values at Chebyshev's points.

A place in a panel runs from -1 to 1, evenly in log time unless the panel reaches 0. Densities are by place.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from fuzzylife.typedefs import Flags, Floats, Indices

NODES = 16
_PLACES = chebyshev.chebpts2(NODES)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PLACES, NODES - 1))
_INTEGRAL = chebyshev.chebint(_COEFFICIENTS, lbnd=-1)

# Values at the nodes, times one of these, give the polynomial's:
SLOPES = chebyshev.chebval(_PLACES, chebyshev.chebder(_COEFFICIENTS))  # derivative at the nodes
RISES = chebyshev.chebval(_PLACES, _INTEGRAL)  # integral up to each node
WHOLE, FIRST_HALF = RISES[:, -1].copy(), chebyshev.chebval(0, _INTEGRAL)  # integral

_NARROWEST = 1e-9  # beside its times: rounding would hide what a narrower panel could show
_FROM_ZERO = -0.875  # where a panel that starts at 0 is split, as a density may have a pole there
_HALVINGS = 52


def roughness(values: Floats) -> Floats:
    """The error of each panel's polynomial, judged by its last coefficients."""
    return np.abs(values @ _COEFFICIENTS[-3:].T).sum(axis=-1)


class Panels:
    """Those of several rows, in order of row and then of time."""

    def __init__(self, owners: Indices, lower: Floats, upper: Floats) -> None:
        order = np.lexsort([lower, owners])
        self.owners, self.lower, self.upper = owners[order], lower[order], upper[order]
        # The rows; where each one's panels start and end; and each panel's row, as a place among those.
        self.rows, self.first, self.row_of = np.unique(self.owners, return_index=True, return_inverse=True)
        self.last = np.append(self.first[1:], len(order)) - 1

    @classmethod
    def between(cls, rows: Indices, edges: Floats) -> "Panels":
        """`edges` is (rows, any), in any order and with any repeats."""
        edges = np.sort(edges, axis=1)
        own, k = np.nonzero(np.diff(edges) > 0)
        return cls(rows[own], edges[own, k], edges[own, k + 1])

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, kept: Any) -> "Panels":
        return Panels(self.owners[kept], self.lower[kept], self.upper[kept])

    @cached_property
    def times(self) -> Floats:
        """(panels, nodes). The ends lie just within, as a membership or a density may jump there."""
        first, last = np.nextafter(self.lower, self.upper), np.nextafter(self.upper, self.lower)
        first = np.where(self.lower == 0, 1e-300 * np.minimum(self.upper, 1), first)
        return np.clip(self._at(_PLACES[:, None]), first, last).T.copy()

    @cached_property
    def pace(self) -> Floats:
        """The time's derivative in the place, at each node."""
        is_logged, span = self._scale
        return np.where(is_logged[:, None], self.times, 1) * span[:, None] / 2

    @cached_property
    def _scale(self) -> tuple[Flags, Floats]:
        """Whether each is in log time, and its length in that or in plain time."""
        is_logged, width = (self.lower > 0) | (self.upper < 0), self.upper - self.lower
        return is_logged, np.where(is_logged, np.log1p(width / self.lower), width)

    def _at(self, places: Floats, panels: Any = slice(None)) -> Floats:
        (is_logged, span), lower = self._scale, self.lower[panels]
        gone = (places + 1) / 2 * span[panels]
        return np.where(is_logged[panels], lower * np.exp(gone), lower + gone)

    @property
    def can_split(self) -> Flags:
        return self.upper - self.lower > np.maximum(_NARROWEST * np.abs(self.upper), 1e-280)

    def split(self, chosen: Flags) -> "Panels":
        cuts = self._at(np.where(self.lower == 0, _FROM_ZERO, 0))
        earlier = Panels(self.owners, self.lower, np.where(chosen, cuts, self.upper))
        return joined([earlier, Panels(self.owners[chosen], cuts[chosen], self.upper[chosen])])

    def by_row(self, values: Floats) -> Floats:
        """Sums along a last axis of panels."""
        return np.add.reduceat(values, self.first, axis=-1)

    def before(self, shares: Floats) -> Floats:
        """The sum over each panel's earlier ones in its row."""
        shares = np.nan_to_num(shares, posinf=0, neginf=0)  # so that one row cannot spoil the next
        sums = np.cumsum(shares, axis=-1) - shares
        return sums - sums[..., self.first[self.row_of]]

    def quantiles(self, density: Floats, p: Floats) -> Floats:
        """(probabilities, rows). It is infinite where a row's panels hold less than that."""
        shares, p = density @ WHOLE, p[:, None]
        before = self.before(shares)
        passed = self.by_row((before + shares < p).astype(float)).astype(np.intp)
        panel = np.minimum(self.first + passed, self.last)
        integral, left = np.moveaxis(density[panel] @ _INTEGRAL.T, -1, 0), p - before[panel]
        place = np.zeros(panel.shape)
        for k in range(1, _HALVINGS):
            place += np.where(chebyshev.chebval(place, integral, tensor=False) < left, 0.5**k, -(0.5**k))
        return np.where(self.first + passed > self.last, np.inf, self._at(place, panel))


def joined(parts: list[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*((x.owners, x.lower, x.upper) for x in parts), strict=True)))
