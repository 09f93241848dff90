"""Patches cut out around each cell, put back where the positions saved beside them say."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import is_numeric_array, leaf, parent_of
from effdata.io import roles
from effdata.io.fields import screen
from effdata.io.job import Job
from effdata.io.options import Unsettled, column_choices
from effdata.io.parts import Part

_CENTRE = {"center", "centre", "centers", "centres", "centroid", "centroids"}
_FILLER = _CENTRE | {"point", "pos", "position", "rf", "cell", "px", "um", "deg"}
_PIXELS = {"x": {"x", "xs", "xcoord", "cols"}, "y": {"y", "ys", "ycoord", "rows"}}


class Places(NamedTuple):
    """For each cell, a centre or the coordinate of each column (`x`) and row (`y`)."""

    x: Array
    y: Array
    keys: tuple[str, ...]
    unit: str = ""


def places_of(part: Part, job: Job) -> Places | None:
    """The positions in a file that fit an array of patches."""
    items = {
        key: item
        for key, item in part.contents.everything.items()
        if is_numeric_array(item)
        and not sparse.issparse(item)
        and item.ndim in (1, 2)
        and key not in part.keys
    }
    for find in (_coordinates, _centres):
        x, y = (find(side, items, part, job) for side in "xy")
        if find is _coordinates and bool(x) != bool(y):
            raise InputError(
                f"each map has its own {listing(x or y)}, so the maps are patches, but nothing places their other side"
            )
        if x and y:
            (x_key, across), (y_key, down) = _only("x", x, job), _only("y", y, job)
            if len(across) == len(down):
                unit = getattr(items[x_key], "attrs", {}).get("units") or roles.unit_in(leaf(x_key))
                return Places(across, down, (x_key, y_key), str(unit))
    return None


def _coordinates(side: str, items: dict[str, Array], part: Part, job: Job) -> dict[str, Array]:
    shape = part.array.shape
    return {
        key: rows
        for key, item in items.items()
        if item.ndim == 2 and parent_of(key) == parent_of(part.keys[0])
        if _is_named(side, key, job, bool(_PIXELS[side] & set(roles.words(leaf(key)))))
        for rows in (np.asarray(item, dtype=float).T, np.asarray(item, dtype=float))
        if len(rows) in (shape[0], shape[-1]) and rows.shape[1] in shape and (rows != rows[0]).any()
        if rows.shape[1] > 2 and ((np.diff(rows) > 0).all() or (np.diff(rows) < 0).all())
    }


def _centres(side: str, items: dict[str, Array], part: Part, job: Job) -> dict[str, Array]:
    found = {}
    for key, item in items.items():
        words = set(roles.words(leaf(key)))
        is_pair = item.shape[1:] == (2,) and bool(words & _CENTRE) and words <= _FILLER | {"xy"}
        is_usual = is_pair or words - _FILLER in ({side}, {f"c{side}"}, {side, "0"})
        fits = (is_pair or item.ndim == 1) and len(item) in (part.array.shape[0], part.array.shape[-1])
        if fits and _is_named(side, key, job, is_usual):
            values = np.asarray(item, dtype=float)
            found[key] = values[:, "xy".index(side)] if is_pair else values
    return found


def _is_named(side: str, key: str, job: Job, is_usual: bool) -> bool:
    return bool(job.playing(side, [key, leaf(key)])) if side in job.options.columns else is_usual


def _only(side: str, found: dict[str, Array], job: Job) -> tuple[str, Array]:
    if len(found) > 1:
        choices = column_choices(side, found)
        raise Unsettled(f"{listing(found)} could each place the patches", choices)
    return next(iter(found.items()))


def are_centred(maps: Array) -> bool:
    """Whether maps peak in the middle and, for the most part, within a field's radius of one another."""
    size = np.nan_to_num(np.abs(maps)).reshape(len(maps), -1)
    peaks = np.column_stack(np.unravel_index(size.argmax(axis=1), maps.shape[1:]))
    sides = np.array(maps.shape[1:])
    central = (np.abs(peaks - (sides - 1) / 2) <= sides / 6).all(axis=1)
    area = np.median((size >= size.max(axis=1, keepdims=True) / 2).sum(axis=1))
    apart = np.median(np.linalg.norm(peaks - np.median(peaks, axis=0), axis=1))
    radius = np.sqrt(area / np.pi) if sides.min() > 1 else area / 2
    return bool(len(maps) >= 4 and central.mean() >= 0.8 and apart <= max(radius, 1.5))


