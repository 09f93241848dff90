"""A folder with a file for each cell's receptive field, as one array."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.wording import listing
from effdata.formats import Contents, is_numeric_array, read_contents, select_variable
from effdata.io.folders import check_one_file_each, files_in, record_of_files
from effdata.io.job import Job

_SUFFIXES = {".npy", ".npz", ".mat", ".h5", ".nc"}


def folder_of_fields(folder: Path, job: Job) -> Contents | None:
    """Each variable of the files, stacked by cell; None unless the first file holds an average or a map."""
    files = files_in(folder)
    paths = [path for path in files if path.suffix.lower() in _SUFFIXES]
    if "connectivity" not in job.kinds or len(paths) <= len(files) / 2:
        return None
    try:
        first = _arrays(read_contents(paths[0]))
    except InputError:
        return None
    if max(map(np.ndim, first.values()), default=0) < (2 if job.stated else 3):
        return None
    check_limit("values", len(paths) * sum(map(np.size, first.values())), job.name)
    check_one_file_each(paths, job)
    read = {path: read_contents(path) for path in track(paths, "Reading cells")}
    each = {path.stem: _arrays(contents) for path, contents in read.items()}
    items: dict[str, Any] = {"cell": np.array(list(each))}
    for key, like in first.items():
        odd = [name for name, arrays in each.items() if key not in arrays or arrays[key].shape != like.shape]
        if odd and like.ndim > 1:
            raise InputError(
                f"{key} is {' × '.join(map(str, like.shape))} in {paths[0].name}, but missing or of another size in "
                f"{listing(odd, 5)}. Every cell needs the same size."
            )
        if not odd:
            items[key] = _stacked([arrays[key] for arrays in each.values()], items["cell"])
    record = record_of_files({path: contents.record for path, contents in read.items()}, job.name)
    others = [path.name for path in files if path not in read]
    record.leave_out("files", len(others), f"not arrays ({listing(others, 3)})")
    partial = list(dict.fromkeys(key for arrays in each.values() for key in arrays if key not in items))
    record.leave_out("variables", len(partial), f"of unequal size or not in every file ({listing(partial)})")
    chosen = select_variable(items, job.options.variable, job.name)
    return Contents(chosen, "folder", record, job.name, beside=items)


def _arrays(contents: Contents) -> dict[str, Any]:
    """An .npy file calls its array after itself, which would give each cell another name."""
    arrays = {key: item for key, item in contents.items.items() if is_numeric_array(item) or item.ndim == 0}
    return {"field" if contents.format == "npy" else key: np.asarray(item) for key, item in arrays.items()}


def _stacked(values: list[Any], names: Any) -> Any:
    stack = np.stack(values)
    if stack.ndim < 3:
        return stack
    return xr.DataArray(stack, {"cell": names}, dims=["cell", *(f"axis {at}" for at in range(1, stack.ndim))])
