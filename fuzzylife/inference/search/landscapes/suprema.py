"""The limits of a lifetime law, where a likelihood with no maximum has its supremum.

A law can move off to zero or to infinity, spread until its mass is split between those two, or shrink to
a point, with its mass split between the point's two sides. Each limit's likelihood needs only memberships.
"""

import functools
import math
from collections.abc import Collection

import numpy as np
import scipy  # which loads a subpackage only once it is used
from numpy.typing import NDArray

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.inference.search.landscapes.base import Supremum
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.typedefs import Floats

_GRID = np.linspace(0, 1, 33)
_ZOOMS, _LEVEL = 8, 1e-10  # the most; and a fall beside the best point that ends them sooner
_MOST_CELLS, _MOST_GRADES = 1000, 200_000  # of the grid on which bounds are found; and cells × rows
_IMPOSSIBLE = -1e200  # a log-likelihood. It is finite, as an absent row's weight is 0
REMEDY = "The posterior exists: use sample(), with priors that say what you know"
_NO_FAILURE = (
    f"If a Weibull's shape is known, set it with fixed=, and weibayes() gives lower bounds. {REMEDY}"
)


def why_no_mle_of(family: Family, params: Floats, fixed: Collection[str]) -> str | None:
    """Why a search that stopped at these parameters of a family found no maximum, if the family knows."""
    if family.threshold and family.threshold.name in fixed:
        return None
    reason = family.why_no_mle(dict(zip(family.names, params.tolist(), strict=True)))
    return reason and f"{reason}. {REMEDY}"


