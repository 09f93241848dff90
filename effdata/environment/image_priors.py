"""Priors over spatial frequency and orientation, measured from images (Ganguli and Simoncelli 2016)."""

import numpy as np
from scipy import fft, ndimage

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.estimate import (
    EstimatedPrior,
    band_density,
    band_edges,
    bootstrap_of,
    spectrum_prior,
)
from effdata.environment.forms import half_turn_of
from effdata.environment.images import IMAGE_OPTIONS, contrast, pixels_per_degree, scenes
from effdata.environment.spec import Spec

_FEWEST_CYCLES = 2  # per image: below this the window and the removal of the mean distort the spectrum
_ORIENTATION_BINS = 36
_ENERGY_LEVELS = 200
_STRONGEST_SHARE = 0.32
_LEAST_ORIENTEDNESS = 0.8


def image_prior(spec: Spec, period: float | None) -> EstimatedPrior:
    record = Record()
    default = "spatial-frequency" if period is None else "orientation"
    if "feature" not in spec.options and period is None:
        record.notes.append(
            "The prior is over the images' spatial frequency. For orientation, add feature=orientation to it."
        )
    if spec.choice("feature", ("spatial-frequency", "orientation"), default) == "orientation":
        spec.allow(["feature", "frequency", "pooling", *IMAGE_OPTIONS])
        return _orientation_prior(spec, period, record)
    spec.allow(["feature", "normalize", *IMAGE_OPTIONS])
    return _spatial_frequency_prior(spec, record)


def _spatial_frequency_prior(spec: Spec, record: Record) -> EstimatedPrior:
    resolution = pixels_per_degree(spec, record)
    measured = [_radial_spectrum(contrast(image), resolution) for image in scenes(spec, record)]
    edges = min((edges for edges, _ in measured), key=len)  # all end at the same band
    if any(len(own) > len(edges) for own, _ in measured):
        record.notes.append(
            f"The images differ in size; the smallest sets the lowest frequency, {edges[0]:.3g}."
        )
    spectra = np.array([spectrum[1 - len(edges) :] for _, spectrum in measured])
    record.methods.append(
        f"The prior over spatial frequency was the Hann-windowed power spectrum of {len(spectra)} images "
        f"({resolution:g} pixels per degree, each divided by its mean luminance), integrated over "
        "orientation (Ganguli and Simoncelli 2016)."
    )
    return spectrum_prior(spec, "spatial-frequency", "images", edges, spectra, record)


def _radial_spectrum(image: Array, resolution: float) -> tuple[Array, Array]:
    """Band edges, and variance per cycle/deg in each band, up to the Nyquist frequency."""
    window = np.outer(*(np.hanning(size + 2)[1:-1] for size in image.shape))
    windowed = (image - np.average(image, weights=window)) * window
    power = np.abs(fft.rfft2(windowed)) ** 2 / (np.sum(window**2) * resolution**2)
    radius = resolution * np.hypot(fft.fftfreq(image.shape[0])[:, None], fft.rfftfreq(image.shape[1]))
    # Rings hold uneven numbers of grid points, so power is averaged in each and multiplied by its length.
    step = resolution / max(image.shape)
    ring = np.rint(radius / step).astype(int).ravel()
    once = np.broadcast_to(np.where(np.arange(power.shape[1]) == 0, 0.5, 1.0), power.shape).ravel()
    points = np.bincount(ring, once)
    centres, means = (
        np.bincount(ring, once * part.ravel())[points > 0] / points[points > 0] for part in (radius, power)
    )
    fine = np.geomspace(step, resolution / 2, 8 * max(image.shape))
    middle = np.sqrt(fine[:-1] * fine[1:])
    mean = np.exp(np.interp(np.log(middle), np.log(centres[1:]), np.log(means[1:] + 1e-300)))
    edges = band_edges(_FEWEST_CYCLES * resolution / min(image.shape), resolution / 2)
    return edges, band_density(fine, 2 * np.pi * middle * mean * np.diff(fine), edges)


def _orientation_prior(spec: Spec, period: float | None, record: Record) -> EstimatedPrior:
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
    strong, histograms = _tally(usable)

    def heights(counts: Array) -> Array:
        level = np.abs(counts @ strong / (counts @ strong[:, 0]) - _STRONGEST_SHARE).argmin()
        histogram = counts @ histograms[:, level] + 0.5  # half a count: no orientation is impossible
        return np.append(histogram, histogram[0])

    everything = heights(np.ones(len(usable)))
    if everything.max() < 1:
        raise InputError(
            f"The images of {spec.target} have no clearly oriented region. Try a smaller pooling=."
        )
    record.methods.append(
        f"The prior over orientation was the histogram of dominant orientations in {len(usable)} images "
        f"({resolution:g} pixels per degree): structure tensors of Gaussian derivatives tuned to "
        f"{frequency:g} cycles/deg, pooled over {pooling:g} deg, with energy above the 68th percentile and "
        f"orientedness above {_LEAST_ORIENTEDNESS} (Ganguli and Simoncelli 2016)."
    )
    return EstimatedPrior(
        knots=np.linspace(0, half_turn, _ORIENTATION_BINS + 1),
        heights=everything,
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
