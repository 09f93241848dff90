"""Which axes of a three-dimensional array of responses are its cells, its stimuli and its trials."""

from dataclasses import replace

from effdata.io import kinds, roles
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job
from effdata.io.options import Unsettled


def in_order(grid: Grid, job: Job) -> Grid:
    """The grid as cell × stimulus × trial, if it has three axes and one of them has the stimulus values."""
    if grid.values.ndim != 3 or kinds.holds_weights(grid.name, job):
        return grid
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
    of_cells = kinds.has_role("tuning", "cell", names, job.options)
    return not of_cells and bool(kinds.stimulus_names(names, job))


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
        return kinds.has_role("tuning", "cell", cells, job.options) or bool(
            roles.tiers("tuning", "trial", trials)
        )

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
