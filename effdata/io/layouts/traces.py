"""Calcium or other traces and a table of trials, averaged into responses."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import responses
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.parts import Part
from effdata.io.sessions import trials
from effdata.io.sessions.signals import Signals, is_evenly_timed, shape_of
from effdata.io.sheet import Sheet

_MOST_OUTSIDE = 0.2
_LAGS = 60  # in the figure


def match(part: Part, job: Job) -> Match | None:
    options = job.options
    if shape_of(part, job) is None or options.behavior is not None:
        return None
    reason = "it has a value for each cell and frame"
    beside_spikes = any(job.playing("time", other.names) for other in part.others if other.make_table)
    if options.baseline_window or (options.rate and not beside_spikes):
        return Match(Strength.TOLD, reason, refines="spikes")
    if beside_spikes:
        return Match(Strength.SHAPE, reason)
    if options.trials is not None or options.window:
        return Match(Strength.TOLD, reason, refines="spikes") if _is_sampled(part, job) else NO_EVIDENCE
    return Match(Strength.NAMES, reason) if part.stored else NO_EVIDENCE


def _is_sampled(part: Part, job: Job) -> bool:
    if part.table is None or not (clock := job.playing("time", part.names)):
        return part.table is None or len(part.table.frame) > 100
    return not part.table.is_numeric(clock[0]) or is_evenly_timed(part.table, job)  # `read` points at a typo


def read(part: Part, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "traces with a table of trials"
    signals, shown = Signals.of(part, job), trials.shown_in(part, "traces", job)
    times = signals.timed(job)
    step = float(np.median(np.diff(times)))
    in_frames = trials.counts_samples(job.used["onset"])
    start, stop = trials.windows(shown, "Traces were averaged", "s", 1 / step if in_frames else None)
    scale = 1.0 if in_frames else convert(1.0, shown.unit("onset"), "s")
    onset = shown.numbers("onset") * (step if in_frames else scale)
    spans = [np.array([start, stop]) - onset]
    if in_frames:
        onset = np.interp(shown.numbers("onset"), np.arange(len(times)), times, -np.inf, np.inf)
    if (baseline := job.take("baseline_window")) is None:
        job.note("No baseline was subtracted from the responses. To do so, add --baseline-window START STOP.")
    else:
        spans.append(np.repeat(np.array(baseline)[:, None] * scale, len(onset), axis=1))
        job.record.methods.append(
            f"The mean from {baseline[0] * scale:g} to {baseline[1] * scale:g} s was subtracted."
        )
    inside = _inside(
        times, step, onset + np.min(spans, axis=(0, 1)), onset + np.max(spans, axis=(0, 1)), shown
    )
    onset, spans = onset[inside], [span[:, inside] for span in spans]
    means = [_means(times, step, onset + span[0], onset + span[1], job) for span in spans]
    lags = _lags(np.array(spans), step)
    nearest = np.clip(np.searchsorted(times, onset[:, None] + lags - step / 2), 0, len(times) - 1)
    columns = np.tile(np.arange(len(lags)), len(onset))
    around = sparse.csr_array(
        (np.full(nearest.size, 1 / len(onset)), (nearest.ravel(), columns)), (len(times), len(lags))
    )
    sums = signals.sums(sparse.hstack([means[0] - means[1] if baseline else means[0], around]), job)
    response, average = np.split(sums, [len(onset)], axis=1)
    job.record.leave_out("responses", np.isnan(response).sum(), "missing frames in their windows")
    stimulus, cell_of = shown.numbers("stimulus"), np.repeat(np.arange(len(response)), len(onset))
    recording = responses.gather(
        signals.cells, cell_of, np.tile(stimulus, len(response)), response.ravel(), shown
    )
    return recording.assign(_sketch(average, lags, np.median(spans, axis=2)))


def _inside(times: Array, step: float, first: Array, last: Array, shown: Sheet) -> Array:
    """Keep the trials whose windows were recorded whole. If many were not, the clocks or units differ."""
    outside, job = (first < times[0] - step / 2) | (last > times[-1] + 1.5 * step), shown.job
    onsets = shown.numbers("onset")
    if outside.sum() > max(2, _MOST_OUTSIDE * len(outside)) or outside.all():
        ratio = np.ptp(onsets) / np.ptp(times)
        cause = (
            'The onsets seem not to be in seconds: head them "onset (ms)" or "onset_frame". Or check --transpose.'
            if ratio > 3 and not trials.counts_samples(job.used["onset"])
            else "Check --rate and the windows, which are in seconds, and that both are counted from the same start."
        )
        raise InputError(
            f"{outside.sum():,} of the {len(outside):,} trials lie outside the recording. {job.name} runs from "
            f"{times[0]:g} to {times[-1]:g} s, and the onsets from {onsets.min():g} to {onsets.max():g}.\n{cause}"
        )
    if np.ptp(onsets) > 0 and np.ptp(first[~outside]) < np.ptp(times) / 10:
        job.doubt(
            f"The trials span only {np.ptp(first[~outside]):.3g} of the {np.ptp(times):.4g} s of {job.name}. Check "
            "--rate, and that the onsets are in seconds."
        )
    shown.drop(outside, "trials", "windows outside the recording")
    return ~outside


def _means(times: Array, step: float, start: Array, stop: Array, job: Job) -> Any:
    """The matrix, frame × trial, that averages the frames at or after each start and before its stop."""
    first, last = (np.searchsorted(times, edge - 1e-6 * step) for edge in (start, stop))
    if (sizes := last - first).min() < 1:
        raise InputError(
            f"{np.sum(sizes < 1):,} windows hold no frame of {job.name}, which has one every {step:.3g} s. Make them "
            "longer, or check --rate."
        )
    ends = np.append(0, np.cumsum(sizes))
    frames = np.arange(ends[-1]) + np.repeat(first - ends[:-1], sizes)
    return sparse.csc_array((np.repeat(1 / sizes, sizes), frames, ends), (len(times), len(start)))


def _lags(spans: Array, step: float) -> Array:
    low, high = min(np.median(spans, axis=2).min(), 0), np.median(spans, axis=2).max()
    margin = (high - low) / 4
    return np.linspace(low - margin, high + margin, int(np.clip(6 * margin / step, 2, _LAGS)))


def _sketch(average: Array, lags: Array, spans: Array) -> xr.Dataset:
    """The mean over trials of up to 200 cells, strongest first, and the windows."""
    order = np.argsort(-np.nan_to_num(np.ptp(average, axis=1)))
    shown = order[spread_over(len(order), 200)]
    return xr.Dataset(
        {
            "raw_average": (("raw_cell", "raw_lag"), average[shown]),
            "raw_window": (("raw_span", "raw_end"), spans),
        },
        {"raw_lag": lags},
    )
