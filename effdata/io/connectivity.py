"""Connectivity from a matrix, a block of an adjacency matrix, a stack of maps or an edge list."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats import ROW_NAMES, read_table
from effdata.formats.units import convert
from effdata.io import cells, kinds, roles
from effdata.io.grid import Axis, Grid, cells_of_axis, grid_of_sheet
from effdata.io.job import Job
from effdata.io.options import Choice, Unsettled, either, listing
from effdata.io.sheet import Sheet


def from_sheet(sheet: Sheet) -> xr.Dataset:
    job = sheet.job
    names, options = list(sheet.table.frame), job.options
    if kinds.has_role(job.kind, "input", names, options) or {"input", "weight"} & set(options.columns):
        if not kinds.has_role(job.kind, "cell", names, options) and options.transpose:
            return from_grid(grid_of_sheet(sheet), job)
        return _from_edges(sheet)
    if len(names) < 12 and kinds.has_role(job.kind, "weight", [n for n in names if len(str(n)) > 1], options):
        return _from_edges(sheet)
    if (
        "cell" in options.columns
        and sheet.column("cell") is not None
        and sheet.labels("cell").duplicated().any()
    ):  # type: ignore[union-attr]
        return _from_edges(sheet)
    positions = ("x", "y") if all(kinds.has_role(job.kind, role, names, options) for role in "xy") else ()
    has_z = "z" in map(roles.key, names)
    return from_grid(grid_of_sheet(sheet, ("group", "type", *(() if has_z else positions))), job)


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a matrix, cells × inputs"
    if grid.bounds is not None and grid.bounds.any():
        raise InputError(f"{job.name} holds bounds such as >100, which weights cannot be. Give their values.")
    if grid.values.ndim == 3:
        grid = _flatten_maps(grid, job)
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
    for dim, axis, parts in (("cell", rows, ("type", "x", "y")), ("input", columns, ("input_x", "input_y"))):
        for role in parts:
            if (values := axis.pop(role, job)) is not None:
                recording[role] = dim, values if role == "type" else _degrees(values, job.used[role])
        for name, values in axis.lists.items():
            if (
                dim == "input"
                and roles.key(name) in ("x", "y")
                and f"input_{roles.key(name)}" not in recording
            ):
                recording[f"input_{roles.key(name)}"] = dim, values
            else:
                recording[
                    cells.free_name(name if dim == "cell" or name != "type" else "input_type", recording)
                ] = dim, values
    job.unread += list(grid.loose)
    return recording


def _degrees(values: Array, name: str, unit: str = "") -> Array:
    """Positions in degrees of visual angle; a position in any other measure is refused, not misread."""
    unit = unit or roles.unit_in(name)
    try:
        return convert(values, unit, "deg") if values.dtype.kind in "iuf" else values
    except InputError:
        raise InputError(f"Positions must be in degrees of visual angle, but {name} is in {unit}.") from None


def _flatten_maps(grid: Grid, job: Job) -> Grid:
    """A stack of receptive-field maps, cell × y × x, as a matrix with an input for each pixel."""
    job.attrs["layout"] = "a stack of receptive-field maps, cell × y × x"
    values, (rows, down, across) = grid.values, grid.axes
    if roles.key(down.name) == "x" or roles.key(across.name) == "y":
        values, down, across = values.transpose(0, 2, 1), across, down
    if not grid.directed and job.options.transpose is None and rows.size == down.size != across.size:
        choices: list[Choice] = [{"transpose": True}, {"transpose": False}]
        raise Unsettled(
            f"{job.name} is {rows.size} × {down.size} × {across.size}, which looks like y × x × cell. "
            "Add --transpose if the cells come last, or --no-transpose if they come first.",
            choices,
        )
    if not grid.directed:
        job.note(f"{job.name} was read as {rows.size} maps of {down.size} × {across.size} pixels.")
    pixels = Axis(down.size * across.size)
    pixels.lists = {name: values for name, values in grid.loose.items() if len(values) == pixels.size}
    y, x = (_pixel_positions(axis, name, job) for axis, name in ((down, "y"), (across, "x")))
    if x is not None and y is not None:
        pixels.lists |= {"input_x": np.tile(x, down.size), "input_y": np.repeat(y, across.size)}
    elif "input_x" not in pixels.lists:
        job.note("The maps have no pixel positions, which a prior of images needs: add --pixel-size DEGREES.")
    loose = {name: values for name, values in grid.loose.items() if name not in pixels.lists}
    return Grid(values.reshape(rows.size, -1), [rows, pixels], grid.name, directed=True, loose=loose)


def _pixel_positions(axis: Axis, name: str, job: Job) -> Array | None:
    if (size := job.take("pixel_size")) is not None:
        return size * np.arange(axis.size)
    if axis.labels is None or axis.labels.dtype.kind not in "iuf":
        return None
    if not axis.unit and np.all(np.abs(np.diff(axis.labels)) == 1):
        return None  # they count pixels
    return _degrees(axis.labels.astype(float), name, axis.unit)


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
    is_table = isinstance(source, str | os.PathLike | pd.DataFrame)
    table = read_table(source if is_table else pd.DataFrame({"input": list(source)}))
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
            unit = table.units.get(other, "") if roles.key(other) in ("x", "y", "inputx", "inputy") else ""
            columns.lists[str(other)] = _degrees(cells.plain(table.frame[other]), "", unit)
    if rows.size == columns.size and rows.labels is None and "cell" in map(roles.key, job.pending):
        rows.labels = names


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


def _from_edges(sheet: Sheet) -> xr.Dataset:
    """An edge list. Rows that join the same pair add up, and a row without a weight counts as 1."""
    job = sheet.job
    job.attrs["layout"] = "an edge list, a row per connection"
    sheet.select()
    sheet.require("cell")
    source = sheet.require("input")
    sheet.drop(sheet.table.frame[source].isna(), "rows", "no input name")
    weighted = sheet.column("weight") is not None
    recording, cell_of, first = cells.many_rows_each(sheet)
    input_of, names = pd.factorize(sheet.table.labels(source))
    check_limit("inputs", len(names), job.name)
    check_limit("values", len(names) * len(first), job.name)
    weights = sheet.numbers("weight") if weighted else np.ones(len(sheet))
    matrix = sparse.coo_array((weights, (cell_of, input_of)), shape=(len(first), len(names)))
    pairs = matrix.tocsr().nnz
    recording.coords["input"] = cells.as_labels(pd.Series(names))
    recording["weights"] = ("cell", "input"), matrix.toarray()
    _describe_ends(recording, sheet, (cell_of, first), input_of)
    varying = cells.carry_columns(recording, sheet, (cell_of, first))
    if not weighted:
        _check_unweighted(sheet, varying)
    elif pairs < len(sheet):
        job.note(f"{len(sheet) - pairs:,} rows repeat a pair of cell and input; their weights were added.")
    return recording


def _describe_ends(
    recording: xr.Dataset, sheet: Sheet, by_cell: tuple[Array, Array], input_of: Array
) -> None:
    by_input = input_of, np.unique(input_of, return_index=True)[1]
    for role in ("type", "x", "y", "input_x", "input_y"):
        column = sheet.column(role)
        if column is None:
            continue
        dim, (codes, first) = ("input", by_input) if role.startswith("input") else ("cell", by_cell)
        if cells.constant_within(sheet.table.frame[column], codes, first):
            values = cells.plain(sheet.table.frame[column].iloc[first])
            recording[role] = (
                dim,
                values if role == "type" else _degrees(values, str(column), sheet.unit(role)),
            )
        elif role in sheet.job.options.columns:
            raise InputError(
                f"Column {column} of {sheet.job.name} has more than one value for the same {dim}."
            )
        else:
            sheet.found[role] = None
            del sheet.job.used[role]


def _check_unweighted(sheet: Sheet, varying: list[Any]) -> None:
    job = sheet.job
    numeric = [column for column in varying if sheet.table.is_numeric(column)]
    likely = roles.resembling(job.kind, "weight", numeric) or (
        numeric if len(sheet.table.frame.columns) == 3 else []
    )
    if likely and "weight" not in job.options.columns:
        choices: list[Choice] = [{"columns": {"weight": str(name)}} for name in likely]
        raise Unsettled(
            f"{job.name} has no column named as weights, but {listing(likely)} could hold them.\n"
            f"Add {either(choices)}, or --column weight= (nothing after the sign) to count rows.",
            choices,
        )
    job.note(
        "The edge list has no column of weights, so each weight is the number of rows that join the pair."
    )
