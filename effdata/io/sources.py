"""From a path or an object to the one table, array or dataset in it that holds the recording."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.formats import (
    SHEET_FORMATS,
    Contents,
    Table,
    is_numeric_array,
    is_text_list,
    read_contents,
    read_table,
    select_variable,
)
from effdata.io import kinds, native, padded, roles
from effdata.io.grid import Grid, grid_of_array
from effdata.io.job import Job
from effdata.io.maps import refuse_patches
from effdata.io.options import Choice, Unsettled, either, listing


@dataclass
class Candidate:
    """One table, one array, or a set of lists of one length, with the kinds that its names point to."""

    keys: list[str]
    form: str
    kinds: list[str]


def name_of(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return Path(os.path.abspath(source)).name  # noqa: PTH100 (resolve would follow links)
    return {pd.DataFrame: "The table", xr.Dataset: "The dataset"}.get(type(source), "The recording")


def open_source(source: Any, job: Job) -> Table | Grid | xr.Dataset:
    """The part of a source that holds the recording. Whatever else is there is counted as left out."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return read_table(source, job.options.of_file())
    if isinstance(source, str | os.PathLike):
        contents = read_contents(source, job.options.of_file())
        dataset = native.dataset_in(contents)
    else:
        contents = contents_of(source, job)
        dataset = source if isinstance(source, xr.Dataset) else None
    if native.is_result(contents.attrs if dataset is None else dataset.attrs):
        raise InputError(f"{job.name} is a result, not a recording. To redraw it, use effdata report.")
    if dataset is not None:
        if native.is_native(dataset, job):
            job.record.extend(contents.record)
            return dataset
        native.inherit(dataset, job)
    chosen = _choose(contents, job)
    if chosen.form == "array":  # one chosen with --variable still takes its labels from the lists beside it
        contents = replace(contents, items=contents.beside | contents.items)
    job.record.extend(contents.record)
    return _part(contents, chosen, job)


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


def _leaf(key: str) -> str:
    return key.rpartition(".")[2]


def _parent(key: str) -> str:
    return key.rpartition(".")[0]


def _lists(contents: Contents) -> dict[tuple[str, Hashable], list[str]]:
    """The lists of a file, gathered by the struct they are in and their dimension or length."""
    gathered: dict[tuple[str, Hashable], list[str]] = {}
    for key, item in contents.items.items():
        if item.ndim == 1 and (is_numeric_array(item) or is_text_list(item)):
            along = item.dims[0] if isinstance(item, xr.DataArray) else item.shape[0]
            gathered.setdefault((_parent(key), along), []).append(key)
    return gathered


def _candidates(contents: Contents, job: Job) -> list[Candidate]:
    options = job.options
    found = [
        Candidate([key], "table", kinds.kinds_named(table.frame, options, depth=2))
        for key, table in contents.tables.items()
    ]
    sizes: set[int] = set()
    for key, item in contents.items.items():
        if (
            key not in contents.tables
            and item.ndim in (2, 3)
            and is_numeric_array(item)
            and 0 not in item.shape
        ):
            named = [
                kind
                for kind, role in kinds.ARRAY_ROLES.items()
                if kinds.has_role(kind, role, [_leaf(key)], options)
            ]
            named += ["tuning"] if item.ndim == 2 and padded.holds_spikes(_leaf(key), job) else []
            found.append(Candidate([key], "array", named))
            sizes.update((*item.shape, int(np.prod(item.shape[1:]))))
    for keys in _lists(contents).values():
        named = kinds.kinds_named(map(_leaf, keys), options, depth=2)
        describes_an_array = contents.items[keys[0]].shape[0] in sizes
        if not describes_an_array or _is_a_recording([_leaf(key) for key in keys], job):
            found.append(Candidate(keys, "lists", named))
    return found


def _is_a_recording(names: list[str], job: Job) -> bool:
    """Whether lists hold more than the inputs or the doses of an array."""
    named = set(kinds.kinds_named(names, job.options, depth=2)) - {"connectivity"}
    return bool(named) and (
        named != {"thresholds"}
        or any(kinds.has_role("thresholds", role, names, job.options) for role in ("threshold", "response"))
    )


def _siblings(contents: Contents, key: str) -> dict[str, Any]:
    """The arrays and lists in the same struct as an item, by their own names."""
    return {
        _leaf(other): item
        for other, item in (contents.beside | contents.items).items()
        if _parent(other) == _parent(key) and (is_numeric_array(item) or is_text_list(item))
    }


