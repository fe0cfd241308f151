"""Small files that stand for vast tables are refused before they are unpacked."""

import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from files import read, workbook

import fuzzylife as fl
from fuzzylife.limits import LIMITS


def parquet(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), store_schema=False, **options)
    return file.getvalue()


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, "i4"), pa.array([text]))


TEXTS = {
    "dictionary": lambda texts: parquet({"time": np.ones(len(texts)), "note": texts}),
    "row groups": lambda texts: parquet({"time": np.ones(len(texts)), "note": texts}, row_group_size=100),
    "list": lambda texts: parquet({"time": [1], "note": pa.ListArray.from_arrays([0, len(texts)], texts)}),
    "struct": lambda texts: parquet(
        {
            "time": np.ones(len(texts)),
            "note": pa.StructArray.from_arrays([pa.array(range(len(texts))), texts], "ab"),
        }
    ),
    "fixed width": lambda texts: parquet(
        {"time": np.ones(len(texts)), "note": texts.cast(pa.binary()).cast(pa.binary(1000))}
    ),
    "shared prefixes": lambda texts: parquet(
        {"time": np.ones(len(texts)), "note": texts.cast(pa.string())},
        use_dictionary=False,
        column_encoding={"note": "DELTA_BYTE_ARRAY"},
    ),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_parquet_is_measured_with_its_texts_written_out(kind, monkeypatch):
    content = TEXTS[kind](repeated("x" * 1000, 1000))
    monkeypatch.setitem(LIMITS, "bytes in a file", 1_100_000)
    assert "note" in read(content).covariates
    monkeypatch.setitem(LIMITS, "bytes in a file", 900_000)
    monkeypatch.setattr(pq.ParquetFile, "read", lambda *_: pytest.fail("read"))
    with pytest.raises(fl.DataError, match="too many bytes"):
        read(content)


def test_parquet_s_columns_and_the_cells_in_its_lists(monkeypatch):
    with pytest.raises(fl.DataError, match="too many columns"):
        read(parquet({"time": [1], **{f"x{j}": [0] for j in range(1000)}}))
    monkeypatch.setitem(LIMITS, "cells", 100)
    with pytest.raises(fl.DataError, match="too many cells"):
        read(parquet({"time": [1], "readings": [[0] * 100]}))


HEADER = ["time", *(f"x{j}" for j in range(99))]
VAST = {
    "header": (lambda gap: gap.join(["time", *["xx"] * 2000]) + f"\n{gap.join('1' * 2001)}" * 9, "columns"),
    "row": (lambda gap: f"time{gap}x\n1{gap}2\n" + f"12{gap}" * 10**6, "columns"),
    "table": (lambda gap: gap.join(HEADER) + f"\n{gap.join(['12'] * 100)}" * 10**4, "cells"),
    "short rows": (lambda gap: gap.join(HEADER) + f"\n{gap.join(['12'] * 100)}" + "\n12" * 10**6, "cells"),
    "long rows": (lambda gap: f"time{gap}x\n1{gap}2" + f"\n{gap.join(['12'] * 100)}" * 10**4, "cells"),
}


@pytest.mark.parametrize("gap", [",", "\t", " ", ":"])
@pytest.mark.parametrize("kind", VAST)
def test_text_is_measured_before_it_is_parted(kind, gap, monkeypatch):
    make, limit = VAST[kind]
    monkeypatch.setitem(LIMITS, "cells", 500_000)
    monkeypatch.setattr("fuzzylife.data.reading.files.grid._table", lambda *_, **__: pytest.fail("parted"))
    with pytest.raises(fl.DataError, match=f"too many {limit}"):
        read("sep=:\n" * (gap == ":") + make(gap))


def test_empty_cells_past_the_table_are_not_columns():
    assert len(read("".join(f"{cell}{',' * 16_383}\n" for cell in ("time", 1, 2)))) == 2


def test_blank_rows_under_one_far_column_count_as_cells():
    with pytest.raises(fl.DataError, match="too many cells"):
        read(f"{',' * 999}time\n{',' * 999}1" + "\n" * 60_000 + f"{',' * 999}2")


def test_a_workbook_s_row_is_measured_before_it_is_built(monkeypatch):
    source, file = zipfile.ZipFile(io.BytesIO(workbook(lives=[["time"], [1]]))), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"</row>", b"<c/>" * 200_000 + b"</row>"))
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: pytest.fail("built"))
    with pytest.raises(fl.DataError, match="too many columns"):
        read(file.getvalue())
