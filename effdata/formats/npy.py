"""NumPy's .npy and .npz files, without ever unpickling."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.signatures import pickle_refusal
from effdata.formats.variables import is_wanted


def read_npy(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        _inspect(file, path.stat().st_size, path.name)
        file.seek(0)
        return {path.stem: _read(file)}


def read_npz(path: Path, variable: str | None) -> dict[str, Any]:
    items, total = {}, 0
    with zipfile.ZipFile(path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        for key, member in list(members.items()):
            with archive.open(member) as file:
                needed = is_wanted(key, variable)
                count = _inspect(file, member.file_size, f"{key} in {path.name}", needed)
            total += count or 0
            if count is None:
                del members[key]
        check_limit("values", total, path.name)
        for key, member in members.items():
            with archive.open(member) as file:
                items[key] = _read(file)
    return {path.stem: _sparse(path)} if {"format", "shape", "data"} <= set(items) else items


def _inspect(file: IO[bytes], size: int, name: str, needed: bool = True) -> int | None:
    """The number of values that the header promises; None for objects that the user did not ask for."""
    version = np.lib.format.read_magic(file)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        if needed:
            raise pickle_refusal(name)
        return None
    check_limit("values", math.prod(shape), name)
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError(f"{name} is cut off: it is shorter than its header says.")
    return math.prod(shape)


def _read(file: IO[bytes]) -> Any:
    return plain_array(np.lib.format.read_array(file, allow_pickle=False))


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


def _sparse(path: Path) -> Any:
    from scipy.sparse import load_npz

    return checked_sparse(load_npz(path))


def checked_sparse(matrix: Any) -> Any:
    """The matrix, once its indices are known to lie inside it: SciPy trusts them and would crash."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
