"""The prior over local orientation, measured from images (Ganguli and Simoncelli 2016)."""

import numpy as np
from scipy import ndimage

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.estimate import EstimatedPrior, bootstrap_of, note_weighting, unit_weights
from effdata.environment.forms import half_turn_of
from effdata.environment.images import IMAGE_OPTIONS, contrast, pixels_per_degree, scenes
from effdata.environment.spec import Spec

_ORIENTATION_BINS = 36
_ENERGY_LEVELS = 200
_STRONGEST_SHARE = 0.32
_LEAST_ORIENTEDNESS = 0.8


def measured_orientation_prior(spec: Spec, period: float | None, record: Record) -> EstimatedPrior:
    spec.allow(["feature", "normalize", "frequency", "pooling", *IMAGE_OPTIONS])
    half_turn, unit = half_turn_of(period)
    resolution = pixels_per_degree(spec, record)
    frequency, pooling = spec.positive("frequency", 4.0), spec.positive("pooling", 1.0)
    scale = resolution / (2 * np.pi * frequency)  # a Gaussian's derivative passes this frequency best
    if scale < 0.8:
        raise InputError(
            f"Images of {resolution:g} pixels per degree cannot show orientation at {frequency:g} cycles/deg. "
            f"Add frequency={resolution / 6:.2g} or less to the prior."
        )
    tensors = [_structure(contrast(image), scale, pooling * resolution) for image in scenes(spec, record)]
    usable = [tensor for tensor in tensors if tensor[0].size]
    record.leave_out("images", len(tensors) - len(usable), f"too small to pool over {pooling:g} degrees")
    if not usable:
        raise InputError(
            f"The images of {spec.target} are too small to pool over {pooling:g} degrees at {resolution:g} "
            "pixels per degree. Check pixels_per_degree=, or give a smaller pooling=."
        )
    strong, oriented = _tally(usable)

    def selected(counts: Array) -> Array:
        return oriented[:, np.abs(counts @ strong / (counts @ strong[:, 0]) - _STRONGEST_SHARE).argmin()]

    once = np.ones(len(usable))
    if not selected(once).any():
        raise InputError(f"The images of {spec.target} have no clearly oriented region. Try less pooling=.")
    note_weighting(spec, selected(once).sum(axis=1), "images", record)

    def heights(counts: Array) -> Array:
        histograms = selected(counts)
        weights = counts * unit_weights(spec, histograms.sum(axis=1))
        histogram = weights @ histograms + 0.5  # half a count, so that no orientation is impossible
        return np.append(histogram, histogram[0])

    record.methods.append(
        f"The prior over orientation was the histogram of dominant orientations in {len(usable)} images "
        f"({resolution:g} pixels per degree): structure tensors of Gaussian derivatives tuned to "
        f"{frequency:g} cycles/deg, pooled over {pooling:g} deg, with energy above the 68th percentile and "
        f"orientedness above {_LEAST_ORIENTEDNESS} (Ganguli and Simoncelli 2016)."
    )
    return EstimatedPrior(
        knots=np.linspace(0, half_turn, _ORIENTATION_BINS + 1),
        heights=heights(once),
        redraw=bootstrap_of(heights, len(usable)),
        n_units=len(usable),
        form="orientation",
        made_from="images",
        label=spec.label,
        unit=unit,
        period=half_turn,
        record=record,
    )


def _structure(image: Array, scale: float, pooling: float) -> tuple[Array, Array]:
    """Energy and orientation bin of each local region (-1 if it has no clear orientation); sizes in pixels.

    Orientation is that of the edge, anticlockwise from horizontal.
    """
    margin, block = int(3 * scale) + 1, max(1, int(pooling / 8))
    rows, columns = ((size - 2 * margin) // block for size in image.shape)
    spread = pooling / np.sqrt(12) / block  # a round window with the variance of a square one
    border = int(2 * spread) + 1
    if min(rows, columns) <= 2 * border:
        return np.empty(0), np.empty(0, dtype=int)
    inner = np.s_[margin : margin + rows * block, margin : margin + columns * block]
    down, across = (ndimage.gaussian_filter(image, scale, order=order)[inner] for order in ((1, 0), (0, 1)))

    def pooled(product: Array) -> Array:
        blocks = product.reshape(rows, block, columns, block).mean(axis=(1, 3))
        return ndimage.gaussian_filter(blocks, spread)[border:-border, border:-border].ravel()

    energy = pooled(down**2 + across**2)
    doubled_angle = pooled(down**2 - across**2) + 2j * pooled(down * across)
    bins = np.rint(np.angle(doubled_angle) / (2 * np.pi) * _ORIENTATION_BINS).astype(int) % _ORIENTATION_BINS
    return energy, np.where(np.abs(doubled_angle) > _LEAST_ORIENTEDNESS * energy, bins, -1)


def _tally(tensors: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """For each image and energy level, the regions at or above it: all of them, and by orientation.

    With these a resample of the images finds its own energy percentile.
    """
    levels = np.quantile(
        np.concatenate([energy for energy, _ in tensors]), np.arange(1, _ENERGY_LEVELS) / _ENERGY_LEVELS
    )
    counts = np.zeros((len(tensors), _ENERGY_LEVELS, _ORIENTATION_BINS + 1))
    for image, (energy, bins) in zip(counts, tensors, strict=True):
        np.add.at(image, (np.searchsorted(levels, energy), bins), 1)
    above = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    return above.sum(axis=2), above[..., :-1]
