"""A matrix of weights, cells × inputs, or a block of an adjacency matrix. The weakest match of all."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats import ROW_NAMES, FileOptions, Table, read_table
from effdata.io import cells, clues, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.grid import Axis, Grid, cells_of_axis, grid_of_sheet
from effdata.io.job import Job
from effdata.io.layouts.edges import is_cross_table
from effdata.io.options import Unsettled
from effdata.io.parts import Part
from effdata.io.sheet import Sheet

_OVERRULE = "If these are weights, add --kind connectivity."


def match(part: Part, job: Job) -> Match | None:
    if part.table is not None:
        return _match_table(part.sheet(job))
    if part.array is None or part.array.ndim != 2:
        return None
    if evidence := name_evidence(part, job):
        return evidence
    grid = part.grid(job)
    if found := job.playing("input", [grid.axes[1].name, *grid.axes[1].lists]):
        return Match(Strength.ONE_NAME, f"its columns are inputs ({found[0]})")
    return _guess(grid, {}, job)


def name_evidence(part: Part, job: Job) -> Match | None:
    """The case for an array that is named as weights."""
    if not job.playing("weight", [part.name]):
        return None
    return Match(
        Strength.TOLD if job.options.names("weight") else Strength.NAMES, f"it is called {part.name}"
    )


def _match_table(sheet: Sheet) -> Match:
    job, names = sheet.job, list(sheet.table.frame)
    if is_cross_table(sheet):
        evidence = Match(Strength.DEFINING, f"it has a row for each {names[0]}")
        if job.options.transpose is None:
            return evidence.but(f"it has a row for each {names[0]}, not for each cell", {"transpose": True})
        return evidence
    if fitted := [name for name in names if roles.key(name) in ("preferred", "threshold")]:
        return Match(Strength.GUESS).but(f"it has a column {fitted[0]}, so it is no matrix of weights")
    if job.stated:
        return Match(Strength.GUESS, "it is a table of numbers")
    if job.stimuli_among(names) or not any(map(sheet.table.is_numeric, names)):
        return NO_EVIDENCE
    try:
        sheet.keep(np.arange(len(sheet)) < 5000)
        grid = _grid_of(sheet)
    except InputError:  # `read` says what is wrong, if nothing else fits
        grid = Grid(np.ones((2, 2)), [Axis(2), Axis(2)])
    inputs = set(map(str, [] if grid.axes[1].labels is None else grid.axes[1].labels))
    found = sheet.strangers([name for name in names if sheet.table.heading(name) in inputs], "input")
    evidence = _guess(grid, found, job)
    if sum(map(sheet.table.is_text, names)) > 2:
        return evidence.but("it has several columns of text", advice=_OVERRULE)
    return evidence


def _guess(grid: Grid, strangers: dict[str, str], job: Job) -> Match:
    """Any matrix could be weights, so anything against that counts, unless the user has said that it is."""
    evidence, values = Match(Strength.GUESS, "it is a matrix of numbers"), grid.values
    rows, columns = (axis.labels for axis in grid.axes)
    if rows is not None and columns is not None and _same_names(rows, columns) and rows.dtype.kind == "U":
        evidence, strangers = Match(Strength.SHAPE, "it has the same names on both sides"), {}
    if job.stated:
        return evidence
    against, fixes = [], []
    if job.options.log_values or job.options.unit:
        against.append("weights have no unit or logarithm")
    if values.shape[1] == 1 or (values.shape[0] == 1 and columns is None):
        against.append("it is a single list")
    if isinstance(values, np.ndarray):
        against += _against_values(
            values if columns is None else values[:, job.wanted("input", list(columns))], columns
        )
        missing = np.isnan(values.astype(float, copy=False))
        if missing[~missing.all(axis=1)][:, ~missing.all(axis=0)].any():
            fixes = [{"blanks": "zero"}] * (clues.omits_zeros(values) and not against and not strangers)
            against.append("it has missing values (NaN)")
    if strangers:
        fixes = clues.without(strangers, range(values.shape[1]), "input") * (not against)
        against.append(clues.described(strangers))
    return evidence.but("; ".join(against), *fixes, advice=_OVERRULE) if against else evidence


def _against_values(values: Array, headings: Array | None) -> list[str]:
    is_series = (
        headings is None or len({re.sub(r"\d+", "", str(name)) for name in headings}) <= len(headings) / 2
    )
    is_tall = len(values) >= 10 * values.shape[1]
    tests = {
        "its first column only rises": clues.starts_with_axis(values),
        "each row lists whole numbers in rising order, as if naming its inputs": clues.lists_numbers(values),
        "its columns are on quite different scales": (is_tall or not is_series)
        and clues.differ_in_scale(values[:1000]),
    }
    return [clause for clause, holds in tests.items() if holds]


def _same_names(rows: Array, columns: Array) -> bool:
    return {str(label).casefold() for label in rows} == {str(label).casefold() for label in columns}


def _grid_of(sheet: Sheet) -> Grid:
    names = list(sheet.table.frame)
    placed = all(sheet.job.playing(role, names) for role in "xy")
    positions = ("x", "y") if placed and len(names) > 4 and "z" not in map(roles.key, names) else ()
    return grid_of_sheet(sheet, ("group", "type", *positions))


def read(part: Part, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a matrix, cells × inputs"
    return from_grid(part.grid(job) if part.table is None else _grid_of(part.sheet(job)), job)


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    if grid.bounds is not None and grid.bounds.any():
        raise InputError(f"{job.name} holds bounds such as >100, which weights cannot be. Give their values.")
    if grid.name and job.playing("weight", [grid.name]):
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
    same = _same_names(rows.labels, columns.labels)
    symmetric = not sparse.csr_array(grid.values != grid.values.T).nnz if same else False
    if same and not symmetric and not (grid.directed and (columns.name or roles.key(rows.name) == "post")):
        raise Unsettled(
            f"{job.name} is a square matrix with the same names on both sides, so its direction is unclear.\n"
            "Add --transpose if each row is an input (presynaptic), or --no-transpose if each row is a cell.\n"
            "Choose a block of it with --where 'cell=PATTERN' --where 'input=PATTERN'; * stands for any text.",
            [{"transpose": True}, {"transpose": False}],
        )
