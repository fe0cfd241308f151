"""Points along rays from a maximum to the rim of its confidence region.

A profile is followed outwards from the maximum, and so sees one branch. These show what it may have missed:
another branch, as when a system's least tested part takes over; or a pole, as a ratio has.
"""

import numpy as np

from fuzzylife.inference.classical.profiles.profile import Ends, Goals
from fuzzylife.inference.classical.surface import Function, Surface
from fuzzylife.typedefs import Flags, Floats, Indices

_SCATTERED, _SHARES = 24, np.linspace(0, 1, 7)  # rays in random directions; places along each
_ROUNDS = 5  # in which a ray's length is fitted to the rim
_MOST_STARTS, _PROMISING, _SURPRISING = 2, 0.5, 0.25
_ZOOMS, _ZOOM, _POLE = 12, np.linspace(0, 1, 9), 1e4  # each narrows fourfold; a pole grows at least so much


class Rays:
    @np.errstate(all="ignore")
    def __init__(self, surface: Surface, reach: float) -> None:
        """The rim is where the signed root is ±`reach`."""
        self._surface, self._reach, size = surface, reach, len(surface.x)
        scattered = np.random.default_rng(0).normal(size=(_SCATTERED // 2 * (size > 1), size))
        scattered = scattered / np.linalg.norm(scattered, axis=1, keepdims=True) @ surface.basis.T
        moves = np.vstack([surface.along_each(1) - surface.x, scattered])
        moves = reach * np.vstack([moves, -moves])[np.tile(np.isfinite(moves).all(axis=1), 2)]
        for _ in range(_ROUNDS):
            moves *= np.clip(0.99 * reach / self._roots(surface.x + moves), 0.4, 2)[:, None] ** 0.8
        self._x = surface.x + _SHARES[:, None] * moves[:, None]  # (rays, places, coordinates)
        self._is_inside = self._roots(self._x.reshape(-1, size)).reshape(len(moves), -1) <= reach

    def _roots(self, x: Floats) -> Floats:
        return np.sqrt(np.maximum(2 * (self._surface.value - self._surface.evaluate(x)[0]), 0))

    def gains(self, function: Function, goals: Goals, centres: Floats) -> Floats:
        """How far the value at each point within the region lies from each goal's centre, towards the goal.

        They are (goals, rays, places).
        """
        values = np.full((*self._is_inside.shape, goals.column.max() + 1), np.nan)
        values[self._is_inside] = function(self._x[self._is_inside])[:, : values.shape[2]]
        gains = np.sign(goals.root) * (values[..., goals.column] - centres)
        return np.where(np.isnan(gains), -np.inf, gains).transpose(2, 0, 1)

    def other_starts(self, gains: Floats, reached: Floats, found: Ends) -> tuple[Indices, Floats]:
        """Goals to search for again, and from where: points that gain far more than they would if the value
        were linear, beside what each search has `reached`."""
        surface, own = self._surface, np.arange(len(gains))[:, None]
        places = gains.argmax(axis=2)
        best, points = gains.max(axis=2), self._x[np.arange(len(self._x)), places]
        towards, taken = (
            _unit((x - surface.x) @ surface.inverse_basis.T) for x in (points, found.x[:, None])
        )
        ratios = best / (reached * self._reach / np.fmax(self._roots(found.x), self._reach))[:, None]
        is_worth = (ratios > _PROMISING) & (ratios > (towards * taken).sum(axis=2) + _SURPRISING)
        is_worth |= ~(best <= reached[:, None]) & (best > 0)
        ranks = np.argsort(np.where(is_worth, -best, np.inf), axis=1)[:, :_MOST_STARTS]
        goal, rank = np.nonzero(is_worth[own, ranks])
        return goal, points[goal, ranks[goal, rank]]

    def meet_poles(self, function: Function, goals: Goals, centres: Floats, gains: Floats) -> Flags:
        """Whether each value runs off within the region. The highest turn along any ray is closed in on."""
        inner = gains[..., 1:-1]
        is_turn = (inner > gains[..., :-2]) & (inner > gains[..., 2:]) & (gains[..., 2:] > -np.inf)
        turns = np.where(is_turn, inner, -np.inf).reshape(len(gains), -1)
        first, meets = turns.max(axis=1), gains.max(axis=(1, 2)) == np.inf
        if not len(own := np.flatnonzero(~meets & (first > 0) & (first > gains.max(axis=(1, 2)) / 20))):
            return meets
        ray, place = np.unravel_index(turns[own].argmax(axis=1), inner.shape[1:])
        near, far, each = self._x[ray, place], self._x[ray, place + 2], np.arange(len(own))
        column, side = goals.column[own], np.sign(goals.root[own])
        for _ in range(_ZOOMS):
            x = near + _ZOOM[:, None, None] * (far - near)
            values = function(x.reshape(-1, x.shape[2])).reshape(len(x), len(own), -1)[:, each, column]
            top = np.nan_to_num(heights := side * (values - centres[own]), nan=-np.inf).argmax(axis=0)
            near, far = (x[np.clip(top + step, 0, len(x) - 1), each] for step in (-1, 1))
        meets[own] = heights[top, each] > _POLE * first[own]
        return meets


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
