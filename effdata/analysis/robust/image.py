"""An image sent through blur, noise and the least-error code, and read back (Doi and Lewicki 2014, Fig. 4)."""

import os
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.robust.blur import is_optics, optics_of
from effdata.analysis.robust.shared import NO_WHITENING, check_snrs, error_metrics
from effdata.core.checks import check_integer, check_positive
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.core.wording import percent
from effdata.environment.images import read_image
from effdata.stats.resampling import stream
from effdata.theory.linear.channel import power_ratio
from effdata.theory.robust.errors import split_error
from effdata.theory.robust.fourier import StationarySignal, inverse_square_spectrum, radial_frequencies

WORKING_COPIES = 20  # arrays of the image's size that are held at once


@public
def reconstruct_image(
    image: Any,
    *,
    n_cells: int | None = None,
    blur: str | None = None,
    pixels_per_degree: float | None = None,
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    seed: int = 0,
) -> xr.Dataset:
    """Encode and decode an image with the least-error code and with whitening, under simulated noise.

    Both codes are those of periodic ``1/f²`` scenes with this image's variance.

    Parameters
    ----------
    image : path or array
        A file or a two-dimensional array, with an input at each pixel.
    n_cells : int
        The number of cells; by default one for each pixel.
    blur : str
        "eye:ECCENTRICITY" or "gaussian:SIGMA", in degrees. It needs `pixels_per_degree`.

    Returns
    -------
    xarray.Dataset
        A result with each code's image and error.

    Examples
    --------
    >>> image = np.random.default_rng(0).normal(size=(16, 16)).cumsum(0).cumsum(1)
    >>> effdata.reconstruct_image(image, n_cells=64).n_cells
    64
    """
    record = Record()
    pixels = _pixels(image, record)
    n_cells = pixels.size if n_cells is None else check_integer("n_cells", n_cells, least=1)
    input_snr, output_snr = check_snrs(input_snr, output_snr)
    frequencies = radial_frequencies(pixels.shape)
    signal = StationarySignal.at_snr(
        inverse_square_spectrum(frequencies) * pixels.var(),
        _blur_gains(blur, pixels_per_degree, frequencies, record),
        power_ratio(input_snr),
    )
    snr = power_ratio(output_snr)
    codes = {"least error": signal.least_error_gains(n_cells, snr)}
    if n_cells <= pixels.size:
        codes["whitening"] = signal.whitening_gains(n_cells)
    arrays = _send(pixels, signal, codes, 1 / snr, check_integer("seed", seed))
    metrics = {
        "image_error": _image_metric(arrays, "least error", "Error on this image, least-error code"),
        "whitening_image_error": _image_metric(arrays, "whitening", "Error on this image, whitening code"),
        "observed_image_error": _image_metric(arrays, "observed", "Error on this image, as observed"),
        **error_metrics(
            split_error(signal.recoverable, float(signal.variances.sum()), n_cells, snr),
            signal.error(codes["whitening"], 1 / snr) if "whitening" in codes else None,
        ),
    }
    record.methods.append(
        "The image was encoded in the Fourier domain by the least-error code for periodic 1/f² scenes, with "
        f"simulated noise at {input_snr:g} dB in the inputs and {output_snr:g} dB in the cells, and decoded "
        "by the Wiener filter (Doi and Lewicki 2014)."
    )
    settings = {"n_cells": n_cells, "blur": blur, "pixels_per_degree": pixels_per_degree}
    return build_result(
        "reconstruct",
        "connectivity",
        n_cells=n_cells,
        metrics=metrics,
        headline=["image_error", "optimal_reconstruction_error"],
        verdict=_verdict(metrics, n_cells, pixels.size),
        settings={**settings, "input_snr": input_snr, "output_snr": output_snr, "seed": seed},
        record=record,
        arrays=arrays,
    )


def _pixels(image: Any, record: Record) -> Array:
    if isinstance(image, str | os.PathLike):
        path, image = image, read_image(image)
        record.add_file(path)
    try:
        pixels = np.asarray(image)
    except ValueError:
        raise InputError("The image's rows differ in length. Crop or pad them to one.") from None
    if pixels.ndim != 2 or pixels.dtype.kind not in "biuf":
        raise InputError(
            "The image must be a file or a two-dimensional array of numbers. Average any colours."
        )
    check_limit("values", WORKING_COPIES * pixels.size, "Coding this image")
    if not np.isfinite(pixels).all():
        raise InputError("The image has missing or infinite pixels. Fill them in or crop them out.")
    if not pixels.size or pixels.min() == pixels.max():
        raise InputError("The image is blank, so there is nothing to encode.")
    return pixels.astype(float)


def _blur_gains(
    blur: str | None, pixels_per_degree: float | None, frequencies: Array, record: Record
) -> Array:
    if blur is None:
        if pixels_per_degree is not None:
            record.notes.append(
                "pixels_per_degree was not used: it is the scale of a blur, and none was given."
            )
        return np.ones_like(frequencies)
    if not is_optics(blur):
        raise InputError("An image's blur must be the same everywhere: eye:ECCENTRICITY or gaussian:SIGMA.")
    optics = optics_of(blur)
    if pixels_per_degree is None:
        raise InputError(f"The blur {blur} is in degrees. Give the image's scale as pixels_per_degree.")
    gains = optics.transfer(frequencies * check_positive("pixels_per_degree", pixels_per_degree))
    if gains[1:].max() < 1e-8:
        raise InputError(f"The blur {blur} leaves nothing of this image. Check it, and pixels_per_degree.")
    record.methods.append(f"The image was blurred by {optics.description}.")
    return gains


def _send(
    pixels: Array, signal: StationarySignal, codes: dict[str, Array], output_noise: float, seed: int
) -> xr.Dataset:
    """The image at each stage, with its error. The mean is taken out first and put back for display."""
    original = pixels - pixels.mean()
    stages = {"original": original, "observed": signal.observe(original, stream(seed, "input noise"))}
    for name, gains in codes.items():
        stages[name] = signal.reconstruct(
            stages["observed"], gains, output_noise, stream(seed, "output noise")
        )
    images = np.stack(list(stages.values()))
    return xr.Dataset(
        {
            "stage_image": (("stage", "row", "column"), images + pixels.mean()),
            "stage_error": ("stage", np.mean((images - original) ** 2, axis=(1, 2)) / pixels.var()),
        },
        coords={"stage": list(stages)},
    )


def _image_metric(arrays: xr.Dataset, stage: str, label: str) -> Metric:
    if stage not in arrays["stage"]:
        return Metric.undefined(label, NO_WHITENING)
    return Metric(float(arrays["stage_error"].sel(stage=stage)), label)


def _verdict(metrics: dict[str, Metric], n_cells: int, n_pixels: int) -> str:
    image, observed, expected = (
        percent(metrics[name].value)
        for name in ("image_error", "observed_image_error", "optimal_reconstruction_error")
    )
    return (
        f"With {n_cells:,} cells for {n_pixels:,} pixels and simulated noise, the least-error code misses "
        f"{image} of this image's variance, against {observed} in the blurred, noisy observation. "
        f"On 1/f² scenes it misses {expected} on average."
    )
