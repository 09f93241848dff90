"""An array of trials: cells, stimulus values or doses, and trials, in any order."""

from dataclasses import replace

import xarray as xr

from effdata.core.errors import InputError
from effdata.io import roles
from effdata.io.evidence import NO_EVIDENCE, Match
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job
from effdata.io.layouts import curves
from effdata.io.options import Unsettled
from effdata.io.parts import Part
from effdata.io.roles import AXIS


def match(part: Part, job: Job) -> Match | None:
    if part.array is None or part.array.ndim != 3:
        return None
    if (
        not job.stated
        and job.playing("weight", [part.name], "connectivity")
        and not job.playing("response", [part.name])
    ):
        return NO_EVIDENCE
    grid = part.grid(job)
    evidence = curves.array_evidence(part, grid, [axis for axis in grid.axes if _has_stimuli(axis, job)], job)
    if evidence is None and (job.kind == "tuning" or job.stated):
        return curves.without_stimuli(part, grid, job)
    return evidence or NO_EVIDENCE


def read(part: Part, job: Job) -> xr.Dataset:
    grid = _in_order(part.grid(job), job)
    _put_trials_last(grid, job)
    return curves.from_grid(grid, job)


def _in_order(grid: Grid, job: Job) -> Grid:
    """The grid as cell × stimulus × trial, if just one of its axes has the stimulus values."""
    saved = [1, 2, 0] if job.options.transpose else [0, 1, 2]  # `Grid.transposed` put the last axis first
    others = [at for at in saved if not _has_stimuli(grid.axes[at], job)]
    if len(others) != 2:
        return grid
    (stimulus,) = set(saved) - set(others)
    cell, trial = others[::-1] if _cells_come_later(grid, others, job) else others
    order = [cell, stimulus, trial]
    if not grid.directed:
        _note_reading([grid.axes[at] for at in saved], [order.index(at) for at in saved], job)
    return replace(
        grid, values=grid.values.transpose(order), axes=[grid.axes[at] for at in order], directed=True
    )


def _has_stimuli(axis: Axis, job: Job) -> bool:
    """An orientation listed for each cell describes the cells, and is no stimulus."""
    names = [axis.name, *axis.lists]
    of_cells = job.playing("cell", names, "tuning")
    return not of_cells and bool(job.stimuli_among(names))


def _cells_come_later(grid: Grid, others: list[int], job: Job) -> bool:
    """Decide by the names of the axes, else by --transpose, else by the lists that have their lengths."""
    earlier, later = (grid.axes[at] for at in others)
    if (by_name := _named_later([earlier.name], [later.name], job)) is not None:
        return by_name
    if job.options.transpose is not None:
        return job.options.transpose
    by_list = _named_later(list(earlier.lists), list(later.lists), job)
    if by_list is not None and earlier.size != later.size:
        return by_list
    if others == [0, 2] or grid.directed:  # the documented order
        return False
    raise Unsettled(
        f"{job.name} could hold {earlier.size:,} cells with {later.size:,} trials each, or {later.size:,} "
        f"cells with {earlier.size:,} trials each.\nAdd --no-transpose if the axis of cells comes before "
        "that of trials, or --transpose if it comes after.",
        [{"transpose": False}, {"transpose": True}],
    )


def _named_later(earlier: list[str], later: list[str], job: Job) -> bool | None:
    """Whether names put the cells on the later axis; None if they are silent or disagree."""

    def fits(cells: list[str], trials: list[str]) -> bool:
        return bool(job.playing("cell", cells, "tuning") or job.playing("trial", trials))

    swapped = fits(later, earlier)
    return None if swapped == fits(earlier, later) else swapped


def _note_reading(axes: list[Axis], parts: list[int], job: Job) -> None:
    """Say what each axis, in the order of the file, was taken for."""
    names = ("cells", "stimulus values", "trials")
    reading = " × ".join(f"{axis.size:,} {names[part]}" for axis, part in zip(axes, parts, strict=True))
    other = "--no-transpose" if parts.index(0) > parts.index(2) else "--transpose"
    job.note(f"{job.name} was read as {reading}. To swap cells and trials, add {other}.")
    if sum(axis.size == axes[parts.index(1)].size for axis in axes) > 1:
        job.note(
            f"More than one axis of {job.name} is as long as the list of stimulus values. If the wrong one "
            "was taken, save the array as cells × stimulus values × trials."
        )


def _put_trials_last(grid: Grid, job: Job) -> None:
    """For arrays that `_in_order` leaves alone: no axis has a list of stimuli, or several seem to."""
    is_trial = [bool(roles.tiers(job.kind, "trial", [axis.name])) for axis in grid.axes]
    lists = [job.playing(AXIS[job.kind], axis.lists) for axis in grid.axes]
    if is_trial[1] or (lists[2] and not lists[1]):
        grid.values, grid.axes = grid.values.transpose(0, 2, 1), [grid.axes[0], grid.axes[2], grid.axes[1]]
    elif grid.axes[2].labels is not None and not is_trial[2] and grid.axes[1].labels is not None:
        raise InputError(
            f"{job.name} varies both {grid.axes[1].name} and {grid.axes[2].name}, and a tuning curve has one "
            "stimulus. Select or average over one of them, or name the dimension of repeats trial."
        )
