"""A source as its parts: each table, array, set of lists or folder that could hold a recording."""

import math
import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats import (
    Contents,
    Table,
    is_numeric_array,
    is_text_list,
    leaf,
    parent_of,
    read_contents,
    read_table,
    select_variable,
)
from effdata.formats.stored import Stored
from effdata.io import folders, roles, structs
from effdata.io.fields.folder import folder_of_fields
from effdata.io.grid import Grid, grid_of_array
from effdata.io.job import Job
from effdata.io.sessions import rigs
from effdata.io.sheet import Sheet

Decode = Callable[..., Contents]  # `read_contents`, with its file given


@dataclass(eq=False)
class Part:
    """One thing that a layout may read: a `table`, an `array`, one `stored` on disk, a `folder` or a whole `dataset`.

    Lists of one length, the structs of an array and the files of a folder are all tables, so that one layout
    reads them alike. `keys` are the part's items in `contents`, and `uses` the further items that belong to it.
    `others` are the other parts of the source. `turned` says that --transpose went into making the table.
    """

    contents: Contents
    keys: list[str]
    make_table: Callable[[], Table] | None = None
    array: Any = None
    stored: Stored | None = None
    folder: Path | None = None
    dataset: xr.Dataset | None = None
    uses: list[str] = field(default_factory=list)
    others: list["Part"] = field(default_factory=list)
    turned: bool = False

    @cached_property
    def table(self) -> Table | None:
        """Made on first use, so that a layout with its own reader of a folder need not wait for it."""
        return None if self.make_table is None else self.make_table()

    def sheet(self, job: Job) -> Sheet:
        """The table, ready for its columns to be given roles."""
        assert self.table is not None
        return Sheet(self.table, job)

    @property
    def name(self) -> str:
        return leaf(self.keys[0]) if self.keys else ""

    @cached_property
    def names(self) -> list[Any]:
        """The columns of a table; or the name of an array, and those of its axes and of the lists beside it."""
        if self.table is not None:
            return list(self.table.frame)
        own = getattr(self.array, "coords", ()), getattr(self.array, "dims", ())
        return [self.name, *map(leaf, self.uses), *own[0], *own[1]]

    @cached_property
    def siblings(self) -> dict[str, Any]:
        """The arrays and lists in the same struct, by their own names."""
        return _siblings(self.contents, self.keys[0]) if self.keys else {}

    @property
    def selectors(self) -> list[str]:
        """What --variable or --sheet would say to choose this part."""
        is_lists = (
            self.keys
            and self.keys[0] not in self.contents.tables
            and self.contents.items[self.keys[0]].ndim == 1
        )
        return [parent_of(self.keys[0])] if is_lists and parent_of(self.keys[0]) else self.keys

    def grid(self, job: Job) -> Grid:
        """The array with its lists on its axes. One chosen with --variable still has the lists beside it."""
        items = self.contents.everything
        lists = {leaf(key): items[key] for key in self.uses}
        grid = grid_of_array(self.array, self.name, lists, job)
        placed = {roles.key(name) for axis in grid.axes for name in (axis.name, *axis.lists)}
        grid.loose = {
            name: np.asarray(values) for name, values in lists.items() if roles.key(name) not in placed
        }
        return grid

    def tables_with(self, role: str, job: Job) -> dict[str, Table]:
        """The source's other tables and sets of lists that have a role, even outside what --variable chose."""
        whole = replace(self.contents, items=self.contents.everything)
        tables = {
            key: self.contents.tables.get(key) or replace(read_table(item), name=f"{key} in {job.name}")
            for key, item in whole.items.items()
            if isinstance(item, pd.DataFrame) and key not in self.keys and not item.empty
            if job.playing(role, item.columns)
        }
        for (parent, _), keys in _lists(whole.items).items():
            if len(keys) > 1 and job.playing(role, map(leaf, keys)):
                tables[keys[0] if not parent or parent in tables else parent] = whole.table_of_lists(keys)
        return tables


