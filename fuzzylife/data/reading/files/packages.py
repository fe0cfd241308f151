"""The tables of Stata, SAS and SPSS, as pandas reads them."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from fuzzylife.errors import DataError
from fuzzylife.limits import within_limit


def _stata(content: bytes, encoding: str | None) -> pd.DataFrame:
    frame = pd.read_stata(io.BytesIO(content))
    # Older pandas gives some dates as objects.
    if dated := [x for x, cells in frame.items() if pd.api.types.infer_dtype(cells).startswith("datetime")]:
        stored = pd.read_stata(io.BytesIO(content), convert_dates=False, columns=dated)
        frame = frame.assign(**{str(x): _as_periods(frame[x], stored[x]) for x in dated})
    return frame


def _as_periods(days: pd.Series, stored: pd.Series) -> pd.Series:
    """pandas gives a period's first day. The number that Stata stored shows which kind of period it is."""
    days = days.astype("M8[us]") if days.dtype == object else days
    years, months = days.dt.year - 1960, days.dt.month - 1
    counts = {
        "Y": days.dt.year,
        "2Q": 2 * years + months / 6,
        "Q": 4 * years + months / 3,
        "M": 12 * years + months,
        "7D": 52 * years + (days.dt.day_of_year - 1) / 7,
    }
    kind = next((kind for kind, count in counts.items() if (count == stored)[days.notna()].all()), None)
    if kind is None or not stored.fillna(0).any():
        return days

    def period(day: pd.Timestamp) -> pd.Period:
        is_last_week = kind == "7D" and day.day_of_year == 358  # which runs to the year's end
        return pd.Period(day, f"{8 + day.is_leap_year}D" if is_last_week else kind)

    return days.astype(object).map({day: period(day) for day in days.dropna().unique()}).astype(object)


def _transport(content: bytes, encoding: str | None) -> pd.DataFrame:
    frame = pd.read_sas(io.BytesIO(content), format="xport", encoding=encoding or "utf-8")
    return frame.replace(16.0**-65, 0.0)  # which is what pandas makes of a zero


def _sas(content: bytes, encoding: str | None) -> pd.DataFrame:
    with pd.read_sas(
        io.BytesIO(content), format="sas7bdat", encoding=encoding or "infer", iterator=True
    ) as file:
        # Its rows may be compressed, so the file's size does not bound them.
        within_limit(file.row_count * file.column_count, "cells")
        within_limit(file.row_count * file.row_length, "bytes in a file")
        return file.read()


def _spss(content: bytes, encoding: str | None) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table.sav").write_bytes(content)  # pandas takes only a path
        return pd.read_spss(path)


# By how each file starts.
_FORMATS: dict[tuple[bytes, ...], tuple[str, Callable[[bytes, str | None], pd.DataFrame]]] = {
    (b"<stata_dta>", *(bytes([release, order, 1, 0]) for release in range(104, 116) for order in (1, 2))): (
        "a Stata file",
        _stata,
    ),
    (b"HEADER RECORD*******LIBRARY",): ("a SAS transport file", _transport),
    (bytes(12) + b"\xc2\xea\x81\x60",): ("a SAS data set", _sas),
    (b"$FL2", b"$FL3"): ("an SPSS file", _spss),
}


def package_cells(content: bytes, encoding: str | None) -> pd.DataFrame | None:
    """None if the file is of none of them. A value that has a label is read as its label."""
    if not (start := next(filter(content.startswith, _FORMATS), None)):
        return None
    name, reader = _FORMATS[start]
    try:
        frame = reader(content, encoding)
    except DataError:
        raise
    except ImportError:
        raise DataError(f"this is {name}: install pyreadstat to read it, or save it as xlsx or CSV") from None
    except UnicodeDecodeError as error:
        raise DataError(f"this is {name} whose text is not {error.encoding}: give encoding=") from None
    except Exception as error:  # each reader raises many kinds
        raise DataError(f"this is {name} that pandas cannot read ({error!s:.100}): save it as CSV") from None
    within_limit(len(frame), "rows")
    within_limit(len(frame.columns), "columns")
    # These programs write an absent text as an empty one.
    texts = {x: cells.astype(object) for x, cells in frame.items() if cells.dtype.kind == "O"}
    return frame.assign(**{x: cells.mask(cells == "") for x, cells in texts.items()}).set_axis(
        range(1, len(frame) + 1)
    )
