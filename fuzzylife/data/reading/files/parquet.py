"""A parquet file's table."""

import io
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import pandas as pd

from fuzzylife.errors import DataError
from fuzzylife.limits import LIMITS, within_limit


def parquet_cells(content: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        within_limit(about.num_columns, "columns")
        groups = list(map(about.row_group, range(about.num_row_groups)))
        within_limit(max(about.num_rows, sum(group.num_rows for group in groups)), "rows")
        columns = [[group.column(j) for group in groups] for j in range(about.num_columns)]
        within_limit(sum(chunk.num_values for column in columns for chunk in column), "cells")  # lists' too
        within_limit(sum(group.total_byte_size for group in groups), "bytes in a file")
        # Those are bytes as they are encoded, where a text that repeats is stored once.
        sizes = (size for j, column in enumerate(columns) for size in _sizes(content, about, j, column))
        for total in accumulate(sizes):
            within_limit(total, "bytes in a file")
        return file.read().to_pandas()
    except DataError:
        raise
    except Exception as error:  # Arrow raises many kinds
        raise DataError(f"this parquet file is damaged ({error!s:.100})") from None


def _sizes(content: bytes, about: Any, j: int, chunks: list[Any]) -> Iterator[int]:
    """The bytes of a column's texts, part by part, found without writing them all out."""
    import pyarrow.compute
    import pyarrow.parquet

    if (column := about.schema.column(j)).physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield column.length * sum(chunk.num_values for chunk in chunks)
    if column.physical_type != "BYTE_ARRAY":
        return
    for k, chunk in enumerate(chunks):
        # Arrow cannot read these as a dictionary. No text is longer than its chunk, so a few at a time fit.
        is_delta = any(name.startswith("DELTA") for name in chunk.encodings)
        rows = LIMITS["bytes in a file"] // chunk.total_uncompressed_size if is_delta else LIMITS["rows"]
        file = pyarrow.parquet.ParquetFile(
            io.BytesIO(content), metadata=about, read_dictionary=None if is_delta else [j]
        )
        for batch in file.reader.iter_batches(max(rows, 1), [k], [j]):
            texts = _innermost(batch.column(0))
            if pyarrow.types.is_dictionary(texts.type):
                lengths = pyarrow.compute.binary_length(texts.dictionary).take(texts.indices)
                yield pyarrow.compute.sum(lengths, min_count=0).as_py()
            else:
                yield texts.nbytes


def _innermost(array: Any) -> Any:
    import pyarrow

    while array.type.num_fields:
        array = array.field(0) if pyarrow.types.is_struct(array.type) else array.values
    return array
