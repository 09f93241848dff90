"""HDF5 files, and the NetCDF and NWB files built on them."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats.contents import Contents
from effdata.formats.npy import plain_array
from effdata.formats.variables import is_wanted, select_variable


def read_hierarchy(path: Path, variable: str | None) -> Contents:
    import h5py

    from effdata.formats.nwb import read_nwb

    if not h5py.is_hdf5(path):
        return _read_netcdf(path, variable, "scipy")
    with h5py.File(path, "r", locking=False) as file:
        if "nwb_version" in file.attrs:
            return read_nwb(file, path.name)
        datasets = list_datasets(file, path.name)
        if "_NCProperties" not in file.attrs and not any(
            "_Netcdf4Dimid" in d.attrs for d in datasets.values()
        ):
            return _read_plain(file, datasets, variable, path.name)
    return _read_netcdf(path, variable, "h5netcdf")


def list_datasets(group: Any, name: str) -> dict[str, Any]:
    """Every dataset under a group by dotted path. Data kept in other files is refused: it has no checksum."""
    import h5py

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


def check_sizes(arrays: Any, name: str) -> None:
    """Refuse arrays, not yet read, that are past the limits together."""
    sizes = [(float(np.prod(array.shape, dtype=float)), array.dtype.itemsize) for array in arrays]
    check_limit("values", sum(count for count, _ in sizes), name)
    check_limit("unpacked_bytes", sum(count * width for count, width in sizes), name)


def read_dataset(dataset: Any) -> Any:
    """A dataset as an array or DataFrame; None if it holds references or lists."""
    if _is_text(dataset):
        return np.asarray(dataset.asstr("utf-8", "replace")[()], dtype=str)
    if dataset.dtype.kind == "O" or (dataset.dtype.kind == "V" and not dataset.dtype.names):
        return None
    return plain_array(dataset[()])


def _describes(dataset: Any, array: Any) -> bool:
    """Whether a dataset could give the stimuli or positions of an array in its group."""
    return bool(
        0 < dataset.ndim < array.ndim
        and set(dataset.shape) <= set(array.shape)
        and dataset.parent == array.parent
    )


def _is_text(dataset: Any) -> bool:
    import h5py

    return h5py.check_string_dtype(dataset.dtype) is not None


def _read_plain(file: Any, datasets: dict[str, Any], variable: str | None, name: str) -> Contents:
    if any("pandas_type" in file[key].attrs for key in file):
        raise InputError(
            f"{name} was written by pandas' to_hdf(), which pickles labels; effdata never loads pickles.\n"
            "Save the table with to_parquet() or to_csv()."
        )
    parent = (variable or "").rpartition(".")[0]
    if parent not in datasets:
        select_variable(datasets, variable, name)
    chosen = [d for k, d in datasets.items() if is_wanted(k, variable)]
    wanted = {
        k: d
        for k, d in datasets.items()
        if is_wanted(k, variable)
        or k == parent
        or _is_text(d)
        or (len(chosen) == 1 and _describes(d, chosen[0]))
    }
    check_sizes(wanted.values(), name if variable else f"{name}, unless --variable picks a part,")
    contents = Contents({}, "HDF5", attrs=_simple(file.attrs))
    for key, dataset in wanted.items():
        item = read_dataset(dataset)
        attrs = _simple(dataset.attrs)
        if (unit := attrs.get("units", attrs.get("unit"))) and isinstance(item, np.ndarray):
            item = xr.DataArray(item, name=key.rpartition(".")[2], attrs={"units": str(unit)})
        if item is not None:
            contents.items[key] = item
    unread = [key for key in wanted if key not in contents.items]
    contents.record.leave_out(
        "datasets", len(unread), f"not numbers or text in {name} ({', '.join(unread[:5])})"
    )
    return contents


def _read_netcdf(path: Path, variable: str | None, engine: str) -> Contents:
    options: dict[str, Any] = {"engine": engine, "decode_times": False, "decode_timedelta": False}
    if engine == "scipy":
        groups = {"/": xr.open_dataset(path, **options)}
    else:
        groups = xr.open_groups(path, phony_dims="access", create_default_indexes=False, **options)
    try:
        arrays = {
            f"{group}/{key}".strip("/").replace("/", "."): dataset[key]
            for group, dataset in groups.items()
            for key in sorted(dataset.variables, key=lambda key: key not in dataset.dims)
        }
        arrays = select_variable(arrays, variable, path.name)
        check_sizes(
            [*arrays.values()] + [c for a in arrays.values() for c in a.coords.values() if variable],
            path.name,
        )
        return Contents(
            {key: _loaded(array) for key, array in arrays.items()}, "NetCDF", attrs=_simple(groups["/"].attrs)
        )
    finally:
        for dataset in groups.values():
            dataset.close()


def _loaded(array: xr.DataArray) -> xr.DataArray:
    """A copy in memory that keeps no tie to the file."""
    coords = {key: (c.dims, plain_array(c.values), _simple(c.attrs)) for key, c in array.coords.items()}
    return xr.DataArray(plain_array(array.values), coords, array.dims, array.name, _simple(array.attrs))


def _simple(attrs: Any) -> dict[str, Any]:
    """The attributes that are text or numbers."""
    simple = {}
    for key, value in attrs.items():
        array = np.asarray(value)
        if array.dtype.kind in "biufSU" and not key.startswith("_"):
            simple[key] = plain_array(array).tolist()
    return simple
