"""The covariance of a 1/f² scene at any positions, and the geometry of a mosaic of inputs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.environment.optics import eye_transfer
from effdata.theory.linear.screen import Stationary, on_screen

_HANKEL_FREQUENCIES = np.geomspace(1e-16, 1e16, 8192)  # in cycles per input spacing


def input_spacing(x: Array, y: Array) -> float:
    """The median distance from an input to its nearest neighbour; 0 if there is only one position."""
    points = np.unique(np.column_stack([x, y]), axis=0)
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1])) if len(points) > 1 else 0.0


def pixel_size(x: Array, y: Array) -> float:
    """The spacing of inputs that lie on a square grid, as a screen's pixels do; otherwise 0."""
    spacing = input_spacing(x, y)
    if spacing == 0:
        return 0.0
    gaps = np.concatenate([np.diff(np.unique(x)), np.diff(np.unique(y))]) / spacing
    return spacing if np.abs(gaps - np.round(gaps)).max() < 0.02 and (gaps > 0.5).any() else 0.0


def model_aperture(x: Array, y: Array, eccentricity: float | None) -> float:
    """The width over which each input averages the model scene.

    A 1/f² spectrum has infinite variance at a point, so without optics every input needs an aperture.
    """
    return input_spacing(x, y) if eccentricity is None else pixel_size(x, y)


def natural_covariance(
    x: ArrayLike, y: ArrayLike, *, corner: float, eccentricity: float | None = None
) -> Any:
    """Unit-variance covariance at positions in degrees of a scene with power 1/(corner² + f²).

    The scene is blurred by the eye if an eccentricity is given, and averaged over `model_aperture`,
    taken as a Gaussian with the variance of a box of that width. For a screen it is `Stationary`.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if not corner > 0:
        raise InputError(f"The corner frequency of the 1/f² model must be above 0, not {corner:g}.")
    spacing = input_spacing(x, y)
    if spacing == 0:
        return np.ones((x.size, x.size))
    frequency = _HANKEL_FREQUENCIES / spacing
    blur = model_aperture(x, y, eccentricity) / np.sqrt(12)
    power = np.exp(-((2 * np.pi * blur * frequency) ** 2)) / (corner**2 + frequency**2)
    if eccentricity is not None:
        power *= eye_transfer(frequency, eccentricity) ** 2
    correlation = _correlation(frequency, power)
    if (screen := on_screen(x, y)) is not None:
        rows, columns, down, across = screen
        apart = np.hypot(down[:, None], across)
        return Stationary(
            np.where(apart > 0, correlation(np.log(np.maximum(apart, 1e-5 * spacing))), 1), rows, columns
        )
    distances = pdist(np.column_stack([x, y]))
    np.log(np.maximum(distances, 1e-5 * spacing, out=distances), out=distances)
    matrix = squareform(correlation(distances))
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _correlation(frequency: Array, power: Array) -> CubicSpline:
    """Correlation against log distance: the Hankel transform of an isotropic spectrum on a log grid."""
    step = np.log(frequency[-1] / frequency[0]) / (frequency.size - 1)
    wavenumber = 1 / frequency[::-1]
    covariance = fft.fht(frequency * power, step, mu=0) / wavenumber
    variance = step * np.sum(frequency**2 * power)
    return CubicSpline(np.log(wavenumber / (2 * np.pi)), covariance / variance)
