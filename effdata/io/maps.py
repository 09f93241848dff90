"""A stack of receptive-field maps as a matrix of weights."""

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import roles
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job
from effdata.io.options import Choice, Unsettled


def flatten_maps(grid: Grid, job: Job) -> Grid:
    """A stack of receptive-field maps, cell × y × x, as a matrix with an input for each pixel."""
    job.attrs["layout"] = "a stack of receptive-field maps, cell × y × x"
    values, (rows, down, across) = grid.values, grid.axes
    if roles.key(down.name) == "x" or roles.key(across.name) == "y":
        values, down, across = values.transpose(0, 2, 1), across, down
    if not grid.directed and job.options.transpose is None and rows.size == down.size != across.size:
        choices: list[Choice] = [{"transpose": True}, {"transpose": False}]
        raise Unsettled(
            f"{job.name} is {rows.size} × {down.size} × {across.size}, which looks like y × x × cell. "
            "Add --transpose if the cells come last, or --no-transpose if they come first.",
            choices,
        )
    if not grid.directed:
        job.note(f"{job.name} was read as {rows.size} maps of {down.size} × {across.size} pixels.")
    pixels = Axis(down.size * across.size)
    pixels.lists = {name: values for name, values in grid.loose.items() if len(values) == pixels.size}
    y, x = (_pixel_positions(axis, name, job) for axis, name in ((down, "y"), (across, "x")))
    if x is not None and y is not None:
        pixels.lists |= {"input_x": np.tile(x, down.size), "input_y": np.repeat(y, across.size)}
    elif "input_x" not in pixels.lists:
        job.note("The maps have no pixel positions, which a prior of images needs: add --pixel-size DEGREES.")
    loose = {name: values for name, values in grid.loose.items() if name not in pixels.lists}
    return Grid(values.reshape(rows.size, -1), [rows, pixels], grid.name, directed=True, loose=loose)


def _pixel_positions(axis: Axis, name: str, job: Job) -> Array | None:
    """Degrees along one side of the maps, from --pixel-size or from the coordinate of that side."""
    if (size := job.take("pixel_size")) is not None:
        return size * np.arange(axis.size)
    if axis.labels is None:
        axis.labels = next((values for own, values in axis.lists.items() if roles.key(own) == name), None)
    if axis.labels is None or axis.labels.dtype.kind not in "iuf":
        return None
    if not axis.unit and np.all(np.abs(np.diff(axis.labels)) == 1):
        return None  # they count pixels
    try:
        return convert(axis.labels.astype(float), axis.unit, "deg")
    except InputError:
        return None