def _choose(contents: Contents, job: Job) -> Candidate:
    found = _candidates(contents, job)
    if not found:
        raise InputError(
            f"{job.name} has no table, matrix or list of numbers. It has: {contents.describe()}."
        )
    named = [one for one in found if (job.kind in one.kinds if job.kind else one.kinds)]
    if any(one.form == "lists" for one in named):  # fitted values beside the responses they came from
        named = [one for one in named if one.form != "array" or one.kinds != ["tuning"]]
    rivals = named or found
    for one in rivals if job.kind in ("", "connectivity") else []:
        if one.form == "array":
            refuse_patches(contents.items[one.keys[0]], one.keys[0], _siblings(contents, one.keys[0]), job)
    if len(rivals) == 1:
        return rivals[0]
    option = "sheet" if contents.format in SHEET_FORMATS else "variable"
    keys = [key for one in rivals for key in _selectors(one)]
    choices: list[Choice] = [{option: key} for key in keys]
    raise Unsettled(
        f"{job.name} has more than one {option} that could hold the recording: "
        f"{contents.describe([key for one in rivals for key in one.keys])}.\nChoose one with {either(choices)}.",
        choices,
    )


def _selectors(candidate: Candidate) -> list[str]:
    parent = _parent(candidate.keys[0])
    return [parent] if candidate.form == "lists" and parent else candidate.keys


def _part(contents: Contents, chosen: Candidate, job: Job) -> Table | Grid:
    key, used = chosen.keys[0], list(chosen.keys)
    job.tables = _tables_of_times(contents, job) | contents.tables
    job.tables.pop(key, None)
    part: Table | Grid
    if chosen.form == "table":
        part = contents.table(key)
    elif chosen.form == "lists":
        part = _table_of_lists(contents, chosen.keys)
    elif _names_its_columns(contents.items[key], job):
        part = read_table(contents.items[key].T if job.take("transpose") else contents.items[key])
        part = replace(part, name=job.name)
    elif (rows := padded.table_of_rows(_leaf(key), _siblings(contents, key), job)) is not None:
        part, headings = rows, set(map(rows.heading, rows.frame))
        used += [k for k in contents.items if _parent(k) == _parent(key) and _leaf(k) in headings]
    else:
        beside = _lists_beside(contents, key, job)
        part = grid_of_array(
            contents.items[key], _leaf(key), {_leaf(k): contents.items[k] for k in beside}, job
        )
        placed = {roles.key(name) for axis in part.axes for name in (axis.name, *axis.lists)}
        part.loose = {
            _leaf(k): np.asarray(contents.items[k]) for k in beside if roles.key(_leaf(k)) not in placed
        }
        used += beside
    if len(contents.items) > 1:
        job.attrs["part"] = listing(chosen.keys)
    job.unread = [other for other, item in contents.items.items() if other not in used and item.ndim]
    return part


def _lists_beside(contents: Contents, key: str, job: Job) -> list[str]:
    """The lists in an array's struct; and the stimulus values of another struct, if it has none of its own."""
    lists = [other for keys in _lists(contents).values() for other in keys]
    beside = [other for other in lists if _parent(other) == _parent(key)]
    stimuli = [other for other in lists if kinds.stimulus_names([_leaf(other)], job)]
    fitting = [other for other in stimuli if contents.items[other].shape[0] in contents.items[key].shape]
    is_weights = kinds.holds_weights(_leaf(key), job)
    if is_weights or set(stimuli) & set(beside) or len(set(map(_leaf, fitting))) < len(fitting):
        return beside
    return beside + fitting


def _tables_of_times(contents: Contents, job: Job) -> dict[str, Table]:
    """The tables and sets of lists with onsets that spike times may need, even outside what --variable chose."""
    whole = replace(contents, items=contents.beside | contents.items)
    tables = {
        key: replace(read_table(item), name=f"{key} in {job.name}")
        for key, item in whole.items.items()
        if isinstance(item, pd.DataFrame) and key not in contents.tables and not item.empty
        if kinds.has_role("tuning", "onset", item.columns, job.options)
    }
    for (parent, _), keys in _lists(whole).items():
        if len(keys) > 1 and kinds.has_role("tuning", "onset", map(_leaf, keys), job.options):
            tables[keys[0] if not parent or parent in tables else parent] = _table_of_lists(whole, keys)
    return tables


def _names_its_columns(array: Any, job: Job) -> bool:
    """Whether the user has given roles to the numbered columns of a bare matrix."""
    return array.ndim == 2 and any(str(name).isdigit() for name in job.options.columns.values())


def _table_of_lists(contents: Contents, keys: list[str]) -> Table:
    items = {key: contents.items[key] for key in keys}
    first = items[keys[0]]
    if len(keys) == 1 and isinstance(first, xr.DataArray):
        items |= {str(name): values for name, values in first.coords.items() if values.ndim == 1}
    table = read_table(pd.DataFrame({_leaf(key): np.asarray(item) for key, item in items.items()}))
    for key, item in items.items():
        if (unit := getattr(item, "attrs", {}).get("units")) and (
            column := table.find(_leaf(key))
        ) is not None:
            table.units[column] = str(unit)
    return replace(table, name=contents.name)
