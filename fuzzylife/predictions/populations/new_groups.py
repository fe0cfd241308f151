"""A group that the fit has not seen. Under each set of parameters it has effects of its own.

They are drawn from the law of all groups; or, if something is known of its units, from the law of the groups
that would have shown as much. A group whose units have lasted is likely to be a good one.
"""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fuzzylife.data.causes import possible_causes
from fuzzylife.data.lifedata import LifeData, changed
from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

_STEPS, _ROUNDS = 60, range(1, 50)  # of Metropolis's walk: in a round, for each effect
_FEWEST_ROUNDS, _CHANCE_RISE = 3, 10.0  # it goes on while a round raises any log density by more than chance
_LOG_STEP_SIZES = -4.0, 1.2  # beside the spread between groups
_IN_SEED = 32  # at least so many of a set's parameters, spread over them all
_MOST_CELLS = 2_000_000  # sets × parameters, or sets × rows, held at once


def with_new_groups(likelihood: Likelihood, design: Design) -> Design:
    """The design, ready for predictions, if nothing is known of any new group in it."""
    return replace(design, renewed=_Renewal(likelihood, design.new_groups)) if design.new_groups else design


def informed(likelihood: Likelihood, design: Design, units: LifeData) -> Design:
    """The same, if these `units` are of those groups. The design has a row for each of theirs."""
    if not design.new_groups:
        return design
    laws = likelihood.laws_at(design)
    if laws.causes and units.cause is None:
        units = changed(units, cause=np.full(len(units), None))
    candidates = possible_causes(units, list(laws.causes)) if laws.causes else None
    table, columns = merge(units, candidates, design.kinds, methods_for(laws.law, shared=False))
    mapping, integrator = laws.map.of_rows(np.unique(columns, return_index=True)[1]), Integrator(laws.law)

    def evidence(params: Floats) -> Floats:
        return integrator.rows_each(table, mapping(params))[:, 0].sum(axis=1)

    return replace(design, renewed=_Renewal(likelihood, design.new_groups, evidence, table.shape[1]))


class _Renewal:
    """It puts the new effects in the first level's place. A set's own numbers seed them, so that every
    question gets the same group from it."""

    def __init__(
        self,
        likelihood: Likelihood,
        names: tuple[str, ...],
        evidence: Callable[[Floats], Floats] | None = None,
        rows: int = 0,
    ) -> None:
        assert likelihood.groups is not None
        self._groups, self._names, self._evidence = likelihood.groups, names, evidence
        if evidence:
            self._groups.require_independent(names)
        self._places = np.unique(np.concatenate([self._groups.places(name)[0] for name in names]))
        self._logged = np.array([likelihood.parameters[i].positive for i in self._places], bool)
        self._chunk = max(_MOST_CELLS // max(len(likelihood.parameters), rows), 1)
        self._known: dict[bytes, Floats] = {}

    def __call__(self, params: Floats) -> Floats:
        keys = [one.tobytes() for one in params[:, :: max(params.shape[1] // _IN_SEED, 1)]]
        unknown = list({key: k for k, key in enumerate(keys) if key not in self._known}.items())
        for first in range(0, len(unknown), self._chunk):
            own, sets = zip(*unknown[first : first + self._chunk], strict=True)
            effects = self._effects(params[list(sets)], list(map(zlib.crc32, own)))
            self._known.update(zip(own, effects, strict=True))
        params = params.copy()
        params[:, self._places] = [self._known[key] for key in keys]
        return params

    def _effects(self, params: Floats, seeds: list[int]) -> Floats:
        drawn = self._groups.redrawn(params, self._names, seeds)
        if self._evidence and len(self._places):
            return self._walked(drawn, self._evidence, np.random.default_rng(seeds))
        return drawn[:, self._places]

    @np.errstate(all="ignore")
    def _walked(
        self, params: Floats, evidence: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> Floats:
        """By Metropolis's walk, in the logs of positive effects. Its steps are differences between groups,
        scaled at random, as the evidence may be slight or may pin the effects far out in their law."""

        def linked(sets: Floats) -> Floats:
            own = sets[:, self._places]
            return np.where(self._logged, np.log(own.clip(1e-300)), own)

        def log_density(x: Floats) -> Floats:
            params[:, self._places] = np.where(self._logged, np.exp(x), x)
            prior = sum(self._groups.log_densities(params, name, slice(1))[:, 0] for name in self._names)
            return np.nan_to_num(prior + x @ self._logged + evidence(params), nan=-np.inf, neginf=-np.inf)

        x, (sets, size) = linked(params), (len(params), len(self._places))
        seeds = rng.integers(2**63, size=(size + 6, sets)).tolist()
        others = np.array([linked(self._groups.redrawn(params, self._names, each)) for each in seeds])
        deviations, height = (others - others.mean(axis=0)) / np.sqrt(len(others) - 1), log_density(x)
        for rounds in _ROUNDS:
            before = height.copy()
            for _ in range(_STEPS * size):
                weights = rng.normal(size=(len(others), sets)) * np.exp(rng.uniform(*_LOG_STEP_SIZES, sets))
                weights[:, height == -np.inf] *= rounds  # to reach where the units are possible at all
                proposed = log_density(moved := x + np.einsum("os,ose->se", weights, deviations))
                taken = proposed - height > -rng.exponential(size=sets)
                x[taken], height[taken] = moved[taken], proposed[taken]
            if rounds >= _FEWEST_ROUNDS and (height - before <= _CHANCE_RISE + size).all():
                break
        if not np.isfinite(height).all():
            raise NoEstimateError(
                "under some of the fit's draws, no new group could have lasted as these units have"
            )
        return np.where(self._logged, np.exp(x), x)
