"""An array of numbers with what is known about each of its axes, from a table or from named arrays."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import IDENTIFIER, ROW_NAMES, counts_rows, is_number
from effdata.formats.units import convert
from effdata.io import clues, roles
from effdata.io.cells import NO_GROUP, as_labels, identify, plain
from effdata.io.job import Job
from effdata.io.sheet import Sheet

_CELL_DIMS = ("cell", "cells", "unit", "units", "neuron", "neurons", "post")


@dataclass
class Axis:
    """The name of an axis, its labels if it has any, and further lists of the same length."""

    size: int
    name: str = ""
    labels: Array | None = None
    unit: str = ""
    lists: dict[str, Array] = field(default_factory=dict)

    def subset(self, kept: Array) -> "Axis":
        labels = np.arange(self.size) if self.labels is None else self.labels
        lists = {name: values[kept] for name, values in self.lists.items()}
        return Axis(int(kept.sum()), self.name, labels[kept], self.unit, lists)

    def pop(self, role: str, job: Job) -> Array | None:
        """Take out the list that plays a role."""
        name: Hashable | None
        if role in job.options.columns:
            wanted = job.options.columns[role]
            name = next(
                (name for name in self.lists if wanted and roles.key(name) == roles.key(wanted)), None
            )
        else:
            name = job.find(role, self.lists)
        if name is None:
            return None
        job.used[role] = str(name)
        return self.lists.pop(str(name))

    def label_by(self, role: str, job: Job) -> None:
        """Label the axis by the list of a role, or else by its only list of distinct names."""
        if (labels := self.pop(role, job)) is not None:
            self.labels, self.name = labels, job.used[role]
        elif job.options.columns.get(role, role) in (None, ""):
            self.labels = None
        elif self.labels is None:
            names = [
                name
                for name, values in self.lists.items()
                if values.dtype.kind == "U" and len(set(values)) == self.size
                if not any(roles.tiers(job.kind, other, [name]) for other in roles.ROLES[job.kind])
            ]
            if len(names) == 1:
                self.labels, self.name = self.lists.pop(names[0]), names[0]
                job.used[role] = names[0]

    def selected(self, role: str, what: str, job: Job) -> Array:
        """Which entries `--where` keeps."""
        job.seen += [role, *self.lists]
        return job.keep(what, self.size, lambda name: self.look_up(name, role))

    def look_up(self, name: str, role: str) -> Array | None:
        """The values that `--where NAME=...` means on this axis."""
        if roles.key(name) in (role, roles.key(self.name)):
            return np.arange(self.size) if self.labels is None else self.labels
        return next((values for own, values in self.lists.items() if roles.key(own) == roles.key(name)), None)


@dataclass
class Grid:
    """An array, dense or sparse, with an `Axis` for each dimension.

    `directed` says that names, not a convention, put the cells first. `loose` holds the lists beside the
    array that fit no axis.
    """

    values: Any
    axes: list[Axis]
    name: str = ""
    unit: str = ""
    directed: bool = False
    bounds: Array | None = None
    loose: dict[str, Array] = field(default_factory=dict)

    def transposed(self) -> "Grid":
        """The grid with its last axis first: a stack of maps, y × x × cell, becomes cell × y × x."""
        order = [self.values.ndim - 1, *range(self.values.ndim - 1)]
        values = self.values.T if self.values.ndim == 2 else self.values.transpose(order)
        bounds = None if self.bounds is None else self.bounds.T
        return replace(self, values=values, axes=[self.axes[index] for index in order], bounds=bounds)

    def select(self, index: int, role: str, what: str, job: Job) -> None:
        """Apply `--where` along one axis."""
        self.keep(index, self.axes[index].selected(role, what, job))

    def keep(self, index: int, kept: Array) -> None:
        if not kept.all():
            part = (slice(None),) * index + (np.flatnonzero(kept),)
            self.axes[index], self.values = self.axes[index].subset(kept), self.values[part]
            self.bounds = None if self.bounds is None else self.bounds[part]

    def dense(self, job: Job, copy: bool | None = True) -> Array:
        """The values as floats. With `copy=None` they may be the source's own, and must not be changed."""
        check_limit("values", float(np.prod(self.values.shape, dtype=float)), job.name)
        values = self.values.toarray() if sparse.issparse(self.values) else self.values
        return np.array(values, dtype=float, order="C", copy=copy)


