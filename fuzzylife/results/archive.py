"""A saved fit's file: netCDF that ArviZ opens too. docs/saving.md gives the format."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.netcdf import opened, sealed
from fuzzylife.data.stored import Arrays, format_for, store
from fuzzylife.errors import DataError
from fuzzylife.typedefs import Floats
from fuzzylife.version import __version__
from fuzzylife.writing import write_whole

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_FORMATS = "1", "2"
_OWN, _STATS = "constant_data", "sample_stats"


def save(
    path: str | os.PathLike[str],
    model: Model,
    params: Floats,
    facts: Mapping[str, Any],
    own: Arrays,
    groups: Mapping[str, Any],
) -> None:
    """A result's own facts and arrays, with its model and data. `params` is its estimate."""
    saved, (arrays, notes) = model._saved(params), store(model.data)
    write(path, {"data": notes, "model": saved, "result": facts}, {**arrays, **own}, groups)


def write(
    path: str | os.PathLike[str], recipe: Mapping[str, Any], arrays: Arrays, groups: Mapping[str, Any]
) -> None:
    import xarray as xr

    text = json.dumps(recipe)
    groups = {name: _storable(group) for name, group in groups.items()}
    # ArviZ's own flag of each failure belongs in the same group.
    arrays = {**arrays, **{name: (x.dims, x.to_numpy()) for name, x in groups.get(_OWN, {}).items()}}
    own = groups[_OWN] = xr.Dataset(
        {name: (dims, np.array(values)) for name, (dims, values) in arrays.items()}
    )
    own.attrs.update(
        fuzzylife_format=format_for(arrays, recipe.get("data", {})),
        fuzzylife_version=__version__,
        fuzzylife_recipe=text,
        fuzzylife_sha256=_digest(text, own, groups.get(_STATS)),
    )
    # In memory first: HDF5 can crash the interpreter if a write of its own fails part-way.
    content = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(content, engine="h5netcdf")
    write_whole(path, sealed(content.getvalue()))


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Any], Any]:
    """The recipe, the arrays, and the sampler's statistics if there are any."""
    with opened(path) as tree:
        own, stats = (tree[name].to_dataset().load() if name in tree else None for name in (_OWN, _STATS))
    if own is None or "fuzzylife_format" not in own.attrs:
        raise DataError(f"{path} is netCDF, but was not saved by fuzzylife: open it with ArviZ or xarray")
    if str(version := own.attrs["fuzzylife_format"]) not in _FORMATS:
        writer = own.attrs.get("fuzzylife_version")
        raise DataError(
            f"{path} has format {version}, from fuzzylife {writer}, which is newer than this: upgrade"
        )
    text = str(own.attrs.get("fuzzylife_recipe"))
    try:
        if own.attrs.get("fuzzylife_sha256") != _digest(text, own, stats):
            raise ValueError("its contents do not match their checksum")
        recipe = json.loads(text)
    except (ValueError, TypeError, RecursionError) as error:
        raise DataError(f"{path} is damaged: {error!s:.100}") from None
    return recipe, {str(name): array.to_numpy() for name, array in own.items()}, stats


def first_terms(path: str | os.PathLike[str]) -> Any:
    """Each unit's log-likelihood under a posterior's first draw, if the file has those."""
    with opened(path) as tree:
        terms = tree["log_likelihood"].get("lifetime") if "log_likelihood" in tree else None
        return None if terms is None else terms[0, 0].to_numpy().astype(float)


def draws_of(path: str | os.PathLike[str], names: list[str]) -> Any:
    with opened(path) as tree:
        return tree["posterior"].to_dataset()[names].load()


def _storable(group: Any) -> Any:
    """Samplers add texts and attributes that netCDF cannot hold."""
    group = group.drop_vars([name for name, array in group.items() if array.dtype.kind not in "biuf"])
    kept = {key: value for key, value in group.attrs.items() if isinstance(value, str)}
    return group.drop_attrs().drop_encoding().assign_attrs(kept)


def _digest(text: str, *groups: Any) -> str:
    digest = hashlib.sha256(text.encode())
    for group in filter(None, groups):
        for name in sorted(group):
            values = group[name].to_numpy().astype("<f8")
            digest.update(name.encode() + np.where(np.isnan(values), np.nan, values).tobytes())
    return digest.hexdigest()
