"""Spike times and a table of trials, counted into responses."""

import os

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats import Table, leaf, read_table
from effdata.formats.units import convert
from effdata.io import cells, clues, responses
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import Blank, Choice, Unsettled, column_choices, either
from effdata.io.parts import Part
from effdata.io.sheet import Sheet

INVALID_TIMES = "intervals.invalid_times"
_SLACK = 1e-6  # seconds of rounding between two clocks
_SPAN_RATIO = 300  # seconds against milliseconds is 1,000


def match(part: Part, job: Job) -> Match | None:
    if part.table is None:
        return None
    options, has_stimuli = job.options, job.stimuli_among(part.names)
    told = (
        options.trials is not None or options.window is not None or options.names("time", "onset", "offset")
    )
    if not (found := job.playing("time", part.names)):
        if not told or job.playing("onset", part.names):
            return NO_EVIDENCE
        fixes = column_choices(
            "time", clues.could_play(part.table, job.kind, "time", part.names) or [Blank("NAME")]
        )
        return Match(Strength.NAMES).but("it has no column of spike times", *fixes)
    if told or (options.names("stimulus") and not has_stimuli):
        return Match(Strength.TOLD, f"it has spike times ({found[0]})")
    if str(found[0]).lower() == "t" and len(part.names) > 5:  # one letter among many
        return NO_EVIDENCE
    return Match(Strength.SHAPE if has_stimuli else Strength.NAMES, f"it has spike times ({found[0]})")


def read(part: Part, job: Job) -> xr.Dataset:
    """A row per spike, or a row per cell with all its spikes, as NWB has it."""
    spikes, tables = part.sheet(job), part.tables_with("onset", job)
    job.attrs |= {"layout": "spike times with a table of trials", "together": 1}
    column = spikes.require("time")
    shown = Sheet(_trial_table(tables, job), job)
    nested = spikes.table.frame[column].dtype == object and np.ndim(spikes.table.frame[column].iloc[0]) == 1
    spikes.select("cells" if nested else "spikes")
    shown.select("trials")
    shown.column("onset")  # before the stimulus, so that stim_onset is not offered as one
    shown.drop(~np.isfinite(shown.numbers("stimulus")), "trials", "no stimulus value")
    shown.drop(~np.isfinite(shown.numbers("onset")), "trials", "no onset")
    start, stop = _windows(shown)
    recording, trains = _nested_trains(spikes) if nested else _flat_trains(spikes)
    check_limit("values", len(trains) * len(start), job.name)
    scale = convert(1.0, shown.unit("onset"), spikes.unit("time"))
    counts = _count(trains, start * scale, stop * scale, job)
    counts[~_observed(spikes, tables.get(INVALID_TIMES), len(trains), start * scale, stop * scale)] = np.nan
    duration = stop - start
    if np.ptp(duration) > 1e-6 * duration.mean():
        counts = counts * (duration.mean() / duration)
        job.note(
            f"Trials differ in length, so each spike count was scaled to their mean, {duration.mean():g}."
        )
    shown.column("trial")
    responses.note_pooling(shown, [name for name in shown.spare if shown.table.frame[name].dtype != object])
    cell_of = np.repeat(np.arange(len(trains)), len(start))
    return responses.gather(
        recording, cell_of, np.tile(shown.numbers("stimulus"), len(trains)), counts.ravel(), shown
    )


def _trial_table(tables: dict[str, Table], job: Job) -> Table:
    """The table that --trials names, in this file or another; by default this file's only table of stimuli."""
    source = job.take("trials")
    if source is None:
        found = [key for key in tables if key != INVALID_TIMES]
        found = (
            [key for key in found if job.playing("stimulus", tables[key].frame)]
            or [key for key in found if key == "trials"]
            or found
        )
        if len(found) != 1:
            choices: list[Choice] = [{"trials": key} for key in found or [Blank("FILE")]]
            raise Unsettled(
                f"{job.name} holds spike times, which need one table of trials, with their onsets and stimuli.\n"
                f"Name it with {either(choices)}.",
                choices,
            )
        source = found[0]
    if isinstance(source, str | os.PathLike):
        for key, table in tables.items():
            if os.fspath(source) in (key, leaf(key)):
                used = {key, *map(table.heading, table.frame)}
                job.unread = [other for other in job.unread if other.removeprefix(f"{key}.") not in used]
                return table
    return read_table(source)