def grid_of_sheet(sheet: Sheet, described_by: tuple[str, ...] = (), one_unit: bool = False) -> Grid:
    """A table as a matrix: a column of labels, any columns that describe the rows, and the numbers.

    With `one_unit`, the units of the columns are those of their numbers, which are converted to the first.
    """
    if (label := label_column(sheet)) is not None:
        _drop_totals(sheet, label)
    table, job = sheet.table, sheet.job
    rows = Axis(len(sheet))
    if label is not None:
        rows.labels, rows.name = as_labels(table.labels(label)), str(label)
    job.used.pop("cell", None)
    others = [column for column in table.frame if column != label]
    named = [table.find(name) for name in job.options.columns.values() if name not in (None, "")]
    describing = [
        name for role in described_by for tier in roles.tiers(job.kind, role, others) for name in tier
    ]
    if job.kind == "tuning" and not job.options.transpose:
        describing += _beside_stimuli(sheet, [name for name in others if name not in describing])
    describing += [name for name in others if name == "weight_error"]
    for column in others:
        if column in describing or column in named or sheet.table.is_text(column):
            rows.lists[table.heading(column)] = plain(table.frame[column])
    if "cell" in job.options.columns and label is not None:
        job.used["cell"] = str(label)
    numeric = sheet.without_summaries([name for name in others if table.heading(name) not in rows.lists])
    if not numeric:
        raise InputError(f"{table.name} has no columns of numbers.")
    headed = any(isinstance(column, str) for column in table.frame)
    headings = [table.heading(column) for column in numeric]
    columns = Axis(len(numeric), labels=np.array(headings, dtype=str) if headed else None)
    units = {column: table.units[column] for column in numeric if one_unit and column in table.units}
    unit = next(iter(units.values()), "")
    try:
        scales = [convert(1.0, units.get(column, ""), unit) for column in numeric]
    except InputError:
        raise mixed_units(units.values(), job) from None
    grid = Grid(
        np.column_stack([table.numbers(column) for column in numeric]) * scales, [rows, columns], unit=unit
    )
    if any(column in table.bounds for column in numeric):
        grid.bounds = np.column_stack([table.bounds.get(column, np.zeros(len(sheet))) for column in numeric])
    grid.directed = label is not None and roles.key(label) in _CELL_DIMS and not job.options.transpose
    return grid.transposed() if job.take("transpose") else grid


def mixed_units(units: Iterable[str], job: Job) -> InputError:
    return InputError(
        f"The columns of {job.name} are in different units: {listing(dict.fromkeys(units))}. Convert them to one."
    )


def _beside_stimuli(sheet: Sheet, columns: list[Hashable]) -> list[Hashable]:
    """The columns of numbers, such as blank or depth, among several that are headed by stimulus values."""
    words = [name for name in columns if sheet.table.is_numeric(name) and not is_number(str(name))]
    if not words or not has_stimulus_headings(columns):
        return []
    sheet.job.note(
        f"These columns are not headed by a stimulus value, and were not fitted: {listing(words)}."
    )
    return words


def has_stimulus_headings(columns: list[Hashable]) -> bool:
    """Whether at least four headings, and most of them, are numbers."""
    count = sum(isinstance(name, str) and is_number(name) for name in columns)
    return count >= 4 and count > len(columns) / 2


