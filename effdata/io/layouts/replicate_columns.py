"""A wide table with several columns to a cell, as GraphPad Prism exports: replicates, or mean, SD and N."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from enum import StrEnum, auto

import pandas as pd
import xarray as xr

from effdata.core.wording import listing
from effdata.io import roles
from effdata.io.evidence import NO_EVIDENCE, Match
from effdata.io.job import Job
from effdata.io.layouts import trial_columns
from effdata.io.parts import Part
from effdata.io.roles import AXIS
from effdata.io.sheet import Sheet

_REPLICATE = re.compile(r"(?<=.)(:Y|[\W_]+(rep|repeat|replicate|trial)[\W_]?)\d+$", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<=.)[\W_]\d$")
_STATISTIC = re.compile(r"(.+?)[\W_]+(mean|sd|sem|se|n|cv|%cv)", re.IGNORECASE)


class Sign(StrEnum):
    """What shows that several columns are one cell's."""

    SUMMARY = auto()
    REPLICATE = auto()
    UNTITLED = auto()
    NUMBERED = auto()


def match(part: Part, job: Job) -> Match | None:
    if part.table is None or not job.playing(AXIS[job.kind], part.names):
        return None
    sheet, evidence = part.sheet(job), trial_columns.match(part, job) or NO_EVIDENCE
    if not evidence.strength:
        return NO_EVIDENCE
    names, sign = _cell_names(sheet, trial_columns.cell_columns(sheet))
    if not sign or (sign is Sign.NUMBERED and not _differ_by_noise(sheet, names)):
        return NO_EVIDENCE
    return replace(
        evidence, reason=f"{evidence.reason}, and {sign} columns for each cell", refines="trial-columns"
    )


def read(part: Part, job: Job) -> xr.Dataset:
    sheet = part.sheet(job)
    columns = sheet.without_summaries(trial_columns.prepare(sheet))
    names, _ = _cell_names(sheet, columns)
    job.attrs["layout"] = "a wide table, with replicate columns for each cell"
    job.record.leave_out("columns", len(columns) - len(names), "the spread or number of values behind a mean")
    job.note(
        f"{len(names):,} columns were read as the trials of these cells: {listing(dict.fromkeys(names.values()), 25)}. "
        "If each column is a cell, add --layout trial-columns."
    )
    return trial_columns.from_columns(sheet, names, merge=True)


def _cell_names(sheet: Sheet, columns: list[Hashable]) -> tuple[dict[Hashable, str], Sign | None]:
    """The cell of each column of responses, and what shows it; None if each is its own cell."""
    headings = {column: sheet.table.heading(column) for column in columns}
    parts = {
        column: found for column, heading in headings.items() if (found := _STATISTIC.fullmatch(heading))
    }
    means = {column: found[1] for column, found in parts.items() if found[2].lower() == "mean"}
    if 0 < len(means) < len(parts) and {found[1] for found in parts.values()} == set(means.values()):
        return {
            column: means.get(column, headings[column])
            for column in columns
            if column in means or column not in parts
        }, Sign.SUMMARY
    spanned = dict(
        zip(
            columns,
            pd.Series([None if c in sheet.table.untitled else headings[c] for c in columns])
            .ffill()
            .fillna(""),
            strict=True,
        )
    )
    for sign, names in (
        (Sign.REPLICATE, {column: _REPLICATE.sub("", heading) for column, heading in headings.items()}),
        (Sign.UNTITLED, spanned),
        (Sign.NUMBERED, {column: _NUMBERED.sub("", heading) for column, heading in headings.items()}),
    ):
        counts = Counter(names.values())
        is_even = (
            len(set(counts.values())) == 1
            and "" not in counts
            and (len(counts) > 1 or sign is not Sign.NUMBERED)
        )
        is_tagged = sign is Sign.REPLICATE and len(set(headings.values())) == len(headings)
        if len(counts) < len(names) and (is_even or is_tagged):
            return names, sign
    return headings, None


def _differ_by_noise(sheet: Sheet, names: dict[Hashable, str]) -> bool:
    """Whether a_1, a_2 are replicates: they agree better than a and b do, and what parts them is not smooth."""
    frame, (axis, *_) = sheet.table.frame, sheet.job.playing(AXIS[sheet.job.kind], sheet.table.frame.columns)
    if not all(map(sheet.table.is_numeric, [axis, *names])) or {"on", "off"} & set(
        map(roles.key, names.values())
    ):
        return False
    values = frame.sort_values(axis)[list(names)].dropna().T
    means = values.groupby(list(names.values())).transform("mean").to_numpy(float)
    within, between = values.to_numpy(float) - means, means - means.mean(axis=0)
    n_cells = len(set(names.values()))
    agree = (between**2).sum() / (n_cells - 1) > 4 * (within**2).sum() / (len(names) - n_cells)
    return bool(agree and (within[:, 1:] * within[:, :-1]).sum() <= 0.25 * (within**2).sum())
