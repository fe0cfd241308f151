"""Simulated lives, censored by the scheme that some data have."""

from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, is_survivor, raw_sample, typical_times
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, leaving_times
from fuzzylife.errors import whole_number
from fuzzylife.fuzzy.array import concatenate
from fuzzylife.fuzzy.constructors import exact
from fuzzylife.limits import within_limit
from fuzzylife.typedefs import Floats, Indices


def units_like(data: LifeData, size: int | None) -> Indices:
    """For each unit of a test like the data's, a row of theirs. Another `size` changes only the survivors."""
    counts, survived = data.count.copy(), is_survivor(data)
    size = int(counts.sum()) if size is None else whole_number(size, "size", 1)
    within_limit(size, "simulated units")
    if data._scheme and data._scheme.kind == TYPE1 and size != counts.sum():
        return np.full(size, survived.argmax())
    if size < (failures := counts[~survived].sum()):
        raise ValueError(f"the test runs until {failures} units have failed, so size cannot be {size}")
    if not survived.any() and size > failures:
        raise ValueError(f"the test withdraws no unit, so size must be {failures}")
    if survived.any():
        so_far = np.cumsum(counts[survived]) / counts[survived].sum()
        counts[survived] = np.diff(np.round(so_far * (size - failures)), prepend=0)
    return np.repeat(np.arange(len(data)), counts)


def stopped_like(
    data: LifeData,
    units: Indices,
    lives: Floats,
    rng: np.random.Generator,
    causes: Any = None,
    with_covariates: bool = False,
) -> LifeData:
    """The sample that the data's scheme leaves of these `units`' lives: failures in order, then survivors.

    If so many units never fail that the test cannot end, it is given up at the data's last time.
    """
    scheme = data._scheme
    assert scheme is not None
    left = leaving_times(scheme, data._columns, units, lives[None], rng)[0]
    failed, test = lives <= left, scheme.test[units]
    never = failed & (lives == np.inf)
    left = np.where(never, max(typical_times(data).max(), lives[failed & ~never].max(initial=0)), left)
    failures = np.flatnonzero(failed & ~never)
    failures, survivors = (
        failures[np.lexsort([lives[failures], test[failures]])],
        np.flatnonzero(~failed | never),
    )
    alike = np.array([test, left, units * with_covariates])[:, survivors]
    _, first, counts = np.unique(alike, return_index=True, return_counts=True, axis=1)
    rows, censored = (
        np.append(failures, survivors[first]),
        np.arange(len(failures) + len(first)) >= len(failures),
    )

    times = exact(np.minimum(lives, left)[rows])
    if scheme.kind == TYPE1:
        stops = np.full(len(first), is_survivor(data).argmax())
        times = concatenate([exact(lives[failures]), data.times[stops]])
    stage = test[rows]
    if scheme.kind == PROGRESSIVE:
        stage = np.append(np.arange(len(failures)), np.searchsorted(lives[failures], left[survivors[first]]))
    cause = None if causes is None else np.where(censored, np.array(None), causes[rows])
    is_kept = not never.any() and (censored.any() or scheme.kind == PROGRESSIVE)
    return changed(
        raw_sample(times, np.append(np.ones(len(failures)), counts), censored, cause),
        covariates=data.covariates.iloc[units[rows]] if with_covariates else None,
        scheme=scheme._replace(stage=stage) if is_kept else None,
    )
