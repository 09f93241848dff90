"""The tables of a Neurodata Without Borders (NWB 2) file: units, trials and other intervals; and its series
of ROI responses and behaviour, which stay on disk.

They are read straight from HDF5, so that no extension's code is needed.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.formats.contents import Contents
from effdata.formats.hdf5 import is_stored_in, list_datasets, on_disk, opened, read_dataset, simple_attributes
from effdata.formats.npy import plain_array
from effdata.formats.stored import Stored
from effdata.formats.variables import Size

_TIMES = ("spike_times", "obs_intervals", "start_time", "stop_time")  # in seconds, by the standard
_PLACES = ("processing", "acquisition")
_SERIES = ("RoiResponseSeries", "SpatialSeries", "TimeSeries")
_RAGGED = ("spike_times", "obs_intervals")


def sizes(path: Path) -> dict[str, Size]:
    with opened(path) as file:
        tables, series = _tables(file).items(), _series(file)
        if not tables and not series:
            raise InputError(
                f"{path.name} has no table of units or trials, and no ROIs. Sort its spikes first."
            )
        return dict.fromkeys(series, Size(None, 0, 0)) | {
            key: Size.of(*_columns(group, path.name).values())._replace(
                shape=None, always=group.parent.name == "/intervals"
            )
            for key, group in tables
        }


def read(path: Path, keys: list[str]) -> Contents:
    with opened(path) as file:
        tables, series = _tables(file), _series(file)
        items = {key: _read_table(tables[key], f"{key} in {path.name}") for key in keys if key in tables}
        return Contents(items | {key: _stored(path, series[key]) for key in keys if key in series}, "NWB")


def _series(file: Any) -> dict[str, Any]:
    """The traces of ROIs, and the series with one value at a time, which could be a stimulus."""
    found, waiting = {}, [(key, group) for key, group in _groups(file).items() if key in _PLACES]
    for key, group in waiting:
        kind = str(plain_array(group.attrs.get("neurodata_type", "")))
        if kind in _SERIES and is_stored_in(group, "data"):
            data = group["data"]
            is_usable = data.ndim == 2 if kind == _SERIES[0] else data.ndim and data.shape[1:] in ((), (1,))
            if (
                is_usable
                and data.dtype.kind in "biuf"
                and data.size
                and not (data.is_virtual or data.external)
            ):
                found[key] = group
        elif key.count(".") < 3:
            waiting += [(f"{key}.{own}", inner) for own, inner in _groups(group).items()]
    return found


def _stored(path: Path, group: Any) -> Stored:
    series, given = on_disk(path, group["data"]), group["data"].attrs
    series.attrs = {name: float(given[name]) for name in ("conversion", "offset") if name in given}
    if "starting_time" in group:
        series.attrs |= {
            "start": float(group["starting_time"][()]),
            "rate": float(group["starting_time"].attrs["rate"]),
        }
    elif not isinstance(group.get("timestamps", getlink=True), h5py.ExternalLink):
        series.attrs["timestamps"] = on_disk(path, group["timestamps"])
    if "rois" not in group:
        series.attrs |= {"behavior": True, "unit": simple_attributes(given).get("units", "")}
        return series
    rows, table = group["rois"][()], group.file[group["rois"].attrs["table"]]
    series.attrs |= {"cells_first": series.shape[1] != len(rows), "ids": table["id"][()][rows]}
    if is_stored_in(table, "iscell"):
        series.attrs["accepted"] = table["iscell"][()].reshape(len(table["id"]), -1)[rows, 0] > 0
    return series


def _tables(file: Any) -> dict[str, Any]:
    """Sorted units may also stand in a processing module. A file's only such table is called "units"."""
    modules = {f"processing.{key}.": module for key, module in _groups(file, "processing").items()}
    units = {
        place + key: group
        for place, parent in ({"": file} | modules).items()
        for key, group in _groups(parent).items()
        if "colnames" in group.attrs and (place + key == "units" or is_stored_in(group, "spike_times_index"))
    }
    tables = {"units" if len(units) == 1 else key: group for key, group in units.items()}
    tables |= {
        key if key == "trials" else f"intervals.{key}": g for key, g in _groups(file, "intervals").items()
    }
    return tables


def _groups(parent: Any, key: str = "") -> dict[str, Any]:
    """The groups in a group, or in its member `key`."""
    if key:
        return _groups(parent[key]) if is_stored_in(parent, key) else {}
    return {k: parent[k] for k in parent if is_stored_in(parent, k) and isinstance(parent[k], h5py.Group)}


def _columns(group: Any, name: str) -> dict[str, Any]:
    """The columns with one value per row, then spike times and observed intervals with their indices."""
    datasets = list_datasets(group, name)
    names = [n for n in ["id", *map(str, plain_array(group.attrs["colnames"]))] if n in datasets]
    flat = [n for n in names if datasets[n].ndim == 1 and not datasets[n].dtype.names]
    kept = [n for n in names if n in _RAGGED or (n in flat and f"{n}_index" not in datasets)]
    return {n: datasets[n] for n in [*kept, *(f"{n}_index" for n in kept if n in _RAGGED)]}


def _read_table(group: Any, name: str) -> pd.DataFrame:
    columns = {n: values for n, d in _columns(group, name).items() if (values := read_dataset(d)) is not None}
    for n in set(_RAGGED) & set(columns):
        columns[n] = _split(columns[n], columns.pop(f"{n}_index"), f"{n} of {name}")
    frame = pd.DataFrame(columns)
    frame.attrs["units"] = {column: "s" for column in _TIMES if column in frame}
    return frame


def _split(times: Any, index: Any, name: str) -> Any:
    ends = index.astype(np.int64)
    if np.any(np.diff(ends, prepend=0) < 0) or (len(ends) and ends[-1] != len(times)):
        raise InputError(f"The index of {name} does not fit them: the file is damaged.")
    rows = np.empty(len(ends), object)
    for row, part in enumerate(np.split(times, ends)[:-1]):
        rows[row] = part
    return rows