class Limits:
    """The limits' likelihoods for distinct rows. `running` marks units last seen at a fuzzy time."""

    def __init__(
        self,
        times: Knots,
        support: tuple[Floats, Floats],
        running: NDArray[np.bool_],
        family: Family,
    ) -> None:
        self._times, self._running, self._any_spread = times, running, family.any_spread
        self._splits = family.any_spread and family.splits
        self._bottom = 0.0 if family.positive else -math.inf
        lower, upper = support  # within each unit's truncation
        self._exact = times.is_exact
        self._lower, self._upper = np.maximum(lower, self._bottom), np.where(running, np.inf, upper)
        self._from_bottom, self._to_top = self._lower == self._bottom, self._upper == np.inf

    def possible(self, weights: Floats) -> NDArray[np.bool_]:
        """For each set of weights, whether some limit might have a likelihood above zero."""
        absent, lower, upper = weights == 0, self._lower, self._upper
        if absent.any():
            lower, upper = np.where(absent, -np.inf, lower), np.where(absent, np.inf, upper)
        meet = lower.max(axis=-1) <= upper.min(axis=-1)
        return meet | (absent | self._from_bottom | self._to_top).all(axis=-1)

    def bounds(self, weights: Floats) -> tuple[Floats, Floats]:
        """For many sets of weights at once, (sets, rows): a log-likelihood that some limit reaches, and one
        that none passes."""
        (floor, ceiling), possible = np.full((2, len(weights)), -np.inf), self.possible(weights)
        if possible.any():
            own = weights[possible]
            has_exact = own @ self._exact > 0
            ceiling[possible] = np.where(has_exact, np.inf, (own @ self._log_best.T).max(axis=1))
            if self._any_spread:
                heights = (own @ self._log_at_points.T).max(axis=1)
                floor[possible] = np.where(has_exact | (heights <= _IMPOSSIBLE), -np.inf, heights)
        return floor, ceiling

    @functools.cached_property
    def _points(self) -> Floats:
        """Times that lie as thickly as the knots do."""
        knots = np.concatenate([self._times.lower, self._times.upper], axis=None)
        cells = min(_MOST_CELLS, _MOST_GRADES // len(self._lower))
        return np.unique(np.quantile(np.append(knots[np.isfinite(knots)], 0), np.linspace(0, 1, cells + 2)))

    @functools.cached_property
    def _log_at_points(self) -> Floats:
        """Each row's log-likelihood if the law had shrunk to just past each point: (points, rows)."""
        points = np.nextafter(self._points, np.inf)
        within = (points[:, None] > self._lower) & (points[:, None] < self._upper)
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(_grades(self._times, self._running, points) * within), _IMPOSSIBLE)

    @functools.cached_property
    def _log_best(self) -> Floats:
        """Each row's highest log-likelihood if the law had shrunk to a point in each of many cells; and then
        if it had run off to the ends of time: (cells + 1, rows)."""
        largest = np.finfo(float).max
        points = np.concatenate([[-largest], self._points, [largest]])
        with np.errstate(over="ignore", divide="ignore"):
            # A membership is highest at the point nearest to its core; a running unit's grade, at the last.
            best = self._times.membership(
                np.clip(self._times.core_lower, points[:-1, None], points[1:, None])
            )
            best[:, self._running] = _share_before(self._times[self._running], points[1:, None])
            best = np.vstack([best, self._at_the_ends.max(axis=0)])
            return np.maximum(np.log(best), _IMPOSSIBLE)

    def highest(self, weights: Floats) -> Supremum | None:
        if not self.possible(weights):
            return None
        rows = np.flatnonzero(weights)
        edges = [self._run_off(rows, weights[rows])]
        if self._any_spread:
            edges.append(self._collapse(rows, weights[rows]))
        best = max(edges, key=lambda supremum: supremum.loglik)
        ceiling = math.inf if self._exact[rows].any() else 0.0  # a probability is at most 1
        return best._replace(unbeatable=best.loglik >= ceiling - 1e-12) if best.loglik > -math.inf else None

    @functools.cached_property
    def _at_the_ends(self) -> Floats:
        lowest = np.nextafter(self._bottom, 1) if self._bottom == 0 else -np.finfo(float).max
        with np.errstate(over="ignore"):
            return _grades(self._times, self._running, np.array([lowest, np.finfo(float).max]))

    def _run_off(self, rows: NDArray[np.intp], weights: Floats) -> Supremum:
        exact = self._exact[rows]
        early, late = np.where(exact, 0, self._at_the_ends[:, rows])
        if self._to_top[rows].all():
            reason = f"no unit has failed, so the likelihood keeps rising as the life grows. {_NO_FAILURE}"
            return Supremum(_split(weights, late, late), reason)
        if (exact & (self._upper[rows] == self._bottom)).all():
            return Supremum(
                math.inf,
                "every failure is at time 0. Give each as an interval from 0 to the clock's resolution",
            )
        if self._from_bottom[rows].all():
            reason = f"every time may be 0, so the likelihood is highest as the life shrinks. {REMEDY}"
            return Supremum(_split(weights, early, early), reason)
        reason = (
            "each unit is known only to fail before or after some time, and the share that failed does not "
            f"rise with that time, so nothing bounds the spread. Fix the spread with fixed=. {REMEDY}"
        )
        return Supremum(_split(weights, early, late) if self._splits else -math.inf, reason)

    def _collapse(self, rows: NDArray[np.intp], weights: Floats) -> Supremum:
        start, stop = self._lower[rows].max(), self._upper[rows].min()
        remedy = f"Fix the spread with fixed=. {REMEDY}"
        if start > stop or stop == self._bottom:
            return Supremum(-math.inf, "")
        exact, times = self._exact[rows], self._times[rows]
        grades = functools.partial(_grades, times, self._running[rows])
        if exact.any():
            # Each exact unit gains log(1 / spread); a membership that vanishes there loses as much.
            vanishing = grades(np.array([start]))[0] == 0
            unbounded = weights[exact].sum() > weights[vanishing & ~exact].sum()
            reason = (
                f"every failure may be at {start:g}, so the likelihood is unbounded as the spread shrinks"
            )
            return Supremum(math.inf if unbounded else -math.inf, f"{reason}. {remedy}")

        # The best point is among the cores: further out, every membership is lower.
        cores = np.concatenate([times.cut(1), times.cut(0)], axis=None)
        cores = np.unique(np.clip(cores[np.isfinite(cores)], start, stop))
        if not len(cores):
            return Supremum(-math.inf, "")
        points = cores[np.unique(np.round(_GRID * (len(cores) - 1)).astype(int))]
        for _ in range(_ZOOMS):
            with np.errstate(divide="ignore"):
                heights = np.log(grades(points)) @ weights
            around = np.clip(np.argmax(heights) + np.arange(-1, 2), 0, len(points) - 1)
            left, point, right = points[around]
            if left < point < right and heights[around].min() > heights.max() - _LEVEL:
                break
            inside = cores[(cores > left) & (cores < right)]
            points = np.unique([point, *(left + _GRID * (right - left)), *inside[:: len(inside) // 32 + 1]])
        sides = np.nextafter(np.array([[point], cores[:1], cores[-1:]]), [-np.inf, np.inf])
        value = max(_split(weights, *pair) for pair in grades(sides.ravel()).reshape(3, 2, -1))
        shared = f"the time {start:g}" if start == stop else f"the times from {start:g} to {stop:g}"
        reason = (
            f"all the observations share {shared}, and the likelihood is highest as the spread shrinks to 0"
        )
        return Supremum(value, f"{reason}. {remedy}")


def _grades(times: Knots, running: NDArray[np.bool_], points: Floats) -> Floats:
    """Each row's likelihood if the lifetime were surely at each point: (points, rows)."""
    grades = times.membership(points[:, None])
    if running.any():
        grades[:, running] = _share_before(times[running], points[:, None])
    return grades


def _share_before(numbers: Knots, points: Floats) -> Floats:
    """The share of each membership's area that lies before each point."""
    shares = np.clip(1 - numbers.area(points) / numbers.area(), 0, 1)
    return np.where(points <= numbers.cut(0)[0], 0, shares)


def _split(weights: Floats, first: Floats, second: Floats) -> float:
    """The highest log-likelihood of two atoms, at which the rows have these grades."""
    if not (np.maximum(first, second) > 1e-200).all():
        return -math.inf

    def loss(share: float) -> float:
        with np.errstate(divide="ignore"):
            return -float(weights @ np.log(share * first + (1 - share) * second))

    # The loss is convex, so its slope at an end bounds what it can fall from there.
    with np.errstate(divide="ignore", over="ignore"):
        for share, own, other in (0, second, first), (1, first, second):
            if weights @ (other / own - 1) < 1e-12:
                return -loss(share)
    inner = scipy.optimize.minimize_scalar(loss, bounds=(0, 1), method="bounded", options={"xatol": 1e-12})
    return -min(inner.fun, loss(0), loss(1))
