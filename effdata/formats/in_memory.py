"""Arrays, sparse matrices, DataArrays and DataFrames as tables and matrices."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.formats.table import ROW_NAMES, Matrix, Table
from effdata.formats.text.cells import cell_text, trimmed
from effdata.formats.text.columns import Parser, counts_rows, drop_row_counter, name_columns
from effdata.formats.text.headers import IDENTIFIER


def is_numeric_array(item: Any) -> bool:
    return not isinstance(item, pd.DataFrame) and item.dtype.kind in "biuf" and 0 not in item.shape


def is_text_list(item: Any) -> bool:
    return not isinstance(item, pd.DataFrame) and item.ndim == 1 and item.dtype.kind in "UO"


def as_table(source: Any, name: str, decimal: str | None = None) -> Table:
    """A table of an object in memory. Its text is parsed as a file's would be, and it is left unchanged."""
    frame = _as_frame(source, name)
    if frame.empty:
        raise InputError(f"{name} is empty.")
    table = Table(frame, name=name)
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    names = list(frame.columns) if unnamed else name_columns([_heading(c) for c in frame.columns], table)
    columns: dict[Hashable, Any] = {n: frame.iloc[:, i].reset_index(drop=True) for i, n in enumerate(names)}
    columns = _index_columns(frame.index, columns) | columns
    text = {n: _cells(column) for n, column in columns.items() if _holds_text(column)}
    parser = Parser(text, table, decimal, None, "row", np.arange(1, len(frame) + 1))
    table.frame = pd.DataFrame(
        {n: parser.parse(n) if n in text else _plain(c, name) for n, c in columns.items()}
    )
    if isinstance(source, xr.DataArray) and source.ndim == 1 and source.attrs.get("units"):
        table.units[names[0]] = str(source.attrs["units"])
    stated = frame.attrs.get("units")
    if isinstance(stated, dict):
        table.units |= {n: str(stated[key]) for n in names for key in (table.heading(n), n) if key in stated}
    return drop_row_counter(table)


def frame_of(columns: Mapping[str, Any], sources: Mapping[str, Any]) -> pd.DataFrame:
    """Columns as a frame that `as_table` gives the units of the arrays that they came from."""
    frame = pd.DataFrame(columns)
    frame.attrs["units"] = {
        name: unit for name in columns if (unit := getattr(sources.get(name), "attrs", {}).get("units"))
    }
    return frame


def as_matrix(source: Any, name: str, decimal: str | None = None) -> Matrix:
    if isinstance(source, pd.DataFrame | pd.Series):
        matrix = matrix_of_table(as_table(source, name, decimal))
        if matrix.row_names is None and not counts_rows(source.index.to_series()):
            matrix.row_names = [_label(label) for label in source.index]
        return matrix
    values = _as_array(source, name)
    if values.dtype.kind not in "biuf":
        return matrix_of_table(as_table(source, name, decimal))
    names = [_coordinate(source, dim) for dim in source.dims] if isinstance(source, xr.DataArray) else []
    rows, columns = [*names, None, None][:2]
    with np.errstate(invalid="ignore", over="ignore"):
        return Matrix(values.astype(float).reshape(len(values), -1), rows, columns)


def matrix_of_table(table: Table) -> Matrix:
    """The numbers of a table. A column of labels gives the row names; other text is left out."""
    record = Record().extend(table.record)
    columns = list(table.frame)
    others = [column for column, dtype in table.frame.dtypes.items() if dtype.kind not in "biuf"]
    text = [column for column in others if table.is_text(column)]
    rows = None
    if len(columns) > 1 and (label := _row_label(table, text, record)) is not None:
        rows = ["" if pd.isna(name) else _label(name) for name in table.labels(label)]
        columns, others, text = ([c for c in some if c != label] for some in (columns, others, text))
    if len(text) == len(columns):
        raise InputError(
            f"{table.name} has no column of numbers. It has: {', '.join(map(str, table.frame))}."
        )
    shown = ", ".join(map(str, text[:5]))
    record.leave_out("columns", len(text), f"text, not numbers, in {table.name} ({shown})")
    columns = [column for column in columns if column not in text]
    for column in set(columns) & set(table.bounds):
        raise InputError(
            f"Column {column} of {table.name} has bounds such as >100, where exact values are needed."
        )
    for column in others:
        if column not in text:
            table.numbers(column)  # points at the mistake
    values = table.frame[columns].to_numpy(float, copy=True)
    headings = [table.heading(column) for column in columns]
    unnamed = isinstance(columns[0], int) or headings == list(map(str, range(len(columns))))
    return Matrix(values, rows, None if unnamed else headings, record)


