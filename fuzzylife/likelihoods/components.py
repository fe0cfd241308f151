"""A mixture's components: where their parameters are, whose each unit is, and whether one has collapsed."""

import functools
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from fuzzylife.data.lifedata import raw_sample
from fuzzylife.fuzzy.constructors import interval
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import COUNT, ENTRY, LIMIT
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.typedefs import Flags, Floats

# A component has collapsed if it is a needle beside the widest; or narrow, with few units or one time.
_NEEDLE, _NARROW, _FEW_UNITS, _ONE_TIME = 1e-3, 0.25, 7, 2 / 3
_NO_UNIT = 0.01
_QUARTILES = np.array([0.25, 0.75])


class Components:
    """`params` is (sets, parameters): the weights, then each component's own. `table` has no ties."""

    def __init__(self, families: Sequence[Family], table: Floats, failed: Floats) -> None:
        self.families, self.count, self._table, self._failed = families, len(families), table, failed
        ends = np.cumsum([self.count, *(len(family.parameters) for family in families)]).tolist()
        self.places = [list(range(*pair)) for pair in pairwise(ends)]

    def quantiles(self, p: Floats, params: Floats) -> Floats:
        """(sets, components, probabilities)"""
        with np.errstate(all="ignore"):
            each = [
                family.quantile(p, *params[:, own].T[:, :, None])
                for family, own in zip(self.families, self.places, strict=True)
            ]
        return np.stack(each, axis=1)

    @functools.cached_property
    def _windows(self) -> Floats:
        entry = self._table[ENTRY]
        return pack(raw_sample(interval(np.where(entry > 0, entry, -np.inf), self._table[LIMIT])))

    def probabilities(self, params: Floats) -> Floats:
        """That a unit is of each component, given what was seen of it: (sets, components, distinct rows)."""
        logs = []
        for k, (family, own) in enumerate(zip(self.families, self.places, strict=True)):
            # A component's term is conditional on the unit's truncation, under that component alone.
            terms, windows = (
                Integrator(family.law).rows(table, params[:, own])[:, 0]
                for table in (self._table, self._windows)
            )
            with np.errstate(divide="ignore"):
                logs.append(np.log(params[:, k, None]) + terms / self._table[COUNT] + windows)
        with np.errstate(invalid="ignore"):
            return special.softmax(np.stack(logs, axis=1), axis=1)

    def empty(self, params: Floats, weights: Floats) -> Flags:
        """For each set and component: whether it is expected to hold no unit."""
        return params[:, : self.count] * weights.sum() < _NO_UNIT

    def collapsed(self, params: Floats, weights: Floats) -> Flags:
        """For each set and component: whether it has shrunk onto one time, or a chance cluster of a few.

        The likelihood has a peak, or no bound, at every such place, whatever the population is like.
        """
        quartiles = self.quantiles(_QUARTILES, params)
        with np.errstate(all="ignore"):
            in_logs = all(family.is_after_zero for family in self.families)
            widths = np.diff(np.log(quartiles) if in_logs else quartiles)[..., 0]
            ratios = widths / widths.max(axis=1, keepdims=True)
            found = ratios < _NEEDLE
            if (doubtful := (ratios < _NARROW).any(axis=1)).any():
                own = np.broadcast_to(weights, (len(params), len(self._failed)))[doubtful]
                units = self.probabilities(params[doubtful]) * own[:, None]
                # The chance that two of a component's units are failures at the same time.
                at_one_time = ((units * self._failed) ** 2).sum(axis=2) / units.sum(axis=2) ** 2
                is_slight = (units.sum(axis=2) < _FEW_UNITS) | (at_one_time > _ONE_TIME)
                found[doubtful] |= (ratios[doubtful] < _NARROW) & is_slight
        return found
