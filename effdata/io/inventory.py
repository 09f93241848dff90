"""What is inside a file, folder or object, whether or not it is a recording."""

import os
from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.wording import listing, number
from effdata.formats import Contents, Table, read_table
from effdata.formats.stored import Stored
from effdata.io.folders import files_in

MEDIA = {
    "images": {".iml", ".imc", ".png", ".tif", ".tiff", ".jpg", ".jpeg"},
    "sounds": {".wav", ".flac", ".ogg"},
}


def media_of(path: Path) -> str | None:
    """Whether a file, or most of a folder, is images or sounds."""
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        return None
    files = files_in(path) if path.is_dir() else [path]
    for media, suffixes in MEDIA.items():
        if sum(file.suffix.lower() in suffixes for file in files) > len(files) / 2:
            return media
    return None


def folder_items(folder: Path) -> list[dict[str, Any]]:
    """The files of a folder, counted by their ending."""
    files = files_in(folder)
    return [
        {
            "name": f"*{suffix}",
            "shape": [count],
            "holds": listing((f.name for f in files if f.suffix == suffix), 3),
        }
        for suffix, count in Counter(file.suffix for file in files).most_common()
    ]


def items_of(contents: Contents) -> list[dict[str, Any]]:
    """The name, shape and a summary of each item; and for a table, of each of its columns."""
    items = []
    for key, item in contents.items.items():
        entry: dict[str, Any] = {"name": key, "shape": list(item.shape)}
        if key in contents.tables:
            table = contents.tables[key]
            entry |= {"holds": "a table", "columns": [_column(table, column) for column in table.frame]}
        else:
            entry["holds"] = summary(item)
        items.append(entry)
    return items


def contents_of_frame(frame: pd.DataFrame | pd.Series) -> Contents:
    try:
        table = read_table(frame)
    except InputError:
        return Contents({"table": frame}, "in memory")
    return Contents({"table": table.frame}, "in memory", tables={"table": table})


def summary(item: Any) -> str:
    """The range of some numbers or the first few distinct labels, and how many are missing."""
    if isinstance(item, Stored):
        return "a series, read in blocks"
    if sparse.issparse(item):
        return f"sparse, {item.nnz:,} entries" + (f", {summary(item.tocoo().data)}" if item.nnz else "")
    values = np.asarray(item).ravel()
    if not values.size:
        return "nothing"
    if values.dtype == object and np.ndim(values[0]):
        return "a list in each row"
    missing = pd.isna(values)
    present = values[~missing]
    if not present.size:
        return "all missing"
    if values.dtype.kind in "iuf":
        low, high = (
            str(end) if values.dtype.kind != "f" else number(float(end))
            for end in (present.min(), present.max())
        )
        text = low if low == high else f"{low} to {high}"
    else:
        distinct = pd.unique(present.astype(str))
        text = listing((label[:24] for label in distinct), 4)
    return text + (f"; {missing.sum():,} missing" if missing.any() else "")


def _column(table: Table, column: Hashable) -> dict[str, Any]:
    bounds = np.count_nonzero(table.bounds.get(column, 0))
    holds = summary(table.frame[column]) + (f"; {bounds:,} bounds" if bounds else "")
    return {"name": str(column), "unit": table.units.get(column, ""), "holds": holds}
