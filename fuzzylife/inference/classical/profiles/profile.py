"""The profile likelihood of any function of the parameters, and where its signed root reaches a level.

The maximum of the likelihood, less a spring that ties the function to an anchor, lies on the profile
whatever the anchor is. So no constraint has to be solved: the anchor is moved until the root is right.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.inference.classical.profiles.adjustment import Adjustment
from fuzzylife.inference.classical.surface import Function, Surface
from fuzzylife.inference.search.newton import maximise
from fuzzylife.typedefs import Flags, Floats, Indices

_SLACK, _STIFF = 0.3, 0.01  # of the spring, in standard errors
_MOST_MOVES, _MOST_SECANTS = 80, 8
_ARRIVED, _ARRIVED_ADJUSTED = 1e-7, 1e-4  # in the root; the adjustment holds differences of the gradient
# A profile has levelled off if so many doubling strides each cover less than this share of what is left.
_LEVEL_STRIDES, _LEVEL = 4, 0.02
_SETTLED, _SETTLING_STEPS = 1e-6, 5  # the gain, over so many steps, of a search that is at a limit's height
_STUCK = 1e6  # in log-likelihood: a fall that the pull implies, and no point within an interval has
_PULLED, _PEAKED = 1e3, 1e-2  # the pull, and the value's slope, beside their sizes near the maximum
_GAP = 0.02  # between the roots on either side of an end that has not been closed in on
AT_LIMIT = 100.0  # a parameter that sharpens the law is held back from here on, where searches would stick
_NEAR_TOP = 0.05  # a root within which the adjustment is 0 / 0
_LOG_LARGEST = 709.0  # just short of the log of the largest float


class Goals(NamedTuple):
    """Each is a signed root that one of the function's values is to reach."""

    column: Indices
    root: Floats
    farthest: Floats  # from its start, past which the value is taken to have no bound
    start: (
        Floats  # (goals, coordinates): the maximum, or any point on the near side where the value is finite
    )

    def at(self, chosen: Indices) -> "Goals":
        return Goals._make(field[chosen] for field in self)


class Ends(NamedTuple):
    value: Floats  # infinite where the root is never reached, and NaN where the profile was lost
    x: Floats  # the last point that was found


