"""Traces or binned counts: a value for each cell in each frame, in memory or on disk."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import Table
from effdata.formats.stored import BLOCK_VALUES, Stored
from effdata.formats.units import convert
from effdata.io import cells, roles
from effdata.io.grid import Axis, cells_of_axis
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled
from effdata.io.parts import Part

NEUROPIL = 0.7  # suite2p's own default
GAP = 3  # usual steps between two samples, past which nothing was being recorded
_MUCH_LONGER = 10


def shape_of(part: Part, job: Job) -> tuple[int, ...] | None:
    """The shape of a part that could be signals: a matrix, or a table with no column that names cells."""
    if part.table is not None:
        frame = part.table.frame
        if _has_rows_of_cells(part):
            return len(frame), len(part.names) - 1
        words = [name for name in frame if not part.table.is_numeric(name)]
        labels = [name for name in words if name not in part.table.problems or part.table.is_text(name)]
        is_wide = len(part.names) - len(labels) > 2 and (not labels or is_evenly_timed(part.table, job))
        is_long = len(job.playing("cell", frame)) == 1 or bool(job.playing("onset", frame))
        is_long = is_long or any(
            part.table.is_numeric(name) and not frame[name].dropna().is_monotonic_increasing
            for name in job.playing("time", frame)
        )
        return frame.shape if is_wide and not is_long else None
    array = part.stored or part.array
    is_series = part.stored is not None and part.stored.attrs.get("behavior")
    return array.shape if array is not None and array.ndim == 2 and not is_series else None


def is_evenly_timed(table: Table, job: Job) -> bool:
    """A table of spikes has a time too, but not one that goes in even steps."""
    clocks = [name for name in job.playing("time", table.frame) if table.is_numeric(name)]
    if not clocks:
        return False
    times = table.numbers(clocks[0])
    steps = np.diff(times[np.isfinite(times)])
    return len(steps) > 1 and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.1, atol=0)) > 0.8)


def _has_rows_of_cells(part: Part) -> bool:
    """Whether a table is a column of names, and then a column for each of many frames."""
    table, (first, *others) = part.table, part.names
    assert table is not None
    is_named = not table.is_numeric(first) or bool(roles.tiers("tuning", "cell", [first]))
    return len(others) > max(100, len(table.frame)) and is_named and all(map(table.is_numeric, others))


@dataclass
class Signals:
    """`times` are the frames' in seconds, if known. `attrs` are those of the format."""

    values: Any
    cells_first: bool
    cells: xr.Dataset
    kept: Array
    times: Array | None
    format: str
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, part: Part, job: Job, n_frames: int | None = None) -> "Signals":
        """`n_frames` is a length that the frames may be known to have."""
        values, axes, attrs = _decoded(part, job)
        cells_first = _cells_first(axes, attrs, n_frames, job)
        across, frames = axes if cells_first else axes[::-1]
        check_limit("cells", across.size, job.name)
        across.labels = attrs.get("ids", across.labels)
        across.label_by("cell", job)
        kept = np.asarray(attrs.get("accepted", np.ones(across.size, dtype=bool)))
        if "accepted" in attrs:
            across.lists["iscell"] = kept.astype(int)
            kept = kept | job.selects("iscell")
            job.record.leave_out(
                "ROIs", (~kept).sum(), "not marked as cells (to use them, add --where 'iscell=*')"
            )
        kept = kept & across.selected("cell", "cells", job)
        across = across.subset(kept)
        recording = cells_of_axis(across, job)
        for name, own in across.lists.items():
            recording[cells.free_name(name, recording)] = "cell", own
        return cls(
            values, cells_first, recording, kept, _times(frames, attrs, job), part.contents.format, attrs
        )

    @property
    def n_frames(self) -> int:
        return int(self.values.shape[self.cells_first])

    def timed(self, job: Job) -> Array:
        if self.times is None:
            reason = " (ops.npy has it, but is a pickle and is never opened)" * (self.format == "suite2p")
            raise Unsettled(
                f"{job.name} does not give the rate of its {self.n_frames:,} frames{reason}. Add --rate HZ.",
                [{"rate": Blank("HZ")}],
            )
        return self.times

    def sums(self, weights: Any, job: Job) -> Array:
        """Cell × column: the signals times a sparse matrix, frame × column. suite2p's become ΔF/F."""
        check_limit("values", len(self.kept) * weights.shape[1], job.name)
        if "neuropil" not in self.attrs:
            sums = self._product(self.values, weights)
            return sums * self.attrs.get("conversion", 1) + self.attrs.get("offset", 0) * weights.sum(axis=0)
        share = NEUROPIL if (given := job.take("neuropil")) is None else given
        weights = sparse.hstack([weights, np.full((self.n_frames, 1), 1 / self.n_frames)])
        own = self._product(self.values, weights)
        change = own - share * self._product(self.attrs["neuropil"], weights)
        job.record.methods.append(
            f"{share:g} of the neuropil was subtracted from each fluorescence trace, whose change from its mean was "
            "then divided by the cell's mean fluorescence."
        )
        change = change[:, :-1] - change[:, -1:] * weights.sum(axis=0)[:-1]
        return change / np.where(own[:, -1:] > 0, own[:, -1:], np.nan)

    def _product(self, values: Any, weights: Any) -> Array:
        weights, total = sparse.csr_array(weights), np.zeros((len(self.kept), weights.shape[1]))
        by_cell = self.cells_first != getattr(values, "turned", False)
        with np.errstate(invalid="ignore"):
            for start, block in values.blocks() if isinstance(values, Stored) else _blocks(values):
                if by_cell:
                    total[start : start + len(block)] = block @ weights
                elif len(used := np.unique((rows := weights[start : start + len(block)]).indices)):
                    total[:, used] += (rows[:, used].T @ block).T
        return np.where(np.isfinite(total), total, np.nan)[self.kept]


