"""Mean responses with a row per cell and a column per stimulus value or dose: a table or a matrix."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import ROW_NAMES, is_number
from effdata.io import cells, clues, responses, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.grid import Axis, Grid, cells_of_axis, grid_of_sheet, has_stimulus_headings
from effdata.io.job import Job
from effdata.io.options import Choice, column_choices
from effdata.io.parts import Part
from effdata.io.roles import AXIS, MAIN
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    if part.table is not None:
        return _match_table(part.sheet(job))
    if part.array is None or part.array.ndim != 2:
        return None
    grid = _grid_of_array(part, job)
    rows, columns = grid.axes
    if evidence := array_evidence(part, grid, [columns], job):
        return evidence
    on_rows = job.playing(AXIS[job.kind], [rows.name, *rows.lists])
    if (
        on_rows
        and not grid.directed
        and job.options.transpose is None
        and not job.stimuli_among(columns.lists)
    ):
        return replace(responses.axis_evidence(on_rows[0], False, job), strength=Strength.ONE_NAME).but(
            f"it has a value of {on_rows[0]} for each row, so its cells seem to come last",
            {"transpose": True},
            advice="If each row is a cell, add --no-transpose.",
        )
    if job.kind != "tuning":
        return NO_EVIDENCE
    if columns.labels is not None and (
        roles.key(rows.name) == "unit" or clues.is_stimulus_series(columns.labels)
    ):
        return Match(Strength.SHAPE, "its columns are labelled like stimulus values")
    return without_stimuli(part, grid, job)


def array_evidence(part: Part, grid: Grid, axes: list[Axis], job: Job) -> Match | None:
    """The case for an array of responses, if one of `axes` has stimulus values."""
    if not (
        found := job.playing(AXIS[job.kind], [name for axis in axes for name in (axis.name, *axis.lists)])
    ):
        return None
    is_named = bool(job.playing("response", [grid.name]))
    if job.options.names("response") and not is_named:
        return NO_EVIDENCE
    evidence = responses.axis_evidence(found[0], is_named, job)
    if evidence.strength == Strength.NAMES:  # a list of doses would speak for every array beside it
        evidence = replace(evidence, strength=Strength.DEFINING if is_named else Strength.ONE_NAME)
    fitted = [
        name for other in part.others if other.make_table for name in job.playing(MAIN[job.kind], other.names)
    ]
    return (
        evidence.but(f"{fitted[0]} beside it has the fitted values")
        if fitted and evidence.strength < Strength.TOLD
        else evidence
    )


def without_stimuli(part: Part, grid: Grid, job: Job) -> Match:
    """The case for an array beside which nothing is named as the stimulus."""
    lists = {name: values for axis in grid.axes for name, values in axis.lists.items()}
    rising = [name for name, values in lists.items() if not roles.is_known(name) and clues.is_axis(values)]
    is_named = job.playing("response", [grid.name]) and (
        job.stated or not job.playing("weight", [grid.name], "connectivity")
    )
    is_circle = any(
        clues.full_circle(lists[name], period) for name in rising for period in (360, 2 * math.pi)
    )
    strength = Strength.NAMES if is_named else Strength.SHAPE if is_circle else Strength.GUESS
    evidence = Match(strength, f"it is called {grid.name}" if is_named else "it is an array")
    texts = [
        values
        for axis in grid.axes[1:]
        for values in (axis.labels, *axis.lists.values())
        if values is not None
    ]
    if (is_named or job.stated) and (
        grid.axes[1].labels is not None or any(v.dtype.kind == "U" and clues.numbers_in(v) for v in texts)
    ):
        return evidence
    if not (is_named or rising or job.stated):
        return NO_EVIDENCE
    for name, item in part.siblings.items():  # in a struct per cell, stimuli repeat from row to row
        if name != part.name and item.shape == part.array.shape and not sparse.issparse(item):
            rising += [name] * (len(np.unique(np.asarray(item))) <= 2 * item.shape[1] < item.size / 2)
    return evidence.but(
        f"it does not give a {AXIS[job.kind]} value for each of its columns",
        *column_choices(AXIS[job.kind], rising),
        advice=""
        if rising
        else f"Save a list called {AXIS[job.kind]} beside it; or, if it is a table of fits, name a "
        f"column, counting from 0, with --column {MAIN[job.kind]}=NUMBER.",
    )


def _match_table(sheet: Sheet) -> Match:
    job, table = sheet.job, sheet.table
    first, *others = names = list(table.frame)
    if _has_corner(sheet):
        return Match(
            Strength.TOLD if job.options.names(AXIS[job.kind]) else Strength.DEFINING,
            f"its corner, {first}, names the numbers that head its columns",
        )
    if job.kind != "tuning" or not isinstance(first, str):
        return NO_EVIDENCE
    described = [name for role in ("cell", "group") for name in job.playing(role, names)]
    numeric = [name for name in names if name not in (*described, ROW_NAMES) and table.is_numeric(name)]
    headings = [table.heading(name) for name in numeric]
    numbers = (
        [heading for heading in headings if is_number(heading)] if has_stimulus_headings(numeric) else []
    )
    evidence = Match(Strength.SHAPE, "its columns are headed by stimulus values")
    if not job.options.transpose and any(map(clues.is_stimulus_series, (headings, headings[1:], numbers))):
        return evidence
    if job.stated and (
        job.options.transpose
        or numbers
        or (len(headings) > 2 and clues.numbers_in(headings[1:]))
        or (len(headings) == 2 and clues.numbers_in(headings))
    ):
        return evidence
    is_numbered = first == ROW_NAMES and len(others) > 2 and len(sheet) <= 1000 and table.is_numeric(first)
    if is_numbered and clues.is_stimulus_series(table.frame[first].tolist()):
        fix: Choice = {"kind": "tuning", "transpose": True}
        return Match(Strength.SHAPE).but(
            "its rows, not its columns, are labelled like stimulus values",
            fix,
            advice="If it holds weights, add --kind connectivity.",
        )
    if len(numbers) > 4 and (found := clues.numbers_in(numbers)) and clues.spreads_out(found[0]):
        return evidence.but(
            "its headings could be stimulus values or the numbers of inputs",
            {"kind": "tuning"},
            {"kind": "connectivity"},
        )
    return NO_EVIDENCE


def _has_corner(sheet: Sheet) -> bool:
    """Whether a table starts like "Frequency (kHz),1,2,4,8", with the cells' names below that corner."""
    job, (first, *others) = sheet.job, sheet.table.frame
    if job.options.transpose or sheet.table.is_numeric(first) or not job.playing(AXIS[job.kind], [first]):
        return False
    if job.kind == "thresholds" and not job.stated and job.playing("stimulus", [first], "tuning"):
        return False
    return len(others) > 2 and all(isinstance(name, str) and is_number(name) for name in others)


