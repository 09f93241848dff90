"""NumPy's .npy and .npz files, without ever unpickling."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.formats.contents import Contents
from effdata.formats.signatures import pickle_refusal
from effdata.formats.stored import Stored
from effdata.formats.variables import Size

_SPARSE = {"format", "shape", "data"}  # the members of one sparse matrix, as SciPy saves it


def sizes(path: Path) -> dict[str, Size]:
    found = {key: _size(file, size, name) for key, file, size, name in _members(path)}
    return {path.stem: Size.total(found.values())} if set(found) >= _SPARSE else found


def read(path: Path, keys: list[str]) -> Contents:
    if {key for key, *_ in _members(path)} >= _SPARSE:
        from scipy.sparse import load_npz

        return Contents({path.stem: checked_sparse(load_npz(path))}, "npz")
    arrays = (
        (key, np.lib.format.read_array(file, allow_pickle=False))
        for key, file, *_ in _members(path)
        if key in keys
    )
    return Contents({key: plain_array(array) for key, array in arrays}, "npy")


def _members(path: Path) -> Iterator[tuple[str, IO[bytes], int, str]]:
    """Each array's key, open file, length in bytes and name in messages."""
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        if not is_archive:
            yield path.stem, file, path.stat().st_size, path.name
            return
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                key = member.filename.removesuffix(".npy")
                with archive.open(member) as inner:
                    yield key, inner, member.file_size, f"{key} in {path.name}"


def stored(path: Path, keys: list[str]) -> dict[str, Stored]:
    """The array of an .npy file, left on disk."""
    with path.open("rb") as file:
        if refusal := _size(file, path.stat().st_size, path.name).refusal:
            raise refusal
        file.seek(0)
        shape, turned, dtype = _header(file)
        is_numeric = dtype.kind in "biuf"
        return {
            key: Stored(path.absolute(), file.tell(), shape, dtype.str, turned) for key in keys if is_numeric
        }


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)


def _size(file: IO[bytes], length: int, name: str) -> Size:
    shape, _, dtype = _header(file)
    size = Size(shape, math.prod(shape), math.prod(shape) * dtype.itemsize)
    if dtype.hasobject:
        return size._replace(refusal=pickle_refusal(name))
    if size.bytes > length:
        return size._replace(refusal=InputError(f"{name} is cut off: it is shorter than its header says."))
    return size


def exact_integers(values: Any, missing: Any) -> Any:
    """Numbers with NaN where they are missing; or as text, if they are whole and too long for a float."""
    if values.dtype.kind in "iu" and np.any(np.abs(values[~missing].astype(float)) >= 2**53):
        return np.where(missing, "", values.astype(str))
    return np.where(missing, np.nan, values)


def plain_array(array: Any) -> Any:
    """An array in this machine's byte order, with bytes as text and records as a DataFrame."""
    array = np.asarray(array)
    if array.dtype.names:
        fields = {
            name: plain_array(array[name].reshape(-1))
            for name in array.dtype.names
            if not array.dtype[name].shape
        }
        return pd.DataFrame({name: field for name, field in fields.items() if isinstance(field, np.ndarray)})
    if array.dtype.kind == "S":
        return np.asarray(np.char.decode(array, "utf-8", "replace"), dtype=str)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def checked_sparse(matrix: Any) -> Any:
    """The matrix, once its indices are known to lie inside it: SciPy trusts them and would crash."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
