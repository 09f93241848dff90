"""A long table: a row per trial, with its cell, its stimulus or dose, and the response."""

from dataclasses import replace

import numpy as np
import xarray as xr

from effdata.io import cells, clues, responses, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import Blank, Choice, column_choices
from effdata.io.parts import Part
from effdata.io.roles import AXIS
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    if part.table is None:
        return None
    axis, response = AXIS[job.kind], job.playing("response", part.names)
    if not job.playing(axis, part.names):
        if (
            not response
            or job.playing("time", part.names, "tuning")
            or (job.kind != "tuning" and not job.stated)
        ):
            return NO_EVIDENCE
        strength = Strength.TOLD if job.options.names("response") else Strength.GUESS
        fixes = column_choices(
            axis, clues.could_play(part.table, job.kind, axis, part.names) or [Blank("NAME")]
        )
        return Match(strength, "it has responses").but(f"it has no column of {axis} values", *fixes)
    evidence = responses.table_evidence(part, bool(response), job)
    if response or not evidence.strength:
        return evidence
    return evidence.but("it has no column of responses", *_guess_roles(part.sheet(job)))


def read(part: Part, job: Job) -> xr.Dataset:
    sheet, axis = part.sheet(job), AXIS[job.kind]
    job.attrs["layout"] = "a long table, a row per trial"
    sheet.select()
    sheet.drop(~np.isfinite(sheet.numbers(axis)), "rows", f"no {axis} value")
    sheet.column("trial")
    sheet.require("response")
    if sheet.column("cell") is None and "cell" not in job.options.columns and not sheet.spare:
        sheet.table = replace(sheet.table, frame=sheet.table.frame.assign(cell=job.name))
        sheet.found["cell"] = "cell"
    recording, cell_of, first = cells.many_rows_each(sheet)
    response = sheet.numbers("response")
    job.record.leave_out("trials", np.isnan(response).sum(), "no response")
    responses.note_pooling(sheet, cells.carry_columns(recording, sheet, (cell_of, first)))
    return responses.gather(recording, cell_of, sheet.numbers(axis), response, sheet)


def _guess_roles(sheet: Sheet) -> list[Choice]:
    """The only column of measurements must be the response, and a lone column of identifiers the cell."""
    job, frame = sheet.job, sheet.table.frame.iloc[:10_000]
    taken = [name for role in roles.ROLES[job.kind] for name in job.playing(role, frame.columns)]
    spare = [name for name in frame if name not in taken]
    labels = [
        name
        for name in spare
        if sheet.table.is_text(name) or clues.is_identifier(name, frame[name].to_numpy())
    ]
    measured = [name for name in spare if name not in labels]
    measured = (
        measured if len(measured) == 1 else clues.could_play(sheet.table, job.kind, "response", measured)
    )
    columns = {"response": str(measured[0]) if len(measured) == 1 else Blank("NAME")}
    if not job.playing("cell", frame.columns):
        labels = [name for name in labels if not clues.strangers({str(name): np.empty(0)})]
        columns["cell"] = str(labels[0]) if len(labels) == 1 else Blank("NAME")
    return [{"columns": columns}]
