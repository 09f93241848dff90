"""Spike times and a table of trials, counted into responses."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.io import clues, responses
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import Blank, column_choices
from effdata.io.parts import Part
from effdata.io.sessions import trials
from effdata.io.sessions.trains import SPAN_RATIO, Trains
from effdata.io.sheet import Sheet


def match(part: Part, job: Job) -> Match | None:
    if part.table is None or job.options.behavior is not None:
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
    job.attrs["layout"] = "spike times with a table of trials"
    trains, shown = Trains.of(part, job), trials.shown_in(part, "spike times", job)
    start, stop = trials.windows(shown, "Spikes were counted", trains.unit, _rate_of_onsets(trains, shown))
    check_limit("values", len(trains.times) * len(start), job.name)
    counts = _count(trains, start, stop, job)
    _check_recorded(trains, start, stop, shown)
    counts[~trains.observed(start, stop, "trials", "responses")] = np.nan
    duration = stop - start
    if np.ptp(duration) > 1e-6 * duration.mean():
        counts = counts * (duration.mean() / duration)
        job.note(
            f"Trials differ in length, so each spike count was scaled to their mean, {duration.mean():g}."
        )
    cell_of = np.repeat(np.arange(len(counts)), len(start))
    stimulus = np.tile(shown.numbers("stimulus"), len(counts))
    return responses.gather(trains.cells, cell_of, stimulus, counts.ravel(), shown)


def _rate_of_onsets(trains: Trains, shown: Sheet) -> float | None:
    """The rate of the spikes' samples, if the onsets count those too."""
    if trains.rate is None or shown.unit("onset"):
        return None
    if trials.counts_samples(shown.job.used["onset"]):
        return trains.rate
    if not 0.5 < shown.numbers("onset").max() / trains.rate / max(trains.span[1], 1e-9) < 2:
        return None
    shown.job.note(
        "The onsets were read as sample numbers, like the spike times. Any --window is in seconds."
    )
    return trains.rate


def _count(trains: Trains, start: Array, stop: Array, job: Job) -> Array:
    """Spikes of each cell at or after each start and before its stop."""
    counts = np.array(
        [np.searchsorted(train, stop) - np.searchsorted(train, start) for train in trains.times], float
    )
    times = np.concatenate(trains.times)
    ratio = np.abs(times).max(initial=0) / max(np.abs(start).max(), np.abs(stop).max())
    if not counts.any() or not 1 / SPAN_RATIO < ratio < SPAN_RATIO:
        spans = f"from {times.min():g} to {times.max():g}" if len(times) else "nowhere"
        raise InputError(
            f"The spikes of {job.name} run {spans}, but its trials from {start.min():g} to {stop.max():g}, and "
            f"{counts.sum():,.0f} spikes fall in them.\nGive both, and --window, on one clock and in one unit, "
            'or state the units in the headings, as in "onset (ms)". For sample numbers, add --rate HZ.'
        )
    open_trials = np.searchsorted(np.sort(start), times, "right") - np.searchsorted(
        np.sort(stop), times, "right"
    )
    job.record.leave_out("spikes", (open_trials == 0).sum(), "outside every trial")
    if (open_trials > 1).mean() > 0.01:
        job.note(f"Trials overlap: {(open_trials > 1).sum():,} spikes were counted in more than one.")
    return counts


def _check_recorded(trains: Trains, start: Array, stop: Array, shown: Sheet) -> None:
    """Trials after the end of a recording would pass for silent cells."""
    job, outside = shown.job, trains.beyond(start, stop)
    if (
        not outside.any()
        or job.selects("onset", job.used["onset"])
        or "obs_intervals" in trains.sheet.table.frame
    ):
        return
    first, last = trains.span
    found = (
        f"{outside.sum():,} of the {len(outside):,} trials lie outside the spikes of {job.name}, which run from "
        f"{first:g} to {last:g}."
    )
    onsets = shown.numbers("onset")[~outside]
    advice = (
        "Check that both are on one clock. If only the other trials were recorded, keep them with "
        f"--where 'onset>={onsets.min():.12g}' --where 'onset<={onsets.max():.12g}'."
    )
    if outside.mean() > 0.5:
        raise InputError(f"{found}\n{advice}")
    job.doubt(f"{found} They were counted as silent. {advice}")
