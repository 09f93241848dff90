"""What the layouts of raw trials share: evidence of a stimulus, and `response` (cell, stimulus, trial)."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io import clues, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import Choice, column_choices, either
from effdata.io.parts import Part
from effdata.io.roles import AXIS
from effdata.io.sheet import Sheet

_SELDOM_DOSES = ("intensity", "contrast", "level", "stimulus")


def axis_evidence(name: Any, has_responses: bool, job: Job) -> Match:
    """How much a column or list that could be the stimulus or dose says for this kind."""
    axis = AXIS[job.kind]
    reason = f"it has {axis} values ({name})" + " and responses" * has_responses
    if job.options.names(axis) or (
        has_responses and job.options.names("response") and not _is_unsure(name, job)
    ):
        return Match(Strength.TOLD, reason)
    if _is_unsure(name, job):
        fixes: list[Choice] = [{"kind": "thresholds"}]
        advice = f"For tuning curves, add {either(column_choices('stimulus', [name]))}."
        is_stimulus = job.playing("stimulus", [name], "tuning")
        return (
            NO_EVIDENCE
            if is_stimulus
            else Match(Strength.SHAPE, reason).but(f"{name} may not be a dose", *fixes, advice=advice)
        )
    return Match(Strength.NAMES if has_responses or axis == "dose" else Strength.ONE_NAME, reason)


def _is_unsure(name: Any, job: Job) -> bool:
    return job.kind == "thresholds" and not job.stated and roles.key(name).startswith(_SELDOM_DOSES)


def table_evidence(part: Part, has_responses: bool, job: Job) -> Match:
    """The case for a table with a row per trial."""
    axis, sheet = AXIS[job.kind], part.sheet(job)
    if not (found := job.playing(axis, part.names)):
        return NO_EVIDENCE
    evidence = axis_evidence(found[0], has_responses, job)
    beside_spikes = any(
        job.playing("time", other.names, "tuning") for other in part.others if other.make_table
    )
    if job.kind == "tuning" and job.playing("onset", part.names) and (beside_spikes or not has_responses):
        return Match(Strength.SHAPE, evidence.reason).but(
            "it is a table of trials with no responses",
            advice="Give it as --trials, with a file of spike times.",
        )
    if len(found) == 1 and sheet.table.is_text(found[0]):
        return replace(evidence, strength=min(evidence.strength, Strength.SHAPE)).but(
            f"{found[0]} holds names, not {axis} values"
        )
    is_bare = roles.key(found[0]) in ("stimulus", "stim") and not sheet.table.units.get(found[0])
    if (
        is_bare
        and not job.options.names(axis)
        and clues.are_catalogue_numbers(sheet.table.frame[found[0]].to_numpy())
    ):
        advice = f"If they are values, add {either(column_choices(axis, found[:1]))}."
        return evidence.but(f"{found[0]} seems to hold identifiers", advice=advice)
    return evidence


def without_controls(levels: Array, job: Job) -> Array:
    """Which stimulus values are no codes for control conditions. Any --where on the stimulus overrules this."""
    axis = AXIS[job.kind]
    name = job.used.get(axis, axis)
    codes = clues.control_codes(levels)
    codes = codes[(codes < 0) | np.isin(codes, [999, 9999, 99999])]
    if not len(codes) or job.selects(axis, name):
        return np.ones(len(levels), dtype=bool)
    job.note(
        f"{name} is {listing(f'{code:g}' for code in codes)} in some trials, far from its other values. They were "
        f"taken for control conditions and left out. To keep them, add {either([{'where': {axis: '*'}}])}."
    )
    return ~np.isin(levels, codes)


def gather(
    recording: xr.Dataset, cell_of: Array, stimulus: Array, response: Array, sheet: Sheet
) -> xr.Dataset:
    """Add to `recording` the trials of each cell and stimulus value, in the order of the file."""
    job, axis = sheet.job, AXIS[sheet.job.kind]
    level_of, levels = pd.factorize(stimulus, sort=True)
    if not (real := without_controls(levels, job)).all():
        kept = real[level_of]
        job.record.leave_out("responses", (~kept).sum(), "control conditions")
        return gather(recording, cell_of[kept], stimulus[kept], response[kept], sheet)
    levels = job.stimulus_axis(levels, job.used[axis], sheet.unit(axis))
    recording.coords[axis] = levels
    cube = stack(cell_of, level_of, response, (recording.sizes["cell"], len(levels)), job.name)
    return recording.assign(response=(("cell", axis, "trial"), cube))


def stack(cell_of: Array, level_of: Array, response: Array, shape: tuple[int, int], name: str) -> Array:
    """Responses as cell × level × trial, padded with NaN."""
    n_pairs, n_rows = shape[0] * shape[1], len(response)
    check_limit("values", n_pairs, f"{name}, at {shape[0]:,} cells by {shape[1]:,} stimulus values,")
    # Turning columns into rows is a counting sort: stable, and linear in the trials.
    by_row = sparse.csc_array(
        (response, cell_of * shape[1] + level_of, np.arange(n_rows + 1)), (n_pairs, n_rows)
    )
    by_pair = by_row.tocsr()
    counts = np.diff(by_pair.indptr)
    check_limit(
        "values", n_pairs * int(counts.max()), f"{name}, with up to {counts.max():,} trials of a stimulus,"
    )
    cube = np.full((n_pairs, counts.max()), np.nan)
    cube[np.arange(counts.max()) < counts[:, None]] = by_pair.data
    return cube.reshape(*shape, -1)


def merge_levels(cube: Array, values: Array, name: str) -> tuple[Array, Array]:
    """Responses with their stimulus values sorted, and those of equal values joined as further trials."""
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) == len(values):
        return cube[:, np.argsort(values)], levels
    cell_of, column, _ = np.nonzero(kept := ~np.isnan(cube))
    if not kept.any():
        return cube[:, : len(levels)], levels
    return stack(cell_of, level_of[column], cube[kept], (len(cube), len(levels)), name), levels


def note_pooling(sheet: Sheet, varying: list[Hashable]) -> None:
    """Say so if trials of different conditions have become repeats of one another."""
    frame = sheet.table.frame
    counts = {column: frame[column].iloc[:100_000].nunique() for column in varying}
    conditions = [column for column, count in counts.items() if 1 < count <= min(20, len(frame) - 1)]
    if conditions:
        sheet.job.note(
            f"Trials were pooled over {listing(conditions)}. To keep one condition, add --where NAME=VALUE."
        )
