"""The tables of a Neurodata Without Borders (NWB 2) file: units, trials and other intervals.

They are read straight from HDF5, so that raw traces stay on disk and no extension's code is needed.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.formats.contents import Contents
from effdata.formats.hdf5 import is_stored_in, list_datasets, opened, read_dataset
from effdata.formats.npy import plain_array
from effdata.formats.variables import Size

_TIMES = ("spike_times", "obs_intervals", "start_time", "stop_time")  # in seconds, by the standard
_RAGGED = ("spike_times", "obs_intervals")


def sizes(path: Path) -> dict[str, Size]:
    with opened(path) as file:
        tables = _tables(file, path.name).items()
        return {
            key: Size.of(*_columns(group, path.name).values())._replace(
                shape=None, always=group.parent.name == "/intervals"
            )
            for key, group in tables
        }


def read(path: Path, keys: list[str]) -> Contents:
    with opened(path) as file:
        tables = _tables(file, path.name)
        return Contents({key: _read_table(tables[key], f"{key} in {path.name}") for key in keys}, "NWB")


def _tables(file: Any, name: str) -> dict[str, Any]:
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
    if not tables:
        raise InputError(f"{name} has no table of units or trials. Sort its spikes first.")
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
