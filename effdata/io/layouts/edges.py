"""An edge list: a row per connection. Rows that join the same pair add up, and without a weight each counts 1."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io import cells, clues, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import Blank, Choice, Unsettled, column_choices, either
from effdata.io.parts import Part
from effdata.io.sheet import Sheet

_SORTS = {"type", "kind", "class", "sign", "polarity", "transmitter", "neurotransmitter", "nt", "modality"}


def match(part: Part, job: Job) -> Match | None:
    if part.table is None:
        return None
    sheet, names = part.sheet(job), part.names
    if job.options.names("input", "weight"):
        found = job.playing("input", names) if job.options.names("input") else job.playing("weight", names)
        return Match(Strength.TOLD, f"{found[0]} was named") if found else NO_EVIDENCE
    if job.options.transpose is not None or is_cross_table(sheet):
        return NO_EVIDENCE
    if found := job.playing("input", names):
        return Match(Strength.DEFINING, f"it has a column of inputs ({found[0]})")
    weighted = len(names) < 12 and job.playing("weight", [name for name in names if len(str(name)) > 1])
    if not ((weighted and job.stated) or _repeats_two_labels(sheet)):
        return NO_EVIDENCE
    ends = {role: roles.resembling(job.kind, role, names) for role in ("cell", "input")}
    sure = all(len(found) == 1 for found in ends.values())
    columns = {
        role: str(ends[role][0]) if sure else Blank(blank)
        for role, blank in (("cell", "RECEIVER"), ("input", "SENDER"))
    }
    evidence = Match(Strength.SHAPE if job.stated else Strength.GUESS, "its rows repeat the same names")
    return evidence.but("it has no column of inputs", {"columns": columns})


def is_cross_table(sheet: Sheet) -> bool:
    """Whether a table is a matrix whose corner says "pre", with a row per input."""
    job, (first, *others) = sheet.job, sheet.table.frame
    if job.options.columns or len(others) < 2 or not job.playing("input", [first]):
        return False
    if any(
        roles.resembling(job.kind, role, others) or job.playing(role, others) for role in ("cell", "weight")
    ):
        return False
    return sheet.table.frame[first].is_unique and all(map(sheet.table.is_numeric, others))


def _repeats_two_labels(sheet: Sheet) -> bool:
    """Whether rows are told apart by no one column of names, but there is text besides types and groups."""
    frame, kind = sheet.table.frame, sheet.job.kind
    text = [name for name in frame.columns[1:12] if sheet.table.is_text(name)]
    text = [name for name in text if not any(roles.tiers(kind, role, [name]) for role in ("type", "group"))]
    return (
        bool(text)
        and frame.shape[1] < 12
        and not any(frame[name].is_unique for name in [frame.columns[0], *text])
    )


def read(part: Part, job: Job) -> xr.Dataset:
    sheet = part.sheet(job)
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
    if pairs < len(sheet):
        _check_what_adds_up(sheet, cell_of * len(names) + input_of)
    _describe_ends(recording, sheet, (cell_of, first), input_of)
    varying = cells.carry_columns(recording, sheet, (cell_of, first))
    if not weighted:
        _check_unweighted(sheet, varying, pairs == len(sheet))
    elif pairs < len(sheet):
        job.note(
            f"{len(sheet) - pairs:,} of the rows repeat a pair of cell and input; their weights were added."
        )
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
            recording[role] = dim, values, cells.unit_attrs(sheet.unit(role))
        elif role in sheet.job.options.columns:
            raise InputError(
                f"Column {column} of {sheet.job.name} has more than one value for the same {dim}."
            )
        else:
            sheet.found[role] = None
            del sheet.job.used[role]


def _check_what_adds_up(sheet: Sheet, pair_of: Array) -> None:
    """Say which labels differ between rows that were added, such as chemical and electrical synapses."""
    job, frame = sheet.job, sheet.table.frame
    _, first, codes = np.unique(pair_of, return_index=True, return_inverse=True)
    for column in sheet.spare:
        if (
            job.selects(column)
            or not sheet.table.is_text(column)
            or cells.constant_within(frame[column], codes, first)
        ):
            continue
        levels = frame[column].dropna().astype(str).unique()
        fixes: list[Choice] = [{"where": {str(column): level}} for level in levels[:4]]
        sentence = f"Rows that differ in {column} ({listing(levels, 4)}) were added up. "
        sentence += f"To keep one, add {either(fixes[:1])}"
        if _SORTS & set(roles.words(column)):
            job.doubt(f"{sentence}; to confirm, {either([{'where': {str(column): '*'}}])}.", *fixes)
        else:
            job.note(f"{sentence}.")


def _check_unweighted(sheet: Sheet, varying: list[Any], all_ones: bool) -> None:
    """Ask before dropping a column of measurements that may be the weights."""
    job, frame = sheet.job, sheet.table.frame
    numeric = [
        name
        for name in varying
        if sheet.table.is_numeric(name) and not clues.is_identifier(name, frame[name].to_numpy())
    ]
    counts = [name for name in numeric if frame[name].dtype.kind in "iu" and frame[name].min() >= 0]
    likely = roles.resembling(job.kind, "weight", numeric) or (
        numeric if len(numeric) == 1 or all_ones else counts
    )
    if likely and "weight" not in job.options.columns:
        choices = column_choices("weight", likely)
        raise Unsettled(
            f"{job.name} has no column named as weights, but {listing(likely)} could hold them.\n"
            f"Add {either(choices)}, or --column weight= (nothing after the sign) to count rows.",
            choices if len(likely) == 1 else column_choices("weight", [Blank("NAME")]),
        )
    job.note(
        "The edge list has no column of weights, so each weight is the number of rows that join the pair."
    )
