"""Results to and from NetCDF. Text and attributes that the format cannot hold travel as JSON inside it."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.atomic import atomic_path
from effdata.core.attrs import jsonable
from effdata.core.display import printable_result
from effdata.core.docstrings import documented
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.results import FORMAT_VERSION, check_result

JSON_ATTRS = "effdata_json_attrs"  # holds the attributes that NetCDF would refuse or reinterpret
JSON_VALUES = "effdata_json_values"  # marks a variable whose every element is JSON text
RESERVED = {"coordinates", "dtype", "missing_value", "scale_factor", "add_offset", "bounds", "calendar"}
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@public
def save_result(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result to a NetCDF file, atomically.

    Parameters
    ----------
    path : str or path
        The file to write, such as results.nc.

    Examples
    --------
    >>> result = effdata.score([-1.0, -0.2, 0.3, 1.1], "norm", kind="thresholds", resamples=0)
    >>> effdata.save_result(result, "results.nc")
    """
    check_result(result)
    stored = _rebuilt(result, _packed_variable, _packed_attrs(result.attrs))
    large = {name: {"zlib": True} for name, v in stored.items() if v.dtype.kind in "fi" and v.size > 2000}
    with atomic_path(path) as scratch:
        stored.to_netcdf(scratch, engine="h5netcdf", encoding=large)


@documented
def load_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a result that `save_result` or ``--out`` wrote, whatever earlier release wrote it.

    Parameters
    ----------
    path : str or path
        The saved file.

    Returns
    -------
    xarray.Dataset
        The result, as it was saved.

    Examples
    --------
    >>> result = effdata.score([-1.0, -0.2, 0.3, 1.1], "norm", kind="thresholds", resamples=0)
    >>> effdata.save_result(result, "results.nc")
    >>> effdata.to_dict(effdata.load_result("results.nc")) == effdata.to_dict(result)
    True
    """
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Name the results.nc that --out wrote.")
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as file:
            _check_version(file.attrs.get("format_version"), path)
            check_limit("unpacked_bytes", file.nbytes, str(path))
            stored = file.load()
        result = _rebuilt(stored, _unpacked_variable, _unpacked_attrs(stored.attrs))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a results.nc written by effdata ({error})."
        ) from error
    check_result(result)
    return printable_result(result)


def _check_version(version: Any, path: str | os.PathLike[str]) -> None:
    if version is None:
        raise InputError(f"{path} is not an effdata result. To score a recording, use effdata score.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this effdata reads up to {FORMAT_VERSION}. Upgrade it."
        )


def _rebuilt(dataset: xr.Dataset, convert: Any, attrs: dict[str, Any]) -> xr.Dataset:
    return xr.Dataset(
        {name: convert(array.variable) for name, array in dataset.data_vars.items()},
        {name: convert(array.variable) for name, array in dataset.coords.items()},
        attrs,
    )


def _storable(text: Any) -> bool:
    return isinstance(text, str) and not UNSTORABLE.search(text)


def _packed_variable(variable: xr.Variable) -> xr.Variable:
    values, attrs = variable.to_numpy(), _packed_attrs(variable.attrs)
    if values.dtype.kind in "OUT":
        items = values.ravel().tolist()
        if not all(map(_storable, items)):
            items = [json.dumps(item, default=jsonable) for item in items]
            attrs[JSON_VALUES] = 1
        values = np.array(items, dtype=str).reshape(values.shape)
    return xr.Variable(variable.dims, values, attrs)


def _unpacked_variable(variable: xr.Variable) -> xr.Variable:
    values, attrs = variable.to_numpy(), _unpacked_attrs(variable.attrs)
    if attrs.pop(JSON_VALUES, 0):
        values = np.fromiter(map(json.loads, values.ravel()), dtype=object).reshape(values.shape)
    elif values.dtype.kind in "OT":
        values = np.array(values.tolist(), dtype=str).reshape(values.shape)
    return xr.Variable(variable.dims, values, attrs)


def _packed_attrs(attrs: dict[Any, Any]) -> dict[str, Any]:
    def native(name: Any, value: Any) -> bool:
        plain_name = isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]*", name) and name not in RESERVED
        small_number = type(value) is float or (type(value) is int and abs(value) < 2**63)
        return bool(plain_name) and (small_number or (_storable(value) and value != ""))

    packed = {name: str(v) if isinstance(v, str) else v for name, v in attrs.items() if native(name, v)}
    if others := {str(name): value for name, value in attrs.items() if name not in packed}:
        packed[JSON_ATTRS] = json.dumps(others, default=jsonable)
    return packed


def _unpacked_attrs(attrs: dict[Any, Any]) -> dict[str, Any]:
    unpacked = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in attrs.items()
    }
    others = json.loads(unpacked.pop(JSON_ATTRS, "{}"))
    return unpacked | others
