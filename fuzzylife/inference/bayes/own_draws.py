"""Draws that the analyst made, matched to a model's parameters by name."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.formula import REFERENCE
from fuzzylife.data.lifedata import typical_times
from fuzzylife.inference.search.log_posterior import LogPosterior, Variable
from fuzzylife.likelihoods.integration.layout import TYPICAL
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

# What parameters' names leave unsaid, such as the level from which coefficients are measured.
Meaning = dict[str, str | list[float]]

MEANING = "fuzzylife_meaning"  # the attribute of a posterior group that holds its model's, as JSON
_REMEDY = "Fit this model itself; or give both models the same levels, centres and reference"
_FEWEST_DRAWS = 4
_ROUNDING = 1e-6  # as of float32


def read_draws(model: Model, trace: Any) -> tuple[Floats, Any]:
    """The free parameters, (chains, draws, free); and the sampler's statistics, if there are any."""
    import xarray as xr

    target, groups = model._target, _groups(trace)
    _require_same_meaning(model, groups["posterior"])
    given = by_place(target, groups["posterior"], list(range(len(target.names))))
    if len({values.shape for values in given.values()}) > 1:
        raise ValueError("every parameter needs the same number of chains and draws")
    values = np.stack([given[i] for i in target.free], axis=-1)
    if values.shape[1] < _FEWEST_DRAWS:
        raise ValueError(f"there are only {values.shape[1]} draws in each chain: give them as (chain, draw)")
    _require_possible(target, given, target.filled(np.concatenate(values)))
    _require_same_data(model, groups.get("observed_data", {}))
    _require_same_design(target, groups.get("constant_data", {}))
    coords = {"chain": np.arange(len(values)), "draw": np.arange(values.shape[1])}
    stats = {
        name: (tuple(coords), array.to_numpy())
        for name, array in groups.get("sample_stats", {}).items()
        if array.dims == tuple(coords) and array.shape == values.shape[:2]
    }
    return values, xr.Dataset(stats, coords)


def by_place(target: LogPosterior, draws: Mapping[str, Any], places: list[int]) -> dict[int, Floats]:
    """Every free parameter, and any other at these places that the draws have: each (chains, draws)."""
    given: dict[int, Floats] = {}
    for variable in target.variables(list(range(len(target.names)))):
        if {*variable.members} & {*places}:
            given.update(_members(target, variable, draws))
    if missing := [target.names[i] for i in target.free if i not in given]:
        raise ValueError(
            f"the draws have no {missing[0]}: they have {', '.join(map(str, draws)) or 'nothing'}. Name each "
            "parameter as this model does, with pm.Deterministic if need be"
        )
    return given


def _groups(trace: Any) -> dict[str, Any]:
    import xarray as xr

    if isinstance(trace, pd.DataFrame):
        trace = dict(trace.items())
    if isinstance(trace, Mapping) and "posterior" in trace:
        names = [
            name for name in ("posterior", "sample_stats", "observed_data", "constant_data") if name in trace
        ]
        return {
            name: group.to_dataset() if isinstance(group := trace[name], xr.DataTree) else group
            for name in names
        }
    if not isinstance(trace, Mapping):
        raise TypeError(
            f"from_draws takes what pm.sample returns, or a dict of arrays by name, not {trace!r:.80}"
        )
    return {"posterior": trace}


def _members(target: LogPosterior, variable: Variable, draws: Mapping[str, Any]) -> dict[int, Floats]:
    """By place, those of a variable's members that the draws have: each (chains, draws)."""
    names = [target.names[i] for i in variable.members]
    stem = target.likelihood.parameters[variable.members[0]].stem
    key = next((key for key in (variable.name, stem) if key in draws), None)
    if not variable.coords and key:
        return {variable.members[0]: _as_chains(key, draws[key], 0)}
    singly = {
        i: _as_chains(name, draws[name], 0)
        for i, name in zip(variable.members, names, strict=True)
        if name in draws
    }
    if key is None:
        return singly
    if len(variable.coords) > 1:
        if {*variable.coords} <= {*getattr(array := draws[key], "coords", ())}:
            array = array.sel(variable.coords).transpose(..., *variable.coords)
        values = _as_chains(key, array, len(variable.coords))
        if values.shape[2:] != tuple(map(len, variable.coords.values())):
            raise ValueError(
                f"the draws of {key} have the shape {values.shape[2:]}, which is not the model's"
            )
        return dict(
            zip(variable.members, np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0), strict=True)
        )
    (labels,), array = variable.coords.values(), draws[key]
    values = _as_chains(key, array, 1)
    extra = [dim for dim in getattr(array, "dims", ()) if dim not in ("chain", "draw")]
    theirs = [str(x) for x in array[extra[0]].to_numpy().tolist()] if extra else []
    ours = dict(zip(map(str, labels), variable.members, strict=True))
    # PyMC numbers an axis that has no labels from 0, which a cause's own label may be too.
    is_unlabelled = not extra or (
        theirs == list(map(str, range(len(theirs)))) and extra[0] not in variable.coords
    )
    if not is_unlabelled and {*theirs} <= ours.keys():
        places = [ours[label] for label in theirs]
    else:
        free = [i for i in variable.members if i in target.free]
        places = variable.members if values.shape[-1] == len(labels) else free
        if not is_unlabelled or len(places) != values.shape[-1]:
            has = ", ".join(theirs) or f"{values.shape[-1]} values"
            raise ValueError(f"the draws of {key} are for {has}, but the model has {', '.join(names)}")
    return {i: values[..., k] for k, i in enumerate(places)} | singly


