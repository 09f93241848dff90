"""List, download and load."""

import copy
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from effdata import io
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.datasets.catalogue import entries, entry
from effdata.datasets.fetch import fetch


@dataclass(frozen=True)
class RealDataset:
    """All that ``effdata.score(data.recording, data.prior, **data.options)`` needs, and whom to thank."""

    recording: xr.Dataset
    prior: str
    options: dict[str, Any]
    credit: str
    licence: str


@public
def available() -> pd.DataFrame:
    """A row for each dataset, by name. The kind is empty for those that are not recordings.

    Returns
    -------
    pandas.DataFrame
        The kind, title, size, credit and licence of each.

    Examples
    --------
    >>> effdata.datasets.available().loc["mt-speed", "kind"]
    'tuning'
    """
    columns = ["kind", "title", "megabytes", "credit", "licence"]
    rows = [[getattr(each, column) for column in columns] for each in entries().values()]
    return pd.DataFrame(rows, pd.Index(entries(), name="name"), columns)


@public
def download(name: str, *, folder: str | os.PathLike[str] | None = None) -> Path:
    """Fetch and check the files of a dataset that are not yet in the data folder, and return that folder.

    Parameters
    ----------
    name : str
        A name that `available` lists.
    folder : str or path
        The data folder. By default EFFDATA_DATA_DIR, which is then only read; or else the user's cache.

    Returns
    -------
    pathlib.Path
        The data folder.

    Examples
    --------
    >>> (effdata.datasets.download("mt-speed") / "mt-speed").is_dir()
    True
    """
    return fetch(entry(name), folder)[0]


@public
def load(name: str, *, folder: str | os.PathLike[str] | None = None) -> RealDataset:
    """A recording with its prior, downloaded first if need be.

    Parameters
    ----------
    name : str
        A name that `available` lists.
    folder : str or path
        The data folder. By default EFFDATA_DATA_DIR, which is then only read; or else the user's cache.

    Returns
    -------
    RealDataset
        The `recording`, its `prior` and `options` for `score`, and the `credit` and `licence`.

    Examples
    --------
    >>> data = effdata.datasets.load("mt-speed")
    >>> effdata.score(data.recording, data.prior, **data.options, resamples=0).kind
    'tuning'
    """
    listed = entry(name)
    if not listed.recording:
        raise InputError(f'{listed.name} is not a recording. For its files, use download("{listed.name}").')
    _, found = fetch(listed, folder)
    recording = io.load(found.recording, **found.reading)
    notes = [f"Data: {found.credit} Licence: {found.licence}", found.remark]
    Record.of(recording).extend(Record(notes=[note for note in notes if note])).stamp(recording)
    return RealDataset(recording, found.prior, copy.deepcopy(found.options), found.credit, found.licence)
