"""Which cells were being recorded in which trials, from NWB's `obs_intervals` and `invalid_times`."""

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.io.sheet import Sheet

INVALID_TIMES = "intervals.invalid_times"
_SLACK = 1e-6  # seconds of rounding between two clocks


def observed(spikes: Sheet, n_cells: int, start: Array, stop: Array) -> Array:
    """Cell × trial: whether the whole of a trial, given in seconds, was recorded and is valid."""
    job, frame = spikes.job, spikes.table.frame
    valid = np.ones(len(start), dtype=bool)
    if (invalid := job.tables.get(INVALID_TIMES)) is not None:
        job.unread = [key for key in job.unread if key != INVALID_TIMES]
        for begin, end in zip(invalid.numbers("start_time"), invalid.numbers("stop_time"), strict=True):
            valid &= (stop <= begin + _SLACK) | (start >= end - _SLACK)
        job.record.leave_out("trials", (~valid).sum(), "overlap with invalid_times")
    seen = np.ones((n_cells, len(start)), dtype=bool)
    if "obs_intervals" in frame and frame["obs_intervals"].dtype == object and len(frame) == n_cells:
        seen = np.array([_inside(intervals, start, stop) for intervals in frame["obs_intervals"]])
        job.record.leave_out("responses", (valid & ~seen).sum(), "not within the cell's obs_intervals")
    if not (seen & valid).any():
        raise InputError(
            f"No trial of {job.name} lies wholly within a cell's obs_intervals and outside invalid_times. "
            "Count spikes in a shorter time with --window START STOP."
        )
    return seen & valid


def _inside(intervals: Array, start: Array, stop: Array) -> Array:
    """Whether each trial lies in one run of touching intervals. A cell that states none was always observed."""
    intervals = np.asarray(intervals, dtype=float).reshape(-1, 2)
    intervals = intervals[~np.isnan(intervals).any(axis=1)]
    if not len(intervals):
        return np.ones(len(start), dtype=bool)
    begins, ends = intervals[np.argsort(intervals[:, 0])].T
    ends = np.maximum.accumulate(ends)
    gaps = begins[1:] > ends[:-1] + _SLACK
    begins, ends = begins[np.append(True, gaps)], ends[np.append(gaps, True)]
    run = np.searchsorted(begins, start + _SLACK, "right") - 1
    return (run >= 0) & (stop <= ends[run] + _SLACK)