def grid_of_array(array: Any, name: str, lists: Mapping[str, Any], job: Job) -> Grid:
    """A named array as a grid. Each list goes to the axis whose name or length it has."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"{job.name} should hold real numbers, but holds {array.dtype} values.")
    if isinstance(array, xr.DataArray):
        grid = _grid_of_data_array(array, name)
        lists = {**{str(own): values for own, values in array.coords.items() if values.ndim == 1}, **lists}
        lists = {own: values for own, values in lists.items() if own not in array.dims}
    else:
        values = sparse.csr_array(array) if sparse.issparse(array) else np.asarray(array)
        grid = Grid(values, [Axis(size) for size in values.shape], name)
    if job.take("transpose"):
        grid = grid.transposed()
    for own, values in lists.items():
        for axis in _axes_of(grid, own, values):
            unit = getattr(values, "attrs", {}).get("units")
            axis.lists[f"{own} ({unit})" if unit else own] = plain(np.asarray(values))
    return grid


def _grid_of_data_array(array: xr.DataArray, name: str) -> Grid:
    cells = [dim for dim in array.dims if roles.key(dim) in _CELL_DIMS]
    inputs = [dim for dim in array.dims if roles.tiers("connectivity", "input", [dim])]
    array = array.transpose(*cells[:1], ..., *inputs[:1])
    axes = [Axis(size, str(dim)) for dim, size in array.sizes.items()]
    for axis, dim in zip(axes, array.dims, strict=True):
        if dim in array.coords:
            axis.labels, axis.unit = plain(array[dim].values), str(array[dim].attrs.get("units", ""))
    return Grid(array.values, axes, name, str(array.attrs.get("units", "")), directed=bool(cells or inputs))


def _axes_of(grid: Grid, name: str, values: Any) -> list[Axis]:
    if named := [axis for axis in grid.axes if (axis.name,) == getattr(values, "dims", None)]:
        return named
    fitting = [axis for axis in grid.axes if axis.size == len(values)]
    if len(fitting) < 2:
        return fitting
    words = set(roles.words(name))
    if words & {"input", "inputs", "cone", "pre", "column", "columns"} or any(
        roles.tiers(kind, role, [name]) for kind, role in (("tuning", "stimulus"), ("thresholds", "dose"))
    ):
        return [fitting[1] if fitting[0] is grid.axes[0] else fitting[0]]
    return fitting if words <= {"names", "labels", "name", "label", "nodes", "node"} else fitting[:1]


def cells_of_axis(axis: Axis, job: Job) -> xr.Dataset:
    """The cells along an axis, with their groups."""
    groups = axis.pop("group", job)
    names = None if axis.labels is None else as_labels(axis.labels)
    return identify(names, None if groups is None else as_labels(groups, missing=NO_GROUP), axis.size)


def _holds_labels(sheet: Sheet, first: Hashable) -> bool:
    """Whether the first column names the rows: it is text, identifiers or a count, or alone is headed by a word."""
    values = sheet.table.frame[first]
    if first == ROW_NAMES or sheet.table.is_text(first):
        return True
    if not isinstance(first, str):
        return False
    if values.dtype.kind != "f" and (
        IDENTIFIER.fullmatch(first) or re.search(r"[a-z]I[Dd]$|_[a-z]{,4}id$", first)
    ):
        return True
    if len(values) >= 5 and values.dtype.kind != "f" and counts_rows(values):
        sheet.job.note(f"The first column of {sheet.job.name} counts the rows, and was read as their names.")
        return True
    headings = pd.to_numeric(pd.Series([str(column) for column in sheet.table.frame]), errors="coerce")
    return len(headings) > 2 and bool(np.isnan(headings[0]) and headings[1:].notna().all())


def label_column(sheet: Sheet) -> Hashable | None:
    """The column that names the rows of a wide table."""
    label, first = sheet.column("cell"), sheet.table.frame.columns[0]
    return first if label is None and _holds_labels(sheet, first) else label


def _drop_totals(sheet: Sheet, label: Hashable) -> None:
    names = sheet.table.frame[label]
    if (
        not sheet.table.is_numeric(label)
        and 0 < (totals := names.map(clues.is_summary)).sum() < len(names) / 2
    ):
        sheet.drop(totals, "rows", f"summaries of the others ({listing(names[totals])})")