def _windows(shown: Sheet) -> tuple[Array, Array]:
    job = shown.job
    if (window := job.take("window")) is not None:
        shown.column("offset")
        job.record.methods.append(
            f"Spikes were counted from {window[0]:g} to {window[1]:g} {shown.unit('onset') or 'time units'} "
            "after each stimulus onset."
        )
        return shown.numbers("onset") + window[0], shown.numbers("onset") + window[1]
    if shown.column("offset") is None or np.isnan(shown.numbers("offset")).all():
        raise Unsettled(
            f"{shown.table.name} does not say when its trials end.\nGive the time in which to count spikes, "
            "from each onset and in the unit of the onsets, with --window START STOP.",
            [{"window": (Blank("START"), Blank("STOP"))}],
        )
    shown.drop(~(shown.numbers("offset") > shown.numbers("onset")), "trials", "no end after their onset")
    shown.drop(np.isinf(shown.numbers("offset")), "trials", "no end")
    job.record.methods.append("Spikes were counted from the onset to the offset of each stimulus.")
    return shown.numbers("onset"), shown.numbers("offset")


def _flat_trains(spikes: Sheet) -> tuple[xr.Dataset, list[Array]]:
    spikes.drop(~np.isfinite(spikes.numbers("time")), "spikes", "no time")
    recording, cell_of, first = cells.many_rows_each(spikes)
    cells.carry_columns(recording, spikes, (cell_of, first))
    by_cell = spikes.numbers("time")[np.argsort(cell_of, kind="stable")]
    return recording, [np.sort(train) for train in np.split(by_cell, np.cumsum(np.bincount(cell_of))[:-1])]


def _nested_trains(spikes: Sheet) -> tuple[xr.Dataset, list[Array]]:
    recording = cells.one_per_row(spikes)
    cells.carry_columns(recording, spikes)
    column: pd.Series = spikes.table.frame[spikes.require("time")]
    try:
        trains = [np.sort(np.asarray(train, dtype=float), axis=None) for train in column]
    except (TypeError, ValueError):
        raise InputError(f"Column {column.name} of {spikes.job.name} should hold lists of numbers.") from None
    return recording, [train[np.isfinite(train)] for train in trains]


def _count(trains: list[Array], start: Array, stop: Array, job: Job) -> Array:
    """Spikes of each cell at or after each start and before its stop."""
    counts = np.array(
        [np.searchsorted(train, stop) - np.searchsorted(train, start) for train in trains], float
    )
    times = np.concatenate(trains)
    ratio = np.abs(times).max(initial=0) / max(np.abs(start).max(), np.abs(stop).max())
    if not counts.any() or not 1 / _SPAN_RATIO < ratio < _SPAN_RATIO:
        spans = f"from {times.min():g} to {times.max():g}" if len(times) else "nowhere"
        raise InputError(
            f"The spikes of {job.name} run {spans}, but its trials from {start.min():g} to {stop.max():g}, and "
            f"{counts.sum():,.0f} spikes fall in them.\nGive both, and --window, on one clock and in one unit, "
            'or state the units in the headings, as in "onset (ms)".'
        )
    open_trials = np.searchsorted(np.sort(start), times, "right") - np.searchsorted(
        np.sort(stop), times, "right"
    )
    job.record.leave_out("spikes", (open_trials == 0).sum(), "outside every trial")
    if (open_trials > 1).mean() > 0.01:
        job.note(f"Trials overlap: {(open_trials > 1).sum():,} spikes were counted in more than one.")
    return counts


def _observed(spikes: Sheet, invalid: Table | None, n_cells: int, start: Array, stop: Array) -> Array:
    """Cell × trial: whether the whole of a trial, given in seconds, was recorded and is valid."""
    job, frame = spikes.job, spikes.table.frame
    valid = np.ones(len(start), dtype=bool)
    if invalid is not None:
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
