"""The rows of an xlsx workbook's sheet."""

import bisect
import io
import re
import warnings
import zipfile
from contextlib import suppress
from typing import Any
from xml.parsers import expat

from fuzzylife.errors import DataError
from fuzzylife.limits import within_limit

Rows = list[tuple[int, list[Any]]]  # each with its number
WIDEST = 16_384  # cells in a row of a spreadsheet, which may save empty ones far past the table's last column
_TAGS = 10 * WIDEST  # in a row's XML


def workbook_rows(content: Any, sheet: str | int | None) -> Rows:
    try:
        _require_narrow_rows(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            name, rows = _chosen(content, sheet)
            if any(isinstance(cell, str) and cell.startswith("=") for _, row in rows for cell in row):
                # A formula with no stored result keeps its text, lest it pass for an empty cell.
                results = dict(_rows(_open(content, results=True)[name], keep_blank=True))
                rows = [
                    (number, [_result(cell, results[number], j) for j, cell in enumerate(row)])
                    for number, row in rows
                ]
            _fill_merged(rows, content, name)
    except DataError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DataError(f"the file is not an xlsx workbook, or is damaged ({error!r:.100})") from None
    return rows


def _require_narrow_rows(content: bytes) -> None:
    """openpyxl builds a whole row before its cells can be counted."""
    rows = tags = 0  # that are open, and within them

    def start(name: str, _: Any) -> None:
        nonlocal rows, tags
        tags = tags + 1 if rows else 0
        rows += name.endswith("}row")
        if tags > _TAGS:
            within_limit(tags, "columns")

    def end(name: str) -> None:
        nonlocal rows
        rows -= name.endswith("}row")

    archive = zipfile.ZipFile(io.BytesIO(content))
    for part in archive.infolist():
        if part.file_size > _TAGS:
            rows, parser = 0, expat.ParserCreate(namespace_separator="}")
            parser.StartElementHandler, parser.EndElementHandler = start, end
            with suppress(expat.ExpatError):  # a picture; or damage, which openpyxl reports
                parser.ParseFile(archive.open(part))


def _open(content: bytes, results: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)


def _chosen(content: bytes, sheet: str | int | None) -> tuple[str, Rows]:
    sheets = {each.title: each for each in _open(content, results=False).worksheets}
    names = list(sheets)
    if sheet is None:
        filled = {name: rows for name in names if (rows := _rows(sheets[name]))}
        if len(filled) > 1:
            raise DataError(
                f"the workbook has data in {', '.join(map(repr, filled))}: choose one with sheet="
            )
        return next(iter(filled.items()), ("", []))
    name = names[sheet] if isinstance(sheet, int) and 0 <= sheet < len(names) else str(sheet)
    if name not in sheets:
        raise DataError(f"the workbook has no sheet {sheet!r}: it has {', '.join(map(repr, names))}")
    return name, _rows(sheets[name])


def _rows(sheet: Any, keep_blank: bool = False) -> Rows:
    sheet.reset_dimensions()  # some writers record a wrong size
    rows, cells = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        within_limit(number, "rows")
        within_limit(cells := cells + len(values), "cells")
        row = [cell.strip() or None if isinstance(cell, str) else cell for cell in values]
        if keep_blank or any(cell is not None for cell in row):
            rows.append((number, row))
    return rows


def _fill_merged(rows: Rows, content: bytes, name: str) -> None:
    """Only a merged range's first cell has its value. Text spreads only down, or a title would repeat."""
    from openpyxl.utils import range_boundaries

    # A sheet that is opened to be read fast does not list its ranges.
    path = _open(content, results=False)[name]._worksheet_path
    source = zipfile.ZipFile(io.BytesIO(content)).read(path)
    numbers, filled = [number for number, _ in rows], 0
    for reference in re.findall(rb"""mergeCell [^<>]*?ref=["']([A-Z0-9:]+)""", source):
        left, top, right, bottom = range_boundaries(reference.decode())
        within = rows[bisect.bisect_left(numbers, top) : bisect.bisect_right(numbers, bottom)]
        if not within or within[0][0] != top or len(within[0][1]) < left:
            continue
        value = within[0][1][left - 1]
        right = left if isinstance(value, str) or value is None else right
        within_limit(filled := filled + len(within) * right, "cells")
        for _, row in within:
            row.extend([None] * (right - len(row)))
            row[left - 1 : right] = [value] * (right - left + 1)


def _result(cell: Any, results: list[Any], j: int) -> Any:
    return results[j] if j < len(results) and results[j] is not None else cell
