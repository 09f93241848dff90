"""Each cell's spike times, and when it was being recorded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.io import cells
from effdata.io.job import Job
from effdata.io.parts import Part
from effdata.io.sessions.trials import INVALID_TIMES
from effdata.io.sheet import Sheet

SPAN_RATIO = 300  # past which two clocks differ in unit; seconds against milliseconds is 1,000
_SLACK = 1e-6  # seconds of rounding between two clocks
_SILENCE = 20  # spikes that would have been expected, had the recording gone on


@dataclass
class Trains:
    """Sorted spike times in `unit`, which may be unknown. `rate` is that of the samples that they were given in."""

    cells: xr.Dataset
    times: list[Array]
    unit: str
    rate: float | None
    part: Part
    sheet: Sheet

    @classmethod
    def of(cls, part: Part, job: Job) -> "Trains":
        """From a row per spike, or a row per cell with all its spikes, as NWB has it."""
        sheet = part.sheet(job)
        column = sheet.table.frame[sheet.require("time")]
        nested = column.dtype == object and np.ndim(column.iloc[0]) == 1
        sheet.select("cells" if nested else "spikes")
        recording, times = _nested(sheet) if nested else _flat(sheet)
        unit, rate = (
            sheet.unit("time"),
            part.contents.attrs.get("sample_rate") if part.contents.format == "phy" else None,
        )
        if not unit and (rate := job.take("rate")):
            unit, times = "s", [train / rate for train in times]
        return cls(recording, times, unit, rate, part, sheet)

    @property
    def count(self) -> int:
        return sum(map(len, self.times))

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last spike of any cell."""
        ends = [train[at] for train in self.times if len(train) for at in (0, -1)] or [0.0]
        return min(ends), max(ends)

    def beyond(self, start: Array, stop: Array) -> Array:
        """Which stretches of time lie so long before the first spike, or after the last, that nothing was recorded."""
        first, last = self.span
        margin = _SILENCE * (last - first) / self.count if self.count > 5 * _SILENCE else np.inf
        return (stop < first - margin) | (start > last + margin)

    def observed(self, start: Array, stop: Array, what: str, lost: str) -> Array:
        """Cell × stretch of time, given in seconds: whether the whole of it was recorded and is valid.

        Messages call the stretches `what`, and those of one cell `lost`.
        """
        job, frame = self.sheet.job, self.sheet.table.frame
        valid = np.ones(len(start), dtype=bool)
        if (invalid := self.part.contents.everything.get(INVALID_TIMES)) is not None:
            job.unread = [key for key in job.unread if key != INVALID_TIMES]
            for begin, end in zip(invalid["start_time"], invalid["stop_time"], strict=True):
                valid &= (stop <= begin + _SLACK) | (start >= end - _SLACK)
            job.record.leave_out(what, (~valid).sum(), "overlap with invalid_times")
        seen = np.ones((len(self.times), 1), dtype=bool)
        if "obs_intervals" in frame and frame["obs_intervals"].dtype == object and len(frame) == len(seen):
            keys = [np.asarray(intervals, dtype=float).tobytes() for intervals in frame["obs_intervals"]]
            inside = {key: _inside(np.frombuffer(key), start, stop) for key in set(keys)}
            seen = np.array([inside[key] for key in keys])
            job.record.leave_out(lost, (valid & ~seen).sum(), "not within the cell's obs_intervals")
        if not (seen & valid).any():
            raise InputError(
                f"No trial of {job.name} lies wholly within a cell's obs_intervals and outside invalid_times. "
                "Count spikes in a shorter time with --window START STOP."
            )
        return seen & valid


def _flat(spikes: Sheet) -> tuple[xr.Dataset, list[Array]]:
    spikes.drop(~np.isfinite(spikes.numbers("time")), "spikes", "no time")
    recording, cell_of, first = cells.many_rows_each(spikes)
    cells.carry_columns(recording, spikes, (cell_of, first))
    by_cell = spikes.numbers("time")[np.argsort(cell_of, kind="stable")]
    return recording, list(map(_sorted, np.split(by_cell, np.cumsum(np.bincount(cell_of))[:-1])))


def _nested(spikes: Sheet) -> tuple[xr.Dataset, list[Array]]:
    recording = cells.one_per_row(spikes)
    cells.carry_columns(recording, spikes)
    column: pd.Series = spikes.table.frame[spikes.require("time")]
    try:
        return recording, [_sorted(np.asarray(train, dtype=float).ravel()) for train in column]
    except (TypeError, ValueError):
        raise InputError(f"Column {column.name} of {spikes.job.name} should hold lists of numbers.") from None


def _sorted(train: Array) -> Array:
    if (train[1:] >= train[:-1]).all() and np.isfinite(train[:1] + train[-1:]).all():
        return train
    return np.sort(train[np.isfinite(train)])


def _inside(intervals: Array, start: Array, stop: Array) -> Array:
    """Whether each trial lies in one run of touching intervals. A cell that states none was always observed."""
    intervals = intervals.reshape(-1, 2)
    intervals = intervals[~np.isnan(intervals).any(axis=1)]
    if not len(intervals):
        return np.ones(len(start), dtype=bool)
    begins, ends = intervals[np.argsort(intervals[:, 0])].T
    ends = np.maximum.accumulate(ends)
    gaps = begins[1:] > ends[:-1] + _SLACK
    begins, ends = begins[np.append(True, gaps)], ends[np.append(gaps, True)]
    run = np.searchsorted(begins, start + _SLACK, "right") - 1
    return (run >= 0) & (stop <= ends[run] + _SLACK)
