"""Exact lifetimes from any model, by its laws' quantiles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife import simulation
from fuzzylife.data.lifedata import LifeData, changed, raw_sample
from fuzzylife.models.follow_up import end_of_test
from fuzzylife.running.seeds import Seed, settle_seed

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def simulated(
    model: Model, size: int | None, seed: Seed, params: Mapping[str, Any], stop: float = np.inf
) -> LifeData:
    """Each unit under its own covariates, on a test that ends at `stop`."""
    likelihood, rows = model._likelihood, np.repeat(np.arange(len(model.data)), model.data.count)
    if (per_row := likelihood.laws.map.per_row) and size is not None:
        raise ValueError("with covariates, simulate() gives one lifetime for each of the data's units")
    laws, rng, lives = likelihood.laws, np.random.default_rng(settle_seed(seed)), []
    laws.require_valid(complete := model._target.complete(params), "these")
    values = laws.map.of_rows(likelihood.distinct_row[rows])(complete)[0].T
    for family, own in zip(laws.families, laws.columns, strict=True):
        lives.append(family.quantile(simulation.shares(model._units(size), rng), *values[own]))
    if np.isnan(lives).any():
        raise ValueError("these parameters give the law no lifetime: one of its own is out of its range")
    cause = np.fromiter(laws.causes, object)[np.argmin(lives, axis=0)] if laws.causes else None
    if np.isinf(first := np.min(lives, axis=0)).any() and stop == np.inf:
        stop = end_of_test(model.data)  # for the units that never fail
    if cause is not None:
        cause[first > stop] = None
    sample = raw_sample(np.minimum(first, stop), censored=first > stop, cause=cause)
    return changed(sample, covariates=model.data.covariates.iloc[rows]) if per_row else sample
