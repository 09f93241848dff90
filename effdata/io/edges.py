"""Connectivity from an edge list, a row per connection."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.io import cells, roles
from effdata.io.options import Choice, Unsettled, either, listing
from effdata.io.sheet import Sheet


def from_edges(sheet: Sheet) -> xr.Dataset:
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
