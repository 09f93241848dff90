"""Maps on one screen as a recording, and positions in degrees."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats.units import convert, quantity_of
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job


def is_pixels(unit: str) -> bool:
    return unit.lower() in ("px", "pixel", "pixels")


def in_degrees(values: Array, unit: str, job: Job) -> Array:
    """Positions or lengths as visual angle. Without a unit they are degrees, or µm if --um-per-degree is given."""
    unit = unit or job.take("unit") or ("um" if job.options.um_per_degree else "deg")
    if is_pixels(unit):
        if (size := job.take("pixel_size")) is None:
            raise InputError("Positions in pixels need their scale: add --pixel-size DEGREES.")
        return values * size
    if quantity_of(unit) == "length":
        if (scale := job.take("um_per_degree")) is None:
            raise InputError(f"Positions in {unit} need their scale: add --um-per-degree MICRONS.")
        return convert(values, unit, "um") / scale
    if quantity_of(unit) != "angle":
        raise InputError(f"Positions must be in degrees, µm or pixels, not in {unit}.")
    return convert(values, unit, "deg")


def check_size(height: float, width: float, job: Job) -> None:
    check_limit("inputs", height * width, f"The screen of {job.name}, {width:,.0f} × {height:,.0f} pixels,")


def blank_maps(n_cells: int, height: float, width: float, job: Job) -> Array:
    check_size(height, width, job)
    check_limit("values", n_cells * height * width, job.name)
    return np.zeros((n_cells, int(height), int(width)))


def pixel_positions(x: Array, y: Array) -> tuple[Array, Array]:
    """The x and y of each pixel of a flattened map, from those of its columns and rows."""
    return np.tile(x, len(y)), np.repeat(y, len(x))


def grid_of_maps(maps: Array, cells: Axis, x: Array | None, y: Array | None, source: Grid, job: Job) -> Grid:
    """Maps, cell × y × x, as a matrix with an input for each pixel."""
    pixels = Axis(maps[0].size)
    pixels.lists = {name: values for name, values in source.loose.items() if len(values) == pixels.size}
    loose = {name: values for name, values in source.loose.items() if name not in pixels.lists}
    if x is not None and y is not None:
        pixels.lists["input_x (deg)"], pixels.lists["input_y (deg)"] = pixel_positions(x, y)
    elif "input_x" not in pixels.lists:
        job.note("The maps have no pixel positions, which a prior of images needs: add --pixel-size DEGREES.")
    return Grid(maps.reshape(len(maps), -1), [cells, pixels], source.name, directed=True, loose=loose)


def sketch(maps: Array, outlines: Array) -> xr.Dataset:
    """What the figure draws: the strongest field at each pixel, and outlines (cell, point, xy) in pixels."""
    peaks = np.abs(maps).max(axis=(1, 2), keepdims=True)
    scaled = maps / np.where(peaks > 0, peaks, 1)
    strongest = np.take_along_axis(scaled, np.abs(scaled).argmax(axis=0)[None], axis=0)[0]
    return xr.Dataset(
        {
            "raw_screen": (("raw_y", "raw_x"), strongest),
            "raw_outline": (("raw_shape", "raw_point", "raw_xy"), outlines[:1000]),
        }
    )
