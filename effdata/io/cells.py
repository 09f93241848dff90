"""Who the cells are: their labels, their groups and the further columns that describe them."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled, either
from effdata.io.sheet import Sheet

RESERVED = {
    "cell", "input", "stimulus", "dose", "trial", "weights", "input_x", "input_y", "preferred", "width", "gain",
    "baseline", "censored", "tuned", "response", "threshold", "polarity", "max_count", "group", "cell_name",
    "fit_r2", "fitted_response", "fine_stimulus", "standard_error",
}  # fmt: skip
NO_GROUP = "(no group)"


def plain(values: Any) -> Array:
    """A column as an array that NetCDF can hold: numbers, booleans, or text with "" where it is missing."""
    series = values if isinstance(values, pd.Series) else pd.Series(np.asarray(values))
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan) if series.isna().any() else np.asarray(series)
    if series.dtype == object and series.map(lambda cell: isinstance(cell, list | tuple | np.ndarray)).any():
        raise InputError(
            f"Column {series.name} holds lists, where one value for each row is needed. Name another with --column."
        )
    return series.astype(object).where(series.notna(), "").to_numpy().astype(str)


def as_labels(values: Any, missing: str = "") -> Array:
    """Identifiers as whole numbers where they all are, and otherwise as text."""
    labels = plain(values)
    if labels.dtype.kind == "f":
        if np.all(np.abs(labels) < 2**53) and np.all(labels == np.round(labels)):
            return labels.astype(np.int64)
        labels = np.array(["" if np.isnan(label) else f"{label:.15g}" for label in labels], dtype=str)
    return np.where(labels == "", missing, labels) if labels.dtype.kind == "U" and missing else labels


def pairs(groups: Array, names: Array) -> xr.Dataset:
    """Cells labelled as in "ethanol/Or42a", for names that are unique only within a group."""
    labels = np.strings.add(np.strings.add(groups.astype(str), "/"), names.astype(str))
    return xr.Dataset({"group": ("cell", groups), "cell_name": ("cell", names)}, coords={"cell": labels})


def repeated(labels: Array) -> Array:
    """The labels that occur more than once."""
    index = pd.Index(labels)
    return index[index.duplicated()].unique().to_numpy()


def identify(names: Array | None, groups: Array | None, size: int) -> xr.Dataset:
    """The beginning of a recording: its `cell` coordinate and its groups."""
    if groups is not None and names is not None and len(repeated(names)):
        return pairs(groups, names)
    cells = xr.Dataset(coords={"cell": np.arange(size) if names is None else names})
    return cells if groups is None else cells.assign(group=("cell", groups))


def one_per_row(sheet: Sheet) -> xr.Dataset:
    """The cells of a table in which each row is a different cell."""
    check_limit("cells", len(sheet), sheet.job.name)
    labels = sheet.labels("cell")
    names = None if labels is None else as_labels(labels)
    if names is not None and names.dtype.kind == "U" and (names == "").any():
        sheet.job.note(
            f"{(names == '').sum():,} of the rows have no {sheet.job.used['cell']}, and were read as unnamed cells. "
            "If they are means or totals, label them so."
        )
        names = np.where(names == "", np.strings.add("unnamed ", np.arange(len(sheet)).astype(str)), names)
    cells = identify(names, _groups(sheet.labels("group"), sheet.job), len(sheet))
    if len(twice := repeated(cells["cell"].values)):
        raise _duplicates(sheet, cells["cell"].values, twice)
    return cells


def many_rows_each(sheet: Sheet) -> tuple[xr.Dataset, Array, Array]:
    """The cells of a table with many rows to a cell; each row's cell; and each cell's first row."""
    column = sheet.require("cell")
    labels = sheet.table.labels(column)
    codes, _ = pd.factorize(labels)
    if (codes < 0).any():
        sheet.drop(codes < 0, "rows", "no cell name")
        labels, codes = labels[codes >= 0], codes[codes >= 0]
    groups = sheet.labels("group")
    if groups is not None:
        group_codes, levels = pd.factorize(groups, use_na_sentinel=False)
        codes, _ = pd.factorize(codes * len(levels) + group_codes)
    check_limit("cells", codes.max() + 1, sheet.job.name)
    first = np.empty(codes.max() + 1, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    groups = None if groups is None else groups.iloc[first]
    cells = identify(as_labels(labels.iloc[first]), _groups(groups, sheet.job), len(first))
    if "cell_name" in cells and sheet.job.kind != "thresholds":
        sheet.job.note(
            f"Some cell names occur under more than one {sheet.job.used['group']}; "
            "they were taken to be different cells. If they are the same, add --column group=."
        )
    return cells, codes, first


def constant_within(values: pd.Series, codes: Array, first: Array) -> bool:
    """Whether a column has one value for each code, where `first` is a row of each."""
    for rows in (slice(0, 2000), slice(None)):  # the first rows settle it for most columns
        own, theirs = values.iloc[rows], values.iloc[first[codes[rows]]]
        same = (own.array == theirs.array) | (own.isna().to_numpy() & theirs.isna().to_numpy())
        if not pd.array(same, dtype="boolean").fillna(False).all():
            return False
    return True


def carry_columns(
    cells: xr.Dataset, sheet: Sheet, within: tuple[Array, Array] | None = None
) -> list[Hashable]:
    """Copy the columns without a role into `cells`. Returns those that vary within a cell, and so cannot be."""
    varying = []
    group = sheet.found.get("group")
    for column in sheet.spare + ([] if group is None or str(group).lower() == "group" else [group]):
        values = sheet.table.frame[column]
        if values.dtype == object and not values.iloc[:100].map(np.ndim).eq(0).all():
            continue
        if within is not None and not constant_within(values, *within):
            varying.append(column)
            continue
        taken = ("x", "y", "type") if sheet.job.kind == "connectivity" else ()
        cells[free_name(column, cells, taken)] = (
            "cell",
            plain(values if within is None else values.iloc[within[1]]),
        )
    return varying


def unit_attrs(unit: str) -> dict[str, str]:
    return {"units": unit} if unit else {}


def free_name(name: Hashable, recording: xr.Dataset, taken: tuple[str, ...] = ()) -> str:
    """A user's name for a variable, changed only if NetCDF forbids it or an analysis gives it a meaning."""
    text = re.sub(r"[/\x00-\x1f]", "_", name).strip() if isinstance(name, str) else f"column_{name}"
    if not re.match(r"[^\W_]", text):
        text = f"column_{text}"
    while text in RESERVED or text in taken or text in recording.variables:
        text += "_column"
    return text


