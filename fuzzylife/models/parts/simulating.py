"""Exact lifetimes from any model, by its laws' quantiles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, raw_sample, watched
from fuzzylife.data.subjects import unit_count
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.likelihood import Laws
from fuzzylife.models.parts.follow_up import end_of_test
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.simulation.lives import uniform_shares
from fuzzylife.simulation.stopping import stopped_like, units_like
from fuzzylife.typedefs import Flags, Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def simulated(
    model: Model, size: int | None, seed: Seed, params: Mapping[str, Any], stop: float = np.inf
) -> LifeData:
    """Each unit from new under its own covariates, on a test that stops as the data's did, or at `stop`."""
    data, likelihood = model.data, model._likelihood
    if (per_row := likelihood.laws.map.per_row) and size is not None:
        raise ValueError("with covariates, simulate() gives one lifetime for each of the data's units")
    laws, rng = likelihood.laws, np.random.default_rng(settle_seed(seed))
    laws.require_valid(complete := model._target.complete(params), "these")
    rows = units_like(data, size) if data._scheme else np.repeat(np.arange(len(data)), data.count)
    values = laws.map.of_rows(likelihood.distinct_row[rows])(complete)[0].T
    if per_row and data.subject is not None:
        return _along_episodes(data.expand(), laws, values, stop, rng)
    if data._scheme:
        lives = _lives(laws, values, len(rows), rng)
        return stopped_like(data, rows, lives.min(axis=0), rng, _causes(laws, lives), per_row)
    lives = _lives(laws, values, unit_count(data) if size is None else size, rng)
    sample = raw_sample(**_outcomes(laws, lives, stop, data))
    return changed(sample, covariates=data.covariates.iloc[rows]) if per_row else sample


def _lives(laws: Laws, values: Floats, size: int, rng: np.random.Generator, ages: Any = None) -> Floats:
    """Under each cause, of new units or of those that have reached `ages`: (causes, units)."""
    lives = []
    for family, own in zip(laws.families, laws.columns, strict=True):
        shares = uniform_shares(size, rng)
        if ages is not None:
            lasted = Integrator(family.law).crisp_terms(ages[None], False, values[own].T[None])[0, 0]
            shares = np.minimum(-np.expm1(lasted + np.log1p(-shares)), np.nextafter(1, 0))
        lives.append(family.quantile(shares, *values[own]))
    if np.isnan(lives).any():
        raise ValueError("these parameters give the law no lifetime: one of its own is out of its range")
    return np.array(lives) if ages is None else np.maximum(lives, ages)


def _causes(laws: Laws, lives: Floats) -> Any:
    return np.fromiter(laws.causes, object)[lives.argmin(axis=0)] if laws.causes else None


def _outcomes(laws: Laws, lives: Floats, stop: float, data: LifeData, ends: Any = np.inf) -> dict[str, Any]:
    """The columns of units that are watched until their own `ends`, or the test's `stop`."""
    if np.isinf(np.minimum(first := lives.min(axis=0), ends)).any() and stop == np.inf:
        stop = end_of_test(data)  # for the units that never fail
    censored: Flags = first > (ends := np.minimum(ends, stop))
    if (cause := _causes(laws, lives)) is not None:
        cause[censored] = None
    return {"times": np.minimum(first, ends), "censored": censored, "cause": cause}


def _along_episodes(
    data: LifeData, laws: Laws, values: Floats, stop: float, rng: np.random.Generator
) -> LifeData:
    """Each subject's episodes, until it fails. An episode's covariates hold until the next one starts."""
    assert data.subject is not None
    previous, after = data._episodes.previous, np.full(len(data), -1)
    after[previous[previous >= 0]] = np.flatnonzero(previous >= 0)
    entry = np.where(previous >= 0, watched(data).entry, 0)
    ends, rows = np.where(after >= 0, entry[after], np.inf), np.flatnonzero(previous < 0)
    lives, reached = np.empty((len(laws.families), len(data))), previous < 0
    lives[:, rows] = _lives(laws, values[:, rows], len(rows), rng)
    while len(rows := after[rows[lives[:, rows].min(axis=0) > ends[rows]]]):
        lives[:, rows], reached[rows] = lives[:, previous[rows]], True
        if len(new := rows[(values[:, rows] != values[:, previous[rows]]).any(axis=0)]):
            lives[:, new] = _lives(laws, values[:, new], len(new), rng, entry[new])
    sample = raw_sample(**_outcomes(laws, lives[:, reached], stop, data, ends[reached]), entry=entry[reached])
    return changed(sample, covariates=data.covariates[reached], subject=data.subject[reached])
