"""MATLAB files, v4 to v7.3, flattened into arrays and tables with dotted paths."""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.contents import Contents
from effdata.formats.hdf5 import check_sizes, list_datasets
from effdata.formats.npy import checked_sparse, plain_array
from effdata.formats.text.cells import grid_of_values

_COMPRESSED = 15
_Items = Iterator[tuple[str, Any]]


def read_matlab(path: Path, variable: str | None) -> Contents:
    """Every variable, the way round that MATLAB shows it. Those that hold no data are named in the record."""
    _check_size(path)
    contents = Contents({}, "MATLAB")
    unread = []
    for name, value in _load(path).items():
        for key, item in () if name.startswith("__") else _flatten(name, value, path.name):
            if item is None:
                unread.append(key)
            else:
                contents.items[key] = item
    why = f"objects or functions, not data, in {path.name} ({', '.join(unread[:5])})"
    contents.record.leave_out("variables", 0 if variable else len(unread), why)
    return contents


def _load(path: Path) -> dict[str, Any]:
    from matio import load_from_mat
    from scipy.io import loadmat

    try:
        return dict(load_from_mat(path, spmatrix=False))
    except UnicodeDecodeError:  # text beyond ASCII as SciPy writes it, which mat-io cannot read
        return dict(loadmat(path, mat_dtype=True))


def _check_size(path: Path) -> None:
    import h5py
    from matio import whosmat

    if h5py.is_hdf5(path):
        with h5py.File(path, "r", locking=False) as file:
            check_sizes(list_datasets(file, path.name).values(), path.name)
        return
    check_limit("unpacked_bytes", _unpacked_bytes(path), path.name)
    shapes = [shape for shape, kind in whosmat(path).values() if "sparse" not in kind and kind != "logical"]
    check_limit("values", sum(math.prod(map(int, shape)) for shape in shapes), path.name)


def _unpacked_bytes(path: Path) -> int:
    """The sizes that the variables of a v5 to v7 file state for themselves, added up."""
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            end = file.tell() + size
            if end > path.stat().st_size + 8:
                raise InputError(f"{path.name} is cut off or damaged. Save or copy it again.")
            if kind == _COMPRESSED:
                _, size = struct.unpack(order, zlib.decompressobj().decompress(file.read(4096), 8))
            total += size
            file.seek(end)
    return total


def _flatten(key: str, value: Any, name: str) -> _Items:
    if isinstance(value, pd.DataFrame):
        yield key, value.apply(_unwrapped) if len(value) else value
    elif hasattr(value, "toarray"):
        yield key, checked_sparse(value)
    elif isinstance(value, pd.Categorical):
        yield key, _squeezed(np.asarray(value.astype(object)).astype(str))
    elif isinstance(value, Mapping):
        for field, inner in value.items():
            yield from _flatten(f"{key}.{field}", inner, name)
    elif type(value).__name__ in ("MatlabCanonicalEmpty", "EmptyMatStruct"):
        yield key, np.empty(0)
    elif type(value) is not np.ndarray:
        yield key, None
    elif value.dtype.names:
        records = [{field: element[field] for field in value.dtype.names} for element in value.ravel("F")]
        yield from _flatten(key, records[0], name) if len(records) == 1 else _gather(key, records, name)
    elif value.dtype == object:
        yield from _flatten_cells(key, value, name)
    elif value.dtype.kind in "UT":
        text = np.array([str(cell).rstrip() for cell in value.flat], dtype=str)
        yield key, _squeezed(text.reshape(value.shape))
    else:
        yield key, _squeezed(plain_array(value))


def _unwrapped(column: pd.Series) -> pd.Series:
    """A table's cell array of single values, which is how `readtable` stores text, as the values themselves."""
    if column.dtype != object or not all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in column):
        return column
    return pd.Series([cell.item() if cell.size else None for cell in column], column.index)


def _squeezed(array: Any) -> Any:
    """MATLAB has no vectors or scalars, only matrices with one row or column."""
    return array.reshape(-1) if array.size == 0 else array.squeeze() if array.ndim <= 2 else array


def _flatten_cells(key: str, cells: Any, name: str) -> _Items:
    """A cell array: a sheet if it is a rectangle of single values, else a list of its elements."""
    if cells.ndim == 2 and min(cells.shape) > 1:
        values: list[Any] = [next(_flatten("", cell, name), ("", None))[1] for cell in cells.flat]
        if all(isinstance(value, np.ndarray) and value.size <= 1 for value in values):
            single = [value.item() if value.size and value == value else None for value in values]
            width = cells.shape[1]
            yield (
                key,
                grid_of_values(
                    [single[i : i + width] for i in range(0, len(single), width)], f"{key} in {name}"
                ),
            )
            return
    yield from _gather(key, list(cells.ravel("F")), name)


def _gather(key: str, elements: list[Any], name: str) -> _Items:
    """The elements of a struct or cell array, with each field stacked along a new first axis.

    Elements that cannot be stacked keep their own paths, numbered from 1 as in MATLAB.
    """
    flat = [dict(_flatten("", element, name)) for element in elements]
    paths = list(dict.fromkeys(path for element in flat for path in element))
    for path in paths:
        parts = [element.get(path, np.empty(0)) for element in flat]
        if len(paths) > 1 and all(isinstance(part, np.ndarray) and part.size == 0 for part in parts):
            continue
        stacked = parts[0] if len(parts) == 1 else _stack(parts, f"{key}{path} in {name}")
        if stacked is not None or all(part is None for part in parts):
            yield key + path, stacked
        else:
            yield from ((f"{key}.{i + 1}{path}", part) for i, part in enumerate(parts))


def _stack(parts: list[Any], name: str) -> Any:
    """Arrays of one kind as one array, padded with NaN or "" where they differ in size; otherwise None."""
    if not all(isinstance(part, np.ndarray) for part in parts):
        return None
    present = [part for part in parts if part.size] or [np.array(np.nan)]
    text = any(part.dtype.kind == "U" for part in present)
    if text and all(part.ndim == 0 for part in present):
        return np.array([str(part) if part.size and part == part else "" for part in parts])
    ndim = max(part.ndim for part in present)
    if text or any(part.dtype.kind not in "biuf" or (ndim > 1 and part.ndim != ndim) for part in present):
        return None
    if len(present) == len(parts) and len({part.shape for part in parts}) == 1:
        return np.stack(parts)
    shape = np.max([part.shape or (1,) for part in present], axis=0).tolist() if ndim else []
    check_limit("values", len(parts) * math.prod(shape), name)
    stacked: Any = np.full((len(parts), *shape), np.nan)
    for i, part in enumerate(parts):
        if part.size:
            stacked[(i, *map(slice, part.shape or (1,) * ndim))] = part
    return stacked
