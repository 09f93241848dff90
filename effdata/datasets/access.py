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


def available() -> pd.DataFrame:
    """A row for each dataset, by name. The kind is empty for those that are not recordings."""
    columns = ["kind", "title", "megabytes", "credit", "licence"]
    rows = [[getattr(each, column) for column in columns] for each in entries().values()]
    return pd.DataFrame(rows, pd.Index(entries(), name="name"), columns)


def download(name: str, *, folder: str | os.PathLike[str] | None = None) -> Path:
    """Fetch and check the files of a dataset that are not yet in the data folder, and return that folder.

    The folder is `folder`; or else EFFDATA_DATA_DIR, which is then only read; or else the user's cache.
    """
    return fetch(entry(name), folder)[0]


def load(name: str, *, folder: str | os.PathLike[str] | None = None) -> RealDataset:
    """A recording with its prior, downloaded first if need be. `folder` is as for `download`."""
    listed = entry(name)
    if not listed.recording:
        raise InputError(f'{listed.name} is not a recording. For its files, use download("{listed.name}").')
    _, found = fetch(listed, folder)
    recording = io.load(found.recording, **found.reading)
    notes = [f"Data: {found.credit} Licence: {found.licence}", found.remark]
    Record.of(recording).extend(Record(notes=[note for note in notes if note])).stamp(recording)
    return RealDataset(recording, found.prior, copy.deepcopy(found.options), found.credit, found.licence)
