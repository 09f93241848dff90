"""Spikes, binned counts or traces against a continuous stimulus, with blocks of time as the trials."""

import numpy as np
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io.evidence import Match, Strength
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled
from effdata.io.parts import Part
from effdata.io.sessions.signals import Signals, check_rate, shape_of
from effdata.io.sessions.trains import SPAN_RATIO, Trains
from effdata.io.sessions.variable import Slots, Variable, key_of, on_axis, stretches, variable_of

_SHOWN = 3000  # samples in the figure


def match(part: Part, job: Job) -> Match | None:
    if job.options.behavior is None or (key := key_of(part, job)) in part.keys:
        return None
    if (shape := shape_of(part, job)) is None:
        has_spikes = part.table is not None and job.playing("time", part.names)
        return Match(Strength.TOLD, "it has spike times", refines="spikes") if has_spikes else None
    evidence = Match(Strength.TOLD, "it has a value for each cell and frame", refines="spikes")
    if key is None or job.options.rate or part.stored or part.table is not None:
        return evidence
    if len(part.contents.everything[key]) in shape:
        return evidence
    return evidence.but(f"it is not as long as {key}, and has no rate", {"rate": Blank("HZ")})


def read(part: Part, job: Job) -> xr.Dataset:
    variable = variable_of(part, job)
    values = on_axis(variable, job)
    job.record.leave_out("samples", np.isnan(values).sum(), f"no value of {variable.name}")
    source = _from_spikes if shape_of(part, job) is None else _from_signals
    recording, slots, rates, example = source(part, variable, values, job)
    visited = np.isfinite(rates := rates.reshape(len(rates), len(slots.centres), -1)).any(axis=(0, 2))
    recording = recording.assign_coords(stimulus=slots.centres[visited])
    recording["response"] = ("cell", "stimulus", "trial"), rates[:, visited]
    recording["raw_occupancy"] = xr.DataArray(
        slots.occupancy, {"raw_bin": slots.centres}, attrs={"units": job.attrs["units"]}
    )
    return recording.assign(example)


def _from_spikes(
    part: Part, variable: Variable, values: Array, job: Job
) -> tuple[xr.Dataset, Slots, Array, xr.Dataset]:
    job.attrs["layout"] = "spike times with a continuous stimulus"
    trains = Trains.of(part, job)
    if variable.times is None:
        raise InputError(f"{variable.name} has no times to set the spikes against. Add a column called time.")
    times = convert(variable.times, variable.time_unit, trains.unit)
    second = convert(1.0, "s", trains.unit or variable.time_unit)
    start, stop = _stretches(times, variable)
    outside = trains.beyond(start, stop)
    _check_clocks(trains.span, times, outside, job)
    job.record.leave_out("samples", outside.sum(), "before the first spike or after the last")
    slots = Slots.of(values, np.where(outside, 0, stop - start) / second, job)
    check_limit("values", len(trains.times) * slots.count, job.name)
    breaks = np.flatnonzero((np.diff(slots.of_sample) != 0) | (start[1:] != stop[:-1]))
    first, last = np.append(0, breaks + 1), np.append(breaks, len(start) - 1)
    first, last = (each[slots.of_sample[first] >= 0] for each in (first, last))
    slot, begin, end = slots.of_sample[first], start[first], stop[last]
    edges, places = np.unique(np.append(begin, end), return_inverse=True)
    seen = trains.observed(begin, end, "stretches of time", "stretches of time of single cells")
    rates, counted, whole = (
        np.full((len(seen), slots.count), np.nan),
        0,
        np.bincount(slot, end - begin, slots.count),
    )
    for row, train, own in zip(rates, trains.times, seen, strict=True):
        before = _spikes_before(train, edges)
        counts = (before[places[len(slot) :]] - before[places[: len(slot)]]) * own
        time = whole if own.all() else np.bincount(slot, (end - begin) * own, slots.count)
        np.divide(np.bincount(slot, counts, slots.count) * second, time, out=row, where=time > whole / 2)
        counted += counts.sum()
    job.record.leave_out("spikes", trains.count - counted, f"at times without a value of {variable.name}")
    train, shown = trains.times[_best(rates, slots)], slice(first[0], first[0] + _SHOWN)
    activity = np.searchsorted(train, stop[shown]) - np.searchsorted(train, start[shown])
    return trains.cells, slots, rates, _sketch(times[shown] / second, values[shown], activity)


