"""A wide table of thresholds, such as odour × receptor; or a column of ON cells and one of OFF cells."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.limits import check_limit
from effdata.io import cells, clues, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.grid import grid_of_sheet
from effdata.io.job import Job
from effdata.io.parts import Part
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    if part.table is None:
        if part.array is None or part.array.ndim != 2:
            return None
        if job.playing("threshold", [part.name]) and 1 not in part.array.shape:
            return Match(Strength.NAMES, f"it is a matrix called {part.name}")
        evidence, values = Match(Strength.GUESS, "it is a matrix"), part.array
    elif (columns := _value_columns(part.sheet(job))) is None:
        return NO_EVIDENCE
    else:
        evidence, values = Match(Strength.GUESS, "it is a wide table"), part.table.frame[columns]
        if set(map(roles.key, columns)) == {"on", "off"}:
            evidence = Match(Strength.SHAPE, "its columns are ON and OFF")
        elif found := part.sheet(job).strangers(columns, "cell"):
            evidence = evidence.but(
                clues.described(found), *clues.without(found, columns, "cell") * job.stated
            )
            return evidence if job.stated else NO_EVIDENCE
    if job.stated:
        return evidence
    gaps = not sparse.issparse(values) and np.asarray(pd.isna(values)).any()
    if gaps and clues.omits_zeros(np.asarray(values)):
        return NO_EVIDENCE
    if gaps or job.options.log_values or job.options.unit or evidence.strength > Strength.GUESS:
        return evidence.but("nothing says that its numbers are thresholds", {"kind": "thresholds"})
    return NO_EVIDENCE


def _value_columns(sheet: Sheet) -> list[Hashable] | None:
    """The columns of thresholds, if the rows are labelled and no heading shows that a row is one cell."""
    job, names = sheet.job, list(sheet.table.frame)
    if not any(isinstance(name, str) for name in names):
        return [name for name in names if sheet.table.is_numeric(name)] if len(names) > 2 else None
    if set(map(roles.key, names)) == {"on", "off"}:
        return names
    groups = job.playing("group", names)[:1]
    others = [name for name in names[1:] if name not in groups]
    if any(job.playing(role, others) for role in roles.ROLES[job.kind]):
        return None
    if roles.key(names[0]) in ("cell", "unit", "neuron") and not job.options.transpose:
        return None
    values = [name for name in names if name not in (groups or names[:1]) and not sheet.table.is_text(name)]
    return values if len(values) > 1 and (groups or not sheet.table.is_numeric(names[0])) else None


def read(part: Part, job: Job) -> xr.Dataset:
    if part.table is None:
        grid = part.grid(job)
    else:
        grid = grid_of_sheet(
            part.sheet(job), ("group",) * part.table.is_numeric(part.names[0]), one_unit=True
        )
    job.attrs["layout"] = "a wide table of thresholds, a row per group and a column per cell"
    if job.playing("threshold", [grid.name]):
        job.used["threshold"] = grid.name
    if grid.directed and not job.options.transpose:
        grid = grid.transposed()
    grid.axes[0].label_by("group", job)
    grid.axes[1].label_by("cell", job)
    if len(grid.axes[0].lists) == 1 and grid.axes[0].labels is None:
        grid.axes[0].labels = grid.axes[0].lists.popitem()[1]
    grid.select(0, "group", "rows", job)
    grid.select(1, "cell", "columns", job)
    groups, names = (np.arange(axis.size) if axis.labels is None else axis.labels for axis in grid.axes)
    values = job.stimulus_axis(grid.dense(job), grid.name or job.name, grid.unit)
    row, column = np.nonzero(~np.isnan(values))
    check_limit("cells", len(row), job.name)
    if set(map(roles.key, names)) == {"on", "off"}:
        job.attrs["layout"] = "a column of ON thresholds and a column of OFF thresholds"
        recording = cells.identify(None, None, len(row)).assign(polarity=("cell", names[column]))
    else:
        job.note(
            f"Every number in {job.name} was read as a threshold: {len(groups):,} groups by {len(names):,} cells."
        )
        job.record.leave_out("pairs", values.size - len(row), "no threshold in the table")
        recording = cells.pairs(cells.as_labels(groups)[row], cells.as_labels(names)[column])
    recording["threshold"] = "cell", values[row, column]
    if grid.bounds is not None:
        recording["censored"] = "cell", grid.bounds[row, column].astype(np.int8)
    job.unread += [*grid.loose, *grid.axes[0].lists, *grid.axes[1].lists]
    return recording
