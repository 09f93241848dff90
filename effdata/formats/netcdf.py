"""NetCDF 3 and 4: variables with their coordinates, with gaps where the file's own library shows gaps."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from effdata.formats.contents import Contents
from effdata.formats.hdf5 import simple_attributes
from effdata.formats.npy import exact_integers, plain_array
from effdata.formats.variables import Size

# What the NetCDF library writes for a missing value when the variable names no _FillValue. Bytes have none.
_DEFAULT_FILL = dict.fromkeys(("f4", "f8"), 15 * 2.0**119) | {
    "i2": 1 - 2**15,
    "u2": 2**16 - 1,
    "i4": 1 - 2**31,
    "u4": 2**32 - 1,
    "i8": 2 - 2**63,
    "u8": 2**64 - 2,
}


def sizes(path: Path) -> dict[str, Size]:
    with _variables(path) as (arrays, _):
        return {key: Size.of(array, *array.coords.values()) for key, array in arrays.items()}


def read(path: Path, keys: list[str]) -> Contents:
    with _variables(path) as (arrays, attrs):
        contents = Contents({}, "NetCDF", attrs=simple_attributes(attrs))
        for key in keys:
            array = arrays[key]
            coords = {name: _decoded(coordinate) for name, coordinate in array.coords.items()}
            contents.items[key] = xr.DataArray(_decoded(array), coords, name=array.name)
        return contents


@contextmanager
def _variables(path: Path) -> Iterator[tuple[dict[str, xr.DataArray], Any]]:
    """Every variable by dotted path, still on disk, and the file's attributes."""
    options: dict[str, Any] = dict.fromkeys(
        ("decode_times", "decode_timedelta", "mask_and_scale", "create_default_indexes"), False
    )
    if h5py.is_hdf5(path):
        groups = xr.open_groups(path, engine="h5netcdf", phony_dims="access", **options)
    else:
        groups = {"/": xr.open_dataset(path, engine="scipy", **options)}
    with ExitStack() as stack:
        arrays = {
            f"{group}/{key}".strip("/").replace("/", "."): dataset[key]
            for group, dataset in groups.items()
            for key in sorted(stack.enter_context(dataset).variables, key=lambda key: key not in dataset.dims)
        }
        yield arrays, groups["/"].attrs


def _decoded(array: xr.DataArray) -> xr.Variable:
    """A copy in memory, unpacked by its scale and offset, with NaN for fill values and those out of range."""
    values, attrs = plain_array(array.values), simple_attributes(array.attrs)
    if values.dtype.kind in "iuf":
        fill = array.attrs.get("_FillValue", _DEFAULT_FILL.get(values.dtype.str[1:], []))
        marks = [np.ravel(mark) for mark in (fill, attrs.pop("missing_value", []))]
        missing = np.any(
            [np.isin(values, m.astype(values.dtype)) for m in marks if m.dtype.kind in "iuf"], axis=0
        )
        if str(array.attrs.get("_Unsigned")).lower() == "true" and values.dtype.kind == "i":
            values = values.view(f"u{values.itemsize}")
        low, high = attrs.pop(
            "valid_range", (attrs.pop("valid_min", -np.inf), attrs.pop("valid_max", np.inf))
        )
        missing = missing | (values < low) | (values > high)
        if {"scale_factor", "add_offset"} & set(attrs):
            values = values * float(attrs.pop("scale_factor", 1)) + attrs.pop("add_offset", 0)
        values = exact_integers(values, missing) if missing.any() else values
    return xr.Variable(array.dims, values, attrs)
