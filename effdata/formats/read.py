"""The three ways in: everything in a file, its one table, or its one matrix."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.contents import SHEET_FORMATS, Contents
from effdata.formats.file_options import FileOptions
from effdata.formats.in_memory import as_matrix, as_table
from effdata.formats.isolation import as_input_error, in_own_process
from effdata.formats.npy import read_npy, read_npz
from effdata.formats.signatures import find_format
from effdata.formats.spreadsheets import read_sheets
from effdata.formats.table import Matrix, Table
from effdata.formats.text.cells import Grid
from effdata.formats.text.columns import table_of_grid
from effdata.formats.text.delimited import read_text
from effdata.formats.text.numbers import is_number
from effdata.formats.variables import select_variable

_IN_MEMORY = "the data"
_OPTIONS = {
    "text": ("encoding", "separator", "decimal", "header"),
    "Excel": ("sheet", "decimal", "header"),
    "ODS": ("sheet", "decimal", "header"),
}


def read_table(source: Any, options: FileOptions | None = None) -> Table:
    """The one table in a file, DataFrame, Series, array, sparse matrix or DataArray."""
    if isinstance(source, str | os.PathLike):
        return read_contents(source, options).table()
    return as_table(source, _IN_MEMORY, options.decimal if options else None)


def read_matrix(source: Any, options: FileOptions | None = None) -> Matrix:
    """The one matrix in a file or object, with the names of its rows and columns if it has any."""
    if isinstance(source, str | os.PathLike):
        return read_contents(source, options).matrix()
    return as_matrix(source, _IN_MEMORY, options.decimal if options else None)


def read_contents(source: str | os.PathLike[str], options: FileOptions | None = None) -> Contents:
    """Every table and array in a file, or in the part of it that the options select."""
    path, options = Path(source).expanduser(), options or FileOptions()
    with as_input_error(path.name):
        _check_file(path)
        contents = Contents({}, find_format(path), name=path.name)
        _note_unused(options, contents)
        if contents.format == "text":
            _add_grids({path.stem: read_text(path, options, contents.record)}, options, contents)
        elif contents.format in SHEET_FORMATS:
            grids, record = in_own_process(read_sheets, path, options.sheet)
            contents.record.extend(record)
            _add_grids(grids, options, contents)
        else:
            _add_variables(_read_variables(path, options.variable, contents), options, contents)
        contents.record.add_file(path)
    return contents


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save its contents to a file first.")
    check_limit("file_bytes", path.stat().st_size, path.name)


def _note_unused(options: FileOptions, contents: Contents) -> None:
    used = _OPTIONS.get(contents.format, ("variable", "decimal"))
    for option in fields(options):
        if getattr(options, option.name) is not None and option.name not in used:
            contents.record.notes.append(
                f"--{option.name} does not apply to {contents.name} ({contents.format}) and was ignored."
            )


def _add_grids(grids: dict[str, Grid], options: FileOptions, contents: Contents) -> None:
    """Read each grid as a table. Among several sheets, those with nothing but remarks are set aside."""
    if not grids:
        raise InputError(f"{contents.name} is empty.")
    remarks = [name for name, grid in grids.items() if _is_remarks(grid)]
    remarks = remarks if len(remarks) < len(grids) else []
    contents.record.leave_out(
        "sheets", len(remarks), f"only remarks in {contents.name} ({', '.join(remarks)})"
    )
    names = [name for name in grids if name not in remarks]
    for name in names:
        try:
            contents.tables[name] = table_of_grid(grids[name], options)
        except InputError as error:
            if len(names) == 1:
                raise
            raise InputError(f"{error}\nTo read one sheet alone, give --sheet: {', '.join(names)}.") from None
        contents.items[name] = contents.tables[name].frame
    if len(names) == 1:
        contents.record.extend(contents.tables[names[0]].record)


def _is_remarks(grid: Grid) -> bool:
    """Whether a sheet is a few lines, or one column, of text without a number."""
    height = len(grid.columns[0]) if grid.columns else 0
    if grid.separator is not None or height > 200:
        return False
    rows = [[cell for cell in row if cell] for row in grid.rows(range(height))]
    return sum(len(row) > 1 for row in rows) < 3 and not any(is_number(cell) for row in rows for cell in row)


def _read_variables(path: Path, variable: str | None, contents: Contents) -> dict[str, Any]:
    if contents.format == "npy":
        return read_npy(path)
    if contents.format == "npz":
        return read_npz(path, variable)
    if contents.format == "Parquet":
        from effdata.formats.parquet import read_parquet as reader
    elif contents.format == "MATLAB":
        from effdata.formats.matlab import read_matlab as reader
    else:
        from effdata.formats.hdf5 import read_hierarchy as reader
    found = in_own_process(reader, path, variable)
    contents.format, contents.attrs = found.format, found.attrs
    contents.record.extend(found.record)
    return found.items


def _add_variables(items: dict[str, Any], options: FileOptions, contents: Contents) -> None:
    chosen = select_variable(items, options.variable, contents.name)
    for key, item in chosen.items():
        title = contents.name if len(items) == 1 else f"{key} in {contents.name}"
        if isinstance(item, Grid):
            contents.tables[key] = table_of_grid(item, options)
        elif isinstance(item, pd.DataFrame) and not item.empty:
            contents.tables[key] = as_table(item, title, options.decimal)
        contents.items[key] = contents.tables[key].frame if key in contents.tables else item
    contents.beside = {key: item for key, item in items.items() if not isinstance(item, Grid)}
