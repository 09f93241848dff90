"""The shapes of tuning and dose-response curves. Each runs from 0 to 1: response = baseline + gain × shape.

Every tuning shape has a `*_half_points` function: the stimuli on either side of the peak where it is ½.
"""

import numpy as np
from scipy.special import expit, lambertw

from effdata.core.types import Array

HALF_WIDTH = np.sqrt(2 * np.log(2))  # of a Gaussian, in standard deviations


def gaussian(stimulus: Array, preferred: Array, sigma: Array) -> Array:
    return np.exp(-0.5 * ((stimulus - preferred) / sigma) ** 2)


def gaussian_half_points(preferred: Array, sigma: Array) -> tuple[Array, Array]:
    return preferred - HALF_WIDTH * sigma, preferred + HALF_WIDTH * sigma


def log_gaussian(stimulus: Array, preferred: Array, sigma: Array, offset: Array) -> Array:
    """A Gaussian in log(stimulus + offset), which stays finite at 0 (Nover et al. 2005)."""
    return gaussian(np.log(stimulus + offset), np.log(preferred + offset), sigma)


def log_gaussian_half_points(preferred: Array, sigma: Array, offset: Array) -> tuple[Array, Array]:
    """The lower point is 0 if the curve is still above half there."""
    factor = np.exp(HALF_WIDTH * sigma)
    return np.maximum((preferred + offset) / factor - offset, 0), (preferred + offset) * factor - offset


def gamma(stimulus: Array, preferred: Array, sigma: Array) -> Array:
    """sⁿ e^(−n s / preferred) with n = 1/σ², so that σ is the width of the peak in log units."""
    ratio = stimulus / preferred
    return (ratio * np.exp(1 - ratio)) ** (1 / sigma**2)


def gamma_half_points(preferred: Array, sigma: Array) -> tuple[Array, Array]:
    level = -(0.5 ** (sigma**2)) / np.e
    return -preferred * lambertw(level, 0).real, -preferred * lambertw(level, -1).real


def von_mises(angle: Array, preferred: Array, sigma: Array, opposite: Array | float = 0.0) -> Array:
    """A lobe of concentration 1/σ², and one `opposite` times as strong half a turn away. In radians."""
    trough, peak = _von_mises_extremes(sigma, opposite)
    return (_lobes(np.cos(angle - preferred), sigma, opposite) - trough) / (peak - trough)


def von_mises_half_points(
    preferred: Array, sigma: Array, opposite: Array | float = 0.0
) -> tuple[Array, Array]:
    """Of the main lobe, half way between the whole curve's trough and its peak."""
    level = sum(_von_mises_extremes(sigma, opposite)) / 2
    main_lobe = (level + np.sqrt(level**2 - 4 * opposite * np.exp(-2 / sigma**2))) / 2
    half_width = np.arccos(1 + sigma**2 * np.log(main_lobe))
    return preferred - half_width, preferred + half_width


def _lobes(cosine: Array | float, sigma: Array, opposite: Array | float) -> Array:
    return np.exp((cosine - 1) / sigma**2) + opposite * np.exp((-cosine - 1) / sigma**2)


def _von_mises_extremes(sigma: Array, opposite: Array | float) -> tuple[Array, Array]:
    cosine_at_trough = np.maximum(sigma**2 * np.log(np.maximum(opposite, 1e-300)) / 2, -1)
    return _lobes(cosine_at_trough, sigma, opposite), _lobes(1.0, sigma, opposite)


def hill(log_dose: Array, log_threshold: Array, coefficient: Array | float) -> Array:
    """cⁿ / (cⁿ + θⁿ), in natural logarithms; a dose of 0 is −∞. The threshold θ is the EC50."""
    return expit(coefficient * (log_dose - log_threshold))


def gabor(stimulus: Array, centre: Array, sigma: Array, frequency: Array, phase: Array) -> Array:
    """A cosine under a Gaussian. Unlike the other shapes it swings about 0, within −1 to 1."""
    return gaussian(stimulus, centre, sigma) * np.cos(2 * np.pi * frequency * (stimulus - centre) + phase)