@dataclass
class _Points:
    """One on each goal's profile."""

    x: Floats
    value: Floats  # of the function
    pull: Floats  # the rate at which the profile falls as the value rises
    root: Floats
    shift: Floats  # the part of the root that is its adjustment
    basis: Floats
    is_top: Flags  # whether the search had stopped rising
    overflows: Flags  # whether a positive parameter is as large as a float can be

    def __getitem__(self, goals: Any) -> "_Points":
        return _Points(*(getattr(self, field.name)[goals].copy() for field in fields(self)))

    def __setitem__(self, goals: Any, other: "_Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[goals] = getattr(other, field.name)

    def anchor(self, slack: Floats) -> Floats:
        """That which holds each point where it is."""
        return self.value + slack**2 * self.pull


class _Search:
    """Secants in each goal's anchor: by bounded strides outwards, and then within a bracket."""

    def __init__(self, goals: Goals, start: _Points, origin: Floats, error: Floats, trend: Floats) -> None:
        """`trend` is the change in x for one standard `error` of the value."""
        self._goals, self._origin, self._error = goals, origin, error
        self._first_stride = np.minimum(3 * error, goals.farthest / 20)
        self.side, self._tries = np.sign(goals.root - start.root), np.zeros(len(origin), int)
        self._level_strides, self._stiffening = np.zeros(len(origin), int), np.ones(len(origin))
        # The farthest point short of the goal, the nearest past it, and the last two that were found.
        self.inner, self._outer, self.latest = start[:], start[:], start[:]
        # The first secant is the normal approximation's.
        self._before = replace(
            start[:],
            x=start.x - trend,
            value=start.value - error,
            pull=start.pull - 1 / error,
            root=start.root - 1,
        )

    @property
    def is_bracketed(self) -> Flags:
        return self._tries > 0

    @property
    def _gone(self) -> Floats:
        return np.abs(self.inner.value - self._origin)

    @property
    def _slack(self) -> Floats:
        return (
            _SLACK
            * self._stiffening
            * np.maximum(np.minimum(self._error, self._first_stride), self._gone / 4)
        )

    @property
    def _has_gap(self) -> Flags:
        return np.abs(self._outer.root - self.inner.root) > _GAP

    def outcome(self, tolerance: float) -> tuple[Flags, Floats]:
        """Which searches are over, and the end that each has found."""
        width = np.abs(self._outer.anchor(self._slack) - self.inner.anchor(self._slack))
        arrived = np.abs(self._goals.root - self.latest.root) < tolerance
        arrived |= self.is_bracketed & (width < tolerance * self._slack)
        endless = ~arrived & ~self.is_bracketed & (self._gone > self._goals.farthest)
        # Far along a level profile, a law's digits run out: the root then jumps, where it should cross.
        is_lost = (self._tries >= 2 * _MOST_SECANTS) & self._has_gap
        endless |= self._level_strides >= np.where(is_lost, 1, _LEVEL_STRIDES)
        # From there on the profile cannot be followed, and what falls is not the profile.
        endless |= self.inner.overflows | (arrived & self.latest.overflows)
        # A height that is still rising is only a lower bound: enough to be inside, not to be outside.
        value = np.where(self._outer.is_top, self.latest.value, np.nan)
        return arrived | endless, np.where(endless, self.side * np.inf, value)

    def next_move(self) -> tuple[Floats, Floats, Floats]:
        """A guess at x, the anchor, and the spring's slack."""
        latest, before, side, slack = self.latest, self._before, self.side, self._slack
        near, far, last, earlier = (each.anchor(slack) for each in (self.inner, self._outer, latest, before))
        secant = last + (self._goals.root - latest.root) * (last - earlier) / (latest.root - before.root)
        longest = self._first_stride + self._gone + np.abs(near - self.inner.value)
        stride, room = side * (secant - near), np.where(self.is_bracketed, side * (far - near), longest)
        is_sound = (stride > 0) & (stride < room) & ((self._tries < _MOST_SECANTS) | (self._tries % 2 == 0))
        anchor = near + side * np.where(is_sound, stride, np.where(self.is_bracketed, room / 2, room))
        return latest.x + ((anchor - last) / (last - earlier))[:, None] * (latest.x - before.x), anchor, slack

    def record(self, chosen: Indices, found: _Points) -> None:
        is_past = self.side[chosen] * (found.root - self._goals.root[chosen]) > 0
        left = self._goals.root[chosen] - self.inner.root[chosen]
        is_level = (found.root - self.inner.root[chosen]) / left < _LEVEL
        is_level &= (
            np.abs(found.value - self._origin[chosen])
            > 1.5 * self._gone[chosen] + self._first_stride[chosen] / 2
        )
        outward = ~is_past & ~self.is_bracketed[chosen] & found.is_top
        self._level_strides[chosen[outward]] = ((self._level_strides[chosen] + 1) * is_level)[outward]
        self._before[chosen] = self.latest[chosen]
        self.latest[chosen] = found
        self._outer[chosen[is_past]], self.inner[chosen[~is_past]] = found[is_past], found[~is_past]
        self._tries[chosen] += is_past | self.is_bracketed[chosen]
        # A slack spring jumps over a stretch where the profile bends upwards.
        is_jumping = np.abs(self._outer.value - self.inner.value) > self._slack
        is_jumping &= self._has_gap & self.is_bracketed & (self._tries % _MOST_SECANTS == 0)
        self._stiffening[chosen] /= np.where(is_jumping[chosen], 10, 1)


class Profile:
    def __init__(self, surface: Surface, function: Function, adjustment: Adjustment | None) -> None:
        self._surface, self._function, self._adjustment = surface, function, adjustment
        self._centres = function(surface.x[None])[0]
        step = max(surface.difference, 1e-3)  # a longer one, as the search takes differences of the result
        self._steps = step * np.vstack([0 * surface.x, surface.basis.T, -surface.basis.T])
        self._to_gradient = surface.inverse_basis / (2 * step)

    @np.errstate(all="ignore")
    def ends(self, goals: Goals) -> Ends:
        start, error, trend = self._start(goals.start, goals.column)
        origin = start.value.copy()
        # A value that does not vary is its own end.
        active, ends = np.flatnonzero(error > 0), np.where(error >= 0, origin, np.nan)
        if self._adjustment and len(active):  # the maximum's own adjusted root is not 0
            anchor = origin + np.copysign(np.minimum(0.2 * error, goals.farthest / 20), goals.root)
            start[active] = self._solve(
                goals.at(active), start[active], start.x[active], anchor[active], _SLACK * error[active]
            )
        search = _Search(goals, start, origin, error, trend)
        tolerance = _ARRIVED_ADJUSTED if self._adjustment else _ARRIVED
        for _ in range(_MOST_MOVES):
            is_over, found = search.outcome(tolerance)
            # A value that peaks within the region goes no further, however hard it is pulled.
            is_pulled = ~search.is_bracketed & (np.abs(search.inner.pull) * error > _PULLED)
            if len(own := active[is_pulled[active] & ~is_over[active]]):
                own = own[self._start(search.inner.x[own], goals.column[own])[1] < _PEAKED * error[own]]
                is_over[own], found[own] = True, search.inner.value[own]
            ends[active] = found[active]
            if not len(active := active[~is_over[active]]):
                return Ends(ends, search.latest.x)
            guess, anchor, slack = (each[active] for each in search.next_move())
            search.record(active, self._solve(goals.at(active), search.inner[active], guess, anchor, slack))
        # A search that has stuck lags ever further behind its anchor.
        is_stuck = np.abs(search.inner.pull * (search.inner.value - origin)) > _STUCK
        ends[active] = np.where(search.is_bracketed | is_stuck, np.nan, search.side * np.inf)[active]
        return Ends(ends, search.latest.x)

    @np.errstate(all="ignore")
    def roots_at(self, columns: Indices, values: Floats) -> Floats:
        """Roughly the signed root at which each of these columns has a value."""
        x, zeros = np.tile(self._surface.x, (len(columns), 1)), np.zeros(len(columns))
        start, error, trend = self._start(x, columns)
        guess = x + trend * ((values - start.value) / error)[:, None]
        return self._solve(Goals(columns, zeros, zeros, x), start, guess, values, _STIFF * error).root

    def _start(self, x: Floats, columns: Indices) -> tuple[_Points, Floats, Floats]:
        """Points to set out from, each value's standard error, and the change in x for one such error."""
        basis, zeros = self._surface.basis, np.zeros(len(x))
        value, gradient = self._values(x, columns)
        error, bases = np.linalg.norm(gradient @ basis, axis=1), np.tile(basis, (len(x), 1, 1))
        points = _Points(x, value, zeros, zeros, zeros, bases, is_top=zeros == 0, overflows=zeros != 0)
        return points[:], error, gradient @ basis @ basis.T / error[:, None]

    def _values(self, x: Floats, columns: Indices) -> tuple[Floats, Floats]:
        """At each point, one of the function's values, and its gradient."""
        around = self._function((x + self._steps[:, None]).reshape(-1, x.shape[1]))
        own = around.reshape(len(self._steps), len(x), -1)[:, np.arange(len(x)), columns]
        size = x.shape[1]
        return own[0], (own[1 : 1 + size] - own[1 + size :]).T @ self._to_gradient

    def _solve(self, goals: Goals, near: _Points, guess: Floats, anchor: Floats, slack: Floats) -> _Points:
        surface, columns, each = self._surface, goals.column, np.arange(len(anchor))

        def tied(x: Floats, own: Indices) -> tuple[Floats, Floats]:
            (height, slope), (value, gradient) = surface.evaluate(x), self._values(x, columns[own])
            stretch = (anchor[own] - value) / slack[own]
            height, slope = height - stretch**2 / 2, slope + (stretch / slack[own])[:, None] * gradient
            if surface.sharpens.any():
                excess = np.maximum(np.abs(x) / AT_LIMIT - 1, 0) * surface.sharpens
                height, slope = (
                    height - (excess**3).sum(axis=1),
                    slope - 3 * excess**2 * np.sign(x) / AT_LIMIT,
                )
            return np.where(np.isfinite(height) & np.isfinite(slope).all(axis=1), height, -np.inf), slope

        starts = np.vstack([np.where(np.isfinite(guess), guess, near.x), near.x, 0 * near.x + surface.x])
        whose = np.tile(each, 3)
        if not surface.is_multimodal:  # then one search will do, from the best of them
            best = tied(starts, whose)[0].reshape(3, -1).argmax(axis=0)
            starts, whose = starts[best * len(each) + each], each
        heights: list[Floats] = []

        def has_settled(_: Floats, height: Floats, __: Floats) -> Flags:
            """The highest point may be a limit of the law, which no search arrives at."""
            heights.append(height.copy())
            return (
                height - (heights[-1 - _SETTLING_STEPS] if heights[_SETTLING_STEPS:] else -np.inf) < _SETTLED
            )

        found = maximise(
            lambda x, i: tied(x, whose[i]), starts, near.basis[whose], surface.units, is_over=has_settled
        )
        best = (found.value + 1e-9 * found.converged).reshape(-1, len(each)).argmax(axis=0)
        found = found.at(best * len(each) + each)

        (height, slope), value = surface.evaluate(found.x), self._function(found.x)[each, columns]
        root = np.sign(value - self._centres[columns]) * np.sqrt(
            np.clip(2 * (surface.value - height), 0, 1e6)
        )
        shift = near.shift
        if self._adjustment:
            own = self._adjustment.shift(found, slope, root, np.copysign(1, goals.root))
            shift = np.where(found.converged & (np.abs(root) > _NEAR_TOP) & np.isfinite(own), own, shift)
        basis = np.where(found.converged[:, None, None], found.basis, surface.basis)
        return _Points(
            found.x,
            value,
            (anchor - value) / slack**2,
            root + shift,
            shift,
            basis,
            found.level,
            (surface.is_logged & (found.x > _LOG_LARGEST)).any(axis=1),
        )
