"""Writing a file whole, or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the path and then rename, so that a failure leaves the old file as it was."""
    with _draft(path) as (draft, target):
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_whole` would, as far as that can be known without the content."""
    with _draft(path) as (draft, _):
        draft.write_bytes(b"\0")


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Make a failed write say which of the user's files it was."""
    try:
        yield
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror or error}") from error


@contextlib.contextmanager
def _draft(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """Yields a temporary name, and the file that the path leads to."""
    target = Path(path).resolve()
    if not target.parent.is_dir() or (target.exists() and not target.is_file()):
        raise OSError(f"cannot save to {path}: it must be a file, in a folder that exists")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"cannot write {path}: it is read-only")
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with naming(path):
            yield draft, target
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
