"""The table that says when each stimulus was shown."""

import os

import numpy as np

from effdata.core.types import Array
from effdata.formats import Table, leaf
from effdata.formats.units import convert
from effdata.io import responses, roles
from effdata.io.job import Job
from effdata.io.options import Blank, Choice, Unsettled, either
from effdata.io.parts import Part
from effdata.io.sessions.side_tables import side_table
from effdata.io.sheet import Sheet

INVALID_TIMES = "intervals.invalid_times"


def shown_in(part: Part, what: str, job: Job) -> Sheet:
    """The selected trials that have a stimulus and an onset. `what` they go with is for messages."""
    shown = Sheet(_table(part.tables_with("onset", job), what, job), job)
    shown.select("trials")
    shown.column("onset")  # before the stimulus, so that stim_onset is not offered as one
    shown.drop(~np.isfinite(shown.numbers("stimulus")), "trials", "no stimulus value")
    shown.drop(~np.isfinite(shown.numbers("onset")), "trials", "no onset")
    if shown.column("offset") is not None and job.options.window is None:
        if np.isnan(shown.numbers("offset")).all():
            shown.found["offset"] = None
        else:
            shown.drop(~(_offsets(shown) > shown.numbers("onset")), "trials", "no end after their onset")
            shown.drop(np.isinf(shown.numbers("offset")), "trials", "no end")
    shown.column("trial")
    responses.note_pooling(shown, [name for name in shown.spare if shown.table.frame[name].dtype != object])
    return shown


def _offsets(shown: Sheet) -> Array:
    """In the unit of the onsets."""
    return convert(shown.numbers("offset"), shown.unit("offset"), shown.unit("onset"))


def _table(tables: dict[str, Table], what: str, job: Job) -> Table:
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
                f"{job.name} holds {what}, which need one table of trials, with their onsets and stimuli.\n"
                f"Name it with {either(choices)}. For a continuous stimulus, add --behavior FILE.",
                choices,
            )
        source = found[0]
    if isinstance(source, str | os.PathLike):
        for key, table in tables.items():
            if os.fspath(source) in (key, leaf(key)):
                used = {key, *map(table.heading, table.frame)}
                job.unread = [other for other in job.unread if other.removeprefix(f"{key}.") not in used]
                return table
    return side_table(source, job)


def counts_samples(heading: str) -> bool:
    """Whether a heading says that times are given as frame or sample numbers."""
    return bool({"frame", "frames", "sample", "samples"} & set(roles.words(heading)))


def windows(shown: Sheet, what: str, unit: str, rate: float | None = None) -> tuple[Array, Array]:
    """When each response starts and stops, in `unit`. With a `rate`, the table counts frames or samples."""
    job, own = shown.job, "s" if rate else shown.unit("onset")
    onset, scale = shown.numbers("onset") / (rate or 1), convert(1.0, own, unit)
    if (window := job.take("window")) is not None:
        job.record.methods.append(
            f"{what} from {window[0]:g} to {window[1]:g} {own or unit or 'time units'} after each stimulus onset."
        )
        return (onset + window[0]) * scale, (onset + window[1]) * scale
    if shown.column("offset") is None:
        raise Unsettled(
            f"{shown.table.name} does not say when its trials end.\nGive the time of a response, from each onset "
            f"and in {own or unit or 'the unit of the onsets'}, with --window START STOP.",
            [{"window": (Blank("START"), Blank("STOP"))}],
        )
    job.record.methods.append(f"{what} from the onset to the offset of each stimulus.")
    return onset * scale, _offsets(shown) / (rate or 1) * scale