def placed(patches: Array, places: Places, kept: Array, job: Job) -> tuple[Array, Array]:
    """The maps of the whole screen, and the corners of each patch on it.

    `places` are those of every cell in the file, so that the screen does not depend on which were `kept`.
    """
    n_cells, *sides = patches.shape
    known = np.isfinite(np.c_[places.x, places.y]).all(axis=1)
    if not known[kept].all() or np.abs(np.c_[places.x, places.y][known]).max() > 1e9:
        raise InputError(f"Some patches of {job.name} have no position. Leave those cells out with --where.")
    rows, columns = (
        _pixels(values[known], size, places.unit, job)
        for values, size in zip((places.y, places.x), sides, strict=True)
    )
    low = np.array([rows.min(), columns.min()])
    high = np.array([rows.max(), columns.max()])
    if (stated := job.take("screen")) is None:
        start, size = low, high - low + 1
        job.note(
            f"The patches were placed by {listing(dict.fromkeys(places.keys))} on the least screen that holds them, "
            f"{size[1]} × {size[0]} pixels. Scores depend on the screen: set it with --screen WIDTH HEIGHT."
        )
    else:
        size = np.array(stated[::-1])
        start = np.full(2, int((low >= 1).all() and (high == size).any()))
        job.note(f"Positions were taken to count the pixels of the screen from {start[0]}.")
    maps = screen.blank_maps(n_cells, size[0], size[1], job)
    own = np.cumsum(known)[kept] - 1
    rows, columns = rows[own] - start[0], columns[own] - start[1]
    cell, row, column = np.broadcast_arrays(
        np.arange(n_cells)[:, None, None], rows[..., None], columns[:, None]
    )
    inside = (row >= 0) & (row < size[0]) & (column >= 0) & (column < size[1])
    if np.nansum(patches[inside] ** 2) < 0.9 * np.nansum(patches**2):
        raise InputError(
            f"The patches of {job.name} reach from x = {low[1]} to {high[1]} and y = {low[0]} to {high[0]}, well "
            f"outside --screen {size[1]} {size[0]}. Give its width first, or leave it out."
        )
    job.record.leave_out("pixels", int(np.count_nonzero(patches[~inside])), "outside the screen")
    maps[cell[inside], row[inside], column[inside]] = patches[inside]
    x, y = (np.sort(each[:, [0, -1]]) + np.array([-0.5, 0.5]) for each in (columns, rows))
    return maps, np.stack([x[:, [0, 1, 1, 0, 0]], y[:, [0, 0, 1, 1, 0]]], axis=-1)


def _pixels(values: Array, size: int, unit: str, job: Job) -> Array:
    """Cell × pixel of a patch: its place along one side of the screen."""
    if values.ndim == 2:
        if values.shape[1] != size:
            raise InputError(
                f"The coordinates in {job.name} do not fit its patches. Name their axes with --axes."
            )
        steps = values / np.median(np.abs(np.diff(values)))
        first = np.ceil(steps[:, :1] - 0.501)  # every half goes down, whatever its rounding error
        return (first + np.rint(steps - steps[:, :1])).astype(int)
    unit = unit or job.take("unit") or ("um" if job.options.um_per_degree else "px")
    if not screen.is_pixels(unit):
        if (pixel := job.take("pixel_size")) is None:
            raise InputError(f"The centres in {job.name} are in {unit}, so they need --pixel-size DEGREES.")
        values = screen.in_degrees(values, unit, job) / pixel
    return np.floor(values - (size - 1) / 2 + 0.5).astype(int)[:, None] + np.arange(size)