def _grid_of_array(part: Part, job: Job) -> Grid:
    """A list that the user names as the stimulus settles which way round the matrix is."""
    grid = part.grid(job)
    rows, columns = (job.playing(AXIS[job.kind], axis.lists) for axis in grid.axes)
    if job.options.names(AXIS[job.kind]) and rows and not columns and job.options.transpose is None:
        return grid.transposed()
    return grid


def read(part: Part, job: Job) -> xr.Dataset:
    if part.table is None:
        return from_grid(_grid_of_array(part, job), job)
    sheet, axis = part.sheet(job), AXIS[job.kind]
    if not _has_corner(sheet):
        return from_grid(grid_of_sheet(sheet, ("group",)), job)
    unit, grid = sheet.unit(axis), grid_of_sheet(sheet)
    rows, levels = grid.axes
    if rows.labels is None:  # --column has made the corner's column one of the lists
        rows.labels = rows.lists.pop(job.used[axis], None)
    rows.name, levels.name, levels.unit = "", job.used[axis], unit
    return from_grid(grid, job)


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    """Responses as cell × stimulus, or cell × stimulus × trial."""
    axis = AXIS[job.kind]
    job.attrs["layout"] = f"an array of responses, cell × {axis}" + " × trial" * (grid.values.ndim == 3)
    if grid.bounds is not None and grid.bounds.any():
        raise InputError(
            f"{job.name} holds bounds such as >100, which responses cannot be. Give their values."
        )
    if grid.name and job.playing("response", [grid.name]):
        job.used["response"] = grid.name
    grid.axes[0].label_by("cell", job)
    grid.axes[1].label_by(axis, job)
    levels = grid.axes[1]
    if levels.labels is not None and levels.labels.dtype.kind == "U":
        levels.labels, unit = _values_in(levels.labels.tolist(), job) or (None, "")
        levels.unit = unit or levels.unit
    if levels.labels is None or not np.isfinite(levels.labels).all():
        raise InputError(
            f"{job.name} is a matrix, but does not give a {axis} value for each of its columns.\n"
            f"Head the columns with those values, or save a list called {axis} beside it. If it is a table of "
            f"fits, name a column with --column {MAIN[job.kind]}=NAME."
        )
    _note_direction(grid, job)
    grid.select(0, "cell", "cells", job)
    grid.select(1, axis, f"{axis} values", job)
    if job.playing(axis, [levels.name]):
        job.used[axis] = levels.name
    grid.keep(1, responses.without_controls(np.asarray(grid.axes[1].labels, dtype=float), job))
    rows, levels = grid.axes[:2]
    recording = cells_of_axis(rows, job)
    for name, values in rows.lists.items():
        recording[cells.free_name(name, recording)] = "cell", values
    job.unread += [*grid.loose, *levels.lists]
    unit = levels.unit or roles.unit_in(levels.name)
    recording.coords[axis] = job.stimulus_axis(np.asarray(levels.labels, dtype=float), levels.name, unit)
    return recording.assign(response=(("cell", axis, "trial"), np.atleast_3d(grid.dense(job))))


def _values_in(headings: list[str], job: Job) -> tuple[Array, str] | None:
    """The values that head the columns. The user is told of any that could be read in another way."""
    decimal = job.options.of_file().decimal
    if (found := clues.numbers_in(headings, decimal)) is None:
        return None
    if not (unclear := list(filter(clues.may_be_misread, headings))):
        return found
    values = dict(zip(headings, found[0], strict=True))
    told = (
        f"The headings {listing(unclear, 4)} were read as {listing((f'{values[h]:g}' for h in unclear), 4)}."
    )
    if not decimal and clues.may_group(headings, ","):
        other = clues.numbers_in(headings, ".")
        if (
            other
            and not np.array_equal(other[0], found[0])
            and clues.in_order(other[0]) == clues.in_order(found[0])
        ):
            job.doubt(
                f"{told} Say which mark comes before decimals: --decimal point or --decimal comma.",
                {"decimal": "point"},
                {"decimal": "comma"},
            )
            return found
    if any(heading != f"{values[heading]:.3f}" for heading in unclear):
        job.note(told)
    return found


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
