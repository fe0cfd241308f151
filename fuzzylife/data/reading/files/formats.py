"""From any source to a table of cells."""

import gzip
import io
import os
import zipfile
import zlib
from typing import Any

import pandas as pd

from fuzzylife.data.reading.files.decoding import content_of
from fuzzylife.data.reading.files.grid import Rate, sheet_cells, text_cells
from fuzzylife.data.reading.files.packages import package_cells
from fuzzylife.data.reading.files.parquet import parquet_cells
from fuzzylife.errors import DataError
from fuzzylife.limits import within_limit

_ZIP, _GZIP, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
_AS_CSV = "save it as xlsx or CSV"
_OTHERS = {
    b"\xd0\xcf\x11\xe0": f"binary, an old .xls workbook or one with a password: {_AS_CSV}",
    b"HEADER RECORD*******LIBV8": f"a SAS transport file of version 8: write it in version 5, or {_AS_CSV}",
    b"**COMPRESSED**": f"a SAS CPORT file: {_AS_CSV}",
    **dict.fromkeys(
        (b"\xc1\xe2\xc3\xc9\xc9@", b"0" * 40 + b"ASCII SPSS"), f"an SPSS portable file: {_AS_CSV}"
    ),
    **dict.fromkeys((b"RDX", b"X\n\0\0"), f"R's own data file: {_AS_CSV}"),
    b"MATLAB ": f"a MATLAB file: {_AS_CSV}",
    b"SQLite format 3": f"an SQLite database: {_AS_CSV}",
    b"ARROW1": "an Arrow or Feather file: give fl.read(pandas.read_feather(path))",
    b"\x89HDF": "an HDF5 or netCDF file. If it is a saved fit, open it with fl.load",
    **dict.fromkeys((b"BZh9", b"\xfd7zXZ"), "compressed by bzip2 or xz: unpack it, and give the table"),
    b"%PDF": "a PDF document: copy its table into a CSV file",
}


def is_frame(source: Any) -> bool:
    """Of pandas or of polars, which need not be installed."""
    return isinstance(source, pd.DataFrame) or (
        type(source).__module__.startswith("polars.") and type(source).__name__ in ("DataFrame", "LazyFrame")
    )


def table_of(source: Any, rate: Rate, encoding: str | None, sheet: Any) -> tuple[pd.DataFrame, str | None]:
    """The cells, and the delimiter that was between them: "" in a workbook, None if they came with types."""
    if is_frame(source):
        frame = source if isinstance(source, pd.DataFrame) else source.lazy().collect().to_pandas()
        within_limit(len(frame), "rows")
        return frame, None
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise TypeError(f"read takes a path, an open file or a DataFrame, not {type(source).__name__}")
    content = content_of(source)
    if isinstance(content, bytes) and content.startswith(_GZIP):
        content = _unzipped(content)
    if isinstance(content, bytes) and content.startswith(_ZIP):
        _require_workbook(content)
        return sheet_cells(content, rate, sheet), ""
    if sheet is not None:
        raise DataError("sheet= is for an xlsx workbook, and this file is not one")
    if isinstance(content, bytes) and content.startswith(_PARQUET) and content.endswith(_PARQUET):
        return parquet_cells(content), None
    if isinstance(content, bytes) and (frame := package_cells(content, encoding)) is not None:
        return frame, None
    if isinstance(content, bytes) and (start := next(filter(content.startswith, _OTHERS), None)):
        raise DataError(f"this is {_OTHERS[start]}")
    return text_cells(content, rate, encoding)


def _unzipped(content: bytes) -> str | bytes:
    try:
        return content_of(gzip.GzipFile(fileobj=io.BytesIO(content)))  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"this gzip file is damaged ({error})") from None


def _require_workbook(content: bytes) -> None:
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except Exception as error:  # a damaged directory raises many kinds
        raise DataError(f"this workbook or zip archive is damaged ({error!r:.100})") from None
    within_limit(sum(part.file_size for part in parts), "bytes in a file")
    names = [part.filename for part in parts]
    if "mimetype" in names and "content.xml" in names:
        raise DataError(f"this is an OpenDocument sheet: {_AS_CSV}")
    if "[Content_Types].xml" not in names:
        raise DataError(
            f"this is a zip archive of {', '.join(names[:5])!r:.200}: unpack it, and give the table"
        )
