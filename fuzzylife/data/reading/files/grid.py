"""Finding the table in a file: its delimiter, its header, and the cells beneath."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.files.decoding import text_of
from fuzzylife.data.reading.files.workbook import WIDEST, Rows, workbook_rows
from fuzzylife.data.reading.headers import heads_a_chart
from fuzzylife.errors import Checks, DataError
from fuzzylife.limits import within_limit

_SPACES, _NONE = " ", "\0"
_DELIMITERS = (",", ";", "\t", "|", _SPACES)
_SEARCHED = 200  # rows within which the header must be
_PIECE = 1_000_000  # characters
# A unit stays with its header. With no bound on its length, each open bracket would be followed to the end.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^\d)\]][^)\]]{0,100}[)\]])?)')
_NUMBER_WITHIN = re.compile(r"(?:[(\[]|[^(\[]*[\s<>~≈≤≥])?[-+]?\.?\d")  # but not as a header's unit
_NUMERIC = re.compile(r"[-+<>(~\s]*[\d.,][\d\s.,;'eE+\-)]*")

Rate = Callable[[list[Any]], int]  # how many of a row's cells are known headers; 0 unless some hold times


def sheet_cells(content: bytes, rate: Rate, sheet: str | int | None) -> pd.DataFrame:
    rows = workbook_rows(content, sheet)
    while len(rows) > 1 and _is_comment(rows[0][1]) and not any(map(_is_numeric, rows[1][1])):
        del rows[0]
    return _table(rows, _header_in(rows[:_SEARCHED], rate).number, ragged=True)


def _is_comment(cells: list[Any]) -> bool:
    return str(cells[0]).startswith("#") and not any(cells[1:])


def text_cells(content: str | bytes, rate: Rate, encoding: str | None) -> tuple[pd.DataFrame, str]:
    """The cells under the header, trimmed, with None where one is empty; and the delimiter."""
    text = text_of(content, encoding).replace("\r\n", "\n").replace("\r", "\n")
    within_limit(text.count("\n") - _SEARCHED, "rows")
    delimiters: tuple[str, ...] = _DELIMITERS
    text = re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text  # as copied from Markdown
    if declared := re.match(r'(?i)"?sep=([^\n"])"?[,;\t]*\n', text):
        delimiters, text = (declared[1],), text[declared.end() - 1 :]
    text = _without_comments(text, rate)

    found, named = [], {}
    for delimiter in delimiters:
        start = list(islice(_rows(text[:_PIECE], delimiter, strict=False), _SEARCHED))
        known, header = _header_in(start, rate)
        names = dict(start).get(header, [])
        width, named[delimiter] = len(names), len(names) - names.count(None)
        below = next((cells for number, cells in start if number > header), None)
        if delimiter == _SPACES and below and len(below) != width:
            known = 0  # the spaces are within the headers
        # With no header known, the first row's own delimiter gives the clearest message.
        found.append(((header * (known > 0), delimiter != _SPACES, known, width), delimiter, header, width))
    _, delimiter, header, width = max(found, key=lambda each: each[0])
    # A comma in a file of one column is part of a number, or of a time in words.
    parting = delimiter if width > 1 else _NONE
    _require_within_limits(text, parting, named[delimiter])
    rows = list(_rows(text, parting, strict=True, first=header))
    rows = _lined_up(rows, header) if delimiter == "\t" else rows
    return _table(rows, header, ragged=False), delimiter if width > 1 or declared else ""


def _without_comments(text: str, rate: Rate) -> str:
    """With the first lines blank, if they start with #. The last may be a header, as "# failed,hours" is."""
    if not re.match(r'[\s,;|"]*#', text):
        return text
    lines = text.split("\n", _SEARCHED)
    filled = [k for k, line in enumerate(lines[:_SEARCHED]) if line.strip(' ,;\t|"')]
    comments = list(takewhile(lambda k: lines[k].lstrip(' "').startswith("#"), filled))
    if not comments or len(comments) == len(filled):
        return text
    last, below = lines[comments[-1]], lines[filled[len(comments)]]
    parting = r'"?\s*[,;\t|]\s*"?' if re.search(r"[,;\t|]", below) else r"\s+"
    names, cells = (re.split(parting, line.strip(' "')) for line in (last.replace("# ", "#", 1), below))
    if (
        any(map(_NUMBER_WITHIN.match, cells))
        and not rate(cells)
        and (rate(names) or not any(map(_NUMBER_WITHIN.match, names)))
    ):
        comments.pop()
        if rate([names[0][1:]]) > rate(names[1:]):  # as NumPy writes "# time,event"
            lines[filled[len(comments)]] = last.replace("#", "", 1)
    for k in comments:
        lines[k] = ""
    return "\n".join(lines)


def _require_within_limits(text: str, delimiter: str, columns: int) -> None:
    """By counting characters, as parting the cells takes fifty times the time and the memory."""
    rows = text.count("\n") - _SEARCHED
    within_limit(columns, "columns")
    for line in re.finditer(rf"\n.{{{WIDEST},}}", "\n" + text):
        if (cells := _partings(line[0], delimiter)) > WIDEST:
            within_limit(cells, "columns")
    within_limit(rows * columns, "cells")
    within_limit(_partings(text, delimiter) + rows * (delimiter != _SPACES), "cells")


