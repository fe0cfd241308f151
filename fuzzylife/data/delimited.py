"""From a CSV file's bytes to a table of text cells, labelled by the file's own line numbers."""

import codecs
import csv
import io
import os
import re
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fuzzylife.errors import Checks, DataError

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ",;\t|"


def read_cells(source: str | os.PathLike[str] | IO[Any]) -> pd.DataFrame:
    """The cells under the header, trimmed, with None where one is empty."""
    stream = io.StringIO(_text(source), newline=None)
    delimiter, skipped = _delimiter(stream)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    lines, rows = [], []
    line = skipped + 1
    try:
        for cells in reader:
            lines.append(line)
            rows.append([cell.strip() or None for cell in cells])
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"row {line}: not valid CSV ({error})") from None

    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        raise DataError("the file is empty")
    header = rows[filled[0]]
    # In a file of one column, a blank line between values is how a missing value looks.
    kept = range(filled[0] + 1, filled[-1] + 1) if len(header) == 1 else filled[1:]
    lines, rows = [lines[i] for i in kept], [rows[i] or [None] for i in kept]
    width = max(i for i, name in enumerate(header) if name) + 1
    checks = Checks()
    checks.refuse(
        [len(row) < width for row in rows], str(header[width - 1]), "the row ends before this column"
    )
    checks.refuse(
        [any(row[width:]) for row in rows],
        str(header[width - 1]),
        "more cells follow than the header names (is there a title row, or a comma inside a number?)",
    )
    checks.raise_any(lines)
    if delimiter == ";":
        _check_points(rows, lines, header)
    names = [name or f"Unnamed: {i}" for i, name in enumerate(header[:width])]
    return pd.DataFrame([row[:width] for row in rows], index=lines, columns=names, dtype=object)


def _check_points(rows: list[list[Any]], lines: list[int], header: list[Any]) -> None:
    """Semicolons come from locales where 1.234 is a thousand or more, unless another cell shows otherwise."""
    pointed = [
        (i, j, cell)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if cell and re.fullmatch(r"-?\d*\.\d+", cell)
    ]
    if pointed and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell) for _, _, cell in pointed):
        i, j, cell = pointed[0]
        raise DataError(
            f"row {lines[i]}, column {header[j]!r}: in a file with semicolons, {cell} may mean "
            f"{cell.replace('.', '')}. Remove the point if it does, or separate the cells by commas if not"
        )


def _text(source: str | os.PathLike[str] | IO[Any]) -> str:
    content = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    if isinstance(content, bytes):
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
        try:
            content = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise DataError(
                f"row {line}: not {encoding.upper()} text; save the file as CSV in UTF-8"
            ) from None
    if "\0" in content:
        raise DataError("the file is binary, or UTF-16 without a byte-order mark; save it as CSV in UTF-8")
    return content.lstrip("\ufeff")


def _delimiter(stream: io.StringIO) -> tuple[str, int]:
    """The delimiter, and how many lines were taken from the stream to learn it."""
    first = stream.readline().rstrip("\n")
    if first.lower().startswith("sep=") and len(first) == len("sep=,"):
        return first[-1], 1
    stream.seek(0)
    header = next((line for line in stream if line.strip()), "")
    stream.seek(0)
    return max(_DELIMITERS, key=header.count), 0