def name_of(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return Path(os.path.abspath(source)).name  # noqa: PTH100 (resolve would follow links)
    return {pd.DataFrame: "the table", xr.Dataset: "the dataset"}.get(type(source), "the recording")


def parts_of(source: Any, job: Job, decode: Decode | None = None) -> list[Part]:
    """Everything in a source that could be a recording, given the options.

    `decode` is for a caller that keeps what it has read of a file.
    """
    source = rigs.from_pynapple(source)
    if (folder := folders.folder_at(source)) is not None:
        if (found := rigs.contents_of_rig(folder, job) or folder_of_fields(folder, job)) is not None:
            return _parts_in(found, None, job)
        whole = Contents({}, "folder", name=job.name)
        return [Part(whole, [], partial(folders.table_of_folder, folder, job), folder=folder)]
    if isinstance(source, pd.DataFrame | pd.Series):
        contents = Contents({}, "in memory", name=job.name)
        contents.add("table", read_table(source, job.options.of_file()))
    elif isinstance(source, str | os.PathLike):
        decode = decode or partial(read_contents, source, check=partial(_check_shapes, job))
        contents = decode(job.options.of_file(), in_blocks=job.options.are_timed)
    else:
        contents = contents_of(source, job)
    return _parts_in(contents, source if isinstance(source, xr.Dataset) else _dataset_in(contents), job)


def _parts_in(contents: Contents, dataset: xr.Dataset | None, job: Job) -> list[Part]:
    if is_result(contents.attrs if dataset is None else dataset.attrs):
        raise InputError(f"{job.name} is a result, not a recording. To redraw it, use effdata report.")
    parts = [Part(contents, [key], partial(contents.table, key)) for key in contents.tables]
    arrays = {key: item for key, item in contents.items.items() if is_numeric_array(item) and item.ndim > 1}
    parts += [_part_of_array(contents, key, len(arrays) == 1, job) for key in arrays]
    parts += [
        Part(contents, [key], stored=item) for key, item in contents.items.items() if isinstance(item, Stored)
    ]
    sizes = {size for item in arrays.values() for size in (*item.shape, math.prod(item.shape[1:]))}
    for keys in _lists(contents.items).values():
        if contents.items[keys[0]].shape[0] not in sizes or _stand_alone(list(map(leaf, keys)), job):
            parts.append(Part(contents, keys, partial(contents.table_of_lists, keys, with_coords=True)))
    if not parts and dataset is None:
        raise InputError(
            f"{job.name} has no table, matrix or list of numbers. It has: {contents.describe()}."
        )
    if dataset is not None:
        parts.append(Part(contents, list(contents.items), dataset=dataset))
    for part in parts:
        part.others = [other for other in parts if other is not part]
    return parts


def is_result(attrs: Mapping[Any, Any]) -> bool:
    return "format_version" in attrs and "analysis" in attrs


def _check_shapes(job: Job, shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse, before it is read, a lone list or matrix that is past the limit whichever way it is taken."""
    if (
        len(shapes) != 1
        or job.options.where
        or job.options.side_files
        or job.options.columns
        or job.options.are_timed
    ):
        return
    ((key, shape),) = shapes.items()
    if structs.holds_spikes(leaf(key), job) or len(shape) not in (1, 2):
        return
    cells, *inputs = shape[::-1] if job.options.transpose else shape
    check_limit("cells", cells, job.name)
    if inputs and 1 not in shape and "connectivity" in job.kinds:
        check_limit("inputs", inputs[0], job.name)


def contents_of(source: Any, job: Job) -> Contents:
    """An object in memory as if it were a file of arrays."""
    if isinstance(source, xr.Dataset):
        items = {str(name): source[name] for name in source.variables}
    elif isinstance(source, Mapping):
        items = {str(name): _as_array(value, job) for name, value in source.items()}
    else:
        items = {str(getattr(source, "name", None) or "values"): _as_array(source, job)}
    chosen = select_variable(items, job.options.variable, job.name)
    return Contents(chosen, "in memory", name=job.name, beside=items)


def _as_array(value: Any, job: Job) -> Any:
    if sparse.issparse(value) or isinstance(value, xr.DataArray):
        return value
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = array.astype(str if all(isinstance(item, str) for item in array.flat) else float)
    except (TypeError, ValueError):
        raise InputError(
            f"{job.name} is a {type(value).__name__} that is not an array of numbers. "
            "Give a path, a DataFrame, an array, a DataArray or a Dataset."
        ) from None
    return array


def _lists(items: dict[str, Any]) -> dict[tuple[str, Hashable], list[str]]:
    """The lists of a file, gathered by the struct they are in and their dimension or length."""
    gathered: dict[tuple[str, Hashable], list[str]] = {}
    for key, item in items.items():
        if item.ndim == 1 and (is_numeric_array(item) or is_text_list(item)):
            along = item.dims[0] if isinstance(item, xr.DataArray) else item.shape[0]
            gathered.setdefault((parent_of(key), along), []).append(key)
    return gathered


def _siblings(contents: Contents, key: str) -> dict[str, Any]:
    """The arrays and lists in the same struct as an item, by their own names."""
    return {
        leaf(other): item
        for other, item in contents.everything.items()
        if parent_of(other) == parent_of(key) and (is_numeric_array(item) or is_text_list(item))
    }


def _dataset_in(contents: Contents) -> xr.Dataset | None:
    """The dataset that a NetCDF file holds."""
    if contents.format != "NetCDF" or not all(
        isinstance(item, xr.DataArray) for item in contents.items.values()
    ):
        return None
    variables = {key: item.variable for key, item in contents.items.items()}
    for item in contents.items.values():
        variables = {str(dim): item[dim].variable for dim in item.dims if dim in item.coords} | variables
    try:
        return xr.Dataset(variables, attrs=contents.attrs)
    except ValueError:  # groups of the file give one dimension different sizes
        return None


def _stand_alone(names: list[str], job: Job) -> bool:
    """Whether lists as long as a side of an array are a recording themselves, and do not just describe it."""
    trials = job.stimuli_among(names) and job.playing("response", names, "tuning")
    own = [("preferred", "tuning"), ("threshold", "thresholds")] + [("time", "tuning")] * (len(names) > 1)
    return bool(trials) or any(job.playing(role, names, kind) for role, kind in own)


def _part_of_array(contents: Contents, key: str, alone: bool, job: Job) -> Part:
    """An array, or the table that it stands for: if its columns have roles, or its rows are padded structs."""
    array, beside = contents.items[key], _siblings(contents, key)
    if array.ndim == 2 and any(str(name).isdigit() for name in job.options.columns.values()):
        numbered = array.T if job.options.transpose else array
        return Part(contents, [key], lambda: replace(read_table(numbered), name=job.name), turned=True)
    if (rows := structs.table_of_rows(leaf(key), beside, alone, job)) is not None:
        headings = set(map(rows.heading, rows.frame))
        uses = [
            other
            for other in contents.items
            if parent_of(other) == parent_of(key) and leaf(other) in headings
        ]
        return Part(contents, [key], lambda: rows, uses=uses, turned=True)
    return Part(contents, [key], array=array, uses=_lists_beside(contents, key, job))


def _lists_beside(contents: Contents, key: str, job: Job) -> list[str]:
    """The lists in an array's struct; and the stimulus values of another struct, if it has none of its own."""
    items = contents.everything
    lists = [other for keys in _lists(items).values() for other in keys]
    beside = [other for other in lists if parent_of(other) == parent_of(key)]
    stimuli = [other for other in lists if job.stimuli_among([leaf(other)])]
    fitting = [other for other in stimuli if items[other].shape[0] in items[key].shape]
    is_weights = job.kinds == ["connectivity"] or job.playing("weight", [leaf(key)], "connectivity")
    if is_weights or set(stimuli) & set(beside) or len(set(map(leaf, fitting))) < len(fitting):
        return beside
    return beside + fitting
