"""An isotropic blur as a matrix on inputs at any positions."""

from collections.abc import Callable

import numpy as np
from scipy.fft import fht, fhtoffset
from scipy.interpolate import CubicSpline
from scipy.linalg import solve
from scipy.spatial.distance import cdist

from effdata.core.types import Array

Transfer = Callable[[Array], Array]  # spatial frequency -> gain in amplitude

_SURFACE_RANGE = 2.0  # in input spacings: how far one input's value bends the surface
_NUGGET = 1e-9  # lets two inputs share a position


def gaussian_transfer(frequency: Array, sigma: float) -> Array:
    """The gain of a Gaussian point-spread function of standard deviation `sigma`."""
    return np.exp(-2 * (np.pi * sigma * frequency) ** 2)


def blur_at_positions(positions: Array, spacing: float, transfer: Transfer) -> Array:
    """H, which blurs the smooth surface through the inputs' values and reads it at the inputs again.

    The surface is the ordinary kriging interpolant with a Whittle kernel. Unlike sampling the point-spread
    function, this holds for a blur narrower than the spacing and for an uneven mosaic. Rows sum to 1, and a
    transfer function of 1 gives the identity. `spacing` is the typical distance between neighbours.
    """
    scale = _SURFACE_RANGE * spacing
    distances = cdist(positions, positions) / scale
    sharp = _whittle_kernel(distances, np.ones_like)
    blurred = _whittle_kernel(distances, lambda frequency: transfer(frequency / scale))
    ones = np.ones((len(positions), 1))
    system = np.block([[sharp + _NUGGET * np.eye(len(positions)), ones], [ones.T, 0]])
    return solve(system, np.vstack([blurred, ones.T]), assume_a="gen")[:-1].T


def _whittle_kernel(distances: Array, transfer: Transfer) -> Array:
    """The kernel ``r K₁(r)`` after a blur, by the Hankel transform of its spectrum."""
    log_frequencies, step = np.linspace(-25, 25, 8192, retstep=True)
    frequencies = np.exp(log_frequencies)  # in radians per unit of distance
    spectrum = 2 / (1 + frequencies**2) ** 2 * transfer(frequencies / (2 * np.pi))
    offset = fhtoffset(step, mu=0)
    log_radii = offset + log_frequencies
    kernel = fht(frequencies * spectrum, step, mu=0, offset=offset) / np.exp(log_radii)
    return CubicSpline(log_radii, kernel)(np.log(np.maximum(distances, 1e-5)))