def _as_chains(name: str, array: Any, axes: int) -> Floats:
    """With chains and draws first, then so many axes of its own."""
    if {"chain", "draw"} <= {*getattr(array, "dims", ())}:
        array = array.transpose("chain", "draw", ...)
        values = array.to_numpy()
    else:
        values = np.asarray(array)
        values = values[None] if values.ndim == 1 + axes else values
    if values.ndim != 2 + axes or values.dtype.kind not in "iuf":
        each = "a list of numbers" if axes else "one number"
        raise ValueError(f"{name} must be {each} in each draw, but its draws have the shape {values.shape}")
    return values.astype(float)


def _require_possible(target: LogPosterior, given: Mapping[int, Floats], params: Floats) -> None:
    for i, parameter in enumerate(target.likelihood.parameters):
        values = params[:, i]
        if i in target.free or parameter.is_share:
            above = values >= 0 if parameter.is_share else values > parameter.lowest
            if (bad := ~(above & (values <= parameter.highest) & np.isfinite(values))).any():
                raise ValueError(
                    f"{parameter.name} cannot be {values[bad][0]:g}, as it is in {bad.sum()} of the draws"
                )
        if i in given and not np.allclose(
            given[i].ravel(), values, _ROUNDING, _ROUNDING * (i in target.derived)
        ):
            held = (
                f"is fixed at {values[0]:g}"
                if parameter.name in target.fixed
                else "follows from the other parameters"
            )
            raise ValueError(f"{parameter.name} {held} in this model, but not in the draws")


def _require_same_data(model: Model, observed: Mapping[str, Any]) -> None:
    """As far as can be told: `build()` names its observed variable so, and `idata` does too."""
    if "lifetime" not in observed:
        return
    theirs = np.unique(observed["lifetime"])
    times = typical_times(model.data)
    for ours in times, times[model.data._episodes.is_last], model._likelihood.table[TYPICAL]:
        if len(ours := np.unique(ours)) == len(theirs) and np.allclose(ours, theirs, _ROUNDING, 0):
            return
    raise ValueError(
        "these draws were made for other times than this model's. If their parameters mean the same, with "
        "the same levels, centres and reference stress, give idata.posterior"
    )


def _require_same_meaning(model: Model, draws: Mapping[str, Any]) -> None:
    """Our own posteriors say what they mean. Of any other draws, only the names can tell."""
    ours, theirs = model._meaning(), json.loads(getattr(draws, "attrs", {}).get(MEANING, "{}"))
    for what, own in ours.items():
        if not _is_same(own, other := theirs.get(what, own)):
            raise ValueError(
                f"these draws mean something else: {what} is {_shown(other)} for them, and {_shown(own)} in "
                f"this model. {_REMEDY}"
            )
        if what.startswith(REFERENCE):
            label, level = what.removeprefix(REFERENCE).split(" for ")[0], str(own).strip("'\"")
            if name := next((str(name) for name in draws if f"{label}[T.{level}]" in str(name)), None):
                raise ValueError(
                    f"these draws mean something else: they have {name}, but {own} is {what} in this "
                    f"model. {_REMEDY}"
                )


def _is_same(ours: str | list[float], theirs: str | list[float]) -> bool:
    if isinstance(ours, str):
        return ours == theirs
    return len(ours) == len(theirs) and np.allclose(ours, theirs, 1e-9, 1e-12 * np.abs(ours).max(initial=0))


def _shown(value: str | list[float]) -> str:
    return (
        value
        if isinstance(value, str)
        else ", ".join(f"{x:.7g}" for x in value[:6]) + ", …" * (len(value) > 6)
    )


def _require_same_design(target: LogPosterior, constants: Mapping[str, Any]) -> None:
    """The table of times that `build()` declares holds each column of its design."""
    design = target.likelihood.design
    if design is None or np.ndim(table := constants.get("times", ())) != 2:
        return
    theirs = [np.unique(field) for field in np.asarray(table)]
    for parameter, column in zip(design.parameters, design.matrix.T, strict=False):
        # A step's number stands in every row.
        for ours in column[:, None] if len(target.likelihood.changes) else [np.unique(column)]:
            margin = _ROUNDING * np.abs(column).max()
            if not any(len(each) == len(ours) and np.allclose(each, ours, 0, margin) for each in theirs):
                raise ValueError(
                    f"these draws mean something else: their column for {parameter.name} is not this "
                    f"model's. {_REMEDY}"
                )
