"""MATLAB files, v4 to v7.3, flattened into arrays and tables with dotted paths."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from matio import load_from_mat, whosmat
from matio.v7.matreader7 import MatRead7, read_subsystem

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.contents import Contents
from effdata.formats.hdf5 import list_datasets, opened
from effdata.formats.npy import checked_sparse, exact_integers, plain_array
from effdata.formats.text.cells import TextGrid, grid_of_values
from effdata.formats.variables import BESIDE_BYTES, Size

_COMPRESSED = 15
_OBJECTS = "#subsystem#"  # where tables, strings and other objects keep their data
_Items = Iterator[tuple[str, Any]]


def sizes(path: Path) -> dict[str, Size]:
    if h5py.is_hdf5(path):
        with opened(path) as file:
            list_datasets(file, path.name)  # refuses links to other files
            return {
                key: size for key in file if key != "#refs#" for key, size in _stored_sizes(file[key], set())
            }
    lengths, found = iter(_lengths(path)), {}
    for key, (shape, kind) in whosmat(path).items():
        shape = tuple(int(n) for n in shape if n != 1)
        values = 0 if "sparse" in kind or kind == "logical" else math.prod(shape)
        plain = re.fullmatch(r"double|single|u?int\d+", kind)
        found[key] = Size(shape if plain else None, values, next(lengths, 8 * values))
    if rest := sum(lengths):
        found[_OBJECTS] = Size(None, 0, rest, always=True)
    return found


def read(path: Path, keys: list[str]) -> Contents:
    """The variables, the way round that MATLAB shows them; None for those that hold no data."""
    keys = [key for key in keys if key != _OBJECTS]
    if h5py.is_hdf5(path):
        with opened(path) as file:  # not by load_from_mat, which cannot leave out a field of a struct
            reader = MatRead7(
                file, read_subsystem(file, _byte_order(path), raw_data=False, add_table_attrs=True)
            )
            return Contents(
                _flat({k: reader.read_h5_data(file[k.replace(".", "/")]) for k in keys}, path), "MATLAB"
            )
    # mat-io counts the letters of UTF-8 text as bytes, and so cuts it short. SciPy reads no objects.
    try:
        items = _flat(load_from_mat(path, variable_names=[*keys], add_table_attrs=True, spmatrix=False), path)
    except UnicodeDecodeError:
        return Contents(_by_scipy(path, keys), "MATLAB")
    if doubtful := [key for key, item in items.items() if _is_beyond_ascii(item)]:
        with suppress(TypeError, ValueError):  # Octave does count bytes
            again = _by_scipy(path, keys)
            items |= {key: again[key] for key in doubtful if _is_beyond_ascii(again.get(key))}
    return Contents(items, "MATLAB")


def _by_scipy(path: Path, keys: list[str]) -> dict[str, Any]:
    from scipy.io import loadmat

    order = _byte_order(path)
    codec = {"uint16_codec": "utf-16-le" if order == "<" else "utf-16-be"} if order else {}
    return _flat(loadmat(path, variable_names=keys, mat_dtype=True, **codec), path)


def _is_beyond_ascii(item: Any) -> bool:
    if isinstance(item, TextGrid):
        return not all(cell.isascii() for column in item.columns for cell in column.to_pylist())
    return isinstance(item, np.ndarray) and item.dtype.kind == "U" and not "".join(item.flat).isascii()


def _byte_order(path: Path) -> str | None:
    """None for v4, which has no header."""
    with path.open("rb") as file:
        return {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])


def _lengths(path: Path) -> Iterator[int]:
    """The unpacked size that each variable of a v5 to v7 file states for itself."""
    order = _byte_order(path)
    with path.open("rb") as file:
        file.seek(128)
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if end > path.stat().st_size + 8:
                raise InputError(f"{path.name} is cut off or damaged. Save or copy it again.")
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))
            yield size
            file.seek(end)


def _stored_sizes(node: Any, seen: set[Any]) -> Iterator[tuple[str, Size]]:
    """The size of a v7.3 variable or, so that --variable can spare the others, of each field of a large struct."""
    key, size = node.name[1:].replace("/", "."), _stored_size(node, seen)
    is_struct = isinstance(node, h5py.Group) and node.attrs.get("MATLAB_class") == b"struct"
    if (
        is_struct
        and size.bytes > BESIDE_BYTES
        and all("MATLAB_class" in field.attrs for field in node.values())
    ):
        for field in node.values():
            yield from _stored_sizes(field, set())
    else:
        yield key, size._replace(always=key == _OBJECTS)


def _stored_size(node: Any, seen: set[Any]) -> Size:
    if node.id in seen:
        return Size.total([])
    seen.add(node.id)
    if isinstance(node, h5py.Group):
        return Size.total(_stored_size(member, seen) for member in node.values())
    size = Size.of(node)
    if h5py.check_ref_dtype(node.dtype) and size.bytes <= BESIDE_BYTES:  # cells, or a field of many structs
        return Size.total(
            [size, *(_stored_size(node.file[link], seen) for link in np.ravel(node[()]) if link)]
        )
    return size._replace(shape=tuple(n for n in node.shape[::-1] if n != 1))


def _flat(variables: dict[str, Any], path: Path) -> dict[str, Any]:
    named = ((key, value) for key, value in variables.items() if not key.startswith("__"))
    return {inner: item for key, value in named for inner, item in _flatten(key, value, path.name)}


def _flatten(key: str, value: Any, name: str) -> _Items:
    if isinstance(value, pd.DataFrame):
        yield key, _table(value)
    elif hasattr(value, "toarray"):
        yield key, checked_sparse(value)
    elif isinstance(value, pd.Categorical):
        yield key, _squeezed(np.array([*value.categories, ""], dtype=str)[value.codes])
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


def _table(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with its units. A variable of several columns has one unit, and arrives as x_1, x_2."""
    units = frame.attrs.get("VariableUnits") or frame.attrs.get("varUnits") or []
    stems = [name if len(units) == frame.shape[1] else re.sub(r"_\d+$", "", name) for name in map(str, frame)]
    stated = dict(zip(dict.fromkeys(stems), units, strict=True)) if len(set(stems)) == len(units) else {}
    frame.attrs = {}
    frame = frame.apply(_unwrapped) if len(frame) else frame
    frame.attrs["units"] = {
        name: stated[stem] for name, stem in zip(frame, stems, strict=True) if stated.get(stem)
    }
    return frame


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
    if ndim == 0 and len({part.dtype for part in present}) == 1 and present[0].dtype.kind in "iu":
        values = np.array([part if part.size else 0 for part in parts], present[0].dtype)
        return exact_integers(values, np.array([not part.size for part in parts]))
    shape = np.max([part.shape or (1,) for part in present], axis=0).tolist() if ndim else []
    check_limit("values", len(parts) * math.prod(shape), name)
    stacked: Any = np.full((len(parts), *shape), np.nan)
    for i, part in enumerate(parts):
        if part.size:
            stacked[(i, *map(slice, part.shape or (1,) * ndim))] = part
    return stacked