def _row_label(table: Table, text: list[Hashable], record: Record) -> Hashable | None:
    """The first column if it is labels, an identifier or a count; else the only text, if it never repeats."""
    first = table.frame.columns[0]
    values = table.frame[first]
    if first == ROW_NAMES or first in text or (values.dtype.kind != "f" and IDENTIFIER.fullmatch(str(first))):
        return first
    if len(values) > 4 and isinstance(first, str) and values.dtype.kind == "i" and counts_rows(values):
        record.notes.append(f"Column {first} of {table.name} counts the rows, and was read as their names.")
        return first
    return text[0] if len(text) == 1 and table.frame[text[0]].nunique() == len(values) else None


def _as_frame(source: Any, name: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame()
    values = _as_array(source, name)
    frame = pd.DataFrame(values)
    if isinstance(source, xr.DataArray):
        if (rows := _coordinate(source, source.dims[0])) is not None:
            frame.index = pd.Index(rows)
        if source.ndim == 2 and (columns := _coordinate(source, source.dims[1])) is not None:
            frame.columns = pd.Index(columns)
        elif source.ndim == 1 and source.name is not None:
            frame.columns = pd.Index([source.name])
    return frame


def _as_array(source: Any, name: str) -> Array:
    """A dense array of one or two dimensions."""
    if hasattr(source, "toarray"):
        check_limit("values", float(np.prod(source.shape, dtype=float)), name)
        source = source.toarray()
    if isinstance(source, np.ma.MaskedArray) and source.dtype.kind in "biuf":
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        values = np.asarray(source)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.") from None
    if values.ndim not in (1, 2) or values.dtype.kind == "c":
        found = "complex numbers" if values.dtype.kind == "c" else f"{values.ndim} dimensions"
        raise InputError(f"{name} has {found}; a list or a matrix of real numbers is needed here.")
    if values.size == 0:
        raise InputError(f"{name} is empty.")
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _coordinate(array: xr.DataArray, dim: Hashable) -> list[str] | None:
    if dim not in array.coords or np.array_equal(array[dim].to_numpy(), np.arange(array.sizes[dim])):
        return None
    return [_label(label) for label in array[dim].to_numpy()]


def _label(value: Any) -> str:
    if isinstance(value, float | np.floating) and not value.is_integer():
        return str(value)
    return cell_text(value).strip()


def _heading(column: Hashable) -> str:
    parts = column if isinstance(column, tuple) else (column,)
    return " ".join(_label(part) for part in parts if not str(part).startswith("Unnamed: ")).strip()


def _index_columns(index: pd.Index, taken: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """The levels of an index as columns. Unnamed integers are only what filtering or sorting left behind."""
    columns: dict[Hashable, Any] = {}
    for level, name in enumerate(index.names):
        values = index.get_level_values(level).to_series().reset_index(drop=True)
        name = ROW_NAMES if name is None else _heading(name)
        if name not in taken and not (name == ROW_NAMES and values.dtype.kind in "iu"):
            columns.setdefault(name, values)
    return columns


def _holds_text(column: pd.Series) -> bool:
    if column.dtype.kind in "iu" and column.hasnans:  # identifiers that floats would merge
        return bool(column.astype(float).abs().max() >= 2**53)
    if column.dtype.kind not in "OSU":
        return False
    return column.dtype != object or not any(isinstance(cell, np.ndarray | list | dict) for cell in column)


def _cells(column: pd.Series) -> pa.ChunkedArray:
    codes, distinct = pd.factorize(column)
    text = pa.chunked_array([[*map(cell_text, distinct), ""]], pa.string())
    return trimmed(text).take(codes % len(text))


def _plain(column: pd.Series, name: str) -> Any:
    """A column without pandas' nullable types."""
    if column.dtype.kind == "c":
        raise InputError(f"{name} has complex numbers; real ones are needed.")
    if isinstance(column.dtype, np.dtype) or column.dtype.kind not in "biuf":
        return column
    return column.to_numpy(dtype=float, na_value=np.nan) if column.isna().any() else np.array(column.tolist())
