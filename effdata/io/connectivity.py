"""Connectivity from a matrix, a block of an adjacency matrix or a stack of maps."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats import ROW_NAMES, FileOptions, Table, read_table
from effdata.io import cells, kinds, roles
from effdata.io.edges import from_edges
from effdata.io.grid import Axis, Grid, cells_of_axis, grid_of_sheet
from effdata.io.job import Job
from effdata.io.maps import flatten_maps
from effdata.io.options import Unsettled
from effdata.io.sheet import Sheet


def from_sheet(sheet: Sheet) -> xr.Dataset:
    _check_rows_are_not_inputs(sheet)
    if _is_edge_list(sheet):
        return from_edges(sheet)
    job, names = sheet.job, list(sheet.table.frame)
    if fitted := [name for name in names if roles.key(name) in ("preferred", "threshold")]:
        raise InputError(f"{job.name} has a column {fitted[0]}, so it is no matrix of weights. Check --kind.")
    placed = all(kinds.has_role(job.kind, role, names, job.options) for role in "xy")
    positions = ("x", "y") if placed and len(names) > 4 and "z" not in map(roles.key, names) else ()
    return from_grid(grid_of_sheet(sheet, ("group", "type", *positions)), job)


def _check_rows_are_not_inputs(sheet: Sheet) -> None:
    """A cross-table whose corner says "pre" has a row per input."""
    job, table = sheet.job, sheet.table
    first, *others = table.frame
    if job.options.columns or job.options.transpose is not None or len(others) < 2:
        return
    if not roles.tiers(job.kind, "input", [first]) or not table.frame[first].is_unique:
        return
    for role in ("cell", "weight"):
        if roles.resembling(job.kind, role, others) or roles.tiers(job.kind, role, others):
            return
    if all(map(table.is_numeric, others)):
        raise Unsettled(
            f"{job.name} has a row for each {first}, not for each cell. Add --transpose.",
            [{"transpose": True}],
        )


def _is_edge_list(sheet: Sheet) -> bool:
    job, names = sheet.job, list(sheet.table.frame)
    named = {role for role, name in job.options.columns.items() if name not in (None, "")}
    if named & {"input", "weight"}:
        return True
    if job.options.transpose is not None:
        return False
    if _repeats_two_labels(sheet):
        return True
    words = [name for name in names if len(str(name)) > 1]  # an input may be called N or W
    return kinds.has_role(job.kind, "input", names, job.options) or (
        len(names) < 12 and kinds.has_role(job.kind, "weight", words, job.options)
    )


def _repeats_two_labels(sheet: Sheet) -> bool:
    """Whether rows are told apart by no one column of names, but there is text besides types and groups."""
    frame, kind = sheet.table.frame, sheet.job.kind
    text = [name for name in frame.columns[1:12] if sheet.is_text(name)]
    text = [name for name in text if not any(roles.tiers(kind, role, [name]) for role in ("type", "group"))]
    return (
        bool(text)
        and frame.shape[1] < 12
        and not any(frame[name].is_unique for name in [frame.columns[0], *text])
    )


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a matrix, cells × inputs"
    if grid.bounds is not None and grid.bounds.any():
        raise InputError(f"{job.name} holds bounds such as >100, which weights cannot be. Give their values.")
    if grid.values.ndim == 3:
        grid = flatten_maps(grid, job)
    if grid.name and kinds.has_role(job.kind, "weight", [grid.name], job.options):
        job.used["weight"] = grid.name
    rows, columns = grid.axes
    _check_sides(rows, columns, job)
    rows.label_by("cell", job)
    columns.label_by("input", job)
    _name_inputs(rows, columns, job)
    for axis in grid.axes:
        if axis.labels is not None and np.array_equal(
            axis.labels.astype(str), np.arange(axis.size).astype(str)
        ):
            axis.labels = None  # pandas numbers the rows and columns of a matrix that has no names
    _check_direction(grid, job)
    grid.select(0, "cell", "cells", job)
    grid.select(1, "input", "inputs", job)
    return _assemble(grid, job)


def _assemble(grid: Grid, job: Job) -> xr.Dataset:
    rows, columns = grid.axes
    check_limit("cells", rows.size, job.name)
    check_limit("inputs", columns.size, job.name)
    recording = cells_of_axis(rows, job)
    recording.coords["input"] = np.arange(columns.size) if columns.labels is None else columns.labels
    recording["weights"] = ("cell", "input"), grid.dense(job)
    columns.lists = {  # along the inputs, a bare x, y or type is theirs
        f"input_{name}" if roles.key(name) in ("x", "y", "type") else name: values
        for name, values in columns.lists.items()
    }
    for dim, axis, parts in (("cell", rows, ("type", "x", "y")), ("input", columns, ("input_x", "input_y"))):
        for role in parts:
            if (values := axis.pop(role, job)) is not None:
                recording[role] = dim, values, cells.unit_attrs(roles.unit_in(job.used[role]))
        for name, values in axis.lists.items():
            recording[cells.free_name(name, recording, parts)] = dim, values
    job.unread += list(grid.loose)
    return recording


def _check_sides(rows: Axis, columns: Axis, job: Job) -> None:
    """Lists that describe inputs must be as long as the rows are wide."""
    misplaced = [
        name
        for axis, parts in ((rows, ("input", "input_x", "input_y")), (columns, ("cell",)))
        for role in parts
        for tier in roles.tiers(job.kind, role, axis.lists)[:1]
        for name in tier
    ]
    if misplaced and rows.size != columns.size:
        raise Unsettled(
            f"The length of {misplaced[0]} in {job.name} shows that the matrix is inputs × cells. "
            + ("Leave out --transpose." if job.options.transpose else "Add --transpose."),
            [{"transpose": not job.options.transpose}],
        )


def _name_inputs(rows: Axis, columns: Axis, job: Job) -> None:
    """Name the inputs from a second file, which may give their positions too."""
    source = job.take("input_names")
    if source is None:
        return
    table = _table_of_names(source)
    sheet = Sheet(table, job)
    text = [column for column in table.frame if not table.is_numeric(column)]
    column = job.find("input", table.frame)
    if column is None:
        text = [name for name in text if name != ROW_NAMES] or text or list(table.frame)
        column = text[0] if len(text) == 1 else sheet.require("input")
    names = cells.as_labels(table.labels(column))
    if len(names) == columns.size - 1 and len(table.frame.columns) == 1 and isinstance(column, str):
        if not roles.tiers(job.kind, "input", [column]) and roles.key(column) not in ("name", "names", "0"):
            names = np.append(table.heading(column), names)  # a bare list: its first name is no heading
    elif len(names) == columns.size + 1 and names[0] == "0":
        names = names[1:]  # the heading that pandas gives a list
    if len(names) != columns.size:
        raise Unsettled(
            f"{table.name} names {len(names):,} inputs, but {job.name} has {columns.size:,} columns."
            + (" It has that many rows: add --transpose." if len(names) == rows.size else ""),
            [{"transpose": not job.options.transpose}] if len(names) == rows.size else [],
        )
    columns.labels = names
    if len(names) == len(table.frame):
        for other in table.frame.columns.drop(column):
            columns.lists[table.heading(other)] = cells.plain(table.frame[other])
    if rows.size == columns.size and rows.labels is None and "cell" in map(roles.key, job.pending):
        rows.labels = names


def _table_of_names(source: Any) -> Table:
    if not isinstance(source, str | os.PathLike):
        return read_table(
            source if isinstance(source, pd.DataFrame) else pd.DataFrame({"input": np.ravel(source)})
        )
    try:
        return read_table(source)
    except InputError:  # names on a single line look like a header with no data
        line = read_table(source, FileOptions(header=0))
        if len(line.frame) > 1:
            raise
        return Table(
            pd.DataFrame({"input": line.frame.iloc[0].to_numpy()}), record=line.record, name=line.name
        )


def _check_direction(grid: Grid, job: Job) -> None:
    """Nothing in an adjacency matrix says whether a row sends or receives."""
    rows, columns = grid.axes
    if rows.size != columns.size or rows.size == 1 or job.options.transpose is not None:
        return
    if rows.labels is None or columns.labels is None:
        if not grid.directed and columns.labels is None:
            job.note(
                f"{job.name} is square: its rows were taken as the cells. If they are inputs, add --transpose."
            )
        return
    same = {str(label).casefold() for label in rows.labels} == {
        str(label).casefold() for label in columns.labels
    }
    symmetric = not sparse.csr_array(grid.values != grid.values.T).nnz if same else False
    if same and not symmetric and not (grid.directed and (columns.name or roles.key(rows.name) == "post")):
        raise Unsettled(
            f"{job.name} is a square matrix with the same names on both sides, so its direction is unclear.\n"
            "Add --transpose if each row is an input (presynaptic), or --no-transpose if each row is a cell.\n"
            "Choose a block of it with --where 'cell=PATTERN' --where 'input=PATTERN'; * stands for any text.",
            [{"transpose": True}, {"transpose": False}],
        )
