"""The three ways in: everything in a file, its one table, or its one matrix."""

import os
from collections.abc import Callable
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.contents import SHEET_FORMATS, Contents
from effdata.formats.file_options import FileOptions
from effdata.formats.in_memory import as_matrix, as_table
from effdata.formats.isolation import as_input_error, in_own_process
from effdata.formats.signatures import find_format, hdf5_format
from effdata.formats.spreadsheets import add_sheets
from effdata.formats.stored import BLOCK_VALUES
from effdata.formats.table import Matrix, Table
from effdata.formats.text.cells import TextGrid
from effdata.formats.text.columns import table_of_grid
from effdata.formats.text.delimited import read_text
from effdata.formats.variables import Size, plan_reading, select_variable

Shapes = dict[str, tuple[int, ...]]

CONTAINERS = {
    "npy": "effdata.formats.npy",
    "npz": "effdata.formats.npy",
    "Parquet": "effdata.formats.parquet",
    "MATLAB": "effdata.formats.matlab",
    "HDF5": "effdata.formats.hdf5",
    "NetCDF": "effdata.formats.netcdf",
    "NWB": "effdata.formats.nwb",
}
"""Formats of named variables. Each module has `sizes(path)`, which reads no data, and `read(path, keys)`."""

_IN_MEMORY = "the data"
_OPTIONS = {"text": ("encoding", "separator", "decimal", "header")} | dict.fromkeys(
    SHEET_FORMATS, ("sheet", "decimal", "header")
)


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


def read_contents(
    source: str | os.PathLike[str],
    options: FileOptions | None = None,
    check: Callable[[Shapes], None] | None = None,
    in_blocks: bool = False,
) -> Contents:
    """Every table and array in a file, or in the part of it that the options select.

    `check` is shown the shapes of the selected arrays before any is read, and may refuse them. With `in_blocks`,
    the large matrices of an .npy or HDF5 file stay on disk, as `Stored`.
    """
    path, options = Path(source).expanduser(), options or FileOptions()
    with as_input_error(path.name):
        _check_file(path)
        found = find_format(path)
        contents = Contents(
            {}, in_own_process(hdf5_format, path) if found == "HDF5" else found, name=path.name
        )
        _note_unused(options, contents)
        if contents.format in CONTAINERS:
            in_blocks = in_blocks and contents.format in ("npy", "HDF5")
            _add_variables(
                _read_variables(path, options.variable, contents, check, in_blocks), options, contents
            )
        else:
            check_limit("file_bytes", path.stat().st_size, path.name)
            if contents.format == "text":
                contents.add(path.stem, table_of_grid(read_text(path, options, contents.record), options))
            else:
                add_sheets(path, options, contents)
            if len(contents.tables) == 1:
                contents.record.extend(next(iter(contents.tables.values())).record)
        contents.record.add_file(path)
    return contents


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save its contents to a file first.")


def _note_unused(options: FileOptions, contents: Contents) -> None:
    used = _OPTIONS.get(contents.format, ("variable", "decimal"))
    for option in fields(options):
        if getattr(options, option.name) is not None and option.name not in used:
            contents.record.notes.append(
                f"--{option.name} does not apply to {contents.name} ({contents.format}) and was ignored."
            )


def _read_variables(
    path: Path,
    variable: str | None,
    contents: Contents,
    check: Callable[[Shapes], None] | None,
    in_blocks: bool,
) -> dict[str, Any]:
    def call(function: str, *arguments: Any) -> Any:
        module = CONTAINERS[contents.format]
        if contents.format in ("npy", "npz"):  # read by plain Python, which a damaged file cannot crash
            return _call(path, module, function, *arguments)
        return in_own_process(_call, path, module, function, *arguments)

    if variable is None and contents.format != "NWB" and not in_blocks:  # the whole file is to be read
        check_limit("file_bytes", path.stat().st_size, path.name)
    sizes: dict[str, Size] = call("sizes")
    large = [key for key, size in sizes.items() if len(size.shape or ()) == 2 and size.values > BLOCK_VALUES]
    on_disk = call("stored", large) if in_blocks and large else {}
    selected, keys = plan_reading(sizes | dict.fromkeys(on_disk, Size(None, 0, 0)), variable, path.name)
    if check is not None:
        check({key: shape for key in selected if (shape := sizes[key].shape) is not None})
    found: Contents = call("read", [key for key in keys if key not in on_disk])
    contents.attrs = found.attrs
    unread = [key for key, item in found.items.items() if item is None]
    why = f"not numbers or text, in {path.name} ({', '.join(unread[:5])})"
    contents.record.leave_out("variables", 0 if variable else len(unread), why)
    return {key: item for key, item in found.items.items() if item is not None} | on_disk


def _call(path: Path, module: str, function: str, *arguments: Any) -> Any:
    """Imported by name, so that a format's library loads only in the process that reads it."""
    return getattr(import_module(module), function)(path, *arguments)


def _add_variables(items: dict[str, Any], options: FileOptions, contents: Contents) -> None:
    for key, item in select_variable(items, options.variable, contents.name).items():
        title = contents.name if len(items) == 1 else f"{key} in {contents.name}"
        if isinstance(item, TextGrid):
            contents.add(key, table_of_grid(item, options))
        elif isinstance(item, pd.DataFrame) and not item.empty:
            contents.add(key, as_table(item, title, options.decimal))
        else:
            contents.items[key] = item
    contents.beside = {key: item for key, item in items.items() if not isinstance(item, TextGrid)}
