"""ArviZ's groups, as xarray Datasets. Everything that has a value for each unit shares one dimension.

A subject is one unit. It has the time and the covariates of its last episode, and the sum of their terms.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.data.subjects import last_episodes, subject_counts, unit_count
from fuzzylife.inference.bayes.checks.replicates import replicate
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

MOST_POINTWISE = 25_000_000  # draws × units in one group: 200 MB
_MOST_UNITS = 1_000_000  # past which the data stay as counted rows
_CELLS = 2_000_000  # draws × rows held at once
_PYMC_NAMES = {  # of nutpie's statistics
    "lp": "logp",
    "acceptance_rate": "mean_tree_accept",
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
}


def fits_in_memory(data: LifeData, draws: int) -> bool:
    units = unit_count(data)
    return units <= _MOST_UNITS and units * draws <= MOST_POINTWISE


def _dataset(arrays: dict[str, Any], dims: tuple[str, ...]) -> Any:
    import xarray as xr

    shape = next(iter(arrays.values())).shape
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)}
    return xr.Dataset({name: (dims, values) for name, values in arrays.items()}, coords)


def _units(data: LifeData) -> str:
    """The dimension's name."""
    return "unit" if (data.count > 1).any() or data._episodes.is_split else "row"


def of_data(data: LifeData) -> dict[str, Any]:
    """`observed_data`; and `constant_data`, where ArviZ looks for a 1 at each failure."""
    times, failed = typical_times(data), (~data.censored).astype(np.int8)
    if not fits_in_memory(data, 1):
        return {"observed_data": _dataset({"lifetime": times}, ("row",))}
    return {
        name: _dataset({"lifetime": values[last_episodes(data)]}, (_units(data),))
        for name, values in (("observed_data", times), ("constant_data", failed))
    }


def with_covariates(groups: dict[str, Any], data: LifeData) -> dict[str, Any]:
    """With each unit's covariates and label in `constant_data`. A name that is taken is put in backticks."""
    if "constant_data" not in groups:
        return groups
    constants, columns, table, rows = groups["constant_data"], {}, data.covariates, last_episodes(data)
    if data.subject is not None and "subject" not in table:
        table["subject"] = data.subject
    for name, column in table.items():
        values = (
            column.to_numpy() if column.dtype.kind not in "iuf" else column.to_numpy(float, na_value=np.nan)
        )
        key = (f"`{name}`" if name in constants.variables else str(name)).replace("/", "÷")
        columns[key] = (
            _units(data),
            (values if values.dtype.kind in "bfmM" else values.astype(str))[rows],
        )
    return {**groups, "constant_data": constants.assign(columns)}


def by_variable(target: LogPosterior, values: Floats, places: list[int]) -> Any:
    """From a value for each parameter, (chains, draws, parameters), those at these places."""
    import xarray as xr

    arrays, coords = {}, {"chain": np.arange(len(values)), "draw": np.arange(values.shape[1])}
    for name, members, along in target.variables(places):
        arrays[name] = (
            ("chain", "draw", *along),
            values[:, :, members].reshape(*values.shape[:2], *map(len, along.values())),
        )
        coords.update({dim: np.array(labels) for dim, labels in along.items()})
    return xr.Dataset(arrays, coords)


def with_pymc_names(stats: Any) -> Any:
    stats = stats.copy(deep=True)
    return stats.assign(
        {new: stats[old] for new, old in _PYMC_NAMES.items() if old in stats and new not in stats}
    )


def log_likelihood(model: Model, draws: Floats) -> Any:
    """`draws` is (chains, draws, parameters), here and below."""
    data, likelihood = model.data, model._likelihood
    sets, codes = np.concatenate(draws), data._episodes.codes
    order, counts = np.argsort(codes, kind="stable"), subject_counts(data)
    starts, terms = np.flatnonzero(np.diff(codes[order], prepend=-1)), np.empty((len(sets), counts.sum()))
    for first in range(0, len(sets), size := max(_CELLS // len(data), 1)):
        each = likelihood.unit_values(sets[first : first + size], likelihood.distinct_row[order])
        terms[first : first + size] = np.add.reduceat(each, starts, axis=1).repeat(counts, axis=1)
    return _dataset({"lifetime": terms.reshape(*draws.shape[:2], -1)}, ("chain", "draw", _units(data)))


def log_prior(target: LogPosterior, draws: Floats) -> Any:
    """A prior that PyMC holds may be of a whole vector, so each of those variables has one number a draw."""
    found = by_variable(target, target.prior.terms(np.concatenate(draws)).reshape(draws.shape), target.free)
    return found.sum({*found.dims} - {"chain", "draw"}) if target.landscape.written_prior else found


def predictive(model: Model, draws: Floats, rng: np.random.Generator, censored: bool) -> Any:
    """`failed` and `cause` are coordinates: as variables, ArviZ would plot each as one more lifetime."""
    found, shape = replicate(model, np.concatenate(draws), rng, censored), (*draws.shape[:2], -1)
    arrays = {"lifetime": found.times, "failed": found.failed}
    if found.causes is not None:
        causes = model._likelihood.causes
        are_numbers = all(isinstance(label, int) for label in causes)
        arrays["cause"] = np.array([*causes, 0] if are_numbers else [*map(str, causes), ""])[found.causes]
    whole = _dataset(
        {name: x.reshape(shape) for name, x in arrays.items()}, ("chain", "draw", _units(model.data))
    )
    return whole.set_coords(list(arrays)[1:])
