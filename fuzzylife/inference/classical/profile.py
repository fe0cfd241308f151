"""The profile likelihood of any function of the parameters, and where its signed root reaches a level.

The maximum of the likelihood, less a spring that ties the function to an anchor, lies on the profile
whatever the anchor is. So no constraint has to be solved: the anchor is moved until the root is right.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.inference.classical.adjustment import Adjustment
from fuzzylife.inference.classical.surface import Function, Surface
from fuzzylife.inference.search.newton import Maxima, maximise
from fuzzylife.typedefs import Flags, Floats, Indices

_SLACK = 0.3  # of the spring, in standard errors
_MOST_MOVES, _MOST_SECANTS = 80, 8
_ARRIVED, _ARRIVED_ADJUSTED = 1e-7, 1e-4  # in the root; the adjustment holds differences of the gradient
_NEAR_TOP = 0.05  # a root within which the adjustment is 0 / 0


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

    def __getitem__(self, goals: Any) -> "_Points":
        return _Points(*(getattr(self, field.name)[goals].copy() for field in fields(self)))

    def __setitem__(self, goals: Any, other: "_Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[goals] = getattr(other, field.name)

    def anchor(self, slack: Floats) -> Floats:
        """That which holds each point where it is."""
        return self.value + slack**2 * self.pull


class Profile:
    def __init__(self, surface: Surface, function: Function, adjustment: Adjustment | None) -> None:
        self._surface, self._function, self._adjustment = surface, function, adjustment
        self._centres = function(surface.x[None])[0]
        step = max(surface.difference, 1e-3)  # a longer one, as the search takes differences of the result
        self._steps = step * np.vstack([0 * surface.x, surface.basis.T, -surface.basis.T])
        self._to_gradient = surface.inverse_basis / (2 * step)

    def ends(self, goals: Goals) -> Ends:
        with np.errstate(all="ignore"):
            return self._ends(goals)

    def _ends(self, goals: Goals) -> Ends:
        surface, size = self._surface, len(goals.root)
        origin, gradient = self._values(goals.start, goals.column)
        error = np.linalg.norm(gradient @ surface.basis, axis=1)
        first_stride = np.minimum(3 * error, goals.farthest / 20)
        zeros, basis = np.zeros(size), np.tile(surface.basis, (size, 1, 1))
        inner = _Points(goals.start, origin, zeros, zeros, zeros, basis, zeros == 0)[:]
        active, ends = np.flatnonzero(error > 0), np.where(error >= 0, origin, np.nan)
        if self._adjustment and len(active):  # the maximum's own adjusted root is not 0
            anchor = origin + np.copysign(np.minimum(0.2 * error, first_stride), goals.root)
            inner[active] = self._solve(
                goals.at(active), inner[active], inner.x[active], anchor[active], _SLACK * error[active]
            )
        side, tolerance = (
            np.sign(goals.root - inner.root),
            _ARRIVED_ADJUSTED if self._adjustment else _ARRIVED,
        )
        # A first secant, from the normal approximation.
        latest, before, outer, tries = inner[:], inner[:], inner[:], np.zeros(size, int)
        trend = gradient @ surface.basis @ surface.basis.T / error[:, None]
        before.x, before.value, before.pull = inner.x - trend, inner.value - error, inner.pull - 1 / error
        before.root = inner.root - 1

        for _ in range(_MOST_MOVES):
            gone = np.abs(inner.value - origin)
            slack = _SLACK * np.maximum(np.minimum(error, first_stride), gone / 4)
            near, far, last, earlier = (each.anchor(slack) for each in (inner, outer, latest, before))
            missed, is_bracketed = goals.root - latest.root, tries > 0
            arrived = (np.abs(missed) < tolerance) | is_bracketed & (np.abs(far - near) < tolerance * slack)
            endless = ~arrived & ~is_bracketed & (gone > goals.farthest)
            # A value that is still rising is only a lower bound: enough to be inside, not to be outside.
            ends[active] = np.where(endless, side * np.inf, np.where(outer.is_top, latest.value, np.nan))[
                active
            ]
            if not len(active := active[~(arrived | endless)[active]]):
                break
            stride = side * (last + missed * (last - earlier) / (latest.root - before.root) - near)
            room = np.where(
                is_bracketed, side * (far - near), first_stride + gone + np.abs(near - inner.value)
            )
            is_sound = (stride > 0) & (stride < room) & ((tries < _MOST_SECANTS) | (tries % 2 == 0))
            anchor = near + side * np.where(is_sound, stride, np.where(is_bracketed, room / 2, room))
            guess = latest.x + ((anchor - last) / (last - earlier))[:, None] * (latest.x - before.x)
            found = self._solve(goals.at(active), inner[active], guess[active], anchor[active], slack[active])
            is_past = side[active] * (found.root - goals.root[active]) > 0
            before[active] = latest[active]
            latest[active], outer[active[is_past]], inner[active[~is_past]] = (
                found,
                found[is_past],
                found[~is_past],
            )
            tries[active] += is_past | is_bracketed[active]
        else:
            ends[active] = np.where(tries[active] > 0, np.nan, side[active] * np.inf)
        return Ends(ends, latest.x)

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
            return np.where(np.isfinite(height) & np.isfinite(slope).all(axis=1), height, -np.inf), slope

        starts = np.vstack([np.where(np.isfinite(guess), guess, near.x), near.x, 0 * near.x + surface.x])
        whose = np.tile(each, 3)
        if not surface.has_rivals:  # then one search will do, from the best of them
            best = tied(starts, whose)[0].reshape(3, -1).argmax(axis=0)
            starts, whose = starts[best * len(each) + each], each
        found = maximise(lambda x, i: tied(x, whose[i]), starts, near.basis[whose], surface.units)
        best = (found.value + 1e-9 * found.converged).reshape(-1, len(each)).argmax(axis=0)
        found = Maxima._make([*(field[best * len(each) + each] for field in found[:-1]), found.steps])

        (height, slope), value = surface.evaluate(found.x), self._function(found.x)[each, columns]
        root = np.sign(value - self._centres[columns]) * np.sqrt(
            np.clip(2 * (surface.value - height), 0, 1e6)
        )
        shift = near.shift
        if self._adjustment:
            own = self._adjustment.shift(found, slope, root, np.copysign(1, goals.root))
            shift = np.where(found.converged & (np.abs(root) > _NEAR_TOP) & np.isfinite(own), own, shift)
        basis = np.where(found.converged[:, None, None], found.basis, surface.basis)
        return _Points(found.x, value, (anchor - value) / slack**2, root + shift, shift, basis, found.level)