def _blocks(values: Any) -> Iterable[tuple[int, Array]]:
    step = max(1, BLOCK_VALUES // values.shape[1])
    for start in range(0, values.shape[0], step):
        block = values[start : start + step]
        yield start, block.toarray() if sparse.issparse(block) else block


def _decoded(part: Part, job: Job) -> tuple[Any, list[Axis], dict[str, Any]]:
    if part.stored is not None:
        return part.stored, [Axis(size) for size in part.stored.shape], part.stored.attrs
    if part.table is None:
        grid = part.grid(job)
        is_turned = bool(job.options.transpose)
        return (grid.values.T, grid.axes[::-1], {}) if is_turned else (grid.values, grid.axes, {})
    sheet = part.sheet(job)
    if _has_rows_of_cells(part):
        values = sheet.table.frame[part.names[1:]].to_numpy(float)
        named = Axis(len(values), labels=cells.as_labels(sheet.table.labels(part.names[0])))
        return values, [named, Axis(values.shape[1])], {"cells_first": True}
    clock = sheet.column("time")
    spare = [name for name in sheet.spare if roles.key(name) not in ("frame", "rowname")]
    others = [name for name in spare if sheet.table.is_text(name)] + job.playing("stimulus", spare)
    job.record.leave_out(
        "columns", len(set(others)), f"text or a stimulus, not a cell ({listing(dict.fromkeys(others))})"
    )
    columns = sheet.without_summaries([name for name in spare if name not in others])
    if not columns:
        raise InputError(f"{job.name} has no column for a cell. It has: {listing(part.names)}.")
    frames = Axis(len(sheet))
    if clock is not None:
        frames.lists["time"] = convert(sheet.numbers("time"), sheet.unit("time"), "s")
    names = np.array(list(map(sheet.table.heading, columns))) if isinstance(columns[0], str) else None
    values = np.column_stack([sheet.table.numbers(name) for name in columns])
    return values, [frames, Axis(len(columns), labels=names)], {}


def _clock(axis: Axis) -> Array | None:
    """The times along an axis, in seconds."""
    named = {axis.name: axis.labels} | axis.lists
    for name in (name for tier in roles.tiers("tuning", "time", named) for name in tier):
        if (values := named[name]) is not None and values.dtype.kind in "iuf":
            return convert(values.astype(float), axis.unit or roles.unit_in(name), "s")
    return None


def _cells_first(axes: list[Axis], attrs: dict[str, Any], n_frames: int | None, job: Job) -> bool:
    if "cells_first" in attrs:
        return bool(attrs["cells_first"])
    if (transpose := job.take("transpose")) is not None:
        return not transpose
    first, second = (axis.size for axis in axes)
    for is_frames in ([_clock(axis) is not None for axis in axes], [first == n_frames, second == n_frames]):
        if sum(is_frames) == 1:
            return is_frames[1]
    if max(first, second) < _MUCH_LONGER * min(first, second):
        raise Unsettled(
            f"{job.name} is {first:,} × {second:,}. Add --no-transpose if each row is a cell, or --transpose if each "
            "column is.",
            [{"transpose": False}, {"transpose": True}],
        )
    job.note(f"{job.name} was read as {min(first, second):,} cells in {max(first, second):,} frames.")
    return first < second


def _times(frames: Axis, attrs: dict[str, Any], job: Job) -> Array | None:
    times, rate = clock_of(attrs, frames.size), job.take("rate")
    times = _clock(frames) if times is None else times
    if times is None:
        return None if rate is None else np.arange(frames.size) / rate
    if (
        len(times) != frames.size
        or len(times) < 2
        or not np.isfinite(times).all()
        or (np.diff(times) <= 0).any()
    ):
        raise InputError(f"The times of {job.name} must rise from frame to frame, with one for each.")
    check_rate(times, job.name, job)
    return times


def check_rate(times: Array, name: str, job: Job) -> None:
    """Refuse a --rate that the times contradict. Their mean step, gaps aside, is not spoilt by rounding."""
    steps = np.diff(times)
    own = 1 / steps[steps <= GAP * np.median(steps[steps > 0])].mean()
    if (rate := job.options.rate) and not np.isclose(own, rate, rtol=0.05):
        raise InputError(
            f"The times of {name} give {own:.4g} a second, but --rate says {rate:g}. Leave it out; if the "
            'times are not in seconds, state their unit, as in "time (ms)".'
        )


def clock_of(attrs: dict[str, Any], n_frames: int) -> Array | None:
    """The times of a stored series."""
    if "timestamps" in attrs:
        return attrs["timestamps"].whole_list()
    return attrs["start"] + np.arange(n_frames) / attrs["rate"] if attrs.get("rate") else None
