"""The log predictive probability of rows that a fit has not seen, under the fit's own design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.causes import causes_of, possible_causes
from fuzzylife.data.formulas.columns import places_among
from fuzzylife.data.formulas.grouping import column, levels_of
from fuzzylife.data.lifedata import LifeData, changed, is_survivor, row_labels
from fuzzylife.data.reading.cells.units import plain_unit
from fuzzylife.data.subjects import earlier_episodes
from fuzzylife.errors import Checks, DataError, NoEstimateError
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.groups import Groups, Pooling
from fuzzylife.likelihoods.integration.table import merge, methods_for
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.in_service import log_sum
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_CELLS = 2_000_000  # sets × rows, or sets × parameters, held at once
_SAMPLES = 16_000, 64_000, 256_000, 1_024_000  # of a new group's effects, until a row's error is small
_SMALL_ERROR, _LARGE_ERROR = 0.005, 0.05


class _Part(NamedTuple):
    """Rows that are new in the same groups."""

    rows: Indices
    likelihood: Likelihood
    design: Design | None


class NewRows:
    """Another sample, as a fitted model sees it."""

    def __init__(self, model: Model, data: LifeData, new_group: bool) -> None:
        fitted, groups = model.data, model._likelihood.groups
        if data.unit and fitted.unit and plain_unit(data.unit) != plain_unit(fitted.unit):
            raise DataError(
                f"the new times are in {data.unit}, but the fit's are in {fitted.unit}: convert them first"
            )
        if new_group and not groups:
            raise ValueError("new_group= is for a model with groups, such as (1 | lot)")
        for doubt in data._origin.doubts:
            if doubt.column not in model._columns():
                warn(doubt.message)
        self._model, self._data, self._groups = model, data, groups
        columns = {name: _columns_of(name, fitted) for name in (groups.levels if groups else ())}
        of_groups = {name for own in columns.values() for name in own}
        for name in filter(None, model._columns()):
            if name in data.covariates or name not in of_groups:
                column(data, name)  # refuses one that is absent, or has a gap
        self._is_new = {name: _unseen(name, own, fitted, data, new_group) for name, own in columns.items()}
        for name, is_new in self._is_new.items():
            if groups and is_new.any():
                groups.require_independent([name])
        self._parts = list(self._parts_of(np.arange(len(data))))

    @property
    def designs(self) -> list[Design | None]:
        return [part.design for part in self._parts]

    @np.errstate(all="ignore")
    def scores(self, sets: Floats, shares: Floats) -> Floats:
        """For one unit of each row, under sets whose `shares` add up to 1.

        An episode's is given those before it, so that a subject's add up to that of its whole record.
        """
        data, rows = self._data, np.arange(len(self._data))
        is_new = self._by_subject(np.any([*self._is_new.values(), np.zeros(len(data), bool)], axis=0))
        so_far, errors = np.zeros((2, len(data)))
        if not is_new.all():
            so_far[~is_new], _ = self._log_means(rows[~is_new], sets, shares, 1)
        for samples in _SAMPLES if is_new.any() else ():
            rounds = int(np.ceil(samples * (shares @ shares)))
            so_far[is_new], errors[is_new] = self._log_means(rows[is_new], sets, shares, rounds)
            if not (is_new := self._by_subject(errors > _SMALL_ERROR)).any():
                break
        if np.isnan(so_far).any():
            raise NoEstimateError(
                f"row {row_labels(data)[np.isnan(so_far).argmax()]} has no accurate likelihood under the "
                "fit's parameters: the law's formula is NaN there, or has lost its digits"
            )
        if errors.max() > _LARGE_ERROR:
            warn(
                f"the score of row {row_labels(data)[errors.argmax()]} is rough, with a Monte Carlo error "
                f"of {errors.max():.1g} or more: hardly any new group would give such a row"
            )
        previous = data._episodes.previous
        return np.where((previous >= 0) & (so_far > -np.inf), so_far - so_far[previous], so_far)

    def _by_subject(self, chosen: Flags) -> Flags:
        """With every other episode of the same subjects."""
        codes = self._data._episodes.codes
        return np.isin(codes, codes[chosen])

    def _log_means(self, rows: Indices, sets: Floats, shares: Floats, rounds: int) -> tuple[Floats, Floats]:
        """Of the probability of each record up to the end of its row, and their Monte Carlo errors.

        In each round, every set has a new group of its own.
        """
        parts = self._parts if len(rows) == len(self._data) else list(self._parts_of(rows))
        owners, earlier = earlier_episodes(self._data, rows)
        pairs = np.searchsorted(rows, earlier), owners
        before = scipy.sparse.csr_array((np.ones(len(owners)), pairs), (len(rows), len(rows)))
        names = [name for name, is_new in self._is_new.items() if is_new[rows].any()]
        step, rng = max(_CELLS // max(len(rows), sets.shape[1]), 1), np.random.default_rng(0)
        mean, square = np.full((2, len(rows)), -np.inf)
        for first in range(0, len(sets), step):
            params, log_shares = (
                sets[first : first + step],
                np.log(shares[first : first + step, None] / rounds),
            )
            fresh = {name: _new_effects(self._groups, name, params, rng) for name in names if self._groups}
            for _ in range(rounds):
                terms, effects = (
                    np.empty((len(params), len(rows))),
                    {x: next(each) for x, each in fresh.items()},
                )
                for own, likelihood, design in parts:
                    values = params.copy()
                    for places, drawn in (effects[name] for name in (design.new_groups if design else ())):
                        values[:, places] = drawn
                    terms[:, np.searchsorted(rows, own)] = likelihood.unit_values(
                        values, likelihood.distinct_row
                    )
                terms += (terms @ before if len(owners) else 0) + log_shares
                mean, square = (
                    np.logaddexp(mean, log_sum(terms.T)),
                    np.logaddexp(square, log_sum(2 * terms.T)),
                )
        return mean, np.sqrt(np.fmax(np.exp(square - 2 * mean) - shares @ shares / rounds, 0))

    def _parts_of(self, rows: Indices) -> Iterator[_Part]:
        model, data = self._model, changed(self._data, subject=None)
        kinds = sum((2**k * own for k, own in enumerate(self._is_new.values())), np.zeros(len(data), int))
        for own in (rows[kinds[rows] == kind] for kind in np.unique(kinds[rows])):
            names = tuple(name for name, is_new in self._is_new.items() if is_new[own[0]])
            units = data if len(own) == len(data) else data[own]
            design = model._design_for(units.covariates, names) if model._columns() else None
            yield _Part(own, _likelihood_of(model, units, design), design)


def _likelihood_of(model: Model, data: LifeData, design: Design | None) -> Likelihood:
    fitted, candidates = model._likelihood, None
    laws = fitted.laws_at(design)
    if laws.causes:
        if data.cause is None and is_survivor(data).all():
            data = changed(data, cause=np.full(len(data), None))
        candidates = possible_causes(data, causes_of(data, laws.causes))
    methods = methods_for(laws.law, not laws.map.per_row, fitted.changes.tolist())
    table, columns = merge(data, candidates, design.kinds if design else None, methods)
    return replace(
        fitted,
        data=data,
        table=table,
        distinct_row=columns,
        laws=laws._replace(map=laws.map.of_rows(np.unique(columns, return_index=True)[1])),
        stopped=fitted.stopped and model._knows_scheme_of(data),
        design=design or fitted.design,
        components=None,
        quick_totals=None,
    )


def _new_effects(
    groups: Groups, name: str, params: Floats, rng: np.random.Generator
) -> Iterator[tuple[Indices, Floats]]:
    """Without end: the first level's places, where a new group stands, and fresh effects for each set."""
    places = groups.places(name)
    while isinstance(groups, Pooling):
        # Normal effects can be spread evenly over the sets, which is quicker and more accurate.
        scores = iter(scipy.special.ndtri(_latin_hypercube(places.shape[1], len(params), rng))[..., None])
        roots = [term.root(term.values(params)) for term in groups.terms if term.group == name]
        own = [[next(scores) for _ in root] for root in roots]
        effects = [sum(map(np.multiply, row, z)) for root, z in zip(roots, own, strict=True) for row in root]
        yield places[0], np.hstack(effects)
    while True:
        drawn = groups.redrawn(params, [name], rng.integers(2**63, size=len(params)).tolist())
        yield from ((places[0], drawn[:, level]) for level in places)


