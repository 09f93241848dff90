"""Trials, from a long or a wide table or an array, as `response` (cell, stimulus or dose, trial)."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.io import cells, kinds, roles
from effdata.io.grid import Grid, cells_of_axis
from effdata.io.job import Job
from effdata.io.kinds import AXIS
from effdata.io.options import listing
from effdata.io.sheet import Sheet

_REPLICATE = re.compile(r"(?<=.)(:Y|[\W_]+(rep|repeat|replicate|trial)[\W_]?)\d+$", re.IGNORECASE)


def from_sheet(sheet: Sheet) -> xr.Dataset:
    """A row per trial. It has a column of responses, or else a column for each cell."""
    job, axis = sheet.job, AXIS[sheet.job.kind]
    sheet.select()
    sheet.drop(~np.isfinite(sheet.numbers(axis)), "rows", f"no {axis} value")
    sheet.column("trial")
    if sheet.column("response") is None and sheet.column("cell") is None:
        return _from_cell_columns(sheet)
    job.attrs["layout"] = "a long table, a row per trial"
    sheet.require("response")
    if sheet.column("cell") is None and "cell" not in job.options.columns and not sheet.spare:
        sheet.table.frame["cell"], sheet.found["cell"] = job.name, "cell"
    recording, cell_of, first = cells.many_rows_each(sheet)
    response = sheet.numbers("response")
    job.record.leave_out("trials", np.isnan(response).sum(), "no response")
    note_pooling(sheet, cells.carry_columns(recording, sheet, (cell_of, first)))
    return gather(recording, cell_of, sheet.numbers(axis), response, sheet)


def gather(
    recording: xr.Dataset, cell_of: Array, stimulus: Array, response: Array, sheet: Sheet
) -> xr.Dataset:
    """Add to `recording` the trials of each cell and stimulus value, in the order of the file."""
    job, axis = sheet.job, AXIS[sheet.job.kind]
    level_of, levels = pd.factorize(stimulus, sort=True)
    levels = job.stimulus_axis(levels, job.used[axis], sheet.unit(axis))
    recording.coords[axis] = levels
    cube = stack(cell_of, level_of, response, (recording.sizes["cell"], len(levels)), job.name)
    return recording.assign(response=(("cell", axis, "trial"), cube))


def stack(cell_of: Array, level_of: Array, response: Array, shape: tuple[int, int], name: str) -> Array:
    """Responses as cell × level × trial, padded with NaN."""
    n_pairs, n_rows = shape[0] * shape[1], len(response)
    check_limit("values", n_pairs, f"{name}, at {shape[0]:,} cells by {shape[1]:,} stimulus values,")
    # Turning columns into rows is a counting sort: stable, and linear in the trials.
    by_row = sparse.csc_array(
        (response, cell_of * shape[1] + level_of, np.arange(n_rows + 1)), (n_pairs, n_rows)
    )
    by_pair = by_row.tocsr()
    counts = np.diff(by_pair.indptr)
    check_limit(
        "values", n_pairs * int(counts.max()), f"{name}, with up to {counts.max():,} trials of a stimulus,"
    )
    cube = np.full((n_pairs, counts.max()), np.nan)
    cube[np.arange(counts.max()) < counts[:, None]] = by_pair.data
    return cube.reshape(*shape, -1)


def merge_levels(cube: Array, values: Array, name: str) -> tuple[Array, Array]:
    """Responses with their stimulus values sorted, and those of equal values joined as further trials."""
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) == len(values):
        return cube[:, np.argsort(values)], levels
    cell_of, column, _ = np.nonzero(kept := ~np.isnan(cube))
    if not kept.any():
        return cube[:, : len(levels)], levels
    return stack(cell_of, level_of[column], cube[kept], (len(cube), len(levels)), name), levels


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    """Responses as cell × stimulus, or cell × stimulus × trial."""
    axis = AXIS[job.kind]
    job.attrs["layout"] = f"an array of responses, cell × {axis}" + " × trial" * (grid.values.ndim == 3)
    if grid.bounds is not None and grid.bounds.any():
        raise InputError(
            f"{job.name} holds bounds such as >100, which responses cannot be. Give their values."
        )
    if grid.values.ndim == 3:
        _put_trials_last(grid, job)
    if grid.name and kinds.has_role(job.kind, "response", [grid.name], job.options):
        job.used["response"] = grid.name
    grid.axes[0].label_by("cell", job)
    grid.axes[1].label_by(axis, job)
    levels = grid.axes[1]
    if levels.labels is not None and levels.labels.dtype.kind == "U":
        levels.labels, unit = kinds.numbers_in(levels.labels) or (None, "")
        levels.unit = unit or levels.unit
    if levels.labels is None or not np.isfinite(levels.labels).all():
        raise InputError(
            f"{job.name} is a matrix, but does not give a {axis} value for each of its columns.\n"
            f"Head the columns with those values, or save a list called {axis} beside it. If the cells are its "
            "columns, add --transpose. If it is a table of fits, name a column with --column preferred=NAME."
        )
    _note_direction(grid, job)
    grid.select(0, "cell", "cells", job)
    grid.select(1, axis, f"{axis} values", job)
    rows, levels = grid.axes[:2]
    recording = cells_of_axis(rows, job)
    for name, values in rows.lists.items():
        recording[cells.free_name(name, recording)] = "cell", values
    job.unread += [*grid.loose, *levels.lists]
    unit = levels.unit or roles.unit_in(levels.name)
    recording.coords[axis] = job.stimulus_axis(np.asarray(levels.labels, dtype=float), levels.name, unit)
    return recording.assign(response=(("cell", axis, "trial"), np.atleast_3d(grid.dense(job))))


def _note_direction(grid: Grid, job: Job) -> None:
    """Say which axis was taken for the cells, where nothing but its place shows it."""
    rows, levels = grid.axes[:2]
    if grid.directed or job.options.transpose is not None or rows.labels is not None:
        return
    if grid.values.ndim == 3 or rows.size == levels.size:
        repeats = f", with {grid.values.shape[2]:,} trials of each" if grid.values.ndim == 3 else ""
        job.note(
            f"{job.name} was read as {rows.size:,} cells by {levels.size:,} {AXIS[job.kind]} values{repeats}. "
            "If the cells come last, add --transpose."
        )


def _put_trials_last(grid: Grid, job: Job) -> None:
    """For arrays that `cubes.in_order` leaves alone: no axis has a list of stimuli, or several seem to."""
    is_trial = [bool(roles.tiers(job.kind, "trial", [axis.name])) for axis in grid.axes]
    lists = [kinds.has_role(job.kind, AXIS[job.kind], axis.lists, job.options) for axis in grid.axes]
    if is_trial[1] or (lists[2] and not lists[1]):
        grid.values, grid.axes = grid.values.transpose(0, 2, 1), [grid.axes[0], grid.axes[2], grid.axes[1]]
    elif grid.axes[2].labels is not None and not is_trial[2] and grid.axes[1].labels is not None:
        raise InputError(
            f"{job.name} varies both {grid.axes[1].name} and {grid.axes[2].name}, and a tuning curve has one "
            "stimulus. Select or average over one of them, or name the dimension of repeats trial."
        )


def _from_cell_columns(sheet: Sheet) -> xr.Dataset:
    """A column for each cell. With a column of groups, such as odours, a cell is a pair of the two."""
    job, table = sheet.job, sheet.table
    job.attrs["layout"] = "a wide table, a row per trial and a column per cell"
    job.take("transpose")  # which says no more than the headings do
    groups = sheet.labels("group")
    text = [column for column in sheet.spare if sheet.is_text(column)]
    columns = sheet.without_summaries([column for column in sheet.spare if column not in text])
    if len(columns) < 2 or roles.resembling(job.kind, "response", columns) == columns[-1:]:
        sheet.require("response")
    names = np.array([table.heading(column) for column in columns], dtype=str)
    name_of, names = _cells_of_headings(names, job)
    note_pooling(sheet, text)
    group_of, levels = np.zeros(len(sheet), dtype=int), None
    if groups is not None:
        group_of, levels = pd.factorize(cells.as_labels(groups, missing=cells.NO_GROUP))
    size = len(names) * (group_of.max() + 1)
    check_limit("cells", size, job.name)
    if levels is None:
        recording = cells.identify(names, None, size)
    else:
        recording = cells.pairs(np.repeat(levels, len(names)), np.tile(names, len(levels)))
    cell_of = group_of[:, None] * len(names) + name_of
    response = np.column_stack([sheet.exact(column) for column in columns])
    stimulus = np.repeat(sheet.numbers(AXIS[job.kind]), len(columns))
    job.record.leave_out("responses", np.isnan(response).sum(), "empty in the table")
    return gather(recording, cell_of.ravel(), stimulus, response.ravel(), sheet)


def _cells_of_headings(headings: Array, job: Job) -> tuple[Array, Array]:
    """Each column's cell, and the names of the cells. Columns such as a_rep1 and a_rep2 are one cell."""
    stems = np.array([_REPLICATE.sub("", heading) for heading in headings], dtype=str)
    name_of, names = pd.factorize(stems)
    if len(names) == len(headings) or len(cells.repeated(headings)):
        job.note(f"Each of these {len(headings):,} columns was read as a cell: {listing(headings, 25)}.")
        return np.arange(len(headings)), headings
    job.note(f"{len(headings):,} columns were read as the trials of these cells: {listing(names, 25)}.")
    return name_of, names.astype(str)


def note_pooling(sheet: Sheet, varying: list[Hashable]) -> None:
    """Say so if trials of different conditions have become repeats of one another."""
    frame = sheet.table.frame
    conditions = [column for column in varying if 1 < frame[column].iloc[:100_000].nunique() <= 20]
    if conditions:
        sheet.job.note(
            f"Trials were pooled over {listing(conditions)}. To keep one condition, add --where NAME=VALUE."
        )