def _spikes_before(train: Array, edges: Array) -> Array:
    """By looking up the fewer of the two among the others."""
    if len(train) > len(edges):
        return np.searchsorted(train, edges)
    return np.bincount(np.searchsorted(edges, train, "right"), minlength=len(edges) + 1).cumsum()[:-1]


def _from_signals(
    part: Part, variable: Variable, values: Array, job: Job
) -> tuple[xr.Dataset, Slots, Array, xr.Dataset]:
    job.attrs["layout"] = "binned counts or traces with a continuous stimulus"
    signals = Signals.of(part, job, len(values))
    tracked = None if variable.times is None else convert(variable.times, variable.time_unit, "s")
    is_aligned = signals.n_frames == len(values) and (
        signals.times is None or job.options.rate or tracked is None
    )
    if is_aligned:  # row for row
        times = signals.timed(job) if tracked is None else tracked
    elif tracked is None:
        raise Unsettled(
            f"{job.name} has {signals.n_frames:,} frames, but {variable.name} has {len(values):,} values and no times. "
            "Add a column called time to it."
        )
    else:
        times, (start, stop) = signals.timed(job), _stretches(tracked, variable)
        _check_clocks((times[0], times[-1]), tracked, (stop < times[0]) | (start > times[-1]), job)
        sample = np.minimum(np.searchsorted(stop, times), len(stop) - 1)
        covered = (times >= start[sample]) & (times <= stop[sample])
        job.record.leave_out("frames", (~covered).sum(), f"at times without a value of {variable.name}")
        values = np.where(covered, values[sample], np.nan)
    start, stop = _stretches(times, variable)
    check_rate(times, variable.name, job)
    step = (stop - start).sum() / (len(times) - 1)
    slots = Slots.of(values, np.full(len(times), step), job)
    frames = np.flatnonzero(slots.of_sample >= 0)
    slot, shown = slots.of_sample[frames], np.arange(frames[0], min(frames[0] + _SHOWN, len(times)))
    sizes = np.bincount(slot, minlength=slots.count)
    means = sparse.csr_array((1 / sizes[slot], (frames, slot)), (len(times), slots.count))
    single = sparse.csr_array((np.ones(len(shown)), (shown, shown - shown[0])), (len(times), len(shown)))
    rates, examples = np.split(signals.sums(sparse.hstack([means, single]), job), [slots.count], axis=1)
    rates[:, sizes == 0] = np.nan
    if not (examples % 1 > 0).any() and not (examples < 0).any():
        job.note(
            "The values are whole numbers, so they were read as counts and divided by the length of a frame."
        )
        rates /= step
    return signals.cells, slots, rates, _sketch(times[shown], values[shown], examples[_best(rates, slots)])


def _stretches(times: Array, variable: Variable) -> tuple[Array, Array]:
    if not np.ptp(times) > 0:
        raise InputError(f"The times of {variable.name} never change.")
    return stretches(times)


def _check_clocks(span: tuple[float, float], times: Array, outside: Array, job: Job) -> None:
    ratio = (span[1] - span[0]) / np.ptp(times)
    if outside.mean() <= 0.5 and ratio < SPAN_RATIO:
        return
    cause = (
        'They seem to be in different units: state those in the headings, as in "time (ms)", or add --rate HZ for '
        "sample numbers."
        if not 0.05 < ratio < 20
        else "They seem to be on different clocks: count both from the same start. If the recording is only a part "
        "of the session, cut the stimulus to it."
    )
    raise InputError(
        f"{job.name} runs from {span[0]:g} to {span[1]:g}, but --behavior from {times[0]:g} to {times[-1]:g}.\n{cause}"
    )


def _best(rates: Array, slots: Slots) -> int:
    """The cell whose curve varies the most."""
    known = np.isfinite(rates := rates.reshape(len(rates), len(slots.centres), -1))
    curves = rates.sum(axis=2, where=known) / np.maximum(known.sum(axis=2), 1)
    return int(curves[:, known.any(axis=(0, 2))].std(axis=1).argmax())


def _sketch(times: Array, values: Array, activity: Array) -> xr.Dataset:
    return xr.Dataset(
        {"raw_variable": ("raw_time", values), "raw_activity": ("raw_time", activity)}, {"raw_time": times}
    )