def _groups(labels: pd.Series | None, job: Job) -> Array | None:
    if labels is None:
        return None
    if missing := int(labels.isna().sum()):
        job.note(f"{missing:,} of the cells have no {job.used['group']}; they form one group, {NO_GROUP}.")
    return as_labels(labels, missing=NO_GROUP)


def _duplicates(sheet: Sheet, labels: Array, twice: Array) -> Unsettled:
    frame = sheet.table.frame
    splitting = [
        column
        for column in sheet.spare
        if frame[column].dtype != object or isinstance(frame[column].iloc[0], str)
        if frame[column].nunique() <= max(2, len(frame) // 4)
        and not pd.DataFrame({"cell": labels, "by": frame[column].to_numpy()}).duplicated().any()
    ]
    choices = [{"where": {str(column): frame[column].dropna().iloc[0]}} for column in splitting[:1]]
    advice = f"keep one row of each, as in {either(choices or [{'where': {'NAME': 'VALUE'}}])}"
    return Unsettled(
        f"{sheet.table.name} has duplicate cell names in column {sheet.job.used['cell']}: {listing(twice, 5)}.\n"
        f"If the rows repeat a cell, {advice}. If they are different cells, name what tells them apart with "
        "--column group=NAME, or number them with --column cell= (nothing after the sign).",
        choices or [{"where": {Blank("NAME"): Blank("VALUE")}}],
    )