def _latin_hypercube(axes: int, size: int, rng: np.random.Generator) -> Floats:
    return (rng.permuted(np.tile(np.arange(size), (axes, 1)), axis=1) + rng.random((axes, size))) / size


def _columns_of(group: str, data: LifeData) -> list[str]:
    return [group] if group in data.covariates else group.split(":")


def _unseen(group: str, columns: list[str], fitted: LifeData, data: LifeData, new_group: bool) -> Flags:
    """The rows whose level the fit does not have, or which name none."""
    if absent := [name for name in columns if name not in data.covariates]:
        if not new_group:
            raise DataError(
                f"the data have no covariate {absent[0]!r}: give each row's level, or add new_group=True"
            )
        return np.ones(len(data), bool)
    known, own = (
        pd.MultiIndex.from_arrays([places_among(levels_of(fitted, x), each.covariates[x]) for x in columns])
        for each in (fitted, data)
    )
    unseen, table = np.asarray(~own.isin(known)), data.covariates[columns].astype(str)
    checks, levels = Checks(), [":".join(row) for row in table.to_numpy()]
    checks.refuse(
        unseen & (not new_group),
        group,
        lambda i: f"the fit has no level {levels[i]!r}. For a group that it has not seen, add new_group=True",
    )
    each = pd.Series(levels).where(unseen).groupby(data._episodes.codes).transform("nunique").to_numpy()
    checks.refuse(unseen & (each > 1), group, "a subject cannot move from one new group to another")
    checks.raise_any(row_labels(data))
    return unseen
