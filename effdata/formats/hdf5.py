"""HDF5 files, and what the NetCDF, NWB and MATLAB files built on them have in common."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.formats.contents import Contents
from effdata.formats.npy import plain_array
from effdata.formats.stored import Stored
from effdata.formats.variables import Size, leaf


def sizes(path: Path) -> dict[str, Size]:
    with opened(path) as file:
        if any("pandas_type" in file[key].attrs for key in file if is_stored_in(file, key)):
            raise InputError(
                f"{path.name} was written by pandas' to_hdf(), which pickles labels; effdata never loads "
                "pickles.\nSave the table with to_parquet() or to_csv()."
            )
        return {key: Size.of(dataset) for key, dataset in list_datasets(file, path.name).items()}


def read(path: Path, keys: list[str]) -> Contents:
    with opened(path) as file:
        datasets = list_datasets(file, path.name)
        items = {key: _with_unit(read_dataset(datasets[key]), key, datasets[key].attrs) for key in keys}
        return Contents(items, "HDF5", attrs=simple_attributes(file.attrs))


def stored(path: Path, keys: list[str]) -> dict[str, Stored]:
    with opened(path) as file:
        datasets = list_datasets(file, path.name)
        return {key: on_disk(path, datasets[key]) for key in keys if datasets[key].dtype.kind in "biuf"}


def on_disk(path: Path, dataset: Any) -> Stored:
    return Stored(path, dataset.name, dataset.shape, dataset.dtype.str)


def opened(path: Path) -> Any:
    return h5py.File(path, "r", locking=False)


def is_stored_in(group: Any, key: str) -> bool:
    """Whether a member is there itself, and not a link that could lead to another file."""
    return isinstance(group.get(key, getlink=True), h5py.HardLink)


def list_datasets(group: Any, name: str) -> dict[str, Any]:
    """Every dataset under a group by dotted path. Data kept in other files is refused: it has no checksum."""
    datasets = {}

    def visit(key: str, link: Any) -> None:
        node: Any = group[key] if isinstance(link, h5py.HardLink) else None
        is_dataset = isinstance(node, h5py.Dataset)
        if isinstance(link, h5py.ExternalLink) or (is_dataset and (node.is_virtual or node.external)):
            elsewhere.append(key)
        elif is_dataset and node.shape is not None:
            datasets[key.replace("/", ".")] = node

    elsewhere: list[str] = []
    group.visititems_links(visit)
    if elsewhere:
        raise InputError(f"{elsewhere[0]} in {name} is stored in another file. Name that file instead.")
    return datasets


def read_dataset(dataset: Any) -> Any:
    """A dataset as an array or DataFrame; None if it holds references or lists."""
    if h5py.check_string_dtype(dataset.dtype) is not None:
        return np.asarray(dataset.asstr("utf-8", "replace")[()], dtype=str)
    if dataset.dtype.kind == "O" or (dataset.dtype.kind == "V" and not dataset.dtype.names):
        return None
    return plain_array(dataset[()])


def simple_attributes(attrs: Any) -> dict[str, Any]:
    """The attributes that are text or numbers. A unit, however it is spelt and stored, is text under "units"."""
    simple = {}
    for key, value in attrs.items():
        array = np.asarray(value)
        if key.lower() in ("unit", "units"):
            if len(units := set(_texts(array))) == 1:
                simple["units"] = units.pop()
        elif array.dtype.kind in "biufSU" and not key.startswith("_"):
            simple[key] = plain_array(array).tolist()
    return simple


def _texts(array: Any) -> list[str]:
    cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in np.ravel(array))
    return [str(cell).strip() for cell in cells if isinstance(cell, str)]


def _with_unit(item: Any, key: str, attrs: Any) -> Any:
    if isinstance(item, pd.DataFrame) and len(units := _texts(attrs.get("units", ()))) == item.shape[1]:
        item.attrs["units"] = {column: unit for column, unit in zip(item, units, strict=True) if unit}
    elif isinstance(item, np.ndarray) and (unit := simple_attributes(attrs).get("units")):
        return xr.DataArray(item, name=leaf(key), attrs={"units": unit})
    return item
