"""From a source to its bytes, and from bytes to text."""

import os
import warnings
from pathlib import Path
from typing import IO, Any

from fuzzylife.errors import DataError
from fuzzylife.limits import LIMITS, within_limit

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# These agree on digits, delimiters and dashes, so a wrong guess among them can spoil only a label.
# In an East Asian code page, a dash could swallow the character after it.
_CODE_PAGES = [f"cp{number}" for number in range(1250, 1258)]


def content_of(source: str | os.PathLike[str] | IO[Any]) -> str | bytes:
    if isinstance(source, str | os.PathLike):
        within_limit(Path(source).stat().st_size, "bytes in a file")
        with open(source, "rb") as file:
            return content_of(file)
    parts, size = [], 0
    try:
        while part := source.read(min(1 << 24, LIMITS["bytes in a file"] + 1)):
            parts.append(part)
            within_limit(size := size + len(part), "bytes in a file")
    except UnicodeDecodeError as error:
        raise DataError(
            f"the open file is not {error.encoding} text: give its path, or open it as binary"
        ) from None
    return parts[0][:0].join(parts) if parts else ""


def text_of(content: str | bytes, encoding: str | None) -> str:
    if isinstance(content, bytes):
        encoding = encoding or _encoding(content)
        try:
            content = content.decode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}: give one such as utf-8 or cp1252") from None
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise DataError(f"row {line}: not {encoding} text. Give the right one with encoding=") from None
    if "\0" in content:
        raise DataError("the file is binary, and not an xlsx workbook: save it as that, or as CSV")
    return content.lstrip("\ufeff").rstrip("\x1a")


def _encoding(content: bytes) -> str:
    import charset_normalizer

    # A table is mostly digits and signs, which by default count as a mess. They also say little of a
    # language, so the matches are ranked by how common their encodings are, and not by that.
    match = min(
        charset_normalizer.from_bytes(content, cp_isolation=_UNICODE + _CODE_PAGES, threshold=1),
        key=lambda each: (each.encoding != "utf_8", each.chaos, "cp1252" not in each.could_be_from_charset),
        default=None,
    )
    if match is None:
        raise DataError("the file is binary, or its encoding is unknown: save it as CSV, or give encoding=")
    if match.encoding in _CODE_PAGES:
        guess = "cp1252" if "cp1252" in match.could_be_from_charset else match.encoding  # the same text
        warnings.warn(
            f"the file is not UTF-8, and was read as {guess}: if its labels look wrong, give encoding=",
            stacklevel=7,
        )
    return match.encoding
