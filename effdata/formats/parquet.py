"""Parquet tables."""

from pathlib import Path

from effdata.core.limits import check_limit
from effdata.formats.contents import Contents


def read_parquet(path: Path, variable: str | None) -> Contents:
    """The table, or the one column that `variable` names."""
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        check_limit("unpacked_bytes", sum(group.total_byte_size for group in groups), path.name)
        columns = (group.column(i) for group in groups for i in range(group.num_columns))
        check_limit("values", sum(column.num_values for column in columns), path.name)
        table = file.read(use_threads=False)
    table.validate(full=True)
    frame = table.to_pandas(use_threads=False)
    if variable is not None and variable in frame:
        return Contents({variable: frame[[variable]]}, "Parquet")
    return Contents({path.stem: frame}, "Parquet")
