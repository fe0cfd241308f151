"""numba's disk cache, made safe against damaged files and full disks."""

import contextlib
import hashlib
import inspect
import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler_lock

_DIGEST_SIZE = hashlib.sha256().digest_size
_unwritable = threading.Event()


class _CheckedFile(caching.IndexDataCacheFile):
    """An entry that cannot be read is a miss, and is written again; one that cannot be written is let go.

    Damaged machine code may still unpickle, and then crash or miscalculate. So each entry ends with its
    digest, which numba's own reader passes over.

    numba writes the index first, so after a failed write a key may point at other code, even another CPU's.
    So each entry also starts with what it was compiled for.
    """

    def load(self, key: Any) -> Any:
        try:
            purpose, data = super().load(key)
            return data if purpose == self._purpose(key) else None
        except Exception:  # there is no entry; or unpickling it fails, with any kind
            return None

    def save(self, key: Any, data: Any) -> None:
        try:
            super().save(key, (self._purpose(key), data))
        except OSError:
            report_unwritable()

    def _purpose(self, key: Any) -> tuple[Any, ...]:
        """numba's key holds the signature, the CPU with its features, and a hash of the bytecode."""
        return key, self._index_name, self._source_stamp, numba.__version__, llvmlite.__version__

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        data, digest = stored[:-_DIGEST_SIZE], stored[-_DIGEST_SIZE:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == digest else None

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return data + hashlib.sha256(data).digest()


@contextlib.contextmanager
def checked_cache() -> Iterator[None]:
    """Functions that are made in this context check their cache. The user's own are left as they are."""
    with compiler_lock.global_compiler_lock:
        usual, caching.IndexDataCacheFile = caching.IndexDataCacheFile, _CheckedFile
        try:
            yield
        finally:
            caching.IndexDataCacheFile = usual


def can_cache(function: Callable[..., Any]) -> bool:
    """Whether code from this function's file can be kept on disk, as far as is known before it is written."""
    try:
        caching.FunctionCache(inspect.unwrap(function))
    except (RuntimeError, OSError):  # numba found no folder to write in
        return False
    return not _unwritable.is_set()


def report_unwritable() -> None:
    """Say, once in a process, that compiled code is not being kept, and what would keep it."""
    if not _unwritable.is_set():
        _unwritable.set()
        logging.getLogger("fuzzylife").warning(
            "fuzzylife cannot write its compiled code to disk, so every run compiles it again: "
            "set NUMBA_CACHE_DIR to a folder that can be written"
        )
