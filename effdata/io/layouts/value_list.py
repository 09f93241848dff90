"""A bare list of preferred values or thresholds, with or without the names of the cells."""

import numpy as np
import xarray as xr

from effdata.io import cells, roles
from effdata.io.evidence import Match, Strength
from effdata.io.grid import grid_of_sheet
from effdata.io.job import Job
from effdata.io.layouts import cell_rows
from effdata.io.parts import Part
from effdata.io.roles import MAIN


def match(part: Part, job: Job) -> Match | None:
    if not _is_list(part, job):
        return None
    if part.table is None and job.playing(MAIN[job.kind], [part.name]):
        return Match(Strength.NAMES, f"it is a list called {part.name}")
    return Match(Strength.SHAPE, "it is a list of numbers, which could be thresholds or preferred values")


def read(part: Part, job: Job) -> xr.Dataset:
    if part.table is not None and (len(part.names) == 1 or not part.table.is_numeric(part.names[0])):
        sheet = part.sheet(job)
        for role, column in zip((MAIN[job.kind], "cell"), part.names[::-1], strict=False):
            sheet.assign(role, column)
        return cell_rows.from_sheet(sheet)
    job.attrs["layout"] = "a list of values, one per cell"
    grid = part.grid(job) if part.table is None else grid_of_sheet(part.sheet(job), one_unit=True)
    values = job.stimulus_axis(grid.dense(job).ravel(), grid.name, grid.unit)
    recording = cells.identify(None, None, len(values)).assign({MAIN[job.kind]: ("cell", values)})
    if grid.bounds is not None:
        recording["censored"] = "cell", grid.bounds.ravel().astype(np.int8)
    return recording


def _is_list(part: Part, job: Job) -> bool:
    if part.table is None:
        if part.array is None or part.array.ndim != 2 or 1 not in part.array.shape:
            return False
        return not any(axis.labels is not None or axis.lists for axis in part.grid(job).axes)
    sheet, names = part.sheet(job), part.names
    if len(names) == 1:
        return not sheet.table.is_text(names[0]) and not any(
            job.playing(role, names) for role in roles.ROLES[job.kind]
        )
    if any(isinstance(name, str) for name in names):
        return False
    numeric = [part.table.is_numeric(name) for name in names]
    return numeric == [False, True] or (len(sheet) == 1 and all(numeric))
