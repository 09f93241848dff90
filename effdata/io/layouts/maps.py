"""A stack of receptive-field maps on one grid of pixels, cell × y × x."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import roles
from effdata.io.evidence import Match, Strength
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job
from effdata.io.layouts import weights
from effdata.io.options import Choice, Unsettled
from effdata.io.parts import Part

_PLACING = "Place each map in an array of zeros as large as the whole screen, and save that stack."


def match(part: Part, job: Job) -> Match | None:
    if part.array is None or part.array.ndim != 3:
        return None
    evidence = weights.name_evidence(part, job) or Match(Strength.GUESS, "it has three dimensions")
    if own := " and ".join(_own_coordinates(part, job)):
        return replace(evidence, strength=max(evidence.strength, Strength.NAMES)).but(
            f"each map of {part.keys[0]} has its own {own}, so the maps are patches of different places and their "
            "pixels are not the same inputs",
            advice=_PLACING,
        )
    return evidence


def _own_coordinates(part: Part, job: Job) -> list[str]:
    """The arrays beside the maps that give each its own rows or columns of the screen."""
    size, *sides = np.roll(part.array.shape, 1) if job.options.transpose else part.array.shape
    own = [
        other
        for other, item in part.siblings.items()
        if not sparse.issparse(item) and item.dtype.kind in "iuf" and item.ndim == 2
        if {"x", "y", "xs", "ys", "xcoord", "ycoord", "rows", "cols"} & set(roles.words(other))
        for rows in (np.asarray(item), np.asarray(item).T)
        if len(rows) == size and rows.shape[1] in sides and (rows != rows[0]).any()
        if (np.diff(rows) > 0).all() or (np.diff(rows) < 0).all()
    ]
    return list(dict.fromkeys(own))


def read(part: Part, job: Job) -> xr.Dataset:
    return weights.from_grid(flatten_maps(part.grid(job), job), job)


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
        job.note(
            f"{job.name} was read as {rows.size} maps of the same {down.size} × {across.size} pixels."
            + " If the cells come last, add --transpose." * (job.options.transpose is None)
        )
    if _all_peak_in_the_middle(values) and not job.options.layout:
        job.doubt(
            f"Nearly all maps of {job.name} peak in the middle. If each was cut out around its own cell, the "
            f"cells seem to overlap and the scores are wrong. {_PLACING} If they do overlap, add --layout maps."
        )
    pixels = Axis(down.size * across.size)
    pixels.lists = {name: values for name, values in grid.loose.items() if len(values) == pixels.size}
    y, x = (_pixel_positions(axis, name, job) for axis, name in ((down, "y"), (across, "x")))
    if x is not None and y is not None:
        pixels.lists |= {"input_x": np.tile(x, down.size), "input_y": np.repeat(y, across.size)}
    elif "input_x" not in pixels.lists:
        job.note("The maps have no pixel positions, which a prior of images needs: add --pixel-size DEGREES.")
    loose = {name: values for name, values in grid.loose.items() if name not in pixels.lists}
    return Grid(values.reshape(rows.size, -1), [rows, pixels], grid.name, directed=True, loose=loose)


def _all_peak_in_the_middle(maps: Array) -> bool:
    """Whether four in five maps peak in the middle third of both sides; a mosaic has one in nine there."""
    peaks = np.unravel_index(np.abs(maps).reshape(len(maps), -1).argmax(axis=1), maps.shape[1:])
    central = [
        np.abs(at - (side - 1) / 2) <= side / 6 for at, side in zip(peaks, maps.shape[1:], strict=True)
    ]
    return len(maps) >= 4 and bool(np.logical_and(*central).mean() >= 0.8)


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
