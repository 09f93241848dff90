"""The tables of a Neurodata Without Borders (NWB 2) file: units, trials and other intervals.

They are read straight from HDF5, so that raw traces stay on disk and no extension's code is needed.
"""

from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.formats.contents import Contents
from effdata.formats.hdf5 import check_sizes, list_datasets, read_dataset
from effdata.formats.npy import plain_array

_TIMES = ("spike_times", "obs_intervals", "start_time", "stop_time")  # in seconds, by the standard
_RAGGED = ("spike_times", "obs_intervals")


def read_nwb(file: Any, name: str) -> Contents:
    import h5py

    groups = {"units": "units"} | {
        key if key == "trials" else f"intervals.{key}": f"intervals/{key}"
        for key in file.get("intervals", ())
    }
    contents = Contents({}, "NWB")
    for key, place in groups.items():
        if isinstance(file.get(place, getlink=True), h5py.HardLink):
            contents.items[key] = _read_table(file[place], f"{key} in {name}")
    if not contents.items:
        raise InputError(f"{name} has no table of units or trials. Sort its spikes first.")
    return contents


def _read_table(group: Any, name: str) -> pd.DataFrame:
    """The columns with one value per row, and spike times and observed intervals as an array per row."""
    datasets = list_datasets(group, name)
    names = ["id", *map(str, plain_array(group.attrs["colnames"]))]
    flat = [n for n in names if n in datasets and datasets[n].ndim == 1 and not datasets[n].dtype.names]
    ragged = [n for n in _RAGGED if n in datasets]
    kept = [n for n in names if n in ragged or (n in flat and f"{n}_index" not in datasets)]
    check_sizes([datasets[n] for n in kept], name)
    columns = {n: values for n in kept if (values := read_dataset(datasets[n])) is not None}
    for n in set(ragged) & set(columns):
        columns[n] = _split(columns[n], datasets[f"{n}_index"], f"{n} of {name}")
    frame = pd.DataFrame(columns)
    frame.attrs["units"] = {column: "s" for column in _TIMES if column in frame}
    return frame


def _split(times: Any, index: Any, name: str) -> Any:
    check_sizes([index], name)
    ends = index[()].astype(np.int64)
    if np.any(np.diff(ends, prepend=0) < 0) or (len(ends) and ends[-1] != len(times)):
        raise InputError(f"The index of {name} does not fit them: the file is damaged.")
    rows = np.empty(len(ends), object)
    for row, part in enumerate(np.split(times, ends)[:-1]):
        rows[row] = part
    return rows
