"""A table with a column per cell, and rows called preferred, width or threshold."""

from collections.abc import Hashable
from dataclasses import replace

import xarray as xr

from effdata.formats import Table, read_table
from effdata.io import roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.grid import mixed_units
from effdata.io.job import Job
from effdata.io.layouts import cell_rows
from effdata.io.parts import Part
from effdata.io.roles import MAIN
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    table = part.table
    if table is None or len(table.frame) > 50 or all(map(table.is_numeric, part.names)):
        return None
    if not (found := job.playing(MAIN[job.kind], _texts(table, _label_column(table, job)))):
        return NO_EVIDENCE
    evidence = Match(Strength.ONE_NAME, f"it has a row called {found[0]}")
    return (
        evidence
        if job.options.transpose
        else evidence.but("each cell is a column, not a row", {"transpose": True})
    )


def read(part: Part, job: Job) -> xr.Dataset:
    table = part.sheet(job).table
    first = _label_column(table, job)
    job.take("transpose")
    frame = table.frame.drop(columns=first).astype(object)
    for column, signs in table.bounds.items():
        frame[column] = [
            ["", ">", "<"][sign] + str(value) for sign, value in zip(signs, frame[column], strict=True)
        ]
    turned = frame.set_axis(_texts(table, first)).T.reset_index(drop=True)
    if isinstance(first, str) and "cell" not in map(roles.key, turned):
        turned.insert(0, "cell", [table.heading(column) for column in frame])
    job.seen = []
    rows = replace(read_table(turned), name=table.name)
    if len(units := dict.fromkeys(table.units[column] for column in frame if column in table.units)) > 1:
        raise mixed_units(units, job)
    for unit in units:
        rows.units = dict.fromkeys(filter(rows.is_numeric, rows.frame), unit) | rows.units
    return cell_rows.from_sheet(Sheet(rows, job))


def _label_column(table: Table, job: Job) -> Hashable:
    """The column of text that names the rows: the first that holds the name of a role."""
    text = [name for name in table.frame if not table.is_numeric(name)]
    return max(text, key=lambda name: bool(job.playing(MAIN[job.kind], _texts(table, name))))


def _texts(table: Table, column: Hashable) -> list[str]:
    return list(table.frame[column].fillna("").astype(str))
