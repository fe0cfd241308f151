"""Samples like the data, drawn from the model: the same units, truncated, censored and inspected alike.

A subject's replicate goes through that subject's episodes until it fails, and stays under the last one's
conditions if it outlives them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fuzzylife.data.lifedata import LifeData, typical_times, unit_codes, watched
from fuzzylife.data.schemes import leaving_times
from fuzzylife.data.subjects import first_entries, last_episodes
from fuzzylife.predictions.views import LawView, view_of
from fuzzylife.typedefs import Flags, Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_CELLS = 500_000  # draws × episodes held at once
_FEWEST_ALIKE = 4  # units under each condition, on average, for it to have censoring of its own


class Replicates(NamedTuple):
    """Each is (draws, units)."""

    times: Floats
    failed: Flags
    causes: Indices | None  # places among the scheme's causes; -1 for a survivor


class UnitsAtRisk:
    """Some rows of the data, each under its own conditions. Arrays are (sets, rows, any)."""

    def __init__(self, model: Model, rows: Indices) -> None:
        likelihood = model._likelihood
        self._is_varied, self._size = bool(likelihood.design and model._columns()), len(rows)
        self.view: LawView = view_of(
            likelihood, likelihood.design[rows] if likelihood.design and self._is_varied else None
        )

    def curves(self, times: Floats, params: Floats, cause: Any = None) -> Floats:
        """log H and log h, along a first axis."""
        times = np.broadcast_to(times, (len(params), self._size, times.shape[-1]))
        return np.reshape(self.view.life(cause).curves(self._flat(times), params), (2, *times.shape))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self.view.life().quantile(self._flat(p), params).reshape(p.shape)

    def _flat(self, values: Floats) -> Floats:
        return values.reshape(len(values) * (self._size if self._is_varied else 1), -1)


def replicate(model: Model, draws: Floats, rng: np.random.Generator, censored: bool) -> Replicates:
    data, causes = model.data, model._likelihood.causes
    order = np.argsort(owners := unit_codes(data), kind="stable")
    rows, owners = np.repeat(np.arange(len(data)), data.count)[order], owners[order]
    ends = np.where(data._episodes.is_last, np.inf, typical_times(data))[rows]
    units, size, parts = UnitsAtRisk(model, rows), max(_CELLS // len(rows), 1), []
    with np.errstate(all="ignore"):
        for params in (draws[first : first + size] for first in range(0, len(draws), size)):
            lives = _lives(units, data, rows, params, rng)
            rates = np.array([units.curves(lives[..., None], params, cause)[1, ..., 0] for cause in causes])
            which = (
                (rates + rng.gumbel(size=rates.shape)).argmax(axis=0)
                if causes
                else np.zeros(lives.shape, int)
            )
            parts.append(_first_failures(np.where(lives > ends, np.inf, lives), which, owners))
    lives, which = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not censored:
        stops = np.full(lives.shape, np.inf)
    elif data._scheme:
        stops = leaving_times(data._scheme, data._columns, last_episodes(data), lives, rng)
    else:
        stops = _stops(model, last_episodes(data), len(draws), rng)
    failed = (lives <= stops) & (lives < np.inf)
    times = np.where(failed, _as_inspected(lives, data, rng) if censored else lives, stops)
    return Replicates(times, failed, np.where(failed, which, -1) if causes else None)


def _first_failures(lives: Floats, causes: Indices, owners: Indices) -> tuple[Floats, Indices]:
    """Each unit's life and cause, from those drawn in each episode. A unit's episodes lie side by side."""
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    first = np.minimum.reduceat(lives, starts, axis=1)
    return first, np.maximum.reduceat(np.where(lives == first[:, owners], causes, 0), starts, axis=1)


def _lives(
    units: UnitsAtRisk, data: LifeData, rows: Indices, params: Floats, rng: np.random.Generator
) -> Floats:
    """Within each unit's truncation."""
    entry, limit = (each[rows] for each in watched(data))
    window = np.column_stack([np.where(entry > 0, entry, -np.inf), limit])
    first, last = np.moveaxis(-np.expm1(-np.exp(units.curves(window, params)[0])), -1, 0)
    shares = first + rng.random(first.shape) * (np.where(limit < np.inf, last, 1) - first)
    return units.quantile(shares.clip(1e-300, 1 - 1e-16)[..., None], params)[..., 0].clip(*window.T)


def _stops(model: Model, rows: Indices, size: int, rng: np.random.Generator) -> Floats:
    """When each unit is censored, given its last row: (size, units).

    A survivor's time is known. One that failed gets a later one, from the Kaplan-Meier estimate of the
    censoring among units like it: the conditional bootstrap of Davison and Hinkley (1997).
    """
    data, design = model.data, model._likelihood.design
    times, running, entry = typical_times(data)[rows], data.censored[rows], first_entries(data)[rows]
    kinds = np.zeros(len(rows), int)
    if design and model._columns():
        own = design.kinds[rows]
        kinds = own if len(rows) >= _FEWEST_ALIKE * (own.max() + 1) else kinds
    stops = np.tile(np.where(running, times, np.inf), (size, 1))
    for alike in (kinds == kind for kind in np.unique(kinds[running])):
        ends, left = np.unique(times[alike & running], return_counts=True)
        # A unit that failed at a time of censoring was no longer there to be censored.
        entered = np.searchsorted(np.sort(np.where(entry > 0, entry, -np.inf)[alike]), ends)
        at_risk = np.maximum(entered - np.searchsorted(np.sort(times[alike]), ends, side="right"), 0) + left
        hazard = np.cumsum(np.minimum(-np.log(np.maximum(1 - left / at_risk, 1e-300)), 50))
        failed = alike & ~running
        so_far = np.append(0, hazard)[np.searchsorted(ends, times[failed])]
        reached = np.searchsorted(hazard, so_far + rng.standard_exponential((size, failed.sum())))
        stops[:, failed] = np.append(ends, np.inf)[reached]
    return stops


def _as_inspected(lives: Floats, data: LifeData, rng: np.random.Generator) -> Floats:
    """If the failures' memberships are parts of one partition, a life gets its part's one plain number."""
    rows = np.flatnonzero(~data.censored & ~data.times._knots.is_exact)
    if not len(rows):
        return lives
    middles, first, twin = np.unique(typical_times(data)[rows], return_index=True, return_inverse=True)
    each = data.times._knots[rows]
    parts, is_one_each = each[first], np.array_equal(each.cut(0.5), each[first[twin]].cut(0.5))
    (lower, upper), slack = parts.cut(0.5), 1e-9 * np.abs(middles[1:])
    if not (is_one_each and (upper[:-1] <= lower[1:] + slack).all()):
        return lives
    after = np.searchsorted(middles, lives).clip(0, len(middles) - 1)
    before, chance = np.maximum(after - 1, 0), rng.random(lives.shape)
    early, late = (parts[k.ravel()].membership(lives.ravel()).reshape(lives.shape) for k in (before, after))
    late = np.where(before == after, 0, late)
    return np.where(chance < early, middles[before], np.where(chance < early + late, middles[after], lives))
