"""The prior over spatial frequency, measured from images (Ganguli and Simoncelli 2016)."""

import numpy as np
from scipy import fft

from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.estimate import (
    EstimatedPrior,
    band_density,
    band_edges,
    spectrum_prior,
)
from effdata.environment.images import IMAGE_OPTIONS, contrast, pixels_per_degree, scenes
from effdata.environment.spec import Spec

_FEWEST_CYCLES = 2  # per image: below this the window and the removal of the mean distort the spectrum


def spatial_frequency_prior(spec: Spec, record: Record) -> EstimatedPrior:
    spec.allow(["feature", "normalize", *IMAGE_OPTIONS])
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
