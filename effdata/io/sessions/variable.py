"""A continuous stimulus, such as head direction, cut into bins and trials of equal occupancy."""

import os
from dataclasses import dataclass

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import ROW_NAMES, Table, read_table
from effdata.formats.stored import Stored
from effdata.formats.units import convert, is_radians
from effdata.formats.variables import find_variable
from effdata.io import roles
from effdata.io.job import Job
from effdata.io.options import Unsettled, column_choices, either
from effdata.io.parts import Part
from effdata.io.sessions.side_tables import side_table
from effdata.io.sessions.signals import GAP, clock_of

BINS = 24
TRIALS, MOST_TRIALS = 20, 200  # in the median bin, and in any


@dataclass
class Variable:
    """Values, with their times if the file has any."""

    values: Array
    times: Array | None
    time_unit: str = ""
    unit: str = ""
    name: str = "the stimulus"


def key_of(part: Part, job: Job) -> str | None:
    """The item of the recording's own file that --behavior names."""
    source, keys = job.options.behavior, part.contents.everything
    if not isinstance(source, str):
        return None
    inside = [key for key in keys if source in key.split(".")]
    return find_variable(keys, source) or (inside[0] if len(inside) == 1 else None)


def variable_of(part: Part, job: Job) -> Variable:
    source, key = job.take("behavior"), key_of(part, job)
    if key is None:
        if isinstance(source, str | os.PathLike) and not os.path.exists(source):  # noqa: PTH110 (never raises)
            raise InputError(
                f"--behavior {source} is no file, and {job.name} has no such variable. It has: "
                f"{listing(part.contents.everything)}."
            )
        return _of_table(side_table(source, job), job)
    job.unread = [other for other in job.unread if other != key]
    item = part.contents.everything[key]
    if isinstance(item, Stored):
        if item.shape[1:] not in ((), (1,)):
            raise InputError(f"{key} in {job.name} has several columns, and --behavior takes one stimulus.")
        values = item.whole_list() * item.attrs.get("conversion", 1) + item.attrs.get("offset", 0)
        return Variable(values, clock_of(item.attrs, len(values)), "s", item.attrs.get("unit", ""), key)
    found = _of_table(part.contents.tables.get(key) or read_table(item), job)
    found.name = found.name if found.name.isidentifier() else key
    return found


def _of_table(table: Table, job: Job) -> Variable:
    job.record.extend(table.record)
    columns = [name for name in table.frame if not table.is_text(name)]
    clock = next((tier[0] for tier in roles.tiers("tuning", "time", columns)), None)
    if clock is None and len(columns) > 1 and (np.diff(table.numbers(columns[0])) >= 0).all():
        clock = columns[0]
    others = [name for name in columns if name not in (clock, ROW_NAMES)]
    named = job.playing("stimulus", others) if job.options.names("stimulus") or len(others) > 1 else others
    if len(named) != 1:
        choices = column_choices("stimulus", others)
        raise Unsettled(
            f"{table.name} needs a column of times and one of the stimulus. It has: {listing(table.frame)}."
            + f"\nName the stimulus with {either(choices)}." * bool(choices),
            choices,
        )
    unit, time_unit = (table.units.get(name) or roles.unit_in(name) for name in (named[0], clock))
    times = None if clock is None else table.numbers(clock)
    if times is not None and (bad := ~np.isfinite(times) | np.append(False, times[1:] < times[:-1])).any():
        raise InputError(
            f"The times of {table.name} go backwards or are missing, first in row {bad.argmax() + 1:,} of its "
            "values. Sort, split or complete them."
        )
    name = table.heading(named[0]) if isinstance(named[0], str) else Variable.name
    return Variable(table.numbers(named[0]), times, time_unit, unit, name)


def on_axis(variable: Variable, job: Job) -> Array:
    """The values in the recording's unit and, on a circle, within one period."""
    job.used["stimulus"] = variable.name
    values = job.stimulus_axis(variable.values, variable.name, variable.unit)
    if not (known := np.isfinite(values)).any() or not np.ptp(values[known]):
        raise InputError(f"{variable.name} is empty or never changes, so it gives no tuning curve.")
    turn, period = _evident_turn(values[known]), job.options.period
    in_radians = is_radians(str(job.attrs["units"]))
    if not job.attrs["units"] and turn == 2 * np.pi:
        in_radians = True
        job.note(f"{variable.name} wraps round after 2π, so it was read in radians.")
    if in_radians and (period > 7 if period else turn):
        values, job.attrs["units"], turn = convert(values, "rad", "deg"), "deg", turn and 360.0
    if period is None and turn:
        job.note(f"{variable.name} wraps round a circle, so its period was taken as {turn:g}.")
    if period := period or turn:
        job.attrs["period"] = period
    return np.where(known, values, np.nan) % period if period else np.where(known, values, np.nan)


def _evident_turn(values: Array) -> float | None:
    """A whole turn, in degrees or radians, if the values fill one and jump from end to end."""
    for turn in (360.0, 2 * np.pi):
        if 0.97 * turn <= np.ptp(values) <= 1.001 * turn and (np.abs(np.diff(values)) > 0.9 * turn).any():
            return turn
    return None


def stretches(times: Array) -> tuple[Array, Array]:
    """The time for which each sample stands: up to half way to its neighbours, but not across a gap."""
    steps = np.diff(times)
    usual = np.median(steps[steps > 0])
    middles, tracked = times[:-1] + steps / 2, steps <= GAP * usual
    start = np.append(times[0], np.where(tracked, middles, times[1:] - usual / 2))
    return start, np.append(np.where(tracked, middles, times[:-1] + usual / 2), times[-1])


@dataclass
class Slots:
    """The trial of each sample, as bin × `n_trials` + trial, or -1; and the time spent in each bin."""

    of_sample: Array
    centres: Array
    n_trials: int
    occupancy: Array

    @classmethod
    def of(cls, values: Array, durations: Array, job: Job) -> "Slots":
        """Each bin's samples, in order of time, are cut into trials about as long as those of any other bin."""
        n_bins, used = job.take("bins") or BINS, np.flatnonzero(np.isfinite(values) & (durations > 0))
        period = job.attrs.get("period")
        edges = np.histogram_bin_edges(values[used], n_bins, (0, period) if period else None)
        bin_of = np.clip(np.searchsorted(edges, values[used], "right") - 1, 0, n_bins - 1)
        order = np.argsort(bin_of.astype(np.int16), kind="stable")
        used, bin_of = used[order], bin_of[order]
        occupancy = np.bincount(bin_of, durations[used], n_bins)
        length = max(np.median(occupancy[occupancy > 0]) / TRIALS, np.median(durations[used]))
        counts = np.minimum(np.rint(occupancy / length), MOST_TRIALS).astype(int)
        before = np.cumsum(durations[used]) - durations[used] / 2 - (np.cumsum(occupancy) - occupancy)[bin_of]
        trial = np.minimum(before / occupancy[bin_of] * counts[bin_of], counts[bin_of] - 1).astype(int)
        of_sample = np.full(len(values), -1)
        of_sample[used] = np.where(counts[bin_of] > 0, bin_of * counts.max() + trial, -1)
        job.record.leave_out("bins", np.sum(counts == 0), "visited for less than half a trial")
        job.record.methods.append(
            f"The stimulus was divided into {n_bins} equal bins. The time spent in each was cut, in order, into trials "
            f"of about {length:.3g} s, and each response is the mean rate or signal in one."
        )
        return cls(of_sample, (edges[:-1] + edges[1:]) / 2, int(counts.max()), occupancy)

    @property
    def count(self) -> int:
        return len(self.centres) * self.n_trials
