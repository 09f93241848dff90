"""A wide table: a row per trial, with a column of stimulus values or doses and then a column per cell."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import ROW_NAMES, FileOptions, read_table
from effdata.io import cells, clues, responses, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.grid import label_column
from effdata.io.job import Job
from effdata.io.options import Unsettled, column_choices
from effdata.io.parts import Part
from effdata.io.roles import AXIS
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    axis = AXIS[job.kind]
    if part.table is None or not job.playing(axis, part.names):
        return _unnamed_axis(part, job)
    if job.playing("response", part.names) or job.playing("cell", set(part.names) - {ROW_NAMES}):
        return NO_EVIDENCE
    evidence, sheet = responses.table_evidence(part, False, job), part.sheet(job)
    columns = cell_columns(sheet)
    if len(columns) < 2 or roles.resembling(job.kind, "response", columns) == columns[-1:]:
        return NO_EVIDENCE
    describing = {role for role in roles.ROLES[job.kind] if job.playing(role, columns)}
    if describing - {axis} and not job.selects("cell"):
        found = {str(name): clues.MEASUREMENTS for role in describing for name in job.playing(role, columns)}
    else:
        found = sheet.strangers(columns, "cell")
    if found and evidence.strength:
        return evidence.but(clues.described(found), *clues.without(found, columns, "cell"))
    return evidence


def _unnamed_axis(part: Part, job: Job) -> Match | None:
    """A first column that only rises may be the stimulus, whatever it is called."""
    if part.table is not None:
        sheet, first = part.sheet(job), part.names[0]
        if (
            len(part.names) < 3
            or not part.table.is_numeric(first)
            or first in (ROW_NAMES, label_column(sheet))
        ):
            return NO_EVIDENCE
        values = part.table.frame.iloc[:1000, :50].select_dtypes("number").to_numpy(float)
    elif part.array is not None and not sparse.issparse(part.array) and not job.options.transpose:
        first, values = 0, np.asarray(part.array)
    else:
        return None
    if (
        not clues.starts_with_axis(values)
        or (job.kind != "tuning" and not job.stated)
        or job.stimuli_among(part.names)
    ):
        return None if part.table is None else NO_EVIDENCE
    evidence = Match(Strength.SHAPE, "its first column only rises")
    fixes = column_choices(AXIS[job.kind], [first]) * (values.shape[1] > 3)
    return evidence.but(f"its first column only rises, but is not named as the {AXIS[job.kind]}", *fixes)


def cell_columns(sheet: Sheet) -> list[Hashable]:
    """The columns of numbers that are not the stimulus, the trial or the group."""
    job, names = sheet.job, list(sheet.table.frame)
    taken = [name for role in ("trial", "group") for name in job.playing(role, names)[:1]]
    taken += job.playing(AXIS[job.kind], names)
    return [
        name for name in names if name not in taken and name != ROW_NAMES and not sheet.table.is_text(name)
    ]


def read(part: Part, job: Job) -> xr.Dataset:
    if part.table is None:
        raise Unsettled(
            f"Name the column of {job.name} that has the stimulus, counting from 0, as in --column {AXIS[job.kind]}=0."
        )
    sheet = part.sheet(job)
    columns = sheet.without_summaries(prepare(sheet))
    names = [sheet.table.heading(column) for column in columns]
    job.note(f"Each of these {len(names):,} columns was read as a cell: {listing(names, 25)}.")
    return from_columns(sheet, dict(zip(columns, names, strict=True)), merge=False)


def prepare(sheet: Sheet) -> list[Hashable]:
    """Keep the usable rows, and give the columns that are left for the cells."""
    job, axis = sheet.job, AXIS[sheet.job.kind]
    job.attrs["layout"] = "a wide table, a row per trial and a column per cell"
    job.take("transpose")  # which says no more than the headings do
    sheet.select()
    sheet.drop(~np.isfinite(sheet.numbers(axis)), "rows", f"no {axis} value")
    sheet.column("trial")
    sheet.column("group")
    others = [name for name in sheet.spare if sheet.table.is_text(name) or job.playing(axis, [name])]
    responses.note_pooling(sheet, others)
    if not (columns := [name for name in sheet.spare if name not in others and name != ROW_NAMES]):
        raise InputError(f"{job.name} has no columns of responses.")
    return columns


def from_columns(sheet: Sheet, cell_names: dict[Hashable, str], merge: bool) -> xr.Dataset:
    """With `merge`, columns of one name are trials of one cell. With groups, a cell is a pair of the two."""
    job, groups = sheet.job, sheet.labels("group")
    names = np.array(list(cell_names.values()), dtype=str)
    name_of, names = pd.factorize(names) if merge else (np.arange(len(names)), names)
    group_of, levels = np.zeros(len(sheet), dtype=int), None
    if groups is not None:
        group_of, levels = pd.factorize(cells.as_labels(groups, missing=cells.NO_GROUP))
    size = len(names) * (group_of.max() + 1)
    check_limit("cells", size, job.name)
    if levels is None:
        recording = cells.identify(names.astype(str), None, size)
    else:
        recording = cells.pairs(np.repeat(levels, len(names)), np.tile(names, len(levels)).astype(str))
    cell_of = group_of[:, None] * len(names) + name_of
    values, starred = zip(*(_unstarred(sheet, column) for column in cell_names), strict=True)
    response = np.column_stack(values)
    job.record.leave_out("responses", sum(starred), "marked with *, as Prism marks excluded values")
    job.record.leave_out("responses", np.isnan(response).sum() - sum(starred), "empty in the table")
    stimulus = np.repeat(sheet.numbers(AXIS[job.kind]), len(cell_names))
    return responses.gather(recording, cell_of.ravel(), stimulus, response.ravel(), sheet)


def _unstarred(sheet: Sheet, column: Hashable) -> tuple[Array, int]:
    """The numbers of a column, without those that end in a star; and how many did."""
    written = sheet.table.frame[column]
    if not sheet.table.is_numeric(column) and (starred := written.astype(str).str.endswith("*")).any():
        rest = read_table(
            written.mask(starred).rename("values"), FileOptions(decimal=sheet.job.options.decimal)
        )
        if rest.is_numeric("values") and not rest.bounds:
            return rest.numbers("values"), int(starred.sum())
    return sheet.exact(column), 0
