"""Parquet tables."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from effdata.formats.contents import Contents
from effdata.formats.variables import Size

_WIDE_INTEGERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}  # a gap would make them floats


def sizes(path: Path) -> dict[str, Size]:
    with ParquetFile(path) as file:
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        values = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
        return {path.stem: Size(None, values, sum(group.total_byte_size for group in groups), always=True)}


def read(path: Path, keys: list[str]) -> Contents:
    with ParquetFile(path) as file:
        table = file.read(use_threads=False)
    table.validate(full=True)
    gaps = any(column.null_count and column.type in _WIDE_INTEGERS for column in table.columns)
    frame = table.to_pandas(use_threads=False, types_mapper=_WIDE_INTEGERS.get if gaps else None)
    return Contents({path.stem: frame}, "Parquet")