def _partings(text: str, delimiter: str) -> int:
    if delimiter != _SPACES:
        return text.count(delimiter)
    words = sum(len(text[start : start + _PIECE].split()) for start in range(0, len(text), _PIECE))
    return max(words, text.count('"') // 2)  # quoted cells need no space between them


def _rows(text: str, delimiter: str, strict: bool, first: int = 0) -> Iterator[tuple[int, list[Any]]]:
    """The rows that are not blank. Those above line `first` are taken line by line, as a title's quotes may
    not pair up."""
    # StringIO would copy the text, at four bytes a character.
    stream, line = (match[0] for match in re.finditer(r".+\n?|\n", text)), 1
    for line, title in enumerate(islice(stream, max(first - 1, 0)), 2):
        yield from ((line - 1, cells) for _, cells in _rows(title, delimiter, strict=False))
    if delimiter == _SPACES:
        for number, row in enumerate(stream, line):
            if cells := [word or quoted.strip() or None for quoted, word in _WORD.findall(row)]:
                yield number, cells
        return
    reader, skipped = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict), line - 1
    try:
        for raw in reader:
            if any(cells := [cell.strip() or None for cell in raw]):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise DataError(f"row {line}: not valid CSV ({error})") from None


def _lined_up(rows: Rows, header_at: int) -> Rows:
    """Without the tabs that only line the columns up, if every row then has a cell for each header."""
    table = [(number, cells) for number, cells in rows if number >= header_at]
    filled = [(number, [cell for cell in cells if cell is not None]) for number, cells in table]
    if not table or len({tuple(cell is None for cell in cells) for _, cells in table}) == 1:
        return rows
    header, width = table[0][1], len(filled[0][1])
    named = [j for j, name in enumerate(header) if name is not None]
    gaps = [j for j in range(named[0], named[-1]) if header[j] is None]
    ragged = len({len(cells) for _, cells in table}) > 1
    in_gap = any(j < len(cells) and cells[j] is not None for _, cells in table for j in gaps)
    if not (ragged or in_gap):
        return rows
    odd = next((number for number, cells in filled if len(cells) != width), None)
    if odd is None:
        return rows[: len(rows) - len(table)] + filled
    if in_gap and ragged:
        raise DataError(f"row {odd}: tabs line the columns up, so an empty cell has no place. Write NA in it")
    return rows


class _HeaderRow(NamedTuple):
    rating: int
    number: int


def _header_in(rows: Rows, rate: Rate) -> _HeaderRow:
    """The last row before the data that names a time, or else the first row."""
    first = rows[0][0] if rows else 0
    best = _HeaderRow(0, first)
    for number, cells in rows:
        if best.rating and any(_NUMBER_WITHIN.match(str(cell)) for cell in cells):
            break
        if (known := rate(cells)) > max(best.rating - 1, 0) and (
            number == first or not any(map(_is_numeric, cells)) or heads_a_chart(cells)
        ):
            best = _HeaderRow(known, number)
    return best


def _is_numeric(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(_NUMERIC.fullmatch(cell)))


def _table(rows: Rows, header_at: int, ragged: bool) -> pd.DataFrame:
    """`ragged` rows may end early, as a sheet's do at their last filled cell."""
    if not rows:
        raise DataError("the file is empty")
    position = next((i for i, (number, _) in enumerate(rows) if number >= header_at), 0)
    header, body = rows[position][1], rows[position + 1 :]
    named = [j for j, name in enumerate(header) if name is not None]
    width, checks = max(named, default=0) + 1, Checks()
    within_limit(width, "columns")
    within_limit(width * len(body), "cells")
    for number, cells in rows[:position]:
        filled = [cell for cell in cells if cell is not None]
        if len(filled) >= len(named) and all(map(_is_numeric, filled)):
            raise DataError(f"row {number} holds numbers, but is above the header in row {header_at}")
    if len(named) == 1 and body:
        # In a table of one column, a blank row between values is how a missing value looks.
        within_limit(width * (body[-1][0] - body[0][0] + 1), "cells")
        present = dict(body)
        body = [
            (number, present.get(number, [None] * width)) for number in range(body[0][0], body[-1][0] + 1)
        ]
    lines, last = [number for number, _ in body], str(header[width - 1])
    checks.refuse(
        [len(row) < width and not ragged for _, row in body], last, "the row ends before this column"
    )
    checks.refuse(
        [len(row) > width and any(cell is not None for cell in row[width:]) for _, row in body],
        last,
        "more cells follow than the header names (is there a comma inside a number, with no quotes?)",
    )
    checks.raise_any(lines)
    grid = np.full((len(body), width), None)
    if body:
        grid[:] = [row if len(row) == width else (row + [None] * width)[:width] for _, row in body]
    names = [f"Unnamed: {j}" if name is None else str(name) for j, name in enumerate(header[:width])]
    return pd.DataFrame(grid, index=lines, columns=names, dtype=object)
