"""numba's disk cache, made safe against damaged files and full disks."""

import contextlib
import hashlib
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, compiler_lock

_DIGEST_SIZE = hashlib.sha256().digest_size


class _CheckedFile(caching.IndexDataCacheFile):
    """An entry that cannot be read is a miss, and is written again; one that cannot be written is let go.

    Damaged machine code may still unpickle, and then crash or miscalculate. So each entry ends with its
    digest, which numba's own reader passes over.
    """

    def load(self, key: Any) -> Any:
        try:
            return super().load(key)
        except Exception:  # unpickling raises any kind
            return None

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save(key, data)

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
