"""An array of receptive fields: maps of one screen, spike-triggered averages, or patches with their positions."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import leaf
from effdata.io import roles
from effdata.io.evidence import Match, Strength
from effdata.io.fields import placing, screen, separation
from effdata.io.fields.stack import Stack, are_alike, has_time, is_stack, stack_of
from effdata.io.grid import Axis
from effdata.io.job import Job
from effdata.io.layouts import weights
from effdata.io.options import Unsettled
from effdata.io.parts import Part

_AVERAGES = {"sta", "stas", "strf", "strfs"}
_UNLIKE = 0.25  # the share of a patch's power by which it may differ from its mirror image


def match(part: Part, job: Job) -> Match | None:
    if not is_stack(part, job) or has_time(part, job):
        return None
    return _evidence(part, job, Strength.GUESS, "it has three dimensions")


def match_averages(part: Part, job: Job) -> Match | None:
    if not is_stack(part, job) or not has_time(part, job):
        return None
    if _AVERAGES & set(roles.words(part.name)):
        return _evidence(part, job, Strength.NAMES, f"it is called {part.name}")
    return _evidence(part, job, Strength.GUESS, "it has an axis of time")


def match_patches(part: Part, job: Job) -> Match | None:
    try:
        if not is_stack(part, job) or (places := placing.places_of(part, job)) is None:
            return None
    except InputError as error:
        return Match(Strength.DEFINING).but(str(error).rstrip("."), *getattr(error, "choices", []))
    reason = f"each map has its own position ({listing(dict.fromkeys(places.keys))})"
    if places.x.ndim == 1 and not job.options.names("x", "y"):
        try:
            stack = stack_of(part, job, len(places.x))
        except InputError:  # `read` asks for the axes
            return Match(Strength.NAMES, reason) if job.stated else None
        if not placing.are_centred(np.einsum("ctkyx,ctkyx->cyx", stack.values, stack.values) ** 0.5):
            return Match(Strength.NONE)  # maps of the whole screen, with the centre of each
    return Match(
        Strength.TOLD if job.options.axes or job.options.names("weight") else Strength.DEFINING, reason
    )


def _evidence(part: Part, job: Job, strength: Strength, reason: str) -> Match:
    return weights.name_evidence(part, job) or Match(strength, reason)


def read(part: Part, job: Job) -> xr.Dataset:
    stack = stack_of(part, job)
    maps, cells, sketch = _maps(stack, job)
    if placing.are_centred(maps) and not job.options.layout:
        layout = "averages" if stack.is_average else "maps"
        raise Unsettled(
            f"Nearly all maps of {job.name} peak in the middle, like patches cut out around each cell, whose pixels "
            "are not the same inputs.\nSave their centres beside them, and name those with --column x=NAME "
            f"--column y=NAME. If the fields do overlap so, add --layout {layout}.",
        )
    if not (stack.is_average or stack.named or job.options.layout) and len(maps) > 4 and are_alike(maps):
        job.doubt(
            f"The maps of {job.name} are all one field, like the frames of one cell's average. If they are, add "
            "--axes time,y,x; if they are cells, --axes cell,y,x.",
            {"axes": "time,y,x"},
        )
    y, x = (_pixel_positions(stack.axis(side), side, job) for side in "yx")
    if maps.shape[1] == 1 and x is not None:
        y = np.zeros(1)
    return weights.from_grid(screen.grid_of_maps(maps, cells, x, y, stack.grid, job), job).assign(sketch)


def read_patches(part: Part, job: Job) -> xr.Dataset:
    places = placing.places_of(part, job)
    assert places is not None
    stack = stack_of(part, job, len(places.x))
    cells, names = stack.axis("cell"), set(map(leaf, places.keys))
    if cells.size != len(places.x):
        raise InputError(
            f"{job.name} has {len(places.x):,} positions for {cells.size:,} patches. Check --axes."
        )
    job.used |= dict(zip("xy", places.keys, strict=True))
    job.unread = [key for key in job.unread if key not in places.keys]
    cells.lists = {name: values for name, values in cells.lists.items() if name.split(" (")[0] not in names}
    cells.lists["patch"] = np.arange(cells.size)
    patches, cells, sketch = _maps(stack, job)
    kept = cells.lists.pop("patch")
    if not stack.named:
        _check_orientation(patches, list(stack.own)[: stack.grid.values.ndim], job)
    maps, outlines = placing.placed(patches, places, kept, job)
    if placing.are_centred(maps) and not job.options.layout:
        raise InputError(
            f"Placed by {listing(names)}, the patches of {job.name} lie on top of one another. If those are not in "
            "pixels, add --unit deg or --um-per-degree MICRONS. If the fields do overlap so, add --layout patches."
        )
    job.attrs["layout"] = "patches with their positions, placed on one screen"
    y, x = (_pixel_positions(Axis(size), "", job) for size in maps.shape[1:])
    recording = weights.from_grid(screen.grid_of_maps(maps, cells, x, y, stack.grid, job), job)
    return recording.assign(sketch).assign(screen.sketch(maps, outlines))


def _maps(stack: Stack, job: Job) -> tuple[Array, Axis, xr.Dataset]:
    """One spatial map of each selected cell, the cells, and what a figure shows of any reduction."""
    cells = stack.axis("cell")
    cells.label_by("cell", job)
    kept = cells.selected("cell", "cells", job)
    cells, values = (cells, stack.values) if kept.all() else (cells.subset(kept), stack.values[kept])
    if not stack.is_average:
        job.attrs["layout"] = "a stack of receptive-field maps, cell × y × x"
        return values[:, 0, 0], cells, xr.Dataset()
    job.attrs["layout"] = "spike-triggered averages, each reduced to a spatial field"
    found = separation.separated(values, stack.lags, job)
    separation.describe(found, job)
    cells.lists["variance_kept"] = found.kept
    if values.shape[1] > 1:  # colours alone leave too little to judge the noise by
        cells.lists["weight_error"] = found.noise
    return found.fields, cells, separation.sketch(found, values, stack.lags)


def _check_orientation(patches: Array, names: list[str], job: Job) -> None:
    """Square patches fit their places either way round, and only one way is the cell."""
    if patches.shape[1] != patches.shape[2]:
        return
    if np.nansum((patches - patches.transpose(0, 2, 1)) ** 2) > _UNLIKE * np.nansum(patches**2):
        orders = [",".join(names), ",".join({"x": "y", "y": "x"}.get(name, name) for name in names)]
        job.doubt(
            "The patches are square, and their first side was taken as y. If that is right, add "
            f"--axes {orders[0]}; if it is x, add --axes {orders[1]}.",
            *({"axes": order} for order in orders),
        )


def _pixel_positions(axis: Axis, name: str, job: Job) -> Array | None:
    """Degrees along one side of the maps, from --pixel-size or from the coordinate of that side."""
    if (size := job.take("pixel_size")) is not None:
        return size * np.arange(axis.size)
    if axis.labels is None and (own := next((own for own in axis.lists if roles.key(own) == name), None)):
        axis.labels, axis.unit = axis.lists[own], roles.unit_in(own)
    if axis.labels is None or axis.labels.dtype.kind not in "iuf":
        return None
    if not axis.unit and np.all(np.abs(np.diff(axis.labels)) == 1):
        return None  # they count pixels
    try:
        return screen.in_degrees(axis.labels.astype(float), axis.unit, job)
    except InputError as error:
        job.note(str(error))
        return None
