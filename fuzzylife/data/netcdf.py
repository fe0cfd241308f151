"""Reading netCDF that anyone may have made, or that may be damaged."""

import hashlib
import math
import mmap
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fuzzylife.errors import DataError
from fuzzylife.limits import within_limit

_SEAL, _DIGEST_SIZE = b"fuzzylife sha256", hashlib.sha256().digest_size
_HEAP = b"GCOL\x01\0\0\0"  # the start of a "global heap", in which HDF5 keeps texts
_ENTRY = struct.Struct("<H6xQ")  # the number and the size of an entry there. The heap's own header is alike
_FILTERS = {1, 2, 3}  # deflate, shuffle and Fletcher's checksum: what netCDF's own tools apply


def sealed(content: bytes) -> bytes:
    """With a digest after its end, which HDF5 passes over, and drops if a program edits the file.

    HDF5 can hang or crash on a damaged file, so the damage must be found without it.
    """
    return content + (_SEAL + hashlib.sha256(content).digest())


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Any]:
    """The file as a lazy DataTree, once it is known to be self-contained and of a size to be read.

    Any failure to read it within this context is a DataError.
    """
    import h5py
    import xarray as xr

    with open(path, "rb") as file:
        try:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                size = len(content)
                _require_undamaged(content)
            with h5py.File(file) as root:
                _require_small(sum(map(_values_in, _datasets(root, {root["/"]}))), size)
            with xr.open_datatree(
                file, engine="h5netcdf", decode_times=False, decode_timedelta=False
            ) as tree:
                # A variable is padded to its dimensions' lengths, which may be more than it declares.
                variables = (each for node in tree.subtree for each in node.data_vars.values())
                _require_small(sum(each.size for each in variables), size)
                yield tree
        except DataError as error:
            raise DataError(f"{path} cannot be opened: {error}") from None
        except Exception as error:  # HDF5 and xarray raise many kinds
            raise DataError(f"{path} is damaged, or is not a saved fit ({error!s:.100})") from None


def _require_undamaged(content: mmap.mmap) -> None:
    end = len(content) - len(_SEAL) - _DIGEST_SIZE
    if content[end:-_DIGEST_SIZE] != _SEAL:
        _require_sound_heaps(content)
        return
    with memoryview(content)[:end] as body:
        if hashlib.sha256(body).digest() != content[-_DIGEST_SIZE:]:
            raise DataError("it is damaged, as its bytes do not match their checksum")


def _require_sound_heaps(content: mmap.mmap) -> None:
    """HDF5 keeps no checksum of a heap, and loops for ever on an entry of no size."""
    end = 0
    while (start := content.find(_HEAP, end)) >= 0:
        at = start + _ENTRY.size
        end = max(at, start + _ENTRY.unpack_from(content, start)[1])
        while at + _ENTRY.size <= end:
            number, size = _ENTRY.unpack_from(content, at)
            step = _ENTRY.size + (size + 7) // 8 * 8 if number else size  # entry 0 is the free space
            if not _ENTRY.size <= step <= end - at:
                raise DataError("it is damaged where it keeps its texts")
            at += step


def _datasets(group: Any, seen: set[Any]) -> Iterator[Any]:
    """All of them, found without following a link."""
    import h5py

    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink) or (item := group[name]) in seen:
            raise DataError(f"its {name!r:.100} is a link to another place, and a saved fit has none")
        seen.add(item)
        if isinstance(item, h5py.Group):
            yield from _datasets(item, seen)
        elif isinstance(item, h5py.Dataset):
            yield item


def _values_in(dataset: Any) -> int:
    """The memory that reading it takes, in floats."""
    if dataset.external or dataset.is_virtual:
        raise DataError(f"its {dataset.name!r:.100} takes values from another file, and a saved fit does not")
    layout = dataset.id.get_create_plist()
    filters = [layout.get_filter(k)[0] for k in range(layout.get_nfilters())]
    if len(_FILTERS & set(filters)) < len(filters):
        raise DataError(f"its {dataset.name!r:.100} is packed in a way that netCDF does not use")
    # A chunk is unpacked whole, and a text that was never written is a copy of the filler.
    each = dataset.dtype.itemsize + (len(dataset.fillvalue or "") if dataset.dtype.hasobject else 0)
    return max(math.prod(dataset.shape or ()), math.prod(dataset.chunks or ())) * math.ceil(each / 8)


def _require_small(values: int, size: int) -> None:
    """Fits are saved with no compression, so one of any size passes."""
    within_limit(values - size, "values in a saved fit, beyond one for each byte of its file")
