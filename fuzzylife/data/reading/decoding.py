"""From a source to its bytes, and from bytes to text."""

import codecs
import os
import warnings
from pathlib import Path
from typing import IO, Any

from fuzzylife.errors import DataError
from fuzzylife.limits import LIMITS, within_limit

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]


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
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    start = content[:2000]
    if b"\0" in start:  # in UTF-16, every other byte of plain text is 0
        even, odd = start[::2].count(0), start[1::2].count(0)
        return "latin-1" if max(even, odd) < len(start) / 4 else "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Code pages agree on digits and punctuation, so a wrong guess can spoil only a label."""
    import charset_normalizer

    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:1000])
    matches = charset_normalizer.from_bytes(
        sample, cp_isolation=_CODE_PAGES, threshold=1, enable_fallback=False
    )
    best = matches.best()
    # A few accents among plain letters say little of their code page, and the western one is the likeliest.
    runs = any(
        first > 127 and second > 127 and third > 127
        for first, second, third in zip(sample, sample[1:], sample[2:], strict=False)
    )
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    chosen = "cp1252" if best is None or (western and not runs) else best.encoding
    warnings.warn(
        f"the file is not UTF-8, and was read as {chosen}: if its labels look wrong, give encoding=",
        stacklevel=7,
    )
    return chosen
